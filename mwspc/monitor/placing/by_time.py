"""Subgroups with times stand in the order of those. One time and one name are one subgroup."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations, groupby, pairwise

import numpy as np

from mwspc.core.messages import doubt
from mwspc.findings.repeats import SURPRISING
from mwspc.monitor.alerts import silence
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.exports.intake import Part
from mwspc.monitor.log import entries, times
from mwspc.monitor.log.entries import AFTER_ALL, BEFORE_ALL, lowest_place
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.log.times import FULL_TIME
from mwspc.monitor.placing import counting
from mwspc.monitor.placing.likeness import Likeness
from mwspc.monitor.placing.slots import (
    TOO_EARLY,
    Bundle,
    Placed,
    Slot,
    cells_in,
    give_places,
    slot_for,
)
from mwspc.monitor.placing.timeline import NEAR, DatedSlots

LOOKED_AT = 300  # subgroups
MANY = 5  # single values that differ from the log's
TO_COME = doubt(
    "date-to-come",
    "Some dates leap far into the future.",
    "Correct them, and send those rows again.",
)


class ByTime:
    def __init__(
        self,
        book: Logbook,
        series: Series,
        part: Part,
        arrivals: list[Arrival],
        likeness: Likeness,
        is_forced: bool,
    ) -> None:
        self._book, self._series, self._part = book, series, part
        self._likeness, self._is_forced = likeness, is_forced
        self._reference = likeness.reference
        line = DatedSlots(book, series, [a.entry for a in arrivals], bool(part.period), likeness)
        self._line = line
        arrivals = list(map(self._without_a_slip_in_its_label, arrivals))
        timed = sorted(((line.instant_of(a.entry), a) for a in arrivals), key=lambda pair: pair[0])
        line.load([arrival.entry for _, arrival in timed])
        self.bundles, self._instants = self._bundled(timed)
        self._earliest = line.end_of_reference  # instant that a new subgroup may have
        if not (self._earliest or is_forced):
            self._earliest = self._start_of_the_log()
        self.has_seen_the_start = False  # of the reference

    @property
    def slots(self) -> list[Slot]:
        return [slot for instant in sorted(self._line.at) for slot in self._line.at[instant]]

    def _without_a_slip_in_its_label(self, arrival: Arrival) -> Arrival:
        """Where labels are mere dates, a few rows that spell theirs otherwise are no new lot."""
        entry, reference = arrival.entry, self._reference
        if not self._line.name_of(entry) or counting.name_beside_a_time(reference.label(-1)):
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

    def _bundled(self, timed: list[tuple[str, Arrival]]) -> tuple[list[Bundle], list[str]]:
        bundles: dict[object, Bundle] = {}
        instants = []
        for index, (instant, arrival) in enumerate(timed):
            key: object = index
            if not self._part.joins_rows:
                # Another spelling of the same instant is the same rows again, and not further ones.
                key = (instant, self._line.name_of(arrival.entry), arrival.entry.time)
            if key not in bundles:
                instants.append(instant)
            bundles.setdefault(key, []).append(arrival)
        return list(bundles.values()), instants

    def placed(self) -> Iterator[Placed]:
        latest = max((i for i, s in self._line.at.items() if s[0].logged or s[0].fixed), default="")
        for index, (instant, bundle) in enumerate(zip(self._instants, self.bundles, strict=True)):
            name = self._line.name_of(bundle[0].entry)
            slot = self._twin(index)
            if slot is not None:
                self.has_seen_the_start |= slot is self._line.first_of_reference
            elif instant < self._earliest and index not in self._history:
                yield Placed(TOO_EARLY)
                continue
            elif not self._is_forced and self._leaps(latest, instant):
                yield Placed(TO_COME)
                continue
            else:
                slot = slot_for(name, bundle, instant < self._earliest)
                self._line.insert(instant, slot, self._position(instant, name))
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
        name = self._line.name_of(bundle[0].entry)
        slot = self._line.find(instant, bundle[0].entry)
        if slot is not None or not name or name not in self._line.by_name:
            return slot
        # A lot that runs past midnight takes a later date in an export that lacks its start.
        cells, before = cells_in(bundle), self._line.before(instant)
        if index == 0 and before is not None and before.name == name and self._part.joins_rows:
            is_a_part = len(cells) < len(before.cells) and self._likeness.holds(before.cells, cells)
            is_the_rest = len(before.cells) < self._room and (
                len(before.cells) + len(cells) - self._likeness.overlap(before.cells, cells)
                <= self._room
            )
            if is_a_part or is_the_rest:
                return before
        if self._names_recur:
            return None  # Such a name does not show that two subgroups are the same.
        for own, slot in self._line.by_name[name]:
            is_near = abs(np.datetime64(own) - np.datetime64(instant)) <= NEAR
            if is_near and self._likeness.evidence(slot.cells, cells) > SURPRISING:
                return slot
        return None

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
            pairs.update(combinations(dict.fromkeys(map(self._line.name_of, of_one_time)), 2))
        return {pair for pair in pairs if pair[::-1] not in pairs}

    @cached_property
    def _names_count(self) -> bool:
        """Up, among those of one time."""
        own = entries.from_subgroups(self._reference)[-LOOKED_AT:]
        names = [self._line.name_of(each) for each in own]
        pairs = [(i - 1, i) for i in range(1, len(own)) if own[i - 1].time == own[i].time]
        rising = sum(counting.counts_on(names[one], names[other]) for one, other in pairs)
        return rising >= counting.MOSTLY * len(pairs) if pairs else bool(counting.usual_step(names))

    def _position(self, instant: str, name: str) -> int:
        """Those of one time stand as they came, unless their names show another order."""
        slots = self._line.at.get(instant, [])
        if not slots or counting.counts_on(slots[-1].name, name):
            return len(slots)
        found = len(slots)
        for index in reversed(range(max(len(slots) - LOOKED_AT, 0), len(slots))):
            later = slots[index]
            if later.is_reference:
                break
            if (name, later.name) in self._usual_order:
                found = index
            elif self._names_count and counting.counts_on(name, later.name):
                earlier = slots[index - 1] if index else self._line.before(instant)
                follows_it = earlier is not None and counting.counts_on(earlier.name, name)
                starts_again = earlier is None or not counting.counts_on(earlier.name, later.name)
                if follows_it or (starts_again and not index):
                    return index
        return found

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
            if slot is None and self._instants[index] < self._earliest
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
        lasted = times.seconds_of(self._earliest) - moments[-1]
        first = 0
        for index, (moment, following) in enumerate(pairwise(moments), 1):
            if following - moment > max(moment - moments[0], lasted, self._rhythm.usual or 0):
                first = index
        return set(early[first:])

    def give_places(self, wanted: set[Slot]) -> None:
        for instant, slots in self._line.at.items():
            if not wanted.isdisjoint(slots):
                give_places(slots, lowest_place(instant), instant + AFTER_ALL, wanted)
