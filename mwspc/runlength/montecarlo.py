"""The estimator: the mean over reference samples, (2.5) and (2.6), with stopping rule (2.10).

proposal.py draws the reference samples, and the model's kernel gives each its conditional ARL.
controls.py and regression.py take out most of the noise. resolution.py and noise.py control a
kernel's own error. block_plan.py hands all that to one compiled pass, and blocks.py shares out the
work. One set of draws serves all depths.
"""

from collections.abc import Sequence

import numpy as np

from mwspc.errors import ArgumentError
from mwspc.runlength import blocks, noise, progress, regression, resolution
from mwspc.runlength.block_plan import plan_for
from mwspc.runlength.controls import controls_for
from mwspc.runlength.curve import Curve, Watch, every_depth
from mwspc.runlength.model import KERNEL_TOLERANCE, Model
from mwspc.runlength.proposal import design
from mwspc.runlength.quantities import LogValues, Quantity
from mwspc.settings import Settings

FIRST_DRAWS = 256
# With a large reference 1/p is nearly linear in the controls, and fewer give an honest error.
FEW_FIRST_DRAWS = 96
NEARLY_LINEAR_M, NEARLY_LINEAR_SHARPNESS = 800, 0.2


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
    with progress.showing(settings.progress):
        return _expectation(model, depths, quantity, settings, watch)


def _expectation(
    model: Model, depths: Sequence[int], quantity: Quantity, settings: Settings, watch: Watch
) -> Curve:
    guide = LogValues(model.guide(), depths, quantity)
    controls = controls_for(model, depths[len(depths) // 2])
    proposal = design(model, depths, guide, quantity.power, controls.basis[2])
    if proposal is None:
        return Curve.known(depths, [np.inf] * len(depths))
    if model.method == "normal" and proposal.unreached.max() > 1e-3:
        raise ArgumentError(
            f"At m={model.m}, n={model.n} the normal approximation makes signals so rare for some"
            " references that its mean is infinite. Use method='exact'.",
            "method",
        )
    log_values, bias = guide, np.zeros(len(depths))
    if model.samples:
        rough = float(np.exp(proposal.ground.max()))
        rtol = settings.allowed_error(rough) / rough
        model, blur = noise.for_mean(model, depths, quantity, rtol, settings.seed)
        bias = blur + noise.unsimulated(guide, model, proposal, settings)
        log_values = LogValues(model, depths, quantity)
    resolved = resolution.for_mean(log_values, proposal, settings)
    plan = plan_for(resolved.log_values, proposal, controls)
    bias = bias + model.shift_error
    scales = np.exp(proposal.log_scales) * resolved.factors
    work = resolved.log_values.model.work(depths)
    cap = settings.work_cap(work) // blocks.GRAIN * blocks.GRAIN

    sums = np.zeros((regression.FOLDS, plan.size, plan.size))
    draws, count, stream = 0, first_draws(model), 0
    runner = blocks.Runner(settings)
    while True:
        batch = blocks.split(settings.seed, stream, count, work)
        for products in runner.run(plan, batch, count):
            sums += products
        draws += count
        stream += 1

        means, errors = regression.estimate(sums, plan.by_usefulness, len(depths))
        # More draws cannot shrink the kernel's error, or what the ladders do not reach.
        fixed = means * np.hypot(KERNEL_TOLERANCE + resolved.errors + bias, proposal.unreached)
        curve = Curve(np.array(depths), means * scales, np.hypot(errors, fixed) * scales, draws)
        shortfall = curve.shortfall(settings, [i for i in watch(curve) if errors[i] > fixed[i] / 4])
        if shortfall <= 1 or draws >= cap:
            return curve
        count = min(more_draws(draws, shortfall), cap - draws)


def first_draws(model: Model) -> int:
    """Enough for an honest standard error."""
    nearly_linear = model.m >= NEARLY_LINEAR_M and model.sharpness < NEARLY_LINEAR_SHARPNESS
    return FEW_FIRST_DRAWS if nearly_linear and not model.samples else FIRST_DRAWS


def more_draws(draws: int, shortfall: float) -> int:
    """How many to add. Growth is limited since more draws fit more controls, and go further.

    Aiming past the goal also keeps the rule from stopping just when the error happens to look low.
    """
    return blocks.rounded_up(draws * min(max(1.15 * min(shortfall, 10) ** 2 - 1, 0.25), 3))
