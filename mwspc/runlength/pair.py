"""The pair is a chart that signals when its location panel or its spread panel does.

Its model holds one for each panel, and leaves their overlap to kernels/pair.py. A depth here is the
location's, and the spread's limit is a fixed part of the model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from mwspc.common.settings import PAIR_RTOL_FACTOR
from mwspc.common.types import Booleans, Floats
from mwspc.kernels.pair import IndependentPanels, PairKernel, Sampling, SmoothedPairKernel
from mwspc.kernels.probability import Kernel
from mwspc.runlength.model import Model
from mwspc.runlength.smoothed import ChainModel
from mwspc.runlength.spread import SpreadModel
from mwspc.runlength.tail_index import moment_from_bounds

SUBGROUPS, RUNS = 128, 32  # sampled for each reference, at least: without smoothing, and with it
VALUES_IN_A_UNIT = 25  # of Model.work, by timing
LONGEST = 100  # times an even reference's ARL: a longer run is not simulated
MOST_VALUES = 5e7  # nor is one that would take more values than this
ALWAYS_SIMULATED = 1e4  # subgroups: a run so short is cheap, whatever is usual
WORK_FOR_A_SUBGROUP = 4  # in values: of judging a sampled subgroup, beside drawing it


@dataclass(frozen=True, kw_only=True)
class PairModel(Model):
    """The pair without smoothing. For each reference it samples subgroups, to find the overlap."""

    location: Model
    spread: SpreadModel
    spread_depth: int
    samples: int = SUBGROUPS
    stream: int = 0
    rtol_factor: ClassVar[float] = PAIR_RTOL_FACTOR

    # Limits.

    @property
    def greatest_depth(self) -> int:
        return self.location.greatest_depth

    @property
    def deviation(self) -> float:
        return self.location.deviation

    def limits_at(self, depth: int) -> tuple[float | None, float | None]:
        return self.location.limits_at(depth)

    def depth_at(self, lcl: float | None, ucl: float | None) -> int:
        return self.location.depth_at(lcl, ucl)

    @property
    def spread_ucl(self) -> float:
        return self.spread.limits_at(self.spread_depth)[1]

    # The run length, given the reference.

    def kernel(self, depths: Sequence[int]) -> Kernel:
        panels = self.location.kernel(depths), self.spread.kernel([self.spread_depth])
        if not self.samples:
            return IndependentPanels(*panels)
        return PairKernel(*panels, self.sides, depths, int(self.spread_ucl), self._sampling)

    @property
    def _sampling(self) -> Sampling:
        return Sampling(self.n, self.spread.scores, self.samples, self.stream)

    def resampled(self, samples: int, stream: int = 0) -> Self:
        return replace(self, samples=samples, stream=stream)

    def work(self, depths: Sequence[int]) -> float:
        alone = self.location.work(depths) + self.spread.work([self.spread_depth])
        return alone + self._values_sampled(depths) / VALUES_IN_A_UNIT

    def _values_sampled(self, depths: Sequence[int]) -> float:
        return 2 * self.samples * (self.n + WORK_FOR_A_SUBGROUP)

    def beta_shapes(self, depth: int) -> tuple[int, int] | None:
        spread = self.spread.beta_shapes(self.spread_depth)
        if not spread:
            return None
        at_each_end = spread[0] // 2
        other_end = max(at_each_end, depth + 1) if self.sides == "two-sided" else at_each_end
        signalling = min(max(at_each_end, depth + 1) + other_end, self.m + 1)
        return signalling, self.m + 1 - signalling

    # How the conditional ARL varies with the reference.

    def directions(self, depth: int) -> list[Floats]:
        own, spread = self.location.directions(depth), self.spread.directions(self.spread_depth)
        if self.sides == "two-sided":  # the second and the fourth change sign in a mirror
            return [spread[0] + own[0] / own[0].max(), own[1], own[0], own[3]]
        return [spread[0] + own[0] / own[0].max(), own[0], spread[1], own[1]]

    @property
    def sharpness(self) -> float:
        return self.location.sharpness

    def local_tilts(self, depth: int, power: int) -> int:
        return self.spread.local_tilts(self.spread_depth, power)

    def alpha(self, depth: int) -> float:
        """A reference must starve both panels, which is no easier than starving either."""
        return max(self.location.alpha(depth), self.spread.alpha(self.spread_depth))

    def alpha_at_most(self, depth: int) -> float:
        if shapes := self.beta_shapes(depth):
            return shapes[0]
        return self.location.alpha_at_most(depth) + self.spread.alpha_at_most(self.spread_depth)

    def has_moment(self, power: int, depth: int) -> bool | None:
        if shapes := self.beta_shapes(depth):
            return shapes[0] > power
        if self.location.has_moment(power, depth):
            return True
        return moment_from_bounds(power, self.alpha(depth), self.alpha_at_most(depth))

    def can_signal(self, depth: int) -> Booleans:
        return self.spread.can_signal(self.spread_depth)

    def ramps(self, depth: int, stretch: float = 1) -> list[Floats]:
        own = self.location.ramps(depth, stretch)
        spread = self.spread.ramps(self.spread_depth, stretch)
        if not (own and spread):
            return []  # one panel always signals
        both = np.maximum(own[0], spread[0])
        # After a shift one panel does nearly all the signalling, until it has been starved.
        return [both, *own, *spread] if stretch == 1 else [both]

    def _size_with_moment(self, power: int, depth: int) -> int | None:
        return None


@dataclass(frozen=True, kw_only=True)
class SmoothedPairModel(PairModel):
    """The pair with smoothing. For each reference it simulates whole runs, to find the overlap."""

    location: ChainModel
    samples: int = RUNS
    longest: float = math.inf  # no question is asked about ARLs above this
    geometric: ClassVar[bool] = False
    whole_limits: ClassVar[bool] = False
    unbiased: ClassVar[bool] = True

    def kernel(self, depths: Sequence[int]) -> Kernel:
        return self._simulation(depths) if self.samples else super().kernel(depths)

    def signal_within(self, depths: Sequence[int], subgroups: int) -> Kernel:
        if self.samples:
            return partial(self._simulation(depths).signal_within, subgroups=subgroups)
        return IndependentPanels(
            self.location.signal_within(depths, subgroups),
            self.spread.signal_within([self.spread_depth], subgroups),
        )

    def guess_error(self, depths: Sequence[int], chances: Floats) -> Floats:
        return self._simulation(depths).guess_error(chances)

    def up_to(self, arl: float) -> Self:
        return replace(self, longest=arl)

    def _simulation(self, depths: Sequence[int]) -> SmoothedPairKernel:
        pairs, n = self.m * self.n, self.n
        spread = n * self.spread.scores.mean, -math.inf, n * self.spread_ucl
        panels = [
            [(pairs / 2, pairs * (lcl or -math.inf), pairs * (ucl or math.inf)), spread]
            for lcl, ucl in map(self.limits_at, depths)
        ]
        usual = self._usual_run(depths)
        return SmoothedPairKernel(
            self.location.kernel(depths),
            self.spread.kernel([self.spread_depth]),
            self.location.smoothing,
            np.array(panels),
            self._sampling,
            usual,
            min(max(LONGEST * usual, ALWAYS_SIMULATED), MOST_VALUES / n, self.longest),
        )

    def _usual_run(self, depths: Sequence[int]) -> float:
        """Of an even reference, to a power of two: the same on every grid, or nearly always."""
        even = self.even_chances()
        rate = float(self.coarse().noise_free().kernel([min(depths)])(even)[0, 0])
        return float(2 ** math.ceil(-math.log2(max(rate, 1e-100))))

    def _values_sampled(self, depths: Sequence[int]) -> float:
        if not self.samples:
            return 0
        steps = min(self._usual_run(depths), self.longest)
        return self.samples * min(steps * (self.n + 1), MOST_VALUES)

    def shortest_run(self, depth: int) -> int:
        return min(self.location.shortest_run(depth), self.spread.shortest_run(self.spread_depth))

    def refined(self, depths: Sequence[int]) -> Self | None:
        location, spread = self.location.refined(depths), self.spread.refined([self.spread_depth])
        if not (location or spread):
            return None
        return replace(self, location=location or self.location, spread=spread or self.spread)

    def coarse(self) -> Self:
        return replace(self, location=self.location.coarse(), spread=self.spread.coarse())


def pair_of(location: Model, spread: SpreadModel, spread_depth: int) -> PairModel:
    sizes = location.m, location.n, location.sides, location.method, location.shift
    bias = location.bias + spread.bias
    if isinstance(location, ChainModel):
        return SmoothedPairModel(
            *sizes, bias=bias, location=location, spread=spread, spread_depth=spread_depth
        )
    return PairModel(*sizes, location=location, spread=spread, spread_depth=spread_depth)
