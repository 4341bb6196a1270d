"""A stuck gauge: one reading, repeated for longer than the reference's ties can explain.

A value in the middle of the reference looks perfect to a rank test, however often it comes. But a
coarse gauge or a rare count repeats itself by nature, so the longest plausible run is worked out
from how often the reference's own values tie.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.findings.finding import Finding

CHANCE = 5e-5  # that a steady process begins such a run in any one subgroup
SUSPECT = 0.02  # that any one value begins a run which may yet prove to be one
CHANCE_WITHIN = 0.001  # that a steady reference has one anywhere


class Repeat(NamedTuple):
    """The latest reading, and how many times in a row it has come since a subgroup."""

    value: float
    times: int
    start: int
    first: str


class Repeats:
    """The runs of equal values in a record, the first of which may go on from an `earlier` one."""

    def __init__(
        self, reference: Subgroups, groups: Subgroups, seen: int, earlier: Repeat | None
    ) -> None:
        self._groups, self._seen, self._earlier = groups, seen, earlier
        self._reference = reference.values
        self._chance = CHANCE / (reference.commonest_size if len(reference) > 1 else 1)
        values = groups.values
        # Where each run begins among the record's values, and its length.
        self._firsts, self._counts = _runs(np.append(earlier.value if earlier else np.nan, values))
        self._firsts = self._firsts - 1
        if earlier and len(self._firsts) and self._firsts[0] < 0:
            self._firsts[0] -= earlier.times - 1
            self._counts[0] += earlier.times - 1

    @property
    def stuck(self) -> Booleans:
        """The subgroups that end in a run which is by then too long."""
        return self._within(self._needed(self._chance))

    @property
    def repeating(self) -> Booleans:
        return self._within(self._needed(SUSPECT))

    @property
    def last(self) -> Repeat | None:
        values, first = self._groups.values, len(self._groups.values) - 1
        if not len(values):
            return self._earlier
        if len(self._firsts) and self._firsts[-1] + self._counts[-1] == len(values):
            first = int(self._firsts[-1])
        return Repeat(float(values[-1]), len(values) - first, *self._subgroup_at(first))

    def findings(self, known: Finding | None) -> list[Finding]:
        """`known` is the one that was open before the record."""
        found, needed, values = [], self._needed(self._chance), self._groups.values
        if known and not (len(self._firsts) and self._firsts[0] < 0):
            found.append(known.closed_by(*self._subgroup_at(0)) if len(values) else known)
        too_long = self._counts >= needed
        for first, count in np.column_stack([self._firsts, self._counts])[too_long].tolist():
            (start, label), (last, last_label) = map(self._subgroup_at, (first, first + count - 1))
            if known and first < 0:
                found_at, found_in = known.found_at, known.found
            else:
                found_at, found_in = self._subgroup_at(first + needed - 1)
            run = Finding(
                "stuck",
                "narrower",
                label,
                last_label,
                start,
                last + 1,
                float(values[first + count - 1]),
                count=count,
                found=found_in,
                found_at=found_at,
            )
            is_over = first + count < len(values)
            found.append(run.closed_by(*self._subgroup_at(first + count)) if is_over else run)
        return found

    def _subgroup_at(self, place: int) -> tuple[int, str]:
        """The position and the label of that which holds a value."""
        if place < 0:
            assert self._earlier is not None
            return self._earlier.start, self._earlier.first
        index = int(self._groups.owners(np.array(place)))
        return self._seen + index, self._groups.label(index)

    @cached_property
    def _chances(self) -> Floats:
        if not len(self._counts):
            return np.ones(1)
        return _chances_of_runs(self._reference, int(self._counts.max()))

    def _needed(self, chance: float) -> int:
        """The length from which a run is less likely than that; beyond them all, if none is."""
        return int(np.count_nonzero(self._chances >= chance)) + 1

    def _within(self, needed: int) -> Booleans:
        groups, long = self._groups, self._counts >= needed
        if not long.any():
            return np.zeros(len(groups), bool)
        firsts, counts, ends = self._firsts[long], self._counts[long], groups.starts + groups.sizes
        run = np.maximum(firsts.searchsorted(ends) - 1, 0)
        length = ends - firsts[run]
        return np.asarray((groups.sizes > 0) & (length >= needed) & (length <= counts[run]))


def stuck_within(reference: Subgroups) -> list[Finding]:
    """Its longest run, if the ties of its other values cannot explain that."""
    firsts, counts = _runs(reference.values)
    if not len(firsts):
        return []
    first, count = int(firsts[counts.argmax()]), int(counts.max())
    others = np.delete(reference.values, slice(first + 1, first + count))
    if _chances_of_runs(others, count)[-1] * len(others) >= CHANCE_WITHIN:
        return []
    start, last = reference.owners(np.array([first, first + count - 1])).tolist()
    ends = reference.label(start), reference.label(last), start, last + 1
    value, indices = float(reference.values[first]), np.arange(start, last + 1)
    return [
        Finding("stuck", "narrower", *ends, value, count=count, of_reference=True, indices=indices)
    ]


def _runs(values: Floats) -> tuple[Integers, Integers]:
    """Where each run of two or more equal values begins, and its length."""
    repeats = np.zeros(len(values) + 1, bool)
    repeats[1:-1] = values[1:] == values[:-1]
    firsts, lasts = (repeats[1:] != repeats[:-1]).nonzero()[0].reshape(-1, 2).T
    return firsts, lasts - firsts + 1


def _chances_of_runs(reference: Floats, longest: int) -> Floats:
    """That a value begins a run of at least 1, 2 and so on, by Laplace's rule of succession.

    Every reading is taken to be as likely as the reference's commonest, since a shift can make any
    of them so; or as likely as a repeat is there, if its neighbours are often equal.
    """
    commonest = np.unique(reference, return_counts=True)[1].max()
    equal = max(commonest, np.count_nonzero(reference[1:] == reference[:-1]))
    seen = np.arange(1, longest)
    return np.cumprod(np.append(1.0, (equal + seen) / (len(reference) + 1 + seen)))
