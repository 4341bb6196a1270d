"""Each user has one reference sample, and this module says how much the run length varies with it.

Two distributions describe that: the conditional ARL's from one reference to the next, and that of
the run length N over all references. For unsmoothed single values in control both follow from a
beta distribution. Otherwise they come from simulated references.
"""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property

import numpy as np

from mwspc.core import arguments
from mwspc.core.errors import warn
from mwspc.core.messages import warning
from mwspc.core.settings import DEFAULT_RTOL, Settings
from mwspc.core.types import (
    Distribution,
    Floats,
    Measured,
    MeasuredCount,
    MethodName,
    ShiftUnits,
    Sides,
)
from mwspc.engine.kernels.probability import KERNELS
from mwspc.engine.runlength.average import estimate_at
from mwspc.engine.runlength.curve import warn_if_imprecise
from mwspc.engine.runlength.model import (
    SMALLEST_P,
    Model,
    SignalWithin,
    SquaredDeviation,
    remembered,
)
from mwspc.engine.runlength.model_choice import checked_limits, checked_model
from mwspc.engine.runlength.montecarlo import expectation
from mwspc.engine.runlength.sample import FIRST_DRAWS, PERCENTILE_RTOL_FACTOR, Sample

LONGEST_RUN = 2**62
CHANCE_ERROR = 0.5  # times rtol: the standard error of P(N <= t)
USUAL_TAIL = 0.05


class RunLengthDistribution:
    """The conditional ARL's quantiles and the chances of each run length, at given limits.

    This base class stands for a chart that can never signal. `distribution_at` picks the subclass
    for any other.
    """

    def quantile(self, q: float) -> Measured:
        """Of the conditional ARL, 1/p."""
        return Measured(math.inf)

    def signal_within(self, subgroups: int) -> Measured:
        """P(N <= subgroups)."""
        return Measured(0.0)

    def run_length_quantile(self, q: float) -> MeasuredCount | Measured:
        high = 1
        while self.signal_within(high) < q:
            high *= 4
            if high > LONGEST_RUN:
                return Measured(math.inf)
        length = bisect_left(range(high), q, high // 4, key=self.signal_within)
        longer = length + 1 + length // 100
        here = self.signal_within(length)
        density = (self.signal_within(longer) - here) / (longer - length)
        return MeasuredCount(length, here.stderr / density if density > 0 else 0.0)


class BetaDistribution(RunLengthDistribution):
    """p has a beta distribution."""

    def __init__(self, a: int, b: int) -> None:
        self._a, self._b = a, b

    def quantile(self, q: float) -> Measured:
        from scipy.special import betainccinv

        return Measured(1 / betainccinv(self._a, self._b, q) if self._b else 1.0)

    def signal_within(self, subgroups: int) -> Measured:
        if not self._b:
            return Measured(subgroups > 0)
        # E (1 - p)^t is the product of (b + j) / (b + j + t) for j below a.
        steps = np.arange(self._b, self._b + self._a, dtype=float)
        return Measured(-math.expm1(-np.log1p(subgroups / steps).sum()))


class SampledDistribution(RunLengthDistribution):
    """One sample gives the chances of all run lengths, so that they agree with each other."""

    def __init__(self, model: Model, depth: int, settings: Settings) -> None:
        self._model, self._depth, self._settings = model, depth, settings

    def _sample(self, q: float) -> Sample:
        settings = self._settings.relative(self._settings.rtol).for_a_call()
        return Sample(self._model, [self._depth], settings, q)

    @cached_property
    def _log_misses(self) -> Floats:
        sample = self._sample(0.5)
        pilot = sample.whole(FIRST_DRAWS)[:, 0]
        # The chance varies most at about the typical run length.
        length = 1 / max(float(np.median(pilot)), SMALLEST_P)
        deviation = np.exp(length * _log_miss(pilot)).std()
        count = math.ceil((deviation / (CHANCE_ERROR * self._settings.rtol)) ** 2)
        return _log_miss(sample.whole(count)[:, 0] if count > len(pilot) else pilot)

    @remembered
    def quantile(self, q: float) -> Measured:
        # A quantile beyond the 5th or 95th percentile gets about as many draws as those.
        rtol_factor = math.sqrt(max(USUAL_TAIL / min(q, 1 - q), 1))
        sample = self._sample(q)
        curve = sample.percentiles(rtol_factor=rtol_factor)
        warn_if_imprecise(f"{q:.9g} quantile", curve, sample.settings.loosened(rtol_factor))
        return curve.at(self._depth)

    def signal_within(self, subgroups: int) -> Measured:
        if subgroups == 0:
            return Measured(0.0)
        chances = -np.expm1(subgroups * self._log_misses)
        return Measured(chances.mean(), chances.std(ddof=1) / math.sqrt(len(chances)))


def _log_miss(p: Floats) -> Floats:
    with np.errstate(divide="ignore"):  # a certain signal gives minus infinity
        return np.log1p(-p)


class SmoothedDistribution(SampledDistribution):
    """Runs are not geometric, so the chance of each length is a mean of its own."""

    @remembered
    def signal_within(self, subgroups: int) -> Measured:
        model, depth = self._model, self._depth
        if subgroups < model.shortest_run(depth):
            return Measured(0.0)
        settings = replace(self._settings, atol=CHANCE_ERROR * self._settings.rtol)
        curve = expectation(model, [depth], SignalWithin(subgroups), settings.for_a_call())
        warn_if_imprecise("chance of a signal", curve, settings)
        chance = curve.at(depth)
        # Noise can take an estimate past certainty.
        return Measured(min(max(chance, 0), 1), chance.stderr)


def distribution_at(model: Model, depth: int, settings: Settings) -> RunLengthDistribution:
    if depth < 0:
        return RunLengthDistribution()
    if shapes := model.beta_shapes(depth):
        return BetaDistribution(*shapes)
    kind = SampledDistribution if model.geometric else SmoothedDistribution
    return kind(model, depth, settings)


class Performance:
    """The conditional ARL over reference samples, and the run length N. Made by `performance`.

    Every figure is a number with a `stderr` attribute. All but the mean are computed when first
    asked for, and none depends on the order of asking.
    """

    def __init__(self, model: Model, depth: int, settings: Settings) -> None:
        self._model, self._depth, self._settings = model, depth, settings
        self._distribution = distribution_at(model, depth, settings)
        estimate = estimate_at(model, depth, settings)
        self.mean = Measured(estimate.mean, estimate.stderr)
        self.stderr = estimate.stderr

    def __repr__(self) -> str:
        return f"Performance(mean={self.mean:.6g}, stderr={self.stderr:.2g})"

    @cached_property
    def std(self) -> Measured:
        """The standard deviation of the conditional ARL; infinite where it does not exist."""
        model, depth = self._model, self._depth
        if self.mean == math.inf or not model.is_finite(2, depth):
            return Measured(math.inf)
        if shapes := model.beta_shapes(depth):
            a, b = shapes
            return Measured(math.sqrt(model.m * b / (a - 2)) / (a - 1))
        # A variance has twice the relative error of its root.
        settings = self._settings.relative(2 * PERCENTILE_RTOL_FACTOR * self._settings.rtol)
        curve = expectation(model, [depth], SquaredDeviation(self.mean), settings.for_a_call())
        about_estimate, error = float(curve.values[0]), float(curve.errors[0])
        if about_estimate == math.inf:
            said = "The deviation is finite but too large to compute."
            warn(warning("too-large", said, "It is given as infinity."))
            return Measured(math.inf)
        warn_if_imprecise("variance", curve, settings)
        # The centre is itself an estimate, which adds up to a few times its variance.
        error = math.hypot(error, min(2 * self.stderr**2, about_estimate))
        root = math.sqrt(max(about_estimate, 0))
        return Measured(root, math.sqrt(root * root + error) - root)

    def quantile(self, q: float) -> Measured:
        """The conditional ARL that a share q of reference samples fall short of."""
        return self._distribution.quantile(arguments.share("q", q))

    def run_length_cdf(self, subgroups: int) -> Measured:
        """The chance of a signal within this many subgroups, P(N <= subgroups)."""
        return self._distribution.signal_within(
            arguments.whole("subgroups", subgroups, 0, LONGEST_RUN)
        )

    def run_length_quantile(self, q: float) -> MeasuredCount | Measured:
        """The fewest subgroups within which a signal has chance q or more; perhaps infinity."""
        return self._distribution.run_length_quantile(arguments.share("q", q))


def performance(
    m: int,
    n: int,
    ucl: float | None = None,
    *,
    lcl: float | None = None,
    spread_ucl: float | None = None,
    sides: Sides = "two-sided",
    smoothing: float | None = None,
    shift: float = 0.0,
    scale: float = 1.0,
    distribution: str | Distribution = "normal",
    shift_units: ShiftUnits = "sd",
    method: MethodName = "exact",
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    max_draws: int | None = None,
) -> Performance:
    """The distribution of the conditional ARL and of the run length, at given limits.

    The arguments are those of `arl`, with the methods "exact", "saddlepoint" and "normal". The
    mean meets the tolerance; the standard deviation and the 5th and 95th percentiles meet three
    times `rtol`.

    Examples
    --------
    >>> import mwspc
    >>> perf = mwspc.performance(100, 5, ucl=435)
    >>> round(perf.quantile(0.05), -1), round(perf.run_length_cdf(100), 2)
    (170.0, 0.23)
    """
    model = checked_model(m, n, sides, smoothing, method, shift, scale, distribution, shift_units)
    arguments.choice("method", model.method, list(KERNELS))
    model, depth = checked_limits(model, lcl, ucl, spread_ucl)
    settings = Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws)
    return Performance(model, depth, settings.eased(model.rtol_factor))
