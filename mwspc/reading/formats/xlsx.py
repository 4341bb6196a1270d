"""The sheets of an xlsx workbook, ordinary or strict.

openpyxl's streaming reader gives a formula or its result but never both, and leaves out hidden
rows and merged cells. A verdict depends on all of those, so the sheet's XML is read here.
"""

import posixpath
from collections.abc import Iterator
from itertools import repeat
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601, to_excel
from openpyxl.utils.escape import unescape

from mwspc.reading.cells import dates
from mwspc.reading.cells.numbers import UNCALCULATED
from mwspc.reading.formats import workbook
from mwspc.reading.formats.grid import MOST_COLUMNS, SheetMetadata


class Xlsx:
    def __init__(self, package: workbook.Package) -> None:
        self._package = package
        path = next(path for kind, path in self._links("").values() if kind == "officeDocument")
        book, links = package.whole(path), self._links(path)
        self._from_1904 = _is_set(book.find("{*}workbookPr"), "date1904")
        self._awaits_calculation = _is_set(book.find("{*}calcPr"), "fullCalcOnLoad")

        self.sheets: dict[str, bool] = {}
        self._paths: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            kind, target = links.get(link, ("", ""))
            if kind == "worksheet":
                title = unescape(sheet.attrib["name"])
                self.sheets[title] = sheet.get("state", "visible") == "visible"
                self._paths[title] = target

        parts = {kind: target for kind, target in links.values() if target in package}
        strings = parts.get("sharedStrings")
        self._strings = list(map(_string, package.elements(strings, ("}si",)))) if strings else []
        self._writers = dict(self._styles(parts.get("styles")))

    def rows(self, title: str, metadata: SheetMetadata) -> Iterator[list[str]]:
        metadata.awaits_calculation = self._awaits_calculation
        metadata.epoch = dates.EPOCH_1904 if self._from_1904 else dates.EPOCH
        last = 0
        for element in self._package.elements(self._paths[title], ("}row", "}col", "}mergeCell")):
            if element.tag.endswith("}row"):
                number = int(float(element.get("r", last + 1)))
                if number <= last:
                    raise ValueError(f"row {number} is out of order")
                if _is_set(element, "hidden") or not float(element.get("ht", 1)):
                    metadata.hidden_rows.add(number)
                yield from repeat([], number - last - 1)
                yield self._row(element, number, metadata)
                last = number
            elif element.tag.endswith("}mergeCell"):
                left, top, _, bottom = range_boundaries(element.attrib["ref"])
                if left and top and bottom > top:
                    metadata.merges.append((left - 1, top, bottom))
            elif _is_set(element, "hidden") or not float(element.get("width", 1)):
                first, end = int(element.attrib["min"]) - 1, int(element.attrib["max"])
                metadata.hidden_columns.update(range(max(first, 0), min(end, MOST_COLUMNS)))

    def _row(self, row: Element, number: int, metadata: SheetMetadata) -> list[str]:
        space = row.tag.removesuffix("row")
        texts: list[str] = []
        column = -1
        for cell in row.iterfind(f"{space}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) - 1 if letters else column + 1
            stored = cell.findtext(f"{space}v") or ""
            text = self._text(cell, stored)
            if cell.find(f"{space}f") is not None:
                # With no result it reads as empty, and must not pass for a missing value.
                text = text or ("" if cell.get("t") == "str" else UNCALCULATED)
                if stored:
                    is_number = cell.get("t", "n") == "n"
                    metadata.formulas[column][number] = is_number and not float(stored)
            if text:
                texts += [""] * (column + 1 - len(texts))
                texts[column] = text
        return texts

    def _text(self, cell: Element, stored: str) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_string, cell.iterfind("{*}is")))
        if not stored or kind in ("str", "e"):
            return str(unescape(stored))
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return "TRUE" if stored in ("1", "true") else "FALSE"
        write = self._writers.get(cell.get("s", "0"), workbook.as_number)
        if kind != "d":
            return write(int(stored) if stored.isdecimal() else float(stored))
        time = from_ISO8601(stored)
        if write is workbook.as_number:
            return workbook.as_time(time)
        return write(to_excel(time, MAC_EPOCH if self._from_1904 else WINDOWS_EPOCH))

    def _styles(self, path: str | None) -> Iterator[tuple[str, workbook.Writer]]:
        styles = self._package.whole(path) if path else Element("none")
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = workbook.FORMATS | {int(e.attrib["numFmtId"]): e.get("formatCode", "") for e in own}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            code = codes.get(int(style.get("numFmtId", 0)), "General")
            yield str(index), workbook.writer(code, self._from_1904)

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """By their ids, the kind and the path of the parts that this one refers to."""
        folder, file = posixpath.split(path)
        links = {}
        for link in self._package.whole(posixpath.join(folder, "_rels", f"{file}.rels")):
            written = unquote(link.attrib["Target"]).replace("\\", "/")
            target = posixpath.normpath(posixpath.join(folder, written))
            links[link.attrib["Id"]] = posixpath.basename(link.attrib["Type"]), target.lstrip("/")
        return links


def _string(element: Element) -> str:
    """Plain or rich text, without its phonetic guides. _x000D_ stands for a carriage return."""
    runs = element.findall("{*}t") + element.findall("{*}r/{*}t")
    return str(unescape("".join(run.text or "" for run in runs)))


def _is_set(element: Element | None, flag: str) -> bool:
    return element is not None and element.get(flag) in ("1", "true")
