"""The estimator: the mean over reference samples, (2.5) and (2.6), with stopping rule (2.10).

proposal.py draws the reference samples, and the model's kernel gives each its conditional ARL.
controls.py and regression.py take out most of the noise. discretisation.py and kernel_noise.py
control a kernel's own error. block_plan.py hands all that to one compiled pass, and blocks.py
shares out the work. One set of draws serves all depths.
"""

from collections.abc import Sequence

import numpy as np

from mwspc.common.settings import Settings
from mwspc.common.types import Floats
from mwspc.errors import ArgumentError
from mwspc.runlength import blocks, discretisation, kernel_noise
from mwspc.runlength.block_plan import BlockPlan, plan_for
from mwspc.runlength.blocks import progress_bar
from mwspc.runlength.controls import (
    DRAWS_PER_CONTROL,
    FOLDS,
    LOCATION_AXIS,
    controls_for,
    cross_fitted_means,
)
from mwspc.runlength.curve import Curve, NodeSelector, every_node
from mwspc.runlength.model import KERNEL_TOLERANCE, Model
from mwspc.runlength.proposal import Proposal, proposal_for
from mwspc.runlength.quantities import LogIntegrand, Quantity

FIRST_DRAWS = 256
# With a large reference 1/p is nearly linear in the controls, and fewer draws give an honest error.
FEWEST_FIRST_DRAWS, FIRST_SPACINGS = 64, 64_000  # the first round has about so many spacings in all
NEARLY_LINEAR_SHARPNESS = 0.25
OVERSHOOT = 1.15  # times the draws that seem to be needed
LEAST_GROWTH, MOST_GROWTH = 0.25, 3  # times the draws so far, that one round adds
NORMAL_DIVERGES = 1e-3  # a share of the mean beyond the proposal, by the normal method


def expectation(
    model: Model,
    depths: Sequence[int],
    quantity: Quantity,
    settings: Settings,
    must_converge: NodeSelector = every_node,
) -> Curve:
    """The mean of a quantity at each depth, where it must be finite.

    Draws go on until the depths that `must_converge` picks meet the tolerance, or to the work cap.
    Means too large for floating point come back as infinity.
    """
    with progress_bar(settings.progress):
        noise_free = LogIntegrand(model.noise_free(), depths, quantity)
        controls = controls_for(model, depths[len(depths) // 2])
        location_axis = controls.basis[LOCATION_AXIS]
        proposal = proposal_for(model, depths, noise_free, quantity.power, location_axis)
        if proposal is None:
            return Curve.known(depths, [np.inf] * len(depths))
        _refuse_divergent_normal(model, proposal)

        log_integrand, noise_bias = _with_enough_samples(model, noise_free, proposal, settings)
        grid = discretisation.for_mean(log_integrand, proposal, settings)
        kernel_errors = KERNEL_TOLERANCE + grid.errors + (noise_bias + model.shift_error)
        return _drawn_until_precise(
            grid.log_integrand,
            plan_for(grid.log_integrand, proposal, controls),
            np.exp(proposal.log_scales) * grid.factors,
            np.hypot(kernel_errors, proposal.truncated_share),
            settings,
            must_converge,
        )


def _refuse_divergent_normal(model: Model, proposal: Proposal) -> None:
    if model.method == "normal" and proposal.truncated_share.max() > NORMAL_DIVERGES:
        raise ArgumentError(
            f"At m={model.m}, n={model.n} the normal approximation makes signals so rare for some"
            " references that its mean is infinite. Use method='exact'.",
            "method",
        )


def _with_enough_samples(
    model: Model, noise_free: LogIntegrand, proposal: Proposal, settings: Settings
) -> tuple[LogIntegrand, Floats]:
    """The integrand to use if the model's kernel samples, and the relative bias at each depth."""
    depths, quantity = noise_free.depths, noise_free.quantity
    if not model.samples:
        return noise_free, np.zeros(len(depths))
    rough = float(np.exp(proposal.log_at_even.max()))
    rtol = settings.allowed_error(rough) / rough
    model, bias = kernel_noise.for_mean(model, depths, quantity, rtol, settings.seed)
    guessed = kernel_noise.unsimulated(noise_free, model, proposal, settings)
    return LogIntegrand(model, depths, quantity), bias + guessed


def _drawn_until_precise(
    log_integrand: LogIntegrand,
    plan: BlockPlan,
    scales: Floats,
    fixed_errors: Floats,
    settings: Settings,
    must_converge: NodeSelector,
) -> Curve:
    """The plan gives the means over `scales`. More draws cannot shrink the relative errors."""
    model, depths = log_integrand.model, log_integrand.depths
    work = model.work(depths)
    cap = settings.work_cap(work) // blocks.GRAIN * blocks.GRAIN
    sums = np.zeros((FOLDS, plan.size, plan.size))
    draws, count, stream = 0, first_draws(model), 0
    runner = blocks.Runner(settings)
    while True:
        batch = blocks.split(settings.seed, stream, count, work, tapered=True)
        for products in runner.run(plan, batch, count):
            sums += products
        draws += count
        stream += 1

        means, errors = cross_fitted_means(sums, plan.by_usefulness, len(depths))
        fixed = means * fixed_errors
        curve = Curve(np.array(depths), means * scales, np.hypot(errors, fixed) * scales, draws)
        improvable = [
            i for i in must_converge(curve) if errors[i] > discretisation.UNSEEN * fixed[i]
        ]
        shortfall = curve.shortfall(settings, improvable)
        if shortfall <= 1 or draws >= cap:
            return curve
        # While each round also fits more controls, the error falls about as 1 / draws.
        learning = draws < DRAWS_PER_CONTROL * plan.size
        times = shortfall if learning else shortfall * shortfall
        count = min(more_draws(draws, times), cap - draws)


def first_draws(model: Model) -> int:
    """Enough for an honest standard error."""
    if model.samples or model.sharpness > NEARLY_LINEAR_SHARPNESS:
        return FIRST_DRAWS
    return min(max(blocks.rounded_up(FIRST_SPACINGS / model.m), FEWEST_FIRST_DRAWS), FIRST_DRAWS)


def more_draws(draws: int, times: float) -> int:
    """How many to add, if so many times the draws seem to be needed.

    Aiming past that keeps the rule from stopping just when the error happens to look low.
    """
    growth = min(max(OVERSHOOT * times - 1, LEAST_GROWTH), MOST_GROWTH)
    return blocks.rounded_up(draws * growth)
