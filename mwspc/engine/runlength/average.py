"""The average run length at given limits is found here, by each of the paper's methods.

Given the reference, a plain chart signals with a fixed chance p, so its ARL is 1/p. The ARL that
users ask for is the mean of that over all references, which montecarlo.py estimates. Single values
in control have a closed form. The paper's quick shortcuts take 1 over a typical p.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError, warn
from mwspc.core.messages import warning
from mwspc.core.settings import DEFAULT_RTOL, Settings
from mwspc.core.types import Distribution, Method, MethodName, ShiftUnits, Sides, tail_count
from mwspc.engine.kernels.probability import Saddlepoint
from mwspc.engine.runlength.curve import Curve, NodeSelector, every_node, warn_if_imprecise
from mwspc.engine.runlength.model import ConditionalARL, Model
from mwspc.engine.runlength.model_choice import checked_limits, checked_model
from mwspc.engine.runlength.montecarlo import expectation
from mwspc.engine.runlength.null import edgeworth_tail, exact_tail

# These approximate the ARL by one reciprocal, and need no sampling.
SHORTCUTS = ("fixed-reference", "false-alarm", "exact-false-alarm")


@dataclass(frozen=True)
class Estimate:
    """An average run length.

    Attributes
    ----------
    mean
        The ARL, in subgroups. It is infinite where the mean does not exist.
    stderr
        Its Monte Carlo standard error. An approximate method's own error is not in it.
    draws
        How many reference samples were drawn; 0 for a formula.
    method
        The method's full name.
    """

    mean: float
    stderr: float
    draws: int
    method: Method


def arl(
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
) -> Estimate:
    """The average number of subgroups until a signal, over all reference samples.

    Parameters
    ----------
    m, n
        The sizes of the reference sample and of a subgroup.
    ucl, lcl
        The control limits. A two-sided chart needs only one of them.
    spread_ucl
        The spread panel's limit, in points. With ucl or lcl, a signal is on either panel, and the
        ARL is taken to three times `rtol`. Alone, it gives the spread panel's own ARL.
    sides
        "two-sided", "upper" or "lower".
    smoothing
        For the smoothed chart, the weight of the newest subgroup, such as 0.2. Its limits are
        shares of the pairs, such as 0.76, and points for each value, such as 42.
    shift, distribution, shift_units
        How far the process has moved, and its shape: a name such as "laplace" or "gamma(2)", or a
        continuous distribution from scipy.stats, such as gamma(2) or Normal(). The shift is in
        standard deviations ("sd"), or in the distribution's own units ("raw"). In control the
        shape does not matter.
    scale
        Multiplies the new values' distances from the distribution's median, before the shift.
    method
        "exact", "saddlepoint", "normal", "fixed-reference", "false-alarm" or "exact-false-alarm".
    rtol, atol
        Stop when the standard error is at most rtol times the estimate, or, if given, atol.
    seed, n_jobs, progress
        The same seed gives the same numbers for any n_jobs, which has joblib's meaning.
    max_draws
        The work cap. The default is about a minute; reaching it gives a warning.

    Raises
    ------
    UnattainableError
        With smoothing or `spread_ucl`, if references too rare to compute rule the mean.

    Examples
    --------
    >>> import mwspc
    >>> round(mwspc.arl(100, 5, ucl=435).mean, -1)
    500.0
    >>> round(mwspc.arl(100, 5, ucl=435, shift=1.0, distribution="laplace").mean, 1)
    4.5
    >>> round(mwspc.arl(50, 1, ucl=0.684, smoothing=0.1, shift=1.0).mean)
    12
    >>> round(mwspc.arl(125, 5, ucl=548, spread_ucl=320, scale=2).mean, 1)
    3.0
    """
    model = checked_model(m, n, sides, smoothing, method, shift, scale, distribution, shift_units)
    model, depth = checked_limits(model, lcl, ucl, spread_ucl)
    settings = Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws)
    return estimate_at(model, depth, settings.eased(model.rtol_factor))


def estimate_at(model: Model, depth: int, settings: Settings) -> Estimate:
    if depth < 0 or not (model.method in SHORTCUTS or model.is_finite(1, depth)):
        return Estimate(math.inf, 0.0, 0, model.method)
    curve = average_run_length(model, [depth], settings.for_a_call())
    mean, error = float(curve.values[0]), float(curve.errors[0])
    refuse_broken_series(model, mean)
    if mean == math.inf and not (model.shift and model.method in SHORTCUTS):
        said = "The ARL is finite but above 1e240, too large to compute."
        warn(warning("too-large", said, "It is given as infinity."))
    warn_if_imprecise("ARL", curve, settings)
    # Noise can take an estimate below the shortest possible run.
    return Estimate(max(mean, 1.0), error, curve.draws, model.method)


def false_alarm_rate(
    m: int, n: int, ucl: int | None = None, *, lcl: int | None = None, sides: Sides = "two-sided"
) -> float:
    """The exact chance that one in-control subgroup signals, over all reference samples.

    Its reciprocal is less than the ARL0, because all subgroups share one reference sample.

    Examples
    --------
    >>> import mwspc
    >>> round(1 / mwspc.false_alarm_rate(100, 5, ucl=435), 1)
    362.6
    """
    m, n = arguments.sizes(m, n)
    sides = arguments.sides_named(sides)
    return min(1.0, tail_count(sides) * exact_tail(m, n, arguments.depth_of(m, n, sides, lcl, ucl)))


def average_run_length(
    model: Model,
    depths: Sequence[int],
    settings: Settings,
    must_converge: NodeSelector = every_node,
) -> Curve:
    """The ARL at depths where it is finite."""
    if model.method in SHORTCUTS:
        return Curve.known(
            depths, [1 / p if p > 0 else math.inf for p in shortcut_rates(model, depths)]
        )
    if shapes := [shape for depth in depths if (shape := model.beta_shapes(depth))]:
        return Curve.known(depths, [model.m / (signalling - 1) for signalling, _ in shapes])
    return expectation(model, depths, ConditionalARL(), settings, must_converge)


def refuse_broken_series(model: Model, value: float) -> None:
    if value == math.inf and model.method == "false-alarm":
        raise ArgumentError(
            "method 'false-alarm' fails this far into the tail: its series gives no positive"
            " probability. Use method='exact-false-alarm'.",
            "method",
        )


def shortcut_rates(model: Model, depths: Sequence[int]) -> list[float]:
    """The signal probability that a shortcut takes for typical."""
    m, n = model.m, model.n
    if model.method == "fixed-reference":
        even = model.even_chances()
        return [min(p, 1.0) for p in Saddlepoint(m, n, model.sides, depths)(even)[0]]
    tail = edgeworth_tail if model.method == "false-alarm" else exact_tail
    return [min(tail_count(model.sides) * tail(m, n, depth), 1.0) for depth in depths]
