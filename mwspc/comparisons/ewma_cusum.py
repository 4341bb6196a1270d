"""The classical EWMA and CUSUM charts get their run lengths from Brook and Evans's Markov chain.

The range of the chart's statistic is cut into states, and the ARL is the mean number of steps to
leave them, which solves one linear system. The charts' parameters are taken as known. Throughout,
`cdf` is that of the subgroup's mean, in the standard deviations that the chart assumes.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, special

from mwspc.core.errors import UnattainableError
from mwspc.core.types import Floats, Sides

Cdf = Callable[[Floats], Floats]
RunLength = Callable[[Cdf, float, Sides], float]

SMOOTHING = 0.1  # the EWMA's lambda
ALLOWANCE = 0.5  # the CUSUM's k
STATES = 200
BRACKETS = ((2, 4), (4, 7), (0.01, 25))  # for a limit: the usual EWMA's, CUSUM's, and any
LONGEST = 1e9  # beyond this the chain has too few digits left, and gives infinity


def ewma(cdf: Cdf, width: float, sides: Sides, smoothing: float = SMOOTHING) -> float:
    """Limits at `width` asymptotic deviations. A one-sided EWMA is held at or above zero."""
    limit = width * math.sqrt(smoothing / (2 - smoothing))
    if sides == "two-sided":
        edges = np.linspace(-limit, limit, 2 * STATES + 2)
        states = (edges[1:] + edges[:-1]) / 2
        moves = np.diff(cdf((edges - (1 - smoothing) * states[:, None]) / smoothing))
        return _steps_to_leave(moves, STATES)
    return _reflected(
        _facing(cdf, sides), limit, lambda to, at: (to - (1 - smoothing) * at) / smoothing
    )


def cusum(cdf: Cdf, height: float, sides: Sides) -> float:
    """Two one-sided sums signal at the sum of their rates."""
    halves: list[Sides] = ["upper", "lower"] if sides == "two-sided" else [sides]
    rate = sum(
        1 / _reflected(_facing(cdf, half), height, lambda to, at: to - at + ALLOWANCE)
        for half in halves
    )
    return 1 / rate if rate else math.inf


def calibrated(run_length: RunLength, arl0: float, sides: Sides) -> float:
    """The limit that gives this ARL0 on normal data."""

    @cache
    def miss(limit: float) -> float:
        return math.log(min(run_length(special.ndtr, limit, sides), LONGEST) / arl0)

    for low, high in BRACKETS:
        if miss(low) < 0 < miss(high):
            return float(optimize.brentq(miss, low, high, xtol=1e-6))
    raise UnattainableError(f"No limit gives an ARL0 of {arl0:.4g}.")


def _facing(cdf: Cdf, side: Sides) -> Cdf:
    return cdf if side == "upper" else lambda x: 1 - cdf(-x)


def _reflected(cdf: Cdf, limit: float, needed: Callable[[Floats, Floats], Floats]) -> float:
    """`needed(to, at)` is the value that moves the statistic from one level to another."""
    step = limit / (STATES - 0.5)
    states = step * np.arange(STATES, dtype=float)
    return _steps_to_leave(np.diff(cdf(needed(states + step / 2, states[:, None])), prepend=0), 0)


def _steps_to_leave(moves: Floats, start: int) -> float:
    try:
        steps = float(np.linalg.solve(np.eye(len(moves)) - moves, np.ones(len(moves)))[start])
    except np.linalg.LinAlgError:
        return math.inf
    return steps if 0 < steps < LONGEST else math.inf
