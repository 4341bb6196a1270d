"""Read the data of `mwspc.chart`, whatever holds them: files, frames, series, dicts or arrays."""

import inspect
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mwspc.data.subgroups import Subgroups
from mwspc.errors import ArgumentError, DataError, MWSPCError
from mwspc.readers.cells import numbers
from mwspc.readers.cells.units import bare_name
from mwspc.readers.containers import arrays, frames, groups
from mwspc.readers.formats import sheet as sheets
from mwspc.readers.grouping import subgrouping, transposition
from mwspc.readers.grouping.layout import Layout
from mwspc.readers.grouping.profile import SAMPLE, TELLING
from mwspc.readers.grouping.subgrouping import Grouped
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown


@dataclass(frozen=True)
class FileOptions:
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


class Source:
    """Data that can be read again with other options, though they came through a pipe."""

    def __init__(self, data: Any, what: str) -> None:
        self.data, self.what = data, what
        self._file: tuple[bytes, str] | None = None
        self._tables: dict[str | None, Table | None] = {}

    def table(self, options: FileOptions, layout: Layout) -> Table | None:
        """None for an array or a list, which has no columns."""
        if options.sheet not in self._tables:
            data = self.data
            if isinstance(data, sheets.Sheet):
                found: Table | None = sheets.table_of(data)
            elif isinstance(data, Table):
                found = data
            elif isinstance(data, str | os.PathLike) or inspect.isroutine(getattr(data, "read", 0)):
                found = self._from_file(options, layout)
            else:
                found = self._from_container(options, layout)
            self._tables[options.sheet] = found
        return self._tables[options.sheet]

    def noted_table(self, options: FileOptions, layout: Layout, remarks: Remarks) -> Table | None:
        """The same, with what reading it had to tell."""
        table = self.table(options, layout)
        for note in table.origin.notes if table is not None else ():
            remarks.note(note)
        for doubt in table.origin.doubts if table is not None else ():
            remarks.doubt(doubt)
        return table

    @property
    def name(self) -> str | None:
        """The file's, once it has been read. None for any other data."""
        files = (
            each.name for each in self._tables.values() if each is not None and each.origin.is_file
        )
        return next((name for name in files if name != "the data"), None)

    def needs_columns(self, option: str) -> ArgumentError:
        return ArgumentError(
            f"{option} is for data in named columns, but {self.what} is not a file, a data frame or"
            " a dict.",
            option,
        )

    def table_read(self, options: FileOptions) -> Table | None:
        """The table, if reading got that far."""
        return self._tables.get(options.sheet)

    def _from_file(self, options: FileOptions, layout: Layout) -> Table:
        self._file = self._file or sheets.contents(self.data)
        file = io.BytesIO(self._file[0])
        file.name = self._file[1]
        named = [*layout.value, *layout.subgroup, *filter(None, [layout.phase])]
        named += [] if layout.is_reference else layout.aside
        expect = [] if layout.transpose else named
        return sheets.table_of(sheets.read_sheet(file, expect=expect, **vars(options)))

    def _from_container(self, options: FileOptions, layout: Layout) -> Table | None:
        data = self.data
        for name in ("sheet", "header_row"):
            if getattr(options, name) is not None:
                raise ArgumentError(f"{name} is for files, and {self.what} is not one.", name)
        if groups.is_grouped(data):
            return groups.of_groups(data, self.what)
        if frames.is_series(data):
            return frames.of_series(data, self.what)
        if frames.is_frame(data):
            return frames.of_frame(data, self.what)
        if frames.is_records(data):
            return frames.of_records(data, self.what)
        if isinstance(data, Mapping):
            make = frames.of_columns if _holds_columns(data, layout) else frames.of_subgroups
            return make(data, self.what)
        return None


def _holds_columns(data: Mapping[Any, Any], layout: Layout) -> bool:
    """A dict holds columns, or a subgroup under each label. Columns are few, and long."""
    if not layout.is_reference and (
        layout.size or layout.transpose or layout.where or layout.aside
    ):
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


def read(source: Source, options: FileOptions, layout: Layout, remarks: Remarks) -> Grouped:
    table = source.noted_table(options, layout, remarks)
    if table is None:
        return Grouped(_from_array(source, layout, remarks))
    return subgrouping.by_inference(table, layout, remarks)


def read_reference(
    source: Source, options: FileOptions, layout: Layout, new: Grouped, remarks: Remarks
) -> Subgroups:
    """The reference's own data may have another form, and need no subgroups at all."""
    layout = replace(layout, is_reference=True)
    try:
        table = source.noted_table(options, replace(layout, subgroup=()), remarks)
        if table is None:
            size = layout.size if arrays.is_flat(source.data) else None
            return arrays.as_subgroups(source.data, source.what, size)
        layout = _layout_like(table, layout, new.value_names, remarks)
        found = _ungrouped_if_need_be(table, layout, remarks)
    except DataError as error:
        if error.option != "sheet":
            error.suggestion = {}  # it would apply to the new data too
            raise
        hint = {f"reference_{key}": name for key, name in error.suggestion.items()}
        message = str(error).replace("--sheet", "--reference-sheet")
        raise DataError(message, "reference_sheet", hint) from None

    if len(found.value_names) == len(new.value_names) == 1:
        (one,), (other,) = found.value_names, new.value_names
        if bare_name(one) != bare_name(other):
            remarks.doubt(
                f"The reference's column is {shown(one)}, and the new data's is {shown(other)}."
                f" If they measure the same thing, give them one name. If not, choose with"
                f" {table.option('value')}."
            )
    return found.groups


def _from_array(source: Source, layout: Layout, remarks: Remarks) -> Subgroups:
    for name in ("value", "subgroup", "period", "phase", "where", "transpose"):
        if getattr(layout, name):
            raise source.needs_columns(name)
    found = arrays.as_subgroups(source.data, source.what, layout.size)
    if layout.size is None and arrays.is_flat(source.data):
        remarks.note(arrays.read_as_single_values(found))
    elif len(found) > TELLING and layout.size is None and found.sizes.min() > 1:
        first = [f"{value:g}" for value in found.values[found.starts[:SAMPLE]].tolist()]
        if numbers.counts_up(first) and first == sorted(first, key=float):
            remarks.doubt(
                f"The first value in each row of {source.what} counts up, as a label does, but was"
                " charted. Leave that column out, or give a data frame."
            )
    return found


def _layout_like(table: Table, layout: Layout, names: tuple[str, ...], remarks: Remarks) -> Layout:
    """The reference's columns go by the names of the new data's, wherever they stand."""
    if layout.transpose:
        return replace(layout, where=(), value=())
    if any(column.role == "key" for column in table.columns):
        layout = replace(layout, subgroup=(), size=None)
    if not all(map(table.matches, layout.subgroup)):
        layout = replace(layout, subgroup=(), period=None)
    for name in dict.fromkeys(name for name, _ in layout.where if not table.matches(name)):
        remarks.note(f"{table.subject} has no column {shown(name)} to choose rows by.")
    layout = replace(layout, where=[each for each in layout.where if table.matches(each[0])])
    if not layout.value:
        # One name is safe to carry over. Of several, the reference may have more.
        return replace(layout, value=names if len(names) == 1 and names[0] in table.names else [])
    wanted = names if names and table.headed else layout.value
    several = sum(not column.role for column in table.columns) > 1
    if all(map(table.matches, wanted)) or (table.headed and several):
        return replace(layout, value=wanted)
    return replace(layout, value=[])


def _ungrouped_if_need_be(table: Table, layout: Layout, remarks: Remarks) -> Grouped:
    try:
        return subgrouping.by_inference(table, layout, remarks)
    except MWSPCError as error:
        if error.option not in ("subgroup", "size") or (layout.subgroup and error.option != "size"):
            raise
        size = None if error.option == "size" else 1
        return subgrouping.by_inference(table, replace(layout, size=size, period=None), remarks)
