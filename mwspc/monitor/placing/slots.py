"""All that a chart knows of one subgroup: in force, in a reference, void, replaced or refused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mwspc.core.messages import Message, doubt
from mwspc.core.subgroups import Subgroups
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.log import entries
from mwspc.monitor.log.entries import BEFORE_ALL, Entry, LoggedCells, cells_of, place_between
from mwspc.monitor.log.logbook import Logbook, Series, Stage

Standing = Literal["history", "reference", "logged", "void", "replaced", "refused"]
Known = tuple[Entry, Standing]
Bundle = list[Arrival]  # of one label and time; there are several only where rows are not joined

TOO_EARLY = doubt(
    "before-the-reference",
    "Some subgroups belong before the end of the reference, and so cannot be judged.",
    "If their dates or labels are wrong, correct them and send them again.",
)


@dataclass(eq=False, slots=True)
class Slot:
    name: str
    label: str
    time: str | None
    place: str = BEFORE_ALL  # until it is given one
    last_place: str = BEFORE_ALL  # of all that it holds
    logged: Sequence[Entry] = ()
    fixed: LoggedCells | None = None  # those of a reference, or of the history before it
    is_reference: bool = False
    ends_a_reference: bool = False
    void: tuple[Entry, ...] = ()
    replaced: tuple[Entry, ...] = ()
    refused: tuple[Entry, ...] = ()
    is_new: bool = False  # made for this export
    index: int = 0  # among the chart's slots, for a way of placing that needs it

    @property
    def cells(self) -> LoggedCells:
        """Those that an export would be expected to hold."""
        found = (self.fixed or []) + cells_of(self.logged)
        return found or cells_of(self.void) or cells_of(self.refused[-1:])

    def take(self, entry: Entry, standing: Standing) -> None:
        if standing in ("history", "reference"):
            self.fixed = (self.fixed or []) + entry.cells
            self.is_reference |= standing == "reference"
            return
        self.place = min(self.place or entry.place, entry.place)
        self.last_place = max(self.last_place, entry.place)
        if standing == "logged":
            self.logged = [*self.logged, entry]
        elif standing == "void":
            self.void += (entry,)
        elif standing == "replaced":
            self.replaced += (entry,)
        else:
            self.refused += (entry,)


class Placed(NamedTuple):
    """A bundle's slot, or else why it can have none."""

    where: Slot | Message
    is_sure: bool = True  # that a slot which the chart had is of the same subgroup


def slot_for(name: str, bundle: Bundle, is_history: bool = False) -> Slot:
    first = bundle[0].entry
    fixed = cells_in(bundle) if is_history else None
    return Slot(name, first.label, first.time, fixed=fixed, is_new=True)


def cells_in(bundle: Bundle) -> LoggedCells:
    return bundle[0].entry.cells if len(bundle) == 1 else cells_of(each.entry for each in bundle)


def known_beyond(book: Logbook, series: Series, place: str) -> list[Known]:
    """In order, apart from the references. The history is among them only from the very start."""
    log, chart = book.log, series.id
    found: list[Known] = [(each, "logged") for each in entries.between(log, chart, place)]
    for entry, is_void in entries.out_of_force(log, chart, place):
        found.append((entry, "void" if is_void else "replaced"))
    for *row, state in log.execute(
        "SELECT id, place, label, time, cells, NULL, state FROM set_aside WHERE chart = :chart AND"
        " (state IN ('open', 'dismissed') AND place > :place OR state = 'history' AND :place = '')"
        " ORDER BY id",
        {"chart": chart, "place": place},
    ):
        found.append((entries.from_row(row), "history" if state == "history" else "refused"))
    return sorted(found, key=lambda each: each[0].place)


def references(book: Logbook, series: Series) -> Iterator[tuple[Stage, Subgroups]]:
    """Those that came with a baseline, as they were read. A rebase's is in the log already."""
    seen: list[Subgroups] = []
    for stage in series.stages:
        if stage.kind == "start":
            chart = book.chart(stage)
            groups = chart.provenance.as_read(chart.scheme.given)
            if not any(np.array_equal(groups.values, each.values) for each in seen):
                seen.append(groups)
                yield stage, groups


def give_places(slots: Sequence[Slot], low: str, high: str, wanted: set[Slot]) -> None:
    """To the `wanted` slots and to their subgroups, where they have none. All stand in order."""
    highs = [high]
    for slot in slots[:0:-1]:
        highs.append(slot.place or highs[-1])
    for slot, above in zip(slots, reversed(highs), strict=False):
        low = max(low, slot.last_place)
        if slot not in wanted:
            continue
        if not slot.place:
            slot.place = low = place_between(low, above)
        logged, is_taken = list(slot.logged), any(e.place == slot.place for e in slot.logged)
        for index, entry in enumerate(logged):
            if entry.place:
                continue
            if index or is_taken:
                low = place_between(low, above)
            place = low if index or is_taken else slot.place
            logged[index] = Entry(entry.label, entry.time, entry.cells, None, place)
        slot.logged, slot.last_place = logged, low
