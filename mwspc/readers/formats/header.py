"""Find a table's header among its titles, with its second row and its units."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mwspc.readers.cells import dates, numbers
from mwspc.readers.cells.naming import folded, names_identifier, unit_of
from mwspc.readers.formats.grid import Grid

DEEPEST = 100  # rows of titles
NO_UNIT = {"", "-", "--", "unit", "units"}
GLANCE = 20  # cells of a column that show what it holds, where testing each is slow
FEWEST_DAYS = 3  # headings that are dates, for there to be a column for each day
# Headings 1, 2, 3 could be a row of data. So many are needed: after a name such as "lot"; above
# decimals; and above whole numbers.
NUMBERED_AFTER_A_NAME, NUMBERED_ABOVE_DECIMALS, NUMBERED_OTHERWISE = 2, 3, 5


@dataclass(frozen=True)
class Header:
    """Indices of the grid's rows."""

    names: list[int]  # none, one, or an upper and a lower
    units: int | None
    start: int  # of the data
    runs_on: bool = False  # whether the names begin in the upper row, and end in the lower
    index_names: int | None = None  # a row of its own, under pandas's header of two rows


def find(grid: Grid, wanted: Sequence[str], given: int | None = None) -> Header:
    """`wanted` are names that the header should have. `given` is its row, if the user said."""
    top = _Top(grid, (given or 0) + 2 * DEEPEST)
    at, start = (given, given + 1) if given is not None else top.names_row(wanted)
    if at is None:
        at = top.completed_by_row_above(start)
        if at is None:
            return Header([], None, start)
    runs_on = top.continues(at)
    names = [at, at + 1] if runs_on else [at - 1, at] if top.groups_columns(at - 1) else [at]
    after = names[-1] + 1
    if len(names) == 2 and top.names_the_index(after):
        return Header(names, None, after + 1, runs_on, after)
    if top.holds_units(after):
        return Header(names, after, after + 1, runs_on)
    return Header(names, None, after, runs_on)


class _Top:
    """The first rows of a grid, and what the later of them show of its columns."""

    def __init__(self, grid: Grid, depth: int) -> None:
        self.numbers = grid.rows
        self.rows = [grid.row(i) for i in range(min(len(grid.rows), depth))]
        body = self.rows[len(self.rows) // 2 :]
        columns = list(enumerate(zip(*body, strict=True)))
        self.filled = [j for j, cells in columns if 2 * sum(map(bool, cells)) > len(body)]
        self.numeric = [j for j, cells in columns if _mostly(numbers.is_number, cells)]
        self.dated = [j for j, cells in columns if _mostly(dates.looks_like_date, cells[:GLANCE])]
        # Percentages and durations may head columns of plain numbers, so they count only alone.
        self.plain = bool(self.numeric)
        self.measured = [j for j, cells in columns if _mostly(numbers.is_value, cells[:GLANCE])]
        self.numeric = self.numeric or self.measured
        self.decimals = any(re.search(r"\d[.,]\d", cell) for row in body for cell in row)

    def names_row(self, wanted: Sequence[str]) -> tuple[int | None, int]:
        """The index of the header, if there is one, and that of the first row of data."""
        for found in (self._with_names(wanted), self._after_pairs()):
            if found is not None:
                return found, found + 1
        header = None
        for index, row in enumerate(self.rows[:DEEPEST]):
            if header is not None and index == header + 1 and self.holds_units(index):
                continue
            if self._is_heading(row):
                # Text straight under a header is bad data, unless the first was only a title.
                titled = header is not None and _like_title(self.rows[header])
                if (
                    header is None
                    or self._after_gap(index)
                    or (titled and not _like_fault(row))
                    or _numbers_the_columns(row, self.decimals)
                ):
                    header = index
            elif self._is_data(row):
                return header, index if header is None else header + 1
        return header, 0 if header is None else header + 1

    def _with_names(self, wanted: Sequence[str]) -> int | None:
        names = {folded(name) for name in wanted if not numbers.is_number(name)}
        for index, row in enumerate(self.rows[:DEEPEST] if names else []):
            if names <= set(map(folded, row)) and sum(map(bool, row)) >= len(self.filled) - 1:
                return index
        return None

    def _after_pairs(self) -> int | None:
        """Lines such as "Part, 1234", then a gap, then a header."""
        for index, row in enumerate(self.rows[:DEEPEST]):
            if row[0] and folded(row[0]) in {folded(each[0]) for each in self.rows[:index]}:
                break
            if self._after_gap(index) and self._is_heading(row) and sum(map(bool, row)) > 1:
                below = self.rows[index + 1 : index + 2]
                if below and (self.holds_units(index + 1) or not self._is_heading(below[0])):
                    return index
            elif sum(map(bool, row)) > 2 or not row[0][:1].isalpha():
                break
        return None

    def completed_by_row_above(self, start: int) -> int | None:
        """The lower of two rows that only together name every column."""
        lower = start - 1 - self.holds_units(start - 1)
        if lower < 1 or not self.groups_columns(lower - 1):
            return None
        pairs = zip(self.rows[lower - 1], self.rows[lower], strict=True)
        return lower if self._is_heading([below or above for above, below in pairs]) else None

    def groups_columns(self, index: int) -> bool:
        """Whether a row above the names belongs to the header, and is not a title."""
        if index < 0 or self._after_gap(index + 1):
            return False
        row = self.rows[index]
        texts = [cell for cell in row if cell]
        if not texts or any(cell.endswith(":") or self._is_value(cell) for cell in texts):
            return False
        return not texts[0].startswith("#") and (len(texts) > 1 or not row[0])

    def continues(self, index: int) -> bool:
        """Whether the next row holds more of the names, and is not a bad row of data."""
        if index + 2 >= len(self.rows) or self.holds_units(index + 1):
            return False
        row = self.rows[index + 1]
        texts = [cell for cell in row if cell]
        if any(self._is_value(c) or numbers.is_value(c) or _like_fault([c]) for c in texts):
            return False
        labels = [row[j] for j in self.filled if j not in self.measured + self.dated]
        unlabelled = all(not label or names_identifier(label) for label in labels)
        return unlabelled and len(self.filled) > 1 and any(row[j] for j in self.measured)

    def names_the_index(self, index: int) -> bool:
        if index + 1 >= len(self.rows) or self.rows[index - 1][0]:
            return False
        first, *rest = self.rows[index]
        return bool(first) and not any(rest) and not any(map(str.isdigit, first))

    def holds_units(self, index: int) -> bool:
        if not 0 < index < len(self.rows):
            return False
        row = self.rows[index]
        if any(numbers.is_number(cell) or dates.looks_like_date(cell) for cell in row):
            return False
        if "-" in row and all(cell.lower() in NO_UNIT for cell in row):
            return len(row) > 1
        cells = [row[j] for j in self.measured if row[j].lower() not in NO_UNIT]
        units = [cell for cell in cells if unit_of(cell) is not None]
        # Samples named A, B, C would otherwise pass for amperes and degrees.
        return bool(units) and (len(units) == len(cells) or any(len(unit) > 1 for unit in units))

    def _after_gap(self, index: int) -> bool:
        """Whether an empty row, or a ruled line, comes before this one."""
        return index > 0 and self.numbers[index] > self.numbers[index - 1] + 1

    def _is_value(self, cell: str) -> bool:
        if numbers.could_be_data(cell) or dates.looks_like_date(cell):
            return True
        return not self.plain and numbers.is_value(cell)

    def _is_heading(self, row: list[str]) -> bool:
        if _numbers_the_columns(row, self.decimals):
            return True
        # An index or a label column may go without a name.
        if not all(row[j] for j in self.filled[1:]) or not any(row[j] for j in self.filled):
            return False
        named = [row[j] for j in self.numeric if row[j]] or [cell for cell in row if cell]
        if len(named) > FEWEST_DAYS and all(map(dates.looks_like_date, named[1:])):
            return True  # a column for each day
        return not any(map(self._is_value, named))

    def _is_data(self, row: list[str]) -> bool:
        """When in doubt a row is data: then its faults are reported, and it is not lost."""
        if row[0].endswith(":") or (row[0].startswith("#") and not numbers.could_be_data(row[0])):
            return False
        # A pair such as "Part, 1234" above a wider table, or in place of a number, is a title.
        worded = row[0][:1].isalpha() and not numbers.could_be_data(row[0])
        if worded and sum(map(bool, row)) == 2 and len(self.filled) > 2 and 0 in self.numeric:
            return False
        cells = [row[j] for j in self.numeric if row[j] and not dates.looks_like_date(row[j])]
        return any(map(self._is_value, cells))


def _numbers_the_columns(row: list[str], decimals: bool) -> bool:
    """Headings such as 1, 2, 3, 4, 5, perhaps with names on either side."""
    counted = [cell for cell in row if numbers.is_number(cell)]
    start = 0 if counted[:1] == ["0"] else 1
    enough = NUMBERED_ABOVE_DECIMALS if decimals else NUMBERED_OTHERWISE
    if names_identifier(row[0]):
        enough = NUMBERED_AFTER_A_NAME
    return len(counted) >= enough and counted == [str(start + i) for i in range(len(counted))]


def _like_fault(row: list[str]) -> bool:
    """What a gauge or an operator writes in place of a value."""
    words = r"err(or)?|fail(ed)?|pending|missing|invalid|void|over|under|n\.?d\.?|bdl|lo[dq]|\W+"
    return bool(re.fullmatch(words, "".join(row), re.IGNORECASE))


def _mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    present = [cell for cell in cells if not numbers.is_missing(cell)]
    return 2 * sum(map(test, present)) >= len(present) > 0


def _like_title(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    alone = len(cells) == 1 and " " in cells[0]
    return alone or cells[0].startswith("#") or cells[0].endswith(":")
