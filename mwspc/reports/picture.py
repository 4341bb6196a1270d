"""The control chart as a picture."""

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.arrays import Floats, Integers
from mwspc.data import wild
from mwspc.data.measure import Measure
from mwspc.reports import findings, spread_axis
from mwspc.reports.figures import (
    AMBER,
    BLUE,
    GREY,
    INK,
    PALE_AMBER,
    PALE_BLUE,
    RED,
    label_places,
    rendered,
    tidy,
)
from mwspc.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    from mwspc.charts.panel import Panel
    from mwspc.charts.result import ChartResult

WIDTH, DATA_HEIGHT, PANEL_HEIGHT, PAIR_HEIGHT = 10, 2.56, 3.84, 2.9  # inches
CROWDED = 300  # subgroups; above this, points shrink and lose their connecting line
WIDEST_GAP = 0.15  # of the subgroups' count, so that one long pause does not crowd them
EDGE = 0.18  # of the ordinary values' range: room for those that are off the scale
MOST_NAMED = 5  # of those
MOST_DOUBTS = 3  # shown above the chart
TITLE_WIDTH, LABEL_WIDTH = 100, 28  # characters
CLOCK_STEPS = (5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)  # seconds


def size_of(result: "ChartResult") -> tuple[float, float]:
    return WIDTH, sum(_heights(result))


def _heights(result: "ChartResult") -> list[float]:
    return [PANEL_HEIGHT if len(result.panels) == 1 else PAIR_HEIGHT] * len(result.panels) + [
        DATA_HEIGHT
    ]


def draw_on(figure: "Figure", result: "ChartResult") -> "Axes":
    """The panels above the raw data, with the reference beside them. Returns the first's axes."""
    count, heights = len(result.panels), _heights(result)
    grid = figure.add_gridspec(count + 1, 2, width_ratios=[1, 11], height_ratios=heights)
    top = figure.add_subplot(grid[0, 1])
    axes = [top, *(figure.add_subplot(grid[row, 1], sharex=top) for row in range(1, count))]
    left = figure.add_subplot(grid[count, 0])
    bottom = figure.add_subplot(grid[count, 1], sharex=top, sharey=left)
    for ax, panel in zip(axes, result.panels, strict=True):
        draw_panel(ax, result, panel)
    draw_heading(top, result)
    _draw_reference(left, result)
    _draw_values(bottom, result)
    _hold_wild_values(left, bottom, result)
    bottom.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False, fontsize=9)
    _write_in_form(bottom, result.measure)
    for ax in axes:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    return top


def as_image(result: "ChartResult", kind: str) -> bytes:
    return rendered(lambda figure: draw_on(figure, result), size_of(result), kind)


def draw_heading(ax: "Axes", result: "ChartResult") -> None:
    title = textwrap.fill(findings.verdict(result), TITLE_WIDTH, max_lines=2, placeholder=" …")
    heading = ax.set_title(title, loc="left", fontsize=10, pad=26, parse_math=False, usetex=False)
    if result.notice or result.doubts:
        _draw_remarks(ax, heading, result.notice, result.doubts)


def draw_panel(ax: "Axes", result: "ChartResult", panel: "Panel") -> None:
    x, measure = _positions(result), result.measure if panel.scale == "data" else Measure()
    name, height, unit = _scale_of(result, panel)
    y, crowded = height(panel.statistics), len(x) > CROWDED
    digits = 3 if panel.scale == "share" else 7

    edges = np.append(x, x[-1] + 1 if len(x) else 0) - 0.5
    for line, word in ((panel.ucl, "UCL"), (panel.centre, "CL"), (panel.lcl, "LCL")):
        heights = height(line)
        known = heights[~np.isnan(heights)]
        if len(known):
            colour, dashes = (GREY, "-") if word == "CL" else (RED, "-" if crowded else "--")
            steady = np.ptp(known) < 1e-9 * abs(known[0]) + 1e-300
            steps = (
                (edges[[0, -1]], known[[0, 0]])
                if steady
                else (np.repeat(edges, 2)[1:-1], np.repeat(heights, 2))
            )
            ax.plot(
                *steps, color=colour, ls=dashes, lw=1.1 if steady or not crowded else 0.4, zorder=3
            )
            own = line[~np.isnan(line)]
            labelled = steady and np.ptp(own) < 1e-9 * abs(own[0]) + 1e-300
            labelled = labelled and not (unit and word == "CL")
            value = f" {measure.text(own[-1], digits)}{unit}" if labelled else ""
            ax.annotate(
                word + value, (1, known[-1]), (4, 0), xycoords=ax.get_yaxis_transform(),
                textcoords="offset points", va="center", color=colour, fontsize=9,
            )  # fmt: skip

    if not crowded:
        gaps = np.flatnonzero(np.diff(x) > 1) + 1
        ax.plot(
            np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan), color=BLUE, lw=1, alpha=0.6
        )
    size = 5 if len(x) <= 60 else 3 if not crowded else 1.2
    kinds: list[tuple[Any, str, dict[str, Any]]] = [
        (
            result.judged & ~panel.signals,
            "within limits",
            {"marker": "o", "color": BLUE, "ms": size},
        ),
        (
            panel.above,
            "signal" if panel.watches == "spread" else "signal, up",
            {"marker": "^", "color": RED, "ms": size + 4},
        ),
        (
            panel.below,
            "signal, down",
            {"marker": "v", "color": RED, "ms": size + 4},
        ),
        (
            ~result.judged & (result.sizes > 0),
            "not judged",
            {"marker": "x", "color": INK, "ms": size + 2},
        ),
    ]
    # A size with no limits has no smoothed statistic, and is marked on the centre line.
    if panel.scale == "share" and result.judged.any():
        y = np.where(np.isnan(y), height(panel.centre)[result.judged][0], y)
    for among, label, style in kinds:
        if among.any():
            ax.plot(x[among], y[among], ls="", label=label, rasterized=crowded, zorder=2.5, **style)
    if len(x):
        ax.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=4, frameon=False, fontsize=9)
    else:
        ax.set_yticks([])
    ax.set_ylabel(textwrap.fill(name, LABEL_WIDTH))
    ax.margins(y=0.08)
    _label_subgroups(ax, result)
    _write_in_form(ax, measure)
    if panel.watches == "spread" and len(x):
        spread_axis.mark(ax, result.m)


def _scale_of(result: "ChartResult", panel: "Panel") -> tuple[str, Callable[[Floats], Floats], str]:
    """The axis's name, the height of the panel's numbers on it, and their unit if it differs."""
    if panel.watches == "spread":
        name = "Times the reference's spread" + ", smoothed" * (panel.scale == "share")
        return name, partial(spread_axis.heights, panel), " points"
    mixed, totals = len(np.unique(result.sizes[result.sizes > 0])) > 1, panel.totals
    if panel.scale == "count" and totals is not None and mixed:
        return f"{panel.share_name} (%)", lambda counts: 100 * counts / totals, ""
    return panel.name, lambda numbers: numbers, ""


def _positions(result: "ChartResult") -> Integers:
    """Along the axis, with a gap for each period that has no rows."""
    slots = result.subgroups.slots
    if slots is None or len(slots) < 2:
        return np.arange(len(result))
    widest = max(8, round(WIDEST_GAP * len(slots)))
    return np.append(0, np.cumsum(np.minimum(np.diff(slots), widest)))


def _draw_remarks(ax: "Axes", heading: "Text", notice: str | None, doubts: list[str]) -> None:
    texts = [notice, *(f"Doubt: {printable(doubt)}" for doubt in doubts[:MOST_DOUBTS])]
    lines = [
        textwrap.fill(text, 120, max_lines=4, break_on_hyphens=False) for text in texts if text
    ]
    if len(doubts) > MOST_DOUBTS:
        lines.append(f"The summary has {len(doubts) - MOST_DOUBTS} more.")
    face, edge = (PALE_AMBER, AMBER) if doubts else (PALE_BLUE, BLUE)
    ax.annotate(
        "\n".join(lines), (0, 1), (4, 12), xycoords=heading, textcoords="offset points",
        va="bottom", fontsize=8.5, color=INK, parse_math=False, usetex=False, annotation_clip=False,
        bbox={"facecolor": face, "edgecolor": edge, "boxstyle": "square,pad=0.3"},
    )  # fmt: skip


def _write_in_form(ax: "Axes", measure: Measure) -> None:
    """Percentages and durations on the vertical axis, as the data write them."""
    if measure.form == "number":
        return
    ax.yaxis.set_major_formatter(lambda value, _: measure.text(value))
    low, high = ax.get_ylim()
    steps = [step for step in CLOCK_STEPS if 2 * step <= high - low <= 7 * step]
    if measure.is_duration and steps:
        from matplotlib.ticker import MultipleLocator

        ax.yaxis.set_major_locator(MultipleLocator(steps[0]))


def _draw_reference(ax: "Axes", result: "ChartResult") -> None:
    values, measure = result.chart.reference.values, result.measure
    shown = np.quantile(values, np.linspace(0, 1, min(len(values), 600)), method="nearest")
    across = np.arange(len(shown)) * 0.618034 % 1  # evenly scattered, and the same every time
    ax.plot(across, shown, ".", color=GREY, ms=3, alpha=0.6)
    name = textwrap.shorten(printable(measure.name), 28, placeholder="…") or "Measurement"
    unit = f" ({printable(measure.shown_in)})" if measure.shown_in else ""
    ax.set_ylabel(name + ", median" * result.chart.medians + unit, parse_math=False, usetex=False)
    ax.set_xlim(-0.3, 1.3)
    label_places(ax, [0.5], ["Reference"])
    ax.ticklabel_format(axis="y", useOffset=False)
    tidy(ax)


def _draw_values(ax: "Axes", result: "ChartResult") -> None:
    reference, values = result.chart.reference.values, result.subgroups.values
    ax.axhspan(
        reference.min(), reference.max(), color=GREY, alpha=0.13, lw=0, label="reference's range"
    )
    ax.axhline(float(np.median(reference)), color=GREY, lw=1, label="reference's median")
    x = np.repeat(_positions(result), result.sizes)
    flagged = np.repeat(result.signals, result.sizes)
    crowded = len(values) > 5 * CROWDED
    for among, marker, colour, size in ((~flagged, "o", BLUE, 3), (flagged, "D", RED, 3.5)):
        ax.plot(
            x[among], values[among], marker, color=colour, ms=size / (1 + crowded), mew=0,
            alpha=0.75, rasterized=crowded,
        )  # fmt: skip
    ax.tick_params(labelleft=False)
    _label_subgroups(ax, result)


def _hold_wild_values(left: "Axes", ax: "Axes", result: "ChartResult") -> None:
    """A few wild values would flatten all the others, so they are drawn at the edge."""
    reference, values = result.chart.reference.values, result.subgroups.values
    view = wild.ordinary_range(reference, values)
    if view is None:
        return
    low, high = view[0] - EDGE * (view[1] - view[0]), view[1] + EDGE * (view[1] - view[0])
    ax.set_ylim(low, high)
    x = np.repeat(_positions(result), result.sizes)
    style: dict[str, Any] = {"ls": "", "marker": "*", "ms": 10, "color": AMBER, "clip_on": False}
    ax.plot([], [], label="off the scale", **style)
    for axes, across, each in ((left, np.full(len(reference), 0.5), reference), (ax, x, values)):
        off = np.flatnonzero((each < view[0]) | (each > view[1]))
        edges = np.where(each[off] < view[0], low, high)
        axes.plot(across[off], edges, **style)
        for i, edge in zip(off, edges, strict=True) if len(off) <= MOST_NAMED else []:
            axes.annotate(
                result.measure.text(each[i]), (across[i], edge), (0, -14 if edge == high else 8),
                textcoords="offset points", ha="center", fontsize=8, color=INK,
            )  # fmt: skip


def _label_subgroups(ax: "Axes", result: "ChartResult") -> None:
    x = _positions(result)
    count = int(x[-1]) + 1 if len(x) else 0
    longest = min(20, max(map(len, result.labels), default=1))
    room = 80 // (longest + 2) if longest <= 6 else 14
    steps = (base * 10**power for power in range(10) for base in (1, 2, 5))
    step = next(step for step in steps if count <= room * step)
    ticks = [0] if len(x) else []
    while ticks and (following := int(np.searchsorted(x, x[ticks[-1]] + step))) < len(x):
        ticks.append(following)
    texts = [printable(result.labels[i]) for i in ticks]
    slanted = longest * math.ceil(count / step) > 70
    label_places(
        ax, x[ticks].tolist(),
        [text if len(text) <= 20 else f"{text[:10]}…{text[-9:]}" for text in texts],
        rotation=30 * slanted, ha="right" if slanted else "center", rotation_mode="anchor",
    )  # fmt: skip
    ax.set(xlim=(-0.5 - count / 200, max(count, 1) * 1.005 - 0.5), xlabel="Subgroup")
    ax.ticklabel_format(axis="y", useOffset=False)
    tidy(ax)
