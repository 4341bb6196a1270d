"""How a chart's run length varies from one reference sample to the next."""

import math
from functools import cached_property

from mwspc.common import arguments
from mwspc.common.settings import DEFAULT_RTOL, Settings
from mwspc.common.types import Distribution, Measured, MeasuredCount, MethodName, ShiftUnits, Sides
from mwspc.errors import warn
from mwspc.kernels.probability import KERNELS
from mwspc.messages import warning
from mwspc.runlength.conditional import LONGEST_RUN, distribution_at
from mwspc.runlength.curve import warn_if_imprecise
from mwspc.runlength.estimate import estimate_at
from mwspc.runlength.model import Model
from mwspc.runlength.model_choice import checked_limits, checked_model
from mwspc.runlength.montecarlo import expectation
from mwspc.runlength.quantities import SquaredDeviation
from mwspc.runlength.sample import PERCENTILE_RTOL_FACTOR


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
        curve = expectation(model, [depth], SquaredDeviation(self.mean), settings)
        about_estimate, error = float(curve.values[0]), float(curve.errors[0])
        if about_estimate == math.inf:
            warn(
                warning(
                    "too-large",
                    "The deviation is finite but too large to compute.",
                    "It is given as infinity.",
                )
            )
            return Measured(math.inf)
        warn_if_imprecise("variance", about_estimate, error, settings)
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
