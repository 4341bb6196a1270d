"""The one road from anything to subgroups.

`read` takes a file, a frame, a series, a dict, a groupby object or an array. All but arrays first
become a `Table` of columns, whose roles are then found and whose rows are grouped. Whatever the
caller did not say is inferred, by the same rules for `mwspc.chart`, `Chart` and the monitor.
"""

import inspect
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mwspc.core.errors import ArgumentError, MWSPCError, following
from mwspc.core.messages import Named, WithMessages, problem
from mwspc.core.subgroups import Subgroups
from mwspc.reading import arrays, frames
from mwspc.reading.formats import sheet as sheets
from mwspc.reading.formats.sheet import FileOptions
from mwspc.reading.grouping import mixtures, subgrouping, transposition
from mwspc.reading.grouping.layout import TELLING, Layout
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.table import Table

REFERENCE = "the reference"


@dataclass(frozen=True)
class Source:
    """Data that can be read again with other options, though they came through a pipe."""

    data: Any
    what: str  # its name in messages, such as "the reference"
    options: FileOptions = field(default_factory=FileOptions)
    largest: int = sheets.LARGEST_FILE  # bytes
    keeps_long_rows: bool = False  # see `read_table`
    # Its copies share these, so that nothing is read twice.
    _file: list[tuple[bytes, str]] = field(default_factory=list)
    _tables: dict[str, Table | None] = field(default_factory=dict)

    def table(self, layout: Layout) -> Table | None:
        """None for an array or a list, which has no columns."""
        if repr(self.options) not in self._tables:
            try:
                self._tables[repr(self.options)] = self._as_table(layout)
            except MWSPCError as error:
                if self.what == REFERENCE and error.option == "sheet":
                    raise _renamed(error, "reference_sheet") from None
                raise
        return self.table_read

    @property
    def table_read(self) -> Table | None:
        """The table, if reading got that far."""
        return self._tables.get(repr(self.options))

    @property
    def name(self) -> str | None:
        """The file's, once it has been read. None for any other data."""
        table = self.table_read
        if table is None or not table.origin.is_file or table.name == "the data":
            return None
        return table.name

    @property
    def is_flat(self) -> bool:
        return not frames.is_grouped(self.data) and arrays.is_flat(self.data)

    def needs_columns(self, option: str) -> ArgumentError:
        needless = (
            "{name} is for data in named columns, but {what} is not a file, a data frame or a dict."
        )
        return ArgumentError(problem(needless, name=Named(option), what=self.what), option)

    def _as_table(self, layout: Layout) -> Table | None:
        data = self.data
        if isinstance(data, Table):
            return data
        if isinstance(data, sheets.Sheet):
            return data.table
        is_file = isinstance(data, str | os.PathLike) or inspect.isroutine(getattr(data, "read", 0))
        if is_file:
            return self._from_file(layout)
        for name in ("sheet", "header_row"):
            if getattr(self.options, name) is not None:
                needless = "{name} is for files, and {what} is not one."
                raise ArgumentError(problem(needless, name=Named(name), what=self.what), name)
        if frames.is_grouped(data):
            return frames.of_groups(data, self.what)
        if frames.is_series(data):
            return frames.of_series(data, self.what)
        if frames.is_frame(data):
            return frames.of_frame(data, self.what)
        if frames.is_records(data):
            return frames.of_records(data, self.what)
        if not isinstance(data, Mapping):
            return None
        if _holds_columns(data, layout):
            return frames.of_columns(data, self.what)
        return frames.of_subgroups(data, self.what)

    def _from_file(self, layout: Layout) -> Table:
        if not self._file:
            self._file.append(sheets.contents(self.data, self.largest))
        named = [*layout.value, *layout.subgroup, *filter(None, [layout.phase])]
        named += [] if layout.is_reference else layout.aside
        expected = [] if layout.transpose else named
        return sheets.read_table(
            *self._file[0], self.options, expected, self.largest, self.keeps_long_rows
        )


def _renamed(error: MWSPCError, option: str) -> MWSPCError:
    """The same error, with this option wherever it blames, names or suggests its own."""
    old, facts = error.option, error.message.facts
    named = {name: Named(option) for name, fact in facts.items() if fact == Named(str(old))}
    suggestion = {option if name == old else name: each for name, each in error.suggestion.items()}
    return type(error)(replace(error.message, facts={**facts, **named}), option, suggestion)


def read(source: Source, layout: Layout) -> Dataset:
    if isinstance(source.data, Subgroups):  # those of a chart or a result, which were read before
        return Dataset(source.data)
    table, said = noted_table(source, layout)
    if table is None:
        return _from_array(source, layout)
    with following(said):
        return subgrouping.by_inference(table, layout).after(said)


def noted_table(source: Source, layout: Layout) -> WithMessages[Table | None]:
    """The table, with what making it had to tell."""
    table = source.table(layout)
    return table, [] if table is None else list(table.origin.messages)


def _holds_columns(data: Mapping[Any, Any], layout: Layout) -> bool:
    """A dict holds columns, or a subgroup under each label. Columns are few, and long."""
    needs_columns = layout.size or layout.transpose or layout.where or layout.aside
    if needs_columns and not layout.is_reference:
        return True
    if {*layout.value, *layout.subgroup, *layout.aside, layout.phase} & set(map(str, data)):
        return True
    if frames.names_columns(data) or not all(map(arrays.is_sequence, data.values())):
        return True
    if any(isinstance(cell, str) for cells in data.values() for cell in list(cells[:1])):
        return True
    are_words = all(isinstance(key, str) and key[:1].isalpha() for key in data)
    if not are_words or transposition.headed_by_labels(list(map(str, data))):
        return False
    if not are_few_and_long(data):
        return False
    if not layout.is_new:
        return True
    # New data often come as a few large lots, so there the keys have to be like columns' names too.
    if len(data) == 1:
        return not any(map(str.isdigit, "".join(data)))
    return all(re.fullmatch(r"[xX][ _]?\d+", key) for key in data)


def are_few_and_long(lists: Mapping[Any, Any]) -> bool:
    """As columns are, which also have one length."""
    lengths = set(map(len, lists.values()))
    return len(lengths) == 1 and min(lengths) > max(len(lists), TELLING)


def _from_array(source: Source, layout: Layout) -> Dataset:
    for name in ("value", "subgroup", "period", "phase", "where", "transpose"):
        if getattr(layout, name):
            raise source.needs_columns(name)
    found = arrays.as_subgroups(source.data, source.what, layout.size)
    if layout.size is not None or not len(found):
        return Dataset(found)
    if source.is_flat:
        return Dataset(found, messages=[arrays.read_as_single_values(found)])
    is_rectangular = np.ptp(found.sizes) == 0 and not found.missing.any()
    if not is_rectangular:
        return Dataset(found)
    doubts = mixtures.doubt_unlike_places(found.values.reshape(len(found), -1), source.what)
    return Dataset(found, messages=list(doubts))
