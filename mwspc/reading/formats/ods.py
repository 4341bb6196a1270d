"""The sheets of an ods workbook.

All its cells are in one XML part, each with its value and the text that it shows. The value is
read, since the text is rounded. The exception is an error such as #DIV/0!: the format has no type
for one, so programs store an empty text or a 0, and only what is shown gives it away.
"""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat
from xml.etree.ElementTree import Element

import numpy as np

from mwspc.reading.cells import dates, numbers
from mwspc.reading.formats import workbook
from mwspc.reading.formats.grid import MOST_COLUMNS, SheetMetadata, refuse_too_large

_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
TABLE, OFFICE, STYLE, TEXT = (_ODF % name for name in ("table", "office", "style", "text"))
_ERROR = re.compile(r"#.*[^\W\d].*|\w+: ?\d{3}")  # in any language, as #WERT! and Err:502 are
_AS_CLOCK = workbook.writer("h:mm:ss", from_1904=False)


@dataclass
class _Sheet:
    metadata: SheetMetadata
    rows: list[list[str]] = field(default_factory=list)  # as far as the last that has a value
    height: int = 0  # so far, the empty rows included
    width: int = 0

    def add_column(self, element: Element) -> None:
        end = self.width + _repeats(element, "columns")
        if element.get(f"{TABLE}visibility", "visible") != "visible":
            self.metadata.hidden_columns.update(range(self.width, min(end, MOST_COLUMNS)))
        self.width = end

    def add_row(self, element: Element, name: str) -> None:
        rows = range(self.height + 1, self.height + 1 + _repeats(element, "rows"))
        self.height, end, texts = rows[-1], 0, list[str]()
        for cell in element:
            start, end = end, end + _repeats(cell, "columns")
            if text := _text(cell, self.metadata.epoch):
                refuse_too_large(end, self.height, name)
                texts += [""] * (start - len(texts)) + [text] * (end - start)
                self._note_marks(cell, rows, range(start, end))
        if texts:
            self.rows += [*repeat([], rows[0] - 1 - len(self.rows)), *repeat(texts, len(rows))]
            if element.get(f"{TABLE}visibility", "visible") != "visible":
                self.metadata.hidden_rows.update(rows)

    def _note_marks(self, cell: Element, rows: range, columns: range) -> None:
        if (height := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
            self.metadata.merges.append((columns[0], rows[0], rows[0] + height - 1))
        if cell.get(f"{TABLE}formula") and (value := cell.get(f"{OFFICE}value")):
            is_zero = not float(value) and not _ERROR.fullmatch(_shown(cell))
            for column in columns:
                self.metadata.formulas[column] |= dict.fromkeys(rows, is_zero)


class Ods:
    def __init__(self, package: workbook.Package, name: str) -> None:
        self.sheets: dict[str, bool] = {}
        self._sheets: dict[str, _Sheet] = {}
        sheet, hiding = _Sheet(SheetMetadata()), set()
        wanted = ("}style", "}null-date", "}table-column", "}table-row", "}table")
        for element in package.elements("content.xml", wanted):
            if element.tag == f"{TABLE}table-row":
                sheet.add_row(element, name)
            elif element.tag == f"{TABLE}table-column":
                sheet.add_column(element)
            elif element.tag == f"{TABLE}table":
                title = element.get(f"{TABLE}name", "")
                self.sheets[title] = element.get(f"{TABLE}style-name") not in hiding
                self._sheets[title] = sheet
                sheet = _Sheet(SheetMetadata(epoch=sheet.metadata.epoch))
            elif start := element.get(f"{TABLE}date-value"):
                sheet.metadata.epoch = np.datetime64(start[:10])
            elif element.find(f"*[@{TABLE}display='false']") is not None:
                hiding.add(element.get(f"{STYLE}name"))

    def rows(self, title: str, metadata: SheetMetadata) -> Iterator[list[str]]:
        vars(metadata).update(vars(self._sheets[title].metadata))
        return iter(self._sheets[title].rows)


def _text(cell: Element, epoch: np.datetime64) -> str:
    kind = cell.get(f"{OFFICE}value-type")
    if kind is None and not len(cell):
        return numbers.UNCALCULATED if cell.get(f"{TABLE}formula") else ""
    if kind in ("float", "currency", "percentage") and (stored := cell.get(f"{OFFICE}value")):
        write = workbook.as_share if kind == "percentage" else workbook.as_number
        is_error = not float(stored) and _ERROR.fullmatch(_shown(cell))
        return _shown(cell) if is_error else write(float(stored))
    if kind in (None, "string") or _ERROR.fullmatch(_shown(cell)):
        return _shown(cell) or cell.get(f"{OFFICE}string-value", "")
    stored = cell.get(f"{OFFICE}{kind}-value", "")
    if kind == "time" and (seconds := numbers.seconds_in(stored)) is not None:
        return _AS_CLOCK(seconds / dates.DAY)
    if kind == "date" and stored:
        time = datetime.datetime.fromisoformat(stored).replace(tzinfo=None)
        days = float((np.datetime64(time) - epoch) / np.timedelta64(1, "D"))
        # A duration that is shown with its days is stored as a date just after the first.
        return _AS_CLOCK(days) if 0 <= days < workbook.LONGEST_DURATION else workbook.as_time(time)
    return stored.upper() or _shown(cell)


def _shown(cell: Element) -> str:
    """Its own paragraphs, and not those of a comment on it."""
    return "\n".join(map(_words, cell.iterfind(f"{TEXT}p")))


def _words(element: Element) -> str:
    if element.tag in (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_words(part) + (part.tail or "") for part in element)


def _repeats(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{TABLE}number-{what}-repeated", 1)))
