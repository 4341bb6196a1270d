"""Events: what is worth telling, each once as it opens and once as it closes.

An event has a `state`, and remembers the state that was last `told`. Where the two differ, it is
news. That mark is set only after the telling, so a crash can repeat an alert but never lose one.
"""

import sqlite3
from bisect import bisect_right
from collections import deque
from collections.abc import Collection, Iterable
from itertools import accumulate

from mwspc.core.keys import Key
from mwspc.findings.events import KINDS, Event
from mwspc.monitor.alerts.watching import Span
from mwspc.monitor.log.database import decoded, storable
from mwspc.monitor.log.entries import AFTER_ALL, Entry
from mwspc.monitor.log.logbook import Logbook, Series

OF_THE_DATA = tuple(kind for kind, reason in KINDS.items() if reason.status == "unknown")
OF_SUBGROUPS = ("shift", "spread", "unjudged", "specification", "outlier", "stuck")
GAP, APART, COPY, FAILED = "gap", "stands-apart", "under-two-labels", "update-failed"  # details
WITHDRAWN = "It no longer stands, now that the subgroups have been judged again."


def is_alert(event: Event) -> bool:
    """Whether, as news, it says that something has gone wrong; if only for a while."""
    return event.state == "open" or (event.state == "closed" and event.told is None)


def is_a_notice(event: Event) -> bool:
    """Whether it tells of something that happened, and so was never open."""
    return event.kind == "replaced" or event.detail == GAP


def exit_status(events: Iterable[Event]) -> int:
    kinds = {each.kind for each in events}
    if kinds.difference(OF_THE_DATA):
        return 1
    return 3 if kinds else 0


def where(log: sqlite3.Connection, condition: str) -> list[Event]:
    rows = log.execute(f"SELECT * FROM events WHERE {condition} ORDER BY id")
    return [
        Event(
            decoded(row["key"]),
            row["kind"],
            row["label"],
            row["closed"],
            row["state"] == "withdrawn",
            " ".join(filter(None, [row["text"], row["ending"]])),
            row["id"],
            row["chart"],
            row["detail"],
            row["ending"],
            row["state"],
            row["told"],
        )
        for row in rows
    ]


def untold(log: sqlite3.Connection) -> list[Event]:
    return where(log, "told IS NOT state")


def mark_as_told(log: sqlite3.Connection, events: Iterable[Event]) -> None:
    log.executemany("UPDATE events SET told = ? WHERE id = ?", ((e.state, e.id) for e in events))


def reconcile(
    book: Logbook, series: Series, spans: list[Span], since: str, fresh: Collection[str]
) -> None:
    """Make the chart's events beyond a place those of the `spans`.

    One that overlaps a span of its kind is that span, though a late subgroup has moved its ends.
    A span that is over is no news if it began during another event, unless at a `fresh` place.
    """
    kinds = ", ".join(map(repr, OF_SUBGROUPS))
    rows = book.log.execute(
        f"SELECT * FROM events WHERE chart = :chart AND place > :since AND kind IN ({kinds})"
        " AND state = 'closed' UNION ALL"
        f" SELECT * FROM events WHERE chart = :chart AND kind IN ({kinds}) AND state = 'open'"
        " ORDER BY place",
        {"chart": series.id, "since": since},
    ).fetchall()
    told = [row for row in rows if row["told"] is not None]
    starts = [row["place"] for row in told]
    reaches = list(accumulate((row["closed_place"] or AFTER_ALL for row in told), max))
    queues: dict[tuple[str, str], deque[sqlite3.Row]] = {}
    for row in rows:
        queues.setdefault((row["kind"], row["detail"]), deque()).append(row)

    for span in sorted(spans, key=lambda each: each.place):
        queue = queues.get((span.kind, span.detail), deque())
        while queue and queue[0]["place"] < span.place and not _overlap(queue[0], span):
            withdraw(book, queue.popleft()["id"], WITHDRAWN)
        if queue and _overlap(queue[0], span):
            _update(book, queue.popleft()["id"], span)
            continue
        number, earlier = _insert(book, series, span), bisect_right(starts, span.place)
        was_covered = earlier > 0 and span.place < reaches[earlier - 1] and span.place not in fresh
        if span.ending is not None and was_covered:
            keep_quiet(book, number)
    for row in (row for queue in queues.values() for row in queue):
        withdraw(book, row["id"], WITHDRAWN)


def _overlap(row: sqlite3.Row, span: Span) -> bool:
    first, last = span.place, span.closed_place or AFTER_ALL
    is_within = row["place"] < last and first < (row["closed_place"] or AFTER_ALL)
    return bool(row["place"] == first or is_within)


def _insert(book: Logbook, whose: Series | Key, span: Span) -> int:
    chart, key = (whose.id, whose.key) if isinstance(whose, Series) else (None, whose)
    number = book.log.execute(
        "INSERT INTO events (chart, key, kind, detail, time, place, text, state)"
        " VALUES (?, ?, ?, ?, ?, '', '', 'open')",
        (chart, book.key_text(key), span.kind, span.detail, book.time),
    ).lastrowid
    _update(book, number or 0, span)
    return number or 0


def _update(book: Logbook, number: int, span: Span) -> None:
    state = "open" if span.ending is None else "closed"
    ends = span.label or None, span.place, span.closed, span.closed_place
    book.log.execute(
        "UPDATE events SET label = ?, place = ?, closed = ?, closed_place = ?, text = ?,"
        " ending = ?, state = ? WHERE id = ?",
        (*ends, storable(span.story), span.ending, state, number),
    )


# The rest is for the events that no subgroup opens. Each is of a series, or else of a key that has
# none. The empty key is that of the whole log.


def open_ones(
    book: Logbook, whose: Series | Key, kind: str, detail: str | None = None
) -> list[int]:
    chart, key = (whose.id, None) if isinstance(whose, Series) else (None, book.key_text(whose))
    rows = book.log.execute(
        "SELECT id FROM events INDEXED BY events_open WHERE chart IS ? AND state = 'open'"
        " AND kind = ? AND key = coalesce(?, key) AND detail = coalesce(?, detail)",
        (chart, kind, key, detail),
    )
    return [number for (number,) in rows]


def strangers(book: Logbook) -> dict[Key, int]:
    """The open event of each series that has no chart."""
    found = where(book.log, "state = 'open' AND chart IS NULL AND kind = 'no-baseline'")
    return {tuple(each.key.values()): each.id for each in found}


def begin(
    book: Logbook, whose: Series | Key, kind: str, detail: str, text: str, label: str = ""
) -> int:
    """Without a label, it begins at its chart's latest subgroup."""
    latest = whose.latest if isinstance(whose, Series) else None
    return _insert(book, whose, Span(kind, detail, label or latest or "", "", text))


def keep(book: Logbook, whose: Series | Key, kind: str, detail: str, text: str) -> int:
    """Open it, unless it is open."""
    found = open_ones(book, whose, kind, detail)
    return found[0] if found else begin(book, whose, kind, detail, text)


def end(book: Logbook, whose: Series | Key, kind: str, detail: str, ending: str) -> None:
    for number in open_ones(book, whose, kind, detail):
        close(book, number, ending)


def close(book: Logbook, number: int, ending: str) -> None:
    book.log.execute(
        "UPDATE events SET state = 'closed', ending = ?, closed ="
        " coalesce((SELECT latest FROM charts WHERE id = chart), ?) WHERE id = ?",
        (ending, book.time, number),
    )


def withdraw(book: Logbook, number: int, why: str) -> None:
    book.log.execute(
        "UPDATE events SET state = 'withdrawn', ending = ? WHERE id = ?", (storable(why), number)
    )


def keep_quiet(book: Logbook, number: int) -> None:
    """Its present state is no news."""
    book.log.execute("UPDATE events SET told = state WHERE id = ?", (number,))


def notify(
    book: Logbook, series: Series, kind: str, detail: str, text: str, first: Entry, last: Entry
) -> None:
    """Of something that is over as soon as it is known."""
    ends = last.label, last.place
    _insert(book, series, Span(kind, detail, first.label, first.place, text, *ends, ending=""))


def hold_doubts(book: Logbook, whose: Series | Key, texts: dict[str, str], ending: str) -> None:
    """Of the doubts about how an export was read, just these are to be open, by their codes."""
    for number in open_ones(book, whose, "doubt"):
        detail, has_rows = book.log.execute(
            "SELECT detail, EXISTS (SELECT 1 FROM set_aside WHERE event = events.id)"
            " FROM events WHERE id = ?",
            (number,),
        ).fetchone()
        if not (has_rows or detail in (APART, COPY, FAILED, *texts)):
            close(book, number, ending)
    for code, text in texts.items():
        keep(book, whose, "doubt", code, text)


def ends_at_or_after(book: Logbook, series: Series, place: str, later: str) -> bool:
    """Whether the subgroups from the place `later` on have closed one that was open at `place`."""
    found = book.log.execute(
        "SELECT kind FROM events WHERE chart = ? AND place <= ? AND closed_place >= ?"
        " AND state = 'closed'",
        (series.id, place, later),
    )
    return any(kind in OF_SUBGROUPS for (kind,) in found)
