"""The one step from a table to subgroups, whatever the table came from."""

from dataclasses import dataclass, replace

import numpy as np

from mwspc.arguments import shown
from mwspc.arrays import Booleans, Integers
from mwspc.charts.measure import Measure
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import ArgumentError
from mwspc.readers.grouping import (
    arrangement,
    inference,
    labelling,
    measured,
    mixed_series,
    numbering,
    order_doubts,
    periods,
    phases,
    selection,
    timeline,
    totals,
    transposition,
)
from mwspc.readers.grouping.arrangement import Arrangement
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.grouping.timeline import Timeline
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Numbers, Table
from mwspc.wording import counted

MOST_NAMED = 8  # columns, in the note that says what was read


@dataclass(frozen=True)
class Grouped:
    groups: Subgroups
    reference: Subgroups | None = None  # the rows that a phase column set apart
    value_names: tuple[str, ...] = ()


def by_inference(table: Table, layout: Layout, remarks: Remarks) -> Grouped:
    """With the columns that the layout does not name inferred, and a note of what was read."""
    if layout.transpose:
        # Hidden rows and formulas are marked by their place in the sheet as it was.
        table = selection.selected(table, replace(layout, where=()), remarks)
        measured.check_formulas(table, list(range(len(table.columns))), remarks)
        table = transposition.transposed(table)
    if len(table):
        table = selection.selected(table, layout, remarks)
    if not len(table):
        roles = inference.named_roles(table, layout)
        remarks.note(f"{table.subject} has no data.")
        return _nothing(roles)

    roles = inference.inferred_roles(table, layout)
    measured.doubt_hidden_columns(table, roles, layout, remarks)
    if not (layout.value or layout.is_reference):
        transposition.doubt_direction(table, roles, remarks)
        inference.doubt_passed_over(table, roles, remarks)
    if not (layout.size or roles.labels or roles.wide or layout.is_reference):
        order_doubts.doubt_single_values(table, roles, remarks)
    position = len(remarks.notes)
    found = by_roles(table, roles, layout, remarks)
    remarks.notes.insert(position, _description(table, roles, found.groups.measure))
    return found


def by_roles(table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> Grouped:
    if not len(table):
        return _nothing(roles)
    totals.check_named(table, roles, remarks)
    measured.check_formulas(table, roles.values + roles.labels, remarks)
    numbers, measure = measured.measurements(table, roles.values, layout.decimal, remarks)

    # How a reference is grouped changes no verdict, so doubts about that are only notes.
    about_order = Remarks(remarks.notes, remarks.notes) if layout.is_reference else remarks
    rows = _Rows(table, roles, layout, about_order)
    if not (layout.subgroup or layout.size or layout.period or roles.wide):
        order_doubts.doubt_repeated_index(table, roles, about_order)

    if roles.phase is None:
        parts = [rows.arranged(np.arange(len(table)))]
    else:
        early = rows.in_reference(roles.phase)
        parts = [rows.arranged(np.flatnonzero(among)) for among in (early, ~early)]
    groups = [rows.subgroups(part, numbers, measure) for part in parts]

    if len(parts[-1].rows) and not roles.keep_order:
        totals.check_unnamed(table, roles, numbers, parts[-1], remarks)
    split = _reference_and_new(parts, layout)
    mixed_series.doubt_mixed_series(table, roles, numbers, split, measure, remarks)

    names = tuple(table.names[j] for j in roles.values if table.columns[j].headed)
    if roles.phase is None:
        return Grouped(groups[0], None, names)
    reference, new = groups
    if _lies_after(reference, new, parts, rows.labels):
        chosen = layout.reference_phase is not None
        phases.remark_on_late_reference(table, roles.phase, early, chosen, remarks)
    return Grouped(replace(new, first_number=len(reference) + 1), reference, names)


class _Rows:
    """A table's rows with their labels and times, ready to be made into subgroups."""

    def __init__(self, table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> None:
        self.table, self.roles, self.layout, self.remarks = table, roles, layout, remarks
        columns = {j: labelling.column_labels(table, j, roles, remarks) for j in roles.labels}
        self.timeline = Timeline()
        if roles.period:
            if len(columns) > 1:
                raise ArgumentError("period needs one column of dates as subgroup.", "subgroup")
            j = roles.labels[0]
            columns[j], days = periods.of_dates(
                table, j, columns[j], roles.period, layout.date_order
            )
            self.timeline = Timeline(days.astype(float), days, has_year=True)
        elif not roles.keep_order:
            self.timeline = timeline.of_labels(table, columns, layout.date_order, remarks)
        self.labels: Labels | None = labelling.together(list(columns.values())) if columns else None

    def in_reference(self, column: int) -> Booleans:
        mark, instants = self.layout.reference_phase, self.timeline.instants
        early = phases.in_reference(self.table, column, mark, instants, self.remarks)
        if self.labels is not None and self.roles.joins_rows and not self.roles.period:
            phases.refuse_straddling(self.table, column, self.labels, early)
        return early

    def arranged(self, rows: Integers) -> Arrangement:
        table, roles, labels = self.table, self.roles, self.labels
        if labels is not None and roles.joins_rows:
            if not self.timeline.explains_returns(rows, labels):
                order_doubts.doubt_returning_labels(table, roles, labels, rows, self.remarks)
            found = arrangement.by_label(rows, labels, self.timeline)
        else:
            found = self._around_empty_lines() or arrangement.in_runs(
                rows, roles.size or 1, labels, self.timeline
            )
        if found.was_sorted:
            what = "periods" if roles.period else "dates"
            self.remarks.note(f"The {what} of {table.name} were put in time order.")
        return found

    def _around_empty_lines(self) -> Arrangement | None:
        table, size = self.table, self.roles.size or 1
        if not table.origin.is_file or table.part_of or table.before_transposing is not None:
            return None
        if size > 1:
            may_fill = self.roles.phase is None and self.labels is None
            return arrangement.with_empty_lines(table, size, may_fill, self.remarks)
        skipped = int(arrangement.line_positions(table)[-1]) + 1 - len(table)
        if skipped and self.labels is None:
            self.remarks.note(
                f"Skipped {counted(skipped, 'empty row')}; subgroups are numbered without them."
            )
        return None

    def subgroups(self, part: Arrangement, numbers: Numbers, measure: Measure) -> Subgroups:
        table, roles, layout = self.table, self.roles, self.layout
        groups = Subgroups.of(*part.cells(numbers), part.names)
        groups = replace(groups, missing=groups.missing + part.empty_lines, measure=measure)
        if not len(groups) or roles.keep_order:
            return groups
        if self.timeline.times is not None:
            times = self.timeline.times[part.first_rows]
            return replace(groups, times=times, slots=periods.slots(times, roles.period))
        if self.timeline.has_year:
            return groups
        beside = order_doubts.times_beside(table, roles, layout, part, self.remarks)
        by_count = layout.reference_subgroups is not None and not self.remarks.doubts
        if by_count and beside is None and self.timeline.instants is None:
            numbering.doubt_disorder(table, roles, part.names, part.first_rows, self.remarks)
        return replace(groups, times=beside)


def _nothing(roles: Roles) -> Grouped:
    nothing = Subgroups.in_runs(np.empty(0), 1)
    return Grouped(nothing, None if roles.phase is None else nothing)


def _reference_and_new(parts: list[Arrangement], layout: Layout) -> tuple[Integers, Integers]:
    """The rows of each."""
    if len(parts) == 2:
        return parts[0].rows, parts[1].rows
    rows, counts = parts[0].rows, parts[0].counts
    count = len(counts) if layout.is_reference else int(layout.reference_subgroups or 0)
    return rows[: counts[:count].sum()], rows[counts[:count].sum() :]


def _lies_after(
    reference: Subgroups, new: Subgroups, parts: list[Arrangement], labels: Labels | None
) -> bool:
    """By their times; without those, by their rows, which run backwards if the labels do."""
    if not (len(reference) and len(new)):
        return False
    if (by_time := reference.lies_after(new)) is not None:
        return by_time
    direction = -1 if labels is not None and numbering.counts_down(labels.names) else 1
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
