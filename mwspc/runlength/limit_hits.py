"""How often Z lands exactly on a limit, as it can when the limit and the smoothing are round.

That is no signal, but a Markov chain would count half of it as one, however fine its cells.
"""

import numpy as np

from mwspc.common.types import Floats

RARE = 5e-5  # a path of Z with a smaller chance is not followed
ON_THE_LIMIT = 1e-7
MOST_TOTALS = 50_000
MOST_STEPS = 200


def chance_of_hitting(
    chances: Floats, n: int, smoothing: float, limits: list[float], start: float
) -> float:
    """For one reference's chances, from the second subgroup on. The first is exact anyway.

    The limits and the start are shares of the highest total.
    """
    totals = _chances_of_totals(chances, n)
    top = len(totals) - 1
    likely = np.flatnonzero(totals > RARE)
    z, weights, found = np.array([start]), np.ones(1), 0.0
    for _ in range(MOST_STEPS):
        followed = weights * totals.max() > RARE
        if not followed.any():
            break
        z = np.add.outer((1 - smoothing) * z[followed], smoothing * likely / top).ravel()
        weights = np.outer(weights[followed], totals[likely]).ravel()
        kept = weights > RARE
        for limit in limits:
            kept &= (z - limit) * np.sign(start - limit) > -ON_THE_LIMIT
        z, weights = z[kept], weights[kept]
        for limit in limits:
            needed = (limit - (1 - smoothing) * z) / smoothing * top
            total = np.clip(np.rint(needed), 0, top).astype(int)
            lands = np.abs(needed - total) * smoothing / top < ON_THE_LIMIT
            found += float(weights[lands] @ totals[total[lands]])
    return found


def _chances_of_totals(chances: Floats, n: int) -> Floats:
    size = (len(chances) - 1) * n + 1
    if size > MOST_TOTALS:
        return chances**n  # only subgroups of equal placements can be likely then
    length = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(chances, length) ** n, length)[:size]
