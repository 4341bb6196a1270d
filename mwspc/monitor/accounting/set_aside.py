"""The table of rows that were read, but are not in force: refused ones, and a reference's history.

A refused row waits under an open event, until it comes or a person dismisses it. Its values are
kept, since only those can show that the very row has come.
"""

from dataclasses import dataclass

from mwspc.core.wording import listed, plural
from mwspc.monitor.alerts import events
from mwspc.monitor.log import entries, times
from mwspc.monitor.log.database import encoded, storable
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing import counting

MOST_NAMED = 5  # subgroups


@dataclass(frozen=True)
class Refusal:
    """One subgroup's rows. If it has a place, it holds that until they come."""

    entry: Entry  # it has no cells if nothing but its label could be read
    event: int
    code: str
    is_open: bool
    reason: str | None
    near: str | None  # if it has no place, the label of a subgroup beside it in its export
    received: int | None


def identity_of(entry: Entry) -> tuple[str, str]:
    """Its name, and its time if it has no name, however they are written."""
    if entry.time is None:
        return counting.name_of(entry.label), ""
    name = counting.name_beside_a_time(entry.label)
    return name, "" if name else times.in_universal_time(entry.time)


def where(book: Logbook, condition: str, *given: object) -> list[Refusal]:
    """In the condition, this table is `s`, and that of the events is `e`."""
    rows = book.log.execute(
        "SELECT s.id, s.place, s.label, s.time, cells, NULL, event, detail, s.state = 'open',"
        " reason, near, received FROM set_aside AS s JOIN events AS e ON event = e.id"
        f" WHERE {condition} ORDER BY s.id",
        given,
    )
    return [Refusal(entries.from_row(row[:6]), *row[6:]) for row in rows]


def waiting_under(book: Logbook, event: int) -> list[Refusal]:
    return where(book, "event = ? AND s.state = 'open'", event)


def add(
    book: Logbook,
    series: Series | None,
    entry: Entry,
    update: int,
    event: int | None = None,
    reason: str | None = None,
    near: str | None = None,
) -> None:
    """Without an event, it is history."""
    why = "history" if event is None else "open", event, reason and storable(reason)
    what = entry.place, near, entry.label, entry.time, encoded(entry.cells)
    book.log.execute(
        "INSERT INTO set_aside (chart, state, event, reason, place, near, label, time, cells,"
        " received) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (series and series.id, *why, *what, update),
    )


def settle(book: Logbook, found: list[Refusal], ending: str) -> None:
    """An event ends with the last of its rows."""
    numbers = [(each.entry.id,) for each in found]
    book.log.executemany("UPDATE set_aside SET state = 'settled' WHERE id = ?", numbers)
    for event in sorted({each.event for each in found}):
        if waiting_under(book, event):
            name_what_waits(book, event)
        else:
            events.close(book, event, ending)


def dismiss(book: Logbook, event: int, ending: str) -> None:
    book.log.execute(
        "UPDATE set_aside SET state = 'dismissed' WHERE event = ? AND state = 'open'", (event,)
    )
    events.close(book, event, ending)


def name_what_waits(book: Logbook, event: int) -> None:
    """In the text of a doubt."""
    waiting = waiting_under(book, event)
    reason = next((each.reason for each in waiting if each.reason), None)
    names = list(dict.fromkeys(each.entry.in_words for each in waiting if each.entry.in_words))
    which = (
        f"{plural('subgroup', len(names))} {listed(names, MOST_NAMED)}" if names else "some rows"
    )
    if reason:
        book.log.execute(
            "UPDATE events SET text = ? WHERE id = ? AND kind = 'doubt'",
            (f"Not logged: {which}. {reason} To give them up, use the monitor's ack.", event),
        )
