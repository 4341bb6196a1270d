"""The false-alarm rate is a tail of the Mann-Whitney statistic's null distribution.

In control, every ordering of the m reference values and the n new ones is equally likely. So the
chance that one subgroup signals, averaged over all references, needs no simulation. It is given
here exactly, and by the series that the paper's "false-alarm" method uses.
"""

import math

import numpy as np

from mwspc.core.numerics import normal_tail
from mwspc.core.types import Floats

AFFORDABLE = 2 * 10**7  # complex logarithms
# The saddlepoint is sought among so many tilts, from this over mn to the largest.
TRIED_TILTS, LEAST_TILT, LARGEST_TILT = 400, 0.1, 3
POINTS_FOR_A_TERM = 8  # on the circle: a mild tilt then stops the far tail from wrapping round
LOG_ACCURACY = 36  # what wraps round is exp(-this) of the result, which is below rounding
TERMS_AT_ONCE, LEAST_CHUNK = 50_000, 256  # so that the arrays stay in the cache


def edgeworth_tail(m: int, n: int, depth: int) -> float:
    """P(M <= depth) by the series of Fix and Hodges, which can go negative far out."""

    def cumulant(order: int, bernoulli: float) -> float:
        sums = _power_sum(m + n, order) - _power_sum(m, order) - _power_sum(n, order)
        return bernoulli / order * sums

    variance = cumulant(2, 1 / 6)
    fourth, sixth = cumulant(4, -1 / 30) / variance**2, cumulant(6, 1 / 42) / variance**3
    x = (m * n / 2 - depth - 0.5) / math.sqrt(variance)
    hermite = [1, x]
    for k in range(1, 7):
        hermite.append(x * hermite[k] - k * hermite[k - 1])
    series = fourth / 24 * hermite[3] + sixth / 720 * hermite[5] + fourth**2 / 1152 * hermite[7]
    return normal_tail(x) + math.exp(-x * x / 2) / math.sqrt(2 * math.pi) * series


def _power_sum(top: int, order: int) -> int:
    """1^order + ... + top^order, for orders 2, 4 and 6."""
    u = top * (top + 1)
    factor, divisor = {2: (1, 6), 4: (3 * u - 1, 30), 6: (3 * u * u - 3 * u + 1, 42)}[order]
    return u * (2 * top + 1) * factor // divisor


def exact_tail(m: int, n: int, depth: int) -> float:
    """P(M <= depth), by Cauchy's integral of the Gaussian binomial through its saddlepoint.

    The usual recursion subtracts, and loses every digit at large sizes; this product does not.
    """
    if depth < 0:
        return 0.0
    if 2 * depth >= m * n:
        return 1 - exact_tail(m, n, m * n - depth - 1)
    m, n = max(m, n), min(m, n)
    low = np.arange(1.0, n + 1)

    def log_pgf(t: Floats) -> Floats:
        """log E exp(-t M)."""
        t = t[:, None]
        ratios = np.expm1(-t * (m + low)) / np.expm1(-t * low) * (low / (m + low))
        return np.asarray(np.log(ratios).sum(axis=1))

    tilts = np.geomspace(LEAST_TILT / (m * n), LARGEST_TILT, TRIED_TILTS)
    bounds = log_pgf(tilts) + tilts * depth
    points = POINTS_FOR_A_TERM * (depth + POINTS_FOR_A_TERM)
    tilt = max(tilts[bounds.argmin()], (LOG_ACCURACY - bounds.min()) / points)
    peak = log_pgf(np.array([tilt]))[0]

    total, chunk = 0.0, max(LEAST_CHUNK, TERMS_AT_ONCE // n)
    for start in range(0, points // 2, chunk):
        odd = 2 * np.arange(start, min(start + chunk, points // 2)) + 1
        t = tilt + 1j * np.pi * odd / points
        phase = 1j * np.pi * (odd * depth % (2 * points)) / points
        terms = np.exp(log_pgf(t) - peak + phase) / -np.expm1(-t)
        total += terms.real.sum()
        # At sizes too large to sum in full, the terms only fall from here on.
        if points * n > AFFORDABLE and np.abs(terms).max() < 1e-14 * total:
            break
    return float(2 * total / points * math.exp(peak + tilt * depth))
