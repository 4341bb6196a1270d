"""What a chart remembers of earlier subgroups. A panel is a statistic seen through a memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mwspc.charts.panel import Panel, Scale
from mwspc.charts.statistic import ChartLimits, Statistic
from mwspc.common.types import Floats, Integers
from mwspc.kernels.statistic import moving_average

MOST_RECENT = 10  # subgroups that a signal's size is estimated from


class Memory:
    """None: each subgroup is judged alone, by the limits for its size."""

    recent = 1  # how many subgroups mostly decide a verdict

    def panel(
        self, statistic: Statistic, own: Floats, sizes: Integers, limits: Mapping[int, ChartLimits]
    ) -> Panel:
        by_size = np.full((3, sizes.max(initial=0) + 1), np.nan)
        for n, own_limits in limits.items():
            by_size[:, n] = statistic.lines(own_limits, n)  # None becomes NaN
        lcl, ucl, centre = by_size.take(sizes, axis=1)
        totals = statistic.totals(sizes)
        scale: Scale = "data" if totals is None else "count"
        name, watches, share_name = statistic.name, statistic.watches, statistic.share_name
        return Panel(name, watches, scale, own, lcl, ucl, centre, own, totals, share_name)

    def could_signal(self, statistic: Statistic, panel: Panel) -> bool:
        """Whether any values at all, in subgroups of these sizes, would have signalled by now."""
        return True


@dataclass(frozen=True)
class Smoothing(Memory):
    """An exponentially weighted moving average of the statistic's share, from the centre line.

    A subgroup that is empty, or of a size with no limits, leaves the average as it was.
    """

    weight: float

    @property
    def recent(self) -> int:  # type: ignore[override]
        return min(math.ceil(1 / self.weight), MOST_RECENT)

    def panel(
        self, statistic: Statistic, own: Floats, sizes: Integers, limits: Mapping[int, ChartLimits]
    ) -> Panel:
        alone = super().panel(statistic, own, sizes, limits)
        assert alone.totals is not None, "only counts are smoothed"
        judged = ~np.isnan(alone.centre)
        start = float(alone.centre[judged][0]) if judged.any() else 0.0
        average = moving_average(np.where(judged, own / alone.totals, np.nan), self.weight, start)
        return replace(
            alone,
            name=f"{statistic.share_name}, smoothed",
            scale="share",
            statistics=np.where(judged, average, np.nan),
            lcl=self._for_mixed_sizes(alone.lcl, start),
            ucl=self._for_mixed_sizes(alone.ucl, start),
        )

    def could_signal(self, statistic: Statistic, panel: Panel) -> bool:
        left = (1 - self.weight) ** np.cumsum(~np.isnan(panel.centre))
        lowest, highest = (end + left * (panel.centre - end) for end in statistic.extent)
        return bool((lowest < panel.lcl).any() or (highest > panel.ucl).any())

    def _for_mixed_sizes(self, limits: Floats, centre: float) -> Floats:
        """Each subgroup's squared distance to its own limit, averaged as the variances are.

        So a limit follows the sizes that are in the average, and never a later one.
        """
        known = limits[~np.isnan(limits)]
        if not len(known):
            return limits
        squares = (limits - centre) ** 2
        mixed = moving_average(squares, 1 - (1 - self.weight) ** 2, (known[0] - centre) ** 2)
        followed = centre + np.sign(limits - centre) * np.sqrt(mixed)
        return np.where(mixed == squares, limits, followed)  # equal sizes keep every digit


def memory_for(smoothing: float | None) -> Memory:
    return Memory() if smoothing is None else Smoothing(smoothing)
