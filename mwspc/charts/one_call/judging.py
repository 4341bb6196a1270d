"""From a prepared chart to its result, with all that the report says beside the verdict."""

from collections.abc import Sequence

from mwspc.charts.context import Context
from mwspc.charts.one_call import lines
from mwspc.charts.one_call.fallback import smoothed_if_needed
from mwspc.charts.one_call.preparation import Prepared
from mwspc.charts.one_call.request import Request
from mwspc.charts.result import ChartResult
from mwspc.readers.remarks import Remarks


def judged(
    made: Prepared, request: Request, remarks: Remarks, names: Sequence[str], prefix: str = ""
) -> ChartResult:
    """`names` are those that the chart goes by, for its own lsl, usl and target."""
    chart, notice = smoothed_if_needed(made.chart, made.new, request)
    measure = made.new.measure if made.new.measure.shown_in else chart.reference.measure
    specification = lines.specification(request.lines, names, measure)
    source = request.data.name
    context = Context(notice, request.title, source, specification, made.before_exclusion, prefix)
    return ChartResult(chart, made.new, remarks, context=context)
