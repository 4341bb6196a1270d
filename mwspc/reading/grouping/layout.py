"""Three views of a table's columns: what the user said, what each looks like, and what it is for.

A `Layout` is the user's options, which name columns and may leave much unsaid. A `Profile` is the
evidence about one column, from its name and a sample of its cells. inference.py weighs the two and
gives `Roles`, which leave nothing open. Later steps take their columns from the roles, and look at
the profiles of the unused columns for signs of a mistake.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse, groupby, islice, pairwise

import numpy as np

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.messages import problem
from mwspc.core.options import OPTIONS
from mwspc.reading.cells import dates, naming, numbers
from mwspc.reading.labels import DITTOS
from mwspc.reading.table import Column, Table

EVERY_SUBGROUP = 10**12  # stands for reference_subgroups="all"
SAMPLE = 3000  # rows looked at
GLANCE = 20  # rows that show whether a column holds dates
TELLING = 12  # with more values than this, a pattern in them is no accident
MOSTLY = 0.8  # the share of cells that must be dates, for the others to be slips
REPEATING = 0.7  # labels for each row, below which labels mark subgroups
PARSED = 200  # cells that show whether it holds numbers or durations
SEARCHED = 5 * GLANCE  # rows in which those for a glance are sought, past any missing ones
FEWEST_CLOCKS = 4  # for their order to show that they are times of day


@dataclass(frozen=True)
class Layout:
    """What the user said about the columns and rows. Whatever is not said is inferred.

    Columns go by name here, so one layout can serve both the new data and a reference in another
    file.
    """

    value: Sequence[str] = ()
    subgroup: Sequence[str] = ()
    size: int | None = None
    period: str | None = None
    phase: str | None = None
    reference_phase: str | None = None
    reference_subgroups: int | None = None
    where: Sequence[tuple[str, str]] = ()  # columns, and the values wanted in them
    aside: Sequence[str] = ()  # columns that divide the data among charts, if the table has them
    hidden_rows: str | None = None
    transpose: bool = False
    decimal: str | None = None
    date_order: str | None = None
    # The whole table is a reference, whose subgroups and order change no verdict.
    is_reference: bool = False
    is_new: bool = False  # the reference lies elsewhere, so one subgroup may be all that there is
    is_cut_by_label: bool = False  # subgroups will be chosen by a range, so their order matters

    def __post_init__(self) -> None:
        if self.size is not None and self.period is not None:
            both = problem("Use either {option.size} or {option.period}, not both.")
            raise ArgumentError(both, "size")
        if self.reference_subgroups is not None:
            arguments.whole("reference_subgroups", self.reference_subgroups, 1)
        if self.reference_phase is not None and self.phase is None:
            alone = "{option.reference_phase} needs {option.phase}, the column that holds it."
            raise ArgumentError(problem(alone), "reference_phase")
        for name in ("period", "date_order", "decimal", "hidden_rows"):
            if (given := getattr(self, name)) is not None:
                arguments.choice(name, given, list(OPTIONS[name].choices or numbers.MARKS))


@dataclass(frozen=True)
class Roles:
    """What the columns of one table are for, by their indices, and how its rows make subgroups.

    There are three ways. Rows with equal labels are joined; or each row is a subgroup, in a `wide`
    table; or every `size` rows make one. In the last two, labels only name the subgroups.
    """

    values: list[int]
    labels: list[int]
    wide: bool  # each row holds several values
    size: int | None = None  # rows in a subgroup, unless equal labels join them
    period: str | None = None
    phase: int | None = None
    selecting: Sequence[int] = ()

    @property
    def joins_rows(self) -> bool:
        return bool(self.labels) and self.size is None and bool(self.period or not self.wide)

    def unused(self, count: int) -> list[int]:
        used = {*self.values, *self.labels, self.phase, *self.selecting}
        return [column for column in range(count) if column not in used]


@dataclass(frozen=True, eq=False)
class Profile:
    """What one column looks like: numbers or dates, in runs or all different, and so on.

    Each property is worked out when it is first asked for, and nearly all from the first rows
    alone, so a long table is judged about as quickly as a short one.
    """

    table: Table
    index: int

    @property
    def column(self) -> Column:
        return self.table.columns[self.index]

    @property
    def name(self) -> str:
        """Empty if the data give none."""
        return self.column.name if self.column.headed else ""

    @cached_property
    def cells(self) -> list[str]:
        """A sample, without the missing ones."""
        return list(filterfalse(numbers.is_missing, self._sample))

    @property
    def full(self) -> bool:
        return "" not in self._sample

    @property
    def starts_filled(self) -> bool:
        return bool(self._sample[0])

    @cached_property
    def numeric(self) -> bool:
        """Mostly numbers, perhaps with a unit."""
        if self.column.cells.nested:
            return True
        start = [numbers.split_suffix(cell)[0] for cell in self.cells[:PARSED]]
        # Those with a currency or an unknown unit are refused, but must not be passed over.
        bare = [re.sub(r"(?<=\d) ?[^\W\d]{1,3}$|^[$€£<>]", "", cell) for cell in start]
        mostly = 2 * sum(map(numbers.is_number, bare)) >= len(start) > 0
        return mostly and (bare == start or self.first_dates is None)  # unlike "16 Feb"

    @cached_property
    def timed(self) -> bool:
        """Mostly durations, and not the times of day at which the rows were taken."""
        start = self.cells[:PARSED]
        if self.column.role or not 2 * sum(map(numbers.is_duration, start)) >= len(start) > 0:
            return False
        if len(start) < FEWEST_CLOCKS or naming.names_duration(self.name):
            return True
        steps = np.diff([numbers.seconds_in(cell) or 0 for cell in start])
        return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) < MOSTLY)

    @cached_property
    def whole(self) -> bool:
        return all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in self.cells)

    @property
    def constant(self) -> bool:
        return len(set(self.cells)) == 1

    @property
    def unique(self) -> bool:
        return self.full and len(set(self.cells)) == len(self.cells)

    @cached_property
    def known_as_dates(self) -> bool:
        """Whether its name, or its run of serials, shows that bare numbers in it are dates."""
        stamps = all(re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}[\d.]*", cell) for cell in self._glance)
        if naming.names_calendar(self.name) or (stamps and naming.names_clock(self.name)):
            return True
        serials = stamps and all(re.fullmatch(r"[34]\d{4}([.,]\d+)?", cell) for cell in self.cells)
        return serials and len(self.cells) > TELLING and self.cells == sorted(self.cells)

    @cached_property
    def first_dates(self) -> dates.Dates | None:
        """Its first cells as dates, months or times of day, if that is what they mostly are."""
        if not dates.any_could_be_dates(self._glance, self.known_as_dates):
            return None
        found = dates.readings(self._glance, None, self.known_as_dates)[0]
        enough = found.read.sum() >= MOSTLY * len(self._glance) > 0
        code = found.could_be_codes and naming.names_identifier(self.name)
        return found if enough and (naming.names_time(self.name) or not code) else None

    @cached_property
    def dated(self) -> bool:
        if self.first_dates is None or not self.first_dates.has_year:
            return False
        # Under "time" or "day", bare numbers may as well be measurements.
        bare = numbers.is_number(self._glance[0]) and len(self._glance[0]) != len("20260304")
        rising = len(self._glance) > TELLING and self._glance == sorted(self._glance)
        unix = len(self._glance[0].partition(".")[0]) >= len("1772582400")
        return not bare or naming.names_date(self.name) or rising or unix

    @cached_property
    def runs(self) -> list[str]:
        return [cell for cell, _ in groupby(self.cells)]

    @property
    def in_runs(self) -> bool:
        """Whether equal cells stand together, as labels do, and mostly not alone."""
        # Labels may start again once, when the second phase begins.
        return 1 < len(self.runs) <= min(REPEATING * len(self.cells), 2 * len(set(self.runs)))

    @cached_property
    def repeats(self) -> bool:
        """Whether most labels have several rows, wherever those stand."""
        return 1 < len(self.column.cells.labels().names) <= REPEATING * len(self.table)

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether its place or its contents alone mark it as a date or an identifier."""
        if self.column.role or self.dated:
            return True
        if not (self.whole and self.cells):
            return False
        keys = [(len(cell), cell) for cell in self.cells]
        if len(keys) > TELLING:
            one_way = sorted(set(keys)) in (keys, keys[::-1])
            return numbers.counts_up(self.cells) or self.in_runs or one_way
        counts = [int(re.split("[.,]", cell[:18])[0]) for cell in self.cells]
        return not self.name and {b - a for a, b in pairwise(counts)} in ({1}, {0, 1})

    @cached_property
    def incidental(self) -> bool:
        """A nominal size, or a counter such as 1, 1, 2, 2, 3, 3, 1, whose next run is foregone."""
        cells, distinct = self.cells, len(set(self.cells))
        runs = [(cell, len(list(run))) for cell, run in groupby(cells)]
        steps = Counter((before[0], after) for before, after in pairwise(runs))
        foreseen = sum(count for _, count in steps.most_common(distinct))
        cycles = len(runs) > max(2 * distinct, TELLING) and foreseen > MOSTLY * len(runs)
        counts = cells == [str(row % max(distinct, 3) + 1) for row in range(len(cells))]
        return len(cells) > 2 and (self.constant or cycles or counts)

    @property
    def is_measurement(self) -> bool:
        """Whether it may be taken for the measurements. Whole numbers under "day" may not."""
        return self.could_be_measurement and not (self.whole and naming.names_identifier(self.name))

    @cached_property
    def could_be_measurement(self) -> bool:
        """Whether it stops another column being taken without asking, as "time" does."""
        named = naming.names_identifier(self.name) and not naming.names_quantity(self.name)
        return self.numeric and not (named or self.numbers_rows)

    @cached_property
    def varies_like_a_measurement(self) -> bool:
        """Whatever its name says, as for "melt index", or for a count that is called "n"."""
        distinct = set(self.cells)
        if self.column.role or len(distinct) < 3 or self.in_runs or self.incidental:
            return False
        if self.timed:
            under_an_hour = all(cell.startswith(("0:", "00:")) for cell in self.cells)
            return len(distinct) > TELLING and (under_an_hour or naming.names_duration(self.name))
        if not all(map(numbers.is_number, distinct)) or self.numbers_rows:
            return False
        keys = [(len(re.split("[.,]", cell)[0]), cell) for cell in self.cells]
        if sorted(keys) in (keys, keys[::-1]):
            return False
        if not naming.names_a_thing(self.name):
            return True
        # Whole numbers under "serial" or "line" are codes: all different, far apart, or 1 to a few.
        if len(distinct) <= TELLING or not self.whole:
            return len(distinct) > TELLING
        low, high = (int(re.split("[.,]", end[:18])[0]) for _, end in (min(keys), max(keys)))
        return low > 1 and high - low < 2 * len(distinct) < len(self.cells)

    @cached_property
    def _sample(self) -> list[str]:
        return self._first(1 + TELLING if self.column.cells.nested else SAMPLE)

    @cached_property
    def _glance(self) -> list[str]:
        return list(islice(filterfalse(numbers.is_missing, self._first(SEARCHED)), GLANCE))

    def _first(self, count: int) -> list[str]:
        """With the cell above in place of a ditto."""
        cells = self.column.cells.texts(np.arange(min(len(self.table), count)))
        for row in range(1, len(cells)):
            if cells[row] in DITTOS:
                cells[row] = cells[row - 1]
        return cells


def unused_columns(table: Table, roles: Roles) -> Iterator[Profile]:
    """One at a time, so that a wide table's samples are not all held at once."""
    return (Profile(table, j) for j in roles.unused(len(table.columns)))
