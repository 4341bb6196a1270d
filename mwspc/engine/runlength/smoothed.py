"""A smoothed chart plots a moving average Z, so its run length comes from a Markov chain.

The location's limits are shares of the pairs, and a depth counts tiny steps of that share. When a
limit and the smoothing are round numbers, Z can land exactly on the limit. That is no signal, but
the chain would count half of it as one, so limits that a caller gives are checked for it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from mwspc.core import arguments
from mwspc.core.depth import depth_of_limits, limits_at
from mwspc.core.types import Floats
from mwspc.engine.kernels.probability import Kernel
from mwspc.engine.kernels.smoothed import WIDENING, SmoothedKernel, values_in_z
from mwspc.engine.runlength import tail_index
from mwspc.engine.runlength.model import FIXED_WORK, MANY_LOCAL_TILTS, Model, remembered
from mwspc.engine.runlength.tail_index import Packing

LEAST_M = 15  # to design for. With fewer values, the mean says little about any one reference
REFINEMENT = 1.6  # not 2, so that two resolutions share no grid, and no error
MULTIPLICATIONS_IN_A_UNIT = 420  # of Model.work, by timing
PLACEMENT_WORK = 1 / 10  # likewise
MOST_WORK = 250_000  # for one draw: about 15 ms
# The resolutions of the first rung, and of a figure that is not corrected.
FIRST, COARSE = 0.64, 0.8
# The same for single values, which are cheap and whose few placements need more.
FIRST_FOR_SINGLES, COARSE_FOR_SINGLES = 1.0, 1.6

FINEST_STEPS = 10**12  # for limits that a caller gives
FREQUENT_HIT = 0.01  # a chance. Below it, approaching from outside errs more than it mends
LEVELS = 100  # a longer ramp is taken in so many steps
# From outside, the coarsest grid widens the limit by at most this share of the way to the end.
MOST_WIDENING = 1 / 4
LEAST_RESOLUTION, MOST_RESOLUTION = 4, 40  # from outside: for accuracy, and for cost

RARE_PATH = 5e-5  # a path of Z with a smaller chance is not followed
ON_THE_LIMIT = 1e-7
MOST_TOTALS = 50_000
MOST_STEPS_FOLLOWED = 200


@dataclass(frozen=True)
class ChainModel(Model, ABC):
    """A model whose kernel solves a Markov chain on grids, as every smoothed chart's does.

    Finer grids are more accurate and cost more. `refined` gives the next finer model, so that
    ladder.py can choose one that is just fine enough.
    """

    smoothing: float = 0.2
    resolution: float = 0.0  # see kernels/smoothed.py; 0 for the first rung
    refinements: int | None = 0  # so far; None forbids them
    geometric: ClassVar[bool] = False
    whole_limits: ClassVar[bool] = False
    most_local_tilts: ClassVar[int] = MANY_LOCAL_TILTS

    def __post_init__(self) -> None:
        if not self.resolution:
            object.__setattr__(self, "resolution", FIRST_FOR_SINGLES if self.n == 1 else FIRST)

    @abstractmethod
    def chain(self, depths: Sequence[int]) -> SmoothedKernel:
        """The kernel that solves this chart's Markov chain."""

    def signal_within(self, depths: Sequence[int], subgroups: int) -> Kernel:
        return partial(self.chain(depths).signal_within, subgroups=subgroups)

    def refined(self, depths: Sequence[int]) -> Self | None:
        if self.refinements is None:
            return None
        resolution, count = self.resolution * REFINEMENT, self.refinements + 1
        finer = replace(self, resolution=resolution, refinements=count)
        # The first is always made, since without it the error would be unknown.
        return finer if count == 1 or finer.work(depths) <= self.m + MOST_WORK else None

    def coarse(self) -> Self:
        resolution = COARSE_FOR_SINGLES if self.n == 1 else COARSE
        return replace(self, resolution=resolution, refinements=None)

    def work(self, depths: Sequence[int]) -> float:
        chain = self.chain(depths).multiplications / MULTIPLICATIONS_IN_A_UNIT
        return PLACEMENT_WORK * self.m + FIXED_WORK / 2 + chain

    def steps_to_shrink(self, share: float) -> int:
        """The fewest subgroups after which the start's weight is down to this share."""
        steps = math.log(share) / math.log1p(-self.smoothing)
        return max(1, math.ceil(steps - 1e-9))  # rounding must not make it too late

    def beta_shapes(self, depth: int) -> None:
        return None


@dataclass(frozen=True)
class SmoothedModel(ChainModel):
    """The location chart with smoothing. It signals when the average share Z passes a limit."""

    steps: int = 10**6  # a depth counts these in a share of 1
    from_outside: bool = False  # see kernels/smoothed.py

    @property
    def greatest_depth(self) -> int:
        return self.steps // 2 - 2

    @property
    def deviation(self) -> float:
        pairs = super().deviation * math.sqrt(self.smoothing / (2 - self.smoothing))
        return pairs / (self.m * self.n) * self.steps

    @property
    def centre(self) -> float:
        return self.greatest_depth + 1

    def limits_at(self, depth: int) -> tuple[float | None, float | None]:
        lcl, ucl = limits_at(self.steps, self.sides, depth)
        return None if lcl is None else lcl / self.steps, None if ucl is None else ucl / self.steps

    def depth_at(self, lcl: float | None, ucl: float | None) -> int:
        return depth_of_limits(self.steps, lcl, ucl, self.steps)

    def at_limits(self, lcl: object, ucl: object) -> tuple[Self, int]:
        model = replace(self, steps=FINEST_STEPS)
        depth = model.depth_at(*arguments.shares_of_pairs(self.sides, lcl, ucl))
        if depth < 0:
            return model, depth
        even = self.even_chances()[0]
        limits = [limit for limit in model.limits_at(depth) if limit is not None]
        hit = chance_of_hitting(even, self.n, self.smoothing, limits, 0.5)
        if hit < FREQUENT_HIT:
            return replace(model, bias=hit / 2), depth
        step = self.smoothing * math.sqrt(1 / 12 / self.n) / ((depth + 1) / model.steps)
        resolution = min(max(WIDENING * step / MOST_WIDENING, LEAST_RESOLUTION), MOST_RESOLUTION)
        return replace(model, from_outside=True, resolution=resolution), depth

    def chain(self, depths: Sequence[int]) -> SmoothedKernel:
        lcls = [(depth + 1) / self.steps for depth in depths]
        return SmoothedKernel(
            self.m, self.n, self.sides, self.smoothing, lcls, self.resolution, self.from_outside
        )

    def kernel(self, depths: Sequence[int]) -> Kernel:
        return self.chain(depths)

    def shortest_run(self, depth: int) -> int:
        return self.steps_to_shrink(2 * (depth + 1) / self.steps)

    def extremity(self, depth: float) -> float:
        return 1 - 2 * (depth + 1) / self.steps

    @property
    def sharpness(self) -> float:
        return math.sqrt(values_in_z(self.n, self.smoothing) / self.m)

    def has_moment(self, power: int, depth: int) -> bool | None:
        return tail_index.moment_from_bounds(power, self.alpha(depth), self.alpha_at_most(depth))

    def alpha_at_most(self, depth: int) -> float:
        return self._index(depth, surely=False)[0]

    def alpha(self, depth: int) -> float:
        return self._index(depth, surely=True)[0]

    def least_depth(self) -> int | None:
        """In control. Each tail gets an equal part of alpha, with a little to spare."""
        if self.m < LEAST_M:
            return None
        half = self.m // 2
        rooms = (half, self.m - half) if self.sides == "two-sided" else (self.m,)
        alpha = np.array([tail_index.WITH_ROOM * tail_index.REACHABLE / len(rooms)])
        lcl = max(room / self.m - self._packing(room).reach(alpha, True)[0] for room in rooms)
        depth = math.ceil(lcl * self.steps)
        return depth if depth <= self.greatest_depth else None

    def ramps(self, depth: int, stretch: float = 1) -> list[Floats]:
        split = self._index(depth, surely=False)[1]
        rooms = [split, self.m - split] if self.sides == "two-sided" else [self.m]
        if min(self._needed(depth, room) for room in rooms) <= 0:
            return []  # no cell lies between the limits, so none can be spared
        parts = [self._ramp(depth, room, stretch) for room in rooms]
        if self.sides != "lower":
            parts[-1] = parts[-1][::-1]
        if len(parts) < 2:
            return parts
        return [np.add(*parts)] + (parts if self.shift else [])

    def _ramp(self, depth: int, room: int, stretch: float) -> Floats:
        packing = self._packing(room)
        shape = packing.ramp(max(self._total(depth, False, room), tail_index.LEAST_RAMP_ALPHA))
        shape = np.interp(np.arange(self.m + 1), [*(packing.counts - 1), room], [*shape, 0])
        return np.asarray((shape / shape[0]) ** (1 / stretch**2))

    def _packing(self, room: int) -> Packing:
        levels = min(room, LEVELS)
        counts = (np.arange(levels) + 0.5) * room / max(levels, 1) + 0.5
        return Packing(
            counts, np.full(levels, room / self.m / max(levels, 1)), self.n, self.smoothing
        )

    def _needed(self, depth: int, room: int) -> float:
        return room / self.m - (depth + 1) / self.steps

    def _index(self, depth: int, surely: bool) -> tuple[float, int]:
        """A lower bound on alpha if `surely`, and else an upper one; and the split."""
        if depth < 0:
            return 0.0, self.m // 2
        shortest = math.ceil(self.m * (depth + 1) / self.steps)
        total = partial(self._total, depth, surely)
        return tail_index.least_total(self.m, total, shortest, *self._tail_powers)

    @remembered
    def _total(self, depth: int, surely: bool, room: int) -> float:
        return self._packing(room).alpha(self._needed(depth, room), surely)


def chance_of_hitting(
    chances: Floats, n: int, smoothing: float, limits: list[float], start: float
) -> float:
    """That Z lands exactly on a limit, for one reference's chances.

    It counts from the second subgroup, since the chain has the first exactly. The limits and the
    start are shares of the highest total.
    """
    totals = _chances_of_totals(chances, n)
    top = len(totals) - 1
    likely = np.flatnonzero(totals > RARE_PATH)
    z, weights, found = np.array([start]), np.ones(1), 0.0
    for _ in range(MOST_STEPS_FOLLOWED):
        followed = weights * totals.max() > RARE_PATH
        if not followed.any():
            break
        z = np.add.outer((1 - smoothing) * z[followed], smoothing * likely / top).ravel()
        weights = np.outer(weights[followed], totals[likely]).ravel()
        kept = weights > RARE_PATH
        for limit in limits:
            kept &= (z - limit) * np.sign(start - limit) > -ON_THE_LIMIT
        z, weights = z[kept], weights[kept]
        for limit in limits:
            needed = (limit - (1 - smoothing) * z) / smoothing * top
            total = np.clip(np.rint(needed), 0, top).astype(int)
            lands = np.abs(needed - total) * smoothing / top < ON_THE_LIMIT
            found += float(weights[lands] @ totals[total[lands]])
    return found


def _chances_of_totals(chances: Floats, n: int) -> Floats:
    size = (len(chances) - 1) * n + 1
    if size > MOST_TOTALS:
        return chances**n  # only subgroups of equal placements can be likely then
    length = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(chances, length) ** n, length)[:size]
