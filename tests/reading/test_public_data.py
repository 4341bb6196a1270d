"""Real files. pandas reads them, and SciPy gives the statistics."""

import json

import pandas as pd
import pytest
from scipy import stats


def charted(run, path, options):
    status, output, _ = run(f"chart {options} --no-auto --json", path)
    assert (status, json.loads(output)["doubts"]) == (0, [])
    return json.loads(output)


def check(found, groups, early):
    reference = pd.concat(list(groups.values())[:early]).to_numpy()
    expected = [
        [label, len(values), stats.mannwhitneyu(values, reference).statistic]
        for label, values in list(groups.items())[early:]
    ]
    assert found["m"] == len(reference)
    assert [
        [row[key] for key in ("label", "n", "statistic")] for row in found["subgroups"]
    ] == expected


def test_piston_rings(run, public_data):
    options = "--value diameter --subgroup sample --phase trial --arl0 400"
    found = charted(run, public_data("pistonrings.csv"), options)
    # As the paper prints them, but for its first, 429, which the published data do not give.
    printed = [
        414,
        333,
        142.5,
        370.5,
        241.5,
        410.5,
        393,
        240.5,
        471,
        486,
        340.5,
        561,
        575.5,
        601.5,
        484.5,
    ]
    assert [row["statistic"] for row in found["subgroups"]] == printed
    assert {(row["lcl"], row["ucl"]) for row in found["subgroups"]} == {(85, 540)}
    assert found["signals"] == ["37", "38", "39"]

    assert (
        charted(run, public_data("pistonrings.csv"), f"{options} --kind xbar")["signals"]
        == found["signals"]
    )
    rival = charted(run, public_data("pistonrings.csv"), f"{options} --kind precedence")
    assert rival["signals"] == ["37", "39"]
    assert rival["limits"][0]["arl0"] == pytest.approx(414, abs=1)


def test_colonoscopy_times(run, public_data):
    frame = pd.read_csv(path := public_data("colonoscopy.csv"), index_col=0)
    check(
        charted(run, path, "--reference-subgroups 20"), {str(k): v for k, v in frame.iterrows()}, 20
    )


def test_gears(run, public_data):
    frame = pd.read_csv(path := public_data("nist_gear.csv"), dtype={"batch": str})
    check(
        charted(run, path, "--reference-subgroups 6"),
        dict(list(frame.groupby("batch", sort=False).diameter)),
        6,
    )


@pytest.mark.parametrize(
    ("period", "label", "early"), [("week", "%G-W%V", 52), ("month", "%Y-%m", 12)]
)
def test_hospital_stays(run, public_data, period, label, early):
    frame = pd.read_csv(path := public_data("cabg_stay.csv"), parse_dates=["date"])
    groups = dict(list(frame.groupby(frame.date.dt.strftime(label)).los))
    check(charted(run, path, f"--period {period} --reference-subgroups {early}"), groups, early)
