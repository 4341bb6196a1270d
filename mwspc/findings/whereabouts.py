"""Whether a change lies in one crew, cavity or the like, while the others are as they were.

Each mark's values during the change are compared with its own steady ones, since crews may differ
by nature. The change lies in one mark if that has plainly moved, the others together have moved far
less, and they were at work during the same time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mwspc.core.factors import Factors, Stratifier
from mwspc.core.messages import Message, note
from mwspc.core.numerics import normal_tail
from mwspc.core.types import Booleans, Direction, Floats
from mwspc.core.wording import rounded
from mwspc.findings import shifts
from mwspc.findings.finding import Finding
from mwspc.findings.stretches import likelier_cause, scores_of

LIES_IN_ONE = "lies-in-one"
CHANCE = 0.005  # that one of a column's marks stands so far from the others
OTHERS_AT_MOST = 0.4  # of its change, in scores
SURE = 2.8  # standard errors, from which another mark has moved too, if by a quarter as much
FEWEST = 4  # values of a mark, before and during


class _Suspect(NamedTuple):
    z: float  # of its change, against the others'
    factor: Stratifier
    code: int
    direction: Direction


def about_one_mark(factors: Factors, rows: Floats, episodes: Sequence[Finding]) -> list[Message]:
    """`rows` are the first of each new subgroup.

    A change in one mark comes and goes with it, so the episodes are first taken together.
    """
    places = {row: place for place, row in enumerate(factors.first_rows.tolist())}
    ends = [(places.get(rows[each.start]), places.get(rows[each.stop - 1])) for each in episodes]
    known = [(first, last) for first, last in ends if first is not None and last is not None]
    if len(known) < len(episodes):
        return []
    has_a_value = ~np.isnan(factors.values)
    before = has_a_value & (factors.owners < known[0][0])
    for first in dict.fromkeys([known[0][0], known[-1][0]]):
        during = has_a_value & (factors.owners >= first) & (factors.owners <= known[-1][1])
        found = [s for each in factors.columns for s in _suspects(factors, each, before, during)]
        if found:
            return [_in_words(max(found, key=lambda each: each.z), factors, before, during)]
    return []


def _suspects(
    factors: Factors, factor: Stratifier, before: Booleans, during: Booleans
) -> Iterator[_Suspect]:
    moves, weights, times = {}, {}, {}
    for code in range(len(factor.marks)):
        old, new = (np.flatnonzero(among & (factor.codes == code)) for among in (before, during))
        if min(len(old), len(new)) >= FEWEST:
            moves[code] = _move(factors.values[old], factors.values[new])
            weights[code] = 1 / (1 / len(old) + 1 / len(new))
            times[code] = factors.owners[new[[0, -1]]].tolist()
    for code, move in moves.items():
        first, last = times[code]
        others = [c for c in moves if c != code and times[c][0] <= last and times[c][1] >= first]
        if not others or not factor.marks[code]:
            continue
        weight = sum(weights[each] for each in others)
        theirs = np.sum([moves[each] * weights[each] for each in others], axis=0) / weight
        row = int(likelier_cause(move[0], max(move[1], 0)) == "spread")
        z = abs(move[row] - theirs[row]) / math.sqrt(1 / weights[code] + 1 / weight)
        stands_out = 2 * normal_tail(z) * len(moves) < CHANCE
        is_alone = all(
            abs(moves[each][row]) < max(SURE / math.sqrt(weights[each]), abs(move[row]) / 4)
            for each in others
        )
        if stands_out and is_alone and abs(theirs[row]) < OTHERS_AT_MOST * abs(move[row]):
            direction: Direction = "up" if move[0] > 0 else "down"
            yield _Suspect(z, factor, code, "wider" if row else direction)


def _move(old: Floats, new: Floats) -> Floats:
    """In the mean score of level, and of spread."""
    old, new = shifts.thinned(old), shifts.thinned(new)
    both = np.append(old, new)
    scores = scores_of(both, both)
    return np.asarray(scores[:, len(old) :].mean(axis=1) - scores[:, : len(old)].mean(axis=1))


def _in_words(suspect: _Suspect, factors: Factors, before: Booleans, during: Booleans) -> Message:
    factor, own = suspect.factor, suspect.factor.codes == suspect.code
    old, new = factors.values[before & own], factors.values[during & own]
    if suspect.direction == "wider":
        size = shifts.spread_ratio(old, new)
        change = "a wider spread"
        change += "" if math.isnan(size) else f", about {rounded(size, 2)} times as much"
    else:
        size = shifts.shift_between(old, new)[0]
        change = "a rise" if suspect.direction == "up" else "a fall"
        change += f" of about {factors.measure.amount(abs(size))}" if size else ""
    return note(
        LIES_IN_ONE,
        "The change lies in {column} {mark}, which has {change}; the others have moved little.",
        "To chart each on its own, use {remedy}.",
        remedy={"each": factor.marks} if factor.name is None else {"by": [factor.name]},
        column=factor.name or "column",
        mark=factor.marks[suspect.code],
        change=change,
        size=size,
    )
