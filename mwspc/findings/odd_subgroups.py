"""Single subgroups of the reference that stand out from it, in level or in spread.

Each subgroup's values are ranked among all the reference's. Its mean rank goes on the Phase I
chart, between limits that any subgroup of a steady reference passes with a known chance. Its Klotz
scores, which are high near either end, show whether it is too wide.
"""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from mwspc.charts.effective_size import LotEffect
from mwspc.core.numerics import gamma_tail
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import placements, scored
from mwspc.engine.runlength import null
from mwspc.findings.tails import Tails

CHANCE = 0.05  # that any subgroup of a steady reference is beyond the limits
CHANCE_OF_WIDE = 0.02  # at most; the scores are bounded, so it is less in a small reference
MANY_SUBGROUPS, SMALL_N = 200, 40  # then a subgroup's ranks are as good as independent
AFFORDABLE = 50_000  # m n^2, for the exact tail
GENEROUS = 1.4  # times, that a small allowance for lots may be; here it would hide an odd one
NEVER_WIDE = 2.0  # standard errors, which spare most subgroups the test


def mean_ranks(groups: Subgroups, lots: LotEffect | None = None) -> tuple[Floats, Floats]:
    """Each subgroup's, standardised, and the size that it must not pass; or NaN."""
    sizes, total = groups.sizes, len(groups.values)
    if (count := int(np.count_nonzero(sizes))) < 2:
        return np.full(len(groups), np.nan), np.full(len(groups), np.nan)
    excess = groups.sums(placements(groups.values, groups.values) - total / 2)
    deviations = np.sqrt(np.maximum(sizes, 1) * (total - sizes) * (total + 1.0) / 12)
    reach = np.full(sizes.max() + 1, np.nan)
    for n in set(sizes.tolist()) - {0}:
        reach[n] = _reach(total - n, n, count)
        if lots:
            reach[n] *= math.sqrt(max(n / lots.worth(n) / (1 if lots.is_large else GENEROUS), 1))
    return excess / deviations, reach[sizes] / deviations


def too_wide(groups: Subgroups, lots: LotEffect | None = None) -> Booleans:
    """By a gamma tail, with the exact moments of so many scores drawn from all of them."""
    wide, sizes, total = np.zeros(len(groups), bool), groups.sizes, len(groups.values)
    if sizes.max(initial=1) == 1 or 2 * sizes.max() >= total:
        return wide
    if lots and lots.is_large:  # a high or low one would score as wide, and spreads differ too
        deviations = groups.deviations()
        if len(deviations.values) > 1 and np.ptp(deviations.values):
            tails = Tails(deviations.values, 1, CHANCE_OF_WIDE)
            wide[sizes > 1] = tails.own_outliers(deviations.values, "upper")[1]
        return wide
    table, variance, skew = _klotz_scores(total)
    scores, n = scored(groups.values, groups.values, table), np.maximum(sizes, 1.0)
    terms = n * (total - n) / (total - 1)  # fewer than n, for drawing without replacement
    z = groups.sums(scores - scores.sum() / total) / np.sqrt(terms * variance)
    for i in np.flatnonzero((z > NEVER_WIDE) & (sizes > 1)).tolist():
        own_skew = skew * (total - 2 * n[i]) / (total - 2) / math.sqrt(terms[i])
        wide[i] = gamma_tail(z[i], own_skew) < CHANCE_OF_WIDE / len(groups)
    return wide


@lru_cache(maxsize=4)
def _klotz_scores(m: int) -> tuple[Floats, float, float]:
    """With their variance and skewness. Ties only narrow them, so those without any are safe."""
    table = normal_scores(m) ** 2
    untied = (table[1:] + table[:-1]) / 2 - table.mean()
    variance = float((untied**2).mean())
    return table, variance, float((untied**3).mean()) / variance**1.5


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
