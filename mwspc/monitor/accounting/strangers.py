"""The rows of series that the log has no chart for. They wait, and are logged once it has one."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

from mwspc.core.keys import name_of
from mwspc.core.messages import Front, problem
from mwspc.monitor.accounting import set_aside
from mwspc.monitor.accounting.merging import Taken
from mwspc.monitor.accounting.set_aside import Refusal, identity_of
from mwspc.monitor.alerts import events
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.exports.intake import Part
from mwspc.monitor.log.entries import Entry, order_of
from mwspc.monitor.log.logbook import Logbook

NO_CHART = (
    "The log has no chart for {}, so its rows are set aside. Save a baseline for it, and add that"
    " with the monitor's start. If the name is a slip, correct it. To ignore it, restart it."
)
STRAY = "~"  # marks a row that has lost its label or its date, as what it is near


class Strangers:
    """During one update."""

    def __init__(self, book: Logbook) -> None:
        self._book = book
        self._waiting: dict[tuple[str, str], list[Refusal]] = {}  # by their labels
        self._again: set[int | None] = set()  # the ids of those that this export still has
        for each in set_aside.where(book, "s.chart IS NULL AND s.state = 'open'"):
            self._waiting.setdefault(identity_of(each.entry), []).append(each)

    def record(self, part: Part, update: Callable[[], int], front: Front) -> list[bool]:
        """For each arrival, whether a person has dismissed it before, so that it is a repeat."""
        book = self._book
        known = set_aside.where(
            book, "s.chart IS NULL AND s.state != 'settled' AND key = ?", book.key_text(part.key)
        )
        kept = Counter(_content(each.entry) for each in known)
        sent = Counter(_content(each.entry) for each in part.arrivals)
        self._again.update(each.entry.id for each in known if _content(each.entry) in sent)
        if order_of([each.entry for each in part.arrivals]) == "none" and not sent <= kept:
            kept.clear()  # without a label or a time, equal values need not be the same rows
        event = None
        for arrival in part.arrivals:
            kept[_content(arrival.entry)] -= 1
            if kept[_content(arrival.entry)] >= 0:
                continue
            text = NO_CHART.format(name_of(part.key))
            event = event or events.keep(book, part.key, "no-baseline", "", text)
            reason = arrival.flaw.worded(front) if arrival.flaw else None
            near = STRAY if arrival.is_stray else None
            set_aside.add(book, None, arrival.entry, update(), event, reason, near)
        is_open = bool(events.open_ones(book, part.key, "no-baseline"))
        return [not is_open] * len(part.arrivals)

    def like(self, taken: list[Taken]) -> list[tuple[Refusal, Taken]]:
        """Those with the labels of these, that the export no longer has under their own name."""
        if not self._waiting:
            return []
        found = ((self._waiting.get(identity_of(each.bundle[0].entry), []), each) for each in taken)
        return [(r, each) for own, each in found for r in own if r.entry.id not in self._again]


def _content(entry: Entry) -> tuple[object, ...]:
    return entry.label, entry.time, *entry.cells


def released(book: Logbook, event: int) -> list[list[Arrival]]:
    """A series's rows, as the exports that they are to be merged as, now that it has a chart."""
    found, ending = set_aside.waiting_under(book, event), "It has a baseline now."
    set_aside.settle(book, found, ending)
    events.close(book, event, ending)
    is_labelled = order_of([each.entry for each in found]) != "none"
    exports = groupby(found, lambda each: None if is_labelled else each.received)
    return [list(map(_as_arrival, own)) for _, own in exports]


def _as_arrival(refusal: Refusal) -> Arrival:
    flaw = problem("{text}", text=refusal.reason) if refusal.reason else None
    return Arrival(replace(refusal.entry, id=None), [], flaw, refusal.near == STRAY)
