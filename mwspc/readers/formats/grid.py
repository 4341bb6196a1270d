"""A file's cells as text, before anything is known of what they mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress, islice
from operator import itemgetter

from mwspc.arguments import LARGEST_N
from mwspc.errors import DataError

MOST_COLUMNS = LARGEST_N + 100
MOST_CELLS = 50_000_000


class Native(str):
    """A cell that a workbook stores as a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


@dataclass
class Grid:
    columns: list[list[str]] = field(default_factory=list)  # without the empty rows
    rows: list[int] = field(default_factory=list)  # their numbers in the file, from 1
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    def row(self, index: int) -> list[str]:
        return [column[index].strip() for column in self.columns]


def collect(records: Iterable[Sequence[str]], name: str) -> Grid:
    """Turn rows into columns, a chunk at a time. A regular chunk needs no Python for each row."""
    grid, remaining, seen = Grid(), iter(records), 0
    while chunk := list(islice(remaining, 256)):
        numbers: Iterable[int] = range(seen + 1, seen + 1 + len(chunk))
        seen += len(chunk)
        width = len(grid.columns)
        regular = width and set(map(len, chunk)) == {width}
        if not (regular and all(map(str.strip, map(itemgetter(0), chunk)))):
            # A lone pair of quotes is an empty cell, where a bare empty line is nothing.
            kept = [bool("".join(row).strip()) or row == [""] for row in chunk]
            numbers, chunk = compress(numbers, kept), list(compress(chunk, kept))
            width = max([width, *map(len, chunk)])
        if width > MOST_COLUMNS or max(width, 1) * seen > MOST_CELLS:
            raise DataError(
                f"{name} is too large: the limits are {MOST_COLUMNS:,} columns and"
                f" {MOST_CELLS:,} cells."
            )
        if not regular:
            chunk = [[*row, *[""] * (width - len(row))] for row in chunk]
            grid.columns += [[""] * len(grid.rows) for _ in range(width - len(grid.columns))]
        for index, column in enumerate(grid.columns):
            column.extend(map(itemgetter(index), chunk))
        grid.rows.extend(numbers)
    return grid
