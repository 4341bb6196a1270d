"""From an xlsx workbook to cells."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import Any

from mwspc.arguments import shown
from mwspc.errors import DataError, MWSPCError
from mwspc.readers.cells import numbers
from mwspc.readers.cells.naming import folded
from mwspc.readers.formats.grid import Grid, Native, collect

LARGEST_UNPACKED = 1_000_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(data: bytes, name: str, sheet: str | None, most_unpacked: int = LARGEST_UNPACKED) -> Grid:
    if not data.startswith(b"PK"):
        raise DataError(f"{name} is an old or encrypted workbook. Save it as xlsx or CSV.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > most_unpacked:
                raise DataError(
                    f"{name} is too large: a workbook may unpack to {most_unpacked // 10**6:,} MB."
                    " Save the sheet as CSV."
                )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which we do not read
            return _read(data, name, sheet)
    except MWSPCError:
        raise
    except Exception as error:  # the zip and XML layers fail in many ways, none of them documented
        raise DataError(f"{name} is damaged, or is not an xlsx workbook: {error}") from None


def _open(data: bytes, values: bool) -> dict[str, Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for page in book.worksheets:
        page.reset_dimensions()  # some programs record a wrong size
    return {page.title: page for page in book.worksheets}


def _read(data: bytes, name: str, wanted: str | None) -> Grid:
    pages = _open(data, values=True)
    title = _choose(pages, name, wanted)
    grid = collect(_rows(pages[title], data), name)
    if len(pages) > 1:
        grid.notes.append(f"Read the sheet {shown(title)} of {name}.")
    return grid


def _choose(pages: dict[str, Any], name: str, wanted: str | None) -> str:
    listed = ", ".join(map(shown, pages))
    if wanted is not None:
        wanted = str(wanted)
        matches = [wanted] if wanted in pages else [t for t in pages if folded(t) == folded(wanted)]
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(pages):
            matches = [list(pages)[int(wanted) - 1]]
        if len(matches) != 1:
            raise DataError(
                f"{name} has no sheet {shown(wanted)}. Its sheets are {listed}.", "sheet"
            )
        return matches[0]

    def has_numbers(page: Any) -> bool:
        cells = chain.from_iterable(islice(page.values, 200))
        return sum(numbers.is_number(_text(cell)) for cell in cells) > 1

    filled = [t for t, page in pages.items() if page.sheet_state == "visible" and has_numbers(page)]
    if len(filled) > 1:
        raise DataError(
            f"{name} has numbers on several sheets. Choose one of {listed} with --sheet.",
            "sheet",
            {"sheet": filled[0]},
        )
    return next(iter(filled or pages))


def _rows(page: Any, data: bytes) -> Iterator[list[str]]:
    from openpyxl.cell.read_only import EMPTY_CELL

    formulas: Iterator[Any] | None = None
    for number, row in enumerate(page.iter_rows(), 1):
        cells = [_text(cell.value) for cell in row]
        # A formula that was never calculated reads as empty, and must not pass for a missing value.
        doubtful = [
            i
            for i, c in enumerate(row)
            if c.value is None and c is not EMPTY_CELL and c.data_type == "n"
        ]
        if doubtful and formulas is None:
            source = _open(data, values=False)[page.title]
            formulas = chain(source.iter_rows(min_row=number, values_only=True), repeat(()))
        if formulas is not None:
            written = next(formulas)
            for i in doubtful:
                cells[i] = "" if written[i] is None else "=uncalculated formula"
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Native(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
