"""The saddlepoint (2.9) and normal approximations of the signal probability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats, Sides, tails_of
from mwspc.kernels import variants


@dataclass(frozen=True)
class Saddlepoint:
    """Like `Exact`, by the Lugannani-Rice formula."""

    m: int
    n: int
    sides: Sides
    depths: Sequence[int]

    def __call__(self, rows: Floats) -> Floats:
        result = np.zeros((len(self.depths), len(rows), 1))
        tail, both = tails_of(rows, self.sides)[0], self.sides == "two-sided"
        for column, depth in zip(result, self.depths, strict=True):
            variants.compiled.saddlepoint(tail, self.n, depth, both, column)
        return result[:, :, 0].T


@dataclass(frozen=True)
class Normal:
    """Like `Exact`, by the central limit theorem with a continuity correction."""

    m: int
    n: int
    sides: Sides
    depths: Sequence[int]

    def __call__(self, rows: Floats) -> Floats:
        from scipy.special import ndtr

        cells = np.arange(self.m + 1.0)
        edges = np.asarray(self.depths) + 0.5
        mean = variants.inner(rows, cells[None])
        spread = np.sqrt(self.n * (rows * (cells - mean) ** 2).sum(axis=1, keepdims=True))
        result = np.zeros((len(rows), len(edges)))
        with np.errstate(divide="ignore"):  # a single atom has no spread, and ndtr takes infinity
            if self.sides != "upper":
                result += ndtr((edges - self.n * mean) / spread)
            if self.sides != "lower":
                result += ndtr((edges - self.n * (self.m - mean)) / spread)
        return result
