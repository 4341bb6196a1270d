"""All that kernels/block.pxi needs to take a block from random numbers to sums of products."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mwspc.common.types import Floats
from mwspc.kernels import variants
from mwspc.kernels.exact import Exact
from mwspc.kernels.probability import Kernel
from mwspc.runlength import blocks
from mwspc.runlength.controls import FOLDS, UNPENALISED, Controls
from mwspc.runlength.model import GeometricCdf
from mwspc.runlength.proposal import Proposal
from mwspc.runlength.quantities import LogIntegrand

if TYPE_CHECKING:
    from mwspc.runlength.shift_table import ShiftTable

LEAST_GROUP = 0.05  # of the draws
LOCAL_CONTROLS = 32  # the most useful controls, which each local tilt has for itself
LEADING_CONTROLS = 12  # more useful than the groups, when there are few draws to fit them on
LONGEST_TILE, CELLS_IN_A_TILE = 512, 2**18  # so that a tile stays in the cache


@dataclass(frozen=True)
class BlockPlan:
    """The terms are 1, the weight, the controls, the groups, the local ones, and the values."""

    proposal: Proposal
    controls: Controls
    group_edges: NDArray[np.intp]  # among the proposal's components, from the last
    local_tilts: NDArray[np.intp]  # the proposal's components that have controls of their own
    bases: Floats  # q_1 to q_4; then the same times each local tilt's rates
    shift: "ShiftTable | None"
    kernel: Kernel
    form: tuple[float, float, float]  # a value is |1/p - centre|^power, with p over a horizon
    _idle: dict[int, list[Any]] = field(default_factory=dict)  # passes, by the length of a tile

    @property
    def exact(self) -> Exact | None:
        """The kernel, if the compiled pass can run it by itself."""
        return self.kernel if isinstance(self.kernel, Exact) else None

    @property
    def local_controls(self) -> int:
        return min(LOCAL_CONTROLS, len(self.controls.means))

    @cached_property
    def size(self) -> int:
        controls = len(self.controls.means) + len(self.local_tilts) * (1 + self.local_controls)
        groups, columns = len(self.group_edges) - 1, len(self.proposal.log_scales)
        return UNPENALISED + controls + groups + columns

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


def plan_for(log_integrand: LogIntegrand, proposal: Proposal, controls: Controls) -> BlockPlan:
    model, quantity, kernel = log_integrand.model, log_integrand.quantity, log_integrand.kernel
    horizon = 0
    if isinstance(kernel, GeometricCdf):
        horizon, kernel = kernel.subgroups, kernel.kernel
    local_tilts = proposal.typical_tilts(
        model.local_tilts(min(log_integrand.depths), quantity.power)
    )
    return BlockPlan(
        proposal,
        controls,
        _group_edges(proposal.shares.tolist()),
        np.array(local_tilts, np.intp),
        controls.basis[1:] * proposal.rates[[0, *local_tilts], None],
        model.shift.table if model.shift else None,
        kernel,
        (quantity.centre, quantity.exponent, horizon),
    )


def _group_edges(shares: list[float]) -> NDArray[np.intp]:
    """Runs of neighbouring components, so that no control rests on a few draws.

    The run with the flat component is 1 less the others, so it is left out.
    """
    edges = [len(shares)]
    for start in range(len(shares) - 1, 1, -1):
        if sum(shares[start : edges[-1]]) >= LEAST_GROUP:
            edges.append(start)
    return np.array(edges, np.intp)
