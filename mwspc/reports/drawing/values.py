"""The measurements themselves, in time order, with the specification.

This panel shows what ranks hide: how far the values lie. A few far outliers would flatten the rest,
so they are marked at the edge, with their numbers.
"""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.reports.drawing import findings, marks
from mwspc.reports.drawing.axis import Axis, Stretch
from mwspc.reports.drawing.figures import AMBER, BLUE, GREEN, GREY, INK, PURPLE, RED
from mwspc.reports.drawing.panels import LABEL_WIDTH
from mwspc.results.outcome import Outcome, core_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


CROWDED = 150  # values in an inch, above which they are drawn smaller
MARGIN, WILD_MARGIN = 0.1, 0.2  # of the range that is shown
FAR_LINE = 3  # ranges away, at which a specification line would flatten the values
FAR_FENCE = 1  # likewise for a fence
FAR = 5  # half-ranges from the middle of the reference's range, at which a value would too
FEW, FEW_SHARE = 3, 0.04
MOST_NAMED = 5  # values off the scale that get their number beside them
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
        findings.draw_phase_one(ax, stretch, result, high)
    for stretch, result in axis.of_kind("new"):
        _draw_background(ax, stretch, result)
        findings.draw_new(ax, stretch, result)
    findings.draw_fences(ax, axis)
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
        signals = stretch.result.signals & ~stretch.result.falling_back
        return [(~signals, None, plain | {"color": BLUE}), (signals, None, marked | {"color": RED})]
    chart = stretch.result.reference
    return [
        (~chart.flagged & ~chart.excluded, None, plain | {"color": GREY}),
        (chart.flagged, "flagged", {"marker": "D", "ms": 4, "color": AMBER}),
        (chart.excluded, "excluded", {"marker": "x", "ms": 4.5, "mew": 1, "color": INK}),
    ]


def _set_view(ax: "Axes", axis: Axis) -> tuple[float, float]:
    """A few far outliers would flatten all the others. Returns the range of the rest."""
    ends: list[float] = []
    for stretch in axis.stretches:
        values = stretch.groups.values
        if len(values):
            core = values if stretch.result is None else core_of(stretch.result)
            ends += _ordinary_range(core, values)
    low, high = min(ends), max(ends)
    any_off = any(
        ((s.groups.values < low) | (s.groups.values > high)).any() for s in axis.stretches
    )
    reach = FAR_LINE * (high - low)
    lines = axis.results[-1].specification.lines.values()
    near = [line for line in lines if low - reach <= line <= high + reach]
    fences = (fence for _, result in axis.of_kind("new") for fence in findings.fences_of(result))
    reach = FAR_FENCE * (high - low)
    near += [
        fence for fence in fences if fence is not None and low - reach <= fence <= high + reach
    ]
    low, high = min([low, *near]), max([high, *near])
    margin = (WILD_MARGIN if any_off else MARGIN) * (high - low)
    ax.set_ylim(low - margin, high + margin)
    return low, high


def _ordinary_range(core: Floats, values: Floats) -> tuple[float, float]:
    """Of both, without a few values that lie far off. Many are the story, and stay."""
    low, high = float(core.min()), float(core.max())
    middle, reach = low / 2 + high / 2, (high / 2 - low / 2) * FAR
    far = (values < middle - reach) | (values > middle + reach)
    kept = values[~far] if far.sum() <= max(FEW, FEW_SHARE * len(values)) else values
    return float(kept.min(initial=low)), float(kept.max(initial=high))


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
    outside = np.logical_or(*result.specification.outside(y))
    style = {"marker": "o", "ms": 2.4 * size, "mfc": "none", "mew": 0.8, "color": PURPLE}
    marks.points(ax, x, y, outside, "out of specification", **style)


def _draw_background(ax: "Axes", stretch: Stretch, result: Outcome) -> None:
    reference = result.chart.reference.values
    band = np.clip([reference.min(), reference.max()], *ax.get_ylim())
    ax.fill_between(stretch.ends, *band, color=BLUE, alpha=0.08, lw=0, label="reference's range")
    ax.plot(stretch.ends, np.full(2, np.median(reference)), color=GREY, lw=1, label="its median")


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
