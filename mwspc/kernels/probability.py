"""The signal probability (2.2) for a given reference sample."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mwspc import arguments
from mwspc.arrays import Floats
from mwspc.errors import ArgumentError
from mwspc.kernels.approximate import Normal, Saddlepoint
from mwspc.kernels.exact import Exact
from mwspc.sides import Sides

Signal = Callable[[Floats], Floats]
KERNELS: dict[str, Callable[[int, int, Sides, Sequence[int]], Signal]] = {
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
    method: str = "exact",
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
    rows, single = _distributions(spacings)
    m, n = arguments.sizes(rows.shape[1] - 1, n)
    sides = arguments.sides_named(sides)
    kernel = KERNELS[arguments.choice("method", arguments.method_named(method), list(KERNELS))]
    depth = arguments.depth_of(m, n, sides, lcl, ucl)
    result = np.zeros(len(rows))
    if depth >= 0 and len(rows):
        # Rounding can carry a certain signal just past 1.
        result = np.minimum(kernel(m, n, sides, [depth])(rows)[:, 0], 1)
    return float(result[0]) if single else result


def _distributions(spacings: ArrayLike) -> tuple[Floats, bool]:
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
    rows = np.atleast_2d(given)
    if not rows.min(initial=0) >= 0:
        row, cell = np.argwhere(~(rows >= 0))[0]
        raise ArgumentError(
            f"spacings must be 0 or more, but entry {cell} of row {row} is {rows[row, cell]}."
        )
    totals = np.einsum("ij->i", rows)
    excess = np.abs(totals - 1)
    if excess.max(initial=0) > 1e-6:
        row = excess.argmax()
        raise ArgumentError(
            f"spacings must sum to 1, but row {row} sums to {totals[row]:.9g}."
            " Divide each row by its sum."
        )
    if excess.max(initial=0) > 2e-14:  # the n-th power would magnify this
        rows = rows / totals[:, None]
    return rows, given.ndim == 1
