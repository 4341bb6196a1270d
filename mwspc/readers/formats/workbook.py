"""From a workbook to a grid: tell its format, and choose a sheet."""

import io
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Protocol

from mwspc.errors import DataError, MWSPCError
from mwspc.readers.cells import numbers
from mwspc.readers.cells.naming import folded
from mwspc.readers.formats.grid import Grid, Marks
from mwspc.wording import shown

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LOOKED_AT = 200  # rows of each sheet, to see whether it has numbers


class Book(Protocol):
    sheets: dict[str, bool]  # by title, whether each is visible

    def rows(self, title: str, marks: Marks) -> Iterator[list[str]]:
        """Every row from the first, as text. `marks` is complete once they have all been read."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, COMPOUND))


def read(data: bytes, name: str, sheet: str | None, most_unpacked: int) -> Grid:
    try:
        book = _open(data, name, most_unpacked)
        title, grid = _choose(book, name, sheet), Grid()
        grid.add_rows(book.rows(title, grid.marks), name)
    except (MWSPCError, MemoryError):
        raise
    except Exception as error:  # the layers below fail in many ways, none of them documented
        raise DataError(
            f"{name} is damaged, is protected by a password, or is not an xlsx, xls or ods"
            f" workbook ({error}). Save it as xlsx or CSV."
        ) from None
    grid.drop_rules()
    if len(book.sheets) > 1:
        hidden = "" if book.sheets[title] else "hidden "
        grid.notes.append(f"Read the {hidden}sheet {shown(title)} of {name}.")
    return grid


def _open(data: bytes, name: str, most_unpacked: int) -> Book:
    # Each format's libraries are imported only for a file of that format.
    if data.startswith(COMPOUND):
        from mwspc.readers.formats.xls import Xls

        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > most_unpacked:
        raise DataError(
            f"{name} is too large: a workbook may unpack to {most_unpacked // 10**6:,} MB."
            " Save the sheet as CSV."
        )
    if "content.xml" in archive.namelist():
        from mwspc.readers.formats.ods import Ods

        return Ods(data, archive, name)
    from mwspc.readers.formats.xlsx import Xlsx

    return Xlsx(archive)


def _choose(book: Book, name: str, wanted: str | None) -> str:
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
            raise DataError(
                f"{name} has no sheet {shown(wanted)}. Its sheets are {listed}.", "sheet"
            )
        return matches[0]

    def has_numbers(title: str) -> bool:
        cells = chain.from_iterable(islice(book.rows(title, Marks()), LOOKED_AT))
        return sum(map(numbers.is_value, cells)) > 1

    filled = list(filter(has_numbers, visible)) if len(book.sheets) > 1 else visible
    if len(filled) > 1:
        raise DataError(
            f"{name} has numbers on several sheets. Choose one of {listed} with --sheet.",
            "sheet",
            {"sheet": filled[0]},
        )
    if not filled and any(map(has_numbers, book.sheets)):
        raise DataError(
            f"{name} has numbers only on hidden sheets. Choose one of {listed} with --sheet.",
            "sheet",
            {"sheet": next(filter(has_numbers, book.sheets))},
        )
    return (filled or visible or list(book.sheets))[0]
