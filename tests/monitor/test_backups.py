"""A backup is whole and destroys nothing, and only real damage is called damage."""

import shutil
import sqlite3
import stat
from contextlib import closing

import pytest
from logs import DAYS, change, dump, query, quiet, rows, started, steady
from samples import RECORDS
from systems import needs

import mwspc


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "copy.db"


def test_a_backup_has_all_that_was_committed_and_carries_on(run, monitor, log, copy):
    monitor.update(rows(quiet(3) + 2, 25))
    before = dump(log)
    with closing(sqlite3.connect(log, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        writer.execute("DELETE FROM subgroups")
        assert run(f"monitor backup {log} {copy}")[0] == 0
    assert dump(copy) == before
    news = mwspc.Monitor(copy).update(rows(quiet(4) + 2, 25))
    assert (news.events, news.status, news.rows.logged) == ([], "signal", 5)


def test_it_replaces_an_earlier_copy_but_never_the_log(run, monitor, log, copy):
    monitor.backup(copy)
    monitor.update(rows(quiet(3), 25))
    before = dump(log)
    assert [run(f"monitor backup {source} {log}")[0] for source in (copy, log)] == [2, 2]
    monitor.backup(copy)
    assert dump(copy) == dump(log) == before


@pytest.mark.parametrize("what", ["an export", "another log", "a read-only copy", "a folder"])
def test_nor_any_other_file(monitor, log, copy, what):
    if what == "an export":
        copy.write_text("date,weight\n")
    elif what == "another log":
        started(copy, rows(steady(25, seed=1)))
    elif what == "a read-only copy":
        monitor.backup(copy)
        copy.chmod(0o444)
    else:
        copy.mkdir()
    monitor.note("Later")
    before = {path: path.is_file() and path.read_bytes() for path in log.parent.iterdir()}
    with pytest.raises(mwspc.MWSPCError):
        monitor.backup(copy)
    assert {path: path.is_file() and path.read_bytes() for path in log.parent.iterdir()} == before


@needs("permissions for other users")
def test_a_copy_is_as_private_as_its_log(monitor, log, copy):
    log.chmod(0o600)
    monitor.backup(copy)
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600


def test_an_old_log_is_copied_and_verified_as_it_is(log, copy):
    shutil.copy(RECORDS.parent / "log-v1.db", log)
    before = log.read_bytes()
    mwspc.Monitor(log).verify()
    mwspc.Monitor(log).backup(copy)
    assert (log.read_bytes(), query(copy, "PRAGMA user_version")) == (before, [(1,)])
    mwspc.Monitor(log).note("Upgraded")
    mwspc.Monitor(log).backup(copy)
    assert dump(copy) == dump(log)


def flip(log, text, name):
    """The last bit of a text, where it stands in the first page of a table or an index."""
    data, size = bytearray(log.read_bytes()), query(log, "PRAGMA page_size")[0][0]
    (page,) = query(log, "SELECT rootpage FROM sqlite_master WHERE name = ?", name)[0]
    data[data.index(text.encode(), (page - 1) * size, page * size) + len(text) - 1] ^= 1
    log.write_bytes(data)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda log: flip(log, DAYS[26], "subgroups_in_order"),
        lambda log: flip(log, str(quiet(3)[1, 2]), "subgroups"),
        lambda log: change(log, "UPDATE stages SET baseline = replace(baseline, '50.', '51.')"),
        lambda log: change(log, "DELETE FROM updates"),
    ],
    ids=["an index", "a value", "a baseline", "a lost row"],
)
def test_verify_finds_what_a_quick_check_misses(run, monitor, log, copy, spoil):
    monitor.update(rows(quiet(3), 25))
    monitor.backup(copy)
    assert run(f"monitor verify {log}")[0] == 0
    spoil(log)
    assert query(log, "PRAGMA quick_check") == [("ok",)]
    status, _, errors = run(f"monitor verify {log}")
    assert (status, "damaged" in errors) == (2, True)
    good = copy.read_bytes()
    assert (run(f"monitor backup {log} {copy}")[0], copy.read_bytes()) == (2, good)


def test_a_refusal_by_sqlite_is_no_damage(run, monitor, log):
    change(log, "CREATE TRIGGER own BEFORE INSERT ON notes BEGIN SELECT RAISE(ABORT, 'no'); END")
    status, _, errors = run(f"monitor note {log} Checked")
    assert (status, "damaged" in errors, run(f"monitor verify {log}")[0]) == (2, False, 0)
