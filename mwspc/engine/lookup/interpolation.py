"""A request seldom falls on the table's grid, so limits are also read between its points.

A limit varies smoothly with 1/m once it is standardised by the statistic's mean and deviation. So
each target's limit is interpolated through up to four rows of m, and then the ARL0 between the
targets. Every answer has an estimate of its error, and nothing is extrapolated. The work is in
plain Python, since on a few dozen numbers NumPy's overhead would be most of it.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from operator import mul
from typing import NamedTuple

import numpy as np

from mwspc.core.design import TOLERATED, prefers_wider
from mwspc.core.numerics import interpolate, weights
from mwspc.engine.lookup.table import (
    ABOVE,
    BELOW,
    NO_LIMIT,
    STEPS,
    CellArray,
    ChartFamily,
    TableSpec,
)

CUBIC = 4  # rows
LEAST_GAP = 0.25  # between two rows in 1/m, as a share of the farther one's distance from m


class TabledLimit(NamedTuple):
    """An upper limit and its ARL0, as a table gives them. The errors are relative."""

    ucl: int  # with smoothing, in steps
    arl0: float
    sampling_error: float  # from the Monte Carlo that built the table
    interpolation_error: float = 0.0
    on_grid: bool = False
    spread_ucl: float | None = None


class Interpolator(ABC):
    """Answers requests from the cells of one chart and n, which have a row for each m.

    If m has a row, and a cell there holds the answer, that is given. Otherwise a subclass
    interpolates, from the rows that this class picks.
    """

    def __init__(self, spec: TableSpec, family: ChartFamily, n: int, cells: CellArray) -> None:
        self.sizes, self.targets, self.n, self.smoothing = spec.m, spec.arl0, n, family.smoothing
        self.ucl, self.attained = cells["ucl"].tolist(), cells["attained"].tolist()
        self.errors = (cells["stderr"].astype(float) / cells["attained"]).tolist()

    def read(self, m: int, target: float, rule: str) -> TabledLimit | None:
        row, column = bisect_left(self.sizes, m), bisect_left(self.targets, target)
        if self.sizes[row] != m:
            if len(self.sizes) < 3:  # two points would give no idea of the error between them
                return None
            return self._between(self._rows_around(m, row), m, target, rule)
        if self.targets[column] == target:
            return self._stored(row, column, target, rule)
        for near in (column - 1, column):
            if self._serves(row, near, target):
                return self._stored(row, near, target, rule)
        return self._between([row], m, target, rule)

    @abstractmethod
    def _between(self, rows: list[int], m: int, target: float, rule: str) -> TabledLimit | None:
        """By interpolation from these rows, the farthest last."""

    def _serves(self, row: int, column: int, target: float) -> bool:
        """Whether a cell holds the answer for a target that is not its own."""
        return bool(self.attained[row][column][BELOW] < target <= self.attained[row][column][ABOVE])

    def _stored(self, row: int, column: int, target: float, rule: str) -> TabledLimit | None:
        ucl, attained = self.ucl[row][column], self.attained[row][column]
        if ucl[ABOVE] == NO_LIMIT:  # even the widest limit falls short
            is_near = attained[BELOW] >= (1 - TOLERATED) * target
            if rule != "nearest" or not is_near:
                return None
            side = BELOW
        elif ucl[BELOW] == NO_LIMIT:  # even the narrowest limit reaches the target
            side = ABOVE
        else:
            is_wider = prefers_wider(attained[ABOVE], attained[BELOW], target, rule)
            side = ABOVE if is_wider else BELOW
        return self._tabled(row, column, side)._replace(on_grid=self.targets[column] == target)

    def _tabled(self, row: int, column: int, side: int) -> TabledLimit:
        ucl, attained = self.ucl[row][column][side], self.attained[row][column][side]
        return TabledLimit(ucl, attained, self.errors[row][column][side])

    def _rows_around(self, m: int, after: int) -> list[int]:
        """Up to four rows, the farthest last. Two close together would magnify their noise."""
        sizes, rows = self.sizes, [after - 1, after]
        if sizes[after] - m < m - sizes[after - 1]:
            rows.reverse()
        first, last, left, right = after - 1, after, after - 2, after + 1
        while len(rows) < CUBIC and (left >= 0 or right < len(sizes)):
            if left < 0:
                goes_left = False
            elif right == len(sizes):
                goes_left = True
            else:  # to the row that is nearer, as a ratio
                goes_left = sizes[left] * sizes[right] > m * m
            if goes_left:
                row, beside, left = left, first, left - 1
            else:
                row, beside, right = right, last, right + 1
            gap = abs(1 / sizes[row] - 1 / sizes[beside])
            if gap > LEAST_GAP * abs(1 / sizes[row] - 1 / m):
                rows.append(row)
                first, last = min(first, row), max(last, row)
        return rows


class LimitInterpolator(Interpolator):
    """One limit, which varies smoothly between the grid's points."""

    def __init__(self, spec: TableSpec, family: ChartFamily, n: int, cells: CellArray) -> None:
        super().__init__(spec, family, n, cells)
        self.logs = list(map(math.log, self.targets))
        centres, spreads = np.array(list(map(self._null_scale, self.sizes))).T[:, :, None]
        self.standardised = ((cells["crossing"] - centres) / spreads).tolist()
        self.noise = np.max(self.errors, axis=2).tolist()
        self.roughness = cells["crossing_error"].tolist()

    def _between(self, rows: list[int], m: int, target: float, rule: str) -> TabledLimit | None:
        """Interpolate each target's standardised limit in 1/m, then log ARL0 in the limit."""
        cubic, farthest = weights([1 / self.sizes[row] for row in rows], 1 / m)
        centre, spread = self._null_scale(m)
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
        ucl, (log_arl0, interpolation_error) = below + side, pair[side]

        after = max(1, bisect_left(limits, ucl))
        a, b = known[after - 1], known[after]
        slope = (logs[after] - logs[after - 1]) / (limits[after] - limits[after - 1])
        across = spread * max(abs(sum(map(mul, farthest, columns[i]))) for i in (a, b))
        variance = roughness = 0.0
        for row, weight in zip(rows, cubic, strict=True):
            variance += (weight * max(self.noise[row][a], self.noise[row][b])) ** 2
            roughness += abs(weight) * max(self.roughness[row][a], self.roughness[row][b])
        interpolation_error = math.hypot(interpolation_error, slope * across, roughness)
        return TabledLimit(ucl, math.exp(log_arl0), math.sqrt(variance), interpolation_error)

    def _null_scale(self, m: int) -> tuple[float, float]:
        """The statistic's mean, less a continuity correction, and its standard deviation."""
        n, smoothing = self.n, self.smoothing
        if smoothing is None:
            return m * n / 2 - 0.5, math.sqrt(m * n * (m + n + 1) / 12)
        return STEPS / 2, STEPS * math.sqrt((smoothing / (2 - smoothing) / n + 1 / m) / 12)
