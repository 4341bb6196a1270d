"""A column of measurements in any of their forms: numbers, percentages or durations."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice

import numpy as np

from mwspc.common.types import Floats
from mwspc.data.measure import Form
from mwspc.errors import DataError
from mwspc.readers.cells import durations, numbers
from mwspc.readers.cells.marks import Native, Share
from mwspc.readers.cells.units import unit_of
from mwspc.readers.labels import Labels
from mwspc.wording import shown

LOOKED_AT = 200  # cells that decide a column's form
_ONLY_DIGITS = re.compile(r"[-+0-9., ]*")
_WITH_SUFFIX = re.compile(r"(.{0,60}[0-9])\s*([^\d\s.,].{0,9})")

Place = Callable[[int], str]  # says where a cell is, for messages


@dataclass(frozen=True)
class Parsed:
    values: Floats
    form: Form = "number"
    unit: str = ""
    decimal_mark: str = "."


def split_suffix(cell: str) -> tuple[str, str]:
    """From "53.7%" or "53.7 g", the number and the unit. Any other cell has no unit."""
    match = _WITH_SUFFIX.fullmatch(cell.strip().replace("\uff05", "%"))
    if match and unit_of(match[2]) == match[2] and numbers.is_number(match[1]):
        return match[1], match[2]
    return cell, ""


def is_value(cell: str) -> bool:
    return numbers.is_number(split_suffix(cell)[0]) or durations.is_duration(cell)


def parse(
    cells: Sequence[str], decimal: str | None, delimiter: str | None, unit: str, place: Place
) -> Parsed:
    """`unit` is the one that the header gives. All the cells must have one form."""

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in start) > len(start)

    def plain(texts: Sequence[str], form: Form, unit: str = "") -> Parsed:
        mark = numbers.MARKS[decimal] if decimal else numbers.decimal_mark(texts, delimiter, place)
        return Parsed(numbers.parse(texts, mark, place), form, unit, mark)

    start = list(cells[:LOOKED_AT])
    if (
        all(map(str.strip, start))
        and _ONLY_DIGITS.fullmatch("".join(start))
        and Share not in map(type, start)
    ):
        return plain(cells, "number", unit)  # which spares the slow tests below
    start = list(islice(filterfalse(numbers.is_missing, cells), LOOKED_AT))
    shares = any(isinstance(cell, Share) for cell in start)
    if shares and mostly(lambda cell: isinstance(cell, Share) or cell.endswith("%")):
        return plain(list(map(_as_share, cells)), "fraction")
    if mostly(durations.is_duration):
        return _durations(cells, unit, place)
    if not mostly(lambda cell: split_suffix(cell)[1]):
        return plain(cells, "number", unit)

    distinct = Labels.of(cells)
    suffixes = Labels.of([split_suffix(cell)[1] for cell in distinct.names])
    written = [suffix for suffix in suffixes.names if suffix]
    if len(written) > 1 and all(durations.seconds(f"1 {suffix}") for suffix in written):
        return _durations(cells, unit, place)
    suffix = max(written, key=[split_suffix(cell)[1] for cell in start].count)
    bare = _without_suffix(distinct, suffix, place)
    return plain(bare, "percent") if suffix == "%" else plain(bare, "number", suffix)


def _as_share(cell: str) -> str:
    """A percentage typed as text, among those that a workbook holds as numbers."""
    if not isinstance(cell, Native) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)? ?%", cell):
        return Native(f"{cell.rstrip(' %')}e-2")
    return cell


def _without_suffix(cells: Labels, suffix: str, place: Place) -> list[str]:
    bare = []
    for cell, row in zip(cells.names, cells.first_rows.tolist(), strict=True):
        number, own = split_suffix(cell)
        if isinstance(cell, Share) and suffix == "%":
            number = Native(f"{100 * float(cell):.15g}")
        elif own != suffix and numbers.is_number(number) and cell.strip() != "0":
            raise DataError(
                f"{place(row)} holds {shown(cell)}, but the other values are in {suffix}. Write"
                " them all in one unit."
            )
        bare.append(number)
    return list(map(bare.__getitem__, cells.codes.tolist()))


def _durations(cells: Sequence[str], unit: str, place: Place) -> Parsed:
    distinct, hours_first = Labels.of(cells), unit.startswith("h")
    seconds = []
    for cell, row in zip(distinct.names, distinct.first_rows.tolist(), strict=True):
        length = 0.0 if cell.strip() == "0" else durations.seconds(cell, hours_first)
        if length is None and not numbers.is_missing(cell):
            raise DataError(
                f"{place(row)} holds {shown(cell)}, which is not a duration such as 0:08:57, as"
                " the other values are. Correct it, or leave the cell empty if it is missing."
            )
        seconds.append(math.nan if length is None else length)
    short = [code for code, cell in enumerate(distinct.names) if cell.count(":") == 1]
    long = [cell for cell in distinct.names if cell.count(":") == 2]
    # A workbook's 9:37 is stored as 09:37:00, so one that is typed as text could be either.
    if short and not unit and len(long) > 1 and all(cell.endswith(":00") for cell in long):
        raise DataError(
            f"{place(int(distinct.first_rows[short[0]]))} holds {shown(distinct.names[short[0]])},"
            " which could be hours or minutes. Write it with its seconds, as the others are."
        )
    form: Form = "h:mm:ss" if long or not short else "h:mm" if hours_first else "m:ss"
    return Parsed(np.array(seconds)[distinct.codes], form)
