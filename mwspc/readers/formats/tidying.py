"""Parts of a printout that are not columns or rows of their own: signs and footers."""

import re

from mwspc.readers.cells import dates, naming, numbers
from mwspc.readers.formats.grid import Grid
from mwspc.wording import counted, shown

LOOKED_AT = 20  # rows that show what a column holds
LONGEST_FOOTER = 5  # rows
_ROW_COUNT = re.compile(r"\(?\d+ (rows?|records?)\b.*", re.IGNORECASE)  # as databases end a listing


def join_signs(grid: Grid, names: list[str]) -> None:
    """A balance prints the sign apart from the number, where it would pass for a column."""
    for j in range(len(grid.columns) - 1):
        signs, digits = grid.columns[j : j + 2]
        if names[j] and names[j].casefold() != "sign":
            continue
        if not _are_signs(signs[:LOOKED_AT]) or not _are_signs(signs):
            continue
        if any(map(numbers.is_value, digits[:LOOKED_AT])) and "-" in map(str.strip, signs):
            pairs = zip(signs, digits, strict=True)
            grid.columns[j + 1] = [
                sign.strip() + cell.strip() if cell else "" for sign, cell in pairs
            ]
            grid.columns[j], names[j] = [""] * len(signs), ""


def _are_signs(cells: list[str]) -> bool:
    return set(map(str.strip, set(cells))) <= {"", "+", "-"}


def drop_footer(grid: Grid, name: str) -> None:
    """Closing lines of words, under a table whose rows begin with a number or a date."""
    start = [cell for cell in grid.row(0) if cell][:1] if len(grid.rows) > LONGEST_FOOTER else []
    if not start or len(grid.columns) < 2:
        return
    numbered = numbers.is_number(start[0]) or dates.looks_like_date(start[0])
    count = 0
    while count < LONGEST_FOOTER and _is_footer(grid.row(-1 - count), numbered):
        count += 1
    if count:
        first = next(filter(None, grid.row(-count)))
        grid.notes.append(
            f"Skipped {counted(count, 'closing row')} of {name}, from {shown(first)}."
        )
        del grid.rows[-count:]
        for cells in grid.columns:
            del cells[-count:]


def _is_footer(row: list[str], numbered: bool) -> bool:
    if _ROW_COUNT.fullmatch(" ".join(filter(None, row))):
        return True
    # A single word may be a gauge's error in place of a value.
    text = row[0]
    phrase = bool(re.match(r"\W*[^\W\d]+\W+\w", text)) and not dates.looks_like_date(text)
    return numbered and phrase and not any(row[1:]) and not naming.names_summary(text)
