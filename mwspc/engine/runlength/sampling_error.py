"""The pair's kernel samples subgroups, and this module keeps the bias from that small.

The kernel's noise shows in the standard error. But it also raises the mean of 1/p by its relative
variance, and widens the percentiles, and more draws would not mend that. So the noise is measured
first, on a few pilot draws, and the kernel gets enough samples. The rest goes into the standard
error.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mwspc.core.settings import Settings
from mwspc.core.types import Floats
from mwspc.engine.runlength.blocks import pilot_chances
from mwspc.engine.runlength.model import Model, Quantity, log_arls
from mwspc.engine.runlength.proposal import Proposal

BIAS_SHARE_OF_MEAN = 0.2  # of the error allowed in a mean, that the bias may take
BIAS_SHARE_OF_PERCENTILE = 0.3
MOST_TIMES = 1024  # the usual number of samples
REACH = 2  # deviations from the median, where percentiles are commonly asked for


def samples_for_mean(
    model: Model, depths: Sequence[int], quantity: Quantity, proposal: Proposal, settings: Settings
) -> tuple[Model, float]:
    """A model whose kernel samples enough, and the relative bias left."""
    if not model.samples:
        return model, 0.0
    rough = float(np.exp(proposal.log_at_even.max()))
    allowed = BIAS_SHARE_OF_MEAN * (settings.allowed_error(rough) / rough)
    chances = pilot_chances(model, settings.seed)
    scale = _variance_between(model, depths, chances) if quantity.power >= 2 else 1
    return _enough_samples(model, depths, chances, lambda noise: noise / scale, allowed)


def samples_for_percentiles(
    model: Model, depths: Sequence[int], settings: Settings
) -> tuple[Model, float]:
    """Likewise for percentiles of the conditional ARL."""
    if not model.samples:
        return model, 0.0
    chances = pilot_chances(model, settings.seed)
    between = _variance_between(model, depths, chances)
    allowed = BIAS_SHARE_OF_PERCENTILE * settings.rtol
    return _enough_samples(model, depths, chances, partial(widening, between), allowed)


def widening(between: float, noise: float) -> float:
    """How far noise moves a percentile of log ARL. Both are variances of that."""
    return REACH * (math.sqrt(between + noise) - math.sqrt(between))


def _variance_between(model: Model, depths: Sequence[int], chances: Floats) -> float:
    """Of log ARL from one reference to the next."""
    return float(log_arls(model.noise_free(), depths, chances).var(axis=0).min()) + 1e-12


def _enough_samples(
    model: Model,
    depths: Sequence[int],
    chances: Floats,
    bias: Callable[[float], float],
    allowed: float,
) -> tuple[Model, float]:
    """`bias` comes from the noise, which is the variance of log ARL for one reference."""
    one, other = (log_arls(model.resampled(model.samples, s), depths, chances) for s in (0, 1))
    noise = float(((one - other) ** 2).mean(axis=0).max() / 2)
    times = 1.0
    while bias(noise / times) > allowed and times < MOST_TIMES:
        times *= math.sqrt(2)
    return model.resampled(round(model.samples * times)), bias(noise / times)
