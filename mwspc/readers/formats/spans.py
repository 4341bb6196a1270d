"""Stretches of a line of text, by where they start and end."""

import re

Span = tuple[int, int]


def words(line: str) -> list[Span]:
    return [match.span() for match in re.finditer(r"\S+", line)]


def phrases(line: str) -> list[Span]:
    """Words with single spaces between them."""
    return [match.span() for match in re.finditer(r"\S+(?: \S+)*", line)]


def overlap(one: Span, other: Span) -> int:
    """Negative for the distance between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def slices(parts: list[Span], columns: list[Span]) -> list[slice]:
    """A cell for each column. A part goes to the one that it overlaps most, or lies nearest to."""
    cells: list[list[Span]] = [[] for _ in columns]
    for part in parts:
        overlaps = [overlap(part, column) for column in columns]
        cells[overlaps.index(max(overlaps))].append(part)
    return [slice(cell[0][0], cell[-1][1]) if cell else slice(0) for cell in cells] if parts else []


def placed(line: str, parts: list[Span], columns: list[Span]) -> list[str]:
    return [line[cut] for cut in slices(parts, columns)]
