"""Bounds on the tail index alpha (see tail_index.py) where it has no closed form.

Alpha is the value of a linear program. Its dual packs ways to signal into the cells, with each
cell used at most once in all. The best packing gives the most extreme cells to the values that
weigh most, alpha cells to each. If every way that it makes does signal, alpha is at least that.
If not even their average does, alpha is less.
"""

from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats
from mwspc.runlength import tail_index

REACHABLE = 1.15  # with a lower alpha, references too rare to compute hold part of the mean
LEAST_ALPHA, GREATEST_ALPHA = 1e-3, 1e8  # beyond these it counts as 0, or as that large
ROUNDS, TRIALS = 3, 24  # which find alpha to 0.2%
# Times REACHABLE, for the widest limits of a search, so that rounding cannot refuse them.
WITH_ROOM = 1.01
LEAST_RAMP_ALPHA = 0.1  # a ramp for a smaller one would be too flat to tilt along


@dataclass(frozen=True)
class Packing:
    """One tail of a chart. Its least extreme cell is not starved, and holds all other values."""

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
        """The weights w of tail_index.py at each level: what a value there adds."""
        subgroups = np.ceil(self.counts / alpha / self.n) - 1
        worth = (1 - self.smoothing) ** subgroups * self.drops
        return np.cumsum(worth[::-1])[::-1]


def has_moment(power: int, least: float, most: float) -> bool | None:
    """From bounds on alpha. None if they do not settle it, or if it is out of reach."""
    if least > power * REACHABLE:
        return True
    return None if tail_index.exists(power, most) else False
