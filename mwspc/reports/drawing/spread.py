"""The spread panel, in multiples of the reference's spread.

A subgroup stands at the root of its points for each value, and a tick at what normal data score on
average when they are so many times as wide. A shift raises the points too, so the subgroups that
one explains stand at their own spread instead, with marks of their own.
"""

from typing import TYPE_CHECKING

import numpy as np

from mwspc.charts.panels import Panel, watching
from mwspc.core.types import Floats
from mwspc.core.wording import rounded
from mwspc.engine.kernels.scores import scores_for
from mwspc.findings.levels import reference_statistics
from mwspc.findings.outcome import Outcome
from mwspc.findings.spreads import explained_by_a_shift
from mwspc.reports.drawing import lettering, marks
from mwspc.reports.drawing.axis import Axis, Segment
from mwspc.reports.drawing.figures import BLUE, GREY, INK
from mwspc.reports.drawing.findings import TIMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATIOS = (0.25, 0.5, 1, 1.5, 2, 3, 5)  # ranks can hardly tell larger ones apart
LEAST_GAP = 0.12  # between ticks, as a share of the axis
SHIFTED = "with the change in level taken out"


def draw(ax: "Axes", axis: Axis, margin: lettering.Margin) -> None:
    for stretch, result in axis.of_kind("reference"):
        if len(result):
            y = np.sqrt(reference_statistics(result, "spread"))
            marks.limit(ax, axis, stretch, _at(result, np.ones(len(y))), GREY, False)
            marks.joined(ax, axis, stretch, y, BLUE, None, dotted=result.recent == 1, pale=True)
    for stretch, result in axis.of_kind("new"):
        panel = watching(result.panels, "spread")
        assert panel is not None
        limit = _heights(panel, panel.ucl)
        marks.limit(ax, axis, stretch, _at(result, np.ones(len(limit))), GREY, False)
        marks.limit(ax, axis, stretch, limit, INK, True)
        _draw_points(ax, axis, stretch, result, panel)
    if result.judged.any():
        # A limit that differs among the subgroups is named by the latest.
        last = float(limit[result.judged][-1])
        ratios, points = scores_for(result.m).when_stretched
        ratio = rounded(np.interp(last**2, points, ratios), 2)
        margin.add(f"UCL {ratio}{TIMES}", last, INK, bold=True)
    ax.set_ylabel(_name(result))
    ax.margins(y=0.12)
    _mark_ratios(ax, result.m)


def _name(result: Outcome) -> str:
    if result.design.correlated:
        return "Spread of residuals,\nas a multiple"
    if result.chart.medians:
        return "Spread of medians,\nas a multiple"
    return "Spread, against\nthe reference's"


def _draw_points(ax: "Axes", axis: Axis, stretch: Segment, result: Outcome, panel: Panel) -> None:
    explained, ratios = explained_by_a_shift(result)
    y = np.where(explained, _at(result, ratios), _heights(panel, panel.statistics))
    marks.joined(ax, axis, stretch, y, BLUE, None, dotted=result.recent == 1)
    marks.verdicts(ax, axis, stretch, panel, np.where(explained, np.nan, y))
    hollow = {"marker": "s", "color": BLUE, "mfc": "white", "mew": 0.8, "ms": axis.marker_size}
    marks.points(ax, stretch.x, y, explained, SHIFTED, **hollow)


def _heights(panel: Panel, points: Floats) -> Floats:
    assert panel.totals is not None
    return np.asarray(np.sqrt(points / panel.totals if panel.scale == "count" else points))


def _at(result: Outcome, ratios: Floats) -> Floats:
    """The heights of so many times the reference's spread."""
    return np.sqrt(np.interp(ratios, *scores_for(result.m).when_stretched))


def _mark_ratios(ax: "Axes", m: int) -> None:
    from matplotlib import ticker

    low, high = ax.get_ylim()
    ticks: dict[float, str] = {}
    for ratio in sorted(RATIOS, key=lambda each: abs(np.log(each))):
        height = scores_for(m).mean_when_stretched(ratio) ** 0.5
        has_room = all(abs(height - other) > LEAST_GAP * (high - low) for other in ticks)
        if low <= height <= high and has_room:
            ticks[height] = f"{ratio:g}{TIMES}"
    ax.yaxis.set_major_locator(ticker.FixedLocator(sorted(ticks)))
    ax.yaxis.set_major_formatter(ticker.FixedFormatter([ticks[each] for each in sorted(ticks)]))
