"""One chart's rows as subgroups, read around the cells that cannot be.

The readers stop at a bad cell, and say which others are like it. Here those are set apart and the
rest is read again, so that each costs only its own subgroup. Every row stays in some `Arrival`.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from mwspc.core.errors import DataError, blaming
from mwspc.core.messages import Message, of_level, problem
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.monitor.log.database import storable
from mwspc.monitor.log.entries import Entry, LoggedCells, from_subgroups
from mwspc.reading.cells import dates, naming, numbers
from mwspc.reading.formats.tabulation import long_row
from mwspc.reading.grouping import labelling, measurements, subgrouping, time_order
from mwspc.reading.grouping.layout import Layout, Profile, Roles
from mwspc.reading.grouping.partition import Partition
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.references import matching
from mwspc.reading.table import Table, TextCells

# The log puts subgroups in order itself, and knows what precedes its reference.
SETTLED_BY_THE_LOG = ("late-reference",)


@dataclass(frozen=True, slots=True)
class Arrival:
    entry: Entry
    rows: list[int]  # their numbers in the export
    flaw: Message | None = None  # why it cannot be logged
    is_stray: bool = False  # whether the flaw is in its label or its time, so that it has no place


@dataclass
class Arrivals:
    """In the order in which they would be charted, and then the strays."""

    found: list[Arrival]
    doubts: list[Message] = field(default_factory=list)
    # For runs of a size: the same rows, with so many of the first in a run of their own.
    recut: Callable[[int], list[Arrival]] | None = None


def of_table(
    table: Table, roles: Roles, layout: Layout, reference: Subgroups | None, needs_dates: bool
) -> Arrivals:
    """It raises an error only if no particular cells are at fault."""
    return _Reader(table, roles, layout, reference, needs_dates).arrivals()


class _Reader:
    def __init__(
        self,
        table: Table,
        roles: Roles,
        layout: Layout,
        reference: Subgroups | None,
        needs_dates: bool,
    ) -> None:
        self._table, self._roles, self._layout = table, roles, layout
        self._reference, self._needs_dates = reference, needs_dates
        self._flaws: dict[int, Message] = {}  # by the row's position in the table
        self._kept = np.arange(len(table))
        self._doubts: list[Message] = []

    def arrivals(self) -> Arrivals:
        table = self._table
        if table.origin.long_rows and table.before_transposing is None:
            long_rows = np.flatnonzero(np.isin(table.rows, list(table.origin.long_rows))).tolist()
            self._flaws = {row: long_row(table.name, table.rows[row]).message for row in long_rows}
            if long_rows:
                for column in self._roles.values:
                    self._overwrite(column, dict.fromkeys(long_rows, ""))
        while True:
            try:
                found = self._read(self._kept)
                break
            except DataError as error:
                self._set_apart(error if error.cells else self._undated(self._kept) or error)
        if rounds := self._rounds(found):
            found = self._read_in_parts(rounds)
        is_in_runs = (self._roles.size or 1) > 1 and len(found) > 0
        recut = (lambda count: self._recut(found, count)) if is_in_runs else None
        return Arrivals([*found, *self._strays()], self._doubts, recut)

    def _read(self, positions: Integers) -> list[Arrival]:
        if not len(positions):
            return []
        table = self._rows(positions)
        data = subgrouping.by_roles(table, self._roles, self._layout)
        groups, partition, said = data.groups, data.partition, list(data.messages)
        assert partition is not None
        lacks_dates = groups.times is None or np.isnat(groups.times).any()
        if self._needs_dates and lacks_dates:
            error = self._undated(positions) or self._out_of_order(table, partition)
            if error:
                raise error
        if error := self._lost(table, data):
            raise error
        if self._reference is not None:
            groups, doubts = matching.matched(self._reference, groups)
            said += doubts
        self._doubts = [m for m in of_level(said, "doubt") if m.code not in SETTLED_BY_THE_LOG]

        own, numbered = positions[partition.rows].tolist(), table.rows[partition.rows].tolist()
        edges = pairwise([0, *np.cumsum(partition.counts).tolist()])
        found, given = [], from_subgroups(groups)
        if (self._roles.size or 1) > 1 and groups.missing.any():
            (read, _), _ = measurements.read(table, self._roles.values, self._layout.decimal)
            given = with_blanks_in_place(given, read.values[partition.rows], partition.counts)
        for entry, (start, end) in zip(given, edges, strict=True):
            flaws = filter(None, map(self._flaws.get, own[start:end])) if self._flaws else iter(())
            found.append(Arrival(entry, numbered[start:end], next(flaws, None)))
        return found

    def _rows(self, positions: Integers) -> Table:
        is_whole = np.array_equal(positions, np.arange(len(self._table)))
        return self._table if is_whole else self._table.take(positions)

    def _set_apart(self, error: DataError) -> None:
        """A bad value is blanked, and spoils its subgroup. A row with a bad label has none."""
        table, kept = self._table, self._kept
        cells = [(column, int(kept[row])) for column, row in error.cells]
        if not cells:
            raise error
        for index, (column, row) in enumerate(cells):
            self._flaws.setdefault(row, _unreadable(table, column, row) if index else error.message)
        for column in {column for column, _ in cells}:
            rows = [row for own, row in cells if own == column]
            sound = np.setdiff1d(kept, rows)
            if column in self._roles.values:
                self._overwrite(column, dict.fromkeys(rows, ""))
            elif column in self._roles.labels and (self._roles.size or 1) > 1 and len(sound):
                # Without the row, every later run would begin one too soon.
                above = sound[np.maximum(np.searchsorted(sound, rows) - 1, 0)]
                texts = table.columns[column].cells.texts(above)
                if texts == table.columns[column].cells.texts(np.array(rows)):
                    raise error
                self._overwrite(column, dict(zip(rows, texts, strict=True)))
            else:
                self._kept = np.setdiff1d(self._kept, rows)

    def _overwrite(self, column: int, texts: dict[int, str]) -> None:
        columns = list(self._table.columns)
        cells = columns[column].cells
        is_written = isinstance(cells, TextCells) and column in self._roles.values
        written = cells.written if isinstance(cells, TextCells) and is_written else cells.texts()
        written = [texts.get(row, text) for row, text in enumerate(written)]
        columns[column] = replace(columns[column], cells=TextCells(written))
        self._table = replace(self._table, columns=columns)

    def _undated(self, positions: Integers) -> DataError | None:
        """The cells that are no dates, in the first column of dates or times that has any."""
        if not self._needs_dates:
            return None
        table, roles = self._rows(positions), self._roles
        beside = [
            j
            for j in roles.unused(len(table.columns))
            if not naming.names_other_date(table.names[j])
        ]
        for column in [*roles.labels, *beside]:
            labels, _ = labelling.column_marks(table, column)
            known = Profile(table, column).known_as_dates
            found = dates.readings(labels.names, self._layout.date_order, known, table.origin.epoch)
            is_read, is_a_label = labels.where(found[0].read.tolist()), column in roles.labels
            is_blank = labels.where([not name for name in labels.names])
            was_dates = is_a_label and known and self._is_labelled_by_dates
            is_dates = is_read.any() and (known or is_read.mean() >= 0.5)
            if not (was_dates or is_dates):
                continue
            # Beside the labels, only a subgroup's first row needs a date.
            if rows := np.flatnonzero(~is_read & (is_a_label | ~is_blank)).tolist():
                said = problem(
                    "{place} holds {label!r}, which is not a date or a time as the others are.",
                    label=labels[rows[0]],
                    **table.cell(column, rows[0]),
                )
                return blaming(DataError(said), rows, column)
            if found[0].has_year and not (is_a_label and column != roles.labels[-1]):
                break
        return None

    def _out_of_order(self, table: Table, partition: Partition) -> DataError | None:
        """The few subgroups whose dates, beside their labels, break the order of all the others."""
        beside = [each for each in time_order.other_date_columns(table, self._roles) if each.dated]
        if not beside:
            return None
        first, *others = time_order.dates_at(beside[0], self._layout, partition.first_rows)
        if others or not first.read.all():
            return None
        is_odd = ~_in_the_longest_rise(first.instants)
        if not 0 < is_odd.sum() <= len(is_odd) / 2:
            return None
        rows = partition.rows[np.repeat(is_odd, partition.counts)].tolist()
        said = problem(
            "{place} holds {label!r}, which is out of order with the dates around it.",
            label=_text(table, beside[0].index, rows[0]),
            **table.cell(beside[0].index, rows[0]),
        )
        return blaming(DataError(said), rows, beside[0].index)

    def _lost(self, table: Table, data: Dataset) -> DataError | None:
        """Cells such as NULL, where the export's other labels or the reference's are numbered."""
        is_doubted = any(each.code == "not-a-label" for each in data.messages)
        if not is_doubted and len(data.groups) > 1:  # one label alone has no others to be unlike
            return None
        usual = [self._reference.label(-1)] if self._reference is not None else []
        for column in self._roles.labels:
            labels, _ = labelling.column_labels(table, column, self._roles)
            lost = labelling.lost_labels([*usual, *labels.names])
            if rows := np.flatnonzero(labels.where([n in lost for n in labels.names])).tolist():
                return blaming(DataError(_unreadable(table, column, rows[0])), rows, column)
        return None

    @property
    def _is_labelled_by_dates(self) -> bool:
        return self._reference is not None and dates.looks_like_date(self._reference.label(-1))

    def _rounds(self, found: list[Arrival]) -> list[Integers]:
        """If labels come round again within the export, the rows of each round."""
        if self._reference is None or not any(m.code == "label-returns" for m in self._doubts):
            return []
        sizes = self._reference.sizes + self._reference.missing
        position = dict(zip(self._table.rows.tolist(), range(len(self._table)), strict=True))
        owners = np.full(len(self._table), -1)
        for index, arrival in enumerate(found):
            owners[[position[row] for row in arrival.rows]] = index
        runs = [(owner, len(list(run))) for owner, run in groupby(owners[self._kept].tolist())]
        is_too_large = any(len(each.entry.cells) > sizes.max() for each in found)
        # Rows that are scattered one by one were shuffled, and are meant to be joined.
        if not is_too_large or 2 * np.median([count for _, count in runs]) < np.median(sizes):
            return []
        starts, seen, start = [], set[int](), 0
        for owner, count in runs:
            if owner in seen:
                starts.append(start)
                seen.clear()
            seen.add(owner)
            start += count
        return np.split(self._kept, starts)

    def _read_in_parts(self, parts: list[Integers]) -> list[Arrival]:
        found, doubts = [], []
        for part in parts:
            found += self._read(part)
            doubts += self._doubts
        self._doubts = doubts
        return found

    def _recut(self, found: list[Arrival], count: int) -> list[Arrival]:
        first = [row for each in found[: count + 1] for row in each.rows][:count]
        is_first = np.isin(self._table.rows[self._kept], first)
        return self._read_in_parts([self._kept[is_first], self._kept[~is_first]])

    def _strays(self) -> Iterator[Arrival]:
        """Neighbouring rows with one wrong label stay together, as the subgroup that they are."""
        table, roles = self._table, self._roles
        strays = np.setdiff1d(np.arange(len(table)), self._kept)
        if not len(strays):
            return
        cells: list[LoggedCells] = [[] for _ in range(len(table))]
        with suppress(DataError):
            (data, _), _ = measurements.read(table, roles.values, self._layout.decimal)
            for row, values in enumerate(np.split(data.values, np.cumsum(data.counts)[:-1])):
                cells[row] = [None if np.isnan(cell) else cell for cell in values.tolist()]
        texts = [table.columns[j].cells.texts() for j in roles.labels]

        is_of_single_values = self._reference is not None and self._reference.commonest_size == 1
        may_be_joined = roles.joins_rows and not is_of_single_values

        def subgroup_of(pair: tuple[int, int]) -> tuple[int, str]:
            index, row = pair
            label = storable(" ".join(column[row] for column in texts).strip())
            return row - index if label and may_be_joined else row, label

        for (_, label), run in groupby(enumerate(strays.tolist()), subgroup_of):
            rows = [row for _, row in run]
            own = [cell for row in rows for cell in cells[row]]
            # A total is no measurement, so nothing need wait for its value.
            written = (_text(table, j, rows[0]) for j in range(len(table.columns)))
            is_a_total = any(map(naming.names_summary, written))
            entry = Entry(label, None, own if own and not is_a_total else [None])
            yield Arrival(entry, table.rows[rows].tolist(), self._flaws[rows[0]], True)


def _in_the_longest_rise(values: Floats) -> Booleans:
    """The longest non-decreasing subsequence, by patience sorting."""
    tops: list[float] = []
    lengths = []
    for value in values.tolist():
        lengths.append(bisect_right(tops, value))
        tops[lengths[-1] : lengths[-1] + 1] = [value]
    found, wanted = np.zeros(len(values), bool), len(tops) - 1
    for index in reversed(range(len(values))):
        if lengths[index] == wanted:
            found[index], wanted = True, wanted - 1
    return found


def with_blanks_in_place(runs: list[Entry], cells: Floats, counts: Integers) -> list[Entry]:
    """The next export may cut its runs elsewhere, so each cell must stay where its row was."""
    found = []
    for entry, own in zip(runs, np.split(np.isnan(cells), np.cumsum(counts)[:-1]), strict=True):
        values = iter(entry.cells)
        in_place = [None if is_blank else next(values) for is_blank in own.tolist()]
        found.append(replace(entry, cells=in_place + entry.cells[len(in_place) :]))
    return found


def _text(table: Table, column: int, row: int) -> str:
    return table.columns[column].cells.texts(np.array([row]))[0]


def _unreadable(table: Table, column: int, row: int) -> Message:
    text = _text(table, column, row)
    if not text or text == numbers.UNCALCULATED:
        return problem("{place} has nothing that can be read.", **table.cell(column, row))
    return problem(
        "{place} holds {label!r}, which does not fit among the others.",
        label=text,
        **table.cell(column, row),
    )
