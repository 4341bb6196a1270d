"""Episodes: times during which the process was not as in the reference.

The detector says when one opens and closes, and whether it is an alarm. That alone decides a
status. Hindsight then gives it dates, a size and its name, from a bounded number of subgroups
around its ends. So a record that comes in pieces gets the very episodes that it gets whole.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Direction, Floats, Integers
from mwspc.engine.kernels import detector
from mwspc.engine.kernels.detector import REACH, SETTLED, DetectorState, Span
from mwspc.findings import shifts
from mwspc.findings.finding import KIND_OF_EPISODE, Finding
from mwspc.findings.hindsight import Regime, boundary
from mwspc.findings.stored import packed, unpacked
from mwspc.findings.streams import Stream

SIZED_BY = 300  # of an episode's subgroups: the latest
HARDLY_WIDER = 1.3  # times the spread, about the values' own median

# A size, the ends of its interval, and any shift that comes with a change of spread; or NaN.
Figures = tuple[float, float, float, float]


class Start(NamedTuple):
    taken: int  # its number with the detector
    position: int  # among the new subgroups
    label: str
    in_reference: int | None = None  # the reference's subgroup, if it began there


@dataclass(frozen=True)
class Trail:
    """All that the next subgroups need of the earlier ones."""

    detector: DetectorState = field(default_factory=DetectorState)
    # The latest subgroups that the detector took.
    positions: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    labels: Sequence[str] = ()
    sizes: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    residuals: Floats = field(default_factory=lambda: np.empty(0))  # if those are what is ranked
    start: Start | None = None  # of the open episode, once later values cannot move it

    def stored(self) -> dict[str, Any]:
        state = self.detector
        arrays: list[NDArray[Any]] = [state.numbers, state.learned, state.own]
        arrays += [self.positions, self.sizes, self.values, self.residuals]
        kept = {"taken": state.taken, "labels": list(self.labels), "start": self.start}
        return kept | {"arrays": list(map(packed, arrays))}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Trail":
        numbers, learned, own, positions, sizes, values, residuals = map(unpacked, stored["arrays"])
        state = DetectorState(stored["taken"], numbers, learned, own)
        start = stored["start"] and Start(*stored["start"])
        return cls(state, positions, stored["labels"], sizes, values, residuals, start)


class Episodes:
    """Those that are open at some time in a record. Each is described when it is asked for."""

    def __init__(self, stream: Stream, trail: Trail, seen: int, stuck: Booleans) -> None:
        """So many subgroups were `seen` before. A `stuck` gauge says nothing of the process."""
        self._stream, self._trail, self._seen = stream, trail, seen
        taken = (stream.groups.sizes > 0) & ((stream.signals > 0) | ~stuck)
        self._first = trail.detector.taken - len(trail.sizes)
        self._positions = np.append(trail.positions, seen + np.flatnonzero(taken))
        self._charted = self._ranked = _joined(trail.values, trail.sizes, stream.groups, taken)
        if stream.residuals is not None:
            self._ranked = _joined(trail.residuals, trail.sizes, stream.residuals, taken)
        self._state, self.spans, self.is_stirring, known = stream.detector.advance(
            trail.detector, self._ranked, stream.signals[taken], stream.holds[taken]
        )
        self._stops: dict[int, int] = {}
        # The steady values since the reference, and how many each of the record's subgroups had.
        self.learned = self._state.learned
        self.known = np.append(known, len(self.learned))[np.cumsum(taken) - taken]

    @property
    def is_within(self) -> bool:
        return self._stream.is_within

    def direction(self, span: Span) -> Direction:
        return "wider" if self.is_within else span.direction

    def position(self, taken: int) -> int:
        """Among the new subgroups, of one that the detector took. Those long past count as 0."""
        return int(self._positions[taken - self._first]) if taken >= self._first else 0

    def while_open(self, span: Span) -> slice:
        """The record's subgroups at which it was."""
        found = max(self.position(span.found) - self._seen, 0)
        return slice(found, None if span.closed < 0 else self.position(span.closed) - self._seen)

    def described(self, number: int, known: Finding | None = None) -> Finding:
        """One of the `spans`. If it was open before the record, it was `known` then."""
        span, start = self.spans[number], self._start(number)
        stop = self._state.taken if span.closed < 0 else self._stop(number)
        if known is not None:
            found_at, found = known.found_at, known.found
        else:
            found_at, found = self.position(span.found), self._label(span.found)
        sized_up_to = self._last_sure(span) if span.closed < 0 else stop
        first = max(min(start.taken, sized_up_to - 1), sized_up_to - SIZED_BY)
        direction, figures = self._size(span, start, first, sized_up_to)
        size, low, high, moved = (each if math.isfinite(each) else None for each in figures)
        episode = Finding(
            KIND_OF_EPISODE[direction],
            direction,
            start.label,
            None if span.closed < 0 else self._label(stop - 1),
            start.position,
            self.position(stop - 1) + 1,
            size,
            low,
            high,
            found=found,
            found_at=found_at,
            began_in_reference=start.in_reference is not None,
            within=self.is_within,
            confirmed=bool(span.is_confirmed),
            moved=moved,
        )
        if span.closed < 0:
            return episode
        closed = self.position(span.closed), self._label(span.closed)
        return episode.closed_by(*closed, "steady" if span.successor < 0 else "another")

    def cut_short(self, episode: Finding) -> Finding:
        """An open one, which is to end with the record."""
        return replace(episode, last=self._label(self._state.taken - 1))

    @property
    def trail(self) -> Trail:
        stop, kept, start = self._state.taken, REACH, None
        if self.spans and (span := self.spans[-1]).closed < 0:
            kept = min(stop - span.found + REACH, SIZED_BY + REACH)
            if stop - span.found > SETTLED or self._takes_over(len(self.spans) - 1):
                start = self._start(len(self.spans) - 1)
        first = max(stop - kept, self._first)
        latest = self._between(self._charted, first, stop)
        residuals = np.empty(0)
        if self._ranked is not self._charted:
            residuals = self._between(self._ranked, first, stop).values
        positions = self._positions[first - self._first :]
        labels = list(map(self._label, range(first, stop)))
        return Trail(self._state, positions, labels, latest.sizes, latest.values, residuals, start)

    def _label(self, taken: int) -> str:
        if (index := taken - self._first) < len(self._trail.labels):
            return self._trail.labels[index]
        return self._stream.groups.label(self.position(taken) - self._seen)

    def _between(self, groups: Subgroups, start: int, stop: int) -> Subgroups:
        if start >= stop:
            return Subgroups.in_runs(np.empty(0), 1)
        return groups.between(start - self._first, stop - self._first)

    def _last_sure(self, span: Span) -> int:
        """Its stop; or while it lasts, that of its values which are not on their way back."""
        return span.stop if span.closed >= 0 else max(span.stop, self._state.taken - REACH)

    def _takes_over(self, number: int) -> bool:
        return self.spans[number - 1].successor >= 0 if number else self._trail.start is not None

    # Dates.

    def _start(self, number: int) -> Start:
        span = self.spans[number]
        if number == 0 and self._trail.start is not None:
            return self._trail.start
        if self._takes_over(number):
            taken = self._stop(number - 1)
            return Start(taken, self.position(taken), self._label(taken))
        steady = Regime.steady(self._steady_values(span))
        sure = min(self._last_sure(span), span.found + REACH)
        own = steady.changed(span.direction, self._between(self._charted, span.start, sure).values)
        if span.found < REACH and (place := self._step_in_reference(span, own)):
            label = self._stream.reference.label(place)
            return Start(span.earliest, self.position(span.earliest), label, place)
        before = self._between(self._charted, span.earliest, span.found)
        taken = span.earliest + boundary(steady, own, before, span.start - span.earliest)
        return Start(taken, self.position(taken), self._label(taken))

    def _step_in_reference(self, span: Span, own: Regime) -> int | None:
        """The subgroup after Phase I's step, if the episode only goes on from there."""
        if span.direction not in ("up", "down"):
            return None
        reference = self._stream.reference
        edges = [
            each.start if each.direction == span.direction else each.stop
            for each in self._stream.steps()
        ]
        if not (place := max((each for each in edges if each < len(reference)), default=0)):
            return None
        earlier = Regime.steady(reference.between(0, place).values)
        earlier = earlier._replace(deviation=own.deviation)
        later = reference.between(place, len(reference))
        new = self._between(self._charted, 0, span.found)
        since = _joined(later.values, later.sizes[later.sizes > 0], new, new.sizes > 0)
        goes_on = boundary(earlier, own, since, 0) < np.count_nonzero(later.sizes) / 2
        is_that_way = (own.level > earlier.level) == (span.direction == "up")
        return place if goes_on and is_that_way else None

    def _stop(self, number: int) -> int:
        """Of one that has closed."""
        if number not in self._stops:
            span, groups = self.spans[number], self._charted
            after = steady = Regime.steady(self._steady_values(span))
            values = self._between(groups, max(span.start, span.stop - REACH), span.stop).values
            if span.successor >= 0:
                later = self._between(groups, span.stop, span.closed + 1).values
                after = steady.changed(detector.DIRECTIONS[span.successor], later)
            first = max(span.least_stop, span.closed + 1 - REACH)
            between, guess = self._between(groups, first, span.closed), span.stop - first
            own = steady.changed(span.direction, values)
            self._stops[number] = first + boundary(own, after, between, guess)
        return self._stops[number]

    # Sizes.

    def _steady_values(self, span: Span) -> Floats:
        """As they are charted. Of residuals, only the reference's are kept."""
        if self._stream.charted_core is not None:
            return self._stream.charted_core
        return self._steady_as_ranked(span)

    def _steady_as_ranked(self, span: Span) -> Floats:
        learned = span.steady - min(len(self._stream.detector.reference), detector.POOL)
        return np.append(self._core, self._state.learned[:learned])

    @cached_property
    def _core(self) -> Floats:
        return shifts.thinned(self._stream.core)

    def _size(self, span: Span, start: Start, first: int, stop: int) -> tuple[Direction, Figures]:
        """With the direction that it shows. Skewed values that fall can rank as if they widened."""
        values, steady = self._between(self._charted, first, stop).values, self._steady_values(span)
        inflation, nan = self._stream.inflation, math.nan
        if self.is_within:
            return "wider", (float(values.mean() / steady.mean()), nan, nan, nan)
        if span.direction in ("up", "down"):
            if start.in_reference is not None:
                steady = self._stream.reference.between(0, start.in_reference).values
            return span.direction, (*shifts.shift_between(steady, values, inflation), nan)

        usual, own = self._steady_as_ranked(span), self._between(self._ranked, first, stop).values
        centred = own - (np.median(own) - np.median(usual))
        ratio, centred_ratio = (shifts.spread_ratio(usual, each) for each in (own, centred))
        if span.direction == "wider" and centred_ratio < HARDLY_WIDER:
            shift, low, high = shifts.shift_between(steady, values, inflation)
            way: Direction = "up" if shift > 0 else "down"
            is_watched = self._stream.detector.sides != ("lower" if shift > 0 else "upper")
            if len(values) >= shifts.FEWEST_FOR_BOTH and low * high > 0 and is_watched:
                return way, (shift, low, high, nan)
        moved = shifts.plain_shift(steady, values, inflation)
        return span.direction, (ratio if math.isnan(moved) else centred_ratio, nan, nan, moved)


def _joined(values: Floats, sizes: Integers, later: Subgroups, among: Booleans) -> Subgroups:
    later = later if among.all() else later.unlabelled(among)
    if not len(sizes):
        return later
    sizes = np.append(sizes, later.sizes)
    return Subgroups(np.append(values, later.values), sizes, np.zeros_like(sizes))
