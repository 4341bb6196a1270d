"""Ties: what they do to the ARL0, and breaking them at random."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from mwspc.arrays import Floats
from mwspc.charts.subgroups import Subgroups
from mwspc.kernels.probability import KERNELS
from mwspc.sides import Sides

DRAWS = 3000
CELLS = 500  # placements are pooled into at most about this many
LONGEST = 1e9  # subgroups; a longer conditional ARL is counted as this


def arl0_with_ties(reference: Floats, n: int, sides: Sides, depth: int) -> float | None:
    """The ARL0 of references that are tied as this one is; None if it has too few ties to tell.

    Rounding hides m + 1 equally likely gaps. A gap inside a run of ties gives the run's middle
    placement, and a gap beside a run gives it half of the time. Without ties this is the design.
    """
    m = len(reference)
    counts = np.unique(reference, return_counts=True)[1]
    if counts.max() < max(2, 0.03 * min(m, depth + 1)):
        return None
    # Placements are doubled, to make them whole. Even places are gaps, and odd ones runs.
    ends = 2 * np.cumsum(counts)
    places = np.append(0, np.column_stack([ends - counts, ends]))
    gaps = np.ones(len(places))
    tied = counts > 1
    gaps[1::2] = counts * tied
    gaps[:-1:2] -= tied / 2
    gaps[2::2] -= tied / 2

    limit = 2 * depth + 1
    width = -(-min(2 * m, limit + 1) // CELLS)
    tails = {"lower": [places], "upper": [2 * m - places], "two-sided": [places, 2 * m - places]}
    cells = np.rint(np.minimum(tails[sides], limit + width) / width).astype(int)
    pools = np.flatnonzero(np.diff(cells, prepend=-1).any(axis=0))
    draws = np.random.default_rng(0).standard_gamma(
        np.add.reduceat(gaps, pools), (DRAWS, len(pools))
    )
    draws /= draws.sum(axis=1, keepdims=True)

    p = np.zeros(DRAWS)
    for tail in cells[:, pools]:
        rows = np.zeros((DRAWS, max(tail.max(), 1) + 1))
        for pool, cell in enumerate(tail):
            rows[:, cell] += draws[:, pool]
        kernel = KERNELS["exact" if n <= 10 else "saddlepoint"]
        p += kernel(rows.shape[1] - 1, n, "lower", [round((limit + 0.5) / width - 0.5)])(rows)[:, 0]
    return float(np.mean(1 / np.maximum(p, 1 / LONGEST)))


def reference_keys(m: int, seed: int) -> Floats:
    """An independent uniform key for each reference value."""
    return _uniform(_digest(f"reference {seed}") + np.arange(m, dtype=np.uint64))


def random_placements(reference: Floats, keys: Floats, groups: Subgroups, seed: int) -> Floats:
    """Each new value's placement, when keys put tied values in order.

    A new value's key is a hash of the seed and of its subgroup's label and values. So it is the
    same in every release, and whether the subgroup is charted alone or with others.
    """
    position = (np.arange(len(groups.values)) - np.repeat(groups.starts, groups.sizes)).astype(
        np.uint64
    )
    parts = _mix((groups.values + 0.0).view(np.uint64) ^ _mix(position))  # -0.0 + 0.0 is 0.0
    state = np.full(len(groups), _digest(f"subgroup {seed}"))
    if groups.names is not None:
        state += np.fromiter(map(_digest, groups.names), np.uint64, len(groups))
    filled = groups.sizes > 0
    state[filled] += np.add.reduceat(parts, groups.starts[filled])
    new_keys = _uniform(np.repeat(_mix(state), groups.sizes) + position)

    ordered = np.sort(reference)
    below = np.searchsorted(ordered, groups.values)
    tied = ordered[np.minimum(below, len(ordered) - 1)] == groups.values
    untied = np.sort(np.searchsorted(ordered, reference) + keys / 2)
    return np.asarray(np.searchsorted(untied, below + tied * new_keys / 2), float)


def _digest(text: str) -> np.uint64:
    data = hashlib.sha256(text.encode(errors="surrogatepass")).digest()
    return np.uint64(int.from_bytes(data[:8], "little"))


def _mix(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64. NumPy's generators cannot be keyed for each of a million subgroups at once."""
    x = (x + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return x ^ (x >> np.uint64(31))


def _uniform(counters: NDArray[np.uint64]) -> Floats:
    return np.asarray((_mix(counters) >> np.uint64(32)) / 2**32)
