"""Read the files of one chart: the data, and perhaps a reference."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from mwspc.arguments import shown
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import DataError, MWSPCError
from mwspc.readers.cells.naming import folded
from mwspc.readers.formats.sheet import Cells, Sheet, Source, read_sheet
from mwspc.readers.grouping import phases
from mwspc.readers.grouping.measurements import Layout, Measurements, measurements
from mwspc.search.design import DEFAULT_ARL0


class Reader:
    def __init__(self, encoding: str | None, delimiter: str | None, decimal: str | None) -> None:
        self._options: dict[str, Any] = {
            "encoding": encoding,
            "delimiter": delimiter,
            "decimal": decimal,
        }
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def data(
        self,
        source: Source | Sheet,
        sheet: str | None,
        header_row: int | None,
        layout: Layout,
        has_reference: bool,
    ) -> Measurements:
        """If reading fails, the error suggests the arguments with which it would succeed."""
        named = [*layout.value, *filter(None, [layout.subgroup, layout.phase])]
        cells = self._open(source, sheet, header_row, named)
        first: DataError | None = None
        added: dict[str, Any] = {}
        while True:
            try:
                read = measurements(cells, layout)
                break
            except DataError as error:
                first = first or error
                if error.suggestion.keys() <= added.keys():
                    first.suggestion = {}
                    raise first from None
                added |= error.suggestion
                layout = replace(layout, **added)
        if not has_reference:
            first = first or DataError(
                "Say where the reference is, with one of --reference FILE, --reference-subgroups K,"
                f" --phase COLUMN and --baseline FILE. The columns of {cells.name} are"
                f" {cells.listed()}.",
                "reference",
            )
            added |= _some_reference(cells, layout, read.groups)
        if first:
            first.suggestion = added
            raise first
        self.notes += read.notes
        return read

    def reference(
        self, source: Source | Sheet, sheet: str | None, layout: Layout, new: Measurements
    ) -> Subgroups:
        """The reference's own file may have another form, and needs no subgroups at all."""
        try:
            cells = self._open(source, sheet, None, list(layout.value))
            read = _ungrouped_if_need_be(cells, _layout_like(cells, layout, new.value_names))
        except DataError as error:
            if error.option != "sheet":
                error.suggestion = {}  # it would apply to the data's file too
                raise
            hint = {f"reference_{key}": name for key, name in error.suggestion.items()}
            message = str(error).replace("--sheet", "--reference-sheet")
            raise DataError(message, "reference_sheet", hint) from None
        names = read.value_names + new.value_names
        if len(read.value_names) == len(new.value_names) == 1 and len(set(map(folded, names))) > 1:
            self.warnings.append(
                f"The reference's column is {shown(names[0])}, and the new data's is"
                f" {shown(names[1])}. Check that they measure the same thing."
            )
        self.notes += read.notes
        return read.groups

    def _open(
        self, source: Source | Sheet, sheet: str | None, header_row: int | None, expect: list[str]
    ) -> Cells:
        if not isinstance(source, Sheet):
            source = read_sheet(
                source, sheet=sheet, header_row=header_row, expect=expect, **self._options
            )
        self.notes += source.notes
        return Cells(source)


def _layout_like(cells: Cells, layout: Layout, names: list[str]) -> Layout:
    """The reference's columns go by the names of the data's, wherever they stand."""
    if layout.subgroup is not None and not cells.matches(layout.subgroup):
        layout = replace(layout, subgroup=None, period=None)
    if not layout.value:
        # One name is safe to carry over. Of several, the reference may have more.
        return replace(layout, value=names if len(names) == 1 and names[0] in cells.names else [])
    wanted = names if names and cells.headed else layout.value
    if all(map(cells.matches, wanted)) or (cells.headed and len(cells.names) > 1):
        return replace(layout, value=wanted)
    return replace(layout, value=[])


def _ungrouped_if_need_be(cells: Cells, layout: Layout) -> Measurements:
    try:
        return measurements(cells, layout)
    except MWSPCError as error:
        if error.option not in ("subgroup", "size") or layout.subgroup is not None:
            raise
        size = None if error.option == "size" else 1
        return measurements(cells, replace(layout, size=size, period=None))


def _some_reference(cells: Cells, layout: Layout, groups: Subgroups) -> dict[str, Any]:
    for column, texts in enumerate(cells.columns):
        if phases.splits_in_two(texts) and len(groups) > 2:
            with suppress(MWSPCError):
                measurements(cells, replace(layout, phase=cells.handle(column)))
                return {"phase": cells.handle(column)}
    count = -(-2 * len(groups) // 3)
    # Single values cannot give an ARL0 above m.
    short = 1 < count < DEFAULT_ARL0 and groups.sizes.max() == 1
    return {"reference_subgroups": count} | ({"arl0": count} if short else {}) if count else {}
