"""The X-bar and R pair, with limits from the reference's grand mean and its mean range.

Like our pair it has no lower limit for the spread, and its panels have equal ARL0s of their own.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from mwspc.common.types import Floats, Measured
from mwspc.comparisons.ranges import JointTail, Range
from mwspc.comparisons.scenario import HORIZON, ComparedChart, Scenario, Stream
from mwspc.errors import UnattainableError
from mwspc.runlength.shift import Shift

BATCHES = 10  # of simulated subgroups; their differences show the error that the overlap adds
SUBGROUPS, MOST_VALUES = 100_000, 1_000_000  # in a batch
FAR = 50  # times the mean range: beyond any limit that is needed
NEAR_THE_HORIZON = 0.9  # of it: a cut run's mean can never reach it


def xbar_and_r(scenario: Scenario) -> Iterator[ComparedChart]:
    m, n, process = scenario.limits.m, scenario.limits.n, scenario.distribution
    if not 2 <= n <= m / 2:
        raise UnattainableError(
            "it needs subgroups of 2 or more, and two of them in the reference."
        )
    a2, d4 = _constants(scenario)
    centres, ranges = _references(scenario, process, Stream.RANGES)
    width = Range(process, n)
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


def _references(scenario: Scenario, process: Any, stream: Stream) -> Floats:
    """The grand mean and the mean range of many reference samples."""
    n, whole = scenario.limits.n, scenario.limits.m // scenario.limits.n * scenario.limits.n
    parts = [
        [x.mean(axis=1), np.ptp(x[:, :whole].reshape(len(x), -1, n), axis=2).mean(axis=1)]
        for x in scenario.references(process, stream)
    ]
    return np.hstack(parts)


def _batches(scenario: Scenario, width: Range) -> list[tuple[Floats, Floats]]:
    """For simulated subgroups: the chance of a lower mean, and of a wider range."""
    n, process, rng = scenario.limits.n, scenario.distribution, scenario.rng(Stream.SUBGROUPS)
    count = min(SUBGROUPS, MOST_VALUES // n)
    samples = (process.rvs((count, n), random_state=rng) for _ in range(BATCHES))
    steady = scenario.changes[0]
    return [
        (scenario.mean_below(steady, x.mean(axis=1)), width.sf(np.ptp(x, axis=1))) for x in samples
    ]


def _constants(scenario: Scenario) -> tuple[float, float]:
    """On normal data, where a subgroup's mean and range are independent."""
    root, target = math.sqrt(scenario.limits.n), scenario.limits.arl0
    centres, ranges = _references(scenario, stats.norm(), Stream.NORMAL_RANGES)
    width = Range(stats.norm(), scenario.limits.n)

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
