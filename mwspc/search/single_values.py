"""Reference sizes for single values, whose chance of a false alarm has a beta distribution.

Their limits move in coarse steps, so the share of good references rises and falls as m grows.
Bisection would stop on any of those rises. The closed form is cheap enough to try every m.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mwspc.common.arguments import LARGEST_M
from mwspc.common.design import TOLERATED, prefers_wider
from mwspc.common.types import Booleans, Floats, Sides, tail_count

SIZES_AT_ONCE = 4096
TINY = 1e-300  # in place of a zero that would leave the formula undefined


def share_within(signalling: ArrayLike, others: ArrayLike, arl0: float, within: float) -> Floats:
    """Of references, whose ARL0 is that near `arl0` when so many of their spacings signal."""
    from scipy.special import betainc

    shapes = np.asarray(signalling), np.maximum(others, TINY)
    least_p = min(1, 1 / (arl0 * (1 + within)))
    most_p = min(1, 1 / (arl0 * max(1 - within, TINY)))
    return np.asarray(betainc(*shapes, most_p) - betainc(*shapes, least_p))


def promising_sizes(arl0: float, sides: Sides, within: float, share: float) -> Iterator[int]:
    """In rising order, each m whose nearest limits keep that share of references near `arl0`."""
    for first in range(1, LARGEST_M + 1, SIZES_AT_ONCE):
        m = np.arange(first, min(first + SIZES_AT_ONCE, LARGEST_M + 1), dtype=float)
        signalling, attainable = _nearest_limits(m, arl0, tail_count(sides))
        enough = share_within(signalling, m + 1 - signalling, arl0, within) >= share
        yield from map(int, m[attainable & enough])


def _nearest_limits(m: Floats, arl0: float, tails: int) -> tuple[Floats, Booleans]:
    """How many spacings signal at each m, and whether `solve` would accept those limits.

    When k of them signal, the ARL0 is m / (k - 1).
    """
    wide = tails * np.floor((m / arl0 + 1) / tails)
    narrow = wide + tails
    finite = wide > 1
    wide_arl0, narrow_arl0 = m / np.maximum(wide - 1, 1), m / (narrow - 1)
    wider_is_nearer = finite & prefers_wider(wide_arl0, narrow_arl0, arl0, "nearest")
    attainable = finite | (narrow_arl0 >= (1 - TOLERATED) * arl0)
    return np.where(wider_is_nearer, wide, narrow), attainable
