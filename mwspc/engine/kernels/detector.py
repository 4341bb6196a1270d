"""The change detector: one sequential, distribution-free test for a lasting change.

It is a weighted sum of CUSUMs (Page, 1954) on ranks. Each new value is ranked in a pool, which is
the reference and the steady values since. Each CUSUM adds up the log likelihood ratios of those
ranks under one alternative: a shift up or down, or a wider or a narrower spread. An episode opens
when their sum passes a threshold, or when the chart's own limits signal.

While an episode lasts, the pool stands still, and three things are watched. The CUSUMs go on, and
may give it another name. A second bank of them ranks the new values among the episode's own, which
shows a second step. And one CUSUM with its roles reversed watches for the return.

Subgroups are numbered here as they are taken, and none is empty. docs/methods.md has the rules.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Direction, Floats, Integers, Sides
from mwspc.engine.kernels import _detector

BINS, ALTERNATIVE_COUNT = _detector.SHAPE
# How many subgroups it looks back; and after how many an episode keeps its kind.
REACH, SETTLED = _detector.HORIZONS
DIRECTIONS: tuple[Direction, ...] = ("up", "down", "wider", "narrower")
UP, DOWN, WIDER, NARROWER = 1, 2, 4, 8  # their bits
EVERY_KIND = UP | DOWN | WIDER | NARROWER
WATCHED = {"two-sided": EVERY_KIND, "upper": EVERY_KIND & ~DOWN, "lower": EVERY_KIND & ~UP}
# Each size, in standard deviations or as a ratio of them, with its weight.
SHIFTS = {0.25: 0.5, 0.5: 1.0, 1.0: 0.7, 2.0: 0.6, 4.0: 1.0}
SIZES: dict[Direction, dict[float, float]] = {
    "up": SHIFTS,
    "down": SHIFTS,
    "wider": {1.3: 0.3, 1.7: 2.0, 3.0: 0.5},
    "narrower": {0.5: 2.0},
}
STEADY_SHARE = 0.002  # of every alternative, so that no one value can rule it out
POOL = 1000  # values, at which a pool stops growing
# The threshold is the log of so many ARL0s, and more if they are long beside the reference, whose
# own error then counts. By simulation, that gives a false alarm once in about RARER of them.
SCALE, FOR_A_SMALL_REFERENCE, RARER = 6.0, 0.2, 3
LEAST_THRESHOLD = 5.4  # more than one value can give

Bits = NDArray[np.uint8]


class Span(NamedTuple):
    """An episode as the detector sees it. While it lasts, `stop` is where it would end."""

    kind: int  # its place in DIRECTIONS
    earliest: int  # that it can have begun
    start: int
    found: int
    least_stop: int  # after the last signal that is surely its own
    stop: int
    closed: int  # the subgroup that showed it to be over; negative while it lasts
    steady: int  # how many values the pool had
    is_confirmed: int  # whether the CUSUMs passed their threshold, and not just a limit
    successor: int  # the kind that took over at its stop; negative if none did

    @property
    def direction(self) -> Direction:
        return DIRECTIONS[self.kind]


@dataclass(frozen=True)
class DetectorState:
    """All that it remembers, beside the last REACH subgroups. Its size is bounded."""

    taken: int = 0  # subgroups so far
    numbers: Integers = field(default_factory=lambda: np.zeros(_detector.MEMORY_SIZE, np.int64))
    learned: Floats = field(default_factory=lambda: np.empty(0))  # by the pool, in turn
    own: Floats = field(default_factory=lambda: np.empty(0))  # the open episode's pool


class Detection(NamedTuple):
    state: DetectorState
    spans: list[Span]  # those that have closed, and then any that lasts
    is_stirring: bool  # whether the latest values point to a change, though not yet surely
    known: Integers  # how many values the pool had learned before each subgroup


@dataclass(frozen=True)
class Detector:
    reference: Floats
    arl0: float
    sides: Sides = "two-sided"
    lags: bool = False  # whether the chart's signals outlast their cause, as an average's do
    only: int = EVERY_KIND  # the kinds that count, if not all on those sides do
    alike: float = 0  # the correlation of two values in one subgroup, where lots differ by nature
    share: float = 1  # of an independent value, that each of the reference's is then worth

    @property
    def threshold(self) -> float:
        horizon = self.arl0 / (self.share * min(len(self.reference), POOL))
        found = math.log(SCALE * self.arl0) + FOR_A_SMALL_REFERENCE * math.log(horizon)
        return max(found, LEAST_THRESHOLD)

    @property
    def first_pool(self) -> Floats:
        """The reference in order; of a large one, values at even ranks."""
        ordered, m = np.sort(self.reference), len(self.reference)
        if m <= POOL:
            return ordered
        return ordered[np.arange(1, POOL + 1) * m // (POOL + 1)]

    def advance(
        self, state: DetectorState, recent: Subgroups, signals: Bits, holds: Bits
    ) -> Detection:
        """Take the last of the `recent` subgroups. Those before them were taken last time.

        For each, `signals` has a bit for every kind that the chart's own signal could stand for.
        `holds` has one for every kind of episode that must not end there.
        """
        earlier = len(recent) - len(signals)
        _check(state, recent, earlier, len(holds) == len(signals))
        if not len(recent):
            return Detection(state, [], False, np.empty(0, np.int64))
        first_pool = self.first_pool
        pools, sizes = _pools([np.append(first_pool, state.learned), state.own])
        numbers, out = state.numbers.copy(), np.empty((len(holds) + 1, len(Span._fields)), np.int64)
        pooled = np.empty(len(signals), np.int64)
        count, is_stirring = _detector.advance(
            *_tables(self.sides),
            self.threshold,
            WATCHED[self.sides] & self.only,
            self.lags,
            self.alike,
            np.ascontiguousarray(recent.values),
            np.append(0, np.cumsum(recent.sizes)),
            state.taken - earlier,
            signals,
            holds,
            numbers,
            pools,
            sizes,
            out,
            pooled,
        )
        spans = list(map(Span._make, out[:count].tolist()))
        lasts = bool(spans) and spans[-1].closed < 0
        learned, own = pools[0, 0, len(first_pool) : sizes[0]], pools[1, 0, : sizes[1] * lasts]
        after = DetectorState(state.taken + len(signals), numbers, learned.copy(), own.copy())
        return Detection(after, spans, is_stirring, pooled - len(first_pool))


def _check(state: DetectorState, recent: Subgroups, earlier: int, are_paired: bool) -> None:
    """The loop trusts its input."""
    has_its_past = min(state.taken, REACH) <= earlier <= state.taken
    is_whole = len(state.numbers) == _detector.MEMORY_SIZE and recent.sizes.all()
    if not (has_its_past and is_whole and are_paired):
        raise ValueError("The detector's state does not fit these subgroups.")


def _pools(each_as_it_came: Sequence[Floats]) -> tuple[Floats, Integers]:
    pools = np.empty((len(each_as_it_came), 2, POOL))
    for pool, values in zip(pools, each_as_it_came, strict=True):
        pool[:, : len(values)] = values, np.sort(values)
    return pools, np.array(list(map(len, each_as_it_came)), np.int64)


@cache
def _tables(sides: Sides) -> tuple[Floats, Floats, Floats, Integers]:
    """The integrals over the bins, and each bin's row; and the alternatives' weights and kinds.

    The columns are each alternative's likelihood ratio, and then a normal score for each kind. On
    a one-sided chart, the other half of the ranks says nothing of a wider spread.
    """
    normal, shares = NormalDist(), np.arange(BINS + 1) / BINS
    z = np.array([-np.inf, *map(normal.inv_cdf, shares[1:-1].tolist()), np.inf])
    unwatched = {"two-sided": shares < 0, "upper": shares < 0.5, "lower": shares > 0.5}[sides]

    columns, weights, kinds = [], [], []
    for kind, direction in enumerate(DIRECTIONS):
        for size, weight in SIZES[direction].items():
            moved = {"up": z - size, "down": z + size}.get(direction, z / size)
            below = np.array(list(map(normal.cdf, moved.tolist())))
            if direction == "wider":
                below = np.where(unwatched, shares, below)
            columns.append((1 - STEADY_SHARE) * below + STEADY_SHARE * shares)
            weights.append(weight)
            kinds.append(kind)
    assert len(columns) == ALTERNATIVE_COUNT

    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    squares = shares - np.nan_to_num(z) * density
    columns += [-density, density, np.where(unwatched, shares, squares), squares]
    integrals = BINS * np.column_stack(columns)
    rows = np.diff(integrals, axis=0)
    rows[:, :ALTERNATIVE_COUNT] = np.log(rows[:, :ALTERNATIVE_COUNT])
    return integrals, rows, np.log(weights), np.array(kinds, np.int64)
