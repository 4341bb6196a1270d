"""The functions of the reference sample whose means describe the run length N."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mwspc.arrays import Floats
from mwspc.kernels.probability import Signal
from mwspc.runlength.model import SMALLEST_P, Model


class Quantity(Protocol):
    """A function of a chance p that the model's kernels give, to be averaged."""

    @property
    def power(self) -> int:
        """The function grows like the conditional ARL to this power."""

    def kernel(self, model: Model, depths: Sequence[int]) -> Signal:
        """What gives p."""

    def log(self, p: Floats) -> Floats:
        """The function's logarithm."""


@dataclass(frozen=True)
class ConditionalARL:
    """E[N | reference] = 1/p."""

    power = 1

    def kernel(self, model: Model, depths: Sequence[int]) -> Signal:
        return model.kernel(depths)

    def log(self, p: Floats) -> Floats:
        return -np.log(p)


@dataclass(frozen=True)
class SquaredDeviation(ConditionalARL):
    """(1/p - centre)^2."""

    centre: float
    power = 2

    def log(self, p: Floats) -> Floats:
        return 2 * np.log(np.abs(1 / p - self.centre) + 1e-16 * self.centre)


@dataclass(frozen=True)
class SignalWithin:
    """P(N <= subgroups | reference)."""

    subgroups: int
    power = 0

    def kernel(self, model: Model, depths: Sequence[int]) -> Signal:
        return model.signal_within(depths, self.subgroups)

    def log(self, p: Floats) -> Floats:
        return np.log(p)


class LogValues:
    """A quantity's logarithm for references on the uniform scale: a row each, a column a depth."""

    def __init__(self, model: Model, depths: Sequence[int], quantity: Quantity) -> None:
        self.model, self.depths, self.quantity = model, depths, quantity
        self._kernel = quantity.kernel(model, depths)

    def __call__(self, uniform: Floats) -> Floats:
        p = self._kernel(self.model.spacings(uniform))
        return self.quantity.log(np.clip(p, SMALLEST_P, 1))
