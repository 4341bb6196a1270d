"""The average run length, by each of the paper's methods."""

import math
from collections.abc import Sequence

import numpy as np

from mwspc.common.settings import Settings
from mwspc.common.types import tail_count
from mwspc.errors import ArgumentError
from mwspc.kernels.probability import Saddlepoint
from mwspc.runlength import null
from mwspc.runlength.curve import Curve, NodeSelector, every_node
from mwspc.runlength.model import Model
from mwspc.runlength.montecarlo import expectation
from mwspc.runlength.quantities import ConditionalARL

# These approximate the ARL by one reciprocal, and need no sampling.
SHORTCUTS = ("fixed-reference", "false-alarm", "exact-false-alarm")


def average_run_length(
    model: Model,
    depths: Sequence[int],
    settings: Settings,
    must_converge: NodeSelector = every_node,
) -> Curve:
    """The ARL at depths where it is finite."""
    if model.method in SHORTCUTS:
        return Curve.known(depths, [1 / p if p > 0 else math.inf for p in rates(model, depths)])
    if shapes := [shape for depth in depths if (shape := model.beta_shapes(depth))]:
        return Curve.known(depths, [model.m / (signalling - 1) for signalling, _ in shapes])
    return expectation(model, depths, ConditionalARL(), settings, must_converge)


def refuse_broken_series(model: Model, value: float) -> None:
    if value == math.inf and model.method == "false-alarm":
        raise ArgumentError(
            "method 'false-alarm' fails this far into the tail: its series gives no positive"
            " probability. Use method='exact-false-alarm'.",
            "method",
        )


def rates(model: Model, depths: Sequence[int]) -> list[float]:
    """The signal probability that a shortcut takes for typical."""
    m, n = model.m, model.n
    if model.method == "fixed-reference":
        even = model.spacings(np.full((1, m + 1), 1 / (m + 1)))
        return [min(p, 1.0) for p in Saddlepoint(m, n, model.sides, depths)(even)[0]]
    tail = null.edgeworth_tail if model.method == "false-alarm" else null.exact_tail
    return [min(tail_count(model.sides) * tail(m, n, depth), 1.0) for depth in depths]
