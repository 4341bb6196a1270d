"""The estimator: the mean over reference samples, (2.5) and (2.6), with stopping rule (2.10).

proposal.py draws the reference samples, and the model's kernel gives each its conditional ARL.
controls.py and regression.py take out most of the noise. resolution.py and noise.py control a
kernel's own error, and blocks.py shares out the work. One set of draws serves all depths.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats
from mwspc.errors import ArgumentError
from mwspc.runlength import blocks, noise, regression, resolution
from mwspc.runlength.controls import Controls, controls_for
from mwspc.runlength.curve import Curve, Watch, every_depth
from mwspc.runlength.model import KERNEL_TOLERANCE, Model
from mwspc.runlength.proposal import LARGEST_LOG, Proposal, design
from mwspc.runlength.quantities import LogValues, Quantity
from mwspc.settings import Settings

LEAST_GROUP = 0.05
LOCAL_CONTROLS = 32  # the most useful controls, which each anchor has for itself


@dataclass(frozen=True)
class _Sampler:
    proposal: Proposal
    log_values: Callable[[Floats], Floats]
    controls: Controls
    groups: list[slice]
    anchors: list[int]  # rungs

    def __call__(self, block: blocks.Block) -> Floats:
        spacings, log_ratios = self.proposal.draw(block.rng(), block.count)
        shares = self.proposal.shares[:, None]
        parts, mixture, log_weights = self.proposal.weigh(log_ratios)
        log_values = self.log_values(spacings).T - self.proposal.log_scales[:, None]
        weights = np.exp(log_weights)
        local = self.controls.first(LOCAL_CONTROLS) if self.anchors else self.controls

        # The weight is a control too, with mean 1. So is the chance that a draw came from a
        # group of components, whose mean is their share.
        start, columns = regression.UNPENALISED + len(self.groups), len(log_values)
        end, each = start + len(self.controls.means), 1 + len(local.means)
        table = np.empty((end + each * len(self.anchors) + columns, block.count))
        table[0], table[1] = 1, weights - 1
        for row, group in zip(table[2:start], self.groups, strict=True):
            row[:] = parts[group].sum(axis=0) / mixture - shares[group].sum()
        self.controls.fill(table[start:end], spacings, weights)
        # Far up a ladder the weights are tiny, and the controls with them. Undoing a rung's rates
        # makes its draws flat again, so the same controls serve there, with that rung's weights.
        for first, rung in zip(range(end, len(table), each), self.anchors, strict=False):
            flat = spacings * self.proposal.rates[rung]
            own = np.exp(log_ratios[rung] + log_weights)
            table[first] = own - 1
            local.fill(table[first + 1 : first + each], flat / flat.sum(axis=1)[:, None], own)
        # A draw at the ceiling swamps the standard error, without overflowing its square.
        np.exp(np.minimum(log_values + log_weights, 100), out=table[-columns:])
        return regression.cross_products(table)


def _groups(shares: Floats) -> list[slice]:
    """Runs of neighbouring components, so that no control rests on a few draws.

    The run with the flat component is 1 less the others, so it is left out.
    """
    groups, end = [], len(shares)
    for start in range(len(shares) - 1, 1, -1):
        if shares[start:end].sum() >= LEAST_GROUP:
            groups.append(slice(start, end))
            end = start
    return groups


def expectation(
    model: Model,
    depths: Sequence[int],
    quantity: Quantity,
    settings: Settings,
    watch: Watch = every_depth,
) -> Curve:
    """The mean of a quantity at each depth, where it must be finite.

    Draws go on until the depths that `watch` picks meet the tolerance, or to the work cap.
    Means too large for floating point come back as infinity.
    """
    guide = LogValues(model.guide(), depths, quantity)
    typical = guide(np.full((1, model.m + 1), 1 / (model.m + 1)))[0]
    if typical.max() > LARGEST_LOG:
        return Curve.known(depths, [np.inf] * len(depths))
    controls = controls_for(model, depths[len(depths) // 2])
    proposal = design(model, depths, guide, typical, quantity.power, controls.basis[2])
    if model.method == "normal" and proposal.unreached.max() > 1e-3:
        raise ArgumentError(
            f"At m={model.m}, n={model.n} the normal approximation makes signals so rare for some"
            " references that its mean is infinite. Use method='exact'.",
            "method",
        )
    log_values, bias = guide, np.zeros(len(depths))
    if model.samples:
        rough = float(np.exp(typical.max()))
        rtol = settings.allowed_error(rough) / rough
        model, blur = noise.for_mean(model, depths, quantity, rtol, settings.seed)
        bias = blur + noise.unsimulated(guide, model, proposal, settings)
        log_values = LogValues(model, depths, quantity)
    resolved = resolution.for_mean(log_values, proposal, settings)
    anchors = proposal.anchors(model.anchors(min(depths), quantity.power))
    sampler = _Sampler(proposal, resolved.log_values, controls, _groups(proposal.shares), anchors)
    scales = np.exp(proposal.log_scales) * resolved.factors
    work = resolved.log_values.model.work(depths)
    cap = settings.work_cap(work) // blocks.GRAIN * blocks.GRAIN

    sums = np.zeros(())
    draws, count, stream = 0, first_draws(model.m), 0
    with blocks.Runner(settings) as runner:
        while True:
            batch = blocks.split(settings.seed, stream, count, model.m)
            for products in runner.run(sampler, batch, count):
                sums = sums + products
            draws += count
            stream += 1

            means, errors = regression.estimate(sums, len(depths))
            # More draws cannot shrink the kernel's error, or what the ladders do not reach.
            fixed = means * np.hypot(KERNEL_TOLERANCE + resolved.errors + bias, proposal.unreached)
            curve = Curve(np.array(depths), means * scales, np.hypot(errors, fixed) * scales, draws)
            shortfall = curve.shortfall(
                settings, [i for i in watch(curve) if errors[i] > fixed[i] / 4]
            )
            if shortfall <= 1 or draws >= cap:
                return curve
            count = min(more_draws(draws, shortfall), cap - draws)


def first_draws(m: int) -> int:
    """Enough for an honest standard error. A huge reference leaves 1/p nearly linear, so fewer."""
    return 256 if m < 2**15 else 128


def more_draws(draws: int, shortfall: float) -> int:
    """How many to add. Growth is limited since more draws fit more controls, and go further.

    Aiming past the goal also keeps the rule from stopping just when the error happens to look low.
    """
    return blocks.rounded_up(draws * min(max(1.15 * min(shortfall, 10) ** 2 - 1, 0.25), 3))
