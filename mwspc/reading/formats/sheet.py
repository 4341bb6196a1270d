"""A user's file as named columns of text.

A file's first bytes say what it is, since its name often does not. A workbook is opened by the
reader of its format, and text is decoded and split into cells. Either way the result is a grid,
which then becomes a table; a Parquet file is one already. The libraries for these formats are slow
to import, so each waits for a file that needs it.
"""

import codecs
import io
import os
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mwspc.core import arguments, files
from mwspc.core.errors import ArgumentError, DataError, MWSPCError
from mwspc.core.messages import Message, note, of_level, problem
from mwspc.core.types import DecimalMark
from mwspc.core.wording import shown
from mwspc.reading import frames
from mwspc.reading.cells import numbers
from mwspc.reading.formats import delimited, tabulation
from mwspc.reading.formats.grid import Grid, refuse_too_large
from mwspc.reading.table import Origin, Table

if TYPE_CHECKING:
    from mwspc.reading.formats.workbook import Workbook

LARGEST_FILE = 200_000_000
UNPACKED = 5  # times the largest file, to which a workbook may unpack

ZIP = b"PK\x03\x04"
# An xls file is a compound document, or a bare stream of records in one of its versions.
XLS = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")
PARQUET = re.compile(rb"PAR1[\x00-\x1f]")

# UTF-32's marks begin like UTF-16's, so they come first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The code pages that spreadsheets export in.
LEGACY = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932"]
LEGACY += ["gb18030", "cp949", "big5", "cp850", "mac_roman"]
GLANCE, SAMPLE = 2000, 50_000  # bytes that show UTF-16, and that show a code page


@dataclass(frozen=True)
class FileOptions:
    """What a file leaves open. Whatever is not said is worked out from its contents."""

    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Sheet:
    """A table of text, made by `read_sheet`.

    Attributes
    ----------
    name
        The file's name.
    names
        The columns' names; without a header, their numbers from 1.
    notes
        What was assumed in reading it.
    """

    name: str
    names: list[str]
    notes: list[str]
    table: Table = field(repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.table)

    def head(self, count: int = 5) -> list[list[str]]:
        """The first rows."""
        rows = np.arange(min(count, len(self)))
        columns = [column.cells.texts(rows) for column in self.table.columns]
        return list(map(list, zip(*columns, strict=True)))


def read_sheet(
    source: files.File,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    header_row: int | None = None,
    expect: Sequence[str] = (),
    max_bytes: int = LARGEST_FILE,
) -> Sheet:
    """Read a CSV, TSV or text file, a workbook or Parquet into columns, as `chart` does.

    `source` is a path or a binary file. `expect` names columns, which helps to find the header.
    A workbook may unpack to five times `max_bytes`. For the rest, see `chart`.

    Examples
    --------
    >>> import io, mwspc
    >>> sheet = mwspc.read_sheet(io.BytesIO(b"Gauge 7\\n\\nlot;width\\n1;7,5\\n1;7,25\\n"))
    >>> sheet.names, sheet.head()
    (['lot', 'width'], [['1', '7,5'], ['1', '7,25']])
    """
    most = arguments.whole("max_bytes", max_bytes, 1, LARGEST_FILE)
    options = FileOptions(sheet, header_row, encoding, delimiter, decimal)
    if decimal is not None:  # refused before the file is read
        arguments.choice("decimal", decimal, list(numbers.MARKS))
    table = read_table(*contents(source, most), options, expect, most=most)
    notes = [each.text for each in of_level(table.origin.messages, "note")]
    return Sheet(table.name, table.names, notes, table)


def read_table(
    data: bytes,
    name: str,
    options: FileOptions,
    expect: Sequence[str],
    most: int = LARGEST_FILE,
    keeps_long_rows: bool = False,
) -> Table:
    """`keeps_long_rows` is for a caller that sets those aside itself, if most rows are sound."""
    if data.startswith(ZIP) or XLS.match(data):
        grid = _read_workbook(data, name, options.sheet, UNPACKED * most)
    elif options.sheet is not None:
        raise ArgumentError(f"{name} is not a workbook, so it has no sheets.", "sheet")
    elif PARQUET.match(data) and (data.endswith(b"PAR1") or b"\0" in data):
        return _read_parquet(data, name, UNPACKED * most)
    else:
        text, notes = decode(data, name, options.encoding)
        grid = delimited.split(text, name, options.delimiter, options.decimal)
        grid.messages += notes
    if not any(any(map(str.strip, column)) for column in grid.columns):
        raise DataError(f"{name} is empty.")
    table = tabulation.as_table(grid, options.header_row, expect)
    long_rows = table.origin.long_rows
    if long_rows and not (keeps_long_rows and 2 * len(long_rows) < len(table)):
        raise tabulation.long_row(name, min(long_rows))
    return table


def contents(source: files.File, most: int = LARGEST_FILE) -> tuple[bytes, str]:
    """A file's bytes, and what to call it."""
    if isinstance(source, str | os.PathLike):
        return files.read_bytes(source, "file", most, DataError), Path(source).name
    if not (hasattr(source, "read") and isinstance(source.read(0), bytes)):
        raise ArgumentError(
            f"The data must be a path or a file opened as 'rb', not {shown(source)}."
        )
    data, name = files.read_at_most(source, most + 1), getattr(source, "name", None)
    name = Path(name).name if isinstance(name, str) else "the data"
    name = name.replace("<stdin>", "standard input")
    if len(data) > most:
        raise DataError(f"{name} is too large: the limit is {most / 10**6:,g} MB.")
    return data, name


def _read_workbook(data: bytes, name: str, sheet: str | None, most_unpacked: int) -> Grid:
    from mwspc.reading.formats.workbook import chosen_sheet

    try:
        book = _open_workbook(data, name, most_unpacked)
        title, grid = chosen_sheet(book, name, sheet), Grid(name)
        grid.add_rows(book.rows(title, grid.metadata))
    except (MWSPCError, MemoryError):
        raise
    except Exception as error:  # the layers below fail in many ways, none of them documented
        raise DataError(
            f"{name} is damaged, is protected by a password, or is not an xlsx, xls or ods"
            f" workbook ({error}). Save it as xlsx or CSV."
        ) from None
    grid.drop_rules()
    if len(book.sheets) > 1:
        kind = "sheet" if book.sheets[title] else "hidden sheet"
        grid.note("sheet-read", "Read the " + kind + " {sheet!r} of {source}.", sheet=title)
    return grid


def _open_workbook(data: bytes, name: str, most_unpacked: int) -> "Workbook":
    if XLS.match(data):
        from mwspc.reading.formats.xls import Xls

        return Xls(data)
    from mwspc.reading.formats import ods, workbook, xlsx

    archive = zipfile.ZipFile(io.BytesIO(data))
    _refuse_unpacking(sum(entry.file_size for entry in archive.infolist()), name, most_unpacked)
    package = workbook.Package(archive)
    return ods.Ods(package, name) if "content.xml" in package else xlsx.Xlsx(package)


def _read_parquet(data: bytes, name: str, most_unpacked: int) -> Table:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise DataError(
            f"{name} is a Parquet file, which needs the parquet extra. Run pip install pyarrow."
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        facts = file.metadata
        refuse_too_large(facts.num_columns, facts.num_rows, name)
        groups = map(facts.row_group, range(facts.num_row_groups))
        _refuse_unpacking(sum(group.total_byte_size for group in groups), name, most_unpacked)
        # pandas stores the numbers that it gave the rows, once those were sorted or chosen.
        kept = [
            f.name for f in file.schema_arrow if (f.name, f.type) != ("__index_level_0__", "int64")
        ]
        table = frames.of_frame(file.read(kept, use_threads=False), name)
    except (ArrowException, OSError) as error:
        raise DataError(f"{name} is a damaged Parquet file ({error}).") from None
    return replace(table, origin=Origin(name), rows=table.rows + 1)


def _refuse_unpacking(size: int, name: str, most: int) -> None:
    if size > most:
        raise DataError(
            f"{name} is too large: it may unpack to {most // 10**6:,} MB. Save it as CSV."
        )


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, list[Message]]:
    """The text, and a note if its encoding had to be guessed."""
    chosen, notes = encoding or _evident_encoding(data), []
    if chosen is None:
        chosen = _likeliest_encoding(data)
        guessed = "{source} is not UTF-8, and was read as {encoding}."
        advice = "If its words look wrong, use {option.encoding:=}."
        notes = [note("encoding-guessed", guessed, advice, source=name, encoding=chosen)]
    try:
        text = data.decode(chosen)
    except (LookupError, TypeError):
        unknown = problem(
            "{option.encoding} {given!r} is unknown.", "Try utf-8, utf-16 or cp1252.", given=chosen
        )
        raise ArgumentError(unknown, "encoding") from None
    except ValueError as error:
        invalid = problem(
            "{source} is not valid {encoding}: {reason}.",
            "Use {option.encoding:=}.",
            source=name,
            encoding=chosen,
            reason=str(error),
        )
        raise DataError(invalid, "encoding") from None
    if "\0" in text:
        raise DataError(f"{name} is not a text file. Save the data as CSV or xlsx.")
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:GLANCE]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likeliest_encoding(data: bytes) -> str:
    """Detectors do poorly on a few accents among digits, which are nearly always Western."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(
        dict.fromkeys(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", data[:SAMPLE]))
    )
    best = from_bytes(words, cp_isolation=LEGACY).best()
    return best.encoding if best else "latin-1"
