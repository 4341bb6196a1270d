"""Ties: what they do to the ARL0, and breaking them at random."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mwspc.arrays import Floats, Integers
from mwspc.charts.statistic import Bounds
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.probability import KERNELS
from mwspc.runlength.model import Model
from mwspc.search.design import TOLERATED
from mwspc.sides import Sides
from mwspc.wording import rounded

DRAWS = 3000
CELLS = 500  # placements are pooled into at most about this many
LONGEST = 1e9  # subgroups; a longer conditional ARL is counted as this
FEW_TIES = 0.03  # a run of ties that is shorter than this share of what signals does not matter
REMEDY = "Record more digits, or restore the design with ties='random' (--ties random)."
NEEDS_LABELS = (
    "Equal subgroups without labels get equal tie-breaks, and these data repeat often. Give each"
    " subgroup a label of its own, so that random tie-breaking restores the design."
)


@dataclass(frozen=True)
class TieEffect:
    note: str
    warning: str | None = None
    arl0: float | None = None


def effect_of_random(counts: Integers, n: int, groups: Subgroups, seed: int) -> TieEffect:
    """`counts` has the number of times that each distinct reference value occurs, in order."""
    note = f"{_seen(counts)} Ties are broken at random, with seed {seed}."
    repeats = groups.names is None and ((counts / counts.sum()) ** 2).sum() ** n > 0.01
    return TieEffect(note, NEEDS_LABELS if repeats else None)


def effect_of_halves(counts: Integers, n: int, estimate: float | None, bounds: Bounds) -> TieEffect:
    seen, designed, unreachable = _seen(counts), bounds.arl0, _out_of_reach(counts, bounds)
    if estimate is None or abs(estimate / designed - 1) <= TOLERATED:
        if unreachable:
            return TieEffect(f"{seen} Ties count 1/2.", f"{unreachable} {REMEDY}", estimate)
        return TieEffect(f"{seen} Ties count 1/2, and hardly change the ARL0.", None, estimate)
    consequence = (
        "False alarms will be rarer than designed, and real shifts slower to show."
        if estimate > designed
        else "False alarms will be more common than designed."
    )
    warning = (
        f"Ties move the ARL0 at n={n} from {rounded(designed)} to roughly"
        f" {rounded(estimate, 2)}. {consequence}"
    )
    warning = " ".join(filter(None, [unreachable, warning, REMEDY]))
    return TieEffect(f"{seen} Ties count 1/2.", warning, estimate)


def _out_of_reach(counts: Integers, bounds: Bounds) -> str | None:
    """A warning if values equal to the reference's lowest, or highest, can never signal.

    That is where a gauge or a count stops.
    """
    m, top = counts.sum(), 2 * bounds.centre
    lcl, ucl = (None if limit is None else limit / top for limit in (bounds.lcl, bounds.ucl))
    ends = (
        ("lower", "lowest", counts[0], lcl),
        ("upper", "highest", counts[-1], None if ucl is None else 1 - ucl),
    )
    found = [
        f"Ties put the {side} limit out of reach: {count:,} of the {m:,} reference"
        f" values equal the {extreme}, and new values that stay there can never signal."
        for side, extreme, count, room in ends
        if room is not None and count > 1 and count / 2 / m >= room * (1 - 1e-12)
    ]
    return " ".join(found) or None


def _seen(counts: Integers) -> str:
    return f"The reference has {len(counts):,} distinct values among {counts.sum():,}."


def arl0_of(reference: Floats, model: Model, depth: int, designed: float) -> float | None:
    if model.geometric:
        return arl0_with_ties(reference, model.n, model.sides, depth)
    ratio = _ratio_with_memory(reference, model, depth)
    return None if ratio is None else designed * ratio


def _ratio_with_memory(reference: Floats, model: Model, depth: int) -> float | None:
    """Of the ARL0 with these ties to that with none, from the same draws; see arl0_with_ties.

    Each gap is cut in two halves, which lie next to one reference value each.
    """
    m = len(reference)
    counts = np.unique(reference, return_counts=True)[1]
    if counts.max() < max(2, FEW_TIES * m):
        return None
    untied = 2 * (np.arange(2 * m + 2) // 2)  # doubled placements
    middles = np.repeat(2 * np.cumsum(counts) - counts, 2 * counts)
    tied = untied.copy()
    tied[1:-1] = np.where(np.repeat(counts > 1, 2 * counts), middles, untied[1:-1])

    top = min(2 * m, CELLS)
    cells = np.rint(np.array([tied, untied]) * top / (2 * m)).astype(int)
    pools = np.flatnonzero(np.diff(cells, prepend=-1).any(axis=0))
    halves = np.diff(pools, append=2 * m + 2)
    draws = np.random.default_rng(0).dirichlet(halves / 2, DRAWS)
    kernel = replace(model, m=top).sketched().kernel([depth])
    means = []
    for placed in cells[:, pools]:
        rows = np.zeros((DRAWS, top + 1))
        np.add.at(rows.T, placed, draws.T)
        means.append(np.mean(1 / np.maximum(kernel(rows), 1 / LONGEST)))
    return float(means[0] / means[1])


def arl0_with_ties(reference: Floats, n: int, sides: Sides, depth: int) -> float | None:
    """The ARL0 of references that are tied as this one is; None if it has too few ties to tell.

    Rounding hides m + 1 equally likely gaps. A gap inside a run of ties gives the run's middle
    placement, and a gap beside a run gives it half of the time. Without ties this is the design.
    """
    m = len(reference)
    counts = np.unique(reference, return_counts=True)[1]
    if counts.max() < max(2, FEW_TIES * min(m, depth + 1)):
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
