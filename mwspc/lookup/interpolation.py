"""Read limits from a table, on its grid or between its points. Nothing is extrapolated.

The work is in plain Python, since on a few dozen numbers NumPy's overhead would be most of it.
"""

import math
from bisect import bisect_left
from operator import mul
from typing import NamedTuple

import numpy as np

from mwspc.lookup.table import ABOVE, BELOW, NO_LIMIT, Cells, Table
from mwspc.polynomial import interpolate, weights
from mwspc.search.design import TOLERATED, prefers_wider
from mwspc.sides import Sides


class Reading(NamedTuple):
    """An upper limit and its ARL0. The errors are relative."""

    ucl: int
    arl0: float
    noise: float  # from the Monte Carlo that built the table
    drift: float = 0.0  # from interpolation
    on_grid: bool = False


class Surfaces:
    """A whole table, unpacked one (sides, n) at a time as it is used."""

    def __init__(self, table: Table) -> None:
        self.recipe, self._cells = table.recipe, table.cells
        self._unpacked: dict[tuple[str, int], _Surface] = {}

    def read(self, m: int, n: int, sides: Sides, target: float, rule: str) -> Reading | None:
        """What the table says, however precise that is; None if it says nothing."""
        recipe, kind = self.recipe, "two-sided" if sides == "two-sided" else "one-sided"
        inside = recipe.m[0] <= m <= recipe.m[-1] and recipe.arl0[0] <= target <= recipe.arl0[-1]
        if not (inside and kind in recipe.sides and n in recipe.n):
            return None
        if (kind, n) not in self._unpacked:
            cells = self._cells[recipe.sides.index(kind), recipe.n.index(n)]
            self._unpacked[kind, n] = _Surface(recipe.m, recipe.arl0, n, cells)
        return self._unpacked[kind, n].read(m, target, rule)


class _Surface:
    def __init__(
        self, sizes: tuple[int, ...], targets: tuple[float, ...], n: int, cells: Cells
    ) -> None:
        self.sizes, self.targets, self.n = sizes, targets, n
        self.logs = list(map(math.log, targets))
        self.ucl, self.attained = cells["ucl"].tolist(), cells["attained"].tolist()
        self.errors = (cells["stderr"].astype(float) / cells["attained"]).tolist()
        centres, spreads = np.array([_null_scale(m, n) for m in sizes]).T[:, :, None]
        self.standardised = ((cells["crossing"] - centres) / spreads).tolist()
        self.noise = np.max(self.errors, axis=2).tolist()
        self.roughness = cells["crossing_error"].tolist()

    def read(self, m: int, target: float, rule: str) -> Reading | None:
        row, column = bisect_left(self.sizes, m), bisect_left(self.targets, target)
        if self.sizes[row] != m:
            # Two points would give no idea of the error between them.
            return (
                self._between(self._rows_around(m, row), m, target, rule)
                if self.sizes[2:]
                else None
            )
        if self.targets[column] == target:
            return self._stored(row, column, target, rule)
        for near in (column - 1, column):
            if self.attained[row][near][BELOW] < target <= self.attained[row][near][ABOVE]:
                return self._stored(row, near, target, rule)
        return self._between([row], m, target, rule)

    def _stored(self, row: int, column: int, target: float, rule: str) -> Reading | None:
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
        error = self.errors[row][column][side]
        return Reading(ucl[side], attained[side], error, 0.0, self.targets[column] == target)

    def _rows_around(self, m: int, after: int) -> list[int]:
        """Up to four rows, the farthest last. Two close together would magnify their noise."""
        sizes, rows = self.sizes, [after - 1, after]
        if sizes[after] - m < m - sizes[after - 1]:
            rows.reverse()
        first, last, left, right = after - 1, after, after - 2, after + 1
        while len(rows) < 4 and (left >= 0 or right < len(sizes)):
            if right == len(sizes) or (left >= 0 and sizes[left] * sizes[right] > m * m):
                row, beside, left = left, first, left - 1
            else:
                row, beside, right = right, last, right + 1
            if abs(1 / sizes[row] - 1 / sizes[beside]) > 0.25 * abs(1 / sizes[row] - 1 / m):
                rows.append(row)
                first, last = min(first, row), max(last, row)
        return rows

    def _between(self, rows: list[int], m: int, target: float, rule: str) -> Reading | None:
        """Interpolate each target's standardised limit in 1/m, then log ARL0 in the limit."""
        cubic, farthest = weights([1 / self.sizes[row] for row in rows], 1 / m)
        centre, spread = _null_scale(m, self.n)
        columns = list(zip(*[self.standardised[row] for row in rows], strict=True))
        known: list[int] = []
        limits: list[float] = []
        for index, column in enumerate(columns):
            limit = centre + spread * sum(map(mul, cubic, column))
            if limit > (limits[-1] if limits else -1):  # which NaN is not
                known.append(index)
                limits.append(limit)
        logs, goal = [self.logs[index] for index in known], math.log(target)
        if len(known) < 3 or not logs[0] <= goal <= logs[-1]:
            return None

        below = math.floor(interpolate(logs, limits, goal)[0])
        while True:
            if not limits[0] <= below <= limits[-1] - 1:
                return None
            pair = interpolate(limits, logs, below), interpolate(limits, logs, below + 1)
            # Interpolating each way round can disagree by a step, where steps are tiny.
            if pair[BELOW][0] < goal <= pair[ABOVE][0]:
                break
            if pair[ABOVE][0] <= pair[BELOW][0]:
                return None
            below += 1 if pair[ABOVE][0] < goal else -1
        side = int(prefers_wider(math.exp(pair[ABOVE][0]), math.exp(pair[BELOW][0]), target, rule))
        ucl, (log_arl0, drift) = below + side, pair[side]

        after = max(1, bisect_left(limits, ucl))
        a, b = known[after - 1], known[after]
        slope = (logs[after] - logs[after - 1]) / (limits[after] - limits[after - 1])
        across = spread * max(abs(sum(map(mul, farthest, columns[i]))) for i in (a, b))
        variance = roughness = 0.0
        for row, weight in zip(rows, cubic, strict=True):
            variance += (weight * max(self.noise[row][a], self.noise[row][b])) ** 2
            roughness += abs(weight) * max(self.roughness[row][a], self.roughness[row][b])
        drift = math.hypot(drift, slope * across, roughness)
        return Reading(ucl, math.exp(log_arl0), math.sqrt(variance), drift)


def _null_scale(m: int, n: int) -> tuple[float, float]:
    """The statistic's mean, less a continuity correction, and its standard deviation."""
    return m * n / 2 - 0.5, math.sqrt(m * n * (m + n + 1) / 12)
