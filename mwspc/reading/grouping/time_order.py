"""When each row was measured, and so the order in which the subgroups are charted.

A chart is about change over time, but files come newest first, sorted as text, or shuffled. The
best evidence is dates among the labels, which give a `Timeline`; next comes a column of dates
beside the labels; and last, the numbers in the labels. Rows are moved only where every sensible
reading of the dates gives the same order. Otherwise they stay as they stand, with a doubt. Dates
also make the periods, when subgroups are days, weeks or longer.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from mwspc.core.messages import Message, Setting, doubt, note
from mwspc.core.types import Floats, Integers, Times
from mwspc.reading.cells import dates, naming
from mwspc.reading.cells.dates import DAY, Dates
from mwspc.reading.grouping.layout import (
    MOSTLY,
    SAMPLE,
    TELLING,
    Layout,
    Profile,
    Roles,
    unused_columns,
)
from mwspc.reading.labels import Labels
from mwspc.reading.table import Table

YEAR = 366 * DAY
MONTH, DAY_OF_MONTH = naming.fineness("month"), naming.fineness("day")
FISCAL = "fiscal"
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
MOST_SLIPS = 2  # dates, apart from all the others, that may be mistyped
APART = 2  # times the widest gap among the others
WRAP = 6 * 3600  # seconds; a clock that goes back by this much has passed noon or midnight
UNSORTED = ", so the subgroups are in the order of the rows, which may not be that of time."
UNCLEAR = "{place} holds {label!r}, and no date shows the order of its parts"
FEWEST_STEPS = 4  # of a clock, to show which way it runs
FEWEST_DATES = 5 * MOST_SLIPS  # for a few of them to stand apart from the rest
SHORTEST_MONTH = np.timedelta64(28, "D")
FEWEST_LABELS = 5  # labels that show a direction


@dataclass(frozen=True)
class Timeline:
    """The time of each row, as far as its labels show it.

    Order needs less than dates do: 01/02 and 01/03 stand in the same order whichever part is the
    month. So `instants` may be known where `times` are not. An empty timeline leaves rows as they
    are.
    """

    instants: Floats | None = None  # to sort by; None if the order is not settled
    times: Times | None = None  # None unless the dates are beyond doubt
    has_year: bool = False  # so that equal labels are one time, wherever they stand
    numbered: Sequence[Labels] = ()  # labels whose numbers order the rows of one instant
    messages: Sequence[Message] = ()  # why the order is not settled, or may be wrong
    offsets: Floats | None = None  # of the `times` from universal time; NaN for a local time

    def explains_returns(self, rows: Integers, labels: Labels) -> bool:
        """Whether a label that comes back is still one subgroup, as a date among shuffled rows is.

        It may not be if it returns in runs: without a year, or within dates that are in order.
        """
        if self.instants is None or (self.has_year and not self.numbered):
            return self.has_year
        in_runs = 2 * np.count_nonzero(np.diff(labels.codes[rows])) < len(rows)
        if not in_runs:
            return True
        if not self.has_year:
            return False
        steps = np.diff(self.instants[rows])
        are_in_order = (steps >= 0).all() or (steps <= 0).all()
        return not are_in_order

    def leaves_ties(self, rows: Integers) -> bool:
        """Whether sorting these rows leaves some of one instant in an order that means nothing."""
        if self.instants is None or not self.numbered:
            return False
        steps = np.diff(self.instants[rows])
        if (steps >= 0).all() or (steps <= 0).all():
            return False
        keys = np.column_stack([self.instants[rows], *self._ranks(rows)])
        return len(np.unique(keys, axis=0)) < len(rows)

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
        return np.lexsort((ties, *reversed(self._ranks(rows)), instants))

    def _ranks(self, rows: Integers) -> list[Integers]:
        return [ranks_by_numbers(each.names)[each.codes[rows]] for each in self.numbered]


def ranks_by_numbers(names: list[str]) -> Integers:
    keys = list(map(numbers_in, names))
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys])


def timeline_of(table: Table, columns: dict[int, Labels], order: str | None) -> Timeline:
    """From the columns that label the subgroups: their dates, and perhaps a time or a month."""
    found: dict[int, list[Dates]] = {}
    said: list[Message] = []
    for j, labels in columns.items():
        is_a_year = len(columns) > 1 and naming.fineness(table.names[j]) == 0
        if is_a_year and all(re.fullmatch(r"\D+\d+|\D*\d+\D\d+", name) for name in labels.names):
            found[j] = [_as_years(labels)]
        elif options := _as_dates(table, j, labels, order):
            found[j] = options
        else:
            said.extend(_doubt_unread(table, j, labels))
    if not found:
        return Timeline(messages=said)
    column = max(found, key=lambda j: (found[j][0].has_year, found[j][0].has_month))
    options, labels = found.pop(column), columns[column]
    # Months or times that only count within another label say nothing of the whole order.
    if len(columns) > 1 and not options[0].has_year:
        return Timeline(messages=said)
    instants, why = _settled(table, column, labels, options)
    said += filter(None, [why])
    if instants is None:
        return Timeline(has_year=options[0].has_year, messages=said)

    first, name = options[0], table.names[column]
    times = first.times[labels.codes] if len(options) == 1 and first.has_year else None
    offsets = first.known_offsets[labels.codes]
    keys, numbered = [instants[labels.codes]], [labels] if first.numbered else []
    # Without its day, the date is completed by other columns: a month, and perhaps a day.
    is_partial = len(columns) > 1 and not dates.looks_like_date(labels.names[0])
    is_partial = is_partial and (first.days == first.days.astype("datetime64[M]")).all()
    calendar = {naming.fineness(name): labels}
    for j in sorted(columns.keys() - {column}, key=lambda j: naming.fineness(table.names[j])):
        other, finer = columns[j], found.get(j, [None])[0]
        if finer is not None and not finer.has_year and finer.read.all():
            keys.append(finer.instants[other.codes])
            if finer.has_month:
                calendar[MONTH] = other
            elif times is not None:
                times = dates.later(times, finer.seconds[other.codes])
                offsets = finer.known_offsets[other.codes]
        elif naming.names_time(table.names[j]) and all(map(str.isdecimal, other.names)):
            keys.append(ranks_by_numbers(other.names)[other.codes].astype(float))
            calendar.setdefault(naming.fineness(table.names[j]), other)
        else:
            numbered.append(other)
    is_sure = not is_partial or (naming.names_time_taken(name) and first.order != FISCAL)
    if is_partial:
        times = _from_parts(calendar) if is_sure else None

    scale = _as_one_scale(keys)
    if len(keys) == 1 or _rising(scale) or _rising(-scale):
        return Timeline(scale, times, first.has_year, numbered, said, offsets)
    for way in (1, -1):  # a year may begin in April, and a day with the morning shift
        if _wraps_once(way * keys[0], way * _as_one_scale(keys[1:])):
            as_they_stand = way * np.append(0.0, np.cumsum(np.diff(scale) != 0))
            times = None if is_partial else times
            return Timeline(as_they_stand, times, True, numbered, said, offsets)
    if is_sure:
        return Timeline(scale, times, first.has_year, numbered, said, offsets)
    unsure = "Column {column!r} of {source} may not hold calendar years" + UNSORTED
    advice = "Put the rows in time order. If they are calendar years, head the column 'year'."
    said.append(table.doubt("date-parts-run-backwards", unsure, advice, column=name))
    return Timeline(has_year=True, messages=said)


def _as_years(labels: Labels) -> Dates:
    """Such as FY26 or 2025/26, which have an order but are no dates."""
    years = ranks_by_numbers(labels.names).astype("datetime64[Y]").astype("datetime64[D]")
    zeros = np.zeros(len(years))
    return Dates(FISCAL, years, zeros, zeros, zeros.astype(bool))


def _from_parts(parts: dict[int, Labels]) -> Times | None:
    """By their fineness. None unless they make a month or a day, which a year and a week do not."""
    if MONTH not in parts or not parts.keys() <= {0, MONTH, DAY_OF_MONTH}:
        return None
    whole = reduce(Labels.paired, (parts[part] for part in sorted(parts)))
    found = dates.readings([name.replace(" ", "-") for name in whole.names], "ymd", True)[0]
    has_days = DAY_OF_MONTH in parts or (found.days != found.days.astype("datetime64[M]")).any()
    times = found.days.astype("datetime64[D]" if has_days else "datetime64[M]")
    return times[whole.codes] if found.read.all() and found.has_year else None


def _as_one_scale(keys: list[Floats]) -> Floats:
    """Numbers that sort as the keys do, the first key first."""
    scale = keys[0]
    for key in keys[1:]:
        coarse, fine = (np.unique(each, return_inverse=True)[1] for each in (scale, key))
        scale = coarse * (fine.max() + 1.0) + fine
    return scale


def _as_dates(table: Table, column: int, labels: Labels, order: str | None) -> list[Dates]:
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
    return []


def _doubt_unread(table: Table, column: int, labels: Labels) -> Iterator[Message]:
    """For labels that are not dates, in a column that is named as if they were."""
    example = labels.names[0]
    in_parts = any(map(str.isdigit, example)) and not example.isdecimal()
    if naming.names_date(Profile(table, column).name) and in_parts and not counts_up(labels.names):
        yield doubt(
            "dates-unreadable",
            "{place} holds {label!r}, which cannot be read as a date" + UNSORTED,
            "Write the dates as 2026-03-04.",
            label=example,
            **table.cell(column, 0),
        )


def _settled(
    table: Table, column: int, labels: Labels, options: list[Dates]
) -> tuple[Floats | None, Message | None]:
    """An instant for each label; or None, with a reason unless the rows look in order."""
    first = options[0]
    if not first.has_month:
        as_text = labels.names == sorted(labels.names) and not _rising(first.instants[first.read])
        if not (_clock_runs_backwards(first) or (as_text and len(labels.names) > TELLING)):
            return None, None
        return None, table.doubt(
            "times-run-backwards",
            "The times in column {column!r} of {source} run backwards, and have no dates to sort"
            " by.",
            "Put the rows in time order, or name a column of dates too with {option.subgroup:=}.",
            column=table.names[column],
        )
    scales = [each.instants if each.has_year else _unrolled(each.instants) for each in options]
    if not first.read.all():
        if all(scale is not None and _rising(scale[first.read]) for scale in scales):
            return None, None
        return None, doubt(
            "not-a-date",
            "{place} holds {label!r}, which is not a date as the others are" + UNSORTED,
            "Correct it, or check {option.date_order:=}.",
            **table.first_cell(column, labels, int(first.read.argmin())),
        )
    known = [scale for scale in scales if scale is not None]
    if not known:
        return None, table.doubt(
            "dates-without-year",
            "The dates in column {column!r} of {source} have no year and are not in order"
            + UNSORTED,
            "Add the year, or put the rows in time order.",
            column=table.names[column],
        )
    # Rows that are in order year first, where that is the compact reading, bear it out.
    if options[-1].order == "ymd" and options[-1].has_year and _rising(known[-1]):
        return known[-1], None
    if len(known) < len(scales) or not _same_order(known):
        facts = _two_readings(table, column, labels, first, options[1])
        return None, doubt(
            "date-order-unclear", UNCLEAR + UNSORTED, "Use {one} or {other}.", **facts
        )
    if _rising(known[0]):
        return known[0], None
    if reason := _against_sorting(table, column, labels, first, known[0]):
        return None, reason
    if (code := _far_from_the_rest(known[0])) is None:
        return known[0], None
    return known[0], doubt(
        "outlying-date",
        "{place} holds {label!r}, far from the dates around it, so its subgroup was moved to one"
        " end.",
        "Check that date, or sort the rows.",
        **table.first_cell(column, labels, code),
    )


def _two_readings(
    table: Table, column: int, labels: Labels, one: Dates, other: Dates
) -> dict[str, Any]:
    """The facts: the first date that they differ on, and the option that chooses each."""
    cell = table.first_cell(column, labels, int((one.days != other.days).argmax()))
    return cell | {"one": Setting(date_order=one.order), "other": Setting(date_order=other.order)}


def _against_sorting(
    table: Table, column: int, labels: Labels, read: Dates, instants: Floats
) -> Message | None:
    """Rows that are out of order by their dates may be in order in truth."""
    name = table.names[column]
    if read.has_year and (code := _swapped_by_a_spreadsheet(labels.names, read)) is not None:
        return doubt(
            "day-month-swapped",
            "{place} holds {label!r}, but other dates are written another way.",
            "A spreadsheet may have swapped its day and month" + UNSORTED,
            "Write all the dates one way.",
            **table.first_cell(column, labels, code),
        )
    if read.could_be_codes and not naming.names_time(name) and not _like_a_calendar(instants):
        return doubt(
            "date-or-code",
            "{place} holds {label!r}, which could be a date or a code" + UNSORTED,
            "If these are dates, head their column 'date'.",
            "If not, head it 'lot'.",
            **table.first_cell(column, labels, 0),
        )
    steps = np.diff(read.instants)
    wraps = (steps[steps < 0] <= -WRAP).all() and _wraps_once(
        read.days.astype(float), read.instants
    )
    if read.has_year and wraps and labels.names != sorted(labels.names):
        return note(
            "clock-wraps",
            "The times in {column!r} go back within a day, as those of a night shift or a"
            " twelve-hour clock do.",
            "The subgroups are in the order of the rows.",
            column=name,
        )
    return None


def _wraps_once(coarse: Floats, fine: Floats) -> bool:
    """Days go forward, and a day's clock goes back only once, to before its start; or years do."""
    back = coarse[np.flatnonzero((np.diff(fine) < 0) & (np.diff(coarse) == 0))]
    first, last = np.searchsorted(coarse, back), np.searchsorted(coarse, back, "right") - 1
    once = _rising(coarse) and len(np.unique(back)) == len(back)
    return bool(once and (fine[last] < fine[first]).all())


def _like_a_calendar(instants: Floats) -> bool:
    """Newest first, or at nearly even steps once they are sorted."""
    steps = np.diff(np.unique(instants))
    return _rising(-instants) or bool(steps.mean() <= APART * np.median(steps))


def _clock_runs_backwards(clock: Dates) -> bool:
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


def in_time_order(
    table: Table, roles: Roles, layout: Layout, rows: Integers, labels: Labels
) -> Integers | None:
    """The rows of lots, sorted by a column such as "date". None if they need not or cannot be."""
    columns = [p for p in other_date_columns(table, roles) if p.dated]
    if len(columns) != 1 or not naming.names_time_taken(columns[0].name):
        return None
    if first_step_back(dates_at(columns[0], layout, rows[evenly_spread(len(rows))])[0]) is None:
        return None
    own = labels.take(rows)
    together = (np.diff(own.codes) >= 0).all()
    if together and in_their_own_order(own.names):
        return None  # the labels and the dates disagree, which is a doubt
    column = {columns[0].index: columns[0].column.cells.labels()}
    by_date = timeline_of(table, column, layout.date_order)
    if by_date.instants is None or by_date.messages:
        return None

    instants = by_date.instants[rows]
    begins = np.full(len(own.names), np.inf)
    np.minimum.at(begins, own.codes, instants)
    if together and _rising(begins):
        return None
    # Lots that begin together go by their numbers, and then by the direction of the file.
    appearance = own.codes * (-1 if (np.diff(begins) <= 0).all() else 1)
    keys = [appearance, ranks_by_numbers(own.names)[own.codes], begins[own.codes]]
    # Where labels come back, sorting row by row shows whether they do in time too.
    return rows[np.lexsort(keys if together else [*keys, instants])]


def other_date_columns(table: Table, roles: Roles) -> list[Profile]:
    """The unused columns that may hold the dates or times of the measurements."""
    return [
        p
        for p in unused_columns(table, roles)
        if p.first_dates is not None and not naming.names_other_date(p.name)
        if p.dated or (naming.names_time(p.name) and not p.numeric)
    ]


def dates_at(profile: Profile, layout: Layout, rows: Integers) -> list[dates.Dates]:
    texts, epoch = profile.column.cells.texts(rows), profile.table.origin.epoch
    return dates.readings(texts, layout.date_order, profile.known_as_dates, epoch)


def first_step_back(reading: dates.Dates) -> int | None:
    places = np.flatnonzero(reading.read)
    steps = np.diff(reading.instants[places])
    if not reading.has_month:
        back = (steps < 0) & _clock_runs_backwards(reading)
    else:
        # Without a year, January after December is a step forward.
        back = (steps < 0) & (reading.has_year | (steps > -YEAR / 2))
    return int(places[back.argmax() + 1]) if back.any() else None


def evenly_spread(count: int) -> Integers:
    if count <= SAMPLE:
        return np.arange(count)
    return np.linspace(0, count - 1, SAMPLE).round().astype(np.int64)


def in_their_own_order(labels: list[str]) -> bool:
    return len(labels) > 1 and bool(numbers_in(labels[0])) and counts_up(labels)


def periods_of(
    table: Table, columns: dict[int, Labels], period: str, order: str | None
) -> tuple[Labels, Times]:
    """Each row's period: its label, such as 2026-W10, 2026-03 or 2026-Q1, and when it begins."""
    (column, labels), *others = columns.items()
    times = (
        timeline_of(table, columns, order).times if others else _days(table, column, labels, order)
    )
    if times is None or (period not in MONTHS_IN and times.dtype == "datetime64[M]"):
        undated = "{option.period:=} needs dates, which columns {columns} of {source} do not make."
        raise table.error("subgroup", undated, columns=table.quoted(list(columns)))
    periods, starts = in_periods(times, period)
    rows = np.arange(len(table))
    places = rows if others else labels.codes
    return Labels(periods.codes[places], periods.names).take(rows), starts[places]


def in_periods(times: Times, period: str) -> tuple[Labels, Times]:
    starts = times.astype("datetime64[D]")
    if period in MONTHS_IN:
        months = starts.astype("datetime64[M]").astype(np.int64)
        starts = (months - months % MONTHS_IN[period]).astype("datetime64[M]")
    elif period == "week":
        starts = dates.monday_of(starts)
    distinct, codes = np.unique(starts, return_inverse=True)
    if period == "week":
        names = ["{:04}-W{:02}".format(*day.isocalendar()) for day in distinct.tolist()]
    elif period == "quarter":
        names = [f"{day.year:04}-Q{day.month // 3 + 1}" for day in distinct.tolist()]
    else:
        names = [name[:4] if period == "year" else name for name in map(str, distinct)]
    return Labels(codes, names), starts


def _days(table: Table, column: int, labels: Labels, order: str | None) -> Times:
    first, *others = dates.readings(labels.names, order, True, table.origin.epoch)
    if not (first.read.all() and first.has_year):
        cell = table.first_cell(column, labels, int(first.read.argmin()))
        undated = "{place} holds {label!r}, which is not a date with a year."
        raise table.error("subgroup", undated, **cell)
    if others:
        facts = _two_readings(table, column, labels, first, others[0])
        raise table.error("date_order", UNCLEAR + ".", "Use {one} or {other}.", **facts)
    return first.days


def slots(times: Times, period: str | None) -> Integers | None:
    """Each subgroup's place on an even scale of time; None if they do not keep to one."""
    if period:
        return times.astype(np.int64) // MONTHS_IN.get(period, 7 if period == "week" else 1)
    if len(times) < 2:
        return None
    found = _in_steps(times.astype(np.int64))
    if found is None and np.diff(times.astype("datetime64[D]")).min() >= SHORTEST_MONTH:
        return _in_steps(times.astype("datetime64[M]").astype(np.int64))
    return found


def _in_steps(ticks: Integers) -> Integers | None:
    """In units of the usual step, if every step is a whole number of those."""
    steps = np.diff(ticks)
    usual = steps.min()
    if usual <= 0 or 2 * np.count_nonzero(steps == usual) < len(steps) or (steps % usual).any():
        return None
    found: Integers = (ticks - ticks[0]) // usual
    return found


def numbers_in(label: str) -> tuple[int, ...]:
    if label.isascii() and label.isdecimal():
        return (int(label[:18]),)
    return tuple(int(digits[:18]) for digits in re.findall("[0-9]+", label))


def counts_up(labels: Sequence[str]) -> bool:
    return all(one <= other for one, other in pairwise(map(numbers_in, _thinned(labels))))


def counts_down(labels: Sequence[str]) -> bool:
    return len(labels) >= FEWEST_LABELS and share_down(_thinned(labels)) > MOSTLY


def share_down(labels: Sequence[str]) -> float:
    """Of the steps that change the numbers, if there are enough of those."""
    down = [one > other for one, other in pairwise(map(numbers_in, labels)) if one != other]
    return float(np.mean(down)) if len(down) >= FEWEST_LABELS - 1 else 0.0


def _thinned(labels: Sequence[str]) -> Sequence[str]:
    return labels[:: 1 + len(labels) // SAMPLE]
