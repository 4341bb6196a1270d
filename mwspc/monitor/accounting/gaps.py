"""Gaps: subgroups that never came, though later ones have.

A step from one subgroup to the next is a gap if it is much longer than the chart's usual longest,
in time or in the numbers of the labels. It is told once, and withdrawn if it is filled.
"""

from itertools import pairwise

from mwspc.monitor.accounting.merging import Taken
from mwspc.monitor.accounting.spacing import LONGER, Distance, Mark, Spacing, in_numbers, in_time
from mwspc.monitor.alerts import events
from mwspc.monitor.alerts.events import APART, COPY, GAP
from mwspc.monitor.log import entries, times
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing import counting
from mwspc.monitor.placing.likeness import CONVINCING, Likeness
from mwspc.monitor.placing.slots import references
from mwspc.reading.cells.dates import DAY

RECENT, REMEMBERED, MOST_REMEMBERED = 12, 200, 5000  # subgroups
LONG_ENOUGH = 35 * DAY  # to show the nights and weekends
FILLED = "The gap between subgroups {} and {} has been filled."


class Gaps:
    def __init__(self, book: Logbook, series: Series) -> None:
        self._book, self._series = book, series
        self._is_dated = series.ordered_by == "time"
        self._has_names = series.ordered_by != "none" and "period" not in book.reading.options
        self._spacing: tuple[int, Spacing] | None = None  # the last one used, and at which index

    def tell(self, added: list[Entry]) -> None:
        """Of those before subgroups that have just been logged. A baseline's first follows none."""
        log, chart = self._book.log, self._series.id
        before = entries.last_before(log, chart, added[0].place) or added[0]
        fresh = {each.place for each in added}
        standing = self._standing(added[0].place)
        starts = [each.after_place for each in self._series.stages if each.kind == "start"]
        for one, other in self._found(before.place, added[-1].place):
            if other.place not in fresh:
                continue
            is_known = any(start <= one.place and other.place <= end for _, start, end in standing)
            is_a_start = any(one.place <= place < other.place for place in starts)
            if is_known or is_a_start or self._was_a_silence(one):
                continue
            first, last = one.entry, other.entry
            text = (
                f"No subgroups came between {first.in_words} and {last.in_words}. Send any that"
                " there are. If a label or a date is a slip, void that subgroup."
            )
            events.notify(self._book, self._series, "missing", GAP, text, first, last)

    def withdraw(self, since: str) -> None:
        """Those that have been filled, or that have lost an end, after a change at a place."""
        for event, start, end in self._standing(since):
            ends = [m for m in self._between(start, end) if m.is_logged and m.place in (start, end)]
            if len(ends) < 2:  # whoever made it void needs no telling
                events.withdraw(self._book, event, "A subgroup at its end was made void.")
                events.keep_quiet(self._book, event)
            elif not self._found(start, end):
                labels = self._book.log.execute(
                    "SELECT label, closed FROM events WHERE id = ?", (event,)
                ).fetchone()
                events.withdraw(self._book, event, FILLED.format(*labels))

    def doubt_what_stands_apart(self, added: list[Entry]) -> None:
        """A subgroup whose date was typed too late would seem to end the trouble of later ones."""
        book, series, text = self._book, self._series, None
        if added and added[-1].label != series.latest:
            later = book.log.execute(
                "SELECT place, label FROM subgroups WHERE chart = ? AND replaced IS NULL"
                " AND place > ? ORDER BY place LIMIT 1",
                (series.id, added[-1].place),
            ).fetchone()
            is_ended = later and events.ends_at_or_after(book, series, added[-1].place, later[0])
            if is_ended and self._found(added[-1].place, later[0]):
                text = (
                    f"Subgroup {later[1]} came before those that it follows, and a gap still lies"
                    " between them, so it cannot show that their trouble is over. If it is a slip,"
                    " void it."
                )
        if text:
            events.keep(book, series, "doubt", APART, text)
        else:
            for event in events.open_ones(book, series, "doubt", APART):
                events.withdraw(book, event, "The order of the subgroups is no longer in doubt.")

    def doubt_a_copy(self, last: Entry, taken: list[Taken], likeness: Likeness) -> None:
        """If the last subgroup lies beyond a gap, and its values have come under another label."""
        if any(each.slot.last_place == last.place for each in taken):
            return
        for each in taken:
            is_a_copy = each.gained and likeness.holds(each.gained, last.cells)
            if not (is_a_copy and likeness.surprise(last.cells, each.gained) > CONVINCING):
                continue
            if any(end == last.place for _, _, end in self._standing(last.place)):
                text = (
                    f"The values of subgroup {last.in_words} have come again, in"
                    f" {each.slot.logged[0].in_words}. If its label or date was a slip, void it."
                )
                events.keep(self._book, self._series, "doubt", COPY, text)

    def _standing(self, since: str) -> list[tuple[int, str, str]]:
        return self._book.log.execute(
            "SELECT id, place, closed_place FROM events WHERE chart = ? AND detail = ?"
            " AND state = 'closed' AND closed_place >= ?",
            (self._series.id, GAP, since),
        ).fetchall()

    def _was_a_silence(self, last: Mark) -> bool:
        """If so, it has been told."""
        found = self._book.log.execute(
            "SELECT 1 FROM events WHERE chart = ? AND place = '' AND kind = 'missing'"
            " AND label = ?",
            (self._series.id, last.label),
        )
        return found.fetchone() is not None

    def _found(self, start: str, end: str) -> list[tuple[Mark, Mark]]:
        """The logged subgroups on either side of each gap between two places."""
        marks = self._between(start, end)
        if len(marks) < 2:
            return []
        earlier, self._spacing = self._logged_before(start, RECENT), None
        logged = [index for index, each in enumerate(marks) if each.is_logged]
        found: set[tuple[Mark, Mark]] = set()
        for step in in_time, in_numbers:
            recent = [own for pair in pairwise([*earlier, marks[0]]) if (own := step(*pair)) > 0]
            for first, last in pairwise(logged):
                one, other = marks[first], marks[last]
                if (length := step(one, other)) <= 0:
                    continue
                # What has just happened twice is usual, and needs no longer look.
                is_usual = len(recent) >= 2 and length <= LONGER * min(recent[-2:])
                if not is_usual and self._is_a_gap(step, marks[first : last + 1], first):
                    found.add((one, other))
                recent.append(length)
        return sorted(found)

    def _is_a_gap(self, step: Distance, marks: list[Mark], index: int) -> bool:
        """From the first to the last, if the refused and void ones between do not bridge it.

        It goes by what came before. Since that changes slowly, only a likely gap is judged afresh.
        """

        def is_exceeded(spacing: Spacing) -> bool:
            is_bridged = not any(spacing.is_exceeded(step, *pair) for pair in pairwise(marks))
            return spacing.is_exceeded(step, marks[0], marks[-1]) and not is_bridged

        made_at, recent = self._spacing or (0, None)
        if recent and abs(index - made_at) < REMEMBERED and not is_exceeded(recent):
            return False
        self._spacing = index, self._spacing_up_to(marks[0].place)
        return is_exceeded(self._spacing[1])

    def _spacing_up_to(self, place: str) -> Spacing:
        place += " "  # which is just beyond it
        marks = self._logged_before(place, REMEMBERED)
        if self._is_dated and in_time(marks[0], marks[-1]) < LONG_ENOUGH:
            marks = self._logged_before(place, MOST_REMEMBERED)
            marks = [each for each in marks if in_time(each, marks[-1]) <= LONG_ENOUGH]
        if len(marks) >= REMEMBERED:
            return Spacing(marks)
        groups = next(references(self._book, self._series))[1]
        is_named = "subgroup" in self._book.reading.options or groups.labels[0] != "1"
        own = entries.from_subgroups(groups)[-MOST_REMEMBERED:]
        moments = ((times.in_full(e.time) if e.time else "", e) for e in own)
        earlier = [self._mark(at, e.label if is_named else "", e.time) for at, e in moments]
        return Spacing(earlier + marks)

    def _mark(self, place: str, label: str, time: str | None, is_logged: bool = True) -> Mark:
        name = counting.name_beside_a_time(label) if self._has_names else ""
        seconds = times.seconds_of(place) if self._is_dated and time else None
        return Mark(place, label, time, name, seconds, bool(is_logged))

    def _logged_before(self, place: str, count: int) -> list[Mark]:
        rows = self._book.log.execute(
            "SELECT place, label, time FROM subgroups WHERE chart = ? AND replaced IS NULL"
            " AND place < ? ORDER BY place DESC LIMIT ?",
            (self._series.id, place, count),
        )
        return [self._mark(*row) for row in rows][::-1]

    def _between(self, start: str, end: str) -> list[Mark]:
        """With both ends. Each place counts once, and as logged if it is."""
        select = "SELECT place, label, time, {} FROM {} WHERE chart = :chart AND {}"
        parts = [
            select.format(1, "subgroups", "replaced IS NULL"),
            select.format(0, "subgroups", "replaced IS NOT NULL"),
            select.format(0, "set_aside", "state IN ('open', 'dismissed')"),
        ]
        rows = self._book.log.execute(
            " UNION ALL ".join(f"{part} AND place BETWEEN :start AND :end" for part in parts)
            + " ORDER BY 1, 4",
            {"chart": self._series.id, "start": start, "end": end},
        )
        return list({row[0]: self._mark(*row) for row in rows}.values())
