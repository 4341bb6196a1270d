"""Find the stretch of a record that is most unlike the rest of it, in level or in spread.

The values are ranked among themselves, so the chance of a false finding does not depend on their
shape. Each gets van der Waerden's score for its level and Mood's for its spread, and every stretch
of subgroups gets the z of a rank test against the others. Short stretches are many, so chance gives
them larger z's; each z is therefore cut by what chance gives at its length, as Dümbgen and Spokoiny
do. What is left, the surplus, depends little on the record's length. The largest surplus is known
as a multiscale scan statistic.

A stretch that reaches an end of the record is a step. Phase I uses this.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Cause, Floats, Integers
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import scored_several
from mwspc.findings.shifts import ENOUGH, thinned

CAUSES: tuple[Cause, ...] = ("location", "spread")
SHORTEST = 3  # subgroups, in a tested stretch and outside it; fewer may prove to be the cause
CANDIDATES = 16_000  # stretches of the finest scale; a longer record is scanned more coarsely
LENGTHS = 8  # tried at each scale, at least
MOST_EDGES = 20_000  # at which a stretch may begin, before its ends are refined
MANY = 10  # subgroups, which show how much they differ by nature
# Values that all lie at one end score about as much for spread as for level. So the spread must
# score this many times as much, to be taken for the cause.
OUTWARDS = 1.3


Ends = Integers | list[int]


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


def likelier_cause(level: float, spread: float) -> Cause:
    """From the z of each test."""
    return "spread" if abs(spread) > OUTWARDS * abs(level) else "location"


def most_unlike(groups: Subgroups, bar: Bar) -> Stretch | None:
    """None if no stretch clears the bar. No subgroup may be empty."""
    if len(groups) < 2 * SHORTEST or not (found := list(_Scan(groups).clearing(bar))):
        return None
    level, spread = (
        max((each.z for each in found if each.cause == cause), key=abs, default=0)
        for cause in CAUSES
    )
    cause = likelier_cause(level, spread)
    return max((each for each in found if each.cause == cause), key=lambda each: each.surplus)


class _Candidates(NamedTuple):
    """The stretches that are tested: first the steps, and then those within the record."""

    starts: Integers
    stops: Integers
    errors: Floats  # the standard error of each one's total
    needed: Floats  # the z that clears the bar, in a row for each cause
    steps: int  # how many are steps


class _Scan:
    """The rank tests of stretches, from running totals with a row for each cause."""

    def __init__(self, groups: Subgroups) -> None:
        self._count, self._values, self._sizes = len(groups), len(groups.values), groups.sizes
        sums = np.add.reduceat(scores_of(groups.values, groups.values), groups.starts, axis=1)
        sums -= sums.sum(axis=1, keepdims=True) / self._values * groups.sizes
        self._totals = np.zeros((len(CAUSES), self._count + 1))
        self._totals[:, 1:] = sums.cumsum(axis=1) / _excess_variation(sums, groups.sizes)

    def clearing(self, bar: Bar) -> Iterator[Stretch]:
        """For each cause, the best step and the best stretch within, if they clear the bar."""
        tried = _candidates(self._sizes.astype(np.int64).tobytes(), bar)
        z = self._between(tried.starts, tried.stops) / tried.errors
        surpluses, count = np.abs(z) - tried.needed, self._count
        if surpluses.max() <= 0:
            return
        for row, surplus in enumerate(surpluses[:, : tried.steps].max(axis=1).tolist()):
            if surplus > 0:  # the stretch is the shorter side of the step
                at = int(np.abs(self._tests(np.arange(1, count), [count])[row]).argmax()) + 1
                yield self._stretch(*((at, count) if 2 * at >= count else (0, at)), surplus)
        for row, best in enumerate(tried.steps + surpluses[:, tried.steps :].argmax(axis=1)):
            if (surplus := float(surpluses[row, best])) > 0:
                ends = self._refined(row, int(tried.stops[best]), np.sign(z[row, best]))
                yield self._stretch(*ends, surplus)

    def _stretch(self, start: int, stop: int, surplus: float) -> Stretch:
        """Its cause need not be that of the test which found it."""
        level, spread = self._tests([start], [stop]).ravel().tolist()
        cause = likelier_cause(level, spread)
        return Stretch(start, stop, cause, spread if cause == "spread" else level, surplus)

    def _refined(self, row: int, stop: int, sign: float) -> tuple[int, int]:
        """Each end in turn moves to where the test is strongest."""
        longest = self._count - SHORTEST
        starts = np.arange(max(stop - longest, 0), stop)
        start = int(starts[(sign * self._tests(starts, [stop])[row]).argmax()])
        stops = np.arange(start + 1, min(start + longest, self._count) + 1)
        return start, int(stops[(sign * self._tests([start], stops)[row]).argmax()])

    def _tests(self, starts: Ends, stops: Ends) -> Floats:
        """Each stretch's z."""
        balance = _balance(self._sizes, starts, stops)
        return np.asarray(self._between(starts, stops) / np.sqrt(self._values * balance))

    def _between(self, starts: Ends, stops: Ends) -> Floats:
        return self._totals.take(stops, axis=1) - self._totals.take(starts, axis=1)


def _balance(sizes: Integers, starts: Ends, stops: Ends) -> Floats:
    """Each stretch's share of the values, times that of the rest."""
    shares = np.append(0, sizes.cumsum()) / sizes.sum()
    share = shares.take(stops) - shares.take(starts)
    return np.asarray(share * (1 - share))


@lru_cache(maxsize=4)  # the charts of a set often have the same sizes
def _candidates(packed_sizes: bytes, bar: Bar) -> _Candidates:
    sizes = np.frombuffer(packed_sizes, np.int64)
    count, values = len(sizes), int(sizes.sum())
    steps = np.arange(SHORTEST, count - SHORTEST + 1)
    starts, stops = np.hstack([[steps, np.full(len(steps), count)], _grid(count)])
    balance = _balance(sizes, starts, stops)
    of_steps, of_others = np.split(balance, [len(steps)])

    longer = GROWTH * math.log(math.log(count, USUAL_COUNT))
    # One free end gives chance far less room than two.
    step = np.sqrt(2 * np.log(1 - np.log(of_steps))) + bar.step + longer
    within = np.sqrt(2 * (1 - np.log(of_others))) + bar.within + longer
    # A few ranks cannot reach a large z, however far out they lie. Cornish and Fisher's correction
    # for the level's bounded scores, drawn without replacement, gives them their due.
    of_scores = (_score_tables(min(values, ENOUGH))[0] ** 4).mean() - 3
    kurtosis = (of_scores * (1 / of_others - 6) - 6) / values
    for_level = within + kurtosis / 24 * within * (within * within - 3)
    needed = np.array([np.append(step, for_level), np.append(step, within)])
    return _Candidates(starts, stops, np.sqrt(values * balance), needed, len(steps))


def _grid(count: int) -> tuple[Integers, Integers]:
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
    means, variances = sums / sizes, 1 / sizes
    steps = (means[:, 1:] - means[:, :-1]) ** 2 / (variances[1:] + variances[:-1])
    return np.asarray(np.sqrt(np.maximum(steps.sum(axis=1, keepdims=True) / (len(sizes) - 1), 1)))
