"""A statistic between its limits.

Each panel is drawn from its own arrays, across every stage. The location is shown on its own scale,
or in percent where sizes differ. The spread's points mean little to a reader, so its axis is marked
in multiples of the reference's spread. With no new data, the Phase I chart takes their place.
"""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mwspc.common.types import Cause, Floats
from mwspc.data.measure import Measure
from mwspc.kernels.scores import scores_for
from mwspc.monitoring.panels import Panel
from mwspc.reports import tables
from mwspc.reports.drawing import findings, marks
from mwspc.reports.drawing.axis import Axis, Stretch
from mwspc.reports.drawing.figures import AMBER, BLUE, GREY, INK, RED
from mwspc.results.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes


LABEL_WIDTH = 26  # characters
RATIOS = (0.25, 0.5, 1, 1.5, 2, 3)  # ranks can hardly tell larger ones apart
FINE_RATIOS = (0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2)  # where the others would be too few
LEAST_GAP = 0.07  # between ticks, as a share of the axis


@dataclass(frozen=True)
class _Scale:
    name: str
    height: Callable[[Floats], Floats]  # of the panel's own numbers


def draw(ax: "Axes", axis: Axis, watches: Cause) -> None:
    """That panel of every stage."""
    stretches, percent = axis.of_kind("new"), tables.in_percent(axis.results)
    for stretch, result in stretches:
        (panel,) = (each for each in result.panels if each.watches == watches)
        scale = _scale_of(result, panel, percent)
        _draw_limits(ax, axis, stretch, panel, scale)
        _draw_points(ax, axis, stretch, result, panel, scale)
    if not stretches:
        ax.set_yticks([])
        return
    _name_limits(ax, result, panel, scale, percent, len(stretches) == 1)
    ax.set_ylabel(textwrap.fill(scale.name, LABEL_WIDTH), parse_math=False, usetex=False)
    ax.margins(y=0.16 if axis.dividers else 0.08)
    if panel.watches == "spread":
        _mark_spreads(ax, result.m)
    else:
        marks.write_in_form(ax, result.measure if panel.scale == "data" else Measure())


def draw_phase_one(ax: "Axes", axis: Axis) -> None:
    size = axis.marker_size
    for stretch, result in axis.of_kind("reference"):
        chart = result.reference
        x, y, beyond = stretch.x, chart.statistics, chart.beyond
        marks.limit(ax, axis, stretch, np.zeros(len(x)), GREY, False)
        for side in (1, -1) if not np.isnan(chart.limits).all() else ():
            marks.limit(ax, axis, stretch, side * chart.limits, RED, True)
        marks.joined(ax, axis, stretch, y, BLUE)
        marks.points(ax, x, y, ~chart.flagged, None, marker="o", color=BLUE, ms=size)
        marks.points(ax, x, y, beyond, "beyond the limits", marker="D", color=RED, ms=size + 2)
        marks.points(
            ax, x, y, chart.flagged & ~beyond, "flagged", marker="D", color=AMBER, ms=size + 1
        )
        marks.points(ax, x, np.zeros(len(x)), chart.excluded, "excluded", marker="x", color=INK)
        marks.name_points(ax, stretch, y, findings.standing_alone(result))
        findings.shade_stretches(ax, stretch, result)
    known = chart.limits[~np.isnan(chart.limits)]
    for word, side in (("UCL", 1), ("LCL", -1)) if len(known) else ():
        value = f" {side * known[-1]:.2f}" if marks.is_level(known) else ""
        marks.in_margin(ax, word + value, side * known[-1], RED)
    ax.set_ylabel("Standardised mean rank")
    ax.margins(y=0.16 if axis.dividers else 0.1)


def _scale_of(result: Outcome, panel: Panel, percent: bool) -> _Scale:
    smoothed = ", smoothed" if panel.scale == "share" else ""
    if panel.watches == "spread":
        return _Scale(f"Times the reference's spread{smoothed}", partial(_spread_heights, panel))
    if panel.scale == "data":
        return _Scale(marks.measure_name(result.measure, panel.name.lower()), np.asarray)
    if percent:
        return _Scale(f"{panel.share_name}{smoothed} (%)", partial(tables.as_percent, panel))
    return _Scale(panel.name, np.asarray)


def _draw_limits(ax: "Axes", axis: Axis, stretch: Stretch, panel: Panel, scale: _Scale) -> None:
    for line, colour in ((panel.ucl, RED), (panel.centre, GREY), (panel.lcl, RED)):
        if not np.isnan(line).all():
            marks.limit(ax, axis, stretch, scale.height(line), colour, colour == RED)


def _name_limits(
    ax: "Axes", result: Outcome, panel: Panel, scale: _Scale, percent: bool, alone: bool
) -> None:
    """With its value, where a line has only one."""
    for line, word in ((panel.ucl, "UCL"), (panel.centre, "CL"), (panel.lcl, "LCL")):
        known = np.flatnonzero(~np.isnan(line))
        if not len(known):
            continue
        heights, value = scale.height(line), ""
        if panel.watches == "spread":
            value = (
                f"\n{line[known[-1]]:.4g} points" if word == "UCL" and marks.is_level(line) else ""
            )
        elif marks.is_level(heights):
            measure = result.measure if panel.scale == "data" else Measure()
            digits = 7 if panel.scale == "data" or not (percent or panel.scale == "share") else 3
            value = f" {measure.text(heights[known[-1]], digits)}"
        marks.in_margin(ax, word + value * alone, heights[known[-1]], GREY if word == "CL" else RED)


def _draw_points(
    ax: "Axes", axis: Axis, stretch: Stretch, result: Outcome, panel: Panel, scale: _Scale
) -> None:
    x, y, size = stretch.x, scale.height(panel.statistics), axis.marker_size
    marks.joined(ax, axis, stretch, y, BLUE)
    # A size with no limits has no smoothed statistic, and is marked on the centre line.
    if panel.scale == "share":
        y = np.where(np.isnan(y), scale.height(panel.centre)[result.judged][0], y)
    within, unjudged = result.judged & ~panel.signals, ~result.judged & (result.sizes > 0)
    above = "signal" if panel.watches == "spread" else "signal, up"
    marks.points(ax, x, y, within, "within limits", marker="o", color=BLUE, ms=size)
    back = panel.signals & result.falling_back
    marks.points(ax, x, y, panel.above & ~back, above, marker="^", color=RED, ms=size + 4)
    marks.points(ax, x, y, panel.below & ~back, "signal, down", marker="v", color=RED, ms=size + 4)
    hollow = {"marker": "o", "color": RED, "mfc": "white", "ms": size + 2}
    marks.points(ax, x, y, back, "signal, but only falling back", **hollow)
    marks.points(ax, x, y, unjudged, "not judged", marker="x", color=INK, ms=size + 2)


def _spread_heights(panel: Panel, points: Floats) -> Floats:
    """The root of the points for each value."""
    assert panel.totals is not None
    return np.asarray(np.sqrt(points / panel.totals if panel.scale == "count" else points))


def _mark_spreads(ax: "Axes", m: int) -> None:
    """A tick stands at the points that normal data score on average, when so many times as wide."""
    from matplotlib import ticker

    low, high = ax.get_ylim()
    for ratios in (RATIOS, FINE_RATIOS):
        ticks: dict[float, str] = {}
        for ratio in ratios:
            height = scores_for(m).mean_when_stretched(ratio) ** 0.5
            if low <= height <= high and height - max(ticks, default=-np.inf) > LEAST_GAP * (
                high - low
            ):
                ticks[height] = f"{ratio:g}\N{MULTIPLICATION SIGN}"
        if len(ticks) > 2:
            break
    ax.yaxis.set_major_locator(ticker.FixedLocator(list(ticks)))
    ax.yaxis.set_major_formatter(ticker.FixedFormatter(list(ticks.values())))
