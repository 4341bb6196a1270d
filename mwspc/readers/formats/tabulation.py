"""From a grid of cells to a table: name the columns, and carry over a workbook's marks."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from mwspc.common import arguments
from mwspc.errors import DataError
from mwspc.readers.cells import naming
from mwspc.readers.cells.naming import split_unit, unit_of
from mwspc.readers.formats import header, tidying
from mwspc.readers.formats.grid import Grid
from mwspc.readers.formats.header import Header
from mwspc.readers.table import Column, Origin, Table, TextCells
from mwspc.wording import counted, shown

LONG_RUN = 3  # formulas in a row that give 0, when no other does
GLANCE, FEWEST_DECIMALS = 30, 10  # cells under a 0 that are looked at, and that make it stand out


def as_table(grid: Grid, name: str, header_row: int | None, expect: Sequence[str]) -> Table:
    """The grid is used up."""
    found = _header(grid, name, header_row, expect)
    names, aliases = _names(grid, found)
    if found.index_names is not None:
        names[0] = grid.row(found.index_names)[0]
    units = [""] * len(names) if found.units is None else grid.row(found.units)
    heading_rows = _heading_rows(grid, found)
    _drop_heading(grid, name, found)
    tidying.drop_footer(grid, name)
    tidying.join_signs(grid, names)

    used = [j for j, cells in enumerate(grid.columns) if names[j] or any(map(str.strip, cells))]
    if found.names and grid.delimiter is not None:
        _refuse_misfits(grid, name, names, used)
    columns = [
        Column(
            names[j] or str(position),
            TextCells(grid.columns[j], _merged(grid, j)),
            headed=bool(names[j]),
            aliases=aliases[j],
            unit=unit_of(units[j]) or split_unit(names[j])[1],
            hidden=j in grid.marks.hidden_columns,
            letter=_letter(j),
            zero_formulas=_suspect_zeros(grid.marks.formulas.get(j, {})),
            has_results=not all(grid.marks.formulas.get(j, {}).values()),
        )
        for position, j in enumerate(used, 1)
    ]
    heading_rows = {number: [row[j] for j in used] for number, row in heading_rows.items()}
    return Table(_origin(grid, name), columns, np.array(grid.rows, np.int64), heading_rows)


def _drop_heading(grid: Grid, name: str, found: Header) -> None:
    """Leave only the data, with a note of any titles and of a second header row."""
    if titles := min(found.names, default=found.start):
        first = " ".join(filter(None, grid.row(0)))
        grid.notes.append(f"Skipped {counted(titles, 'title row')} of {name}, from {shown(first)}.")
    if len(found.names) > 1:
        upper, lower = (grid.rows[index] for index in found.names)
        grid.notes.append(f"Rows {upper} and {lower} of {name} together are its header.")
    del grid.rows[: found.start]
    for cells in grid.columns:
        del cells[: found.start]


def _origin(grid: Grid, name: str) -> Origin:
    return Origin(
        name,
        delimiter=grid.delimiter,
        epoch=grid.marks.epoch,
        awaits_calculation=grid.marks.awaits_calculation,
        hidden_rows=frozenset(grid.marks.hidden_rows),
        ruled_rows=grid.ruled_rows,
        notes=grid.notes,
        doubts=grid.doubts,
    )


def _header(grid: Grid, name: str, header_row: int | None, expect: Sequence[str]) -> Header:
    if header_row is None:
        _refuse_lone_zero(grid, name)
        return header.find(grid, expect)
    if arguments.whole("header_row", header_row, 0) == 0:
        return Header([], None, 0)
    if header_row not in grid.rows:
        raise DataError(f"Row {header_row} of {name} is empty, so it is no header.", "header_row")
    return header.find(grid, expect, grid.rows.index(header_row))


def _names(grid: Grid, found: Header) -> tuple[list[str], list[tuple[str, ...]]]:
    """Each column's name, and the other names that a header of two rows gives it."""
    rows = [[" ".join(cell.split()) for cell in grid.row(index)] for index in found.names]
    if len(rows) < 2:
        return rows[0] if rows else [""] * len(grid.columns), [()] * len(grid.columns)
    upper, lower = rows
    # A name in the upper row reaches over the empty cells to its right.
    reaching = list(upper)
    for j in range(1, len(upper)):
        reaching[j] = upper[j] or reaching[j - 1]
    whole = [
        f"{group} {own}".strip() if own else above
        for group, above, own in zip(reaching, upper, lower, strict=True)
    ]
    own_names = list(filter(None, lower))
    # The lower row is enough, unless it repeats itself or only finishes the words above it.
    enough = len(set(own_names)) == len(own_names) and not found.runs_on
    names = [own if own and enough else both for own, both in zip(lower, whole, strict=True)]
    return names, [tuple(filter(None, each)) for each in zip(whole, lower, upper, strict=True)]


def _heading_rows(grid: Grid, found: Header) -> dict[int, list[str]]:
    """The rows above the data that have a cell for most columns, in case they label them."""
    indices = [index for index in range(found.start) if index != found.units]
    rows = {grid.rows[index]: grid.row(index) for index in indices}
    lowest = max(rows, default=0)
    return {
        number: row
        for number, row in rows.items()
        if 2 * sum(map(bool, row)) > len(row) or (number == lowest and found.names)
    }


def _merged(grid: Grid, column: int) -> list[str] | None:
    merges = [(top, bottom) for j, top, bottom in grid.marks.merges if j == column]
    if not merges:
        return None
    cells = list(grid.columns[column])
    for top, bottom in merges:
        first, end = bisect_left(grid.rows, top), bisect_right(grid.rows, bottom)
        if first < end and grid.rows[first] == top:
            cells[first:end] = [cells[first]] * (end - first)
    return cells


def _suspect_zeros(formulas: dict[int, bool]) -> frozenset[int]:
    """True zeros are scattered among other results. Those of idle formulas stand together."""
    places = [place for place, zero in enumerate(formulas.values()) if zero]
    together = bool(places) and places[-1] - places[0] == len(places) - 1
    if together and (len(places) >= LONG_RUN or places[-1] == len(formulas) - 1):
        return frozenset(row for row, zero in formulas.items() if zero)
    return frozenset()


def _letter(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letter(before - 1) if before else "") + chr(ord("A") + last)


def _refuse_lone_zero(grid: Grid, name: str) -> None:
    """pandas heads an unnamed column with 0."""
    first, *rest = grid.columns[-1][:GLANCE]
    decimals = len(rest) >= FEWEST_DECIMALS and all("." in cell for cell in rest)
    if first == "0" and decimals and not grid.columns[2:]:
        raise DataError(
            f"The 0 in row {grid.rows[0]} of {name} could be a heading or a value. Give"
            f" --header-row {grid.rows[0]} for a heading, or --header-row 0 for a value.",
            "header_row",
        )


def _refuse_misfits(grid: Grid, name: str, names: list[str], used: list[int]) -> None:
    """Where the header and the rows differ in length, a column could take another's name."""
    last = max((j for j, text in enumerate(names) if text), default=0)
    for j in used:
        if j > last:  # an unquoted comma in a number shifts the rest of its row
            row = next(i for i, cell in enumerate(grid.columns[j]) if cell.strip())
            raise DataError(
                f"Row {grid.rows[row]} of {name} has more cells than its header has names. If a"
                " value contains the delimiter, put it in quotation marks; or give --delimiter or"
                " --header-row.",
                "delimiter",
            )
    by_count = grid.delimiter == " " and not grid.lined_up and len(grid.rows) > 0
    if (
        by_count
        and not any(grid.columns[last])
        and names[last] not in naming.numbered_family(names)
    ):
        raise DataError(
            f"The header of {name} has more words than its rows have cells, and they do not line"
            " up, so the columns' names are unclear. Take the spaces out of the names, or"
            " separate the columns with commas or tabs.",
            "delimiter",
        )
