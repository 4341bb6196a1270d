"""These are the models of the spread panel alone, without smoothing and with it.

The panel adds up the points of a subgroup's values (kernels/scores.py), and has only an upper
limit. Pooling the cells that score alike makes that a sum of n values from 0 to the top score, so
the location's kernels serve here too. A depth counts down from the highest total.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from mwspc.core import arguments
from mwspc.core.depth import depth_of_limits, ucl_at
from mwspc.core.types import Booleans, Floats
from mwspc.engine.kernels.exact import Exact
from mwspc.engine.kernels.probability import Kernel
from mwspc.engine.kernels.scores import PooledKernel, Scores, scores_for
from mwspc.engine.kernels.smoothed import SmoothedKernel, ValueShape, values_in_z
from mwspc.engine.runlength import tail_index
from mwspc.engine.runlength.model import (
    FEW_LOCAL_TILTS,
    FIXED_WORK,
    KERNEL_TOLERANCE,
    MANY_LOCAL_TILTS,
    SMALLEST_P,
    WORK_FOR_A_VALUE,
    Model,
    remembered,
)
from mwspc.engine.runlength.smoothed import LEAST_M, ChainModel, chance_of_hitting
from mwspc.engine.runlength.tail_index import Packing

PROBED_LEVELS = 16  # at which the influence of a score is measured
NUDGE = 1e-4  # a chance, for a whole subgroup: small enough that log p responds linearly
FINEST_STEPS = 10**9  # in a point, for limits that a caller gives
# Scores are never negative, so their mean falls short no more often than that of values in a
# range of twice their root mean square would (Maurer's inequality, beside Hoeffding's).
RANGE_IN_RMS = 2
POOLING_WORK = 1 / 4  # for each spacing, in the units of Model.work; by timing


@dataclass(frozen=True)
class SpreadModel(Model):
    """The spread panel without smoothing. It signals when a subgroup's points pass the limit."""

    smoothing = 1.0  # that is, none
    # The residuals are skewed even on a light tail, which would flatter the standard error.
    least_local_tilts: ClassVar[int] = FEW_LOCAL_TILTS
    most_local_tilts: ClassVar[int] = MANY_LOCAL_TILTS

    @property
    def scores(self) -> Scores:
        return scores_for(self.m)

    # Limits.

    @property
    def greatest_depth(self) -> int:
        return self.n * self.scores.top - 1

    @property
    def deviation(self) -> float:
        return math.sqrt(self.n * self.scores.moment(2))

    @property
    def centre(self) -> float:
        return self.greatest_depth + 1 - self.n * self.scores.mean

    def limits_at(self, depth: int) -> tuple[None, float]:
        return None, ucl_at(self.n * self.scores.top, depth)

    def depth_at(self, lcl: float | None, ucl: float | None) -> int:
        return max(depth_of_limits(self.n * self.scores.top, None, ucl), -1)

    def at_limits(self, lcl: object, ucl: object) -> tuple[Self, int]:
        return self, self.depth_at(None, arguments.points_in_all(ucl))

    def _mean_that_signals(self, depth: int) -> float:
        """The least, in points for each value; less a little, as a packing must pass it."""
        return (self.limits_at(depth)[1] + 1 - 1e-6) / self.n

    # The run length, given the reference.

    def kernel(self, depths: Sequence[int]) -> Kernel:
        return PooledKernel(self.scores, self.on_scores(depths))

    def on_scores(self, depths: Sequence[int]) -> Kernel:
        """The kernel, for rows of the chances of 0 to `top` points."""
        return Exact(self.scores.top, self.n, "upper", depths, KERNEL_TOLERANCE)

    def work(self, depths: Sequence[int]) -> float:
        return POOLING_WORK * self.m + self.scores.top + WORK_FOR_A_VALUE * self.n + FIXED_WORK

    def beta_shapes(self, depth: int) -> tuple[int, int] | None:
        if self.n > 1 or self.shift is not None:
            return None
        signalling = 2 * int(self.scores.beyond[int(self.limits_at(depth)[1])])
        return signalling, self.m + 1 - signalling

    # How the conditional ARL varies with the reference.

    @remembered
    def influence(self, depth: int) -> Floats:
        """How much each spacing raises log p at an even reference in control, from 0 to 1."""
        scores = self.scores
        ranks = np.geomspace(1, len(scores.levels), PROBED_LEVELS).round().astype(int)
        probed = scores.levels[np.unique(ranks) - 1][::-1]
        rows = np.tile(scores.chances * (1 - NUDGE / self.n), (len(probed), 1))
        rows[np.arange(len(probed)), probed] += NUDGE / self.n
        logs = np.log(np.maximum(self.on_scores([depth])(rows)[:, 0], SMALLEST_P))
        if not logs[-1] > logs[0]:  # a signal is certain, or lost in rounding
            logs = probed.astype(float)
        rising = (logs - logs[0]) / (logs[-1] - logs[0])
        return np.asarray(np.interp(scores.of_placements, probed, rising))

    def directions(self, depth: int) -> list[Floats]:
        influence, score = self.influence(depth), self.scores.of_placements / self.scores.top
        return [influence, influence * score, score, influence * score**2]

    def alpha(self, depth: int) -> float:
        return self._alpha(depth, surely=True)

    def alpha_at_most(self, depth: int) -> float:
        # One value signals in only one way, so there the packing is the best.
        return self._alpha(depth, surely=self.geometric and self.n == 1)

    def has_moment(self, power: int, depth: int) -> bool | None:
        return tail_index.moment_from_bounds(power, self.alpha(depth), self.alpha_at_most(depth))

    def can_signal(self, depth: int) -> Booleans:
        return np.ones(self.m + 1, bool)

    def ramps(self, depth: int, stretch: float = 1) -> list[Floats]:
        levels, placed = self.scores.levels, self.scores.of_placements
        even, needed = self._packing, self._mean_that_signals(depth) - levels[-1]
        if needed < 0:
            return []  # every subgroup signals, so no cell can be spared
        alpha = max(even.alpha(needed, surely=False), tail_index.LEAST_RAMP_ALPHA)
        by_level = np.append(even.ramp(alpha / stretch), 0) if self.geometric else None
        if by_level is None or not by_level.any():
            by_level = np.append(even.ramp(alpha), 0) ** (1 / stretch**2)
        if not by_level.any():
            return [self.influence(depth)]
        ramp = np.interp(placed, levels[::-1], by_level[::-1] / by_level[0])
        return [ramp, self.influence(depth)] if stretch == 1 else [ramp]

    @cached_property
    def _packing(self) -> Packing:
        """In control, where the two ends are alike."""
        levels = self.scores.levels
        counts, drops = 2 * self.scores.beyond[levels[1:]], -np.diff(levels)
        return Packing(counts.astype(float), drops.astype(float), self.n, self.smoothing)

    @remembered
    def _alpha(self, depth: int, surely: bool) -> float:
        if depth < 0:
            return 0.0
        powers = self.shift.tail_powers if self.shift else (1.0, 1.0)
        # A thinner tail is cheaper to starve, and a fatter one dearer.
        ends = sum(1 / power if power else math.inf for power in powers)
        needed = self._mean_that_signals(depth) - self.scores.levels[-1]
        if needed < 0 or ends == math.inf:
            return math.inf
        return ends / 2 * self._packing.alpha(needed, surely)

    def _size_with_moment(self, power: int, depth: int) -> int | None:
        return None  # the scores change with m, and the limit would have to


@dataclass(frozen=True)
class SmoothedSpreadModel(ChainModel, SpreadModel):
    """The spread panel with smoothing. Its limit is in points for each value, on a fine grid."""

    steps: int = 10**4  # a depth counts these in a point

    @property
    def greatest_depth(self) -> int:
        return math.floor(self.centre) - 2

    @property
    def deviation(self) -> float:
        return math.sqrt(self.scores.moment(2) / values_in_z(self.n, self.smoothing)) * self.steps

    @property
    def centre(self) -> float:
        return (self.scores.top - self.scores.mean) * self.steps

    def limits_at(self, depth: int) -> tuple[None, float]:
        return None, ucl_at(self.scores.top * self.steps, depth) / self.steps

    def depth_at(self, lcl: float | None, ucl: float | None) -> int:
        return max(depth_of_limits(self.scores.top * self.steps, None, ucl, self.steps), -1)

    def at_limits(self, lcl: object, ucl: object) -> tuple[Self, int]:
        scores, model = self.scores, replace(self, steps=FINEST_STEPS)
        limit = arguments.points_for_each_value(ucl, scores.mean)
        even = scores.pooled(self.even_chances())[0]
        start, share = scores.mean / scores.top, limit / scores.top
        hit = chance_of_hitting(even, self.n, self.smoothing, [share], start)
        return replace(model, bias=hit / 2), model.depth_at(None, limit)

    def _mean_that_signals(self, depth: int) -> float:
        return self.limits_at(depth)[1]

    def chain(self, depths: Sequence[int]) -> SmoothedKernel:
        scores, variance = self.scores, self.scores.moment(2)
        extent = min(RANGE_IN_RMS * math.sqrt(variance + scores.mean**2), scores.top)
        shape = ValueShape(scores.top - scores.mean, math.sqrt(variance), extent)
        lcls = [(depth + 1) / self.steps / scores.top for depth in depths]
        return SmoothedKernel(
            scores.top, self.n, "upper", self.smoothing, lcls, self.resolution, shape=shape
        )

    def on_scores(self, depths: Sequence[int]) -> Kernel:
        return self.chain(depths)

    def signal_within(self, depths: Sequence[int], subgroups: int) -> Kernel:
        return PooledKernel(self.scores, super().signal_within(depths, subgroups))

    def shortest_run(self, depth: int) -> int:
        return self.steps_to_shrink((depth + 1) / self.centre)

    def least_depth(self) -> int | None:
        if self.m < LEAST_M:
            return None
        alpha = np.array([tail_index.WITH_ROOM * tail_index.REACHABLE])
        reach = self._packing.reach(alpha, surely=True)[0]
        depth = self.depth_at(None, self.scores.levels[-1] + reach) + 1
        return depth if depth <= self.greatest_depth else None
