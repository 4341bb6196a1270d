"""Signals, grouped into episodes: what moved, from when to when, and how far.

One cause gives many signals. They begin some time after it does, and with smoothing they go on
after it has ended, so an episode's ends are estimated from the values and not from the signals.

An unsteady piece of the record is an episode if it holds a signal. So two steps are two episodes,
and a return to the reference is none. Any other signal is too brief to show as a piece. Its ends
are where the log likelihood ratio of such a change peaks, walking away from the signal. If it is
over, and no stronger than chance would give in so long a record, it is only a stray signal.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mwspc.core.numerics import gamma_tail, normal_tail
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Cause, Direction, Floats, Integers, Sides
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import scored
from mwspc.findings import shifts
from mwspc.findings.pieces import ENDED, Piece, log_likelihood, unsteady_pieces
from mwspc.findings.stretches import scores_of

LEAST_SUBGROUPS, LEAST_VALUES = 3, 6  # since a change, for it to be called lasting
BRIEF_SHIFT = 0.75  # in normal scores: the least that a signal outside any piece stands for
BY_CHANCE = 0.1  # false alarms expected, from which on a signal may be stray
LOOK_AHEAD = 100  # subgroups, within which the values must come back to an episode's level
LATEST, STIRRING = 5, 3.0  # subgroups, and the standard errors at which they are not called steady
_WATCHED = {"two-sided": ("up", "down"), "upper": ("up",), "lower": ("down",)}


@dataclass(frozen=True)
class Episode:
    """A time during which the process was not as in the reference, and the chart signalled.

    Attributes
    ----------
    first, last
        The labels of its subgroups, as estimated. `last` is None while it lasts.
    cause, direction
        "location", and "up" or "down"; or "spread", and "wider".
    shift, low, high, spread_ratio
        Its size, from the steady values before it: a shift with a 95% interval, or a multiple of
        their spread. The others are None.
    start, stop
        Its new subgroups are those in `range(start, stop)`.
    began_in_reference
        Then `first` is one of the reference's labels.
    """

    first: str
    last: str | None
    cause: Cause
    direction: Direction
    shift: float | None
    low: float | None
    high: float | None
    spread_ratio: float | None
    start: int
    stop: int
    began_in_reference: bool


@dataclass(frozen=True)
class Change:
    """It began at about the subgroup with this `label`, and holds from the new one at `index`.

    `shift` is that of the values since from the steady ones before, and has a 95% interval.
    """

    index: int
    label: str
    shift: float
    low: float
    high: float
    began_in_reference: bool = False


class History(NamedTuple):
    episodes: list[Episode]
    change: Change | None
    falling_back: Booleans  # the signals that only an ended episode's memory explains
    stray: Booleans
    steady: bool  # whether, after any signals, the latest values are as the reference's again


class Signals(NamedTuple):
    """What the chart made of the new subgroups."""

    indices: Integers
    directions: Sequence[Direction]  # of each, by its likely cause
    expected: float  # false alarms, among all the subgroups
    recent: int  # how many subgroups mostly decide one
    # Whether the subgroup at an index would signal had the chart started afresh at an earlier one.
    afresh: Callable[[int, int], bool]


class Behind(NamedTuple):
    """The values behind residuals. They give the sizes, and must agree that an episode is over.

    For a level that stays off leaves only small residuals.
    """

    reference: Subgroups
    new: Subgroups
    correlation: float

    def shift(self, start: int, stop: int) -> tuple[float, float, float]:
        """With its interval. A negative start is in the reference."""
        before = self.reference.between(0, len(self.reference) + min(start, 0)).values
        values = self.new.between(max(start, 0), stop).values
        return shifts.shift_between(before, values, self.correlation)

    def prolonged(self, span: Piece, limit: int) -> Piece:
        """While the values stay nearer to its level than to the reference's, up to a `limit`."""
        if span.cause == "spread" or span.stop >= limit:
            return span
        centre = np.median(self.reference.values)
        shift = np.median(self.new.between(max(span.start, 0), span.stop).values) - centre
        if not (shift > 0 if span.direction == "up" else shift < 0):
            return span
        stop, gained = span.stop, 1
        while gained and stop < limit:
            later = self.new.between(stop, min(stop + LOOK_AHEAD, limit))
            votes = np.clip(2 * (later.values - centre) / shift - 1, -1, 1)  # a spike has only one
            gained = int(np.append(0, np.cumsum(np.nan_to_num(later.sums(votes)))).argmax())
            stop += gained
        return replace(span, stop=stop)


def history(
    reference: Subgroups,
    core: Floats,
    new: Subgroups,
    signals: Signals,
    sides: Sides,
    behind: Behind | None = None,
) -> History:
    """`core` is the reference's values without any gross slips. All three may be of residuals."""
    falling_back, stray = np.zeros((2, len(new)), bool)
    if not len(new.values):
        return History([], None, falling_back, stray, False)
    pieces, end = unsteady_pieces(reference, new), int(np.flatnonzero(new.sizes)[-1]) + 1
    pieces = _prolonged(pieces, behind, end) if behind else pieces
    holding = [piece for piece in pieces if _holds_a_signal(piece, signals)]
    spans: list[Piece] = []
    if len(signals.indices):
        walker = _Walker(core, new, pieces, signals, behind)
        spans = _grouped(holding, signals, walker, end, falling_back, stray)
    episodes = [_described(span, reference, new, end, behind) for span in spans]

    change = None
    if pieces and pieces[-1].stop == end and pieces[-1].direction in _WATCHED[sides]:
        signalled = pieces[-1] in holding
        change = _change(
            episodes[-1] if signalled else _described(pieces[-1], reference, new, end, behind), new
        )
    since = max((each.stop for each in (*pieces, *spans)), default=0)
    latest = max(since, end - LATEST), end
    steady = (
        bool(spans or stray.any()) and since < end and not _is_stirring(core, new.between(*latest))
    )
    if steady and behind:
        _, low, high = behind.shift(since, end)
        steady = not (low > 0 or high < 0)
    return History(episodes, change, falling_back, stray, steady)


def _prolonged(pieces: list[Piece], behind: Behind, end: int) -> list[Piece]:
    """One that then reaches the next, of the same direction, takes that in."""
    found, ahead = list[Piece](), pieces[::-1]
    while ahead:
        piece = ahead.pop()
        longer = behind.prolonged(piece, ahead[-1].start if ahead else end)
        reaches = ahead and piece.stop < longer.stop == ahead[-1].start
        if reaches and ahead[-1].direction == piece.direction:
            ahead.append(replace(piece, stop=ahead.pop().stop))
        else:
            found.append(longer)
    return found


def _is_stirring(reference: Floats, latest: Subgroups) -> bool:
    """Whether the last few subgroups lie to one side, though it is too soon for them to signal."""
    scores, _ = scores_of(reference, latest.values)
    counts = np.cumsum(latest.sizes[::-1])
    return bool((np.abs(np.cumsum(scores[::-1])[counts - 1]) > STIRRING * np.sqrt(counts)).any())


def _holds_a_signal(piece: Piece, signals: Signals) -> bool:
    """Other than those of an average that is still coming back from the other way."""
    within = range(*signals.indices.searchsorted([piece.start, piece.stop]))
    return any(
        signals.directions[i] == piece.direction or signals.afresh(signals.indices[i], piece.start)
        for i in within
    )


def _grouped(
    pieces: list[Piece],
    signals: Signals,
    walker: "_Walker",
    end: int,
    falling_back: Booleans,
    stray: Booleans,
) -> list[Piece]:
    """The episodes. The signals that lie in none are marked as `falling_back` or `stray`."""
    spans, ahead, covered, was_stray = list[Piece](), pieces[::-1], 0, False
    for index, direction in zip(signals.indices.tolist(), signals.directions, strict=True):
        if index < covered:
            # It lies within the last span, and is stray if that was.
            stray[index], falling_back[index] = was_stray, False
            continue
        is_piece = bool(ahead) and ahead[-1].start <= index
        if covered and not is_piece and not signals.afresh(index, covered):
            # It signals only because the chart still remembers the last span.
            stray[index], falling_back[index] = was_stray, not was_stray
            continue
        if is_piece:
            span = ahead.pop()
        else:
            span, is_over = walker.around(
                index, direction, covered, ahead[-1].start if ahead else end
            )
            span = span if is_over or ahead else replace(span, stop=end)
        covered = span.stop
        was_stray = stray[index] = not is_piece and covered < end and walker.is_chance(span)
        if was_stray:
            continue
        touches = spans and (spans[-1].stop, spans[-1].direction) == (span.start, span.direction)
        # Only a step that the record itself showed parts two episodes of one direction.
        if touches and not (is_piece and any(each.stop == span.start for each in pieces)):
            span = replace(span, start=spans.pop().start)
        spans.append(span)
        falling_back[max(span.start, 0) : covered] = False
    return spans


class _Walker:
    """Finds the ends of a brief episode, from its values' normal scores.

    They are scored among all the steady values, since a small reference may be a little off.
    """

    def __init__(
        self,
        reference: Floats,
        new: Subgroups,
        pieces: list[Piece],
        signals: Signals,
        behind: Behind | None,
    ) -> None:
        self._behind = behind
        self._reference, self._signals, steady = reference, signals, np.ones(len(new), bool)
        for piece in pieces:
            steady[max(piece.start, 0) : piece.stop] = False
        sample = shifts.thinned(np.append(reference, new.values[np.repeat(steady, new.sizes)]))
        z = scored(sample, new.values, normal_scores(len(sample)))
        # A memoryview gives Python's own numbers, which a loop takes several times as quickly.
        self._sums, self._squares = (np.nan_to_num(new.sums(each)).data for each in (z, z * z))
        self._sizes = np.ascontiguousarray(new.sizes).data

    def around(self, index: int, direction: Direction, start: int, stop: int) -> tuple[Piece, bool]:
        """That of a signal, within these bounds; and whether it is seen to be over."""
        totals = self._squares if direction == "wider" else self._sums
        latest = slice(max(index + 1 - self._signals.recent, start), index + 1)
        total, count = sum(totals[latest]), sum(self._sizes[latest])
        weight, cost = log_likelihood(direction, total, count, BRIEF_SHIFT)

        def walk(indices: range) -> tuple[int, bool]:
            ratio, highest, peak = 0.0, 0.0, index
            for i in indices:
                ratio += weight * totals[i] - cost * self._sizes[i]
                if ratio > highest:
                    highest, peak = ratio, i
                elif ratio < highest - ENDED:
                    return peak, True
            return peak, False

        first, _ = walk(range(index - 1, start - 1, -1))
        last, is_over = walk(range(index + 1, stop))
        span = Piece(first, last + 1, direction, self._reference)
        return self._behind.prolonged(span, stop) if self._behind else span, is_over

    def is_chance(self, span: Piece) -> bool:
        """Whether a steady record of this length could well have one so strong."""
        own = slice(span.start, span.stop)
        count = sum(self._sizes[own])
        if span.direction == "wider":
            z = (sum(self._squares[own]) - count) / math.sqrt(2 * count)
            tail = gamma_tail(z, math.sqrt(8 / count))
        else:
            tail = 2 * normal_tail(abs(sum(self._sums[own])) / math.sqrt(count))
        return min(self._signals.expected, tail * len(self._sizes)) >= BY_CHANCE


def _described(
    span: Piece, reference: Subgroups, new: Subgroups, end: int, behind: Behind | None
) -> Episode:
    start = max(span.start, 0)
    values, sizes = new.between(start, span.stop).values, [math.nan] * 4
    if span.direction == "wider":
        sizes[3] = float(shifts.spread_ratios(span.before, shifts.as_one(values), 1)[0])
    elif behind:
        sizes[:3] = behind.shift(span.start, span.stop)
    else:
        sizes[:3] = shifts.shift_between(span.before, values)
    shift, low, high, ratio = (None if math.isnan(size) else size for size in sizes)
    first = (reference if span.start < 0 else new).label(span.start)
    last = None if span.stop == end else new.label(span.stop - 1)
    return Episode(
        first,
        last,
        span.cause,
        span.direction,
        shift,
        low,
        high,
        ratio,
        start,
        span.stop,
        span.start < 0,
    )


def _change(episode: Episode, new: Subgroups) -> Change | None:
    sizes = new.sizes[episode.start :]
    if np.count_nonzero(sizes) < LEAST_SUBGROUPS or sizes.sum() < LEAST_VALUES:
        return None
    size = episode.shift, episode.low, episode.high
    shift, low, high = (math.nan if each is None else each for each in size)
    return Change(episode.start, episode.first, shift, low, high, episode.began_in_reference)
