"""Subgroups with times stand in the order of those. One time and one name are one subgroup."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations, groupby, pairwise

import numpy as np

from mwspc.data.subgroups import Subgroups
from mwspc.diagnostics.repeats import SURPRISING
from mwspc.logbook import clocks, entries, periods, silence, times
from mwspc.logbook.arrivals import Arrival
from mwspc.logbook.book import Book, Series
from mwspc.logbook.entries import AFTER_ALL, BEFORE_ALL, Entry, lowest_place
from mwspc.logbook.intake import Part
from mwspc.logbook.likeness import Likeness
from mwspc.logbook.placing import counting
from mwspc.logbook.placing.slots import (
    TOO_EARLY,
    Bundle,
    Known,
    Placed,
    Slot,
    cells_in,
    give_places,
    known_beyond,
    references,
    slot_for,
)
from mwspc.logbook.times import FULL_TIME
from mwspc.messages import doubt

NEAR = np.timedelta64(26, "h")  # more than any two zones differ by
LOOKED_AT = 300  # subgroups of the reference
MANY = 5  # single values that differ from the log's
TO_COME = doubt(
    "date-to-come",
    "Some dates leap far into the future.",
    "Correct them, and send those rows again.",
)


class ByTime:
    def __init__(
        self,
        book: Book,
        series: Series,
        part: Part,
        arrivals: list[Arrival],
        likeness: Likeness,
        is_forced: bool,
    ) -> None:
        self._book, self._series, self._part = book, series, part
        self._likeness, self._is_forced = likeness, is_forced
        self._is_named = any(each.entry.label for each in arrivals) and not part.period
        arrivals = list(map(self._without_a_slip_in_its_label, arrivals))
        self._arrivals = sorted(((self._instant(a.entry), a) for a in arrivals), key=lambda p: p[0])
        self._at: dict[str, list[Slot]] = {}  # by their instants
        self._by_name: dict[str, list[tuple[str, Slot]]] = {}
        self._as_written: dict[tuple[str | None, str], Slot] = {}
        self._first_of_reference: Slot | None = None
        self._end_of_reference = BEFORE_ALL  # its last instant
        self.has_seen_the_start = False  # of the reference
        self._load()
        self._known_instants = sorted(self._at)
        self.bundles, self._instants = self._bundled()
        if not (self._end_of_reference or is_forced):
            self._end_of_reference = self._start_of_the_log()

    @property
    def slots(self) -> list[Slot]:
        return [slot for instant in sorted(self._at) for slot in self._at[instant]]

    def _instant(self, entry: Entry) -> str:
        return clocks.instant_of(self._series, entry.time or "")

    def _name(self, entry: Entry) -> str:
        return counting.name_beside_a_time(entry.label) if self._is_named else ""

    def _without_a_slip_in_its_label(self, arrival: Arrival) -> Arrival:
        """Where labels are mere dates, a few rows that spell theirs otherwise are no new lot."""
        entry, reference = arrival.entry, self._likeness.reference
        if not self._name(entry) or counting.name_beside_a_time(reference.label(-1)):
            return arrival
        is_a_slip = entry.label.isdecimal() or len(entry.cells) < reference.commonest_size
        is_a_date = any(time for (time,) in times.in_labels([entry.label], None))
        if is_a_slip and is_a_date:
            return replace(arrival, entry=replace(entry, label=entry.time or ""))
        return arrival

    def _start_of_the_log(self) -> str:
        """It stands in for the end of an undated reference, against rows from long before it."""
        first = self._book.log.execute(
            "SELECT min(place) FROM subgroups WHERE chart = ? AND replaced IS NULL",
            (self._series.id,),
        ).fetchone()[0]
        earlier = self._instants[: bisect_left(self._instants, (first or "")[: len(FULL_TIME)])]
        if earlier and times.seconds_of(first) - times.seconds_of(earlier[-1]) > silence.LEAP:
            return str(first[: len(FULL_TIME)])
        return BEFORE_ALL

    def _load(self) -> None:
        """All that the export could overlap, and the subgroup before that."""
        book, series, period = self._book, self._series, self._part.period
        start = str(np.datetime64(self._arrivals[0][0]) - NEAR)
        before = entries.latest(book.log, series.id, 2, start)
        place = before[0].place if len(before) == 2 else BEFORE_ALL
        known = [each for each in known_beyond(book, series, place) if each[0].time]
        if period:
            known = [(day, how) for entry, how in known for day in periods.days_of(entry)]
        for entry, standing in known:
            is_placed = entry.place and not period
            instant = entry.place[: len(FULL_TIME)] if is_placed else self._instant(entry)
            self._add(instant, (entry, standing))
        for number, (stage, groups) in enumerate(references(book, series)):
            if number or not place:
                self._add_reference(groups, is_the_first=stage is series.stages[0])

    def _add(self, instant: str, known: Known) -> Slot:
        entry, name = known[0], self._name(known[0])
        if (slot := self._slot_at(instant, name)) is None:
            slot = Slot(name, entry.label, entry.time)
            slots = self._at.setdefault(instant, [])
            # A reference is added last, but comes before all else of its time.
            is_fixed = known[1] == "reference"
            slots.insert(sum(s.is_reference for s in slots) if is_fixed else len(slots), slot)
            self._by_name.setdefault(name, []).append((instant, slot))
        slot.take(*known)
        self._as_written[entry.time, name] = slot
        return slot

    def _slot_at(self, instant: str, name: str) -> Slot | None:
        return next((slot for slot in self._at.get(instant, ()) if slot.name == name), None)

    def _add_reference(self, groups: Subgroups, is_the_first: bool) -> None:
        given = [arrival.entry for _, arrival in self._arrivals]
        own = clocks.dated_reference(self._book, self._series, groups, given)
        if own and is_the_first:
            self._end_of_reference = max(map(self._instant, own))
        if self._part.period:
            own = periods.days_among(entries.from_subgroups(groups), given, self._likeness)
        elif not own:
            own = self._like_an_undated(entries.from_subgroups(groups), given)
            if own and is_the_first:
                self._end_of_reference = self._instant(own[-1])
        for entry in own:
            instant = self._instant(entry)
            slot = self._slot_at(instant, self._name(entry))
            if is_the_first or slot is None or not slot.logged:
                slot = self._add(instant, (entry, "reference"))
                slot.ends_a_reference = entry is own[-1]
            if is_the_first and self._first_of_reference is None:
                self._first_of_reference = slot

    def _like_an_undated(self, reference: list[Entry], given: list[Entry]) -> list[Entry]:
        """The export's subgroups that have the values of the reference's, in their order."""
        in_order = self._likeness.in_order
        positions = {tuple(in_order(each.cells)): index for index, each in enumerate(reference)}
        best: list[Entry] = []
        for start, entry in enumerate(given):
            if (index := positions.get(tuple(in_order(entry.cells)))) is None:
                continue
            shift = min(start, index)
            pairs = list(zip(reference[index - shift :], given[start - shift :], strict=False))
            total = sum(self._likeness.evidence(old.cells, new.cells) for old, new in pairs)
            if total > SURPRISING + np.log(len(reference)):
                best = [replace(new, cells=old.cells) for old, new in pairs]
                break
        return best

    def _bundled(self) -> tuple[list[Bundle], list[str]]:
        bundles: dict[object, Bundle] = {}
        instants = []
        for index, (instant, arrival) in enumerate(self._arrivals):
            key: object = index
            if not self._part.joins_rows:
                # Another spelling of the same instant is the same rows again, and not further ones.
                key = (instant, self._name(arrival.entry), arrival.entry.time)
            if key not in bundles:
                instants.append(instant)
            bundles.setdefault(key, []).append(arrival)
        return list(bundles.values()), instants

    def placed(self) -> Iterator[Placed]:
        latest = max((i for i, s in self._at.items() if s[0].logged or s[0].fixed), default="")
        for index, (instant, bundle) in enumerate(zip(self._instants, self.bundles, strict=True)):
            name = self._name(bundle[0].entry)
            slot = self._twin(index)
            if slot is not None:
                self.has_seen_the_start |= slot is self._first_of_reference
            elif instant < self._end_of_reference and index not in self._history:
                yield Placed(TOO_EARLY)
                continue
            elif not self._is_forced and self._leaps(latest, instant):
                yield Placed(TO_COME)
                continue
            else:
                slot = slot_for(name, bundle, instant < self._end_of_reference)
                self._insert(instant, slot)
            latest = max(latest, instant)
            is_plain = slot.is_new or slot.cells == cells_in(bundle)
            yield Placed(slot, is_plain or self._whole_of(bundle) not in self._wholly_different)

    def _whole_of(self, bundle: Bundle) -> str:
        """Its period, or else the export."""
        return bundle[0].entry.label if self._part.period else ""

    @cached_property
    def _wholly_different(self) -> set[str]:
        """Where many values differ from the log's and none agrees, they are no corrections."""
        differing, agreeing = Counter[str](), set()
        for index, bundle in enumerate(self.bundles):
            slot = self._twin(index)
            if slot is None or slot.is_new or not slot.logged:
                continue
            if self._likeness.values(slot.cells) & self._likeness.values(cells_in(bundle)):
                agreeing.add(self._whole_of(bundle))
            else:
                differing[self._whole_of(bundle)] += 1
        fewest = 2 if self._part.period else MANY
        return {whole for whole, count in differing.items() if count >= fewest} - agreeing

    def _twin(self, index: int) -> Slot | None:
        instant, bundle = self._instants[index], self.bundles[index]
        name = self._name(bundle[0].entry)
        slot = self._as_written.get((bundle[0].entry.time, name)) or self._slot_at(instant, name)
        if slot is not None or not name or name not in self._by_name:
            return slot
        # A lot that runs past midnight takes a later date in an export that lacks its start.
        cells, before = cells_in(bundle), self._before(instant)
        if index == 0 and before is not None and before.name == name and self._part.joins_rows:
            is_a_part = len(cells) < len(before.cells) and self._likeness.holds(before.cells, cells)
            is_the_rest = len(before.cells) < self._room and (
                len(before.cells) + len(cells) - self._likeness.overlap(before.cells, cells)
                <= self._room
            )
            if is_a_part or is_the_rest:
                return before
        for own, slot in () if self._names_recur else self._by_name[name]:
            is_near = abs(np.datetime64(own) - np.datetime64(instant)) <= NEAR
            if is_near and self._likeness.evidence(slot.cells, cells) > SURPRISING:
                return slot
        return None

    @property
    def _reference(self) -> Subgroups:
        return self._likeness.reference

    @cached_property
    def _room(self) -> int:
        return int((self._reference.sizes + self._reference.missing).max())

    @cached_property
    def _names_recur(self) -> bool:
        """As those of shifts do, or of samples that are numbered within each day."""
        names = list(map(counting.name_beside_a_time, self._reference.labels))
        return 2 * len(set(names)) <= len(names)

    @cached_property
    def _usual_order(self) -> set[tuple[str, str]]:
        """The pairs of such names in which one always comes first, as early does before night."""
        pairs: set[tuple[str, str]] = set()
        own = entries.from_subgroups(self._reference)[-LOOKED_AT:] if self._names_recur else []
        for _, of_one_time in groupby(own, lambda each: each.time):
            pairs.update(combinations(dict.fromkeys(map(self._name, of_one_time)), 2))
        return {pair for pair in pairs if pair[::-1] not in pairs}

    def _before(self, instant: str) -> Slot | None:
        """The last that the chart knew of an earlier time."""
        index = bisect_left(self._known_instants, instant)
        return self._at[self._known_instants[index - 1]][-1] if index else None

    def _insert(self, instant: str, slot: Slot) -> None:
        """Those of one time stand as they came, unless their names show another order."""
        slots = self._at.setdefault(instant, [])
        position = len(slots)
        for index, later in enumerate(slots):
            earlier = slots[index - 1] if index else self._before(instant)
            if not later.is_reference and (slot.name, later.name) in self._usual_order:
                position = index
                break
            if later.is_reference or not counting.counts_on(slot.name, later.name):
                continue
            begins_anew = not index and not (
                earlier and counting.counts_on(earlier.name, later.name)
            )
            if begins_anew or (earlier and counting.counts_on(earlier.name, slot.name)):
                position = index
        slots.insert(position, slot)

    def _leaps(self, latest: str, instant: str) -> bool:
        """Into the future, and far beyond the chart's last: a slip in the year."""
        if instant <= self._tomorrow or not latest:
            return False
        return self._rhythm.is_a_leap(times.seconds_of(instant) - times.seconds_of(latest))

    @cached_property
    def _tomorrow(self) -> str:
        return silence.latest_possible()

    @cached_property
    def _rhythm(self) -> silence.Rhythm:
        return silence.rhythm_of(self._book, self._series, True, 0)

    @cached_property
    def _history(self) -> set[int]:
        """The bundles that lead up to the reference, in the first export to reach back so far.

        Any other rows from before its end more likely have a wrong date.
        """
        twins = [self._twin(index) for index in range(len(self.bundles))]
        own = [index for index, slot in enumerate(twins) if slot and slot.is_reference]
        if self._series.has_history or not own:
            return set()
        early = [
            index
            for index, slot in enumerate(twins[: own[-1]])
            if slot is None and self._instants[index] < self._end_of_reference
        ]
        # If the export is otherwise in order, they must stand where their dates would.
        rows = [min(min(each.rows, default=0) for each in bundle) for bundle in self.bundles]
        steps = np.diff([row for index, row in enumerate(rows) if twins[index] or index > own[-1]])
        for way in (1, -1):
            if (way * steps >= 0).all():
                early = [i for i in early if way * rows[i] < way * rows[own[-1]]]
                break
        # Nor may a pause follow them that is longer than they, or the reference, have lasted.
        moments = [times.seconds_of(self._instants[i]) for i in (*early, own[0])]
        lasted = times.seconds_of(self._end_of_reference) - moments[-1]
        first = 0
        for index, (moment, following) in enumerate(pairwise(moments), 1):
            if following - moment > max(moment - moments[0], lasted, self._rhythm.usual or 0):
                first = index
        return set(early[first:])

    def give_places(self, wanted: set[Slot]) -> None:
        for instant, slots in self._at.items():
            if not wanted.isdisjoint(slots):
                give_places(slots, lowest_place(instant), instant + AFTER_ALL, wanted)
