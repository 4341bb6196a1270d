"""Data that should have come, and have not.

A series is silent by its own usual spacing, and beside the others, so a holiday for all is no news.
With dates, that spacing is in time. Without them it is in updates. Only the clock can show that the
whole export is stale, so that takes an age from the user.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import numpy as np

from mwspc.core.errors import ArgumentError
from mwspc.core.messages import problem
from mwspc.core.wording import plural
from mwspc.monitor.log import entries, times
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series

REMEMBERED = 30  # gaps
USUAL, OVERDUE = 0.9, 1.5  # the share of gaps that count as usual, and times the longest of those
FEWEST_GAPS, UNTIL_THEN = 3, 2  # before a series without dates shows its own spacing, in updates
UNITS = {"w": 7 * 86400, "d": 86400, "h": 3600, "m": 60}  # in seconds
LEAP, LEAP_IN_GAPS = 180 * UNITS["d"], 20
NEVER, LOOKED_AT = -(2**60), 1000  # a moment; and subgroups, that hold enough moments


@dataclass
class Rhythm:
    """When a series last had a subgroup, and the gaps before: in seconds, or else in updates."""

    is_dated: bool
    last: int
    gaps: list[int]
    is_excused: bool = False  # for this silence

    def beat(self, moments: list[int]) -> bool:
        """Whether any is later than the last."""
        later = sorted({each for each in moments if each > self.last})
        if later:
            gaps = [b - a for a, b in pairwise([self.last, *later[-REMEMBERED - 1 :]])]
            if len(later) > REMEMBERED:
                # If they were cut short, the first gap spans those that were left out.
                del gaps[0]
            self.gaps = (self.gaps + gaps)[-REMEMBERED:]
            self.last, self.is_excused = later[-1], False
        return bool(later)

    @property
    def usual(self) -> float | None:
        if len(self.gaps) < FEWEST_GAPS:
            return None if self.is_dated else UNTIL_THEN
        return sorted(self.gaps)[int(USUAL * (len(self.gaps) - 1))]

    def is_a_leap(self, seconds: int) -> bool:
        return self.usual is not None and seconds > max(LEAP, LEAP_IN_GAPS * self.usual)

    def is_overdue(self, now: int) -> bool:
        usual = self.usual
        return not self.is_excused and usual is not None and now - self.last > OVERDUE * usual


def rhythm_of(book: Logbook, series: Series, is_dated: bool | None, tick: int) -> Rhythm:
    """At first it is the reference's. `is_dated` is None until the series has had a subgroup."""
    if series.rhythm and is_dated in (None, series.rhythm["is_dated"]):
        return Rhythm(**series.rhythm)
    when = book.chart(series.stages[0]).scheme.given.times
    moments: list[int] = []
    if when is not None and is_dated is not False:
        known = np.unique(when[~np.isnat(when)]).astype("datetime64[s]")
        moments = known.astype(np.int64).tolist()[-REMEMBERED - 1 :]
    if not moments:
        return Rhythm(bool(is_dated), NEVER if is_dated else tick, [])
    return Rhythm(True, moments[-1], [b - a for a, b in pairwise(moments)])


def hold_back(series: Series, present: int) -> bool:
    """A date far ahead of the other charts' must not hide a silence until then. True if it was."""
    rhythm = Rhythm(**series.rhythm or {})
    if not (rhythm.is_dated and rhythm.usual and rhythm.last - present > OVERDUE * rhythm.usual):
        return False
    series.rhythm = vars(Rhythm(True, present, rhythm.gaps[:-1]))
    return True


def tick_of(book: Logbook) -> int:
    """The time, counted in updates that brought something."""
    return int(book.log.execute("SELECT count(*) FROM updates WHERE added").fetchone()[0])


def moments_of(found: list[Entry], tick: int) -> list[int]:
    return [times.seconds_of(each.place) if each.time else tick for each in found]


def start_afresh(book: Logbook, series: Series, reference: list[str]) -> None:
    """After times have changed or gone. `reference` has the instants of that."""
    if series.ordered_by == "time":
        rhythm = Rhythm(True, NEVER, [])
        logged = moments_of(entries.latest(book.log, series.id, LOOKED_AT), 0)
        if moments := [*map(times.seconds_of, reference), *logged]:
            rhythm.last = min(moments)
            rhythm.beat(moments)
        series.rhythm = vars(rhythm)
    latest = (entries.latest(book.log, each.id, REMEMBERED) for each in book.series.values())
    book.set("newest", _newest(filter(None, map(_newest_of, latest))))


def note_the_newest(book: Logbook, parts: list[list[Entry]]) -> None:
    """Where most charts that have new subgroups have got to, which no one slip sways."""
    if found := sorted(filter(None, map(_newest_of, parts)), key=times.in_universal_time):
        middle = found[(len(found) - 1) // 2]
        book.set("newest", _newest(filter(None, [middle, book.setting("newest")])))


def _newest_of(found: list[Entry]) -> str | None:
    """A period is as new as its latest day. A date that is yet to come shows nothing."""
    latest = latest_possible()
    own = (max(each.days or [each.time]) for each in reversed(found) if each.time)
    return next((time for time in own if times.in_full(time) <= latest), None)


def _newest(found: Iterable[str]) -> str | None:
    return max(found, key=times.in_universal_time, default=None)


def latest_possible() -> str:
    """In any time zone."""
    return (times.local_time() + timedelta(days=1)).isoformat()


def about_silence(series: Series, rhythm: Rhythm) -> str:
    since = f"since subgroup {series.latest}" if series.latest else "since its reference"
    usual = rhythm.usual or 0
    spacing = f" It usually has one within {in_words(usual)}." if rhythm.is_dated else ""
    return f"It has had no data {since}, though other charts have.{spacing}"


def in_words(seconds: float) -> str:
    if seconds < UNITS["h"]:
        name = "minute"
    elif seconds >= 2 * UNITS["d"] or seconds % UNITS["d"] == 0:
        name = "day"
    else:
        name = "hour"
    count = round(seconds / UNITS[name[0]], 1)
    return f"{count:g} {plural(name, count)}"


def age_in_seconds(given: str | timedelta | None) -> float | None:
    if given is None:
        return None
    if isinstance(given, timedelta) and given > timedelta(0):
        return given.total_seconds()
    found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([wdhm])", str(given).strip().lower())
    if not found or not float(found[1]):
        said = problem(
            "{option.max_age} must be a time such as 90m, 36h, 3d or 2w, not {given!r}.",
            given=given,
        )
        raise ArgumentError(said, "max_age")
    return float(found[1]) * UNITS[found[2]]


def staleness(book: Logbook) -> str | None:
    """By the newest time in the data, or else by when they last came."""
    if (most := book.setting("max_age")) is None:
        return None
    if newest := book.setting("newest"):
        when = times.in_full(newest)[:16].removesuffix("T00:00")
        what = f"The newest subgroup, of {when}{newest.removeprefix(times.as_written(newest))}, is"
    else:
        came = book.log.execute(
            "SELECT max(time) FROM (SELECT time FROM updates WHERE added UNION"
            " SELECT min(time) FROM stages)"
        ).fetchone()[0]
        newest, what = came.replace("Z", "+00:00"), "The data are"
    if times.age_of(newest) <= most:
        return None
    return f"{what} more than {in_words(most)} old. Check what writes the export."
