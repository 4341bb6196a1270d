"""Quotation marks that are not quoting: dittos, inches and strays."""

import re
from collections import Counter

from mwspc.errors import DataError
from mwspc.readers.cells import numbers
from mwspc.readers.formats.grid import Grid


def escape_dittos(text: str, delimiter: str) -> str:
    """A quotation mark alone in its cell means "as above", and must not open a quoted cell.

    One that really opens or closes a quoted cell leaves its line with too few cells, or leaves
    another line with a quotation mark unpaired.
    """
    mark = re.escape(delimiter)
    opening = re.compile(rf'(?<![^{mark}\r\n]) *"')
    lone = re.compile(rf"{opening.pattern} *(?![^{mark}\r\n])")
    # The first search is only a short cut: it starts from the quotation mark, which is quicker.
    if not re.search(rf'"(?![^{mark}\r\n ])(?<![^{mark}\r\n ]") *(?![^{mark}\r\n])', text):
        return text
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n|$)", text)
    widths = Counter(line.count(delimiter) for line in lines if '"' not in line and line.strip())
    usual = widths.most_common(1)[0][0] if widths else -1
    for index, line in enumerate(lines):
        count, whole = line.count('"'), line.count(delimiter) == usual
        if count and whole and len(lone.findall(line)) == count:
            lines[index] = lone.sub('""""', line)
        elif count % 2 and (opening.search(line) or not whole):
            return text
    return "".join(lines)


def refuse_swallowed_rows(grid: Grid, text: str, name: str, delimiter: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    if grid.seen == text.count("\n") + (not text.endswith("\n")):
        return  # a row for every line
    width = len(grid.columns)
    for position, column in enumerate(grid.columns):
        for index, cell in enumerate(column):
            if delimiter not in cell:
                continue
            lines = [line.split(delimiter) for line in cell.splitlines()[1:] if line.strip()]
            if cell.endswith(("\r", "\n")):
                lines.append([""])
            whole = [line for line in lines[:-1] if len(line) >= width - 1]
            fits = lines and len(lines[-1]) == position + 1 and len(whole) == len(lines) - 1
            numeric = any(numbers.is_number(part) for line in lines for part in line)
            if fits and numeric:
                raise DataError(
                    f"Row {grid.rows[index]} of {name} opens a quotation mark that closes only"
                    f" {len(lines):,} lines later, so those rows would be lost. Remove the stray"
                    " quotation marks."
                )
