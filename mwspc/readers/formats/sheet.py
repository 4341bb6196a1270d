"""A user's file as named columns of text."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from mwspc import arguments, files
from mwspc.arguments import shown
from mwspc.errors import ArgumentError, DataError
from mwspc.readers.cells import numbers
from mwspc.readers.cells.naming import folded
from mwspc.readers.formats import decoding, delimited, header, workbook
from mwspc.readers.formats.grid import Grid
from mwspc.wording import counted

LARGEST_FILE = 200_000_000
Source = files.PathLike | BinaryIO


@dataclass(frozen=True)
class Sheet:
    """A table of text, made by `read_sheet`.

    Attributes
    ----------
    name
        The file's name.
    names
        The columns' names; without a header, their numbers from 1.
    notes
        What was assumed in reading it.
    """

    name: str
    names: list[str]
    notes: list[str]
    _grid: Grid = field(repr=False)
    _headed: bool = field(repr=False)

    def __len__(self) -> int:
        return len(self._grid.rows)

    def head(self, count: int = 5) -> list[list[str]]:
        """The first rows."""
        return [self._grid.row(i) for i in range(min(count, len(self)))]


def read_sheet(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    expect: Sequence[str] = (),
    max_bytes: int = LARGEST_FILE,
) -> Sheet:
    """Read a CSV, TSV, text or xlsx file into columns of text, as `chart_file` does.

    `source` is a path or a binary file. `expect` names columns, which helps to find the header.
    A workbook may unpack to five times `max_bytes`. For the rest, see `chart_file`.

    Examples
    --------
    >>> import io, mwspc
    >>> sheet = mwspc.read_sheet(io.BytesIO(b"Gauge 7\\n\\nlot;width\\n1;7,5\\n1;7,25\\n"))
    >>> sheet.names, sheet.head()
    (['lot', 'width'], [['1', '7,5'], ['1', '7,25']])
    """
    most = arguments.whole("max_bytes", max_bytes, 1, LARGEST_FILE)
    if decimal is not None:
        decimal = numbers.MARKS[arguments.choice("decimal", decimal, list(numbers.MARKS))]
    data, name = _contents(source, most)
    if workbook.is_workbook(data):
        grid = workbook.read(data, name, sheet, 5 * most)
    elif sheet is not None:
        raise ArgumentError(f"{name} is not a workbook, so it has no sheets.", "sheet")
    else:
        text, notes = decoding.decode(data, name, encoding)
        grid = delimited.split(text, name, delimiter, decimal)
        grid.notes += notes
    if not any(any(map(str.strip, column)) for column in grid.columns):
        raise DataError(f"{name} is empty.")
    return _under_header(grid, name, header_row, expect)


def _contents(source: Source, most: int) -> tuple[bytes, str]:
    if isinstance(source, str | os.PathLike):
        return files.read_bytes(source, "file", most, DataError), Path(source).name
    data = source.read(most + 1) if hasattr(source, "read") else None
    if not isinstance(data, bytes):
        raise ArgumentError(
            f"The data must be a path or a file opened as 'rb', not {shown(source)}."
        )
    name = getattr(source, "name", None)
    name = (
        Path(name).name.replace("<stdin>", "standard input")
        if isinstance(name, str)
        else "the data"
    )
    if len(data) > most:
        raise DataError(f"{name} is too large: the limit is {most / 10**6:,g} MB.")
    return data, name


def _under_header(grid: Grid, name: str, header_row: int | None, expect: Sequence[str]) -> Sheet:
    if header_row is None:
        at, start = header.find(grid, expect)
        _refuse_lone_zero(grid, name)
    elif arguments.whole("header_row", header_row, 0) == 0:
        at, start = None, 0
    elif header_row in grid.rows:
        at = grid.rows.index(header_row)
        start = at + 1
    else:
        raise DataError(f"Row {header_row} of {name} is empty, so it is no header.", "header_row")

    names = [" ".join(cell.split()) for cell in grid.row(at)] if at is not None else []
    if titles := start if at is None else at:
        first = " ".join(filter(None, grid.row(0)))
        grid.notes.append(f"Skipped {counted(titles, 'title row')} of {name}, from {shown(first)}.")
    del grid.rows[:start]
    for column in grid.columns:
        del column[:start]
    names = names or [""] * len(grid.columns)
    used = [j for j, column in enumerate(grid.columns) if names[j] or any(map(str.strip, column))]
    if at is not None:
        _refuse_overflow(grid, name, names, used)
    grid.columns = [grid.columns[j] for j in used]
    names = [names[j] or str(position) for position, j in enumerate(used, 1)]
    return Sheet(name, names, grid.notes, grid, at is not None)


def _refuse_lone_zero(grid: Grid, name: str) -> None:
    """pandas heads an unnamed column with 0."""
    first, *rest = grid.columns[-1][:30]
    if (
        first == "0"
        and len(rest) > 9
        and all("." in cell for cell in rest)
        and not grid.columns[2:]
    ):
        raise DataError(
            f"The 0 in row {grid.rows[0]} of {name} could be a heading or a value. Give"
            " --header-row"
            f" {grid.rows[0]} for a heading, or --header-row 0 for a value.",
            "header_row",
        )


def _refuse_overflow(grid: Grid, name: str, names: list[str], used: list[int]) -> None:
    """An unquoted comma in a number shifts the rest of its row."""
    last = max((j for j, text in enumerate(names) if text), default=0)
    for j in used:
        if j > last and grid.delimiter is not None:
            row = next(i for i, cell in enumerate(grid.columns[j]) if cell.strip())
            raise DataError(
                f"Row {grid.rows[row]} of {name} has more cells than its header has names. If a"
                " value contains the delimiter, put it in quotation marks; or give --delimiter or"
                " --header-row.",
                "delimiter",
            )


class Cells:
    """The readers' own view of a sheet."""

    def __init__(self, sheet: Sheet) -> None:
        self.name, self.names, self.headed = sheet.name, sheet.names, sheet._headed
        self.columns, self.rows = sheet._grid.columns, sheet._grid.rows
        self.delimiter = sheet._grid.delimiter

    def listed(self) -> str:
        return ", ".join(map(shown, self.names[:30])) + ", ..." * (len(self.names) > 30)

    def matches(self, wanted: object) -> list[int]:
        """The columns of this name in any case and spacing, or failing that of this number."""
        text = str(wanted)
        found = [j for j, name in enumerate(self.names) if name == text]
        found = found or [j for j, name in enumerate(self.names) if folded(name) == folded(text)]
        if not found and text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.names):
            return [int(text) - 1]
        return found

    def index(self, wanted: object, option: str) -> int:
        found = self.matches(wanted)
        if len(found) > 1:
            numbered = " or ".join(str(j + 1) for j in found)
            raise DataError(
                f"{self.name} has several columns {shown(wanted)}. Choose by number: {numbered}.",
                option,
            )
        if not found:
            raise DataError(
                f"{self.name} has no column {shown(wanted)}. Its columns are {self.listed()}.",
                option,
            )
        return found[0]

    def handle(self, column: int) -> str:
        """What to call a column in an option."""
        name = self.names[column]
        return name if self.matches(name) == [column] else str(column + 1)

    def place(self, column: int, row: int) -> str:
        return f"Row {self.rows[row]}, column {shown(self.names[column])} of {self.name}"
