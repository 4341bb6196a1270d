"""The smoothed pair's two limits lie on fine grids, so they can share the false alarms as wished.

The search moves one number, the ARL0 that each panel has by itself, and both limits follow from it.
An imbalance of a few per cent between the panels changes nothing that a user could see, so each
panel's curve is only sketched. fine.py takes the pair's own figure to the full tolerance.
"""

import math

import numpy as np

from mwspc.core.settings import Settings
from mwspc.engine.runlength.average import average_run_length
from mwspc.engine.runlength.curve import Curve
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.pair import pair_of
from mwspc.engine.runlength.spread import SpreadModel
from mwspc.engine.search.criteria import Criterion
from mwspc.engine.search.fine import FineSearch, Recorder
from mwspc.engine.search.pair import USUAL_RATIO, panels_of
from mwspc.engine.search.root_finding import (
    SLOPE_CHANGE,
    Candidate,
    Goal,
    SearchResult,
    pilot_guess,
)

PANEL_RTOL, PANEL_WORK = 0.01, 3 * 10**5  # the cap is for panels whose own mean barely exists
# In log ARL0: from one end of a panel's line to the other, and how far from its middle it serves.
# Beyond a usual ARL0 it grows with the logarithm, as the noise does.
LINE_HEIGHT, USUAL_LOG = 0.6, 8
MOST_LINES = 10  # for one ARL0
# The search needs a depth, which rises as the limits narrow. It is this times -log of a panel's own
# ARL0, and that lies between the next two.
STEPS, LEAST_OWN, MOST_OWN = 10**4, 1.01, 1e60


class _Panel:
    """One panel's own log ARL0, as a straight line in depth. It is laid anew when left behind."""

    def __init__(self, model: Model, low: int, settings: Settings) -> None:
        self.model, self._low, self._high = model, low, model.greatest_depth
        self._settings = settings.relative(max(settings.rtol, PANEL_RTOL)).guiding(PANEL_WORK)
        self._ends: list[int] = []  # the depths at which the line was measured
        self._centre = self._level = self._slope = 0.0  # its midpoint, the value there, its fall

    def depth_for(self, arl0: float) -> tuple[int, float]:
        """With the ARL0 there, which is less than that only at the widest limits."""
        wanted = math.log(arl0)
        if not self._ends:
            goal = Goal(arl0, "nearest", 0, self._low, self._high)
            guess = pilot_guess(self.model, Criterion(arl0), goal, self._settings.seed)
            (self._centre, self._slope), self._level = guess, wanted
        height = LINE_HEIGHT * max(wanted / USUAL_LOG, 1)
        for _ in range(MOST_LINES):
            depth = self._depth_on_line(wanted)
            if self._ends and (abs(wanted - self._level) <= height or depth in self._ends):
                break
            self._measure_around(depth, wanted, height)
        depth = self._depth_on_line(wanted)
        reached = self._level - self._slope * (depth - self._centre)
        return depth, math.exp(reached) if depth == self._low and reached < wanted else arl0

    def _depth_on_line(self, wanted: float) -> int:
        depth = round(self._centre + (self._level - wanted) / self._slope)
        return min(max(depth, self._low), self._high)

    def _measure_around(self, depth: int, wanted: float, height: float) -> None:
        half = max(round(height / 2 / self._slope), 1)
        self._ends = [max(depth - half, self._low), min(depth + half, self._high)]

        def if_near(curve: Curve) -> list[int]:
            return [0, 1] if abs(np.log(curve.values).mean() - wanted) <= height else []

        curve = average_run_length(self.model.coarse(), self._ends, self._settings, if_near)
        wide, narrow = np.log(np.clip(curve.values, 1, 1e250)).tolist()
        self._centre, self._level = sum(self._ends) / 2, (wide + narrow) / 2
        # Noise, or a step in the curve, must not turn the line flat.
        slope = (wide - narrow) / max(self._ends[1] - self._ends[0], 1)
        self._slope = max(slope, self._slope / SLOPE_CHANGE)


class SmoothedPairSearch:
    """It may be asked for several targets, and each then starts from the last."""

    def __init__(self, location: _Panel, spread: _Panel, settings: Settings) -> None:
        self._location, self._spread, self._settings = location, spread, settings
        self._last: tuple[float, int, float] | None = None  # a target, its depth and the slope

    @classmethod
    def of(cls, location: Model, settings: Settings) -> "SmoothedPairSearch | None":
        """None if a panel has no limits with a finite ARL0."""
        if (panels := panels_of(location)) is None:
            return None
        first, second = (_Panel(model, low, settings) for model, low in panels)
        return cls(first, second, settings)

    def find(
        self, criterion: Criterion, rule: str, record: Recorder = lambda *_: None
    ) -> SearchResult:
        goal = Goal(criterion.target, rule, criterion.margin, _depth(MOST_OWN), _depth(LEAST_OWN))
        depth, slope = _depth(USUAL_RATIO * criterion.rough_arl0), 1 / STEPS
        if self._last:
            target, depth, slope = self._last
            depth -= round(math.log(criterion.target / target) / slope)
        search = FineSearch(self._candidate_at, criterion, goal, self._settings, record)
        found = search.find(depth, slope)
        self._last = criterion.target, search.depth, search.slope
        return found

    def _candidate_at(self, depth: int) -> Candidate:
        return self.candidate_for(math.exp(-depth / STEPS))

    def candidate_for(self, own: float) -> Candidate:
        """The limits at which each panel has this ARL0 by itself, or the most that both can."""
        spread_depth, reached = self._spread.depth_for(own)
        location_depth, both_reach = self._location.depth_for(reached)
        if both_reach < reached:
            spread_depth = self._spread.depth_for(both_reach)[0]
        assert isinstance(self._spread.model, SpreadModel)
        model = pair_of(self._location.model, self._spread.model, spread_depth)
        widest = both_reach < own or _depth(own) <= _depth(MOST_OWN)
        return Candidate(model, location_depth, widest=widest)


def _depth(own: float) -> int:
    return round(-STEPS * math.log(own))
