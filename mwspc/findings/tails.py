"""Fences: how far out a single value must lie to be called an outlier.

Ranks do not see how far a value lies, so the fences follow the shape of the steady values. A gross
slip among those must not widen them. But what the reference does several times is no slip: it is
how the process behaves, and the fence stands beyond it.
"""

import math
import sys
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mwspc.core.types import Booleans, Floats, Sides
from mwspc.findings.outliers import Fences
from mwspc.findings.tail_models import End, TukeyG

GROSS = 0.004  # the chance for an outlier so far out that the fences are made without it
# Of the way from the shape's fence to that of an exponential tail beyond it. A fence for subgroups
# lies further out, where the shape is less sure.
HEAVIER, HEAVIER_IN_SUBGROUPS = 0.3, 0.5
SEVERAL, OFTEN = 2, 185  # spikes are usual if they came so many times, and once in so many values
NAMED = 2  # spikes, that Phase I still names, since so few could be slips
# Ratios of distances from the median: among like spikes, and of the fence to them.
ALIKE, ROOM = 2.0, 1.5
SIGNS = -1, 1  # of the lower end and the upper, each of which is seen as an upper one


@dataclass(frozen=True, eq=False)
class Tails:
    """Steady values, as the judge of single ones: their own, and then new ones."""

    reference: Floats  # in time order
    size: int  # of its largest subgroup
    own_chance: float  # that a steady reference has an outlier, at each end
    share: float = 1.0  # of an independent value, that each is worth
    learned: Floats | None = None  # the steady values since

    def own_outliers(self, values: Floats, sides: Sides) -> tuple[Booleans, Booleans]:
        """Which of its `values` lie beyond the lower fence that the rest give, and the upper."""
        lower, upper = (
            usual if times > NAMED else end.last
            for end, (usual, times) in zip(self._inner_ends, self._spikes, strict=True)
        )
        below, above = values < -lower, values > upper
        return below & (sides != "upper"), above & (sides != "lower")

    @property
    def usual_spikes(self) -> int:
        """How many times it has had spikes that the fences allow for."""
        return sum(times for _, times in self._spikes)

    @cached_property
    def core(self) -> Floats:
        """Its values in order, but for gross slips, which must not widen the fences."""
        return self._ordered[slice(*self._between(self._sound_ends))]

    def fences(self, n: int, arl0: float, sides: Sides) -> Fences:
        """For subgroups of n, about one of which in `arl0` has a false outlier, or fewer.

        Smaller subgroups share the reference's fences, so that a missing value does not move them.
        """
        n = max(n, self.size)
        chance, way, found = 1 / (2 * n * arl0), HEAVIER if n == 1 else HEAVIER_IN_SUBGROUPS, []
        for sign, end, (usual, times) in zip(SIGNS, self._sound_ends, self._spikes, strict=True):
            fence = self._shape.fence(chance, sign) + end.step / 2
            fence = max(fence, (1 - way) * fence + way * end.fence(chance))
            if times:
                fence = max(fence, usual + (ROOM - 1) * (usual - sign * self._median))
            found.append(min(fence, sys.float_info.max))
        return Fences(
            None if sides == "upper" else -found[0], None if sides == "lower" else found[1]
        )

    @cached_property
    def _values(self) -> Floats:
        return self.reference if self.learned is None else np.append(self.reference, self.learned)

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self._values)

    @property
    def _median(self) -> float:
        return float(self._ordered[len(self._ordered) // 2])

    @cached_property
    def _shape(self) -> TukeyG:
        return TukeyG.of(self.core, 0, len(self.core), self.share)

    @cached_property
    def _ends(self) -> list[End]:
        gaps = np.diff(self._ordered / 2)
        step, m = 2 * float(gaps[gaps > 0].min()), len(self._ordered)
        # A memoryview gives Python's own numbers, without making a million of them first.
        return [End((-self._ordered[::-1]).data, m, step), End(self._ordered.data, m, step)]

    @cached_property
    def _inner_ends(self) -> list[End]:
        return self._without(self.own_chance)

    @cached_property
    def _sound_ends(self) -> list[End]:
        return self._ends if self._inner_ends is self._ends else self._without(GROSS)

    def _without(self, chance: float) -> list[End]:
        """Less the values that are outliers by both models."""
        ends, m = [end.without(chance) for end in self._ends], len(self._ordered)
        if all(end.m == m for end in ends):
            return self._ends
        if (kept := self._between(ends)) == (0, m):  # the others have no shape
            return ends
        shape = TukeyG.of(self._ordered, *kept, self.share)
        return [
            replace(end, m=bisect_right(end.ordered, shape.fence(chance / m, sign), end.m))
            for sign, end in zip(SIGNS, ends, strict=True)
        ]

    def _between(self, ends: list[End]) -> tuple[int, int]:
        """The places of the values that both keep; or of all, if those would show no scale."""
        m = len(self._ordered)
        start, stop = m - ends[0].m, ends[1].m
        varies = start < stop and self._ordered[start] < self._ordered[stop - 1]
        return (start, stop) if varies else (0, m)

    @cached_property
    def _spikes(self) -> list[tuple[float, int]]:
        return list(map(self._usual_spikes_at, SIGNS, self._inner_ends))

    def _usual_spikes_at(self, sign: int, end: End) -> tuple[float, int]:
        """The furthest of them, and how many times they came; 0 if none is usual.

        A later spike counts only if the reference has one like it, or a fault would be learned.
        """
        if end.m == len(self._ordered):
            return end.last, 0
        values, median = sign * self._values / 2, sign * self._median / 2
        furthest = float((sign * self.reference).max())
        places = np.flatnonzero(values > end.last / 2)
        distances = values[places] - median
        is_known = (distances / ALIKE <= furthest / 2 - median) & (furthest > end.last)
        places, distances = places[is_known], distances[is_known]
        for place in np.argsort(-distances).tolist():
            alike = places[
                (distances >= distances[place] / ALIKE) & (distances <= distances[place])
            ]
            times = 1 + int(np.count_nonzero(np.diff(alike) > self.size))  # neighbours are one
            if times >= max(SEVERAL, math.ceil(len(values) / OFTEN)):
                return 2 * float(values[places[place]]), times
        return end.last, 0
