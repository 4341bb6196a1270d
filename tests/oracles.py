"""Slow, plain computations that share no code with the package."""

import itertools
import math
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np


def enumerated(chances, n, lcl, ucl):
    """P(M < lcl or M > ucl) over every subgroup, in rational arithmetic."""
    total = Fraction(0)
    for cells in itertools.product(range(len(chances)), repeat=n):
        if (lcl is not None and sum(cells) < lcl) or (ucl is not None and sum(cells) > ucl):
            total += math.prod(chances[cell] for cell in cells)
    return total


def convolved(chances, n, lcl, ucl):
    """The same by n convolutions. Every term is positive, so tiny tails keep their digits."""
    pmf = _power(tuple(chances), n)
    return (0 if lcl is None else pmf[:lcl].sum()) + (0 if ucl is None else pmf[ucl + 1 :].sum())


@lru_cache(2000)
def _power(chances, n):
    return reduce(np.convolve, [np.array(chances)] * n)


def null_tail(m, n, depth):
    """P(M <= depth) over all orderings, from the Gaussian binomial in exact integers."""
    counts = [1] + [0] * depth
    for i in range(1, n + 1):
        for j in range(depth, m + i - 1, -1):
            counts[j] -= counts[j - m - i]
        for j in range(i, depth + 1):
            counts[j] += counts[j - i]
    return Fraction(sum(counts), math.comb(m + n, n))


def limits_for(m, n, sides, depth):
    lcl = None if sides == "upper" else depth + 1
    return lcl, None if sides == "lower" else m * n - depth - 1


def agree(value, error, expected, expected_error=0.0):
    """Within four combined standard errors."""
    return abs(value - expected) <= 4 * math.hypot(error, expected_error)
