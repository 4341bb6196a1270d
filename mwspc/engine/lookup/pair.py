"""The pair has cells of its own in the table, and this module computes them and reads between them.

A cell holds the matched limits of both panels, on either side of its target. The spread's scores
are rounded anew for each m, so neither its limits nor their ARL0s are smooth in m. But an evenly
spaced reference has the same steps, and its ARL takes one kernel call. So what is interpolated is
each ARL0's ratio to that. The kernels are imported late, since a cell on the grid needs none.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from mwspc.core.depth import depth_of_ucl
from mwspc.core.design import prefers_wider
from mwspc.core.numerics import weights
from mwspc.core.settings import PAIR_RTOL_FACTOR, Settings
from mwspc.core.types import Booleans, Floats, Integers, Measured, Sides
from mwspc.engine.lookup import table
from mwspc.engine.lookup.interpolation import Interpolator, TabledLimit
from mwspc.engine.lookup.table import CellArray, ChartFamily, TableSpec

if TYPE_CHECKING:
    from numpy.polynomial import Polynomial

    from mwspc.engine.runlength.model import Model

MOST_WORK = 3e7  # for one pair of limits, in the units of Model.work

DEGREE = 3
FEWEST_LIMITS = 12  # in a row, so that what the fit leaves over shows its error
MOST_NODES = 33  # of the location's limits, at which the kernel is called
TOLERANCE = 1e-6
# In log ARL0: how far a gap between the panels' own may be off, and a miss of the target.
GAP_ERROR, COSTLY_MISS = 0.02, 0.012
NEAR, FAIRLY_NEAR = 1.15, 1.5  # ratios of ARL0s


def pair_cells(location: "Model", targets: tuple[float, ...], settings: Settings) -> CellArray:
    """For one (n, m). The limits move in matched steps, towards each target in turn."""
    from mwspc.engine.runlength.average import average_run_length
    from mwspc.engine.runlength.curve import AS_ALLOWED
    from mwspc.engine.search.pair import USUAL_RATIO, MatchedDepths, PanelMatcher

    cells = table.blank_cells(len(targets), table.PAIR_CELL)
    cells["status"] = table.UNATTAINABLE
    settings = settings.eased(PAIR_RTOL_FACTOR)
    if (panels := PanelMatcher.of(location, settings)) is None:
        return cells

    capped = replace(settings, most_work=MOST_WORK)

    @cache
    def arl0(match: MatchedDepths) -> Measured:
        curve = average_run_length(panels.model_at(match), [match[0]], capped)
        return curve.at(match[0])

    ratio = USUAL_RATIO
    for cell, target in zip(cells, targets, strict=True):
        match = panels.matched(panels.spread.nearest(ratio * target))
        ratio = panels.spread.arl0(match[1]) / arl0(match)
        if abs(arl0(match) / target - 1) > 2 * panels.spread.slope:
            match = panels.matched(panels.spread.nearest(ratio * target))
        wider = arl0(match) < target
        while (beside := panels.beside(match, wider)) and (arl0(beside) < target) == wider:
            match = beside

        bracket = (match, beside) if wider else (beside, match)
        for side, each in zip((table.BELOW, table.ABOVE), bracket, strict=True):
            if each is not None:
                model = panels.model_at(each)
                cell["ucl"][side] = model.limits_at(each[0])[1]
                cell["spread_ucl"][side] = model.spread_ucl
                cell["attained"][side], cell["stderr"][side] = arl0(each), arl0(each).stderr
                cell["location_arl0"][side] = panels.location.arl0(each[0])
                cell["spread_arl0"][side] = panels.spread.arl0(each[1])
        if bracket[table.ABOVE] is not None:
            short = (cell["stderr"] > AS_ALLOWED * settings.rtol * cell["attained"]).any()
            cell["status"] = table.CAPPED if short else table.COMPLETE
    return cells


class PairInterpolator(Interpolator):
    """Reads both limits of the pair. Each row is fitted when a request first needs it."""

    def __init__(self, spec: TableSpec, family: ChartFamily, n: int, cells: CellArray) -> None:
        super().__init__(spec, family, n, cells)
        self._cells, self._spread_ucl = cells, cells["spread_ucl"].tolist()
        self._rows: dict[int, RowFit | None] = {}

    def _tabled(self, row: int, column: int, side: int) -> TabledLimit:
        found = super()._tabled(row, column, side)
        return found._replace(spread_ucl=self._spread_ucl[row][column][side])

    def _between(self, rows: list[int], m: int, target: float, rule: str) -> TabledLimit | None:
        for row in set(rows) - self._rows.keys():
            self._rows[row] = RowFit.of(self.sizes[row], self.n, self._cells[row])
        known = [each for row in rows if (each := self._rows[row])]
        if len(known) < len(rows):
            return None
        cubic, farthest = np.array(weights([1 / each.m for each in known], 1 / m))
        found = _matched_limits(known, cubic, farthest, m, self.n, target)
        ucls, spread_ucls, log_arl0s, errors, of_rivals = found
        logs = log_arl0s - math.log(target)
        crossings = np.flatnonzero((logs[:-1] < 0) & (logs[1:] >= 0))
        if len(crossings) != 1:
            return None
        below = int(crossings[0])
        arl0s = np.exp(log_arl0s[below : below + 2]).tolist()
        side = int(prefers_wider(arl0s[1], arl0s[0], target, rule))
        noise = math.hypot(*(cubic * [each.errors[each.around(target)].max() for each in known]))
        roughness = max(each.error_near(target) for each in known[:2])
        chosen = below + side
        # Where a wrong match between the panels could cost much, a search must settle it.
        misses = of_rivals - math.log(target)
        misses = np.abs(misses[misses >= 0] if rule == "at-least" else misses)
        if (misses < abs(logs[chosen]) - COSTLY_MISS).any():
            return None
        interpolation_error = math.hypot(errors[chosen], roughness)
        ucl, spread_ucl = int(ucls[chosen]), int(spread_ucls[chosen])
        return TabledLimit(ucl, arl0s[side], noise, interpolation_error, spread_ucl=spread_ucl)


def _even_log_arls(m: int, n: int, ucls: Integers, spread_ucls: Integers) -> tuple[Floats, Floats]:
    """Each panel's log ARL at each of its limits, for an evenly spaced reference."""
    from mwspc.engine.kernels.exact import Exact
    from mwspc.engine.kernels.scores import scores_for

    def log_arls(chances: Floats, sides: Sides, limits: Integers) -> Floats:
        top = len(chances) - 1
        depths = [depth_of_ucl(n * top, ucl) for ucl in limits.tolist()]
        return np.asarray(-np.log(Exact(top, n, sides, depths, TOLERANCE)(chances[None])[0]))

    location = log_arls(np.full(m + 1, 1 / (m + 1)), "two-sided", ucls)
    return location, log_arls(scores_for(m).chances, "upper", spread_ucls)


def _apart(location: Floats, spread: Floats) -> Floats:
    """The log ARL0 if the panels' rates added up."""
    return -np.logaddexp(-location, -spread)


@dataclass(frozen=True)
class RowFit:
    """One m of the table. Each polynomial adds a log ratio to its argument, within its domain."""

    m: int
    location: "Polynomial"  # from the even reference's log ARL to the panel's own log ARL0
    spread: "Polynomial"
    pair: "Polynomial"  # from both panels' rates added up, to the pair's log ARL0
    targets: Floats  # the attained ARL0 of each pair of limits, in order
    ucls: Integers
    spread_ucls: Integers
    errors: Floats  # relative
    roughness: float  # what the pair's polynomial leaves unexplained
    imbalances: Floats  # the same of the panels' own, at each pair of limits

    @classmethod
    def of(cls, m: int, n: int, cells: CellArray) -> "RowFit | None":
        from numpy.polynomial import Polynomial

        known = np.flatnonzero(cells["ucl"].ravel() != table.NO_LIMIT)
        known = known[np.unique(cells["attained"].ravel()[known], return_index=True)[1]]
        if len(known) < FEWEST_LIMITS:
            return None
        ucls, spread_ucls = (cells[name].ravel()[known] for name in ("ucl", "spread_ucl"))
        attained, errors, *own = (
            cells[name].ravel()[known].astype(float)
            for name in ("attained", "stderr", "location_arl0", "spread_arl0")
        )
        even = _even_log_arls(m, n, ucls, spread_ucls)
        fits = [Polynomial.fit(x, np.log(y) - x, DEGREE) for x, y in zip(even, own, strict=True)]
        fitted = np.array([x + fit(x) for x, fit in zip(even, fits, strict=True)])
        apart, imbalances = _apart(*fitted), np.abs(np.log(own) - fitted).sum(axis=0)
        pair = Polynomial.fit(apart, np.log(attained) - apart, DEGREE)
        left = np.log(attained) - apart - pair(apart)
        roughness = math.sqrt((left * left).sum() / (len(left) - DEGREE - 1))
        errors /= attained
        return cls(
            m, fits[0], fits[1], pair, attained, ucls, spread_ucls, errors, roughness, imbalances
        )

    def around(self, target: float, ratio: float = NEAR) -> slice:
        """Its limits from at least this ratio below the target to as far above."""
        first, last = np.searchsorted(self.targets, [target / ratio, target * ratio]).tolist()
        return slice(max(first - 1, 0), last + 1)

    def error_near(self, target: float) -> float:
        """The spread's ratio has a kink where one value alone stops signalling.

        The pair's polynomial hides that, but the panels would be matched wrongly there.
        """
        imbalances = self.imbalances[self.around(target, FAIRLY_NEAR)]
        return max(self.roughness, math.sqrt((imbalances * imbalances).mean()) / 2)


def _matched_limits(
    rows: Sequence[RowFit], cubic: Floats, farthest: Floats, m: int, n: int, target: float
) -> tuple[Integers, Integers, Floats, Floats, Floats]:
    """From the narrowest: both panels' limits, the log ARL0s (NaN beyond the rows), their errors.

    Last come the log ARL0s of all limits that might be a match, given the table's errors.
    `cubic` weighs the rows, which come nearest first, and `farthest` is the last one's part.
    """
    from mwspc.engine.kernels.scores import scores_for

    def blended(fits: list["Polynomial"], x: Floats) -> tuple[Floats, Floats]:
        ratios = np.array([np.where(_within(fit, x), fit(x), np.nan) for fit in fits])
        return x + (cubic[:, None] * ratios).sum(axis=0), (farthest[:, None] * ratios).sum(axis=0)

    shares = np.concatenate([row.ucls[row.around(target)] / row.m for row in rows[:2]])
    points = np.concatenate([row.spread_ucls[row.around(target)] for row in rows[:2]])
    low, high = math.floor(m * shares.min()), min(math.ceil(m * shares.max()), m * n - 1)
    nodes = np.unique(np.linspace(low, high, MOST_NODES).round().astype(int))
    ucls = np.arange(low, high + 1)
    spread_ucls = np.arange(points.min(), min(points.max() + 1, n * scores_for(m).top))
    at_nodes, even_spread = _even_log_arls(m, n, nodes, spread_ucls)
    even_location = np.interp(ucls, nodes, at_nodes)
    location, location_error = blended([row.location for row in rows], even_location)
    spread, spread_error = blended([row.spread for row in rows], even_spread)

    # As in the search, each panel takes the limit that is nearest the other's.
    gaps = np.nan_to_num(np.abs(location[:, None] - spread), nan=np.inf)
    least = np.minimum(gaps.min(axis=0), gaps.min(axis=1, keepdims=True))
    # At an end of either range, a nearer limit may lie just outside.
    inside = _inner(location)[:, None] & _inner(spread)
    first, second = np.nonzero(inside & (gaps == least))
    rivals = np.nonzero(inside & _might_be_least(gaps) & _might_be_least(gaps.T).T)
    pairs = [row.pair for row in rows]
    of_rivals = blended(pairs, _apart(location[rivals[0]], spread[rivals[1]]))[0]
    arl0s, interpolation_errors = blended(pairs, _apart(location[first], spread[second]))
    interpolation_errors += (location_error[first] + spread_error[second]) / 2
    return ucls[first], spread_ucls[second], arl0s, np.abs(interpolation_errors), of_rivals


def _might_be_least(gaps: Floats) -> Booleans:
    """In each column, the least gap; and the next too, if it is near."""
    lowest = np.sort(gaps, axis=0)[:2]
    return np.asarray(gaps <= np.minimum(lowest[-1], lowest[0] + GAP_ERROR))


def _within(fit: "Polynomial", x: Floats) -> Floats:
    return np.asarray((fit.domain[0] - TOLERANCE <= x) & (x <= fit.domain[1] + TOLERANCE))


def _inner(values: Floats) -> Booleans:
    known = np.pad(np.isfinite(values), 1)
    return np.asarray(known[:-2] & known[1:-1] & known[2:])
