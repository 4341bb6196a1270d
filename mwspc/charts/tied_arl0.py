"""Roughly what ties that count 1/2 do to the ARL0."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mwspc.common.types import Floats, Integers, Sides
from mwspc.kernels.probability import KERNELS, Kernel
from mwspc.kernels.statistic import scored
from mwspc.runlength.model import Model
from mwspc.runlength.pair import PairModel

DRAWS, FEW_DRAWS = 3000, 128
SETTLED = 0.02  # a relative standard error, well within what "roughly" promises
CELLS = 500  # placements are pooled into at most about this many
LONGEST = 1e9  # subgroups; a longer conditional ARL is counted as this
FEW_TIES = 0.03  # a run of ties that is shorter than this share of what signals does not matter
EXACT_UP_TO = 10  # values in a subgroup; beyond it the saddlepoint is as good, and quicker


@dataclass(frozen=True)
class _Panel:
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
    if model.geometric and model.spread_ucl is None:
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
def _untied(model: Model, depth: int) -> tuple[Floats, list[_Panel], Floats]:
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


def _panels(model: Model, depth: int) -> list[_Panel]:
    m, top = model.m, min(2 * model.m, CELLS)
    location = replace(model.location if isinstance(model, PairModel) else model, m=top).coarse()
    on_cells = round((depth + 1) * top / m) - 1 if model.geometric else depth
    panels = [_Panel(np.arange(m + 1) * top / m, location.kernel([on_cells]))]
    if isinstance(model, PairModel):
        spread = model.spread.coarse()
        points = spread.scores.of_placements.astype(float)
        panels.append(_Panel(points, spread.on_scores([model.spread_depth])))
    return panels


def _arls(panels: list[_Panel], cells: Iterable[Integers], draws: Floats) -> Floats:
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
