"""Lines, points and labels that the panels share.

Each adapts to how crowded the axis is, and sets users' text as plain text, never as mathematics.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.data.measure import Measure
from mwspc.reports.drawing.axis import LONGEST_LABEL, Axis, Stretch
from mwspc.reports.drawing.figures import INK
from mwspc.wording import printable, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 8  # points that get their label beside them
NARROW = 6  # inches
CLOCK_STEPS = (5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)  # seconds
LONGEST_NAME = 28  # letters, which fit along the vertical axis
MOST_VECTORS = 2000  # points; more are drawn as pixels, to keep SVG and PDF files small
FEWEST_TICKS, MOST_TICKS = 2, 7


def is_level(heights: Floats) -> bool:
    known = heights[~np.isnan(heights)]
    return bool(np.ptp(known) < 1e-9 * abs(known[0]) + 1e-300)


def limit(
    ax: "Axes", axis: Axis, stretch: Stretch, heights: Floats, colour: str, dashed: bool
) -> None:
    """In steps, if it differs among the subgroups. Some of its heights must be known."""
    if level := is_level(heights):
        x, y = np.array(stretch.ends), np.full(2, np.nanmax(heights))
    else:
        edges = np.append(stretch.x - stretch.step / 2, stretch.ends[1])
        x, y = np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)
    dashes = "--" if dashed and not axis.crowded else "-"
    ax.plot(x, y, color=colour, ls=dashes, lw=0.4 if axis.crowded and not level else 1.1, zorder=3)


def in_margin(ax: "Axes", text: str, height: float, colour: str) -> None:
    ax.annotate(
        text, (1, height), (4, 0), xycoords=ax.get_yaxis_transform(), textcoords="offset points",
        va="center", color=colour, fontsize=9, annotation_clip=False,
    )  # fmt: skip


def joined(ax: "Axes", axis: Axis, stretch: Stretch, y: Floats, colour: str) -> None:
    if not axis.crowded:
        gaps = np.flatnonzero(np.diff(stretch.x) > 1.5 * stretch.step) + 1
        x = np.insert(stretch.x, gaps, stretch.x[gaps])
        ax.plot(x, np.insert(y, gaps, np.nan), color=colour, lw=1, alpha=0.6)


def points(
    ax: "Axes", x: Floats, y: Floats, among: Booleans, label: str | None, **style: Any
) -> None:
    if among.any():
        many = bool(np.count_nonzero(among) > MOST_VECTORS)
        ax.plot(x[among], y[among], ls="", label=label, rasterized=many, zorder=2.5, **style)


def name_points(ax: "Axes", stretch: Stretch, y: Floats, among: Booleans) -> None:
    which = np.flatnonzero(among & ~np.isnan(y))
    for index in which.tolist() if len(which) <= MOST_NAMED else []:
        ax.annotate(
            shortened(printable(stretch.groups.label(index)), LONGEST_LABEL),
            (stretch.x[index], y[index]), (0, 6), textcoords="offset points", ha="center",
            fontsize=8, color=INK, parse_math=False, usetex=False,
        )  # fmt: skip


def legend(ax: "Axes", axis: Axis) -> int:
    """Above the axes, with each label once. Returns how many rows it has."""
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    across = 2 if axis.inches < NARROW else int(axis.inches // 2)
    if once:
        ax.legend(
            once.values(), once.keys(), loc="lower right", bbox_to_anchor=(1, 0.99), ncols=across,
            frameon=False, fontsize=9, columnspacing=1, handletextpad=0.4, borderaxespad=0.2,
        )  # fmt: skip
    return math.ceil(len(once) / across)


def measure_name(measure: Measure, of: str = "") -> str:
    """As in "weight, median (g)"."""
    name = shortened(printable(measure.name), LONGEST_NAME) or "Measurement"
    if of:
        name += f", {of}"
    return f"{name} ({printable(measure.shown_in)})" if measure.shown_in else name


def write_in_form(ax: "Axes", measure: Measure) -> None:
    """Percentages and durations on the vertical axis, as the data write them."""
    if measure.form == "number":
        ax.ticklabel_format(axis="y", useOffset=False)
        return
    ax.yaxis.set_major_formatter(lambda value, _: measure.text(value))
    low, high = ax.get_ylim()
    steps = [step for step in CLOCK_STEPS if FEWEST_TICKS <= (high - low) / step <= MOST_TICKS]
    if measure.is_duration and steps:
        from matplotlib.ticker import MultipleLocator

        ax.yaxis.set_major_locator(MultipleLocator(steps[0]))
