"""Read limits from a table, on its grid or between its points. Nothing is extrapolated."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc import polynomial
from mwspc.lookup.table import ABOVE, BELOW, NO_LIMIT, Cells, Table
from mwspc.search.design import TOLERATED, prefers_wider
from mwspc.sides import Sides


@dataclass(frozen=True)
class Reading:
    """An upper limit and its ARL0. The errors are relative."""

    ucl: int
    arl0: float
    noise: float  # from the Monte Carlo that built the table
    drift: float = 0.0  # from interpolation
    on_grid: bool = False


def read(table: Table, m: int, n: int, sides: Sides, target: float, rule: str) -> Reading | None:
    """What the table says, however precise that is; None if it says nothing."""
    recipe = table.recipe
    kind = "two-sided" if sides == "two-sided" else "one-sided"
    inside = recipe.m[0] <= m <= recipe.m[-1] and recipe.arl0[0] <= target <= recipe.arl0[-1]
    if not (inside and kind in recipe.sides and n in recipe.n):
        return None
    sheet = table.cells[recipe.sides.index(kind), recipe.n.index(n)]
    row, column = bisect_left(recipe.m, m), bisect_left(recipe.arl0, target)
    if recipe.m[row] == m:
        if recipe.arl0[column] == target:
            return _stored(sheet[row, column], target, rule, on_grid=True)
        for cell in sheet[row, column - 1 : column + 1]:
            if cell["attained"][BELOW] < target <= cell["attained"][ABOVE]:
                return _stored(cell, target, rule, on_grid=False)
    elif len(recipe.m) < 3:  # two points give no idea of the error between them
        return None
    return _between(table, sheet, m, n, target, rule)


def _stored(cell: Cells, target: float, rule: str, on_grid: bool) -> Reading | None:
    ucl, attained, errors = (cell[name].tolist() for name in ("ucl", "attained", "stderr"))
    if ucl[ABOVE] == NO_LIMIT:
        if not (rule == "nearest" and attained[BELOW] >= (1 - TOLERATED) * target):
            return None
        side = BELOW
    elif ucl[BELOW] == NO_LIMIT or prefers_wider(attained[ABOVE], attained[BELOW], target, rule):
        side = ABOVE
    else:
        side = BELOW
    return Reading(ucl[side], attained[side], errors[side] / attained[side], on_grid=on_grid)


def _between(
    table: Table, sheet: Cells, m: int, n: int, target: float, rule: str
) -> Reading | None:
    """Interpolate each target's standardised limit in 1/m, then log ARL0 in the limit."""
    sizes = table.recipe.m
    rows = _rows_around(sizes, m)
    nodes = [1 / sizes[row] for row in rows]
    cubic = polynomial.weights(nodes, 1 / m)
    quadratic = [*polynomial.weights(nodes[:-1], 1 / m), 0.0] if len(rows) > 1 else cubic

    cells = sheet[rows]
    centres, spreads = np.array([_null_scale(sizes[row], n) for row in rows]).T[:, :, None]
    centre, spread = _null_scale(m, n)
    crossings, coarser = (
        centre + spread * np.dot([cubic, quadratic], (cells["crossing"] - centres) / spreads)
    ).tolist()
    known = [i for i, crossing in enumerate(crossings) if not math.isnan(crossing)]
    limits = [crossings[i] for i in known]
    logs = [math.log(table.recipe.arl0[i]) for i in known]
    if (
        len(known) < 3
        or not logs[0] <= math.log(target) <= logs[-1]
        or sorted(set(limits)) != limits
    ):
        return None

    below = math.floor(polynomial.interpolate(logs, limits, math.log(target))[0])
    if not limits[0] <= below <= limits[-1] - 1:
        return None
    pair = [polynomial.interpolate(limits, logs, ucl) for ucl in (below, below + 1)]
    # Interpolating each way round can disagree by a step, where steps are tiny.
    while pair[ABOVE][0] < math.log(target) and below + 2 <= limits[-1]:
        below += 1
        pair = [pair[ABOVE], polynomial.interpolate(limits, logs, below + 1)]
    while pair[BELOW][0] >= math.log(target) and below - 1 >= limits[0]:
        below -= 1
        pair = [polynomial.interpolate(limits, logs, below), pair[BELOW]]
    side = int(prefers_wider(math.exp(pair[ABOVE][0]), math.exp(pair[BELOW][0]), target, rule))
    ucl, (log_arl0, drift) = below + side, pair[side]

    after = max(1, bisect_left(limits, ucl))
    slope = (logs[after] - logs[after - 1]) / (limits[after] - limits[after - 1])
    around = known[after - 1 : after + 1]
    drift = math.hypot(drift, slope * max(abs(crossings[i] - coarser[i]) for i in around))
    near = cells[:, around]
    roughness = near["crossing_error"].max(axis=1).tolist()
    noises = (near["stderr"] / near["attained"]).max(axis=(1, 2)).tolist()
    noise = math.hypot(*(w * e for w, e in zip(cubic, noises, strict=True)))
    drift = math.hypot(drift, sum(abs(w) * e for w, e in zip(cubic, roughness, strict=True)))
    return Reading(ucl, math.exp(log_arl0), noise, drift)


def _rows_around(sizes: Sequence[int], m: int) -> list[int]:
    """Up to four rows, the closest first. Two that are close together would magnify their noise."""
    after = bisect_left(sizes, m)
    if sizes[after] == m:
        return [after]
    rows = sorted((after - 1, after), key=lambda row: abs(sizes[row] - m))
    others = [row for row in (after - 3, after - 2, after + 1, after + 2) if 0 <= row < len(sizes)]
    for row in sorted(others, key=lambda row: abs(math.log(sizes[row] / m))):
        gap = min(abs(1 / sizes[row] - 1 / sizes[other]) for other in rows)
        if len(rows) < 4 and gap > 0.25 * abs(1 / sizes[row] - 1 / m):
            rows.append(row)
    return rows


def _null_scale(m: int, n: int) -> tuple[float, float]:
    """The statistic's mean, less a continuity correction, and its standard deviation."""
    return m * n / 2 - 0.5, math.sqrt(m * n * (m + n + 1) / 12)
