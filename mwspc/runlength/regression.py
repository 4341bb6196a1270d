"""Means and standard errors from running sums, by cross-fitted regression on the controls."""

import numpy as np

from mwspc.arrays import Floats
from mwspc.kernels.variants import inner

FOLDS = 4
DRAWS_PER_CONTROL = 10
RIDGE = 1.5  # in draws
UNPENALISED = 2  # the intercept and the weight, which every draw informs


def cross_products(table: Floats) -> Floats:
    """All that needs keeping from a block. The table's rows are 1, the controls and the values."""
    return np.array([inner(fold, fold) for fold in np.hsplit(table, FOLDS)])


def estimate(sums: Floats, columns: int) -> tuple[Floats, Floats]:
    """The mean of each column of values, and its standard error.

    Each fold is corrected with coefficients fitted on the others. So the mean is unbiased, and
    the residuals are not flattered by the fit.
    """
    draws = sums[:, 0, 0].sum()
    used = min(sums.shape[1] - columns, 1 + int(draws) // DRAWS_PER_CONTROL)
    others = sums.sum(axis=0) - sums
    scale = np.sqrt(np.einsum("kii->ki", others)[:, :used, None]) + 1e-150
    gram = others[:, :used, :used] / scale / scale.transpose(0, 2, 1)
    # The ridge keeps out combinations that only rare draws would show to be harmful.
    gram += np.diag(np.where(np.arange(used) < UNPENALISED, 1e-14, RIDGE / draws))
    slopes = np.linalg.solve(gram, others[:, :used, -columns:] / scale) / scale
    slopes[:, 0] = 0  # the intercept is what we are after

    totals = sums[:, 0, -columns:] - np.einsum("ki,kic->kc", sums[:, 0, :used], slopes)
    fitted = np.einsum("kij,kjc->kic", sums[:, :used, :used], slopes)
    squares = np.einsum("kcc->c", sums[:, -columns:, -columns:])
    squares = squares + np.einsum("kic,kic->c", fitted - 2 * sums[:, :used, -columns:], slopes)
    mean = totals.sum(axis=0) / draws
    # Differences of sums resolve a variance no finer than this.
    variance = np.maximum(squares / draws - mean * mean, 1e-13 * mean * mean)
    # The folds share their fitting noise, which adds to the variance in this proportion.
    return mean, np.sqrt(variance / (draws - 1) * (1 + 2 * used / draws))
