"""Each event is told once as it opens and once as it closes; and what people do about them."""

import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from logs import DAYS, charted, query, quiet, rows, started, steady, told, verdicts, verdicts_of

import mwspc
from mwspc.monitor.log import times


def day_by_day(monitor, values, first=25):
    news = (monitor.update(rows(each[None], first + i)) for i, each in enumerate(values))
    return [(i, each.exit_status, told(each)) for i, each in enumerate(news) if each.events]


def sites(values, first=0):
    return pd.concat(rows(each, first, site=name) for name, each in values.items())


@pytest.fixture
def plant(log):
    references = {name: steady(25, seed=i) for i, name in enumerate(("north", "south", "west"))}
    return started(log, sites(references), by="site")


def test_a_shift_is_one_alert_and_one_all_clear(monitor):
    values = quiet(20)
    values[3:10] += 2
    values[6] -= 1.6  # which does not signal, and is no end
    opening, closing = day_by_day(monitor, values)
    assert opening == (3, 1, [("shift", DAYS[28], None)])
    assert closing[1:] == (0, [("shift", DAYS[28], DAYS[25 + closing[0]])])
    assert 10 <= closing[0] <= 12


def test_a_fall_straight_after_a_rise_is_news(monitor):
    found = day_by_day(monitor, quiet(6) + np.repeat([2, -2], 3)[:, None])
    assert [(day, status) for day, status, _ in found] == [(0, 1), (3, 1)]
    assert found[1][2] == [("shift", DAYS[25], DAYS[28]), ("shift", DAYS[28], None)]


@pytest.mark.parametrize(
    ("kind", "status", "wrong"),
    [
        ("outlier", 1, [[49.9, 50.1, 50.2, 49.8, 30]]),
        ("stuck", 1, [[50.01] * 5] * 3),
        ("unjudged", 3, [[np.nan] * 5] * 2),
    ],
)
def test_the_other_kinds(monitor, kind, status, wrong):
    end = DAYS[26 + len(wrong)]
    assert day_by_day(monitor, np.vstack([quiet(1), wrong, quiet(2, seed=1)])) == [
        (1, status, [(kind, DAYS[26], None)]),
        (1 + len(wrong), 0, [(kind, DAYS[26], end)]),
    ]


def test_one_that_came_and_went_within_an_export_still_alerts(run, log):
    started(log, rows(steady(25)), usl=51)
    rows(quiet(3) + np.eye(3, 5) * [1.5, 0, 0, 0, 0], 25).to_csv("d.csv", index=False)
    status, output, _ = run(f"monitor update {log} d.csv --json")
    found = json.loads(output)
    assert (status, found["status"], run(f"monitor status {log}")[0]) == (1, "attention", 3)
    assert [each | {"text": ""} for each in found["events"]] == [
        {"id": 1, "key": {}, "kind": "specification", "label": DAYS[25], "closed": DAYS[26]}
        | {"first": DAYS[25], "direction": "up", "size": quiet(3)[0, 0] + 1.5}
        | {"withdrawn": False, "acknowledged": False, "text": ""}
    ]


@pytest.mark.parametrize("dated", [True, False])
def test_a_series_is_missing_by_its_own_spacing(log, dated):
    def export(days, silent=()):
        own = {"daily": days, "other": days, "weekly": [day for day in days if day % 7 == 0]}
        parts = [
            rows(quiet(1, seed=day) if day >= 175 else steady(1, seed=day), day, site=name)
            for name in own
            for day in own[name]
            if name not in silent
        ]
        frame = pd.concat(parts)
        return frame if dated else frame.assign(date=frame.date.map(DAYS.index))

    monitor, found = started(log, export(range(175)), by="site", subgroup="date"), []
    for day in range(175, 250):
        silent = ["daily"] * (215 <= day < 220) + ["weekly"] * (day > 224)
        news = monitor.update(export([day], silent))
        found += [(day, e.key["site"], e.closed is None) for e in news.events if day > 200]
        assert {each.kind for each in news.events} <= {"missing"}
    assert found == [(216, "daily", True), (220, "daily", False), (235, "weekly", True)]


def test_a_holiday_for_all_and_one_mistyped_year_silence_nobody(plant):
    three = {name: quiet(1) for name in ("north", "south", "west")}
    assert plant.update(sites(three, 25)).events == []
    later = sites(three, 40)
    later.loc[later.site == "west", "date"] = "2025-12-15"
    news = plant.update(later)
    assert (news.status, news.summary().count("NOTICE")) == ("clear", 2)
    assert [each.closed for each in news.events] == [DAYS[40], DAYS[40], "2025-12-15"]


def test_a_date_that_is_yet_to_come_is_a_doubt_and_freshens_nothing(monitor, log):
    news = monitor.update(rows(quiet(1)).assign(date="2252-02-15"), max_age="36h")
    assert ([each.kind for each in news.events], verdicts(log)) == (["doubt"], [])
    assert told(monitor.update(rows(quiet(1), 25)))[-1][::2] == ("missing", None)


def test_a_far_worse_value_is_news_and_the_others_are_named(log):
    values = quiet(4)
    values[:3, 0] = 58.1, 58.3, 70
    found = day_by_day(monitor := started(log, rows(steady(25))), values)
    assert [(day, status) for day, status, _ in found] == [(0, 1), (2, 1), (3, 0)]
    assert DAYS[26] in monitor.status().events[0].text


@pytest.mark.parametrize("fault", ["cell", "doubled"])
def test_a_doubt_lasts_until_its_own_rows_come_again(monitor, log, fault):
    right = rows(steady(2, seed=1), 25)
    wrong = pd.concat([right, right]) if fault == "doubled" else right.astype(str)
    wrong.iloc[3, 1] = wrong.iloc[3, 1] if fault == "doubled" else "#DIV/0!"
    assert monitor.update(wrong).status == "unknown"
    assert monitor.update(rows(quiet(1), 27)).status == "unknown"
    assert monitor.update(right).status == "clear"
    assert [
        len(json.loads(c))
        for (c,) in query(log, "SELECT cells FROM subgroups WHERE replaced IS NULL")
    ] == [5] * 3


def test_each_unreadable_export_is_its_own_doubt(monitor):
    for day in 25, 26:
        right = rows(quiet(1, seed=day), day)
        assert monitor.update(right.assign(weight=["?!", *right.weight[1:]])).exit_status == 3
        assert monitor.update(right).status == "clear"


def test_a_void_subgroup_stays_so_and_on_record(monitor, log):
    export = pd.concat([rows(quiet(2), 25), rows(quiet(1) + 2, 90)])
    monitor.update(export)
    assert told(monitor.void(DAYS[90], note="Wrong month")) == [("shift", DAYS[90], "withdrawn")]
    news = monitor.update(pd.concat([export, rows(quiet(1, seed=1), 27)]))
    assert (news.events, monitor.status().charts[0].latest) == ([], DAYS[27])
    assert query(log, "SELECT label FROM subgroups WHERE replaced") == [(DAYS[90],)]


def test_a_series_without_a_baseline_can_be_ignored(plant):
    def export(day):
        return sites({name: quiet(day - 24) for name in ("north", "south", "west", "trial")}, 25)

    assert plant.update(export(25)).exit_status == 3
    assert plant.restart(chart="trial").status == "clear"
    assert plant.update(export(26)).events == []


def test_a_stale_export_and_a_job_that_has_stopped(run, monitor, log, monkeypatch):
    def at(day):
        now = datetime.fromisoformat(DAYS[day]) + timedelta(hours=6)
        monkeypatch.setattr(times, "local_time", lambda: now)

    rows(quiet(1), 25).to_csv("d.csv", index=False)
    statuses = []
    for day in 26, 27, 28:
        at(day)
        statuses.append(run(f"monitor update {log} d.csv --max-age 36h")[0])
    assert statuses == [0, 3, 0]
    assert told(monitor.update(rows(quiet(2), 26)))[0][0] == "missing"
    assert monitor.status().status == "clear"
    at(30)
    assert (monitor.status().status, run(f"monitor status {log}")[0]) == ("unknown", 3)
    assert 'data-status="clear"' not in monitor.status().to_html()
    assert run(f"monitor update {log} d.csv --max-age soon")[0] == 2


@pytest.mark.parametrize("several", [False, True])
def test_an_export_without_rows_is_missing_data(run, log, several):
    frame = rows(steady(26), site="north")
    monitor = started(log, frame[:125], **{"by": "site"} if several else {})
    frame[:0].to_csv("d.csv", index=False)
    assert [run(f"monitor update {log} d.csv")[0] for _ in range(2)] == [3, 0]
    assert monitor.update(frame).status == "clear"


def test_one_bad_series_stops_no_other(run, plant, log):
    export = sites(
        {"north": quiet(1) + 2.2, "south": quiet(1), "west": quiet(1), "east": quiet(1)}, 25
    )
    export["weight"] = export.weight.astype(str).where(export.site != "south", "#DIV/0!")
    export.to_csv("d.csv", index=False)
    status, output, _ = run(f"monitor update {log} d.csv --json")
    found = {(e["key"]["site"], e["kind"]) for e in json.loads(output)["events"]}
    assert (status, found) == (1, {("north", "shift"), ("south", "doubt"), ("east", "no-baseline")})
    assert [each.name for each in plant.status().charts] == ["north", "south", "west"]

    east = charted(rows(steady(25), site="east"), by="site", reference_subgroups="all")
    assert [each.closed is None for each in plant.start(east).events] == [False]
    plant.update(sites({"south": quiet(1), "east": quiet(1)}, 25))
    assert [each.status for each in plant.status().charts] == ["signal", "clear", "clear", "clear"]


def test_starting_again_changes_nothing_and_a_new_baseline_is_a_stage(monitor, log):
    old = monitor.status()["weight"].chart
    monitor.update(rows(steady(30, seed=1) + 3, 25))
    before = verdicts(log)
    assert monitor.start(old).events == []
    new = rows(steady(35, seed=1) + 3, 25)
    news = monitor.start(charted(new, reference_subgroups="all"))
    assert all(each.closed == DAYS[54] for each in news.events)
    news = monitor.update(pd.concat([new, rows(quiet(2) + 3, 60)]))
    assert (news.events, monitor.status()["weight"].specification.usl) == ([], 54)
    assert verdicts(log)[:30] == before
    assert [len(each) for each in monitor.status().stages("weight")] == [30, 2]


@pytest.mark.parametrize("options", [{"by": "site"}, {"period": "week"}])
def test_a_baseline_of_another_shape_is_refused(monitor, log, options):
    before = log.read_bytes()
    with pytest.raises(mwspc.DataError):
        monitor.start(charted(rows(steady(175), site="a"), reference_subgroups="all", **options))
    assert log.read_bytes() == before


@pytest.mark.parametrize("late", [False, True])
def test_a_restart_forgets_the_average(log, late):
    monitor = started(log, rows(steady(50, 1)), smoothing=0.2, auto=False)
    chart, after = monitor.status()["weight"].chart, steady(6, 1, seed=1)
    monitor.update(rows(steady(12, 1, seed=2) + 2.5, 50))
    if late:
        monitor.update(rows(after[:2], 62))
    news = monitor.restart(note="Repaired", at=DAYS[62] if late else None)
    assert ("shift", DAYS[61]) in [(kind, closed) for kind, _, closed in told(news)]
    assert monitor.update(rows(after, 62)).events == []
    afresh = chart.monitor(after).statistics.tolist()
    assert [row[2] for row in verdicts(log)[12:]] == afresh
    assert monitor.status()["weight"].statistics[12:].tolist() == afresh
    assert [each.text for each in monitor.status().notes] == ["Repaired"]


def test_a_restart_excuses_a_silence_until_data_come(plant):
    def export(day, names):
        return plant.update(sites({name: quiet(1, seed=day) for name in names}, day))

    export(25, ["north", "south", "west"])
    assert export(28, ["north", "south"]).exit_status == 3
    plant.restart(chart="west", note="Line closed")
    assert export(29, ["north", "south"]).events == []
    export(30, ["north", "south", "west"])
    assert export(33, ["north", "south"]).exit_status == 3


def test_a_rebase_is_a_chart_of_that_range_with_its_findings(run, plant, log):
    moved = steady(40, seed=7) + 3
    moved[9] += 4
    plant.update(sites({"north": moved, "south": quiet(40), "west": quiet(40)}, 25))
    before, span = verdicts(log), f"{DAYS[25]}..{DAYS[54]}"
    line = f"monitor rebase {log} --chart north --reference-range {span} --note 'New die'"
    status, output, _ = run(line)
    assert (status, f"--exclude north/{DAYS[34]}" in " ".join(output.split())) == (0, True)
    assert "--exclude" not in run(f"{line} --exclude north/{DAYS[34]}")[1]

    expected = charted(rows(moved, 25), reference_range=span, exclude=[DAYS[34]])
    assert verdicts(log) == before[:30] + verdicts_of(expected, "north") + before[40:]
    status = plant.status()
    assert (status.status, [each.m for each in status.stages("north")]) == ("clear", [125, 145])
    assert query(log, "SELECT count(*) FROM stages WHERE baseline IS NOT NULL") == [(5,)]
    assert "Stage 2" in status.to_html()


def test_a_rebase_chooses_anew_what_auto_chose(log):
    monitor = started(log, rows(steady(25)), auto=True)
    monitor.update(rows(steady(30, seed=1) + 3 * (steady(30, 1, seed=2) - 50), 25))
    monitor.rebase(f"{DAYS[25]}..{DAYS[54]}")
    assert [each.effective_size is None for each in monitor.status().stages("weight")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    "line",
    [
        "rebase --reference-range 2025-02-01..2025-03-01",
        "rebase --chart north --reference-range 2030-01-01..2030-02-01",
        "rebase --chart north --reference-range 2025-02-01..2025-02-01",
        "rebase --chart north --reference-range 2025-02-01..2025-03-01 --exclude L9",
        "restart --chart nord",
        "void --chart north --at L9",
        "restart --chart north --at L9",
        "note --at L9 Checked",
        "note ' '",
        "status --html plant.db",
    ],
)
def test_a_wrong_request_changes_nothing(run, plant, log, line):
    plant.update(sites({"north": steady(40, seed=7)}, 25))
    before, (command, rest) = log.read_bytes(), line.split(" ", 1)
    status, _, errors = run(f"monitor {command} {log} {rest}")
    assert (status, "unexpectedly" in errors, log.read_bytes()) == (2, False, before)


def test_notes_and_labels_stay_text(run, log):
    name, words = "<b>x'); DROP TABLE notes; --", "<script>$\\frac{$ '\"); DELETE FROM events; \x1b"
    monitor = started(log, rows(steady(25), site=name), by="site")
    monitor.update(rows(quiet(2) + 3, 25, site=name))
    for at in None, DAYS[3], DAYS[300]:
        monitor.note(words, chart=name, at=at)
    status = monitor.status()
    assert [(each.key, each.text) for each in status.notes] == [({"site": name}, words)] * 3
    page = status.to_html()
    assert "&lt;script&gt;" in page
    assert not any(each in page + status.summary() for each in ("<script", "\x1b"))
    assert "<b>" not in page


def test_subgroups_without_labels_are_numbered_on_past_a_void_one(log):
    monitor = mwspc.Monitor(log)
    monitor.start(mwspc.Chart(steady(25)))
    monitor.update(quiet(3))
    monitor.void("2")
    monitor.update(quiet(2, seed=1))
    assert [label for _, label, *_ in verdicts(log)] == ["1", "3", "4", "5"]


def test_a_series_without_a_baseline_does_not_stop_the_restart_of_those_beside_it(log):
    monitor = started(log, rows(steady(25), site="north", line="a"), by=["site", "line"])
    monitor.update(pd.concat(rows(quiet(2) + 2, 25, site="north", line=each) for each in "ab"))
    assert sorted(each.kind for each in monitor.restart(chart="north").events) == [
        "no-baseline",
        "shift",
    ]


@pytest.mark.parametrize(("after", "status"), [(51.5, "unknown"), (50, "clear")])
def test_a_repair_that_failed_is_no_all_clear(log, after, status):
    monitor = started(log, rows(steady(80, 1)), smoothing=0.2)
    monitor.update(rows(quiet(8, 1) + 1.5, 80))
    monitor.restart(note="Repaired")
    assert monitor.update(rows(quiet(4, 1) - 50 + after, 88)).events == []
    assert monitor.status().status == status
