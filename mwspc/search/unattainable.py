"""Explain a design that no limit meets, and find a reference size that would."""

from dataclasses import replace

from mwspc.arguments import LARGEST_M
from mwspc.errors import UnattainableError
from mwspc.measured import Measured
from mwspc.runlength.curve import Curve, every_depth
from mwspc.runlength.model import Model
from mwspc.search.criteria import criterion_for
from mwspc.search.crossing import Goal
from mwspc.search.design import Design
from mwspc.settings import Settings


def unattainable(model: Model, design: Design, best: Measured | None) -> UnattainableError:
    if best is None:
        reason = "every limit has an infinite ARL0"
    else:
        name = {"arl0": "an ARL0 of", "percentile": "an ARL0 of", "probability": "a chance of"}
        reason = (
            f"the best with a finite ARL0 gives {name[criterion_for(design).quantity]} {best:.4g}"
        )
    if model.method != "exact":
        return UnattainableError(
            f"By the {model.method} method, no limit at m={model.m}, n={model.n} gives {design}:"
            f" {reason}. Only limits whose true ARL0 is finite count. Try method='exact'."
        )
    needed = _size_that_would_do(model, design)
    remedy = (
        f"A reference sample of m={needed} would do"
        if needed
        else f"No m up to {LARGEST_M:,} would do at this n"
    )
    error = UnattainableError(
        f"No limit at m={model.m}, n={model.n} gives {design}: {reason}. {remedy}."
    )
    error.m_needed = needed
    return error


def _size_that_would_do(model: Model, design: Design) -> int | None:
    criterion = criterion_for(design)
    rough = Settings(rtol=0.01, max_draws=None if criterion.slack > 1 else 8192)

    def would_do(m: int) -> bool:
        larger = replace(model, m=m)
        depth = larger.least_depth()
        if depth is None:
            return False
        goal = Goal(criterion.target, "at-least", 2, depth, depth)
        curve = criterion.curve(larger, [depth], rough, lambda c: _undecided(c, goal))
        # Next to divergence the error is as large as the value, and both are huge.
        return goal.reached(curve, depth) or curve.values[0] > 10 * goal.target

    low, high = model.m, min(2 * model.m, LARGEST_M)
    while not would_do(high):
        if high == LARGEST_M:
            return None
        low, high = high, min(4 * high, LARGEST_M)
    closeness = 1 if model.n == 1 else max(1, low // 100)
    while high - low > closeness:
        middle = (low + high) // 2
        low, high = (low, middle) if would_do(middle) else (middle, high)
    return high


def _undecided(curve: Curve, goal: Goal) -> list[int]:
    return every_depth(curve) if abs(curve.values[0] - goal.target) < 4 * curve.errors[0] else []
