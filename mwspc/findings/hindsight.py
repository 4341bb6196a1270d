"""Where one state of the process gave way to another, as the values show it afterwards.

The detector's own dates come from ranks and from a few fixed sizes of change. Here each state is
given a normal distribution that fits its values, and the boundary is the one of greatest
likelihood. No value has more than a few votes, so a spike cannot move it far.
"""

from typing import NamedTuple

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Direction, Floats

TRIMMED = 0.1  # of the values at each end, for a level
MOST_VOTES = 4.0  # a value's log likelihood ratio
MOST_APART = 1e6  # deviations, beyond which a square could overflow
NARROWEST = 0.2  # of the steady deviation, so that a few equal values keep some spread


class Regime(NamedTuple):
    """One state of the process."""

    level: float
    deviation: float

    @classmethod
    def steady(cls, values: Floats) -> "Regime":
        level = _trimmed_mean(values)
        return cls(level, _deviation(values, level))

    def changed(self, direction: Direction, values: Floats) -> "Regime":
        """From the steady one, in that one respect."""
        if direction in ("up", "down"):
            return Regime(_trimmed_mean(values), self.deviation)
        return Regime(self.level, max(_deviation(values, self.level), NARROWEST * self.deviation))

    def log_density(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            z = np.clip((values - self.level) / self.deviation, -MOST_APART, MOST_APART)
        return np.asarray(-z * z / 2 - np.log(self.deviation))


def boundary(before: Regime, after: Regime, between: Subgroups, guess: int) -> int:
    """How many of these subgroups belong to the earlier state. A tie is left to the `guess`."""
    if not len(between):
        return 0
    ratios = before.log_density(between.values) - after.log_density(between.values)
    votes = between.sums(np.clip(ratios, -MOST_VOTES, MOST_VOTES))
    likelihoods = np.append(0, np.cumsum(votes))
    best = np.flatnonzero(likelihoods == likelihoods.max())
    return int(best[np.abs(best - guess).argmin()])


def _trimmed_mean(values: Floats) -> float:
    cut = round(TRIMMED * len(values))
    kept = np.sort(values)[cut : len(values) - cut]
    return float((kept / len(kept)).sum())


def _deviation(values: Floats, level: float) -> float:
    """From the mean distance, as for normal values."""
    return float((np.abs(values / 2 - level / 2) / len(values)).sum() * np.sqrt(2 * np.pi))
