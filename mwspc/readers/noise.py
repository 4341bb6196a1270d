"""Arithmetic leaves noise in the last digits, as in 915.1 - 859.7 = 55.39999999999998.

To a rank test, such a value no longer ties with 55.4.
"""

import numpy as np

from mwspc.common.types import Booleans, Floats

MOST_DECIMALS = 12
OF_A_STEP = 1e-6  # how far a value may lie from a round one, in units of its last decimal
OF_THE_SPREAD = 1e-10  # how far apart two values may lie, where none are round
LOOKED_AT = 2000  # values from each end, which show quickly that there is nothing to do


def removed(values: Floats) -> Floats:
    """The values as they were meant. Those of a gauge with many digits are left alone."""
    if len(values) < 2:
        return values
    sample = (
        values if len(values) <= 2 * LOOKED_AT else np.r_[values[:LOOKED_AT], values[-LOOKED_AT:]]
    )
    with np.errstate(all="ignore"):
        for decimals in range(MOST_DECIMALS + 1):
            if _are_round(sample, decimals) and _are_round(values, decimals):
                return values.round(decimals)
        # Quotients are never round, but equal ones still differ only by noise.
        spread = float(np.subtract(*np.quantile(sample, [0.75, 0.25])))
        if not _near_ties(np.unique(sample), spread).any():
            return values
        distinct, codes = np.unique(values, return_inverse=True)
        starts = np.append(True, ~_near_ties(distinct, spread))
    merged: Floats = distinct[starts][np.cumsum(starts) - 1][codes]
    return merged


def _are_round(values: Floats, decimals: int) -> bool:
    allowed = OF_A_STEP * min(10.0**-decimals, np.ptp(values))
    return bool((np.abs(values - values.round(decimals)) <= allowed).all())


def _near_ties(distinct: Floats, spread: float) -> Booleans:
    """For each gap between ordered values. Tiny values stay apart, however wide the spread."""
    allowed = np.minimum(OF_THE_SPREAD * spread, OF_A_STEP * np.abs(distinct[1:]))
    return np.asarray(np.diff(distinct) <= allowed)
