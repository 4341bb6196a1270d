"""How many cells a chart's subgroups usually have, which shows whether one is complete."""

import math
from collections import Counter
from itertools import groupby
from statistics import median
from typing import NamedTuple

from mwspc.monitor.exports.intake import Part
from mwspc.monitor.log import entries
from mwspc.monitor.log.entries import Entry, cells_of
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing import periods
from mwspc.monitor.placing.slots import references

RECENT, FEWEST = 12, 3  # logged subgroups that outweigh the reference; and days that show a size
MOSTLY = 0.8  # of them must have one size, for it to be fixed


class Sizes(NamedTuple):
    room: float  # the most cells under one label and time, or in one day of a period
    usual: float  # their median
    is_fixed: bool  # whether nearly all have just so many


def usual_sizes(book: Logbook, series: Series, part: Part) -> Sizes:
    reference = entries.from_subgroups(next(references(book, series))[1])
    recent = entries.latest(book.log, series.id, RECENT + 1)
    if part.period:
        days = [day for each in recent for day in periods.days_of(each)][-RECENT - 1 : -1]
        most = max(len(each.cells) for each in reference)
        if len(days) < FEWEST:
            return Sizes(math.ceil(most / periods.LENGTHS[part.period]), math.inf, False)
        return _of([len(each.cells) for each in days], most)

    usual, latest = (_under_each_label(found, part) for found in (reference, recent))
    if len(usual) < len(reference) or len(latest) < len(recent):
        return _of(usual, math.inf)  # several subgroups share a label
    if part.size:
        return Sizes(part.size, part.size, True)
    latest = latest[:-1]  # which may be filling up
    # A flat reference of single values shows no size at all.
    shown = latest if len(latest) == RECENT or (latest and max(usual) == 1) else usual
    return _of(shown, max(usual + latest))


def _of(sizes: list[int], room: float) -> Sizes:
    """The `room` holds only if the sizes vary."""
    size, count = Counter(sizes).most_common(1)[0]
    if count >= MOSTLY * len(sizes):
        return Sizes(size, size, True)
    return Sizes(room, median(sizes), False)


def _under_each_label(found: list[Entry], part: Part) -> list[int]:
    """The counts of cells. Where the data have dates alone, labels merely number the subgroups."""
    if part.joins_rows:
        return [len(each.cells) for each in found]
    is_labelled = any(each.entry.label for each in part.arrivals)
    runs = groupby(found, lambda e: (e.time, e.label if is_labelled or not e.time else ""))
    return [len(cells_of(run)) for _, run in runs]
