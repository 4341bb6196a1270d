"""Control a kernel's discretisation error, by trying ever finer grids on a few draws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mwspc.common.settings import DEFAULT_RTOL, Settings
from mwspc.common.types import Floats
from mwspc.runlength.blocks import expect_draws, pilot_block, report_draws
from mwspc.runlength.model import SMALLEST_P, Model
from mwspc.runlength.proposal import LARGEST_LOG, Proposal
from mwspc.runlength.quantities import LogIntegrand

SHARE_OF_MEAN = 0.1  # of the error allowed in a mean, that discretisation may take
NOISE_ALLOWED = 2  # times that share, in the correction of the coarse grids
USUAL_DRAWS = 5000  # at the default tolerance; only for weighing one cost against another
SHARE_OF_PERCENTILE = 0.25  # it takes more there, since most of it cancels between draws
UNSEEN = 1 / 4  # an independent error of this share of another hardly shows beside it
SHARE_OF_WORK = 1 / 4  # of the work cap, that correcting the coarse grids may take
TYPICAL_CHANGE = 0.75  # a quantile over the draws; one astronomical ARL would rule their mean
UNSETTLED_TRIALS = 3  # the last so many grids show the error, if no two have agreed


@dataclass(frozen=True)
class Resolved:
    log_integrand: LogIntegrand  # to be used on every draw
    factors: Floats  # take each column's mean to that on the finest grids
    errors: Floats  # relative, after that


def for_mean(log_integrand: LogIntegrand, proposal: Proposal, settings: Settings) -> Resolved:
    """Coarse grids serve most draws. A few draws on the finest measure how far off they are."""
    model, depths, quantity = log_integrand.model, log_integrand.depths, log_integrand.quantity
    if model.refined(depths) is None:
        return Resolved(log_integrand, np.ones(len(depths)), np.zeros(len(depths)))

    def allowed(values: Floats) -> Floats:
        means = values.mean(axis=0) * np.exp(proposal.log_scales) + SMALLEST_P
        return np.array([SHARE_OF_MEAN * settings.allowed_error(x) / x for x in means])

    def agree(values: Floats, finer: Floats) -> bool:
        return bool(all(_change(values, finer) <= allowed(finer)))

    weighted = partial(_weighted_pilot, log_integrand, proposal, settings.seed)
    trials = _trials(model, depths, weighted, agree)
    finest, best = trials[-1]
    remaining = _change(trials[-2][1], best)
    if (remaining > allowed(best)).any():  # unsettled, so the last change may be small by luck
        remaining = np.max([_change(each, best) for _, each in trials[-UNSETTLED_TRIALS:]], axis=0)

    chosen, values, needed = _cheapest(
        trials, depths, np.maximum(allowed(best), UNSEEN * remaining)
    )
    affordable = int(SHARE_OF_WORK * (settings.work_cap(finest.work(depths)) // len(best)))
    indices = range(1, min(needed, affordable))
    factors, noise = _ratios(
        np.vstack([values, *(weighted(chosen, index) for index in indices)]),
        np.vstack([best, *(weighted(finest, index) for index in indices)]),
    )
    errors = np.hypot(noise, remaining + model.bias)
    return Resolved(LogIntegrand(chosen, depths, quantity), factors, errors)


def _weighted_pilot(
    log_integrand: LogIntegrand, proposal: Proposal, seed: int, model: Model, index: int = 0
) -> Floats:
    """The weighted and scaled values of one pilot block, on this model's grids."""
    block = pilot_block(seed, model.m, index)
    expect_draws(block.count)
    spacings, log_weights = proposal.draw(block)
    on_these_grids = LogIntegrand(model, log_integrand.depths, log_integrand.quantity)
    logs = on_these_grids(spacings) + log_weights[:, None]
    report_draws(block.count)
    return np.asarray(np.exp(np.minimum(logs, LARGEST_LOG) - proposal.log_scales))


def _cheapest(
    trials: list[tuple[Model, Floats]], depths: Sequence[int], wanted: Floats
) -> tuple[Model, Floats, int]:
    """The trial that costs least once corrected to the wanted errors, and the blocks it needs."""
    finest, best = trials[-1]
    draws = USUAL_DRAWS * (DEFAULT_RTOL * SHARE_OF_MEAN / wanted.min()) ** 2

    def blocks_needed(values: Floats) -> int:
        excess = (_ratios(values, best)[1] / (NOISE_ALLOWED * wanted)).max()
        return max(1, math.ceil(min(excess, 1e6) ** 2))

    def cost(trial: tuple[Model, Floats]) -> float:
        more = (blocks_needed(trial[1]) - 1) * len(best)
        return float((draws + more) * trial[0].work(depths) + more * finest.work(depths))

    chosen, values = min(trials, key=cost)
    return chosen, values, blocks_needed(values)


def _change(values: Floats, finer: Floats) -> Floats:
    """Relative, for each column. It is absolute on each draw, so grids cannot agree by chance."""
    return np.asarray(np.abs(finer - values).sum(axis=0) / (finer.sum(axis=0) + SMALLEST_P))


def _ratios(values: Floats, finer: Floats) -> tuple[Floats, Floats]:
    """Of each column's finer mean to its coarse one, and the ratio's relative standard error."""
    ratios = (finer.sum(axis=0) + SMALLEST_P) / (values.sum(axis=0) + SMALLEST_P)
    residuals = (finer - ratios * values) / (finer.mean(axis=0) + SMALLEST_P)
    return ratios, residuals.std(axis=0, ddof=1) / math.sqrt(len(values))


def for_percentiles(
    model: Model, depths: Sequence[int], chances: Floats, rtol: float
) -> tuple[Model, float]:
    """A model that is fine enough on the pilot's rows of chances, and its relative error."""

    def log_p(each: Model) -> Floats:
        return np.asarray(np.log(np.maximum(each.kernel(depths)(chances), SMALLEST_P)))

    def change(values: Floats, finer: Floats) -> float:
        return float(np.quantile(np.abs(finer - values), TYPICAL_CHANGE))

    trials = _trials(model, depths, log_p, lambda a, b: change(a, b) <= SHARE_OF_PERCENTILE * rtol)
    return trials[-2][0], change(trials[-2][1], trials[-1][1]) + model.bias


def _trials(
    model: Model,
    depths: Sequence[int],
    evaluate: Callable[[Model], Floats],
    agree: Callable[[Floats, Floats], bool],
) -> list[tuple[Model, Floats]]:
    """Ever finer models and their values, until two agree or the next would cost too much."""
    trials = [(model, evaluate(model))]
    while finer := trials[-1][0].refined(depths):
        trials.append((finer, evaluate(finer)))
        if agree(trials[-2][1], trials[-1][1]):
            break
    return trials
