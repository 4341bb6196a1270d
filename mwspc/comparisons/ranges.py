"""The distribution of a subgroup's range, and how its extremes coincide with the mean's."""

from typing import Any

import numpy as np
from scipy import interpolate, special

from mwspc.common.types import Floats

LOGITS = np.linspace(-16, 16, 257)  # tail chances are tabulated at these
MINIMA = np.linspace(-30, 30, 1201)  # the logits of the least value's rank, for the trapezoid rule
ENDS = np.linspace(-0.001, -22, 600)  # the ranges tabulated leave tails with these logits


class Range:
    """Of n values from a distribution."""

    def __init__(self, distribution: Any, n: int) -> None:
        below, above = special.expit(MINIMA), special.expit(-MINIMA)
        least = np.where(MINIMA < 0, distribution.ppf(below), distribution.isf(above))
        tails = special.expit(ENDS)
        self._ranges = np.append(0, distribution.isf(tails) - distribution.ppf(tails))
        # Given the least value, each of the others lies too far above it with this chance.
        far = np.minimum(distribution.sf(least + self._ranges[:, None]) / above, 1 - 1e-16)
        weights = below * above**n
        chances = (-np.expm1((n - 1) * np.log1p(-far)) * weights).sum(axis=1) / weights.sum()
        self._logs = np.log(np.maximum(chances, 1e-300))

    def sf(self, ranges: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(ranges, self._ranges, self._logs)))


class JointTail:
    """The chance that a subgroup lies in two tails at once, from each tail's own chance.

    It is counted in simulated subgroups, given as the chance beyond each one in either tail.
    """

    def __init__(self, first: Floats, second: Floats) -> None:
        edges = np.append(-1, special.expit(LOGITS))
        counts = np.histogram2d(first, second, [edges, edges])[0]
        table = counts.cumsum(axis=0).cumsum(axis=1) / len(first)
        self._table = interpolate.RegularGridInterpolator((LOGITS, LOGITS), table)

    def __call__(self, first: Floats, second: Floats) -> Floats:
        places = np.clip(special.logit(np.column_stack([first, second])), LOGITS[0], LOGITS[-1])
        least, most = np.maximum(first + second - 1, 0), np.minimum(first, second)
        return np.asarray(np.clip(self._table(places), least, most))
