"""How far a subgroup lies from the reference, in the data's units."""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from mwspc.common.types import Booleans, Floats, Integers
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import ordered_differences
from mwspc.runlength import null

CONFIDENCE = 0.95
ENOUGH = 10_000  # values in a sample
DIGITS, MOST_DECIMALS = 14, 22  # that a difference keeps; larger powers of ten are not exact
AFFORDABLE = 200_000  # m n^2, for the exact tail


def hodges_lehmann(reference: Floats, groups: Subgroups, among: Booleans, recent: int) -> Floats:
    """Rows of (shift, low, high) for the chosen subgroups, and NaN for the others.

    The shift is the median of all differences between new and reference values. Its interval
    holds the shifts that the Mann-Whitney test accepts; tiny samples have none. The new values
    are those of the `recent` subgroups up to this one.
    """
    found = np.full((len(groups), 3), np.nan)
    if not among.any():
        return found
    for which, values in groups.latest(recent, among):
        pairs = len(reference) * values.shape[1]
        middle = ordered_differences(reference, values, sorted({(pairs - 1) // 2, pairs // 2}))
        found[which, 0] = middle[0] / 2 + middle[-1] / 2
        if outside := _rejected(len(reference), values.shape[1]):
            ends = ordered_differences(reference, values, [outside - 1, pairs - outside])
            found[which, 1:] = ends.T
    # Subtraction leaves noise, as in 74.03 - 74.015 = 0.015000000000000568.
    largest = max(float(np.abs(reference).max()), float(np.nanmax(np.abs(found), initial=1e-300)))
    decimals = DIGITS - math.ceil(math.log10(largest))
    return found.round(decimals) if 0 <= decimals <= MOST_DECIMALS else found


def shift_between(earlier: Floats, later: Floats) -> tuple[float, float, float]:
    """The same for two samples. Very long ones are thinned, which widens the interval a little."""
    later = thinned(later)
    one = Subgroups.in_runs(later, len(later))
    shift, low, high = hodges_lehmann(thinned(earlier), one, np.ones(1, bool), 1)[0].tolist()
    return shift, low, high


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
    # This near the centre, the series is good to the nearest few of the many differences.
    small = min(m, n) <= 2 or m * n * min(m, n) <= AFFORDABLE
    tail = null.exact_tail if small else null.edgeworth_tail
    level = (1 - CONFIDENCE) / 2 * (1 + 1e-9)
    return bisect_left(range(m * n // 2), True, key=lambda depth: tail(m, n, depth) > level)
