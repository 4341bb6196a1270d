"""Shewhart's X-bar scheme, with the mean and standard deviation estimated from the reference.

The usual three sigma ignores the error in those estimates. Here the constant is solved for, so that
normal data give the target ARL0 on average over references, as the Mann-Whitney chart's limits do
on any data. That makes the two fair to compare.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize, special

from mwspc.charts.panels import ChartLimits, Statistic
from mwspc.charts.scheme import Scheme
from mwspc.core.errors import UnattainableError
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats, Sides, tail_count

LARGEST_K, LEAST_K = 12, -20  # these bracket every ARL0 that can be asked for
USUALLY_BELOW, USUALLY_ABOVE = 0.5, 0.1  # how far k lies from that for a known mean and deviation
SHORT_OF_INFINITE = 1 - 1e-4  # of the k^2 at which the ARL0 diverges
# The trapezoid rule's points, and how far it stretches them for the mean and for log s.
STEPS, MEAN_STRETCH, DEVIATION_STRETCH = np.linspace(-1, 1, 321), 9, 5
LARGEST_LOG_S = 30  # the density is nothing there, and more would overflow


class Mean(Statistic):
    name = "Subgroup mean"

    def of(self, groups: Subgroups) -> Floats:
        return groups.sums(groups.values) / np.maximum(groups.sizes, 1)


class Xbar(Scheme):
    def statistics(self) -> list[Statistic]:
        return [Mean()]

    def design_limits(self, n: int) -> ChartLimits:
        assert self.design.arl0 is not None
        values, sides = self.reference.values, self.design.sides
        centre = float(values.mean())
        reach = self.once(self._constant, n) * float(values.std(ddof=1)) / math.sqrt(n)
        lcl = None if sides == "upper" else centre - reach
        ucl = None if sides == "lower" else centre + reach
        return ChartLimits(lcl, ucl, centre, self.design.arl0, 0.0, "computed")

    def _constant(self, n: int) -> float:
        assert self.design.arl0 is not None
        return constant(self.m, n, self.design.arl0, self.design.sides)


def constant(m: int, n: int, arl0: float, sides: Sides) -> float:
    """The k for which mean +- k s / sqrt(n) has this ARL0 on normal data; s has divisor m - 1."""
    room = (m - 1) * (1 - _pull(m, n, sides))  # the ARL0 is finite while k^2 is below this
    widest = min(math.sqrt(max(room, 0) * SHORT_OF_INFINITE), LARGEST_K)
    narrowest = 0.0 if sides == "two-sided" else LEAST_K

    @cache
    def miss(k: float) -> float:
        return _log_arl0(m, n, k, sides) - math.log(arl0)

    known = -float(special.ndtri(1 / (arl0 * tail_count(sides))))
    low, high = known - USUALLY_BELOW, known + USUALLY_ABOVE
    if room > 0 and narrowest < low and high < widest and miss(low) < 0 < miss(high):
        narrowest, widest = low, high  # which halves the work
    if room <= 0 or miss(widest) < 0 or miss(narrowest) > 0:
        raise UnattainableError(
            f"No X-bar limits at m={m}, n={n} give a finite ARL0 of {arl0:g}. A larger reference"
            " sample would."
        )
    return float(optimize.brentq(miss, narrowest, widest, xtol=1e-9))


def _pull(m: int, n: int, sides: Sides) -> float:
    """With one limit, the error in the estimated mean adds this to the growth of 1/p."""
    return 0 if sides == "two-sided" else n / m


def _log_arl0(m: int, n: int, k: float, sides: Sides) -> float:
    """log E[1/p] by the trapezoid rule, in variables that stretch the slowly falling tails."""
    # z is the standardised error of the mean. 1/p peaks sharply at z = 0 when n is large beside m.
    z_scale = min(1, math.sqrt(m / n) / 3)
    z = z_scale * np.sinh(MEAN_STRETCH * STEPS)[:, None]
    z_weights = -z * z / 2 + np.log(np.hypot(z, z_scale))
    # t is log s.
    t_scale = 1 / math.sqrt(2 * (m - 1))
    t = np.minimum(t_scale * np.sinh(DEVIATION_STRETCH * STEPS), LARGEST_LOG_S)
    t_weights = (m - 1) * (t - np.expm1(2 * t) / 2) + np.log(np.hypot(t, t_scale))

    reach, offset = k * np.exp(t), z * math.sqrt(n / m)
    log_p = special.log_ndtr(-reach - offset)
    if sides == "two-sided":
        log_p = np.logaddexp(log_p, log_p[::-1])  # the other tail is the same at -z
    terms = z_weights + t_weights - log_p
    total = terms.max() + math.log(np.exp(terms - terms.max()).sum())
    return float(total - special.logsumexp(z_weights) - special.logsumexp(t_weights))
