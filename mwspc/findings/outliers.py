"""Fences: how far out a single value must lie to be called an outlier.

Ranks do not see how far a value lies, and no rule can judge one value against a small reference
whatever the shape of the data. One mild assumption is enough: that the tails are no heavier than an
exponential distribution's. The reference's few largest values then show the scale of its upper
tail, and the fence stands where a new value passes with a known chance. Lighter tails pass it less
often. The lower fence mirrors the upper one.
"""

import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap
from typing import Literal, NamedTuple

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers, Sides

Side = Literal["lower", "upper"]
IN_THE_TAIL = 1.5  # times the root of m: how many values show a tail's scale
COARSE = 1.5  # steps of the gauge, within which a tail must lie for its ties to be mere rounding
GROSS = 0.004  # the chance for an outlier so far out that the fences are made without it
FEWEST = 10  # values, from which one among them can be judged by the rest
SUSPECTS, SUSPECT_SHARE = 3, 0.1  # at each end of a reference: so many, or this share if more
MOST_SUSPECTS = 50


class Fences(NamedTuple):
    """In the data's units. None on a side that the chart does not watch."""

    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Outlier:
    """A `value` beyond the fence on one `side`, in the subgroup with this `index` and `label`.

    It is the subgroup's `median`, if that is true, and otherwise one of its measurements.
    """

    index: int
    label: str
    value: float
    side: Side
    median: bool = False


@dataclass(frozen=True, eq=False)
class Outliers:
    """Many, in time order. A huge shift makes millions, so each is made only when asked for."""

    groups: Subgroups
    indices: Integers
    values: Floats
    upper: Booleans
    medians: Booleans

    @classmethod
    def among(
        cls, groups: Subgroups, below: Booleans, above: Booleans, medians: bool = False
    ) -> "Outliers":
        places = np.flatnonzero(below | above)
        kinds = np.full(len(places), medians)
        return cls(groups, groups.owners(places), groups.values[places], above[places], kinds)

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, place: int) -> Outlier:
        index = int(self.indices[place])
        side: Side = "upper" if self.upper[place] else "lower"
        value, median = float(self.values[place]), bool(self.medians[place])
        return Outlier(index, self.groups.label(index), value, side, median)

    def within(self, index: int) -> list[Outlier]:
        """Those of one subgroup."""
        return [self[place] for place in range(*self.indices.searchsorted([index, index + 1]))]

    def rows(self) -> Iterator[tuple[int, str, float, Side, bool]]:
        """The fields of each, which are quicker to make than it is."""
        indices = self.indices.tolist()
        sides: list[Side] = ["upper" if is_upper else "lower" for is_upper in self.upper.tolist()]
        many = len(indices) > len(self.groups) / 2  # then it is quicker to make all the labels
        labels = map(self.groups.labels.__getitem__ if many else self.groups.label, indices)
        return zip(indices, labels, self.values.tolist(), sides, self.medians.tolist(), strict=True)

    def listed(self) -> list[Outlier]:
        return list(starmap(Outlier, self.rows()))

    def joined_by(self, medians: "Outliers") -> "Outliers":
        """A median that is itself one of these values is not named twice."""
        named = set(zip(self.indices.tolist(), self.values.tolist(), strict=True))
        pairs = zip(medians.indices.tolist(), medians.values.tolist(), strict=True)
        kept = np.array([True] * len(self) + [pair not in named for pair in pairs], bool)
        indices, values, upper, kinds = (
            np.append(getattr(self, name), getattr(medians, name))[kept]
            for name in ("indices", "values", "upper", "medians")
        )
        order = np.argsort(indices, kind="stable")
        return Outliers(self.groups, indices[order], values[order], upper[order], kinds[order])


@dataclass(frozen=True, eq=False)
class Tails:
    """A reference, as the judge of single values: its own, and then new ones."""

    reference: Subgroups
    own_chance: float  # that a steady reference has an outlier, at each exponential end

    def own_outliers(self, values: Floats, sides: Sides) -> tuple[Booleans, Booleans]:
        """Which of its `values` lie beyond the lower fence that the rest give, and the upper."""
        lower, upper = (end.last for end in self._inner_ends)
        below, above = values < -lower, values > upper
        return below & (sides != "upper"), above & (sides != "lower")

    @cached_property
    def core(self) -> Floats:
        """Its values in order, but for gross slips, which must not widen the fences."""
        lower, upper = self._sound_ends
        core = self._ordered[len(self._ordered) - lower.m : upper.m]
        return core if len(core) and core[0] < core[-1] else self._ordered  # it must show a scale

    def fences(self, n: int, arl0: float, sides: Sides) -> Fences:
        """For subgroups of n. One of them in `arl0` has a false outlier, or fewer."""
        chance = 1 / (2 * max(n, self._largest_size) * arl0)
        lower, upper = (end.fence(chance) for end in self._sound_ends)
        return Fences(None if sides == "upper" else -lower, None if sides == "lower" else upper)

    def outliers_in(self, new: Subgroups, arl0: float, sides: Sides) -> tuple[Booleans, Booleans]:
        """Which values lie below the fences for their subgroup's size, and which above."""
        tally = np.bincount(new.sizes)
        by_size = np.empty((2, len(tally)))
        for n in tally.nonzero()[0].tolist():
            by_size[:, n] = self.fences(n, arl0, sides)  # None becomes NaN
        lower, upper = by_size.take(new.sizes.repeat(new.sizes), axis=1)
        return new.values < lower, new.values > upper

    @cached_property
    def _largest_size(self) -> int:
        """Smaller subgroups share its fences, so that a missing value does not move them."""
        return int(self.reference.sizes.max()) if len(self.reference) > 1 else 1

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self.reference.values)

    @cached_property
    def _sound_ends(self) -> list["_End"]:
        pairs = zip(self._ends, self._inner_ends, strict=True)
        return [end if end is inner else end.without(GROSS) for end, inner in pairs]

    @cached_property
    def _inner_ends(self) -> list["_End"]:
        return [end.without(self.own_chance) for end in self._ends]

    @cached_property
    def _ends(self) -> tuple["_End", "_End"]:
        """The lower is the upper one of the values' negatives."""
        gaps = np.diff(self._ordered / 2)
        step, m = 2 * float(gaps[gaps > 0].min()), len(self._ordered)
        # A memoryview gives Python's own numbers, without making a million of them first.
        return _End((-self._ordered[::-1]).data, m, step), _End(self._ordered.data, m, step)


@dataclass(frozen=True, eq=False)
class _End:
    """The upper end of the first m of some ordered values."""

    ordered: Sequence[float]
    m: int
    step: float  # the gauge's, as far as the readings show it

    @property
    def last(self) -> float:
        return self.ordered[self.m - 1]

    def fence(self, chance: float) -> float:
        """Which a new value passes with this chance, if the tail is exponential.

        The k largest values exceed the next, u, by e on average, and the fence is u + c e. Ties
        would shrink e, so each is spread over the gauge's step, and a new value must clear the
        fence by half a step. Where the chance is so large that u would lie beyond it, k grows.
        """
        m, ordered = self.m, self.ordered
        k = min(max(round(IN_THE_TAIL * math.sqrt(m)), math.floor((m + 1) * chance)), m - 1)
        first, after = self._tie_at(m - k - 1)
        above = sum(value - ordered[first] for value in ordered[after:m])
        if after - first > k and above > COARSE * self.step * (m - after):
            k = m - after  # a heap at a floor is no part of the tail, and not due to rounding
        # Spreading leaves the total of a whole tie as it was, so only u's own tie need be spread.
        tied = after - (m - k)  # how many of the k are in it
        apart = self.step / (after - first)
        rise = self.step / 2 - (tied + 0.5) * apart  # of u
        e = (above - (m - after) * rise + apart * tied * (tied + 1) / 2) / k
        c = max(k * (((k + 1) / ((m + 1) * chance)) ** (1 / k) - 1), 0)
        return min(ordered[first] + rise + c * e + self.step / 2, sys.float_info.max)

    def without(self, chance: float) -> "_End":
        """Less its outliers, of which a steady one has any with this chance.

        The few largest are set aside, so that one slip cannot hide another. Those within the fence
        of the rest then join it, until no more do.
        """
        suspects = min(max(SUSPECTS, round(SUSPECT_SHARE * self.m)), MOST_SUSPECTS)
        m = max(self.m - suspects, FEWEST)
        while m < self.m:
            rest = _End(self.ordered, m, self.step)
            varies = self.ordered[0] < rest.last
            fence = rest.fence(chance / self.m) if varies else self.ordered[m]
            if (m := bisect_right(self.ordered, fence, m, self.m)) == rest.m:
                return rest
        return self

    def _tie_at(self, place: int) -> tuple[int, int]:
        value = self.ordered[place]
        return bisect_left(self.ordered, value), bisect_right(self.ordered, value, hi=self.m)
