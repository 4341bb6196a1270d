"""The one road from a table to subgroups, whatever the table came from.

`by_inference` takes all of it: choose the rows, give the columns their roles, read the
measurements, and group the rows in time order. The steps can also be taken one by one. Several
charts from one table share their roles, so that all are read alike, and a caller that knows the
roles starts at `by_roles`.
"""

from dataclasses import dataclass, replace

import numpy as np

from mwspc.common.types import Integers
from mwspc.data.measure import Measure
from mwspc.data.subgroups import Subgroups
from mwspc.readers.grouping import (
    inference,
    labelling,
    measurements,
    selection,
    time_order,
    transposition,
)
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.grouping.partition import Grouper, Partition
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown

MOST_NAMED = 8  # columns, in the note that says what was read


@dataclass(frozen=True)
class Dataset:
    """The subgroups that were read for one chart.

    They are all in `groups`, unless a phase column marked some rows as the reference.
    """

    groups: Subgroups
    reference: Subgroups | None = None  # the rows that a phase column set apart
    value_names: tuple[str, ...] = ()


def by_inference(table: Table, layout: Layout, remarks: Remarks) -> Dataset:
    """With the columns that the layout does not name inferred, and a note of what was read."""
    table = chosen_rows(table, layout, remarks)
    if not len(table):
        roles = inference.named_roles(table, layout)
        remarks.note(f"{table.subject} has no data.")
        return _nothing(roles)
    return by_roles_with_note(table, checked_roles(table, layout, remarks), layout, remarks)


def chosen_rows(table: Table, layout: Layout, remarks: Remarks) -> Table:
    if layout.transpose:
        # Hidden rows and formulas are marked by their place in the sheet as it was.
        table = selection.selected(table, replace(layout, where=()), remarks)
        measurements.check_formulas(table, list(range(len(table.columns))), remarks)
        table = transposition.transposed(table)
    return selection.selected(table, layout, remarks) if len(table) else table


def checked_roles(table: Table, layout: Layout, remarks: Remarks) -> Roles:
    """The columns' roles, and any doubts about them."""
    roles = replace(inference.inferred_roles(table, layout), sorts_by_any_date=True)
    measurements.doubt_hidden_columns(table, roles, layout, remarks)
    if not (layout.value or layout.is_reference):
        transposition.doubt_direction(table, roles, remarks)
        inference.doubt_passed_over(table, roles, remarks)
    if not (layout.size or roles.labels or roles.wide or layout.is_reference):
        inference.doubt_single_values(table, roles, remarks)
    if (size := layout.size or 1) > 1 and not (roles.labels or layout.is_reference):
        inference.doubt_runs_across_lots(table, roles, size, remarks)
    return roles


def by_roles_with_note(table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> Dataset:
    position = len(remarks.notes)
    found = by_roles(table, roles, layout, remarks)
    remarks.notes.insert(position, _description(table, roles, found.groups.measure))
    return found


def by_roles(table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> Dataset:
    if not len(table):
        return _nothing(roles)
    measurements.check_named_totals(table, roles, remarks)
    measurements.check_formulas(table, roles.values + roles.labels, remarks)
    if roles.phase is not None and not table.columns[roles.phase].has_results:
        measurements.check_formulas(table, [roles.phase], remarks)
    data, measure = measurements.read(table, roles.values, layout.decimal, remarks)

    # How a reference is grouped changes no verdict, so doubts about that are only notes.
    about_order = Remarks(remarks.notes, remarks.notes) if layout.is_reference else remarks
    grouper = Grouper(table, roles, layout, about_order)
    if not (layout.subgroup or layout.size or layout.period or roles.wide):
        inference.doubt_repeated_index(table, roles, about_order)

    if roles.phase is None:
        parts = [grouper.partition(np.arange(len(table)))]
    else:
        early = grouper.in_reference(roles.phase)
        parts = [grouper.partition(np.flatnonzero(among)) for among in (early, ~early)]
    groups = [grouper.subgroups(part, data, measure) for part in parts]

    if len(parts[-1].rows) and not roles.keep_order:
        measurements.check_unnamed_totals(table, roles, data, parts[-1], remarks)
    measurements.check_last_column(table, roles, data, remarks)
    split = _reference_and_new(parts, layout)
    measurements.doubt_mixed_series(table, roles, data, split, measure, remarks)

    names = tuple(table.names[j] for j in roles.values if table.columns[j].headed)
    if roles.phase is None:
        return Dataset(groups[0], None, names)
    reference, new = groups
    if _lies_after(reference, new, parts, grouper.labels):
        chosen = layout.reference_phase is not None
        labelling.remark_on_late_reference(table, roles.phase, early, chosen, remarks)
    return Dataset(replace(new, first_number=len(reference) + 1), reference, names)


def _nothing(roles: Roles) -> Dataset:
    nothing = Subgroups.in_runs(np.empty(0), 1)
    return Dataset(nothing, None if roles.phase is None else nothing)


def _reference_and_new(parts: list[Partition], layout: Layout) -> tuple[Integers, Integers]:
    """The rows of each."""
    if len(parts) == 2:
        return parts[0].rows, parts[1].rows
    rows, counts = parts[0].rows, parts[0].counts
    count = len(counts) if layout.is_reference else int(layout.reference_subgroups or 0)
    return rows[: counts[:count].sum()], rows[counts[:count].sum() :]


def _lies_after(
    reference: Subgroups, new: Subgroups, parts: list[Partition], labels: Labels | None
) -> bool:
    """By their times; without those, by their rows, which run backwards if the labels do."""
    if not (len(reference) and len(new)):
        return False
    if (by_time := reference.lies_after(new)) is not None:
        return by_time
    direction = -1 if labels is not None and time_order.counts_down(labels.names) else 1
    return bool((direction * parts[0].rows).min() > np.median(direction * parts[1].rows))


def _description(table: Table, roles: Roles, measure: Measure) -> str:
    names = [shown(table.names[j]) for j in roles.values]
    kind = "column" if table.before_transposing is None else "row"
    across = "row" if table.before_transposing is None else "column"
    if len(names) == 1:
        what = f"{kind} {names[0]}"
    elif len(names) <= MOST_NAMED:
        what = f"{kind}s {', '.join(names)}"
    else:
        what = f"{len(names):,} {kind}s, {names[0]} to {names[-1]}"

    by = " and ".join(shown(table.names[j]) for j in roles.labels)
    if roles.period:
        how = f"in subgroups by the {roles.period} of {by}"
    elif roles.joins_rows:
        how = f"in subgroups by {kind} {by}"
    elif roles.wide:
        how = f"with a subgroup in each {across}"
    else:
        how = f"in subgroups of {roles.size}" if (roles.size or 1) > 1 else "as single values"
    if by and not roles.joins_rows:
        how += f", labelled by {by}"
    unit = f" (in {measure.shown_in})" if measure.shown_in else ""
    headless = " (no header)" if table.origin.is_file and not table.headed else ""
    return f"Read {what}{unit} of {table.name}{headless}, {how}."
