"""The table of columns that every file, frame, series and dict becomes.

This is where the two halves of reading meet. formats/ and frames.py know where the data came from
and make a `Table`; grouping/ takes one and works out what it means. The cells are not yet
interpreted, since the same text can be a label, a date or a measurement, depending on the role that
its column is given.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mwspc.core.errors import DataError
from mwspc.core.measure import Notation
from mwspc.core.messages import Message, doubt, note, problem
from mwspc.core.types import Floats, Integers
from mwspc.core.wording import shown
from mwspc.reading.cells import dates
from mwspc.reading.cells.naming import folded, split_unit
from mwspc.reading.labels import Labels

MOST_LISTED = 30  # columns named in a message


@dataclass(frozen=True)
class ColumnValues:
    """Measurements, row after row, with NaN for the missing ones."""

    values: Floats
    counts: Integers  # how many each row has
    form: Notation = "number"


class Cells(ABC):
    """What one column holds, however it is stored.

    A file's cells are text, and a frame's may be numbers or times. Both can be asked for as text,
    as labels or as measurements, and each kind answers in its quickest way.
    """

    @property
    def nested(self) -> bool:
        """Whether each cell is a list of values."""
        return False

    @abstractmethod
    def texts(self, rows: Integers | None = None) -> list[str]:
        """Some or all of the cells as text, without outer spaces. A missing one is empty."""

    @abstractmethod
    def take(self, rows: Integers) -> "Cells": ...

    @abstractmethod
    def contents(self, where: str) -> ColumnValues | list[str]:
        """For measuring: numbers if they are stored as such, or else the text to find them in."""

    def labels(self) -> Labels:
        return Labels.of(self.texts())

    def first_repeat(self) -> str | None:
        """A label that more than one row has."""
        labels = self.labels()
        return next((labels.names[code] for code in np.flatnonzero(labels.counts() > 1)), None)


@dataclass(frozen=True)
class TextCells(Cells):
    written: list[str]
    # With a merged cell's text in each of its rows. That labels them all, but measures only one.
    merged: list[str] | None = None

    def texts(self, rows: Integers | None = None) -> list[str]:
        cells = self.merged or self.written
        return list(map(str.strip, cells if rows is None else _chosen(cells, rows)))

    def take(self, rows: Integers) -> "TextCells":
        return TextCells(_chosen(self.written, rows), self.merged and _chosen(self.merged, rows))

    def contents(self, where: str) -> list[str]:
        return self.written

    def labels(self) -> Labels:
        found = Labels.of(self.merged or self.written)
        return found.renamed(list(map(str.strip, found.names)))


def _chosen(cells: list[str], rows: Integers) -> list[str]:
    return list(map(cells.__getitem__, rows.tolist()))


@dataclass(frozen=True)
class Column:
    name: str  # its number from 1, if it has no heading
    cells: Cells
    headed: bool = True
    aliases: tuple[str, ...] = ()  # from the parts of a header of two rows
    unit: str = ""
    hidden: bool = False
    # A frame's index, the keys of its groups, or a transposed header. None is a measurement.
    role: Literal["", "index", "key", "heading"] = ""
    letter: str = ""  # in a workbook
    zero_formulas: frozenset[int] = frozenset()  # rows whose 0 may stand for no result at all
    has_results: bool = False  # whether any formula gives anything but 0


@dataclass(frozen=True)
class Origin:
    """What the table's source says about how to read it."""

    name: str
    is_file: bool = True
    delimiter: str | None = None
    epoch: np.datetime64 = dates.EPOCH
    awaits_calculation: bool = False  # a workbook that asks to be calculated when it is opened
    hidden_rows: frozenset[int] = frozenset()
    ruled_rows: Sequence[int] = ()
    long_rows: frozenset[int] = frozenset()  # with more cells than the header has names
    messages: Sequence[Message] = ()  # the notes and doubts from making the table


@dataclass(frozen=True)
class Table:
    """Named columns of equal length, which remember where each row came from.

    Rows keep their numbers in the source when some are chosen or the table is transposed. So a
    message can always point to a cell as the user sees it.
    """

    origin: Origin
    columns: list[Column]
    rows: Integers  # their numbers in a file, from 1; their positions in a frame, from 0
    heading_rows: dict[int, list[str]] = field(default_factory=dict)  # as written, by number
    before_transposing: "Table | None" = None
    # If only some rows were chosen, the whole table and their indices in it.
    part_of: "tuple[Table, Integers] | None" = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return self.origin.name

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def headed(self) -> bool:
        return any(column.headed and not column.role for column in self.columns)

    def take(self, rows: Integers) -> "Table":
        columns = [replace(column, cells=column.cells.take(rows)) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows], part_of=(self, rows))

    def matches(self, wanted: object) -> list[int]:
        """The columns of this name in any case and spacing, or failing that of this number."""
        text = str(wanted)
        if found := self._by_name.get(text):
            return found
        columns = list(enumerate(self.columns))
        if found := [j for j, c in columns if folded(c.name) == folded(text)]:
            return found
        # In a frame whose columns are named 0, 1, 2, a number is always a name.
        counted = self.origin.is_file or not any(map(str.isdecimal, self.names))
        if counted and text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(columns):
            return [int(text) - 1]
        return [
            j
            for j, c in columns
            if folded(text) in map(folded, [split_unit(c.name)[0], *c.aliases])
        ]

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for j, column in enumerate(self.columns):
            if not column.role:
                found.setdefault(column.name, []).append(j)
        return found

    def index(self, wanted: object, option: str) -> int:
        found = self.matches(wanted)
        if len(found) > 1:
            numbered = " or ".join(str(j + 1) for j in found)
            several = f"{self.subject} has several columns {shown(wanted)}."
            raise DataError(f"{several} Choose by number: {numbered}.", option)
        if not found:
            lacking = f"{self.subject} has no column {shown(wanted)}."
            raise DataError(f"{lacking} Its columns are {self.listed()}.", option)
        return found[0]

    # The rest is for messages.

    @property
    def subject(self) -> str:
        """Its name at the start of a sentence."""
        return f"T{self.name[1:]}" if self.name.startswith("the ") else self.name

    def doubt(self, code: str, *sentences: str, **facts: Any) -> Message:
        """With the table's name as the fact `source`. So have `note` and `error`."""
        return doubt(code, *sentences, source=self._source(sentences), **facts)

    def note(self, code: str, *sentences: str, **facts: Any) -> Message:
        return note(code, *sentences, source=self._source(sentences), **facts)

    def error(
        self, option: str | None, *sentences: str, suggestion: Any = None, **facts: Any
    ) -> DataError:
        said = problem(*sentences, source=self._source(sentences), **facts)
        return DataError(said, option, suggestion)

    def _source(self, sentences: Sequence[str]) -> str:
        return self.subject if sentences[0].startswith("{source}") else self.name

    def listed(self) -> str:
        more = ", ..." if len(self.columns) > MOST_LISTED else ""
        return ", ".join(map(shown, self.names[:MOST_LISTED])) + more

    def quoted(self, columns: Sequence[int], between: str = " and ") -> str:
        return between.join(shown(self.names[j]) for j in columns)

    def handle(self, column: int) -> str:
        """What to call a column in an option."""
        name = self.columns[column].name
        return name if self.matches(name) == [column] else str(column + 1)

    def row(self, row: int) -> str:
        """As in "row 7", by the source's own numbering."""
        if self.before_transposing is not None:
            return f"column {shown(self.before_transposing.names[self.rows[row]])}"
        return f"{'row' if self.origin.is_file else 'position'} {self.rows[row]}"

    def place(self, column: int, row: int) -> str:
        """One cell, at the start of a sentence."""
        along, across = self.row(row), "column" if self.before_transposing is None else "row"
        return f"{along[0].upper()}{along[1:]}, {across} {shown(self.names[column])} of {self.name}"

    def cell(self, column: int, row: int) -> dict[str, Any]:
        """The facts of a message about one cell."""
        return {"place": self.place(column, row), "column": self.names[column]}

    def first_cell(self, column: int, labels: Labels, code: int) -> dict[str, Any]:
        """Likewise, for where one of a column's labels first stands."""
        return self.cell(column, int(labels.first_rows[code])) | {"label": labels.names[code]}
