"""Read the pair's limits from a table, on its grid or between its points."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mwspc.common.design import prefers_wider
from mwspc.common.numerics import weights
from mwspc.lookup.brackets import Entry, Interpolator
from mwspc.lookup.spec import Family, TableSpec
from mwspc.lookup.table import Cells

if TYPE_CHECKING:
    from mwspc.lookup.pair_ratios import Row


class PairInterpolator(Interpolator):
    def __init__(self, spec: TableSpec, family: Family, n: int, cells: Cells) -> None:
        super().__init__(spec, family, n, cells)
        self._cells, self._spread_ucl = cells, cells["spread_ucl"].tolist()
        self._rows: dict[int, Row | None] = {}

    def _entry(self, row: int, column: int, side: int) -> Entry:
        found = super()._entry(row, column, side)
        return found._replace(spread_ucl=self._spread_ucl[row][column][side])

    def _between(self, rows: list[int], m: int, target: float, rule: str) -> Entry | None:
        from mwspc.lookup import pair_ratios  # which loads the kernels

        for row in set(rows) - self._rows.keys():
            self._rows[row] = pair_ratios.Row.of(self.sizes[row], self.n, self._cells[row])
        known = [each for row in rows if (each := self._rows[row])]
        if len(known) < len(rows):
            return None
        cubic, farthest = np.array(weights([1 / each.m for each in known], 1 / m))
        found = pair_ratios.candidates(known, cubic, farthest, m, self.n, target)
        logs = found.arl0s - math.log(target)
        crossings = np.flatnonzero((logs[:-1] < 0) & (logs[1:] >= 0))
        if len(crossings) != 1:
            return None
        below = int(crossings[0])
        arl0s = np.exp(found.arl0s[below : below + 2]).tolist()
        side = int(prefers_wider(arl0s[1], arl0s[0], target, rule))
        noise = math.hypot(*(cubic * [each.errors[each.around(target)].max() for each in known]))
        roughness = max(each.error_near(target) for each in known[:2])
        chosen = below + side
        interpolation_error = math.hypot(found.interpolation_errors[chosen], roughness)
        ucl, spread_ucl = int(found.ucls[chosen]), int(found.spread_ucls[chosen])
        return Entry(ucl, arl0s[side], noise, interpolation_error, spread_ucl=spread_ucl)
