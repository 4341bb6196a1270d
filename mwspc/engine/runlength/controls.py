"""Control variates take most of the noise out of the estimate of a mean.

A control is a function of the spacings a that imitates 1/p and has a known mean. Regressing 1/p on
the controls leaves only the residual to be averaged. 1/p depends mostly on a few projections
z_i = q_i . a, with z_0 = 1. Every control is the real or imaginary part of z_i z_j (r . a)^-(m+3),
where r = 1 + i f q_k / (m+1). That is close to z_i z_j exp(-i f z_k), a polynomial times a wave,
and its mean is exactly

    (sum(q_i / r) sum(q_j / r) + sum(q_i q_j / r^2)) / ((m+1) (m+2) prod(r)).
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from mwspc.core.types import Floats, Integers
from mwspc.engine.kernels import variants
from mwspc.engine.runlength.model import Model

AXES = 5  # z_0 to z_4
# On a two-sided chart z_1 and z_3 measure the reference's spread, and these its location.
LOCATION_AXES = (2, 4)
LOCATION_AXIS = LOCATION_AXES[0]

FOLDS = 4  # of the regression
# Both by trial over many seeds: these give the least error that is still stated honestly.
DRAWS_PER_CONTROL = 6
RIDGE = 0.3  # in draws
UNPENALISED = 2  # the intercept and the weight, which every draw informs
RESOLVED_VARIANCE = 1e-13  # relative: differences of sums resolve none that is finer


class Wave(NamedTuple):
    """The controls z_i z_j exp(-i f z_k), for one k and f. With f = 0 they are polynomials."""

    axis: int  # k
    frequency: float  # f
    products: tuple[tuple[int, int], ...]  # (i, j)


# A small sample fits only the first few controls, so the most useful come first. The frequencies
# and the order are by trial, for the least residual variance over a range of charts.
TWO_SIDED = (
    Wave(1, 0.0, ((0, 1), (2, 2), (1, 1), (0, 3), (2, 4), (4, 4))),
    Wave(2, 0.8, ((0, 0), (0, 2), (0, 1), (1, 2), (1, 1), (0, 4))),
    Wave(1, 0.7, ((0, 0), (2, 2))),
    Wave(2, 2.4, ((0, 0), (0, 1), (1, 1), (2, 2), (0, 4))),
    Wave(1, 0.0, ((1, 3), (3, 3))),
    Wave(2, 4.0, ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2))),
    Wave(1, 0.7, ((0, 1), (0, 3), (4, 4))),
    Wave(1, 1.4, ((0, 1), (2, 2))),
)
ONE_SIDED = (
    Wave(1, 0.0, ((0, 1), (1, 1), (0, 2), (1, 2), (2, 2), (0, 3), (1, 3))),
    Wave(1, 0.7, ((0, 0), (0, 1), (0, 2), (1, 2), (1, 1), (2, 2))),
    Wave(1, 1.4, ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2))),
    Wave(1, 0.7, ((0, 3),)),
    Wave(1, 0.0, ((2, 3), (3, 3), (0, 4))),
)
PEAK_FREQUENCY = 10  # times the sharpness: higher ones add nothing to the ARL's central peak
HIGHEST_FREQUENCY = 60  # no wave is added beyond it, which bounds the number of controls
PEAK_PRODUCTS = ((0, 0), (0, 1), (1, 1), (0, 4))
LEAST_STEP = 1.6  # from one frequency to the next, as in TWO_SIDED
BANDWIDTHS = 1.5  # or so many, if that is more: neighbouring waves then just overlap
DEPENDENT = 1e-7  # relative: what is left of a shape that earlier ones span


class Controls:
    """For each control, `terms` has i, j, and the row of its wave's real or imaginary part."""

    def __init__(self, model: Model, depth: int) -> None:
        self.basis = basis_of(model.directions(depth))  # q_0 .. q_4
        two_sided = model.sides == "two-sided"
        waves = TWO_SIDED + _short_waves(model) if two_sided else ONE_SIDED
        axes, frequencies, self.terms = _layout(waves, symmetric=two_sided and model.shift is None)
        self.wave_axes, self.wave_frequencies = axes, frequencies / (model.m + 1)
        self.means = np.empty(len(self.terms))
        variants.compiled.control_means(
            self.basis, axes, self.wave_frequencies, self.terms, self.means
        )


@lru_cache(maxsize=16)
def _layout(waves: tuple[Wave, ...], symmetric: bool) -> tuple[Integers, Floats, Integers]:
    """Each distinct wave's axis and frequency, and the terms. After the z_i, it has two rows."""
    distinct = list(dict.fromkeys((wave.axis, wave.frequency) for wave in waves))
    terms = []
    for axis, frequency, products in waves:
        real_row = AXES + 2 * distinct.index((axis, frequency))
        parts = (False, True) if frequency else (False,)
        for (i, j), imaginary in product(products, parts):
            # Mirroring the reference flips its location but not p, so odd terms cannot help.
            factors = (i, j, axis) if imaginary else (i, j)
            is_odd = sum(factor in LOCATION_AXES for factor in factors) % 2
            if not (symmetric and is_odd):
                row = real_row + 1 if imaginary else real_row
                terms.append((i, j, row))
    axes, frequencies = np.array(distinct).T
    return axes.astype(np.intp), frequencies, np.array(terms, np.intp)


def _short_waves(model: Model) -> tuple[Wave, ...]:
    """When Z varies less than the reference's location, the ARL has a narrow peak at the centre."""
    waves, frequency = [], max(wave.frequency for wave in TWO_SIDED)
    while frequency < min(PEAK_FREQUENCY * model.sharpness, HIGHEST_FREQUENCY):
        # A wave holds a band of frequencies, whose relative width is 1 / sqrt(m).
        frequency += max(LEAST_STEP, BANDWIDTHS * frequency / math.sqrt(model.m))
        waves.append(Wave(LOCATION_AXIS, frequency, PEAK_PRODUCTS))
    return tuple(waves)


def basis_of(shapes: list[Floats]) -> Floats:
    """The sum of the spacings, and then uncorrelated projections with mean 0 and variance 1."""
    cells = len(shapes[0])
    basis = np.array([np.ones(cells), *shapes])
    variants.compiled.orthonormalise(basis, DEPENDENT)  # a tiny m has fewer dimensions than axes
    basis *= math.sqrt(cells * (cells + 1))
    basis[0] = 1
    return basis


def cross_fitted_means(triangles: Floats, order: list[int], columns: int) -> tuple[Floats, Floats]:
    """The mean of each column of values, and its standard error.

    `triangles` has each fold's sums of products of the terms: 1, the controls and the values. A
    small sample fits only the first terms in `order`. Each fold is corrected with coefficients
    fitted on the others. So the mean is unbiased, and the residuals are not flattered by the fit.
    """
    draws = triangles[:, 0, 0].sum()
    used = min(len(order) - columns, 1 + int(draws) // DRAWS_PER_CONTROL)
    # The ridge keeps out combinations that only rare draws would show to be harmful.
    ridges = np.full(used, RIDGE / draws)
    ridges[:UNPENALISED] = 0
    totals, squares = np.zeros((2, columns))
    rows = np.array(order[:used] + order[-columns:], np.intp)
    variants.compiled.cross_fit(triangles, rows, ridges, totals, squares)
    mean = totals / draws
    variance = np.maximum(squares / draws - mean * mean, RESOLVED_VARIANCE * mean * mean)
    # The folds share their fitting noise, which adds to the variance in this proportion.
    return mean, np.sqrt(variance / (draws - 1) * (1 + 2 * used / draws))
