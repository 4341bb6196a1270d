"""How far a subgroup lies from the reference, in the data's units."""

from bisect import bisect_left

import numpy as np

from mwspc.arrays import Booleans, Floats
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import ordered_differences
from mwspc.runlength import null

CONFIDENCE = 0.95


def hodges_lehmann(reference: Floats, groups: Subgroups, among: Booleans, recent: int) -> Floats:
    """Rows of (shift, low, high) for the chosen subgroups, and NaN for the others.

    The shift is the median of all differences between new and reference values. Its interval
    holds the shifts that the Mann-Whitney test accepts; tiny samples have none. The new values
    are those of the `recent` subgroups up to this one.
    """
    found = np.full((len(groups), 3), np.nan)
    for which, values in groups.latest(recent, among):
        pairs = len(reference) * values.shape[1]
        middle = ordered_differences(reference, values, sorted({(pairs - 1) // 2, pairs // 2}))
        found[which, 0] = middle[0] / 2 + middle[-1] / 2
        if outside := _rejected(len(reference), values.shape[1]):
            ends = ordered_differences(reference, values, [outside - 1, pairs - outside])
            found[which, 1:] = ends.T
    return found


def _rejected(m: int, n: int) -> int:
    """How many of the statistic's lowest values the two-sided test rejects."""
    # This near the centre, the series is good to the nearest few of the many differences.
    small = min(m, n) <= 2 or m * n * min(m, n) <= 200_000
    tail = null.exact_tail if small else null.edgeworth_tail
    level = (1 - CONFIDENCE) / 2 * (1 + 1e-9)
    return bisect_left(range(m * n // 2), True, key=lambda depth: tail(m, n, depth) > level)
