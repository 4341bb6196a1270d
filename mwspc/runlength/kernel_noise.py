"""Control the bias that a sampling kernel's noise causes, by measuring it on a few draws.

The noise itself averages out, and shows in the standard error. But it raises the mean of 1/p by
its relative variance, and it widens the distribution of the conditional ARL.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mwspc.common.settings import Settings
from mwspc.common.types import Floats
from mwspc.runlength.blocks import pilot_block, pilot_chances
from mwspc.runlength.model import SMALLEST_P, Model
from mwspc.runlength.proposal import LARGEST_LOG, Proposal
from mwspc.runlength.quantities import LogIntegrand, Quantity

SHARE_OF_MEAN = 0.2  # of the error allowed in a mean, that the bias may take
SHARE_OF_PERCENTILE = 0.3
MOST_TIMES = 1024  # the usual number of samples
REACH = 2  # deviations from the median, where percentiles are commonly asked for
GUESS_BLOCKS = 4


def for_mean(
    model: Model, depths: Sequence[int], quantity: Quantity, rtol: float, seed: int
) -> tuple[Model, float]:
    """A model that samples enough for the mean of a quantity, and the relative bias left."""
    if not model.samples or (model.unbiased and quantity.power < 2):
        return model, 0.0
    chances = pilot_chances(model, seed)
    if quantity.power < 2:
        return _enough(model, depths, chances, lambda noise: noise, SHARE_OF_MEAN * rtol)
    between = _variance_between(model, depths, chances)
    return _enough(model, depths, chances, lambda noise: noise / between, SHARE_OF_MEAN * rtol)


def for_percentiles(
    model: Model, depths: Sequence[int], chances: Floats, rtol: float
) -> tuple[Model, float]:
    """Likewise for percentiles of the conditional ARL."""
    between = _variance_between(model, depths, chances)

    def widening(noise: float) -> float:
        return REACH * (math.sqrt(between + noise) - math.sqrt(between))

    return _enough(model, depths, chances, widening, SHARE_OF_PERCENTILE * rtol)


def unsimulated(
    noise_free: LogIntegrand, model: Model, proposal: Proposal, settings: Settings
) -> Floats:
    """The relative uncertainty in each mean from references whose runs are too long to simulate."""
    if model.geometric or not model.samples:
        return np.zeros(len(noise_free.depths))
    parts, errors = [], []
    for index in range(GUESS_BLOCKS):
        block = pilot_block(settings.seed, model.m, index)
        spacings, log_weights = proposal.draw(block)
        logs = noise_free(spacings) + log_weights[:, None]
        parts.append(np.exp(np.minimum(logs, LARGEST_LOG) - proposal.log_scales))
        errors.append(model.guess_error(noise_free.depths, model.spacings(spacings)))
    weights = np.vstack(parts) + SMALLEST_P
    shares = np.average(np.vstack(errors), axis=0, weights=weights)
    return np.asarray(max(noise_free.quantity.power, 1) * shares)


def _log_p(model: Model, depths: Sequence[int], chances: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(model.kernel(depths)(chances), SMALLEST_P)))


def _variance_between(model: Model, depths: Sequence[int], chances: Floats) -> float:
    """Of log p from one reference to the next."""
    return float(_log_p(model.noise_free(), depths, chances).var(axis=0).min()) + 1e-12


def _enough(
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
