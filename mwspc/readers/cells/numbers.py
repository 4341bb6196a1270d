"""Numbers as people write them."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from mwspc.common.types import Floats
from mwspc.errors import DataError
from mwspc.readers.cells.marks import UNCALCULATED, Native
from mwspc.wording import shown

LARGEST = 8e307  # half the largest float, so that no difference of two values can overflow
MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}
MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it, and save it."
_SPACERS = " '\u2019\u00a0\u202f\u2009"
LONGEST = 400  # characters: more than any float needs, and few enough to match quickly
REGULAR = 0.7  # of the steps, that must be equal where numbers count; the rest are gaps or restarts
FEWEST_IN_TWO_RUNS = 4  # cells, for a single step of 1 to look like counting


def _pattern(mark: str, grouped: str) -> re.Pattern[str]:
    digits = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"[-+\u2212]?(?:{digits})(?:[eE][-+]?[0-9]+)?")


_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "+-.0123456789"}
_THOUSANDS = "[1-9][0-9]{0,2}(?:[%s][0-9]{3})+"
_LAKHS = "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
_PATTERNS = {
    ".": _pattern(".", f"{_THOUSANDS % (',' + _SPACERS)}|{_LAKHS}"),
    ",": _pattern(",", _THOUSANDS % ("." + _SPACERS)),
}
_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(other + _SPACERS), mark: ".", "\u2212": "-"})
    for mark, other in ((".", ","), (",", "."))
}


def _tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_FULL_WIDTH).strip()


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return len(cell) < LONGEST and any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def could_be_data(cell: str) -> bool:
    """A number, a missing value, or a failed attempt at a number such as <0.5 or #DIV/0!."""
    failed = re.fullmatch(r"[<>=~≤≥].*|#[A-Z/0]+[!?]|[-+]?(?i:inf|infinity)", cell.strip())
    return is_number(cell) or is_missing(cell) or bool(failed)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether cells number things: whole numbers that rise in equal steps, or stay, or restart."""
    if not all(re.fullmatch(r"[0-9]{1,18}([.,]0*)?", cell) for cell in cells):
        return False
    values = [int(re.split("[.,]", cell)[0]) for cell in cells]
    steps = [b - a for a, b in pairwise(values) if a != b]
    rising = [step for step in steps if step > 0]
    if len(steps) < 2:
        return steps == [1] and len(values) >= FEWEST_IN_TWO_RUNS
    regular = max(map(rising.count, set(rising)), default=0)
    restarts = all(b <= values[0] for a, b in pairwise(values) if b < a)
    counts_down = steps == [-1] * len(steps)
    return counts_down or (restarts and regular >= REGULAR * len(steps) and regular > 1)


def decimal_mark(cells: Sequence[str], delimiter: str | None, place: Callable[[int], str]) -> str:
    """The mark that the cells themselves show, or that the kind of file leaves in no doubt."""
    text = "".join(cells)
    if "," not in text and ("." not in text or delimiter in (",", None)):
        return "."
    doubtful = []
    for index, cell in enumerate(cells):
        if ("," in cell or "." in cell) and not isinstance(cell, Native):
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(_tidy(cell))]
            if len(fits) == 1:
                return fits[0]
            doubtful += [index] * len(fits[:1])
    if not doubtful:
        return "."
    example = cells[doubtful[0]].strip()
    mark = "," if "," in example else "."
    # If every value has the mark, the other reading is only a change of units.
    alike = all(mark in cell or not is_number(cell) for cell in cells)
    if alike and (mark == "." or delimiter == ";"):
        return mark
    raise DataError(
        f"{place(doubtful[0])} holds {shown(example)}, and nothing shows whether that has a decimal"
        f" mark or a thousands separator. Give --decimal comma or --decimal point.",
        "decimal",
    )


def parse(cells: Sequence[str], mark: str, place: Callable[[int], str]) -> Floats:
    """Floats, with NaN for missing values. `place` says where a cell is, for messages."""
    values = _parse_quickly(cells, mark)
    if values is None:
        values = np.array([_parse_one(cell, mark, i, place) for i, cell in enumerate(cells)])
    for index in np.flatnonzero(np.abs(values) > LARGEST)[:1].tolist():
        raise DataError(f"{place(index)} holds {shown(cells[index])}, which is too large a number.")
    return values


def _parse_quickly(cells: Sequence[str], mark: str) -> Floats | None:
    text = "|".join(cells)
    others = text.encode("ascii", "replace").translate(None, f"-+0123456789eE NAan{mark}".encode())
    if others != b"|" * (len(cells) - 1):
        return None
    cells = text.replace(",", ".").split("|") if mark == "," else cells
    with suppress(ValueError):
        return np.fromiter(map(float, cells), float, len(cells))
    try:
        return np.array([float(cell) if cell and cell != "NA" else math.nan for cell in cells])
    except ValueError:
        return None


def _parse_one(cell: str, mark: str, index: int, place: Callable[[int], str]) -> float:
    if isinstance(cell, Native):
        return float(cell)
    if cell == UNCALCULATED:
        raise DataError(f"{place(index)} holds an uncalculated formula. {RECALCULATE}")
    cell = _tidy(cell)
    if len(cell) < LONGEST and _PATTERNS[mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[mark]))
    if is_missing(cell):
        return math.nan
    if is_number(cell):
        word = "point" if mark == "." else "comma"
        raise DataError(
            f"{place(index)} holds {shown(cell)}, but the column is being read with a decimal"
            f" {word}. Write all its numbers one way.",
            "decimal",
        )
    raise DataError(
        f"{place(index)} holds {shown(cell)}, which is not a number. Correct it, or leave the cell"
        " empty if the value is missing."
        + (" If that row is the header, give --header-row." if index == 0 else "")
    )
