"""Make a chart's stored events those of its findings, so that only what has changed is news.

What was over before a change is left as it is, since the watch looks only backwards. Otherwise an
event is the finding of its sort that it overlaps, though a late subgroup has moved its ends.
"""

import sqlite3
from bisect import bisect_right
from collections import deque
from collections.abc import Collection
from itertools import accumulate

from mwspc.findings.finding import EPISODES
from mwspc.monitor.alerts import events
from mwspc.monitor.alerts.events import OF_SUBGROUPS, WITHIN, Told
from mwspc.monitor.log.entries import AFTER_ALL
from mwspc.monitor.log.logbook import Logbook, Series

WITHDRAWN = "It no longer stands, now that the subgroups have been judged again."
OVER = "The subgroups since show that it is over."


def reconcile(
    book: Logbook, series: Series, found: list[Told], changed: str, fresh: Collection[str]
) -> None:
    """The subgroups have `changed` from that place on, and the `fresh` places are new.

    A finding that is over is no news if it began during an event that was told, unless it is fresh.
    """
    kinds = ", ".join(map(repr, OF_SUBGROUPS))
    rows = book.log.execute(
        "SELECT * FROM events WHERE chart = :chart AND closed_place >= :changed"
        f" AND kind IN ({kinds}) AND state = 'closed' UNION ALL"
        f" SELECT * FROM events WHERE chart = :chart AND kind IN ({kinds}) AND state = 'open'"
        " ORDER BY place",
        {"chart": series.id, "changed": changed},
    ).fetchall()
    told = [row for row in rows if row["told"] is not None and row["kind"] != "narrower"]
    starts = [row["place"] for row in told]
    reaches = list(accumulate((row["closed_place"] or AFTER_ALL for row in told), max))
    queues: dict[str, deque[sqlite3.Row]] = {}
    for row in rows:
        queues.setdefault(_sort_of(row["kind"], row["detail"]), deque()).append(row)

    affected = (each for each in found if (each.closed_place or AFTER_ALL) >= changed)
    for finding in sorted(affected, key=lambda each: each.place):
        queue = queues.get(_sort_of(finding.kind, finding.detail), deque())
        while queue and queue[0]["place"] < finding.place and not _is(queue[0], finding, changed):
            _drop(book, queue.popleft(), changed)
        if queue and _is(queue[0], finding, changed):
            _follow(book, queue.popleft(), finding, fresh)
            continue
        number, earlier = events.insert(book, series, finding), bisect_right(starts, finding.place)
        was_covered = earlier > 0 and finding.place < reaches[earlier - 1]
        if finding.closed is not None and was_covered and finding.place not in fresh:
            events.keep_quiet(book, number)
    for row in (row for queue in queues.values() for row in queue):
        _drop(book, row, changed)


def _sort_of(kind: str, detail: str) -> str:
    """A shift may turn out to be a wider spread, and the other way round."""
    if detail == WITHIN:
        return WITHIN
    return "shift" if kind == "spread" else kind


def _is(row: sqlite3.Row, finding: Told, changed: str) -> bool:
    if row["place"] == finding.place:
        return True
    if finding.kind == "specification" and finding.place >= changed:
        return False  # each lot has its own
    last = finding.closed_place or AFTER_ALL
    return bool(row["place"] < last and finding.place < (row["closed_place"] or AFTER_ALL))


def _follow(book: Logbook, row: sqlite3.Row, finding: Told, fresh: Collection[str]) -> None:
    """The event takes the latest estimate. That is news only if it is now something else."""
    events.update(book, row["id"], finding)
    is_renamed = finding.kind in EPISODES and row["detail"] != finding.detail
    has_other_values = finding.kind == "specification" and row["text"] != finding.text
    # Whoever acknowledged some outliers had not seen those that came after.
    has_more = finding.kind == "outlier" and row["acknowledged"] and row["text"] != finding.text
    is_corrected = has_other_values and finding.place in fresh
    if (is_renamed and finding.closed is None) or is_corrected or has_more:
        events.tell_again(book, row["id"])
    elif finding.gives_way and finding.kind == "specification" and row["told"] is not None:
        events.keep_quiet(book, row["id"])  # beside the next lot's alert, "over" would mislead


def _drop(book: Logbook, row: sqlite3.Row, changed: str) -> None:
    """An event without a finding. If its own subgroups have not changed, it stays on record."""
    if row["place"] >= changed:
        events.withdraw(book, row["id"], WITHDRAWN)
    elif row["state"] == "open":
        events.close(book, row["id"], OVER)
