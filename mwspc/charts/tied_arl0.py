"""Roughly what ties that count 1/2 do to the ARL0."""

from dataclasses import replace

import numpy as np

from mwspc.arrays import Floats, Integers
from mwspc.kernels.probability import KERNELS, Signal
from mwspc.kernels.statistic import scored
from mwspc.runlength.model import Model
from mwspc.runlength.pair import PairModel
from mwspc.sides import Sides

DRAWS = 3000
CELLS = 500  # placements are pooled into at most about this many
LONGEST = 1e9  # subgroups; a longer conditional ARL is counted as this
FEW_TIES = 0.03  # a run of ties that is shorter than this share of what signals does not matter


def arl0_of(reference: Floats, model: Model, depth: int, designed: float) -> float | None:
    """None if the reference has too few ties to tell."""
    if model.geometric and model.spread_ucl is None:
        return arl0_with_ties(reference, model.n, model.sides, depth)
    most = np.unique(reference, return_counts=True)[1].max()
    if most < max(2, FEW_TIES * (min(model.m, depth + 1) if model.geometric else model.m)):
        return None
    return designed * _tied_over_untied(np.sort(reference), model, depth)


def _tied_over_untied(ordered: Floats, model: Model, depth: int) -> float:
    """The ARL0 with these ties over that with none, from the same draws; see arl0_with_ties.

    A pair's panels are taken as independent, which errs alike in both.
    """
    m, top = model.m, min(2 * model.m, CELLS)
    location = model.location if isinstance(model, PairModel) else model
    on_cells = round((depth + 0.5) * top / m - 0.5) if model.geometric else depth
    cells = [_of_half_gaps(ordered, np.arange(m + 1) * top / m)]
    kernels: list[tuple[Signal, int]] = [
        (replace(location, m=top).sketched().kernel([on_cells]), top)
    ]
    if isinstance(model, PairModel):
        spread = model.spread.sketched()
        cells.append(_of_half_gaps(ordered, spread.scores.of_placements.astype(float)))
        kernels.append((spread.on_scores([model.spread_depth]), spread.scores.top))

    pools = np.flatnonzero(np.diff(np.vstack(cells), prepend=-1).any(axis=0))
    draws = np.random.default_rng(0).dirichlet(np.diff(pools, append=2 * m + 2) / 2, DRAWS)
    rates = np.zeros((2, DRAWS))
    for (kernel, highest), both in zip(kernels, cells, strict=True):
        for rate, placed in zip(rates, both[:, pools], strict=True):
            rows = np.zeros((DRAWS, highest + 1))
            np.add.at(rows.T, placed, draws.T)
            rate += (1 - rate) * kernel(rows)[:, 0]
    tied, untied = np.mean(1 / np.maximum(rates, 1 / LONGEST), axis=1)
    return float(tied / untied)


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
