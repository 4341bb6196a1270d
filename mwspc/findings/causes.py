"""Whether a signal came from a shift or from a wider spread.

A shift pushes values towards one end of the reference, which the spread panel sees too, and a wider
spread can push the location past a limit. So the panel that tripped says little, and the values
decide.
"""

import math

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import scored

LOOKBACK = 2  # times the subgroups that decide a verdict: a change may have begun that long ago


def evidence(
    reference: Floats, groups: Subgroups, among: Booleans, recent: int
) -> tuple[Booleans, Booleans]:
    """For each chosen subgroup: whether a wider spread explains it best; and if a shift is upward.

    The values' normal scores are standard normal in control. A shift and a stretch each get their
    likelihood ratio, summed over the subgroups at which they could have begun. The two are taken
    to be equally likely beforehand, so a shift up and a shift down each count half.
    """
    z = scored(reference, groups.values, normal_scores(len(reference)))
    windows = _Windows(groups, among)
    sums, squares = windows.running(z), windows.running(z * z)
    up, down, stretch = np.full((3, np.count_nonzero(among)), -np.inf)
    for length in range(1, (LOOKBACK * recent if recent > 1 else 1) + 1):
        count = windows.total(windows.counts, length)
        mean = windows.total(sums, length) / count
        power = np.maximum(windows.total(squares, length) / count, 1)
        up = np.logaddexp(up, count * np.maximum(mean, 0) ** 2 / 2)
        down = np.logaddexp(down, count * np.minimum(mean, 0) ** 2 / 2)
        stretch = np.logaddexp(stretch, count * (power - 1 - np.log(power)) / 2)
    wider, upward = np.zeros((2, len(groups)), bool)
    wider[among], upward[among] = stretch > np.logaddexp(up, down) - math.log(2), up > down
    return wider, upward


class _Windows:
    """Totals over the last few subgroups that have values, up to each chosen one."""

    def __init__(self, groups: Subgroups, among: Booleans) -> None:
        self._groups, self._filled = groups, groups.sizes > 0
        self._ends: Integers = np.cumsum(self._filled.astype(int))[among]
        self.counts = np.append(0.0, np.cumsum(groups.sizes[self._filled]))

    def running(self, per_value: Floats) -> Floats:
        return np.append(0.0, np.cumsum(self._groups.sums(per_value)[self._filled]))

    def total(self, running: Floats, length: int) -> Floats:
        return np.asarray(running[self._ends] - running[np.maximum(self._ends - length, 0)])
