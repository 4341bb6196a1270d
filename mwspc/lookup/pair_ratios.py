"""The pair's limits between a table's grid points.

The spread's scores are rounded anew for each m, so neither its limits nor their ARL0s are smooth.
But an evenly spaced reference has the same steps, and its ARL takes one kernel call. So what is
interpolated is each ARL0's ratio to that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from mwspc.common.depth import depth_of_ucl
from mwspc.common.types import Floats, Integers
from mwspc.kernels.exact import Exact
from mwspc.kernels.scores import scores_for
from mwspc.lookup.table import NO_LIMIT, Cells

DEGREE = 3
FEWEST_LIMITS = 12  # in a row, so that what the fit leaves over shows its error
MOST_NODES = 33  # of the location's limits, at which the kernel is called
TOLERANCE = 1e-6
NEAR, FAIRLY_NEAR = 1.15, 1.5  # ratios of ARL0s


def even_location(m: int, n: int, ucls: Integers) -> Floats:
    """The log ARL of an evenly spaced reference."""
    depths = [depth_of_ucl(m * n, ucl) for ucl in ucls.tolist()]
    kernel = Exact(m, n, "two-sided", depths, TOLERANCE)
    return np.asarray(-np.log(kernel(np.full((1, m + 1), 1 / (m + 1)))[0]))


def even_spread(m: int, n: int, ucls: Integers) -> Floats:
    scores = scores_for(m)
    depths = [depth_of_ucl(n * scores.top, ucl) for ucl in ucls.tolist()]
    kernel = Exact(scores.top, n, "upper", depths, TOLERANCE)
    return np.asarray(-np.log(kernel(scores.chances[None])[0]))


def _apart(location: Floats, spread: Floats) -> Floats:
    """The log ARL0 if the panels' rates added up."""
    return -np.logaddexp(-location, -spread)


@dataclass(frozen=True)
class Row:
    """One m of the table. Each polynomial adds a log ratio to its argument, within its domain."""

    m: int
    location: Polynomial  # from the even reference's log ARL to the panel's own log ARL0
    spread: Polynomial
    pair: Polynomial  # from both panels' rates added up, to the pair's log ARL0
    targets: Floats  # the attained ARL0 of each pair of limits, in order
    ucls: Integers
    spread_ucls: Integers
    errors: Floats  # relative
    roughness: float  # what the pair's polynomial leaves unexplained
    imbalances: Floats  # the same of the panels' own, at each pair of limits

    @classmethod
    def of(cls, m: int, n: int, cells: Cells) -> "Row | None":
        known = np.flatnonzero(cells["ucl"].ravel() != NO_LIMIT)
        known = known[np.unique(cells["attained"].ravel()[known], return_index=True)[1]]
        if len(known) < FEWEST_LIMITS:
            return None
        ucls, spread_ucls = (cells[name].ravel()[known] for name in ("ucl", "spread_ucl"))
        attained, errors, *own = (
            cells[name].ravel()[known].astype(float)
            for name in ("attained", "stderr", "location_arl0", "spread_arl0")
        )
        even = even_location(m, n, ucls), even_spread(m, n, spread_ucls)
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


@dataclass(frozen=True)
class Candidates:
    """Matched limits, from the narrowest. The ARL0s are logarithms, and NaN beyond the rows."""

    ucls: Integers
    spread_ucls: Integers
    arl0s: Floats
    interpolation_errors: Floats  # what the farthest row adds


def candidates(
    rows: Sequence[Row], cubic: Floats, farthest: Floats, m: int, n: int, target: float
) -> Candidates:
    """`cubic` weighs the rows, which come nearest first, and `farthest` is the last one's part."""

    def blended(fits: list[Polynomial], x: Floats) -> tuple[Floats, Floats]:
        ratios = np.array([np.where(_within(fit, x), fit(x), np.nan) for fit in fits])
        return x + (cubic[:, None] * ratios).sum(axis=0), (farthest[:, None] * ratios).sum(axis=0)

    shares = np.concatenate([row.ucls[row.around(target)] / row.m for row in rows[:2]])
    points = np.concatenate([row.spread_ucls[row.around(target)] for row in rows[:2]])
    low, high = math.floor(m * shares.min()), min(math.ceil(m * shares.max()), m * n - 1)
    nodes = np.unique(np.linspace(low, high, MOST_NODES).round().astype(int))
    ucls = np.arange(low, high + 1)
    spread_ucls = np.arange(points.min(), min(points.max() + 1, n * scores_for(m).top))
    even = np.interp(ucls, nodes, even_location(m, n, nodes)), even_spread(m, n, spread_ucls)
    location, location_error = blended([row.location for row in rows], even[0])
    spread, spread_error = blended([row.spread for row in rows], even[1])

    # As in the search, each panel takes the limit that is nearest the other's.
    gaps = np.nan_to_num(np.abs(location[:, None] - spread), nan=np.inf)
    first = np.unique(gaps.argmin(axis=0))
    second = gaps[first].argmin(axis=1)
    mutual = gaps[:, second].argmin(axis=0) == first
    # At an end of either range, a nearer limit may lie just outside.
    mutual &= _inner(location)[first] & _inner(spread)[second]
    first, second = first[mutual], second[mutual]
    arl0s, interpolation_errors = blended(
        [row.pair for row in rows], _apart(location[first], spread[second])
    )
    interpolation_errors += (location_error[first] + spread_error[second]) / 2
    return Candidates(ucls[first], spread_ucls[second], arl0s, np.abs(interpolation_errors))


def _within(fit: Polynomial, x: Floats) -> Floats:
    return np.asarray((fit.domain[0] - TOLERANCE <= x) & (x <= fit.domain[1] + TOLERANCE))


def _inner(values: Floats) -> Floats:
    known = np.pad(np.isfinite(values), 1)
    return np.asarray(known[:-2] & known[1:-1] & known[2:])
