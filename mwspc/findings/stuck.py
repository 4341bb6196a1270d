"""A stuck gauge: one reading, repeated for longer than the reference's ties can explain.

A value in the middle of the reference looks perfect to a rank test, however often it comes. But a
coarse gauge or a rare count repeats itself by nature, so the longest plausible run is worked out
from how often the reference's own values tie.
"""

from dataclasses import dataclass

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats, Integers

CHANCE = 1e-5  # that a steady process begins such a run at any one value
CHANCE_WITHIN = 0.001  # that a steady reference has one anywhere


@dataclass(frozen=True)
class Stuck:
    """`count` readings of `value` in a row, from the subgroup labelled `first` to `last`.

    Those are the subgroups in `range(start, stop)`.
    """

    value: float
    count: int
    first: str
    last: str
    start: int
    stop: int


def stuck_runs(reference: Floats, new: Subgroups) -> list[Stuck]:
    """In time order."""
    firsts, counts = _runs(new.values)
    if not len(firsts):
        return []
    too_long = _chances_of_runs(reference, int(counts.max()))[counts - 1] < CHANCE
    return _described(new, firsts[too_long], counts[too_long])


def is_too_long(reference: Floats, count: int) -> bool:
    """Whether so many equal values in a row are a stuck gauge's."""
    return bool(_chances_of_runs(reference, count)[-1] < CHANCE)


def stuck_within(reference: Subgroups) -> list[Stuck]:
    """Its longest run, if the ties of its other values cannot explain that."""
    firsts, counts = _runs(reference.values)
    if not len(firsts):
        return []
    first, count = int(firsts[counts.argmax()]), int(counts.max())
    others = np.delete(reference.values, slice(first + 1, first + count))
    if _chances_of_runs(others, count)[-1] * len(others) >= CHANCE_WITHIN:
        return []
    return _described(reference, np.array([first]), np.array([count]))


def _runs(values: Floats) -> tuple[Integers, Integers]:
    """Where each run of two or more equal values begins, and its length."""
    repeats = np.zeros(len(values) + 1, bool)
    repeats[1:-1] = values[1:] == values[:-1]
    firsts, lasts = (repeats[1:] != repeats[:-1]).nonzero()[0].reshape(-1, 2).T
    return firsts, lasts - firsts + 1


def _described(groups: Subgroups, firsts: Integers, counts: Integers) -> list[Stuck]:
    ends = groups.owners(firsts), groups.owners(firsts + counts - 1)
    columns = (column.tolist() for column in (groups.values[firsts], counts, *ends))
    return [
        Stuck(value, count, groups.label(first), groups.label(last), first, last + 1)
        for value, count, first, last in zip(*columns, strict=True)
    ]


def _chances_of_runs(reference: Floats, longest: int) -> Floats:
    """That a value begins a run of at least 1, 2 and so on, by Laplace's rule of succession.

    Every reading is taken to be as likely as the reference's commonest, since a shift can make any
    of them so; or as likely as a repeat is there, if its neighbours are often equal.
    """
    commonest = np.unique(reference, return_counts=True)[1].max()
    equal = max(commonest, np.count_nonzero(reference[1:] == reference[:-1]))
    seen = np.arange(1, longest)
    return np.cumprod(np.append(1.0, (equal + seen) / (len(reference) + 1 + seen)))
