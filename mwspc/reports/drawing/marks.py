"""Lines, points and labels that the panels share.

Each adapts to how crowded the axis is, and sets users' text as plain text, never as mathematics.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.data.measure import Measure
from mwspc.monitoring.panels import Panel
from mwspc.reports.drawing.axis import LONGEST_LABEL, Axis, Stretch
from mwspc.reports.drawing.figures import INK, RED
from mwspc.wording import printable, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 8  # points that get their label beside them
CLOCK_STEPS = (5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)  # seconds
LONGEST_NAME = 28  # letters, which fit along the vertical axis
MOST_VECTORS = 2000  # points; more are drawn as pixels, to keep SVG and PDF files small
FEWEST_TICKS, MOST_TICKS = 2, 7
LABEL_WIDTH = 26  # letters in a line of that name
MANY_MARKED = 40  # signals or outliers, above which their marks are small
MARGIN_LINE, LEGEND_LINE = 0.17, 13  # in inches, and in points
LETTER = 0.082  # inches, in the names of stretches
LEGEND_MARK, LEGEND_LETTER = 0.36, 0.064  # inches
BESIDE_THE_AXES, BESIDE_THE_LEGEND = 1.7, 1.2  # inches of a picture's width


def is_level(heights: Floats) -> bool:
    known = heights[~np.isnan(heights)]
    return bool(np.ptp(known) < 1e-9 * abs(known[0]) + 1e-300)


def limit(
    ax: "Axes",
    axis: Axis,
    stretch: Stretch,
    heights: Floats,
    colour: str,
    dashed: bool,
    label: str | None = None,
) -> None:
    """In steps, if it differs among the subgroups. It runs on past those that have none."""
    known = ~np.isnan(heights)
    if not known.any():
        return
    if level := is_level(heights):
        x, y = np.array(stretch.ends), np.full(2, np.nanmax(heights))
    else:
        edges = np.append(stretch.x[known] - stretch.step / 2, stretch.ends[1])
        x, y = np.repeat(edges, 2)[1:-1], np.repeat(heights[known], 2)
    is_jagged = axis.crowded and not level
    dashes = "--" if dashed and not is_jagged else "-"
    width = 0.4 if is_jagged else 1.2 if dashed else 0.9
    ax.plot(x, y, color=colour, ls=dashes, lw=width, label=label, zorder=3.5 if axis.crowded else 2)


class Margin:
    """The names of a panel's lines, at its right. They make way for each other."""

    def __init__(self) -> None:
        self._names: list[tuple[float, str, str, bool]] = []

    def add(self, text: str, height: float, colour: str, bold: bool = False) -> None:
        self._names.append((float(height), text, colour, bold))

    def draw(self, ax: "Axes", inches: float) -> None:
        bottom, top = ax.get_ylim()
        names, gap = sorted(self._names), MARGIN_LINE / inches * (top - bottom)
        # Names that would touch form a block about their mean height.
        blocks: list[list[float]] = []
        for height, *_ in names:
            blocks.append([height])
            while len(blocks) > 1 and _apart(*blocks[-2:]) < gap:
                blocks[-2:] = [blocks[-2] + blocks[-1]]
        heights = [
            np.mean(block) + gap * (i - (len(block) - 1) / 2)
            for block in blocks
            for i in range(len(block))
        ]
        for height, (_, text, colour, bold) in zip(heights, names, strict=True):
            ax.annotate(
                text, (1, height), (4, 0), xycoords=ax.get_yaxis_transform(), va="center",
                textcoords="offset points", color=colour, fontsize=9, annotation_clip=False,
                weight="bold" if bold else "normal",
            )  # fmt: skip


def _apart(lower: list[float], upper: list[float]) -> float:
    """The room for each name, between the middles of two blocks."""
    return float(np.mean(upper) - np.mean(lower)) / ((len(lower) + len(upper)) / 2)


def joined(
    ax: "Axes",
    axis: Axis,
    stretch: Stretch,
    y: Floats,
    colour: str,
    label: str | None,
    dotted: bool = True,
    pale: bool = False,
) -> None:
    """The line runs across weekends, and across subgroups that are empty."""
    known = ~np.isnan(y)
    if not known.any():
        return
    alpha = 0.65 if axis.crowded else 1
    has_dots = (dotted and not axis.crowded) or known.sum() == 1
    ax.plot(
        stretch.x[known], y[known], color=colour, alpha=0.45 if pale else alpha, zorder=3,
        lw=0.4 if axis.crowded else 1.1 if has_dots else 1.7, marker="o" if has_dots else "",
        ms=axis.marker_size * min(stretch.step, 1) ** 0.5, mew=0, label=label,
        rasterized=bool(known.sum() > MOST_VECTORS),
    )  # fmt: skip


def verdicts(ax: "Axes", axis: Axis, stretch: Stretch, panel: Panel, y: Floats) -> None:
    """The subgroups that pass a limit of this panel, and those that were not judged."""
    result, x = stretch.result, stretch.x
    assert result is not None
    size = axis.marker_size + (4 if panel.signals.sum() <= MANY_MARKED else 1.5)
    back, drawn = panel.signals & result.falling_back, ~np.isnan(y)
    above = "signal, wider" if panel.watches == "spread" else "signal, up"
    red = {"color": RED, "ms": size, "mew": 0, "zorder": 4}
    points(ax, x, y, panel.above & ~back & drawn, above, marker="^", **red)
    points(ax, x, y, panel.below & ~back & drawn, "signal, down", marker="v", **red)
    hollow = red | {"marker": "o", "mfc": "white", "mew": 1, "ms": size - 2}
    points(ax, x, y, back & drawn, "values good, average lags", **hollow)
    unjudged = ~result.judged & (result.sizes > 0) & drawn
    points(ax, x, y, unjudged, "not judged", marker="x", color=INK, ms=size - 1, zorder=4)


def points(
    ax: "Axes", x: Floats, y: Floats, among: Booleans, label: str | None, **style: Any
) -> None:
    if among.any():
        many = bool(np.count_nonzero(among) > MOST_VECTORS)
        style = {"zorder": 3.2 if style.get("mfc") == "white" else 2.5} | style
        ax.plot(x[among], y[among], ls="", label=label, rasterized=many, **style)


def beside(ax: "Axes", axis: Axis, text: str, x: float, y: float) -> None:
    """On whichever side has the room."""
    side = -1 if x > axis.width / 2 else 1
    ax.annotate(
        text, (x, y), (8 * side, 0), textcoords="offset points", va="center", fontsize=8.5,
        ha="left" if side > 0 else "right", color=INK,
    )  # fmt: skip


def name_stretches(
    ax: "Axes", axis: Axis, names: Sequence[tuple[tuple[float, float], str, str]]
) -> None:
    """Each has its ends, its words and its colour. One that would cover an earlier is left out."""
    taken: list[tuple[float, float]] = []

    def write(ends: tuple[float, float], words: str, at_the_top: bool, **style: Any) -> bool:
        half = (len(words) + 2) * LETTER / 2 * axis.width / (axis.inches - BESIDE_THE_AXES)
        middle = max(min(float(np.mean(ends)), axis.width - 0.5 - half), half - 0.5)
        if at_the_top and any(a < middle + half and middle - half < b for a, b in taken):
            return False
        taken.append((middle - half, middle + half))
        ax.annotate(
            words, (middle, at_the_top), (0, -4 if at_the_top else 4), ha="center", fontsize=9,
            va="top" if at_the_top else "bottom", xycoords=ax.get_xaxis_transform(), zorder=5,
            textcoords="offset points", parse_math=False, usetex=False, **style,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1},
        )  # fmt: skip
        return True

    for ends, words, colour in names:
        write(ends, words, True, color=RED if colour == RED else INK, weight="bold")
    for stretch, _ in axis.of_kind("reference"):
        if not write(stretch.ends, "reference", True, color=INK):
            write(stretch.ends, "reference", False, color=INK)


def name_points(ax: "Axes", stretch: Stretch, y: Floats, among: Booleans) -> None:
    which = np.flatnonzero(among & ~np.isnan(y))
    for index in which.tolist() if len(which) <= MOST_NAMED else []:
        ax.annotate(
            shortened(printable(stretch.groups.label(index)), LONGEST_LABEL),
            (stretch.x[index], y[index]), (0, 6), textcoords="offset points", ha="center",
            fontsize=8, color=INK, parse_math=False, usetex=False,
        )  # fmt: skip


def legend(ax: "Axes", axis: Axis) -> float:
    """Above the axes, with each label once. Returns how many points it takes."""
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    across = _columns(list(once), axis.inches - BESIDE_THE_LEGEND)
    if once:
        key = ax.legend(
            once.values(), once.keys(), loc="lower right", bbox_to_anchor=(1, 1), ncols=across,
            frameon=False, fontsize=8.5, columnspacing=1.2, handletextpad=0.4, borderaxespad=0.1,
            handlelength=1.4, labelspacing=0.3, borderpad=0.2,
        )  # fmt: skip
        for line in key.get_lines():  # a crowded panel's own marks are too small to tell apart
            line.set(ms=max(line.get_markersize(), 4), lw=max(line.get_linewidth(), 1))
    return 4 + LEGEND_LINE * math.ceil(len(once) / across)


def _columns(labels: list[str], inches: float) -> int:
    """As many as fit. A legend fills its columns one after another."""
    for count in range(len(labels), 1, -1):
        letters = (max(map(len, each)) for each in np.array_split(np.array(labels), count))
        if sum(LEGEND_MARK + LEGEND_LETTER * each for each in letters) <= inches:
            return count
    return 1


def measure_name(measure: Measure, of: str = "") -> str:
    """As in "weight, median (g)"."""
    name = shortened(printable(measure.name), LONGEST_NAME) or "Measurement"
    if of:
        name += f", {of}"
    return f"{name} ({printable(measure.shown_in)})" if measure.shown_in else name


def write_in_form(ax: "Axes", measure: Measure, along: Literal["x", "y"] = "y") -> None:
    """Percentages and durations on an axis, as the data write them."""
    if measure.form == "number":
        ax.ticklabel_format(axis=along, useOffset=False)
        return
    scale = ax.xaxis if along == "x" else ax.yaxis
    scale.set_major_formatter(lambda value, _: measure.text(value))
    low, high = scale.get_view_interval()
    steps = [step for step in CLOCK_STEPS if FEWEST_TICKS <= (high - low) / step <= MOST_TICKS]
    if measure.is_duration and steps:
        from matplotlib.ticker import MultipleLocator

        scale.set_major_locator(MultipleLocator(steps[0]))
