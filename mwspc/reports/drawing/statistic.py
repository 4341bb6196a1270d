"""The location's statistic on its own scale, as the paper draws it.

Where sizes differ, it is in percent of the pairs. With no new data, the standardised mean ranks of
Phase I take its place.
"""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from mwspc.charts.panels import Panel, location_of
from mwspc.core.measure import Measure
from mwspc.core.types import Floats
from mwspc.findings.levels import reference_statistics
from mwspc.findings.outcome import Outcome
from mwspc.reports.drawing import lettering, marks
from mwspc.reports.drawing.axis import Axis
from mwspc.reports.drawing.figures import AMBER, BLUE, GREY, INK, RED
from mwspc.reports.numbers import as_percent, in_percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(ax: "Axes", axis: Axis, margin: lettering.Margin) -> None:
    ax.margins(y=0.1)
    if not axis.of_kind("new"):
        _draw_phase_one(ax, axis, margin)
        return
    percent = in_percent(axis.results)

    def heights(panel: Panel, numbers: Floats) -> Floats:
        return as_percent(panel, numbers) if percent else numbers

    for stretch, result in axis.of_kind("reference"):
        if len(result):
            y = reference_statistics(result, "location") * _whole(result, percent)
            marks.joined(ax, axis, stretch, y, BLUE, None, pale=True)
    for stretch, result in axis.of_kind("new"):
        panel = location_of(result.panels)
        lines = {"UCL": panel.ucl, "CL": panel.centre, "LCL": panel.lcl}
        lines = {word: heights(panel, line) for word, line in lines.items()}
        for word, line in lines.items():
            marks.limit(ax, axis, stretch, line, GREY if word == "CL" else INK, word != "CL")
        y = heights(panel, panel.statistics)
        marks.joined(ax, axis, stretch, y, BLUE, "statistic")
        marks.verdicts(ax, axis, stretch, panel, np.where(np.isnan(y), np.nanmax(lines["CL"]), y))
    measure = result.measure if panel.scale == "data" else Measure()
    digits = 3 if percent or panel.scale == "share" else 7
    for word, line in lines.items():
        _name_line(margin, word, line, measure, digits)
    name = textwrap.fill(_name(result, panel, percent), lettering.LABEL_WIDTH)
    ax.set_ylabel(name, parse_math=False, usetex=False)
    lettering.write_in_form(ax, measure)


def _whole(result: Outcome, percent: bool) -> float:
    """The height of a share of 1."""
    if percent:
        return 100
    if location_of(result.panels).scale == "count":
        return result.m * result.subgroups.commonest_size
    return 1


def _name(result: Outcome, panel: Panel, percent: bool) -> str:
    if panel.scale == "data":
        return lettering.measure_name(result.measure, panel.name.lower())
    if not percent:
        name = panel.name
    elif panel.scale == "share":
        name = f"{panel.share_name}, smoothed (%)"
    else:
        name = f"{panel.share_name} (%)"
    if result.design.correlated:
        name += ", of residuals"
    return name


def _name_line(
    margin: lettering.Margin, word: str, line: Floats, measure: Measure, digits: int
) -> None:
    """With its value, if it has only one."""
    if len(known := line[~np.isnan(line)]):
        value = f" {measure.text(known[-1], digits)}" if marks.is_level(known) else ""
        margin.add(word + value, known[-1], GREY if word == "CL" else INK)


def _draw_phase_one(ax: "Axes", axis: Axis, margin: lettering.Margin) -> None:
    size = axis.marker_size
    for stretch, result in axis.of_kind("reference"):
        chart = result.reference
        x, y, beyond = stretch.x, chart.statistics, chart.beyond
        marks.limit(ax, axis, stretch, np.zeros(len(x)), GREY, False)
        for side in 1, -1:
            marks.limit(ax, axis, stretch, side * chart.limits, INK, True)
        marks.joined(ax, axis, stretch, y, BLUE, "statistic")
        marks.points(ax, x, y, beyond, "beyond the limits", marker="D", color=RED, ms=size + 2)
        flagged = chart.flagged & ~beyond
        marks.points(ax, x, y, flagged, "flagged", marker="D", color=AMBER, ms=size + 1)
    for word, side in ("UCL", 1), ("LCL", -1):
        _name_line(margin, word, side * chart.limits, Measure(), 3)
    ax.set_ylabel("Standardised mean rank")
