"""Importance sampling: draw the rare reference samples that dominate the mean, and weight them.

In control the spacings a are exponentials divided by their sum. Giving the exponentials rates r
tilts that flat Dirichlet: it makes the density prod(r) / (r . a)^(m+1) times as large. The proposal
is a mixture of the flat component, defensive ones, and the tilts of tilts.py.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mwspc.common.types import Floats
from mwspc.kernels import variants
from mwspc.runlength.blocks import Block
from mwspc.runlength.model import Model
from mwspc.runlength.tilts import NEGLIGIBLE, Tilts, tilts_along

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


@dataclass(frozen=True)
class HeavyDirichlet:
    """A component that is heavier than flat in all directions at once."""

    cells: NDArray[np.intp]  # that have this shape; the others have 1
    shape: float = 1.0
    log_constant: float = 0.0  # of its density over the flat one


@dataclass(frozen=True)
class Proposal:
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
        deviations = np.sqrt(self.rates.shape[1] * np.log(self.rates[rows]).var(axis=1)).round()
        rows = rows[np.argsort(deviations, kind="stable")]
        shares = np.cumsum(self.shares[rows])
        places = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
        return list(dict.fromkeys(rows[places].tolist()))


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
    log_rates, shares = _worth_drawing(tilts, log_scales)
    defensive = _defensive_components(model, ramps, location_axis)
    log_rates = np.array([log_rates[0], *(logs for logs, _ in defensive), *log_rates[1:]])
    shares = np.array([shares[0], *(share * shares.max() for _, share in defensive), *shares[1:]])
    shares /= shares.sum()

    heavy = _heavy_dirichlet(model, min(depths), power / max(alpha, 1)) if is_heavy else None
    if heavy is not None:
        share = min(0.5, HEAVY_DIMENSIONS / len(heavy.cells))
        shares = np.append(shares * (1 - share), share)

    rates = np.exp(log_rates)
    return Proposal(
        rates=rates,
        scales=1 / rates,
        log_products=log_rates.sum(axis=1),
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
        unit = ramp / math.sqrt(len(ramp) * ramp.var())
        if all(len(ramp) * (unit - other).var() > SAME_DIRECTION for other in kept):
            kept.append(unit)
    return kept


def _worth_drawing(tilts: Tilts, log_scales: Floats) -> tuple[Floats, Floats]:
    """The log rates of the flat component and of the tilts that matter, and their rough shares."""
    mass = np.exp(tilts.log_masses - log_scales).max(axis=1)
    kept = mass > math.exp(-NEGLIGIBLE) * mass.max()
    kept[0] = True
    # The square root hedges against the roughness of these masses.
    shares = np.sqrt(mass[kept])
    shares[0] = max(shares[0], FLAT_SHARE * shares.sum())
    return tilts.log_rates[kept], shares


def _defensive_components(
    model: Model, ramps: list[Floats], location_axis: Floats
) -> list[tuple[Floats, float]]:
    """Log rates and shares that cover references which are off centre, or opposite to the ramp.

    Without them, a few stray draws out there would hold most of the controls' error, and the
    standard error would usually miss them.
    """
    components = []
    if model.sides == "two-sided":
        for tilt in LOCATION_TILTS:
            components.append((tilt * location_axis / (model.m + 1), LOCATION_SHARE))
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
