"""A few references make signals very rare, and the tail index alpha says how much they matter.

P(1/p > x) falls like x^-alpha, so the k-th moment of the conditional ARL exists only if alpha > k.
Shrinking spacing t by the factor eps^w[t] has probability eps^sum(w), and takes p down to eps if
every way to signal collects a total w of 1. That is called starving the tail, and alpha is the
least sum(w) that does it. For the plain chart the best w is a ramp:
w[t] = min(1, (T - t) / (n T - s)) for the first T spacings, where s is the depth. Other charts have
no such formula, and a `Packing` bounds their alpha.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mwspc.core.types import Floats

REACHABLE = 1.15  # with a lower alpha, references too rare to compute hold part of the mean
LEAST_ALPHA, GREATEST_ALPHA = 1e-3, 1e8  # beyond these it counts as 0, or as that large
ROUNDS, TRIALS = 3, 24  # which find alpha to 0.2%
# Times REACHABLE, for the widest limits of a search, so that rounding cannot refuse them.
WITH_ROOM = 1.01
LEAST_RAMP_ALPHA = 0.1  # a ramp for a smaller one would be too flat to tilt along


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


def moment_exists(moment: int, alpha: float) -> bool:
    # Alpha is a ratio of small integers here, so the margin only absorbs rounding.
    return alpha > moment + 1e-9


@dataclass(frozen=True)
class Packing:
    """Bounds on alpha for one tail of a chart, from ways to signal that share no cell.

    Each such way must collect a total w of 1 from cells of its own, so alpha is at least their
    number. To make alpha of them, the most extreme cells are dealt to the values that weigh most in
    the statistic, alpha cells to each value. If every way so made does signal, the true alpha is at
    least that. If not even their average does, it is less. The least extreme cell is not starved,
    and holds all the other values.
    """

    counts: Floats  # of the cells at each level or beyond it, from the most extreme level
    drops: Floats  # from each level to the next, and from the last to the unstarved cell
    n: int
    smoothing: float  # 1 for none

    def reach(self, alpha: Floats, surely: bool) -> Floats:
        """How far the statistic gets beyond the unstarved cell: by every way, or on average."""
        values = self.counts / alpha[:, None]
        subgroups, rest = np.divmod(np.floor(values) if surely else values, self.n)
        left = (1 - self.smoothing) ** subgroups * (1 - self.smoothing * rest / self.n)
        return np.asarray(((1 - left) * self.drops).sum(axis=1))

    def alpha(self, needed: float, surely: bool) -> float:
        """A lower bound if `surely`, and else an upper one, for a limit `needed` away."""
        if needed < 0:
            return np.inf
        low, high = LEAST_ALPHA, GREATEST_ALPHA
        for _ in range(ROUNDS):
            trials = low * (high / low) ** (np.arange(TRIALS + 1) / TRIALS)
            signalling = int(np.count_nonzero(self.reach(trials, surely) > needed))
            if signalling == 0:
                return 0.0
            low, high = trials[signalling - 1], trials[min(signalling, TRIALS)]
        return float(low if surely else high)

    def ramp(self, alpha: float) -> Floats:
        """The weights w at each level: what a value there adds."""
        subgroups = np.ceil(self.counts / alpha / self.n) - 1
        worth = (1 - self.smoothing) ** subgroups * self.drops
        return np.cumsum(worth[::-1])[::-1]


def moment_from_bounds(power: int, least: float, most: float) -> bool | None:
    """From bounds on alpha. None if they do not settle it, or if it is out of reach."""
    if least > power * REACHABLE:
        return True
    return None if moment_exists(power, most) else False
