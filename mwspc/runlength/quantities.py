"""The functions of the signal probability p whose means describe the run length N."""

from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats


@dataclass(frozen=True)
class ConditionalARL:
    """E[N | reference] = 1/p."""

    power = 1

    def log(self, p: Floats) -> Floats:
        return -np.log(p)


@dataclass(frozen=True)
class SquaredDeviation:
    """(1/p - centre)^2."""

    centre: float
    power = 2

    def log(self, p: Floats) -> Floats:
        return 2 * np.log(np.abs(1 / p - self.centre) + 1e-16 * self.centre)


@dataclass(frozen=True)
class SignalWithin:
    """P(N <= subgroups | reference) = 1 - (1 - p)^subgroups."""

    subgroups: int
    power = 0

    def log(self, p: Floats) -> Floats:
        with np.errstate(divide="ignore"):  # p = 1 gives minus infinity, and then exactly 1
            return np.asarray(np.log(-np.expm1(self.subgroups * np.log1p(-p))))
