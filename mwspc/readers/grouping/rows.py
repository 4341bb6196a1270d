"""A table's rows with their labels and times, and the subgroups that some of them make."""

from dataclasses import replace

import numpy as np

from mwspc.common.types import Booleans, Integers
from mwspc.data.measure import Measure
from mwspc.data.subgroups import Subgroups
from mwspc.errors import ArgumentError
from mwspc.readers.grouping import arrangement, labelling, order_doubts, phases, time_order
from mwspc.readers.grouping.arrangement import Arrangement
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.grouping.time_order import Timeline
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Measurements, Table
from mwspc.wording import counted


class Rows:
    def __init__(self, table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> None:
        self.table, self.roles, self.layout, self.remarks = table, roles, layout, remarks
        columns = {j: labelling.column_labels(table, j, roles, remarks) for j in roles.labels}
        self.timeline = Timeline()
        if roles.period:
            if len(columns) > 1:
                raise ArgumentError("period needs one column of dates as subgroup.", "subgroup")
            j = roles.labels[0]
            columns[j], days = time_order.periods_of(
                table, j, columns[j], roles.period, layout.date_order
            )
            self.timeline = Timeline(days.astype(float), days, has_year=True)
        elif not roles.keep_order:
            self.timeline = time_order.timeline_of(table, columns, layout.date_order, remarks)
        self.labels: Labels | None = labelling.together(list(columns.values())) if columns else None

    def in_reference(self, column: int) -> Booleans:
        mark, instants = self.layout.reference_phase, self.timeline.instants
        early = phases.in_reference(self.table, column, mark, instants, self.remarks)
        if self.labels is not None and self.roles.joins_rows and not self.roles.period:
            phases.refuse_straddling(self.table, column, self.labels, early)
        return early

    def arranged(self, rows: Integers) -> Arrangement:
        table, roles, labels = self.table, self.roles, self.labels
        by_side_dates = (
            roles.sorts_by_any_date and roles.size is None and not self.timeline.has_year
        )
        if labels is not None and by_side_dates and len(rows):
            in_order = time_order.in_time_order(table, roles, self.layout, rows, labels)
            if in_order is not None:
                rows = in_order
                self.remarks.note(f"The subgroups of {table.name} were put in time order.")
        if labels is not None and roles.joins_rows:
            found = self._joined(rows, labels)
        else:
            found = self._around_empty_lines() or arrangement.in_runs(
                rows, roles.size or 1, labels, self.timeline
            )
        if found.was_sorted:
            what = "periods" if roles.period else "dates"
            self.remarks.note(f"The {what} of {table.name} were put in time order.")
        return found

    def _joined(self, rows: Integers, labels: Labels) -> Arrangement:
        if not self.timeline.explains_returns(rows, labels):
            order_doubts.doubt_returning_labels(self.table, self.roles, labels, rows, self.remarks)
        found = arrangement.by_label(rows, labels, self.timeline)
        if found.was_sorted and self.timeline.leaves_ties(np.sort(found.first_rows)):
            self.remarks.doubt(
                f"The rows of {self.table.name} are in no order, and nothing shows that of the"
                " subgroups within a date. Number them, or put the rows in time order."
            )
        return found

    def _around_empty_lines(self) -> Arrangement | None:
        table, size = self.table, self.roles.size or 1
        if not table.origin.is_file or table.part_of or table.before_transposing is not None:
            return None
        if size > 1:
            may_fill = self.roles.phase is None and self.labels is None
            return arrangement.with_empty_lines(table, size, may_fill, self.remarks)
        if self.labels is not None:
            return None
        if skipped := int(arrangement.line_positions(table)[-1]) + 1 - len(table):
            self.remarks.note(
                f"Skipped {counted(skipped, 'empty row')}; subgroups are numbered without them."
            )
        return None

    def subgroups(self, part: Arrangement, numbers: Measurements, measure: Measure) -> Subgroups:
        table, roles, layout = self.table, self.roles, self.layout
        groups = Subgroups.of(*part.cells(numbers), part.names)
        groups = replace(groups, missing=groups.missing + part.empty_lines, measure=measure)
        if not len(groups) or roles.keep_order:
            return groups
        if self.timeline.times is not None:
            times = self.timeline.times[part.first_rows]
            return replace(groups, times=times, slots=time_order.slots(times, roles.period))
        if self.timeline.has_year:
            return groups
        beside = order_doubts.times_beside(
            table, roles, layout, part.names, part.first_rows, self.remarks
        )
        by_count = layout.reference_subgroups is not None and not self.remarks.doubts
        if by_count and beside is None and self.timeline.instants is None:
            order_doubts.doubt_disorder(table, roles, part.names, part.first_rows, self.remarks)
        return replace(groups, times=beside)
