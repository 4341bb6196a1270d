"""The lines and points that the panels share. Each adapts to how crowded the axis is."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.charts.panels import Panel
from mwspc.core.types import Booleans, Floats
from mwspc.reports.drawing.axis import Axis, Segment
from mwspc.reports.drawing.figures import INK, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VECTORS = 2000  # points; more are drawn as pixels, to keep SVG and PDF files small
MANY_MARKED = 40  # signals or outliers, above which their marks are small


def is_level(heights: Floats) -> bool:
    known = heights[~np.isnan(heights)]
    return bool(np.ptp(known) < 1e-9 * abs(known[0]) + 1e-300)


def limit(
    ax: "Axes",
    axis: Axis,
    stretch: Segment,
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
    if is_jagged:
        # Among so many steps, dashes or a thick line would be a smear.
        dashes, width = "-", 0.4
    elif dashed:
        dashes, width = "--", 1.2
    else:
        dashes, width = "-", 0.9
    ax.plot(x, y, color=colour, ls=dashes, lw=width, label=label, zorder=3.5 if axis.crowded else 2)


def joined(
    ax: "Axes",
    axis: Axis,
    stretch: Segment,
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
    if axis.crowded:
        width = 0.4
    elif has_dots:
        width = 1.1
    else:
        width = 1.7
    ax.plot(
        stretch.x[known], y[known], color=colour, alpha=0.45 if pale else alpha, zorder=3,
        lw=width, marker="o" if has_dots else "",
        ms=axis.marker_size * min(stretch.step, 1) ** 0.5, mew=0, label=label,
        rasterized=bool(known.sum() > MOST_VECTORS),
    )  # fmt: skip


def verdicts(ax: "Axes", axis: Axis, stretch: Segment, panel: Panel, y: Floats) -> None:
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
