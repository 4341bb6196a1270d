"""Out of control the run length depends on the process's distribution, which the user must name.

It may be given as text such as "gamma(2)", as a frozen distribution of scipy.stats, or as one of
SciPy's newer random variables. `resolve` checks each, and gives it a frozen one's methods.
Importing scipy.stats is slow, so the default process avoids this module.
"""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from mwspc.core.errors import ArgumentError
from mwspc.core.messages import problem
from mwspc.core.types import Floats

# Everyday names, SciPy's name for each, and the shapes used when none are given.
NAMES: dict[str, tuple[str, tuple[float, ...]]] = {
    "normal": ("norm", ()),
    "laplace": ("laplace", ()),
    "logistic": ("logistic", ()),
    "uniform": ("uniform", ()),
    "exponential": ("expon", ()),
    "cauchy": ("cauchy", ()),
    "gamma": ("gamma", (2,)),
    "t": ("t", (5,)),
    "lognormal": ("lognorm", (0.5,)),
    "weibull": ("weibull_min", (1.5,)),
}

# Distances from the median, in interquartile ranges, at which a tail has its final slope.
FAR = np.array([1e40, 1e80])
# A density that falls no faster than x^-3 has no variance. The rest is room for rounding.
STEEPEST_WITHOUT_VARIANCE = -3 - 1e-6


def resolve(distribution: Any) -> tuple[Any, str]:
    """A continuous distribution with a frozen one's methods, and its name."""
    if isinstance(distribution, str):
        frozen, name = _named(distribution)
    elif isinstance(getattr(distribution, "dist", None), stats.rv_continuous | stats.rv_discrete):
        frozen = distribution
        shown = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
        name = f"{frozen.dist.name}({', '.join(shown)})"
    elif is_random_variable(distribution):
        frozen, name = RandomVariable(distribution), _on_one_line(str(distribution))
    else:
        given = type(distribution).__name__
        if isinstance(distribution, type):
            given = f"the class {distribution.__name__} itself"
        raise ArgumentError(
            "distribution must be a name such as 'laplace' or 'gamma(2)', a frozen continuous"
            " distribution such as scipy.stats.gamma(2), or a random variable such as"
            f" scipy.stats.Normal(), not {given}."
        )
    if hasattr(frozen, "dist") and frozen.dist.name == "vonmises":
        # SciPy repeats that one round the circle for ever, so its cdf goes past 0 and 1.
        frozen = stats.vonmises_line(*frozen.args, **frozen.kwds)
    median = frozen.median()
    if getattr(median, "ndim", 0) or not math.isfinite(median):
        raise ArgumentError(f"distribution {name} needs one valid value for each parameter.")
    if _is_discrete(distribution):
        raise ArgumentError(f"distribution {name} is discrete. Give a continuous one.")
    return frozen, name


def is_normal(frozen: Any) -> bool:
    if not isinstance(frozen, RandomVariable):
        return bool(frozen.dist.name == "norm")
    # A shifted or scaled normal is of another class, so only its values can tell.
    z = np.linspace(-4, 4, 17)
    return np.allclose(frozen.cdf(frozen.mean() + frozen.std() * z), stats.norm.cdf(z), 1e-7, 0)


def standard_deviation(frozen: Any, name: str) -> float:
    deviation = float(frozen.std())
    if not 0 < deviation < math.inf:
        raise ArgumentError(
            problem(
                "{option.distribution} {name} has no standard deviation to measure a shift in.",
                "Give the shift in its own units, with {remedy}.",
                name=name,
                remedy={"shift_units": "raw"},
            )
        )
    return deviation


def _is_discrete(distribution: Any) -> bool:
    if isinstance(getattr(distribution, "dist", None), stats.rv_discrete):
        return True
    # SciPy does not export this class, and its continuous random variables have a pmf too.
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__)


def _on_one_line(text: str) -> str:
    """A mixture prints a line for each component."""
    return re.sub(r",?\s+(?=[)\]])|(?<=[(\[])\s+", "", " ".join(text.split()))


def _named(text: str) -> tuple[Any, str]:
    match = re.fullmatch(r"(\w+)\s*(?:\((.*)\))?", text.strip().lower())
    word, inside = match.groups() if match else ("", "")
    scipy_name, shapes = NAMES.get(word, (word, ()))
    family = getattr(stats, scipy_name, None)
    if not isinstance(family, stats.rv_continuous):
        raise ArgumentError(
            f"distribution {text!r} is unknown. Use one of {', '.join(NAMES)}, or the name of a"
            " continuous distribution in scipy.stats; put shapes in brackets, as in 'gamma(2)'."
        )
    try:
        shapes = tuple(map(float, inside.split(","))) if inside else shapes
    except ValueError:
        raise ArgumentError(f"distribution {text!r} must have numbers in its brackets.") from None
    if len(shapes) != family.numargs:
        wanted = f"{word}({family.shapes})" if family.numargs else word
        raise ArgumentError(f"distribution {text!r} must be written as {wanted}.")
    return family(*shapes), word + (f"({', '.join(f'{x:g}' for x in shapes)})" if shapes else "")


def is_random_variable(candidate: object) -> bool:
    """SciPy does not export their base class, so they are known by their methods."""
    methods = ("icdf", "iccdf", "ccdf", "sample", "standard_deviation")
    return not isinstance(candidate, type) and all(hasattr(candidate, name) for name in methods)


class RandomVariable:
    """Gives the likes of `scipy.stats.Normal()` the methods of a frozen distribution."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.support, self.median, self.mean = variable.support, variable.median, variable.mean
        self.cdf, self.logcdf = variable.cdf, variable.logcdf
        self.sf, self.logsf = variable.ccdf, variable.logccdf

    def std(self) -> float:
        # Without a formula SciPy integrates, and gives a finite number even if there is none.
        return float(self._variable.standard_deviation()) if self._has_variance() else math.inf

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
