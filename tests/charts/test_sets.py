"""Several charts from one call. Each must be the chart that its own rows would give."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from oracles import assert_holds_all_of
from samples import CASES, anywhere, suggested
from scipy import stats

import mwspc
from mwspc.core import arguments
from mwspc.engine.lookup.limits import LimitRequest

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
DATA = Path(__file__).parents[1] / "data"
LONG = {"value": "mass", "subgroup": "date", "reference_subgroups": 20}


@pytest.fixture
def plant():
    """Three sites on 60 days. A new die adds 2 from day 31, and south rises 4 in the last 5."""
    rng, day = np.random.default_rng(0), np.repeat(np.arange(60), 15)
    site = np.tile(np.repeat(["north", "south", "east"], 5), 60)
    mass = rng.normal(50, 1, 900) + 10 * (site == "south") + 2 * (day >= 30)
    return pd.DataFrame(
        {
            "date": (pd.Timestamp("2026-01-01") + pd.to_timedelta(day, "D")).strftime("%Y-%m-%d"),
            "site": site,
            "die": np.where(day < 30, "old", "new"),
            "mass (g)": (mass + 4 * ((site == "south") & (day >= 55))).round(3),
            "width (mm)": rng.normal(9, 0.1, 900).round(4),
        }
    )


def verdicts(result):
    found = anywhere(result.to_dict())
    return {key: found[key] for key in ("subgroups", "limits", "shifts", "change", "m")}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ties": "random", "sides": "upper", "exclude": "2026-01-03"},
        {"smoothing": 0.2, "rtol": 0.01},
        {"spread": True, "rtol": 0.01},
        {"medians": True, "rtol": 0.01},
        {"kind": "xbar"},
        {"kind": "precedence", "arl0": 100},
        {"period": "week", "reference_subgroups": 4},
    ],
    ids=str,
)
def test_each_group_is_charted_as_where_would(plant, options):
    results = mwspc.chart(plant, by="site", **LONG | options)
    assert list(results) == ["north", "south", "east"]
    for site, result in results.items():
        alone = mwspc.chart(plant, where={"site": site}, **LONG | options)
        assert verdicts(result) == verdicts(alone)


def without_words(content):
    """Messages name flags on the command line, and keywords in Python."""
    if isinstance(content, dict):
        return {
            k: without_words(v)
            for k, v in content.items()
            if k not in ("text", "warnings", "notes")
        }
    return list(map(without_words, content)) if isinstance(content, list) else content


def test_by_each_and_stage_combine(plant, run):
    plant.to_csv("p.csv", index=False)
    line = "chart p.csv --by site --each mass --each width --stage die --reference-subgroups 20"
    status, output, _ = run(f"{line} --json --fail-on-signal")
    found = json.loads(output)
    assert (status, found["ok"], len(found["charts"])) == (1, False, 12)
    for entry in found["charts"]:
        where = {name: entry["key"][name] for name in ("site", "die")}
        alone = mwspc.chart("p.csv", where=where, **LONG | {"value": entry["key"]["value"]})
        assert entry["subgroups"] == alone.to_dict()["subgroups"]
    results = mwspc.chart(
        "p.csv", by="site", each=["mass", "width"], stage="die", reference_subgroups=20
    )
    assert without_words(results.to_dict()) == without_words(found)
    assert results["south", "mass", "new"].change.label == "2026-02-25"
    assert (len(results["south"]), results["south"].ok) == (4, False)
    assert run(line)[1].split("\n\n")[1].splitlines()[1].split()[:5] == [
        *("south", "mass", "(g)", "new", "SIGNAL")
    ]


def test_stages_share_an_axis_and_give_the_shift_between_their_references(plant):
    north = plant[plant.site == "north"]
    results = mwspc.chart(north, stage="die", **LONG)
    mass = north["mass (g)"].to_numpy()
    (step,) = results.stage_shifts
    assert step.shift == pytest.approx(np.median(np.subtract.outer(mass[150:250], mass[:100])))
    assert step.low < 2 < step.high
    for moved, rejected in ((step.low - 0.003, True), (step.low + 0.003, False)):
        assert (stats.mannwhitneyu(mass[150:250] - moved, mass[:100]).pvalue < 0.05) == rejected
    assert results.to_dict()["stage_shifts"][0]["to"] == {"die": "new"}
    assert "From each stage's reference to the next" in results.summary()
    figure = results.plot()
    top = figure.axes[0]
    assert {"old", "new"} <= {text.get_text() for text in top.texts}
    levels = [line.get_xdata().tolist() for line in top.lines if line.get_label() == "level"]
    assert levels == [[*range(20)], [*range(20, 30)], [*range(30, 50)], [*range(50, 60)]]
    pyplot.close(figure)


@pytest.mark.parametrize("order", ["newest first", "shuffled"])
def test_stages_follow_time_and_not_the_rows(plant, order):
    north = plant[plant.site == "north"]
    rows = north[::-1] if order == "newest first" else north.sample(frac=1, random_state=0)
    results, plain = (mwspc.chart(each, stage="die", **LONG) for each in (rows, north))
    assert list(results) == ["old", "new"]
    assert results["new"].statistics.tolist() == plain["new"].statistics.tolist()


def test_a_stage_that_comes_back_is_a_new_one_and_numbers_run_on():
    values = np.random.default_rng(0).normal(size=450)
    data = {"die": np.repeat(["a", "b", "a"], 150), "x": values}
    data["phase"] = np.tile(np.repeat(["I", "II"], [100, 50]), 3)
    for way in ({"reference_subgroups": 20}, {"phase": "phase"}):
        results = mwspc.chart(data, stage="die", size=5, value="x", **way)
        assert list(results) == ["a", "b", "a (2)"]
        assert results["a (2)"].chart.reference.values.tolist() == values[300:400].tolist()
        assert results["a (2)"].labels == list(map(str, range(81, 91)))


def test_a_cell_that_is_typed_another_way_begins_no_stage_and_no_group(plant):
    options = LONG | {"by": "site", "stage": "die"}
    plant["site"] = plant.site + " end"
    expected = mwspc.chart(plant, **options).to_dict()
    plant.loc[100, "die"], plant.loc[200, "site"] = "OLD", "south\N{NO-BREAK SPACE}end"
    assert mwspc.chart(plant, **options).to_dict() == expected


def test_series_side_by_side_are_no_stages(plant):
    with pytest.raises(mwspc.DataError, match=r"does not mark stages.*by='site'"):
        mwspc.chart(plant, stage="site", **LONG)


def test_a_chart_that_cannot_be_made_stops_no_other(plant, run):
    steady = plant[plant.die == "old"].astype({"mass (g)": object})
    steady.loc[steady.index[5], "mass (g)"] = "oops"
    scrap = pd.DataFrame({"date": ["2026-01-01"], "site": ["=west"], "mass (g)": [1.0]})
    pd.concat([steady, scrap]).to_csv("p.csv", index=False)
    results = mwspc.chart("p.csv", by="site", **LONG)
    assert (list(results), results.ok) == (["north", "east"], False)
    assert [(len(each), each.signals.any()) for each in results.values()] == [(10, False)] * 2
    assert "Row 7" in str(results.errors["south"])
    with pytest.raises(KeyError, match="only 1 subgroup"):
        results["=west"]
    assert results.to_dict()["charts"][1].keys() == {"key", "error"}
    for text in (results.summary(), results.to_html()):
        assert "2 of 4 charts could not be made" in text
        assert "oops" in text
    assert "verdict clear" not in results.to_html().split("mwspc-charts")[0].split("</style>")[1]
    rows = list(csv.DictReader(io.StringIO(results.to_csv())))
    assert (len(rows), rows[-1]["site"], rows[-1]["signal"]) == (22, "'=west", "")
    assert len(results.to_frame()) == len(results.to_frame("polars")) == 22
    line = "chart p.csv --by site --value mass --reference-subgroups 20"
    assert (run(line)[0], run(f"{line} --fail-on-signal")[0]) == (0, 3)


def test_when_none_can_be_made_the_error_suggests_what_would_work(run):
    status, _, errors = run("chart --by site", CASES / "two_sites.csv")
    assert (status, run("", *suggested(errors))[0]) == (2, 0)
    status, _, errors = run("chart --by site --reference-subgroups 99", CASES / "two_sites.csv")
    assert (status, errors[:40]) == (2, "Error: No chart can be made. For 'north'")


def test_the_report_says_how_many_false_alarms_to_expect():
    data = {"g": np.repeat(np.arange(300), 1125), "x": np.random.default_rng(0).random(337_500)}
    results = mwspc.chart(data, by="g", size=5, reference_subgroups=25, auto=False)
    assert results.expected_false_alarms == pytest.approx(60_000 / mwspc.limits(125, 5).arl0)
    exact = 60_000 * mwspc.false_alarm_rate(125, 5, 539)
    said = " ".join(results.summary().split())
    assert "about 160 false alarms would be expected" in said
    assert float(said.split(", or ")[1].split()[0]) == pytest.approx(exact, rel=0.08)
    assert results[7] is results["7"]
    listed = [
        results[row.split()[0]] for row in results.summary().split("\n\n")[1].splitlines()[1:-1]
    ]
    lasting = [each for each in listed if not repr(each).startswith("<ChartResult: Steady")]
    signals = [each.signals.sum() for each in lasting if each.change is None]
    assert listed[: len(lasting)] == lasting
    assert signals == sorted(signals, reverse=True) != []
    assert len(said) < 12_000


def test_equal_designs_are_computed_once(plant, monkeypatch):
    calls, find = [], LimitRequest.find
    monkeypatch.setattr(
        LimitRequest, "find", lambda self, *sizes: calls.append(sizes) or find(self, *sizes)
    )
    mwspc.chart(plant, by="site", stage="die", smoothing=0.2, rtol=0.01, auto=False, **LONG)
    assert calls == [(100, 5)]


def test_too_many_charts_are_refused_before_any_is_made(monkeypatch):
    monkeypatch.setattr(mwspc.Chart, "__init__", pytest.fail)
    count = arguments.MOST_CHARTS + 1
    for option in ("by", "stage"):
        with pytest.raises(mwspc.DataError, match="10,001 parts, but at most 10,000"):
            mwspc.chart({"id": range(count), "x": [1.5] * count}, **{option: "id"})


def test_one_baseline_holds_them_all(plant, run):
    old, new = plant[plant.date < "2026-02-20"], plant[plant.date >= "2026-02-20"]
    old[old.site != "east"].to_csv("old.csv", index=False)
    new.drop(columns="die").to_csv("new.csv", index=False)
    dividing = "--by site --each mass --each width --stage die --reference-subgroups 20"
    assert run(f"chart old.csv {dividing} --save-baseline b.json")[0] == 0
    found = json.loads(run("chart new.csv --baseline b.json --json")[1])
    whole = mwspc.chart(
        plant, by="site", each=["mass", "width"], stage="die", reference_subgroups=20
    )
    for entry in found["charts"][:4]:
        assert (
            anywhere(entry["subgroups"])
            == verdicts(whole[(*entry["key"].values(), "new")])["subgroups"]
        )
    assert "no chart for site 'east'" in found["charts"][-1]["error"]
    assert not found["ok"]
    assert "latest stage" in " ".join(found["notes"])
    assert len(mwspc.chart(plant, baseline="b.json", where={"site": "north"})) == 4
    assert "by 'site'" in run("chart new.csv --baseline b.json --by date")[2]
    with pytest.raises(mwspc.DataError, match="holds 8 charts"):
        mwspc.Chart.load("b.json")


def test_a_baseline_of_format_5_gives_the_verdicts_it_was_saved_with():
    results = mwspc.chart(CASES / "two_sites.csv", baseline=DATA / "baseline-v5.json")
    frame = pd.read_csv(CASES / "two_sites.csv")
    for site, result in results.items():
        values = frame.mass[frame.site == site].to_numpy().reshape(24, 5)
        pairs = stats.mannwhitneyu(values, values[:20].reshape(1, -1), axis=1).statistic
        assert (result.statistics.tolist(), set(result.ucl)) == (pairs.tolist(), {431})
    stored = json.loads((DATA / "baseline-v5.json").read_text())
    for pair in zip(json.loads(results.to_baseline())["charts"], stored["charts"], strict=True):
        assert_holds_all_of(*pair)


def test_a_reference_file_is_divided_too(plant):
    old, new = plant[plant.date < "2026-01-21"], plant[plant.date >= "2026-01-21"]
    options = {"by": "site", "each": ["mass", "width"], "subgroup": "date"}
    results = mwspc.chart(new, reference=old[old.site != "east"], **options)
    whole = mwspc.chart(plant, reference_subgroups=20, **options)
    assert [verdicts(each) for each in results.values()] == [
        verdicts(whole[key]) for key in results
    ]
    assert "no rows for site 'east'" in str(results.errors["east", "mass (g)"])
    shared = mwspc.chart(new, reference=old[old.site == "north"].drop(columns="site"), **options)
    assert "serves every value" in shared.warnings[0]


def test_exclusions_and_lines_may_name_one_chart(plant):
    options = {"by": "site", "each": ["mass", "width"], "reference_subgroups": 20}
    plant = plant.drop(columns="die")
    results = mwspc.chart(
        plant,
        exclude=["north/2026-01-02", "2026-01-05"],
        usl={"width": 9.2},
        lsl="east=1",
        **options,
    )
    assert [result.m for result in results.values()] == [90, 90, 95, 95, 95, 95]
    assert results["east", "width"].specification.lines == {"lsl": 1, "usl": 9.2}
    assert results["north", "mass"].specification.lines == {}
    with pytest.raises(mwspc.DataError, match="nort/2026"):
        mwspc.chart(plant, exclude="nort/2026-01-02", **options)
    with pytest.raises(mwspc.ArgumentError, match="'widht', but no chart"):
        mwspc.chart(plant, usl="widht=9", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "sight"}, "no column 'sight'"),
        ({"by": "site", "stage": "site"}, "different columns"),
        ({"each": "width"}, "value or each"),
        ({"by": "site", "arl0": -1}, "arl0"),
        ({"stage": ["die", "site"]}, "stage takes one"),
    ],
)
def test_bad_requests_are_named(plant, options, words):
    with pytest.raises(mwspc.MWSPCError, match=words):
        mwspc.chart(plant, **LONG | options)
    with pytest.raises(mwspc.ArgumentError, match="named columns"):
        mwspc.chart([1.0, 2.0], by="site")


def test_names_stay_text_and_near_twins_are_pointed_out(plant):
    plant["site"] = plant.site.map({"north": "<b>$\\x$", "south": "<B>$\\X$", "east": ""})
    results = mwspc.chart(plant, by="site", title="<script>$\\y$", **LONG)
    assert "spell them alike" in results.warnings[0]
    page = results.to_html()
    assert "<b>" not in page
    assert "<script" not in page
    assert "(blank)" in results.summary()
    assert results.to_image("svg").startswith(b"<?xml")
