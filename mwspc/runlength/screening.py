"""Screening finds a quantile from many draws, while only a few of them go through the kernel.

A cheap surrogate predicts each draw's log p, and so on which side of the quantile it lies. Draws
near the boundary are all kept for the kernel, and the others only by chance. The kept ones,
weighted by one over that chance, correct the predicted count. So the share below any value is
unbiased, and a poor surrogate costs time but no accuracy.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from mwspc.common.types import Floats, Measured
from mwspc.kernels import variants
from mwspc.kernels.probability import Kernel
from mwspc.kernels.variants import inner, solved
from mwspc.runlength import blocks
from mwspc.runlength.controls import basis_of
from mwspc.runlength.model import Model

SMOOTH_SHAPES = 4  # beside the model's own directions, which a shift makes less apt
BAND = 2  # deviations of the surrogate's error, within which every draw is kept
LEAST_KEPT = 1 / 64  # of draws far from the boundary: enough to show a surrogate that fails there
NEAREST = 0.15  # of the draws that were fitted, which measure the error at the boundary
RIDGE = 1e-6
ENDLESS = 1e50  # as a boundary, or as a band
FADING = 0.75  # the quantile of the distances from the boundary at which a draw's weight is halved

REACH = 2  # standard errors of the rank, at which the quantile's own error is read off


@dataclass(frozen=True)
class Surrogate:
    """A polynomial in the factors 1, z_1, ..., z_8 and z_2 / sqrt(1 + z_2^2); see screening.pxi.

    The last lets it bend like log cosh of the reference's location, as a two-sided p does.
    """

    basis: Floats
    terms: NDArray[np.intp]  # three factors each
    slopes: Floats
    low: float = -ENDLESS  # "inside" is between these, in log p
    high: float = ENDLESS
    band: float = ENDLESS**2
    floor: float = LEAST_KEPT

    @classmethod
    def keeping_all(cls, model: Model, depth: int) -> "Surrogate":
        position = np.pi * (np.arange(model.m + 1) + 0.5) / (model.m + 1)
        waves = [np.cos(k * position) for k in range(1, SMOOTH_SHAPES + 1)]
        basis = basis_of([*model.directions(depth), *waves])[1:]
        terms = _terms(len(basis))
        return cls(basis, terms, np.zeros(len(terms)))

    def fitted(
        self, factors: Floats, log_p: Floats, low: float, high: float, uncertainty: float
    ) -> "Surrogate":
        """To draws whose p is known, for boundaries that are uncertain by `uncertainty`."""
        distances = np.minimum(np.abs(log_p - low), np.abs(log_p - high))
        scale = float(np.quantile(distances, FADING))
        if not (scale > 0 and math.isfinite(uncertainty)):
            return self
        roots = 1 / np.hypot(1, distances / scale)
        rows = np.ascontiguousarray(factors.T)[self.terms].prod(axis=1)
        weighted = rows * roots
        sizes = np.sqrt((weighted * weighted).sum(axis=1, keepdims=True)) + 1e-100
        weighted /= sizes
        gram = inner(weighted, weighted) + RIDGE * np.eye(len(rows))
        centre = low if low > -ENDLESS else high
        slopes = solved(gram, inner(weighted, ((log_p - centre) * roots)[None])) / sizes
        slopes[0] += centre

        nearest = distances <= np.quantile(distances, NEAREST)
        misses = ((rows * slopes).sum(axis=0) - log_p)[nearest]
        error = math.sqrt((misses * misses).mean())
        band = BAND * math.hypot(error, uncertainty)
        return replace(self, slopes=slopes[:, 0].copy(), low=low, high=high, band=band)


@cache
def _terms(axes: int) -> NDArray[np.intp]:
    bend = axes + 1
    leading, minor = (0, 1, 2, bend), range(5, axes + 1)
    terms = {
        *combinations_with_replacement(leading, 3),
        *((0, *pair) for pair in combinations_with_replacement((0, 1, 2, 3, 4, bend), 2)),
        *((0, *sorted((axis, other))) for axis in minor for other in (0, 2, axis, bend)),
    }
    return np.array(sorted(terms), np.intp)


@dataclass(frozen=True)
class ScreenedDraws:
    """`count` draws. Each array has a row for each that was kept."""

    count: int
    predicted_inside: int  # of all the draws
    p: Floats  # a column for each depth
    weights: Floats
    inside: Floats  # as predicted: 1 or 0
    factors: Floats  # of the surrogate; perhaps only for the last rows

    @classmethod
    def joined(cls, parts: Iterable["ScreenedDraws"], with_factors: int) -> "ScreenedDraws":
        """Only the last so many keep their factors."""
        listed = list(parts)
        arrays = zip(*((s.p, s.weights, s.inside) for s in listed), strict=True)
        count, inside = sum(s.count for s in listed), sum(s.predicted_inside for s in listed)
        factors = np.concatenate([s.factors for s in listed])[-with_factors:]
        p, weights, flags = map(np.concatenate, arrays)
        return cls(count, inside, p, weights, flags, factors)

    def share_up_to(self, values: Floats, bound: float) -> Measured:
        """`values` has an entry for each kept draw, and is low for those inside."""
        errors = (values <= bound) - self.inside
        share = (self.predicted_inside + (self.weights * errors).sum()) / self.count
        share = min(max(share, 0), 1)  # noise can take it past either end
        return Measured(share, math.sqrt(self._variance(share, errors)) / self.count)

    def quantile(self, values: Floats, q: float) -> Measured:
        """An order statistic, with the error that an interval for its rank implies."""
        order = np.argsort(values)
        unseen = self.predicted_inside - (self.weights * self.inside).sum()
        ranks = unseen + np.cumsum(self.weights[order])

        def at(rank: float) -> float:
            return float(values[order[min(int(np.searchsorted(ranks, rank)), len(order) - 1)]])

        middle = at(q * self.count)
        reach = REACH * math.sqrt(self._variance(q, (values <= middle) - self.inside))
        low, high = at(q * self.count - reach), at(q * self.count + reach)
        return Measured(middle, (high - low) / (2 * REACH) if low < high else 0.0)

    def _variance(self, share: float, errors: Floats) -> float:
        """Of the corrected count: that of a plain sample, and what leaving draws out adds."""
        left_out = self.weights * (self.weights - 1) * errors * errors
        return float(self.count * share * (1 - share) + left_out.sum())


@dataclass(frozen=True)
class Screen:
    model: Model
    kernel: Kernel
    columns: int
    surrogate: Surrogate

    def __call__(self, block: blocks.Block) -> ScreenedDraws:
        axes, cells = self.surrogate.basis.shape
        # Memory that is never touched is free.
        rows, notes = np.empty((block.count, cells)), np.empty((block.count, axes + 4))
        kept, inside = variants.compiled.screen(
            self.surrogate, block.bits, block.count, rows, notes
        )
        p = self.kernel(self.model.spacings(rows[:kept])) if kept else np.empty((0, self.columns))
        notes = notes[:kept].copy()
        return ScreenedDraws(
            block.count, inside, np.minimum(p, 1), notes[:, 0], notes[:, 1], notes[:, 2:]
        )
