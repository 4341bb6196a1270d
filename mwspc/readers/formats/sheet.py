"""A user's file as named columns of text."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mwspc.common import arguments, files
from mwspc.common.types import DecimalMark
from mwspc.errors import ArgumentError, DataError
from mwspc.readers.cells import numbers
from mwspc.readers.formats import decoding, delimited, tabulation, workbook
from mwspc.readers.table import Table
from mwspc.wording import shown

LARGEST_FILE = 200_000_000
UNPACKED = 5  # times the largest file, to which a workbook may unpack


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
    _table: Table = field(repr=False, compare=False)

    def __len__(self) -> int:
        return len(self._table)

    def head(self, count: int = 5) -> list[list[str]]:
        """The first rows."""
        rows = np.arange(min(count, len(self)))
        columns = [column.cells.texts(rows) for column in self._table.columns]
        return list(map(list, zip(*columns, strict=True)))


def read_sheet(
    source: files.File,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    header_row: int | None = None,
    expect: Sequence[str] = (),
    max_bytes: int = LARGEST_FILE,
) -> Sheet:
    """Read a CSV, TSV or text file, or a workbook, into columns of text, as `chart` does.

    `source` is a path or a binary file. `expect` names columns, which helps to find the header.
    A workbook may unpack to five times `max_bytes`. For the rest, see `chart`.

    Examples
    --------
    >>> import io, mwspc
    >>> sheet = mwspc.read_sheet(io.BytesIO(b"Gauge 7\\n\\nlot;width\\n1;7,5\\n1;7,25\\n"))
    >>> sheet.names, sheet.head()
    (['lot', 'width'], [['1', '7,5'], ['1', '7,25']])
    """
    most = arguments.whole("max_bytes", max_bytes, 1, LARGEST_FILE)
    mark = None
    if decimal is not None:
        mark = numbers.MARKS[arguments.choice("decimal", decimal, list(numbers.MARKS))]
    data, name = contents(source, most)
    if workbook.is_workbook(data):
        grid = workbook.read(data, name, sheet, UNPACKED * most)
    elif sheet is not None:
        raise ArgumentError(f"{name} is not a workbook, so it has no sheets.", "sheet")
    else:
        text, notes = decoding.decode(data, name, encoding)
        grid = delimited.split(text, name, delimiter, mark)
        grid.notes += notes
    if not any(any(map(str.strip, column)) for column in grid.columns):
        raise DataError(f"{name} is empty.")
    table = tabulation.as_table(grid, name, header_row, expect)
    return Sheet(name, table.names, list(table.origin.notes), table)


def table_of(sheet: Sheet) -> Table:
    return sheet._table


def contents(source: files.File, most: int = LARGEST_FILE) -> tuple[bytes, str]:
    """A file's bytes, and what to call it."""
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
