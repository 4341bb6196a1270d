"""Rows of the reference among the new data, and rows that were sent twice."""

import json

import numpy as np
import pandas as pd
import pytest
from samples import CASES, DAYS, VALUES, against, assert_clean, chart, first_doubt, remedy_of
from systems import words_of

import mwspc

FILES = CASES.parent / "misread"
DATED = pd.DataFrame({"date": np.repeat(DAYS, 5), "mass": VALUES.ravel()})
LOTS = pd.DataFrame({"lot": np.arange(120) // 5 + 1, "mass": VALUES.ravel()})
WIDE = pd.DataFrame(VALUES, pd.Index(DAYS, name="date"), list("ABCDE")).reset_index()
SINGLE = pd.DataFrame({"date": pd.date_range("2026-01-01", periods=120), "mass": VALUES.ravel()})


def csv(*frames):
    return pd.concat(frames).to_csv(index=False)


def test_a_cumulative_export_is_offered_since(run):
    line = f"chart {against(run, 'viscosity')} --json"
    first = json.loads(run(line, FILES / "cumulative.csv")[1])["messages"][0]
    assert (first["code"], first["level"]) == ("reference-rows", "doubt")
    found = json.loads(run("", *words_of(first["command"])[1:], "--json")[1])
    assert (len(found["subgroups"]), found["doubts"]) == (10, [])


@pytest.mark.parametrize("start", [0, 40, 95, 98])
@pytest.mark.parametrize("frame", [DATED, LOTS, DATED[::-1].sort_values("date", kind="stable")])
def test_any_overlap_with_the_reference(frame, start, tmp_path):
    chart(frame[:100], exclude=["2026-02-20" if "date" in frame else "5"]).chart.save(
        tmp_path / "b.json"
    )
    chart(frame[:100]).chart.save(tmp_path / "whole.json")
    for options in ({"baseline": tmp_path / "b.json"}, {"reference": frame[:100]}):
        remedy = remedy_of(chart(frame[start:], **options), "reference-rows")
        assert_clean(chart(frame[start:], baseline=tmp_path / "whole.json", **remedy))


@pytest.mark.parametrize("start", [0, 60])
def test_a_file_without_labels(start, tmp_path):
    (tmp_path / "new.csv").write_text(csv(LOTS[["mass"]][start:]))
    options = {"reference": VALUES[:20], "size": 5}
    remedy = remedy_of(chart(tmp_path / "new.csv", **options), "reference-rows")
    assert_clean(chart(tmp_path / "new.csv", **options, **remedy))


def test_only_the_reference_again_has_no_remedy():
    assert remedy_of(chart(DATED[:100], reference=DATED[:100]), "reference-rows") == {}
    with pytest.warns(mwspc.MWSPCWarning, match="rows of the reference"):
        mwspc.Chart(LOTS[:100], value="mass", subgroup="lot").monitor(LOTS[90:])


@pytest.mark.parametrize("frame", [DATED, LOTS, SINGLE])
def test_other_values_under_the_same_labels_are_new(frame):
    other = frame.assign(mass=np.random.default_rng(0).permutation(frame.mass))
    assert chart(other, reference=frame).doubts == []


def test_a_day_that_was_sent_twice_is_no_wider_spread(run):
    line = f"chart {against(run, 'weights')} --json"
    found = json.loads(run(line, FILES / "sent_twice.csv")[1])
    said = [each["code"] for each in found["messages"] if each["level"] != "note"]
    assert (found["status"], said) == ("unknown", ["rows-sent-twice"])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (csv(DATED, DATED), {}),
        (csv(DATED, DATED[105:110]), {}),
        (csv(DATED[:50], DATED[40:]), {}),
        (csv(DATED, DATED[116:]), {}),
        (csv(LOTS.loc[LOTS.index.repeat(2)]), {}),
        (csv(pd.concat([DATED, DATED[100:]]).sample(frac=1, random_state=0)), {}),
        (csv(WIDE, WIDE[23:]), {}),
        (csv(pd.concat([SINGLE, SINGLE[115:]]).sort_index()), {"reference_subgroups": 50}),
        (csv(SINGLE, SINGLE[112:]), {"reference_subgroups": 50, "size": 1, "subgroup": "date"}),
        (csv(LOTS[["mass"]], LOTS[["mass"]][100:]), {"size": 5}),
    ],
    ids=range(10),
)
def test_rows_sent_twice_in_any_form(text, options, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    result = chart(tmp_path / "d.csv", **options)
    assert (first_doubt(result).code, len(result.doubts)) == ("rows-sent-twice", 1)


def test_a_stuck_gauge_was_not_sent_twice():
    stuck = DATED.assign(mass=DATED.mass.where(DATED.index < 100, 50.0))
    for options in ({}, {"size": 1, "subgroup": "date", "reference_subgroups": 100}):
        result = chart(pd.concat([stuck, stuck[-1:]]), **options)
        assert (result.doubts, len(result.stuck)) == ([], 1)
