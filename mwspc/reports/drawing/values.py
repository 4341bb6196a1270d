"""The measurements themselves, in time order, with the specification.

This panel shows what ranks hide: how far the values lie. A few wild ones would flatten the rest, so
they are marked at the edge, with their numbers.
"""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.diagnostics import outliers
from mwspc.reports.drawing import marks
from mwspc.reports.drawing.axis import Axis, Stretch
from mwspc.reports.drawing.figures import AMBER, BLUE, GREEN, GREY, INK, PURPLE, RED
from mwspc.reports.drawing.panels import LABEL_WIDTH
from mwspc.results.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes


CROWDED = 150  # values in an inch, above which they are drawn smaller
MARGIN, WILD_MARGIN = 0.1, 0.2  # of the range that is shown
FAR_LINE = 3  # ranges away, at which a specification line would flatten the values
MOST_NAMED = 5  # wild values that get their number beside them
LINE_NAMES = {"lsl": "LSL", "usl": "USL", "target": "Target"}


def draw(ax: "Axes", axis: Axis) -> None:
    last = axis.results[-1]
    low, high = _set_view(ax, axis)
    count = sum(len(stretch.groups.values) for stretch in axis.stretches)
    size = 1.5 if count > CROWDED * axis.inches else 3
    for stretch in axis.stretches:
        x, y = np.repeat(stretch.x, stretch.groups.sizes), stretch.groups.values
        shown = (low <= y) & (y <= high)
        for among, label, style in _kinds(stretch, size):
            among = np.repeat(among, stretch.groups.sizes) & shown
            marks.points(ax, x, y, among, label, alpha=0.8, **{"mew": 0} | style)
        _draw_off_the_scale(ax, last, x[~shown], y[~shown])
        if stretch.result is not None:
            _draw_outside(ax, stretch.result, x[shown], y[shown], size)
    for stretch, result in axis.of_kind("reference"):
        _name_flagged(ax, stretch, result, high)
    for stretch, result in axis.of_kind("new"):
        _draw_background(ax, stretch, result)
    _draw_specification(ax, last)
    name = marks.measure_name(last.measure, "median" if last.chart.medians else "")
    ax.set_ylabel(textwrap.fill(name, LABEL_WIDTH), parse_math=False, usetex=False)
    marks.write_in_form(ax, last.measure)


def _kinds(stretch: Stretch, size: float) -> list[tuple[Booleans, str | None, dict[str, Any]]]:
    plain = {"marker": "o", "ms": size}
    marked = {"marker": "D", "ms": size + 0.5}
    if stretch.result is None:
        return [(stretch.groups.sizes > 0, "not judged", plain | {"color": INK})]
    if stretch.kind == "new":
        signals = stretch.result.signals
        return [(~signals, None, plain | {"color": BLUE}), (signals, None, marked | {"color": RED})]
    chart = stretch.result.reference
    return [
        (~chart.flagged & ~chart.excluded, None, plain | {"color": GREY}),
        (chart.flagged, "flagged", {"marker": "D", "ms": 4, "color": AMBER}),
        (chart.excluded, "excluded", {"marker": "x", "ms": 4.5, "mew": 1, "color": INK}),
    ]


def _set_view(ax: "Axes", axis: Axis) -> tuple[float, float]:
    """A few wild values would flatten all the others. Returns the range of the rest."""
    ends: list[float] = []
    for stretch in axis.stretches:
        values = stretch.groups.values
        if len(values):
            reference = values if stretch.result is None else stretch.result.chart.reference.values
            ends += outliers.ordinary_range(reference, values)
    low, high = min(ends), max(ends)
    any_off = any(
        ((s.groups.values < low) | (s.groups.values > high)).any() for s in axis.stretches
    )
    reach = FAR_LINE * (high - low)
    lines = axis.results[-1].specification.lines.values()
    near = [line for line in lines if low - reach <= line <= high + reach]
    low, high = min([low, *near]), max([high, *near])
    margin = (WILD_MARGIN if any_off else MARGIN) * (high - low)
    ax.set_ylim(low - margin, high + margin)
    return low, high


def _draw_off_the_scale(ax: "Axes", result: Outcome, x: Floats, values: Floats) -> None:
    bottom, top = ax.get_ylim()
    edges = np.where(values < (bottom + top) / 2, bottom, top)
    style = {"marker": "*", "ms": 10, "color": AMBER, "clip_on": False}
    marks.points(ax, x, edges, np.ones(len(x), bool), "off the scale", **style)
    for place, edge, value in zip(x, edges, values, strict=True) if len(x) <= MOST_NAMED else []:
        ax.annotate(
            result.measure.text(value), (place, edge), (0, -14 if edge == top else 8),
            textcoords="offset points", ha="center", fontsize=8, color=INK,
        )  # fmt: skip


def _draw_outside(ax: "Axes", result: Outcome, x: Floats, y: Floats, size: float) -> None:
    lines = result.specification.lines
    outside = (y < lines.get("lsl", -np.inf)) | (y > lines.get("usl", np.inf))
    style = {"marker": "o", "ms": 2.4 * size, "mfc": "none", "mew": 0.8, "color": PURPLE}
    marks.points(ax, x, y, outside, "out of specification", **style)


def _name_flagged(ax: "Axes", stretch: Stretch, result: Outcome, high: float) -> None:
    chart, groups = result.reference, stretch.groups
    tops, named = np.full(len(groups), np.nan), chart.flagged | chart.excluded
    for which, values in groups.by_size(named):
        tops[which] = np.minimum(values.max(axis=1), high)
    marks.name_points(ax, stretch, tops, named)


def _draw_background(ax: "Axes", stretch: Stretch, result: Outcome) -> None:
    reference = result.chart.reference.values
    band = np.clip([reference.min(), reference.max()], *ax.get_ylim())
    ax.fill_between(stretch.ends, *band, color=BLUE, alpha=0.08, lw=0, label="reference's range")
    ax.plot(stretch.ends, np.full(2, np.median(reference)), color=GREY, lw=1, label="its median")
    if result.change is not None:
        start = stretch.x[result.change.index] - stretch.step / 2
        ax.axvline(start, color=RED, lw=1.2, ls=":", label="lasting change")


def _draw_specification(ax: "Axes", result: Outcome) -> None:
    bottom, top = ax.get_ylim()
    for name, line in result.specification.lines.items():
        colour, text = GREEN if name == "target" else PURPLE, LINE_NAMES[name]
        text += f" {result.measure.text(line, 10)}"
        if bottom <= line <= top:
            ax.axhline(line, color=colour, lw=1.1, ls="-." if name == "target" else "-")
        else:
            text += " \N{UPWARDS ARROW}" if line > top else " \N{DOWNWARDS ARROW}"
        marks.in_margin(ax, text, min(max(line, bottom), top), colour)
