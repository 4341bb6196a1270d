"""Where to start the search for limits that have no shortcut: try a few references."""

import math

from mwspc.runlength.blocks import pilot_chances
from mwspc.runlength.model import Model
from mwspc.search.criteria import Criterion
from mwspc.search.root_finding import Goal

NEAR = 0.05  # in the quantity's logarithm; a few references are no more accurate
MOST_TRIALS = 12
CLEARLY = 30  # times the target


def pilot_guess(model: Model, criterion: Criterion, goal: Goal, seed: int) -> tuple[int, float]:
    """A depth near the crossing, and how fast the quantity's logarithm falls with depth there.

    For a normal statistic, that logarithm is about half the square of the limit's distance in
    deviations. So each step rescales the distance, within a bracket that only shrinks.
    """
    chances = pilot_chances(model, seed)
    wanted = math.log(2 * goal.target)
    centre = min(round(model.centre), goal.high + 1)
    least, most = 1.0, max(float(centre - goal.low), 1.0)
    distance = min(math.sqrt(2 * math.log(criterion.rough_arl0)) * model.deviation, most)
    for _ in range(MOST_TRIALS):
        depth = max(centre - round(distance), goal.low)
        found = math.log(2 * criterion.guess(model, depth, chances))
        least, most = (distance, most) if found < wanted else (least, distance)
        if abs(found - wanted) < NEAR or most - least < 1:
            break
        distance *= math.sqrt(wanted / found)
        if not least < distance < most:
            distance = (least + most) / 2 if distance < least or found > wanted else most
    return max(centre - round(distance), goal.low), 2 * wanted / distance


def clearly_reached(model: Model, criterion: Criterion, goal: Goal) -> bool:
    """Whether a few references show that the widest limits pass the target by far."""
    chances = pilot_chances(model, 0)
    return criterion.guess(model, goal.low, chances) > CLEARLY * goal.target
