"""A label for each row, held as numbers so that a million rows are quick to group.

A column of labels has few distinct texts. `Labels` keeps each of them once, with an integer code
for every row, as a categorical column does. Slow work, such as reading a date, is then done once
for each label, and work on the rows is left to NumPy.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count, islice
from operator import lt, ne

import numpy as np

from mwspc.core.types import Booleans, Integers

DITTOS = frozenset(
    {'"', "''", "\u3003", "\u201d", "\u201c", "\u201e", '-"-', ",,"}
    | {"do.", "ditto", "Ditto", "DITTO"}
)


@dataclass(frozen=True)
class Labels:
    codes: Integers  # row i has the label names[codes[i]]
    names: list[str]  # in order of first appearance

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Labels":
        # Looking a text up costs far more than comparing it with its neighbour.
        begins = np.ones(len(texts), bool)
        begins[1:] = np.frombuffer(bytes(map(ne, texts, islice(texts, 1, None))), bool)
        heads = list(compress(texts, begins.tobytes()))
        runs = np.cumsum(begins) - 1
        if all(map(lt, heads, islice(heads, 1, None))) or len(set(heads)) == len(heads):
            return cls(runs, heads)
        codes: dict[str, int] = defaultdict(count().__next__)
        return cls(np.fromiter(map(codes.__getitem__, heads), np.int64)[runs], list(codes))

    @classmethod
    def one_each(cls, texts: list[str]) -> "Labels":
        """For rows that are never joined, so that equal labels need not be found."""
        return cls(np.arange(len(texts)), texts)

    def __getitem__(self, row: int) -> str:
        return self.names[int(self.codes[row])]

    @cached_property
    def first_rows(self) -> Integers:
        """The row in which each label first appears."""
        first = np.full(len(self.names), len(self.codes))
        np.minimum.at(first, self.codes, np.arange(len(self.codes)))
        return first

    def rows_of_each(self) -> list[Integers]:
        return np.split(np.argsort(self.codes, kind="stable"), np.cumsum(self.counts())[:-1])

    def counts(self) -> Integers:
        return np.bincount(self.codes, minlength=len(self.names))

    def where(self, chosen: Sequence[bool]) -> Booleans:
        """The rows whose label is chosen; `chosen` goes with `names`."""
        return np.array(chosen, bool)[self.codes]

    def texts(self, rows: Integers) -> list[str]:
        return list(map(self.names.__getitem__, self.codes[rows].tolist()))

    def take(self, rows: Integers) -> "Labels":
        """The labels of these rows, in this order."""
        part = Labels(self.codes[rows], self.names)
        if np.array_equal(part.codes, self.codes) and (np.diff(part.first_rows) > 0).all():
            return part
        used = np.count_nonzero(part.first_rows < len(rows))
        order = np.argsort(part.first_rows, kind="stable")
        names = list(map(self.names.__getitem__, order[:used].tolist()))
        return Labels(np.argsort(order, kind="stable")[part.codes], names)

    def renamed(self, names: list[str]) -> "Labels":
        """Under new names. Labels that become equal are joined."""
        if names == self.names:
            return self
        distinct = Labels.of(names)
        return Labels(distinct.codes[self.codes], distinct.names)

    def paired(self, other: "Labels") -> "Labels":
        """A label for each pair that occurs, as in "2026-03-04 2"."""
        pairs = self.codes * len(other.names) + other.codes
        _, first, codes = np.unique(pairs, return_index=True, return_inverse=True)
        names = [f"{a} {b}" for a, b in zip(self.texts(first), other.texts(first), strict=True)]
        return Labels(codes, names).take(np.arange(len(codes)))
