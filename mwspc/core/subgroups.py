"""Measurements in labelled subgroups of any sizes.

This is what the readers give and what everything after them takes. All the values lie in one array,
a subgroup after another, so that a million subgroups need no loop in Python. A missing value is
only counted, and an empty subgroup keeps its place in time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from mwspc.core.measure import Measure
from mwspc.core.types import Booleans, Floats, Integers, Times

DIGITS = 15  # that a float holds for certain
MOST_DECIMALS = 22  # larger powers of ten are not exact


@dataclass(frozen=True)
class Subgroups:
    values: Floats  # all finite, one subgroup after another
    sizes: Integers
    missing: Integers  # how many values each subgroup lacks
    names: Sequence[str] | None = None  # None if the user gave none
    first_number: int = 1  # where numbering starts in that case
    times: Times | None = None  # when each began; NaT where that is not known
    slots: Integers | None = None  # each one's day, week or other period, counted from any start
    measure: Measure = field(default_factory=Measure)
    left_out: Integers | None = None  # how many were excluded before each, and after the last
    rows: Floats | None = None  # each one's first in its source; NaN where that is not known
    offsets: Floats | None = None  # seconds that each time is ahead of universal time; NaN if local

    @classmethod
    def of(cls, cells: Floats, counts: Integers, names: Sequence[str] | None = None) -> "Subgroups":
        """From consecutive runs of cells, in which NaN is a missing value."""
        absent = np.isnan(cells)
        missing = np.zeros(len(counts), np.int64)
        if absent.any():
            owners = np.searchsorted(np.cumsum(counts), np.flatnonzero(absent), "right")
            missing = np.bincount(owners, minlength=len(counts))
        return cls(cells[~absent], counts - missing, missing, names)

    @classmethod
    def in_runs(cls, cells: Floats, size: int) -> "Subgroups":
        """Every `size` cells make a subgroup; the last may be short."""
        return cls.of(cells, np.diff(np.append(np.arange(0, len(cells), size), len(cells))))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def labels(self) -> list[str]:
        if self.names is not None:
            return list(self.names)
        return list(map(str, range(self.first_number, self.first_number + len(self))))

    @cached_property
    def starts(self) -> Integers:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def first_rows(self) -> Floats:
        return np.full(len(self), np.nan) if self.rows is None else self.rows

    @property
    def commonest_size(self) -> int:
        """Among those with values; the smaller of two as common, and 0 if all are empty."""
        return int(np.bincount(self.sizes[self.sizes > 0], minlength=1).argmax())

    def owners(self, places: Integers) -> Integers:
        """The subgroup that each of these values belongs to."""
        return np.searchsorted(self.starts, places, "right") - 1

    def between(self, start: int, stop: int) -> "Subgroups":
        """The values and sizes of a run of them."""
        first, sizes = self.starts[start], self.sizes[start:stop]
        return Subgroups(self.values[first : first + sizes.sum()], sizes, self.missing[start:stop])

    def sums(self, per_value: Floats) -> Floats:
        """The total for each subgroup; NaN for an empty one."""
        if len(self) and self.sizes.all():
            return np.add.reduceat(per_value, self.starts, dtype=float)
        filled = self.sizes > 0
        totals = np.full(len(self), np.nan)
        totals[filled] = np.add.reduceat(per_value, self.starts[filled])
        return totals

    def middles(self) -> tuple[Floats, Floats]:
        """Each subgroup's two middle values, which are one if its size is odd; NaN if empty."""
        low, high = np.full((2, len(self)), np.nan)
        for which, values in self.by_size(self.sizes > 0):
            ordered, n = np.sort(values), values.shape[1]
            low[which], high[which] = ordered[:, (n - 1) // 2], ordered[:, n // 2]
        return low, high

    @cached_property
    def median_of_each(self) -> Floats:
        return _midway(*self.middles())

    def medians(self) -> "Subgroups":
        """Each subgroup's median, as a subgroup of one value."""
        found = self.median_of_each[self.sizes > 0]
        return replace(self, values=found, sizes=np.minimum(self.sizes, 1))

    def deviations(self) -> "Subgroups":
        """Likewise each one's standard deviation. One that has none is empty."""
        found, several = np.zeros(len(self)), self.sizes > 1
        for which, values in self.by_size(several):
            found[which] = np.hypot.reduce(values - values.mean(axis=1, keepdims=True), axis=1)
        deviations = found[several] / np.sqrt(self.sizes[several] - 1)
        return replace(self, values=deviations, sizes=several.astype(np.int64))

    def by_size(self, among: Booleans) -> Iterator[tuple[Integers, Floats]]:
        """For each size, the indices of the chosen subgroups and their values, a row each."""
        return self.latest(1, among)

    def latest(self, count: int, among: Booleans) -> Iterator[tuple[Integers, Floats]]:
        """The same for the values of up to `count` subgroups that end with each chosen one."""
        filled, starts = np.flatnonzero(self.sizes), self.starts.copy()
        starts[filled] = starts[filled[np.maximum(np.arange(len(filled)) - count + 1, 0)]]
        lengths = self.starts + self.sizes - starts
        for length in np.unique(lengths[among & (lengths > 0)]):
            which = np.flatnonzero(among & (lengths == length))
            yield which, self.values[starts[which, None] + np.arange(length)]

    def label(self, index: int) -> str:
        """One label, without making them all."""
        if self.names is not None:
            return self.names[index]
        return str(self.first_number + index % len(self))

    def in_words(self, among: Booleans) -> str:
        """The labels of some, as in "3, 14 to 25"."""
        edges = np.flatnonzero(np.diff(among, prepend=False, append=False)).reshape(-1, 2).tolist()
        ends = ([self.label(start), self.label(stop - 1)] for start, stop in edges)
        return ", ".join(" to ".join(dict.fromkeys(pair)) for pair in ends)

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64] | None:
        """The earliest and the latest of the times that are known."""
        if self.times is None or not len(known := self.times[~np.isnat(self.times)]):
            return None
        return known.min(), known.max()

    def lies_after(self, other: "Subgroups") -> bool | None:
        """Whether these begin after most of the others; None if their times do not tell."""
        if self.times is None or other.times is None:
            return None
        own, others = (times[~np.isnat(times)] for times in (self.times, other.times))
        if not (len(own) and len(others)):
            return None
        return bool(np.mean(others < own.min()) > 0.5)

    def unlabelled(self, kept: Booleans) -> "Subgroups":
        """The values and sizes of some, which is quicker than `only`."""
        return Subgroups(
            self.values[np.repeat(kept, self.sizes)], self.sizes[kept], self.missing[kept]
        )

    def only(self, kept: Booleans) -> "Subgroups":
        """Some of the subgroups, under the labels that they had."""
        which = np.flatnonzero(kept)
        part = replace(
            self.unlabelled(kept),
            measure=self.measure,
            times=None if self.times is None else self.times[kept],
            slots=None if self.slots is None else self.slots[kept],
            rows=None if self.rows is None else self.rows[kept],
            offsets=None if self.offsets is None else self.offsets[kept],
        )
        if not len(which) or which[-1] - which[0] >= len(which):
            return replace(part, names=list(compress(self.labels, kept.tolist())))
        if self.names is None:
            return replace(part, first_number=self.first_number + int(which[0]))
        return replace(part, names=self.names[which[0] : which[-1] + 1])

    def without(self, excluded: Booleans) -> "Subgroups":
        """The others, which remember that they were not all neighbours."""
        gaps = np.diff(np.flatnonzero(~excluded), prepend=-1, append=len(self)) - 1
        return replace(self.only(~excluded), left_out=gaps)

    def followed_by(self, later: "Subgroups") -> "Subgroups":
        """Subgroups without labels of their own are numbered on."""
        if not len(self):
            return later
        later = replace(later, first_number=self.first_number + len(self))
        named = self.names is not None or later.names is not None
        times = None
        if self.times is not None and later.times is not None:
            times = np.concatenate([self.times, later.times])
        return Subgroups(
            np.concatenate([self.values, later.values]),
            np.concatenate([self.sizes, later.sizes]),
            np.concatenate([self.missing, later.missing]),
            self.labels + later.labels if named else None,
            self.first_number,
            times,
            measure=self.measure if self.measure != Measure() else later.measure,
            rows=np.concatenate([self.first_rows, later.first_rows]),
        )


def _midway(low: Floats, high: Floats) -> Floats:
    """Rounded as the data are: 0.1 and 0.7 must give a value that ties with 0.4."""
    middle = low / 2 + high / 2
    largest = np.maximum(np.abs(low), np.abs(high))
    decimals = DIGITS - np.ceil(np.log10(np.maximum(largest, 1e-300)))
    scale = 10.0 ** np.clip(decimals, 0, MOST_DECIMALS)
    rounds = (low < high) & (decimals >= 0) & (decimals <= MOST_DECIMALS)
    return np.where(rounds, np.round(middle * scale) / scale, np.where(low < high, middle, low))
