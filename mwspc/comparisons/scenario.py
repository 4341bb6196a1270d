"""Every chart in a comparison is given the same `Scenario`, and gives back a `ComparedChart`.

The rivals that learn from a reference share one method. Many references are simulated, each one's
signal probability is computed, and the run lengths that follow are averaged. Most rivals need the
distribution of a subgroup's mean for that, so it is here too.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize

from mwspc.core.settings import Settings
from mwspc.core.types import Floats, Measured
from mwspc.engine.runlength.sample import reciprocal
from mwspc.engine.runlength.shift import Shift
from mwspc.engine.search.result import Limits

STEP = 0.002  # in standard deviations
REACH = 400  # the little mass beyond this is moved onto it
LOST_TAIL = 1e-14  # nor does the grid go beyond this
DEVIATIONS = 12  # of the sum, that the circle holds beside two extreme values

# On heavy tails the X-bar chart's ARL has no variance, or no mean. Simulated runs are therefore
# cut at this many times the target, which keeps each standard error honest.
HORIZON = 100
FIRST_STEP, FARTHEST = 0.5, 1000  # in the search for a chart's constant
MOST_REFERENCES, FEWEST_REFERENCES = 100_000, 1000  # that are simulated
MOST_VALUES = 10**7  # in all of them, which takes some tenths of a second
VALUES_AT_ONCE = 2**20
PERCENTILE = 0.95
NEVER = 1e-11  # a chance of a signal that the distribution of the mean cannot tell from 0
CUT_MATTERS = 0.01  # of the ARL: then it is marked as a lower bound


class StandardMean:
    """(mean - mu) / (sigma / sqrt(n)), by convolution on a fine grid. Good to about 1e-12."""

    def __init__(self, distribution: Any, n: int) -> None:
        mu, sigma = float(distribution.mean()), float(distribution.std())
        ends = np.array([distribution.ppf(LOST_TAIL), distribution.isf(LOST_TAIL)])
        low, high = np.clip((ends - mu) / sigma, -REACH, REACH)
        cells = np.arange(math.floor(low / STEP), math.ceil(high / STEP) + 1)
        chances = np.diff(
            distribution.cdf(mu + sigma * STEP * (cells[1:] - 0.5)), prepend=0, append=1
        )
        bias = float((chances * cells).sum())  # from rounding onto the grid

        half = math.ceil((2 * max(-low, high) + DEVIATIONS * math.sqrt(n)) / STEP)
        length = fft.next_fast_len(2 * half, real=True)
        circle = np.zeros(length)
        circle[cells] = chances
        sums = np.roll(fft.irfft(fft.rfft(circle) ** n, length), half)
        self._step = STEP / math.sqrt(n)
        self._first_edge = (0.5 - half - n * bias) * self._step
        self._cumulative = np.clip(np.cumsum(sums), 0, 1)
        self._cumulative[[0, -1]] = 0, 1

    def cdf(self, x: ArrayLike) -> Floats:
        # The edges are evenly spaced, so none of np.interp's searching is needed.
        known, last = self._cumulative, len(self._cumulative) - 1
        places = np.clip((np.asarray(x, float) - self._first_edge) / self._step, 0, last)
        below = np.minimum(places.astype(np.intp), last - 1)
        return np.asarray(known[below] + (places - below) * (known[below + 1] - known[below]))


class RandomStream(IntEnum):
    """Each simulation has random numbers of its own."""

    XBAR = 1
    PRECEDENCE = 2
    RANGES = 3
    SUBGROUPS = 4
    NORMAL_RANGES = 5


@dataclass(frozen=True)
class ComparedChart:
    """One chart in a comparison.

    Attributes
    ----------
    name, calibration
        Which chart, and how its limits were set.
    arl, q95
        For each shift, the ARL and the 95th percentile of the conditional ARL, with `stderr`. A
        chart that uses no reference sample has no q95.
    lower_bound
        For each shift, whether the ARL is only a lower bound, because long runs were cut.
    """

    name: str
    calibration: str
    arl: list[Measured]
    q95: list[Measured] | None
    lower_bound: list[bool]


@dataclass(frozen=True)
class Scenario:
    """What the charts in a comparison have in common: the sizes, the process and its changes.

    Its methods are the steps that the simulated charts share, so that each of them need only say
    how likely a reference is to signal.
    """

    limits: Limits  # the Mann-Whitney chart's, whose ARL0 the others are held to
    distribution: Any
    changes: list[Shift]  # the first changes nothing
    sd_ratio: float
    settings: Settings
    smoothing: float | None

    @cached_property
    def mean(self) -> StandardMean:
        return StandardMean(self.distribution, self.limits.n)

    def mean_below(self, change: Shift, limits: Floats) -> Floats:
        """The chance that a subgroup's mean lies below these, after the change."""
        mu, sigma = self.moments
        return self.mean.cdf((change.undone(limits) - mu) / sigma * math.sqrt(self.limits.n))

    @cached_property
    def moments(self) -> tuple[float, float]:
        return float(self.distribution.mean()), float(self.distribution.std())

    def references(self, process: Any, stream: RandomStream) -> Iterator[Floats]:
        """Many reference samples, a block of rows at a time."""
        m, rng = self.limits.m, self.rng(stream)
        rows = max(1, VALUES_AT_ONCE // m)
        draws = min(MOST_REFERENCES, max(FEWEST_REFERENCES, MOST_VALUES // m))
        return (process.rvs((rows, m), random_state=rng) for _ in range(math.ceil(draws / rows)))

    def rng(self, stream: RandomStream) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, stream])

    def signal(self, below: Floats, above: Floats) -> Floats:
        sides = self.limits.sides
        if sides == "two-sided":
            return below + above
        return above if sides == "upper" else below

    def cut_runs(self, p: Floats) -> tuple[Floats, Floats]:
        """E[min(N, horizon) | p], and P(N > horizon | p)."""
        p = np.clip(p, 1e-100, 1 - 1e-16)
        log_survival = round(HORIZON * self.limits.arl0) * np.log1p(-p)
        ended = -np.expm1(log_survival)
        return ended / p, 1 - ended

    def tuned(self, chances: Callable[[float], Floats], start: float) -> float:
        """The constant, near `start`, at which references with these chances have our ARL0."""

        @cache
        def miss(constant: float) -> float:
            return math.log(self.cut_runs(chances(constant))[0].mean() / self.limits.arl0)

        step = math.copysign(FIRST_STEP, -miss(start))
        while miss(start) * miss(start + step) > 0 and abs(step) < FARTHEST:
            step *= 4
        return float(optimize.brentq(miss, start, start + step, xtol=1e-5))

    def simulated(
        self, name: str, calibration: str, chances: Callable[[Shift], Floats]
    ) -> ComparedChart:
        """From the signal probabilities of many reference samples, after each change."""
        arl, q95, cut_short = [], [], []
        for p in map(chances, self.changes):
            runs, cut = self.cut_runs(p)
            arl.append(Measured(runs.mean(), runs.std(ddof=1) / math.sqrt(len(runs))))
            conditional = reciprocal(np.where(p > NEVER, np.minimum(p, 1), 0))
            q95.append(_quantile_of(conditional, PERCENTILE))
            at_the_horizon = cut.mean() * HORIZON * self.limits.arl0
            cut_short.append(bool(at_the_horizon > CUT_MATTERS * runs.mean()))
        return ComparedChart(name, calibration, arl, q95, cut_short)


def _quantile_of(values: Floats, q: float) -> Measured:
    """An order statistic, with the error that a binomial interval around it implies."""
    count = len(values)
    reach = 2 * math.sqrt(count * q * (1 - q))
    ranks = [min(max(round(count * q + step - 0.5), 0), count - 1) for step in (-reach, 0, reach)]
    low, middle, high = map(float, np.partition(values, ranks)[ranks])
    return Measured(middle, (high - low) / 4 if low < high else 0.0)
