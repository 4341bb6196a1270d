"""This kernel gives the smoothed chart's run length for given reference samples.

The chart plots a moving average Z, so one subgroup's signal depends on those before it. The range
of Z is therefore cut into cells, between which Z moves as a Markov chain (chain.pxi), and the ARL
is the mean time to leave them. Cells of width h make an error of order h^2, so the chain is solved
on three grids and extrapolated to h = 0, by Romberg's rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.core.types import Floats, Sides
from mwspc.engine.kernels import variants

GRIDS = np.array([1, 2, 4])  # their numbers of cells, as multiples of the first
ROMBERG = np.array([1, -20, 64]) / 45  # cancels the terms in h^2 and h^4
# To approach a limit from outside, each grid widens it by so many of its cells. The weights then
# cancel the terms in h and h^2.
WIDENING, FROM_OUTSIDE = 2, np.array([1, -6, 8]) / 3
EXACT_TOTALS = 400  # up to this m n, the exact lattice costs no more than the chain
MOST_EXACT_TOTALS = 50_000
# In units of 1 / sqrt(values in Z). By Hoeffding's inequality Z is beyond its mean by c with a
# chance below exp(-2 c^2). The first is where a one-sided chart's open side is closed. The second
# makes the ARL overflow, so no more cells are needed.
HEADROOM, FARTHEST = 1.5, 22
MEMORIES_TO_SETTLE = 14  # then the start weighs exp(-14), and the run is geometric
MOST_STEPS = 128  # a limit further away, in deviations of one step, gets wider cells
STEPS_IN_THE_GAP, MOST_FOR_THE_GAP = 3, 4  # near the end, cells are up to so many times as fine
USUAL_HEADROOMS = 1.3  # beyond the start, that most references of a one-sided chart need cells for
# By timing: multiplications for each entry of the band, beside its elimination; and for each pair
# of points of the total's lattice, if it is exact and if it is coarse.
SET_UP_COST, EXACT_COST, COARSE_COST = 20, 0.2, 4
COARSE_WIDTH = 28  # points in a trimmed lattice, for each unit of resolution


@dataclass(frozen=True)
class ValueShape:
    """What one value adds to the total in control, counted towards the lower limit."""

    mean: float  # where the average starts
    deviation: float
    range: float  # or less, if the tail away from the limit is as light as that range implies


class Grids:
    """What chain.pxi needs. Lengths are in pairs won, from 0 to m n.

    `lcls`, `cells` and the cells' `widths` have a row for each limit, and a column for each grid.
    """

    def __init__(
        self,
        m: int,
        n: int,
        sides: Sides,
        smoothing: float,
        lcls: Floats,
        resolution: float,
        shape: ValueShape,
    ) -> None:
        self.n, self.smoothing, self.two_sided = n, smoothing, sides == "two-sided"
        self.start, self.lcls = shape.mean * n, np.tile(lcls[:, None], len(GRIDS))
        self.settled = 2 + math.ceil(MEMORIES_TO_SETTLE / -math.log1p(-smoothing))  # steps
        unit = shape.range * n / math.sqrt(values_in_z(n, smoothing))
        self.headroom = HEADROOM * unit

        reach, step = self.start - lcls, smoothing * shape.deviation * math.sqrt(n)
        if self.two_sided:
            # Every limit gets as many cells, so that their errors match.
            steps = min(max(reach.max() / step, 1), MOST_STEPS)
            cells = np.tile(2 * math.ceil(resolution * steps) * GRIDS, (len(lcls), 1))
            widths = 2 * reach[:, None] / cells
        else:
            span = np.minimum(m * n - lcls, np.maximum(FARTHEST * unit, reach + self.headroom))
            width = max(step, reach.max() / MOST_STEPS) / resolution
            widths = np.tile(min(width, span.min() / 2) / GRIDS, (len(lcls), 1))
            cells = np.ceil(span[:, None] / widths)
        self.cells, self.widths = cells.astype(np.intp), widths
        self.longest_step = smoothing * m * n
        # The most cells that one step can reach.
        self.band = int(min(cells.max(), 2 * self.longest_step / widths.min() + 4))

        # Of one value's lattice on each grid; 0 for the exact one.
        self.spacings = shape.deviation / (2 * resolution * GRIDS)
        coarse_points = math.sqrt(n) * m / self.spacings[-1]
        # With little memory, nothing blurs the steps between whole totals.
        unblurred = (1 - smoothing) * shape.deviation * math.sqrt(n) < 1
        if m * n <= max(EXACT_TOTALS, coarse_points) or (unblurred and m * n <= MOST_EXACT_TOTALS):
            self.spacings[:] = 0
        self.lattice_cost: float
        if n == 1:
            self.lattice_cost = 0  # A single value is its own total.
        elif self.spacings.any():
            # A coarse lattice is trimmed to a few deviations, so its size goes by the resolution.
            self.lattice_cost = COARSE_COST * n * (COARSE_WIDTH * resolution) ** 2
        else:
            self.lattice_cost = EXACT_COST * (m * n) ** 2


class SmoothedKernel:
    """Maps rows of spacings to 1 / ARL, with one column for each lower limit.

    The limits are shares of the pairs, and an upper limit is 1 less the lower one. `resolution`
    is the first grid's number of cells in a standard deviation of one step. `from_outside` is
    less accurate, but right even where Z often lands exactly on a limit. With a `shape`, the cells
    0 to m are something other than placements.
    """

    def __init__(
        self,
        m: int,
        n: int,
        sides: Sides,
        smoothing: float,
        lcls: Sequence[float],
        resolution: float,
        from_outside: bool = False,
        shape: ValueShape | None = None,
    ) -> None:
        shape = shape or ValueShape(m / 2, math.sqrt(m * (m + 2) / 12), m)
        if not from_outside:
            # Only an average within this gap of the end can signal next, so it needs some cells.
            gap, step = min(lcls) * m * n / (1 - smoothing), smoothing * shape.deviation * n**0.5
            resolution *= min(max(STEPS_IN_THE_GAP * step / max(gap, 1e-9), 1), MOST_FOR_THE_GAP)
        grids = Grids(m, n, sides, smoothing, np.array(lcls) * m * n, resolution, shape)
        if from_outside:
            grids.lcls -= WIDENING * grids.widths
            limit_count = 2 if grids.two_sided else 1
            grids.cells += WIDENING * limit_count
            grids.band += 2 * WIDENING
        self.sides, self.grids = sides, grids
        self._weights = FROM_OUTSIDE if from_outside else ROMBERG

    def __call__(self, rows: Floats) -> Floats:
        return np.minimum(np.exp(-self._extrapolated(np.log(self._on_each_grid(rows, 0)))), 1)

    def signal_within(self, rows: Floats, subgroups: int) -> Floats:
        """P(N <= subgroups), for at least one subgroup."""
        return np.clip(self._extrapolated(self._on_each_grid(rows, subgroups)), 0, 1)

    @property
    def multiplications(self) -> float:
        """Roughly, for one row on the finest grid."""
        grids = self.grids
        cells = grids.cells[:, -1]
        if not grids.two_sided:  # most references use only a part of them
            span = grids.start - grids.lcls[:, -1] + USUAL_HEADROOMS * grids.headroom
            cells = np.minimum(cells, span / grids.widths[:, -1])
        band = np.minimum(cells, grids.longest_step / grids.widths[:, -1])
        return float((cells * band * (band / 3 + SET_UP_COST)).sum()) + grids.lattice_cost

    def _on_each_grid(self, rows: Floats, horizon: int) -> Floats:
        out = np.empty((len(rows), *self.grids.cells.shape))
        facing = rows[:, ::-1] if self.sides == "upper" else rows
        variants.compiled.run_chains(facing, self.grids, horizon, out)
        return out

    def _extrapolated(self, values: Floats) -> Floats:
        """Where the grids are too coarse for the rule, it must not go much beyond their trend."""
        finest, most = values[..., -1], 2 * np.abs(values[..., -1] - values[..., -2])
        correction = ((values - finest[..., None]) * self._weights).sum(axis=-1)
        return np.asarray(finest + np.clip(correction, -most, most))


def values_in_z(n: int, smoothing: float) -> float:
    """The size of a plain subgroup whose statistic varies as little as Z does."""
    return n * (2 - smoothing) / smoothing
