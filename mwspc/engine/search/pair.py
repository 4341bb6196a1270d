"""The pair has two limits to choose, and one target to meet with them.

The second condition is that the panels share the false alarms equally: each limit is matched with
the other panel's limit whose own ARL0 is nearest. That leaves one number free. The search moves the
spread's limit, and the location's follows, until the pair meets the target. These are whole limits;
smoothed_pair.py has the search for fine ones.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mwspc.core.arguments import LEAST_M_FOR_SPREAD
from mwspc.core.settings import Settings
from mwspc.core.types import Measured
from mwspc.engine.runlength.average import average_run_length
from mwspc.engine.runlength.curve import Curve, NodeSelector, every_node
from mwspc.engine.runlength.model import Model, remembered
from mwspc.engine.runlength.model_choice import spread_model_for
from mwspc.engine.runlength.pair import PairModel, pair_of
from mwspc.engine.runlength.spread import SpreadModel
from mwspc.engine.search.criteria import Criterion
from mwspc.engine.search.root_finding import (
    CLEARLY,
    Candidate,
    Goal,
    SearchResult,
    newton_search,
    pilot_guess,
)

MATCHING_DRAWS = 2**14  # a cap, for panels whose own mean barely exists
# Where two limits of a panel match the other about equally well, all three ARL0s are taken further.
NEAR_TIE = 3  # standard errors
TIE_PRECISION, TIE_DRAWS = 4, 2**16  # times as precise, if this cap allows
LEAST_STEP = 0.01  # in log ARL0: between limits that are closer, the choice does not matter
USUAL_RATIO = 2.3  # of a panel's own ARL0 to the pair's; only a start
FAR = 0.1  # a relative miss at which whole limits need no more digits

MatchedDepths = tuple[int, int]  # the depths of the location's limits and of the spread's


def panels_of(location: Model) -> list[tuple[Model, int]] | None:
    """Each with the depth of its widest limits. None if one has no limits with a finite ARL0."""
    if location.m < LEAST_M_FOR_SPREAD:
        return None
    spread = spread_model_for(location)
    location_low, low = location.least_depth(), spread.least_depth()
    return (
        None if location_low is None or low is None else [(location, location_low), (spread, low)]
    )


class _PanelCurve:
    """One panel's own ARL0, worked out at a depth when it is first needed."""

    def __init__(self, model: Model, low: int, settings: Settings) -> None:
        self.model, self.low = model, low
        self._settings = settings.relative(settings.rtol).guiding(most_draws=MATCHING_DRAWS)
        precise = settings.relative(settings.rtol / TIE_PRECISION)
        self._precise_settings = precise.guiding(most_draws=TIE_DRAWS)
        self._known: dict[int, Curve] = {}
        self.slope = 0.0  # of the ARL0's logarithm, roughly

    def arl0(self, depth: int) -> Measured:
        return self._curve([depth]).at(depth)

    def nearest(self, arl0: float) -> int:
        goal = Goal(arl0, "nearest", 0, self.low, self.model.greatest_depth)
        if self._known:
            start = min(self._known, key=lambda depth: abs(math.log(self.arl0(depth) / arl0)))
        else:
            start, self.slope = pilot_guess(self.model, Criterion(arl0), goal, self._settings.seed)
        curve, _ = newton_search(self._curve, goal, start, self.slope, self._settings.rtol, True)
        return int(curve.depths[0])

    def matching(self, other: "_PanelCurve", other_depth: int) -> int:
        """The depth whose ARL0 is nearest that of the other panel's limit."""
        wanted = other.arl0(other_depth)
        depth = self.nearest(wanted)
        beside = depth + 1 if self.arl0(depth) > wanted else depth - 1
        if not (self.slope > LEAST_STEP and self.low <= beside <= self.model.greatest_depth):
            return depth
        near, far = self.arl0(depth), self.arl0(beside)
        margin = math.log(wanted) - math.log(near * far) / 2
        noise = math.hypot(wanted.stderr / wanted, near.stderr / near / 2, far.stderr / far / 2)
        if not abs(margin) < NEAR_TIE * noise:
            return depth
        wanted = other.precise_arl0(other_depth)
        return min(depth, beside, key=lambda each: abs(math.log(self.precise_arl0(each) / wanted)))

    @remembered
    def precise_arl0(self, depth: int) -> Measured:
        return average_run_length(self.model, [depth], self._precise_settings).at(depth)

    def _curve(self, depths: Sequence[int], must_converge: NodeSelector = every_node) -> Curve:
        (depth,) = depths
        if depth not in self._known:
            self._known[depth] = average_run_length(self.model, depths, self._settings)
        return self._known[depth]


@dataclass(frozen=True)
class PanelMatcher:
    """Pairs each limit of one panel with the other panel's limit of about the same ARL0."""

    location: _PanelCurve
    spread: _PanelCurve

    @classmethod
    def of(cls, location: Model, settings: Settings) -> "PanelMatcher | None":
        panels = panels_of(location)
        return cls(*(_PanelCurve(*panel, settings) for panel in panels)) if panels else None

    def matched(self, spread_depth: int) -> MatchedDepths:
        """From near this limit of the spread, each panel takes the nearest to the other."""
        depth = self.location.matching(self.spread, spread_depth)
        return depth, self.spread.matching(self.location, depth)

    def beside(self, match: MatchedDepths, wider: bool) -> MatchedDepths | None:
        """The next wider or narrower one, if there is any."""
        last = self.location.low if wider else self.location.model.greatest_depth
        step, end = (-1, self.spread.low) if wider else (1, self.spread.model.greatest_depth)
        for depth in range(match[1] + step, end + step, step):
            found = self.matched(depth)
            if step * (found[1] - match[1]) > 0:
                return found
            if found[0] == last:
                break
        return None

    def candidate_for(self, own: float) -> Candidate:
        """The limits at which each panel has about this ARL0 by itself, or else the widest."""
        spread_depth = self.spread.nearest(own)
        match = self.matched(spread_depth)
        widest = spread_depth == self.spread.low or match[0] == self.location.low
        return Candidate(self.model_at(match), match[0], widest)

    def model_at(self, match: MatchedDepths) -> PairModel:
        assert isinstance(self.spread.model, SpreadModel)
        return pair_of(self.location.model, self.spread.model, match[1])


def search_pair(
    location: Model,
    criterion: Criterion,
    rule: str,
    settings: Settings,
    record: Callable[[Model, Curve], None],
) -> SearchResult | None:
    """None if a panel has no limits with a finite ARL0."""
    if (panels := PanelMatcher.of(location, settings)) is None:
        return None
    second, spread, low = panels.spread, panels.spread.model, panels.spread.low
    goal = Goal(criterion.target, rule, criterion.margin, low, spread.greatest_depth)
    tolerance = criterion.rtol_factor * settings.rtol
    matches: dict[int, MatchedDepths] = {}
    curves: dict[MatchedDepths, Curve] = {}

    def measure(match: MatchedDepths, must_converge: NodeSelector) -> None:
        model = panels.model_at(match)
        curves[match] = criterion.curve(model, [match[0]], settings, must_converge)
        record(model, curves[match])

    def unless_far(curve: Curve) -> list[int]:
        miss = abs(curve.values[0] - goal.target)
        return [] if miss > max(FAR * goal.target, CLEARLY * curve.errors[0]) else [0]

    def evaluate(depths: Sequence[int], must_converge: NodeSelector) -> Curve:
        """The search moves the spread's limit."""
        match = matches[depths[0]] = panels.matched(depths[0])
        if match not in curves:
            measure(match, unless_far)
        return replace(curves[match], depths=np.array(depths))

    start = second.nearest(USUAL_RATIO * criterion.rough_arl0)
    chosen, _ = newton_search(evaluate, goal, start, second.slope, tolerance, whole=True)
    match = matches[int(chosen.depths[0])]
    widest = matches.get(low) == match
    if not unless_far(curves[match]):
        measure(match, replace(goal, low=match[0] if widest else -1).deciding_lone_node)
    return SearchResult(panels.model_at(match), match[0], curves[match], widest)
