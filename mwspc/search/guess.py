"""Where to start the search for limits that have no shortcut: try a few references."""

import math

from mwspc.runlength import resolution
from mwspc.runlength.model import Model
from mwspc.runlength.sample import draw_chances
from mwspc.search.criteria import Criterion
from mwspc.search.crossing import Goal

NEAR = 0.05  # in the quantity's logarithm; a few references are no more accurate
MOST_TRIALS = 12
CLEARLY = 30  # times the target


def pilot_guess(model: Model, criterion: Criterion, goal: Goal, seed: int) -> tuple[int, float]:
    """A depth near the crossing, and how fast the quantity's logarithm falls with depth there.

    For a normal statistic, that logarithm is about half the square of the limit's distance in
    deviations. So each step rescales the distance, within a bracket that only shrinks.
    """
    chances = draw_chances(model, resolution.pilot_block(seed, model.m))
    wanted = math.log(2 * goal.target)
    least, most = 1.0, float(goal.high + 1 - goal.low)
    distance = min(math.sqrt(2 * math.log(criterion.rough_arl0)) * model.deviation, most)
    for _ in range(MOST_TRIALS):
        found = math.log(2 * criterion.guess(model, goal.high + 1 - round(distance), chances))
        least, most = (distance, most) if found < wanted else (least, distance)
        if abs(found - wanted) < NEAR or most - least < 1:
            break
        distance *= math.sqrt(wanted / found)
        if not least < distance < most:
            distance = (least + most) / 2 if distance < least or found > wanted else most
    return goal.high + 1 - round(distance), 2 * wanted / distance


def clearly_reached(model: Model, criterion: Criterion, goal: Goal) -> bool:
    """Whether a few references show that the widest limits pass the target by far."""
    chances = draw_chances(model, resolution.pilot_block(0, model.m))
    return criterion.guess(model, goal.low, chances) > CLEARLY * goal.target
