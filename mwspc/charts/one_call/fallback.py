"""Smooth, unasked, when every subgroup is too small for the plain chart."""

import numpy as np

from mwspc.charts.base import BaseChart
from mwspc.charts.mann_whitney import Chart
from mwspc.charts.one_call.request import Request
from mwspc.common.arguments import USUAL_SMOOTHING
from mwspc.data.subgroups import Subgroups
from mwspc.search.unattainable import SMALL_N
from mwspc.wording import counted


def smoothed_if_needed(
    chart: BaseChart, new: Subgroups, request: Request
) -> tuple[BaseChart, str | None]:
    """The chart to use, and anything to say first about that choice."""
    chosen = request.design.get("smoothing") is not None or chart.design.smoothing is not None
    if chosen or not isinstance(chart, Chart) or chart.design.method != "exact":
        return chart, None
    sizes = [1] if chart.medians else np.unique(new.sizes[new.sizes > 0]).tolist()
    if not sizes and chart.reference.sizes.max() == 1 and not _can_judge(chart, [1]):
        # It may be meant for subgroups, so the design stays as it was asked for.
        return chart, (
            "This reference is too small to judge single values one at a time. If you will chart"
            f" single values, save its baseline with smoothing={USUAL_SMOOTHING}."
        )
    needs_memory = chart.design.spread and sizes == [1]
    if not sizes or max(sizes) > SMALL_N or (not needs_memory and _can_judge(chart, sizes)):
        return chart, None
    smoothed = chart._with_smoothing(USUAL_SMOOTHING)
    if not _can_judge(smoothed, sizes):
        return chart, None  # whose refusal says how many values would do, either way
    return smoothed, _notice(chart, max(sizes), request)


def _notice(chart: Chart, size: int, request: Request) -> str:
    what = "Medians" if chart.medians else "Single values" if size == 1 else f"Subgroups of {size}"
    reference = counted(chart.m, "median" if chart.medians else "value")
    reason = f"cannot be judged one at a time against a reference of {reference}"
    if chart.design.spread and size == 1:
        reason = "show no spread one at a time"
    text = (
        f"This chart is smoothed (smoothing {USUAL_SMOOTHING}). {what} {reason}, so it judges their"
        " running average. That finds a lasting change, but not one wild value."
    )
    if size == 1 and not (chart.medians or request.size or request.subgroup):
        text += " If the values belong in subgroups, say so with subgroup or size."
    if request.baseline is not None:
        text += " The baseline holds no smoothed limits; save it again to fix these."
    return text


def _can_judge(chart: BaseChart, sizes: list[int]) -> bool:
    return any(not isinstance(chart._limits_or_reason(n), str) for n in reversed(sizes))
