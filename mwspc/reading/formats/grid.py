"""A file's cells as text, before anything is known of what they mean.

Every format is read into a `Grid`, so that the search for the header is written only once. Titles,
units and footers are still rows like any other here. Ruled lines are the exception, and can be
dropped by their look alone.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress, islice
from operator import itemgetter
from typing import Any

import numpy as np

from mwspc.core.arguments import LARGEST_N
from mwspc.core.errors import DataError
from mwspc.core.messages import Message, note
from mwspc.reading.cells import dates

MOST_COLUMNS = LARGEST_N + 100
MOST_CELLS = 50_000_000
_STROKES = "-=_*~`\u2014\u2500\u2501\u2550"
_RULE = re.compile(rf"(?=.*[{_STROKES}]{{3}})[{_STROKES}\u2502-\u257f+|:#,;\s]+")
ROWS_AT_ONCE = 256
RULE_START = 200  # characters of a cell that show whether it is a ruled line


@dataclass
class SheetMetadata:
    """What a workbook records beside its values. Rows count from 1, and columns from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[tuple[int, int, int]] = field(default_factory=list)  # column, top and bottom row
    # For each column, the rows of its formulas, and whether each gives 0.
    formulas: dict[int, dict[int, bool]] = field(default_factory=lambda: defaultdict(dict))
    awaits_calculation: bool = False
    epoch: np.datetime64 = dates.EPOCH


@dataclass
class Grid:
    """Cells, held by column and filled a block of rows at a time.

    Empty rows are not stored, but every row keeps its number in the file. So a message can point to
    a row, and a jump in the numbers shows where there was a gap.
    """

    name: str  # the file's, for messages
    columns: list[list[str]] = field(default_factory=list)  # without the empty rows
    rows: "array[int]" = field(default_factory=lambda: array("q"))  # their numbers, from 1
    seen: int = 0  # rows so far, the empty ones included
    delimiter: str | None = None
    lined_up: bool = False  # whether cells went to their columns by position
    messages: list[Message] = field(default_factory=list)
    ruled_rows: list[int] = field(default_factory=list)
    metadata: SheetMetadata = field(default_factory=SheetMetadata)

    def row(self, index: int) -> list[str]:
        return [column[index].strip() for column in self.columns]

    def note(self, code: str, sentence: str, **facts: Any) -> None:
        self.messages.append(note(code, sentence, source=self.name, **facts))

    def drop(self, rows: slice) -> None:
        del self.rows[rows]
        for cells in self.columns:
            del cells[rows]

    def add_rows(self, records: Iterable[Sequence[str]]) -> None:
        """A chunk at a time. A regular chunk needs no Python for each row."""
        remaining = iter(records)
        while chunk := list(islice(remaining, ROWS_AT_ONCE)):
            width, count = len(self.columns), len(chunk)
            regular = width and set(map(len, chunk)) == {width}
            if regular and all(map(str.strip, map(itemgetter(0), chunk))):
                self.add_columns([map(itemgetter(j), chunk) for j in range(width)], count)
                continue
            # A lone pair of quotes is an empty cell, where a bare empty line is nothing.
            kept = [bool("".join(row).strip()) or row == [""] for row in chunk]
            chunk = list(compress(chunk, kept))
            width = max([width, *map(len, chunk)])
            refuse_too_large(width, self.seen + count, self.name)
            self.columns += [[""] * len(self.rows) for _ in range(width - len(self.columns))]
            chunk = [[*row, *[""] * (width - len(row))] for row in chunk]
            for index, column in enumerate(self.columns):
                column.extend(map(itemgetter(index), chunk))
            self.rows.extend(compress(range(self.seen + 1, self.seen + 1 + count), kept))
            self.seen += count

    def add_columns(self, parts: Sequence[Iterable[str]], count: int) -> None:
        """More rows, none of them empty, with a part for each column."""
        refuse_too_large(len(parts), self.seen + count, self.name)
        for column, part in zip(self.columns, parts, strict=True):
            column.extend(part)
        self.rows.frombytes((self.seen + 1 + np.arange(count, dtype=np.int64)).tobytes())
        self.seen += count

    def drop_rules(self) -> None:
        """Take out the ruled lines. In a lone column, dashes among the values may be a value."""
        ruled = {
            index
            for column in self.columns[:2]
            if has_rule("\n".join(column))
            for index, cell in enumerate(column)
            if _RULE.match(cell[:RULE_START]) or (cell.strip() in ("-", "--", "+"))
            if is_rule(" ".join(self.row(index)))
        }
        if len(self.columns) == 1:
            cells = self.columns[0]
            values = [i for i, cell in enumerate(cells) if re.match(r"\W*\d", cell)]
            ruled = {i for i in ruled if not values or not values[0] < i < values[-1]}
        if ruled:
            kept = [index not in ruled for index in range(len(self.rows))]
            self.ruled_rows = sorted(self.rows[index] for index in ruled)
            self.rows = array("q", compress(self.rows, kept))
            self.columns = [list(compress(column, kept)) for column in self.columns]


def has_rule(text: str) -> bool:
    return any(stroke in text and stroke * 3 in text for stroke in _STROKES)


def is_rule(line: str) -> bool:
    """A line drawn with characters, such as ------ or +----+----+."""
    return bool(_RULE.fullmatch(line))


def refuse_too_large(width: int, height: int, name: str) -> None:
    if width > MOST_COLUMNS or max(width, 1) * height > MOST_CELLS:
        raise DataError(
            f"{name} is too large: the limits are {MOST_COLUMNS:,} columns and"
            f" {MOST_CELLS:,} cells."
        )
