"""A process that has moved: the reference comes from F, and new values from F(x - delta)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mwspc.arrays import Floats
from mwspc.errors import ArgumentError

# SciPy's quantiles of these fail far out, with a warning that only a process-wide filter could
# hide. Their upper tails are exponential, so a shift scales them and they need no probing.
INVERSE_GAUSSIANS = ("invgauss", "wald")


@dataclass(frozen=True)
class Shift:
    distribution: Any  # from distributions.resolve
    delta: float  # in the distribution's own units

    def spacings(self, uniform: Floats) -> Floats:
        """The chances a_l, for references whose spacings on the uniform scale are given."""
        below = np.cumsum(uniform[:, :-1], axis=1)
        above = np.cumsum(uniform[:, :0:-1], axis=1)[:, ::-1]
        low = below < above
        ordered = np.empty(below.shape)
        # Each half is worked from its own end, where small probabilities keep their digits.
        with np.errstate(all="ignore"):
            ordered[low] = self.distribution.ppf(below[low])
            ordered[~low] = self.distribution.isf(above[~low])
        return self._between(ordered)

    def draw(self, rng: np.random.Generator, count: int, m: int) -> Floats:
        """The chances a_l for random references. Sampling beats inverting most distributions."""
        return self._between(np.sort(self.distribution.rvs((count, m), random_state=rng)))

    def _between(self, ordered: Floats) -> Floats:
        moved = ordered - self.delta
        low = moved < self._median
        # Below the median this is G, and above it G - 1, so that neither end cancels.
        tails = np.zeros((len(moved), moved.shape[1] + 2))
        with np.errstate(all="ignore"):
            tails[:, 1:-1][low] = self.distribution.cdf(moved[low])
            tails[:, 1:-1][~low] = -self.distribution.sf(moved[~low])
        if np.isnan(tails).any():
            raise ArgumentError("distribution gives NaN in its tails, so it cannot be used.")
        spacings = np.diff(tails)
        spacings[np.arange(len(moved)), low.sum(axis=1)] += 1
        return np.maximum(spacings, 0)  # rounding can put close neighbours out of order

    @cached_property
    def _median(self) -> float:
        return float(self.distribution.median())

    @cached_property
    def tail_powers(self) -> tuple[float, float]:
        """For each end, the k at which a tail u of F is about u^k of the shifted process."""
        f, delta = self.distribution, self.delta
        lowest, highest = f.support()
        lower = _tail_power(lambda u: f.logcdf(f.ppf(u) - delta), math.isfinite(lowest), delta > 0)
        if hasattr(f, "dist") and f.dist.name in INVERSE_GAUSSIANS:
            return lower, 1.0
        upper = _tail_power(lambda u: f.logsf(f.isf(u) - delta), math.isfinite(highest), delta < 0)
        return lower, upper


def _tail_power(log_shifted: Callable[[Floats], Floats], bounded: bool, thinned: bool) -> float:
    if bounded:
        return math.inf if thinned else 0.0
    for depth in (1e-160, 1e-40, 1e-12):
        tails = np.array([depth**0.25, depth])
        with np.errstate(all="ignore"):
            gaps = log_shifted(tails) - np.log(tails)
        if np.isfinite(gaps).all():
            break
    else:
        return 1.0  # the shift is so large that p underflows, which is reported as such
    near, far = np.abs(gaps)
    if far > 1e-3 and far > 3.99 * near:  # the gap keeps pace with log u
        return float(1 + gaps[1] / math.log(depth))
    # A gap that grows more slowly, as the normal's does, decides only the borderline cases.
    if far > 1e-3 and far > 1.02 * near:
        return 1 + (1e-6 if thinned else -1e-6)
    return 1.0
