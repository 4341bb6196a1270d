"""The control chart as a picture."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.arrays import Floats, Integers
from mwspc.charts.measure import Measure
from mwspc.charts.outcome import Outcome
from mwspc.reports import findings
from mwspc.reports.figures import (
    AMBER,
    BLUE,
    GREY,
    INK,
    PALE_AMBER,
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

SIZE = (10, 6.4)
CROWDED = 300  # subgroups; above this, points shrink and lose their connecting line
WIDEST_GAP = 0.15  # of the subgroups' count, so that one long pause does not crowd them
MOST_DOUBTS = 3  # shown above the chart
TITLE_WIDTH = 100  # characters
CLOCK_STEPS = (5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)  # seconds


def draw_on(figure: "Figure", outcome: Outcome) -> "Axes":
    """The chart above the raw data, with the reference beside them. Returns the chart's axes."""
    grid = figure.add_gridspec(2, 2, width_ratios=[1, 11], height_ratios=[3, 2])
    top = figure.add_subplot(grid[0, 1])
    left = figure.add_subplot(grid[1, 0])
    bottom = figure.add_subplot(grid[1, 1], sharex=top, sharey=left)
    draw_chart(top, outcome)
    _draw_reference(left, outcome._rule.reference.values, outcome._measure)
    _draw_values(bottom, outcome)
    top.set_xlabel("")
    top.tick_params(labelbottom=False)
    return top


def as_image(outcome: Outcome, kind: str) -> bytes:
    return rendered(lambda figure: draw_on(figure, outcome), SIZE, kind)


def draw_chart(ax: "Axes", outcome: Outcome) -> None:
    rule, x = outcome._rule, _positions(outcome)
    scale = np.ones(len(outcome))
    name, measure = rule.statistic_name, Measure() if rule.scales_with_n else outcome._measure
    if rule.scales_with_n and len(np.unique(outcome.sizes[outcome.sizes > 0])) > 1:
        scale, name = (
            100 / (rule.m * np.maximum(outcome.sizes, 1)),
            "Pairs won by the new value (%)",
        )
    y, crowded = outcome.statistics * scale, len(x) > CROWDED

    edges = np.append(x, x[-1] + 1 if len(x) else 0) - 0.5
    for line, word in ((outcome.ucl, "UCL"), (outcome.centre, "CL"), (outcome.lcl, "LCL")):
        heights = line * scale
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
            ax.annotate(
                f"{word} {measure.text(known[-1], 7)}" if steady and (scale == 1).all() else word,
                (1, known[-1]), (4, 0), xycoords=ax.get_yaxis_transform(),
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
            outcome.judged & ~outcome.signals,
            "within limits",
            {"marker": "o", "color": BLUE, "ms": size},
        ),
        (
            outcome.statistics > outcome.ucl,
            "signal, up",
            {"marker": "^", "color": RED, "ms": size + 4},
        ),
        (
            outcome.statistics < outcome.lcl,
            "signal, down",
            {"marker": "v", "color": RED, "ms": size + 4},
        ),
        (
            ~outcome.judged & (outcome.sizes > 0),
            "not judged",
            {"marker": "x", "color": INK, "ms": size + 2},
        ),
    ]
    for among, label, style in kinds:
        if among.any():
            ax.plot(x[among], y[among], ls="", label=label, rasterized=crowded, zorder=2.5, **style)
    if len(x):
        ax.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=4, frameon=False, fontsize=9)
    else:
        ax.set_yticks([])
    title = textwrap.fill(findings.verdict(outcome), TITLE_WIDTH, max_lines=2, placeholder=" …")
    heading = ax.set_title(title, loc="left", fontsize=10, pad=26, parse_math=False, usetex=False)
    if outcome.doubts:
        _draw_doubts(ax, heading, outcome.doubts)
    ax.set_ylabel(name)
    ax.margins(y=0.08)
    _label_subgroups(ax, outcome)
    _write_in_form(ax, measure)


def _positions(outcome: Outcome) -> Integers:
    """Along the axis, with a gap for each period that has no rows."""
    slots = outcome._groups.slots
    if slots is None or len(slots) < 2:
        return np.arange(len(outcome))
    widest = max(8, round(WIDEST_GAP * len(slots)))
    return np.append(0, np.cumsum(np.minimum(np.diff(slots), widest)))


def _draw_doubts(ax: "Axes", heading: "Text", doubts: list[str]) -> None:
    lines = [
        textwrap.fill(f"Doubt: {printable(doubt)}", 120, max_lines=4, break_on_hyphens=False)
        for doubt in doubts[:MOST_DOUBTS]
    ]
    if more := len(doubts) - len(lines):
        lines.append(f"The summary has {more} more.")
    ax.annotate(
        "\n".join(lines), (0, 1), (4, 12), xycoords=heading, textcoords="offset points",
        va="bottom", fontsize=8.5, color=INK, parse_math=False, usetex=False, annotation_clip=False,
        bbox={"facecolor": PALE_AMBER, "edgecolor": AMBER, "boxstyle": "square,pad=0.3"},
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


def _draw_reference(ax: "Axes", values: Floats, measure: Measure) -> None:
    shown = np.quantile(values, np.linspace(0, 1, min(len(values), 600)), method="nearest")
    across = np.arange(len(shown)) * 0.618034 % 1  # evenly scattered, and the same every time
    ax.plot(across, shown, ".", color=GREY, ms=3, alpha=0.6)
    name = textwrap.shorten(printable(measure.name), 28, placeholder="…") or "Measurement"
    unit = f" ({printable(measure.shown_in)})" if measure.shown_in else ""
    ax.set_ylabel(name + unit, parse_math=False, usetex=False)
    ax.set_xlim(-0.3, 1.3)
    label_places(ax, [0.5], ["Reference"])
    ax.ticklabel_format(axis="y", useOffset=False)
    tidy(ax)


def _draw_values(ax: "Axes", outcome: Outcome) -> None:
    reference, values = outcome._rule.reference.values, outcome._groups.values
    ax.axhspan(
        reference.min(), reference.max(), color=GREY, alpha=0.13, lw=0, label="reference's range"
    )
    ax.axhline(float(np.median(reference)), color=GREY, lw=1, label="reference's median")
    x = np.repeat(_positions(outcome), outcome.sizes)
    flagged = np.repeat(outcome.signals, outcome.sizes)
    crowded = len(values) > 5 * CROWDED
    for among, marker, colour, size in ((~flagged, "o", BLUE, 3), (flagged, "D", RED, 3.5)):
        ax.plot(
            x[among], values[among], marker, color=colour, ms=size / (1 + crowded), mew=0,
            alpha=0.75, rasterized=crowded,
        )  # fmt: skip
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False, fontsize=9)
    ax.tick_params(labelleft=False)
    _label_subgroups(ax, outcome)
    _write_in_form(ax, outcome._measure)


def _label_subgroups(ax: "Axes", outcome: Outcome) -> None:
    x = _positions(outcome)
    count = int(x[-1]) + 1 if len(x) else 0
    longest = min(20, max(map(len, outcome.labels), default=1))
    room = 80 // (longest + 2) if longest <= 6 else 14
    steps = (base * 10**power for power in range(10) for base in (1, 2, 5))
    step = next(step for step in steps if count <= room * step)
    ticks = [0] if len(x) else []
    while ticks and (following := int(np.searchsorted(x, x[ticks[-1]] + step))) < len(x):
        ticks.append(following)
    texts = [printable(outcome.labels[i]) for i in ticks]
    slanted = longest * math.ceil(count / step) > 70
    label_places(
        ax, x[ticks].tolist(),
        [text if len(text) <= 20 else f"{text[:10]}…{text[-9:]}" for text in texts],
        rotation=30 * slanted, ha="right" if slanted else "center", rotation_mode="anchor",
    )  # fmt: skip
    ax.set(xlim=(-0.5 - count / 200, max(count, 1) * 1.005 - 0.5), xlabel="Subgroup")
    ax.ticklabel_format(axis="y", useOffset=False)
    tidy(ax)
