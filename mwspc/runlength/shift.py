"""A process that has changed. The reference comes from F; new values are stretched and shifted."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mwspc.common.types import Floats
from mwspc.kernels import variants
from mwspc.runlength.shift_table import ShiftTable, tabulate

# SciPy's quantiles of these fail far out, with a warning that only a process-wide filter could
# hide. Their upper tails are exponential, so a shift scales them and they need no probing.
INVERSE_GAUSSIANS = ("invgauss", "wald")
PROBED_TAILS = (1e-160, 1e-40, 1e-12)  # the first at which the distribution has digits left
NEARER = 4  # each is compared with its root of this order, whose logarithm is so many times smaller
# How the gap between two log tails grows from the nearer to the farther. The margins allow for
# rounding and for terms of lower order.
REAL_GAP, IN_PROPORTION, STILL_GROWING = 1e-3, NEARER - 0.01, 1.02
TIE_BREAK = 1e-6  # in a power, which settles a borderline moment and moves no other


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

    def done(self, values: Any) -> Any:
        """The reverse."""
        if self.scale == 1:
            return values + self.delta
        return self._median + (values - self._median) * self.scale + self.delta

    def spacings(self, uniform: Floats) -> Floats:
        """The chances a_l, for references whose spacings on the uniform scale are given."""
        chances = np.empty(uniform.shape)
        variants.compiled.shift_rows(self.table, uniform, chances)
        return chances

    @cached_property
    def table(self) -> ShiftTable:
        return tabulate(self.distribution, self._median, self.done, self.undone)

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
        for tail in PROBED_TAILS:
            tails = np.array([tail ** (1 / NEARER), tail])
            with np.errstate(all="ignore"):
                near, far = log_tail(self.undone(quantile(tails)))
            if math.isfinite(far):
                return float(far - near) / math.log(tails[1] / tails[0])
        return math.inf if self.scale < 1 else 1.0


def _tail_power(log_shifted: Callable[[Floats], Floats], bounded: bool, thinned: bool) -> float:
    if bounded:
        return math.inf if thinned else 0.0
    for tail in PROBED_TAILS:
        tails = np.array([tail ** (1 / NEARER), tail])
        with np.errstate(all="ignore"):
            gaps = log_shifted(tails) - np.log(tails)
        if np.isfinite(gaps).all():
            break
    else:
        return 1.0  # the shift is so large that p underflows, which is reported as such
    near, far = np.abs(gaps)
    if far > REAL_GAP and far > IN_PROPORTION * near:  # the gap keeps pace with log u
        return float(1 + gaps[1] / math.log(tail))
    # A gap that grows more slowly, as the normal's does, decides only the borderline cases.
    if far > REAL_GAP and far > STILL_GROWING * near:
        return 1 + (TIE_BREAK if thinned else -TIE_BREAK)
    return 1.0
