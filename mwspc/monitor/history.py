"""A chart's whole history, as `mwspc.chart` would give it: a result for each of its baselines."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from mwspc.api.charts import ChartResult, judge
from mwspc.charts.scheme import State
from mwspc.core.errors import MWSPCError
from mwspc.core.messages import Front
from mwspc.core.options import Caller
from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import printable
from mwspc.findings.outcome import Context
from mwspc.monitor.log import entries
from mwspc.monitor.log.book import Book, Series, Stage
from mwspc.reading.grouping import time_order
from mwspc.reading.references.ranges import ONWARDS, Finder
from mwspc.reports.drawing import axis


@dataclass(frozen=True)
class Note:
    """What somebody wrote `at` a subgroup or a date, for the chart with this `key` or for all."""

    key: dict[str, str]
    at: str | None
    text: str
    time: str


def results_of(book: Book, series: Series, front: Front) -> list[ChartResult]:
    """A baseline that gave way before it judged anything is left out."""
    found = [
        _result(book, series, list(stages), front)
        for _, stages in groupby(series.stages, lambda each: each.holder)
    ]
    return [each for each in found[:-1] if len(each)] + found[-1:]


def _result(book: Book, series: Series, stages: list[Stage], front: Front) -> ChartResult:
    chart, period = book.chart(stages[0]), book.reading.options.get("period")
    context = Context(caller=Caller(front, None, True), provenance=chart.provenance)
    measure, result = chart.reference.measure, None
    for stage in stages:
        logged = entries.between(book.log, series.id, stage.after_place, stage.last_place)
        if not logged:
            continue
        groups = entries.as_subgroups(logged, measure)
        if series.ordered_by == "none":
            groups = replace(groups, names=None, first_number=int(logged[0].label))
        elif groups.times is not None:
            groups = replace(groups, slots=time_order.slots(groups.times, period))
        before = result or judge(chart, entries.as_subgroups([], measure), context)
        if stage.kind == "restart":
            state = replace(State.restarted(), judged=before.state.judged)
            before = replace(before, state=state)
        try:
            result = judge(
                chart, groups, context, before if result or stage.kind == "restart" else None
            )
        except MWSPCError:  # none could be judged, which an event says
            continue
    return result or judge(chart, entries.as_subgroups([], measure), context)


def as_drawn(results: list[ChartResult], notes: list[Note]) -> list[axis.Stage]:
    """Subgroups that became a reference are drawn as that alone. Notes are numbered from 1."""
    shown = [_without(a, set(b.reference.subgroups.labels)) for a, b in pairwise(results)]
    shown.append(results[-1])
    parts = [(i, g) for i, r in enumerate(shown) for g in (r.reference.subgroups, r.subgroups) if g]
    placed: list[list[tuple[str, str]]] = [[] for _ in shown]
    for number, note in enumerate(notes, 1):
        index, label = _place(parts, note.at)
        placed[index].append((label, f"{number}. {note.text}"))
    names = [f"stage {number}" if shown[1:] else None for number in range(1, len(shown) + 1)]
    return [axis.Stage(*each[:2], None, each[2]) for each in zip(shown, names, placed, strict=True)]


def _without(result: ChartResult, labels: set[str]) -> ChartResult:
    """Its last subgroups, as far back as they have those labels."""
    count = len(result)
    while count and result.subgroups.label(count - 1) in labels:
        count -= 1
    return replace(result, record=result.record.first(count)) if count < len(result) else result


def _place(parts: list[tuple[int, Subgroups]], at: str | None) -> tuple[int, str]:
    """At its label, or else at the first subgroup from its date on, or else at the very last."""
    for index, groups in reversed(parts):
        if at in groups.labels:
            return index, str(at)
    for index, groups in parts if at else parts[:1]:
        later = Finder(groups).side(printable(at), ONWARDS) if at else np.ones(1, bool)
        if later is not None and later.any():
            return index, groups.label(int(later.argmax()) if at else -1)
    return parts[-1][0], parts[-1][1].label(-1)
