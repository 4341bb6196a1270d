"""The summary is brief, and the HTML report has what an auditor asks for."""

import datetime
import json
import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
from samples import CASES, RECORDS

import mwspc


def steady(n, sites=1):
    days = pd.bdate_range("2026-01-05", periods=90).repeat(n)
    values = np.random.default_rng(3).normal(50, 2, len(days)).round(2)
    frame = pd.DataFrame({"date": days, "fill mass (g)": values})
    several = pd.concat([frame.assign(site=f"s{i}") for i in range(sites)])
    (several if sites > 1 else frame)[::-1].to_csv("line.csv", index=False)


@pytest.mark.parametrize(
    ("n", "sites", "flags"),
    [
        (5, 1, ""),
        (5, 1, "--spread --lsl 30 --usl 70 --exclude 2026-01-06"),
        (1, 1, ""),
        (1, 1, "--auto --lsl 30 --usl 70"),
        (5, 40, "--by site"),
    ],
)
def test_a_steady_record_takes_under_80_words(run, n, sites, flags):
    steady(n, sites)
    line = f"chart line.csv --reference-subgroups 60 --fail-unless-clear {flags}"
    status, output, _ = run(line)
    assert (status, output[:9], "ARL0" in output) == (0, "No signal", False)
    assert len(output.split()) < 80
    assert "put in time order" in " ".join(output.split()) or "--details" in output
    in_full = " ".join(run(f"{line} --details")[1].split())
    assert ("ARL0" in in_full, "put in time order" in in_full) == (True, True)


def test_details_is_a_keyword_too():
    brief, full = (samples.chart(CASES / "clean.csv", details=each) for each in (False, True))
    assert full.summary() == brief.summary(details=True) != brief.summary()
    assert full.to_image() == brief.to_image(statistic=True) != brief.to_image()


def test_a_set_says_each_kind_of_warning_once_with_all_its_charts():
    values = np.random.default_rng(0).normal(size=(200, 57))
    values[np.arange(30), np.arange(30)] = 20 + np.arange(30)
    frame = pd.DataFrame(values, columns=[f"size_{i:02}" for i in range(57)])
    with pytest.warns(mwspc.MWSPCWarning) as raised:
        results = mwspc.chart(frame, each="all", size=5, reference_subgroups=25)
    having = {}
    for name, result in results.items():
        for each in (each for each in result.messages if each.level == "warning"):
            having.setdefault(each.code, set()).add(name)
    said = [each for each in results.summary().split("\n\n") if each.startswith("Warning")]
    named = [set(re.findall(r"size_\d\d", each)) for each in said]
    assert sorted(map(sorted, named)) == sorted(map(sorted, having.values()))
    assert len(raised) == len(having) < 30 <= len(results.warnings)


@pytest.mark.parametrize("flags", ["", "--by site"])
def test_saving_a_baseline_says_so(run, flags):
    steady(5, 2 if flags else 1)
    line = f"chart line.csv --reference-subgroups all --save-baseline b.json {flags}"
    assert "Saved the baseline as b.json" in run(line)[1]
    _, output, errors = run(f"{line} --json")
    assert json.loads(output)
    assert "Saved the baseline as b.json" in errors


def rows_of(page, name):
    body = page.split(f'id="mwspc-{name}"')[1].split("</table>")[0]
    cells = r'<td data-heading="(.*?)"[^>]*>(.*?)</td>'
    return [
        {unescape(heading): unescape(cell) for heading, cell in re.findall(cells, row)}
        for row in body.split("<tr>")[2:]
    ]


def test_the_html_lists_the_values_behind_each_signal_and_outlier():
    result = mwspc.chart(mwspc.example_file(), phase="phase", usl=14.4)
    page, frame = result.to_html(), pd.read_csv(mwspc.example_file())
    signals, singles = rows_of(page, "signals"), rows_of(page, "values")
    assert [row["subgroup"] for row in signals] == result.to_dict()["signals"]
    assert [(row["subgroup"], row["outliers"]) for row in singles] == [("36", ""), ("26", "16.319")]
    for row in signals + singles:
        own = frame[frame.subgroup == int(row["subgroup"])]
        assert list(map(float, row["values"].split(", "))) == own.seconds.tolist()
        assert int(row["first row"]) == own.index[0] + 2


def test_the_html_of_a_reference_lists_its_outliers_past_what_was_excluded():
    options = {"reference_subgroups": "all", "exclude": [2], "lsl": 0}
    page = samples.chart(RECORDS / "two_slips.csv", **options).to_html()
    found = [(row["subgroup"], row["out of specification"]) for row in rows_of(page, "values")]
    assert found == [("42 (reference)", "-10"), ("4 (reference)", "-40")]


def test_the_html_has_its_date_its_release_the_baseline_and_the_exclusions(run):
    line = f"chart {CASES / 'clean.csv'} --reference-subgroups 20 --exclude 3..5 --exclude 9"
    saved = run(f"{line} --save-baseline b.json")[1]
    fingerprint = re.search(r"fingerprint (\w+)", saved)[1]
    before = datetime.date.today()
    run(f"chart {CASES / 'clean.csv'} --baseline b.json --since 21 --html r.html")
    record = Path("r.html").read_text().split('id="mwspc-record"')[1].split("</dl>")[0]
    assert {before.isoformat(), datetime.date.today().isoformat()} & set(
        re.findall(r"[\d-]+", record)
    )
    for expected in mwspc.__version__, "b.json", fingerprint, "3 to 5, 9":
        assert expected in record


def test_a_fingerprint_changes_with_the_reference_and_the_design_alone():
    def of(values=samples.VALUES, **options):
        return samples.chart(values, **options).fingerprint

    nudged = samples.VALUES.copy()
    nudged[0, 0] += 0.1
    assert of() == of(samples.VALUES[:22], title="Other", usl=60) == of(arl0=370)
    others = [of(nudged), of(arl0=500), of(exclude=[1]), of(ties="random"), of(kind="xbar")]
    assert len({of(), *others}) == 6


def test_the_csv_and_the_summary_lead_to_an_outlier():
    result = mwspc.chart(mwspc.example_file(), phase="phase", usl=14.4)
    frame = result.to_frame().set_index("label")
    assert frame.index[frame.outliers > 0].tolist() == ["26"]
    assert frame.index[frame.out_of_specification > 0].tolist() == ["26", "36"]
    assert re.search(r"26 +16.319 +16.319 +127\n", result.summary())


def test_reference_values_out_of_specification_are_counted_beside_new_ones():
    usl = samples.VALUES[:20].max() - 0.01
    new = np.minimum(samples.VALUES[20:22], usl)
    result = samples.chart(new, reference=samples.VALUES[:20], usl=usl)
    assert "1 reference value is outside" in samples.headline(result.summary())
