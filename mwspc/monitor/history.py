"""A chart's whole history, as `mwspc.chart` would give it: a result for each of its baselines."""

from dataclasses import replace
from itertools import groupby

from mwspc.api.charts import ChartResult, judge
from mwspc.charts.scheme import State
from mwspc.core.errors import MWSPCError
from mwspc.core.messages import Front
from mwspc.core.options import Caller
from mwspc.findings.outcome import Context
from mwspc.monitor.log import entries
from mwspc.monitor.log.logbook import Logbook, Series, Stage
from mwspc.reading.grouping import time_order


def results_of(book: Logbook, series: Series, front: Front) -> list[ChartResult]:
    """A baseline that gave way before it judged anything is left out."""
    found = [
        _result(book, series, list(stages), front)
        for _, stages in groupby(series.stages, lambda each: each.holder)
    ]
    return [each for each in found[:-1] if len(each)] + found[-1:]


def _result(book: Logbook, series: Series, stages: list[Stage], front: Front) -> ChartResult:
    chart, period = book.chart(stages[0]), book.reading.options.get("period")
    context = Context(caller=Caller(front, None, True), provenance=chart.provenance)
    measure, result, restarts = chart.reference.measure, None, []
    for stage in stages:
        if stage.kind == "restart":
            restarts.append(len(result) if result else 0)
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
            after = before if result or stage.kind == "restart" else None
            may_grow = stage is series.stages[-1] and bool(logged[-1].days)
            result = judge(chart, groups, context, after, may_grow)
        except MWSPCError:  # none could be judged, which an event says
            continue
    if result is None:
        return judge(chart, entries.as_subgroups([], measure), context)
    return replace(result, context=replace(result.context, restarts=restarts))
