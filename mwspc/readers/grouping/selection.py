"""Choose the rows to chart, and divide them among several charts.

`selected` keeps the rows that meet the user's conditions. It also deals with those that a workbook
hides, since a user may believe that a filter has removed them. What remains can be cut into a
`Part` for each chart: by the values of some columns, for series that run side by side, or into
stages, which follow one another in time.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Booleans, Integers
from mwspc.errors import DataError
from mwspc.readers.grouping import labelling
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.grouping.partition import Grouper
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import counted, shown

MOST_RETURNS = 3  # of one value of a stage column; more, and it marks series that run side by side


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


@dataclass(frozen=True)
class Part:
    marks: tuple[str, ...]  # its value in each of the columns
    rows: Integers


def by_values(table: Table, columns: Sequence[int], most: int, remarks: Remarks) -> list[Part]:
    """In order of first appearance. There may be `most` of them."""
    everything = np.arange(len(table))
    marks = [_marks(table, column, remarks) for column in columns]
    codes = np.zeros(len(table), np.int64)
    for each in marks:
        codes = np.unique(codes * len(each.names) + each.codes, return_inverse=True)[1]
    if (count := int(codes.max()) + 1) > most:
        raise too_many(table, columns, count, most)
    for column, each in zip(columns, marks, strict=True):
        _warn_of_spellings(table, column, each, remarks)
    groups = Labels(codes, [""] * count).take(everything).rows_of_each()
    return [Part(tuple(each[rows[0]] for each in marks), rows) for rows in groups]


def too_many(table: Table, columns: Sequence[int], count: int, most: int) -> DataError:
    names = " and ".join(shown(table.names[column]) for column in columns)
    return DataError(
        f"Dividing {table.name} by {names} gives {count:,} parts, but at most {most:,} can be"
        f" charted at once. Check the column, or choose some rows with {table.option('where')}.",
        "by",
    )


def stages(table: Table, column: int, roles: Roles, layout: Layout, remarks: Remarks) -> list[Part]:
    """A new one begins wherever the column's value changes, even to one that it had before."""
    marks, rows = _marks(table, column, remarks, any_case=True), np.arange(len(table))
    if (np.diff(marks.codes) < 0).any():
        order = Grouper(table, roles, layout, Remarks()).timeline.order(rows)
        rows = rows if order is None else order
    starts = np.flatnonzero(np.diff(marks.codes[rows], prepend=-1))
    runs = np.bincount(marks.codes[rows[starts]])
    if runs.max() > 1 + MOST_RETURNS:
        name = table.handle(column)
        raise DataError(
            f"Column {shown(name)} of {table.name} does not mark stages: it comes back to"
            f" {shown(marks.names[int(runs.argmax())])} {runs.max() - 1:,} times. Put the rows in"
            f" time order, or give {table.options(by=name)} for series that run side by side.",
            "stage",
        )
    return [Part((marks[run[0]],), np.sort(run)) for run in np.split(rows, starts[1:])]


def stage_names(marks: Sequence[str]) -> Iterator[str]:
    """A stage that comes back is numbered, as in "old die (2)"."""
    seen: Counter[str] = Counter()
    for mark in marks:
        seen[mark] += 1
        yield mark if seen[mark] == 1 else f"{mark} ({seen[mark]})"


def _marks(table: Table, column: int, remarks: Remarks, any_case: bool = False) -> Labels:
    return labelling.with_spellings_joined(labelling.column_marks(table, column, remarks), any_case)


def _warn_of_spellings(table: Table, column: int, marks: Labels, remarks: Remarks) -> None:
    first: dict[str, str] = {}
    for name in marks.names:
        if (other := first.setdefault(name.casefold(), name)) != name:
            remarks.warnings.append(
                f"Column {shown(table.names[column])} of {table.name} has both {shown(other)} and"
                f" {shown(name)}, which are charted apart. If they are one, spell them alike."
            )
            return
