"""When a lasting change of location began, by ranks, and how large it has been since."""

import math
from dataclasses import dataclass

import numpy as np

from mwspc.charts.shifts import shift_between, thinned
from mwspc.common.numerics import normal_tail
from mwspc.common.types import Floats, Sides
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import placements

LEVEL = 0.01  # the chance of claiming a change in a steady record, at most
LEAST_SUBGROUPS, LEAST_VALUES = 3, 6  # since the change, for it to be lasting
PLAIN = 1.0  # standard errors by which a check must agree with the change
STILL_THERE = 0.4  # of the change, that its later half must show
MANY = 30  # subgroups, which show how much they differ by nature
NEVER_SIGNIFICANT = 2.3  # standard errors: not even at one point, on one side
OVERSHOOT = 0.583  # Siegmund's: of a normal random walk over a high boundary, in deviations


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
