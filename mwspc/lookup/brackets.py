"""The limits that a table stores for one chart and n: for each m, two around each target."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from typing import NamedTuple

from mwspc.common.design import TOLERATED, prefers_wider
from mwspc.lookup.spec import Family, TableSpec
from mwspc.lookup.table import ABOVE, BELOW, NO_LIMIT, Cells

CUBIC = 4  # rows
LEAST_GAP = 0.25  # between two rows in 1/m, as a share of the farther one's distance from m


class Entry(NamedTuple):
    """An upper limit and its ARL0. The errors are relative."""

    ucl: int  # with smoothing, in steps
    arl0: float
    sampling_error: float  # from the Monte Carlo that built the table
    interpolation_error: float = 0.0
    on_grid: bool = False
    spread_ucl: int | None = None


class Interpolator(ABC):
    def __init__(self, spec: TableSpec, family: Family, n: int, cells: Cells) -> None:
        self.sizes, self.targets, self.n, self.smoothing = (
            spec.m,
            spec.arl0,
            n,
            family.smoothing,
        )
        self.ucl, self.attained = cells["ucl"].tolist(), cells["attained"].tolist()
        self.errors = (cells["stderr"].astype(float) / cells["attained"]).tolist()

    def read(self, m: int, target: float, rule: str) -> Entry | None:
        row, column = bisect_left(self.sizes, m), bisect_left(self.targets, target)
        if self.sizes[row] != m:
            if len(self.sizes) < 3:  # two points would give no idea of the error between them
                return None
            return self._between(self._rows_around(m, row), m, target, rule)
        if self.targets[column] == target:
            return self._stored(row, column, target, rule)
        for near in (column - 1, column):
            if self.attained[row][near][BELOW] < target <= self.attained[row][near][ABOVE]:
                return self._stored(row, near, target, rule)
        return self._between([row], m, target, rule)

    @abstractmethod
    def _between(self, rows: list[int], m: int, target: float, rule: str) -> Entry | None:
        """By interpolation from these rows, the farthest last."""

    def _stored(self, row: int, column: int, target: float, rule: str) -> Entry | None:
        ucl, attained = self.ucl[row][column], self.attained[row][column]
        if ucl[ABOVE] == NO_LIMIT:
            if not (rule == "nearest" and attained[BELOW] >= (1 - TOLERATED) * target):
                return None
            side = BELOW
        else:
            side = int(
                ucl[BELOW] == NO_LIMIT
                or prefers_wider(attained[ABOVE], attained[BELOW], target, rule)
            )
        return self._entry(row, column, side)._replace(on_grid=self.targets[column] == target)

    def _entry(self, row: int, column: int, side: int) -> Entry:
        ucl, attained, error = (
            each[row][column][side] for each in (self.ucl, self.attained, self.errors)
        )
        return Entry(ucl, attained, error)

    def _rows_around(self, m: int, after: int) -> list[int]:
        """Up to four rows, the farthest last. Two close together would magnify their noise."""
        sizes, rows = self.sizes, [after - 1, after]
        if sizes[after] - m < m - sizes[after - 1]:
            rows.reverse()
        first, last, left, right = after - 1, after, after - 2, after + 1
        while len(rows) < CUBIC and (left >= 0 or right < len(sizes)):
            if right == len(sizes) or (left >= 0 and sizes[left] * sizes[right] > m * m):
                row, beside, left = left, first, left - 1
            else:
                row, beside, right = right, last, right + 1
            gap = abs(1 / sizes[row] - 1 / sizes[beside])
            if gap > LEAST_GAP * abs(1 / sizes[row] - 1 / m):
                rows.append(row)
                first, last = min(first, row), max(last, row)
        return rows
