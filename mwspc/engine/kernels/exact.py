"""The exact signal probability (2.8) comes from the generating function of the statistic.

If the cells' chances are the coefficients of a polynomial H, those of H^n are the chances of the
subgroup's total. Small problems multiply the polynomials out. Larger ones evaluate H at points on a
circle, the contour, and invert; that also bounds the error of each row. A row whose bound is too
wide goes on to slower routes, of which the last is the product again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from mwspc.core.errors import ArgumentError
from mwspc.core.types import Booleans, Floats, Integers, Sides, tails_of
from mwspc.engine.kernels import variants

LARGEST_PRODUCT = 2e11  # multiplications; about a minute
FINER = 4  # times the points, for a row that the first contour leaves in doubt
USUAL_TOLERANCE = 5e-10  # for each tail, so that both together meet 1e-9
# By timing, the product is quicker while it needs fewer multiplications a term than the first, and
# the second more for each depth.
CROSSOVER, CROSSOVER_FOR_A_DEPTH = 70, 4
SMALLEST_TAIL = 1e-290  # below it there are no digits to vouch for

Route = Callable[[Floats], tuple[Floats, Floats]]  # from rows to their tails and errors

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
    """The points on the circle at which inversion.pxi evaluates the generating function.

    The angles are theta = pi f / points for odd f. Half of them are conjugates and are left out.
    Either passes of a short FFT visit all the rest, or only the lowest few are summed directly
    while one FFT, the survey, proves that the others do not matter. Complex numbers are stored as
    pairs of floats.
    """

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


class Exact:
    """Maps rows of spacings to signal probabilities, with one column for each depth.

    A depth s stands for the signals S <= s and S >= mn - s. Each result is within `tolerance`
    of the truth, relatively.
    """

    def __init__(
        self,
        m: int,
        n: int,
        sides: Sides,
        depths: Sequence[int],
        tolerance: float = USUAL_TOLERANCE,
    ) -> None:
        self.m, self.n, self.sides, self.tolerance = m, n, sides, tolerance
        self.depths = np.array(depths, np.intp)
        deepest = max(depths)
        crossover = CROSSOVER + CROSSOVER_FOR_A_DEPTH * len(depths)
        direct = _multiplications(m, n, deepest) <= crossover * (deepest + 1)
        self.contour = None if direct else contour(m, n, self.depths, tolerance)
        self._finer: dict[bool, Contour] = {}

    def __call__(self, rows: Floats) -> Floats:
        tails = tails_of(rows, self.sides)
        parts, errors = np.zeros((2, len(tails), len(rows), len(self.depths)))
        if self.contour is None:
            for tail in tails:
                variants.compiled.expand(tail, self.n, self.depths, parts[0])
            return np.asarray(parts[0])

        for tail, part, error in zip(tails, parts, errors, strict=True):
            variants.compiled.invert(tail, self.contour, part, error)
        # Each later route is slower, and is given only the tails that are still in doubt.
        routes: list[Route] = [
            self._by_complement,
            partial(self._by_finer_contour, cautious=False),
            partial(self._by_finer_contour, cautious=True),
            self._by_product,
        ]
        for route in routes:
            doubtful = self._doubtful(parts, errors)
            if not doubtful.any():
                break
            for tail, part, error, again in zip(tails, parts, errors, doubtful, strict=True):
                if again.any():
                    part[again], error[again] = route(tail[again])
        return np.asarray(parts.sum(axis=0))

    def _doubtful(self, parts: Floats, errors: Floats) -> Booleans:
        """By tail and row. A tail that is tiny beside the other needs no digits of its own."""
        with np.errstate(invalid="ignore"):  # an overflow leaves NaN, which fails every test
            least = parts - errors
        share = np.where((least > 0) & (errors < 1), least, 0).mean(axis=0)
        sure = (errors <= self.tolerance * np.maximum(share, SMALLEST_TAIL)) & np.isfinite(parts)
        return np.asarray(~sure.all(axis=2))

    def _by_complement(self, rows: Floats) -> tuple[Floats, Floats]:
        """Tilting only hurts a tail that Cantelli's inequality puts above 3/4."""
        cells = np.arange(self.m + 1.0)
        mean, square = variants.inner(np.array([cells, cells * cells]), rows)
        spread = np.sqrt(self.n * np.maximum(square - mean * mean, 0))
        likely = self.n * mean + 2 * spread + 1 < self.depths.min()
        result = np.full((len(rows), len(self.depths)), np.nan)
        if likely.any():
            result[likely] = 1 - self._complement(rows[likely])
        return result, self.tolerance * (1 - result)

    def _by_finer_contour(self, rows: Floats, cautious: bool) -> tuple[Floats, Floats]:
        if cautious not in self._finer:
            sizes = self.m, self.n, self.depths, self.tolerance
            self._finer[cautious] = contour(*sizes, FINER, cautious=cautious)
        result, errors = np.zeros((2, len(rows), len(self.depths)))
        variants.compiled.invert(rows, self._finer[cautious], result, errors)
        return result, errors

    def _by_product(self, rows: Floats) -> tuple[Floats, Floats]:
        result = np.zeros((len(rows), len(self.depths)))
        # Leading zeros only move S, and often put the whole tail out of reach.
        starts = (rows > 0).argmax(axis=1)
        for start in np.unique(starts[starts * self.n <= self.depths.max()]):
            depths = self.depths - start * self.n
            if _multiplications(self.m - start, self.n, depths.max()) > LARGEST_PRODUCT:
                raise ArgumentError(
                    f"These spacings are too uneven for an exact result at m={self.m}, n={self.n}"
                    " in reasonable time. Use method='saddlepoint'."
                )
            alike = rows[starts == start, start:]
            part = np.zeros((len(alike), len(depths)))
            variants.compiled.expand(alike, self.n, np.maximum(depths, 0), part)
            result[starts == start] = part * (depths >= 0)
        return result, np.zeros_like(result)

    @cached_property
    def _complement(self) -> "Exact":
        depths = (self.m * self.n - 1 - self.depths).tolist()
        return Exact(self.m, self.n, "upper", depths, self.tolerance)


def _multiplications(m: int, n: int, deepest: int) -> float:
    """Roughly what product.pxi needs for one tail."""
    half = max(n // 2, 1)
    squarings = half.bit_length() - 1
    short_products = half.bit_count() - 1 + (n % 2 if n > 1 else 0)
    size = float(deepest + 1)
    return size * (squarings * size / 2 + short_products * min(m, size / 2))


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

    size = max(SHORTEST_FFT, 1 << (cells - 1).bit_length())  # a power of two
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
    roots, order, halves = _fft_tables(size)
    return Contour(
        n, cells, points, tolerance, depths.astype(float),
        roots=roots,
        phases=_phases(odd, cells, 2 * points),
        halves=halves,
        waves=roots.view(complex)[np.outer(-depths, order) % size].view(float),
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
    roots, order, _ = _fft_tables(size)
    angle = 4 * order + 1
    angle = np.minimum(angle, 4 * size - angle)
    return Contour(
        n, cells, points, tolerance, depths.astype(float),
        roots=roots,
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


@lru_cache(maxsize=4)
def _fft_tables(size: int) -> tuple[Floats, Integers, Floats]:
    """The roots of unity; the order of an FFT's outputs; and the square root of each one's node."""
    order = np.zeros(1, np.int64)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    signed = np.where(order >= size // 2, order - size, order)
    return _unit(np.arange(size), size), order, _unit(signed, 2 * size)
