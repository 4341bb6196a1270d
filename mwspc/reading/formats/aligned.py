"""Text whose columns are set apart by spaces, as instruments and terminals print it.

Cells may hold spaces too, and a missing value leaves only more spaces, so counting words is not
enough. A column is therefore a *span* of positions between two gaps that run down through every
row, and a word goes to the column that it stands in. The heading is cut into names in the same way.
Only where the rows do not line up are words given to columns by their count.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain
from operator import call, itemgetter

import numpy as np

from mwspc.core.messages import Message, doubt
from mwspc.reading.cells import dates, naming, numbers
from mwspc.reading.cells.naming import unit_of
from mwspc.reading.formats.grid import Grid, is_rule

SAMPLE = 400  # lines that show what a row looks like
BLOCK = 5000  # lines worked on at a time


def _in_a_layout(character: str) -> str:
    if character.isdecimal():
        return "9"
    if character in " \n":
        return character
    return "x"


_AS_LAYOUT = bytes(ord(_in_a_layout(chr(code))) for code in range(256))

Extent = tuple[int, int]


def split(text: str, name: str) -> Grid | None:
    """None if its cells are in quotation marks. Those in titles, and dittos, do not count."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").expandtabs().split("\n")
    start = _first_row_of_data(lines)
    headings, body = _headings(lines[:start]), lines[start:]
    if '"' in text and re.search(r'"(?<!\S")\S', "\n".join(lines[min([start, *headings]) :])):
        return None
    # One line of each layout stands for all the others.
    examples = list(dict(zip(_layouts(body), body, strict=True)).values())
    lengths = {len(line.split()) for line in examples} - {0}
    columns = _column_spans(body[:: 1 + len(body) // SAMPLE] + examples)
    if columns and headings:
        columns = _under_headings(columns, [lines[i] for i in headings], body[:SAMPLE])
    width = len(columns) or max(lengths, default=1)

    top = [[line.strip()] if line.strip() else [] for line in lines[:start]]
    for index in headings:
        top[index] = _column_names(lines[index], columns, width, "".join(body[:1]).split())
    grid = Grid(name, lined_up=bool(columns) and all(len(top[i]) <= width for i in headings))
    grid.add_rows(top)
    if columns and lengths != {width}:
        grid.add_rows(_cut(body, columns))
    else:
        _add_words(grid, body, len(lengths) == 1)
    if not columns and len(lengths) > 1 and headings:
        grid.messages += _short_rows(body, start, top[headings[0]], name)
    return grid


def _layouts(lines: list[str]) -> Iterator[bytes]:
    """Each line as only its digits, spaces and other marks."""
    blocks = ("\n".join(lines[start : start + BLOCK]) for start in range(0, len(lines), BLOCK))
    marked = (block.encode("ascii", "replace").translate(_AS_LAYOUT) for block in blocks)
    return chain.from_iterable(block.split(b"\n") for block in marked)


def _cut(lines: list[str], columns: list[Extent]) -> Iterator[Sequence[str]]:
    @cache
    def cutter(layout: bytes) -> Callable[[str], Sequence[str]]:
        cuts = _slices(_words(layout.decode()), columns)
        return itemgetter(*cuts) if len(cuts) > 1 else lambda line: [line[cut] for cut in cuts]

    return map(call, map(cutter, _layouts(lines)), lines)


def _add_words(grid: Grid, lines: list[str], even: bool) -> None:
    """`even` says that all the lines with words have equally many."""
    for start in range(0, len(lines), BLOCK):
        block, width = lines[start : start + BLOCK], len(grid.columns)
        cells = " ".join(block).split() if even and len(block[0].split()) == width else []
        if cells and len(cells) == width * len(block):
            grid.add_columns([cells[j::width] for j in range(width)], len(block))
        else:
            grid.add_rows(map(str.split, block))


def _is_data(word: str) -> bool:
    return numbers.is_value(word) or dates.looks_like_date(word)


def _first_row_of_data(lines: list[str]) -> int:
    """Titles may hold numbers too, but seldom where the rows do."""
    kinds = {i: tuple(map(_is_data, line.split())) for i, line in enumerate(lines[:SAMPLE])}
    with_data = [i for i, kind in kinds.items() if any(kind)]
    if not with_data:
        return 0
    usual = {kinds[i] for i in with_data[len(with_data) // 2 :]}
    start = next(i for i in with_data if kinds[i] in usual)
    if _numbers_the_columns(lines[start]) and not kinds[start][0]:
        return start + 1

    # The first rows may lack a cell, or have a remark that the others lack.
    top = start
    while top - 1 in with_data and not _numbers_the_columns(lines[top - 1]):
        top -= 1
    if top > 0 and (_is_in_parts(lines[top - 1]) or is_rule(lines[top - 1])):
        return top
    while start > top and kinds[start - 1][0] and any(kind[0] for kind in usual):
        start -= 1
    return start


def _numbers_the_columns(line: str) -> bool:
    counted = list(filter(numbers.is_number, line.split()))
    return len(counted) > 2 and counted == [str(j + 1) for j in range(len(counted))]


def _is_in_parts(line: str) -> bool:
    """With wide gaps, as a header has. So has "Part:  1234", which is a title."""
    return len(_phrases(line)) > 1 and ":" not in line


def _headings(above: list[str]) -> list[int]:
    """Of the lines above the data, those that name the columns. The others are titles."""
    written = [i for i, line in enumerate(above) if line.strip() and not is_rule(line)]
    if not written or above[written[-1]].rstrip().endswith(":"):
        return []
    found = written[-1:]
    for index in reversed(written[-3:-1]):
        units = all(unit_of(word) is not None or word == "-" for word in above[found[0]].split())
        if index + 1 != found[0] or not (units or _is_in_parts(above[index])):
            break
        found.insert(0, index)
    return found


def _column_spans(lines: list[str]) -> list[Extent]:
    """The stretches between gaps that run down through every row; none if they do not line up."""
    lines = [line for line in lines if any(map(str.isdigit, line)) and not _is_remark(line)]
    covered = np.zeros(max(map(len, lines), default=0), bool)
    for layout in {re.sub(r"\S", "x", line) for line in lines}:
        covered[: len(layout)] |= np.frombuffer(layout.encode("ascii", "replace"), "S1") == b"x"
    spans = [match.span() for match in re.finditer(b"\1+", covered.tobytes())]
    for line in lines[:: 1 + len(lines) // SAMPLE]:
        for start, end in spans:
            first, *rest = line[start:end].split() or [""]
            if rest and _is_data(first) and any(map(numbers.is_number, rest)):
                return []
    lengths = Counter(len(line.split()) for line in lines)
    if len(spans) == 1 and lengths.most_common(1)[0][0] > 1:
        return []
    # Single spaces from the left margin line up by luck, and say nothing of a missing cell.
    padded = any("  " in line.rstrip() or line.startswith(" ") for line in lines)
    return spans if padded or len(lengths) == 1 else []


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith("#") or naming.names_summary(line.split()[0])


def _under_headings(spans: list[Extent], headings: list[str], body: list[str]) -> list[Extent]:
    """Join the parts of cells such as "2026-03-04 08:30", and add the columns that are empty."""

    def numeric(span: Extent) -> bool:
        cells = [cell for line in body if (cell := line[slice(*span)].strip())]
        return bool(cells) and all(map(numbers.is_number, cells))

    in_parts = any(len(_phrases(line)) > 1 for line in headings)
    names_by_line = [(_phrases if in_parts else _words)(line) for line in headings]
    names = [name for line in names_by_line for name in line]
    all_words = [word for line in headings for word in _words(line)]
    joined = spans[:1]
    for span in spans[1:]:
        pair = joined[-1], span
        own = [{word for word in all_words if _overlap(word, each) > 0} for each in pair]
        named_apart = all(own) and not own[0] & own[1] and any(map(numeric, pair))
        one_name = len({name for name in names for each in pair if _overlap(name, each) > 0}) < 2
        spare = len(spans) > max(map(len, names_by_line)) and span[0] - joined[-1][1] == 1
        if spare and one_name and not named_apart and not all(map(numeric, pair)):
            joined[-1] = joined[-1][0], span[1]
        else:
            joined.append(span)
    # Only when every column has its name above it is a name above nothing an empty column.
    if in_parts and all(any(_overlap(name, span) > 0 for name in names) for span in joined):
        for name in names:
            if all(_overlap(name, span) <= 0 for span in joined):
                joined.append(name)
    return sorted(joined)


def _short_rows(body: list[str], start: int, names: list[str], name: str) -> Iterator[Message]:
    """In rows that do not line up, nothing shows which cell a short one lacks."""
    full = next((row for row in map(str.split, body) if len(row) == len(names)), [])
    numeric = [j for j, cell in enumerate(full) if numbers.is_value(cell)]
    family = naming.numbered_family(names)
    for number, row in enumerate(map(str.split, body), start + 1):
        if numeric and 0 < len(row) <= numeric[-1] and names[len(row) - 1] not in family:
            if is_rule("".join(row)) or not any(map(_is_data, row)):
                continue
            yield doubt(
                "short-row",
                "Row {row} of {source} has too few cells, and its columns do not line up, so its"
                " values may stand under the wrong names.",
                "Write NA for a missing value.",
                row=number,
                source=name,
            )
            return


def _column_names(line: str, columns: list[Extent], width: int, first_row: list[str]) -> list[str]:
    """By position if the rows line up in `columns`, or else by count.

    A heading that fits neither way gets too many or too few names, and is refused later.
    """
    if len(line.split()) > width:
        line = re.sub(r"^(\s*)#(?=\s)", r"\1 ", line)
    # With single spaces from the left margin, a word may stand above a column by luck.
    spaced = len(_phrases(line)) > 1 or line.startswith(" ")
    positioned = bool(columns) and (spaced or max(_flush(_words(line), columns)) == len(columns))
    if positioned and (found := _by_position(line, columns)):
        return found

    glued = _glued(line)
    ways = [_phrases(line), glued]
    if not _has_ending_above_decimals(line, first_row):
        ways.append(_words(line))
    for parts in ways:
        if len(parts) == width:
            return [line[slice(*part)] for part in parts]
    if positioned and len(glued) < width:
        return _placed(line, glued, columns)
    return [line[slice(*part)] for part in glued]


def _by_position(line: str, columns: list[Extent]) -> list[str]:
    """Empty if the places of the words do not settle it."""
    each_word = _words(line)
    for parts in (_phrases(line), _glued(line), each_word):
        homes = _homes(parts, columns)
        if all(len(home) == 1 for home in homes) and len(set(homes)) == len(parts):
            return _placed(line, parts, columns)
    if len(_phrases(line)) == len(columns):  # wide gaps mark the names, wherever they stand
        return []
    homes, (left, right) = _homes(each_word, columns), _flush(each_word, columns)
    each_named = {(column,) for column in columns} == set(homes) - {()}
    mostly_flush = 2 < len(columns) < min(len(each_word), 2 * max(left, right))
    if each_named or mostly_flush:
        return _placed(line, _leaning(each_word, homes, right == len(columns)), columns)
    return []


def _homes(parts: list[Extent], columns: list[Extent]) -> list[tuple[Extent, ...]]:
    """The columns that each part stands above."""
    return [tuple(column for column in columns if _overlap(part, column) > 0) for part in parts]


def _flush(parts: list[Extent], columns: list[Extent]) -> tuple[int, int]:
    """How many columns start where a part starts, and how many end where one ends."""
    starts, ends = ({part[side] for part in parts} for side in (0, 1))
    return sum(start in starts for start, _ in columns), sum(end in ends for _, end in columns)


def _leaning(
    parts: list[Extent], homes: list[tuple[Extent, ...]], rightwards: bool
) -> list[Extent]:
    """A word above no column joins its neighbour, on the side that the names are set towards."""
    joined: list[Extent] = []
    for index, part in enumerate(parts):
        loose = not (homes[index - 1] if rightwards else homes[index])
        if index and loose and part[0] - joined[-1][1] == 1:
            joined[-1] = joined[-1][0], part[1]
        else:
            joined.append(part)
    return joined


def _glued(line: str) -> list[Extent]:
    """The words of a heading, with "Lot No" and "Mass (g)" kept whole."""
    parts: list[Extent] = []
    for start, end in _words(line):
        after_name = bool(parts) and start - parts[-1][1] == 1 and line[parts[-1][0]] not in "(["
        if after_name and _is_ending(line[start:end]):
            parts[-1] = parts[-1][0], end
        else:
            parts.append((start, end))
    return parts


def _is_ending(word: str) -> bool:
    return word.casefold().rstrip(".") in {"no", "nr", "id", "number", "#"} or word[0] in "(["


def _has_ending_above_decimals(line: str, first_row: list[str]) -> bool:
    """Then it is no column of its own, unless it is ID, which is also a diameter."""
    pairs = zip(line.split(), first_row, strict=False)
    beneath = [cell for word, cell in pairs if _is_ending(word) and word != "ID"]
    return any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in beneath)


def _words(line: str) -> list[Extent]:
    return [match.span() for match in re.finditer(r"\S+", line)]


def _phrases(line: str) -> list[Extent]:
    """Words with single spaces between them."""
    return [match.span() for match in re.finditer(r"\S+(?: \S+)*", line)]


def _overlap(one: Extent, other: Extent) -> int:
    """Negative for the distance between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def _slices(parts: list[Extent], columns: list[Extent]) -> list[slice]:
    """A cell for each column. A part goes to the one that it overlaps most, or lies nearest to."""
    if not parts:
        return []
    cells: list[list[Extent]] = [[] for _ in columns]
    for part in parts:
        overlaps = [_overlap(part, column) for column in columns]
        cells[overlaps.index(max(overlaps))].append(part)
    return [slice(cell[0][0], cell[-1][1]) if cell else slice(0) for cell in cells]


def _placed(line: str, parts: list[Extent], columns: list[Extent]) -> list[str]:
    return [line[cut] for cut in _slices(parts, columns)]
