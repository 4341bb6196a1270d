"""One update: take in an export, merge and judge each chart's part, and see what is lacking."""

from statistics import median_low

from mwspc.api.charts import as_baseline
from mwspc.api.preparation import with_needed_smoothing
from mwspc.data.keys import name_of
from mwspc.diagnostics import repeats
from mwspc.logbook import entries, judging, silence
from mwspc.logbook.book import Book, Series
from mwspc.logbook.entries import Entry
from mwspc.logbook.events import Conditions
from mwspc.logbook.intake import Export, Part
from mwspc.logbook.merging import Changes, Licence, merged
from mwspc.messages import Front, Message, doubt
from mwspc.results import baseline
from mwspc.results.baseline import Baseline

NEED_THEIR_ROWS = ("error", "rows-sent-twice", "labels-came-back")  # the codes of doubts
MOST_MARKS = 50  # labels from each end of an export, by which its rows are known again
SETTLED = "The data that were in doubt now read cleanly."
CAME_AGAIN = "Data have come again."
NOT_READ = " None of this chart's rows were logged, so send them again."
EMPTY = "The export had no rows."


def update(book: Book, export: Export, replace: bool, max_age: float | None, front: Front) -> None:
    digest = export.digest
    known = book.log.execute("SELECT 1 FROM updates WHERE digest = ?", (digest,)).fetchone()
    changes = [_changes(book, export, part, replace, bool(known)) for part in export.parts]
    added = sum(len(each.new) for each in changes)
    number = 0
    if added or not known or any(each.replaced for each in changes):
        number = book.add_update(export.name, digest, added)
    tick = silence.tick_of(book)

    conditions, moved_on = Conditions(book), []
    for part, own in zip(export.parts, changes, strict=True):
        series = part.series
        doubts = part.doubts + own.doubts
        if own.new or own.replaced:
            moved_on += [series] * _take(book, part, own, number, tick)
        if not known or own.new or replace:  # an old file, sent again, says nothing of today's
            texts = _unsettled(book, part, _texts(doubts, front))
            conditions.hold(series, "doubt", texts, SETTLED)
    if not known or added:
        _hold_for_the_whole(book, export, conditions, front)
    _hold_silences(book, conditions, moved_on, tick)
    _note_the_newest(book, [each.new for each in changes if each.new and each.new[0].time])
    if max_age is not None:
        book.set("max_age", max_age)
    is_empty = not (export.strangers or any(p.entries or p.doubts for p in export.parts))
    _hold_staleness(book, conditions, is_empty, bool(added))


def _changes(book: Book, export: Export, part: Part, replace: bool, was_sent: bool) -> Changes:
    in_doubt = bool(export.doubts or part.doubts)
    licence: Licence = "replace" if replace else "add" if was_sent or in_doubt else "correct"
    found = merged(book, part, licence, was_sent and bool(part.series.latest))
    if part.entries:
        reference = book.chart(part.series.stages[-1])._scheme.given
        groups = entries.as_subgroups(part.entries, reference.measure)
        found.doubts += repeats.sent_twice(reference, groups, bool(export.name))
    if found.new and part.order == "time" and not replace:
        rhythm = silence.rhythm_of(book, part.series, True, 0)
        if ahead := silence.mistyped(rhythm, found.new):
            del found.new[-len(ahead) :]
            said = doubt(
                "date-to-come",
                "Subgroup {label} has a date that is yet to come, so it was not logged.",
                "Correct it, and send it again.",
                label=ahead[0].in_words,
            )
            found.doubts.append(said)
    return found


def _unsettled(book: Book, part: Part, texts: dict[str, str]) -> dict[str, str]:
    """With the earlier doubts whose rows have not come again. Tomorrow's rows settle none."""
    series, marks = part.series, set(part.marks)
    waiting = [(code, own) for code, own in series.unsettled or [] if marks.isdisjoint(own)]
    ends = list(dict.fromkeys(part.marks[:MOST_MARKS] + part.marks[-MOST_MARKS:]))
    waiting += [(code, ends) for code in texts if code in NEED_THEIR_ROWS and ends]
    if waiting or series.unsettled:
        series.unsettled = waiting
        book.save(series)
    return {code: "" for code, _ in waiting} | texts


def _take(book: Book, part: Part, changes: Changes, number: int, tick: int) -> bool:
    """Whether the series has moved on, and not only been filled in or corrected."""
    series = part.series
    if series.latest is None:
        series.ordered_by = part.order
        _smooth_if_needed(book, series, changes.new)
    rhythm = silence.rhythm_of(book, series, part.order == "time", tick - 1)
    has_moved_on = rhythm.beat(silence.moments_of(changes.new, tick))
    series.rhythm = vars(rhythm)
    entries.store(book.log, series.id, number, changes.new, changes.replaced)
    judging.catch_up(book, series, min(each.place for each in changes.new + changes.replaced))
    return has_moved_on


def _smooth_if_needed(book: Book, series: Series, first: list[Entry]) -> None:
    """As `chart` would; but once for all, and only if the reference's subgroups are small too."""
    chart = book.chart(series.stages[-1])
    saved = as_baseline(chart)
    both = saved.scheme.given.followed_by(entries.as_subgroups(first, chart.reference.measure))
    if saved.scheme.design.smoothing is None and (own := with_needed_smoothing(saved.scheme, both)):
        book.add_stage(series, "start", None, baseline.dumps(Baseline(own, saved.provenance)))


def _texts(doubts: list[Message], front: Front) -> dict[str, str]:
    return {each.code: each.worded(front) + NOT_READ * (each.code == "error") for each in doubts}


def _hold_for_the_whole(book: Book, export: Export, conditions: Conditions, front: Front) -> None:
    conditions.hold((), "doubt", _texts(export.doubts, front), SETTLED)
    for key in export.strangers:
        if list(key) in (book.setting("ignored") or []):
            continue
        text = (
            f"The log has no chart for {name_of(key)}, so its rows are not logged. Save a baseline"
            " for it, add that with the monitor's start, and send its rows again. To ignore it,"
            " restart it."
        )
        conditions.hold(key, "no-baseline", {"": text})


def _hold_silences(book: Book, conditions: Conditions, moved_on: list[Series], tick: int) -> None:
    """The present is where most series that moved on have got to, which no one slip sways."""
    for series in moved_on:
        conditions.hold(series, "missing", {}, CAME_AGAIN)
    dated = [each.rhythm["last"] for each in moved_on if each.rhythm and each.rhythm["is_dated"]]
    for series in book.series.values() if moved_on and len(book.series) > 1 else ():
        rhythm = silence.rhythm_of(book, series, None, tick - 1)
        if series.rhythm is None:
            series.rhythm = vars(rhythm)
            book.save(series)
        now = (median_low(dated) if dated else None) if rhythm.is_dated else tick
        if now is not None and rhythm.is_overdue(now) and not conditions.has(series, "doubt"):
            conditions.hold(series, "missing", {"": silence.about_silence(series, rhythm)})


def _note_the_newest(book: Book, parts: list[list[Entry]]) -> None:
    if parts:
        newest = median_low(map(silence.newest_of, parts))
        book.set("newest", max(newest, book.setting("newest") or ""))


def _hold_staleness(book: Book, conditions: Conditions, is_empty: bool, has_new: bool) -> None:
    """With an age to go by, an empty export on a day of rest is no news."""
    if book.setting("max_age") is not None:
        text = silence.staleness(book)
        conditions.hold((), "missing", {"stale": text} if text else {}, CAME_AGAIN)
    elif is_empty or has_new:
        conditions.hold((), "missing", {"stale": EMPTY} if is_empty else {}, CAME_AGAIN)
