"""From a grid of cells to a table: find the header, name the columns, and keep only the data.

Real files have titles above the header, names that take two rows, a row of units, and closing
lines. The later rows of the file's start show which columns hold numbers, and the header is then a
row that has words above those. When in doubt a row is data, because a bad row of data is reported,
while a row that is taken for a title is lost.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.core import arguments
from mwspc.core.errors import DataError
from mwspc.core.messages import Setting, problem
from mwspc.reading.cells import dates, naming, numbers
from mwspc.reading.cells.naming import folded, split_unit, unit_of
from mwspc.reading.formats.grid import Grid
from mwspc.reading.table import Column, Origin, Table, TextCells

LONG_RUN = 3  # formulas in a row that give 0, when no other does
UNDER_A_ZERO, FEWEST_DECIMALS = 30, 10  # cells that are looked at, and that make the 0 stand out

DEEPEST = 100  # rows of titles
NO_UNIT = {"", "-", "--", "unit", "units"}
GLANCE = 20  # cells of a column that show what it holds
FEWEST_DAYS = 3  # headings that are dates, for there to be a column for each day
# Headings 1, 2, 3 could be a row of data. So many are needed: after a name such as "lot"; above
# decimals; and above whole numbers.
NUMBERED_AFTER_A_NAME, NUMBERED_ABOVE_DECIMALS, NUMBERED_OTHERWISE = 2, 3, 5

LONGEST_FOOTER = 5  # rows
_ROW_COUNT = re.compile(r"\(?\d+ (rows?|records?)\b.*", re.IGNORECASE)  # as databases end a listing


@dataclass(frozen=True)
class _Header:
    """Indices of the grid's rows."""

    names: list[int]  # none, one, or an upper and a lower
    units: int | None
    start: int  # of the data
    runs_on: bool = False  # whether the names begin in the upper row, and end in the lower
    index_names: int | None = None  # a row of its own, under pandas's header of two rows


def as_table(grid: Grid, header_row: int | None, expect: Sequence[str]) -> Table:
    """The grid is used up."""
    found = _header(grid, header_row, expect)
    names, aliases = _names(grid, found)
    if found.index_names is not None:
        names[0] = grid.row(found.index_names)[0]
    units = [""] * len(names) if found.units is None else grid.row(found.units)
    heading_rows = _heading_rows(grid, found)
    _drop_heading(grid, found)
    _drop_footer(grid)
    _join_signs(grid, names)

    used = [j for j, cells in enumerate(grid.columns) if names[j] or any(map(str.strip, cells))]
    long_rows = frozenset[int]()
    if found.names and grid.delimiter is not None:
        last = max((j for j, text in enumerate(names) if text), default=0)
        beyond = (zip(grid.rows, grid.columns[j], strict=True) for j in used if j > last)
        long_rows = frozenset(row for cells in beyond for row, cell in cells if cell.strip())
        used = [j for j in used if j <= last]
        _refuse_long_header(grid, names, last)
    columns = [
        Column(
            names[j] or str(position),
            TextCells(grid.columns[j], _merged(grid, j)),
            headed=bool(names[j]),
            aliases=aliases[j],
            unit=unit_of(units[j]) or split_unit(names[j])[1],
            hidden=j in grid.metadata.hidden_columns,
            letter=_letter(j),
            zero_formulas=_suspect_zeros(grid.metadata.formulas.get(j, {})),
            has_results=not all(grid.metadata.formulas.get(j, {}).values()),
        )
        for position, j in enumerate(used, 1)
    ]
    heading_rows = {number: [row[j] for j in used] for number, row in heading_rows.items()}
    origin = Origin(
        grid.name,
        delimiter=grid.delimiter,
        epoch=grid.metadata.epoch,
        awaits_calculation=grid.metadata.awaits_calculation,
        hidden_rows=frozenset(grid.metadata.hidden_rows),
        ruled_rows=grid.ruled_rows,
        long_rows=long_rows,
        messages=grid.messages,
    )
    return Table(origin, columns, np.array(grid.rows, np.int64), heading_rows)


def _drop_heading(grid: Grid, found: _Header) -> None:
    """Leave only the data, with a note of any titles and of a second header row."""
    if titles := min(found.names, default=found.start):
        skipped = "Skipped {count:#title row} of {source}, from {first!r}."
        grid.note("title-rows", skipped, count=titles, first=" ".join(filter(None, grid.row(0))))
    if len(found.names) > 1:
        upper, lower = (grid.rows[index] for index in found.names)
        together = "Rows {upper} and {lower} of {source} together are its header."
        grid.note("two-row-header", together, upper=upper, lower=lower)
    grid.drop(slice(found.start))


def _header(grid: Grid, header_row: int | None, expect: Sequence[str]) -> _Header:
    if header_row is None:
        _refuse_lone_zero(grid)
        return _find_header(grid, expect)
    if arguments.whole("header_row", header_row, 0) == 0:
        return _Header([], None, 0)
    if header_row not in grid.rows:
        empty = f"Row {header_row} of {grid.name} is empty, so it is no header."
        raise DataError(empty, "header_row")
    return _find_header(grid, expect, grid.rows.index(header_row))


def _names(grid: Grid, found: _Header) -> tuple[list[str], list[tuple[str, ...]]]:
    """Each column's name, and the other names that a header of two rows gives it."""
    rows = [[" ".join(cell.split()) for cell in grid.row(index)] for index in found.names]
    if len(rows) < 2:
        return rows[0] if rows else [""] * len(grid.columns), [()] * len(grid.columns)
    upper, lower = rows
    # A name in the upper row reaches over the empty cells to its right.
    reaching = list(upper)
    for j in range(1, len(upper)):
        reaching[j] = upper[j] or reaching[j - 1]
    whole = [
        f"{group} {own}".strip() if own else above
        for group, above, own in zip(reaching, upper, lower, strict=True)
    ]
    own_names = list(filter(None, lower))
    # The lower row is enough, unless it repeats itself or only finishes the words above it.
    enough = len(set(own_names)) == len(own_names) and not found.runs_on
    names = [own if own and enough else both for own, both in zip(lower, whole, strict=True)]
    return names, [tuple(filter(None, each)) for each in zip(whole, lower, upper, strict=True)]


def _heading_rows(grid: Grid, found: _Header) -> dict[int, list[str]]:
    """The rows above the data that have a cell for most columns, in case they label them."""
    rows = {grid.rows[i]: grid.row(i) for i in range(found.start) if i != found.units}
    lowest = max(rows, default=0)
    return {
        number: row
        for number, row in rows.items()
        if 2 * sum(map(bool, row)) > len(row) or (number == lowest and found.names)
    }


def _merged(grid: Grid, column: int) -> list[str] | None:
    merges = [(top, bottom) for j, top, bottom in grid.metadata.merges if j == column]
    if not merges:
        return None
    cells = list(grid.columns[column])
    for top, bottom in merges:
        first, end = bisect_left(grid.rows, top), bisect_right(grid.rows, bottom)
        if first < end and grid.rows[first] == top:
            cells[first:end] = [cells[first]] * (end - first)
    return cells


def _suspect_zeros(formulas: dict[int, bool]) -> frozenset[int]:
    """True zeros are scattered among other results. Those of idle formulas stand together."""
    places = [place for place, zero in enumerate(formulas.values()) if zero]
    together = bool(places) and places[-1] - places[0] == len(places) - 1
    if together and (len(places) >= LONG_RUN or places[-1] == len(formulas) - 1):
        return frozenset(row for row, zero in formulas.items() if zero)
    return frozenset()


def _letter(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letter(before - 1) if before else "") + chr(ord("A") + last)


def _refuse_lone_zero(grid: Grid) -> None:
    """pandas heads an unnamed column with 0."""
    first, *rest = grid.columns[-1][:UNDER_A_ZERO]
    decimals = len(rest) >= FEWEST_DECIMALS and all("." in cell for cell in rest)
    if first == "0" and decimals and not grid.columns[2:]:
        unclear = problem(
            "The 0 in row {row} of {source} could be a heading or a value.",
            "Use {heading} for a heading, or {value} for a value.",
            row=grid.rows[0],
            source=grid.name,
            heading=Setting(header_row=grid.rows[0]),
            value=Setting(header_row=0),
        )
        raise DataError(unclear, "header_row")


def long_row(name: str, row: int) -> DataError:
    """An unquoted comma in a number shifts the rest of its row."""
    too_long = problem(
        "Row {row} of {source} has more cells than its header has names.",
        "If a value contains the delimiter, put it in quotation marks; or use"
        " {option.delimiter:=} or {option.header_row:=}.",
        row=row,
        source=name,
    )
    return DataError(too_long, "delimiter")


def _refuse_long_header(grid: Grid, names: list[str], last: int) -> None:
    """Where the header is longer than the rows, a column could take another's name."""
    by_count = grid.delimiter == " " and not grid.lined_up and len(grid.rows) > 0
    unfilled = by_count and not any(grid.columns[last])
    if unfilled and names[last] not in naming.numbered_family(names):
        raise DataError(
            f"The header of {grid.name} has more words than its rows have cells, and they do not"
            " line up, so the columns' names are unclear. Take the spaces out of the names, or"
            " separate the columns with commas or tabs.",
            "delimiter",
        )


def _find_header(grid: Grid, wanted: Sequence[str], given: int | None = None) -> _Header:
    """`wanted` are names that the header should have. `given` is its row, if the user said."""
    top = _FirstRows(grid, (given or 0) + 2 * DEEPEST)
    at, start = (given, given + 1) if given is not None else top.names_row(wanted)
    if at is None and (at := top.completed_by_row_above(start)) is None:
        return _Header([], None, start)
    runs_on = top.continues(at)
    if runs_on:
        names = [at, at + 1]
    elif top.groups_columns(at - 1):
        names = [at - 1, at]
    else:
        names = [at]
    after = names[-1] + 1
    if len(names) == 2 and top.names_the_index(after):
        return _Header(names, None, after + 1, runs_on, after)
    if top.holds_units(after):
        return _Header(names, after, after + 1, runs_on)
    return _Header(names, None, after, runs_on)


class _FirstRows:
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
        self.with_values = [j for j, cells in columns if _mostly(numbers.is_value, cells[:GLANCE])]
        self.numeric = self.numeric or self.with_values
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
                if header is None or self._replaces_header(index, header):
                    header = index
            elif self._is_data(row):
                return header, index if header is None else header + 1
        return header, 0 if header is None else header + 1

    def _replaces_header(self, index: int, header: int) -> bool:
        """Whether a later row of headings is the header, and not the one that was found so far."""
        row = self.rows[index]
        if self._after_gap(index):
            return True
        # Text straight under a header is bad data, unless the first was only a title.
        if _like_title(self.rows[header]) and not _like_fault(row):
            return True
        return _numbers_the_columns(row, self.decimals)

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
        lower = start - 1
        if self.holds_units(lower):
            lower -= 1  # The names stand above their units.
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
        labels = [row[j] for j in self.filled if j not in self.with_values + self.dated]
        unlabelled = all(not label or naming.names_identifier(label) for label in labels)
        return unlabelled and len(self.filled) > 1 and any(row[j] for j in self.with_values)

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
        cells = [row[j] for j in self.with_values if row[j].lower() not in NO_UNIT]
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
    if naming.names_identifier(row[0]):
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


def _join_signs(grid: Grid, names: list[str]) -> None:
    """A balance prints the sign apart from the number, where it would pass for a column."""
    for j in range(len(grid.columns) - 1):
        signs, digits = grid.columns[j : j + 2]
        if names[j] and names[j].casefold() != "sign":
            continue
        if not _are_signs(signs[:GLANCE]) or not _are_signs(signs):
            continue
        if any(map(numbers.is_value, digits[:GLANCE])) and "-" in map(str.strip, signs):
            pairs = zip(signs, digits, strict=True)
            grid.columns[j + 1] = [
                sign.strip() + cell.strip() if cell else "" for sign, cell in pairs
            ]
            grid.columns[j], names[j] = [""] * len(signs), ""


def _are_signs(cells: list[str]) -> bool:
    return set(map(str.strip, set(cells))) <= {"", "+", "-"}


def _drop_footer(grid: Grid) -> None:
    """Closing lines of words, under a table whose rows begin with a number or a date."""
    if len(grid.rows) <= LONGEST_FOOTER or len(grid.columns) < 2:
        return
    filled = [cell for cell in grid.row(0) if cell]
    if not filled:
        return
    numbered = numbers.is_number(filled[0]) or dates.looks_like_date(filled[0])
    count = 0
    while count < LONGEST_FOOTER and _is_footer(grid.row(-1 - count), numbered):
        count += 1
    if count:
        skipped = "Skipped {count:#closing row} of {source}, from {first!r}."
        grid.note("closing-rows", skipped, count=count, first=next(filter(None, grid.row(-count))))
        grid.drop(slice(-count, None))


def _is_footer(row: list[str], numbered: bool) -> bool:
    if _ROW_COUNT.fullmatch(" ".join(filter(None, row))):
        return True
    # A single word may be a gauge's error in place of a value.
    text = row[0]
    phrase = bool(re.match(r"\W*[^\W\d]+\W+\w", text)) and not dates.looks_like_date(text)
    return numbered and phrase and not any(row[1:]) and not naming.names_summary(text)
