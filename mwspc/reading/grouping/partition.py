"""Which rows make each subgroup, and in what order the subgroups stand.

A `Grouper` reads a table's labels and times once. It then makes a `Partition` of any of the rows,
such as those of one phase, either by joining equal labels or by cutting runs of one size. A
partition holds only the indices of rows, and the measurements are put in its order at the very end.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from mwspc.core.errors import DataError, following
from mwspc.core.measure import Measure
from mwspc.core.messages import Message, note
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.reading.grouping import inference, labelling, order_doubts, time_order
from mwspc.reading.grouping.layout import Layout, Roles
from mwspc.reading.grouping.time_order import Timeline
from mwspc.reading.labels import Labels
from mwspc.reading.table import ColumnValues, Table


@dataclass(frozen=True)
class Partition:
    """Some of a table's rows, divided into subgroups that stand in charted order.

    The first `counts[0]` entries of `rows` are the first subgroup, the next `counts[1]` the second,
    and so on.
    """

    rows: Integers  # of the table, one subgroup after another
    counts: Integers  # of rows, for each subgroup
    names: list[str] | None = None
    was_sorted: bool = False
    empty_lines: Integers | int = 0  # in each subgroup, that count as missing values

    @cached_property
    def starts(self) -> Integers:
        """Where each subgroup begins in `rows`."""
        return np.cumsum(self.counts) - self.counts

    @property
    def first_rows(self) -> Integers:
        return self.rows[np.minimum(self.starts, len(self.rows) - 1)]

    def cells(self, data: ColumnValues) -> tuple[Floats, Integers]:
        """The values in this order, and how many each subgroup has."""
        width = int(data.counts[0])
        if (data.counts == width).all():
            by_row = data.values.reshape(len(data.counts), width)
            if len(self.rows) < len(by_row) or (np.diff(self.rows) < 0).any():
                by_row = by_row.take(self.rows, axis=0)
            return by_row.ravel(), self.counts * width
        lengths = data.counts[self.rows]
        ends = np.cumsum(lengths)
        moves = np.cumsum(data.counts)[self.rows] - ends
        chosen = np.arange(lengths.sum()) + np.repeat(moves, lengths)
        return data.values[chosen], np.diff(ends[np.cumsum(self.counts) - 1], prepend=0)


class Grouper:
    """A table's rows with their labels and times, ready to be made into subgroups.

    The reference and the new data are grouped separately, but by one reading of the labels, so that
    a date means the same in both. Its `messages` are what it has had to tell so far.
    """

    def __init__(self, table: Table, roles: Roles, layout: Layout) -> None:
        self.table, self.roles, self.layout = table, roles, layout
        self.messages: list[Message] = []
        columns = {}
        with following(self.messages):
            for j in roles.labels:
                columns[j], said = labelling.column_labels(table, j, roles)
                self._tell(said)
            if roles.period:
                periods, days = time_order.periods_of(
                    table, columns, roles.period, layout.date_order
                )
                columns = {roles.labels[0]: periods}
                self.timeline = Timeline(days.astype(float), days, has_year=True)
            else:
                self.timeline = time_order.timeline_of(table, columns, layout.date_order)
        self._tell(self.timeline.messages)
        self.labels = reduce(Labels.paired, columns.values()) if columns else None
        is_left_to_the_index = not (layout.subgroup or layout.size or layout.period or roles.wide)
        if is_left_to_the_index:
            self._tell(inference.doubt_repeated_index(table, roles))

    def _tell(self, messages: Iterable[Message]) -> None:
        """How a reference is grouped changes no verdict, so doubts about that are only notes."""
        for each in messages:
            self.messages.append(replace(each, level="note") if self.layout.is_reference else each)

    def in_reference(self, column: int) -> Booleans:
        mark, instants = self.layout.reference_phase, self.timeline.instants
        early, said = labelling.in_reference(self.table, column, mark, instants)
        self._tell(said)
        if self.labels is not None and self.roles.joins_rows and not self.roles.period:
            labelling.refuse_straddling(self.table, column, self.labels, early)
        return early

    def partition(self, rows: Integers) -> Partition:
        table, roles, labels = self.table, self.roles, self.labels
        # Labels that are no dates may still be put in order by dates that stand beside them.
        may_go_by_other_dates = not self.timeline.has_year and roles.size is None
        if may_go_by_other_dates and labels is not None and len(rows):
            in_order = time_order.in_time_order(table, roles, self.layout, rows, labels)
            if in_order is not None:
                rows = in_order
                self._note_sorting("subgroups")
        if labels is not None and roles.joins_rows:
            found = self._joined(rows, labels)
        else:
            found = self._around_empty_lines() or self._in_runs(rows, roles.size or 1)
        if found.was_sorted:
            self._note_sorting("periods" if roles.period else "dates")
        return found

    def _note_sorting(self, what: str) -> None:
        moved = "The {what} of {source} were put in time order."
        self._tell([self.table.note("put-in-time-order", moved, what=what)])

    def _joined(self, rows: Integers, labels: Labels) -> Partition:
        """Rows with the same label are joined."""
        if not self.timeline.explains_returns(rows, labels):
            self._tell(order_doubts.doubt_returning_labels(self.table, self.roles, labels, rows))
        own = labels.take(rows)
        codes, counts, names = own.codes, own.counts(), own.names
        order = self.timeline.order(rows[own.first_rows])
        if order is not None:
            codes, counts = np.argsort(order)[codes], counts[order]
            names = list(map(names.__getitem__, order.tolist()))
        found = Partition(rows[np.argsort(codes, kind="stable")], counts, names, order is not None)
        if found.was_sorted and self.timeline.leaves_ties(np.sort(found.first_rows)):
            no_order = self.table.doubt(
                "no-order-within-date",
                "The rows of {source} are in no order, and nothing shows that of the subgroups"
                " within a date.",
                "Number them, or put the rows in time order.",
            )
            self._tell([no_order])
        return found

    def _in_runs(self, rows: Integers, size: int) -> Partition:
        """Every `size` rows make a subgroup, under the first one's label. The last may be short."""
        order = self.timeline.order(rows)
        rows = rows if order is None else rows[order]
        counts = np.diff(np.arange(0, len(rows), size), append=len(rows))
        names = None if self.labels is None else self.labels.texts(rows[::size])
        return Partition(rows, counts, names, order is not None)

    def _around_empty_lines(self) -> Partition | None:
        table, size = self.table, self.roles.size or 1
        if not table.origin.is_file or table.part_of or table.before_transposing is not None:
            return None
        if size > 1:
            return self._runs_with_empty_lines(size)
        if self.labels is None and (count := int(line_positions(table)[-1]) + 1 - len(table)):
            skipped = "Skipped {count:#empty row}; subgroups are numbered without them."
            self._tell([note("empty-rows-skipped", skipped, count=count)])
        return None

    def _runs_with_empty_lines(self, size: int) -> Partition | None:
        """In runs of a fixed size, it matters whether an empty line is a missing value or a spacer.

        None if they are spacers.
        """
        table, positions = self.table, line_positions(self.table)
        after_gaps = np.flatnonzero(np.diff(positions) > 1) + 1
        if not len(after_gaps):
            return None
        as_spacers, as_missing = len(table) % size == 0, (positions[-1] + 1) % size == 0
        if self.roles.phase is None and self.labels is None and as_missing and not as_spacers:
            missing = "Empty lines count as missing values, since that makes whole subgroups."
            self._tell([note("empty-rows-missing", missing)])
            counts = np.bincount(positions // size)
            return Partition(np.arange(len(table)), counts, empty_lines=size - counts)
        short = (np.diff(positions)[after_gaps - 1] <= size).all()
        lie_between_runs = short and (after_gaps % size == 0).all()
        only_spacers_fit = as_spacers and not as_missing
        if lie_between_runs or only_spacers_fit:
            skipped = "Empty lines were skipped, since that makes whole subgroups."
            self._tell([note("empty-rows-spacers", skipped)])
            return None
        raise DataError(
            f"Row {table.rows[after_gaps[0]] - 1} of {table.name} is empty, and could be a missing"
            " value or a spacer. Write NA for a missing value, or delete the line."
        )

    def subgroups(self, part: Partition, data: ColumnValues, measure: Measure) -> Subgroups:
        table, roles, layout = self.table, self.roles, self.layout
        groups = Subgroups.of(*part.cells(data), part.names)
        groups = replace(groups, missing=groups.missing + part.empty_lines, measure=measure)
        if len(groups) and table.before_transposing is None:
            first = np.minimum.reduceat(table.rows[part.rows], part.starts[part.counts > 0])
            rows = np.full(len(groups), np.nan)
            rows[part.counts > 0] = first
            groups = replace(groups, rows=rows)
        if not len(groups):
            return groups
        if self.timeline.times is not None:
            times, offsets = self.timeline.times[part.first_rows], self.timeline.offsets
            groups = replace(groups, offsets=None if offsets is None else offsets[part.first_rows])
            return replace(groups, times=times, slots=time_order.slots(times, roles.period))
        if self.timeline.has_year:  # joined up, the labels must not pass for dates later
            unknown = np.full(len(groups), "NaT", "datetime64[D]")
            return replace(groups, times=unknown) if len(roles.labels) > 1 else groups
        names, first_rows = part.names, part.first_rows
        beside, doubts = order_doubts.times_beside(table, roles, layout, names, first_rows)
        self._tell(doubts)
        order_matters = layout.is_cut_by_label or layout.reference_subgroups is not None
        has_no_times = beside is None and self.timeline.instants is None
        if order_matters and has_no_times:
            self._tell(order_doubts.doubt_disorder(table, roles, names, first_rows))
        if beside is None:
            return groups
        return replace(groups, times=beside.times, offsets=beside.known_offsets)


def line_positions(table: Table) -> Integers:
    """Each row's distance from the first, with empty lines counted and ruled ones not."""
    positions = table.rows - np.searchsorted(table.origin.ruled_rows, table.rows)
    found: Integers = positions - positions[0]
    return found
