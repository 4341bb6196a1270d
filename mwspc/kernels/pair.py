"""These kernels give the run length of the pair, which signals when either of its panels does.

Each panel's own chance or ARL can be computed, but the panels judge the same values, so their
signals are not independent. Only that overlap is sampled: by single subgroups without smoothing,
and by whole runs with it. It is usually a small part of the answer, so it adds little noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats, Integers, Sides, tails_of
from mwspc.kernels import variants
from mwspc.kernels.probability import Kernel
from mwspc.kernels.scores import Scores

FORGOTTEN = 1e-4  # the weight left on an average's start, once it is taken to have none
FEWEST_RUNS = 4
STEPS_IN_A_RUN = 2000  # as much work as this is spent on each "run" towards a short horizon
# The overlap that is assumed of a run too long to simulate, and its uncertainty. It goes from 0
# if the panels never signal together, to 1 if the slower one never signals alone.
USUAL_OVERLAP = 0.25


@dataclass(frozen=True)
class Sampling:
    """How subgroups are drawn for each reference."""

    n: int
    scores: Scores
    samples: int  # subgroups; with smoothing, whole runs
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
        limits = np.column_stack([lcls, pairs - lcls * (self.sides == "two-sided")])
        neither = np.zeros((len(rows), len(limits)))
        facing = tails_of(rows, self.sides)[0]
        variants.compiled.add_neither(facing, self.sampling, limits, self.spread_ucl, neither)
        return neither


@dataclass(frozen=True)
class SmoothedPairKernel:
    """Maps rows of spacings to the reciprocal of an unbiased estimate of the smoothed pair's ARL.

    When the pair signals, a panel that did not has a share r of its own ARL still to run. By
    optional stopping, the pair's ARL is H (2 - E r), where 1/H is the sum of the panels' own
    1/ARL. That varies far less from run to run than the length does.
    """

    location: Kernel
    spread: Kernel
    smoothing: float
    panels: Floats  # for each column, as simulate_pair takes them
    sampling: Sampling
    usual: float  # an H above this gets fewer runs
    longest: float  # and above this none

    def __call__(self, rows: Floats) -> Floats:
        apart, lengths = self._bracket(rows)
        forgotten = math.ceil(math.log(FORGOTTEN) / math.log1p(-self.smoothing))
        for panels, h, found in zip(self.panels, apart.T, lengths.T, strict=True):
            affordable = h <= self.longest
            short, long = affordable & (h < forgotten), affordable & (h >= forgotten)
            found[short] = self._simulated(rows[short], panels, self._runs(h[short]))[:, 0]
            shares = self._simulated(rows[long], panels, self._runs(h[long]), forgotten)[:, 2]
            found[long] = h[long] * (2 - shares)
        return 1 / np.maximum(lengths, 1)

    def signal_within(self, rows: Floats, subgroups: int) -> Floats:
        """P(N <= subgroups), for at least one subgroup."""
        chances = np.empty((len(rows), len(self.panels)))
        affordable = np.ones(chances.shape, bool)
        if subgroups > self.longest:
            apart, lengths = self._bracket(rows)
            chances, affordable = -np.expm1(-subgroups / lengths), apart <= self.longest
        runs = self.sampling.samples * math.ceil(STEPS_IN_A_RUN / min(subgroups, self.usual))
        for panels, found, among in zip(self.panels, chances.T, affordable.T, strict=True):
            each = np.full(np.count_nonzero(among), runs, np.intp)
            found[among] = self._simulated(rows[among], panels, each, horizon=subgroups)[:, 1]
        return chances

    def guess_error(self, rows: Floats) -> Floats:
        """The relative uncertainty of each ARL that was too long to simulate; else 0."""
        apart, lengths = self._bracket(rows)
        return np.where(apart > self.longest, 1 - apart / lengths, 0)

    def _bracket(self, rows: Floats) -> tuple[Floats, Floats]:
        """H, and a guess at the ARL, which lies between H and the quicker panel's own."""
        location, spread = self.location(rows), self.spread(rows)
        apart, quicker = 1 / (location + spread), 1 / np.maximum(location, spread)
        return apart, apart + USUAL_OVERLAP * (quicker - apart)

    def _runs(self, apart: Floats) -> Integers:
        # In powers of four, so that a finer grid seldom changes them, and the noise with them.
        fewer = 4 ** np.floor(np.log(np.maximum(apart / self.usual, 1)) / math.log(4))
        return np.asarray(np.maximum(self.sampling.samples // fewer, FEWEST_RUNS), np.intp)

    def _simulated(
        self, rows: Floats, panels: Floats, runs: Integers, forgotten: int = 0, horizon: int = 0
    ) -> Floats:
        out = np.empty((len(rows), 3))
        variants.compiled.simulate_pair(
            rows, self.sampling, panels, self.smoothing, forgotten, horizon, runs, out
        )
        return out
