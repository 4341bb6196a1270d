"""How heavy the tail of the conditional ARL is, and which reference samples make it so.

P(1/p > x) falls like x^-alpha, so the k-th moment exists only if alpha > k. Shrinking spacing t
by the factor eps^w[t] has probability eps^sum(w), and takes p down to eps if every way to signal
collects a total w of 1. Alpha is the least such sum(w), and the best w is a ramp:
w[t] = min(1, (T - t) / (n T - s)) for the first T spacings, where s is the depth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats


@dataclass(frozen=True)
class Ramp:
    """The best way to starve one tail."""

    length: int  # T
    deficit: int  # n T - s

    @property
    def total(self) -> float:
        rising = min(self.length, self.deficit)
        return rising * (rising + 1) / (2 * self.deficit) + self.length - rising

    def weights(self, m: int) -> Floats:
        return np.clip((self.length - np.arange(m + 1)) / self.deficit, 0, 1)


def best_ramp(n: int, depth: int, room: int, stretch: float = 1) -> Ramp | None:
    """The ramp of least total among those of at most `room` spacings, if there is one.

    Any other `stretch` gives the ramp that is so many times the ideal length.
    """
    shortest = depth // n + 1
    if shortest > room:
        return None
    ideal = stretch * (depth + math.sqrt(depth * (depth + n))) / n
    lengths = [math.ceil(ideal), math.floor(ideal), shortest] if stretch == 1 else [round(ideal)]
    ramps = [Ramp(t, n * t - depth) for t in (min(max(t, shortest), room) for t in lengths)]
    return min(ramps, key=lambda ramp: ramp.total)


def ramp_total(n: int, depth: int, room: int) -> float:
    ramp = best_ramp(n, depth, room)
    return math.inf if ramp is None else ramp.total


def least_total(
    m: int, total: Callable[[int], float], shortest: int, lower: float | None, upper: float | None
) -> tuple[float, int]:
    """Alpha, and how many of the m reference values go to the lower tail to reach it.

    `total` is the sum(w) that starves one tail within so many spacings, at least `shortest`.
    `lower` and `upper` are None for a tail that does not signal. Otherwise they say how thin the
    new values' tail is beside the reference's: a share u of the one is u^power of the other.
    """

    def side(power: float | None, room: int) -> float:
        if power is None:
            return 0.0
        found = total(room)
        return math.inf if found == math.inf or power == 0 else found / power

    def both(split: int) -> tuple[float, int]:
        return side(lower, split) + side(upper, m - split), split

    if lower is None or upper is None:
        return both(0 if lower is None else m)
    low, high = shortest, m - shortest
    if lower == upper or low > high:
        return both(m // 2)
    while high - low > 2:  # the sum is convex in the split
        left, right = low + (high - low) // 3, high - (high - low) // 3
        low, high = (left + 1, high) if both(left)[0] > both(right)[0] else (low, right)
    return min(map(both, range(low, high + 1)))


def exists(moment: int, alpha: float) -> bool:
    # Alpha is a ratio of small integers here, so the margin only absorbs rounding.
    return alpha > moment + 1e-9
