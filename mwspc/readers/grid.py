"""A file's cells as text, before anything is known of what they mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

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
    grid, remaining, seen = Grid(), iter(records), 0
    while chunk := list(islice(remaining, 512)):
        # A lone pair of quotes is an empty cell, where a bare empty line is nothing.
        kept = [i for i, row in enumerate(chunk) if "".join(row).strip() or row == [""]]
        width = max([len(grid.columns), *(len(chunk[i]) for i in kept)])
        if width > MOST_COLUMNS or max(width, 1) * (seen + len(chunk)) > MOST_CELLS:
            raise DataError(
                f"{name} is too large: the limits are {MOST_COLUMNS:,} columns and"
                f" {MOST_CELLS:,} cells."
            )
        grid.columns += [[""] * len(grid.rows) for _ in range(width - len(grid.columns))]
        parts = zip_longest(*map(chunk.__getitem__, kept), fillvalue="")
        for column in grid.columns:
            column.extend(next(parts, ()) or [""] * len(kept))
        grid.rows += [seen + 1 + i for i in kept]
        seen += len(chunk)
    return grid
