"""From the columns that have no role to the factors in which a change could lie."""

from dataclasses import dataclass

import numpy as np

from mwspc.core.factors import Factors, Stratifier
from mwspc.core.subgroups import Subgroups
from mwspc.reading.grouping.layout import Roles
from mwspc.reading.grouping.partition import Partition
from mwspc.reading.table import Column, ColumnValues, Table

MOST_MARKS = 32  # more are names or measurements, and not crews or cavities
GLANCE = 400  # rows, which mostly show that


@dataclass(frozen=True)
class Unused:
    """They are read only if there is a change to explain."""

    columns: list[Column]
    wide: list[str]  # the names of the columns of measurements, if there are several
    data: ColumnValues
    parts: list[Partition]
    groups: list[Subgroups]

    @classmethod
    def of(
        cls,
        table: Table,
        roles: Roles,
        data: ColumnValues,
        parts: list[Partition],
        groups: list[Subgroups],
    ) -> "Unused | None":
        columns = [table.columns[j] for j in roles.unused(len(table.columns))]
        wide = [table.columns[j].name for j in roles.values]
        if not 1 < len(wide) <= MOST_MARKS or (data.counts != len(wide)).any():
            wide = []
        read = [(part, own) for part, own in zip(parts, groups, strict=True) if len(own)]
        if not (columns or wide) or not read or table.before_transposing is not None:
            return None
        return cls(columns, wide, data, [part for part, _ in read], [own for _, own in read])

    def __call__(self) -> Factors:
        rows = np.concatenate([part.rows for part in self.parts])
        counts = np.concatenate([part.counts for part in self.parts])
        lengths = self.data.counts[rows]
        within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        starts = np.cumsum(self.data.counts) - self.data.counts
        values = self.data.values[np.repeat(starts[rows], lengths) + within]
        owners = np.repeat(np.repeat(np.arange(len(counts)), counts), lengths)

        found = [Stratifier(None, self.wide, within)] if self.wide else []
        for column in self.columns:
            if column.cells.nested or len(set(column.cells.texts(rows[:GLANCE]))) > MOST_MARKS:
                continue
            if 1 < len((labels := column.cells.labels()).names) <= MOST_MARKS:
                codes = np.repeat(labels.codes[rows], lengths)
                found.append(Stratifier(column.name, labels.names, codes))
        first_rows = np.concatenate([each.first_rows for each in self.groups])
        return Factors(values, owners, first_rows, self.groups[-1].measure, found)
