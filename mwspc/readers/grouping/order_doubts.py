"""Signs that the subgroups are not the ones that were meant."""

import numpy as np

from mwspc.common.types import Integers
from mwspc.readers.cells import naming
from mwspc.readers.grouping.layout import Roles
from mwspc.readers.grouping.profile import TELLING, unused_columns
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown


def doubt_returning_labels(
    table: Table, roles: Roles, labels: Labels, rows: Integers, remarks: Remarks
) -> None:
    """Such as sample numbers that start again each day."""
    own = labels.take(rows)
    back = np.flatnonzero(np.diff(own.codes) < 0)
    if not len(back):
        return
    row = int(rows[back[0] + 1])
    names = " and ".join(shown(table.names[j]) for j in roles.labels)
    remedy = _other_grouping(table, roles, own, rows)
    advice = f"give {table.options(**remedy)}" if remedy else "give each a label of its own"
    remarks.doubt(
        f"The label {shown(labels[row])} in column {names} of {table.name} comes back at"
        f" {table.row(row)}, after other labels, and rows with the same label were joined. If they"
        f" are different subgroups, {advice}. If they belong together, sort the rows.",
        **remedy,
    )


def _other_grouping(table: Table, roles: Roles, own: Labels, rows: Integers) -> dict[str, object]:
    """A further column with which no label comes back, or else the length of their runs."""
    edges = np.flatnonzero(np.diff(own.codes, prepend=-1, append=-1))
    lengths = np.diff(edges)
    profiles = unused_columns(table, roles)
    for profile in sorted(profiles, key=lambda p: not p.dated):
        if not profile.full or (profile.numeric and not profile.whole and not profile.dated):
            continue
        pairs = profile.column.cells.labels().take(rows).paired(own)
        together = profile.dated or (np.diff(pairs.codes) >= 0).all()
        if together and len(pairs.names) <= len(lengths):
            return {"subgroup": [table.handle(j) for j in (profile.index, *roles.labels)]}
    usual = int(lengths[0])
    even = usual > 1 and (lengths[:-1] == usual).all() and lengths[-1] <= usual
    return {"size": usual} if even else {}


def doubt_runs_across_lots(table: Table, roles: Roles, size: int, remarks: Remarks) -> None:
    """For runs of a size, beside an unused column of lots that have that size."""
    for profile in unused_columns(table, roles):
        if not naming.names_subgroup(profile.name) or not profile.full:
            continue
        first = profile.cells
        if all(cell == first[row - row % size] for row, cell in enumerate(first)):
            continue
        if np.median(profile.column.cells.labels().counts()) == size:
            name = table.handle(profile.index)
            remarks.doubt(
                f"The runs of {size} rows cut across the labels in column {shown(name)} of"
                f" {table.name}, which have {size} rows each. To group by them, give"
                f" {table.options(subgroup=name)} in place of {table.option('size')}."
            )
            return


def doubt_single_values(table: Table, roles: Roles, remarks: Remarks) -> None:
    """For single values that nobody asked for: is there a column that would group them?"""
    for profile in unused_columns(table, roles):
        size = len(profile.cells) // max(len(profile.runs), 1)
        first = profile.cells[: size * TELLING]
        even = size > 1 and len(profile.runs) > TELLING and profile.runs[:TELLING] == first[::size]
        if even and first[size - 1 :: size] == first[::size] and not profile.column.role:
            remarks.doubt(
                f"{table.subject} was read as single values, but its column"
                f" {shown(profile.column.name)} stays the same for {size} rows at a time. If those"
                f" are subgroups, give {table.options(size=size)}. If not, give"
                f" {table.options(size=1)}.",
                size=size,
            )
            return


def doubt_repeated_index(table: Table, roles: Roles, remarks: Remarks) -> None:
    """For one column of a frame, when neither its subgroups nor their size were given."""
    index = [j for j, column in enumerate(table.columns) if column.role == "index"]
    if len(index) != 1 or roles.labels not in ([], index):
        return
    repeated = table.columns[index[0]].cells.first_repeat()
    if repeated is None:
        return
    name = table.handle(index[0])
    taken = "rows with the same label were taken for a subgroup"
    remarks.doubt(
        f"The index of {table.name} repeats labels such as {shown(repeated)}, and"
        f" {taken if roles.joins_rows else 'each value was taken for a subgroup of one'}. Give"
        f" {table.options(subgroup=name)} to group by the index, or {table.options(size=1)} for"
        " single values.",
        subgroup=name,
    )
