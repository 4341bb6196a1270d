"""The reference on a chart of its own (Phase I): each subgroup's mean rank among all its values."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import placements
from mwspc.runlength import null

CHANCE = 0.05  # of any false alarm among the reference's subgroups
MANY_SUBGROUPS, SMALL_N = 200, 40  # then a subgroup's ranks are as good as independent
AFFORDABLE = 50_000  # m n^2, for the exact tail


@dataclass(frozen=True, eq=False)
class ReferenceChart:
    """The reference in time order. Each array has an entry for each of its subgroups.

    Attributes
    ----------
    subgroups, excluded
        All that were read, and which of them were left out on request.
    statistics, limits
        The standardised mean rank, and the size that it must not pass. NaN where there is none.
    chance
        That any subgroup of a steady reference passes its limit.
    flagged
        Beyond its limit, named by a warning, or holding a wild value.
    """

    subgroups: Subgroups
    excluded: Booleans
    statistics: Floats
    limits: Floats
    flagged: Booleans
    chance: float = CHANCE

    @property
    def beyond(self) -> Booleans:
        return np.asarray(np.abs(self.statistics) > self.limits)

    def labels(self, among: Booleans) -> list[str]:
        return [self.subgroups.label(index) for index in np.flatnonzero(among).tolist()]


def reference_chart(read: Subgroups, excluded: Booleans, suspects: Booleans) -> ReferenceChart:
    """`suspects` has an entry for each subgroup that was kept."""
    kept = read.only(~excluded) if excluded.any() else read
    total, count = len(kept.values), int(np.count_nonzero(kept.sizes))
    statistics, limits = np.full((2, len(read)), np.nan)
    if count > 1:
        excess = kept.sums(placements(kept.values, kept.values) - total / 2)
        deviations = np.sqrt(np.maximum(kept.sizes, 1) * (total - kept.sizes) * (total + 1.0) / 12)
        reach = np.full(kept.sizes.max() + 1, np.nan)
        for n in np.unique(kept.sizes[kept.sizes > 0]).tolist():
            reach[n] = _reach(total - n, n, count)
        statistics[~excluded], limits[~excluded] = (
            excess / deviations,
            reach[kept.sizes] / deviations,
        )
    flagged = np.abs(statistics) > limits
    flagged[~excluded] |= suspects
    return ReferenceChart(read, excluded, statistics, limits, flagged)


@lru_cache(maxsize=1024)
def _reach(m: int, n: int, count: int) -> float:
    """How far n ranks' total may lie from its mean, among m others. NaN if none lies too far.

    The subgroups share the chance as independent ones would, which they nearly are.
    """
    level = -math.expm1(math.log1p(-CHANCE) / count) / 2
    if n <= SMALL_N and m >= MANY_SUBGROUPS * n:
        tail = _independent_tail
    else:
        tail = null.exact_tail if m * n * min(m, n) <= AFFORDABLE else null.edgeworth_tail
    rejected = bisect_left(range(m * n // 2), True, key=lambda depth: tail(m, n, depth) > level)
    return m * n / 2 - rejected if rejected else math.nan


def _independent_tail(m: int, n: int, depth: int) -> float:
    """P(M <= depth) by Irwin and Hall's sum of uniform values."""
    x = (depth + 0.5 + n * (n + 1) / 4) / (m + (n + 1) / 2)
    terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(math.floor(x) + 1))
    return math.fsum(terms) / math.factorial(n)
