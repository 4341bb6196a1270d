"""What the diagnostics found, drawn over the measurements.

An episode, like an unsteady stretch of the reference, is a shaded band with a line at its own
level, so a step looks like a step. Fences are dotted lines, and an outlier is boxed.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mwspc.common.types import Booleans
from mwspc.diagnostics.outliers import Fences
from mwspc.reports.drawing import marks
from mwspc.reports.drawing.axis import Axis, Stretch
from mwspc.reports.drawing.figures import AMBER, INK, RED
from mwspc.reports.tables import fence_text
from mwspc.results.outcome import Outcome, carried_over, outliers_of
from mwspc.wording import plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BANDS = 100  # the longest episodes; a long record has thousands of false alarms
STUCK = "stuck gauge"
BOXED = {"marker": "s", "ms": 9, "mfc": "none", "mew": 1.1, "color": INK}


def fences_of(result: Outcome) -> Fences:
    """For what is drawn: the medians, if those are charted."""
    return result.median_fences or result.fences


def draw_fences(ax: "Axes", axis: Axis) -> None:
    bottom, top = ax.get_ylim()
    # Not over the reference, where each value was judged by fences that were made without it.
    for stretch, result in axis.of_kind("new"):
        fences = [fence for fence in fences_of(result) if fence is not None]
        numbers = " and ".join(fence_text(result, fence) for fence in fences)
        label = (
            f"{plural('fence', len(fences))} at {numbers}" if len(axis.results) == 1 else "fences"
        )
        if result.design.correlated:
            _draw_moving_fences(ax, stretch, result)
        for fence in (
            each for each in fences if bottom < each < top and not result.design.correlated
        ):
            ax.plot(stretch.ends, [fence, fence], color=INK, lw=1, ls=":", label=label)


def _draw_moving_fences(ax: "Axes", stretch: Stretch, result: Outcome) -> None:
    """Each moves outwards, by what the value before carries over."""
    x, carried = stretch.x[stretch.groups.sizes > 0], carried_over(result)
    for fence, outwards in zip(fences_of(result), (np.minimum, np.maximum), strict=True):
        if fence is not None:
            y = fence + outwards(carried, 0)
            ax.plot(x, y, color=INK, lw=1, ls=":", label="fences", scalex=False, scaley=False)


def draw_new(ax: "Axes", stretch: Stretch, result: Outcome) -> None:
    for episode in sorted(result.episodes, key=lambda e: e.start - e.stop)[:MOST_BANDS]:
        ends = _band(ax, stretch, episode.start, episode.stop - 1, RED, "episode")
        if episode.shift is not None:
            median = np.median(stretch.groups.between(episode.start, episode.stop).values)
            ax.plot(ends, [median, median], color=RED, lw=1.3)
    for run in result.stuck[-MOST_BANDS:]:
        _band(ax, stretch, run.start, run.stop - 1, AMBER, STUCK)
    if (change := result.change) is not None and not change.began_in_reference:
        start = stretch.x[change.index] - stretch.step / 2
        ax.axvline(start, color=RED, lw=1.2, ls="--", label="lasting change")
    far = outliers_of(result)
    _box(ax, stretch, result, far.indices.tolist(), far.values.tolist())


def draw_phase_one(ax: "Axes", stretch: Stretch, result: Outcome, high: float) -> None:
    chart, groups = result.reference, stretch.groups
    shade_stretches(ax, stretch, result)
    for finding in chart.findings:
        if finding.kind in ("step", "stretch") and finding.cause == "location" and finding.size:
            inside = np.isin(np.arange(len(groups)), chart.places(finding))
            median = np.median(groups.unlabelled(inside).values)
            drawn = (groups.sizes > 0) & ~chart.excluded  # the others lie on neither side
            levels = median - finding.size * ~inside[drawn]
            ax.plot(stretch.x[drawn], levels, color=AMBER, lw=1.3, drawstyle="steps-mid")
    far = chart.outliers
    _box(ax, stretch, result, [each.index for each in far], [each.value for each in far])
    tops, named = np.full(len(groups), np.nan), standing_alone(result) | chart.excluded
    for which, values in groups.by_size(named):
        tops[which] = np.clip(values.max(axis=1), ax.get_ylim()[0], high)
    marks.name_points(ax, stretch, tops, named)


def shade_stretches(ax: "Axes", stretch: Stretch, result: Outcome) -> None:
    for finding in result.reference.findings:
        what = "level" if finding.cause == "location" else "spread"
        labels = {"step": f"step in {what}", "stretch": f"other {what}", "stuck": STUCK}
        if finding.kind in labels:
            first, last = result.reference.places(finding)[[0, -1]].tolist()
            _band(ax, stretch, first, last, AMBER, labels[finding.kind])


def standing_alone(result: Outcome) -> Booleans:
    """The reference's subgroups that are findings by themselves."""
    chart = result.reference
    alone = np.zeros(len(chart.subgroups), bool)
    for finding in chart.findings:
        alone[chart.places(finding)] = finding.kind in ("subgroup", "outlier")
    return alone


def _band(
    ax: "Axes", stretch: Stretch, first: int, last: int, colour: str, label: str
) -> tuple[float, float]:
    ends = float(stretch.x[first] - stretch.step / 2), float(stretch.x[last] + stretch.step / 2)
    ax.axvspan(*ends, color=colour, alpha=0.13, lw=0, label=label)
    return ends


def _box(
    ax: "Axes", stretch: Stretch, result: Outcome, indices: Sequence[int], values: Sequence[float]
) -> None:
    """One that is off the scale is boxed at the edge. Where medians are drawn, its median is."""
    groups, which = stretch.groups, np.array(indices, int)
    heights = groups.values[groups.starts[which]] if result.chart.medians else np.array(values)
    y = np.clip(heights, *ax.get_ylim())
    marks.points(ax, stretch.x[which], y, np.ones(len(y), bool), "outlier", clip_on=False, **BOXED)
