"""Whether the very rows that were refused have come.

They may come in the slot that they hold, or under a label, a date or a chart's name that has been
put right. Equal values alone show nothing where chance would explain them.
"""

import math
from functools import cached_property
from itertools import groupby

from mwspc.monitor.accounting import set_aside
from mwspc.monitor.accounting.merging import Changes, Taken
from mwspc.monitor.accounting.set_aside import Refusal, identity_of
from mwspc.monitor.log import times
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.likeness import CONVINCING, Likeness

OF_THE_CELLS = ("error", "rows-sent-twice")  # the codes of refusals whose rows must change
CAME = "The rows that were refused have come."


class Settling:
    """By one chart's part of an export. `marks` are its labels, as they are written."""

    def __init__(
        self, book: Logbook, series: Series, likeness: Likeness, changes: Changes, marks: list[str]
    ) -> None:
        self._book, self._series, self._likeness = book, series, likeness
        flawed = {each.entry.label for each in changes.refused}
        flawed |= {each.entry.label for t in changes.taken for each in t.bundle if each.flaw}
        self._changes, self._marks = changes, set(marks) - flawed
        self._in_its_slot: dict[int | None, Taken] = {}  # by the refusal's id
        self._by_label: dict[object, list[Taken]] = {}
        self._by_value: dict[float, list[Taken]] = {}
        self._around: dict[str, list[Taken]] = {}  # a label: its own, and those beside it
        for index, each in enumerate(changes.taken):
            self._in_its_slot |= {entry.id: each for entry in each.slot.refused}
            # A label that was refused for being unclear has no time to be known by.
            for key in {identity_of(each.bundle[0].entry), (each.bundle[0].entry.label, "")}:
                self._by_label.setdefault(key, []).append(each)
            beside = changes.taken[max(index - 1, 0) : index + 2]
            self._around.setdefault(each.slot.label, []).extend(beside)
            for value in likeness.values(each.slot.cells):
                self._by_value.setdefault(value, []).append(each)

    def settle(self, own: list[Refusal], strangers: list[tuple[Refusal, Taken]], end: str) -> None:
        """The `strangers` are of no chart, each with this one's subgroup of its label.

        The log ended at the place `end` before this export.
        """
        come, others = list[Refusal](), list[Refusal]()
        for each, taken in strangers:
            (come if self._was_misnamed(each.entry, taken) else others).append(each)
        for each in own:
            (come if self._has_come(each) else others).append(each)
        for _, of_one_event in groupby(sorted(others, key=_event), _event):
            come += self._moved(list(of_one_event), end)
        set_aside.settle(self._book, come, CAME)

    def _has_come(self, refusal: Refusal) -> bool:
        """Where it was expected."""
        entry, holds = refusal.entry, self._likeness.holds
        if not (entry.cells or entry.label):
            return bool(self._changes.new)
        if not entry.cells:
            is_logged = refusal.code == "error" and entry.label in self._logged_labels
            return is_logged or entry.label in self._marks or self._has_its_time(entry.label)
        if not entry.place:
            named = self._by_label.get(identity_of(entry), []) if entry.in_words else []
            if any(holds(each.slot.cells, entry.cells) for each in named):
                return True
            beside = self._around.get(refusal.near or "", [])
            return bool(beside) and holds([c for t in beside for c in t.slot.cells], entry.cells)
        if (taken := self._in_its_slot.get(entry.id)) is None:
            return False
        if refusal.code in OF_THE_CELLS:
            return self._is_mended(entry, taken)
        return holds(taken.gained, entry.cells)

    def _has_its_time(self, label: str) -> bool:
        """Whether a sound subgroup has the time that a label spells out, if in another zone."""
        readings = times.in_labels([label], self._book.setting("date_order"))
        keys = [identity_of(Entry("", time, [])) for (time,) in readings if time]
        taken = self._by_label.get(keys[0], []) if len(keys) == 1 else []
        return any(not each.bundle[0].flaw for each in taken)

    @cached_property
    def _logged_labels(self) -> set[str]:
        rows = self._book.log.execute(
            "SELECT label FROM subgroups WHERE chart = ? AND replaced IS NULL", (self._series.id,)
        )
        return {label for (label,) in rows}

    def _was_misnamed(self, refused: Entry, taken: Taken) -> bool:
        """Any of the charts might have its values by chance."""
        cells, chances = taken.slot.cells, math.log(len(self._book.series))
        if not self._likeness.values(refused.cells):
            return True  # there is nothing to lose
        is_held = self._likeness.holds(cells, refused.cells)
        return is_held and self._likeness.surprise(refused.cells, cells) > CONVINCING + chances

    def _is_mended(self, refused: Entry, taken: Taken) -> bool:
        cells, likeness = taken.slot.cells, self._likeness
        if len(cells) < len(refused.cells):
            # The bad row was deleted, unless the export has merely cut it off.
            return not taken.may_be_cut and likeness.holds(cells, refused.cells)
        # Another value may have been corrected too, if the refused rows were the whole subgroup.
        is_whole = len(refused.cells) >= likeness.reference.commonest_size or not taken.may_be_cut
        return likeness.holds(cells, refused.cells) or (
            is_whole and likeness.resembles(refused.cells, cells)
        )

    def _moved(self, refusals: list[Refusal], end: str) -> list[Refusal]:
        """Those of one event whose values the export has somewhere else.

        Together they must be too alike for chance, unless they have filled a hole in the log.
        """
        likeness, found, late, surprise = self._likeness, [], [], 0.0
        for refusal in refusals:
            cells = refusal.entry.cells
            likely = self._by_value.get(next(iter(likeness.values(cells)), math.nan), [])
            if cells and not likeness.values(cells) and not refusal.entry.place:
                likely = [each for each in self._changes.taken if each.gained]  # any may be it
            held = self._in_its_slot.get(refusal.entry.id)
            likely = [t for t in likely if t is not held and likeness.holds(t.slot.cells, cells)]
            if likely:
                found.append(refusal)
                surprise += likeness.surprise(cells, likely[0].slot.cells)
            if any(t.slot.place <= end and likeness.holds(t.gained, cells) for t in likely):
                late.append(refusal)
        if not found:
            return []
        since = self._book.log.execute(
            "SELECT count(*) FROM subgroups WHERE chart = ? AND replaced IS NULL AND received >= ?",
            (self._series.id, refusals[0].received or 0),
        ).fetchone()[0]
        chances = len(found) * math.log(max(since, len(self._changes.taken)))
        return found if surprise - chances > CONVINCING else late


def _event(refusal: Refusal) -> int:
    return refusal.event
