"""Search for the pair's two limits, among those that give its panels equal ARL0s of their own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mwspc.arguments import LEAST_M_FOR_SPREAD
from mwspc.runlength.average import average_run_length
from mwspc.runlength.curve import Curve, Watch, every_depth
from mwspc.runlength.model import Model
from mwspc.runlength.pair import PairModel, pair_of
from mwspc.runlength.request import spread_model_for
from mwspc.search.criteria import Criterion, MeanARL
from mwspc.search.crossing import CLOSE, Found, Goal, home_in
from mwspc.search.guess import pilot_guess
from mwspc.settings import Settings

MATCHING_DRAWS = 2**14  # a cap, for panels whose own mean barely exists
USUAL_RATIO = 2.3  # of a panel's own ARL0 to the pair's; only a start
FAR = 0.1  # a relative miss at which whole limits need no more digits
CLEARLY = 4  # standard errors

Record = Callable[[Model, Curve], None]


class _Panel:
    """One panel's own ARL0, worked out at a depth when it is first needed."""

    def __init__(self, model: Model, low: int, settings: Settings) -> None:
        self.model, self.low = model, low
        cap = min(settings.max_draws or MATCHING_DRAWS, MATCHING_DRAWS)
        self._settings = replace(settings.relative(settings.rtol), max_draws=cap)
        self._known: dict[int, Curve] = {}
        self.slope = 0.0  # of the ARL0's logarithm, roughly

    def arl0(self, depth: int) -> float:
        return float(self._curve([depth], every_depth).values[0])

    def nearest(self, arl0: float) -> int:
        goal = Goal(arl0, "nearest", 0, self.low, self.model.greatest_depth)
        if self._known:
            start = min(self._known, key=lambda depth: abs(math.log(self.arl0(depth) / arl0)))
        else:
            rough = self.model.sketched()
            start, self.slope = pilot_guess(rough, MeanARL(arl0), goal, self._settings.seed)
        rtol, whole = self._settings.rtol, self.model.whole_limits
        return int(home_in(self._curve, goal, start, self.slope, rtol, whole).depths[0])

    def _curve(self, depths: Sequence[int], watch: Watch) -> Curve:
        (depth,) = depths
        if depth not in self._known:
            self._known[depth] = average_run_length(self.model, depths, self._settings)
        return self._known[depth]


def search_pair(
    location: Model,
    criterion: Criterion,
    rule: str,
    settings: Settings,
    record: Record | None = None,
    roughly: bool = False,
) -> Found | None:
    """None if a panel has no limits with a finite ARL0. `roughly` errs towards wide limits."""
    if location.m < LEAST_M_FOR_SPREAD:
        return None
    spread = spread_model_for(location)
    if roughly:
        location, spread = location.sketched(), spread.sketched()
    location_low, low = location.least_depth(), spread.least_depth()
    if location_low is None or low is None:
        return None
    first, second = _Panel(location, location_low, settings), _Panel(spread, low, settings)
    goal = Goal(criterion.target, rule, criterion.margin, low, spread.greatest_depth)
    tolerance = criterion.slack * settings.rtol
    matches: dict[int, tuple[int, int]] = {}
    curves: dict[tuple[int, int], Curve] = {}

    def model_of(match: tuple[int, int]) -> PairModel:
        model = pair_of(location, spread, match[1])
        return model.guide() if roughly else model

    def measure(match: tuple[int, int], watch: Watch) -> None:
        curves[match] = criterion.curve(model_of(match), [match[0]], settings, watch)
        if record:
            record(model_of(match), curves[match])

    def unless_far(curve: Curve) -> list[int]:
        miss = abs(curve.values[0] - goal.target)
        far = FAR if spread.whole_limits else CLOSE * tolerance
        return [] if miss > max(far * goal.target, CLEARLY * curve.errors[0]) else [0]

    def evaluate(depths: Sequence[int], watch: Watch) -> Curve:
        """The search moves the spread's limit. Each panel then takes the nearest to the other."""
        depth = first.nearest(second.arl0(depths[0]))
        match = matches[depths[0]] = depth, second.nearest(first.arl0(depth))
        if match not in curves:
            measure(match, unless_far)
        return replace(curves[match], depths=np.array(depths))

    start = second.nearest(USUAL_RATIO * criterion.rough_arl0)
    chosen = home_in(evaluate, goal, start, second.slope, tolerance, spread.whole_limits)
    match = matches[int(chosen.depths[0])]
    widest = matches.get(low) == match
    if not (roughly or unless_far(curves[match])):
        measure(match, replace(goal, low=match[0] if widest else -1).watch_alone)
    return Found(model_of(match), match[0], curves[match], widest)
