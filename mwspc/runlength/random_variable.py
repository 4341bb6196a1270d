"""Give SciPy's newer distribution objects, its random variables, the methods of a frozen one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mwspc.common.types import Floats

# Distances from the median, in interquartile ranges, at which a tail has its final slope.
FAR = np.array([1e40, 1e80])
# A density that falls no faster than x^-3 has no variance. The rest is room for rounding.
STEEPEST_WITHOUT_VARIANCE = -3 - 1e-6


def is_random_variable(candidate: object) -> bool:
    """SciPy does not export their base class, so they are known by their methods."""
    methods = ("icdf", "iccdf", "ccdf", "sample", "standard_deviation")
    return not isinstance(candidate, type) and all(hasattr(candidate, name) for name in methods)


class RandomVariable:
    """Wraps the likes of `scipy.stats.Normal()`."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable

    def support(self) -> Any:
        return self._variable.support()

    def median(self) -> Any:
        return self._variable.median()

    def mean(self) -> Any:
        return self._variable.mean()

    def std(self) -> float:
        # Without a formula SciPy integrates, and gives a finite number even if there is none.
        return float(self._variable.standard_deviation()) if self._has_variance() else math.inf

    def cdf(self, x: Floats) -> Any:
        return self._variable.cdf(x)

    def sf(self, x: Floats) -> Any:
        return self._variable.ccdf(x)

    def logcdf(self, x: Floats) -> Any:
        return self._variable.logcdf(x)

    def logsf(self, x: Floats) -> Any:
        return self._variable.logccdf(x)

    def ppf(self, q: Floats) -> Any:
        return _quantile(self._variable.icdf, self._variable.iccdf, q)

    def isf(self, q: Floats) -> Any:
        return _quantile(self._variable.iccdf, self._variable.icdf, q)

    def rvs(self, size: tuple[int, ...], random_state: np.random.Generator) -> Any:
        return self._variable.sample(size, rng=random_state)

    def _has_variance(self) -> bool:
        lower, median, upper = self.ppf(np.array([0.25, 0.5, 0.75]))
        with np.errstate(all="ignore"):
            logs = self._variable.logpdf(median + (upper - lower) * np.array([-FAR, FAR]))
            slopes = np.diff(logs) / np.diff(np.log(FAR))
        return not (slopes >= STEEPEST_WITHOUT_VARIANCE).any()


def _quantile(inverse: Callable[..., Any], opposite: Callable[..., Any], q: Floats) -> Any:
    try:
        return inverse(q)
    except TypeError:
        # SciPy 1.17 fails so at a tiny q when only the opposite inverse has a formula. A frozen
        # distribution takes this same road.
        return opposite(1 - q)
