"""Rows that count twice: those of the reference among the new data, and those that were sent again.

Both show as values that come back exactly. A coarse gauge repeats values too, so each repeat is
weighed by its *surprise*: minus the logarithm of its chance, given how often the reference ties.
Surprises add up over neighbouring subgroups, as the rows of one export are. Arrays and lists
without labels are left alone, since a program repeats those only on purpose.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from mwspc.core.messages import Message, doubt
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats

SURPRISING = math.log(500)  # so that at most one record in 500 is doubted by chance
LOOKED_AT = 20_000  # values
MOSTLY = 0.8  # of the subgroups with the reference's labels, that must have its values too
SIFTED = 16  # values that rule out nearly every wrong place in the reference

Values = tuple[float, ...]  # of one subgroup, in order of size


def rows_of_the_reference(reference: Subgroups, new: Subgroups, is_a_file: bool) -> list[Message]:
    if not len(new.values):
        return []
    count = 0 if new.names is None else _count_by_labels(reference, new)
    overlaps = new.span and reference.span and new.span[0] <= reference.span[1]
    is_an_unlabelled_file = is_a_file and new.names is None
    if not count and (overlaps or is_an_unlabelled_file):
        # No label shows such rows, but the values themselves may.
        count = count_repeated(reference.values, new)
    if not count:
        return []
    said = doubt(
        "reference-rows",
        "The new data hold rows of the reference itself, as far as subgroup {label}, and those were"
        " judged as new.",
        "To chart only what follows, use {remedy}." if count < len(new) else "None follow them.",
        remedy={"since": new.label(count)} if count < len(new) else None,
        label=new.label(count - 1),
    )
    return [said]


def _count_by_labels(reference: Subgroups, new: Subgroups) -> int:
    """Of the new subgroups, up to the last that has a label and the values of the reference's."""
    if not (labels := set(reference.labels).intersection(new.labels)):
        return 0
    shared = [i for i, label in enumerate(new.labels) if label in labels and new.sizes[i]]
    shared = shared[-LOOKED_AT // int(new.sizes.max()) :]
    known: dict[str, Counter[float]] = defaultdict(Counter)
    wanted = set(map(new.label, shared))
    for index, label in enumerate(reference.labels):
        if label in wanted:
            known[label].update(_values_of(reference, index))
    own, values, orders = [], list[float](), 0.0
    for index in shared:
        # An export may begin or end in the middle of a subgroup.
        pair = Counter(_values_of(new, index)), known[new.label(index)]
        fewer, more = sorted(pair, key=Counter.total)
        if fewer and fewer <= more:
            own.append(index)
            values += fewer.elements()
            orders += math.lgamma(more.total() + 1) - math.lgamma(more.total() - fewer.total() + 1)
    if not own or len(own) < MOSTLY * len(shared):
        return 0
    # The same lot numbers may come every day, but then they start from the first.
    is_sure = bool(new.span and reference.span and new.span[0] <= reference.span[1])
    is_sure |= len(shared) < len(new) and reference.label(0) not in labels
    surprise = _surprise_of(np.array(values), reference.values) - orders
    return own[-1] + 1 if is_sure or surprise > SURPRISING else 0


def count_repeated(reference: Floats, new: Subgroups) -> int:
    """Of the new subgroups, if their values begin in the reference and follow it to its end."""
    places = np.arange(len(reference))
    for step, value in enumerate(new.values[:SIFTED]):
        beyond = places + step >= len(reference)
        places = places[beyond | (reference[np.where(beyond, 0, places + step)] == value)]
    shared = reference[places[0] :][: len(new.values)] if len(places) else reference[:0]
    if not len(shared) or not np.array_equal(shared, new.values[: len(shared)]):
        return 0
    changes = shared[np.append(True, np.diff(shared) != 0)]  # a stuck gauge is no surprise
    chances = len(reference) if len(shared) == len(new.values) else 1
    if _surprise_of(changes, reference) < SURPRISING + math.log(chances):
        return 0
    return int(new.owners(np.array([len(shared) - 1]))[0]) + 1


def _surprise_of(values: Floats, reference: Floats) -> float:
    """That just these values of the reference should be drawn from it."""
    distinct, counts = np.unique(reference, return_counts=True)
    return float(-np.log(counts[np.searchsorted(distinct, values)] / len(reference)).sum())


def sent_twice(reference: Subgroups, groups: Subgroups, is_a_file: bool) -> list[Message]:
    """`groups` are the new subgroups, or the reference itself."""
    if (run := next(runs_sent_twice(reference, groups, is_a_file), None)) is None:
        return []
    first, last = groups.label(run[0]), groups.label(run[-1])
    said = doubt(
        "rows-sent-twice",
        "Values of {which} are there twice, as if their rows were sent again, and count twice.",
        "Delete the copies.",
        which=f"subgroup {first}" if first == last else f"subgroups {first} to {last}",
    )
    return [said]


def runs_sent_twice(
    reference: Subgroups, groups: Subgroups, is_a_file: bool
) -> Iterator[list[int]]:
    """The indices of each run of subgroups that hold copies."""
    if not ((is_labelled := groups.names is not None) or is_a_file):
        return
    indices, subgroups = _latest(groups)
    doubled = _copies(subgroups, reference.commonest_size)
    dates = [""] * len(indices) if groups.times is None else groups.times[indices].tolist()
    labels = list(map(groups.label, indices)) if is_labelled else dates
    alike = Counter(labels)
    keys = list(zip(labels, subgroups, strict=True))
    copies = Counter(keys) if len(alike) < len(keys) else Counter()
    again = [copies[key] == 2 and _varies(key[1], 1) for key in keys]
    if not any(doubled) and not any(again):
        return

    tie = -math.log(chance_of_a_tie(reference))
    surprises: list[float | None] = []
    for (label, values), pairs, is_again in zip(keys, doubled, again, strict=True):
        if pairs:
            surprises.append(_surprise_of_pairs(values, pairs, tie))
        elif is_again:
            # The whole subgroup came twice, and each of the two takes half of the surprise.
            of_both = len(values) * tie - math.lgamma(len(values) + 1) - math.log(alike[label])
            surprises.append(of_both / 2)
        else:
            surprises.append(None)
    large = sum(len(values) > reference.commonest_size for values in subgroups)
    chances = len(keys) - len(alike) if any(again) else max(large, 1)
    for repeats, places in groupby(range(len(keys)), lambda i: surprises[i] is not None):
        run = list(places)
        if repeats and sum(surprises[i] or 0 for i in run) > SURPRISING + math.log(chances):
            yield [indices[i] for i in run]


def _latest(groups: Subgroups) -> tuple[list[int], list[Values]]:
    """The last of those that have values, with their indices."""
    first = int(np.searchsorted(groups.starts, len(groups.values) - LOOKED_AT))
    indices = (first + np.flatnonzero(groups.sizes[first:])).tolist()
    values = groups.values[groups.starts[indices[0]] :].tolist() if indices else []
    ends = np.cumsum(groups.sizes[indices]).tolist()
    return indices, [tuple(sorted(values[a:b])) for a, b in zip([0, *ends], ends, strict=False)]


def _values_of(groups: Subgroups, index: int) -> list[float]:
    start = groups.starts[index]
    return list(groups.values[start : start + groups.sizes[index]].tolist())


def _varies(values: Values, fewest: int) -> bool:
    """Or has too few values to. Otherwise it is the work of a stuck gauge."""
    return len(values) == fewest or values[0] != values[-1]


def _copies(subgroups: list[Values], usual_size: int) -> list[int]:
    """How many of each one's values may be copies: half, or as many as it has too many."""
    paired = [values[::2] == values[1::2] and _varies(values, 2) for values in subgroups]
    if all(paired) and len({value for values in subgroups for value in values}) > 1:
        return [len(values) // 2 for values in subgroups]

    def among(values: Values, is_paired: bool) -> int:
        if is_paired:
            return len(values) // 2
        # Copies explain its size only if at least as many values repeat as it has too many.
        repeated = sum(count > 1 for count in Counter(values).values())
        extra = len(values) - usual_size
        return extra if extra <= repeated else 0

    pairs = zip(subgroups, paired, strict=True)
    return [among(*pair) if len(pair[0]) > usual_size else 0 for pair in pairs]


def _surprise_of_pairs(values: Values, pairs: int, tie: float) -> float:
    """By the ways to choose so many; or, where ties abound, by every count's being even."""
    ways = math.log(math.comb(len(values), 2 * pairs)) + sum(map(math.log, range(1, 2 * pairs, 2)))
    evenness = (len(set(values)) - 1) * math.log(2) if values[::2] == values[1::2] else -math.inf
    return max(pairs * tie - ways, evenness)


def chance_of_a_tie(reference: Subgroups) -> float:
    """Between any two values, or two of one subgroup if those tie more often."""

    def share(subgroups: list[Values]) -> float:
        ties = sum(math.comb(n, 2) for values in subgroups for n in Counter(values).values())
        pairs = sum(math.comb(len(values), 2) for values in subgroups)
        return (ties + 1) / (pairs + 1) if pairs else 0.0

    subgroups = _latest(reference)[1]
    copies = zip(subgroups, _copies(subgroups, reference.commonest_size), strict=True)
    sound = [values for values, count in copies if 2 * count < len(values)]
    return max(share([tuple(reference.values[-LOOKED_AT:].tolist())]), share(sound))
