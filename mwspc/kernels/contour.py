"""Lay out the points on the circle at which inversion.pxi evaluates a generating function.

The angles are theta = pi f / points for odd f. Half of them are conjugates and are left out.
Either passes of a short FFT visit all the rest, or only the lowest few are summed directly
while one FFT, the survey, proves that the others do not matter.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mwspc.common.types import Floats, Integers

RUN = 64  # as in tilt.pxi
SHORTEST_FFT = 8
AT_ONCE = 4  # low frequencies, that the compiled code evaluates together
# The numbers below choose a layout, and so affect only speed. `digits` are natural ones.
# What a flat row needs, with margins by trial, so that few random rows have to be done again:
PAST_THE_DEPTH, FURTHER_FOR_A_DIGIT = 1.05, 0.2
DEVIATIONS_FOR_A_DIGIT = 0.62  # times the root of the digits; in all about ten deviations
SPARE_DIGITS = 5  # for the sum over all the dropped frequencies
CURVATURE = 0.105  # about pi^2 / 8 times a flat row's variance, as in inversion.pxi
NOISE_PEAK, SURVEYED = 2.2, 8  # a random row's |H|^2 peaks at the first times log(second * cells)
LEAST_ROOM = 0.1  # for |H|; with less, nearly every frequency would have to be kept
FLAT_ENVELOPE, TILTED_ENVELOPE = 2, 36
# Costs by timing, in multiplications of one cell at one low frequency:
POINT_COST, SURVEY_COST, CELL_COST, BUTTERFLY_COST = 18, 20, 4, 1.3


@dataclass(frozen=True)
class Contour:
    """Tables for the compiled inversion. Complex numbers are stored as pairs of floats."""

    n: int
    cells: int
    points: int
    tolerance: float
    depths: Floats
    roots: Floats  # of unity, for the FFT
    phases: Floats  # exp(i theta l) for each pass or low frequency; see rotate()
    halves: Floats  # exp(i theta / 2) at the nodes of one pass
    waves: Floats  # exp(-i theta s) at those nodes, for each depth
    turns: Floats  # each pass's factor on `halves`
    shifts: Floats  # each pass's factor on `waves`
    survey: Floats  # `phases` for the survey
    dropped: NDArray[np.uint8]  # the survey's outputs that border on dropped frequencies


def contour(
    m: int, n: int, depths: Integers, tolerance: float, times: int = 1, *, cautious: bool = False
) -> Contour:
    """The cheapest layout that should reach `tolerance` on rows that are roughly flat.

    The choice affects only speed, since the kernel bounds its error on every row. The rows that
    fail may have so many `times` the points; and a cautious layout drops none of them.
    """
    deepest = int(depths.max())
    cells = min(m, deepest) + 1
    digits = -math.log(tolerance)
    points = _points_needed(deepest, cells, n, digits)
    if times > 1:
        points = times * max(points, cells)

    size = _power_of_two(cells)
    kept = None if cautious else _survey_cutoff(cells, n, size, digits)
    if kept is not None:
        count = AT_ONCE * math.ceil(kept * points / (2 * size * AT_ONCE))
        if count * cells + SURVEY_COST * size < POINT_COST * points:
            return _lowest(n, cells, depths, tolerance, math.ceil(points), size, count)

    def cost(size: int) -> float:
        one_pass = CELL_COST * cells + size * (POINT_COST + BUTTERFLY_COST * math.log2(size))
        return math.ceil(points / (2 * size)) * one_pass

    size = min((max(SHORTEST_FFT, size // k) for k in (1, 2, 4)), key=cost)
    return _every(n, cells, depths, tolerance, math.ceil(points / (2 * size)), size)


def _points_needed(deepest: int, cells: int, n: int, digits: float) -> float:
    """So that neither tail wraps round: a little past the depth, or many deviations."""
    past_the_depth = deepest * (PAST_THE_DEPTH + FURTHER_FOR_A_DIGIT * digits / n) + 1
    return min(past_the_depth, DEVIATIONS_FOR_A_DIGIT * cells * math.sqrt(n * digits))


def _survey_cutoff(cells: int, n: int, size: int, digits: float) -> float | None:
    """The angle, in units of pi / size, beyond which the survey should find |H|^n negligible."""
    allowed = math.exp(-(digits + SPARE_DIGITS) / n) - CURVATURE * (cells / size) ** 2
    smooth = allowed - math.sqrt(NOISE_PEAK * math.log(SURVEYED * cells) / cells)
    if smooth < LEAST_ROOM:
        return None
    # A flat row, tilted to three deviations, has |H| below this over theta * cells.
    envelope = FLAT_ENVELOPE + TILTED_ENVELOPE / n
    return math.ceil(envelope / smooth * size / (math.pi * cells) - 0.5) + 0.5


def _every(
    n: int, cells: int, depths: Integers, tolerance: float, passes: int, size: int
) -> Contour:
    points = 2 * passes * size
    odd = 2 * np.arange(passes) + 1
    order = _bit_reversal(size)
    order[order >= size // 2] -= size
    return Contour(
        n, cells, points, tolerance, depths.astype(float),
        roots=_unit(np.arange(size), size),
        phases=_phases(odd, cells, 2 * points),
        halves=_unit(order, 2 * size),
        waves=_unit(np.outer(-depths, order), size),
        turns=_unit(odd[:, None], 4 * points),
        shifts=_unit(np.outer(odd, -depths), 2 * points),
        survey=np.empty(0),
        dropped=np.empty(0, np.uint8),
    )  # fmt: skip


def _lowest(
    n: int, cells: int, depths: Integers, tolerance: float, points: int, size: int, count: int
) -> Contour:
    odd = 2 * np.arange(count) + 1
    # The survey's angles and their conjugates are the odd multiples of pi / (2 size).
    angle = 4 * _bit_reversal(size) + 1
    angle = np.minimum(angle, 4 * size - angle)
    return Contour(
        n, cells, points, tolerance, depths.astype(float),
        roots=_unit(np.arange(size), size),
        phases=_phases(odd, cells, 2 * points),
        halves=_unit(odd, 4 * points),
        waves=_unit(np.outer(-depths, odd), 2 * points),
        turns=np.array([[1.0, 0.0]]),
        shifts=np.tile([1.0, 0.0], (1, len(depths))),
        survey=_phases(np.ones(1, np.int64), cells, 4 * size)[0],
        dropped=((angle + 2) * points > (2 * count + 1) * 2 * size).astype(np.uint8),
    )  # fmt: skip


def _phases(frequencies: Integers, cells: int, period: int) -> Floats:
    steps = np.concatenate([np.arange(RUN), np.arange(0, cells, RUN)])
    return _unit(np.outer(frequencies, steps), period)


def _unit(steps: Integers, period: int) -> Floats:
    """exp(2 pi i steps / period), reduced in integers so that small angles keep their digits."""
    reduced = (steps + period // 2) % period - period // 2
    return np.asarray(np.exp(reduced * (2j * np.pi / period))).view(np.float64)


def _bit_reversal(size: int) -> Integers:
    order = np.zeros(1, np.int64)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


def _power_of_two(at_least: int) -> int:
    return max(SHORTEST_FFT, 1 << (at_least - 1).bit_length())
