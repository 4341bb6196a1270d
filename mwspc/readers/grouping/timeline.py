"""When each row was measured, as far as the labels show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats, Integers, Times
from mwspc.readers.cells import dates, naming
from mwspc.readers.grouping import date_order, numbering
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table


@dataclass(frozen=True)
class Timeline:
    """An entry for each row."""

    instants: Floats | None = None  # to sort by; None if the order is not settled
    times: Times | None = None  # None unless the dates are beyond doubt
    has_year: bool = False  # so that equal labels are one time, wherever they stand
    numbered: Sequence[Labels] = ()  # labels whose numbers order the rows of one instant

    def explains_returns(self, rows: Integers, labels: Labels) -> bool:
        """Whether a label that comes back is still one subgroup, as a date among shuffled rows is.

        It may not be if it returns in runs: without a year, or within dates that are in order.
        """
        if self.instants is None or (self.has_year and not self.numbered):
            return self.has_year
        steps = np.diff(self.instants[rows])
        in_runs = 2 * np.count_nonzero(np.diff(labels.codes[rows])) < len(rows)
        return not (in_runs and (not self.has_year or (steps >= 0).all() or (steps <= 0).all()))

    def leaves_ties(self, rows: Integers) -> bool:
        """Whether sorting these rows leaves some of one instant in an order that means nothing."""
        if self.instants is None or not self.numbered:
            return False
        steps = np.diff(self.instants[rows])
        if (steps >= 0).all() or (steps <= 0).all():
            return False
        keys = np.column_stack([self.instants[rows], *self._ranks(rows)])
        return len(np.unique(keys, axis=0)) < len(rows)

    def order(self, rows: Integers) -> Integers | None:
        """The permutation that puts these rows in time order; None if they are in it."""
        if self.instants is None:
            return None
        instants = self.instants[rows]
        steps = np.diff(instants)
        if (steps >= 0).all():
            return None
        # Rows of one instant keep their order, or reverse it with a file that is newest first.
        ties: Integers = np.arange(len(rows)) * (-1 if (steps <= 0).all() else 1)
        return np.lexsort((ties, *reversed(self._ranks(rows)), instants))

    def _ranks(self, rows: Integers) -> list[Integers]:
        return [ranks_by_numbers(each.names)[each.codes[rows]] for each in self.numbered]


def ranks_by_numbers(names: list[str]) -> Integers:
    keys = list(map(numbering.numbers_in, names))
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([ranks[key] for key in keys])


def of_labels(
    table: Table, columns: dict[int, Labels], order: str | None, remarks: Remarks
) -> Timeline:
    """From the columns that label the subgroups: their dates, and perhaps a time or a month."""
    found = {
        j: date_order.readings(table, j, labels, order, remarks) for j, labels in columns.items()
    }
    found = {j: options for j, options in found.items() if options}
    if not found:
        return Timeline()
    column = max(found, key=lambda j: (found[j][0].has_year, found[j][0].has_month))
    options, labels = found.pop(column), columns[column]
    # Months or times that only count within another label say nothing of the whole order.
    if len(columns) > 1 and not options[0].has_year:
        return Timeline()
    instants = date_order.settled(table, column, labels, options, remarks)
    if instants is None:
        return Timeline(has_year=options[0].has_year)

    sure = len(options) == 1 and options[0].has_year
    times = options[0].times[labels.codes] if sure else None
    keys, numbered = [instants[labels.codes]], [labels] if options[0].numbered else []
    # The other columns may give the month of a year, or the time of a day.
    for j in sorted(columns.keys() - {column}, key=lambda j: naming.fineness(table.names[j])):
        other, finer = columns[j], found.get(j, [None])[0]
        if finer is not None and not finer.has_year and finer.read.all():
            keys.append(finer.instants[other.codes])
            if times is not None and not finer.has_month:
                times = dates.later(times, finer.seconds[other.codes])
        elif naming.names_time(table.names[j]) and all(map(str.isdecimal, other.names)):
            keys.append(ranks_by_numbers(other.names)[other.codes].astype(float))
        else:
            numbered.append(other)
    return Timeline(_as_one_scale(keys), times, options[0].has_year, numbered)


def _as_one_scale(keys: list[Floats]) -> Floats:
    """Numbers that sort as the keys do, the first key first."""
    scale = keys[0]
    for key in keys[1:]:
        coarse, fine = (np.unique(each, return_inverse=True)[1] for each in (scale, key))
        scale = coarse * (fine.max() + 1.0) + fine
    return scale
