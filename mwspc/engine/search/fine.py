"""A smoothed chart's limits lie on a fine grid, and each estimate at them is costly.

So the search draws only once. A sketch brings it near the target, and there the criterion is
sampled to the full tolerance, on coarse grids. A few of those references then carry that estimate
to fine grids, and to each of the limits that Newton's steps try.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mwspc.core.settings import Settings
from mwspc.engine.runlength.curve import Curve, NodeSelector, every_node, falls_short
from mwspc.engine.runlength.model import Model
from mwspc.engine.search.criteria import Criterion
from mwspc.engine.search.root_finding import Candidate, Goal, SearchResult, newton_search

SKETCH_RTOL, SKETCH_WORK = 0.02, 6 * 10**5  # whatever the criterion; and a cap for each estimate
CARRIED_NOISE = 0.007  # carried estimates share most of their error, so they differ by no more

Recorder = Callable[[Model, Curve, str | None], None]  # with the method, if not the model's


class FineSearch:
    """It keeps the depth and the slope at which it ends, for a search that follows."""

    def __init__(
        self,
        candidate_at: Callable[[int], Candidate],
        criterion: Criterion,
        goal: Goal,
        settings: Settings,
        record: Recorder,
    ) -> None:
        self._candidate_at, self._criterion, self._goal = candidate_at, criterion, goal
        self._settings, self._record = settings, record
        self._rtol = criterion.rtol_factor * settings.rtol
        self._rough_rtol = max(SKETCH_RTOL, self._rtol)
        rough = settings.relative(self._rough_rtol / criterion.rtol_factor)
        self._rough = rough.guiding(SKETCH_WORK)
        self.depth, self.slope = 0, 0.0

    def find(self, depth: int, slope: float) -> SearchResult:
        """From a rough depth, and how fast the quantity's logarithm falls there."""
        criterion, settings, goal = self._criterion, self._settings, self._goal

        def sketched(at: Candidate, must_converge: NodeSelector) -> Curve:
            return criterion.curve(at.model.coarse(), [at.depth], self._rough, must_converge)

        self.depth, self.slope = depth, slope
        nearest = replace(goal, rule="nearest", margin=0)
        found = self._steps(sketched, nearest, self._rough_rtol, "sketch")
        if found.widest:  # a refusal needs the right grids, but few digits
            best = criterion.curve(found.model, [found.depth], self._rough, every_node)
            if goal.is_hopeless(best):
                return replace(found, curve=best)

        self._aim_from(found.curve)
        start = self._candidate_at(self.depth)
        anchor = criterion.anchor(start.model, start.depth, settings)
        self._aim_from(anchor(start.model, start.depth, True))

        def carried(at: Candidate, must_converge: NodeSelector) -> Curve:
            return anchor(at.model, at.depth, False)

        found = self._steps(carried, goal, self._rtol, most_noise=CARRIED_NOISE)

        def afresh(at: Candidate, must_converge: NodeSelector) -> Curve:
            return criterion.curve(at.model, [at.depth], settings, must_converge)

        # The limits may have moved too far for the carrying, or the grids left too little room.
        value = found.curve.at(found.depth)
        if not found.curve.capped and falls_short(value, criterion.tolerance(settings)):
            return self._steps(afresh, goal, self._rtol)
        return found

    def _aim_from(self, curve: Curve) -> None:
        """By one of Newton's steps, from an estimate at the present depth."""
        height = math.log(min(curve.values[0], 1e300) / self._goal.target)
        step = round((height - self._goal.aim(self._rtol)) / self.slope)
        self.depth = min(max(self.depth + step, self._goal.low), self._goal.high)

    def _steps(
        self,
        estimate: Callable[[Candidate, NodeSelector], Curve],
        goal: Goal,
        rtol: float,
        method: str | None = None,
        most_noise: float = 1,
    ) -> SearchResult:
        curves: dict[Candidate, Curve] = {}  # many depths may stand for the widest limits
        tried: dict[int, Candidate] = {}

        def evaluate(depths: Sequence[int], must_converge: NodeSelector) -> Curve:
            at = tried[depths[0]] = self._candidate_at(depths[0])
            if not (at.widest and at in curves):
                curves[at] = estimate(at, must_converge)
                self._record(at.model, curves[at], method)
            return replace(curves[at], depths=np.array(depths))

        curve, self.slope = newton_search(
            evaluate, goal, self.depth, self.slope, rtol, most_noise=most_noise
        )
        self.depth = int(curve.depths[0])
        at = tried[self.depth]
        return SearchResult(at.model, at.depth, curves[at], at.widest)
