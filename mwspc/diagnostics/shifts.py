"""How far the process has moved, in the data's units, and since when.

A shift is estimated as Hodges and Lehmann do, by the median of all the differences between new and
old values, which suits a rank test and ignores wild values. A lasting change is sought at the
subgroup where the Mann-Whitney test best divides the whole record, allowing for having looked at
every one.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mwspc.common.numerics import normal_tail
from mwspc.common.types import Booleans, Floats, Integers, Sides
from mwspc.data.subgroups import MOST_DECIMALS, Subgroups
from mwspc.kernels.statistic import ordered_differences, placements
from mwspc.runlength import null

CONFIDENCE = 0.95
ENOUGH = 10_000  # values in a sample
DIGITS = 14  # that a difference keeps
AFFORDABLE = 200_000  # m n^2, for the exact tail

LEVEL = 0.01  # the chance of claiming a change in a steady record, at most
LEAST_SUBGROUPS, LEAST_VALUES = 3, 6  # since the change, for it to be lasting
PLAIN = 1.0  # standard errors by which a check must agree with the change
STILL_THERE = 0.4  # of the change, that its later half must show
MANY = 30  # subgroups, which show how much they differ by nature
NEVER_SIGNIFICANT = 2.3  # standard errors: not even at one point, on one side
OVERSHOOT = 0.583  # Siegmund's: of a normal random walk over a high boundary, in deviations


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


@dataclass(frozen=True)
class Change:
    """It began at about the new subgroup with this `index` and `label`.

    `shift` is that of the values since from all those before, and has a 95% interval.
    """

    index: int
    label: str
    shift: float
    low: float
    high: float


def lasting_change(reference: Floats, groups: Subgroups, sides: Sides) -> Change | None:
    """At the subgroup where the Mann-Whitney test best divides the whole record."""
    filled = np.flatnonzero(groups.sizes)
    if len(filled) < LEAST_SUBGROUPS:
        return None
    record = np.concatenate([reference, groups.values])
    scores = placements(thinned(record), record)
    scores = (scores - scores.mean()) / (scores.std(ddof=1) or 1)
    sums = groups.sums(scores[len(reference) :])[filled]
    after = np.cumsum(groups.sizes[filled][::-1])[::-1].astype(float)  # from each subgroup on
    before = len(record) - after
    z = np.cumsum(sums[::-1])[::-1] / np.sqrt(after * before / len(record))
    z /= _excess_variation(sums, groups.sizes[filled].astype(float))
    heights = {"two-sided": np.abs(z), "upper": z, "lower": -z}[sides]
    best = int(heights.argmax())
    tails = 2 if sides == "two-sided" else 1
    if tails * _chance_of_peak(float(heights[best]), before / after) >= LEVEL:
        return None

    start = int(before[best])
    too_recent = len(filled) - best < LEAST_SUBGROUPS or after[best] < LEAST_VALUES
    if too_recent or not _lasts(np.sign(z[best]) * scores, len(reference), start):
        return None
    index = int(filled[best])
    return Change(index, groups.label(index), *shift_between(record[:start], record[start:]))


def _excess_variation(sums: Floats, sizes: Floats) -> float:
    """Batches that differ by nature must not pass for a change. Neighbours show how much."""
    if len(sums) < MANY:
        return 1.0
    steps = np.diff(sums / sizes) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])
    return math.sqrt(max(steps.mean(), 1))


def _chance_of_peak(height: float, odds: Floats) -> float:
    """That a standardised sum rises so high at some point, by Siegmund's approximation.

    `odds` are the values before each point over those after it.
    """
    if height < NEVER_SIGNIFICANT:
        return 1.0
    steps = np.diff(np.log(odds)) / 2
    overshoot = np.exp(-OVERSHOOT * height * np.sqrt(2 * steps))
    density = math.exp(-height * height / 2) / math.sqrt(2 * math.pi)
    at_one_point = normal_tail(height)
    return at_one_point + height * density * float((steps * overshoot).sum())


def _lasts(scores: Floats, m: int, start: int) -> bool:
    """Whether a rise is still there in its later half, and is no return to the reference."""
    before, since = scores[:start].mean(), scores[start:]
    later = since[len(since) // 2 :]
    still_there = later.mean() - before >= STILL_THERE * (since.mean() - before)
    error = math.sqrt(1 / m + 1 / len(later))
    return bool(still_there and later.mean() - scores[:m].mean() >= PLAIN * error)
