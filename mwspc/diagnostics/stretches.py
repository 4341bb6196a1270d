"""Find the stretch of a record that is most unlike the rest of it, in level or in spread.

The values are ranked among themselves, so the chance of a false finding does not depend on their
shape. Each gets van der Waerden's score for its level and Mood's for its spread, and every stretch
of subgroups gets the z of a rank test against the others. Short stretches are many, so chance gives
them larger z's; each z is therefore cut by what chance gives at its length, as Dümbgen and Spokoiny
do. What is left, the surplus, depends little on the record's length.

A stretch that reaches an end of the record is a step. Phase I and the episodes both use this.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mwspc.common.types import Cause, Floats, Integers
from mwspc.data.subgroups import Subgroups
from mwspc.diagnostics.shifts import ENOUGH, thinned
from mwspc.kernels.scores import normal_scores
from mwspc.kernels.statistic import scored_several

CAUSES: tuple[Cause, ...] = ("location", "spread")
SHORTEST = 3  # subgroups, in a tested stretch and outside it; fewer may prove to be the cause
CANDIDATES = 16_000  # stretches of the finest scale; a longer record is scanned more coarsely
LENGTHS = 8  # tried at each scale, at least
MOST_EDGES = 20_000  # at which a stretch may begin, before its ends are refined
MANY = 10  # subgroups, which show how much they differ by nature
# Values that all lie at one end score about as much for spread as for level. So the spread must
# score this many times as much, to be taken for the cause.
OUTWARDS = 1.3


class Bar(NamedTuple):
    """The surplus that a step must have to count, and that a stretch within the record must."""

    step: float
    within: float


# A steady record clears these about once in 20, 70 and 200, by simulation.
LENIENT, STRICT, STRICTEST = Bar(1.7, 1.42), Bar(2.05, 1.8), Bar(2.3, 2.05)
# The bars are for so many subgroups, and grow with the log of the log.
USUAL_COUNT, GROWTH = 60, 0.9


@dataclass(frozen=True)
class Stretch:
    """From `start` to before `stop`. Its `z` is positive if it is higher, or wider."""

    start: int
    stop: int
    cause: Cause
    z: float
    surplus: float  # over its bar


def scores_of(reference: Floats, values: Floats) -> Floats:
    """A row for each cause. In control each has mean 0 and variance 1, or less with ties."""
    sample = thinned(reference)
    return scored_several(sample, values, _score_tables(len(sample)))


@lru_cache(maxsize=64)
def _score_tables(m: int) -> Floats:
    tables = np.array([normal_scores(m), (np.arange(m + 1) - m / 2) ** 2])
    tables -= tables.mean(axis=1, keepdims=True)
    return np.asarray(tables / np.maximum(tables.std(axis=1, keepdims=True), 1e-9))


@lru_cache(maxsize=64)
def _kurtosis(m: int) -> float:
    """The excess of the scores for level, which is negative because they are bounded."""
    return float((_score_tables(m)[0] ** 4).mean() - 3)


def likelier_cause(level: float, spread: float) -> Cause:
    """From the z of each test."""
    return "spread" if abs(spread) > OUTWARDS * abs(level) else "location"


def most_unlike(groups: Subgroups, bar: Bar) -> Stretch | None:
    """None if no stretch clears the bar. No subgroup may be empty."""
    if len(groups) < 2 * SHORTEST:
        return None
    scan, longer = _Scan(groups), GROWTH * math.log(math.log(len(groups), USUAL_COUNT))
    if not (found := [*scan.steps(bar.step + longer), *scan.within(bar.within + longer)]):
        return None
    level, spread = (
        max((each.z for each in found if each.cause == cause), key=abs, default=0)
        for cause in CAUSES
    )
    cause = likelier_cause(level, spread)
    return max((each for each in found if each.cause == cause), key=lambda each: each.surplus)


class _Scan:
    """The rank tests of stretches, from running totals with a row for each cause."""

    def __init__(self, groups: Subgroups) -> None:
        self._count, self._values = len(groups), len(groups.values)
        sums = np.add.reduceat(scores_of(groups.values, groups.values), groups.starts, axis=1)
        sums -= np.outer(sums.sum(axis=1) / self._values, groups.sizes)
        self._totals = np.zeros((len(CAUSES), self._count + 1))
        self._totals[:, 1:] = sums.cumsum(axis=1) / _excess_variation(sums, groups.sizes)
        self._shares = np.append(groups.starts, self._values) / self._values

    def steps(self, bar: float) -> Iterator[Stretch]:
        """The best for each cause, if it clears the bar. The stretch is its shorter side."""
        count = self._count
        z, balance = self._tests(np.arange(1, count), [count])
        # One free end gives chance far less room than two.
        surpluses = np.abs(z) - np.sqrt(2 * np.log(1 - np.log(balance))) - bar
        tested = surpluses[:, SHORTEST - 1 : count - SHORTEST].max(axis=1)
        for row, surplus in zip(z, tested.tolist(), strict=True):
            if surplus > 0:
                at = int(np.abs(row).argmax()) + 1
                yield self._stretch(*((at, count) if 2 * at >= count else (0, at)), surplus)

    def within(self, bar: float) -> Iterator[Stretch]:
        """Likewise among all stretches."""
        starts, stops = _candidates(self._count)
        z, balance = self._tests(starts, stops)
        needed = np.sqrt(2 * (1 - np.log(balance))) + bar
        surpluses = np.abs(z) - needed
        # A few ranks cannot reach a large z, however far out they lie. Cornish and Fisher's
        # correction, for drawing without replacement, gives them their due.
        kurtosis = (_kurtosis(min(self._values, ENOUGH)) * (1 / balance - 6) - 6) / self._values
        surpluses[CAUSES.index("location")] -= kurtosis / 24 * needed * (needed * needed - 3)
        for row, best in enumerate(surpluses.argmax(axis=1).tolist()):
            if (surplus := float(surpluses[row, best])) > 0:
                ends = self._refined(row, int(stops[best]), np.sign(z[row, best]))
                yield self._stretch(*ends, surplus)

    def _stretch(self, start: int, stop: int, surplus: float) -> Stretch:
        """Its cause need not be that of the test which found it."""
        level, spread = self._tests([start], [stop])[0].ravel().tolist()
        cause = likelier_cause(level, spread)
        return Stretch(start, stop, cause, spread if cause == "spread" else level, surplus)

    def _refined(self, row: int, stop: int, sign: float) -> tuple[int, int]:
        """Each end in turn moves to where the test is strongest."""
        longest = self._count - SHORTEST
        starts = np.arange(max(stop - longest, 0), stop)
        start = int(starts[(sign * self._tests(starts, [stop])[0][row]).argmax()])
        stops = np.arange(start + 1, min(start + longest, self._count) + 1)
        return start, int(stops[(sign * self._tests([start], stops)[0][row]).argmax()])

    def _tests(
        self, starts: Integers | list[int], stops: Integers | list[int]
    ) -> tuple[Floats, Floats]:
        """Each stretch's z, and its share of the values times that of the rest."""
        share = self._shares.take(stops) - self._shares.take(starts)
        balance = share * (1 - share)
        totals = self._totals.take(stops, axis=1) - self._totals.take(starts, axis=1)
        return totals / np.sqrt(self._values * balance), balance


@lru_cache(maxsize=16)
def _candidates(count: int) -> tuple[Integers, Integers]:
    """Every stretch of a short record. In a long one, longer stretches have coarser ends."""
    lengths = np.arange(1, min(max(CANDIDATES // count, LENGTHS), count) + 1)
    found, stride = [], math.ceil(count / MOST_EDGES)
    while stride * lengths[0] < count:
        starts = np.arange(0, count, stride)[:, None]
        found.append(np.reshape(np.broadcast_arrays(starts, starts + stride * lengths), (2, -1)))
        lengths, stride = lengths[lengths > lengths[-1] // 2], 2 * stride
    starts, stops = np.concatenate(found, axis=1)
    fits = (stops <= count) & (stops - starts >= SHORTEST) & (stops - starts <= count - SHORTEST)
    return starts[fits], stops[fits]


def _excess_variation(sums: Floats, sizes: Integers) -> Floats | float:
    """Batches that differ by nature must not pass for a change. Neighbours show how much."""
    if len(sizes) < MANY:
        return 1.0
    steps = np.diff(sums / sizes) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])
    return np.asarray(np.sqrt(np.maximum(steps.mean(axis=1, keepdims=True), 1)))
