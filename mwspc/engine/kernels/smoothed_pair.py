"""This kernel gives the run length of the smoothed pair, from its panels' own and their overlap.

Each panel's rate of signals, 1 / ARL, comes from its own fine chain (smoothed.py). The two rates
nearly add up. How far they do not is read from a coarse chain on both averages (pair_chain.pxi),
beside each panel alone on the same cells, so that most of the cells' error cancels. What is left is
of order h^2, and two grids extrapolate it away.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mwspc.core.types import Floats, Integers
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.probability import Kernel

COARSER = 2 / 3  # the second grid's number of cells, over the first's
# The lattice's points a side, for each cell: while it is squared, and at last. By trial.
POINTS_FOR_A_CELL, LAST_POINTS_FOR_A_CELL, MOST_POINTS_FOR_A_CELL = 2, 3, 18
MEMORIES_TO_SETTLE = 6  # fewer than for one panel, since what is left of the start cancels too
NEGLIGIBLE = 1e-3  # of a subgroup's chance to signal: a tail of the lattice that is smaller is cut
EARLY_MEMORIES = 3  # within which an average has left its start behind
LEAST_ROOM = 1e-4  # below it one panel does all the signalling, and no overlap could show
LEAST_OVERLAP, MOST_OVERLAP = -1, 4  # the second, if the panels always signal together
ALMOST_CERTAIN = 1 - 1e-12
# For one row, in multiplications, by timing.
STEP_COST, SQUARE_COST, SET_UP_COST, PLACEMENT_COST = 1.9, 2.1, 60, 80


@dataclass(frozen=True)
class PairGrid:
    """What pair_chain.pxi needs."""

    n: int
    scores: Integers  # of the placements
    smoothing: float
    panels: Floats  # the start, the lcl and the ucl of Z, and then of W; in a subgroup's totals
    cells: int  # for each average

    @property
    def size(self) -> int:
        return POINTS_FOR_A_CELL * self.cells

    @property
    def last_size(self) -> int:
        """With little memory, a single value's points must be as fine as what is kept of a cell."""
        needed = self.smoothing / (1 - self.smoothing) * POINTS_FOR_A_CELL if self.n == 1 else 0
        return round(min(max(needed, LAST_POINTS_FOR_A_CELL), MOST_POINTS_FOR_A_CELL) * self.cells)

    @property
    def settled(self) -> int:
        return 2 + math.ceil(MEMORIES_TO_SETTLE / -math.log1p(-self.smoothing))

    @property
    def early_steps(self) -> int:
        return math.ceil(EARLY_MEMORIES / -math.log1p(-self.smoothing))

    @property
    def multiplications(self) -> float:
        """Roughly, for one row on this grid and the coarser one."""
        stepping = STEP_COST * self.settled * math.sqrt(self.smoothing) * (self.cells + 2) ** 4
        squaring = SQUARE_COST * (self.n.bit_length() - 1) * self.size**4
        pooling = PLACEMENT_COST * self.n.bit_count() * len(self.scores)
        return stepping + squaring + pooling + SET_UP_COST * self.last_size * (self.cells + 2) ** 2


@dataclass(frozen=True)
class SmoothedPairKernel:
    """Maps rows of spacings to 1 / ARL; or with a horizon, to the chance of a signal by then.

    The panels' own kernels give the same. An upper or a two-sided chart has its rows as they are,
    and a lower one is `mirrored`.
    """

    panels: tuple[Kernel, Kernel]  # the location's and the spread's
    early: tuple[Kernel, Kernel]  # their chances of a signal within `early_steps`
    grids: Sequence[PairGrid]  # one for each column
    mirrored: bool
    horizon: int = 0

    def __call__(self, rows: Floats) -> Floats:
        location, spread = (self._rates(panel(rows)) for panel in self.panels)
        early = [] if self.horizon else [panel(rows) for panel in self.early]
        added, room = self._added(location, spread, *early)
        facing = rows[:, ::-1] if self.mirrored else rows
        overlap = np.zeros_like(added)
        for column, grid in enumerate(self.grids):
            shared = room[:, column] > LEAST_ROOM
            negligible = NEGLIGIBLE * np.minimum(added[shared, column] / max(self.horizon, 1), 0.01)
            overlap[shared, column] = self._extrapolated(facing[shared], grid, negligible)
        # The pair signals no later than either panel.
        rates = np.maximum(added / (1 + overlap * room), np.maximum(location, spread))
        return np.asarray(-np.expm1(-rates) if self.horizon else np.minimum(rates, 1))

    def _rates(self, found: Floats) -> Floats:
        """Over a horizon, it is the logarithms of the chances of no signal that nearly add up."""
        return -np.log1p(-np.minimum(found, ALMOST_CERTAIN)) if self.horizon else found

    def _added(self, location: Floats, spread: Floats, *early: Floats) -> tuple[Floats, Floats]:
        """The pair's rate if its panels were independent, and the relative room to differ.

        A panel whose limit is near its start may signal at once or hardly ever. Its rate does not
        show that, but it cuts short so many of the other's runs.
        """
        rates, sudden = [location, spread], [0 * location, 0 * spread]
        if not self.horizon:
            steps = self.grids[0].early_steps
            beyond = [
                chance + np.expm1(-steps * own) for chance, own in zip(early, rates, strict=True)
            ]
            sudden = [np.clip(each, 0, ALMOST_CERTAIN) for each in beyond]
        location, spread = location / (1 - sudden[1]), spread / (1 - sudden[0])
        added = np.maximum(location + spread, 1e-300)
        shares = location / added, spread / added
        # Panels can signal together only if both have a share of the signals.
        cut_short = shares[0] * sudden[1] + shares[1] * sudden[0]
        return added, shares[0] * shares[1] + cut_short / MOST_OVERLAP

    def _extrapolated(self, rows: Floats, grid: PairGrid, negligible: Floats) -> Floats:
        coarser = replace(grid, cells=round(COARSER * grid.cells))
        fine, coarse = (self._overlap(rows, each, negligible) for each in (grid, coarser))
        overlap = fine + (fine - coarse) / ((grid.cells / coarser.cells) ** 2 - 1)
        return np.clip(overlap, LEAST_OVERLAP, MOST_OVERLAP)

    def _overlap(self, rows: Floats, grid: PairGrid, negligible: Floats) -> Floats:
        """By how much the panels' rates add up to more than the pair's, over the room for that."""
        found = np.empty((len(rows), 5))
        rows = np.ascontiguousarray(rows)
        variants.compiled.run_pair_chains(rows, grid, negligible, self.horizon, found)
        location, spread, pair, *early = found.T
        added, room = self._added(location, spread, *early)
        excess = added / np.maximum(pair, 1e-300) - 1
        overlap = excess / np.maximum(room, LEAST_ROOM**2)
        return np.clip(overlap, LEAST_OVERLAP, MOST_OVERLAP)
