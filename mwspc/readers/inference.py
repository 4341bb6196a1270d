"""Work out which columns hold the measurements and the subgroups, where one reading is sensible."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from mwspc.arguments import shown
from mwspc.charts import naming
from mwspc.errors import DataError
from mwspc.readers import dates, numbers, phases
from mwspc.readers.sheet import Cells

SAMPLE = 3000  # rows looked at


@dataclass(frozen=True, eq=False)
class Profile:
    """What a column looks like."""

    index: int
    name: str
    cells: list[str]  # a sample, without the missing ones

    @classmethod
    def of(cls, cells: Cells, index: int) -> "Profile":
        sample = [cell.strip() for cell in cells.columns[index][:SAMPLE]]
        return cls(index, cells.names[index], [c for c in sample if not numbers.is_missing(c)])

    @property
    def dated(self) -> bool:
        start = self.cells[:20]
        compact = all(
            re.fullmatch(r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])", c) for c in start
        )
        return bool(start) and (compact or all(map(dates.looks_like_date, start)))

    @property
    def in_runs(self) -> bool:
        """Whether equal cells stand together, as labels do, and mostly not alone."""
        runs = [cell for cell, _ in groupby(self.cells)]
        # Labels may start again once, when the second phase begins.
        return 1 < len(runs) <= min(0.7 * len(self.cells), 2 * len(set(runs)))

    @cached_property
    def numeric(self) -> bool:
        start = self.cells[:200]
        return 2 * sum(map(numbers.is_number, start)) >= len(start) > 0

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether its contents alone mark it as a date or an identifier."""
        whole = len(self.cells) > 12 and all(cell.isdecimal() for cell in self.cells)
        counter = len(self.cells) > 4 and numbers.counts_up(self.cells)
        return self.dated or counter or (whole and (self.in_runs or _rising(self.cells)))

    @property
    def measured(self) -> bool:
        return self.numeric and not (naming.names_identifier(self.name) or self.numbers_rows)


def _rising(cells: list[str]) -> bool:
    keys = [(len(cell), cell) for cell in cells]
    return keys == sorted(set(keys))


def value_columns(cells: Cells, taken: set[int]) -> list[int]:
    """One column for the long form, or several for the wide."""
    profiles = [Profile.of(cells, j) for j in range(len(cells.names)) if j not in taken]
    numeric = [p for p in profiles if p.measured]
    if family := _family(cells, profiles, numeric):
        return [p.index for p in family]
    if len(numeric) > 1:  # a constant, such as a nominal size, is no rival to a column that varies
        numeric = [
            p for p in numeric if len(set(p.cells)) > 1 and not phases.looks_like_phase(p.cells)
        ] or numeric
    if len(numeric) == 1:
        return [numeric[0].index]
    guesses = numeric or [p for p in profiles if p.cells and numbers.is_number(p.cells[-1])]
    raise DataError(
        f"{cells.name} has {'several columns' if numeric else 'no column'} that could hold the"
        f" measurements. Its columns are {cells.listed()}. Name one with --value, or repeat"
        " --value if each row is a subgroup.",
        "value",
        {"value": cells.handle(max(guesses, key=_variety).index)} if guesses else None,
    )


def _family(cells: Cells, profiles: list[Profile], numeric: list[Profile]) -> list[Profile]:
    """The columns that together hold a subgroup in each row, if the file is of that form."""
    if not cells.headed:
        return numeric if len(numeric) > 2 and _overlap(numeric) else []
    names = naming.numbered_family([p.name for p in profiles if not p.numbers_rows])
    family = [p for p in profiles if p.name in names and not p.numbers_rows]
    others = (Profile.of(cells, j) for j, name in enumerate(cells.names) if name not in names)
    # Labels that repeat mean the long form, in which numbered columns are different things.
    long = any(p.in_runs and naming.names_subgroup(p.name) for p in others)
    return family if any(p.numeric for p in family) and not long else []


def _variety(profile: Profile) -> bool:
    return len(set(profile.cells)) > 1 and not profile.numbers_rows


def _overlap(profiles: list[Profile]) -> bool:
    """Whether the columns could be measurements of one thing."""
    ranges = []
    for profile in profiles:
        usable = [cell for cell in profile.cells if numbers.is_number(cell)]
        mark = "," if any("," in cell and "." not in cell for cell in usable) else "."
        try:
            ranges.append(np.quantile(numbers.parse(usable, mark, str), [0, 1]))
        except DataError:
            return False
    return (
        bool(np.max(ranges, axis=0)[0] <= np.min(ranges, axis=0)[1]) or len(profiles[0].cells) < 10
    )


def subgroup_column(cells: Cells, taken: set[int], wide: bool, period: bool) -> int | None:
    """The column that labels the subgroups; None for numbered rows."""
    profiles = [Profile.of(cells, j) for j in range(len(cells.names)) if j not in taken]
    profiles = [p for p in profiles if p.cells and not p.measured]
    named = [p for p in profiles if naming.names_subgroup(p.name)]
    unique = [p for p in profiles if len(set(p.cells)) == len(cells.rows[:SAMPLE])]
    if period:
        found = [p for p in profiles if p.dated] or [
            p for p in profiles if "date" in p.name.lower()
        ]
        if not found:
            raise DataError(
                f"--period needs a column of dates: name it with --subgroup. The columns of"
                f" {cells.name} are {cells.listed()}.",
                "subgroup",
            )
    elif wide:
        found = [p for p in named if len(p.cells) == len(cells.rows[:SAMPLE])][:1] or unique[:1]
    else:
        # A column with gaps and no repeats is labelled on each subgroup's first row only.
        found = [p for p in named if p not in unique] or [
            p for p in profiles if p.in_runs and not phases.looks_like_phase(p.cells)
        ]
        found = found or (named or unique)[:1]
    if len(found) > 1:
        rivals = " or ".join(shown(p.name) for p in found)
        raise DataError(
            f"The subgroups of {cells.name} could be marked by {rivals}. Its columns are"
            f" {cells.listed()}. Choose with --subgroup, or give --size.",
            "subgroup",
            {"subgroup": cells.handle(found[0].index)},
        )
    return found[0].index if found else None
