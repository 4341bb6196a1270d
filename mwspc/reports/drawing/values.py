"""The measurements themselves, faintly, and their specification."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.core.types import Booleans, Floats
from mwspc.findings.outcome import Outcome
from mwspc.reports.drawing import lettering, marks
from mwspc.reports.drawing.axis import Axis, Segment
from mwspc.reports.drawing.figures import AMBER, GREY, INK, PURPLE, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Values in an inch, above which they are drawn smaller, and then fainter too.
MANY, VERY_MANY = 60, 600
LINE_NAMES = {"lsl": "LSL", "usl": "USL", "target": "Target"}
INSET = 0.03  # of the scale, between its ends and the names of lines that lie beyond
UP, DOWN = "\N{UPWARDS ARROW}", "\N{DOWNWARDS ARROW}"


def draw(ax: "Axes", axis: Axis, low: float, high: float) -> None:
    """Those beyond `low` and `high` are marked at the edge."""
    density = sum(len(each.measured.values) for each in axis.stretches) / axis.inches
    if density < MANY:
        size, alpha = 3.6, 0.55
    elif density < VERY_MANY:
        size, alpha = 2.4, 0.55
    else:
        size, alpha = 1.4, 0.3
    faint = {"marker": "o", "ms": size, "mew": 0, "color": GREY, "alpha": alpha}
    for stretch in axis.stretches:
        groups = stretch.measured
        x, y = np.repeat(stretch.x, groups.sizes), groups.values
        shown = (low <= y) & (y <= high)
        for among, label, style in _kinds(stretch, faint):
            marks.points(ax, x, y, np.repeat(among, groups.sizes) & shown, label, **style)
        heights = placed(ax, y, low, high)
        for among, marker in (y < low, "v"), (y > high, "^"):
            style = {"marker": marker, "ms": size + 1.5, "mfc": "none", "mew": 0.7, "color": GREY}
            marks.points(ax, x, heights, among, "off the scale", **style)
        if stretch.result is not None:
            outside = stretch.result.specification.rejects(y)
            ring = {"marker": "o", "ms": 2.2 * size, "mfc": "none", "mew": 1.2, "color": RED}
            marks.points(ax, x, heights, outside, "out of specification", **ring)


def placed(ax: "Axes", values: Floats, low: float, high: float) -> Floats:
    """Where each is drawn. One that is off the scale lies just beyond the rest, in the margin."""
    step = (low - ax.get_ylim()[0]) / 2
    return np.where(values < low, low - step, np.where(values > high, high + step, values))


def _kinds(
    stretch: Segment, faint: dict[str, Any]
) -> list[tuple[Booleans, str | None, dict[str, Any]]]:
    everything = stretch.groups.sizes > 0
    if stretch.result is None:
        return [(everything, "not judged", faint | {"color": INK, "alpha": 1})]
    if stretch.kind == "new":
        return [(everything, "measurement", faint)]
    chart = stretch.result.reference
    return [
        (~chart.flagged & ~chart.excluded, "measurement", faint),
        (chart.flagged, "flagged", faint | {"marker": "D", "color": AMBER, "alpha": 0.8}),
        (chart.excluded, "excluded", {"marker": "x", "ms": 4.5, "mew": 1, "color": GREY}),
    ]


def line_style(name: str) -> dict[str, Any]:
    """Of a specification's line, on any picture."""
    if name == "target":
        return {"color": PURPLE, "lw": 0.9, "ls": (0, (8, 3, 1, 3))}
    return {"color": PURPLE, "lw": 2}


def draw_specification(ax: "Axes", result: Outcome, margin: lettering.Margin) -> None:
    bottom, top = ax.get_ylim()
    for name, line in result.specification.lines.items():
        text = f"{LINE_NAMES[name]} {result.measure.text(line, 10)}"
        if not bottom <= line <= top:
            text += f" {UP if line > top else DOWN}"
        else:
            ax.axhline(line, zorder=1.5, **line_style(name))
        inset = INSET * (top - bottom)
        margin.add(text, min(max(line, bottom + inset), top - inset), PURPLE)
