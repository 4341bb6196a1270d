"""Ordinary exports that a monitor could lose or misplace, and then call all clear.

Each test starts from 30 steady subgroups of 5. What it expects follows from how its data are made.
"""

import json
import sqlite3
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from logs import DAYS, charted, counts, labelled, logged, query, quiet, rows, started, steady, told
from systems import needs

import mwspc

HIGH = 4  # deviations


@pytest.fixture
def monitor(log):
    """New data begin on day 30."""
    return started(log, rows(steady(30)), usl=56)


@pytest.fixture
def zone(monkeypatch):
    """Sets this process's time zone."""

    def set_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield set_to
    monkeypatch.undo()
    time.tzset()


def kinds(news):
    return sorted(each.kind for each in news.events)


def open_kinds(monitor):
    found = monitor.status().events
    return sorted(each.kind for each in found if each.closed is None and not each.withdrawn)


ROUNDS = {
    "lots": [f"{n % 9999 + 1:04}" for n in range(9964, 10020)],
    "lots without their zeros": [str(n % 9999 + 1) for n in range(9964, 10020)],
    "letters": [f"{'AB'[n // 50]}{n % 50 + 1:02}" for n in range(15, 71)],
    "weeks": [str(n % 52 + 1) for n in range(17, 73)],
    "clock": [f"{n // 3 % 24:02}:{n % 3 * 20:02}" for n in range(37, 93)],
    "the reference's own": [str(n % 35 + 1) for n in range(56)],
}


@pytest.mark.parametrize("labels", ROUNDS.values(), ids=ROUNDS)
@pytest.mark.parametrize("back", [0, 7, 100], ids=["daily", "rolling", "cumulative"])
@pytest.mark.parametrize("step", [1, 5])
def test_labels_that_start_again_are_the_latest(log, labels, back, step):
    values = np.vstack([steady(30), quiet(5), steady(5, seed=1) + HIGH])
    monitor = started(log, labelled(labels[:30], values[:30]), subgroup="lot")
    for stop in range(30 + step, 41, step):
        start = max(stop - step - back, 0)
        news = monitor.update(labelled(labels[start:stop], values[start:stop]))
        assert counts(news) == (5 * step, 5 * (stop - step - start), 0, 0)
    assert logged(log) == list(zip(labels[30:40], values[30:].tolist(), strict=True))
    assert (news.status, "shift" in open_kinds(monitor)) == ("signal", True)
    assert {each.kind for each in monitor.status().events} <= {"shift", "outlier", "specification"}


@pytest.mark.parametrize("labels", [range(1, 53), [f"{hour}:00" for hour in range(24)]])
@pytest.mark.parametrize(("n", "decimals"), [(5, 3), (1, 3), (1, 0)])
def test_labels_come_round_again_and_again(log, labels, n, decimals):
    """With whole numbers, a label often has the value that it had last time."""
    labels, values = (list(map(str, labels)) * 8)[:170], steady(170, n).round(decimals)
    monitor = mwspc.Monitor(log)
    reference = labelled(range(1001, 1051), values[:50])
    monitor.start(charted(reference, reference_subgroups="all", subgroup="lot", value="weight"))
    for day in range(50, 170):
        assert counts(monitor.update(labelled([labels[day]], [values[day]]))) == (n, 0, 0, 0)
    assert logged(log) == list(zip(labels[50:], values[50:].tolist(), strict=True))


def test_lots_start_again_within_one_date(log):
    labels = ROUNDS["lots"][:38]
    frame = labelled(labels, steady(38)).assign(date=np.repeat(DAYS[:10], 20)[:190])
    monitor = started(log, frame[:150], subgroup="lot")
    for start in range(150, 190, 5):
        monitor.update(frame[start : start + 5])
    assert [label for label, _ in logged(log)] == labels[30:]


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ([[31, 32], [35], [34], [33]], [31, 32, 33, 34, 35]),
        ([[34], [31, 32], [33]], [31, 32, 33, 34]),
        ([[35, 34, 33], [32, 31]], [31, 32, 33, 34, 35]),
        ([[31, 33], [7000], [34]], [31, 33, 7000, 34]),
        ([["031", "032"], ["31.0", "33"]], ["031", "032", 33]),
        ([[31, 32], ["B1"], [33]], [31, 32, "B1", 33]),
    ],
)
def test_a_late_lot_goes_back_only_into_a_gap(log, sent, expected):
    monitor = started(log, labelled(range(1, 31), steady(30)))
    for lots in sent:
        seeds = [int(float(str(lot).lstrip("B"))) for lot in lots]
        monitor.update(labelled(lots, [quiet(1, seed=seed)[0] for seed in seeds]))
    assert [label for label, _ in logged(log)] == list(map(str, expected))


@pytest.mark.parametrize(("top", "late"), [(52, 52), (52, 1), (9999, 9999), (9999, 1)])
@pytest.mark.parametrize("n", [1, 5])
def test_a_late_lot_goes_back_to_where_the_count_started_again(log, top, late, n):
    labels = [str(i % top + 1) for i in range(top - 44, top + 4)]
    values = np.vstack([steady(40, n), quiet(8, n)]).round(2)
    monitor, whole = started(log, labelled(labels[:40], values[:40])), labelled(labels, values)
    monitor.update(whole[40 * n :].query(f"lot != '{late}'"))
    assert [monitor.update(whole).rows.logged for _ in range(2)] == [n, 0]
    assert [label for label, _ in logged(log)] == labels[40:]


@pytest.mark.parametrize("counts_up", [True, False])
def test_within_a_date_only_labels_that_count_go_back(log, counts_up):
    codes = np.arange(101, 131) if counts_up else np.random.default_rng(0).permutation(30) + 100
    frame = labelled([*codes, 131, 133, 132], steady(33)).assign(date=np.repeat(DAYS[:11], 15))
    monitor = started(log, frame[:150], subgroup="lot")
    for start in 150, 155, 160:
        monitor.update(frame[start : start + 5])
    assert logged(log)[-1][0] == ("133" if counts_up else "132")


def test_the_shifts_of_one_date_stand_in_the_references_order(log):
    shifts = np.tile(np.repeat(["early", "late", "night"], 5), 11)
    frame = pd.DataFrame({"date": np.repeat(DAYS[:11], 15), "shift": shifts})
    frame["weight"] = steady(33).ravel()
    started(log, frame[:150], subgroup=["date", "shift"]).update(frame[150:][::-1])
    assert [label.split()[1] for label, _ in logged(log)] == ["early", "late", "night"]


@pytest.mark.parametrize("spelled", ["45693", "2025-02-05?", "5 Feb 2025"])
def test_a_date_in_two_spellings_is_one(monitor, log, spelled):
    export = rows(quiet(2), 30)
    export.loc[2, "date"] = spelled
    assert counts(monitor.update(export)) == (10, 0, 0, 0)
    assert counts(monitor.update(rows(quiet(2), 30))) == (0, 10, 0, 0)
    assert [len(cells) for _, cells in logged(log)] == [5, 5]


@pytest.mark.parametrize("spelled", ["North", "NORTH", " north"])
@pytest.mark.parametrize("options", [{"by": "site"}, {"where": "site=north"}])
def test_a_site_in_two_spellings_is_one(log, spelled, options):
    def sites(values, first):
        return pd.concat([rows(values, first, site=name) for name in ("north", "south")])

    monitor = started(log, sites(steady(30), 0), **options)
    export = sites(quiet(2, seed=1) + 2, 30).reset_index(drop=True)
    export.loc[3, "site"] = spelled
    news = monitor.update(export)
    charts = len(monitor.status())
    assert (kinds(news), counts(news)) == (["shift"] * charts, (10 * charts, 0, 0, 0))
    assert [len(cells) for _, cells in logged(log)] == [5] * 2 * charts


def test_a_misspelt_site_waits_until_its_rows_come(log):
    monitor = started(log, rows(steady(30), site="north"), by="site")
    right = rows(quiet(2), 30, site="north")
    news = monitor.update(right.assign(site=["north"] * 9 + ["nroth"]))
    assert (kinds(news), counts(news)) == (["no-baseline"], (9, 0, 0, 1))
    assert monitor.update(rows(quiet(1, seed=1), 32, site="north")).status == "unknown"
    assert monitor.update(right).status == "clear"


def test_the_rows_of_a_new_series_are_logged_when_it_gets_a_baseline(log):
    monitor = started(log, rows(steady(30), site="north"), by="site")
    east = rows(np.vstack([steady(30, seed=1), quiet(3, seed=2) + 2]), site="east")
    monitor.update(east[:-5])
    assert counts(monitor.update(east[-10:])) == (0, 0, 0, 10)
    news = monitor.start(charted(east[:150], by="site", reference_subgroups="all"))
    assert (news.status, [label for label, _ in logged(log)]) == ("signal", DAYS[30:33])


BAD_CELLS = {
    "error": ("weight", "#DIV/0!", 5),
    "below a limit": ("weight", "<0.5", 5),
    "decimal comma": ("weight", '"50,1"', 5),
    "bare comma": ("weight", "50,1", 5),
    "too large": ("weight", "1e999", 5),
    "no date": ("date", "", 1),
    "impossible date": ("date", "2025-02-30", 1),
    "word for a date": ("date", "NULL", 1),
}


@pytest.mark.parametrize(("column", "cell", "cost"), BAD_CELLS.values(), ids=BAD_CELLS)
@pytest.mark.parametrize("row", [0, 12, 29])
def test_a_bad_cell_costs_only_its_own_subgroup(
    run, monitor, log, tmp_path, column, cell, cost, row
):
    right = rows(quiet(13), 30)
    wrong = right[:35].astype(str)
    wrong.loc[row, column] = cell
    lines = ["date,weight", *(f"{date},{weight}" for date, weight in wrong.to_numpy())]
    (tmp_path / "d.csv").write_text("\n".join(lines))
    status, output, _ = run(f"monitor update {log} d.csv --json")
    assert (status, json.loads(output)["rows"]) == (
        3,
        {"read": 35, "logged": 35 - cost, "repeated": 0, "replaced": 0, "refused": cost},
    )
    assert run(f"monitor update {log} d.csv") == (0, "", "")
    news = monitor.update(right[30:])  # which shares one day
    assert (news.events, news.status, counts(news)) == ([], "unknown", (30, 5, 0, 0))
    news = monitor.update(right[:35])
    assert (kinds(news), news.status, counts(news)) == (["doubt"], "clear", (cost, 35 - cost, 0, 0))
    assert [sorted(cells) for _, cells in logged(log)] == np.sort(quiet(13)).tolist()


@pytest.mark.parametrize("slip", ["2024-02-07", "2025-01-20", "2025-12-07"])
def test_a_wrong_date_beside_a_lot_costs_only_that_lot(log, slip):
    right = labelled(range(101, 137), np.vstack([steady(30), quiet(6)]))
    right["date"] = np.repeat(DAYS[:36], 5)
    monitor = started(log, right[:150], subgroup="lot")
    wrong = right.assign(date=right.date.where(right.lot != "133", slip))
    assert counts(monitor.update(wrong)) == (25, 150, 0, 5)
    assert monitor.update(right[160:165]).status == "clear"
    assert [label for label, _ in logged(log)] == list(map(str, range(131, 137)))


def test_a_row_of_totals_is_told_once_and_need_only_be_deleted(monitor):
    found = []
    for day in 30, 32:
        export = rows(quiet(2, seed=day), day)
        total = pd.DataFrame({"date": ["Total"], "weight": [export.weight.sum()]})
        news = monitor.update(pd.concat([export, total]))
        found.append((kinds(news), counts(news)))
    assert found == [(["doubt"], (10, 0, 0, 1)), ([], (10, 0, 0, 1))]
    assert monitor.update(rows(quiet(2, seed=30), 30)).status == "clear"


def test_a_row_that_is_there_twice_is_refused(monitor, log):
    right = rows(steady(2, seed=1), 30)
    assert counts(monitor.update(pd.concat([right, right[-1:]]))) == (5, 0, 0, 6)
    assert monitor.update(right).status == "clear"
    assert [len(cells) for _, cells in logged(log)] == [5, 5]


def test_a_doubt_waits_for_the_last_of_its_rows(monitor):
    right = rows(quiet(4), 30)
    wrong = right.astype({"weight": object})
    wrong.loc[[1, 10], "weight"] = np.inf
    assert counts(monitor.update(wrong)) == (10, 0, 0, 10)
    assert monitor.update(right[:5]).status == "unknown"
    assert monitor.update(right[11:]).status == "unknown"  # the bad row has merely rolled off
    assert monitor.update(right[10:]).status == "clear"


def test_ack_gives_up_refused_rows_but_leaves_an_alert_open(run, monitor, log):
    export = rows(quiet(3, seed=1) + 2, 30).astype(str)
    export.loc[6, "weight"] = "n.d."
    assert kinds(monitor.update(export)) == ["doubt", "shift"]
    assert run(f"monitor ack {log} --note 'Sample lost'")[0] == 0
    news = monitor.update(pd.concat([export, rows(quiet(1, seed=2) + 2, 33)]))
    assert (news.events, counts(news), open_kinds(monitor)) == ([], (5, 15, 0, 0), ["shift"])
    assert [each.text for each in monitor.status().notes] == ["Sample lost"]


def test_a_bad_cell_in_a_row_that_is_a_subgroup(log):
    frame = pd.DataFrame(np.vstack([steady(30), quiet(3)]), columns=[f"x{i}" for i in range(1, 6)])
    frame.insert(0, "date", DAYS[:33])
    monitor, wrong = started(log, frame[:30]), frame.astype(str)
    wrong.loc[31, "x3"] = "#REF!"
    assert counts(monitor.update(wrong)) == (2, 30, 0, 1)
    assert (counts(news := monitor.update(frame[31:32])), news.status) == ((1, 0, 0, 0), "clear")


def test_a_bad_cell_among_data_without_labels(log):
    monitor, values = mwspc.Monitor(log), quiet(6).tolist()
    monitor.start(mwspc.Chart(steady(30)))
    wrong = [values[0], [*values[1][:4], "?"], values[2]]
    assert counts(monitor.update(wrong)) == (2, 0, 0, 1)
    assert monitor.update(values[3:5]).status == "unknown"
    assert (counts(news := monitor.update(values)), news.status) == ((2, 4, 0, 0), "clear")
    assert [cells for _, cells in logged(log)] == values


def stamped(stamps, values):
    return labelled(stamps, values).rename(columns={"lot": "date"})


@pytest.mark.parametrize(("summer", "winter"), [("+02:00", "+01:00"), (" CEST", " CET")])
def test_the_night_when_summer_time_ends(monitor, log, summer, winter):
    stamps = [f"2025-10-26 02:{m}{own}" for own in (summer, winter) for m in ("10", "30")]
    values = quiet(4)
    values[1, 0] = 56.5
    events = [
        monitor.update(stamped([stamp], [own])).events
        for stamp, own in zip(stamps, values, strict=True)
    ]
    assert [each.withdrawn for own in events for each in own] == [False] * 4
    assert logged(log) == list(zip(stamps, values.tolist(), strict=True))


@pytest.mark.parametrize(("n", "kind"), [(5, "doubt"), (1, "replaced")])
def test_without_offsets_that_night_replaces_nothing_silently(log, n, kind):
    monitor = started(log, rows(steady(50, n)))
    monitor.update(stamped(["2025-10-26 02:30"], quiet(1, n)))
    news = monitor.update(stamped(["2025-10-26 02:30"], quiet(1, n, seed=1)))
    assert (kinds(news), news.exit_status) == ([kind], 3)


def hours(first, count, zone):
    return pd.date_range("2025-10-24", periods=100, freq="h", tz="UTC")[first:][:count].tz_convert(
        zone
    )


@pytest.mark.parametrize("zones", [("UTC", "Europe/Berlin"), ("Asia/Tokyo", "America/New_York")])
@pytest.mark.parametrize("beside", [False, True], ids=["as labels", "beside lots"])
def test_the_same_instants_in_another_zone_are_repeats(log, zones, beside):
    values = np.vstack([steady(30), quiet(30)])

    def export(first, count, zone):
        frame = stamped(hours(first, count, zone), values[first:][:count])
        return frame.assign(lot=np.repeat(np.arange(first, first + count), 5)) if beside else frame

    monitor = started(log, export(0, 30, zones[0]), subgroup="lot" if beside else "date")
    assert counts(monitor.update(export(30, 22, zones[0]))) == (110, 0, 0, 0)
    news = monitor.update(export(0, 60, zones[1]))
    assert (news.events, counts(news)) == ([], (40, 260, 0, 0))
    assert [cells for _, cells in logged(log)] == values[30:].tolist()


@needs("time.tzset")
@pytest.mark.parametrize("local_first", [True, False])
def test_a_time_without_an_offset_is_local(log, zone, local_first):
    zone("Asia/Tokyo")
    values = np.vstack([steady(30), quiet(20)])
    local, universal = hours(0, 50, "Asia/Tokyo").tz_localize(None), hours(0, 50, "UTC")
    first, second = (local, universal) if local_first else (universal, local)
    monitor = started(log, stamped(first[:30], values[:30]))
    monitor.update(stamped(first[30:40], values[30:40]))
    news = monitor.update(stamped(second, values))
    assert (news.events, counts(news)) == ([], (50, 200, 0, 0))
    assert [cells for _, cells in logged(log)] == values[30:].tolist()


@needs("time.tzset")
def test_local_times_depend_on_no_zone(monitor, zone):
    export = stamped(["2025-02-05 08:00", "2025-02-05 17:00"], quiet(2))
    for name, expected in ("Asia/Tokyo", (10, 0, 0, 0)), ("UTC", (0, 10, 0, 0)):
        zone(name)
        assert counts(monitor.update(export)) == expected


@needs("time.tzset")
@pytest.mark.parametrize(
    ("name", "minutes", "most", "status"),
    [("Asia/Tokyo", 1, "6h", 0), ("America/Los_Angeles", 540, "90m", 3)],
)
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+00:00"])
def test_the_age_of_an_instant(run, monitor, log, zone, name, minutes, most, status, form):
    zone(name)
    stamp = (datetime.now(UTC) - timedelta(minutes=minutes)).strftime(form)
    stamped([stamp], quiet(1)).to_csv("d.csv", index=False)
    assert run(f"monitor update {log} d.csv --max-age {most}")[0] == status
    assert run(f"monitor status {log}")[0] == status


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_second_sample_on_one_date_is_a_doubt(monitor, log, cumulative):
    first, second = rows(quiet(1, seed=1) + 2, 30), rows(quiet(1), 30)
    monitor.update(first)
    before = logged(log)
    news = monitor.update(pd.concat([first, second]) if cumulative else second)
    assert (kinds(news), logged(log), open_kinds(monitor)) == (
        ["doubt"],
        before,
        ["doubt", "shift"],
    )
    monitor.update(first)
    assert "doubt" in open_kinds(monitor)
    monitor.update(second.assign(date=f"{DAYS[30]} 14:00"))
    assert ("doubt" in open_kinds(monitor), len(logged(log))) == (False, 2)


def test_where_sizes_vary_a_whole_second_sample_is_still_a_doubt(log):
    """Only a piece is joined to the latest subgroup, though there would be room for more."""
    sizes = np.tile([3, 5, 12], 10)
    reference = pd.DataFrame({"date": np.repeat(DAYS[:30], sizes), "weight": steady(200, 1)[:, 0]})
    monitor = started(log, reference)
    monitor.update(rows(quiet(1) + 2, 30))
    assert counts(monitor.update(rows(quiet(1, seed=1), 30))) == (0, 0, 0, 5)
    assert counts(monitor.update(rows(quiet(1, 2, seed=2) + 2, 30))) == (2, 0, 0, 0)


@pytest.mark.parametrize(("options", "count"), [({}, 5), ({"period": "week"}, 3)])
def test_many_single_values_that_all_differ_are_no_corrections(log, options, count):
    monitor = started(log, rows(steady(175, 1)), **options)
    monitor.update(rows(quiet(7, 1), 175))
    assert counts(monitor.update(rows(quiet(count, 1, seed=1), 175))) == (0, 0, 0, count)
    assert counts(monitor.update(rows(quiet(1, 1, seed=2), 175))) == (0, 0, 1, 0)


def test_replace_spares_a_subgroup_that_the_export_cuts_through(monitor, log):
    export = rows(quiet(3), 30)
    monitor.update(export)
    export.loc[10:, "weight"] += 0.01
    assert counts(monitor.update(export[3:], replace=True)) == (0, 7, 5, 0)
    assert counts(monitor.update(export[3:5], replace=True)) == (0, 0, 2, 0)


def test_values_that_a_coarse_gauge_shares_by_chance_correct_nothing(log):
    monitor = started(log, rows(steady(30).round()))
    monitor.update(rows([[53, 54, 52, 53, 51]], 30))
    assert kinds(monitor.update(rows([[50, 49, 51, 50, 48]], 30))) == ["doubt"]


@pytest.mark.parametrize("change", ["value", "blanked", "deleted", "added", "forced"])
def test_a_replacement_is_always_news(monitor, log, change):
    export = rows(quiet(3), 30)
    monitor.update(export)
    if change == "forced":
        export.loc[5:9, "weight"] += 0.01
    elif change == "added":
        export = pd.concat([export, rows([[50.0]], 31)])
    else:
        export.loc[7, "weight"] = 50.0 if change == "value" else np.nan
        export = export.dropna() if change == "deleted" else export
    news = monitor.update(export, replace=change == "forced")
    assert (told(news), news.exit_status) == ([("replaced", DAYS[31], DAYS[31])], 3)
    assert (news.status, counts(news)) == ("clear", (0, 10, len(export) - 10, 0))


def test_the_noise_of_a_trip_through_text_replaces_nothing(monitor):
    export = rows(quiet(3) / 3 + 33.3, 30)
    monitor.update(export)
    news = monitor.update(export.assign(weight=[float(f"{w:.15g}") for w in export.weight]))
    assert (news.events, counts(news)) == ([], (0, 15, 0, 0))


@pytest.mark.parametrize("among", ["alone", "after all", "sorted", "after history"])
@pytest.mark.parametrize("slip", [365, 20], ids=["a year", "into the reference"])
def test_subgroups_that_are_dated_too_early_are_a_doubt(monitor, log, among, slip):
    right = rows(steady(5, seed=1) + HIGH, 30)
    wrong = right.assign(date=(pd.to_datetime(right.date) - timedelta(slip)).astype(str))
    whole = rows(steady(30))
    if among == "after history":
        earlier = pd.date_range(end="2025-01-05", periods=400).astype(str)
        whole = pd.concat([stamped(earlier, steady(400, seed=2)), whole])
        assert monitor.update(whole).events == []
    export = wrong if among == "alone" else pd.concat([whole, wrong])
    news = monitor.update(export if among == "after all" else export.sort_values("date"))
    assert (news.status, news.exit_status, logged(log)) == ("unknown", 3, [])
    assert news.rows.refused in (25, 50)  # with those of the dates that they have joined
    monitor.update(right)
    assert "doubt" not in open_kinds(monitor)
    assert "shift" in open_kinds(monitor)


def test_so_they_are_if_the_reference_has_no_dates(log):
    monitor = mwspc.Monitor(log)
    monitor.start(mwspc.Chart(steady(30)))
    monitor.update(rows(quiet(5), 400))
    assert counts(monitor.update(rows(quiet(5, seed=1) + 2, 40))) == (0, 0, 0, 25)
    assert counts(monitor.update(rows(quiet(5, seed=2), 395))) == (25, 0, 0, 0)


@pytest.mark.parametrize("form", ["dated", "lots", "unlabelled"])
def test_what_leads_up_to_the_reference_is_no_news(log, form):
    values = np.vstack([steady(20, seed=1) + 5, steady(30), quiet(4)])
    frame = rows(values) if form == "dated" else labelled(range(1, 55), values)
    frame = frame[["weight"]] if form == "unlabelled" else frame
    monitor = started(log, frame[100:250], **{"size": 5} if form == "unlabelled" else {})
    for start, stop in (0, 260), (40, 270):
        news = monitor.update(frame[start:stop])
        assert (news.events, counts(news)) == ([], (10, stop - start - 10, 0, 0))


@pytest.mark.parametrize(
    "content", [b"", b"\n\n", b"\x00\x01\x02" * 50, b"date,weight\n2025-02-06,1,2\n", None]
)
def test_an_update_that_fails_is_an_open_event(run, monitor, log, tmp_path, content):
    monitor.update(rows(quiet(1), 30))
    if content is not None:
        (tmp_path / "d.csv").write_bytes(content)
    assert [run(f"monitor update {log} d.csv")[0] for _ in range(2)] == [2, 2]
    assert (run(f"monitor status {log}")[0], open_kinds(monitor)) == (3, ["doubt"])
    assert monitor.update(rows(quiet(1), 30)).status == "unknown"  # an old export shows nothing
    assert monitor.update(rows(quiet(1, seed=1), 31)).status == "clear"


def test_it_stays_open_while_its_day_is_lacking(monitor):
    monitor.update(rows(quiet(1), 30))
    lost = rows(quiet(1, seed=1), 31)
    with pytest.raises(mwspc.DataError):
        monitor.update(lost.assign(weight="?").rename(columns={"weight": "g", "date": "on"}))
    assert monitor.update(rows(quiet(1, seed=2), 32)).status == "unknown"
    assert monitor.update(lost).status == "clear"


def test_a_failure_is_told_and_then_raised(monitor, log, monkeypatch):
    monitor.update(rows(quiet(1), 30))
    monkeypatch.setattr("mwspc.monitor.accounting.ledger.Ledger.counts", lambda self: 1 / 0)
    heard = []
    with pytest.raises(ZeroDivisionError):
        mwspc.Monitor(log, tell=heard.append).update(rows(quiet(1) + 3, 31))
    assert ([kinds(each) for each in heard], len(logged(log))) == ([["doubt"]], 1)


def test_an_export_whose_rows_are_all_left_out_is_not_clear(monitor):
    monitor.update(rows(quiet(1), 30), max_age="10000w")
    news = monitor.update(rows(quiet(2), 31), until=DAYS[30])
    assert (news.status, news.rows.read) == ("unknown", 0)
    news = monitor.update(rows(quiet(2), 31), until=DAYS[31])
    assert (news.status, counts(news)) == ("clear", (5, 0, 0, 0))


def test_a_row_that_serves_several_charts_counts_once(log):
    def export(first, count):
        found = rows(steady(count, seed=first), first, depth=steady(count, seed=9).ravel())
        return found.astype({"depth": object})

    monitor, new = started(log, export(0, 30), each=["weight", "depth"]), export(30, 2)
    new.loc[0, "depth"] = "?"
    assert counts(monitor.update(new)) == (5, 0, 0, 5)
    assert len(logged(log)) == 3


@pytest.mark.parametrize("form", ["days", "lots", "weeks"])
@pytest.mark.parametrize("together", [False, True])
def test_a_gap_is_told_once_and_withdrawn_when_it_is_filled(log, form, together):
    names = {"days": DAYS, "lots": [f"L{n}" for n in range(60)], "weeks": DAYS[::7]}[form]

    def export(indices):
        frame = stamped(
            [names[i] for i in indices],
            [steady(1, seed=i)[0] if i < 30 else quiet(1, seed=i)[0] for i in indices],
        )
        return frame.rename(columns={"date": "lot"}) if form == "lots" else frame

    monitor = started(log, export(range(30)), **{"period": "week"} if form == "weeks" else {})
    if not together:
        monitor.update(export(range(30, 35)))
    news = monitor.update(export([*range(30, 35), 45, 46] if together else [45, 46]))
    labels = [label for label, _ in logged(log)]
    assert (told(news), news.exit_status) == ([("missing", labels[4], labels[5])], 3)
    assert monitor.update(export([47, 38])).events == []
    news = monitor.update(export(range(35, 45)))
    assert (told(news), news.exit_status) == ([("missing", labels[4], "withdrawn")], 0)


@pytest.mark.parametrize(
    ("labels", "sent"),
    [
        (ROUNDS["weeks"], [30, 31, 38, 39]),
        (ROUNDS["clock"], [30, 31, 38, 39]),
        (DAYS, [30, 31, 42, 43, 54, 55, 66]),
    ],
    ids=["weeks", "clock", "days"],
)
def test_every_gap_of_an_export_is_told(log, labels, sent):
    monitor = started(log, labelled(labels[:30], steady(30)), subgroup="lot")
    news = monitor.update(labelled([labels[i] for i in sent], quiet(len(sent))))
    ends = zip(sent[1::2], sent[2::2], strict=False)
    assert told(news) == [("missing", labels[a], labels[b]) for a, b in ends]


def test_a_void_lot_leaves_no_gap(log):
    monitor = started(log, labelled(range(1, 31), steady(30)))
    monitor.update(labelled([31, 32, 330], quiet(3)))
    monitor.void("330")
    assert monitor.update(labelled([33], quiet(1, seed=1))).events == []


def working_hours(step, opens=8, closes=16):
    found = pd.date_range("2025-01-06", periods=80 * 24 * 60 // step, freq=f"{step}min")
    return found[(found.day_of_week < 5) & (found.hour >= opens) & (found.hour < closes)]


@pytest.mark.parametrize(
    "moments",
    [pd.bdate_range("2025-01-06", periods=57), working_hours(120), working_hours(10)],
    ids=["weekdays", "a day shift", "a busy day shift"],
)
def test_nights_and_weekends_are_no_gaps_but_a_skipped_day_is(log, moments):
    days = [own.astype(str) for _, own in moments.to_series().groupby(moments.date)]
    reference = pd.concat(days[:30])
    monitor, found = started(log, stamped(reference, steady(len(reference)))), []
    for index in [*range(30, 47), *range(48, 57)]:
        news = monitor.update(stamped(days[index], quiet(len(days[index]), seed=index)))
        found += [(index, each.kind) for each in news.events]
    assert found == [(48, "missing")]


@pytest.mark.parametrize("act", ["restart", "start", None])
def test_a_mistyped_later_date_hides_no_shift(monitor, log, act):
    monitor.update(pd.concat([rows(quiet(2), 30), rows(quiet(1, seed=1), 90)]))
    if act == "restart":
        monitor.restart()
    elif act == "start":
        monitor.start(charted(rows(steady(30, seed=3)), reference_subgroups="all"))
    monitor.void(DAYS[90])
    for day in 32, 33:
        news = monitor.update(rows(quiet(1, seed=day) + 2, day))
        assert (news.status, told(news)) == ("signal", [("shift", DAYS[32], None)][: 33 - day])


@pytest.mark.parametrize("restarts", [False, True])
def test_nor_does_it_before_it_is_made_void(monitor, restarts):
    monitor.update(pd.concat([rows(quiet(2), 30), rows(quiet(1, seed=1), 90)]))
    if restarts:
        monitor.restart()
    for day in 32, 33:
        assert monitor.update(rows(quiet(1, seed=day) + 2, day)).status != "clear"
    monitor.void(DAYS[90])
    assert open_kinds(monitor) == ["shift"]


def test_nor_does_it_hide_a_line_that_has_stopped(log):
    def sites(values, first, names):
        return pd.concat([rows(values, first, site=name) for name in names])

    monitor = started(log, sites(steady(30), 0, "ab"), by="site")
    monitor.update(pd.concat([sites(quiet(1), 60, "a"), sites(quiet(1), 30, "b")]))
    found = [kinds(monitor.update(sites(quiet(1, seed=day), day, "b"))) for day in (31, 32, 33)]
    assert found == [[], ["missing"], []]


@pytest.mark.parametrize("slipped", [1, 5])
def test_values_that_come_again_under_their_right_label_are_a_doubt(log, slipped):
    monitor, right = started(log, labelled(range(1, 31), steady(30))), steady(3, seed=1)
    export = labelled([31, 32, 33], right)
    monitor.update(export.assign(lot=[*export.lot[:-slipped], *["83"] * slipped]))
    monitor.update(export)
    assert monitor.update(labelled([34], quiet(1))).status == "unknown"
    assert monitor.void("83").status == "clear"
    assert [cells for _, cells in logged(log)[:3]] == right.tolist()


@pytest.mark.parametrize("form", ["dated", "lots", "unlabelled"])
@pytest.mark.parametrize("cut", [(165, 175), (162, 175), (150, 163)])
def test_a_void_subgroup_stays_so_when_an_export_cuts_through_it(log, form, cut):
    values = np.vstack([steady(30), quiet(5)])
    values[32] += HIGH
    frame = rows(values) if form == "dated" else labelled(range(1, 36), values)
    frame = frame[["weight"]] if form == "unlabelled" else frame
    monitor = started(log, frame[:150], **{"size": 5} if form == "unlabelled" else {})
    monitor.update(frame[150:170])
    monitor.void(logged(log)[2][0])
    news = monitor.update(frame[slice(*cut)])
    assert (news.events, news.status) == ([], "clear")
    assert max(max(cells) for _, cells in logged(log)) < 51


def test_the_true_rows_of_a_void_date_are_logged_without_the_void_ones(monitor, log):
    wrong, right = rows(steady(1, seed=1) + HIGH, 31), rows(quiet(2), 30)
    monitor.update(pd.concat([right[:5], wrong]))
    monitor.void(DAYS[31])
    assert counts(monitor.update(pd.concat([right[:5], wrong, right[5:]]))) == (5, 10, 0, 0)
    assert [cells for _, cells in logged(log)] == quiet(2).tolist()


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("back", [0, 3, 100], ids=["daily", "rolling", "cumulative"])
def test_the_log_goes_on_once_day_and_month_are_clear(log, form, back):
    days = pd.date_range("2026-03-02", periods=45)
    values = np.vstack([steady(7, 20), quiet(38, 20)])
    frame = stamped(days.strftime(form), values)
    monitor = started(log, frame[:140])
    for day in range(7, 45):
        news = monitor.update(frame[20 * max(day - back, 0) : 20 * day + 20])
        assert (news.events, news.status, news.rows.logged) == ([], "clear", 20)
    assert query(log, "SELECT time FROM subgroups ORDER BY place") == [
        (day,) for day in days[7:].astype(str)
    ]


def test_a_date_whose_day_is_its_month_shows_no_order(log):
    days = pd.date_range("2026-04-01", periods=14).strftime("%m/%d/%Y")
    frame = stamped(days, np.vstack([steady(3, 40), quiet(11, 40)]))
    monitor = started(log, frame[:120])
    for start in range(120, len(frame), 40):
        assert monitor.update(frame[start : start + 40]).events == []
    found = query(log, "SELECT min(time), max(time) FROM subgroups")
    assert found == [("2026-04-04", "2026-04-14")]


def test_a_rebase_tells_only_what_is_news(log):
    values = steady(3000, 1, seed=1) + 5
    monitor = started(log, rows(steady(100, 1)), usl=56)
    stamps = pd.date_range("2025-06-01", periods=3000, freq="h").astype(str)
    monitor.update(stamped(stamps, values))
    news = monitor.rebase(f"{stamps[0]}..{stamps[199]}")
    assert all(each.closed in (None, stamps[199]) for each in news.events)
    recorded = sum(each.kind == "specification" for each in monitor.status().events)
    assert recorded > 200  # a sixth of the values are more than a deviation high


def test_tell_may_read_the_log_but_not_change_it(monitor, log, tmp_path):
    def tell(news):
        assert monitor.status().status == "signal"
        monitor.backup(tmp_path / "copy.db")
        with pytest.raises(mwspc.OutputError):
            monitor.note("Mailed")

    assert mwspc.Monitor(log, tell=tell).update(rows(quiet(1) + 3, 30)).exit_status == 1
    assert monitor.update(rows(quiet(1) + 3, 30)).events == []


def test_an_error_of_tells_own_database_is_the_callers(monitor, log):
    def tell(news):
        raise sqlite3.IntegrityError("UNIQUE constraint failed: mails.id")

    with pytest.raises(sqlite3.IntegrityError):
        mwspc.Monitor(log, tell=tell).update(rows(quiet(1) + 3, 30))
    assert monitor.update(rows(quiet(1) + 3, 30)).exit_status == 1


def test_status_exits_with_0_only_when_it_is_clear(run, log):
    monitor = started(log, rows(steady(50, 1)), smoothing=0.2)
    statuses = [run(f"monitor status {log}")[0]]  # no data yet
    for values, first in (quiet(1, 1), 50), (quiet(9, 1, seed=1), 51):  # too early, and then not
        monitor.update(rows(values, first))
        statuses.append(run(f"monitor status {log}")[0])
    assert statuses == [3, 3, 0]
