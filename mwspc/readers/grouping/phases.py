"""Tell reference rows from new ones by a phase column."""

import re
from collections.abc import Sequence
from itertools import groupby, islice

import numpy as np

from mwspc.arguments import shown
from mwspc.arrays import Booleans
from mwspc.errors import DataError
from mwspc.readers.cells.naming import folded
from mwspc.readers.formats.sheet import Cells

REFERENCE = {
    "true",
    "t",
    "yes",
    "y",
    "i",
    "1",
    "reference",
    "baseline",
    "trial",
    "wahr",
    "vrai",
    "verdadero",
}
NEW = {"false", "f", "no", "n", "ii", "2", "0", "new", "monitoring", "falsch", "faux", "falso"}


def _word(cell: str) -> str:
    return re.sub(r"^phase|[.,]0+$", "", folded(cell))


def looks_like_phase(cells: Sequence[str]) -> bool:
    words = {_word(cell) for cell in set(cells)} - {""}
    return bool(words) and len(words) <= 2 and words <= REFERENCE | NEW


def splits_in_two(cells: Sequence[str]) -> bool:
    """Whether the rows are marked as reference up to some point, and as new from there on."""
    runs = [_word(cell) for cell, _ in islice(groupby(cells), 3)]
    return len(runs) == 2 and runs[0] in REFERENCE and runs[1] in NEW


def in_reference(cells: Cells, column: int) -> Booleans:
    texts = cells.columns[column]
    words = {text: _word(text) for text in dict.fromkeys(texts)}
    for text, word in words.items():
        if word not in REFERENCE | NEW:
            raise DataError(
                f"{cells.place(column, texts.index(text))} holds {shown(text)}. A phase is TRUE, I"
                " or 1 for the reference, and FALSE, II or 2 for new data.",
                "phase",
            )
    if {"0", "2"} <= set(words.values()):
        raise DataError(
            f"Column {shown(cells.names[column])} has both 0 and 2. Use 1 and 2.", "phase"
        )
    meaning = {text: word in REFERENCE for text, word in words.items()}
    return np.fromiter(map(meaning.__getitem__, texts), bool, len(texts))
