"""How a chart's subgroups are usually spaced, in time and in the numbers of their labels.

docs/methods.md has the rule, and how often it errs.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from mwspc.core.types import Integers
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.placing import counting
from mwspc.reading.cells.dates import DAY

LONGER = 1.5  # times the usual longest step
UNUSUAL = 2  # of the longest steps, which may be gaps themselves
LONG = 0.2  # the share of all the time that the usual longest steps take up, at least
AT_RANDOM = 8  # times the mean step, which few steps exceed by chance
CLOSE, ON_SCHEDULE = 0.15, 0.6  # how near a quartile, and how many steps, to show a schedule
FEWEST_STEPS, MOSTLY = 5, 0.8  # to show an uneven spacing; and of those, for labels to count evenly


class Mark(NamedTuple):
    """A subgroup, as far as its spacing goes."""

    place: str
    label: str
    time: str | None
    name: str  # empty if it counts nothing
    seconds: int | None
    is_logged: bool = True  # and not void or refused, which leave no gap either

    @property
    def entry(self) -> Entry:
        return Entry(self.label, self.time, [], place=self.place)


Distance = Callable[[Mark, Mark], float]


def in_time(one: Mark, other: Mark) -> float:
    return 0 if one.seconds is None or other.seconds is None else other.seconds - one.seconds


def in_numbers(one: Mark, other: Mark) -> float:
    return counting.step_onwards(one.name, other.name) or 0


def longest_usual(steps: Sequence[float]) -> float:
    """Beyond this, a step is a gap."""
    if len(steps) < FEWEST_STEPS:
        is_even = len(steps) > 1 and max(steps) <= (1 + CLOSE) * min(steps)
        return LONGER * max(steps) if is_even else np.inf
    ordered = np.sort(steps)[::-1][UNUSUAL:]
    longest = LONGER * ordered[np.searchsorted(np.cumsum(ordered), LONG * ordered.sum())]
    quartiles = np.percentile(ordered, [25, 75], method="nearest")
    is_usual = np.isclose(ordered[:, None], quartiles, CLOSE, 0).any(axis=1)
    if is_usual.mean() >= ON_SCHEDULE:
        return float(longest)
    return float(max(longest, AT_RANDOM * ordered.mean()))


class Spacing:
    """How some subgroups in a row are spaced."""

    def __init__(self, marks: Sequence[Mark]) -> None:
        moments = np.unique([each.seconds for each in marks if each.seconds is not None])
        # Where data come daily or more often, the days of the week that have none do not count.
        is_daily = len(moments) > 1 and median(np.diff(moments)) < LONGER * DAY
        weekdays = set(((moments // DAY + 3) % 7).tolist()) if is_daily else range(7)
        self._week = [day in weekdays for day in range(7)]
        steps = np.diff(self._working(moments))
        self._longest_time = longest_usual(steps[steps > 0].tolist())

        pairs = [pair for pair in pairwise(marks) if pair[0].name != pair[1].name]
        rising = [step for pair in pairs if (step := in_numbers(*pair)) > 0]
        is_even = rising and Counter(rising).most_common(1)[0][1] >= MOSTLY * len(rising)
        self._longest_count = longest_usual(rising) if is_even else np.inf

    def _working(self, moments: Sequence[int] | Integers) -> Integers:
        days, seconds = np.divmod(np.asarray(moments, np.int64), DAY)
        since = np.busday_count("1970-01-01", days.astype("datetime64[D]"), self._week)
        return np.asarray(since * DAY + seconds)

    def is_exceeded(self, step: Distance, one: Mark, other: Mark) -> bool:
        if step is in_numbers:
            return in_numbers(one, other) > self._longest_count
        start, end = self._working([one.seconds or 0, other.seconds or 0])
        return bool(end - start > self._longest_time)
