"""The one road from anything to subgroups.

`read` takes a file, a frame, a series, a dict, a groupby object or an array. All but arrays first
become a `Table` of columns, whose roles are then found and whose rows are grouped. `mwspc.chart`
lets it infer whatever was not said. `Chart` and `monitor` take the columns as they are named, and
keep the order of rows that are subgroups, since their callers pair the verdicts with those rows.
"""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError, DataError, MWSPCError
from mwspc.core.messages import Message, Named, problem
from mwspc.core.subgroups import Subgroups
from mwspc.reading import arrays, frames
from mwspc.reading.cells import naming
from mwspc.reading.formats import sheet as sheets
from mwspc.reading.formats.sheet import FileOptions
from mwspc.reading.grouping import inference, mixtures, subgrouping, transposition
from mwspc.reading.grouping.layout import Layout, Roles
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.table import Table

REFERENCE = "the reference"


@dataclass(frozen=True)
class Source:
    """Data that can be read again with other options, though they came through a pipe."""

    data: Any
    what: str  # its name in messages, such as "the reference"
    options: FileOptions = field(default_factory=FileOptions)
    infers: bool = True
    keeps_order: bool = False  # even of rows that are joined by their dates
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
        is_named = table is not None and table.origin.is_file and table.name != "the data"
        return table.name if table is not None and is_named else None

    @property
    def is_flat(self) -> bool:
        return not frames.is_grouped(self.data) and arrays.is_flat(self.data)

    def needs_columns(self, option: str) -> ArgumentError:
        kinds = "a file, a data frame or a dict." if self.infers else "a data frame."
        needless = "{name} is for data in named columns, but {what} is not " + kinds
        return ArgumentError(problem(needless, name=Named(option), what=self.what), option)

    def _as_table(self, layout: Layout) -> Table | None:
        data = self.data
        if isinstance(data, Table):
            return data
        if self.infers and isinstance(data, sheets.Sheet):
            return data.table
        is_file = isinstance(data, str | os.PathLike) or inspect.isroutine(getattr(data, "read", 0))
        if self.infers and is_file:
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
        if frames.is_records(data) and (self.infers or layout.value):
            return frames.of_records(data, self.what)
        if not isinstance(data, Mapping):
            return None
        if self.infers:
            make = frames.of_columns if _holds_columns(data, layout) else frames.of_subgroups
            return make(data, self.what)
        return frames.of_columns(data, self.what) if layout.value else None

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


def read(source: Source, layout: Layout, said: list[Message]) -> Dataset:
    """What there is to tell goes into `said`, even if reading then fails."""
    table = noted_table(source, layout, said)
    if table is None:
        return Dataset(_from_array(source, layout, said))
    if source.infers:
        return subgrouping.by_inference(table, layout, said)
    return _by_named_columns(source, table, layout, said)


def named_layout(source: Source, value: Any, subgroup: Any, size: int | None) -> Layout:
    """From the arguments of `Chart` and `monitor`, whose columns may be named by anything."""
    size = None if size is None else arguments.whole("size", size, 1)
    layout = Layout(_names(value), _names(subgroup), size, is_reference=source.what == REFERENCE)
    table = source.table(layout)
    # A tuple may be one name, since pandas names columns by tuples.
    for option, given in (("value", value), ("subgroup", subgroup)):
        if isinstance(given, tuple) and table is not None and str(given) in table.names:
            layout = replace(layout, **{option: [str(given)]})  # type: ignore[arg-type]
    return layout


def noted_table(source: Source, layout: Layout, said: list[Message]) -> Table | None:
    """The table, with what making it had to tell."""
    table = source.table(layout)
    said += table.origin.messages if table is not None else ()
    return table


def _names(given: Any) -> list[str]:
    if arrays.is_sequence(given):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def _holds_columns(data: Mapping[Any, Any], layout: Layout) -> bool:
    """A dict holds columns, or a subgroup under each label. Columns are few, and long."""
    needs_columns = layout.size or layout.transpose or layout.where or layout.aside
    if needs_columns and not layout.is_reference:
        return True
    if {*layout.value, *layout.subgroup, *layout.aside, layout.phase} & set(map(str, data)):
        return True
    if frames.names_columns(data) or not all(map(arrays.is_sequence, data.values())):
        return True
    worded = any(isinstance(cell, str) for cells in data.values() for cell in list(cells[:1]))
    lengths = set(map(len, data.values()))
    named = all(isinstance(key, str) and key[:1].isalpha() for key in data)
    labels = transposition.headed_by_labels(list(map(str, data)))
    return worded or (named and not labels and len(data) < min(lengths, default=0))


def _from_array(source: Source, layout: Layout, said: list[Message]) -> Subgroups:
    for name in ("value", "subgroup", "period", "phase", "where", "transpose"):
        if getattr(layout, name):
            raise source.needs_columns(name)
    if isinstance(source.data, Mapping):
        if layout.size is not None or frames.names_columns(source.data):
            unnamed = problem(
                "A dict holds a subgroup under each label.",
                "If {what} is in columns, name them with {option.value} and {option.subgroup}.",
                what=source.what,
            )
            raise DataError(unnamed)
        found = arrays.as_subgroups(list(source.data.values()), source.what, None)
        return replace(found, names=list(map(frames.name_text, source.data)))
    found = arrays.as_subgroups(source.data, source.what, layout.size)
    if layout.size is not None or not source.infers:
        return found
    if source.is_flat:
        said.append(arrays.read_as_single_values(found))
    elif len(found) and np.ptp(found.sizes) == 0 == found.missing.sum():
        said += mixtures.doubt_unlike_places(found.values.reshape(len(found), -1), source.what)
    return found


def _by_named_columns(source: Source, table: Table, layout: Layout, said: list[Message]) -> Dataset:
    data, roles = source.data, inference.named_roles(table, layout)
    roles = inference.with_values(table, roles, roles.values or _all_the_rest(data, table, roles))
    by_row = not roles.joins_rows and (layout.size or 1) == 1
    roles = replace(roles, keep_order=by_row or source.keeps_order)
    dataset = subgrouping.by_roles(table, roles, layout, said)
    found = dataset.groups
    # A flat series is numbered, as a list is. The rows of anything else go by its index.
    indexed = by_row and layout.size is None and not roles.labels
    if indexed and (times := frames.index_times(data)) is not None and len(times) == len(found):
        found = replace(found, times=times)  # so that rows out of order can be doubted
    if indexed and (roles.wide or not frames.is_series(data)) and not isinstance(data, Mapping):
        found = replace(found, names=frames.index_labels(data))
    return replace(dataset, groups=found)


def _all_the_rest(data: Any, table: Table, roles: Roles) -> list[int]:
    """The other columns, if they are plainly measurements of one thing."""
    rest = [j for j in roles.unused(len(table.columns)) if not table.columns[j].role]
    if frames.is_grouped(data) and len(rest) > 1:
        return inference.inferred_roles(table, Layout()).values
    names = [table.names[j] for j in rest]
    alone = len(names) == 1 and (not frames.is_frame(data) or not naming.names_identifier(names[0]))
    if alone or naming.numbered_family(names) == names != []:
        return rest
    raise table.error(
        None,
        "Say which columns of {source} hold the measurements: one as {option.value:=} with"
        " {option.subgroup:=}, or a list of them for a subgroup in each row.",
        "Its columns are {columns}.",
        columns=table.listed(),
    )
