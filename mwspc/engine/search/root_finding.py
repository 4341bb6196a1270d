"""The search must find where a falling curve crosses a target, from noisy estimates of it.

Where one set of draws serves several depths cheaply, `window_search` estimates a window of them at
once, and moves it until it holds the crossing. Where each depth has a cost of its own,
`newton_search` steps from one to the next. Both ask for precision only at the depths that decide
the answer. `pilot_guess` gives a start to charts that have no shortcut.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.core.design import prefers_wider
from mwspc.core.errors import ArgumentError
from mwspc.engine.runlength.blocks import pilot_chances
from mwspc.engine.runlength.curve import Curve, NodeSelector
from mwspc.engine.runlength.model import Model
from mwspc.engine.search.criteria import Criterion

NODES = 4
MOST_WINDOWS = 80
HOPELESS = 0.85  # of the target: widest limits that give less need no precise figure
CLOSE = 3  # times the tolerance: limits on a fine grid come this near the target
MOST_STEPS = 9  # or as near as so many steps bring them
SLOPE_CHANGE = 3  # the most that one step may change the slope by, as a factor
CLEAR_STEP = 10  # times the tolerance: a step that goes this far shows the slope through the noise
PLAIN_MISS = 10  # standard errors: a step from a value that misses by so many needs no more digits
CLEARLY = 4  # standard errors, by which a rough value settles which side of the target it is on
QUOTABLE = 0.005  # the relative error of the best ARL0 that a refusal quotes
SHARE_FOR_INTERPOLATION = 0.1  # of the tolerance; beyond it, the window closes in
NARROWING = 4  # times, by which it does
PATIENT_WINDOWS, WINDOW_GROWTH = 3, 1.3  # after so many misses, each window grows by this factor
NEIGHBOURS = 3  # a shorter step between nodes becomes 1
ROUGH_NODES, ROUGH_STEP = 3, 0.25  # of a window round a rough guess; the step is in the logarithm

PILOT_NEAR = 0.05  # in the quantity's logarithm; a few references are no more accurate
MOST_PILOT_TRIALS = 12

Estimator = Callable[[Sequence[int], NodeSelector], Curve]  # of the quantity, at some depths


@dataclass(frozen=True)
class Goal:
    """A target for a falling curve, on the depths from `low` to `high`.

    A depth reaches the target if its estimate does, less `margin` standard errors. The crossing
    usually lies between two whole depths, and `rule` chooses one of them.
    """

    target: float
    rule: str
    margin: float
    low: int
    high: int

    def reached(self, curve: Curve, depth: int) -> bool:
        value = curve.at(depth)
        # The last factor forgives rounding where a closed form equals the target.
        return (value - self.margin * value.stderr) * (1 + 1e-12) >= self.target

    def aim(self, rtol: float) -> float:
        """How far above the target, relatively, an estimate of this error is likely to do."""
        if self.rule == "nearest":
            return self.margin * rtol
        # An estimate that must reach the target aims higher by one more error.
        return (1 + self.margin) * rtol

    def side(self, curve: Curve) -> int:
        """-1 if the crossing lies before the curve's depths, 1 if after them, and otherwise 0."""
        first, last = int(curve.depths[0]), int(curve.depths[-1])
        if first > self.low and not self.reached(curve, first):
            return -1
        return int(last < self.high and self.reached(curve, last))

    def bracket(self, curve: Curve) -> tuple[int, int]:
        """The narrowest depth that reaches the target, and the next; twice the end if none."""
        depths = range(curve.depths[0], curve.depths[-1] + 1)
        missed = bisect_left(depths, True, key=lambda depth: not self.reached(curve, depth))
        return depths[max(missed - 1, 0)], depths[min(missed, len(depths) - 1)]

    def choice(self, curve: Curve) -> int:
        wide, narrow = self.bracket(curve)
        wider = prefers_wider(curve.at(wide), curve.at(narrow), self.target, self.rule)
        return wide if wider else narrow

    def deciding_nodes(self, curve: Curve) -> list[int]:
        """The nodes that decide the answer. None do once the window has clearly missed."""
        if side := self.side(curve):
            edge = 0 if side < 0 else len(curve.depths) - 1
            clear = (
                abs(curve.values[edge] - self.target) + abs(curve.values[0] - curve.values[-1]) / 2
            )
            return [edge] if CLEARLY * curve.errors[edge] > clear else []
        chosen = self.choice(curve)
        if chosen == self.low:
            best = curve.at(chosen)
            if best.stderr < QUOTABLE * best and best < HOPELESS * self.target:
                return []  # out of reach, and known well enough to say so
        after = int(np.searchsorted(curve.depths, chosen))
        return [after] if curve.depths[after] == chosen else [after - 1, after]

    def deciding_lone_node(self, curve: Curve) -> list[int]:
        """A lone depth, unless it is the widest and clearly falls short."""
        return [] if curve.depths[0] == self.low and self.is_hopeless(curve) else [0]

    def is_hopeless(self, curve: Curve) -> bool:
        """Whether its one value clearly falls short."""
        return bool(curve.values[0] + CLEARLY * curve.errors[0] < HOPELESS * self.target)


@dataclass(frozen=True)
class Candidate:
    """Limits that a search may try."""

    model: Model
    depth: int
    widest: bool  # no wider limits have a finite ARL0


@dataclass(frozen=True)
class SearchResult:
    """The limits that a search chose."""

    model: Model
    depth: int
    curve: Curve  # which holds that depth
    widest: bool  # no wider limits have a finite ARL0


def window_search(
    evaluate: Estimator, goal: Goal, centre: float, step: float, rtol: float, nodes: int = NODES
) -> Curve:
    """A curve that holds the crossing. The first window has nodes `step` apart around `centre`."""
    before, after = goal.low - 1.0, goal.high + 1.0
    change = 0.0
    for attempt in range(MOST_WINDOWS):
        curve = evaluate(_window(centre, step, goal, nodes), goal.deciding_nodes)
        side = goal.side(curve)
        if side == 0:
            centre = goal.choice(curve)
            # Without sampling noise to hide in, the chosen depth must be a node.
            smooth = curve.draws and curve.smooth(centre)[1] <= SHARE_FOR_INTERPOLATION * rtol
            if centre in curve.depths or smooth:
                return curve
            step /= NARROWING
            continue

        if side < 0:
            after = curve.depths[0]
            before = before if before < after else goal.low - 1
        else:
            before = curve.depths[-1]
            after = after if before < after else goal.high + 1
        edge, width = curve.depths[0 if side < 0 else -1], curve.depths[-1] - curve.depths[0]
        with np.errstate(all="ignore"):  # a flat or infinite curve falls through to bisection
            heights = np.log(curve.values / goal.target)
            slope = (heights[0] - heights[-1]) / width
            centre = edge + heights[0 if side < 0 else -1] / slope
        if not (slope > 0 and math.isfinite(slope) and before - step <= centre <= after + step):
            centre = (before + after) / 2
        elif attempt == 0:
            change = slope * step
        elif change:
            # Keep the window as tall as the first, and let it grow if noise keeps it missing.
            step = change / slope * WINDOW_GROWTH ** max(0, attempt - PATIENT_WINDOWS)
    raise ArgumentError(
        "The search for limits did not settle, because the estimates are too noisy at these sizes."
        " Use the exact method, a smaller rtol or a larger max_draws."
    )


def rough_window(
    sketch: Estimator, model: Model, criterion: Criterion, goal: Goal, seed: int
) -> Curve:
    """A wide window that holds the crossing, for curves whose every node is costly."""
    start, slope = pilot_guess(model, criterion, goal, seed)
    return window_search(sketch, goal, start, ROUGH_STEP / slope, math.inf, ROUGH_NODES)


def newton_search(
    evaluate: Estimator,
    goal: Goal,
    depth: int,
    slope: float,
    rtol: float,
    whole: bool = False,
    most_noise: float = 1,
) -> tuple[Curve, float]:
    """One depth that is close to the target, and the slope there, by Newton's steps from a guess.

    Limits on a fine grid stop near it. `whole` ones go on to the nearest, as far as noise tells.
    Estimates that share their errors can be told apart by less, which `most_noise` allows for.
    """

    def missed(curve: Curve) -> bool:
        miss = abs(curve.values[0] - goal.target)
        return bool(miss > max(CLOSE * rtol * goal.target, PLAIN_MISS * curve.errors[0]))

    def unless_missed(curve: Curve) -> list[int]:
        return [] if missed(curve) else goal.deciding_lone_node(curve)

    tried: dict[int, Curve] = {}
    heights: dict[int, float] = {}  # the logarithm of the value, less its margin, over the target
    aim = 0.0 if goal.rule == "nearest" or whole else rtol
    for attempt in range(MOST_WINDOWS):
        depth = min(max(depth, goal.low), goal.high)
        if depth in tried:
            break
        curve = tried[depth] = evaluate([depth], unless_missed)
        value = curve.at(depth)
        heights[depth] = math.log(
            min(max(value - goal.margin * value.stderr, 1e-9), 1e300) / goal.target
        )
        reaching = [d for d in heights if heights[d] >= 0 or goal.rule == "nearest"]
        best = min(reaching or heights, key=lambda d: abs(heights[d]))
        value = tried[best].at(best)
        noise = max(rtol, min(value.stderr / value, most_noise) if value < math.inf else 0)
        close = abs(heights[best]) <= (1 if whole else CLOSE) * noise
        slope = _updated(slope, heights, rtol)
        is_out_of_steps = attempt >= MOST_STEPS and not whole
        if reaching and (close or is_out_of_steps):
            break
        depth += round((heights[depth] - aim) / slope) or (1 if heights[depth] > aim else -1)
        # A curve with steps in it would send Newton's method to and fro.
        wide = max((d for d in heights if heights[d] > aim), default=-math.inf)
        narrow = min((d for d in heights if heights[d] <= aim), default=math.inf)
        if math.isfinite(wide - narrow) and not wide < depth < narrow:
            depth = int(wide + narrow) // 2
    curve = evaluate([best], goal.deciding_lone_node) if missed(tried[best]) else tried[best]
    return curve, slope


def _updated(slope: float, heights: dict[int, float], rtol: float) -> float:
    """The secant through the last two depths, within reason: the curve may have steps in it."""
    if len(heights) < 2:
        return slope
    (before, was), (depth, now) = list(heights.items())[-2:]
    if max(abs(depth - before) * slope, abs(now - was)) < CLEAR_STEP * rtol and now != was:
        return slope
    return min(max((was - now) / (depth - before), slope / SLOPE_CHANGE), slope * SLOPE_CHANGE)


def _window(centre: float, step: float, goal: Goal, nodes: int) -> list[int]:
    # Neighbouring depths need no interpolation, so they are worth a slightly smaller window.
    gap = (
        1 if step < NEIGHBOURS else max(1, min(round(step), (goal.high - goal.low) // (nodes - 1)))
    )
    first = math.floor(centre - (nodes - 1) * gap / 2 + 0.5)
    first = max(goal.low, min(first, goal.high - (nodes - 1) * gap))
    return list(range(first, min(first + nodes * gap, goal.high + 1), gap))


def pilot_guess(model: Model, criterion: Criterion, goal: Goal, seed: int) -> tuple[int, float]:
    """A depth near the crossing, and how fast the quantity's logarithm falls with depth there.

    For a normal statistic, that logarithm is about half the square of the limit's distance in
    deviations. So each step rescales the distance, within a bracket that only shrinks.
    """
    model, chances = model.coarse(), pilot_chances(model, seed)
    wanted = math.log(2 * goal.target)
    centre = min(round(model.centre), goal.high + 1)
    least, most = 1.0, max(float(centre - goal.low), 1.0)
    distance = min(math.sqrt(2 * math.log(criterion.rough_arl0)) * model.deviation, most)
    for _ in range(MOST_PILOT_TRIALS):
        depth = max(centre - round(distance), goal.low)
        found = math.log(2 * criterion.guess(model, depth, chances))
        least, most = (distance, most) if found < wanted else (least, distance)
        if abs(found - wanted) < PILOT_NEAR or most - least < 1:
            break
        distance *= math.sqrt(wanted / found)
        if not least < distance < most:
            distance = (least + most) / 2 if distance < least or found > wanted else most
    depth, slope = max(centre - round(distance), goal.low), 2 * wanted / distance
    # Near the end of its range the statistic is far from normal, so the slope is measured.
    narrower = min(depth + math.ceil(ROUGH_STEP / slope / 2), goal.high)
    fall = math.log(
        criterion.guess(model, depth, chances) / criterion.guess(model, narrower, chances)
    )
    return depth, max(fall / max(narrower - depth, 1), slope / SLOPE_CHANGE)
