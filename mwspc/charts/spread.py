"""The spread statistic: a subgroup's points, which grow as its values near the reference's ends."""

from dataclasses import dataclass

import numpy as np

from mwspc.charts.location import Location
from mwspc.charts.statistic import ChartLimits, Statistic
from mwspc.common.types import Floats, Integers
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.scores import Scores, scores_for
from mwspc.kernels.statistic import scored

DECIMALS = 9  # thirds of a point that add up to the limit must not pass it by a rounding error


@dataclass(frozen=True)
class Spread(Statistic):
    location: Location  # whose reference and tie-breaks it shares
    smoothed: bool
    name = "Spread, in points"
    share_name = "Spread, in points for each value"
    watches = "spread"

    @property
    def scores(self) -> Scores:
        return scores_for(len(self.location.reference))

    @property
    def extent(self) -> tuple[float, float]:
        return float(self.scores.levels[-1]), self.scores.top

    def of(self, groups: Subgroups) -> Floats:
        points = self.scores.of_placements.astype(float)
        if self.location.keys is None:
            each = scored(self.location.reference, groups.values, points)
        else:
            each = points[self.location.placements(groups).astype(int)]
        return np.round(groups.sums(each), DECIMALS)

    def totals(self, sizes: Integers) -> Floats:
        return np.asarray(np.maximum(sizes, 1), float)

    def lines(self, limits: ChartLimits, n: int) -> tuple[float | None, float | None, float]:
        return None, limits.spread_ucl, self.scores.mean * (1 if self.smoothed else n)
