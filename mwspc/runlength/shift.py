"""A process that has changed. The reference comes from F; new values are stretched and shifted."""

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
PROBED_TAILS = (1e-160, 1e-40, 1e-12)  # the first at which the distribution has digits left


@dataclass(frozen=True)
class Shift:
    distribution: Any  # from distributions.resolve
    delta: float  # in the distribution's own units
    scale: float = 1.0  # multiplies distances from the median, before the shift

    def undone(self, values: Any) -> Any:
        """The values of F that the change would take to these."""
        if self.scale == 1:
            return values - self.delta
        return self._median + (values - self.delta - self._median) / self.scale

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
        moved = self.undone(ordered)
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
        if self.scale != 1:
            return self._stretched_power(lowest, -1), self._stretched_power(highest, 1)
        lower = _tail_power(lambda u: f.logcdf(f.ppf(u) - delta), math.isfinite(lowest), delta > 0)
        if hasattr(f, "dist") and f.dist.name in INVERSE_GAUSSIANS:
            return lower, 1.0
        upper = _tail_power(lambda u: f.logsf(f.isf(u) - delta), math.isfinite(highest), delta < 0)
        return lower, upper

    def _stretched_power(self, end: float, outward: int) -> float:
        f = self.distribution
        if math.isfinite(end):
            inside = outward * (end - self.undone(end))
            return 1.0 if inside == 0 else 0.0 if inside > 0 else math.inf
        if outward > 0 and hasattr(f, "dist") and f.dist.name in INVERSE_GAUSSIANS:
            return 1 / self.scale
        quantile, log_tail = (f.isf, f.logsf) if outward > 0 else (f.ppf, f.logcdf)
        for depth in PROBED_TAILS:
            tails = np.array([depth**0.25, depth])
            with np.errstate(all="ignore"):
                near, far = log_tail(self.undone(quantile(tails)))
            if math.isfinite(far):
                return float(far - near) / math.log(tails[1] / tails[0])
        return math.inf if self.scale < 1 else 1.0


def _tail_power(log_shifted: Callable[[Floats], Floats], bounded: bool, thinned: bool) -> float:
    if bounded:
        return math.inf if thinned else 0.0
    for depth in PROBED_TAILS:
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
