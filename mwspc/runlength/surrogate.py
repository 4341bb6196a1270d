"""A surrogate model, which predicts log p cheaply from a few projections of the spacings.

It only decides which draws are worth the kernel. A poor one costs time, and no accuracy.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from mwspc.common.types import Floats
from mwspc.kernels.variants import inner, solved
from mwspc.runlength.controls import basis_of
from mwspc.runlength.model import Model

SMOOTH_SHAPES = 4  # beside the model's own directions, which a shift makes less apt
BAND = 2  # deviations of the surrogate's error, within which every draw is kept
LEAST_KEPT = 1 / 64  # of draws far from the boundary: enough to show a surrogate that fails there
NEAREST = 0.15  # of the draws that were fitted, which measure the error at the boundary
RIDGE = 1e-6
ENDLESS = 1e50  # as a boundary, or as a band
FADING = 0.75  # the quantile of the distances from the boundary at which a draw's weight is halved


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
