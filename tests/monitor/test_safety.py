"""Nothing is lost: not to a kill, a full disk or a second update, nor by opening the wrong file."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import pytest
from logs import DAYS, change, dump, query, quiet, rows, told, verdicts
from samples import RECORDS

import mwspc
from mwspc.monitor.log import database

# The command, but killed outright at the first SQL statement of a kind, or at a later one.
KILLED = """
import os, signal, sys
from mwspc.cli import main
from mwspc.monitor.log import database

connect, start, left = database._connect, sys.argv[1], int(sys.argv[2])

def count(statement):
    global left
    left -= statement.startswith(start)
    if not left:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

def watched(*arguments):
    connection = connect(*arguments)
    connection.execute("PRAGMA cache_size = 1")  # so that the file itself is written to early
    connection.set_trace_callback(count)
    return connection

database._connect = watched
sys.exit(main(sys.argv[3:]))
"""
MWSPC = [sys.executable, "-m", "mwspc", "monitor"]


@pytest.fixture
def export(tmp_path):
    """A long one, which ends in a shift."""
    values = quiet(400)
    values[-2:] += 2
    rows(values, 25).to_csv(tmp_path / "d.csv", index=False)
    return tmp_path / "d.csv"


@pytest.mark.parametrize(
    ("statement", "count", "has_landed"),
    [
        ("UPDATE subgroups", 300, False),
        ("COMMIT", 1, False),
        ("BEGIN", 2, True),
        ("COMMIT", 2, True),
    ],
)
def test_a_kill_leaves_all_or_nothing_and_the_alert_still_comes(
    monitor, log, export, statement, count, has_landed
):
    before = dump(log)
    line = [sys.executable, "-c", KILLED, statement, str(count), "monitor", "update", log, export]
    assert subprocess.run(line, capture_output=True).returncode not in (0, 1, 2, 3)
    assert monitor.status().status == ("signal" if has_landed else "unknown")
    assert (dump(log) == before) != has_landed
    assert told(monitor.update(export))[0] == ("shift", DAYS[423], None)
    assert (monitor.update(export).events, len(verdicts(log))) == ([], 400)


def test_a_start_that_was_killed_can_be_made_again(log):
    line = ["monitor", "start", log, "--baseline", RECORDS.parent / "baseline-v5.json"]
    assert subprocess.run([sys.executable, "-c", KILLED, "COMMIT", "1", *line]).returncode
    mwspc.Monitor(log).start(line[-1])
    assert len(mwspc.Monitor(log).status()) == 2


def test_an_alert_that_could_not_be_passed_on_waits_for_the_next_update(monitor, log, export):
    with pytest.raises(ZeroDivisionError):
        mwspc.Monitor(log, tell=lambda news: 1 / 0).update(export)
    assert monitor.note("Seen to").events == []
    assert monitor.update(rows(quiet(1) + 2, 425)).exit_status == 1


def test_a_full_disk_changes_nothing(monitor, log, export):
    resource = pytest.importorskip("resource")
    most, before = log.stat().st_size + 8192, dump(log)
    done = subprocess.run(
        [*MWSPC, "update", log, export],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most)),
    )
    assert (done.returncode, done.stdout, log.name in done.stderr) == (2, "", True)
    assert dump(log) == before
    assert monitor.update(export).exit_status == 1


def test_updates_at_once_all_land_and_alert_once(monitor, log, tmp_path):
    for day in range(4):
        rows(quiet(day + 1) + 2, 25).to_csv(tmp_path / f"{day}.csv", index=False)
    jobs = [
        subprocess.Popen([*MWSPC, "update", log, tmp_path / f"{day}.csv", "--json"], stdout=-1)
        for day in range(4)
    ]
    events = [json.loads(job.communicate()[0])["events"] for job in jobs]
    assert sorted(job.returncode for job in jobs) == [0, 0, 0, 1]
    assert [each["kind"] for each in itertools.chain(*events)] == ["shift"]
    assert len(verdicts(log)) == 4


def test_while_one_tells_its_news_another_is_refused_plainly(monitor, log, export, monkeypatch):
    def meanwhile(news):
        with pytest.raises(mwspc.OutputError, match="in use"):
            monitor.update(export)

    monkeypatch.setattr(database, "PATIENCE", 0.05)
    assert mwspc.Monitor(log, tell=meanwhile).update(export).exit_status == 1


def overwrite(path):
    (page,) = query(path, "SELECT rootpage FROM sqlite_master WHERE name = 'notes'")[0]
    with path.open("r+b") as file:
        file.seek((page - 1) * query(path, "PRAGMA page_size")[0][0])
        file.write(b"\xff" * 100)


def foreign(path):
    path.unlink()
    change(path, "PRAGMA journal_mode = WAL", "CREATE TABLE orders (id)")


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:10000]), "damaged"),
        (overwrite, "damaged"),
        (lambda path: change(path, "UPDATE settings SET value = '{'"), "damaged"),
        (lambda path: change(path, "PRAGMA user_version = 3"), "newer"),
        (lambda path: path.write_text("date,weight\n" * 100), "not a log"),
        (foreign, "not a log"),
    ],
)
def test_a_wrong_log_is_refused_by_name_and_left_as_it_is(run, monitor, log, export, spoil, word):
    monitor.status()["weight"].chart.save("b.json")
    spoil(log)
    before = {path: path.read_bytes() for path in log.parent.iterdir()}
    for line in f"update {log} {export}", f"status {log}", f"start {log} --baseline b.json":
        status, output, errors = run(f"monitor {line}")
        assert (status, output, str(log) in errors, word in errors) == (2, "", True, True)
    assert {path: path.read_bytes() for path in log.parent.iterdir()} == before


def test_only_start_makes_a_log_and_any_name_will_do(run, export):
    assert run(f"monitor update none.db {export}")[0] == 2
    assert not Path("none.db").exists()
    odd = Path("a #1 100% ü.db")
    mwspc.Monitor(odd).start(RECORDS.parent / "baseline-v1.json")
    assert (odd.exists(), len(mwspc.Monitor(odd).status())) == (True, 1)
