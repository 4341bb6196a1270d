"""The level between its limits, in the data's units."""

from typing import TYPE_CHECKING

import numpy as np

from mwspc.charts.panels import location_of
from mwspc.core.types import Floats
from mwspc.findings.outcome import Outcome
from mwspc.findings.spreads import shift_signals
from mwspc.reports.drawing import findings, lettering, marks, values
from mwspc.reports.drawing.axis import Axis, Segment
from mwspc.reports.drawing.figures import BLUE, GREY, INK, RED
from mwspc.reports.numbers import LevelText

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROOM_FOR_A_NUMBER = 0.7  # inches


def draw(ax: "Axes", axis: Axis, margin: lettering.Margin, low: float, high: float) -> None:
    for stretch in axis.stretches:
        if (result := stretch.result) is None:
            continue
        levels = stretch.levels
        marks.limit(ax, axis, stretch, np.full(len(stretch.x), levels.centre), GREY, False)
        y = values.placed(ax, levels.values, low, high)
        if stretch.kind == "new":
            _draw_new(ax, axis, stretch, result, y)
        else:
            _draw_reference(ax, axis, stretch, result, y)
        for line in levels.lcl, levels.ucl:
            marks.limit(ax, axis, stretch, line, INK, True, _name_of_the_limits(stretch, result))
    ends = {stretch.result: stretch for stretch in axis.stretches if stretch.result is not None}
    *earlier, (result, last) = ends.items()
    _name_in_the_margin(last, result, margin)
    for result, stretch in earlier:
        if np.ptp(stretch.ends) / axis.width * axis.inches > ROOM_FOR_A_NUMBER:
            _name_in_place(ax, stretch, result)


def _draw_new(ax: "Axes", axis: Axis, stretch: Segment, result: Outcome, y: Floats) -> None:
    panel = location_of(result.panels)
    is_running = panel.scale == "share"
    marks.joined(ax, axis, stretch, y, BLUE, _name(result), dotted=not is_running)
    # A size with no limits has no running level, and is marked on the centre line.
    marks.verdicts(ax, axis, stretch, panel, np.where(np.isnan(y), stretch.levels.centre, y))
    moved = shift_signals(result) & ~result.falling_back
    style = {"marker": "D", "color": RED, "mfc": "white", "ms": axis.marker_size + 1}
    marks.points(ax, stretch.x, y, moved & ~panel.signals, "signal, by extreme values", **style)


def _draw_reference(ax: "Axes", axis: Axis, stretch: Segment, result: Outcome, y: Floats) -> None:
    is_the_chart = not axis.of_kind("new")
    is_running = result.design.smoothing is not None and np.isnan(stretch.levels.ucl).all()
    if len(result):
        name = _name(result)
    elif is_running:
        name = "running level"
    else:
        name = "level"
    marks.joined(ax, axis, stretch, y, BLUE, name, dotted=not is_running, pale=not is_the_chart)
    if not len(result):
        style = {"marker": "D", "color": RED, "ms": axis.marker_size + 2}
        marks.points(ax, stretch.x, y, result.reference.beyond, "beyond the limits", **style)
    findings.name_odd_subgroups(ax, stretch, result, y)


def _name(result: Outcome) -> str:
    panel = location_of(result.panels)
    if panel.scale == "data":
        return panel.name.lower()
    name = "running level" if panel.scale == "share" else "level"
    if result.design.correlated:
        name += ", from residuals"
    return name


def _name_of_the_limits(stretch: Segment, result: Outcome) -> str:
    """It must be plain that they are not for the measurements, which often pass them."""
    panel = location_of(result.panels)
    is_own = stretch.kind == "new" and panel.scale == "data"
    return f"limits for the {panel.name.lower() if is_own else 'level'}"


def _last_limits(stretch: Segment) -> dict[str, float]:
    lines = {"UCL": stretch.levels.ucl, "LCL": stretch.levels.lcl}
    known = {word: line[~np.isnan(line)] for word, line in lines.items()}
    return {word: float(line[-1]) for word, line in known.items() if len(line)}


def _name_in_the_margin(stretch: Segment, result: Outcome, margin: lettering.Margin) -> None:
    """Limits that differ among the subgroups are named by the latest."""
    text = LevelText.of(result)
    for word, height in _last_limits(stretch).items():
        margin.add(f"{word} {text(height)}", height, INK, bold=True)
    margin.add(f"CL {text(stretch.levels.centre)}", stretch.levels.centre, GREY)


def _name_in_place(ax: "Axes", stretch: Segment, result: Outcome) -> None:
    for word, height in _last_limits(stretch).items():
        above = word == "UCL"
        ax.annotate(
            LevelText.of(result)(height), (stretch.ends[1], height), (-2, 2 if above else -3),
            textcoords="offset points", ha="right", va="bottom" if above else "top", fontsize=8,
            color=INK,
        )  # fmt: skip
