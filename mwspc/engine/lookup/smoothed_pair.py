"""The smoothed pair's cells in the table are computed here, and read between.

A cell holds the limits that just reach its target. As in pair.py, the spread's limit is not smooth
in m, but an evenly spaced reference has the same steps. So each limit is stored with the ARL that
it gives such a reference. Those are interpolated, and turned back into limits at the m in hand.
The kernels are imported late, since a cell on the grid needs none.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mwspc.core.numerics import interpolate, weights
from mwspc.core.settings import PAIR_RTOL_FACTOR, Settings
from mwspc.core.types import Floats
from mwspc.engine.lookup import table
from mwspc.engine.lookup.interpolation import Interpolator, TabledLimit
from mwspc.engine.lookup.table import SPREAD_STEPS, STEPS, CellArray, ChartFamily, TableSpec

if TYPE_CHECKING:
    from mwspc.engine.runlength.model import Model

MOST_WORK = 3e7  # for one estimate, in the units of Model.work
EVEN_RESOLUTION = 4  # of the grids for the even reference, which leaves about 0.05% in its ARL
CLOSE, MOST_STEPS = 2e-4, 12  # in that ARL's logarithm, when it is turned back into a limit
FEWEST_NODES = 3  # two would give no idea of the error between them


def smoothed_pair_cells(
    location: "Model", targets: tuple[float, ...], settings: Settings
) -> CellArray:
    """For one (n, m). Each target's search starts from the last."""
    from mwspc.engine.runlength.curve import falls_short
    from mwspc.engine.runlength.pair import PairModel
    from mwspc.engine.search.criteria import Criterion
    from mwspc.engine.search.smoothed_pair import SmoothedPairSearch

    cells = table.blank_cells(len(targets), table.SMOOTHED_PAIR_CELL)
    cells["status"] = table.UNATTAINABLE
    settings = replace(settings.eased(PAIR_RTOL_FACTOR), most_work=MOST_WORK)
    if (search := SmoothedPairSearch.of(location, settings)) is None:
        return cells
    for cell, target in zip(cells, targets, strict=True):
        found = search.find(Criterion(target), "at-least")
        pair, arl0 = found.model, found.curve.at(found.depth)
        if arl0 < target:
            break
        assert isinstance(pair, PairModel)
        cell["ucl"] = round(STEPS * (pair.limits_at(found.depth)[1] or 0))
        cell["spread_ucl"] = round(SPREAD_STEPS * pair.spread_ucl)
        cell["attained"], cell["stderr"] = arl0, arl0.stderr
        cell["even_location_arl"] = math.exp(_even_log_arl(pair.location, found.depth))
        cell["even_spread_arl"] = math.exp(_even_log_arl(pair.spread, pair.spread_depth))
        cell["status"] = table.CAPPED if falls_short(arl0, settings) else table.COMPLETE
    return cells


def _even_log_arl(panel: "Model", depth: int) -> float:
    from mwspc.engine.runlength.model import log_arls
    from mwspc.engine.runlength.smoothed import ChainModel

    assert isinstance(panel, ChainModel)
    fine = replace(panel, resolution=EVEN_RESOLUTION)
    return float(log_arls(fine, [depth], panel.even_chances())[0, 0])


class SmoothedPairInterpolator(Interpolator):
    """Reads both limits of the smoothed pair."""

    def __init__(self, spec: TableSpec, family: ChartFamily, n: int, cells: CellArray) -> None:
        super().__init__(spec, family, n, cells)
        self._cells = cells

    def _serves(self, row: int, column: int, target: float) -> bool:
        return False

    def _stored(self, row: int, column: int, target: float, rule: str) -> TabledLimit | None:
        ucl, attained = self.ucl[row][column], self.attained[row][column]
        if ucl == table.NO_LIMIT:
            return None
        spread_ucl = int(self._cells["spread_ucl"][row, column]) / SPREAD_STEPS
        return TabledLimit(ucl, attained, self.errors[row][column], 0, True, spread_ucl)

    def _between(self, rows: list[int], m: int, target: float, rule: str) -> TabledLimit | None:
        """Each row is read at the target, and then the rows at m."""
        from mwspc.engine.runlength.model_choice import model_for, spread_model_for

        if len(rows) > FEWEST_NODES and self._magnification(rows, m) > 1:
            # The cells only just meet the tolerance, so a row that is close to another is left out.
            fewer = rows[:-1], [*rows[:-2], rows[-1]]
            rows = min(fewer, key=lambda each: self._magnification(each, m))
        read = [each for row in rows if (each := _row_at(self._cells[row], target)) is not None]
        if len(read) < len(rows):
            return None
        cubic, farthest = self._weights(rows, m)
        ucl, spread_ucl, *logs = (cubic @ [values for values, _, _ in read]).tolist()
        noise = math.hypot(*(cubic * [noise for _, noise, _ in read]))
        # Half of each panel's error reaches the pair, and an imbalance between them none.
        across = abs((farthest @ [values[2:] for values, _, _ in read]).mean())
        error = math.hypot(across, np.abs(cubic) @ [along for _, _, along in read])

        location = model_for(m, self.n, "two-sided", self.smoothing)
        spread = spread_model_for(location)
        depth = _depth_giving(location, location.depth_at(None, ucl / STEPS), logs[0])
        spread_depth = _depth_giving(
            spread, spread.depth_at(None, spread_ucl / SPREAD_STEPS), logs[1]
        )
        if depth is None or spread_depth is None:
            return None
        ucl = round(STEPS * (location.limits_at(depth)[1] or 0))
        return TabledLimit(ucl, target, noise, error, spread_ucl=spread.limits_at(spread_depth)[1])

    def _weights(self, rows: list[int], m: int) -> Floats:
        return np.array(weights([1 / self.sizes[row] for row in rows], 1 / m))

    def _magnification(self, rows: list[int], m: int) -> float:
        """Of the rows' noise."""
        return math.hypot(*self._weights(rows, m)[0])


def _row_at(cells: CellArray, target: float) -> tuple[Floats, float, float] | None:
    """Both limits and both even log ARLs; and the errors of sampling and of interpolation."""
    cells = cells[cells["ucl"] != table.NO_LIMIT]
    cells = cells[np.unique(cells["attained"], return_index=True)[1]]
    nodes, wanted = np.log(cells["attained"], dtype=float).tolist(), math.log(target)
    if len(cells) < FEWEST_NODES or not nodes[0] <= wanted <= nodes[-1]:
        return None
    logs = np.log([cells["even_location_arl"], cells["even_spread_arl"]])
    # Straight lines keep the ARL0 where the cells' balance varies. A cubic adds the curvature.
    columns: Sequence[Floats] = cells["ucl"], cells["spread_ucl"], *logs
    values = np.array([np.interp(wanted, nodes, column) for column in columns])
    level, error = interpolate(nodes, logs.mean(axis=0).tolist(), wanted)
    values[2:] += level - values[2:].mean()
    return values, float(np.interp(wanted, nodes, cells["stderr"] / cells["attained"])), error


def _depth_giving(panel: "Model", depth: int, log_arl: float) -> int | None:
    """For the even reference, by secants from a depth nearby."""
    before, was = depth + math.ceil(panel.deviation / 20), math.nan
    for _ in range(MOST_STEPS):
        if not 0 <= min(depth, before) < max(depth, before) <= panel.greatest_depth:
            break
        now = _even_log_arl(panel, depth)
        if abs(now - log_arl) <= CLOSE:
            return depth
        was = _even_log_arl(panel, before) if math.isnan(was) else was
        if now == was:
            break
        before, was, depth = (
            depth,
            now,
            depth + round((log_arl - now) * (depth - before) / (now - was)),
        )
    return None
