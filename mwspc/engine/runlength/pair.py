"""The pair is a chart that signals when its location panel or its spread panel does.

Its model holds one for each panel, and leaves their overlap to its kernel. A depth here is the
location's, and the spread's limit is a fixed part of the model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from mwspc.core.settings import PAIR_RTOL_FACTOR
from mwspc.core.types import Booleans, Floats
from mwspc.engine.kernels.pair import IndependentPanels, PairKernel, Sampling
from mwspc.engine.kernels.probability import Kernel
from mwspc.engine.kernels.smoothed_pair import COARSER, PairGrid, SmoothedPairKernel
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.smoothed import MULTIPLICATIONS_IN_A_UNIT, SmoothedModel
from mwspc.engine.runlength.spread import SpreadModel
from mwspc.engine.runlength.tail_index import moment_from_bounds

SUBGROUPS = 128  # sampled for each reference, at least
FEWEST_CELLS, MOST_CELLS = 8, 40
# With one limit the residuals are so skewed that fewer draws understate them; by trial over seeds.
ONE_SIDED_DRAWS = 1536
VALUES_IN_A_UNIT = 25  # of Model.work, by timing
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
        return alone + self._overlap_work(depths)

    def _overlap_work(self, depths: Sequence[int]) -> float:
        return 2 * self.samples * (self.n + WORK_FOR_A_SUBGROUP) / VALUES_IN_A_UNIT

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
    """The pair with smoothing. It samples nothing: a coarse chain finds the overlap."""

    location: SmoothedModel
    samples: int = 0
    cells: int = 0  # of that chain, for each average. The coarsest model leaves the overlap out
    geometric: ClassVar[bool] = False
    whole_limits: ClassVar[bool] = False

    def kernel(self, depths: Sequence[int]) -> Kernel:
        panels = self.location.kernel(depths), self.spread.kernel([self.spread_depth])
        return self._together(panels, depths)

    def signal_within(self, depths: Sequence[int], subgroups: int) -> Kernel:
        return self._together(self._panels_within(depths, subgroups), depths, subgroups)

    def _panels_within(self, depths: Sequence[int], subgroups: int) -> tuple[Kernel, Kernel]:
        location = self.location.signal_within(depths, subgroups)
        return location, self.spread.signal_within([self.spread_depth], subgroups)

    def _together(
        self, panels: tuple[Kernel, Kernel], depths: Sequence[int], horizon: int = 0
    ) -> Kernel:
        if not self.cells:
            return IndependentPanels(*panels)
        grids = [self._grid(depth) for depth in depths]
        early = self._panels_within(depths, grids[0].early_steps)
        return SmoothedPairKernel(panels, early, grids, self.sides == "lower", horizon)

    def _grid(self, depth: int) -> PairGrid:
        pairs, scores = self.m * self.n, self.spread.scores
        lcl = pairs * (depth + 1) / self.location.steps
        # A lower chart is mirrored, to an upper one.
        location = pairs / 2, lcl if self.sides == "two-sided" else -math.inf, pairs - lcl
        spread = self.n * scores.mean, -math.inf, self.n * self.spread_ucl
        panels = np.array([location, spread])
        return PairGrid(self.n, scores.of_placements, self.location.smoothing, panels, self.cells)

    def _overlap_work(self, depths: Sequence[int]) -> float:
        if not self.cells:
            return 0
        chains = len(depths) * self._grid(depths[0]).multiplications / MULTIPLICATIONS_IN_A_UNIT
        early = self.location.work(depths) + self.spread.work([self.spread_depth])
        return chains + early

    @property
    def fewest_draws(self) -> int:
        return 0 if self.sides == "two-sided" else ONE_SIDED_DRAWS

    def shortest_run(self, depth: int) -> int:
        return min(self.location.shortest_run(depth), self.spread.shortest_run(self.spread_depth))

    def refined(self, depths: Sequence[int]) -> Self | None:
        location, spread = self.location.refined(depths), self.spread.refined([self.spread_depth])
        if not (location and spread and self.cells < MOST_CELLS):
            return None
        cells = max(round(self.cells / COARSER), FEWEST_CELLS)
        return replace(self, location=location, spread=spread, cells=cells)

    def coarse(self) -> Self:
        return replace(self, location=self.location.coarse(), spread=self.spread.coarse())


def pair_of(location: Model, spread: SpreadModel, spread_depth: int) -> PairModel:
    sizes = location.m, location.n, location.sides, location.method, location.shift
    bias = location.bias + spread.bias
    if isinstance(location, SmoothedModel):
        return SmoothedPairModel(
            *sizes, bias=bias, location=location, spread=spread, spread_depth=spread_depth
        )
    return PairModel(*sizes, location=location, spread=spread, spread_depth=spread_depth)
