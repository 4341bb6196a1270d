"""Break ties at random, in a way that never changes."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from mwspc.common.types import Floats
from mwspc.data.subgroups import Subgroups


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
