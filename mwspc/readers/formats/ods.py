"""The sheets of an ods workbook, through calamine.

calamine reads an error such as #DIV/0! as an empty cell, and says nothing of hidden rows, merged
cells or percentages. So the XML is searched for those first, which also shows each sheet's size.
"""

import datetime
import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from mwspc.readers.cells import numbers
from mwspc.readers.cells.numbers import UNCALCULATED
from mwspc.readers.formats import workbook
from mwspc.readers.formats.grid import MOST_COLUMNS, SheetMetadata, refuse_too_large

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class _Survey:
    """What one sheet holds that calamine does not report."""

    metadata: SheetMetadata = field(default_factory=SheetMetadata)
    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column
    rows: int = 0
    columns: int = 0
    width: int = 0  # as far as the last column with a value

    def add_column(self, element: Element) -> None:
        end = self.columns + _repeats(element, "columns")
        if _is_hidden(element):
            self.metadata.hidden_columns.update(range(self.columns, min(end, MOST_COLUMNS)))
        self.columns = end

    def add_row(self, element: Element, name: str) -> None:
        rows = range(self.rows + 1, self.rows + 1 + _repeats(element, "rows"))
        self.rows, end, filled = rows[-1], 0, False
        for cell in element:
            start, end = end, end + _repeats(cell, "columns")
            if len(cell) or cell.get(f"{OFFICE}value-type") or cell.get(f"{TABLE}formula"):
                self.width, filled = max(self.width, end), True
                refuse_too_large(self.width, self.rows, name)
                for row, column in product(rows, range(start, end)):
                    self._add_cell(cell, row, column)
        if filled and _is_hidden(element):
            self.metadata.hidden_rows.update(rows)

    def _add_cell(self, cell: Element, row: int, column: int) -> None:
        kind, value = cell.get(f"{OFFICE}value-type"), cell.get(f"{OFFICE}value")
        if (height := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
            self.metadata.merges.append((column, row, row + height - 1))
        if cell.get(f"{CALC}value-type") == "error":
            self.texts[row, column] = cell.findtext("{*}p") or "#VALUE!"
        elif kind == "percentage" and value:
            self.texts[row, column] = workbook.as_share(float(value))
        elif kind == "time":
            seconds = numbers.seconds_in(cell.get(f"{OFFICE}time-value", ""))
            if seconds is not None:
                self.texts[row, column] = _AS_CLOCK(seconds / 86_400)
        if cell.get(f"{TABLE}formula"):
            if kind is None and not len(cell):
                self.texts[row, column] = UNCALCULATED
            elif value:
                self.metadata.formulas[column][row] = not float(value)


_AS_CLOCK = workbook.writer("h:mm:ss", from_1904=False)


class Ods:
    def __init__(self, data: bytes, archive: zipfile.ZipFile, name: str) -> None:
        self._surveys = _surveys(archive, name)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
        }

    def rows(self, title: str, metadata: SheetMetadata) -> Iterator[list[str]]:
        survey = self._surveys[title]
        vars(metadata).update(vars(survey.metadata))
        found = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = [list(map(_text, row)) for row in found]
        for (row, column), text in survey.texts.items():
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column + 1 - len(rows[row - 1]))
            rows[row - 1][column] = text
        return iter(rows)


def _surveys(archive: zipfile.ZipFile, name: str) -> dict[str, _Survey]:
    surveys, survey, epoch = {}, _Survey(), SheetMetadata().epoch
    with archive.open("content.xml") as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag == f"{TABLE}null-date":
                epoch = np.datetime64(element.get(f"{TABLE}date-value", str(epoch))[:10])
            elif element.tag == f"{TABLE}table-column":
                survey.add_column(element)
            elif element.tag == f"{TABLE}table-row":
                survey.add_row(element, name)
                element.clear()
            elif element.tag == f"{TABLE}table":
                survey.metadata.epoch = epoch
                surveys[element.attrib[f"{TABLE}name"]], survey = survey, _Survey()
    return surveys


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return workbook.as_number(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return workbook.as_time(value)
    return str(value)


def _repeats(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{TABLE}number-{what}-repeated", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{TABLE}visibility", "visible") != "visible"
