"""The exact signal probability (2.8), by the fastest route that can vouch for each row."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from mwspc.common.types import Booleans, Floats, Sides, tails_of
from mwspc.errors import ArgumentError
from mwspc.kernels import variants
from mwspc.kernels.contour import Contour, contour

LARGEST_PRODUCT = 2e11  # multiplications; about a minute
FINER = 4  # times the points, for a row that the first contour leaves in doubt
USUAL_TOLERANCE = 5e-10  # for each tail, so that both together meet 1e-9
# By timing, the product is quicker while it needs fewer multiplications a term than the first, and
# the second more for each depth.
CROSSOVER, CROSSOVER_FOR_A_DEPTH = 70, 4
SMALLEST_TAIL = 1e-290  # below it there are no digits to vouch for

Route = Callable[[Floats], tuple[Floats, Floats]]  # from rows to their tails and errors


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
