"""Text whose columns are set apart by spaces, as instruments and terminals print it.

Names and cells may hold spaces too, and a missing value leaves only more spaces. So where the
columns line up, a word goes to the column that it stands in.
"""

import re
from collections import Counter

import numpy as np

from mwspc.readers.cells import dates, naming, numbers, values
from mwspc.readers.cells.units import unit_of
from mwspc.readers.formats.grid import Grid, is_rule

Span = tuple[int, int]
SAMPLE = 400  # lines that show what a row looks like
_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")  # words with single spaces between them


def split(text: str, name: str) -> Grid:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").expandtabs().split("\n")
    start = _first_row_of_data(lines)
    body = lines[start:]
    counts = Counter(map(len, map(str.split, body)))
    counts.pop(0, None)
    regular = len(counts) == 1
    spans = _column_spans(body[:: 1 + len(body) // SAMPLE] if regular else body)
    if spans and regular and len(spans) > max(counts) and len(body) > SAMPLE:
        spans = _column_spans(body)

    above = [i for i in range(start) if lines[i].strip() and not is_rule(lines[i])]
    headings = _headings(lines, above, len(spans) if spans else max(counts, default=1))
    if spans and headings:
        spans = _under_headings(spans, [lines[i] for i in headings], body[:SAMPLE])
    width = len(spans) if spans else max(counts, default=1)

    top = [[line.strip()] if line.strip() else [] for line in lines[:start]]
    for index in headings:
        top[index] = _names(lines[index], spans, width, body[0].split() if body else [])
    grid = Grid(lined_up=bool(spans) and all(len(top[index]) <= width for index in headings))
    grid.add_rows(top, name)
    if spans and not (regular and width in counts):
        grid.add_rows((_cut(line, spans) for line in body), name)
    else:
        grid.add_rows(map(str.split, body), name)
    if not spans and not regular and headings:
        grid.doubts += _short_rows(body, start, top[headings[0]], name)
    return grid


def _is_data(word: str) -> bool:
    return values.is_value(word) or dates.looks_like_date(word)


def _first_row_of_data(lines: list[str]) -> int:
    """Titles may hold numbers too, but seldom where the rows do."""
    words = {i: line.split() for i, line in enumerate(lines[:SAMPLE])}
    kinds = {i: tuple(map(_is_data, each)) for i, each in words.items() if not is_rule(lines[i])}
    with_data = [i for i, kind in kinds.items() if any(kind)]
    if not with_data:
        return 0
    usual = Counter(kinds[i] for i in with_data[len(with_data) // 2 :])
    start = next(i for i in with_data if kinds[i] in usual)

    def numbers_the_columns(index: int) -> bool:
        counted = [word for word in words[index] if numbers.is_number(word)]
        return len(counted) > 2 and counted == [str(j + 1) for j in range(len(counted))]

    if numbers_the_columns(start) and not numbers.is_number(words[start][0]):
        return start + 1
    # The first rows may lack a cell, or have a remark that the others lack.
    begins = {kind[0] for kind in usual}
    while start - 1 in with_data and not numbers_the_columns(start - 1):
        kind = kinds[start - 1]
        if kind[0] not in begins or not (kind[0] or sum(kind) >= min(map(sum, usual))):
            break
        if not kind[0] and start - 1 == min(i for i in words if words[i]):
            break  # the top line, if it is unlike the rest, is their header
        start -= 1
    return start


def _column_spans(lines: list[str]) -> list[Span] | None:
    """The stretches between gaps that run down through every row; None if they do not line up."""
    lines = [line for line in lines if any(map(str.isdigit, line)) and not _is_remark(line)]
    covered = np.zeros(max(map(len, lines), default=0), bool)
    for layout in {re.sub(r"\S", "x", line) for line in lines}:
        covered[: len(layout)] |= np.frombuffer(layout.encode("ascii", "replace"), "S1") == b"x"
    spans = [match.span() for match in re.finditer(b"\1+", covered.tobytes())]
    for line in lines[:: 1 + len(lines) // SAMPLE]:
        for start, end in spans:
            words = line[start:end].split()
            if len(words) > 1 and _is_data(words[0]) and any(map(numbers.is_number, words[1:])):
                return None
    # Single spaces from the left margin line up by luck, and say nothing of a missing cell.
    padded = any("  " in line.rstrip() or line.startswith(" ") for line in lines)
    even = len({len(line.split()) for line in lines}) == 1
    most = Counter(len(line.split()) for line in lines).most_common(1)
    return spans if spans and (padded or even) and (len(spans) > 1 or most[0][0] == 1) else None


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith("#") or naming.names_summary(line.split()[0])


def _headings(lines: list[str], above: list[int], width: int) -> list[int]:
    """Of the lines above the data, those that name the columns. The others are titles."""

    def in_parts(line: str) -> bool:
        return len(_PHRASE.findall(line)) > 1 and ":" not in line

    def holds_units(line: str) -> bool:
        return all(unit_of(word) is not None or word == "-" for word in line.split())

    found = above[-1:]
    for index in reversed(above[-3:-1]):
        below = lines[found[0]]
        if index + 1 != found[0] or not (holds_units(below) or in_parts(lines[index])):
            break
        found.insert(0, index)
    last = lines[found[-1]].strip() if found else ""
    is_title = len(found) == 1 and last.endswith(":") and len(last.split()) != width
    return [] if is_title else found


def _under_headings(spans: list[Span], headings: list[str], body: list[str]) -> list[Span]:
    """Join the parts of cells such as "2026-03-04 08:30", and add the columns that are empty."""

    def numeric(span: Span) -> bool:
        cells = [cell for line in body if (cell := line[slice(*span)].strip())]
        return bool(cells) and all(map(numbers.is_number, cells))

    words = [match.span() for line in headings for match in _WORD.finditer(line)]
    phrases = [match.span() for line in headings for match in _PHRASE.finditer(line)]
    in_parts = any(len(_PHRASE.findall(line)) > 1 for line in headings)
    names = _PHRASE if in_parts else _WORD
    joined: list[Span] = []
    for span in spans:
        count = max(len(names.findall(line)) for line in headings)
        if joined and len(spans) > count and span[0] - joined[-1][1] == 1:
            pair = joined[-1], span
            own = [{word for word in words if _overlap(word, each) > 0} for each in pair]
            apart = all(own) and not own[0] & own[1]
            if not apart and not all(map(numeric, pair)):
                joined[-1] = joined[-1][0], span[1]
                continue
        joined.append(span)
    # Only when every column has its name above it is a name above nothing an empty column.
    if in_parts and all(any(_overlap(phrase, span) > 0 for phrase in phrases) for span in joined):
        for phrase in phrases:
            if all(_overlap(phrase, span) <= 0 for span in joined):
                joined.append(phrase)
    return sorted(joined)


def _names(line: str, spans: list[Span] | None, width: int, first_row: list[str]) -> list[str]:
    """A heading, cut into a name for each column."""
    line = re.sub(r"^(\s*)#(?=\s)", r"\1 ", line) if len(line.split()) > width else line
    phrases, glued = [match.span() for match in _PHRASE.finditer(line)], _glued(line)
    ways = [phrases, glued, [match.span() for match in _WORD.finditer(line)]]
    # With single spaces from the left margin, a word may stand above a column by luck.
    positioned = len(phrases) > 1 or line.startswith(" ") or _flush(glued, spans or [])
    for parts in ways:
        if spans and positioned and _each_above_its_own(parts, spans):
            return _placed(line, parts, spans)
    # "No" can be a column of its own only above whole numbers.
    beneath = zip(line.split(), first_row, strict=False)
    endings = [cell for word, cell in beneath if _is_ending(word) and word != "ID"]  # a diameter
    if any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in endings):
        ways.pop()
    for parts in ways:
        if len(parts) == width:
            return [line[slice(*part)] for part in parts]
    if spans and positioned:
        named = all(any(_overlap(part, span) > 0 for part in glued) for span in spans)
        if named or len(glued) < width:
            return _placed(line, glued, spans)
    return [line[slice(*part)] for part in glued]


def _flush(parts: list[Span], spans: list[Span]) -> bool:
    """Whether every column starts where a word starts, or every column ends where one ends."""
    return any({span[side] for span in spans} <= {part[side] for part in parts} for side in (0, 1))


def _each_above_its_own(parts: list[Span], spans: list[Span]) -> bool:
    homes = [tuple(span for span in spans if _overlap(part, span) > 0) for part in parts]
    return all(len(home) == 1 for home in homes) and len(set(homes)) == len(parts)


def _glued(line: str) -> list[Span]:
    """The words of a heading, with "Lot No" and "Mass (g)" kept whole."""
    parts: list[Span] = []
    for word in _WORD.finditer(line):
        after_name = bool(parts) and word.start() - parts[-1][1] == 1
        after_name = after_name and not line[parts[-1][0]].startswith(("(", "["))
        if after_name and _is_ending(word[0]):
            parts[-1] = parts[-1][0], word.end()
        else:
            parts.append(word.span())
    return parts


def _is_ending(word: str) -> bool:
    numbers_it = word.casefold().rstrip(".") in {"no", "nr", "id", "number", "#"}
    return numbers_it or word.startswith(("(", "["))


def _cut(line: str, spans: list[Span]) -> list[str]:
    return _placed(line, [word.span() for word in _WORD.finditer(line)], spans)


def _placed(line: str, parts: list[Span], spans: list[Span]) -> list[str]:
    """Each part goes to the column that it overlaps most, or else lies nearest to."""
    cells: list[list[str]] = [[] for _ in spans]
    for part in parts:
        overlaps = [_overlap(part, span) for span in spans]
        cells[overlaps.index(max(overlaps))].append(line[slice(*part)])
    return [" ".join(cell) for cell in cells] if parts else []


def _overlap(one: Span, other: Span) -> int:
    """Negative for the distance between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def _short_rows(body: list[str], start: int, names: list[str], name: str) -> list[str]:
    """In rows that do not line up, nothing shows which cell a short one lacks."""
    rows = {start + 1 + i: line.split() for i, line in enumerate(body) if not is_rule(line)}
    full = next((row for row in rows.values() if len(row) == len(names)), [])
    numeric = [j for j, cell in enumerate(full) if values.is_value(cell)]
    family = naming.numbered_family(names)
    for number, row in rows.items():
        if numeric and 0 < len(row) <= numeric[-1] and names[len(row) - 1] not in family:
            return [
                f"Row {number} of {name} has too few cells, and its columns do not line up, so"
                " its values may stand under the wrong names. Write NA for a missing value."
            ]
    return []
