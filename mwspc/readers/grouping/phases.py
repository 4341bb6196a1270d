"""Tell reference rows from new ones by a phase column."""

import re
from collections.abc import Sequence

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.errors import DataError
from mwspc.readers.cells.naming import folded
from mwspc.readers.grouping import labelling
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown

REFERENCE = {
    *("true", "t", "yes", "y", "i", "1", "reference", "baseline", "trial"),
    *("wahr", "vrai", "verdadero"),
}
NEW = {"false", "f", "no", "n", "ii", "2", "0", "new", "monitoring", "falsch", "faux", "falso"}
# Words that are suggested for the reference wherever their rows stand, but are never assumed.
EARLY = {"training", "train", "before", "pre", "old", "ref", "base", "calibration", "historical"}
MOST_PHASES = 5  # in a column for which one of them is suggested


def _word(cell: str) -> str:
    return re.sub(r"^phase|[.,]0+$", "", folded(cell))


def looks_like_phase(cells: Sequence[str]) -> bool:
    words = {_word(cell) for cell in set(cells)} - {""}
    return bool(words) and len(words) <= 2 and words <= REFERENCE | NEW


def splits_in_two(labels: Labels) -> bool:
    """Whether the rows are marked as reference up to some point, and as new from there on."""
    if len(labels.names) != 2 or (np.diff(labels.codes) < 0).any():
        return False
    return _word(labels.names[0]) in REFERENCE and _word(labels.names[1]) in NEW


def in_reference(
    table: Table, column: int, mark: str | None, instants: Floats | None, remarks: Remarks
) -> Booleans:
    """`mark` is that of the reference, if the user said. `instants` are the rows' times, if any."""
    if mark is not None:
        return labelling.rows_marked(table, column, [mark], "reference_phase", remarks)
    labels = labelling.column_marks(table, column, remarks)
    words = list(map(_word, labels.names))
    unknown = [code for code, word in enumerate(words) if word not in REFERENCE | NEW]
    if not unknown and not {"0", "2"} <= set(words):
        return labels.where([word in REFERENCE for word in words])

    early = [name for name, word in zip(labels.names, words, strict=True) if word in EARLY]
    likely = early[0] if early else labels[0 if instants is None else int(instants.argmin())]
    trouble = f"Column {shown(table.names[column])} of {table.name} has both 0 and 2."
    if unknown:
        trouble = f"{table.holds(column, labels, unknown[0])}."
    raise DataError(
        f"{trouble} A phase is TRUE, I or 1 for the reference, and FALSE, II or 2 for new data."
        f" For other marks, say which is the reference, as in"
        f" {table.options(reference_phase=likely)}.",
        "phase",
        {"reference_phase": likely} if len(words) <= MOST_PHASES else None,
    )


def refuse_straddling(table: Table, column: int, labels: Labels, early: Booleans) -> None:
    for row in np.flatnonzero(np.diff(early) & (np.diff(labels.codes) == 0))[:1].tolist():
        raise DataError(
            f"{table.place(column, row + 1)} changes the phase in the middle of subgroup"
            f" {shown(labels[row])}. A subgroup belongs to one phase.",
            "phase",
        )


def remark_on_late_reference(
    table: Table, column: int, early: Booleans, chosen: bool, remarks: Remarks
) -> None:
    """`chosen` says that the user named the reference's mark."""
    marks = labelling.column_marks(table, column, remarks)
    own, other = marks[int(early.argmax())], marks[int(early.argmin())]
    found = (
        f"The reference, the rows where {shown(table.names[column])} is {shown(own)}, lies after"
        " the new data, so a rise would show as a fall."
    )
    if chosen:
        remarks.warnings.append(found)
        return
    remarks.doubt(
        f"{found} If the earlier rows are the reference, give"
        f" {table.options(reference_phase=other)}. If not, give"
        f" {table.options(reference_phase=own)}.",
        reference_phase=other,
    )
