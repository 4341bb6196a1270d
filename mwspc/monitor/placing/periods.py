"""A period is logged as one subgroup, but is merged by its days, which may come one at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mwspc.monitor.log import times
from mwspc.monitor.log.entries import AFTER_ALL, Entry, cells_of, lowest_place, place_between
from mwspc.monitor.placing.likeness import Likeness
from mwspc.reading.grouping import time_order

LENGTHS = {"day": 1, "week": 7, "month": 31, "quarter": 92, "year": 366}  # at most, in days


def days_of(entry: Entry) -> Iterator[Entry]:
    """Each has the label, the place and the id of its period. A day that was set aside is one."""
    start = 0
    for day, count in (entry.days or {entry.time or "": len(entry.cells)}).items():
        yield replace(entry, time=day, cells=entry.cells[start : start + count], days=None)
        start += count


def days_among(reference: list[Entry], days: Sequence[Entry], likeness: Likeness) -> list[Entry]:
    """Those whose values a reference has. It does not say which days its periods had."""
    left, found = {each.label: each.cells for each in reference}, []
    for day in days:
        if day.label in left and likeness.holds(left[day.label], day.cells):
            left[day.label] = likeness.without(left[day.label], day.cells)
            found.append(day)
    return found


def whole(days: list[Entry], period: str, old: Entry | None) -> Entry:
    """From its days in order. It takes the place of the `old` version, if there is one."""
    first = np.array([days[0].time], "datetime64[D]")
    start = str(np.datetime_as_string(time_order.in_periods(first, period)[1])[0])
    instant = times.in_full(start)
    place = old.place if old else place_between(lowest_place(instant), instant + AFTER_ALL)
    counts = {day.time or "": len(day.cells) for day in days}
    return Entry(days[0].label, start, cells_of(days), counts, place)
