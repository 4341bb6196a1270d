"""Choose the rows to chart, and divide them among several charts.

`selected` keeps the rows that meet the user's conditions. It also deals with those that a workbook
hides, since a user may believe that a filter has removed them. What remains can be cut into a
`Portion` for each chart: by the values of some columns, for series that run side by side, or into
stages, which follow one another in time.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mwspc.core.errors import DataError
from mwspc.core.keys import Key
from mwspc.core.messages import Message, Setting, WithMessages, warning
from mwspc.core.types import Booleans, Integers
from mwspc.core.wording import shown
from mwspc.reading.grouping import labelling
from mwspc.reading.grouping.layout import Layout, Roles
from mwspc.reading.grouping.partition import Grouper
from mwspc.reading.labels import Labels
from mwspc.reading.table import Table

MOST_RETURNS = 3  # of one value of a stage column; more, and it marks series that run side by side

Portion = tuple[Key, Integers]  # its value in each of the dividing columns, and its rows


def selected(table: Table, layout: Layout) -> WithMessages[Table]:
    """Values wanted in one column are alternatives. Those in different columns must all hold."""
    wanted: dict[int, list[str]] = {}
    for name, value in layout.where:
        wanted.setdefault(table.index(name, "where"), []).append(value)
    kept = np.ones(len(table), bool)
    said: list[Message] = []
    for column, values in wanted.items():
        marked, notes = labelling.rows_marked(table, column, values, "where")
        kept &= marked
        said += notes
    if wanted:
        conditions = " and ".join(
            f"{shown(table.names[column])} is {' or '.join(map(shown, values))}"
            for column, values in wanted.items()
        )
        if not kept.any():
            raise DataError(f"{table.subject} has no row where {conditions}.", "where")
        used = "Used the {count:,} of {total:#row} of {source} where {conditions}."
        counts = {"count": int(kept.sum()), "total": len(table)}
        said.append(table.note("rows-chosen", used, conditions=conditions, **counts))

    hidden = np.isin(table.rows, list(table.origin.hidden_rows)) & kept
    if hidden.any() and layout.hidden_rows == "skip":
        skipped = "Skipped {count:#hidden row} of {source}."
        said.append(table.note("hidden-rows-skipped", skipped, count=int(hidden.sum())))
        kept &= ~hidden
    elif hidden.any() and layout.hidden_rows is None:
        # To ask by value for rows that are all hidden is to know of them.
        knows_of_them = bool(wanted) and hidden[kept].all()
        if not knows_of_them:
            said.append(_doubt_hidden(table, hidden, kept))
    if not kept.all():
        table = table.take(np.flatnonzero(kept))
    return table, said


def _doubt_hidden(table: Table, hidden: Booleans, kept: Booleans) -> Message:
    where, count = _filter_behind(table, hidden, kept & ~hidden), int(hidden.sum())
    what = "hidden or filtered row" if table.before_transposing is None else "hidden column"
    verb = "it is" if count == 1 else "they are"
    return table.doubt(
        "hidden-rows",
        "{source} has {count:#" + what + "}, from {first}, and " + verb + " charted too.",
        "To chart only what the sheet shows, use "
        + ("{by_value}, or {remedy}." if where else "{remedy}."),
        "To chart every row, use {every_row}.",
        remedy={"hidden_rows": "skip"},
        count=count,
        first=table.row(int(hidden.argmax())),
        by_value=Setting(where=where) if where else None,
        every_row=Setting(hidden_rows="use"),
    )


def _filter_behind(table: Table, hidden: Booleans, visible: Booleans) -> dict[str, str] | None:
    """The value that all the visible rows have in some column, and no hidden row has."""
    if visible.sum() < 2:
        return None
    for j, column in enumerate(table.columns):
        labels = column.cells.labels()
        code = labels.codes[visible.argmax()]
        if (labels.codes[visible] == code).all() and (labels.codes[hidden] != code).all():
            return {table.handle(j): labels.names[code]}
    return None


def by_values(table: Table, columns: Sequence[int], most: int) -> WithMessages[list[Portion]]:
    """In order of first appearance. There may be `most` of them."""
    marks, said = [], []
    for column in columns:
        own, notes = _marks(table, column)
        marks.append(own)
        said += notes
    codes = np.zeros(len(table), np.int64)
    for each in marks:
        codes = np.unique(codes * len(each.names) + each.codes, return_inverse=True)[1]
    if (count := int(codes.max()) + 1) > most:
        raise table.error(
            "by",
            "Dividing {source} by {columns} gives {count:,} parts, but at most {most:,} can be"
            " charted at once.",
            "Check the column, or choose some rows with {option.where:=}.",
            columns=table.quoted(columns),
            count=count,
            most=most,
        )
    for column, each in zip(columns, marks, strict=True):
        said += _warn_of_spellings(table, column, each)
    groups = Labels(codes, [""] * count).take(np.arange(len(table))).rows_of_each()
    return [(tuple(each[rows[0]] for each in marks), rows) for rows in groups], said


def stages(table: Table, column: int, roles: Roles, layout: Layout) -> WithMessages[list[Portion]]:
    """A new one begins wherever the column's value changes, even to one that it had before."""
    marks, said = _marks(table, column, any_case=True)
    rows = np.arange(len(table))
    if (np.diff(marks.codes) < 0).any():
        order = Grouper(table, roles, layout).timeline.order(rows)
        rows = rows if order is None else order
    starts = np.flatnonzero(np.diff(marks.codes[rows], prepend=-1))
    runs = np.bincount(marks.codes[rows[starts]])
    if runs.max() > 1 + MOST_RETURNS:
        name = table.handle(column)
        raise table.error(
            "stage",
            "Column {column!r} of {source} does not mark stages: it comes back to {label!r}"
            " {count:,} times.",
            "Put the rows in time order, or use {remedy} for series that run side by side.",
            remedy={"by": name},
            column=name,
            label=marks.names[int(runs.argmax())],
            count=int(runs.max()) - 1,
        )
    return [((marks[run[0]],), np.sort(run)) for run in np.split(rows, starts[1:])], said


def _marks(table: Table, column: int, any_case: bool = False) -> WithMessages[Labels]:
    marks, said = labelling.column_marks(table, column)
    return labelling.with_spellings_joined(marks, any_case), said


def _warn_of_spellings(table: Table, column: int, marks: Labels) -> Iterator[Message]:
    first: dict[str, str] = {}
    for name in marks.names:
        if (other := first.setdefault(name.casefold(), name)) != name:
            yield warning(
                "two-spellings",
                "Column {column!r} of {source} has both {one!r} and {other!r}, which are charted"
                " apart.",
                "If they are one, spell them alike.",
                column=table.names[column],
                source=table.name,
                one=other,
                other=name,
            )
            return
