"""How far the process has moved, in the data's units.

A shift is estimated as Hodges and Lehmann do, by the median of all the differences between new and
old values, which suits a rank test and ignores outliers. A change in spread is the values' mean
distance from the reference's median, over the reference's own.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mwspc.charts.correlation import variance_inflation
from mwspc.charts.effective_size import LotEffect
from mwspc.core.subgroups import MOST_DECIMALS
from mwspc.core.types import Floats, Integers
from mwspc.engine.kernels.statistic import ordered_differences
from mwspc.engine.runlength import null

CONFIDENCE = 0.95
ENOUGH = 10_000  # values in a sample
DIGITS = 14  # that a difference keeps
AFFORDABLE = 200_000  # m n^2, for the exact tail
SERIES_ERROR = 0.4  # over the cube of the smaller size; the series was never seen to err so much
FEWEST_FOR_BOTH, PLAINLY_APART = (
    10,
    3.5,
)  # values and standard errors, to tell a shift from a spread
ERROR_OF_A_MEDIAN = math.pi / 2  # of normal values, in their mean distances from it over root n

Samples = Iterable[tuple[Integers, Floats]]  # some row numbers, and for each a row of values


class Inflation(NamedTuple):
    """What makes the mean of some values in a row vary more than that of independent ones."""

    correlation: float = 0  # of neighbouring subgroups
    lots: LotEffect | None = None

    def of(self, count: int) -> float:
        if self.lots is None:
            return variance_inflation(self.correlation, count)
        size = min(count, self.lots.size)
        return variance_inflation(self.correlation, count // size) * size / self.lots.worth(size)


INDEPENDENT = Inflation()


def hodges_lehmann(reference: Floats, samples: Samples, count: int) -> Floats:
    """`count` rows of (shift, low, high), with NaN in those that have no sample.

    The interval holds the shifts that the Mann-Whitney test accepts; tiny samples have none. Very
    long ones are thinned, which widens it a little.
    """
    found = np.full((count, 3), np.nan)
    for which, rows in samples:
        values = thinned(rows.T).T
        pairs = len(reference) * values.shape[1]
        middle = ordered_differences(reference, values, [(pairs - 1) // 2, pairs // 2])
        found[which, 0] = middle[0] / 2 + middle[-1] / 2
        if outside := _rejected(len(reference), values.shape[1]):
            ends = ordered_differences(reference, values, [outside - 1, pairs - outside])
            found[which, 1:] = ends.T
    # Subtraction leaves noise, as in 74.03 - 74.015 = 0.015000000000000568.
    largest = max(float(np.abs(reference).max()), float(np.nanmax(np.abs(found), initial=1e-300)))
    decimals = DIGITS - math.ceil(math.log10(largest))
    return found.round(decimals) if 0 <= decimals <= MOST_DECIMALS else found


def shift_between(
    earlier: Floats, later: Floats, inflation: Inflation = INDEPENDENT
) -> tuple[float, float, float]:
    """The same for two samples."""
    found = hodges_lehmann(thinned(earlier), as_one(later), 1)[0]
    shift, low, high = widened(found, inflation, len(earlier), len(later)).tolist()
    return shift, low, high


def plain_shift(earlier: Floats, later: Floats, inflation: Inflation) -> float:
    """NaN unless the medians are plainly apart, though the two may differ in spread."""
    if len(later) < FEWEST_FOR_BOTH:
        return math.nan
    samples = thinned(earlier), thinned(later)
    old, new = (float(np.median(each)) for each in samples)
    errors = [
        ERROR_OF_A_MEDIAN * np.abs(each - median).mean() * math.sqrt(inflation.of(n) / n)
        for each, median, n in zip(samples, (old, new), map(len, samples), strict=True)
    ]
    if abs(new - old) <= PLAINLY_APART * math.hypot(*errors):
        return math.nan
    return shift_between(*samples)[0] or math.nan


def widened(found: Floats, inflation: Inflation, m: int, n: int) -> Floats:
    """Shifts of n values in a row from m others, with their intervals under dependence."""
    if inflation == INDEPENDENT:
        return found
    variance = sum(inflation.of(count) / count for count in (m, n))
    shifts = found[..., :1]
    return np.asarray(shifts + (found - shifts) * math.sqrt(variance / (1 / m + 1 / n)))


def spread_ratios(reference: Floats, samples: Samples, count: int) -> Floats:
    """`count` of them, with NaN for those that have no sample."""
    ratios, median = np.full(count, np.nan), np.median(reference)
    usual = np.abs(reference - median).mean()
    # Running totals would lose their digits after one huge value.
    for which, values in samples:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios[which] = np.abs(values - median).mean(axis=1) / usual
    return np.where(np.isfinite(ratios), ratios, np.nan)


def spread_ratio(reference: Floats, values: Floats) -> float:
    return float(spread_ratios(reference, as_one(values), 1)[0])


def as_one(values: Floats) -> Samples:
    return [(np.zeros(1, int), values[None])]


def thinned(values: Floats) -> Floats:
    if len(values) <= ENOUGH:
        return values
    return values[evenly_among(len(values), ENOUGH)]


def evenly_among(count: int, wanted: int) -> Integers:
    """About so many indices, from all along. The golden ratio follows no cycle in the data."""
    turns = np.arange(wanted) * (math.sqrt(5) - 1) / 2 % 1
    return np.unique((turns * count).astype(int))


@lru_cache(maxsize=1024)
def _rejected(m: int, n: int) -> int:
    """How many of the statistic's lowest values the two-sided test rejects."""
    level, fewer = (1 - CONFIDENCE) / 2 * (1 + 1e-9), min(m, n)

    def is_accepted(depth: int) -> bool:
        # This near the centre, the series is good to the nearest few of the many differences.
        tail = null.edgeworth_tail(m, n, depth)
        is_close = abs(tail - level) < SERIES_ERROR / fewer**3
        if fewer <= 2 or (is_close and m * n * fewer <= AFFORDABLE):
            tail = null.exact_tail(m, n, depth)
        return tail > level

    return bisect_left(range(m * n // 2), True, key=is_accepted)
