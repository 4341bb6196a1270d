"""A comparison as a picture, in the manner of the paper's Figures 2 to 4."""

from typing import TYPE_CHECKING

import numpy as np

from mwspc.comparisons.scenario import ComparedChart
from mwspc.reports.drawing.figures import AMBER, BLUE, GREEN, GREY, PURPLE, RED, rendered, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLES = {
    "With spread": (PURPLE, "o", "-"),
    "X-bar and R": (AMBER, "^", "--"),
    "Mann-Whitney": (BLUE, "o", "-"),
    "Smoothed": (BLUE, "D", "--"),
    "X-bar": (RED, "^", "--"),
    "X-bar, tuned": (RED, "v", "-"),
    "Precedence": (GREEN, "s", "-"),
    "EWMA": (GREY, "x", ":"),
    "CUSUM": (GREY, "+", "-."),
}


def as_image(
    charts: list[ComparedChart], shifts: list[float], scale: float, title: str, unit: str, kind: str
) -> bytes:
    order = np.argsort(shifts)
    if scale != 1:
        order = order[order > 0]  # the first row, without the scale, is in the legend
        title += f", with the spread multiplied by {scale:g}"

    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        for chart in charts:
            colour, marker, dashes = STYLES[chart.name]
            above = ">" if chart.lower_bound[0] else ""
            label = f"{chart.name} (ARL0 {above}{chart.arl[0]:,.0f})"
            for ax, values in ((left, chart.arl), (right, chart.q95)):
                if values:
                    x, y = np.array([shifts, values])[:, order]
                    ax.plot(x, y, color=colour, marker=marker, ls=dashes, ms=5, lw=1.3, label=label)
        for ax, heading in (
            (left, "Average run length"),
            (right, "95th percentile of the conditional ARL"),
        ):
            ax.set(yscale="log", xlabel=f"Shift ({unit})")
            ax.set_title(heading, fontsize=10)
            ax.yaxis.set_major_formatter("{x:,g}")
            if np.ptp(np.log10(ax.get_ylim())) < 2:  # else matplotlib labels no minor ticks
                ax.yaxis.set_minor_formatter(lambda y, _: f"{y:,g}" if f"{y:e}"[0] in "235" else "")
            ax.grid(axis="y", alpha=0.3)
            tidy(ax)
        left.set_ylabel("Subgroups until a signal")
        left.legend(frameon=False, fontsize=9)
        figure.suptitle(title, parse_math=False)

    return rendered(draw, (10, 4.6), kind)
