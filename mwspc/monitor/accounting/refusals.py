"""Each refusal is told once, however often an export goes on holding its rows."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from mwspc.core.messages import Front
from mwspc.monitor.accounting import set_aside
from mwspc.monitor.accounting.merging import Changes, Refused
from mwspc.monitor.accounting.set_aside import Refusal
from mwspc.monitor.alerts import events
from mwspc.monitor.log.entries import BEFORE_ALL, Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.likeness import Likeness


class Refusals:
    """Those of one chart, during one update."""

    def __init__(self, book: Logbook, series: Series, likeness: Likeness, changes: Changes) -> None:
        self._book, self._series, self._likeness, self._changes = book, series, likeness, changes
        known = set_aside.where(book, "s.chart = ? AND s.state IN ('open', 'dismissed')", series.id)
        self._by_id = {each.entry.id: each for each in known}
        self._without_a_place: dict[str, list[Refusal]] = {}  # by their labels
        for each in known:
            if not each.entry.place:
                self._without_a_place.setdefault(each.entry.label, []).append(each)
        self._again: set[int | None] = set()  # the ids of those that this export still has

    @property
    def no_longer_sent(self) -> list[Refusal]:
        """The open ones from earlier exports, that this one does not have as they were."""
        found = self._by_id.values()
        return [each for each in found if each.is_open and each.entry.id not in self._again]

    def record(self, update: Callable[[], int], front: Front) -> list[bool]:
        """For each refusal, whether a person has dismissed it before, so that it is a repeat."""
        were_dismissed, opened, changed = [], dict[str, int](), set()
        for refused in self._changes.refused:
            code, entry, slot = refused.why.code, refused.entry, refused.slot
            alike = self._of_the_same_subgroup(refused)
            same = [each for each in alike if self._has_the_rows(each, entry)]
            self._again.update(each.entry.id for each in same)
            were_dismissed.append(bool(same) and not any(each.is_open for each in same))
            if same:
                continue
            event = self._told_in_part(alike, entry)
            if event is None:
                event = opened[code] = opened.get(code) or self._event_for(code, entry.label)
            entry = replace(entry, place=slot.place if slot else BEFORE_ALL)
            near = None if slot else self._label_beside(refused.rows)
            reason = refused.why.worded(front)
            set_aside.add(self._book, self._series, entry, update(), event, reason, near)
            changed.add(event)
        for event in changed:
            set_aside.name_what_waits(self._book, event)
        return were_dismissed

    def _of_the_same_subgroup(self, refused: Refused) -> list[Refusal]:
        """And for the same reason."""
        entry, slot = refused.entry, refused.slot
        found = self._without_a_place.get(entry.label, [])
        found = [each for each in found if each.entry.time in (None, entry.time)]
        if slot:
            found += [self._by_id[each.id] for each in slot.refused]
        return [each for each in found if each.code == refused.why.code]

    def _has_the_rows(self, known: Refusal, entry: Entry) -> bool:
        cells = known.entry.cells
        return bool(cells) == bool(entry.cells) and self._likeness.holds(cells, entry.cells)

    def _told_in_part(self, alike: list[Refusal], entry: Entry) -> int | None:
        """The open event that has some of these rows, since an earlier export cut them short."""
        for each in alike:
            if each.is_open and self._likeness.holds(entry.cells, each.entry.cells):
                return each.event
        return None

    def _event_for(self, code: str, label: str) -> int:
        """A doubt that is open, but lists no rows, is of the same trouble."""
        book, series = self._book, self._series
        for event in events.open_ones(book, series, "doubt", code):
            if not set_aside.waiting_under(book, event):
                return event
        return events.begin(book, series, "doubt", code, "", label)

    def _label_beside(self, rows: list[int]) -> str | None:
        """Of the subgroup of the nearest row above these that was taken, or else of the first."""
        if not (rows and self._taken):
            return None
        return self._taken[max(bisect_left(self._taken, (min(rows), "")) - 1, 0)][1]

    @cached_property
    def _taken(self) -> list[tuple[int, str]]:
        """The rows, with the labels of their subgroups."""
        found = self._changes.taken
        return sorted((row, t.slot.label) for t in found for each in t.bundle for row in each.rows)
