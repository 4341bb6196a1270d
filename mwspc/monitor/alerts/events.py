"""Events: what is worth telling, each once as it opens and once as it closes.

An event has a `state`, and remembers the state that was last `told`. Where the two differ, it is
news. That mark is set only after the telling, so a crash can repeat an alert but never lose one.
"""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from mwspc.core.keys import Key
from mwspc.core.types import Direction
from mwspc.findings.events import Event
from mwspc.findings.status import KINDS, is_an_alarm
from mwspc.monitor.log.database import decoded, storable
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series

OF_THE_DATA = tuple(kind for kind, reason in KINDS.items() if reason.status == "unknown")
OF_SUBGROUPS = ("shift", "spread", "narrower", "unjudged", "specification", "outlier", "stuck")
GAP, APART, COPY, FAILED = "gap", "stands-apart", "under-two-labels", "update-failed"  # details
WITHIN = "wider-within"  # that of a wider spread within subgroups


@dataclass(frozen=True)
class Told:
    """What an event is to say, and where it stands among its chart's subgroups."""

    kind: str
    detail: str
    label: str
    place: str
    text: str
    closed: str | None = None
    closed_place: str | None = None
    ending: str | None = None
    gives_way: bool = False  # to another of its sort
    first: str | None = None  # if it began before its `label`
    direction: Direction | None = None
    size: float | None = None

    def closed_at(
        self, label: str | None, place: str, ending: str | None, gives_way: bool = False
    ) -> Self:
        return replace(self, closed=label, closed_place=place, ending=ending, gives_way=gives_way)


def is_alert(event: Event) -> bool:
    """Whether, as news, it says that something has happened; if only for a while."""
    return event.state == "open" or (event.state == "closed" and event.told is None)


def is_a_notice(event: Event) -> bool:
    """Whether it needs no action, or tells of something that happened and so was never open."""
    return event.kind in ("replaced", "narrower") or event.detail == GAP


def exit_status(events: Iterable[Event]) -> int:
    kinds = {each.kind for each in events}
    if any(map(is_an_alarm, kinds)):
        return 1
    return 3 if kinds.intersection(OF_THE_DATA) else 0


def where(log: sqlite3.Connection, condition: str) -> list[Event]:
    rows = log.execute(f"SELECT * FROM events WHERE {condition} ORDER BY id")
    return [
        Event(
            id=row["id"],
            key=decoded(row["key"]),
            kind=row["kind"],
            direction=row["direction"],
            size=row["size"],
            first=row["first"] or row["label"],
            label=row["label"],
            closed=row["closed"],
            withdrawn=row["state"] == "withdrawn",
            acknowledged=row["acknowledged"] is not None,
            text=" ".join(filter(None, [row["text"], row["ending"]])),
            lingers=bool(row["lingers"]),
            chart_id=row["chart"],
            detail=row["detail"],
            ending=row["ending"],
            state=row["state"],
            told=row["told"],
        )
        for row in rows
    ]


def of_the_present(log: sqlite3.Connection) -> list[Event]:
    """Those that a status rests on."""
    return [*where(log, "state = 'open'"), *where(log, "lingers")]


def untold(log: sqlite3.Connection) -> list[Event]:
    return where(log, "told IS NOT state")


def mark_as_told(log: sqlite3.Connection, events: Iterable[Event]) -> None:
    log.executemany("UPDATE events SET told = ? WHERE id = ?", ((e.state, e.id) for e in events))


def insert(book: Logbook, whose: Series | Key, told: Told) -> int:
    chart, key = (whose.id, whose.key) if isinstance(whose, Series) else (None, whose)
    number = book.log.execute(
        "INSERT INTO events (chart, key, kind, detail, time, place, text, state)"
        " VALUES (?, ?, '', '', ?, '', '', 'open')",
        (chart, book.key_text(key), book.time),
    ).lastrowid
    update(book, number or 0, told)
    return number or 0


def update(book: Logbook, number: int, told: Told) -> None:
    """An alarm that is over lingers, unless somebody has acknowledged it."""
    is_over = told.ending is not None
    book.log.execute(
        "UPDATE events SET kind = :kind, detail = :detail, direction = :direction, size = :size,"
        " first = :first, label = nullif(:label, ''), place = :place, closed = :closed,"
        " closed_place = :closed_place, text = :text, ending = :ending, state = :state,"
        " lingers = :lingers AND acknowledged IS NULL WHERE id = :id",
        vars(told)
        | {"id": number, "text": storable(told.text), "state": "closed" if is_over else "open"}
        | {"lingers": is_over and is_an_alarm(told.kind)},
    )


def tell_again(book: Logbook, number: int) -> None:
    """It has become something that nobody has seen yet."""
    book.log.execute(
        "UPDATE events SET told = NULL, acknowledged = NULL, lingers = state = 'closed'"
        " WHERE id = ?",
        (number,),
    )


def acknowledge(book: Logbook, found: Iterable[Event]) -> None:
    book.log.executemany(
        "UPDATE events SET acknowledged = coalesce(acknowledged, ?), lingers = 0 WHERE id = ?",
        ((book.time, each.id) for each in found),
    )


def let_go(book: Logbook, series: Series, place: str) -> None:
    """Those that were over by then no longer ask for attention."""
    book.log.execute(
        "UPDATE events SET lingers = 0 WHERE chart = ? AND lingers AND closed_place <= ?",
        (series.id, place),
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
    return insert(book, whose, Told(kind, detail, label or latest or "", "", text))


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
        "UPDATE events SET state = 'withdrawn', lingers = 0, ending = ? WHERE id = ?",
        (storable(why), number),
    )


def keep_quiet(book: Logbook, number: int) -> None:
    """Its present state is no news."""
    book.log.execute("UPDATE events SET told = state WHERE id = ?", (number,))


def notify(
    book: Logbook, series: Series, kind: str, detail: str, text: str, first: Entry, last: Entry
) -> None:
    """Of something that is over as soon as it is known."""
    ends = last.label, last.place
    insert(book, series, Told(kind, detail, first.label, first.place, text, *ends, ending=""))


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
    return any(kind in OF_SUBGROUPS and kind != "narrower" for (kind,) in found)
