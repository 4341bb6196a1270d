"""A subgroup as the log holds it, and its place in the order of a chart's subgroups.

A place is a text that sorts as the subgroups do. It begins with a *rank*: the time, if there is
one, and then the numbers in the label, if those count up. A counter follows, which puts subgroups
of one rank in the order of their arrival.
"""

import re
import sqlite3
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mwspc.data.measure import Measure
from mwspc.data.subgroups import Subgroups
from mwspc.logbook.database import decoded, encoded, storable
from mwspc.readers.cells.dates import looks_like_date

Cells = list[float | None]  # None is a missing value
Order = Literal["time", "label", "none"]  # what tells the subgroups apart, at best
BEFORE_ALL, AFTER_ALL = "", "~"  # places
FULL_TIME = "0000-01-01T00:00:00.000"
COLUMNS = "id, place, label, time, cells, days"


@dataclass(frozen=True)
class Entry:
    label: str
    time: str | None  # in ISO form, no longer than it need be
    cells: Cells
    days: dict[str, int] | None = None  # of a period: how many of the cells each day gave, in turn
    place: str = BEFORE_ALL
    id: int | None = None

    @property
    def in_words(self) -> str:
        """Its label, and its date if that is beside it."""
        is_beside = self.time and not self.days and not looks_like_date(self.label)
        return f"{self.label} ({str(self.time)[:10]})" if is_beside else self.label

    @property
    def rank(self) -> str:
        return self.place.rpartition(" ")[0]

    @property
    def count(self) -> int:
        return int(self.place.rpartition(" ")[2])


def name_in(label: str) -> str:
    """Nothing, if it only spells out a date, which may be written in several ways."""
    return "" if looks_like_date(label) else label


def values_in(cells: Cells) -> Counter[float]:
    return Counter(cell for cell in cells if cell is not None)


def rank_of(time: str | None, label: str, numbered: bool) -> str:
    """Each number is led by its length, so that 9 comes before 10."""
    numbers = [each.lstrip("0") for each in re.findall("[0-9]+", label)] if numbered else []
    return ".".join([time_in_full(time) if time else "", *(f"{len(n):02}{n}" for n in numbers)])


def time_in_full(time: str) -> str:
    return (time + FULL_TIME[len(time) :])[: len(FULL_TIME)]


def place_of(rank: str, count: int) -> str:
    return f"{rank} {count:08}"


def from_subgroups(groups: Subgroups) -> list[Entry]:
    """With times only if all have one."""
    is_dated = groups.times is not None and not np.isnat(groups.times).any()
    times = [None] * len(groups)
    if is_dated and groups.times is not None:
        times = np.datetime_as_string(groups.times, "auto").tolist()
    values = groups.values.tolist()
    columns = (each.tolist() for each in (groups.starts, groups.sizes, groups.missing))
    return [
        Entry(storable(label), time, values[start : start + size] + [None] * missing)
        for label, time, start, size, missing in zip(groups.labels, times, *columns, strict=True)
    ]


def as_subgroups(entries: Sequence[Entry], measure: Measure) -> Subgroups:
    cells = np.array([cell for each in entries for cell in each.cells], float)
    counts = np.array([len(each.cells) for each in entries], np.int64)
    found = Subgroups.of(cells, counts)
    is_dated = bool(entries) and entries[0].time is not None
    times = np.array([each.time for each in entries], "datetime64") if is_dated else None
    labels = [each.label for each in entries]
    return Subgroups(found.values, found.sizes, found.missing, labels, 1, times, None, measure)


def between(log: sqlite3.Connection, chart: int, after: str, last: str = AFTER_ALL) -> list[Entry]:
    """Those in force, from beyond one place up to another."""
    rows = log.execute(
        f"SELECT {COLUMNS} FROM subgroups WHERE chart = ? AND replaced IS NULL"
        " AND place > ? AND place <= ? ORDER BY place",
        (chart, after, last),
    )
    return list(map(_entry, rows))


def last_before(log: sqlite3.Connection, chart: int, place: str = AFTER_ALL) -> Entry | None:
    row = log.execute(
        f"SELECT {COLUMNS} FROM subgroups WHERE chart = ? AND replaced IS NULL"
        " AND place < ? ORDER BY place DESC LIMIT 1",
        (chart, place),
    ).fetchone()
    return None if row is None else _entry(row)


def out_of_force(log: sqlite3.Connection, chart: int) -> list[Entry]:
    """Those that were replaced or made void."""
    found = f"SELECT {COLUMNS} FROM subgroups WHERE chart = ? AND replaced IS NOT NULL"
    return list(map(_entry, log.execute(found, (chart,))))


def store(
    log: sqlite3.Connection, chart: int, update: int, new: Iterable[Entry], old: Iterable[Entry]
) -> None:
    """The `old` ones stay on record, as replaced."""
    log.executemany("UPDATE subgroups SET replaced = ? WHERE id = ?", ((update, e.id) for e in old))
    log.executemany(
        "INSERT INTO subgroups (chart, place, label, time, cells, days, received)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        ((chart, e.place, e.label, e.time, encoded(e.cells), encoded(e.days), update) for e in new),
    )


def _entry(row: sqlite3.Row) -> Entry:
    number, place, label, time, cells, days = row
    return Entry(label, time, decoded(cells), decoded(days), place, number)
