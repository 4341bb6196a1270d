"""Read limits from a table, on its grid or between its points. Nothing is extrapolated.

The work is in plain Python, since on a few dozen numbers NumPy's overhead would be most of it.
"""

import math
from bisect import bisect_left
from operator import mul

import numpy as np

from mwspc.common.design import Design, prefers_wider
from mwspc.common.numerics import interpolate, weights
from mwspc.lookup.brackets import Entry, Interpolator
from mwspc.lookup.pair_interpolation import PairInterpolator
from mwspc.lookup.spec import Family, TableSpec
from mwspc.lookup.table import ABOVE, BELOW, STEPS, Cells, Table


class TableInterpolator:
    """A whole table, unpacked one (chart, n) at a time as it is used."""

    def __init__(self, table: Table) -> None:
        self.spec = table.spec
        self._charts = {
            (family.kind, family.smoothing, family.spread): (family, cells)
            for family, cells in zip(table.spec.families, table.by_family, strict=True)
        }
        self._unpacked: dict[tuple[object, int], Interpolator] = {}

    def read(self, m: int, n: int, design: Design, target: float) -> Entry | None:
        """What the table says, however precise that is; None if it says nothing."""
        spec, kind = self.spec, "two-sided" if design.sides == "two-sided" else "one-sided"
        chart = kind, design.smoothing, design.spread
        inside = spec.m[0] <= m <= spec.m[-1] and spec.arl0[0] <= target <= spec.arl0[-1]
        if not (inside and chart in self._charts):
            return None
        if (chart, n) not in self._unpacked:
            family, cells = self._charts[chart]
            if n not in family.n:
                return None
            unpack = PairInterpolator if family.spread else _LimitInterpolator
            own = cells[family.n.index(n)]
            self._unpacked[chart, n] = unpack(spec, family, n, own)
        return self._unpacked[chart, n].read(m, target, design.rule)


class _LimitInterpolator(Interpolator):
    """One limit, which varies smoothly between the grid's points."""

    def __init__(self, spec: TableSpec, family: Family, n: int, cells: Cells) -> None:
        super().__init__(spec, family, n, cells)
        self.logs = list(map(math.log, self.targets))
        centres, spreads = np.array(list(map(self._null_scale, self.sizes))).T[:, :, None]
        self.standardised = ((cells["crossing"] - centres) / spreads).tolist()
        self.noise = np.max(self.errors, axis=2).tolist()
        self.roughness = cells["crossing_error"].tolist()

    def _between(self, rows: list[int], m: int, target: float, rule: str) -> Entry | None:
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
        return Entry(ucl, math.exp(log_arl0), math.sqrt(variance), interpolation_error)

    def _null_scale(self, m: int) -> tuple[float, float]:
        """The statistic's mean, less a continuity correction, and its standard deviation."""
        n, smoothing = self.n, self.smoothing
        if smoothing is None:
            return m * n / 2 - 0.5, math.sqrt(m * n * (m + n + 1) / 12)
        return STEPS / 2, STEPS * math.sqrt((smoothing / (2 - smoothing) / n + 1 / m) / 12)
