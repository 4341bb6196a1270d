"""The estimator averages over reference samples, as in (2.5) and (2.6), with stopping rule (2.10).

proposal.py draws the references, favouring the rare ones that rule the mean, and the model's kernel
gives each its conditional ARL. controls.py takes out most of the noise, and mean_grids.py and
sampling_error.py bound the kernel's own error. A `BlockPlan` hands all that to one compiled pass,
and blocks.py shares out the work. Rounds of draws, which serve all depths, go on until the error is
small.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwspc.core.errors import ArgumentError
from mwspc.core.settings import Settings
from mwspc.core.types import Floats
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.exact import Exact
from mwspc.engine.runlength import blocks
from mwspc.engine.runlength.controls import (
    DRAWS_PER_CONTROL,
    FOLDS,
    LOCATION_AXIS,
    UNPENALISED,
    Controls,
    cross_fitted_means,
)
from mwspc.engine.runlength.curve import Anchor, Curve, Factor, NodeSelector, every_node
from mwspc.engine.runlength.ladder import DRAWS_SHARE, UNSEEN
from mwspc.engine.runlength.mean_grids import Pilot
from mwspc.engine.runlength.model import (
    KERNEL_TOLERANCE,
    GeometricCdf,
    LogIntegrand,
    Model,
    Quantity,
)
from mwspc.engine.runlength.proposal import Proposal, proposal_for
from mwspc.engine.runlength.sampling_error import samples_for_mean

LEAST_GROUP = 0.05  # of the draws
LOCAL_CONTROLS = 32  # the most useful controls, which each local tilt has for itself
LEADING_CONTROLS = 12  # more useful than the groups, when there are few draws to fit them on
LONGEST_TILE, CELLS_IN_A_TILE = 512, 2**18  # so that a tile stays in the cache

WEIGHING_WORK = 1 / 150  # for each spacing and each component of the proposal; by timing
# Before any draw: a fixed part, and so many calls of the kernel for each component.
SET_UP_WORK, TILTS_TRIED = 10**5, 3

FIRST_DRAWS = 256
# With a large reference 1/p is nearly linear in the controls, and fewer draws give an honest error.
# The first round has about so many spacings in all; and at least so many draws for each unit of
# sharpness, below which it would seldom be enough.
FIRST_SPACINGS, DRAWS_FOR_SHARPNESS = 64_000, 450
NEARLY_LINEAR_SHARPNESS = 0.25
OVERSHOOT = 1.15  # times the draws that seem to be needed
LEAST_GROWTH, MOST_GROWTH = 0.25, 3  # times the draws so far, that one round adds
NORMAL_DIVERGES = 1e-3  # a share of the mean beyond the proposal, by the normal method


class BlockPlan:
    """All that kernels/block.pxi needs to take a block from random numbers to sums of products.

    The regression needs only those sums, so no draw is kept. The terms that are multiplied are 1,
    the weight, the controls, the groups of the proposal's components, the local controls, and last
    the values at each depth.
    """

    def __init__(self, log_integrand: LogIntegrand, proposal: Proposal, controls: Controls) -> None:
        model, quantity, kernel = log_integrand.model, log_integrand.quantity, log_integrand.kernel
        horizon = 0
        if isinstance(kernel, GeometricCdf):
            horizon, kernel = kernel.subgroups, kernel.kernel
        self.proposal, self.controls, self.kernel = proposal, controls, kernel
        self.exact = kernel if isinstance(kernel, Exact) else None  # the pass runs it by itself
        self.shift = model.shift.table if model.shift else None
        # A value is |1/p - centre|^exponent, with p over a horizon.
        self.form = quantity.centre, quantity.exponent, horizon
        self.group_edges = _group_edges(proposal.shares.tolist())  # among the components

        # Some of the proposal's components have controls of their own.
        tilts = proposal.typical_tilts(model.local_tilts(min(log_integrand.depths), quantity.power))
        self.local_tilts = np.array(tilts, np.intp)
        self.local_controls = min(LOCAL_CONTROLS, len(controls.means))
        # q_1 to q_4; then the same times each local tilt's rates.
        self.bases = controls.basis[1:] * proposal.rates[[0, *tilts], None]

        groups, local = len(self.group_edges) - 1, len(tilts) * (1 + self.local_controls)
        self.size = UNPENALISED + len(controls.means) + groups + local + len(proposal.log_scales)
        self._idle: dict[int, list[Any]] = {}  # passes, by the length of a tile

    @property
    def by_usefulness(self) -> list[int]:
        """The terms' rows, in the order in which a growing sample should take them up."""
        leading = UNPENALISED + LEADING_CONTROLS
        start = UNPENALISED + len(self.controls.means)
        end = start + len(self.group_edges) - 1
        return [*range(leading), *range(start, end), *range(leading, start), *range(end, self.size)]

    def __call__(self, block: blocks.Block) -> Floats:
        """For each fold, the lower triangle of the terms' sums of products."""
        longest = min(LONGEST_TILE, CELLS_IN_A_TILE // self.bases.shape[2])
        rounds = math.ceil(block.count / (FOLDS * max(longest, 1)))
        tile = blocks.rounded_up(block.count / (FOLDS * rounds), blocks.GROUP)
        sums = np.zeros((FOLDS, self.size, self.size))
        # Setting a pass up holds the GIL, so it is kept for the next block.
        idle = self._idle.setdefault(tile, [])
        try:
            state = idle.pop()
        except IndexError:  # asking first would race with other threads
            state = variants.compiled.BlockPass(self, tile)
        variants.compiled.sum_block(state, block.bits, block.count, block.key[-1], sums)
        idle.append(state)
        return sums

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_idle": {}}


def _group_edges(shares: list[float]) -> NDArray[np.intp]:
    """Runs of neighbouring components, from the last, so that no control rests on a few draws.

    The run with the flat component is 1 less the others, so it is left out.
    """
    edges = [len(shares)]
    for start in range(len(shares) - 1, 1, -1):
        if sum(shares[start : edges[-1]]) >= LEAST_GROUP:
            edges.append(start)
    return np.array(edges, np.intp)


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
    with blocks.progress_bar(settings.progress):
        if (design := _designed(model, depths, quantity)) is None:
            return Curve.known(depths, [np.inf] * len(depths))
        log_integrand, proposal, controls = design
        model, bias = samples_for_mean(model, depths, quantity, proposal, settings)
        factor = Factor(error=bias)
        if model.refined(depths):
            (depth,), pilot = depths, Pilot(log_integrand, proposal, settings.seed)
            ladder = pilot.ladder(model, depth, settings)
            models = ladder.models[pilot.cheapest_rung(ladder, depth, settings) :]
            factor = pilot.factor([(each, depth) for each in models], ladder, settings)
            model = models[0]
        if model is not log_integrand.model:
            log_integrand = LogIntegrand(model, depths, quantity)
        plan = BlockPlan(log_integrand, proposal, controls)
        return _drawn_until_precise(log_integrand, plan, factor, settings, must_converge)


def anchored_expectation(
    model: Model, depth: int, quantity: Quantity, settings: Settings
) -> Anchor:
    """For a smoothed chart: the mean on its coarsest grids, with room left for carrying it."""
    if (design := _designed(model, [depth], quantity)) is None:
        return lambda other, at, _: expectation(other, [at], quantity, settings)
    log_integrand, proposal, _ = design
    plan, tighter = BlockPlan(*design), settings.loosened(DRAWS_SHARE)
    curve = _drawn_until_precise(log_integrand, plan, Factor(), tighter, every_node)
    pilot = Pilot(log_integrand, proposal, settings.seed)
    return lambda other, at, roughly: curve.carried_to(
        at, pilot.factor_to(other, at, settings, roughly)
    )


def _designed(
    model: Model, depths: Sequence[int], quantity: Quantity
) -> tuple[LogIntegrand, Proposal, Controls] | None:
    """The integrand is the noise-free model's. None if the means are too large to compute."""
    noise_free = LogIntegrand(model.noise_free(), depths, quantity)
    controls = Controls(model, depths[len(depths) // 2])
    proposal = proposal_for(
        model, depths, noise_free, quantity.power, controls.basis[LOCATION_AXIS]
    )
    if proposal is None:
        return None
    if model.method == "normal" and proposal.truncated_share.max() > NORMAL_DIVERGES:
        raise ArgumentError(
            f"At m={model.m}, n={model.n} the normal approximation makes signals so rare for"
            " some references that its mean is infinite. Use method='exact'.",
            "method",
        )
    return noise_free, proposal, controls


def _drawn_until_precise(
    log_integrand: LogIntegrand,
    plan: BlockPlan,
    factor: Factor,
    settings: Settings,
    must_converge: NodeSelector,
) -> Curve:
    """The plan's means, times the factor."""
    model, depths, proposal = log_integrand.model, log_integrand.depths, plan.proposal
    scales = np.exp(proposal.log_scales) * factor.value
    kernel_error = KERNEL_TOLERANCE + factor.error + model.shift_error
    fixed_errors = np.hypot(kernel_error, proposal.truncated_share)
    work = model.work(depths)
    cost = work + len(proposal.shares) * model.m * WEIGHING_WORK
    cap = settings.work_cap(cost) // blocks.GRAIN * blocks.GRAIN
    sums: Floats | None = None
    brief = settings.brief_work / cost
    draws, count, stream = 0, max(first_draws(model), min(model.fewest_draws, cap)), 0
    runner = blocks.Runner(settings)
    while True:
        batch = blocks.split(settings.seed, stream, count, work, tapered=True)
        for products in runner.run(plan, batch, count):
            sums = products if sums is None else np.add(sums, products, out=sums)
        draws += count
        stream += 1

        assert sums is not None
        means, errors = cross_fitted_means(sums, plan.by_usefulness, len(depths))
        fixed = means * fixed_errors
        curve = Curve(np.array(depths), means * scales, np.hypot(errors, fixed) * scales, draws)
        improvable = [i for i in must_converge(curve) if errors[i] > UNSEEN * fixed[i]]
        shortfall = curve.shortfall(settings.after(draws * cost), improvable)
        if shortfall <= 1 or draws >= cap:
            settings.spend(SET_UP_WORK + (draws + TILTS_TRIED * len(proposal.shares)) * cost, draws)
            short = shortfall > 1 and any(errors > fixed)
            return replace(curve, capped=short or factor.capped)
        # While each round also fits more controls, the error falls about as 1 / draws.
        learning = draws < DRAWS_PER_CONTROL * plan.size
        times = shortfall if learning else shortfall * shortfall
        count = min(more_draws(draws, times), cap - draws)
        if draws < brief < draws + count:
            count = blocks.rounded_up(brief - draws)


def first_draws(model: Model) -> int:
    """Enough for an honest standard error."""
    if model.samples or model.sharpness > NEARLY_LINEAR_SHARPNESS:
        return FIRST_DRAWS
    draws = max(FIRST_SPACINGS / model.m, DRAWS_FOR_SHARPNESS * model.sharpness)
    return min(blocks.rounded_up(draws), FIRST_DRAWS)


def more_draws(draws: int, times: float) -> int:
    """How many to add, if so many times the draws seem to be needed.

    Aiming past that keeps the rule from stopping just when the error happens to look low.
    """
    growth = min(max(OVERSHOOT * times - 1, LEAST_GROWTH), MOST_GROWTH)
    return blocks.rounded_up(draws * growth)
