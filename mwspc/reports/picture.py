"""The control chart as a picture."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.arrays import Floats
from mwspc.charts.outcome import Outcome
from mwspc.reports import findings
from mwspc.reports.figures import BLUE, GREY, INK, RED, rendered, tidy
from mwspc.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (10, 6.4)
CROWDED = 300  # subgroups; above this, points shrink and lose their connecting line


def draw_on(figure: "Figure", outcome: Outcome) -> "Axes":
    """The chart above the raw data, with the reference beside them. Returns the chart's axes."""
    grid = figure.add_gridspec(2, 2, width_ratios=[1, 11], height_ratios=[3, 2])
    top = figure.add_subplot(grid[0, 1])
    left = figure.add_subplot(grid[1, 0])
    bottom = figure.add_subplot(grid[1, 1], sharex=top, sharey=left)
    draw_chart(top, outcome)
    _draw_reference(left, outcome._rule.reference.values)
    _draw_values(bottom, outcome)
    top.set_xlabel("")
    top.tick_params(labelbottom=False)
    return top


def as_image(outcome: Outcome, kind: str) -> bytes:
    return rendered(lambda figure: draw_on(figure, outcome), SIZE, kind)


def draw_chart(ax: "Axes", outcome: Outcome) -> None:
    rule, x = outcome._rule, np.arange(len(outcome))
    scale = np.ones(len(outcome))
    name = rule.statistic_name
    if rule.scales_with_n and len(np.unique(outcome.sizes[outcome.sizes > 0])) > 1:
        scale, name = (
            100 / (rule.m * np.maximum(outcome.sizes, 1)),
            "Pairs won by the new value (%)",
        )
    y, crowded = outcome.statistics * scale, len(x) > CROWDED

    edges = np.arange(len(x) + 1) - 0.5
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
                f"{word} {known[-1]:.7g}" if steady and (scale == 1).all() else word,
                (1, known[-1]), (4, 0), xycoords=ax.get_yaxis_transform(),
                textcoords="offset points", va="center", color=colour, fontsize=9,
            )  # fmt: skip

    if not crowded:
        ax.plot(x, y, color=BLUE, lw=1, alpha=0.6)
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
    title = textwrap.fill(findings.verdict(outcome), 100, max_lines=2, placeholder=" …")
    ax.set_title(title, loc="left", fontsize=10, pad=26, parse_math=False, usetex=False)
    ax.set_ylabel(name)
    ax.margins(y=0.08)
    _label_subgroups(ax, outcome)


def _draw_reference(ax: "Axes", values: Floats) -> None:
    shown = np.quantile(values, np.linspace(0, 1, min(len(values), 600)), method="nearest")
    across = np.arange(len(shown)) * 0.618034 % 1  # evenly scattered, and the same every time
    ax.plot(across, shown, ".", color=GREY, ms=3, alpha=0.6)
    ax.set(xlim=(-0.3, 1.3), ylabel="Measurement")
    ax.set_xticks([0.5], ["Reference"])
    ax.ticklabel_format(axis="y", useOffset=False)
    tidy(ax)


def _draw_values(ax: "Axes", outcome: Outcome) -> None:
    reference, values = outcome._rule.reference.values, outcome._groups.values
    ax.axhspan(
        reference.min(), reference.max(), color=GREY, alpha=0.13, lw=0, label="reference's range"
    )
    ax.axhline(float(np.median(reference)), color=GREY, lw=1, label="reference's median")
    x = np.repeat(np.arange(len(outcome)), outcome.sizes)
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


def _label_subgroups(ax: "Axes", outcome: Outcome) -> None:
    count = len(outcome)
    longest = min(20, max(map(len, outcome.labels), default=1))
    room = 80 // (longest + 2) if longest <= 6 else 14
    steps = (base * 10**power for power in range(10) for base in (1, 2, 5))
    ticks = range(0, count, next(step for step in steps if count <= room * step))
    texts = [printable(outcome.labels[i]) for i in ticks]
    slanted = longest * len(ticks) > 70
    ax.set_xticks(
        ticks,
        [text if len(text) <= 20 else f"{text[:10]}…{text[-9:]}" for text in texts],
        rotation=30 * slanted, ha="right" if slanted else "center", rotation_mode="anchor",
        parse_math=False, usetex=False,
    )  # fmt: skip
    ax.set(xlim=(-0.5 - count / 200, max(count, 1) * 1.005 - 0.5), xlabel="Subgroup")
    ax.ticklabel_format(axis="y", useOffset=False)
    tidy(ax)
