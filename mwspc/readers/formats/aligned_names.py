"""Cut the heading of space-separated text into names, which may hold spaces themselves."""

import re

from mwspc.readers.formats.spans import Span, overlap, phrases, placed, words


def names(line: str, columns: list[Span], width: int, first_row: list[str]) -> list[str]:
    """By position if the rows line up in `columns`, or else by count.

    A heading that fits neither way gets too many or too few names, and is refused later.
    """
    if len(line.split()) > width:
        line = re.sub(r"^(\s*)#(?=\s)", r"\1 ", line)
    # With single spaces from the left margin, a word may stand above a column by luck.
    spaced = len(phrases(line)) > 1 or line.startswith(" ")
    positioned = bool(columns) and (spaced or max(_flush(words(line), columns)) == len(columns))
    if positioned and (found := _by_position(line, columns)):
        return found

    glued = _glued(line)
    ways = [phrases(line), glued]
    if not _has_ending_above_decimals(line, first_row):
        ways.append(words(line))
    for parts in ways:
        if len(parts) == width:
            return [line[slice(*part)] for part in parts]
    if positioned and len(glued) < width:
        return placed(line, glued, columns)
    return [line[slice(*part)] for part in glued]


def _by_position(line: str, columns: list[Span]) -> list[str]:
    """Empty if the places of the words do not settle it."""
    each_word = words(line)
    for parts in (phrases(line), _glued(line), each_word):
        homes = _homes(parts, columns)
        if all(len(home) == 1 for home in homes) and len(set(homes)) == len(parts):
            return placed(line, parts, columns)
    if len(phrases(line)) == len(columns):  # wide gaps mark the names, wherever they stand
        return []
    homes, (left, right) = _homes(each_word, columns), _flush(each_word, columns)
    each_named = {(column,) for column in columns} == set(homes) - {()}
    mostly_flush = 2 < len(columns) < min(len(each_word), 2 * max(left, right))
    if each_named or mostly_flush:
        return placed(line, _leaning(each_word, homes, right == len(columns)), columns)
    return []


def _homes(parts: list[Span], columns: list[Span]) -> list[tuple[Span, ...]]:
    """The columns that each part stands above."""
    return [tuple(column for column in columns if overlap(part, column) > 0) for part in parts]


def _flush(parts: list[Span], columns: list[Span]) -> tuple[int, int]:
    """How many columns start where a part starts, and how many end where one ends."""
    starts, ends = ({part[side] for part in parts} for side in (0, 1))
    return sum(start in starts for start, _ in columns), sum(end in ends for _, end in columns)


def _leaning(parts: list[Span], homes: list[tuple[Span, ...]], rightwards: bool) -> list[Span]:
    """A word above no column joins its neighbour, on the side that the names are set towards."""
    joined: list[Span] = []
    for index, part in enumerate(parts):
        loose = not (homes[index - 1] if rightwards else homes[index])
        if index and loose and part[0] - joined[-1][1] == 1:
            joined[-1] = joined[-1][0], part[1]
        else:
            joined.append(part)
    return joined


def _glued(line: str) -> list[Span]:
    """The words of a heading, with "Lot No" and "Mass (g)" kept whole."""
    parts: list[Span] = []
    for start, end in words(line):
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
