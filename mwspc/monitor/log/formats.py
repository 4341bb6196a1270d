"""The formats of the log. A new log and an old one take the same steps to the newest."""

import json
import re
import sqlite3
from importlib.resources import files

APPLICATION_ID = int.from_bytes(b"mwsp")
FORMAT_VERSION = 2


def upgrade(log: sqlite3.Connection, version: int) -> None:
    """Within the caller's transaction. An empty database has version 0."""
    schema = files("mwspc.monitor.log").joinpath("schema.sql").read_text("utf-8")
    steps = re.split(r"^-- Format \d+$", schema, flags=re.MULTILINE)[1:]
    for statement in "".join(steps[version:]).split(";"):  # executescript() would commit
        log.execute(statement)
    if version == 1:
        _from_format_1(log)
    log.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    log.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _from_format_1(log: sqlite3.Connection) -> None:
    log.execute(
        "UPDATE stages SET last_id = (SELECT max(subgroups.id) FROM subgroups"
        " JOIN updates ON received = updates.id WHERE subgroups.chart = stages.chart"
        " AND replaced IS NULL AND updates.time <= stages.time) WHERE after IS NOT NULL"
    )
    log.execute("UPDATE events SET direction = detail WHERE kind IN ('shift', 'spread')")
    # Of the rows that a doubt waited for, format 1 kept only the labels of their whole export.
    waiting = log.execute("SELECT id, unsettled FROM charts WHERE unsettled IS NOT NULL").fetchall()
    for chart, unsettled in waiting:
        for code, labels in json.loads(unsettled):
            log.executemany(
                "INSERT INTO set_aside (chart, state, event, place, label, cells)"
                " SELECT chart, 'open', id, '', ?, '[]' FROM events"
                " WHERE chart = ? AND kind = 'doubt' AND detail = ? AND state = 'open'",
                ((label, chart, code) for label in labels),
            )
    log.execute("UPDATE charts SET unsettled = NULL, memory = NULL")
