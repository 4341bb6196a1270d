"""The spread panel gives each value points, which are high near either end of the reference.

These are Klotz's scores, rounded: a value with placement l scores round(20 z^2), where z is the
normal quantile of (l + 1/2)/(m + 1). A subgroup that spreads out has more values near the ends, and
so a higher total. Whole points let the exact kernel find the distribution of that total.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np

from mwspc.core.numerics import normal_tail
from mwspc.core.types import Floats, Integers

POINTS = 20  # for each unit of z^2
STRETCHES = 1 / 16, 256, 73  # from, to, and how many
QUANTILES = 200  # worked out exactly; a call for each of a million placements would be slow


@dataclass(frozen=True, eq=False)
class Scores:
    """The points of each placement at one m. They are stored by where each score begins."""

    m: int
    beyond: Integers  # for 0 to `top` points: how many placements at one end score more

    @property
    def top(self) -> int:
        """The score of a value outside the reference's range."""
        return len(self.beyond) - 1

    @cached_property
    def of_placements(self) -> Integers:
        """s(0) to s(m)."""
        placements = np.arange(self.m + 1)
        from_the_end = np.minimum(placements, self.m - placements)
        return np.searchsorted(-self.beyond, -from_the_end)

    @cached_property
    def chances(self) -> Floats:
        """Of 0 to `top` points, in control."""
        return -np.diff(2 * self.beyond, prepend=self.m + 1) / (self.m + 1)

    @cached_property
    def levels(self) -> Integers:
        """The scores that some placement has, from the highest."""
        return np.flatnonzero(self.chances)[::-1]

    @cached_property
    def mean(self) -> float:
        return 2 * int(self.beyond.sum()) / (self.m + 1)

    def moment(self, power: int) -> float:
        """About the mean."""
        if power not in self._moments:
            deviations = np.arange(self.top + 1) - self.mean
            self._moments[power] = float((self.chances * deviations**power).sum())
        return self._moments[power]

    @cached_property
    def _moments(self) -> dict[int, float]:
        return {}

    def mean_when_stretched(self, ratio: float) -> float:
        """On normal data and an even reference, once the deviation is multiplied by this."""
        shares = self.beyond[self.beyond > 0] / (self.m + 1)
        inside = [NormalDist().inv_cdf(min(share, 0.5)) for share in shares.tolist()]
        return 2 * sum(NormalDist(0, ratio).cdf(z) for z in inside)

    @cached_property
    def when_stretched(self) -> tuple[Floats, Floats]:
        """Rising ratios and those means, to interpolate either way."""
        ratios = np.geomspace(*STRETCHES)
        return ratios, np.array(list(map(self.mean_when_stretched, ratios.tolist())))

    def pooled(self, rows: Floats) -> Floats:
        """From rows of the placements' chances to rows of the chances of 0 to `top` points."""
        lower = self.beyond[self.levels]
        starts = np.concatenate([lower, self.m + 1 - lower[:0:-1]])
        sums = np.add.reduceat(rows, starts, axis=1)
        sums[:, : len(lower) - 1] += sums[:, : len(lower) - 1 : -1]
        out = np.zeros((len(rows), self.top + 1))
        out[:, self.levels] = sums[:, : len(lower)]
        return out


@dataclass(frozen=True)
class PooledKernel:
    """Takes rows of the placements' chances to a kernel whose cells are 0 to `top` points."""

    scores: Scores
    kernel: Callable[[Floats], Floats]

    def __call__(self, rows: Floats) -> Floats:
        return self.kernel(self.scores.pooled(rows))


@lru_cache(maxsize=4)
def scores_for(m: int) -> Scores:
    """Found from where each score begins, so the cost does not grow with m."""
    beyond: list[int] = []
    while not beyond or beyond[-1]:
        z = math.sqrt((len(beyond) + 0.5) / POINTS)
        beyond.append(math.floor((m + 1) * normal_tail(z) + 0.5))
    return Scores(m, np.array(beyond, np.intp))


@lru_cache(maxsize=4)
def normal_scores(m: int) -> Floats:
    """The z of placements 0 to m, to about three digits."""
    lower = np.geomspace(0.5, (m + 1) / 2, QUANTILES) / (m + 1)
    quantiles = list(map(NormalDist().inv_cdf, lower.tolist()))
    shares = (np.arange(m + 1) + 0.5) / (m + 1)
    below = np.interp(np.log(np.minimum(shares, shares[::-1])), np.log(lower), quantiles)
    return np.asarray(np.where(shares < 0.5, below, -below))
