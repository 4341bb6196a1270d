"""The monitor tells the findings of `chart`, by their latest estimates, until they are seen."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from logs import DAYS, change, charted, query, quiet, rows, started, steady, verdicts, verdicts_of
from samples import STORIES

import mwspc
from mwspc.findings.watch import Memory, Watch

DESIGNS = [
    (5, {}),
    (5, {"correlated": True}),
    (5, {"spread": True, "sides": "upper"}),
    (4, {"medians": True, "smoothing": 0.2}),
    (1, {"smoothing": 0.2}),
    (1, {"correlated": True, "smoothing": 0.2}),
]
STRETCHES = st.tuples(
    st.sampled_from([1, 2, 3, 8, 25, 25, 120]),  # subgroups
    st.sampled_from([0, 0, 0, 0.7, -1.5, 3, 30]),  # their level
    st.sampled_from([1, 1, 1, 0, 0.3, 3]),  # their spread
    st.sampled_from([0, 0, 0.3]),  # the share that is missing
)
RECORDS = {
    "design": st.sampled_from(DESIGNS),
    "stretches": st.lists(STRETCHES, min_size=1, max_size=6),
    "decimals": st.sampled_from([0, 3]),
    "seed": st.integers(0, 2**32),
    "cuts": st.sets(st.integers(1, 400), max_size=25),
}


def record_of(design, stretches, decimals, seed):
    """The reference and the new values."""
    rng, n = np.random.default_rng(seed), design[0]
    parts = []
    for count, level, spread, missing in stretches:
        parts.append(part := 50 + level + spread * rng.normal(size=(count, n)))
        part[rng.random(part.shape) < missing] = np.nan
    new = np.vstack([np.full((1, n), 50.5), *parts])[:440]
    return steady(50, n, seed % 3).round(decimals), new.round(decimals)


def as_told(each):
    return each.kind, each.direction, each.size, each.first, each.label, each.closed


def as_found(each):
    direction = None if each.kind == "stuck" else each.direction
    return each.kind, direction, each.size, each.first, each.found, each.closed


def of_the_process(monitor):
    return [each for each in monitor.status().events if each.size is not None]


@settings(max_examples=20, deadline=None, suppress_health_check=list(HealthCheck))
@given(**RECORDS)
def test_the_monitor_fed_in_any_pieces_has_the_findings_of_chart(
    tmp_path_factory, design, stretches, decimals, seed, cuts
):
    reference, new = record_of(design, stretches, decimals, seed)
    options = design[1] | {"usl": 53.5, "subgroup": "date", "rtol": 0.02}
    monitor = started(tmp_path_factory.mktemp("pieces") / "plant.db", rows(reference), **options)
    ends = sorted({cut % len(new) for cut in cuts} | {0, len(new)})
    for start, stop in pairwise(ends):
        monitor.update(rows(new[start:stop], 50 + start))
    whole = charted(rows(np.vstack([reference, new])), reference_subgroups=50, **options)
    told = of_the_process(monitor)
    assert not any(each.withdrawn for each in told)
    assert sorted(map(as_told, told), key=repr) == sorted(map(as_found, whole.findings), key=repr)


@settings(max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(**RECORDS)
def test_the_memory_is_all_that_the_next_subgroup_needs(design, stretches, decimals, seed, cuts):
    """Through JSON, and to the last field. It is quicker than a log, so the pieces are smaller."""
    reference, new = record_of(design, stretches, decimals, seed)
    values = np.vstack([reference, new])
    whole = charted(values, reference_subgroups=50, usl=53.5, rtol=0.02, **design[1])
    ends = sorted({cut % len(new) for cut in cuts} | {*range(0, len(new), 7), len(new)})
    memory, over = Memory(), []
    for start, stop in pairwise(ends):
        piece = whole.record.between(start, stop)
        watch = Watch(whole.scheme, whole.study, whole.specification, piece, memory)
        over += [each for each in watch.findings if not each.lasts]
        memory = Memory.from_stored(json.loads(json.dumps(watch.after.stored())))
    assert sorted([*over, *memory.open], key=repr) == sorted(whole.findings, key=repr)


def told_day_by_day(log, name, reference, until="2099", **options):
    """Every piece of news, and the events that are open at the end by their kinds."""
    frame = pd.read_csv(STORIES / f"{name}.csv")
    days = [rows for day, rows in frame.groupby(frame.columns[0]) if day <= until]
    monitor = mwspc.Monitor(log)
    monitor.start(charted(pd.concat(days), reference_subgroups=reference, **options))
    news = [event for day in days[reference:] for event in monitor.update(day).events]
    return news, {each.kind: each for each in monitor.status().charts[0].open}


AUTO = {"auto": True, "spread": True}


@pytest.mark.parametrize(
    ("name", "reference", "until", "options", "kind", "size", "first"),
    [
        ("wait", 60, "2026-12-23", AUTO, "shift", 7, "2026-11-15"),
        ("bore", 60, "2026-11-30", {}, "spread", 2, "2026-11-10"),
        ("coat_size", 60, "2099", AUTO, "shift", 7, "2026-12-10"),
        ("merger", 21, "2099", {}, "shift", 22_000, "2025-04-01"),
    ],
)
def test_a_lasting_fault_is_open_with_its_kind_size_and_start(
    log, name, reference, until, options, kind, size, first
):
    """The sizes and the dates are those with which the files were simulated."""
    news, lasting = told_day_by_day(log, name, reference, until, **options)
    assert lasting[kind].size == pytest.approx(size, rel=0.2)
    assert abs(pd.Timestamp(lasting[kind].first) - pd.Timestamp(first)).days <= 1
    assert [each for each in news if each.closed and each.id == lasting[kind].id] == []


def test_nothing_is_called_steady_while_the_gauge_is_stuck(log):
    news, lasting = told_day_by_day(log, "ph", 60, "2026-12-12", **AUTO)
    assert lasting["stuck"].first == "2026-11-30"
    assert [each for each in news if (each.closed or "") >= "2026-11-30"] == []


def test_the_size_follows_the_latest_estimate_without_being_news(monitor):
    (opened,) = monitor.update(rows(quiet(2) + 1.6, 25)).events
    assert monitor.update(rows(quiet(3) + 2.2, 27)).events == []
    (later,) = of_the_process(monitor)
    assert (later.id, later.first, later.label) == (opened.id, opened.first, opened.label)
    assert later.size > opened.size + 0.2


def test_a_second_step_is_news(monitor):
    monitor.update(rows(steady(10, seed=1) + 10, 25))
    news = monitor.update(rows(steady(4, seed=2) + 20, 35))
    ended, opened = (each for each in news.events if each.kind == "shift")
    assert (news.exit_status, ended.closed, opened.first) == (1, opened.label, DAYS[35])
    assert [ended.size, opened.size] == pytest.approx([10, 20], abs=0.7)


def test_a_change_of_kind_is_news_and_must_be_seen_again(log):
    monitor = started(log, rows(steady(50, 1)), smoothing=0.2, auto=False)
    values = 50 + np.array([2.4, 2.9, 2.6, -2.9, 0.1, -2.7, 2.8, -3.0, -2.6, 2.7])
    (rise,) = (e for e in monitor.update(rows(values[:3], 50)).events if e.kind == "shift")
    monitor.ack()
    news = monitor.update(rows(values[3:], 53))
    (wider,) = (each for each in news.events if each.id == rise.id)
    assert (news.exit_status, wider.kind, wider.acknowledged) == (1, "spread", False)


def test_every_lot_out_of_specification_is_told_even_during_a_shift(log):
    monitor, values = started(log, rows(steady(25)), usl=53.5), quiet(8) + 2
    values[[2, 3, 4, 6], 0] = 53.6, 53.61, 53.62, 53.63
    for day, lot in enumerate(values):
        news = monitor.update(rows(lot[None], 25 + day))
        opened = [e.label for e in news.events if e.kind == "specification" and not e.closed]
        assert opened == ([DAYS[25 + day]] if day in (2, 3, 4, 6) else [])
        assert news.exit_status == (day in (0, 2, 3, 4, 6))


def test_a_lot_that_a_correction_puts_out_of_specification_is_told(log):
    monitor, values = started(log, rows(steady(25)), usl=51), quiet(2)
    values[0, 0] = 51.5
    monitor.update(rows(values[:1], 25))
    values[:, 0] = 50.5, 51.6
    news = monitor.update(rows(values, 25))
    lots = [(e.label, e.withdrawn) for e in news.events if e.kind == "specification"]
    assert lots == [(DAYS[25], True), (DAYS[26], False)]


def test_a_narrower_spread_is_a_notice_and_leaves_all_clear(run, monitor, log):
    news = monitor.update(rows(50 + (steady(8, seed=1) - 50) / 5, 25))
    assert [(each.kind, each.direction) for each in news.events] == [("narrower", "narrower")]
    assert (news.exit_status, news.status, run(f"monitor status {log}")[0]) == (0, "clear", 0)
    assert "ALERT" not in news.summary()
    assert monitor.update(rows(steady(12, seed=2), 33)).status == "clear"


@pytest.fixture
def with_a_past(monitor):
    values = quiet(2)
    values[0, 1] = 40
    assert monitor.update(rows(values, 25)).status == "attention"
    return monitor


@pytest.mark.parametrize("piece", [1, 28])
def test_what_is_over_asks_for_attention_until_30_quiet_subgroups_have_come(with_a_past, piece):
    for first in range(0, 28, piece):
        news = with_a_past.update(rows(quiet(piece, seed=first), 27 + first))
        assert (news.events, news.status) == ([], "attention")
    assert with_a_past.status().exit_status == 3
    news = with_a_past.update(rows(quiet(1), 55))
    assert (news.events, news.status) == ([], "clear")


def test_or_until_it_is_acknowledged(run, with_a_past, log):
    assert run(f"monitor ack {log} --note 'Lot quarantined'")[0] == 0
    status, output, _ = run(f"monitor status {log} --json")
    found = json.loads(output)
    assert (status, [each["acknowledged"] for each in found["events"]]) == (0, [True])
    assert [each["text"] for each in found["notes"]] == ["Lot quarantined"]
    late = with_a_past.update(rows(quiet(1) + 0.01, 26), replace=True)  # all is judged again
    assert (late.status, [each.kind for each in late.events]) == ("clear", ["replaced"])


def test_one_event_can_be_acknowledged_and_one_that_lasts_stays_open(run, with_a_past, log):
    (shift,) = with_a_past.update(rows(quiet(2) + 2, 27)).events
    assert run(f"monitor ack {log} --event {shift.id}")[0] == 0
    status = with_a_past.status()
    assert (status.status, [e.acknowledged for e in status.events]) == ("signal", [False, True])
    assert with_a_past.update(rows(quiet(8), 29)).status == "attention"
    assert with_a_past.ack(event=status.events[0].id).status == "clear"


@pytest.mark.parametrize("event", [99, 0, 2**70, "one", [], 1.5])
def test_a_wrong_event_changes_nothing(with_a_past, log, event):
    before = log.read_bytes()
    with pytest.raises(mwspc.ArgumentError):
        with_a_past.ack(event=event, note="Seen")
    assert log.read_bytes() == before


def test_a_restart_shows_that_somebody_has_seen_it(with_a_past):
    with_a_past.update(rows(quiet(2) + 2, 27))
    assert with_a_past.restart().status in ("clear", "unknown")
    assert with_a_past.update(rows(quiet(1), 29)).status == "clear"
    (episode,) = with_a_past.status()["weight"].episodes
    assert (episode.first, episode.last) == (DAYS[27], DAYS[28])


def test_a_memory_with_a_flipped_bit_is_made_again(monitor, log):
    (opened,) = monitor.update(rows(quiet(3) + 2, 25)).events
    memory = json.loads(query(log, "SELECT memory FROM charts")[0][0])
    numbers = memory["memory"]["trails"][0]["arrays"][0]
    numbers[1] = numbers[1][:40] + "////" + numbers[1][44:]
    change(log, f"UPDATE charts SET memory = '{json.dumps(memory)}'")
    assert monitor.update(rows(quiet(2) + 2, 28)).events == []
    assert [(each.id, each.closed) for each in of_the_process(monitor)] == [(opened.id, None)]


def test_a_released_log_keeps_its_events_and_tells_none_again(log):
    """0.3.0 wrote it, with a lot out of specification, two past shifts and one that lasts."""
    monitor = mwspc.Monitor(shutil.copy(STORIES.parent / "log-v1-events.db", log))
    before = monitor.status().events
    assert sum(each.closed is None for each in before) == 1 < len(before)
    for day in range(3):
        news = monitor.update(rows(quiet(1, seed=day) + 2, 85 + day))
        assert (news.events, news.status) == ([], "signal")
    after = monitor.status().events
    assert after[:-1] == before[:-1]
    assert (after[-1].id, after[-1].size) == (before[-1].id, pytest.approx(2, abs=0.4))
    assert monitor.update(rows(quiet(8), 88)).status == "attention"
    assert monitor.ack().status == "clear"


def test_an_acknowledgement_does_not_cover_the_outliers_after_it(log):
    monitor, values = started(log, rows(steady(25))), steady(12, seed=1) + 1.5
    values[[4, 9], 0] = 60, 61
    monitor.update(rows(values[:6], 25))
    monitor.ack()
    news = monitor.update(rows(values[6:], 31))
    (again,) = (each for each in news.events if each.kind == "outlier")
    assert (news.exit_status, again.size, again.acknowledged) == (1, 61, False)


@pytest.mark.parametrize("smoothing", [None, 0.2])
def test_a_week_that_is_filling_up_counts_as_if_the_rest_were_central(log, smoothing):
    values, options = steady(7 * 26, 2), {"period": "week", "smoothing": smoothing, "auto": False}
    values[175:177] += 9
    monitor = started(log, rows(values[:175]), **options)
    monitor.update(rows(values[175:177], 175))
    filling = charted(rows(values[:177]), reference_subgroups=25, **options)
    assert verdicts(log) == verdicts_of(filling, "weight")
    if smoothing:  # 4 of its 14 values win every pair
        assert filling.statistics[0] == pytest.approx(0.5 + 0.2 * 0.5 * 4 / 14)
    else:
        assert filling.ucl[0] == mwspc.limits(350, 14).ucl - 10 * 350 / 2
    assert (filling.signals.any(), monitor.status().status) == (False, "signal")  # by the detector
    monitor.update(rows(values[177:], 177))
    full = charted(rows(values), reference_subgroups=25, **options)
    assert verdicts(log) == verdicts_of(full, "weight")
