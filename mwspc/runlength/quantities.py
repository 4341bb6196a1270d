"""Several figures of the run length N are means, over references, of a function of one chance p.

The ARL is the mean of 1/p, the variance of the conditional ARL is that of (1/p - ARL)^2, and the
chance of an early signal is the mean of that chance given the reference. Each such function is a
`Quantity`, so one estimator serves for them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mwspc.common.types import Floats
from mwspc.kernels.probability import Kernel
from mwspc.runlength.model import SMALLEST_P, Model


class Quantity(Protocol):
    """A function of a chance p that the model's kernels give, to be averaged."""

    @property
    def power(self) -> int:
        """The function grows like the conditional ARL to this power."""

    @property
    def centre(self) -> float: ...

    @property
    def exponent(self) -> int:
        """The function is |1/p - centre|^exponent."""

    def kernel(self, model: Model, depths: Sequence[int]) -> Kernel:
        """What gives p."""


@dataclass(frozen=True)
class ConditionalARL:
    """E[N | reference] = 1/p."""

    centre: float = 0.0
    power = exponent = 1

    def kernel(self, model: Model, depths: Sequence[int]) -> Kernel:
        return model.kernel(depths)


@dataclass(frozen=True)
class SquaredDeviation(ConditionalARL):
    """(1/p - centre)^2."""

    power = exponent = 2


@dataclass(frozen=True)
class SignalWithin:
    """P(N <= subgroups | reference)."""

    subgroups: int
    power, centre, exponent = 0, 0.0, -1

    def kernel(self, model: Model, depths: Sequence[int]) -> Kernel:
        return model.signal_within(depths, self.subgroups)


class LogIntegrand:
    """A quantity's logarithm for references on the uniform scale: a row each, a column a depth."""

    def __init__(self, model: Model, depths: Sequence[int], quantity: Quantity) -> None:
        self.model, self.depths, self.quantity = model, depths, quantity
        self.kernel = quantity.kernel(model, depths)

    def __call__(self, uniform: Floats) -> Floats:
        p = self.kernel(self.model.spacings(uniform))
        centre = self.quantity.centre
        distances = np.abs(1 / np.clip(p, SMALLEST_P, 1) - centre) + 1e-16 * centre
        return np.asarray(self.quantity.exponent * np.log(distances))
