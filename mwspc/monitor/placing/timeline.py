"""The slots of a dated chart that an export could overlap, by their instants and their names."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.findings.repeats import SURPRISING
from mwspc.monitor.log import clocks, entries
from mwspc.monitor.log.entries import BEFORE_ALL, Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.log.times import FULL_TIME
from mwspc.monitor.placing import counting, periods
from mwspc.monitor.placing.likeness import Likeness
from mwspc.monitor.placing.slots import Slot, Standing, known_beyond, references

NEAR = np.timedelta64(26, "h")  # more than any two zones differ by


class DatedSlots:
    """The `given` subgroups are the export's. If they are days of periods, so are the slots."""

    def __init__(
        self, book: Logbook, series: Series, given: list[Entry], are_days: bool, likeness: Likeness
    ) -> None:
        self._book, self._series, self._likeness = book, series, likeness
        self._are_days = are_days
        self._is_named = any(each.label for each in given) and not are_days
        self.at: dict[str, list[Slot]] = {}  # in their order, by their instants
        self.by_name: dict[str, list[tuple[str, Slot]]] = {}  # the known ones, with their instants
        self._exactly: dict[tuple[str, str], Slot] = {}  # by an instant and a name
        self._as_written: dict[tuple[str | None, str], Slot] = {}  # which depends on no zone
        self._known_instants: list[str] = []
        self.first_of_reference: Slot | None = None
        self.end_of_reference = BEFORE_ALL  # its last instant, if the export may reach back to it

    def instant_of(self, entry: Entry) -> str:
        return clocks.instant_of(self._series, entry.time or "")

    def name_of(self, entry: Entry) -> str:
        return counting.name_beside_a_time(entry.label) if self._is_named else ""

    def find(self, instant: str, entry: Entry) -> Slot | None:
        name = self.name_of(entry)
        return self._as_written.get((entry.time, name)) or self._exactly.get((instant, name))

    def insert(self, instant: str, slot: Slot, position: int) -> None:
        self.at.setdefault(instant, []).insert(position, slot)
        self._exactly[instant, slot.name] = slot

    def before(self, instant: str) -> Slot | None:
        """The last that the chart knew of an earlier time."""
        index = bisect_left(self._known_instants, instant)
        return self.at[self._known_instants[index - 1]][-1] if index else None

    def load(self, given: list[Entry]) -> None:
        """From a little before the first of these, which are in order."""
        book, series = self._book, self._series
        start = str(np.datetime64(self.instant_of(given[0])) - NEAR)
        before = entries.latest(book.log, series.id, 2, start)
        place = before[0].place if len(before) == 2 else BEFORE_ALL
        first, *later = (groups for _, groups in references(book, series))
        if not place:
            self._add_the_first_reference(first, given)
        for entry, standing in known_beyond(book, series, place):
            if entry.time is None:
                continue  # it is void, and from before the chart had times
            for each in periods.days_of(entry) if self._are_days else [entry]:
                self._add(each, standing)
        for groups in later:
            own = self._as_in_the_export(groups, given)
            unlogged = [e for e in own if not (slot := self._slot_of(e)) or not slot.logged]
            for entry in unlogged:
                self._add(entry, "reference").ends_a_reference = entry is own[-1]
        self._known_instants = sorted(self.at)

    def _slot_of(self, entry: Entry) -> Slot | None:
        return self._exactly.get((self.instant_of(entry), self.name_of(entry)))

    def _add(self, entry: Entry, standing: Standing) -> Slot:
        is_placed, name = entry.place and not self._are_days, self.name_of(entry)
        instant = entry.place[: len(FULL_TIME)] if is_placed else self.instant_of(entry)
        if (slot := self._exactly.get((instant, name))) is None:
            slot = Slot(name, entry.label, entry.time)
            self.insert(instant, slot, len(self.at.get(instant, ())))
            self.by_name.setdefault(name, []).append((instant, slot))
        slot.take(entry, standing)
        self._as_written[entry.time, name] = slot
        return slot

    def _add_the_first_reference(self, groups: Subgroups, given: list[Entry]) -> None:
        own = self._as_in_the_export(groups, given)
        slots = [self._add(entry, "reference") for entry in own]
        if slots:
            self.first_of_reference, slots[-1].ends_a_reference = slots[0], True
        if self._are_days:  # the later days of its last period are new
            own = clocks.dated_reference(self._book, self._series, groups, given)
        self.end_of_reference = max(map(self.instant_of, own), default=BEFORE_ALL)

    def _as_in_the_export(self, groups: Subgroups, given: list[Entry]) -> list[Entry]:
        """A reference's subgroups with their times. Where it lacks those, the export shows them."""
        if self._are_days:
            return periods.days_among(entries.from_subgroups(groups), given, self._likeness)
        dated = clocks.dated_reference(self._book, self._series, groups, given)
        return dated or self._with_its_values(entries.from_subgroups(groups), given)

    def _with_its_values(self, reference: list[Entry], given: list[Entry]) -> list[Entry]:
        in_order, evidence = self._likeness.in_order, self._likeness.evidence
        positions = {tuple(in_order(each.cells)): index for index, each in enumerate(reference)}
        for start, entry in enumerate(given):
            if (index := positions.get(tuple(in_order(entry.cells)))) is None:
                continue
            shift = min(start, index)
            ours = given[start - shift : start - index + len(reference)]
            pairs = list(zip(reference[index - shift :], ours, strict=False))
            total = sum(evidence(old.cells, new.cells) for old, new in pairs)
            if total > SURPRISING + math.log(len(reference)):
                return [replace(new, cells=old.cells) for old, new in pairs]
        return []
