"""The present state of every chart of a log, and its reports."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import Any

from mwspc.api.charts import ChartResult
from mwspc.core.messages import Front
from mwspc.core.wording import columns, counted, listed, printable
from mwspc.findings.status import Status
from mwspc.monitor import history
from mwspc.monitor.alerts import events, silence
from mwspc.monitor.alerts.events import KINDS, Event
from mwspc.monitor.history import Note
from mwspc.monitor.log import database
from mwspc.monitor.log.book import Book, Series
from mwspc.monitor.log.database import decoded
from mwspc.monitor.news import paragraph
from mwspc.reports import html
from mwspc.reports.drawing import picture
from mwspc.reports.tables import Tables

WORST_FIRST: tuple[Status, ...] = ("signal", "unknown", "attention", "clear")
MOST_DRAWN, MOST_LISTED = 8, 40  # charts in a report; and clear ones in the text
MOST_ROWS = 200  # of one chart's events, and of its subgroups

Key = str | tuple[str, ...]


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=WORST_FIRST.index, default="clear")


@dataclass(frozen=True)
class ChartState:
    """One chart now: its `status`, the label of its `latest` subgroup, and its `open` events."""

    key: dict[str, str]
    name: str
    latest: str | None
    open: list[Event]
    _number: int = field(repr=False)
    _is_ready: bool = field(repr=False)

    @property
    def status(self) -> Status:
        return worst([*(KINDS[each.kind] for each in self.open), *self._if_too_early])

    @property
    def _words(self) -> str:
        kinds = sorted({each.kind for each in self.open}, key=list(KINDS).index)
        if kinds:
            return ", ".join(kinds).replace("stuck", "stuck gauge")
        return "clear" if self._is_ready else "too early" if self.latest else "no data yet"

    @property
    def since(self) -> str:
        """The label at which its worst event opened."""
        first = min(self.open, key=lambda each: list(KINDS).index(each.kind), default=None)
        return (first and first.label) or ""

    @property
    def _if_too_early(self) -> list[Status]:
        return [] if self._is_ready else ["unknown"]


def present(book: Book) -> tuple[list[ChartState], list[Event]]:
    """Every chart, worst first; and the open events of no one chart."""
    own: dict[int | None, list[Event]] = {}
    for each in events.where(book.log, "state = 'open'"):
        own.setdefault(each.chart_id, []).append(each)

    def state(series: Series) -> ChartState:
        key = dict(zip(book.columns.names, series.key, strict=True))
        its = own.get(series.id, [])
        return ChartState(key, series.name, series.latest, its, series.id, series.ready)

    found = map(state, book.series.values())
    return sorted(found, key=lambda c: (WORST_FIRST.index(c.status), not c.open)), own.get(None, [])


def overall(charts: list[ChartState], shared: list[Event]) -> Status:
    return worst([*(each.status for each in charts), *(KINDS[each.kind] for each in shared)])


class MonitorStatus(Mapping[Key, ChartResult]):
    """The present state of every chart of a log.

    Like a `ChartSet`, it maps each key to a `ChartResult`: that of the baseline in force, with all
    the subgroups that it has judged. A log of one chart has that chart's name for its key.

    Attributes
    ----------
    status
        The worst that any chart has now. A signal that is over no longer counts.
    exit_status
        0 only if the status is clear. Otherwise 1 while an event of the process is open, or else 3.
    charts
        Worst first, each with its `key`, `name`, `status`, `latest` label and `open` events.
    events, notes
        All that there have been.
    updated
        When an export last brought subgroups, in universal time; or None.
    """

    def __init__(self, book: Book, front: Front) -> None:
        self._path, self._front, log = book.path, front, book.log
        self.title: str | None = book.setting("title")
        self.charts, self._shared = present(book)
        self.events = events.where(log, "1")
        rows = log.execute(
            "SELECT key, at, text, notes.time FROM notes"
            " LEFT JOIN charts ON chart = charts.id ORDER BY notes.id"
        )
        self.notes = [Note(decoded(key) or {}, *rest) for key, *rest in rows]
        self.updated = log.execute("SELECT max(time) FROM updates WHERE added").fetchone()[0]
        # If the job itself has stopped, no update is left to open an event.
        is_known = any(each.kind == "missing" for each in self._shared)
        self._stale = None if is_known else silence.staleness(book)

    @property
    def status(self) -> Status:
        return worst([overall(self.charts, self._shared), "unknown" if self._stale else "clear"])

    @property
    def exit_status(self) -> int:
        found = events.exit_status(each for each in self.events if each.state == "open")
        return found or (0 if self.status == "clear" else 3)

    @cached_property
    def _by_key(self) -> dict[Key, ChartState]:
        keys = (tuple(each.key.values()) or (each.name,) for each in self.charts)
        return {k if k[1:] else k[0]: each for k, each in zip(keys, self.charts, strict=True)}

    def __len__(self) -> int:
        return len(self.charts)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._by_key)

    def __getitem__(self, key: Key) -> ChartResult:
        return self.stages(key)[-1]

    def stages(self, key: Key) -> list[ChartResult]:
        """A result for each baseline that this chart has had, as the log stands at this call."""
        return self._results(self._by_key[key])

    def _results(self, chart: ChartState) -> list[ChartResult]:
        with database.reading(self._path) as log:
            book = Book(log, self._path)
            return history.results_of(book, book.series[tuple(chart.key.values())], self._front)

    def __repr__(self) -> str:
        return f"<MonitorStatus: {self._verdict}>"

    def _repr_html_(self) -> str:
        return self.to_html(whole_page=False)

    @property
    def _verdict(self) -> str:
        leads = {"signal": "SIGNAL in", "unknown": "UNKNOWN for", "attention": "ATTENTION for"}
        said = ["UNKNOWN: the data as a whole need a look."] * bool(self._shared or self._stale)
        for status, lead in leads.items():
            if names := [each.name for each in self.charts if each.status == status]:
                which = f"{len(names):,} of {counted(len(self), 'chart')}: " * (len(self) > 1)
                said.insert(len(said) * (status != "signal"), f"{lead} {which}{listed(names, 5)}.")
        return printable(" ".join(said) or f"All clear in {counted(len(self), 'chart')}.")

    @property
    def _general(self) -> list[str]:
        return [printable(t) for t in (*(each.text for each in self._shared), self._stale) if t]

    @property
    def _caption(self) -> str:
        if self.updated is None:
            return "No subgroups have come yet."
        return f"Subgroups last came on {self.updated[:10]} at {self.updated[11:16]} UTC."

    def _table(self, charts: Iterable[ChartState]) -> list[list[str]]:
        rows = ([each.name, each._words, each.since, each.latest or ""] for each in charts)
        return [["chart", "state", "since", "latest"], *([*map(printable, row)] for row in rows)]

    def summary(self) -> str:
        """The verdict, a table of the charts, and the open events, as plain text."""
        clear = sum(each.status == "clear" for each in self.charts)
        left_out = max(clear - MOST_LISTED, 0)
        table = columns(self._table(self.charts[: len(self) - left_out]), 4)
        table += [f"... and {left_out:,} more that are clear."] * bool(left_out)
        said = [paragraph("", each) for each in self._general]
        said += [paragraph(f"{c.name}: ", each.text) for c in self.charts for each in c.open]
        parts = [printable(self.title or ""), paragraph("", self._verdict)]
        parts += ["\n".join(f"  {line}" for line in table), "\n".join(said), self._caption]
        return "\n\n".join(filter(None, parts))

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc monitor status --json` prints."""
        return {
            "status": self.status,
            "title": self.title,
            "updated": self.updated,
            "stale": self._stale is not None or any(e.kind == "missing" for e in self._shared),
            "charts": [{"key": c.key, "status": c.status, "latest": c.latest} for c in self.charts],
            "events": [each.to_dict() for each in self.events],
            "notes": list(map(asdict, self.notes)),
        }

    def to_html(self, whole_page: bool = True) -> str:
        """A report that needs no other file, with pictures of the worst few charts."""
        drawn = self.charts[:MOST_DRAWN]
        links = {each._number: f"#mwspc-chart-{each._number}" for each in drawn}
        return self._html(whole_page, self.charts, links, drawn)

    def _html(
        self,
        whole_page: bool,
        listed: list[ChartState],
        links: Mapping[int, str],
        drawn: list[ChartState],
    ) -> str:
        return html.rendered(
            "monitor.html",
            (self.title or "Monitor") if whole_page else None,
            whole_page,
            caption=self._caption,
            status=self.status,
            verdict=self._verdict,
            general=self._general,
            tiles=[
                {"cells": cells, "status": self._colour(each), "link": links.get(each._number)}
                for each, cells in zip(listed, self._table(listed)[1:], strict=True)
            ],
            details=list(map(self._details, drawn)),
        )

    def _colour(self, chart: ChartState) -> Status:
        """None is green while the whole export is stale or in doubt."""
        is_unsure = self._stale or any(each.kind != "no-baseline" for each in self._shared)
        return worst([chart.status, "unknown" if is_unsure else "clear"])

    def _details(self, chart: ChartState) -> dict[str, Any]:
        results = self._results(chart)
        notes = [each for each in self.notes if each.key in ({}, chart.key)]
        past = [each for each in reversed(self.events) if each.chart_id == chart._number][
            :MOST_ROWS
        ]
        rows = [[e.label or "", e.kind, e.state, e.text] for e in past]
        written = [[str(i), n.at or "", n.text, n.time[:10]] for i, n in enumerate(notes, 1)]
        return {
            "number": chart._number,
            "name": printable(chart.name),
            "status": self._colour(chart),
            "now": printable(
                " ".join(each.text for each in chart.open) or f"{chart._words.capitalize()}."
            ),
            "pictures": html.pictures(
                partial(picture.of_history, history.as_drawn(results, notes))
            ),
            "stages": [
                printable(f"Stage {number} has the reference {own.label(0)} to {own.label(-1)}.")
                for number, own in enumerate((each.reference.subgroups for each in results), 1)
                if results[1:]
            ],
            "events": _printable([["from", "kind", "state", "what happened"], *rows]),
            "notes": _printable([["note", "at", "text", "written"], *written]),
            "chart": html.chart_parts(Tables.of(results[-1]), MOST_ROWS),
        }


def _printable(rows: list[list[str]]) -> list[list[str]]:
    return [list(map(printable, row)) for row in rows]
