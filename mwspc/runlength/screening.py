"""Quantiles from a large plain sample, of which only the telling draws go through the kernel.

Every draw is predicted to lie inside the quantile or outside it. Those that were kept, weighted by
one over their chance of that, correct the count. So the share below any value is unbiased.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats, Measured
from mwspc.kernels import variants
from mwspc.kernels.probability import Kernel
from mwspc.runlength import blocks
from mwspc.runlength.model import Model
from mwspc.runlength.surrogate import Surrogate

REACH = 2  # standard errors of the rank, at which the quantile's own error is read off


@dataclass(frozen=True)
class Screened:
    """`count` draws. Each array has a row for each that was kept."""

    count: int
    predicted_inside: int  # of all the draws
    p: Floats  # a column for each depth
    weights: Floats
    inside: Floats  # as predicted: 1 or 0
    factors: Floats  # of the surrogate; perhaps only for the last rows

    @classmethod
    def joined(cls, parts: Iterable["Screened"], with_factors: int) -> "Screened":
        """Only the last so many keep their factors."""
        listed = list(parts)
        arrays = zip(*((s.p, s.weights, s.inside) for s in listed), strict=True)
        count, inside = sum(s.count for s in listed), sum(s.predicted_inside for s in listed)
        factors = np.concatenate([s.factors for s in listed])[-with_factors:]
        p, weights, flags = map(np.concatenate, arrays)
        return cls(count, inside, p, weights, flags, factors)

    def share_up_to(self, values: Floats, bound: float) -> Measured:
        """`values` has an entry for each kept draw, and is low for those inside."""
        errors = (values <= bound) - self.inside
        share = (self.predicted_inside + (self.weights * errors).sum()) / self.count
        share = min(max(share, 0), 1)  # noise can take it past either end
        return Measured(share, math.sqrt(self._variance(share, errors)) / self.count)

    def quantile(self, values: Floats, q: float) -> Measured:
        """An order statistic, with the error that an interval for its rank implies."""
        order = np.argsort(values)
        unseen = self.predicted_inside - (self.weights * self.inside).sum()
        ranks = unseen + np.cumsum(self.weights[order])

        def at(rank: float) -> float:
            return float(values[order[min(int(np.searchsorted(ranks, rank)), len(order) - 1)]])

        middle = at(q * self.count)
        reach = REACH * math.sqrt(self._variance(q, (values <= middle) - self.inside))
        low, high = at(q * self.count - reach), at(q * self.count + reach)
        return Measured(middle, (high - low) / (2 * REACH) if low < high else 0.0)

    def _variance(self, share: float, errors: Floats) -> float:
        """Of the corrected count: that of a plain sample, and what leaving draws out adds."""
        left_out = self.weights * (self.weights - 1) * errors * errors
        return float(self.count * share * (1 - share) + left_out.sum())


@dataclass(frozen=True)
class Screen:
    model: Model
    kernel: Kernel
    columns: int
    surrogate: Surrogate

    def __call__(self, block: blocks.Block) -> Screened:
        axes, cells = self.surrogate.basis.shape
        # Memory that is never touched is free.
        rows, notes = np.empty((block.count, cells)), np.empty((block.count, axes + 4))
        kept, inside = variants.compiled.screen(
            self.surrogate, block.bits, block.count, rows, notes
        )
        p = self.kernel(self.model.spacings(rows[:kept])) if kept else np.empty((0, self.columns))
        notes = notes[:kept].copy()
        return Screened(
            block.count, inside, np.minimum(p, 1), notes[:, 0], notes[:, 1], notes[:, 2:]
        )
