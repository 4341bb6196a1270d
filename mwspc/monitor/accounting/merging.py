"""What becomes of each row that an export has for one chart.

`placing` finds each subgroup's slot, and `comparing` says how it stands to what is logged there.
The rules are then these, in order:

1. What has no slot, or has a cell that cannot be read, is refused.
2. What a reference has, or was made void, is a repeat. Nothing else may stand in a reference.
3. What finds its slot empty is logged, and so are further values of a subgroup.
4. What plainly corrects a subgroup replaces it, unless its export is old or in doubt.
5. Anything else is refused.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from mwspc.core.messages import Message, doubt
from mwspc.monitor.accounting.comparing import Circumstances, Fit, compared
from mwspc.monitor.accounting.ledger import Fate
from mwspc.monitor.accounting.sizes import Sizes, usual_sizes
from mwspc.monitor.exports.intake import Part
from mwspc.monitor.log.entries import Entry, LoggedCells, cells_of
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing import periods
from mwspc.monitor.placing.by_label import ByLabel
from mwspc.monitor.placing.by_time import ByTime
from mwspc.monitor.placing.by_values import ByValues
from mwspc.monitor.placing.likeness import Likeness
from mwspc.monitor.placing.slots import Bundle, Placed, Slot, cells_in

UNCLEAR = doubt(
    "labels-came-back",
    "The log has other values under the same label, and nothing shows that these correct them.",
    "If they do, send the whole subgroup again with {remedy}.",
    "If not, give them a label or a time of their own.",
    remedy={"replace": True},
)
IN_A_REFERENCE = doubt(
    "unlike-the-reference",
    "Some rows have the label of a subgroup in or before the reference, but other values.",
    "If the label is wrong, correct it. If the reference is, save a new baseline.",
)
DOUBLED = doubt(
    "rows-sent-twice",
    "Some values are there twice, as if their rows were sent again.",
    "Delete the copies, or use {remedy} if they are right.",
    remedy={"replace": True},
)


@dataclass(frozen=True)
class Licence:
    """What an export may do to logged subgroups."""

    is_forced: bool = False  # whatever differs replaces them
    was_sent: bool = False  # before, so it cannot undo what came since
    is_in_doubt: bool = False  # so it replaces nothing


class Position(NamedTuple):
    """Of a bundle in its export."""

    is_first: bool
    is_last: bool
    lacks_refused_rows: bool  # or it may

    @property
    def may_be_cut(self) -> bool:
        return any(self)


@dataclass(frozen=True)
class Refused:
    why: Message
    entry: Entry  # with the cells that must come
    rows: list[int]
    slot: Slot | None = None  # which it holds until they do


@dataclass(frozen=True, slots=True)
class Taken:
    """A bundle that was not refused."""

    slot: Slot
    bundle: Bundle
    gained: LoggedCells  # that the chart lacked until now
    may_be_cut: bool


@dataclass
class Changes:
    new: list[Entry] = field(default_factory=list)  # with their places, in order
    old: list[Entry] = field(default_factory=list)  # the versions whose places they take
    corrections: list[tuple[Entry, LoggedCells, LoggedCells]] = field(
        default_factory=list
    )  # lost, and gained
    history: list[Entry] = field(default_factory=list)
    refused: list[Refused] = field(default_factory=list)
    taken: list[Taken] = field(default_factory=list)
    rows: list[tuple[Fate, list[int]]] = field(default_factory=list)  # all but the refused


class Merger:
    def __init__(
        self, book: Logbook, series: Series, part: Part, likeness: Likeness, licence: Licence
    ) -> None:
        self._book, self._series, self._part = book, series, part
        self._likeness, self._licence = likeness, licence
        self._changes = Changes()
        self._before: dict[Slot, Sequence[Entry]] = {}  # what each changed slot had
        self._latest: Slot | None = None

    def changes(self, placer: ByTime | ByLabel | ByValues) -> Changes:
        found, bundles = self._changes, placer.bundles
        self._latest = next((slot for slot in reversed(placer.slots) if slot.logged), None)
        has_strays = any(each.is_stray for each in self._part.arrivals)  # which any may lack
        for index, (bundle, placed) in enumerate(zip(bundles, placer.placed(), strict=True)):
            position = Position(index == 0, index == len(bundles) - 1, has_strays)
            self._merge(bundle, placed, position)
        placer.give_places({*self._before, *(each.slot for each in found.refused if each.slot)})
        if self._part.period:
            self._collect_periods(placer.slots, self._part.period)
        else:
            for slot, before in self._before.items():
                found.new += [each for each in slot.logged if each.id is None]
                found.old += [each for each in before if each not in slot.logged]
        found.new.sort(key=lambda each: each.place)
        self._series.has_history |= placer.has_seen_the_start
        return found

    def _merge(self, bundle: Bundle, placed: Placed, position: Position) -> None:
        slot, cells = placed.where, cells_in(bundle)
        if isinstance(slot, Message):
            return self._refuse(bundle, slot, cells)
        if self._is_history(slot, cells):
            return self._take(slot, bundle, "repeated", [], position)
        if flawed := [each for each in bundle if each.flaw and each.flaw is not DOUBLED]:
            self._refuse(flawed, flawed[0].flaw or UNCLEAR, cells, slot)
            if not (bundle := [each for each in bundle if each not in flawed]):
                return None
            position = position._replace(lacks_refused_rows=True)

        old = cells_of(slot.logged)
        given = [] if slot.logged and cells_in(bundle) == old else self._unsettled(slot, bundle)
        new = cells_of(given)
        if not given or self._is_out_of_date(slot, new):
            return self._take(slot, bundle, "repeated", [], position)
        if any(each.flaw is DOUBLED for each in bundle) and not self._licence.is_forced:
            return self._refuse(bundle, DOUBLED, list(dict.fromkeys(new)), slot)
        if slot.fixed is not None and not self._completes_a_reference(slot, new):
            return self._refuse(bundle, IN_A_REFERENCE, self._likeness.without(new, slot.fixed))

        fit = Fit("whole")
        if slot.logged:
            fit = self._fit(slot, old, new, placed.is_sure, position)
        gained = new[fit.overlap :] if fit.kind == "rest" else self._likeness.without(new, old)
        if fit.kind == "repeat" or (fit.kind == "unclear" and not gained):
            return self._take(slot, bundle, "repeated", [], position)
        if fit.kind == "unclear":
            return self._refuse(bundle, UNCLEAR, gained, slot)

        if fit.kind == "correction":
            lost = self._likeness.without(old, new)
            self._changes.corrections.append((slot.logged[0], lost, gained))
        self._put(slot, self._continued(slot, given, fit.overlap) if fit.kind == "rest" else given)
        outcome: Fate = "replaced" if fit.kind == "correction" else "logged"
        return self._take(slot, bundle, outcome, gained, position)

    def _is_history(self, slot: Slot, cells: LoggedCells) -> bool:
        """Rows from before the reference are never judged, so a correction of them is no news."""
        if slot.fixed is None or slot.is_reference:
            return False
        if slot.is_new:
            self._changes.history.append(Entry(slot.label, slot.time, cells))
        return len(cells) <= len(slot.fixed) and self._likeness.resembles(slot.fixed, cells)

    def _unsettled(self, slot: Slot, bundle: Bundle) -> list[Entry]:
        """Its subgroups, without the values that a reference has, or that were made void."""
        given, like = [each.entry for each in bundle], self._likeness
        if slot.fixed is None and not slot.void:
            return given
        void = [] if self._licence.is_forced else [each.cells for each in slot.void]
        for settled in [*([] if slot.fixed is None else [slot.fixed]), *void]:
            cells = cells_of(given)
            if like.holds(settled, cells):
                return []
            if like.holds(cells, settled):
                given = _only(given, like.without(cells, settled))
            elif settled is slot.fixed and slot.ends_a_reference:
                given = _after(given, like.overlap(settled, cells))
        return given

    def _is_out_of_date(self, slot: Slot, new: LoggedCells) -> bool:
        """Whether an export that was sent before has a version that has since been replaced."""
        if self._licence.is_forced or not (self._licence.was_sent and slot.replaced):
            return False
        return self._likeness.holds(cells_of([*slot.replaced, *slot.logged]), new)

    def _completes_a_reference(self, slot: Slot, new: LoggedCells) -> bool:
        """A reference may have been saved in the middle of its last subgroup."""
        fixed = slot.fixed or []
        is_corrected = self._likeness.surprise(fixed, new) > 0 and len(new) == len(fixed)
        return slot.ends_a_reference and len(fixed + new) <= self._sizes.room and not is_corrected

    def _fit(
        self, slot: Slot, old: LoggedCells, new: LoggedCells, is_sure: bool, position: Position
    ) -> Fit:
        is_at_the_seam = position.is_first and slot is self._latest and not self._licence.was_sent
        # A subgroup that is sent alone to replace another was not cut by chance.
        is_meant_whole = self._licence.is_forced and position.is_first and position.is_last
        given = Circumstances(
            self._sizes,
            self._part.joins_rows,
            is_last=position.is_last,
            may_be_cut=position.may_be_cut and not is_meant_whole,
            is_at_the_seam=is_at_the_seam,
            is_surely_the_same=is_sure,
        )
        fit = compared(old, new, given, self._likeness)
        if self._licence.is_forced:
            holds_the_old = fit.kind == "whole" or (fit.kind == "rest" and fit.overlap == len(old))
            return fit if fit.kind == "repeat" or holds_the_old else Fit("correction")
        # An export that has two versions of a subgroup does not show which is right.
        is_trusted = not (self._licence.is_in_doubt or slot in self._before)
        return Fit("unclear") if fit.kind == "correction" and not is_trusted else fit

    @cached_property
    def _sizes(self) -> Sizes:
        return usual_sizes(self._book, self._series, self._part)

    def _continued(self, slot: Slot, given: list[Entry], overlap: int) -> list[Entry]:
        *earlier, last = slot.logged
        rest, size = _after(given, overlap), self._part.size
        if self._part.joins_rows or (size and len(last.cells + rest[0].cells) <= size):
            return [*earlier, replace(last, cells=last.cells + rest[0].cells), *rest[1:]]
        return [*earlier, last, *rest]

    def _put(self, slot: Slot, given: list[Entry]) -> None:
        """Each takes the place, the label and the time of the one that stood there."""
        self._before.setdefault(slot, slot.logged)
        logged = []
        for position, entry in enumerate(given):
            if position >= len(slot.logged):
                label = entry.label or slot.label or entry.time or ""
                logged.append(Entry(label, entry.time and slot.time, entry.cells))
            elif entry.cells == (old := slot.logged[position]).cells:
                logged.append(old)
            else:
                logged.append(replace(old, cells=entry.cells, id=None))
        slot.logged = logged

    def _collect_periods(self, slots: list[Slot], period: str) -> None:
        days: dict[str, list[Entry]] = {slot.label: [] for slot in self._before}
        old: dict[str, Entry] = {}
        for slot in slots:
            if slot.label in days:
                days[slot.label] += slot.logged
                for day in self._before.get(slot, slot.logged):
                    old[slot.label] = day  # which has the id and the place of its period
        self._changes.old = list(old.values())
        self._changes.new = [periods.whole(own, period, old.get(n)) for n, own in days.items()]

    def _take(
        self, slot: Slot, bundle: Bundle, outcome: Fate, gained: LoggedCells, position: Position
    ) -> None:
        """Of a subgroup that has only grown, the rows that were there before are repeats."""
        rows = _rows_of(bundle)
        if outcome == "logged" and (known := len(cells_in(bundle)) - len(gained)):
            repeated = len(rows) * known // len(cells_in(bundle))
            self._changes.rows.append(("repeated", rows[:repeated]))
            rows = rows[repeated:]
        self._changes.rows.append((outcome, rows))
        self._changes.taken.append(Taken(slot, bundle, gained, position.may_be_cut))

    def _refuse(
        self, bundle: Bundle, why: Message, cells: LoggedCells, slot: Slot | None = None
    ) -> None:
        entry = replace(bundle[0].entry, cells=cells)
        if slot is not None and slot.fixed is None:
            entry = replace(entry, label=slot.label, time=slot.time)
        else:
            slot = None
        self._changes.refused.append(Refused(why, entry, _rows_of(bundle), slot))


def _rows_of(bundle: Bundle) -> list[int]:
    return bundle[0].rows if len(bundle) == 1 else [row for each in bundle for row in each.rows]


def _after(given: list[Entry], count: int) -> list[Entry]:
    """Without their first so many cells."""
    found = []
    for entry in given:
        if count < len(entry.cells):
            found.append(replace(entry, cells=entry.cells[count:]))
        count = max(count - len(entry.cells), 0)
    return found


def _only(given: list[Entry], kept: LoggedCells) -> list[Entry]:
    """With only the cells that are `kept`. Of equal ones, the last stay."""
    left, found = Counter(kept), []
    for entry in reversed(given):
        cells = []
        for cell in reversed(entry.cells):
            left[cell] -= 1
            if left[cell] >= 0:
                cells.append(cell)
        if cells:
            found.append(replace(entry, cells=cells[::-1]))
    return found[::-1]
