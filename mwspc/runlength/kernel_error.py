"""Some kernels are not exact, and this module keeps their error within a share of the tolerance.

More draws would not shrink that error, so it is measured first, on a few pilot draws. A smoothed
chart's kernel works on grids, which are refined until two agree or the next would cost too much.
The pair's kernel samples. Its noise shows in the standard error, but it also raises the mean of 1/p
by its relative variance and widens the percentiles, so it gets enough samples to keep that small.
The rest is added to the standard error.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mwspc.common.settings import DEFAULT_RTOL, Settings
from mwspc.common.types import Floats
from mwspc.runlength.blocks import expect_draws, pilot_block, pilot_chances, report_draws
from mwspc.runlength.model import SMALLEST_P, LogIntegrand, Model
from mwspc.runlength.proposal import LARGEST_LOG, Proposal

GRID_SHARE_OF_MEAN = 0.1  # of the error allowed in a mean, that the grids may take
CORRECTION_NOISE = 2  # times that share, in the correction of the coarse grids
USUAL_DRAWS = 5000  # at the default tolerance; only for weighing one cost against another
GRID_SHARE_OF_PERCENTILE = 0.25  # more there, since most of it cancels between draws
UNSEEN = 1 / 4  # an independent error of this share of another hardly shows beside it
SHARE_OF_WORK = 1 / 4  # of the work cap, that correcting the coarse grids may take
TYPICAL_CHANGE = 0.75  # a quantile over the draws; one astronomical ARL would rule their mean
UNSETTLED_TRIALS = 3  # the last so many grids show the error, if no two have agreed

BIAS_SHARE_OF_MEAN = 0.2  # of the error allowed in a mean, that a sampling kernel's bias may take
BIAS_SHARE_OF_PERCENTILE = 0.3
MOST_TIMES = 1024  # the usual number of samples
REACH = 2  # deviations from the median, where percentiles are commonly asked for
GUESS_BLOCKS = 4


def grids_for_mean(
    log_integrand: LogIntegrand, proposal: Proposal, settings: Settings
) -> tuple[LogIntegrand, Floats, Floats]:
    """Coarse grids serve most draws. A few draws on the finest measure how far off they are.

    Returns the integrand for every draw, the factors that take each column's mean to that on the
    finest grids, and the relative errors after that.
    """
    model, depths, quantity = log_integrand.model, log_integrand.depths, log_integrand.quantity
    if model.refined(depths) is None:
        return log_integrand, np.ones(len(depths)), np.zeros(len(depths))

    def allowed(values: Floats) -> Floats:
        means = values.mean(axis=0) * np.exp(proposal.log_scales) + SMALLEST_P
        return np.array([GRID_SHARE_OF_MEAN * settings.allowed_error(x) / x for x in means])

    def agree(values: Floats, finer: Floats) -> bool:
        return bool(all(_change(values, finer) <= allowed(finer)))

    def weighted(model: Model, index: int = 0) -> Floats:
        """The weighted and scaled values of one pilot block, on this model's grids."""
        block = pilot_block(settings.seed, model.m, index)
        expect_draws(block.count)
        values = _weighted(LogIntegrand(model, depths, quantity), proposal, *proposal.draw(block))
        report_draws(block.count)
        return values

    trials = _finer_models(model, depths, weighted, agree)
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
    return LogIntegrand(chosen, depths, quantity), factors, errors


def _weighted(
    log_integrand: LogIntegrand, proposal: Proposal, spacings: Floats, log_weights: Floats
) -> Floats:
    logs = log_integrand(spacings) + log_weights[:, None]
    return np.asarray(np.exp(np.minimum(logs, LARGEST_LOG) - proposal.log_scales))


def _cheapest(
    trials: list[tuple[Model, Floats]], depths: Sequence[int], wanted: Floats
) -> tuple[Model, Floats, int]:
    """The trial that costs least once corrected to the wanted errors, and the blocks it needs."""
    finest, best = trials[-1]
    draws = USUAL_DRAWS * (DEFAULT_RTOL * GRID_SHARE_OF_MEAN / wanted.min()) ** 2

    def blocks_needed(values: Floats) -> int:
        excess = (_ratios(values, best)[1] / (CORRECTION_NOISE * wanted)).max()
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


def grids_for_percentiles(
    model: Model, depths: Sequence[int], chances: Floats, rtol: float
) -> tuple[Model, float]:
    """A model that is fine enough on the pilot's rows of chances, and its relative error."""

    def change(values: Floats, finer: Floats) -> float:
        return float(np.quantile(np.abs(finer - values), TYPICAL_CHANGE))

    log_p = partial(_log_p, depths=depths, chances=chances)
    trials = _finer_models(
        model, depths, log_p, lambda a, b: change(a, b) <= GRID_SHARE_OF_PERCENTILE * rtol
    )
    return trials[-2][0], change(trials[-2][1], trials[-1][1]) + model.bias


def _finer_models(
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


def samples_for_mean(
    model: Model, noise_free: LogIntegrand, proposal: Proposal, settings: Settings
) -> tuple[LogIntegrand, Floats]:
    """An integrand whose kernel samples enough, and the relative bias left at each depth."""
    depths, quantity, bias = noise_free.depths, noise_free.quantity, 0.0
    if not model.samples:
        return noise_free, np.zeros(len(depths))
    if quantity.power >= 2 or not model.unbiased:
        rough = float(np.exp(proposal.log_at_even.max()))
        allowed = BIAS_SHARE_OF_MEAN * (settings.allowed_error(rough) / rough)
        chances = pilot_chances(model, settings.seed)
        scale = _variance_between(model, depths, chances) if quantity.power >= 2 else 1
        model, bias = _enough_samples(model, depths, chances, lambda noise: noise / scale, allowed)
    guessed = _unsimulated_error(noise_free, model, proposal, settings)
    return LogIntegrand(model, depths, quantity), bias + guessed


def samples_for_percentiles(
    model: Model, depths: Sequence[int], chances: Floats, rtol: float
) -> tuple[Model, float]:
    """A model that samples enough for percentiles of the conditional ARL, and the bias left."""
    between = _variance_between(model, depths, chances)

    def widening(noise: float) -> float:
        return REACH * (math.sqrt(between + noise) - math.sqrt(between))

    return _enough_samples(model, depths, chances, widening, BIAS_SHARE_OF_PERCENTILE * rtol)


def _unsimulated_error(
    noise_free: LogIntegrand, model: Model, proposal: Proposal, settings: Settings
) -> Floats:
    """The relative uncertainty in each mean from references whose runs are too long to simulate."""
    if model.geometric:
        return np.zeros(len(noise_free.depths))
    parts, errors = [], []
    for index in range(GUESS_BLOCKS):
        block = pilot_block(settings.seed, model.m, index)
        spacings, log_weights = proposal.draw(block)
        parts.append(_weighted(noise_free, proposal, spacings, log_weights))
        errors.append(model.guess_error(noise_free.depths, model.spacings(spacings)))
    weights = np.vstack(parts) + SMALLEST_P
    shares = np.average(np.vstack(errors), axis=0, weights=weights)
    return np.asarray(max(noise_free.quantity.power, 1) * shares)


def _log_p(model: Model, depths: Sequence[int], chances: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(model.kernel(depths)(chances), SMALLEST_P)))


def _variance_between(model: Model, depths: Sequence[int], chances: Floats) -> float:
    """Of log p from one reference to the next."""
    return float(_log_p(model.noise_free(), depths, chances).var(axis=0).min()) + 1e-12


def _enough_samples(
    model: Model,
    depths: Sequence[int],
    chances: Floats,
    bias: Callable[[float], float],
    allowed: float,
) -> tuple[Model, float]:
    """`bias` comes from the noise, which is the variance of log p for one reference."""
    one, other = (_log_p(model.resampled(model.samples, s), depths, chances) for s in (0, 1))
    noise = float(((one - other) ** 2).mean(axis=0).max() / 2)
    times = 1.0
    while bias(noise / times) > allowed and times < MOST_TIMES:
        times *= math.sqrt(2)
    return model.resampled(round(model.samples * times)), bias(noise / times)
