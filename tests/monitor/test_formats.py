"""A stored log opens whole, tells nothing again, and carries on."""

import shutil

import numpy as np
import pandas as pd
import pytest
from logs import (
    awkward_plant,
    counts,
    dump,
    labelled,
    logged,
    query,
    quiet,
    rows,
    steady,
    troubled_export,
    verdicts,
)
from samples import RECORDS

import mwspc

DATA = RECORDS.parent


@pytest.mark.parametrize("name", ["log-v1.db", "log-v1-doubts.db", "log-v2.db"])
def test_nothing_is_lost_or_told_again(log, monitor, tmp_path, name):
    path = shutil.copy(DATA / name, tmp_path / name)
    stored, old = mwspc.Monitor(path), (dump(path), logged(path), verdicts(path))
    before = stored.status().to_dict()
    assert dump(path) == old[0]
    assert len(before["events"]) == query(path, "SELECT count(*) FROM events")[0][0] > 0

    assert stored.note("Upgraded", chart="north").events == []
    after = stored.status().to_dict()
    assert (after | {"notes": after["notes"][:-1]}) == before
    assert (logged(path), verdicts(path)) == old[1:]
    layout = (
        "SELECT m.name, c.name FROM sqlite_master AS m LEFT JOIN pragma_table_info(m.name) AS c"
    )
    assert sorted(query(path, layout), key=str) == sorted(query(log, layout), key=str)
    stored.verify()


@pytest.mark.parametrize("name", ["log-v1-doubts.db", "log-v2.db"])
def test_stored_doubts_wait_for_their_rows(log, name):
    """Each log has had `awkward_plant` up to lot 36, and then `troubled_export`."""
    monitor = mwspc.Monitor(shutil.copy(DATA / name, log))

    def states():
        return {each.name: each.status for each in monitor.status().charts}

    # Its steady lots lie close together, which the release that wrote it did not watch for.
    assert {each.kind for each in monitor.update(troubled_export()).events} <= {"narrower"}
    monitor.update(awkward_plant(43, 45))
    assert states() == {"north": "signal", "south": "unknown", "west": "unknown", "east": "clear"}

    whole = awkward_plant(0, 45)
    news = monitor.update(whole.assign(time=pd.to_datetime(whole.time, utc=True)))
    assert sorted(e.key["site"] for e in news.events if e.kind == "doubt") == ["south", "west"]
    assert states() == {"north": "signal", "south": "clear", "west": "clear", "east": "clear"}
    new = awkward_plant(30, 45).query("site != 'trial'")
    assert [cells for _, cells in logged(log)] == new.weight.to_numpy().reshape(-1, 5).tolist()


def test_a_log_with_a_rebase_and_a_restart_carries_on(log):
    monitor = mwspc.Monitor(shutil.copy(DATA / "log-v1.db", log))
    status = monitor.status()
    assert [(each.name, each.status) for each in status.charts] == [
        ("south", "signal"),
        ("north", "clear"),
    ]
    assert [each.text for each in status.notes] == ["New die", "Nozzle changed"]
    assert [len(each) for each in status.stages("north")] == [25, 5]
    stored = [row[2] for row in verdicts(log) if row[0] == "south"]
    assert status["south"].statistics.tolist() == stored
    news = monitor.update(rows(quiet(20, 1), 80, site="south"))
    assert ("shift", False) in [(each.kind, each.closed is None) for each in news.events]
    assert monitor.status()["south"].statistics.tolist()[-20:] == [
        row[2] for row in verdicts(log)[-20:]
    ]


def test_a_baseline_of_format_7_knows_its_instants(log):
    """Its 30 hourly lots began at noon in Berlin, and summer time ended among them."""
    monitor = mwspc.Monitor(log)
    monitor.start(DATA / "baseline-v7.json")
    times = pd.date_range("2025-10-25 10:00Z", periods=32, freq="h").tz_convert("America/Denver")
    export = labelled(range(1, 33), np.vstack([steady(30), quiet(2)]))
    export["time"] = np.repeat(times.astype(str), 5)
    assert counts(monitor.update(export[150:])) == (10, 0, 0, 0)
    assert counts(monitor.update(export)) == (0, 160, 0, 0)
    chart = mwspc.Chart.load(DATA / "baseline-v7.json")
    assert f'"offsets": {[7200] * 15 + [3600] * 15}' in chart.to_json()
