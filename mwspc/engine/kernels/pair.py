"""These kernels give the run length of the pair, which signals when either of its panels does.

Each panel's own chance or ARL can be computed, but the panels judge the same values, so their
signals are not independent. Only that overlap is sampled, by single subgroups. It is usually a
small part of the answer, so it adds little noise. With smoothing, see smoothed_pair.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.core.types import Floats, Sides, tails_of
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.probability import Kernel
from mwspc.engine.kernels.scores import Scores


@dataclass(frozen=True)
class Sampling:
    """How subgroups are drawn for each reference."""

    n: int
    scores: Scores
    samples: int
    stream: int  # another gives independent draws


@dataclass(frozen=True)
class IndependentPanels:
    """A stand-in that has no sampling noise: the pair's 1 / ARL if its panels were independent."""

    location: Kernel
    spread: Kernel

    def __call__(self, rows: Floats) -> Floats:
        location, spread = self.location(rows), self.spread(rows)
        return location + spread - location * spread


@dataclass(frozen=True)
class PairKernel:
    """Maps rows of spacings to the chance of a signal on either panel, without smoothing."""

    location: Kernel
    spread: Kernel
    sides: Sides
    depths: Sequence[int]  # of the location's limits, one for each column
    spread_ucl: int
    sampling: Sampling

    def __call__(self, rows: Floats) -> Floats:
        location, spread = self.location(rows), self.spread(rows)
        found = location + spread
        # Sample whichever is smaller, both or neither. Then no estimate can pass 1.
        likely = found.max(axis=1) > 1
        rates = np.where(likely, 0, found.min(axis=1))
        least = np.maximum(location, spread) / 2  # only noise beyond all reason could go below it
        found = np.maximum(found - self._both(rows, rates), least)
        if likely.any():
            found[likely] = 1 - self._neither(rows[likely])
        return found

    def _both(self, rows: Floats, rates: Floats) -> Floats:
        both = np.zeros((len(rows), len(self.depths)))
        depths = np.array(self.depths, np.intp)
        for tail in tails_of(rows, self.sides):
            variants.compiled.add_both(tail, self.sampling, depths, self.spread_ucl, rates, both)
        return both

    def _neither(self, rows: Floats) -> Floats:
        pairs = (rows.shape[1] - 1) * self.sampling.n
        lcls = np.array(self.depths, np.intp) + 1
        # A one-sided chart is turned to face its lower limit, and no total can exceed `pairs`.
        ucls = pairs - lcls if self.sides == "two-sided" else np.full_like(lcls, pairs)
        limits = np.column_stack([lcls, ucls])
        neither = np.zeros((len(rows), len(limits)))
        facing = tails_of(rows, self.sides)[0]
        variants.compiled.add_neither(facing, self.sampling, limits, self.spread_ucl, neither)
        return neither
