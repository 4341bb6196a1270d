"""What a row's cells say about where it belongs: its subgroup, its category and its phase.

People write a label once and leave the cells below it blank, or put dittos there, so each column is
first filled down. A subgroup's label must then be there in every row, while for choosing rows a
blank is a value like any other. A phase column tells the reference from the new data. Only its
usual words, such as TRUE and FALSE, are understood without being named.
"""

import re
from collections.abc import Sequence
from functools import reduce
from itertools import compress
from unicodedata import normalize

import numpy as np

from mwspc.common.types import Booleans, Floats
from mwspc.errors import DataError
from mwspc.readers.cells import numbers
from mwspc.readers.cells.naming import folded
from mwspc.readers.grouping.layout import Roles
from mwspc.readers.labels import DITTOS, Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown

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


def column_labels(table: Table, column: int, roles: Roles, remarks: Remarks) -> Labels:
    """A label for every row."""
    labels = _as_above(table, column, remarks, fewest=1 if table.origin.is_file else 2, roles=roles)
    if not all(labels.names):
        row = int(labels.where([not name for name in labels.names]).argmax())
        raise DataError(
            f"{table.place(column, row)} has no label, so that row has no subgroup.", "subgroup"
        )
    # "NA" is a label like any other among words, but not among numbers or dates.
    lost = _NOT_LABELS.intersection(labels.names)
    others = [name for name in labels.names[:GLANCE] if name not in lost]
    if lost and any(map(str.isdigit, "".join(others))):
        code = min(map(labels.names.index, lost))
        remarks.doubt(
            f"{table.holds(column, labels, code)} in place of a label, and was charted under it."
            " Correct it, or delete the row."
        )
    if roles.joins_rows and not all(map(str.isascii, labels.names)):
        return with_spellings_joined(labels)
    return labels


def with_spellings_joined(labels: Labels, any_case: bool = False) -> Labels:
    """A full-width digit, or an accent typed another way, makes no new label."""
    first: dict[str, str] = {}
    plain = (normalize("NFKC", name.casefold() if any_case else name) for name in labels.names)
    return labels.renamed(list(map(first.setdefault, plain, labels.names)))


def together(columns: Sequence[Labels]) -> Labels:
    return reduce(Labels.paired, columns)


def column_marks(table: Table, column: int, remarks: Remarks) -> Labels:
    """For choosing rows, where a blank may be a mark of its own."""
    return _as_above(table, column, remarks, fewest=2)


def rows_marked(
    table: Table, column: int, wanted: Sequence[str], option: str, remarks: Remarks
) -> Booleans:
    """The rows that hold any of these values, in any case. 1 matches 1.0, and "" a blank."""
    asks_for_blank = not all(map(str.strip, wanted))
    cells = table.columns[column].cells
    labels = cells.labels() if asks_for_blank else column_marks(table, column, remarks)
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
            for name in others:
                remarks.note(f"Left out the rows with {shown(name)}, which is not {shown(value)}.")
            alike = [name == value for name in labels.names]
        chosen |= alike
    return labels.where(chosen.tolist())


def plain_mark(text: str) -> str:
    """Without its case, or a number's last zeros."""
    if numbers.is_number(text) and ("." in text or "," in text):
        return text.replace(",", ".").rstrip("0").rstrip(".")
    return normalize("NFKC", text.casefold())


def _as_above(
    table: Table, column: int, remarks: Remarks, fewest: int, roles: Roles | None = None
) -> Labels:
    """Dittos repeat the label above. So do blanks, where each label is written only once."""
    cells = table.columns[column].cells
    joining = roles is None or roles.joins_rows
    labels = cells.labels() if joining else Labels.one_each(cells.texts())
    dittos = DITTOS.intersection(labels.names)
    if not dittos and all(labels.names):
        return labels
    if table.part_of is not None:  # the row that has the label may not be among those chosen
        whole, rows = table.part_of
        return _as_above(whole, column, remarks, fewest).take(rows)

    labels = cells.labels()
    repeats = labels.where([name in dittos for name in labels.names])
    blanks = labels.where([not name for name in labels.names])
    if blanks.any() and _written_once(labels, blanks, fewest):
        repeats |= blanks
    if not repeats.any():
        return labels
    remarks.note(
        f"In column {shown(table.names[column])}, rows"
        f" {'with a ditto or ' if dittos else ''}without"
        " a label take the one above them."
    )
    above = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(repeats))))
    return labels.take(above)


def _written_once(labels: Labels, blanks: Booleans, fewest: int) -> bool:
    """As merged cells leave them: on the first row of each block, and nowhere else in it."""
    written = labels.codes[~blanks]
    again = np.diff(written) == 0
    sparse = fewest <= len(written) <= SPARSE * len(blanks)
    return sparse and not blanks[0] and not again.any()


def _phase_word(cell: str) -> str:
    return re.sub(r"^phase|[.,]0+$", "", folded(cell))


def looks_like_phase(cells: Sequence[str]) -> bool:
    words = {_phase_word(cell) for cell in set(cells)} - {""}
    return bool(words) and len(words) <= 2 and words <= REFERENCE | NEW


def splits_in_two(labels: Labels) -> bool:
    """Whether the rows are marked as reference up to some point, and as new from there on."""
    if len(labels.names) != 2 or (np.diff(labels.codes) < 0).any():
        return False
    return _phase_word(labels.names[0]) in REFERENCE and _phase_word(labels.names[1]) in NEW


def in_reference(
    table: Table, column: int, mark: str | None, instants: Floats | None, remarks: Remarks
) -> Booleans:
    """`mark` is that of the reference, if the user said. `instants` are the rows' times, if any."""
    if mark is not None:
        return rows_marked(table, column, [mark], "reference_phase", remarks)
    labels = column_marks(table, column, remarks)
    words = list(map(_phase_word, labels.names))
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
    marks = column_marks(table, column, remarks)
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
