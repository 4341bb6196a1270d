"""From text to cells: find the delimiter, and split."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mwspc.arguments import shown
from mwspc.errors import ArgumentError, DataError
from mwspc.readers.cells import numbers
from mwspc.readers.formats.grid import Grid, collect

NAMED = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " ", "none": "\0"}
CANDIDATES = "\t;|,"  # a comma is last, since it may be a decimal mark
NONE = NAMED["none"]


def split(text: str, name: str, delimiter: str | None, decimal: str | None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is None:
        delimiter = _find_delimiter(text, name, decimal)
    delimiter = NAMED.get(delimiter, delimiter)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise ArgumentError(
            "delimiter must be one character, or tab, space, comma, semicolon or none, not"
            f" {shown(delimiter)}.",
            "delimiter",
        )
    grid = _split_at(delimiter, text, name)
    grid.delimiter = delimiter
    return grid


def _split_at(delimiter: str, text: str, name: str) -> Grid:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    elif text.startswith(" ") or "\n " in text or "\r " in text:
        lines = ("\n" if line.isspace() else line for line in lines)
    # Strict, because an unclosed quote would otherwise swallow the rest of the file.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return collect(reader, name)
    except csv.Error as error:
        raise DataError(
            f"{name} cannot be split into cells by line {reader.line_num}: {error}. Look for a"
            " stray quotation mark."
        ) from None


def _find_delimiter(text: str, name: str, decimal: str | None) -> str:
    every = (line.strip(" \r\n") for line in io.StringIO(text[:2_000_000], newline=""))
    lines = [re.sub(r'"[^"]*"', "_", line) for line in islice(filter(str.strip, every), 400)]
    filled = [line for line in lines if re.search(r"[^\s,;|]", line)]

    def score(counts: list[int]) -> float:
        """Most lines should split, and the more alike the better."""
        tally = Counter(count for count in counts if count)
        return (tally.total() + max(tally.values(), default=0) / 2) / max(len(counts), 1)

    scores = {mark: score([line.count(mark) for line in filled]) for mark in CANDIDATES}
    # A title may hold commas, so a rival that does nearly as well is the better guess.
    best = next(mark for mark in CANDIDATES if scores[mark] >= 0.8 * max(scores.values()))
    if scores[best] > 0.7 and best != ",":
        return best
    if _one_number_a_line(filled, name, decimal):
        return NONE
    spaced = score([len(line.split()) - 1 for line in filled])
    if scores[","] > 0.7 and not (spaced > 0.7 and _spaced_decimal_commas(filled)):
        return ","
    return " " if spaced > 1 else ","


def _spaced_decimal_commas(lines: list[str]) -> bool:
    last = lines[-1].split()
    return (
        sum("," in cell for cell in last) > 0
        and len(last) > 1
        and all(
            not cell.endswith(",") and (numbers.is_number(cell) or "," not in cell) for cell in last
        )
        and ("," not in lines[0] or lines[0][0].isdigit())
    )


def _one_number_a_line(lines: list[str], name: str, decimal: str | None) -> bool:
    """Whether commas and spaces are parts of numbers, as in 74,03 or 1 234."""
    first = next((i for i, line in enumerate(lines) if numbers.is_number(line)), len(lines))
    body, header = lines[first:], lines[first - 1] if first else ""
    if len(body) < len(lines) / 2 or sum(map(numbers.could_be_data, body)) < 0.8 * len(body):
        return False
    for mark in ", ":
        if not any(mark in line for line in body):
            continue
        if decimal == mark or (header and mark not in header):
            return True
        if not all(mark in line for line in body):
            return mark not in header or mark == " "
        if header and mark == ",":
            return False
        leading = [re.split("[, ]", line)[0] for line in body]
        if numbers.counts_up(leading) or numbers.counts_up([line.split(mark)[-1] for line in body]):
            return False
        raise DataError(
            f"In {name}, {shown(body[0])} could be one number or two columns. Give --delimiter none"
            f" for one, or --delimiter {'comma' if mark == ',' else 'space'} for two.",
            "delimiter",
        )
    return True
