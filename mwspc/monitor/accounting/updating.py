"""One update: merge and judge each chart's part of an export, and account for every row."""

from dataclasses import dataclass
from functools import cached_property
from statistics import median_low

from mwspc.api import auto, baseline
from mwspc.api.baseline import Baseline
from mwspc.api.charts import as_baseline
from mwspc.core.messages import Front, Message
from mwspc.core.wording import listed
from mwspc.monitor.accounting import set_aside
from mwspc.monitor.accounting.gaps import Gaps
from mwspc.monitor.accounting.ledger import Ledger, Rows
from mwspc.monitor.accounting.merging import Changes, Licence
from mwspc.monitor.accounting.parts import merged
from mwspc.monitor.accounting.refusals import Refusals
from mwspc.monitor.accounting.settling import Settling
from mwspc.monitor.accounting.strangers import Strangers
from mwspc.monitor.alerts import events, following, silence
from mwspc.monitor.alerts.events import FAILED, GAP
from mwspc.monitor.exports.intake import Export, Part
from mwspc.monitor.log import entries
from mwspc.monitor.log.entries import BEFORE_ALL, Entry, LoggedCells
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.likeness import Likeness
from mwspc.monitor.placing.slots import references

SETTLED = "The data that were in doubt now read cleanly."
CAME_AGAIN = "Data have come again."
EMPTY = "The export had no rows."
SKIPPED = "All the export's rows were left out, as outside the dates asked for or of no chart."
LEFT_A_GAP = (
    "An update failed, and the data since have a gap. Send the rows that it lacks, or give them up"
    " with the monitor's ack."
)
MOST_NAMED = 3  # corrections


@dataclass
class Update:
    book: Logbook
    export: Export
    is_forced: bool
    front: Front

    def __post_init__(self) -> None:
        self._digest = self.export.digest
        known = self.book.log.execute("SELECT 1 FROM updates WHERE digest = ?", (self._digest,))
        self._was_sent = known.fetchone() is not None
        self._tick = silence.tick_of(self.book) + 1  # if it brings anything
        self._ledger, self._strangers = Ledger(self.export.rows), Strangers(self.book)
        self._moved_on: list[Series] = []  # and were not only filled in or corrected
        self._refused: set[int] = set()  # the ids of charts that are not silent, but were refused
        self._new: list[list[Entry]] = []  # of each chart that has any

    @cached_property
    def number(self) -> int:
        """An export that was sent before, and changes nothing, leaves no trace."""
        return self.book.add_update(self.export.name, self._digest, 0)

    def run(self, max_age: float | None) -> Rows:
        book, export = self.book, self.export
        if export.date_order:
            book.set("date_order", export.date_order)
        ignored = book.setting("ignored") or []
        seen = [p for p in export.parts if p.series or list(p.key) not in ignored]
        self.take(seen)
        for part in export.parts:
            self._ledger.enter("left out", part.left_out)
            if part.series is None and list(part.key) in ignored:
                self._ledger.enter("repeated", [row for a in part.arrivals for row in a.rows])

        is_news = not self._was_sent or bool(self._new)  # an old file says nothing of today's
        if is_news:
            self._count_the_added()
            events.hold_doubts(book, (), self._texts(export.doubts), SETTLED)
        has_rows = any(part.arrivals for part in seen)
        if has_rows and (is_news or export.name == book.setting("failed")):
            _end_the_failure(book)
        self._hold_silences()
        if max_age is not None:
            book.set("max_age", max_age)
        self._hold_staleness(has_rows)
        return self._ledger.counts()

    def take(self, parts: list[Part]) -> None:
        """Series without a chart come first, so that no chart takes their rows for its own."""
        for part in parts:
            if part.series is None:
                were_dismissed = self._strangers.record(part, lambda: self.number, self.front)
                self._enter_refused([each.rows for each in part.arrivals], were_dismissed)
        for part in parts:
            if part.series is not None:
                self._take(part.series, part)
        if self._new:
            self._count_the_added()
            silence.note_the_newest(self.book, self._new)

    def _count_the_added(self) -> None:
        added = sum(map(len, self._new))
        self.book.log.execute("UPDATE updates SET added = ? WHERE id = ?", (added, self.number))

    def _take(self, series: Series, part: Part) -> None:
        book, unchanged = self.book, series.stored
        likeness = Likeness(next(references(book, series))[1])
        licence = Licence(self.is_forced, self._was_sent, bool(self.export.doubts or part.doubts))
        changes = merged(book, series, part, likeness, licence, bool(self.export.name))
        last = entries.last_before(book.log, series.id)
        end = last.place if last else BEFORE_ALL
        if changes.new or changes.old:
            self._log(series, changes)
        for entry in changes.history:
            set_aside.add(book, series, entry, self.number)

        refusals = Refusals(book, series, likeness, changes)
        were_dismissed = refusals.record(lambda: self.number, self.front)
        waiting, of_strangers = refusals.no_longer_sent, self._strangers.like(changes.taken)
        if waiting or of_strangers:
            Settling(book, series, likeness, changes, part.marks).settle(waiting, of_strangers, end)
        self._follow_gaps(series, changes, last, likeness)
        if not self._was_sent or changes.new or self.is_forced:
            events.hold_doubts(book, series, self._texts(part.doubts), SETTLED)
        if series.stored != unchanged:
            book.save(series)

        for outcome, rows in changes.rows:
            self._ledger.enter(outcome, rows)
        self._enter_refused([each.rows for each in changes.refused], were_dismissed)
        if not all(were_dismissed):
            self._refused.add(series.id)

    def _enter_refused(self, found: list[list[int]], were_dismissed: list[bool]) -> None:
        for rows, was_dismissed in zip(found, were_dismissed, strict=True):
            self._ledger.enter("repeated" if was_dismissed else "refused", rows)

    def _log(self, series: Series, changes: Changes) -> None:
        book = self.book
        if series.latest is None:
            _settle_the_design(book, series, changes.new)
        rhythm = silence.rhythm_of(book, series, series.ordered_by == "time", self._tick - 1)
        if rhythm.beat(silence.moments_of(changes.new, self._tick)):
            self._moved_on.append(series)
        series.rhythm = vars(rhythm)
        if changes.new:
            self._new.append(changes.new)
        entries.store(book.log, series.id, self.number, changes.new, changes.old)
        if changes.corrections:
            (first, *_), (last, *_) = changes.corrections[0], changes.corrections[-1]
            text = _about(book, series, changes.corrections)
            events.notify(book, series, "replaced", "", text, first, last)
        places = {each.place for each in changes.new + changes.old}
        following.catch_up(book, series, min(places), places)

    def _follow_gaps(
        self, series: Series, changes: Changes, last: Entry | None, likeness: Likeness
    ) -> None:
        """The `last` subgroup is the one that was so before this export."""
        gaps, known = Gaps(self.book, series), {each.place for each in changes.old}
        if added := [each for each in changes.new if each.place not in known]:
            if last and added[0].place < last.place:
                gaps.withdraw(added[0].place)
            gaps.tell(added)
            gaps.doubt_what_stands_apart(added)
        if last and changes.new and changes.new[0].place < last.place:
            gaps.doubt_a_copy(last, changes.taken, likeness)

    def _texts(self, doubts: list[Message]) -> dict[str, str]:
        return {each.code: each.worded(self.front) for each in doubts}

    def _hold_silences(self) -> None:
        """The present is where most series that moved on have got to, which no one slip sways."""
        book, moved_on = self.book, self._moved_on
        for series in moved_on:
            events.end(book, series, "missing", "", CAME_AGAIN)
        dated = [s.rhythm["last"] for s in moved_on if s.rhythm and s.rhythm["is_dated"]]
        present = median_low(dated) if dated else None
        if present is not None:
            for series in moved_on:
                if silence.hold_back(series, present):
                    book.save(series)
        if not moved_on or len(book.series) < 2:
            return  # A series is silent only beside another that has moved on.
        for series in book.series.values():
            rhythm = silence.rhythm_of(book, series, None, self._tick - 1)
            if series.rhythm is None:
                series.rhythm = vars(rhythm)
                book.save(series)
            now = present if rhythm.is_dated else self._tick
            if now is not None and rhythm.is_overdue(now) and series.id not in self._refused:
                events.keep(book, series, "missing", "", silence.about_silence(series, rhythm))

    def _hold_staleness(self, has_rows: bool) -> None:
        """With an age to go by, an empty export on a day of rest is no news."""
        book = self.book
        if has_rows:
            events.end(book, (), "missing", "skipped", CAME_AGAIN)
        elif self.export.rows:
            events.keep(book, (), "missing", "skipped", SKIPPED)
        if book.setting("max_age") is not None:
            text = silence.staleness(book)
        elif not self.export.rows or self._new:
            text = None if self.export.rows else EMPTY
        else:
            return
        if text:
            events.keep(book, (), "missing", "stale", text)
        else:
            events.end(book, (), "missing", "stale", CAME_AGAIN)


def record_failure(book: Logbook, source: str | None, why: str) -> None:
    book.set("failed", source)
    events.keep(book, (), "doubt", FAILED, f"An update failed, and logged nothing. {why}")


def _end_the_failure(book: Logbook) -> None:
    """Unless a gap has been told since, which is then most likely its rows."""
    for event in events.open_ones(book, (), "doubt", FAILED):
        gap = "SELECT 1 FROM events WHERE id > ? AND detail = ? AND state = 'closed'"
        if book.log.execute(gap, (event, GAP)).fetchone():
            book.log.execute("UPDATE events SET text = ? WHERE id = ?", (LEFT_A_GAP, event))
        else:
            events.close(book, event, "An update has worked again.")


def _settle_the_design(book: Logbook, series: Series, first: list[Entry]) -> None:
    """As `chart` would, but once for all. One small subgroup does not make it smooth."""
    chart = book.chart(series.stages[-1])
    saved, new = as_baseline(chart), entries.as_subgroups(first, chart.reference.measure)
    scheme, about = saved.scheme, saved.provenance
    if scheme.given.commonest_size == 1:
        scheme, about = auto.settled(scheme, about, new)
    scheme = auto.with_needed_smoothing(scheme, scheme.given.followed_by(new)) or scheme
    if scheme is not saved.scheme:
        book.add_stage(series, "start", None, baseline.dumps(Baseline(scheme, about)))


def _about(
    book: Logbook, series: Series, corrections: list[tuple[Entry, LoggedCells, LoggedCells]]
) -> str:
    measure = book.chart(series.stages[-1]).reference.measure

    def in_words(cells: LoggedCells) -> str:
        return listed([measure.text(cell) for cell in cells if cell is not None], 5)

    said = []
    for entry, *cells in corrections[:MOST_NAMED]:
        lost, gained = map(in_words, cells)
        if lost and gained:
            said.append(f"In subgroup {entry.in_words}, {gained} took the place of {lost}.")
        else:
            said.append(
                f"Subgroup {entry.in_words} has {'lost' if lost else 'gained'} {lost or gained}."
            )
    if others := [entry.in_words for entry, _, _ in corrections[MOST_NAMED:]]:
        said.append(f"Also replaced: {listed(others)}.")
    return " ".join([*said, "The old values stay on record."])
