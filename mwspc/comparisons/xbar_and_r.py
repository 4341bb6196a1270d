"""The X-bar and R chart, which watches a subgroup's mean and range, is the pair's classical rival.

Its limits come from the reference's grand mean and its mean range. Like the pair it has no lower
limit for the spread, and its panels have equal ARL0s of their own on normal data. Each panel's
chance of a signal is computed. On other data the mean and the range are not independent, so how
often both signal is counted in simulated subgroups.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import interpolate, optimize, special, stats

from mwspc.comparisons.scenario import HORIZON, ComparedChart, RandomStream, Scenario
from mwspc.core.errors import UnattainableError
from mwspc.core.types import Floats, Measured
from mwspc.engine.runlength.shift import Shift

LOGITS = np.linspace(-16, 16, 257)  # tail chances are tabulated at these
MINIMA = np.linspace(-30, 30, 1201)  # the logits of the least value's rank, for the trapezoid rule
ENDS = np.linspace(-0.001, -22, 600)  # the ranges tabulated leave tails with these logits

BATCHES = 10  # of simulated subgroups; their differences show the error that the overlap adds
SUBGROUPS, MOST_VALUES = 100_000, 1_000_000  # in a batch
FAR = 50  # times the mean range: beyond any limit that is needed
NEAR_THE_HORIZON = 0.9  # of it: a cut run's mean can never reach it


class SubgroupRange:
    """The distribution of the range of n values, by integration over the least of them."""

    def __init__(self, distribution: Any, n: int) -> None:
        below, above = special.expit(MINIMA), special.expit(-MINIMA)
        least = np.where(MINIMA < 0, distribution.ppf(below), distribution.isf(above))
        tails = special.expit(ENDS)
        self._ranges = np.append(0, distribution.isf(tails) - distribution.ppf(tails))
        # Given the least value, each of the others lies too far above it with this chance.
        far = np.minimum(distribution.sf(least + self._ranges[:, None]) / above, 1 - 1e-16)
        weights = below * above**n
        chances = (-np.expm1((n - 1) * np.log1p(-far)) * weights).sum(axis=1) / weights.sum()
        self._logs = np.log(np.maximum(chances, 1e-300))

    def sf(self, ranges: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(ranges, self._ranges, self._logs)))


class JointTail:
    """The chance that a subgroup lies in two tails at once, from each tail's own chance.

    It is counted in simulated subgroups, given as the chance beyond each one in either tail.
    """

    def __init__(self, first: Floats, second: Floats) -> None:
        edges = np.append(-1, special.expit(LOGITS))
        counts = np.histogram2d(first, second, [edges, edges])[0]
        table = counts.cumsum(axis=0).cumsum(axis=1) / len(first)
        self._table = interpolate.RegularGridInterpolator((LOGITS, LOGITS), table)

    def __call__(self, first: Floats, second: Floats) -> Floats:
        places = np.clip(special.logit(np.column_stack([first, second])), LOGITS[0], LOGITS[-1])
        least, most = np.maximum(first + second - 1, 0), np.minimum(first, second)
        return np.asarray(np.clip(self._table(places), least, most))


def xbar_and_r(scenario: Scenario) -> Iterator[ComparedChart]:
    m, n, process = scenario.limits.m, scenario.limits.n, scenario.distribution
    if not 2 <= n <= m / 2:
        raise UnattainableError(
            "it needs subgroups of 2 or more, and two of them in the reference."
        )
    a2, d4 = _constants(scenario)
    centres, ranges = _references(scenario, process, RandomStream.RANGES)
    width = SubgroupRange(process, n)
    batches = _batches(scenario, width)

    def chances(among: list[tuple[Floats, Floats]], change: Shift) -> Floats:
        below, beyond = map(np.concatenate, zip(*among, strict=True))
        low = scenario.mean_below(change, centres - a2 * ranges)
        high = 1 - scenario.mean_below(change, centres + a2 * ranges)
        wide = width.sf(d4 * ranges / change.scale)
        low = low - JointTail(below, beyond)(low, wide)
        high = high - JointTail(1 - below, beyond)(high, wide)
        return wide + scenario.signal(low, high)

    said = (
        f"A2 = {a2:.4f} and D4 = {d4:.4f} times the reference's mean range, for the Mann-Whitney"
        " chart's ARL0 on normal data, with equal panels."
    )
    found = scenario.simulated("X-bar and R", said, partial(chances, batches))
    arl = []
    for value, change in zip(found.arl, scenario.changes, strict=True):
        means = [scenario.cut_runs(chances([batch], change))[0].mean() for batch in batches]
        error = np.std(means, ddof=1) / math.sqrt(BATCHES)
        arl.append(Measured(value, math.hypot(value.stderr, error)))
    yield replace(found, arl=arl)


def _references(scenario: Scenario, process: Any, stream: RandomStream) -> Floats:
    """The grand mean and the mean range of many reference samples."""
    n, whole = scenario.limits.n, scenario.limits.m // scenario.limits.n * scenario.limits.n
    parts = [
        [x.mean(axis=1), np.ptp(x[:, :whole].reshape(len(x), -1, n), axis=2).mean(axis=1)]
        for x in scenario.references(process, stream)
    ]
    return np.hstack(parts)


def _batches(scenario: Scenario, width: SubgroupRange) -> list[tuple[Floats, Floats]]:
    """For simulated subgroups: the chance of a lower mean, and of a wider range."""
    n, process, rng = scenario.limits.n, scenario.distribution, scenario.rng(RandomStream.SUBGROUPS)
    count = min(SUBGROUPS, MOST_VALUES // n)
    samples = (process.rvs((count, n), random_state=rng) for _ in range(BATCHES))
    steady = scenario.changes[0]
    return [
        (scenario.mean_below(steady, x.mean(axis=1)), width.sf(np.ptp(x, axis=1))) for x in samples
    ]


def _constants(scenario: Scenario) -> tuple[float, float]:
    """On normal data, where a subgroup's mean and range are independent."""
    root, target = math.sqrt(scenario.limits.n), scenario.limits.arl0
    centres, ranges = _references(scenario, stats.norm(), RandomStream.NORMAL_RANGES)
    width = SubgroupRange(stats.norm(), scenario.limits.n)

    def log_arl0(p: Floats) -> float:
        return math.log(scenario.cut_runs(p)[0].mean())

    def panels(d4: float) -> tuple[float, Floats]:
        wide = width.sf(d4 * ranges)
        own = log_arl0(wide)
        a2 = optimize.brentq(lambda a2: log_arl0(moved(a2)) - own, -FAR, FAR, xtol=1e-5)
        return a2, 1 - (1 - wide) * (1 - np.minimum(moved(a2), 1))

    def moved(a2: float) -> Floats:
        reach = a2 * ranges
        return scenario.signal(*(special.ndtr(root * (side * centres - reach)) for side in (1, -1)))

    def alone(times: float) -> float:
        wanted = math.log(times * target)
        return float(optimize.brentq(lambda d4: log_arl0(width.sf(d4 * ranges)) - wanted, 0, FAR))

    # A panel's own ARL0 lies between the pair's and the length at which runs are cut.
    ends = alone(1), alone(NEAR_THE_HORIZON * HORIZON)
    if log_arl0(panels(ends[1])[1]) < math.log(target):
        raise UnattainableError("no limits reach that ARL0 with so small a reference.")
    d4 = optimize.brentq(lambda d4: log_arl0(panels(d4)[1]) - math.log(target), *ends, xtol=1e-5)
    return panels(d4)[0], d4
