"""Whether a column of labels holds dates, and whether they settle the order of its rows."""

from collections.abc import Sequence

import numpy as np

from mwspc.common.types import Floats
from mwspc.readers.cells import dates, naming
from mwspc.readers.cells.dates import DAY, Dates
from mwspc.readers.grouping import numbering
from mwspc.readers.grouping.profile import MOSTLY, TELLING, Profile
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown

YEAR = 366 * DAY
MOST_SLIPS = 2  # dates, apart from all the others, that may be mistyped
APART = 2  # times the widest gap among the others
WRAP = 6 * 3600  # seconds; a clock that goes back by this much has passed noon or midnight
UNSORTED = "so the subgroups are in the order of the rows, which may not be that of time"
FEWEST_STEPS = 4  # of a clock, to show which way it runs
FEWEST_DATES = 5 * MOST_SLIPS  # for a few of them to stand apart from the rest


def readings(
    table: Table, column: int, labels: Labels, order: str | None, remarks: Remarks
) -> list[Dates]:
    """Empty if the column does not hold dates."""
    profile = Profile(table, column)
    if profile.first_dates is not None or (order and naming.names_time(profile.name)):
        options = dates.readings(labels.names, order, profile.known_as_dates, table.origin.epoch)
        first = options[0]
        # "Set 1" and "Set 2" are not days of an Italian September.
        months = len(np.unique(first.days.astype("datetime64[M]"))) if not first.has_year else 2
        plausible = months > 1 or not first.has_month or naming.names_time(profile.name)
        if first.read.any() and plausible:
            return options
    example = labels.names[0]
    in_parts = any(map(str.isdigit, example)) and not example.isdecimal()
    if naming.names_date(profile.name) and in_parts and not numbering.counts_up(labels.names):
        remarks.doubt(
            f"{table.place(column, 0)} holds {shown(example)}, which cannot be read as a date,"
            f" {UNSORTED}. Write the dates as 2026-03-04."
        )
    return []


def settled(
    table: Table, column: int, labels: Labels, options: list[Dates], remarks: Remarks
) -> Floats | None:
    """An instant for each label; or None, with a doubt unless the rows look in order."""
    first, name = options[0], f"column {shown(table.names[column])} of {table.name}"

    if not first.has_month:
        as_text = labels.names == sorted(labels.names) and not _rising(first.instants[first.read])
        if clock_runs_backwards(first) or (as_text and len(labels.names) > TELLING):
            remarks.doubt(
                f"The times in {name} run backwards, and have no dates to sort by. Put the rows in"
                f" time order, or name a column of dates too with {table.option('subgroup')}."
            )
        return None
    scales = [each.instants if each.has_year else _unrolled(each.instants) for each in options]
    if not first.read.all():
        if not all(scale is not None and _rising(scale[first.read]) for scale in scales):
            found = table.holds(column, labels, int(first.read.argmin()))
            remarks.doubt(
                f"{found}, which is not a date as the others are, {UNSORTED}. Correct it, or check"
                f" {table.option('date_order')}."
            )
        return None
    known = [scale for scale in scales if scale is not None]
    if not known:
        remarks.doubt(
            f"The dates in {name} have no year and are not in order, {UNSORTED}. Add the year, or"
            " put the rows in time order."
        )
        return None
    # Rows that are in order year first, where that is the compact reading, bear it out.
    if options[-1].order == "ymd" and options[-1].has_year and _rising(known[-1]):
        return known[-1]
    if len(known) < len(scales) or not _same_order(known):
        found, advice = two_readings(table, column, labels, first, options[1])
        remarks.doubt(f"{found}, {UNSORTED}. {advice}")
        return None
    if _rising(known[0]) or _may_be_sorted(table, column, labels, first, known[0], remarks):
        return known[0]
    return None


def two_readings(
    table: Table, column: int, labels: Labels, one: Dates, other: Dates
) -> tuple[str, str]:
    """What is unclear, and the advice that would settle it."""
    found = table.holds(column, labels, int((one.days != other.days).argmax()))
    orders = " or ".join(table.options(date_order=each.order) for each in (one, other))
    return f"{found}, and no date shows the order of its parts", f"Give {orders}."


def _may_be_sorted(
    table: Table, column: int, labels: Labels, read: Dates, instants: Floats, remarks: Remarks
) -> bool:
    """Rows that are out of order by their dates may be in order in truth."""
    name = table.names[column]
    if read.has_year and (code := _swapped_by_a_spreadsheet(labels.names, read)) is not None:
        remarks.doubt(
            f"{table.holds(column, labels, code)}, but other dates are written another way. A"
            f" spreadsheet may have swapped its day and month, {UNSORTED}. Write all the dates one"
            " way."
        )
        return False
    if read.could_be_codes and not naming.names_time(name) and not _like_a_calendar(instants):
        remarks.doubt(
            f"{table.holds(column, labels, 0)}, which could be a date or a code, {UNSORTED}. If"
            " these are dates, head their column 'date'. If not, head it 'lot'."
        )
        return False
    if read.has_year and _wraps_within_days(read) and labels.names != sorted(labels.names):
        remarks.note(
            f"The times in {shown(name)} go back within a day, as those of a night shift or a"
            " twelve-hour clock do. The subgroups are in the order of the rows."
        )
        return False
    if (code := _far_from_the_rest(instants)) is not None:
        remarks.doubt(
            f"{table.holds(column, labels, code)}, far from the dates around it, so its subgroup"
            " was moved to one end. Check that date, or sort the rows."
        )
    return True


def _wraps_within_days(read: Dates) -> bool:
    """The days go forward, and a day's clock goes back only once: far, and to before its start."""
    if not _rising(read.days.astype(float)):
        return False
    steps = np.diff(read.instants)
    days = read.days[np.flatnonzero(steps < 0)]
    first, last = np.searchsorted(read.days, days), np.searchsorted(read.days, days, "right") - 1
    once = len(np.unique(days)) == len(days)
    ends_earlier = (read.instants[last] < read.instants[first]).all()
    return bool(once and ends_earlier and (steps[steps < 0] <= -WRAP).all())


def _like_a_calendar(instants: Floats) -> bool:
    """Newest first, or at nearly even steps once they are sorted."""
    steps = np.diff(np.unique(instants))
    return _rising(-instants) or bool(steps.mean() <= APART * np.median(steps))


def clock_runs_backwards(clock: Dates) -> bool:
    """Times of day go back once a day in any file, so only nearly every step counts."""
    steps = np.diff(clock.instants[clock.read]) % DAY
    steps = steps[steps > 0]
    return len(steps) >= FEWEST_STEPS and bool(np.mean(steps > DAY / 2) >= MOSTLY)


def _unrolled(instants: Floats) -> Floats | None:
    """Dates without a year: as they stand if they go forward, or sorted if they span few months."""
    read = ~np.isnan(instants)
    steps = np.diff(instants[read]) % YEAR
    found = instants.copy()
    if (steps <= YEAR / 2).all():
        found[read] = np.cumsum([0, *steps])
        return found
    ordered = np.unique(instants[read])
    gaps = np.diff(ordered, prepend=ordered[-1] - YEAR)
    return (found - ordered[gaps.argmax()]) % YEAR if gaps.max() > YEAR / 2 else None


def _rising(instants: Floats) -> bool:
    return bool((np.diff(instants) >= 0).all())


def _same_order(scales: Sequence[Floats]) -> bool:
    order = np.argsort(scales[0], kind="stable")
    return all(_rising(scale[order]) for scale in scales[1:])


def _swapped_by_a_spreadsheet(names: list[str], read: Dates) -> int | None:
    """It converts only the dates that it can read its own way, so their days never pass 12."""
    converted = np.array([name[4:5] == "-" and name[:4].isdecimal() for name in names])
    if converted.all() or not converted.any():
        return None
    days = (read.days - read.days.astype("datetime64[M]")).astype(int) + 1
    return int(converted.argmax()) if (days[converted] <= 12).all() else None


def _far_from_the_rest(instants: Floats) -> int | None:
    """A row that is entered late fills a gap. A mistyped date lies outside the others."""
    ordered = np.unique(instants)
    if len(ordered) < FEWEST_DATES:
        return None
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    few_before = widest < MOST_SLIPS
    if not (few_before or widest >= len(gaps) - MOST_SLIPS):
        return None
    lone = (instants <= ordered[widest]) == few_before
    apart = gaps[widest] > APART * np.delete(gaps, widest).max()
    return int(lone.argmax()) if apart and _rising(instants[~lone]) else None
