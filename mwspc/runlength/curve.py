"""Estimates of one quantity at several depths, and which of them need to be precise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats, Integers
from mwspc.errors import warn
from mwspc.measured import Measured
from mwspc.settings import Settings


@dataclass(frozen=True)
class Curve:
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
        value = math.exp(self._interpolate(depth, 4))
        noise = np.interp(depth, self.depths, self.errors / self.values)
        return Measured(value, value * math.hypot(noise, self.interpolation_error(depth)))

    def interpolation_error(self, depth: int) -> float:
        """A generous estimate, relative to the value: what the last node added."""
        if depth in self.depths:
            return 0.0
        return abs(self._interpolate(depth, 4) - self._interpolate(depth, 3)) + 1e-15

    def _interpolate(self, depth: int, count: int) -> float:
        """Lagrange's polynomial through the logarithms at the nearest nodes."""
        nearest = np.argsort(np.abs(self.depths - depth), kind="stable")[:count]
        nodes = self.depths[nearest].tolist()
        return math.fsum(
            math.log(max(value, 1e-300))
            * math.prod((depth - x) / (node - x) for x in nodes if x != node)
            for node, value in zip(nodes, self.values[nearest], strict=True)
        )

    def shortfall(self, settings: Settings, watched: list[int]) -> float:
        """The largest ratio of a watched standard error to the one allowed."""
        ratios = [
            self.errors[i] / max(settings.allowed_error(self.values[i]), 1e-300) for i in watched
        ]
        return float(max(ratios, default=0))


Watch = Callable[[Curve], list[int]]


def every_depth(curve: Curve) -> list[int]:
    return list(range(len(curve.depths)))


def imprecision(name: str, value: float, error: float, settings: Settings) -> str | None:
    """What to tell the user if an estimate stopped short of the tolerance."""
    allowed = settings.allowed_error(value)
    if not error > allowed * 1.001:
        return None
    return (
        f"The {name} is {value:.6g} with a standard error of {error:.2g} ({error / value:.2g} of"
        f" it), not the {allowed:.2g} asked for: the computation reached its work cap or the"
        " limits of floating point. Raise max_draws, or ask for less with rtol."
    )


def warn_if_imprecise(name: str, value: float, error: float, settings: Settings) -> None:
    if message := imprecision(name, value, error, settings):
        warn(message)
