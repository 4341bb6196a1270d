"""Checking a log, and copying it while it is in use. Neither changes it, nor its format."""

import os
import sqlite3
from contextlib import closing

from mwspc.core import files
from mwspc.core.errors import ArgumentError, DataError, OutputError
from mwspc.core.wording import counted
from mwspc.monitor.log import database, entries
from mwspc.monitor.log.database import Damage, decoded
from mwspc.monitor.log.logbook import Logbook

# No table loses a row, and these parts of one never change.
UNCHANGING = {
    "charts": "key",
    "stages": "time || coalesce(baseline, '')",
    "updates": "time || digest",
    "subgroups": "cells",
    "events": "time",
    "notes": "time || text",
}
JSON = {"settings": ("value",), "events": ("key",), "set_aside": ("cells",)}


def verify(path: str) -> str:
    with database.connected(path, "read") as log, database.explained(path):
        database.check(log, "integrity_check")
        if log.execute("PRAGMA foreign_key_check").fetchone():
            raise Damage("a row refers to another that is not there")
    with database.reading(path) as log:
        book = Logbook(log, path)
        for stage in (stage for series in book.series.values() for stage in series.stages):
            book.chart(stage)  # whose baseline has a digest
        for table, columns in JSON.items():
            for row in log.execute(f"SELECT {', '.join(columns)} FROM {table}"):
                list(map(decoded, row))
        count = 0
        for label, cells, days, checksum, is_in_force in log.execute(
            "SELECT label, cells, days, checksum, replaced IS NULL FROM subgroups"
        ):
            decoded(cells), decoded(days)
            if checksum not in (None, entries.crc(label, cells)):
                raise Damage(f"subgroup {label} is not as it was written")
            count += is_in_force
        charts = counted(len(book.series), "chart")
    return f"The log {path} is sound. It has {charts} and {counted(count, 'subgroup')}."


def back_up(path: str, copy: str) -> str:
    """The copy is verified before it takes the place of an earlier one."""
    if files.same_file(path, copy):
        raise ArgumentError(f"{copy} is the log itself. Choose another name for the copy.", "copy")
    with database.connected(path, "read") as log:
        if os.path.exists(copy) and (os.path.getsize(copy) or not os.path.isfile(copy)):
            _check_is_earlier(copy, log, path)
        with files.replacing(copy, like=path) as draft:
            try:
                with closing(sqlite3.connect(draft)) as target:
                    log.backup(target)
            except sqlite3.Error as error:
                raise OutputError(f"Cannot write {copy} ({error}).") from None
            log.rollback()  # so that no update waits for the rest
            try:
                verify(str(draft))
            except DataError:
                verify(path)  # which names the log, if the damage is there too
                raise OutputError(f"Cannot write {copy}: it did not read back whole.") from None
    return f"Copied the log {path} to {copy}."


def _check_is_earlier(copy: str, log: sqlite3.Connection, path: str) -> None:
    """With the two names swapped, a backup would otherwise destroy the log."""
    with database.connected(copy, "read") as other, database.explained(copy):
        latest = {
            table: other.execute(f"SELECT id, {column} FROM {table} ORDER BY id DESC").fetchone()
            for table, column in UNCHANGING.items()
        }
    for table, row in latest.items():
        same = f"SELECT 1 FROM {table} WHERE id = ? AND {UNCHANGING[table]} IS ?"
        with database.explained(path):
            is_lacking = row is not None and not log.execute(same, tuple(row)).fetchone()
        if is_lacking:
            raise OutputError(
                f"{copy} is a log with things that {path} lacks, so it was left as it is. Name the"
                " log first, and then its copy."
            )
