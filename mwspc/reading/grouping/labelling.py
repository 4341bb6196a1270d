"""What a row's cells say about where it belongs: its subgroup, its category and its phase.

People write a label once and leave the cells below it blank, or put dittos there, so each column is
first filled down. A subgroup's label must then be there in every row, while for choosing rows a
blank is a value like any other. A phase column tells the reference from the new data. Only its
usual words, such as TRUE and FALSE, are understood without being named.
"""

import re
from collections.abc import Sequence
from itertools import compress
from unicodedata import normalize

import numpy as np

from mwspc.core.errors import DataError, blaming
from mwspc.core.messages import Message, Setting, WithMessages, doubt, note, warning
from mwspc.core.types import Booleans, Floats
from mwspc.core.wording import shown
from mwspc.reading.cells import numbers
from mwspc.reading.cells.naming import folded
from mwspc.reading.grouping.layout import Roles
from mwspc.reading.labels import DITTOS, Labels
from mwspc.reading.table import Table

SPARSE = 0.6  # the most rows that may have a label, for blanks to mean "as above"
MOST_LISTED = 12  # values named in a message
_NOT_LABELS = frozenset(
    {"NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None"} | {"#N/A", "#REF!", "#VALUE!"}
)
GLANCE = 9  # labels that show whether they are numbered

REFERENCE = {
    *("true", "t", "yes", "y", "i", "1", "reference", "baseline", "trial"),
    *("wahr", "vrai", "verdadero"),
}
NEW = {"false", "f", "no", "n", "ii", "2", "0", "new", "monitoring", "falsch", "faux", "falso"}
# Words that are suggested for the reference wherever their rows stand, but are never assumed.
EARLY = {"training", "train", "before", "pre", "old", "ref", "base", "calibration", "historical"}
MOST_PHASES = 5  # in a column for which one of them is suggested


def column_labels(table: Table, column: int, roles: Roles) -> WithMessages[Labels]:
    """A label for every row."""
    labels, said = _as_above(table, column, fewest=1 if table.origin.is_file else 2, roles=roles)
    if not all(labels.names):
        rows = np.flatnonzero(labels.where([not name for name in labels.names])).tolist()
        unlabelled = f"{table.place(column, rows[0])} has no label, so that row has no subgroup."
        raise blaming(DataError(unlabelled, "subgroup"), rows, column)
    if lost := lost_labels(labels.names):
        code = min(map(labels.names.index, lost))
        said.append(
            doubt(
                "not-a-label",
                "{place} holds {label!r} in place of a label, and was charted under it.",
                "Correct it, or delete the row.",
                **table.first_cell(column, labels, code),
            )
        )
    if roles.joins_rows and not all(map(str.isascii, labels.names)):
        labels = with_spellings_joined(labels)
    return labels, said


def lost_labels(names: list[str]) -> frozenset[str]:
    """Among words "NA" is a label like any other, but not among numbers or dates."""
    lost = _NOT_LABELS.intersection(names)
    others = [name for name in names[:GLANCE] if name not in lost]
    return lost if any(map(str.isdigit, "".join(others))) else frozenset()


def with_spellings_joined(labels: Labels, any_case: bool = False) -> Labels:
    """A full-width digit, or an accent typed another way, makes no new label."""
    first: dict[str, str] = {}
    plain = (normalize("NFKC", name.casefold() if any_case else name) for name in labels.names)
    return labels.renamed(list(map(first.setdefault, plain, labels.names)))


def column_marks(table: Table, column: int) -> WithMessages[Labels]:
    """For choosing rows, where a blank may be a mark of its own."""
    return _as_above(table, column, fewest=2)


def rows_marked(
    table: Table, column: int, wanted: Sequence[str], option: str
) -> WithMessages[Booleans]:
    """The rows that hold any of these values, in any case. 1 matches 1.0, and "" a blank."""
    asks_for_blank = not all(map(str.strip, wanted))
    said: list[Message] = []
    if asks_for_blank:
        labels = table.columns[column].cells.labels()
    else:
        labels, said = column_marks(table, column)
    chosen = np.zeros(len(labels.names), bool)
    for value in map(str.strip, wanted):
        alike = [plain_mark(name) == plain_mark(value) for name in labels.names]
        if not any(alike):
            listed = ", ".join(map(shown, labels.names[:MOST_LISTED]))
            raise DataError(
                f"Column {shown(table.names[column])} of {table.name} never holds {shown(value)}."
                f" It holds {listed}{', ...' if len(labels.names) > MOST_LISTED else ''}.",
                option,
            )
        # A condition takes 1.1 or 1.10, where a column has both. A phase takes every spelling.
        if option == "where" and sum(alike) > 1 and value in labels.names:
            others = [name for name in compress(labels.names, alike) if name not in wanted]
            text = "Left out the rows with {label!r}, which is not {wanted!r}."
            said += [note("spelling-left-out", text, label=name, wanted=value) for name in others]
            alike = [name == value for name in labels.names]
        chosen |= alike
    return labels.where(chosen.tolist()), said


def plain_mark(text: str) -> str:
    """Without its case, or a number's last zeros."""
    if numbers.is_number(text) and ("." in text or "," in text):
        return text.replace(",", ".").rstrip("0").rstrip(".")
    return normalize("NFKC", text.casefold())


def _as_above(
    table: Table, column: int, fewest: int, roles: Roles | None = None
) -> WithMessages[Labels]:
    """Dittos repeat the label above. So do blanks, where each label is written only once."""
    cells = table.columns[column].cells
    joining = roles is None or roles.joins_rows
    labels = cells.labels() if joining else Labels.one_each(cells.texts())
    dittos = DITTOS.intersection(labels.names)
    if not dittos and all(labels.names):
        return labels, []
    if table.part_of is not None:  # the row that has the label may not be among those chosen
        whole, rows = table.part_of
        labels, said = _as_above(whole, column, fewest)
        return labels.take(rows), said

    labels = cells.labels()
    repeats = labels.where([name in dittos for name in labels.names])
    blanks = labels.where([not name for name in labels.names])
    if blanks.any() and _written_once(labels, blanks, fewest):
        repeats |= blanks
    if not repeats.any():
        return labels, []
    which = "with a ditto or without a label" if dittos else "without a label"
    filled = "In column {column!r}, rows " + which + " take the one above them."
    above = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(repeats))))
    return labels.take(above), [note("labels-filled-down", filled, column=table.names[column])]


def _written_once(labels: Labels, blanks: Booleans, fewest: int) -> bool:
    """As merged cells leave them: on the first row of each block, and nowhere else in it."""
    written = labels.codes[~blanks]
    sparse = fewest <= len(written) <= SPARSE * len(blanks)
    return sparse and not blanks[0] and not (np.diff(written) == 0).any()


def _phase_word(cell: str) -> str:
    return re.sub(r"^phase|[.,]0+$", "", folded(cell))


def looks_like_phase(cells: Sequence[str]) -> bool:
    words = set()
    for word in filter(None, map(_phase_word, set(cells))):
        if word not in REFERENCE | NEW:  # as the first cell of a column of measurements shows
            return False
        words.add(word)
    return 0 < len(words) <= 2


def splits_in_two(labels: Labels) -> bool:
    """Whether the rows are marked as reference up to some point, and as new from there on."""
    if len(labels.names) != 2 or (np.diff(labels.codes) < 0).any():
        return False
    return _phase_word(labels.names[0]) in REFERENCE and _phase_word(labels.names[1]) in NEW


def in_reference(
    table: Table, column: int, mark: str | None, instants: Floats | None
) -> WithMessages[Booleans]:
    """`mark` is that of the reference, if the user said. `instants` are the rows' times, if any."""
    if mark is not None:
        return rows_marked(table, column, [mark], "reference_phase")
    labels, said = column_marks(table, column)
    words = list(map(_phase_word, labels.names))
    unknown = [code for code, word in enumerate(words) if word not in REFERENCE | NEW]
    if not unknown and not {"0", "2"} <= set(words):
        return labels.where([word in REFERENCE for word in words]), said

    early = [name for name, word in zip(labels.names, words, strict=True) if word in EARLY]
    likely = early[0] if early else labels[0 if instants is None else int(instants.argmin())]
    remedy: dict[str, object] = {"reference_phase": likely}
    raise table.error(
        "phase",
        "{place} holds {label!r}."
        if unknown
        else "Column {column!r} of {source} has both 0 and 2.",
        "A phase is TRUE, I or 1 for the reference, and FALSE, II or 2 for new data.",
        "For other marks, say which is the reference, as in {remedy}.",
        suggestion=remedy if len(words) <= MOST_PHASES else None,
        remedy=remedy,
        **table.first_cell(column, labels, min(unknown, default=0)),
    )


def refuse_straddling(table: Table, column: int, labels: Labels, early: Booleans) -> None:
    straddles = np.diff(early) & (np.diff(labels.codes) == 0)
    if straddles.any():
        row = int(straddles.argmax())
        raise DataError(
            f"{table.place(column, row + 1)} changes the phase in the middle of subgroup"
            f" {shown(labels[row])}. A subgroup belongs to one phase.",
            "phase",
        )


def late_reference(column: str, phases: Labels, early: Booleans, chosen: bool) -> Message:
    """If the user has `chosen` the reference's mark, it was not misread, and so is no doubt."""
    own, other = phases[int(early.argmax())], phases[int(early.argmin())]
    gist = (
        "The reference, the rows where {column!r} is {label!r}, lies after the new data, so a rise"
        " would show as a fall."
    )
    if chosen:
        return warning("reference-phase-late", gist, column=column, label=own)
    return doubt(
        "reference-phase-late",
        gist,
        "If the earlier rows are the reference, use {remedy}.",
        "If not, use {keep}.",
        remedy={"reference_phase": other},
        column=column,
        label=own,
        keep=Setting(reference_phase=own),
    )
