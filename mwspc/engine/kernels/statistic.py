"""The Mann-Whitney statistic (2.1) counts the pairs in which a new value exceeds a reference one.

It is found value by value: a value's placement is the number of reference values below it, and a
subgroup's statistic is the sum of its placements. The other loops over real measurements are here
too: scores of placements, ordered differences and the moving average.
"""

from collections.abc import Sequence

import numpy as np

from mwspc.core.types import Floats, Integers
from mwspc.engine.kernels import _ewma, _ranks

FEW = 500  # values, for which the compiled search does not repay making its table


def placements(reference: Floats, values: Floats) -> Floats:
    """For each value, how many of the finite `reference` values lie below it; ties count 1/2.

    A subgroup's statistic is the sum of its placements.
    """
    if len(values) <= FEW:
        ordered = np.sort(reference)
        return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2
    return scored(reference, values, np.arange(len(reference) + 1.0))


def scored(reference: Floats, values: Floats, scores: Floats) -> Floats:
    """The score of each value's placement; for a tied one, the mean over those it could have."""
    return np.asarray(scored_several(reference, values, scores[None])[0])


def scored_several(reference: Floats, values: Floats, scores: Floats) -> Floats:
    """The same for each row of scores."""
    ordered, running = np.sort(reference), np.zeros((len(scores), len(reference) + 2))
    scores.cumsum(axis=1, out=running[:, 1:])

    def mean_scores(first: Integers, last: Integers) -> Floats:
        tied = (running.take(last + 1, axis=1) - running.take(first, axis=1)) / (last + 1 - first)
        return np.where(first == last, scores.take(first, axis=1), tied)

    if len(values) <= FEW:
        return mean_scores(ordered.searchsorted(values), ordered.searchsorted(values, "right"))
    # Where each distinct value begins, and then the end.
    below = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    tied = mean_scores(below, np.append(below[1:], len(ordered)))
    tables = np.stack([scores.take(below, axis=1), tied], axis=2)
    distinct, values = np.append(ordered[below[:-1]], np.inf), np.ascontiguousarray(values)
    out = np.empty((len(scores), len(values)))
    for table, row in zip(tables, out, strict=True):
        _ranks.place(distinct, table.ravel(), values, row)
    return out


def ordered_differences(reference: Floats, groups: Floats, ranks: Sequence[int]) -> Floats:
    """For each rank (from 0) and each row of `groups`, that difference of new less old."""
    descending = np.sort(reference)[::-1].copy()
    found: dict[int, Floats] = {}
    for rank in ranks:
        assert 0 <= rank < len(reference) * groups.shape[1]
        if rank not in found:  # one search gives both middle ranks
            out = np.empty((2, len(groups)))
            _ranks.select(descending, np.ascontiguousarray(groups), rank, out)
            found[rank], found[rank + 1] = out
    return np.array([found[rank] for rank in ranks])


def moving_average(values: Floats, weight: float, start: float) -> Floats:
    """Exponentially weighted, up to each value. A NaN leaves it as it was."""
    out = np.empty(len(values))
    _ewma.smooth(np.ascontiguousarray(values), weight, start, out)
    return out
