"""A curve holds estimates of one quantity, such as the ARL, at several depths.

Those depths are its nodes. The estimator can serve them all from the same draws, which keeps the
curve smooth enough to interpolate. A search needs precision only near its answer, so it gives the
estimator a `NodeSelector`, which says what nodes must meet the tolerance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.common.numerics import interpolate
from mwspc.common.settings import Settings
from mwspc.common.types import Floats, Integers, Measured
from mwspc.errors import warn
from mwspc.messages import Message, warning

AS_ALLOWED = 1.001  # times the error allowed, which forgives rounding


@dataclass(frozen=True)
class Curve:
    """Estimates at rising depths, each with its standard error."""

    depths: Integers
    values: Floats
    errors: Floats  # standard errors
    draws: int = 0

    @classmethod
    def known(cls, depths: Sequence[int], values: Sequence[float] | Floats) -> "Curve":
        """Values that have no sampling error."""
        return cls(np.array(depths), np.array(values, float), np.zeros(len(depths)))

    def reciprocal(self) -> "Curve":
        values = 1 / np.maximum(self.values, 1e-150)
        return Curve(self.depths, values, self.errors * values * values, self.draws)

    def at(self, depth: int) -> Measured:
        """The value at a depth in the curve's range. Between nodes, its logarithm is smooth."""
        after = int(np.searchsorted(self.depths, depth))
        if self.depths[after] == depth:
            return Measured(self.values[after], self.errors[after])
        if not np.isfinite(self.values).all():
            return Measured(math.inf)
        log_value, error = self.smooth(depth)
        noise = np.interp(depth, self.depths, self.errors / self.values)
        return Measured(math.exp(log_value), math.exp(log_value) * math.hypot(noise, error))

    def smooth(self, depth: float) -> tuple[float, float]:
        """The interpolated logarithm, and a generous estimate of the error in it."""
        logs = np.log(np.maximum(self.values, 1e-300))
        return interpolate(self.depths.tolist(), logs.tolist(), depth)

    def shortfall(self, settings: Settings, nodes: list[int]) -> float:
        """The largest ratio of these nodes' standard errors to the one allowed."""
        ratios = [
            self.errors[i] / max(settings.allowed_error(self.values[i]), 1e-300) for i in nodes
        ]
        return float(max(ratios, default=0))


# Picks the nodes, by index, to which the stopping rule applies. The others may stay rough.
NodeSelector = Callable[[Curve], list[int]]


def every_node(curve: Curve) -> list[int]:
    return list(range(len(curve.depths)))


def imprecision(name: str, value: float, error: float, settings: Settings) -> Message | None:
    """What to tell the user if an estimate stopped short of the tolerance."""
    allowed = settings.allowed_error(value)
    if not error > allowed * AS_ALLOWED:
        return None
    return warning(
        "imprecise",
        "The {name} is {value:.6g} with a standard error of {error:.2g} ({share:.2g} of it), not"
        " the {allowed:.2g} asked for: the computation reached its work cap or the limits of"
        " floating point.",
        "Raise {option.max_draws}, or ask for less with {option.rtol}.",
        name=name,
        value=float(value),
        error=error,
        share=error / value,
        allowed=allowed,
    )


def warn_if_imprecise(name: str, value: float, error: float, settings: Settings) -> None:
    if message := imprecision(name, value, error, settings):
        warn(message)
