"""The exact signal probability (2.8), by the fastest route that can vouch for each row."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mwspc.arrays import Booleans, Floats
from mwspc.errors import ArgumentError
from mwspc.kernels import variants
from mwspc.kernels.contour import Contour, contour
from mwspc.sides import Sides, tails_of

LARGEST_PRODUCT = 2e11  # multiplications; about a minute


class Exact:
    """Maps rows of spacings to signal probabilities, with one column for each depth.

    A depth s stands for the signals S <= s and S >= mn - s. Each result is within `tolerance`
    of the truth, relatively.
    """

    def __init__(
        self, m: int, n: int, sides: Sides, depths: Sequence[int], tolerance: float = 5e-10
    ) -> None:
        self.m, self.n, self.sides, self.tolerance = m, n, sides, tolerance
        self.depths = np.array(depths, np.intp)
        deepest = max(depths)
        # Timings put the crossover where a product needs this many multiplications a term.
        direct = _multiplications(m, n, deepest) <= (70 + 4 * len(depths)) * (deepest + 1)
        self.contour = None if direct else contour(m, n, self.depths, tolerance)

    def __call__(self, rows: Floats) -> Floats:
        result = np.zeros((len(rows), len(self.depths)))
        if self.contour is None:
            for tail in tails_of(rows, self.sides):
                variants.compiled.expand(tail, self.n, self.depths, result)
            return result
        errors = np.zeros_like(result)
        for tail in tails_of(rows, self.sides):
            variants.compiled.invert(tail, self.contour, result, errors)
        again = self._doubtful(result, errors)
        if again.any():
            result[again] = self._carefully(rows[again])
        return result

    def _doubtful(self, result: Floats, errors: Floats) -> Booleans:
        # NaN and infinity fail this test. Below 1e-290, only the absolute error is held.
        sure = (errors < self.tolerance * np.maximum(result, 1e-290)) & (result < 2)
        return np.asarray(~sure.all(axis=1))

    @cached_property
    def _fine_contour(self) -> Contour:
        return contour(self.m, self.n, self.depths, self.tolerance, cautious=True)

    def _carefully(self, rows: Floats) -> Floats:
        """Invert on a finer contour, and multiply out the rows that even this cannot settle."""
        tails = tails_of(rows, self.sides)
        parts, errors = np.zeros((2, len(tails), len(rows), len(self.depths)))
        for tail, part, error in zip(tails, parts, errors, strict=True):
            variants.compiled.invert(tail, self._fine_contour, part, error)
        # A tail that is negligible beside the other needs no relative accuracy of its own.
        share = np.where((2 * errors < parts) & (parts < 2), parts, 0).mean(axis=0)
        for tail, part, error in zip(tails, parts, errors, strict=True):
            again = self._doubtful(share, error) | ~np.isfinite(part).all(axis=1)
            if again.any():
                part[again] = self._lower_tail(tail[again])
        return np.asarray(parts.sum(axis=0))

    def _lower_tail(self, rows: Floats) -> Floats:
        cells = np.arange(self.m + 1.0)
        mean, square = variants.inner(np.array([cells, cells * cells]), rows)
        spread = np.sqrt(self.n * np.maximum(square - mean * mean, 0))
        # Tilting only hurts a tail that Cantelli's inequality puts above 1/2. Take its complement.
        likely = self.n * mean + spread + 1 < self.depths.min()
        result = np.empty((len(rows), len(self.depths)))
        if likely.any():
            result[likely] = 1 - self._complement(rows[likely])
        result[~likely] = self._multiply_out(rows[~likely])
        return result

    @cached_property
    def _complement(self) -> "Exact":
        depths = (self.m * self.n - 1 - self.depths).tolist()
        return Exact(self.m, self.n, "upper", depths, self.tolerance)

    def _multiply_out(self, rows: Floats) -> Floats:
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
        return result


def _multiplications(m: int, n: int, deepest: int) -> float:
    """Roughly what product.pxi needs for one tail."""
    half = max(n // 2, 1)
    squarings = half.bit_length() - 1
    short_products = half.bit_count() - 1 + (n % 2 if n > 1 else 0)
    size = float(deepest + 1)
    return size * (squarings * size / 2 + short_products * min(m, size / 2))
