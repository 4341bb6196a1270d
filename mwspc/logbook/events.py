"""Events: what is worth telling, each once as it opens and once as it closes.

An event has a `state`, and remembers the state that was last `told`. Where the two differ, it is
news. That mark is set only after the telling, so a crash can repeat an alert but never lose one.
"""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from mwspc.data.keys import Key
from mwspc.logbook.book import Book, Series
from mwspc.logbook.database import decoded, storable
from mwspc.logbook.entries import AFTER_ALL
from mwspc.logbook.watching import Span
from mwspc.results.status import Status

State = Literal["open", "closed", "withdrawn"]
# The status while one is open, from the worst kind on.
KINDS: dict[str, Status] = {"shift": "signal", "spread": "signal"}
KINDS |= dict.fromkeys(("doubt", "missing", "unjudged", "no-baseline"), "unknown")
KINDS |= dict.fromkeys(("specification", "outlier", "stuck"), "attention")
OF_THE_DATA = tuple(kind for kind, status in KINDS.items() if status == "unknown")
OF_SUBGROUPS = ("shift", "spread", "unjudged", "specification", "outlier", "stuck")
WITHDRAWN = "It no longer stands, now that the subgroups have been judged again."


@dataclass(frozen=True)
class Event:
    """Something that went wrong with one chart, or with the data as a whole.

    Attributes
    ----------
    key
        Of its chart, such as {"site": "north"}. It is empty if there is only one, or for all.
    kind
        "shift", "spread", "outlier", "specification" or "stuck"; or about the data, "missing",
        "unjudged", "doubt" or "no-baseline".
    label, closed
        The subgroups at which it opened and closed. `closed` is None while it lasts.
    withdrawn
        Whether a late or corrected subgroup has shown that it never was.
    """

    key: dict[str, str]
    kind: str
    label: str | None
    closed: str | None
    withdrawn: bool
    text: str
    _id: int = field(repr=False, compare=False)
    _chart: int | None = field(repr=False, compare=False)
    _ending: str | None = field(repr=False, compare=False)
    _state: State = field(repr=False, compare=False)
    _told: State | None = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name[0] != "_"}


def is_alert(event: Event) -> bool:
    """Whether, as news, it says that something has gone wrong; if only for a while."""
    return event._state == "open" or (event._state == "closed" and event._told is None)


def exit_status(events: Iterable[Event]) -> int:
    kinds = {each.kind for each in events}
    return 1 if kinds.difference(OF_THE_DATA) else 3 if kinds else 0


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
            row["ending"],
            row["state"],
            row["told"],
        )
        for row in rows
    ]


def untold(log: sqlite3.Connection) -> list[Event]:
    return where(log, "told IS NOT state")


def mark_as_told(log: sqlite3.Connection, events: Iterable[Event]) -> None:
    log.executemany("UPDATE events SET told = ? WHERE id = ?", ((e._state, e._id) for e in events))


def reconcile(book: Book, series: Series, spans: list[Span], since: str) -> None:
    """Make the chart's events beyond a place those of the `spans`.

    One that overlaps a span of its kind is that span, though a late subgroup has moved its ends.
    """
    kinds = ", ".join(map(repr, OF_SUBGROUPS))
    rows = book.log.execute(
        f"SELECT * FROM events WHERE chart = ?1 AND place > ?2 AND kind IN ({kinds})"
        " AND state = 'closed' UNION ALL"
        f" SELECT * FROM events WHERE chart = ?1 AND kind IN ({kinds}) AND state = 'open'"
        " ORDER BY place",
        (series.id, since),
    ).fetchall()
    for span in sorted(spans, key=lambda each: each.place):
        row = next((each for each in rows if _overlap(each, span)), None)
        if row is None:
            _insert(book, series, span)
        else:
            rows.remove(row)
            _update(book, row["id"], span)
    book.log.executemany(
        "UPDATE events SET state = 'withdrawn', ending = ? WHERE id = ?",
        ((WITHDRAWN, row["id"]) for row in rows),
    )


def _overlap(row: sqlite3.Row, span: Span) -> bool:
    if (row["kind"], row["detail"]) != (span.kind, span.detail):
        return False
    first, last = span.place, span.closed_place or AFTER_ALL
    is_within = row["place"] < last and first < (row["closed_place"] or AFTER_ALL)
    return bool(row["place"] == first or is_within)


def _insert(book: Book, whose: Series | Key, span: Span) -> int:
    chart, key = (whose.id, whose.key) if isinstance(whose, Series) else (None, whose)
    number = book.log.execute(
        "INSERT INTO events (chart, key, kind, detail, time, place, text, state)"
        " VALUES (?, ?, ?, ?, ?, '', '', 'open')",
        (chart, book.key_text(key), span.kind, span.detail, book.time),
    ).lastrowid
    _update(book, number or 0, span)
    return number or 0


def _update(book: Book, number: int, span: Span) -> None:
    state = "open" if span.ending is None else "closed"
    ends = span.label or None, span.place, span.closed, span.closed_place
    book.log.execute(
        "UPDATE events SET label = ?, place = ?, closed = ?, closed_place = ?, text = ?,"
        " ending = ?, state = ? WHERE id = ?",
        (*ends, storable(span.story), span.ending, state, number),
    )


class Conditions:
    """The events that no subgroup opens: silences, doubts, and series without a baseline.

    Each is of a series, or else of a key that has none. The empty key is that of the whole export.
    """

    def __init__(self, book: Book) -> None:
        self._book = book
        self._open: dict[tuple[int | Key, str], dict[str, int]] = {}  # ids, by their details
        for number, chart, key, kind, detail in book.log.execute(
            "SELECT id, chart, key, kind, detail FROM events WHERE state = 'open'"
        ):
            whose = chart or tuple(decoded(key).values())
            self._open.setdefault((whose, kind), {})[detail] = number

    def has(self, series: Series, kind: str) -> bool:
        return bool(self._open.get((series.id, kind)))

    def strangers(self) -> list[Key]:
        found = (key for (key, kind), ids in self._open.items() if kind == "no-baseline" and ids)
        return [key for key in found if isinstance(key, tuple)]

    def hold(self, whose: Series | Key, kind: str, texts: dict[str, str], ending: str = "") -> None:
        """Of one kind, just those with `texts` are to be open, each under its own detail."""
        book, label = self._book, whose.latest if isinstance(whose, Series) else None
        known = self._open.setdefault((whose.id if isinstance(whose, Series) else whose, kind), {})
        for detail in texts.keys() - known.keys():
            known[detail] = _insert(book, whose, Span(kind, detail, label or "", "", texts[detail]))
        for detail in known.keys() - texts.keys():
            book.log.execute(
                "UPDATE events SET state = 'closed', closed = ?, ending = ? WHERE id = ?",
                (label or book.time, ending, known.pop(detail)),
            )
