"""Without times, subgroups stand in the order in which they came.

A late one goes back only into a gap that the numbers of the labels leave for it. Labels also come
round again, as weeks do. So where one could mean an earlier subgroup or the next, its values decide
if they can. Otherwise it means whichever is nearer: going back, or counting on from the latest.
"""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise

from mwspc.findings.repeats import SURPRISING
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.log.entries import AFTER_ALL, BEFORE_ALL, lowest_place
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.counting import count_in, counts_on, name_of, step_between, usual_step
from mwspc.monitor.placing.likeness import MISMATCH, RARELY_OLD, Likeness
from mwspc.monitor.placing.sequence import slots_in_order
from mwspc.monitor.placing.slots import Bundle, Placed, Slot, cells_in, give_places, slot_for

REMEMBERED = 30  # subgroups before the export, that show how the labels count
WIDEST_GAP = 100  # usual steps; a wider one is a jump in the numbering
NEAR = 3  # usual steps, by which a late label may lie beyond either end of a round
SHORTEST_ROUND = 12  # subgroups, for a count that starts again to need no other evidence
LOOKED_AT = 25  # subgroups in a row, and earlier ones of the same label


class ByLabel:
    def __init__(
        self,
        book: Logbook,
        series: Series,
        arrivals: list[Arrival],
        likeness: Likeness,
        was_sent: bool,
        joins_rows: bool,
    ) -> None:
        self._likeness, self._was_sent, self._has_history = likeness, was_sent, series.has_history
        self.bundles: list[Bundle] = [[each] for each in arrivals]
        if not joins_rows:
            runs = groupby(arrivals, lambda each: name_of(each.entry.label))
            self.bundles = [list(run) for _, run in runs]
        self._names = [name_of(bundle[0].entry.label) for bundle in self.bundles]
        self.slots = slots_in_order(book, series, self._start(book, series), not joins_rows)
        self._by_name: dict[str, list[Slot]] = {}
        self._highest: dict[str, int] = {}  # number, for each stem
        for index, slot in enumerate(self.slots):
            self._index(slot, index)
        self._step = usual_step([slot.name for slot in self.slots[-10 * REMEMBERED :]])
        self.has_seen_the_start = False  # of the reference
        if self._is_newest_first():
            self.bundles.reverse()
            self._names.reverse()

    def _start(self, book: Logbook, series: Series) -> str:
        """The latest subgroups will do if the export only repeats those, and then counts on."""
        count = len(self.bundles) + REMEMBERED
        latest = book.log.execute(
            "SELECT place, label FROM subgroups WHERE chart = ? AND replaced IS NULL"
            " ORDER BY place DESC LIMIT ?",
            (series.id, count + 1),
        ).fetchall()[::-1]
        if len(latest) <= count:
            return BEFORE_ALL
        names = [name_of(label) for _, label in latest[1:]]
        step = usual_step(names[-REMEMBERED:]) or 0
        others = set(self._names) - set(names[1:])  # the first would seem to begin a round
        ahead = (step_between(names[-1], name) or 0 for name in others)
        return latest[0][0] if all(0 < own <= count * step for own in ahead) else BEFORE_ALL

    def _index(self, slot: Slot, index: int) -> None:
        slot.index = index
        self._by_name.setdefault(slot.name, []).append(slot)
        if count := count_in(slot.name):
            self._highest[count.stem] = max(self._highest.get(count.stem, 0), count.number)

    def _is_newest_first(self) -> bool:
        """By neighbours whose labels are one step apart, or who are neighbours in the log."""
        votes = 0
        for one, other in pairwise(self._names[: 10 * REMEMBERED]):
            step = step_between(one, other) if self._step else None
            if step is not None and self._step and 0 < abs(step) < 2 * self._step:
                votes += 1 if step > 0 else -1
            elif one in self._by_name and other in self._by_name:
                step = self._by_name[other][-1].index - self._by_name[one][-1].index
                votes += step if abs(step) == 1 else 0
        return votes < 0

    def placed(self) -> Iterator[Placed]:
        history, last = list[Slot](), None
        lead = 0 if self._has_history else self._last_of_the_reference()
        for index, (name, bundle) in enumerate(zip(self._names, self.bundles, strict=True)):
            slot = self._next_after(last, name) or self._by_its_values(index)
            if slot is None and index < lead and not self._is_next(name):
                history.append(slot_for(name, bundle, is_history=True))
                yield Placed(history[-1])
                continue
            is_amid_the_log = last is not None and last is not self.slots[-1]
            slot = slot or self._by_its_label(index, is_amid_the_log)
            slot = slot or self._inserted(slot_for(name, bundle))
            self.has_seen_the_start |= slot.is_reference and not slot.index
            is_plain = slot.is_new or slot.cells == cells_in(bundle)
            yield Placed(slot, is_plain or self._has_its_neighbours(index, slot))
            last = slot
        self.slots[:0] = history

    def _next_after(self, last: Slot | None, name: str) -> Slot | None:
        following = self.slots[last.index + 1 : last.index + 2] if last else []
        return following[0] if following and following[0].name == name else None

    def _by_its_values(self, index: int) -> Slot | None:
        """The slot from which the export goes on as the log does, beyond what chance explains."""
        twins = self._by_name.get(self._names[index], [])
        twins = twins if len(twins) <= 2 * LOOKED_AT else self._likeliest(twins, index)
        evidence = {twin: self._evidence(index, twin) for twin in reversed(twins)}
        best = max(evidence, key=evidence.__getitem__, default=None)
        if best is None or (margin := evidence[best] - SURPRISING - math.log(len(twins))) <= 0:
            return None
        if margin < RARELY_OLD and not self._was_sent:
            is_due = self._is_next(best.name) or self._comes_round(twins[-1].index)
            return None if is_due else best
        return best

    def _likeliest(self, twins: list[Slot], index: int) -> list[Slot]:
        cells = cells_in(self.bundles[index])
        if cells_in(self.bundles[max(index - 1, 0)]) == self.slots[-1].cells and index:
            return twins[-LOOKED_AT:]  # the export has got past all that the log had
        alike = [twin for twin in twins[:-LOOKED_AT] if twin.cells == cells]
        return alike + twins[-LOOKED_AT:]

    def _evidence(self, index: int, twin: Slot) -> float:
        total = best = 0.0
        for ahead, slot in enumerate(self.slots[twin.index : twin.index + LOOKED_AT]):
            if self._names[index + ahead : index + ahead + 1] != [slot.name] or slot.is_new:
                break
            total += self._likeness.evidence(slot.cells, cells_in(self.bundles[index + ahead]))
            best = max(best, total)
            if total < -MISMATCH:
                break
        return best

    def _last_of_the_reference(self) -> int:
        """The last bundle that plainly repeats it. Unknown ones before that are its history."""
        found, reached = 0, -1
        for index, name in enumerate(self._names):
            if any(slot.is_reference for slot in self._by_name.get(name, ())):
                slot = self._by_its_values(index)
                if slot is not None and slot.is_reference and not slot.place:
                    if slot.index <= reached:
                        break
                    found, reached = index, slot.index
        return found

    def _by_its_label(self, index: int, is_amid_the_log: bool) -> Slot | None:
        """The latest that had this label, unless the count has come round to it again."""
        if not (twins := self._by_name.get(self._names[index])):
            return None
        twin = twins[-1]
        back = len(self.slots) - twin.index
        cells, is_far_back = cells_in(self.bundles[index]), back > SHORTEST_ROUND
        if is_amid_the_log and twin.cells == cells:  # the export has only another order
            return twin
        if twin.fixed is not None and back > 1 and not self._likeness.holds(twin.cells, cells):
            # Nothing can correct a reference, so other values are another subgroup.
            return None if is_far_back or not self._likeness.resembles(twin.cells, cells) else twin
        before = self.slots[twin.index - 1].name if twin.index else ""
        began_a_round = self._step is not None and not counts_on(before, twin.name)
        if is_far_back and (began_a_round or self._is_next(twin.name)):
            return None
        return None if self._comes_round(twin.index) else twin

    def _comes_round(self, position: int) -> bool:
        """Whether the latest label stood before this position last time, nearer than the end is."""
        latest, back = self._latest_name, len(self.slots) - position
        for index in range(position - 1, max(position - back, -1), -1):
            one, other = self.slots[index].name, self.slots[index + 1].name
            if latest == one or (counts_on(one, latest) and counts_on(latest, other)):
                return True
            # A count may get further in one round than it did in the one before.
            is_the_top = counts_on(other, one) and counts_on(one, latest)
            if is_the_top and position - index <= SHORTEST_ROUND:
                return True
        return False

    @property
    def _latest_name(self) -> str:
        return next((s.name for s in reversed(self.slots) if s.logged or not s.void), "")

    def _is_next(self, name: str) -> bool:
        return 0 < (step_between(self._latest_name, name) or 0) <= (self._step or 0)

    def _inserted(self, slot: Slot) -> Slot:
        position = self._gap_for(slot.name)
        self.slots.insert(position, slot)
        self._index(slot, position)
        for later in self.slots[position + 1 :]:
            later.index += 1
        return slot

    def _gap_for(self, name: str) -> int:
        """Its position, which is the end unless it is late."""
        end, count = len(self.slots), count_in(name)
        if not (self._step and count) or self._is_next(name):
            return end
        is_the_highest = count.number >= self._highest.get(count.stem, 0)
        for position in range(end - 1, max(end - SHORTEST_ROUND, 0) if is_the_highest else 0, -1):
            earlier, later = self.slots[position - 1].name, self.slots[position].name
            if name == later or self.slots[position].fixed is not None:
                break
            if counts_on(earlier, name) and counts_on(name, later):
                is_late = self._leads_up_to(name, later) and not self._comes_round(position)
                return position if is_late else end
            if end - position <= SHORTEST_ROUND and self._fits_at_a_new_start(earlier, name, later):
                return end if self._comes_round(position) else position
        return end

    def _fits_at_a_new_start(self, earlier: str, name: str, later: str) -> bool:
        """As the last of one round of a count, or as the first of the next."""

        def is_near(one: str, other: str) -> bool:
            return 0 < (step_between(one, other) or 0) <= NEAR * (self._step or 0)

        is_the_last = counts_on(later, earlier) and is_near(earlier, name)
        return is_the_last or (not counts_on(earlier, later) and is_near(name, later))

    def _leads_up_to(self, name: str, later: str) -> bool:
        """Whether this label, or another in the export, comes near enough to the end of its gap."""
        widest = WIDEST_GAP * (self._step or 0)
        others = (name, *reversed(self._names))
        return any(0 < (step_between(each, later) or 0) <= widest for each in others)

    def _has_its_neighbours(self, index: int, slot: Slot) -> bool:
        """Whether the export repeats those on either side of it, as far as it has them."""
        same = [
            self._likeness.holds(self.slots[slot.index + way].cells, cells_in(self.bundles[own]))
            for way in (-1, 1)
            if 0 <= (own := index + way) < len(self.bundles)
            if 0 <= slot.index + way < len(self.slots) and not self.slots[slot.index + way].is_new
        ]
        return bool(same) and all(same)

    def give_places(self, wanted: set[Slot]) -> None:
        give_places(self.slots, lowest_place(), AFTER_ALL, wanted)
