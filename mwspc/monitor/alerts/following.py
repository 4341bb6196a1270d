"""Take a chart's logged subgroups through the step and the watch, and store what comes of that.

Subgroups that follow the latest continue from its stored memory, so a day costs the same however
long the history. After any other change, the stages from that one on are taken again.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mwspc.api.kinds import Chart
from mwspc.charts.panels import watching
from mwspc.charts.scheme import Record, State
from mwspc.findings.finding import Finding
from mwspc.findings.watch import Memory, Watch
from mwspc.monitor.alerts import events, reconciling
from mwspc.monitor.alerts.events import WITHIN, Told
from mwspc.monitor.log import entries
from mwspc.monitor.log.entries import BEFORE_ALL, Entry
from mwspc.monitor.log.logbook import Logbook, Series, Stage
from mwspc.reports import alerts

ENDINGS = {
    "start": "A new baseline took over after subgroup {}.",
    "rebase": "A new reference took over after subgroup {}.",
    "restart": "The chart was restarted after subgroup {}.",
}
# Of the bookmark. It only saves time, so one of another layout is simply made again.
LAYOUT = 2


@dataclass
class Bookmark:
    """How far a stage has been taken, and all that the next subgroup needs of the earlier ones."""

    place: str
    state: State = field(default_factory=State)
    memory: Memory = field(default_factory=Memory)
    # The place of each subgroup at which an open finding was found, and its name in words.
    marks: dict[int, tuple[str, str]] = field(default_factory=dict)
    unjudged: Told | None = None

    def stored(self) -> dict[str, Any]:
        kept = {"layout": LAYOUT, "place": self.place, "marks": list(self.marks.items())}
        kept["unjudged"] = self.unjudged and vars(self.unjudged)
        return kept | {"state": self.state.to_dict(), "memory": self.memory.stored()}

    @classmethod
    def from_stored(cls, stored: dict[str, Any] | None) -> "Bookmark | None":
        if stored is None or stored.get("layout") != LAYOUT:
            return None
        try:
            memory = Memory.from_stored(stored["memory"])
        except ValueError:  # a bit has flipped
            return None
        state, unjudged = State.from_dict(stored["state"]), stored["unjudged"]
        return cls(
            stored["place"], state, memory, dict(stored["marks"]), unjudged and Told(**unjudged)
        )


def catch_up(book: Logbook, series: Series, changed: str, fresh: Collection[str] = ()) -> None:
    """After a change at the place `changed`, and perhaps at later ones. The `fresh` are new."""
    if series.stages[-1].after_place:
        end = entries.last_before(book.log, series.id)
        changed = min(changed, book.move_stages_back(series, end.place if end else BEFORE_ALL))
    bookmark = Bookmark.from_stored(series.memory)
    if bookmark and changed <= bookmark.place:
        bookmark = None
    stages = [each for each in series.stages if each.last_place >= changed]
    told, last = list[Told](), entries.last_before(book.log, series.id, changed)
    seen_up_to = series.stages[-1].after_place  # whoever began the stage knew what came before
    for stage, following in zip(stages, [*stages[1:], None], strict=True):
        bookmark = bookmark or _afresh(stage)
        found = entries.between(book.log, series.id, bookmark.place, stage.last_place)
        is_provisional = False
        if found:
            piece = _Piece(book.chart(stage), series, bookmark, found, following)
            _store(book, stage, found, piece.record)
            told += piece.told
            bookmark, last = piece.bookmark, found[-1]
            is_provisional = piece.is_waiting or piece.is_provisional
            if (calm := piece.watch.calm_until) is not None:
                seen_up_to = max(seen_up_to, found[calm].place)
        if following is None:
            series.ready = bookmark.state.could_signal and not bookmark.state.is_under_way
            series.memory = None if is_provisional or not found else bookmark.stored()
        bookmark = None
    series.latest = last.label if last else None
    reconciling.reconcile(book, series, told, changed, fresh)
    events.let_go(book, series, seen_up_to)
    book.save(series)


def _afresh(stage: Stage) -> Bookmark:
    return Bookmark(stage.after_place, State.restarted() if stage.kind == "restart" else State())


def _store(book: Logbook, stage: Stage, found: list[Entry], record: Record) -> None:
    """SQLite stores NaN as NULL."""
    location, spread = record.location, watching(record.panels, "spread")
    none = np.full(len(found), np.nan)
    columns = [location.statistics, location.lcl, location.ucl]
    columns += [spread.statistics, spread.ucl] if spread else [none, none]
    columns.append(np.where(record.judged, record.signals, np.nan))
    rows = zip(*(each.tolist() for each in columns), (each.id for each in found), strict=True)
    book.log.executemany(
        "UPDATE subgroups SET statistic = ?, lcl = ?, ucl = ?, spread = ?, spread_ucl = ?,"
        f" signal = ?, stage = {stage.id} WHERE id = ?",
        rows,
    )


class _Piece:
    """The subgroups of one stage that come after a bookmark. Another stage may be `following`."""

    def __init__(
        self,
        chart: Chart,
        series: Series,
        before: Bookmark,
        found: list[Entry],
        following: Stage | None,
    ) -> None:
        self._chart, self._before, self._found = chart, before, found
        self._cut_short = ENDINGS[following.kind].format(found[-1].label) if following else None
        groups = entries.as_subgroups(found, chart.reference.measure)
        is_labelled = series.ordered_by != "none"  # labels take part in random ties
        may_grow = not following and bool(found[-1].days)
        state, record = chart.scheme.step(
            before.state, groups if is_labelled else replace(groups, names=None), may_grow
        )
        self.record = replace(
            record,
            subgroups=replace(record.subgroups, names=groups.names),
            measured=replace(record.measured, names=groups.names),
        )
        # The latest period may yet grow large enough to be judged.
        self.is_waiting = bool(may_grow and record.subgroups.sizes[-1] and not record.judged[-1])
        self.is_provisional = may_grow and chart.scheme.share_filled(groups) < 1
        charted = chart.scheme, chart.study, chart.provenance.specification, self.record
        self.watch = Watch(*charted, before.memory, is_cut_short=following is not None)

        unjudged, memory = self._unjudged(), self.watch.after
        self.told = [*map(self._as_told, self.watch.findings), *unjudged]
        marks = {each.found_at or 0: self._mark(each.found_at or 0) for each in memory.open}
        still = next((each for each in unjudged if each.closed is None), None)
        self.bookmark = Bookmark(found[-1].place, state, memory, marks, still)

    def _mark(self, position: int) -> tuple[str, str]:
        if position < (seen := self._before.memory.seen):
            return self._before.marks[position]
        return self._found[position - seen].place, self._found[position - seen].in_words

    def _as_told(self, finding: Finding) -> Told:
        place, name = self._mark(finding.found_at or 0)
        text = alerts.text(finding, name, self._chart.reference.measure)
        direction = None if finding.kind == "stuck" else finding.direction
        opened = (
            finding.kind,
            WITHIN if finding.within else direction or "",
            finding.found or "",
            place,
            text,
        )
        told = Told(*opened, first=finding.first, direction=direction, size=finding.size)
        if finding.closed_at is None:
            return told
        ending = self._cut_short if finding.ending == "restart" else alerts.ending(finding)
        closed = finding.closed, self._mark(finding.closed_at)[0], ending
        return told.closed_at(*closed, gives_way=finding.ending == "another")

    def _unjudged(self) -> list[Told]:
        """Each run of subgroups that have no verdict."""
        runs, found = list(filter(None, [self._before.unjudged])), self._found
        judged = self.record.judged[: len(found) - 1] if self.is_waiting else self.record.judged
        for index in np.flatnonzero(np.diff(judged, prepend=not runs)).tolist():
            label, place = found[index].label, found[index].place
            if judged[index]:
                runs[-1] = runs[-1].closed_at(label, place, f"It was over at subgroup {label}.")
            elif n := int(self.record.subgroups.sizes[index]):
                text = f"Subgroup {label} cannot be judged. {self._chart.scheme.known[n]}"
                runs.append(Told("unjudged", "", label, place, text))
            else:
                runs.append(Told("unjudged", "", label, place, f"Subgroup {label} has no values."))
        if runs and runs[-1].closed is None and self._cut_short:
            runs[-1] = runs[-1].closed_at(found[-1].label, found[-1].place, self._cut_short)
        return runs
