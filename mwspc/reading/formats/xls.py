"""The sheets of an xls workbook, through xlrd.

xlrd gives each cell's value and format, and says which rows are hidden or merged. It does not say
which cells are formulas, so one that was never calculated cannot be noticed in this format.
"""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from mwspc.reading.cells import dates
from mwspc.reading.formats import workbook
from mwspc.reading.formats.grid import SheetMetadata


class Xls:
    def __init__(self, data: bytes) -> None:
        # xlrd writes its remarks to standard output, unless it is given a log.
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.sheets = {sheet.name: sheet.visibility == 0 for sheet in self._book.sheets()}
        own = {key: each.format_str for key, each in self._book.format_map.items()}
        codes = (
            own.get(x.format_key) or workbook.FORMATS.get(x.format_key) for x in self._book.xf_list
        )
        self._writers = [workbook.writer(code or "", self._book.datemode == 1) for code in codes]

    def rows(self, title: str, metadata: SheetMetadata) -> Iterator[list[str]]:
        sheet = self._book.sheet_by_name(title)
        metadata.epoch = dates.EPOCH_1904 if self._book.datemode == 1 else dates.EPOCH
        metadata.hidden_rows = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
        metadata.hidden_columns = {j for j, info in sheet.colinfo_map.items() if info.hidden}
        metadata.merges = [(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
        for row in sheet.get_rows():
            yield list(map(self._text, row))

    def _text(self, cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return self._writers[int(cell.xf_index)](cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return str(cell.value)
