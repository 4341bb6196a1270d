"""The words on a panel: the names of its lines, points and stretches, its legend and its scale.

They make way for each other, and set users' text as plain text, never as mathematics.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mwspc.core.measure import Measure
from mwspc.core.types import Booleans, Floats
from mwspc.core.wording import printable, shortened
from mwspc.reports.drawing.axis import Axis, Segment, short_label
from mwspc.reports.drawing.figures import INK, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 8  # points that get their label beside them
CLOCK_STEPS = (5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)  # seconds
FEWEST_TICKS, MOST_TICKS = 2, 7
LONGEST_NAME = 28  # letters, which fit along the vertical axis
LABEL_WIDTH = 26  # letters in a line of that name
MARGIN_LINE, LEGEND_LINE = 0.17, 13  # in inches, and in points
LETTER = 0.082  # inches, in the names of stretches
LEGEND_MARK, LEGEND_LETTER = 0.36, 0.064  # inches
BESIDE_THE_AXES, BESIDE_THE_LEGEND = 1.7, 1.2  # inches of a picture's width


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


def name_points(ax: "Axes", stretch: Segment, y: Floats, among: Booleans) -> None:
    which = np.flatnonzero(among & ~np.isnan(y))
    if len(which) > MOST_NAMED:
        return  # So many names would cover each other.
    for index in which.tolist():
        ax.annotate(
            short_label(stretch.groups.label(index)),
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
