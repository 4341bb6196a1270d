"""The signal probability (2.2) is the chance that one subgroup signals, given the reference.

Each of the subgroup's n values falls in one of the cells 0 to m, and the statistic is the sum of
their numbers. So the signal probability is a tail of a sum of n independent values. exact.py
computes it in full. This module has the paper's two approximations, the saddlepoint (2.9) and the
normal, and the public function that offers all three.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.types import Floats, MethodName, Sides, tails_of
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.exact import Exact

CHUNK = 2**16  # spacings; checking them and both tails then read from the cache
LANES = 8  # rows, in the widest vector
ADDS_TO_ONE = 2e-14  # a larger excess is divided out, since the n-th power would magnify it
NOT_CHANCES = 1e-6  # and one above this is no rounding error

Kernel = Callable[[Floats], Floats]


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


KERNELS: dict[str, Callable[[int, int, Sides, Sequence[int]], Kernel]] = {
    "exact": Exact,
    "saddlepoint": Saddlepoint,
    "normal": Normal,
}


def signal_probability(
    spacings: ArrayLike,
    n: int,
    ucl: int | None = None,
    *,
    lcl: int | None = None,
    sides: Sides = "two-sided",
    method: MethodName = "exact",
) -> float | Floats:
    """The probability that one subgroup signals, given the reference sample.

    Parameters
    ----------
    spacings
        Shape (m+1,), or (K, m+1) for a batch. Entry l is the probability that a new value
        exceeds exactly l reference values. Zeros are allowed, and each row sums to 1.
    n
        The size of the subgroup.
    ucl, lcl
        The control limits. A two-sided chart needs only one of them.
    sides
        "two-sided", "upper" or "lower".
    method
        "exact" (relative error below 1e-9), "saddlepoint" or "normal".

    Returns
    -------
    A float, or an array of K of them.

    Examples
    --------
    Two dice that show 0 to 5 add up to more than 8 in three ways out of 36:

    >>> import mwspc
    >>> round(36 * mwspc.signal_probability([1 / 6] * 6, 2, ucl=8, sides="upper"), 9)
    3.0
    """
    rows, single = _as_rows(spacings)
    m, n = arguments.sizes(rows.shape[1] - 1, n)
    sides = arguments.sides_named(sides)
    kernel = KERNELS[arguments.choice("method", arguments.method_named(method), list(KERNELS))]
    depth = arguments.depth_of(m, n, sides, lcl, ucl)
    signal = kernel(m, n, sides, [depth]) if depth >= 0 else None
    result = np.zeros(len(rows))
    size = LANES * max(1, CHUNK // (m + 1) // LANES)
    for first in range(0, len(rows), size):
        chunk = _normalised(rows[first : first + size], first)
        if signal:
            result[first : first + size] = signal(chunk)[:, 0]
    np.minimum(result, 1, out=result)  # rounding can carry a certain signal just past 1
    return float(result[0]) if single else result


def _as_rows(spacings: ArrayLike) -> tuple[Floats, bool]:
    try:
        if np.iscomplexobj(spacings):
            raise TypeError("they are complex")
        given = np.require(spacings, np.float64, ["C", "A"])
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"spacings must be an array of real numbers: {error}") from None
    if given.ndim not in (1, 2) or given.shape[-1] < 2:
        raise ArgumentError(
            f"spacings must have shape (m+1,) or (K, m+1) with m >= 1, not {given.shape}."
        )
    return np.atleast_2d(given), given.ndim == 1


def _normalised(rows: Floats, first: int) -> Floats:
    totals = np.empty(len(rows))
    variants.compiled.add_up(rows, totals)
    excess = np.abs(totals - 1)
    if excess.max() < ADDS_TO_ONE:
        return rows
    invalid = np.argwhere(~(rows >= 0))  # NaN fails the comparison too.
    if len(invalid):
        row, cell = invalid[0]
        raise ArgumentError(
            f"spacings must be 0 or more, but entry {cell} of row {first + row} is"
            f" {rows[row, cell]}."
        )
    if excess.max() > NOT_CHANCES:
        raise ArgumentError(
            f"spacings must sum to 1, but row {first + excess.argmax()} sums to"
            f" {totals[excess.argmax()]:.9g}. Divide each row by its sum."
        )
    return rows / totals[:, None]
