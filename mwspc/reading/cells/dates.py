"""Dates as people write them, read a column at a time.

03/04/26 alone has three meanings, but a column usually holds some date that rules out all but one.
So `readings` tries each order of day, month and year on all the texts, and returns those that fit
the most. If several remain, the caller decides whether the difference matters. Texts of one pattern
are read together, as an array of digits, so a million dates need no Python for each.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mwspc.core.types import Booleans, DateOrder, Floats, Integers, Times
from mwspc.reading.cells.date_shapes import MONTH_AND_YEAR, Shape, shape_of
from mwspc.reading.labels import Labels

ORDERS: tuple[str, ...] = get_args(DateOrder)
DAY = 86_400  # seconds
EPOCH = np.datetime64("1899-12-30")  # day 0 of a spreadsheet's count
EPOCH_1904 = np.datetime64("1904-01-01")
SERIALS = (20_000, 80_000)  # the counts that are taken for dates: 1954 to 2119
LIKELY_YEARS = (1900, 2099)
ANY_YEAR = 2000  # stands in where none is written; it has a 29 February
LONGEST = 80  # characters
CHUNK = 100_000  # dates read at a time, to bound the memory
NEARLY_EVERY = 0.8  # the share of months that shows "Mar-26" to be a month of 2026

_AS_NINES = str.maketrans("012345678", "999999999")
FIRST_OF_THE_1900S = 69  # a year of two digits, as POSIX has it
_shape = lru_cache(maxsize=4096)(shape_of)


@dataclass
class Dates:
    """One reading of some texts, with their day, month and year in a given order.

    Each array has an entry for every text. The day and the time of day are kept as written, for
    labels and periods. `instants` also allows for time zones, and is what rows are sorted by.
    """

    order: str
    days: Times  # as written; NaT for a text that is not a date
    seconds: Floats  # into the day
    offsets: Floats  # seconds ahead of universal time, or else of its zone's winter time
    zoned: Booleans  # whether the offset is from universal time
    has_year: bool = True
    has_month: bool = True  # a clock time has neither
    could_be_codes: bool = False
    numbered: bool = False  # whether further numbers follow, as in "2026-03-04 shift 2"

    @cached_property
    def read(self) -> Booleans:
        return ~np.isnat(self.days)

    @cached_property
    def instants(self) -> Floats:
        """Seconds on one scale, for putting them in order; NaN where there is no date."""
        instants = self.days.astype(float) * DAY + self.seconds - self.offsets
        return np.where(self.read, instants, np.nan)

    @property
    def times(self) -> Times:
        return later(self.days, self.seconds)

    @property
    def known_offsets(self) -> Floats:
        """From universal time; NaN for a local time."""
        return np.where(self.zoned, self.offsets, np.nan)

    @property
    def span(self) -> float:
        return float(np.ptp(self.instants[self.read])) if self.read.any() else 0.0


def looks_like_date(cell: str) -> bool:
    """A day, a month and a year. Strict enough that no measurement or heading passes."""
    pattern = cell.strip()[:LONGEST].translate(_AS_NINES)
    shapes = (_shape(pattern, order, False) for order in ("dmy", "ymd"))
    return any(
        shape and {"day", "year"} <= shape.spans.keys() and not pattern.isdecimal()
        for shape in shapes
        if shape and not (shape.other_words or shape.other_numbers)
    )


def any_could_be_dates(texts: Sequence[str], known: bool) -> bool:
    """By their patterns alone, which is far quicker than reading them."""
    patterns = {text.replace("\n", " ").translate(_AS_NINES)[:LONGEST] for text in texts}
    return any(
        _shape(each, order, known) for each in patterns for order in (*ORDERS, MONTH_AND_YEAR)
    )


def readings(
    texts: Sequence[str], order: str | None, known: bool, epoch: np.datetime64 = EPOCH
) -> list[Dates]:
    """The readings that fit the most texts, the likeliest first. One, unless they leave it open.

    `known` says that these are dates, so that bare numbers count too.
    """
    batches = list(_batches(texts))
    found: list[Dates] = []
    tried: list[list[Shape | None]] = []
    orders = [order] if order else list(ORDERS)
    if order and texts and texts[0].isdecimal() and len(texts[0]) == 8:
        orders.append("ymd")  # 20260304 needs no order, whatever other dates may need
    for each in [*orders, MONTH_AND_YEAR]:
        shapes = [_shape(pattern, each, known) for pattern, _, _ in batches]
        if shapes not in tried and (any(shapes) or not found):
            tried.append(shapes)
            found.append(_read(len(texts), batches, shapes, each, epoch))
    if found[-1].order == MONTH_AND_YEAR:
        months = found.pop()
        only_fit = months.read.all() and not any(each.read.all() for each in found)
        if (only_fit and texts[0].isdecimal()) or _every_month(months, texts[0].isdecimal()):
            return [months]
    most = max(reading.read.sum() for reading in found)
    first, *others = (reading for reading in found if reading.read.sum() == most)
    # Dates with full stops put the day first, if they can.
    if texts and re.match(r"\D*\d+\.", texts[0]):
        others = [other for other in others if other.order != "mdy"]
    # Nearly any short date can be read year first, so that counts only where it is more compact.
    return [first] + [
        other
        for other in others
        if (other.order != "ymd" or other.span < first.span)
        and not np.array_equal(other.days, first.days, equal_nan=True)
    ]


def _every_month(dates: Dates, whole_years: bool) -> bool:
    """Within one year, "Mar-26" and "Apr-26" may as well be the 26th of each month."""
    if not dates.read.all():
        return False
    months = np.unique(dates.days.astype("datetime64[M]").astype(int))
    several_years = months[-1] // 12 > months[0] // 12
    dense = len(months) >= NEARLY_EVERY * (np.ptp(months) + 1)
    return bool(dense and (whole_years or several_years))


Batch = tuple[str, Integers, NDArray[np.uint8]]  # a pattern, the texts that have it, their digits


def _batches(texts: Sequence[str]) -> Iterator[Batch]:
    for start in range(0, len(texts), CHUNK):
        chunk = texts[start : start + CHUNK]
        joined = "\n".join(chunk) + "\n"
        if joined.count("\n") > len(chunk):
            joined = "".join(text.replace("\n", " ") + "\n" for text in chunk)
        patterns = joined.translate(_AS_NINES)
        # One byte for each character, so that a pattern's spans hold.
        characters = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
        width = len(chunk[0]) + 1
        if width <= LONGEST and patterns == patterns[:width] * len(chunk):
            digits = characters.reshape(-1, width) - ord("0")
            yield patterns[: width - 1], start + np.arange(len(chunk)), digits
            continue
        starts = np.append(0, np.flatnonzero(characters == ord("\n")) + 1)
        kinds = Labels.of(patterns.split("\n")[:-1])
        for pattern, rows in zip(kinds.names, kinds.rows_of_each(), strict=True):
            windows = sliding_window_view(characters, min(len(pattern), LONGEST))
            yield pattern[:LONGEST], start + rows, windows[starts[rows]] - ord("0")


def _read(
    count: int, batches: list[Batch], shapes: list[Shape | None], order: str, epoch: np.datetime64
) -> Dates:
    unread = np.full(count, "NaT", "datetime64[D]")
    dates = Dates(order, unread, np.zeros(count), np.zeros(count), np.zeros(count, bool))
    fitting = [(shape, *batch) for shape, batch in zip(shapes, batches, strict=True) if shape]
    if not fitting:
        return dates
    # Dates with a year and dates without cannot be compared, so the commoner kind is read.
    kinds = [_kind(shape) for shape, *_ in fitting]
    weights = np.bincount(kinds, [len(rows) for _, _, rows, _ in fitting])
    dates.has_month, dates.has_year = bool(weights.argmax() > 0), bool(weights.argmax() > 1)
    for kind, (shape, pattern, rows, digits) in zip(kinds, fitting, strict=True):
        if kind == weights.argmax():
            fields = _Fields(shape, digits)
            dates.days[rows] = fields.days(epoch)
            dates.seconds[rows] = fields.seconds()
            dates.offsets[rows] = fields.offsets()
            dates.zoned[rows] = fields.is_zoned
            if ":" in pattern:  # then it is meant for a time, and 25:70 is a slip
                slips = rows[np.isnan(dates.seconds[rows])]
                dates.days[slips], dates.seconds[slips] = np.datetime64("NaT", "D"), 0
            dates.could_be_codes |= shape.could_be_code
            dates.numbered |= shape.other_numbers
    if np.isnan(dates.seconds).any():  # then they were not times, but numbers within each day
        dates.seconds[:], dates.offsets[:], dates.zoned[:], dates.numbered = 0, 0, False, True
        if not dates.has_month:
            dates.days[:] = np.datetime64("NaT", "D")
    return dates


def _kind(shape: Shape) -> int:
    """2 with a year, 1 with a month only, and 0 for a clock time."""
    if shape.spans.keys() & {"year", "serial", "unix"}:
        return 2
    if shape.month or "month" in shape.spans:
        return 1
    return 0


@dataclass(frozen=True)
class _Fields:
    """The numbers in dates of one shape."""

    shape: Shape
    digits: NDArray[np.uint8]

    def days(self, epoch: np.datetime64) -> Times:
        spans, unread = self.shape.spans, np.datetime64("NaT", "D")
        if "serial" in spans:
            serial = self._number("serial")
            return np.where(_within(serial, *SERIALS), epoch + serial.astype("m8[D]"), unread)
        if "unix" in spans:
            return (self._number("unix") // DAY).astype("datetime64[D]")
        year = self._year()
        valid = _within(year, *(LIKELY_YEARS if self.shape.digits_only else (1, 9999)))
        if "week" in spans:
            # ISO week 1 is the one with 4 January in it.
            fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]") + _days(3)
            week = self._number("week")
            days = monday_of(fourth) + _days(7 * (week - 1) + self._number("weekday", 1) - 1)
            return np.where(valid & _within(week, 1, 53), days, unread)
        month = self._number("month", self.shape.month or 1) + 3 * (self._number("quarter", 1) - 1)
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + _days(self._number("day", 1) - 1)
        valid &= _within(month, 1, 12) & (days.astype("datetime64[M]") == months)
        return np.where(valid, days, unread)

    def seconds(self) -> Floats:
        """NaN for a time that cannot be."""
        hour, minute, second = map(self._number, ("hour", "minute", "second"))
        valid = (hour <= 24) & (minute < 60) & (second <= 60)
        if self.shape.meridiem:
            hours_before = 12 if self.shape.meridiem == "p" else 0
            hour = np.where(hour > 12, hour, hour % 12 + hours_before)
        whole = 3600 * hour + 60 * minute + second + self._number("unix") % DAY
        parts = self._fraction("fraction") + (DAY * self._fraction("day_fraction")).round(3)
        return np.where(valid, whole + parts, np.nan)

    @property
    def is_zoned(self) -> bool:
        has_number = bool(self.shape.spans.keys() & {"zone_hour", "unix"})
        return has_number or self.shape.zone_hours is not None

    def offsets(self) -> Integers:
        if "zone_hour" not in self.shape.spans:
            hours = self.shape.summer if self.shape.zone_hours is None else self.shape.zone_hours
            return self._number("zone_hour", 3600 * hours)
        minutes = 60 * self._number("zone_hour") + self._number("zone_minute")
        return self.shape.zone_sign * 60 * minutes

    def _year(self) -> Integers:
        year = self._number("year", ANY_YEAR)
        start, end = self.shape.spans.get("year", (0, 4))
        return year if end - start == 4 else year + np.where(year < FIRST_OF_THE_1900S, 2000, 1900)

    def _number(self, name: str, default: int = 0) -> Integers:
        if name not in self.shape.spans:
            return np.full(len(self.digits), default, np.int64)
        number = np.zeros(len(self.digits), np.int64)
        for position in range(*self.shape.spans[name]):
            number = 10 * number + self.digits[:, position]
        return number

    def _fraction(self, name: str) -> Floats:
        start, end = self.shape.spans.get(name, (0, 0))
        return np.asarray(self.digits[:, start:end] @ 0.1 ** np.arange(1, end - start + 1))


def later(times: Times, seconds: Floats) -> Times:
    found: Times = times + (seconds * 1e3).round().astype("timedelta64[ms]")
    return found


def monday_of(days: Times) -> Times:
    return days - _days((days.astype(np.int64) + 3) % 7)  # 1 January 1970 was a Thursday


def _days(count: Integers | int) -> NDArray[np.timedelta64]:
    return np.asarray(count).astype("timedelta64[D]")


def _within(numbers: Integers, least: int, most: int) -> Booleans:
    return (least <= numbers) & (numbers <= most)
