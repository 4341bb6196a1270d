"""Cut a record wherever it steps, and say which pieces are not as the process was.

The reference and the new subgroups are one record here, so that a step within the reference is
dated there. It is cut at the ends of its most unlike stretch, and each part is then ranked and cut
afresh. That also shows a second step beyond the reference's range, where every rank against the
reference is the same. Last, each piece is tested against all the steady values before it.

Cutting at both ends of a stretch, and again within each part, is circular binary segmentation
(Olshen, Venkatraman, Lucito and Wigler, 2004), here on ranks.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Cause, Direction, Floats
from mwspc.findings.shifts import thinned
from mwspc.findings.stretches import SHORTEST, STRICT, likelier_cause, most_unlike, scores_of

MOST_CUTS = 60  # a record with more wanders, and its largest steps will do
DISTINCT = 2.8  # standard errors from the steady values; a recovery is so far once in 200
IN_THE_REFERENCE = 2.3  # standard errors by which the reference itself must show a step dated there
ENDED = math.log(100)  # the fall in the log likelihood ratio of a change, that shows it to be over


@dataclass(frozen=True, eq=False)
class Piece:
    """The new subgroups from `start` to before `stop`. A negative start is in the reference."""

    start: int
    stop: int
    direction: Direction
    before: Floats  # the steady values that it is measured from

    @property
    def cause(self) -> Cause:
        return "spread" if self.direction == "wider" else "location"


def unsteady_pieces(reference: Subgroups, new: Subgroups) -> list[Piece]:
    """In time order. The last reaches the end of the record only if it is not over."""
    sizes = np.append(reference.sizes, new.sizes)
    places = np.flatnonzero(sizes) - len(reference)  # of those with values, which are the record
    record = Subgroups.of(np.append(reference.values, new.values), sizes[sizes > 0])
    if not (cuts := _cuts(record)):
        return []
    first_new = int(np.count_nonzero(reference.sizes))
    found, steady = list[Piece](), record.between(0, max(first_new, min(cuts))).values
    for start, stop in pairwise([*sorted(cuts), len(record)]):
        if stop <= first_new:
            continue
        own = record.between(max(start, first_new), stop)
        if (direction := _direction(steady, own.values, DISTINCT)) is None:
            steady = np.append(steady, own.values)
            continue
        piece = Piece(start, stop, direction, steady)
        if start < first_new:
            early, late = (
                record.between(*ends).values for ends in ((0, start), (start, first_new))
            )
            is_there = _direction(early, late, IN_THE_REFERENCE) == direction
            piece = replace(piece, before=early) if is_there else replace(piece, start=first_new)
        if stop == len(record):
            piece = replace(piece, stop=stop - _over_for(direction, piece.before, own))
        goes_on = found and (found[-1].stop, found[-1].direction) == (start, direction)
        if goes_on and cuts[start] != piece.cause:  # as when a shift brings more spread
            piece = replace(found.pop(), stop=piece.stop)
        found.append(piece)
    return [replace(p, start=int(places[p.start]), stop=int(places[p.stop - 1]) + 1) for p in found]


def log_likelihood(
    direction: Direction, total: float, count: float, least: float = 0
) -> tuple[float, float]:
    """The log likelihood ratio of a change is a weight times a total, less a cost for each value.

    The total is of normal scores, or for a wider spread of their squares. The change is as large as
    this total of `count` values shows, less a standard error, since they were picked as extreme.
    It adds at `least` so much to their mean, or to their deviation.
    """
    if direction == "wider":
        variance = max(total / count - math.sqrt(2 / count), (1 + least) ** 2)
        return (1 - 1 / variance) / 2, math.log(variance) / 2
    sign = 1 if direction == "up" else -1
    shift = max(sign * total / count - math.sqrt(1 / count), least)
    return sign * shift, shift**2 / 2


def _cuts(record: Subgroups) -> dict[int, Cause]:
    """Before which subgroups, and what steps there."""
    cuts: dict[int, Cause] = {}
    parts = deque([(0, len(record))])
    while parts and len(cuts) < MOST_CUTS:
        start, stop = parts.popleft()
        if (found := most_unlike(record.between(start, stop), STRICT)) is None:
            continue
        # What lies outside the stretch must be more than a sliver, to be cut off.
        inner = []
        if found.start >= SHORTEST:
            inner.append(start + found.start)
        if start + found.stop <= stop - SHORTEST:
            inner.append(start + found.stop)
        if inner:
            cuts |= dict.fromkeys(inner, found.cause)
            parts += pairwise([start, *inner, stop])
    return cuts


def _direction(steady: Floats, own: Floats, least_z: float) -> Direction | None:
    """By whichever of the two rank tests is the plainer. A narrower spread is not watched."""
    steady, own = thinned(steady), thinned(own)
    both = np.append(steady, own)
    error = math.sqrt(1 / len(steady) + 1 / len(own))
    scores = scores_of(both, both)
    level, spread = (
        scores[:, len(steady) :].mean(axis=1) - scores[:, : len(steady)].mean(axis=1)
    ) / error
    if max(abs(level), spread) < least_z:
        return None
    if likelier_cause(level, max(spread, 0)) == "spread":
        return "wider"
    return "up" if level > 0 else "down"


def _over_for(direction: Direction, steady: Floats, own: Subgroups) -> int:
    """How many of its last subgroups are as before. They may be too few to be cut off."""
    scores, _ = scores_of(steady, own.values)
    totals = own.sums(scores**2 if direction == "wider" else scores)
    weight, cost = log_likelihood(direction, totals.sum(), len(scores))
    ratios = np.cumsum(weight * totals - cost * own.sizes)
    return int(ratios[::-1].argmax()) if ratios.max() - ratios[-1] > ENDED else 0
