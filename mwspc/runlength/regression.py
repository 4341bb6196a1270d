"""Means and standard errors from running sums, by cross-fitted regression on the controls."""

import numpy as np

from mwspc.common.types import Floats
from mwspc.kernels import variants

FOLDS = 4
# Both by trial over many seeds: these give the least error that is still stated honestly.
DRAWS_PER_CONTROL = 6
RIDGE = 0.3  # in draws
UNPENALISED = 2  # the intercept and the weight, which every draw informs
RESOLVED_VARIANCE = 1e-13  # relative: differences of sums resolve none that is finer


def estimate(triangles: Floats, order: list[int], columns: int) -> tuple[Floats, Floats]:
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
