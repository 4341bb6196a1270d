"""From judged subgroups, one after another, to spans of time in which something was wrong.

It looks only backwards, and all that it remembers can be stored. So a day's subgroups continue
where yesterday's stopped, and give the spans that the whole history would.

An episode opens at a signal. It closes once the values since its worst make a steady process a
hundred times as likely as not, and the chart is back within its limits. So the many signals of one
cause are one span, though some subgroups between them do not signal.

The test for that end is a CUSUM (Page, 1954, "Continuous inspection schemes") on normal scores,
with the usual roles reversed: it watches a changed process for its return. Each subgroup adds its
log likelihood ratio of a steady process to `Evidence.for_the_end`. That sum never falls below zero,
and its decision limit is `ENDED`.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from mwspc.core.types import Direction
from mwspc.core.wording import counted
from mwspc.findings.pieces import ENDED
from mwspc.monitor.log.entries import Entry

# What an episode is taken to be at least: a shift in normal scores, or a ratio of their variances.
LEAST_SHIFT, LEAST_STRETCH = 0.75, 2.5
FAR_WORSE = 1.0  # ranges of the reference, beyond the furthest value so far
MOST_NAMED = 10  # subgroups
DISCOUNT = 2 / 3  # of its mean score so far, which overstates it since it opened on an extreme


@dataclass
class Span:
    kind: str
    detail: str  # a direction, where it has one
    label: str
    place: str
    text: str
    closed: str | None = None
    closed_place: str | None = None
    ending: str | None = None
    reach: float = 0  # of the furthest value so far
    again: int = 0  # how many later subgroups have shown it too
    latest: list[str] = field(default_factory=list)  # the last few of those

    def recurs(self, label: str) -> None:
        self.again, self.latest = self.again + 1, [*self.latest, label][-MOST_NAMED:]

    @property
    def story(self) -> str:
        if not self.again:
            return self.text
        which = ", ".join(self.latest)
        which = which if self.again == len(self.latest) else f"lately {which}"
        return f"{self.text} It showed again in {counted(self.again, 'subgroup')}: {which}."


class Far(NamedTuple):
    """Values beyond a fence or a specification limit."""

    text: str
    reach: float  # of the furthest from the reference's median, in ranges of the reference


class Signal(NamedTuple):
    direction: Direction
    side: Direction | None  # of the location's limit that was passed, if one was
    text: str


class Seen(NamedTuple):
    """One subgroup. Each text says what is wrong with it, if that is."""

    entry: Entry
    n: int
    total: float  # of the normal scores of what is ranked
    squares: float
    signal: Signal | None
    unjudged: str | None
    outlier: Far | None
    specification: Far | None
    stuck: str | None


@dataclass
class Evidence:
    """Of the values since an episode opened."""

    n: int = 0
    total: float = 0
    squares: float = 0
    for_the_end: float = 0  # the log likelihood ratio of a steady process, since its lowest

    def add(self, seen: Seen, direction: str) -> None:
        self.n, self.total = self.n + seen.n, self.total + seen.total
        self.squares += seen.squares
        if direction == "wider":
            ratio = (1 - 1 / LEAST_STRETCH) * seen.squares - seen.n * math.log(LEAST_STRETCH)
        else:
            sign = 1 if direction == "up" else -1
            shift = max(LEAST_SHIFT, DISCOUNT * sign * self.total / self.n)
            ratio = 2 * sign * shift * seen.total - seen.n * shift**2
        self.for_the_end = max(self.for_the_end - ratio / 2, 0)

    def fit(self, direction: str) -> float:
        """The log likelihood ratio of the likeliest change of that kind."""
        if direction == "wider":
            power = max(self.squares / self.n, 1)
            return self.n * (power - 1 - math.log(power)) / 2
        return max(self.total if direction == "up" else -self.total, 0) ** 2 / self.n / 2


@dataclass
class Watcher:
    open: dict[str, Span] = field(default_factory=dict)  # a shift and a spread share "episode"
    evidence: Evidence = field(default_factory=Evidence)
    closed: list[Span] = field(default_factory=list)

    def see(self, seen: Seen) -> None:
        self._follow("unjudged", seen.unjudged, seen.entry)
        if not seen.n:
            return
        if not seen.unjudged:
            self._follow_the_episode(seen)
        self._follow("stuck", seen.stuck, seen.entry)
        self._follow_far_values("outlier", seen.outlier, seen.entry)
        self._follow_far_values("specification", seen.specification, seen.entry)

    def end_all(self, last: Entry, why: str) -> None:
        for name in list(self.open):
            self._close(name, last, why)

    def _follow(self, kind: str, text: str | None, entry: Entry) -> None:
        if text and kind not in self.open:
            self.open[kind] = Span(kind, "", entry.label, entry.place, text)
        elif not text and kind in self.open:
            self._close(kind, entry, f"It was over at subgroup {entry.label}.")

    def _follow_far_values(self, kind: str, far: Far | None, entry: Entry) -> None:
        """A process that is off has them now and then, which is news only if they get far worse."""
        if far and kind in self.open:
            if far.reach > self.open[kind].reach + FAR_WORSE:
                self._close(kind, entry, f"A far worse value came in subgroup {entry.label}.")
            else:
                self.open[kind].recurs(entry.label)
        if far:
            self._follow(kind, far.text, entry)
            self.open[kind].reach = max(self.open[kind].reach, far.reach)
        elif "episode" not in self.open:
            # While an episode lasts, a subgroup without them does not show that they are over.
            self._follow(kind, None, entry)

    def _follow_the_episode(self, seen: Seen) -> None:
        signal, entry = seen.signal, seen.entry
        if span := self.open.get("episode"):
            self.evidence.add(seen, span.detail)
            if signal is None and self.evidence.for_the_end >= ENDED:
                self._close("episode", entry, f"The process was steady again by {entry.label}.")
            elif signal and self._overtakes(signal, span.detail):
                self._close("episode", entry, f"Another change took over at {entry.label}.")
            elif signal:
                span.recurs(entry.label)
        if signal and "episode" not in self.open:
            kind = "spread" if signal.direction == "wider" else "shift"
            self.open["episode"] = Span(
                kind, signal.direction, entry.label, entry.place, signal.text
            )
            self.evidence = Evidence()
            self.evidence.add(seen, signal.direction)

    def _overtakes(self, signal: Signal, direction: str) -> bool:
        """One signal of another kind is no proof: a shift passes the spread's limit too."""
        is_reversed = {signal.side, direction} == {"up", "down"} and signal.direction == signal.side
        if is_reversed and self.evidence.for_the_end >= ENDED:
            return True
        return self.evidence.fit(signal.direction) - self.evidence.fit(direction) >= ENDED

    def _close(self, name: str, entry: Entry, why: str) -> None:
        span = self.open.pop(name)
        span.closed, span.closed_place, span.ending = entry.label, entry.place, why
        self.closed.append(span)
