"""Choose a table's rows: by the values in its columns, and by whether a workbook shows them."""

import numpy as np

from mwspc.common.types import Booleans
from mwspc.errors import DataError
from mwspc.readers.grouping import labelling
from mwspc.readers.grouping.layout import Layout
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import counted, shown


def selected(table: Table, layout: Layout, remarks: Remarks) -> Table:
    """Values wanted in one column are alternatives. Those in different columns must all hold."""
    wanted: dict[int, list[str]] = {}
    for name, value in layout.where:
        wanted.setdefault(table.index(name, "where"), []).append(value)
    kept = np.ones(len(table), bool)
    for column, values in wanted.items():
        kept &= labelling.rows_marked(table, column, values, "where", remarks)
    if wanted:
        conditions = " and ".join(
            f"{shown(table.names[column])} is {' or '.join(map(shown, values))}"
            for column, values in wanted.items()
        )
        if not kept.any():
            raise DataError(f"{table.subject} has no row where {conditions}.", "where")
        remarks.note(
            f"Used the {kept.sum():,} of {counted(len(table), 'row')} of {table.name} where"
            f" {conditions}."
        )

    hidden = np.isin(table.rows, list(table.origin.hidden_rows)) & kept
    if hidden.any() and layout.hidden_rows == "skip":
        remarks.note(f"Skipped {counted(int(hidden.sum()), 'hidden row')} of {table.name}.")
        kept &= ~hidden
    # To ask by value for rows that are all hidden is to know of them.
    elif hidden.any() and layout.hidden_rows is None and not (wanted and hidden[kept].all()):
        _doubt_hidden(table, hidden, kept, remarks)
    return table if kept.all() else table.take(np.flatnonzero(kept))


def _doubt_hidden(table: Table, hidden: Booleans, kept: Booleans, remarks: Remarks) -> None:
    skip = table.options(hidden_rows="skip")
    if where := _filter_behind(table, hidden, kept & ~hidden):
        skip = f"{table.options(where=where)}, or {skip}"
    count = int(hidden.sum())
    hidden_what = "hidden or filtered row" if table.before_transposing is None else "hidden column"
    remarks.doubt(
        f"{table.subject} has {counted(count, hidden_what)}, from"
        f" {table.row(int(hidden.argmax()))}, and {'it is' if count == 1 else 'they are'} charted"
        f" too. To chart only what the sheet shows, give {skip}. To chart every row, give"
        f" {table.options(hidden_rows='use')}.",
        hidden_rows="skip",
    )


def _filter_behind(table: Table, hidden: Booleans, visible: Booleans) -> dict[str, str] | None:
    """The value that all the visible rows have in some column, and no hidden row has."""
    for j, column in enumerate(table.columns if visible.sum() > 1 else []):
        labels = column.cells.labels()
        code = labels.codes[visible.argmax()]
        if (labels.codes[visible] == code).all() and (labels.codes[hidden] != code).all():
            return {table.handle(j): labels.names[code]}
    return None
