"""A larger reference keeps the conditional ARL0 nearer its target, and this module finds how large.

Each trial size m gets its own limits, and simulated references show how far they miss the target.
The miss shrinks like 1/sqrt(m), which forecasts the next size to try. Single values on a plain
chart are different: their limits move in coarse steps, so the share of good references rises and
falls as m grows. But they have a closed form, which is cheap enough to try at every m.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mwspc.core import arguments
from mwspc.core.arguments import LARGEST_M
from mwspc.core.design import DEFAULT_ARL0, TOLERATED, Design, prefers_wider
from mwspc.core.errors import ArgumentError, UnattainableError, warn
from mwspc.core.settings import USUAL_WORK, Settings
from mwspc.core.types import Booleans, Floats, Measured, Sides, tail_count
from mwspc.engine.runlength.blocks import progress_bar
from mwspc.engine.runlength.curve import imprecision
from mwspc.engine.runlength.model_choice import model_at, model_for
from mwspc.engine.runlength.sample import MOST_KEPT, Sample
from mwspc.engine.search.result import Limits
from mwspc.engine.search.solve import solve

FIRST_M = 100  # a usual reference
FIRST_PASS_DRAWS, FIRST_PASS_CLOSENESS = 1000, 0.2  # which bracket m cheaply, to this share
LARGEST_STEP = 10  # as a factor in m: the forecast is rough when it is that far off
STEP_IF_UNATTAINABLE = 4
SHARE_FOR_A_TRIAL = 1 / 8  # of the work cap
# Each m's limits need only be the right ones, which a loose tolerance and a small cap settle.
WHOLE_LIMITS_RTOL, LIMITS_DRAWS = 0.005, 2**15
FINE_LIMITS_SHARE = 0.1  # of rtol times `within`, since each 1% in a fine limit moves m by several
# The miss shrinks like 1/sqrt(m). These over rtol^2 are draws that fix a half-normal's quantile:
# times the odds of a high share, times those against a low one, and in between.
HIGH_SHARE_DRAWS, LOW_SHARE_DRAWS, LEAST_DRAWS = 1.2, 8, 6

SIZES_AT_ONCE = 4096
TINY = 1e-300  # in place of a zero that would leave the formula undefined


@dataclass(frozen=True)
class Plan:
    """A reference size that keeps the conditional ARL0 near its target.

    Attributes
    ----------
    m, stderr
        The smallest such size, and its Monte Carlo uncertainty.
    share
        The share of reference samples of that size that come close enough.
    limits
        The limits at that size.
    """

    m: int
    stderr: float
    share: Measured
    limits: Limits


@dataclass(frozen=True)
class _Trial:
    plan: Plan
    miss: float  # the relative distance from the target that the wanted share stay within


def reference_size(
    n: int,
    arl0: float = DEFAULT_ARL0,
    *,
    within: float = 0.2,
    share: float = 0.9,
    sides: Sides = "two-sided",
    smoothing: float | None = None,
    spread: bool = False,
    rtol: float = 0.02,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    max_draws: int | None = None,
) -> Plan:
    """The smallest m at which `share` of reference samples give an ARL0 `within` of the target.

    `within` is a fraction: 0.2 means from 0.8 to 1.2 times `arl0`. Each m is judged at its own
    nearest limits, and `rtol` is the relative uncertainty allowed in m. For `smoothing` and
    `spread`, see `limits`. The work cap is about a minute, or `max_draws` for each m that is tried.

    Examples
    --------
    >>> import mwspc
    >>> round(mwspc.reference_size(5, 370, within=0.5, share=0.8).m, -2)
    200
    """
    n = arguments.sizes(1, n)[1]
    design = Design.checked(arguments.target_arl0(arl0), sides, smoothing=smoothing, spread=spread)
    within, share = arguments.number("within", within, 0), arguments.share("share", share)
    settings = Settings.checked(rtol, None, seed, n_jobs, progress, max_draws).for_a_call()
    for_this_share = max(
        HIGH_SHARE_DRAWS * share / (1 - share), LOW_SHARE_DRAWS * (1 - share) / share, LEAST_DRAWS
    )
    draws = math.ceil(for_this_share / settings.rtol**2)

    if draws > MOST_KEPT and (n > 1 or design.smoothing):
        raise ArgumentError(
            f"This needs {draws:,} draws. Raise rtol, or ask for a less extreme share."
        )

    with progress_bar(settings.progress):
        if n == 1 and not (design.smoothing or design.spread):
            plan = _first_that_passes(design, within, share, settings)
        else:
            plan = _smallest(n, design, within, share, draws, settings)
    if plan is None:
        raise UnattainableError(
            f"No m up to {arguments.LARGEST_M:,} keeps {share:.0%} of reference samples within"
            f" {100 * within:g}% of the target. Raise `within` or lower `share`."
        )
    if message := imprecision("reference size", Measured(plan.m, plan.stderr), True, settings):
        warn(message)
    return plan


def _first_that_passes(
    design: Design, within: float, share: float, settings: Settings
) -> Plan | None:
    """For single values. The limits that a chart would really get have the last word."""
    assert design.arl0 is not None
    for m in promising_sizes(design.arl0, design.sides, within, share):
        trial = _try(m, 1, design, within, share, draws=0, settings=settings)
        if trial and trial.plan.share >= share:
            return trial.plan
    return None


def _smallest(
    n: int, design: Design, within: float, share: float, draws: int, settings: Settings
) -> Plan | None:
    # Close in with few draws, then bracket the answer with all of them.
    m, first_pass = FIRST_M, (min(draws, FIRST_PASS_DRAWS), FIRST_PASS_CLOSENESS)
    for count, closeness in (first_pass, (draws, settings.rtol / 2)):
        fails, passing = 0, None
        while passing is None or passing.m - fails > _gap(passing.m, closeness):
            trial = _try(m, n, design, within, share, count, settings)
            if trial and trial.miss <= within:
                passing = trial.plan
            elif m < arguments.LARGEST_M:
                fails = m
            else:
                return None
            factor = (trial.miss / within) ** 2 if trial else STEP_IF_UNATTAINABLE
            factor = min(max(factor, 1 / LARGEST_STEP), LARGEST_STEP)
            m = _next_size(round(m * factor), fails, passing.m if passing else None, closeness)
        m = passing.m
    return passing


def _gap(m: int, closeness: float) -> int:
    """The width at which a bracket that ends at m is narrow enough."""
    return max(1, math.floor(closeness * m))


def _next_size(forecast: int, fails: int, passes: int | None, closeness: float) -> int:
    """The forecast, kept a whole gap from either end: that near, one trial closes the bracket."""
    lowest = fails + _gap(fails, closeness)
    if passes is None:
        return min(max(forecast, lowest), arguments.LARGEST_M)
    highest = passes - _gap(passes, closeness)
    if lowest > highest or not fails <= forecast <= passes:
        return (fails + passes) // 2
    return min(max(forecast, lowest), highest)


def _try(
    m: int, n: int, design: Design, within: float, share: float, draws: int, settings: Settings
) -> _Trial | None:
    rtol = WHOLE_LIMITS_RTOL
    if design.smoothing:
        rtol = FINE_LIMITS_SHARE * settings.rtol * min(within, 1)
    try:
        limits = solve(m, n, design, replace(settings.relative(rtol), max_draws=LIMITS_DRAWS))
    except UnattainableError:
        return None
    assert design.arl0 is not None
    model, depth = model_at(model_for(m, n, design.sides, design.smoothing), limits)
    if shapes := model.beta_shapes(depth):
        return _beta_trial(limits, shapes, design.arl0, within, share)
    # Equal parts of the cap keep the last trials as good as the one whose error is reported.
    part = None if settings.max_draws else SHARE_FOR_A_TRIAL * USUAL_WORK
    sample = Sample(model, [depth], replace(settings.relative(rtol), most_work=part), q=0.5)
    draws = max(draws, sample.least_count(share))
    drawn, misses = sample.misses(design.arl0, share, draws)
    miss, found = drawn.quantile(misses, share), drawn.share_up_to(misses, within)
    return _Trial(Plan(m, 2 * m * miss.stderr / max(miss, 1e-9), found, limits), miss)


def _beta_trial(
    limits: Limits, shapes: tuple[int, int], arl0: float, within: float, share: float
) -> _Trial:
    from scipy.optimize import brentq

    def close(miss: float) -> float:
        return float(share_within(*shapes, arl0, miss))

    miss = brentq(lambda x: close(x) - share, 0, 1e18, maxiter=500)
    return _Trial(Plan(limits.m, 0.0, Measured(close(within)), limits), miss)


def share_within(signalling: ArrayLike, others: ArrayLike, arl0: float, within: float) -> Floats:
    """Of references, whose ARL0 is that near `arl0` when so many of their spacings signal."""
    from scipy.special import betainc

    shapes = np.asarray(signalling), np.maximum(others, TINY)
    least_p = min(1, 1 / (arl0 * (1 + within)))
    most_p = min(1, 1 / (arl0 * max(1 - within, TINY)))
    return np.asarray(betainc(*shapes, most_p) - betainc(*shapes, least_p))


def promising_sizes(arl0: float, sides: Sides, within: float, share: float) -> Iterator[int]:
    """In rising order, each m whose nearest limits keep that share of references near `arl0`."""
    for first in range(1, LARGEST_M + 1, SIZES_AT_ONCE):
        m = np.arange(first, min(first + SIZES_AT_ONCE, LARGEST_M + 1), dtype=float)
        signalling, attainable = _nearest_limits(m, arl0, tail_count(sides))
        enough = share_within(signalling, m + 1 - signalling, arl0, within) >= share
        yield from map(int, m[attainable & enough])


def _nearest_limits(m: Floats, arl0: float, tails: int) -> tuple[Floats, Booleans]:
    """How many spacings signal at each m, and whether `solve` would accept those limits.

    When k of them signal, the ARL0 is m / (k - 1).
    """
    wide = tails * np.floor((m / arl0 + 1) / tails)
    narrow = wide + tails
    finite = wide > 1
    wide_arl0, narrow_arl0 = m / np.maximum(wide - 1, 1), m / (narrow - 1)
    wider_is_nearer = finite & prefers_wider(wide_arl0, narrow_arl0, arl0, "nearest")
    attainable = finite | (narrow_arl0 >= (1 - TOLERATED) * arl0)
    return np.where(wider_is_nearer, wide, narrow), attainable
