"""Measurements as people write them: plain numbers, percentages, durations, or with a unit.

One cell seldom shows what it means, since 1,234 is a thousand in one country and about one in
another. So `parse_column` lets a whole column decide its form and its decimal mark, and then holds
every cell to them. A cell that does not fit is an error, and never quietly a missing value. The
tests of a single cell, such as `is_number`, serve to find headers and to tell columns apart.
"""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import filterfalse, islice, pairwise

import numpy as np

from mwspc.core.errors import DataError, blaming
from mwspc.core.measure import Notation
from mwspc.core.messages import Setting, problem
from mwspc.core.types import Floats
from mwspc.core.wording import shown
from mwspc.reading.cells.naming import unit_of
from mwspc.reading.labels import Labels

UNCALCULATED = "=uncalculated formula"  # stands for a formula that has no result

LARGEST = 8e307  # half the largest float, so that no difference of two values can overflow
MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}
MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it, and save it."
_SPACERS = " '\u2019\u00a0\u202f\u2009"
LONGEST = 400  # characters: more than any float needs, and few enough to match quickly
REGULAR = 0.7  # of the steps, that must be equal where numbers count; the rest are gaps or restarts
FEWEST_IN_TWO_RUNS = 4  # cells, for a single step of 1 to look like counting

LOOKED_AT = 200  # cells that decide a column's form
_ONLY_DIGITS = re.compile(r"[-+0-9., ]*")
_WITH_SUFFIX = re.compile(r"(.{0,60}[0-9])\s*([^\d\s.,].{0,9})")

Place = Callable[[int], str]  # says where a cell is, for messages

_SECONDS_IN = {
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    "ms": 0.001,
}
# Days come first as "2 days, " from Python, as "2 days " from pandas, and as "2." from .NET.
_WITH_COLONS = re.compile(
    r"(?P<minus>[-\u2212])?(?:(?P<days>[0-9]{1,6})(?: ?d(?:ays?)?,? \+?|\.(?=.*:.*:)))?"
    r"(?P<first>[0-9]{1,9}):(?P<second>[0-5][0-9])(?::(?P<third>[0-5][0-9]))?"
    r"(?:[.,](?P<fraction>[0-9]{1,9}))?"
)
_PART = r"([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?([a-z]{1,7})[ ,]*"
_IN_WORDS = re.compile(rf"[-\u2212]?(?:{_PART}){{1,5}}")


class StoredNumber(str):
    """Stored as a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


class StoredShare(StoredNumber):
    """Stored as 0.537, and shown as 53.7%."""

    __slots__ = ()


@dataclass(frozen=True)
class ParsedColumn:
    values: Floats
    form: Notation = "number"
    unit: str = ""
    decimal_mark: str = "."


def parse_column(
    cells: Sequence[str], decimal: str | None, delimiter: str | None, unit: str, place: Place
) -> ParsedColumn:
    """`unit` is the one that the header gives. All the cells must have one form."""

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in start) > len(start)

    def plain(texts: Sequence[str], form: Notation, unit: str = "") -> ParsedColumn:
        mark = MARKS[decimal] if decimal else decimal_mark(texts, delimiter, place)
        try:
            return ParsedColumn(parse(texts, mark, place), form, unit, mark)
        except DataError as error:
            if error.option == "decimal" and not decimal:  # the rarer mark is the one to blame
                parse(texts, max(".,", key="".join(texts).count), place)
            raise

    start = list(cells[:LOOKED_AT])
    only_digits = all(map(str.strip, start)) and _ONLY_DIGITS.fullmatch("".join(start))
    if only_digits and StoredShare not in map(type, start):
        return plain(cells, "number", unit)  # which spares the slow tests below
    start = list(islice(filterfalse(is_missing, cells), LOOKED_AT))
    shares = any(isinstance(cell, StoredShare) for cell in start)
    if shares and mostly(lambda cell: isinstance(cell, StoredShare) or cell.endswith("%")):
        return plain(list(map(_as_share, cells)), "fraction")
    if mostly(is_duration):
        return _durations(cells, unit, place)
    if not mostly(lambda cell: split_suffix(cell)[1]):
        return plain(cells, "number", unit)

    distinct = Labels.of(cells)
    suffixes = Labels.of([split_suffix(cell)[1] for cell in distinct.names])
    written = [suffix for suffix in suffixes.names if suffix]
    if len(written) > 1 and all(seconds_in(f"1 {suffix}") for suffix in written):
        return _durations(cells, unit, place)
    suffix = max(written, key=[split_suffix(cell)[1] for cell in start].count)
    bare = _without_suffix(distinct, suffix, place)
    return plain(bare, "percent") if suffix == "%" else plain(bare, "number", suffix)


def is_value(cell: str) -> bool:
    return is_number(split_suffix(cell)[0]) or is_duration(cell)


def split_suffix(cell: str) -> tuple[str, str]:
    """From "53.7%" or "53.7 g", the number and the unit. Any other cell has no unit."""
    match = _WITH_SUFFIX.fullmatch(cell.strip().replace("\uff05", "%"))
    if match and unit_of(match[2]) == match[2] and is_number(match[1]):
        return match[1], match[2]
    return cell, ""


def _as_share(cell: str) -> str:
    """A percentage typed as text, among those that a workbook holds as numbers."""
    if not isinstance(cell, StoredNumber) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)? ?%", cell):
        return StoredNumber(f"{cell.rstrip(' %')}e-2")
    return cell


def _without_suffix(cells: Labels, suffix: str, place: Place) -> list[str]:
    bare, odd = [], []
    for cell in cells.names:
        number, own = split_suffix(cell)
        is_share = isinstance(cell, StoredShare) and suffix == "%"
        bare.append(StoredNumber(f"{100 * float(cell):.15g}") if is_share else number)
        odd.append(not is_share and own != suffix and is_number(number) and cell.strip() != "0")
    if rows := np.flatnonzero(cells.where(odd)).tolist():
        error = DataError(
            f"{place(rows[0])} holds {shown(cells[rows[0]])}, but the other values are in {suffix}."
            " Write them all in one unit."
        )
        raise blaming(error, rows)
    return list(map(bare.__getitem__, cells.codes.tolist()))


def _durations(cells: Sequence[str], unit: str, place: Place) -> ParsedColumn:
    distinct, hours_first = Labels.of(cells), unit.startswith("h")
    seconds, odd = [], []
    for cell in distinct.names:
        length = 0.0 if cell.strip() == "0" else seconds_in(cell, hours_first)
        seconds.append(math.nan if length is None else length)
        odd.append(length is None and not is_missing(cell))
    if rows := np.flatnonzero(distinct.where(odd)).tolist():
        error = DataError(
            f"{place(rows[0])} holds {shown(cells[rows[0]])}, which is not a duration such as"
            " 0:08:57, as the other values are. Correct it, or leave the cell empty if it is"
            " missing."
        )
        raise blaming(error, rows)
    short = [code for code, cell in enumerate(distinct.names) if cell.count(":") == 1]
    long = [cell for cell in distinct.names if cell.count(":") == 2]
    # A workbook's 9:37 is stored as 09:37:00, so one that is typed as text could be either.
    if short and not unit and len(long) > 1 and all(cell.endswith(":00") for cell in long):
        raise DataError(
            f"{place(int(distinct.first_rows[short[0]]))} holds {shown(distinct.names[short[0]])},"
            " which could be hours or minutes. Write it with its seconds, as the others are."
        )
    form: Notation
    if long or not short:
        form = "h:mm:ss"
    elif hours_first:
        form = "h:mm"
    else:
        form = "m:ss"
    return ParsedColumn(np.array(seconds)[distinct.codes], form)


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
    counts_down = steps == [-1] * len(steps)
    if counts_down:
        return True
    regular = max(map(rising.count, set(rising)), default=0)
    rises_evenly = regular > 1 and regular >= REGULAR * len(steps)
    falls_only_to_restart = all(b <= values[0] for a, b in pairwise(values) if b < a)
    return rises_evenly and falls_only_to_restart


def decimal_mark(cells: Sequence[str], delimiter: str | None, place: Place) -> str:
    """The mark that the cells themselves show, or that the kind of file leaves in no doubt."""
    text = "".join(cells)
    if "," not in text and ("." not in text or delimiter in (",", None)):
        return "."
    doubtful = []
    for index, cell in enumerate(cells):
        if ("," in cell or "." in cell) and not isinstance(cell, StoredNumber):
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(_tidy(cell))]
            if len(fits) == 1:
                return fits[0]
            if fits:
                doubtful.append(index)  # It is a number with either mark.
    if not doubtful:
        return "."
    example = cells[doubtful[0]].strip()
    mark = "," if "," in example else "."
    # If every value has the mark, the other reading is only a change of units.
    alike = all(mark in cell or not is_number(cell) for cell in cells)
    if alike and (mark == "." or delimiter == ";"):
        return mark
    unclear = problem(
        "{place} holds {cell!r}, and nothing shows whether that has a decimal mark or a thousands"
        " separator.",
        "Use {comma} or {point}.",
        place=place(doubtful[0]),
        cell=example,
        comma=Setting(decimal="comma"),
        point=Setting(decimal="point"),
    )
    are_few = 2 * len(doubtful) < len(cells)
    raise blaming(DataError(unclear, "decimal"), doubtful if are_few else [])


def parse(cells: Sequence[str], mark: str, place: Place) -> Floats:
    """Floats, with NaN for missing values."""
    values = _parse_quickly(cells, mark)
    if values is None:
        found = [_parse_one(cell, mark) for cell in cells]
        if rows := [row for row, value in enumerate(found) if value is None]:
            raise blaming(_not_a_number(cells[rows[0]], mark, rows[0], place), rows)
        values = np.array(found)
    if rows := np.flatnonzero(np.abs(values) > LARGEST).tolist():
        too_large = f"{place(rows[0])} holds {shown(cells[rows[0]])}, which is too large a number."
        raise blaming(DataError(too_large), rows)
    return values


def _parse_quickly(cells: Sequence[str], mark: str) -> Floats | None:
    text = "|".join(cells)
    others = text.encode("ascii", "replace").translate(None, f"-+0123456789eE NAan{mark}".encode())
    if others != b"|" * (len(cells) - 1):
        return None
    cells = text.replace(",", ".").split("|") if mark == "," else cells
    with suppress(ValueError):
        return np.fromiter(map(float, cells), float, len(cells))
    with suppress(ValueError):
        return np.array([float(cell) if cell and cell != "NA" else math.nan for cell in cells])
    return None


def _parse_one(cell: str, mark: str) -> float | None:
    if isinstance(cell, StoredNumber):
        return float(cell)
    cell = _tidy(cell)
    if len(cell) < LONGEST and _PATTERNS[mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[mark]))
    return math.nan if is_missing(cell) else None


def _not_a_number(cell: str, mark: str, index: int, place: Place) -> DataError:
    if cell == UNCALCULATED:
        return DataError(f"{place(index)} holds an uncalculated formula. {RECALCULATE}")
    cell = _tidy(cell)
    if is_number(cell):
        word = "point" if mark == "." else "comma"
        return DataError(
            f"{place(index)} holds {shown(cell)}, but the column is being read with a decimal"
            f" {word}. Write all its numbers one way.",
            "decimal",
        )
    unreadable = problem(
        "{place} holds {cell!r}, which is not a number.",
        "Correct it, or leave the cell empty if the value is missing.",
        "If that row is the header, use {option.header_row:=}." if index == 0 else "",
        place=place(index),
        cell=cell,
    )
    return DataError(unreadable)


def seconds_in(cell: str, hours_first: bool = False) -> float | None:
    """None if the cell is no duration. 8:57 is minutes and seconds, unless `hours_first`."""
    cell = cell.strip().lower()
    if match := _WITH_COLONS.fullmatch(cell):
        return _with_colons(match, hours_first)
    if re.fullmatch(r"-?p([0-9]+d)?(t[0-9.,hms]+)?", cell):  # ISO 8601, as in PT8M57S
        cell = cell.replace("p", "").replace("t", "")
    if not _IN_WORDS.fullmatch(cell):
        return None
    total = 0.0
    for number, word in re.findall(_PART, cell):
        if word not in _SECONDS_IN:
            return None
        total += float(number.replace(",", ".")) * _SECONDS_IN[word]
    return round(total if cell[0].isdigit() else -total, 9)


def _with_colons(match: re.Match[str], hours_first: bool) -> float:
    last_part = 60 * int(match["first"]) + int(match["second"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["third"]:
        clock = 60 * last_part + int(match["third"]) + fraction
    else:
        clock = (last_part + fraction) * (60 if hours_first or match["days"] else 1)
    days = 86_400 * int(match["days"] or 0)
    if not match["minus"]:
        return round(days + clock, 9)
    # In "-1 day, 23:59:00" the sign belongs to the days alone.
    return round(clock - days if "d" in match[0] else -days - clock, 9)


def is_duration(cell: str) -> bool:
    """Of a kind that could be nothing else. "5 m" may be a length, and "3d" a label."""
    lone_unit = re.fullmatch(_PART, cell.strip().lower())
    return not lone_unit and seconds_in(cell) is not None
