"""When each row was measured, as far as the labels show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.arguments import shown
from mwspc.arrays import Floats, Integers, Times
from mwspc.readers.cells import dates, naming
from mwspc.readers.cells.dates import DAY, Dates
from mwspc.readers.grouping.profile import MOSTLY, Profile
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table

YEAR = 366 * DAY
SLIP = 300 * DAY  # a date this far from all the others may have a mistyped year
MOST_SLIPS = 2  # such dates
UNSORTED = "so the subgroups are in the order of the rows, which may not be that of time"


@dataclass(frozen=True)
class Timeline:
    """An entry for each row."""

    instants: Floats | None = None  # to sort by; None if the order is not settled
    times: Times | None = None  # None unless the dates are beyond doubt
    has_year: bool = False  # so that equal labels are one time, wherever they stand
    numbered: Sequence[Labels] = ()  # labels whose numbers order the rows of one instant

    def order(self, rows: Integers) -> Integers | None:
        """The permutation that puts these rows in time order; None if they are in it."""
        if self.instants is None:
            return None
        instants = self.instants[rows]
        steps = np.diff(instants)
        if (steps >= 0).all():
            return None
        # Rows of one instant keep their order, or reverse it with a file that is newest first.
        ties: Integers = np.arange(len(rows)) * (-1 if (steps <= 0).all() else 1)
        numbers = [_ranks_by_numbers(each.names)[each.codes[rows]] for each in self.numbered]
        return np.lexsort((ties, *reversed(numbers), instants))


def _ranks_by_numbers(names: list[str]) -> Integers:
    keys = [tuple(int(digits[:18]) for digits in re.findall("[0-9]+", name)) for name in names]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys])


def of_labels(
    table: Table, columns: dict[int, Labels], order: str | None, remarks: Remarks
) -> Timeline:
    """From the columns that label the subgroups: their dates, and perhaps a time or a month."""
    found = {j: _readings(table, j, labels, order, remarks) for j, labels in columns.items()}
    found = {j: options for j, options in found.items() if options}
    if not found:
        return Timeline()
    column = max(found, key=lambda j: (found[j][0].has_year, found[j][0].has_month))
    options, labels = found.pop(column), columns[column]
    # Months or times that only count within another label say nothing of the whole order.
    if len(columns) > 1 and not options[0].has_year:
        return Timeline()
    instants = _settled(table, column, labels, options, remarks)
    if instants is None:
        return Timeline(has_year=options[0].has_year)

    sure = len(options) == 1 and options[0].has_year
    times = options[0].times[labels.codes] if sure else None
    keys, numbered = [instants[labels.codes]], [labels] if options[0].numbered else []
    # The other columns may give the month of a year, or the time of a day.
    for j in sorted(columns.keys() - {column}, key=lambda j: naming.fineness(table.names[j])):
        other, finer = columns[j], found.get(j, [None])[0]
        if finer is not None and not finer.has_year and finer.read.all():
            keys.append(finer.instants[other.codes])
            if times is not None and not finer.has_month:
                times = dates.later(times, finer.seconds[other.codes])
        elif naming.names_time(table.names[j]) and all(map(str.isdecimal, other.names)):
            keys.append(_ranks_by_numbers(other.names)[other.codes].astype(float))
        else:
            numbered.append(other)
    return Timeline(_as_one_scale(keys), times, options[0].has_year, numbered)


def _as_one_scale(keys: list[Floats]) -> Floats:
    """Numbers that sort as the keys do, the first key first."""
    scale = keys[0]
    for key in keys[1:]:
        coarse, fine = (np.unique(each, return_inverse=True)[1] for each in (scale, key))
        scale = coarse * (fine.max() + 1.0) + fine
    return scale


def _readings(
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
    in_parts = len(re.findall("[0-9]+", example)) > 1
    if naming.names_date(profile.name) and in_parts and len(labels.names) > 1:
        remarks.doubt(
            f"{table.place(column, 0)} holds {shown(example)}, which cannot be read as a date,"
            f" {UNSORTED}. Write the dates as 2026-03-04."
        )
    return []


def _settled(
    table: Table, column: int, labels: Labels, options: list[Dates], remarks: Remarks
) -> Floats | None:
    """An instant for each label; or None, with a doubt unless the rows look in order."""
    first, name = options[0], f"column {shown(table.names[column])} of {table.name}"

    def holds(code: int) -> str:
        place = table.place(column, int(labels.first_rows[code]))
        return f"{place} holds {shown(labels.names[code])}"

    if not first.has_month:
        if clock_runs_backwards(first):
            remarks.doubt(
                f"The times in {name} run backwards, and have no dates to sort by. Put the rows in"
                f" time order, or name a column of dates too with {table.option('subgroup')}."
            )
        return None
    scales = [each.instants if each.has_year else _unrolled(each.instants) for each in options]
    if not first.read.all():
        if not all(scale is not None and _rising(scale[first.read]) for scale in scales):
            remarks.doubt(
                f"{holds(int(first.read.argmin()))}, which is not a date as the others are,"
                f" {UNSORTED}. Correct it, or check {table.option('date_order')}."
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
        remarks.doubt(
            f"{holds(int((first.days != options[1].days).argmax()))}, and no date shows the order"
            f" of its parts, {UNSORTED}. Give {table.options(date_order=first.order)} or"
            f" {table.options(date_order=options[1].order)}."
        )
        return None
    if first.has_year and not _rising(known[0]):
        if (code := _swapped_by_a_spreadsheet(labels.names, first)) is not None:
            remarks.doubt(
                f"{holds(code)}, but other dates are written another way. A spreadsheet may have"
                f" swapped its day and month, {UNSORTED}. Write all the dates one way."
            )
            return None
        if (code := _far_from_the_rest(known[0])) is not None:
            remarks.doubt(
                f"{holds(code)}, far from every other date, so its subgroup was moved to one end."
                " Check its year, or sort the rows by date."
            )
    return known[0]


def clock_runs_backwards(clock: Dates) -> bool:
    """Times of day go back once a day in any file, so only nearly every step counts."""
    steps = np.diff(clock.instants[clock.read]) % DAY
    steps = steps[steps > 0]
    return len(steps) > 3 and bool(np.mean(steps > DAY / 2) >= MOSTLY)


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
    ordered = np.unique(instants)
    if len(ordered) < 5 * MOST_SLIPS:
        return None
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    lone_start, lone_end = widest < MOST_SLIPS, widest >= len(gaps) - MOST_SLIPS
    if gaps[widest] < max(SLIP, gaps.sum() - gaps[widest]) or not (lone_start or lone_end):
        return None
    return int(instants.argmin() if lone_start else instants.argmax())
