"""A smoothed chart's kernel works on grids, and a ladder of ever finer ones shows their error.

More draws would not shrink that error. So a few pilot references are solved on each rung, until two
rungs agree or the next would cost too much. The last change goes into the standard error.
mean_grids.py and percentile_grids.py then take an estimate from a low rung to the top one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mwspc.core.settings import Settings
from mwspc.core.types import Floats
from mwspc.engine.runlength.model import Model

# Shares of the error that is allowed: for the top rung's grids, for the noise in the correction,
# and for the draws. Their squares add up to 1.
GRID_SHARE, NOISE_SHARE = 0.45, 0.45
DRAWS_SHARE = math.sqrt(1 - GRID_SHARE**2 - NOISE_SHARE**2)
SHARE_OF_WORK = 1 / 2  # of an estimate's, for the ladder; and as much again for the correction
LEAST_GAIN = 2  # times, by which two rungs are sure to shrink the error
ROUGH_RUNGS = 3
UNSEEN = 1 / 2  # an independent error of this share of another hardly shows beside it


@dataclass(frozen=True)
class Ladder:
    models: list[Model]
    values: list[Floats]  # of the pilot references, on each rung
    remaining: float  # the top rung's relative error
    wanted: float  # the relative noise that a correction may add
    capped: bool  # the work cap kept it from a higher rung


def climb(
    model: Model,
    depth: int,
    evaluate: Callable[[Model], Floats],
    change: Callable[[Floats, Floats], float],
    settings: Settings,
    roughly: bool = False,
) -> Ladder:
    """`change` is the relative one between two rungs' values. Only the settings' rtol counts.

    `roughly` climbs a few rungs at most, which is enough to aim by.
    """
    models, values = [model], [evaluate(model)]
    spent, remaining, aim, capped = 0.0, math.inf, settings, False
    while (finer := models[-1].refined([depth])) and not (roughly and len(models) == ROUGH_RUNGS):
        work = len(values[0]) * finer.work([depth])
        # The first step is always taken, since without it the error would be unknown.
        if len(models) > 1:
            needed = (spent + work) / SHARE_OF_WORK
            aim = settings.after(needed)
            if remaining <= GRID_SHARE * aim.rtol or (capped := needed > settings.grid_work):
                break
        models.append(finer)
        values.append(evaluate(finer))
        spent, remaining = spent + work, change(values[-2], values[-1])
    settings.spend(spent)

    if roughly:
        return Ladder(models, values, remaining, max(settings.rtol, UNSEEN**2 * remaining), capped)
    if remaining > GRID_SHARE * aim.rtol and len(values) > 2:
        # No two rungs agreed, so the last change may be small only by luck.
        remaining = max(remaining, change(values[-3], values[-1]) / LEAST_GAIN)
    wanted = max(NOISE_SHARE * settings.rtol, UNSEEN * remaining)
    return Ladder(models, values, remaining + model.bias, wanted, capped)
