"""Without labels, only the values can show which rows have come before.

The export is slid along all that the chart knows, and lies where the two agree beyond what chance
explains, by a sequential probability ratio test. Whatever reaches past the end is new.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate

import numpy as np

from mwspc.core.messages import doubt
from mwspc.core.types import Floats
from mwspc.findings.repeats import SURPRISING
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.log.entries import AFTER_ALL, BEFORE_ALL, LoggedCells, lowest_place
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.likeness import MISMATCH, NOTABLE, RARELY_OLD, Likeness
from mwspc.monitor.placing.sequence import slots_in_order
from mwspc.monitor.placing.slots import TOO_EARLY, Bundle, Placed, Slot, give_places, slot_for

FEWEST = 3  # values; fewer would often equal those of an earlier export by chance
LOOKED_AT = 500  # cells, at the end of an overlap
HOPELESS = -2.5 * MISMATCH
IF_SENT_BEFORE = math.log(25)  # less evidence will do for an export that is known to be old

TOO_FEW = doubt(
    "unlike-labels",
    "So few values cannot be told from earlier ones without a date or a label.",
    "Send them again among more, or with {remedy} if they are new.",
    remedy={"replace": True},
)
OUT_OF_STEP = doubt(
    "unlike-labels",
    "Among values that were sent before there are new ones, and without a date or a label nothing"
    " shows where they belong.",
    "Send them again after the latest.",
)


class Overlap:
    """Where an export lies among a chart's slots: its cell i is their cell i + `offset`."""

    def __init__(
        self, slots: list[Slot], arrivals: list[Arrival], likeness: Likeness, was_sent: bool
    ) -> None:
        def as_array(parts: list[LoggedCells]) -> Floats:
            cells = np.array([cell for own in parts for cell in own], float)
            with np.errstate(all="ignore"):
                return cells.round(likeness.decimals)

        parts = [slot.cells for slot in slots]
        self.starts = [0, *accumulate(map(len, parts))]  # of the slots, and then their end
        self.known = as_array(parts)
        self.given = as_array([each.entry.cells for each in arrivals])
        self.offset = _offset(self.known, self.given, likeness.chance_of_a_tie, was_sent)

    def slot_at(self, position: int) -> int:
        return bisect_right(self.starts, position) - 1

    def agrees(self, start: int, end: int) -> bool:
        """Whether these cells of the export are those that they lie on, where both have a value."""
        offset = self.offset or 0
        start, end = max(start, 0, -offset), min(end, len(self.given), len(self.known) - offset)
        if start >= end:
            return True
        given, known = self.given[start:end], self.known[start + offset : end + offset]
        both = ~np.isnan(given) & ~np.isnan(known)
        # In a reference, or in a row of a table, a blank stands last wherever it was.
        fewer, more = sorted((set(e[~np.isnan(e)].tolist()) for e in (given, known)), key=len)
        return bool((given == known)[both].all()) or fewer <= more

    def first_run(self, slots: list[Slot], size: int) -> int:
        """How many cells to put in the first run, so that the others begin where the log's do."""
        if self.offset is None:
            return 0
        index = self.slot_at(min(len(self.known), len(self.given) + self.offset) - 1)
        is_whole = slots[index].fixed is not None and index == len(slots) - 1
        if is_whole:
            # That slot can take no more cells, so a run begins at its end and not at its start.
            index += 1
        return (self.starts[index] - self.offset) % size


def _offset(known: Floats, given: Floats, tie: float, was_sent: bool) -> int | None:
    """Each overlap is tested from its end backwards, since an earlier row may have been deleted."""
    if not (len(known) and len(given)):
        return None
    _, codes, counts = np.unique(known, return_inverse=True, return_counts=True)
    surprises = -np.log(np.maximum((counts[codes] - 1) / len(known), tie))
    surprises[1:][known[1:] == known[:-1]] = 0  # a stuck gauge is no surprise

    offsets = np.arange(1 - len(given), len(known))
    ends = np.minimum(offsets + len(given), len(known))
    # Of the overlaps that reach the end, short ones are the likeliest to be there.
    needed = SURPRISING + np.log(ends - np.maximum(offsets, 0))
    needed[ends < len(known)] = SURPRISING + math.log(len(known)) + (0 if was_sent else RARELY_OLD)
    needed -= IF_SENT_BEFORE if was_sent else 0
    total, best, alive = np.zeros(len(offsets)), np.zeros(len(offsets)), np.arange(len(offsets))
    for back in range(1, LOOKED_AT + 1):
        alive = alive[(ends[alive] - back >= np.maximum(offsets[alive], 0))]
        if not len(alive := alive[total[alive] > HOPELESS]):
            break
        positions = ends[alive] - back
        old, new = known[positions], given[positions - offsets[alive]]
        gain = np.where(old == new, surprises[positions], -MISMATCH)
        total[alive] += np.where(np.isnan(old) | np.isnan(new), 0, gain)
        best[alive] = np.maximum(best[alive], total[alive])
    margins = best - needed
    return int(offsets[margins.argmax()]) if margins.max() > 0 else None


class ByValues:
    def __init__(
        self,
        book: Logbook,
        series: Series,
        arrivals: list[Arrival],
        likeness: Likeness,
        was_sent: bool,
        is_forced: bool,
    ) -> None:
        self.bundles: list[Bundle] = [[each] for each in arrivals]
        self.slots = slots_in_order(book, series, BEFORE_ALL, False)
        self._overlap = Overlap(self.slots, arrivals, likeness, was_sent)
        self._likeness, self._has_history, self._is_forced = likeness, series.has_history, is_forced
        offset = self._overlap.offset
        could_be_old = len(self._overlap.given) < FEWEST or (was_sent and bool(series.latest))
        self._is_unclear = offset is None and could_be_old and not is_forced
        self.has_seen_the_start = offset is not None and offset <= 0  # of the reference

    def placed(self) -> Iterator[Placed]:
        overlap, history, start = self._overlap, list[Slot](), 0
        numbers = (s.label for s in reversed(self.slots) if s.place and s.label.isdecimal())
        number = int(next(numbers, 0))
        for bundle in self.bundles:
            size = len(bundle[0].entry.cells)
            position = math.inf if overlap.offset is None else start + overlap.offset
            if self._is_unclear:
                yield Placed(TOO_FEW)
            elif position >= len(overlap.known):
                self.slots.append(slot_for("", bundle))
                number += 1
                self.slots[-1].label = str(number)
                yield Placed(self.slots[-1])
            elif position + size <= 0 and not self._has_history:
                history.append(slot_for("", bundle, is_history=True))
                yield Placed(history[-1])
            else:
                yield self._among_the_known(bundle, start, int(position))
            start += size
        self.slots[:0] = history

    def _among_the_known(self, bundle: Bundle, start: int, position: int) -> Placed:
        overlap, cells = self._overlap, bundle[0].entry.cells
        end, index = start + len(cells), overlap.slot_at(max(position, 0))
        slot, is_last = self.slots[index], index == len(overlap.starts) - 2
        lies_within = position >= 0 and (
            is_last or position + len(cells) <= overlap.starts[index + 1]
        )
        known = slot.cells
        has_values = known.count(None) < len(known)
        can_be_compared = lies_within and has_values
        if can_be_compared and (known == cells or overlap.agrees(start, end)):
            return Placed(slot)

        # If rows were added or deleted, or the runs were cut otherwise, it lies on other subgroups.
        values = self._likeness.in_order(cells)
        is_known = bool(values) and not bundle[0].flaw and self._values.issuperset(values)
        surprise = self._likeness.surprise(cells, cells) - len(values) * math.log(
            len(overlap.known)
        )
        has_its_neighbours = overlap.agrees(start - 1, start) and overlap.agrees(end, end + 1)
        is_there = lies_within and (has_its_neighbours or self._is_forced)
        if is_known and (not is_there or surprise > NOTABLE):
            return Placed(Slot("", "", None, fixed=cells))
        if is_there:
            return Placed(slot)
        return Placed(TOO_EARLY if position < 0 else OUT_OF_STEP)

    @cached_property
    def _values(self) -> set[float]:
        """All that need not come again."""
        earlier = (slot for slot in self.slots if not slot.is_new)
        taken = (slot for slot in earlier if slot.logged or slot.fixed or slot.void)
        return {value for slot in taken for value in self._likeness.in_order(slot.cells)}

    def give_places(self, wanted: set[Slot]) -> None:
        give_places(self.slots, lowest_place(), AFTER_ALL, wanted)
