"""What the formats of workbooks share: the choice of a sheet, and the meaning of a number.

Each format has a `Workbook`, which gives a sheet's rows as text. A workbook stores dates, durations
and percentages as plain numbers, and only the cell's number format tells which. `writer` turns such
a number into the text that a CSV file would hold, so that later steps treat all files alike.
"""

import datetime
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Protocol
from xml.etree import ElementTree

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from mwspc.core.errors import DataError
from mwspc.core.messages import Named, problem
from mwspc.core.wording import shown
from mwspc.reading.cells import numbers
from mwspc.reading.cells.naming import folded
from mwspc.reading.cells.numbers import StoredNumber, StoredShare
from mwspc.reading.formats.grid import SheetMetadata

LOOKED_AT = 200  # rows of each sheet, to see whether it has numbers
LONGEST_DURATION = 1000  # days; a later serial is a date, even if it shows no year

# By number. Files do not spell out those of the East Asian and Thai editions.
FORMATS = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "d h:mm")
FORMATS |= {67: "0%", 68: "0%", 79: "[h]:mm:ss"} | BUILTIN_FORMATS

Writer = Callable[[float], str]


class Workbook(Protocol):
    sheets: dict[str, bool]  # by title, whether each is visible

    def rows(self, title: str, metadata: SheetMetadata) -> Iterator[list[str]]:
        """Every row from the first, as text. `metadata` is complete after the last."""


class Package:
    """The parts of a zipped workbook, whose names may have any case and either kind of slash."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {
            name.replace("\\", "/").lstrip("/").lower(): name for name in archive.namelist()
        }

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._names

    def elements(self, path: str, endings: tuple[str, ...]) -> Iterator[ElementTree.Element]:
        """Those whose tags end so, one at a time, since a part may be large."""
        with self._archive.open(self._names[path.lower()]) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag.endswith(endings):
                    yield element
                    element.clear()

    def whole(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._names[path.lower()]))


def chosen_sheet(book: Workbook, name: str, wanted: str | None) -> str:
    """A number counts the tabs that the user sees. A hidden sheet goes by its name."""
    visible = [title for title, seen in book.sheets.items() if seen]
    listed = ", ".join(
        shown(title) + (" (hidden)" if not seen else "") for title, seen in book.sheets.items()
    )
    if wanted is not None:
        wanted = str(wanted)
        matches = [title for title in book.sheets if folded(title) == folded(wanted)]
        matches = [wanted] if wanted in book.sheets else matches
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(visible):
            matches = [visible[int(wanted) - 1]]
        if len(matches) != 1:
            missing = f"{name} has no sheet {shown(wanted)}. Its sheets are {listed}."
            raise DataError(missing, "sheet")
        return matches[0]

    def has_numbers(title: str) -> bool:
        cells = chain.from_iterable(islice(book.rows(title, SheetMetadata()), LOOKED_AT))
        return sum(map(numbers.is_value, cells)) > 1

    filled = list(filter(has_numbers, visible)) if len(book.sheets) > 1 else visible
    if len(filled) == 1:
        return filled[0]
    if (first := next(iter(filled or filter(has_numbers, book.sheets)), None)) is not None:
        unclear = problem(
            "{source} has numbers on several sheets."
            if filled
            else "{source} has numbers only on hidden sheets.",
            "Choose one of {sheets} with {choice:=}.",
            source=name,
            sheets=listed,
            choice=Named("sheet"),  # a fact, since a reference has an option of its own
        )
        raise DataError(unclear, "sheet", {"sheet": first})
    return (visible or list(book.sheets))[0]


def writer(code: str, from_1904: bool) -> Writer:
    """What turns a number of this format into a cell's text."""
    symbols = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code.split(";")[0]).lower()
    if not is_date_format(code):
        return as_share if "%" in symbols else as_number
    clock = not re.search("y|ddd|mmm", symbols)  # which may count days too, as "d h:mm" does
    epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
    return partial(_as_time, epoch=epoch, elapsed=is_timedelta_format(code), clock=clock)


def as_number(value: float) -> str:
    return StoredNumber(repr(value).removesuffix(".0"))


def as_share(value: float) -> str:
    return StoredShare(as_number(value))


def as_time(value: datetime.date | datetime.time | datetime.timedelta) -> str:
    return str(value).removesuffix(" 00:00:00")


def _as_time(value: float, epoch: datetime.datetime, elapsed: bool, clock: bool) -> str:
    if clock and not elapsed:
        # A time of day lies within one day, so what is negative or longer is a duration.
        elapsed = value < 0 or 1 <= round(value, 8) < LONGEST_DURATION
    try:
        return as_time(from_excel(value, epoch, timedelta=elapsed))
    except (OverflowError, ValueError):
        return "#VALUE!"
