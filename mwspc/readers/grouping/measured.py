"""A table's measurements, with their name and unit."""

import re

import numpy as np

from mwspc.data.measure import Measure
from mwspc.errors import DataError
from mwspc.readers.cells import naming, numbers
from mwspc.readers.cells.naming import split_unit, unit_of
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Column, Measurements, Table
from mwspc.wording import counted, shown

SHORTEST_NAME = 4  # letters; "x1" and "obs1" do not say what was measured
FEWEST_ZEROS = 3  # from formulas, to doubt a workbook that does not ask to be calculated


def measurements(
    table: Table, columns: list[int], decimal: str | None, remarks: Remarks
) -> tuple[Measurements, Measure]:
    """Row after row. All the columns share one form and one decimal mark."""
    unit = _common_unit(table, columns)
    parts = [table.columns[j].cells.contents(f"column {shown(table.names[j])}") for j in columns]
    stored = [part for part in parts if isinstance(part, Measurements)]
    if len(stored) == len(parts):
        found = _side_by_side(table, stored)
    else:
        width = len(columns)
        texts = [""] * (len(table) * width) if width > 1 else []
        for position, (j, part) in enumerate(zip(columns, parts, strict=True)):
            cells = table.columns[j].cells.texts() if isinstance(part, Measurements) else part
            if width == 1:
                texts = cells
            else:
                texts[position::width] = cells

        def place(index: int) -> str:
            return table.place(columns[index % width], index // width)

        parsed = numbers.parse_column(texts, decimal, table.origin.delimiter, unit, place)
        if parsed.decimal_mark == ",":
            remarks.note(f"Read the numbers of {table.name} with decimal commas.")
        if parsed.form == "m:ss" and not unit:
            remarks.note("Read times such as 8:57 as minutes and seconds.")
        counts = np.broadcast_to(np.int64(width), len(table))
        found, unit = Measurements(parsed.values, counts, parsed.form), parsed.unit

    name = _common_name([table.columns[j] for j in columns])
    if found.form == "number" and unit == "%":
        return found, Measure(name, form="percent")
    return found, Measure(name, unit if found.form == "number" else "", found.form)


def _common_name(columns: list[Column]) -> str:
    """Of one column; or of several, such as "width 1" and "width 2", if they share a word."""
    names = [split_unit(column.name)[0] if column.headed else "" for column in columns]
    if len(names) == 1:
        return names[0]
    stems = {re.sub(r"[\W_]*\d+$", "", name) for name in names}
    stem = stems.pop()
    return "" if stems or len(stem) < SHORTEST_NAME or naming.names_identifier(stem) else stem


def _common_unit(table: Table, columns: list[int]) -> str:
    units = {table.columns[j].unit: table.names[j] for j in columns if table.columns[j].unit}
    if len(units) > 1:
        (one, first), (other, second) = list(units.items())[:2]
        raise DataError(
            f"Column {shown(first)} of {table.name} is in {one}, and {shown(second)} is in {other},"
            " so they cannot be values of one subgroup.",
            "value",
        )
    return next(iter(units), "") or _unit_in_a_column(table)


def _unit_in_a_column(table: Table) -> str:
    """As laboratory systems give it, in every row."""
    for column in table.columns:
        if naming.folded(column.name) in ("unit", "units", "uom"):
            names = column.cells.labels().names
            # One capital letter is more likely the name of a ward or a machine.
            if len(names) == 1 and not (len(names[0]) == 1 and names[0].isupper()):
                return unit_of(names[0]) or ""
    return ""


def _side_by_side(table: Table, parts: list[Measurements]) -> Measurements:
    if len(parts) == 1:
        return parts[0]
    forms = {part.form for part in parts if not np.isnan(part.values).all()} or {"number"}
    if len(forms) > 1 or any(len(part.values) != len(table) for part in parts):
        raise DataError(
            f"The columns of measurements in {table.name} must all hold single numbers, or all"
            " hold durations.",
            "value",
        )
    cells = np.column_stack([part.values for part in parts])
    return Measurements(
        cells.ravel(), np.broadcast_to(np.int64(len(parts)), len(table)), forms.pop()
    )


def check_formulas(table: Table, columns: list[int], remarks: Remarks) -> None:
    """Programs that write workbooks store 0 for the formulas that they cannot calculate."""
    suspects = {
        j: np.flatnonzero(np.isin(table.rows, list(table.columns[j].zero_formulas)))
        for j in columns
        if table.columns[j].zero_formulas
    }
    count = sum(map(len, suspects.values()))
    if count < (1 if table.origin.awaits_calculation else FEWEST_ZEROS):
        return
    row, column = min((int(rows[0]), j) for j, rows in suspects.items() if len(rows))
    cell = f"{table.place(column, row)} (cell {table.columns[column].letter}{table.rows[row]})"
    others = f", as do {count - 1:,} more" if count > 1 else ""
    if table.origin.awaits_calculation:
        raise DataError(
            f"{cell} holds an uncalculated formula that is stored as 0{others}."
            f" {numbers.RECALCULATE}"
        )
    remarks.doubt(
        f"{cell} begins a run of {counted(count, 'formula')} that all give 0, as formulas do that"
        f" were never calculated. {numbers.RECALCULATE} If 0 is right, paste them as values."
    )


def doubt_hidden_columns(table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> None:
    """A column that the user cannot see is charted without question only if it was named."""
    named = {naming.folded(name) for name in layout.value}
    hidden = [
        shown(column.name)
        for column in (table.columns[j] for j in roles.values)
        if column.hidden and naming.folded(column.name) not in named
    ]
    if hidden:
        remarks.doubt(
            f"{table.subject} hides column {', '.join(hidden)}, which is charted too. Name the"
            f" columns that you mean with {table.option('value')}."
        )
