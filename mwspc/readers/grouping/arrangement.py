"""Which rows make each subgroup, and in what order the subgroups stand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mwspc.common.types import Floats, Integers
from mwspc.errors import DataError
from mwspc.readers.grouping.time_order import Timeline
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Measurements, Table


@dataclass(frozen=True)
class Arrangement:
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

    def cells(self, numbers: Measurements) -> tuple[Floats, Integers]:
        """The values in this order, and how many each subgroup has."""
        width = int(numbers.counts[0])
        if (numbers.counts == width).all():
            by_row = numbers.values.reshape(len(numbers.counts), width)
            if len(self.rows) < len(by_row) or (np.diff(self.rows) < 0).any():
                by_row = by_row.take(self.rows, axis=0)
            return by_row.ravel(), self.counts * width
        lengths = numbers.counts[self.rows]
        ends = np.cumsum(lengths)
        moves = np.cumsum(numbers.counts)[self.rows] - ends
        chosen = np.arange(lengths.sum()) + np.repeat(moves, lengths)
        return numbers.values[chosen], np.diff(ends[np.cumsum(self.counts) - 1], prepend=0)


def by_label(rows: Integers, labels: Labels, timeline: Timeline) -> Arrangement:
    """Rows with the same label are joined."""
    own = labels.take(rows)
    codes, counts, names = own.codes, own.counts(), own.names
    order = timeline.order(rows[own.first_rows])
    if order is not None:
        codes, counts = np.argsort(order)[codes], counts[order]
        names = list(map(names.__getitem__, order.tolist()))
    return Arrangement(rows[np.argsort(codes, kind="stable")], counts, names, order is not None)


def in_runs(rows: Integers, size: int, labels: Labels | None, timeline: Timeline) -> Arrangement:
    """Every `size` rows make a subgroup, under the label of the first. The last may be short."""
    order = timeline.order(rows)
    rows = rows if order is None else rows[order]
    counts = np.diff(np.arange(0, len(rows), size), append=len(rows))
    names = None if labels is None else labels.texts(rows[::size])
    return Arrangement(rows, counts, names, order is not None)


def line_positions(table: Table) -> Integers:
    """Each row's distance from the first, with empty lines counted and ruled ones not."""
    positions = table.rows - np.searchsorted(table.origin.ruled_rows, table.rows)
    found: Integers = positions - positions[0]
    return found


def with_empty_lines(
    table: Table, size: int, may_fill: bool, remarks: Remarks
) -> Arrangement | None:
    """In runs of a fixed size, it matters whether an empty line is a missing value or a spacer.

    None if they are spacers.
    """
    positions = line_positions(table)
    after_gaps = np.flatnonzero(np.diff(positions) > 1) + 1
    if not len(after_gaps):
        return None
    as_spacers, as_missing = len(table) % size == 0, (positions[-1] + 1) % size == 0
    if may_fill and as_missing and not as_spacers:
        remarks.note("Empty lines count as missing values, since that makes whole subgroups.")
        counts = np.bincount(positions // size)
        return Arrangement(np.arange(len(table)), counts, empty_lines=size - counts)
    between = (after_gaps % size == 0).all() and (np.diff(positions)[after_gaps - 1] <= size).all()
    if between or (as_spacers and not as_missing):
        remarks.note("Empty lines were skipped, since that makes whole subgroups.")
        return None
    raise DataError(
        f"Row {table.rows[after_gaps[0]] - 1} of {table.name} is empty, and could be a missing"
        " value or a spacer. Write NA for a missing value, or delete the line."
    )
