"""The present state of every chart of a log, as a set of charts."""

from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Self

from mwspc.api.charts import ChartResult
from mwspc.api.sets import ChartSet
from mwspc.core.keys import Key
from mwspc.core.messages import Front, Message, warning
from mwspc.core.options import Caller
from mwspc.findings.events import Event, Note
from mwspc.findings.sets import NO_BASELINE, Member, Monitored, rank
from mwspc.findings.verdict import OF_THE_EXPORT
from mwspc.monitor import history
from mwspc.monitor.alerts import events, silence
from mwspc.monitor.log import database
from mwspc.monitor.log.database import decoded
from mwspc.monitor.log.logbook import Logbook


@dataclass(frozen=True, eq=False, repr=False)
class MonitorStatus(ChartSet):
    """The present state of every chart of a log.

    It is a `ChartSet`, with all its reports. Each key gives the result of the baseline in force,
    with all the subgroups that it has judged, so signals that are over still count there. `charts`
    has the present. A log of one chart has that chart's name for its key.

    Attributes
    ----------
    status
        The worst that any chart has now. An alarm that is over counts as "attention" until it is
        acknowledged, or 30 quiet subgroups have followed.
    exit_status
        0 only if the status is clear. Otherwise 1 while an event of the process is open, or else 3.
    charts
        Worst first, each with its `key`, `name`, `status`, `latest` label and `open` events.
    events, notes
        All that there have been.
    updated
        When an export last brought subgroups, in universal time; or None.
    """

    events: list[Event] = field(default_factory=list)
    updated: str | None = None
    _notes: list[Note] = field(default_factory=list)
    _is_stale: bool = False

    @property
    def notes(self) -> list[Note]:  # type: ignore[override]
        return self._notes

    @property
    def charts(self) -> list[Monitored[ChartResult]]:
        return [each for each in self.entries if isinstance(each, Monitored)]

    @property
    def exit_status(self) -> int:
        found = events.exit_status(each for each in self.events if each.state == "open")
        return found or (0 if self.ok else 3)

    def only(self, members: list[Member[ChartResult]]) -> Self:
        """With the events and the notes that concern those charts, or the whole log."""
        keys = [{}, *(each.key for each in members)]
        return replace(
            super().only(members),
            events=[each for each in self.events if each.chart_id is None or each.key in keys],
            _notes=[each for each in self.notes if each.key in keys],
        )

    def stages(self, key: object) -> list[ChartResult]:
        """A result for each baseline that this chart has had, as the log stands at this call."""
        chart = self._members(key)
        if not isinstance(chart, Monitored):
            raise KeyError(f"{key} is the beginning of several keys, and stages takes a whole one.")
        return chart.read_stages()

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc monitor status --json` prints."""
        return {
            "status": self.status,
            "title": self.title,
            "updated": self.updated,
            "stale": self._is_stale,
            "charts": [{"key": c.key, "status": c.status, "latest": c.latest} for c in self.charts],
            "events": [each.to_dict() for each in self.events],
            "notes": list(map(asdict, self.notes)),
        }


def present(book: Logbook, front: Front) -> MonitorStatus:
    """With only the events that a status rests on, and no notes."""
    return _with(book, front, events.of_the_present(book.log), [], None)


def in_full(book: Logbook, front: Front) -> MonitorStatus:
    rows = book.log.execute(
        "SELECT key, at, text, notes.time FROM notes"
        " LEFT JOIN charts ON chart = charts.id ORDER BY notes.id"
    )
    notes = [Note(decoded(key) or {}, *rest) for key, *rest in rows]
    found = _with(book, front, events.where(book.log, "1"), notes, silence.staleness(book))
    updated = book.log.execute("SELECT max(time) FROM updates WHERE added").fetchone()[0]
    caption = "No subgroups have come yet."
    if updated is not None:
        caption = f"Subgroups last came on {updated[:10]} at {updated[11:16]} UTC."
    return replace(found, updated=updated, caption=caption)


def _with(
    book: Logbook, front: Front, found: list[Event], notes: list[Note], staleness: str | None
) -> MonitorStatus:
    by_chart: dict[int | None, list[Event]] = {}
    for event in found:
        by_chart.setdefault(event.chart_id, []).append(event)

    shared = [each for each in by_chart.get(None, []) if each.state == "open"]
    said = list(map(_as_warning, shared))
    is_told_as_missing = any(each.kind == "missing" for each in shared)
    if staleness and not is_told_as_missing:  # a job that has stopped opens no event
        said.append(warning(OF_THE_EXPORT, "{text}", text=staleness))
    of_the_export = [each for each in said if each.code == OF_THE_EXPORT]

    charts: list[Member[ChartResult]] = []
    for series in book.series.values():
        key = dict(zip(book.columns.names, series.key, strict=True))
        chart = Monitored(
            key,
            series.name,
            series.id,
            series.latest,
            series.ready,
            by_chart.get(series.id, []),
            [each for each in notes if each.key in ({}, key)],
            partial(_stages, book.path, series.key, front),
            of_the_export,
        )
        charts.append(chart)
    return MonitorStatus(
        entries=sorted(charts, key=rank),
        title=book.setting("title"),
        source=None,
        key_columns=book.columns,
        said=said,
        caller=Caller(front),
        events=found,
        _notes=notes,
        _is_stale=is_told_as_missing or staleness is not None,
    )


def _as_warning(event: Event) -> Message:
    code = NO_BASELINE if event.kind == "no-baseline" else OF_THE_EXPORT
    return warning(code, "{text}", text=event.text)


def _stages(path: str, key: Key, front: Front) -> list[ChartResult]:
    with database.reading(path) as log:
        book = Logbook(log, path)
        return history.results_of(book, book.series[key], front)
