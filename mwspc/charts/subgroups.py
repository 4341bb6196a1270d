"""Measurements in labelled subgroups of any sizes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count

import numpy as np

from mwspc.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Subgroups:
    values: Floats  # all finite, one subgroup after another
    sizes: Integers
    missing: Integers  # how many values each subgroup lacks
    names: Sequence[str] | None = None  # None if the user gave none
    first_number: int = 1  # where numbering starts in that case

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

    @classmethod
    def by_code(cls, cells: Floats, codes: Integers, names: Sequence[str]) -> "Subgroups":
        """Cell i belongs to the subgroup names[codes[i]]."""
        counts = np.bincount(codes, minlength=len(names))
        return cls.of(cells[np.argsort(codes, kind="stable")], counts, names)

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

    def sums(self, per_value: Floats) -> Floats:
        """The total for each subgroup; NaN for an empty one."""
        filled = self.sizes > 0
        totals = np.full(len(self), np.nan)
        totals[filled] = np.add.reduceat(per_value, self.starts[filled])
        return totals

    def by_size(self, among: Booleans) -> Iterator[tuple[Integers, Floats]]:
        """For each size, the indices of the chosen subgroups and their values, a row each."""
        for size in np.unique(self.sizes[among & (self.sizes > 0)]):
            which = np.flatnonzero(among & (self.sizes == size))
            yield which, self.values[self.starts[which, None] + np.arange(size)]

    def only(self, kept: Booleans) -> "Subgroups":
        """Some of the subgroups, under the labels that they had."""
        which = np.flatnonzero(kept)
        parts = self.values[np.repeat(kept, self.sizes)], self.sizes[kept], self.missing[kept]
        if self.names is None and len(which) and which[-1] - which[0] == len(which) - 1:
            return Subgroups(*parts, None, self.first_number + int(which[0]))
        return Subgroups(*parts, list(compress(self.labels, kept.tolist())))


def encode(labels: Sequence[str]) -> tuple[Integers, list[str]]:
    """A code for each label, and the distinct labels in order of first appearance."""
    codes: dict[str, int] = defaultdict(count().__next__)
    return np.fromiter(map(codes.__getitem__, labels), np.int64, len(labels)), list(codes)
