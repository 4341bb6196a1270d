"""The spread panel's vertical axis, which reads as "times the reference's spread".

A height is the root of the points for each value. A tick stands at the points that normal data
would score on average, with the deviation multiplied by that much.
"""

from typing import TYPE_CHECKING

import numpy as np

from mwspc.common.types import Floats
from mwspc.kernels.scores import scores_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mwspc.charts.panel import Panel

RATIOS = (0.25, 0.5, 1, 1.5, 2, 3)  # ranks can hardly tell larger ones apart
FINE_RATIOS = (0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2)  # where the others would be too few
LEAST_GAP = 0.07  # between ticks, as a share of the axis


def heights(panel: "Panel", points: Floats) -> Floats:
    assert panel.totals is not None
    return np.asarray(np.sqrt(points / panel.totals if panel.scale == "count" else points))


def mark(ax: "Axes", m: int) -> None:
    from matplotlib import ticker

    low, high = ax.get_ylim()
    for ratios in (RATIOS, FINE_RATIOS):
        ticks: dict[float, str] = {}
        for ratio in ratios:
            height = scores_for(m).mean_when_stretched(ratio) ** 0.5
            if low <= height <= high and height - max(ticks, default=-np.inf) > LEAST_GAP * (
                high - low
            ):
                ticks[height] = f"{ratio:g}\N{MULTIPLICATION SIGN}"
        if len(ticks) > 2:
            break
    ax.yaxis.set_major_locator(ticker.FixedLocator(list(ticks)))
    ax.yaxis.set_major_formatter(ticker.FixedFormatter(list(ticks.values())))
