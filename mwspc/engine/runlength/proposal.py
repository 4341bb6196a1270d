"""Importance sampling draws the rare references that rule the mean more often, and weights them.

In control the spacings a are exponentials divided by their sum, which is a flat Dirichlet. Giving
the exponentials rates r tilts it: the density becomes prod(r) / (r . a)^(m+1) times as large. The
tilts go along the model's ramps (tail_index.py), a standard deviation at a time, until little of
the mean lies beyond them. The proposal mixes them with the flat component, which bounds the
weights, and with defensive ones, which cover other directions.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from mwspc.core.types import Floats
from mwspc.engine.kernels import variants
from mwspc.engine.runlength.blocks import Block
from mwspc.engine.runlength.model import Model

HEAVY = 3  # a tail is heavy when this moment of the averaged quantity does not exist
# On a heavy tail, ramps of these multiples of the best length hold much of the variance too.
SHORTER_RAMP, LONGER_RAMP = 0.75, 1.35
SAME_DIRECTION = 0.015  # the squared distance within which two standardised ramps count as one
FLAT_SHARE = 0.15  # the flat component's least beside all the tilts, which bounds the weights
# The defensive components: their tilts in standard deviations, and their shares beside the largest
# component's. Both are by trial, as small as keeps the standard error honest.
BACKWARD_TILT, BACKWARD_SHARE = -1.5, 0.4
LOCATION_TILTS, LOCATION_SHARE = (2, -2), 0.2
# The heavy Dirichlet is efficient in few dimensions. Its share is this over their number, to half.
HEAVY_DIMENSIONS = 3
HEAVY_MARGIN = 2  # spacings beyond the ramp's end that it covers too
LEAST_SHAPE = 0.1  # a smaller one gives spacings that underflow

NEGLIGIBLE = 14.0  # the tilts end where the mass is exp(-this) of its peak
LARGEST_LOG = 560.0  # or here, safely short of overflow
FIRST_TILTS, MOST_TILTS = 7, 512  # with the even reference, the first fill the widest vector
SLOWEST_DECAY = 1e-3  # that is assumed of the log mass, from one tilt to the next, beyond the last


@dataclass(frozen=True)
class HeavyDirichlet:
    """A component that is heavier than flat in all directions at once."""

    cells: NDArray[np.intp]  # that have this shape; the others have 1
    shape: float = 1.0
    log_constant: float = 0.0  # of its density over the flat one


@dataclass(frozen=True)
class Proposal:
    """A mixture of distributions from which the estimator draws its references.

    Each draw is weighted by the flat density over the mixture's. So a weighted mean estimates the
    mean over ordinary references, however often the rare ones are drawn.
    """

    rates: Floats  # a row for each component: the flat one, the defensive ones, and the tilts
    scales: Floats  # 1 / rates
    log_products: Floats
    shares: Floats  # of the draws: one for each row, then one for `heavy` if it has any cells
    heavy: HeavyDirichlet
    defensive: int  # how many such components there are
    # These have an entry for each depth.
    log_scales: Floats  # the rough logarithm of the mean
    truncated_share: Floats  # the rough share of the mean that lies beyond the last tilts
    log_at_even: Floats  # the logarithm of the value for an evenly spaced reference

    def draw(self, block: Block) -> tuple[Floats, Floats]:
        """Spacings, and the logarithms of their weights."""
        spacings, log_weights = np.empty((block.count, self.rates.shape[1])), np.empty(block.count)
        variants.compiled.draw_weighted(self, block.bits, spacings, log_weights)
        return spacings, log_weights

    def typical_tilts(self, count: int) -> list[int]:
        """The rows of up to so many tilts, at even quantiles of the draws from weak to strong."""
        rows = np.arange(1 + self.defensive, len(self.rates))
        if count == 0 or not len(rows):
            return []
        # Each tilt is a whole number of standard deviations. Rounding errors must not break ties.
        deviations = np.sqrt(_sum_of_squares(np.log(self.rates[rows]))).round()
        rows = rows[np.argsort(deviations, kind="stable")]
        shares = np.cumsum(self.shares[rows])
        places = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
        return list(dict.fromkeys(rows[places].tolist()))


@dataclass(frozen=True)
class Tilts:
    """Tilts that were tried, each with its mass: a rough measure of how much of the mean is there.

    The mass is the integrand times the flat density, at the tilt's typical spacings.
    """

    scales: Floats  # 1 / rates, in a row for each tilt
    log_products: Floats  # of each one's rates
    log_masses: Floats  # a row for each, with a column for each depth
    log_truncated: Floats  # of the mass beyond the last tilt, for each depth


def proposal_for(
    model: Model,
    depths: Sequence[int],
    log_integrand: Callable[[Floats], Floats],
    power: int,
    location_axis: Floats,
) -> Proposal | None:
    """A proposal for the means of exp(log_integrand(spacings)), which grow like p^-power.

    `location_axis` is the projection, of variance 1, that measures the reference's location. There
    is no proposal if even an evenly spaced reference gives a value too large for floating point.
    """
    alpha = model.alpha(min(depths))
    is_heavy = alpha < HEAVY * power
    ramps = _ramps(model, depths, is_heavy)
    tilts = tilts_along(ramps, model.m + 1, log_integrand)
    if tilts is None:
        return None

    log_scales = np.logaddexp.reduce(tilts.log_masses)
    kept, own = _worth_drawing(tilts, log_scales)
    defensive = _defensive_components(model, ramps, location_axis)
    log_rates = np.reshape([logs for logs, _ in defensive], (-1, model.m + 1))
    # They go after the flat component.
    scales = np.concatenate([tilts.scales[:1], np.exp(-log_rates), tilts.scales[kept[1:]]])
    log_products = np.concatenate([[0], log_rates.sum(axis=1), tilts.log_products[kept[1:]]])
    shares = np.array([own[0], *(share * max(own) for _, share in defensive), *own[1:]])
    shares /= shares.sum()

    heavy = _heavy_dirichlet(model, min(depths), power / max(alpha, 1)) if is_heavy else None
    if heavy is not None:
        share = min(0.5, HEAVY_DIMENSIONS / len(heavy.cells))
        shares = np.append(shares * (1 - share), share)

    return Proposal(
        rates=1 / scales,
        scales=scales,
        log_products=log_products,
        shares=shares,
        heavy=heavy or HeavyDirichlet(np.empty(0, np.intp)),
        defensive=len(defensive),
        log_scales=log_scales,
        truncated_share=np.exp(tilts.log_truncated - log_scales),
        log_at_even=tilts.log_masses[0],
    )


def _ramps(model: Model, depths: Sequence[int], is_heavy: bool) -> list[Floats]:
    """The directions to tilt in, each one standard deviation long, and no two nearly alike."""
    ramps = [ramp for depth in sorted(depths) for ramp in model.ramps(depth)]
    if is_heavy:
        ramps += model.ramps(min(depths), SHORTER_RAMP) + model.ramps(max(depths), LONGER_RAMP)
    kept: list[Floats] = []
    for ramp in ramps:
        unit = ramp / math.sqrt(_sum_of_squares(ramp))
        if all(_sum_of_squares(unit - other) > SAME_DIRECTION for other in kept):
            kept.append(unit)
    return kept


def _sum_of_squares(values: Floats) -> Floats:
    """Of each row, about its mean. NumPy's variance takes several times as long."""
    deviations = values - values.sum(axis=-1, keepdims=True) / values.shape[-1]
    return np.asarray((deviations * deviations).sum(axis=-1))


def _worth_drawing(tilts: Tilts, log_scales: Floats) -> tuple[list[int], list[float]]:
    """The rows of the flat component and of the tilts that matter, and their rough shares."""
    masses = np.exp(tilts.log_masses - log_scales).max(axis=1).tolist()
    least = math.exp(-NEGLIGIBLE) * max(masses)
    kept = [row for row, mass in enumerate(masses) if mass > least or row == 0]
    # The square root hedges against the roughness of these masses.
    shares = [math.sqrt(masses[row]) for row in kept]
    shares[0] = max(shares[0], FLAT_SHARE * sum(shares))
    return kept, shares


def _defensive_components(
    model: Model, ramps: list[Floats], location_axis: Floats
) -> list[tuple[Floats, float]]:
    """Log rates and shares that cover references which are off centre, or opposite to the ramp.

    Without them, a few stray draws out there would hold most of the controls' error, and the
    standard error would usually miss them.
    """
    tilts = LOCATION_TILTS if model.sides == "two-sided" else ()
    components = [(tilt * location_axis / (model.m + 1), LOCATION_SHARE) for tilt in tilts]
    if ramps:
        components.append((BACKWARD_TILT * ramps[0], BACKWARD_SHARE))
    return components


def _heavy_dirichlet(model: Model, depth: int, nearness: float) -> HeavyDirichlet | None:
    """Near divergence, directions beside the ramps have infinite variance too. Cover them all.

    With shape 1 - power / alpha on the spacings that can signal, weight times p^-power is bounded.
    `nearness` is that ratio.
    """
    if not (ramps := model.ramps(depth)):
        return None
    window = np.ones(2 * HEAVY_MARGIN + 1)
    near_the_ramp = np.convolve(ramps[0] > 0, window, "full")[HEAVY_MARGIN:-HEAVY_MARGIN] > 0
    cells = np.flatnonzero(near_the_ramp & model.can_signal(depth))
    shape = max(LEAST_SHAPE, 1 - nearness)
    constant = math.lgamma(model.m + 1 + len(cells) * (shape - 1)) - math.lgamma(model.m + 1)
    return HeavyDirichlet(cells, shape, constant - len(cells) * math.lgamma(shape))


def tilts_along(
    ramps: list[Floats], cells: int, log_integrand: Callable[[Floats], Floats]
) -> Tilts | None:
    """The flat Dirichlet, and then each ramp's tilts. None if even the first value overflows."""
    flat = np.ones((1, cells))
    # The even reference and the first tilts of every ramp share one call of the kernel.
    firsts = [_scales(ramp, 0, FIRST_TILTS) for ramp in ramps]
    values = log_integrand(_typical_spacings(np.concatenate([flat, *firsts])))
    at_even = values[0]
    if at_even.max() > LARGEST_LOG:
        return None

    parts = [Tilts(flat, np.zeros(1), values[:1], np.full(len(at_even), -np.inf))]
    start = 1
    for ramp, first in zip(ramps, firsts, strict=True):
        parts.append(
            _along(ramp, log_integrand, at_even, first, values[start : start + len(first)])
        )
        start += len(first)
    return Tilts(
        np.concatenate([part.scales for part in parts]),
        np.concatenate([part.log_products for part in parts]),
        np.concatenate([part.log_masses for part in parts]),
        reduce(np.maximum, [part.log_truncated for part in parts]),
    )


def _along(
    ramp: Floats,
    log_integrand: Callable[[Floats], Floats],
    at_even: Floats,
    scales: Floats,
    values: Floats,
) -> Tilts:
    """One ramp's tilts, until their mass has died away. The first few come with their values."""
    wanted = FIRST_TILTS
    while True:
        overflowing = np.flatnonzero(values.max(axis=1, initial=-np.inf) > LARGEST_LOG)
        usable = int(overflowing[0]) if len(overflowing) else len(values)
        log_products = np.arange(1, usable + 1) * ramp.sum()
        # The flat density over each tilt's own, at its typical spacings.
        densities = -log_products - len(ramp) * np.log(scales[:usable].sum(axis=1) / len(ramp))
        masses = np.concatenate([at_even[None], values[:usable] + densities[:, None]])

        died_away = (masses < np.maximum.accumulate(masses) - NEGLIGIBLE).all(axis=1)
        if died_away.any():
            count, beyond = int(died_away.argmax()), np.full(len(at_even), -np.inf)
            return Tilts(scales[:count], log_products[:count], masses[1 : count + 1], beyond)
        if usable < wanted or usable >= MOST_TILTS:
            # What is left is taken for a geometric series.
            decay = masses[max(-2, -len(masses))] - masses[-1]
            beyond = masses[-1] - np.log(np.maximum(decay, SLOWEST_DECAY))
            return Tilts(scales[:usable], log_products, masses[1:], beyond)

        wanted, more = 2 * usable, _scales(ramp, usable, usable)
        if len(more):
            scales = np.concatenate([scales, more])
            values = np.concatenate([values, log_integrand(_typical_spacings(more))])


def _scales(ramp: Floats, done: int, count: int) -> Floats:
    """Of the next so many tilts after those `done`; or of fewer, if their rates would overflow."""
    count = max(min(count, math.ceil(LARGEST_LOG / ramp.max()) - 1 - done), 0)
    scales, step = np.empty((count, len(ramp))), np.exp(-ramp)
    latest = np.exp(-done * ramp) if done else 1
    for row in scales:  # a product costs far less than an exponential
        latest = np.multiply(latest, step, out=row)
    return scales


def _typical_spacings(scales: Floats) -> Floats:
    return np.asarray(scales * (1 / scales.sum(axis=1, keepdims=True)))
