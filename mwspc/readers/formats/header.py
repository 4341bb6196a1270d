"""Find a table's header among its titles."""

import re
from collections.abc import Sequence

from mwspc.readers.cells import dates, numbers
from mwspc.readers.cells.naming import folded, names_identifier
from mwspc.readers.formats.grid import Grid

DEEPEST = 100  # rows of titles


def find(grid: Grid, wanted: Sequence[str]) -> tuple[int | None, int]:
    """The indices of the header, if there is one, and of the first row of data."""
    top = [grid.row(i) for i in range(min(len(grid.rows), 2 * DEEPEST))]
    body = top[len(top) // 2 :]
    width = range(len(grid.columns))
    filled = [j for j in width if 2 * sum(bool(row[j]) for row in body) > len(body)]
    numeric = [j for j in width if _mostly_numbers([row[j] for row in body])]
    decimals = any(re.search(r"\d[.,]\d", cell) for row in body for cell in row)

    def is_heading(row: list[str]) -> bool:
        if _numbers_the_columns(row, decimals):
            return True
        # An index or a label column may go without a name.
        if not all(row[j] for j in filled[1:]) or not any(row[j] for j in filled):
            return False
        named = [row[j] for j in numeric if row[j]] or [cell for cell in row if cell]
        return not any(numbers.could_be_data(cell) or dates.looks_like_date(cell) for cell in named)

    names = {folded(name) for name in wanted if not numbers.is_number(name)}
    for index, row in enumerate(top[:DEEPEST]):
        if names and names <= set(map(folded, row)) and sum(map(bool, row)) >= len(filled) - 1:
            return index, index + 1

    def after_gap(index: int) -> bool:
        return index > 0 and grid.rows[index] > grid.rows[index - 1] + 1

    # Lines such as "Part, 1234", then a gap, then a header.
    for index, row in enumerate(top[:DEEPEST]):
        if row[0] and folded(row[0]) in {folded(earlier[0]) for earlier in top[:index]}:
            break
        if after_gap(index) and is_heading(row) and sum(map(bool, row)) > 1:
            if index + 1 < len(top) and not is_heading(top[index + 1]):
                return index, index + 1
        elif sum(map(bool, row)) > 2 or not row[0][:1].isalpha():
            break

    header = None
    for index, row in enumerate(top[:DEEPEST]):
        if is_heading(row):
            # Text straight under a header is bad data, unless the first was only a title.
            under_title = header is not None and _like_title(top[header]) and not _like_fault(row)
            if (
                header is None
                or after_gap(index)
                or under_title
                or _numbers_the_columns(row, decimals)
            ):
                header = index
        elif _is_data(row, numeric, filled):
            return header, index if header is None else header + 1
    return header, 0 if header is None else header + 1


def _is_data(row: list[str], numeric: list[int], filled: list[int]) -> bool:
    """When in doubt a row is data: then its faults are reported, and it is not lost as a title."""
    if row[0].endswith(":") or (row[0].startswith("#") and not numbers.could_be_data(row[0])):
        return False
    # A pair such as "Part, 1234" above a wider table, or in place of a number, is a title.
    pair = sum(map(bool, row)) == 2 and row[0][:1].isalpha() and not numbers.could_be_data(row[0])
    if pair and len(filled) > 2 and 0 in numeric:
        return False
    return any(row[j] and numbers.could_be_data(row[j]) for j in numeric)


def _numbers_the_columns(row: list[str], decimals: bool) -> bool:
    """Headings such as 1, 2, 3, 4, 5, perhaps with names on either side."""
    counted = [cell for cell in row if numbers.is_number(cell)]
    start = int(counted[:1] != ["0"])
    enough = 2 if names_identifier(row[0]) else 3 if decimals else 5
    return len(counted) >= enough and counted == [str(start + i) for i in range(len(counted))]


def _like_fault(row: list[str]) -> bool:
    """What a gauge or an operator writes in place of a value."""
    words = r"err(or)?|fail(ed)?|pending|missing|invalid|void|over|under|n\.?d\.?|bdl|lo[dq]|\W+"
    return bool(re.fullmatch(words, "".join(row), re.IGNORECASE))


def _mostly_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if not numbers.is_missing(cell)]
    return 2 * sum(map(numbers.is_number, present)) >= len(present) > 0


def _like_title(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    return (
        cells[0].startswith("#") or cells[0].endswith(":") or (len(cells) == 1 and " " in cells[0])
    )
