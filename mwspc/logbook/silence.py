"""Data that should have come, and have not.

A series is silent by its own usual spacing, and beside the others, so a holiday for all is no news.
With dates, that spacing is in time. Without them it is in updates. Only the clock can show that the
whole export is stale, so that takes an age from the user.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from mwspc.errors import ArgumentError
from mwspc.logbook.book import Book, Series
from mwspc.logbook.entries import Entry, time_in_full
from mwspc.messages import problem
from mwspc.wording import plural

REMEMBERED = 30  # gaps
USUAL, OVERDUE = 0.9, 1.5  # the share of gaps that count as usual, and times the longest of those
FEWEST_GAPS, UNTIL_THEN = 3, 2  # before a series without dates shows its own spacing, in updates
UNITS = {"w": 7 * 86400, "d": 86400, "h": 3600, "m": 60}  # in seconds
LEAP, LEAP_IN_GAPS = 180 * UNITS["d"], 20
EPOCH = datetime(1970, 1, 1)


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
            # If they were cut short, the first gap spans those that were left out.
            self.gaps = (self.gaps + gaps[len(later) > REMEMBERED :])[-REMEMBERED:]
            self.last, self.is_excused = later[-1], False
        return bool(later)

    @property
    def usual(self) -> float | None:
        if len(self.gaps) < FEWEST_GAPS:
            return None if self.is_dated else UNTIL_THEN
        return sorted(self.gaps)[int(USUAL * (len(self.gaps) - 1))]

    def is_overdue(self, now: int) -> bool:
        usual = self.usual
        return not self.is_excused and usual is not None and now - self.last > OVERDUE * usual


def seconds_of(time: str) -> int:
    return int((datetime.fromisoformat(time_in_full(time)) - EPOCH).total_seconds())


def rhythm_of(book: Book, series: Series, is_dated: bool | None, tick: int) -> Rhythm:
    """At first it is the reference's. `is_dated` is None until the series has had a subgroup."""
    if series.rhythm and is_dated in (None, series.rhythm["is_dated"]):
        return Rhythm(**series.rhythm)
    times = book.chart(series.stages[0])._scheme.given.times
    moments: list[int] = []
    if times is not None and is_dated is not False:
        known = np.unique(times[~np.isnat(times)]).astype("datetime64[s]")
        moments = known.astype(np.int64).tolist()[-REMEMBERED - 1 :]
    if not moments:
        return Rhythm(bool(is_dated), -(2**60) if is_dated else tick, [])
    return Rhythm(True, moments[-1], [b - a for a, b in pairwise(moments)])


def tick_of(book: Book) -> int:
    """The time, counted in updates that brought something."""
    return int(book.log.execute("SELECT count(*) FROM updates WHERE added").fetchone()[0])


def moments_of(found: list[Entry], tick: int) -> list[int]:
    return [seconds_of(each.time) if each.time else tick for each in found]


def newest_of(found: list[Entry]) -> str:
    """A period is as new as its latest day. A date that is yet to come shows nothing."""
    times = (time_in_full(max(each.days or [each.time or ""])) for each in found)
    latest = _latest_possible()
    return max((time for time in times if time <= latest), default="")


def mistyped(rhythm: Rhythm, found: list[Entry]) -> list[Entry]:
    """Those that are yet to come, after a leap from the series' last: a slip in the year."""
    last, latest = rhythm.last, _latest_possible()
    for index, each in enumerate(found if rhythm.is_dated and rhythm.usual else []):
        moment = seconds_of(each.time or "")
        is_a_leap = moment - last > max(LEAP, LEAP_IN_GAPS * (rhythm.usual or 0))
        if is_a_leap and time_in_full(each.time or "") > latest:
            return found[index:]
        last = max(last, moment)
    return []


def _latest_possible() -> str:
    """In any time zone."""
    return (local_time() + timedelta(days=1)).isoformat()


def about_silence(series: Series, rhythm: Rhythm) -> str:
    since = f"since subgroup {series.latest}" if series.latest else "since its reference"
    usual = rhythm.usual or 0
    spacing = f" It usually has one within {in_words(usual)}." if rhythm.is_dated else ""
    return f"It has had no data {since}, though other charts have.{spacing}"


def in_words(seconds: float) -> str:
    name = "day" if seconds >= 2 * UNITS["d"] or not seconds % UNITS["d"] else "hour"
    name = "minute" if seconds < UNITS["h"] else name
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


def staleness(book: Book) -> str | None:
    """By the newest date in the data, on the local clock; or else by when they last came."""
    if (most := book.setting("max_age")) is None:
        return None
    if newest := book.setting("newest"):
        age = local_time() - datetime.fromisoformat(newest)
        what = f"The newest subgroup, of {newest[:16].removesuffix('T00:00')}, is"
    else:
        came = book.log.execute(
            "SELECT max(time) FROM (SELECT time FROM updates WHERE added UNION"
            " SELECT min(time) FROM stages)"
        ).fetchone()[0]
        age, what = local_time().astimezone(UTC) - datetime.fromisoformat(came), "The data are"
    if age.total_seconds() <= most:
        return None
    return f"{what} more than {in_words(most)} old. Check what writes the export."


def local_time() -> datetime:
    return datetime.now()
