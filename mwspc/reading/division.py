"""Divide one table among several charts: by the values of columns, by measurement, and by stage.

The columns' roles are inferred once, so that every chart is read alike, and each chart's rows then
go the usual road. Rows that cannot be read stop only their own chart.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mwspc.core.arguments import MOST_CHARTS
from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.keys import Key, KeyColumns
from mwspc.core.messages import WithMessages, problem
from mwspc.core.types import Integers
from mwspc.reading.grouping import inference, selection, subgrouping
from mwspc.reading.grouping.layout import Layout, Roles
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.source import Source, noted_table
from mwspc.reading.table import Table

TRIED_FOR_COLUMNS = 3  # of the largest groups, in case one is too damaged to show their roles


@dataclass
class ChartData:
    """The data of one chart of a set, or the error in reading them."""

    key: Key
    marks: dict[str, str]  # the cells that chose its rows, by the column's name
    table: Table
    read: Dataset | DataError


class Division:
    """Its `messages` are those of dividing the rows. Each chart's own are with its data."""

    def __init__(
        self,
        source: Source,
        layout: Layout,
        by: Sequence[str],
        each: Sequence[str],
        stage: str | None,
    ) -> None:
        whole, self.messages = noted_table(source, layout)
        if whole is None:
            asked = {"by": by, "each": each, "stage": True}
            raise source.needs_columns(next(name for name, given in asked.items() if given))
        table, of_the_rows = subgrouping.chosen_rows(whole, layout)
        if not len(table):
            raise DataError(f"There are no data in {table.name}.")
        self.table = table
        self._by = list(dict.fromkeys(table.index(name, "by") for name in by))
        self._each = list(dict.fromkeys(table.index(name, "each") for name in each))
        self._stage = None if stage is None else table.index(stage, "stage")
        self._check_distinct(layout)
        most = MOST_CHARTS // max(len(self._each), 1)
        if self._stage is not None:  # only to refuse quickly
            selection.by_values(table, [*self._by, self._stage], most)
        self._groups, of_the_groups = selection.by_values(table, self._by, most)
        self.messages += of_the_rows + of_the_groups
        by = tuple(map(table.handle, self._by))
        stage = None if self._stage is None else table.handle(self._stage)
        name = next(name for name in ("value", "each", "measurement") if name not in (*by, stage))
        self.columns = KeyColumns(by, name if each else None, stage)
        self._layout = replace(layout, value=each[:1] or layout.value)

    def respell(self, spelling: Callable[[Key], Key]) -> None:
        """Join the groups whose keys have one spelling, with their rows in the table's order."""
        joined: dict[Key, list[Integers]] = {}
        for key, rows in self._groups:
            joined.setdefault(spelling(key), []).append(rows)
        self._groups = [(key, np.sort(np.concatenate(rows))) for key, rows in joined.items()]

    def largest(self) -> Iterator[Table]:
        """The groups with the most rows."""
        for _, rows in sorted(self._groups, key=lambda group: -len(group[1]))[:TRIED_FOR_COLUMNS]:
            yield self.table.take(rows) if self._by else self.table

    def charts(self) -> WithMessages[list[ChartData]]:
        """For each group, each of its measurements and each stage, in that order."""
        roles, said = self.roles()
        found = []
        for part in self.parts(roles):
            if self._stage is None:
                found.append(self._read(*part))
            else:
                stages, notes = self._stages(*part)
                found += stages
                said += notes
        return found, said

    def parts(self, roles: Roles) -> Iterator[tuple[Key, dict[str, str], Table, Roles]]:
        """The key, marks, rows and roles of each group's measurements, which are yet to be read."""
        measurements: list[int | None] = [*self._each] or [None]
        for group, rows in self._groups:
            table = self.table.take(rows) if self._by else self.table
            marks = dict(zip(self.columns.by, group, strict=True))
            for column in measurements:
                own = roles if column is None else inference.with_values(table, roles, [column])
                key = group + (() if column is None else (table.handle(column),))
                yield key, marks, table, own

    def _check_distinct(self, layout: Layout) -> None:
        dividing = [*self._by, *self._each, *([] if self._stage is None else [self._stage])]
        named = inference.named_roles(self.table, layout)
        if len(set(dividing)) < len(dividing) or {*named.values, named.phase} & set(dividing):
            if self._by:
                option = "by"
            else:
                option = "each" if self._stage is None else "stage"
            said = problem(
                "{option.by}, {option.each}, {option.stage}, {option.value} and {option.phase} must"
                " all be different columns."
            )
            raise ArgumentError(said, option)

    def roles(self) -> WithMessages[Roles]:
        """Inferred once, as they would be for one group alone, so that all are read alike."""
        tables = list(self.largest())
        for table in tables[:-1]:
            with suppress(DataError):
                return subgrouping.checked_roles(table, self._layout)
        return subgrouping.checked_roles(tables[-1], self._layout)

    def _read(self, key: Key, marks: dict[str, str], table: Table, roles: Roles) -> ChartData:
        try:
            read = subgrouping.by_roles_with_note(table, roles, self._layout)
        except DataError as error:
            return ChartData(key, marks, table, error.after_its_doubts())
        return ChartData(key, marks, table, read)

    def _stages(
        self, key: Key, marks: dict[str, str], table: Table, roles: Roles
    ) -> WithMessages[list[ChartData]]:
        assert self._stage is not None
        column = self.table.handle(self._stage)
        try:
            found, notes = selection.stages(table, self._stage, roles, self._layout)
        except DataError as error:
            return [ChartData((*key, ""), marks, table, error)], []
        stages = [
            self._read(key, marks | {column: mark}, table.take(rows), roles)
            for (mark,), rows in found
        ]
        known = [start for start in map(_start, stages) if start is not None]
        if len(known) > 1 and known[0] > known[-1]:  # the file runs newest first
            stages.reverse()
        if len(known) == len(stages):
            stages.sort(key=lambda chart: _start(chart) or np.datetime64(0, "s"))
        seen: Counter[str] = Counter()
        for chart in stages:  # one that comes back is numbered, as in "old die (2)"
            mark = chart.marks[column]
            seen[mark] += 1
            chart.key = (*key, mark if seen[mark] == 1 else f"{mark} ({seen[mark]})")
        _number_on(stages)
        return stages, notes


def _start(chart: ChartData) -> np.datetime64 | None:
    if isinstance(chart.read, DataError):
        return None
    spans = (groups.span for groups in (chart.read.reference, chart.read.groups) if groups)
    return min((span[0] for span in spans if span), default=None)


def _number_on(stages: list[ChartData]) -> None:
    """Subgroups without labels are numbered through all the stages."""
    before = 0
    for chart in stages:
        if isinstance(read := chart.read, Dataset):
            old = read.reference and replace(read.reference, first_number=before + 1)
            before += len(old or ())
            chart.read = replace(
                read, reference=old, groups=replace(read.groups, first_number=before + 1)
            )
            before += len(read.groups)
