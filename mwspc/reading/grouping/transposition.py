"""Tables that hold a subgroup in each column.

Forms that are filled in by hand often have a column for each day. `transposed` turns such a table
round, with its header as the labels, and every later step then reads it as usual. That is done only
when the user asks. The other functions notice the shape, so that a doubt or an error can suggest
it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mwspc.core.arguments import LARGEST_N
from mwspc.core.errors import DataError
from mwspc.core.messages import Message
from mwspc.reading.cells import dates, naming, numbers
from mwspc.reading.cells.naming import split_unit
from mwspc.reading.cells.numbers import is_value
from mwspc.reading.grouping.layout import TELLING, Profile, Roles
from mwspc.reading.table import Column, Table, TextCells

FEWEST = 4  # columns of values, for them to be taken for subgroups
GLANCE = 5  # rows that show whether a column holds values


def transposed(table: Table) -> Table:
    """Each row becomes a column, named by its first cells. The header becomes the labels."""
    if len(table) > LARGEST_N + TELLING:
        raise DataError(
            f"{table.subject} has {len(table):,} rows, so its columns are too long to be"
            f" subgroups: the limit is {LARGEST_N:,}.",
            "transpose",
        )
    naming_rows = _columns_that_name_rows(table)
    kept = [j for j in range(len(table.columns)) if j not in naming_rows]
    if not kept:
        raise DataError(f"{table.subject} has no columns of values to transpose.", "transpose")
    columns = [_labels(row, naming_rows, kept) for row in table.heading_rows.values()]
    named_by = max(naming_rows, key=lambda j: _aptness(Profile(table, j)), default=None)
    names = [""] * len(table) if named_by is None else table.columns[named_by].cells.texts()
    rows = zip(*(_cells(table.columns[j]) for j in kept), strict=True)
    for name, row in zip(names, rows, strict=True):
        unit = split_unit(name)[1] or table.columns[kept[0]].unit
        title = name or str(len(columns) + 1)
        columns.append(Column(title, TextCells(list(row)), headed=bool(name), unit=unit))
    hidden = frozenset(j for j in kept if table.columns[j].hidden)
    origin = replace(table.origin, hidden_rows=hidden, ruled_rows=())
    return Table(origin, columns, np.array(kept), before_transposing=table)


def _columns_that_name_rows(table: Table) -> list[int]:
    """Those before the values, and remarks after them."""
    found = [j for j, column in enumerate(table.columns) if column.role]
    with_digits = [name for name in table.names if any(map(str.isdigit, name))]
    by_labels = 2 * len(with_digits) > len(table.names) and headed_by_labels(with_digits)
    for j, name in enumerate(table.names):
        profile = Profile(table, j)
        # Readings may be numbered 1, 2, 3 among rows that are named "date" or "mean".
        numbered = [cell for cell in profile.cells if numbers.is_number(cell)]
        counts = (list(map(str, range(start, start + len(numbered)))) for start in (0, 1))
        counting = numbered in counts and (len(numbered) > 1 or len(numbered) == len(table))
        titled = naming.names_identifier(profile.name) and name not in with_digits
        worded = 2 * sum(map(is_value, profile.cells)) < len(profile.cells)
        apart = by_labels and name not in with_digits  # as "target" is, among dates
        # Only the first column is taken to identify the rows by its numbers or its title.
        identifies = j == 0 and (counting or titled)
        names_the_rows = worded or apart or identifies
        if profile.column.role or not names_the_rows:
            break
        found.append(j)
    if naming.names_verdict(table.names[-1]):
        found.append(len(table.names) - 1)
    return found


def _aptness(profile: Profile) -> tuple[int, ...]:
    """To name the rows. The best is the last that tells them apart in words, and is no remark."""
    is_remark = bool(profile.column.role) or naming.names_verdict(profile.name)
    return not is_remark, profile.unique, not profile.numeric, profile.index


def _labels(row: list[str], naming_rows: list[int], kept: list[int]) -> Column:
    """The corner of a header may say "lot", or may only describe the rows below it."""
    corner = next((row[j] for j in naming_rows if j < len(row) and row[j]), "")
    cells = TextCells([row[j] for j in kept])
    if _names_rows(corner):
        return Column(corner, cells, role="heading")
    return Column("subgroup", cells, aliases=(corner,), role="heading")


def _cells(column: Column) -> list[str]:
    """A workbook's cells keep their marks."""
    return column.cells.written if isinstance(column.cells, TextCells) else column.cells.texts()


def could_be_transposed(table: Table, subgroups_needed: int) -> bool:
    """Whether the columns would serve as subgroups where the rows do not."""
    if table.before_transposing is not None or not 1 < len(table) <= LARGEST_N:
        return False
    first = np.arange(min(len(table), GLANCE))
    count = sum(any(map(is_value, column.cells.texts(first))) for column in table.columns)
    wider = count > len(table) or count > subgroups_needed > len(table)
    return count > FEWEST and (wider or headed_by_labels(table.names[1:]))


def looks_transposed(table: Table) -> bool:
    """Whether that is the likelier reading, where neither is sure."""
    many = len(table.columns) > max(len(table), TELLING) and not _names_rows(table.names[0])
    return many or headed_by_labels(table.names[1:])


def doubt_direction(table: Table, roles: Roles) -> Iterator[Message]:
    """For columns that were inferred to be the values of a subgroup in each row."""
    if table.before_transposing is not None or len(roles.values) < FEWEST:
        return
    names = [table.names[j] for j in roles.values]
    labels = [Profile(table, j) for j in roles.labels]
    if headed_by_labels(names):
        sign = "its columns have names such as {column!r}."
    elif len(names) > max(len(table), TELLING) and len(table) > 1:
        if any(p.dated or _names_rows(p.name) for p in labels) or names[0][:1] in "xX":
            return
        sign = "it has {columns:,} columns of values and only {rows:,} rows."
    else:
        return
    yield table.doubt(
        "looks-transposed",
        "Each row of {source} was taken for a subgroup, but " + sign,
        "If each column is a subgroup, use {remedy}.",
        "If not, name the columns with {option.value:=}.",
        remedy={"transpose": True},
        column=names[0],
        columns=len(names),
        rows=len(table),
    )


def _names_rows(name: str) -> bool:
    return naming.names_identifier(name) and not naming.names_one_value(name)


def headed_by_labels(names: list[str]) -> bool:
    return all(naming.names_one_subgroup(name) or dates.looks_like_date(name) for name in names)
