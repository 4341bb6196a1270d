"""From text to cells: find the delimiter, and split at it.

The delimiter is the mark that splits the most lines, and splits them most alike. A comma is the
last choice, since it may be a decimal mark. Blocks of regular lines are split all at once, and only
the others go through the csv module. Quotation marks need care, because people also type them for
"as above" and for inches, and a stray one can swallow many rows.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.messages import Setting, problem
from mwspc.reading.cells import naming, numbers
from mwspc.reading.formats import aligned
from mwspc.reading.formats.grid import Grid, has_rule, is_rule

NAMED = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " ", "none": "\0"}
CANDIDATES = "\t;|\u2502,"  # a comma is last, since it may be a decimal mark
NONE = NAMED["none"]
BLOCK = 100_000  # characters split at a time
MOST_GROUPS = 3  # of digits in one number, as in 1 234 567; more are columns
SAMPLE_CHARACTERS, SAMPLE_LINES = 1_000_000, 400  # that show the delimiter, past any titles
# A mark scores 1.5 if it splits every line alike, and 1 if it splits them all unevenly.
LIKELY = 0.7  # a score, which leaves room for titles and footers
NEARLY_AS_WELL = 0.8  # of the best score
MOSTLY = 0.8  # of the lines, that must be numbers if the file is one column


def split(text: str, name: str, delimiter: str | None, decimal: str | None) -> Grid:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise DataError(
            f"{name} is a web page or XML, whatever its name ends with. Open it in a spreadsheet"
            " program, and save it as xlsx or CSV."
        )
    start = text[:SAMPLE_CHARACTERS]
    has_keys = start.lstrip().startswith("K0") and re.search(r"\nK200[12][ /]", start)
    if has_keys or ("\x14" in start and re.search(r"\d\x14\d", start)):
        raise DataError(
            f"{name} is a Q-DAS file (DFQ, DFD or DFX), which mwspc does not read. Export its"
            " values as CSV or xlsx, with a column for each characteristic."
        )
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is None:
        delimiter = _find_delimiter(text, name, decimal)
    delimiter = NAMED.get(delimiter, delimiter)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        unknown = problem(
            "{option.delimiter} must be one character, or tab, space, comma, semicolon or none, not"
            " {given!r}.",
            given=delimiter,
        )
        raise ArgumentError(unknown, "delimiter")
    grid = _split_at(delimiter, text, name)
    grid.delimiter = delimiter
    if has_rule(text):
        grid.drop_rules()
    return grid


def _split_at(delimiter: str, text: str, name: str) -> Grid:
    if delimiter == " " and (lined_up := aligned.split(text, name)):
        return lined_up
    grid = Grid(name)
    if '"' in text:
        text = _with_row_names_headed(text, delimiter)
        _add_lines(grid, _escape_dittos(text, delimiter), delimiter)
        _refuse_swallowed_rows(grid, text, delimiter)
        return grid
    text, start = text.replace("\r\n", "\n") if "\r" in text else text, 0
    while start < len(text):
        end = text.find("\n", start + BLOCK) + 1 or len(text)
        if not _add_plain_lines(grid, text[start:end], delimiter):
            _add_lines(grid, text[start:end], delimiter)
        start = end
    return grid


def _with_row_names_headed(text: str, delimiter: str) -> str:
    """R's write.table numbers the rows, in quotation marks, and leaves their heading out."""
    if not (start := re.match(r'("[^\n]*)\n("1"[^\n]*)\n"2"', text)):
        return text
    header, first = (re.sub('"[^"]*"', "", line).count(delimiter) for line in start.groups())
    return f'""{delimiter}{text}' if first == header + 1 else text


def _add_plain_lines(grid: Grid, text: str, delimiter: str) -> bool:
    """The quick way, for lines that all have the grid's width and a first cell."""
    width, count = len(grid.columns), text.count("\n")
    if not width or "\r" in text or not text.endswith("\n"):
        return False
    # Each line end becomes a cell of its own, which shows whether the lines are regular.
    cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    cells.pop()
    if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\n") != count:
        return False
    parts = [cells[j :: width + 1] for j in range(width)]
    if " " in text:
        parts = [list(map(str.strip, part)) for part in parts]
    if not all(parts[0]):
        return False
    grid.add_columns(parts, count)
    return True


def _add_lines(grid: Grid, text: str, delimiter: str) -> None:
    row = grid.seen + 1
    try:
        grid.add_rows(_records(text, delimiter))
    except csv.Error as error:
        with suppress(csv.Error):
            for _ in _records(text, delimiter):
                row += 1
        raise DataError(
            f"Row {row} of {grid.name} cannot be split into cells: {error}. Look for a stray"
            " quotation mark."
        ) from None


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    elif text.startswith(" ") or "\n " in text or "\r " in text:
        lines = ("\n" if line.isspace() else line for line in lines)
    # Strict, because an unclosed quote would otherwise swallow the rest of the file.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_delimiter(text: str, name: str, decimal: str | None) -> str:
    every = (line.strip(" \r\n") for line in io.StringIO(text[:SAMPLE_CHARACTERS], newline=""))
    # Quoted cells may hold any mark. What stands between two dittos is not quoted.
    quoted = re.compile(r'"(?![\s,;|]*")[^"]*"')
    lines = [quoted.sub("x", line) for line in islice(filter(str.strip, every), SAMPLE_LINES)]
    filled = [line for line in lines if re.search(r"[^\s,;|]", line) and not is_rule(line)]

    def score(counts: list[int]) -> float:
        """Most lines should split, and the more alike the better."""
        tally = Counter(count for count in counts if count)
        return (tally.total() + max(tally.values(), default=0) / 2) / max(len(counts), 1)

    scores = {mark: score([line.count(mark) for line in filled]) for mark in CANDIDATES}
    # A title may hold commas, so another mark that does nearly as well is the better guess.
    enough = NEARLY_AS_WELL * max(scores.values())
    best = next(mark for mark in CANDIDATES if scores[mark] >= enough)
    if scores[best] > LIKELY and best != ",":
        return best
    if _one_number_a_line(filled, name, decimal):
        return NONE
    spaced = score([len(line.split()) - 1 for line in filled])
    if scores[","] > LIKELY and not (spaced > LIKELY and _spaced_decimal_commas(filled)):
        return ","
    return " " if spaced > 1 else ","


def _spaced_decimal_commas(lines: list[str]) -> bool:
    last = lines[-1].split()
    with_commas = [cell for cell in last if "," in cell]
    decimals = all(numbers.is_number(cell) and not cell.endswith(",") for cell in with_commas)
    headed_by_commas = "," in lines[0] and not lines[0][0].isdigit()
    return bool(with_commas) and len(last) > 1 and decimals and not headed_by_commas


def _one_number_a_line(lines: list[str], name: str, decimal: str | None) -> bool:
    """Whether commas and spaces are parts of numbers, as in 74,03 or 1 234."""
    first = next((i for i, line in enumerate(lines) if numbers.is_number(line)), len(lines))
    body, header = lines[first:], lines[first - 1] if first else ""
    if len(body) < len(lines) / 2 or sum(map(numbers.could_be_data, body)) < MOSTLY * len(body):
        return False
    for mark in ", ":
        if not any(mark in line for line in body):
            continue
        if numbers.MARKS.get(decimal or "") == mark or (header and mark not in header):
            return True
        if not all(mark in line for line in body):
            return mark not in header or mark == " "
        if header and mark == ",":
            return False
        if mark == " ":
            groups, names = len(body[0].split(mark)), header.split()
            if groups > MOST_GROUPS:
                return False
            has_a_name_for_each = len(names) == groups and _apart(names)
            if has_a_name_for_each:
                return False
        leading = [re.split("[, ]", line)[0] for line in body]
        if numbers.counts_up(leading) or numbers.counts_up([line.split(mark)[-1] for line in body]):
            return False
        unclear = problem(
            "In {source}, {line!r} could be one number or two columns.",
            "Use {one} for one, or {two} for two.",
            source=name,
            line=body[0],
            one=Setting(delimiter="none"),
            two=Setting(delimiter="comma" if mark == "," else "space"),
        )
        raise DataError(unclear, "delimiter")
    return True


def _apart(words: list[str]) -> bool:
    """Whether the words of a heading name several columns, unlike "Net weight"."""
    return len(words) > 2 or naming.numbered_family(words) == words


def _escape_dittos(text: str, delimiter: str) -> str:
    """A quotation mark alone in its cell means "as above", and must not open a quoted cell.

    One that really opens or closes a quoted cell leaves its line with too few cells, or leaves
    another line with a quotation mark unpaired.
    """
    mark = re.escape(delimiter)
    opening = re.compile(rf'(?<![^{mark}\r\n]) *"')
    lone = re.compile(rf"{opening.pattern} *(?![^{mark}\r\n])")
    # The first search is only a short cut: it starts from the quotation mark, which is quicker.
    if not re.search(rf'"(?![^{mark}\r\n ])(?<![^{mark}\r\n ]") *(?![^{mark}\r\n])', text):
        return text
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n|$)", text)
    widths = Counter(line.count(delimiter) for line in lines if '"' not in line and line.strip())
    usual = widths.most_common(1)[0][0] if widths else -1
    for index, line in enumerate(lines):
        count, whole = line.count('"'), line.count(delimiter) == usual
        if count and whole and len(lone.findall(line)) == count:
            lines[index] = lone.sub('""""', line)
        elif count % 2 and (opening.search(line) or not whole):
            return text
    return "".join(lines)


def _refuse_swallowed_rows(grid: Grid, text: str, delimiter: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    line_count = text.count("\n")
    if not text.endswith("\n"):
        line_count += 1
    if grid.seen == line_count:
        return  # a row for every line
    width = len(grid.columns)
    for position, column in enumerate(grid.columns):
        for index, cell in enumerate(column):
            if delimiter not in cell:
                continue
            lines = [line.split(delimiter) for line in cell.splitlines()[1:] if line.strip()]
            if cell.endswith(("\r", "\n")):
                lines.append([""])
            whole = [line for line in lines[:-1] if len(line) >= width - 1]
            fits = lines and len(lines[-1]) == position + 1 and len(whole) == len(lines) - 1
            numeric = any(numbers.is_number(part) for line in lines for part in line)
            if fits and numeric:
                raise DataError(
                    f"Row {grid.rows[index]} of {grid.name} opens a quotation mark that closes only"
                    f" {len(lines):,} lines later, so those rows would be lost. Remove the stray"
                    " quotation marks."
                )
