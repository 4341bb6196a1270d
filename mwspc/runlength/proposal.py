"""Importance sampling: draw the rare reference samples that dominate the mean, and weight them.

In control the spacings are exponentials divided by their sum. Giving the exponentials rates r
makes the density prod(r) / (r . a)^(m+1) times as large. The proposal mixes a ladder of such
rates along each of the model's ramps, starting from r = 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats
from mwspc.kernels import variants
from mwspc.kernels.variants import inner
from mwspc.runlength.model import Model

NEGLIGIBLE = 14.0  # a ladder ends where the integrand is exp(-this) of its peak
LARGEST_LOG = 560.0  # or here, safely short of overflow
MOST_RUNGS = 512
HEAVY = 3  # a tail is heavy when this moment of the averaged quantity does not exist
FLAT_SHARE = 0.15  # a floor, which bounds the weights


@dataclass(frozen=True)
class Proposal:
    rates: Floats  # a row for each rung
    scales: Floats  # 1 / rates
    log_products: Floats
    shares: Floats  # of the draws: one for each rung, then one for `shapes` if there are any
    shapes: Floats | None  # of a Dirichlet that is heavier than flat in all directions at once
    log_scales: Floats  # the rough logarithm of each column's mean
    unreached: Floats  # the rough share of each column's mean that lies beyond the ladders
    guards: int

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Spacings, and each component's density over the flat one (as logs, a row each)."""
        rungs, cells = self.rates.shape
        source = np.searchsorted(np.cumsum(self.shares[:-1]), rng.random(count))
        spacings = rng.random((count, cells))
        variants.compiled.stretch(spacings, self.scales, np.minimum(source, rungs - 1))
        if self.shapes is not None:
            soft = source == rungs
            gammas = rng.standard_gamma(self.shapes, (np.count_nonzero(soft), cells))
            spacings[soft] = gammas / gammas.sum(axis=1, keepdims=True)
        log_ratios = self.log_products[:, None] - cells * np.log(inner(self.rates, spacings))
        if self.shapes is not None:
            log_ratios = np.vstack([log_ratios, _log_dirichlet(self.shapes, spacings)])
        return spacings, log_ratios

    def anchors(self, count: int) -> list[int]:
        """Up to so many rungs, spread over the ladders as the draws are."""
        if count == 0:
            return []
        # The flat component and the guards come first.
        rungs = np.arange(1 + self.guards, len(self.rates))
        rungs = rungs[np.argsort(np.log(self.rates[rungs]).std(axis=1), kind="stable")]
        if not len(rungs):
            return []
        shares = np.cumsum(self.shares[rungs])
        places = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
        return list(dict.fromkeys(rungs[places].tolist()))

    def weigh(self, log_ratios: Floats) -> tuple[Floats, Floats, Floats]:
        """Each component's part of the mixture, and their sum, on one scale; and log weights."""
        top = log_ratios.max(axis=0)
        parts = self.shares[:, None] * np.exp(log_ratios - top)
        mixture = parts.sum(axis=0)
        return parts, mixture, -top - np.log(mixture)


def design(
    model: Model,
    depths: Sequence[int],
    log_values: Callable[[Floats], Floats],
    ground: Floats,
    power: int,
    sideways: Floats,
) -> Proposal:
    """A proposal for the means of exp(log_values(spacings)), which grow like p^-power.

    `ground` is log_values at even spacings.
    `sideways` is the projection, of variance 1, that measures the reference's location.
    """
    cells = model.m + 1
    ramps = [ramp for depth in sorted(depths) for ramp in model.ramps(depth)]
    if model.alpha(min(depths)) < HEAVY * power:  # then shorter and longer ramps matter too
        ramps += model.ramps(min(depths), 0.75) + model.ramps(max(depths), 1.35)
    ramps = _distinct(ramps)
    log_rates = [np.zeros((1, cells))]
    heights = [ground[None]]
    beyond = []
    for ramp in ramps:
        rungs, height, rest = _climb(ramp, log_values, ground)
        log_rates.append(rungs)
        heights.append(height)
        beyond.append(rest)

    height = np.vstack(heights)
    log_scales = np.logaddexp.reduce(height)
    mass = np.exp(height - log_scales).max(axis=1)
    kept = mass > math.exp(-NEGLIGIBLE) * mass.max()
    kept[0] = True
    # The square root hedges against the roughness of these heights.
    shares = np.sqrt(mass[kept])
    shares[0] = max(shares[0], FLAT_SHARE * shares.sum())
    logs = np.vstack(log_rates)[kept]
    # Step backwards and sideways too. Otherwise a few stray draws out there would hold most of
    # the controls' error, and the standard error would usually miss them.
    guards = [(-1.5 * ramp, 0.4) for ramp in ramps[:1]]
    if model.sides == "two-sided":
        guards += [(step * sideways / cells, 0.2) for step in (-2, 2)]
    for guard, share in guards:
        logs = np.insert(logs, 1, guard, axis=0)
        shares = np.insert(shares, 1, share * shares.max())
    shares /= shares.sum()
    shapes = _soft_shapes(model, min(depths), power)
    if shapes is not None:
        share = min(0.5, 3 / np.count_nonzero(shapes < 1))  # it is efficient in few dimensions
        shares = np.append(shares * (1 - share), share)

    rates = np.exp(logs)
    unreached = np.exp(np.max([*beyond, np.full(len(depths), -np.inf)], axis=0) - log_scales)
    return Proposal(
        rates, 1 / rates, logs.sum(axis=1), shares, shapes, log_scales, unreached, len(guards)
    )


def _distinct(ramps: list[Floats]) -> list[Floats]:
    """Leave out each ramp that points nearly the same way as an earlier one."""
    kept: list[Floats] = []
    for ramp in ramps:
        unit = ramp / math.sqrt(len(ramp) * ramp.var())
        if all(len(ramp) * (unit - other).var() > 0.015 for other in kept):
            kept.append(unit)
    return kept


def _climb(
    ramp: Floats, log_values: Callable[[Floats], Floats], ground: Floats
) -> tuple[Floats, Floats, Floats]:
    """Step along a ramp, a standard deviation at a time, until the integrand has died away.

    Returns the rungs' log rates, the log integrand at their centres, and the log of what is
    left beyond them.
    """
    ladder, heights = np.empty((0, len(ramp))), ground[None]
    while True:
        steps = np.arange(len(ladder), len(ladder) + max(7, len(ladder))) + 1.0
        log_rates = steps[:, None] * ramp
        log_rates = log_rates[log_rates.max(axis=1) < LARGEST_LOG]
        centres = np.exp(-log_rates)
        means = centres.mean(axis=1, keepdims=True)
        values = log_values(centres / (len(ramp) * means)) if len(centres) else heights[:0]
        log_density = -log_rates.sum(axis=1, keepdims=True) - len(ramp) * np.log(means)
        for rung in range(len(values)):
            if values[rung].max() > LARGEST_LOG:
                break
            heights = np.vstack([heights, values[rung] + log_density[rung]])
            if (heights[-1] < heights.max(axis=0) - NEGLIGIBLE).all():
                ladder = np.vstack([ladder, log_rates[: rung + 1]])
                return ladder, heights[1:], np.full(len(ground), -np.inf)
        climbed = len(heights) - 1 - len(ladder)
        ladder = np.vstack([ladder, log_rates[:climbed]])
        if climbed < len(steps) or len(ladder) >= MOST_RUNGS:
            decay = heights[max(-2, -len(heights))] - heights[-1]
            return ladder, heights[1:], heights[-1] - np.log(np.maximum(decay, 1e-3))


def _soft_shapes(model: Model, depth: int, power: int) -> Floats | None:
    """Near divergence, directions beside the ramps have infinite variance too. Cover them all.

    With shape 1 - power / alpha on the spacings that can signal, weight times p^-power is bounded.
    """
    alpha, ramps = model.alpha(depth), model.ramps(depth)
    if not (ramps and alpha < HEAVY * power):
        return None
    reach = np.convolve(ramps[0] > 0, np.ones(5), "full")[2:-2] > 0
    reach &= model.can_signal(depth)
    return np.where(reach, max(0.1, 1 - power / alpha), 1.0)


def _log_dirichlet(shapes: Floats, spacings: Floats) -> Floats:
    soft = shapes < 1
    constant = math.lgamma(shapes.sum()) - math.lgamma(len(shapes))
    constant -= sum(map(math.lgamma, shapes[soft]))
    return constant + inner(shapes[None, soft] - 1, np.log(spacings[:, soft] + 1e-300))
