"""Whatever pieces a history comes in, the log ends with the verdicts of one chart of it all."""

import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import (
    DAYS,
    charted,
    query,
    quiet,
    rows,
    standing,
    started,
    steady,
    told,
    verdicts,
    verdicts_of,
)
from samples import CASES

import mwspc

DESIGNS = {
    "plain": (5, {"spread": True}),
    "smoothed": (3, {"smoothing": 0.2, "ties": "random"}),
    "single values": (1, {}),
    "residuals": (1, {"correlated": True, "smoothing": 0.2}),
    "medians": (4, {"medians": True, "smoothing": 0.2}),
}


def history(n, seed):
    """50 of reference, and 40 more with a shift, a spike, a stuck gauge and blanks."""
    values = steady(90, n, seed).round(2)
    values[58:70] += 3
    values[75, 0] += 12
    values[80:87] = 50.5
    values[[54, 72], 0] = values[63] = np.nan
    return values


def as_lots(frame):
    return frame.assign(date=[f"L{DAYS.index(day) + 1}" for day in frame.date]).rename(
        columns={"date": "lot"}
    )


@settings(max_examples=60)
@given(
    st.sampled_from(list(DESIGNS)),
    st.booleans(),
    st.integers(0, 9),
    st.lists(st.tuples(st.integers(40, 89), st.integers(1, 25)), max_size=5),
    st.randoms(use_true_random=False),
)
def test_random_pieces_in_random_orders(design, dated, seed, windows, random):
    n, options = DESIGNS[design]
    values = history(n, seed)
    form = (lambda frame: frame) if dated else as_lots
    cuts = sorted({50, 90, *(start for start, _ in windows if start > 50)})
    pieces = [*pairwise(cuts), *((a, min(a + k, 90)) for a, k in windows)]
    random.shuffle(pieces)
    whole = charted(form(rows(values)), reference_subgroups=50, **options)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("pieces.db", "whole.db")]
        monitors = [started(path, form(rows(values[:50])), **options) for path in paths]
        for start, stop in pieces:
            monitors[0].update(form(rows(values[start:stop], start)))
        monitors[1].update(form(rows(values)))
        assert verdicts(paths[0]) == verdicts(paths[1]) == verdicts_of(whole, "weight")
        assert standing(monitors[0]) == standing(monitors[1])
        assert verdicts_of(monitors[0].status()["weight"], "weight") == verdicts(paths[0])


def test_sending_a_file_again_changes_nothing_and_prints_nothing(run, monitor, log):
    rows(np.vstack([steady(25), quiet(3), steady(2) + 3])).to_csv("d.csv", index=False)
    assert run(f"monitor update {log} d.csv")[0] == 1
    before = log.read_bytes()
    assert run(f"monitor update {log} d.csv") == (0, "", "")
    assert log.read_bytes() == before
    assert [label for _, label, *_ in verdicts(log)] == DAYS[25:30]


def test_a_correction_withdraws_its_event_and_the_slip_stays_on_record(monitor, log):
    right = quiet(3)
    wrong = right + np.eye(3, 5)[::-1] * [0, 0, 400, 0, 0]
    assert {kind for kind, *_ in told(monitor.update(rows(wrong, 25)))} == {
        "outlier",
        "specification",
    }
    news = monitor.update(rows(right[:1], 25))
    assert sorted((each.kind, each.withdrawn) for each in news.events) == [
        ("outlier", True),
        ("replaced", False),
        ("specification", True),
    ]
    assert (news.exit_status, news.status) == (3, "clear")
    assert query(log, "SELECT count(*) FROM subgroups WHERE replaced")[0] == (1,)
    assert monitor.update(rows(wrong, 25)).events == []  # the old file does not undo it
    assert monitor.update(rows(np.vstack([wrong, quiet(1, seed=1)]), 25)).exit_status == 1


def test_a_late_subgroup_moves_an_events_start_without_a_second_alert(monitor):
    high = steady(3, seed=1) + 3
    (alert,) = (e for e in monitor.update(rows(high[1:], 26)).events if e.kind == "shift")
    assert [e for e in monitor.update(rows(high[:1], 25)).events if e.kind == "shift"] == []
    (event,) = (e for e in monitor.status().events if e.kind == "shift")
    assert (alert.label, event.label, event.withdrawn) == (DAYS[26], DAYS[25], False)


@pytest.mark.parametrize("period", ["week", "month"])
@pytest.mark.parametrize("back", [0, 9, 1000], ids=["daily", "rolling", "cumulative"])
def test_a_period_fills_up_from_any_style_of_export(log, period, back):
    values, first = steady(250, 1), 175 if period == "week" else 176  # a Monday, or 1 July
    values[225:] += 2
    monitor = started(log, rows(values[:first]), period=period)
    for day in range(first, 250):
        news = monitor.update(rows(values[max(day - back, 0) : day + 1], max(day - back, 0)))
        assert "unjudged" not in {each.kind for each in news.events}
    whole = charted(rows(values), period=period, reference_subgroups=25 if period == "week" else 6)
    assert verdicts(log) == verdicts_of(whole, "weight")
    assert whole.status == "signal"


@pytest.mark.parametrize("with_dates", [False, True])
@pytest.mark.parametrize("back", [0, 11], ids=["in pieces", "rolling"])
def test_an_export_may_cut_through_a_lot(log, with_dates, back):
    frame = as_lots(rows(steady(35)))
    if with_dates:
        frame["time"] = pd.date_range("2025-01-01", periods=len(frame), freq="7h").astype(str)
    monitor = started(log, frame[:125], subgroup="lot")
    for stop in range(128, len(frame) + 3, 3):
        news = monitor.update(frame[stop - 3 - back : stop])
        assert "doubt" not in {each.kind for each in news.events}
    whole = charted(frame, subgroup="lot", reference_subgroups=25)
    assert verdicts(log) == verdicts_of(whole, "weight")


def test_lot_numbers_that_come_back_overwrite_nothing_unless_told(log):
    monitor = started(log, as_lots(rows(steady(25))))
    monitor.update(as_lots(rows(quiet(3), 25)))
    before, again = verdicts(log), as_lots(rows(quiet(2, seed=1), 25))
    news = monitor.update(again)
    assert (news.exit_status, news.events[0].kind, verdicts(log)) == (3, "doubt", before)
    news = monitor.update(again, replace=True)
    assert (news.status, verdicts(log)[2:]) == ("clear", before[2:])
    assert verdicts(log)[:2] != before[:2]


def test_with_dates_a_label_may_come_back(log):
    frame = rows(steady(31), batch=np.repeat(np.arange(31) % 28 + 1, 5))
    monitor = started(log, frame[:125], subgroup="batch")
    for day in range(25, 31):
        monitor.update(frame[5 * day : 5 * day + 5])
    assert [label for _, label, *_ in verdicts(log)] == ["26", "27", "28", "1", "2", "3"]


def test_labels_with_no_order_stand_as_they_came(log):
    names = ["".join(np.random.default_rng(i).choice(list("ABCDEFGH"), 6)) for i in range(31)]
    frame = pd.DataFrame({"lot": np.repeat(names, 5), "weight": steady(31).ravel()})
    monitor = started(log, frame[:125])
    for piece in frame[140:], frame[125:145], frame:
        monitor.update(piece)
    assert [label for _, label, *_ in verdicts(log)] == names[28:] + names[25:28]


def test_several_values_of_one_date_are_kept_apart(log):
    frame = rows(steady(40, 3))
    monitor = started(log, frame[:61], size=1, subgroup="date")
    for piece in frame[50:75], frame[70:100], frame[99:]:
        monitor.update(piece)
    whole = charted(frame, size=1, subgroup="date", reference_subgroups=61)
    assert verdicts(log) == verdicts_of(whole, "weight")


def test_without_labels_the_values_show_what_has_come_before(log):
    values = steady(40)
    monitor = mwspc.Monitor(log)
    monitor.start(mwspc.Chart(values[:25]))
    for piece in values[25:28], values[25:28], values[26:31], values[:35], values[35:]:
        monitor.update(piece)
    whole = charted(values, reference_subgroups=25)
    assert [row[2] for row in verdicts(log)] == whole.statistics.tolist()
    assert monitor.update([[50.0]]).exit_status == 3


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_one_days_date_is_read_as_the_baselines_were(run, log, form):
    frame = rows(steady(32))
    frame["date"] = pd.to_datetime(frame.date).dt.strftime(form)
    frame[:125].to_csv("d.csv", index=False)
    run("chart d.csv --reference-subgroups all --save-baseline b.json")
    run(f"monitor start {log} --baseline b.json")
    for day in 27, 25, 26:  # the 2nd of February, and the two days before
        frame[5 * day : 5 * day + 5].to_csv("d.csv", index=False)
        assert run(f"monitor update {log} d.csv")[0] == 0
    assert query(log, "SELECT time FROM subgroups ORDER BY place") == [(d,) for d in DAYS[25:28]]


def test_dates_that_are_lost_are_a_doubt(monitor, log):
    monitor.update(rows(quiet(2), 25))
    news = monitor.update(pd.DataFrame({"lot": [7] * 5, "weight": quiet(1)[0]}))
    assert (news.exit_status, len(verdicts(log))) == (3, 2)


def test_data_in_doubt_are_judged_but_replace_nothing(run, monitor, log):
    monitor.update(rows(quiet(2), 25))
    before = verdicts(log)
    rows(steady(3) + 3, 25).rename(columns={"weight": "humidity"}).to_csv("d.csv", index=False)
    assert run(f"monitor update {log} d.csv")[0] == 1
    assert (verdicts(log)[:2], len(verdicts(log))) == (before, 3)
    assert "doubt" in {each.kind for each in monitor.status().events}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("clean.csv", {}),
        ("duration.xlsx", {}),
        ("percent.csv", {}),
        ("newest_first.csv", {}),
        ("transposed.csv", {"transpose": True}),
        ("restart.csv", {"subgroup": ["date", "sample"]}),
        ("two_sites.csv", {"where": "site=north"}),
        ("two_sites.csv", {"by": "site"}),
        ("spread_doubles.csv", {}),
        ("spread_doubles.csv", {"each": ["x1", "x2"]}),
    ],
)
def test_an_update_needs_no_flags_for_what_its_baseline_was_told(log, name, options):
    whole = charted(CASES / name, reference_subgroups=20, **options)
    monitor = mwspc.Monitor(log)
    monitor.start(whole)
    assert "doubt" not in {each.kind for each in monitor.update(CASES / name).events}
    results = whole.values() if isinstance(whole, mwspc.ChartSet) else [whole]
    assert [row[1:] for row in verdicts(log)] == [
        row[1:] for each in results for row in verdicts_of(each, "")
    ]


def test_of_a_baseline_with_stages_the_latest_judges(log):
    frame = rows(
        np.vstack([steady(30), steady(35, seed=1) + 5]), die=np.repeat(["A", "B"], [150, 175])
    )
    whole = charted(frame, stage="die", reference_subgroups=25)
    monitor = mwspc.Monitor(log)
    monitor.start(whole)
    assert "doubt" not in {each.kind for each in monitor.update(frame).events}
    assert verdicts(log) == verdicts_of(whole["B"], "weight")
    rows(quiet(1) + 5, 65).to_csv(log.with_name("d.csv"), index=False)
    assert monitor.update(log.with_name("d.csv")).exit_status == 0  # without that column
