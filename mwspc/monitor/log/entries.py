"""A subgroup as the log holds it, and its place in the order of a chart's subgroups.

A place is a text that sorts as the subgroups do. It begins with the time, if there is one, and ends
with a counter. There is always room for another place between two, so none ever has to move.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mwspc.core.measure import Measure
from mwspc.core.subgroups import Subgroups
from mwspc.monitor.log import times
from mwspc.monitor.log.database import decoded, encoded, storable
from mwspc.reading.cells.dates import looks_like_date

LoggedCells = list[float | None]  # None is a missing value
Order = Literal["time", "label", "none"]  # what tells the subgroups apart, at best
BEFORE_ALL, AFTER_ALL = "", "~"  # places
COUNTER = 8  # digits
COLUMNS = "id, place, label, time, cells, days"


@dataclass(frozen=True, slots=True)
class Entry:
    label: str  # empty, until it is logged, if the data have none
    time: str | None  # see times.py
    cells: LoggedCells
    days: dict[str, int] | None = None  # of a period: how many of the cells each day gave, in turn
    place: str = BEFORE_ALL
    id: int | None = None

    @property
    def in_words(self) -> str:
        """Its label, and its date if that is beside it."""
        if not self.label:
            return self.time or ""
        is_beside = self.time and not self.days and not looks_like_date(self.label)
        return f"{self.label} ({str(self.time)[:10]})" if is_beside else self.label


def order_of(found: Sequence[Entry]) -> Order:
    if all(each.time for each in found):
        return "time"
    return "label" if any(each.label for each in found) else "none"


def cells_of(found: Iterable[Entry]) -> LoggedCells:
    return [cell for each in found for cell in each.cells]


def lowest_place(instant: str = "") -> str:
    """Just before all the places of a time, or of a chart that has no times."""
    return f"{instant} {0:0{COUNTER}}"


def place_between(low: str, high: str) -> str:
    """By counting on if there is room, and otherwise by a further counter after the lower one."""
    following = f"{low[:-COUNTER]}{int(low[-COUNTER:]) + 1:0{COUNTER}}"
    if following < high:
        return following
    above = high.removeprefix(f"{low}+")[:COUNTER] if high.startswith(f"{low}+") else None
    return f"{low}+{10**COUNTER // 2 if above is None else int(above) - 1:0{COUNTER}}"


def from_subgroups(groups: Subgroups) -> list[Entry]:
    labels = [""] * len(groups) if groups.names is None else map(storable, groups.names)
    when: list[str | None] = [None] * len(groups)
    if groups.times is not None:
        when = times.as_texts(groups.times, groups.offsets)
    values = groups.values.tolist()
    columns = (each.tolist() for each in (groups.starts, groups.sizes, groups.missing))
    return [
        Entry(label, time, values[start : start + size] + [None] * missing)
        for label, time, start, size, missing in zip(labels, when, *columns, strict=True)
    ]


def as_subgroups(entries: Sequence[Entry], measure: Measure) -> Subgroups:
    """With their times as they were written."""
    counts = np.array([len(each.cells) for each in entries], np.int64)
    found = Subgroups.of(np.array(cells_of(entries), float), counts)
    when = None
    if any(each.time for each in entries):
        when = np.array([times.as_written(each.time or "NaT") for each in entries], "datetime64")
    labels = [each.label for each in entries]
    names = labels if any(labels) or not labels else None
    return Subgroups(found.values, found.sizes, found.missing, names, 1, when, None, measure)


def between(log: sqlite3.Connection, chart: int, after: str, last: str = AFTER_ALL) -> list[Entry]:
    """Those in force, from beyond one place up to another."""
    rows = log.execute(
        f"SELECT {COLUMNS} FROM subgroups WHERE chart = ? AND replaced IS NULL"
        " AND place > ? AND place <= ? ORDER BY place",
        (chart, after, last),
    )
    return list(map(from_row, rows))


def latest(log: sqlite3.Connection, chart: int, count: int, before: str = AFTER_ALL) -> list[Entry]:
    """So many of those in force, in their order."""
    rows = log.execute(
        f"SELECT {COLUMNS} FROM subgroups WHERE chart = ? AND replaced IS NULL"
        " AND place < ? ORDER BY place DESC LIMIT ?",
        (chart, before, count),
    )
    return list(map(from_row, rows))[::-1]


def last_before(log: sqlite3.Connection, chart: int, place: str = AFTER_ALL) -> Entry | None:
    return next(iter(latest(log, chart, 1, place)), None)


def out_of_force(log: sqlite3.Connection, chart: int, after: str) -> list[tuple[Entry, bool]]:
    """Each with whether it was made void, and not just replaced."""
    rows = log.execute(
        f"SELECT {COLUMNS}, (SELECT digest = '' FROM updates WHERE id = replaced)"
        " FROM subgroups WHERE chart = ? AND replaced IS NOT NULL AND place > ?",
        (chart, after),
    )
    return [(from_row(row[:-1]), bool(row[-1])) for row in rows]


def store(
    log: sqlite3.Connection, chart: int, update: int, new: Iterable[Entry], old: Iterable[Entry]
) -> None:
    """The `old` ones stay on record, as replaced."""
    log.executemany("UPDATE subgroups SET replaced = ? WHERE id = ?", ((update, e.id) for e in old))
    with_cells = ((each, encoded(each.cells) or "") for each in new)
    log.executemany(
        "INSERT INTO subgroups (chart, place, label, time, cells, days, received, checksum)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (
            (chart, e.place, e.label, e.time, cells, encoded(e.days), update, crc(e.label, cells))
            for e, cells in with_cells
        ),
    )


def crc(label: str, cells: str) -> int:
    """SQLite's own checks cannot see a flipped bit in a value."""
    return zlib.crc32(f"{label}\n{cells}".encode())


def from_row(row: Sequence[Any] | sqlite3.Row) -> Entry:
    number, place, label, time, cells, days = row
    return Entry(label, time, decoded(cells), decoded(days), place, number)
