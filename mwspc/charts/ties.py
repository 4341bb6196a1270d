"""Ties: how they are broken, what they do to the false-alarm rate, and what a report says.

The limits assume that no two values are equal, but real gauges round. By default a tie counts 1/2,
which pulls the statistic towards its centre, so false alarms grow rarer and a limit may even pass
out of reach. `arl0_of` estimates by how much. Breaking ties at random restores the design
exactly, and here the breaks are hashes of the data, so that they never change between runs.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mwspc.charts.panels import ChartLimits
from mwspc.core.messages import Message, joined, note, problem
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats, Integers, Sides
from mwspc.engine.kernels.probability import KERNELS, Kernel
from mwspc.engine.kernels.scores import scores_for
from mwspc.engine.kernels.statistic import scored
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.pair import PairModel

OUT_OF_REACH = "limit-out-of-reach"
OFTEN_EQUAL = 0.01  # the chance that two subgroups have the same values
DRAWS, FEW_DRAWS = 3000, 128
SETTLED = 0.02  # a relative standard error, well within what "roughly" promises
CELLS = 500  # placements are pooled into at most about this many
LONGEST = 1e9  # subgroups; a longer conditional ARL is counted as this
FEW_TIES = 0.03  # a run of ties that is shorter than this share of what signals does not matter
EXACT_UP_TO = 10  # values in a subgroup; beyond it the saddlepoint is as good, and quicker
_SEEN = "The reference has {distinct:,} distinct values among {m:,}."


# Breaking ties at random.


def reference_keys(m: int, seed: int) -> Floats:
    """An independent uniform key for each reference value."""
    return _uniform(_digest(f"reference {seed}") + np.arange(m, dtype=np.uint64))


def random_placements(
    reference: Floats, keys: Floats, groups: Subgroups, seed: int, numbered: bool
) -> Floats:
    """Each new value's placement, when keys put tied values in order.

    A new value's key is a hash of the seed and of its subgroup's label and values. So it is the
    same in every release, and whether the subgroup is charted alone or with others. But equal
    subgroups without labels would all get one verdict. So where those are common and it is
    `numbered`, a subgroup's place in the record stands in for its label.
    """
    position = (np.arange(len(groups.values)) - np.repeat(groups.starts, groups.sizes)).astype(
        np.uint64
    )
    parts = _mix((groups.values + 0.0).view(np.uint64) ^ _mix(position))  # -0.0 + 0.0 is 0.0
    state = np.full(len(groups), _digest(f"subgroup {seed}"))
    if groups.names is not None:
        state += np.fromiter(map(_digest, groups.names), np.uint64, len(groups))
    elif numbered:
        equal = ((np.unique(reference, return_counts=True)[1] / len(reference)) ** 2).sum()
        places = _mix((groups.first_number + np.arange(len(groups))).astype(np.uint64))
        state += places * (equal**groups.sizes > OFTEN_EQUAL)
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


# What a report says. `counts` has how often each distinct reference value occurs, in order.


def in_words(counts: Integers, seed: int | None, unreachable: list[Message]) -> list[Message]:
    """With a `seed`, they are broken at random."""
    effect = "Ties count 1/2." if seed is None else "Ties are broken at random, with seed {seed}."
    said = [note("ties", _SEEN, effect, distinct=len(counts), m=int(counts.sum()), seed=seed)]
    if unreachable:
        advice = problem(
            "Record more digits, or restore the design with {remedy}.", remedy={"ties": "random"}
        )
        both = joined([*unreachable, advice])
        said.append(replace(both, code=OUT_OF_REACH, remedy=advice.remedy))
    return said


def out_of_reach(counts: Integers, limits: ChartLimits, values: int) -> list[Message]:
    """The spread's limit is for so many `values` together."""
    return _level_out_of_reach(counts, limits) + _spread_out_of_reach(counts, limits, values)


def _level_out_of_reach(counts: Integers, limits: ChartLimits) -> list[Message]:
    """If values equal to the reference's lowest, or highest, can never signal.

    That is where a gauge or a count stops.
    """
    m, top = int(counts.sum()), 2 * limits.centre
    lcl, ucl = (None if limit is None else limit / top for limit in (limits.lcl, limits.ucl))
    ends = (
        ("lower", "lowest", counts[0], lcl),
        ("upper", "highest", counts[-1], None if ucl is None else 1 - ucl),
    )
    return [
        problem(
            "Ties put the {side} limit out of reach: {count:,} of the {m:,} reference values equal"
            " the {extreme}, and new values that stay there can never signal.",
            side=side,
            count=int(count),
            m=m,
            extreme=extreme,
        )
        for side, extreme, count, room in ends
        if room is not None and count > 1 and count / 2 / m >= room * (1 - 1e-12)
    ]


def _spread_out_of_reach(counts: Integers, limits: ChartLimits, values: int) -> list[Message]:
    """Likewise, if so many values at the reference's ends cannot pass the spread's limit."""
    fewest = int(min(counts[0], counts[-1]))
    if limits.spread_ucl is None or fewest == 1:
        return []
    points = scores_for(int(counts.sum())).of_placements
    if values * points[: fewest + 1].mean() > limits.spread_ucl:
        return []
    said = problem(
        "Ties put the spread's limit out of reach: new values that stay within the reference's"
        " range can never signal on that panel."
    )
    return [said]


# The ARL0 when ties count 1/2.


@dataclass(frozen=True)
class _PanelKernel:
    scores: Floats  # of each placement, on the scale of the kernel's cells; the last is the highest
    kernel: Kernel


def arl0_of(reference: Floats, model: Model, depth: int, designed: float) -> float | None:
    """None if the reference has too few ties to tell."""
    most = np.unique(reference, return_counts=True)[1].max()
    if most < max(2, FEW_TIES * (min(model.m, depth + 1) if model.geometric else model.m)):
        return None
    ordered = np.sort(reference)
    if 2 * model.m <= CELLS and (ratio := _from_few_draws(ordered, model, depth)):
        return designed * ratio
    if model.geometric and not isinstance(model, PairModel):
        return arl0_with_ties(reference, model.n, model.sides, depth)
    tied, untied = _tied_and_untied(ordered, model, depth)
    return designed * float(tied.mean() / untied.mean())


def _from_few_draws(ordered: Floats, model: Model, depth: int) -> float | None:
    """The ARL0 with these ties over that with none, if a few draws settle it."""
    draws, panels, untied = _untied(model, depth)
    cells = [_of_half_gaps(ordered, panel.scores)[0] for panel in panels]
    tied = _arls(panels, cells, draws)
    ratio = float(tied.mean() / untied.mean())
    error = (tied - ratio * untied).std() / math.sqrt(FEW_DRAWS) / tied.mean()
    return ratio if error < SETTLED else None


@lru_cache(maxsize=32)
def _untied(model: Model, depth: int) -> tuple[Floats, list[_PanelKernel], Floats]:
    """What all references of one size share: the draws, the kernels, and the ARLs without ties."""
    draws = np.random.default_rng(0).dirichlet(np.full(2 * model.m + 2, 0.5), FEW_DRAWS)
    panels = _panels(model, depth)
    cells = [np.rint(np.repeat(panel.scores, 2)).astype(int) for panel in panels]
    return draws, panels, _arls(panels, cells, draws)


def _tied_and_untied(ordered: Floats, model: Model, depth: int) -> tuple[Floats, Floats]:
    """Conditional ARLs with these ties and with none, from the same draws; see arl0_with_ties."""
    panels = _panels(model, depth)
    cells = np.array([_of_half_gaps(ordered, panel.scores) for panel in panels])
    pools = np.flatnonzero(np.diff(cells, prepend=-1).any(axis=(0, 1)))
    draws = np.random.default_rng(0).dirichlet(np.diff(pools, append=cells.shape[2]) / 2, DRAWS)
    return _arls(panels, cells[:, 0, pools], draws), _arls(panels, cells[:, 1, pools], draws)


def _panels(model: Model, depth: int) -> list[_PanelKernel]:
    m, top = model.m, min(2 * model.m, CELLS)
    location = replace(model.location if isinstance(model, PairModel) else model, m=top).coarse()
    on_cells = round((depth + 1) * top / m) - 1 if model.geometric else depth
    panels = [_PanelKernel(np.arange(m + 1) * top / m, location.kernel([on_cells]))]
    if isinstance(model, PairModel):
        spread = model.spread.coarse()
        points = spread.scores.of_placements.astype(float)
        panels.append(_PanelKernel(points, spread.on_scores([model.spread_depth])))
    return panels


def _arls(panels: list[_PanelKernel], cells: Iterable[Integers], draws: Floats) -> Floats:
    """A pair's panels are taken as independent, which errs alike with ties and without."""
    rates = np.zeros(len(draws))
    for panel, placed in zip(panels, cells, strict=True):
        width = round(panel.scores[-1]) + 1
        places = (placed + width * np.arange(len(draws))[:, None]).ravel()
        rows = np.bincount(places, draws.ravel(), width * len(draws)).reshape(-1, width)
        rates += (1 - rates) * panel.kernel(np.asarray(rows, float))[:, 0]
    return np.asarray(1 / np.maximum(rates, 1 / LONGEST))


def _of_half_gaps(ordered: Floats, scores: Floats) -> Integers:
    """Whole scores with ties and without, for the half of each gap next to a reference value."""
    untied = np.repeat(scores, 2)
    counts = np.unique(ordered, return_counts=True)[1]
    in_a_run, of_runs = np.repeat(counts > 1, 2 * counts), scored(ordered, ordered, scores)
    tied = untied.copy()
    tied[1:-1] = np.where(in_a_run, np.repeat(of_runs, 2), untied[1:-1])
    return np.asarray(np.rint([tied, untied]).astype(int))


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
    width = math.ceil(min(2 * m, limit + 1) / CELLS)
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
        kernel = KERNELS["exact" if n <= EXACT_UP_TO else "saddlepoint"]
        p += kernel(rows.shape[1] - 1, n, "lower", [round((limit + 0.5) / width - 0.5)])(rows)[:, 0]
    return float(np.mean(1 / np.maximum(p, 1 / LONGEST)))
