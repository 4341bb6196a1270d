"""The precedence scheme: the subgroup's median between two ordered reference values.

It signals when more than half of a subgroup lies beyond a limit. For even n, the statistic is
the point between the two middle values that is nearest the reference's median.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from mwspc.charts.panels import ChartLimits, Statistic
from mwspc.charts.scheme import Scheme
from mwspc.core.design import TOLERATED, Design, prefers_wider
from mwspc.core.errors import UnattainableError
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats, Sides, tail_count
from mwspc.engine.search.result import distance_warnings

STEPS = np.linspace(-6.5, 6.5, 261)  # of the trapezoid rule; their sinh reaches 160 deviations
TINY = 1e-200  # a tail so small is taken from its series, before it underflows
SHORT_SUM = 30  # values in a subgroup, up to which a sum is quicker than the beta function


@dataclass(frozen=True)
class Median(Statistic):
    centre: float  # the reference's median
    name = "Subgroup median"

    def of(self, groups: Subgroups) -> Floats:
        low, high = groups.middles()
        return np.asarray(np.clip(self.centre, low, high))


class Precedence(Scheme):
    def statistics(self) -> list[Statistic]:
        return [Median(float(np.median(self.reference.values)))]

    def design_limits(self, n: int) -> ChartLimits:
        ordered, sides = np.sort(self.reference.values), self.design.sides
        rank, attained = self.once(self._rank, n)
        lcl = None if sides == "upper" else float(ordered[rank - 1])
        ucl = None if sides == "lower" else float(ordered[-rank])
        said = distance_warnings(self.m, n, attained, self.design)
        centre = float(np.median(ordered))
        return ChartLimits(lcl, ucl, centre, attained, 0.0, "computed", messages=said)

    def _rank(self, n: int) -> tuple[int, float]:
        return choose_rank(self.m, n, self.design)


def choose_rank(m: int, n: int, design: Design) -> tuple[int, float]:
    """Which ordered reference value, from each end, to take as the limit; and its ARL0."""
    assert design.arl0 is not None
    target, tails = design.arl0, tail_count(design.sides)
    ranks = range((n // 2 + 1) // tails + 1, m // tails + 1)  # those with a finite ARL0

    @cache
    def at(index: int) -> float:
        return arl0(m, n, ranks[index], design.sides)

    least = target * (1 - TOLERATED if design.rule == "nearest" else 1)
    if not ranks or at(0) < least:
        best = (
            f"the best with a finite ARL0 gives {at(0):.4g}"
            if ranks
            else "each has an infinite ARL0"
        )
        raise UnattainableError(f"No precedence limit at m={m}, n={n} gives {design}: {best}.")
    short = bisect_left(range(len(ranks)), True, key=lambda index: at(index) < target)
    wide, narrow = max(short - 1, 0), min(short, len(ranks) - 1)
    chosen = wide if prefers_wider(at(wide), at(narrow), target, design.rule) else narrow
    return ranks[chosen], at(chosen)


def arl0(m: int, n: int, rank: int, sides: Sides) -> float:
    """E[1/p] by quadrature. The tails' total share is beta, and so is its split between them."""
    outer = tail_count(sides) * rank
    total, weights = _beta_grid(outer, m + 1 - outer)
    if sides == "two-sided":
        split, more = _beta_grid(rank, rank)
        # Each grid holds logarithms, and the split's is symmetric.
        tail = _log_majority(total[:, None] + split, n)
        log_p, weights = np.logaddexp(tail, tail[:, ::-1]), weights[:, None] + more
    else:
        log_p = _log_majority(total, n)
    return math.exp(special.logsumexp(weights - log_p) - special.logsumexp(weights))


def _beta_grid(a: int, b: int) -> tuple[Floats, Floats]:
    """log x and log weights, for the trapezoid rule on a stretched logit scale."""
    logit = math.log(a / b) + math.sqrt(1 / a + 1 / b) / 2 * np.sinh(STEPS)
    log_x = special.log_expit(logit)
    return log_x, a * log_x + b * special.log_expit(-logit) + np.log(np.cosh(STEPS))


def majority(n: int, x: Floats) -> Floats:
    """P(more than half of n values fall in a tail of share x)."""
    needed = n // 2 + 1
    if n > SHORT_SUM:
        return np.asarray(special.betainc(needed, n - needed + 1, x))
    ways = [math.comb(needed - 1 + misses, misses) for misses in range(n - needed, -1, -1)]
    chance = np.polyval(ways, 1 - x)
    for _ in range(needed):  # quicker than a power
        chance *= x
    return np.asarray(chance)


def _log_majority(log_x: Floats, n: int) -> Floats:
    """The logarithm of `majority`, even where the chance itself would underflow."""
    a, b, x = n // 2 + 1, n - n // 2, np.exp(log_x)
    chance = majority(n, x)
    tiny = chance < TINY
    found: Floats = np.log(np.maximum(chance, TINY))
    series = np.log(special.hyp2f1(a + b, 1, a + 1, x[tiny]) / a) - special.betaln(a, b)
    found[tiny] = a * log_x[tiny] + b * np.log1p(-x[tiny]) + series
    return found
