"""`solve` computes the limits that meet a design, without the table.

It chooses the model and the criterion, and then a way to search. Whole limits start from a given
depth or the paper's shortcuts, and go on by windows. Smoothed limits start from a rough sketch, and
go on by Newton's steps. The pair has its own search, in pair.py.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mwspc.common.design import TOLERATED, Design
from mwspc.common.settings import Settings
from mwspc.common.types import Method, tail_count
from mwspc.messages import Message, warning
from mwspc.runlength.average import average_run_length, refuse_broken_series, shortcut_rates
from mwspc.runlength.blocks import progress_bar
from mwspc.runlength.curve import Curve, NodeSelector, imprecision
from mwspc.runlength.model import Model
from mwspc.runlength.model_choice import model_for
from mwspc.runlength.pair import PairModel
from mwspc.search import root_finding
from mwspc.search.criteria import Criterion, MeanARL, criterion_for
from mwspc.search.pair import search_pair
from mwspc.search.result import Limits, Step, distance_warnings
from mwspc.search.root_finding import CLEARLY, Goal, SearchResult, window_search
from mwspc.search.unattainable import unattainable

NODE_RATIO = 0.05  # the relative change of the criterion from one node of a window to the next
NEAR_THE_CENTRE, LONG_RUN = 1, 50  # in deviations, and subgroups: no usual reference gives both
SKETCH_RTOL_FACTOR = 5  # times the tolerance
NODES_APART = 3  # times the tolerance, at least, so that noise cannot reorder them
SECOND_LOOK = 3  # times as precise, where only the safety margin rules out narrower limits


def solve(m: int, n: int, design: Design, settings: Settings, start: float | None = None) -> Limits:
    """Search for the limits, from the depth `start` if a good guess is at hand."""
    location = model_for(m, n, design.sides, design.smoothing, design.method)
    criterion, trace = criterion_for(design), _Trace()
    rule = design.rule if design.plain else "at-least"
    with progress_bar(settings.progress):
        if design.spread:
            settings = settings.eased(PairModel.rtol_factor)
            record = partial(trace.record, criterion)
            found = search_pair(location, criterion, rule, settings, record)
        else:
            found = _search_alone(location, criterion, rule, settings, start, trace)
        if found is None:
            raise unattainable(location, design, None)

        _refuse_if_short(found, criterion, rule, location, design)
        if found.depth not in found.curve.depths:
            trace.add(found.model.method, found.model, criterion, found.curve, [found.depth])
        return _as_limits(found, design, criterion, settings, trace)


def _refuse_if_short(
    found: SearchResult, criterion: Criterion, rule: str, location: Model, design: Design
) -> None:
    """If even the widest limits fall short of the target."""
    value = found.curve.at(found.depth)
    close_enough = rule == "nearest" and value >= (1 - TOLERATED) * criterion.target
    goal = Goal(criterion.target, rule, criterion.margin, found.depth, found.depth)
    if found.widest and not (close_enough or goal.reached(found.curve, found.depth)):
        raise unattainable(location, design, criterion.shown(value))


def _as_limits(
    found: SearchResult, design: Design, criterion: Criterion, settings: Settings, trace: "_Trace"
) -> Limits:
    """With their ARL0, which another criterion has not computed yet, and their warnings."""
    model, depth = found.model, found.depth
    arl0, achieved, notes = found.curve.at(depth), None, []
    if not design.plain:
        achieved = criterion.shown(found.curve.at(depth))
        allowed = settings.relative(criterion.rtol_factor * settings.rtol)
        notes.append(imprecision(criterion.quantity, achieved, achieved.stderr, allowed))
        curve = average_run_length(model, [depth], settings)
        trace.record(MeanARL(0), model, curve)
        arl0 = curve.at(depth)
    notes.append(imprecision("ARL0", arl0, arl0.stderr, settings))
    notes.append(_luck_warning(model, depth, arl0))
    lcl, ucl = model.limits_at(depth)
    return Limits(
        m=model.m,
        n=model.n,
        sides=design.sides,
        lcl=lcl,
        ucl=ucl,
        arl0=max(float(arl0), 1.0),
        stderr=arl0.stderr,
        source="closed-form" if model.beta_shapes(depth) else "computed",
        method=design.method,
        achieved=achieved,
        trace=tuple(trace.steps),
        messages=(*filter(None, notes), *distance_warnings(model.m, model.n, arl0, design)),
        smoothing=design.smoothing,
        spread_ucl=model.spread_ucl,
    )


def _luck_warning(model: Model, depth: int, arl0: float) -> Message | None:
    """With one limit and a long memory, a few lucky references can carry the whole mean."""
    deviations = (model.greatest_depth - depth) / model.deviation
    if model.geometric or deviations > NEAR_THE_CENTRE or arl0 < LONG_RUN:
        return None
    return warning(
        "carried-by-luck",
        "This false-alarm rate is an average that a few lucky reference samples carry: most will"
        " give a false alarm far sooner.",
        "Use a larger reference, a larger smoothing constant, or {option.run_length} and"
        " {option.probability}.",
    )


class _Trace:
    def __init__(self) -> None:
        self.steps: list[Step] = []

    def record(self, criterion: Criterion, model: Model, curve: Curve) -> None:
        self.add(model.method, model, criterion, curve, curve.depths.tolist())

    def add(
        self, method: str, model: Model, criterion: Criterion, curve: Curve, depths: Sequence[int]
    ) -> None:
        for depth in map(int, depths):
            value = criterion.shown(curve.at(depth))
            lcl, ucl = model.limits_at(depth)
            figures = criterion.quantity, float(value), value.stderr, curve.draws
            self.steps.append(Step(method, lcl, ucl, *figures, model.spread_ucl))


def _search_alone(
    model: Model,
    criterion: Criterion,
    rule: str,
    settings: Settings,
    start: float | None,
    trace: _Trace,
) -> SearchResult | None:
    low = model.least_depth()
    if low is None:
        return None
    goal = Goal(criterion.target, rule, criterion.margin, low, model.greatest_depth)
    curve = _search(model, criterion, goal, settings, start, trace)
    refuse_broken_series(model, curve.at(goal.bracket(curve)[0]))
    depth = goal.choice(curve)
    return SearchResult(model, depth, curve, depth == low)


def _search(
    model: Model,
    criterion: Criterion,
    goal: Goal,
    settings: Settings,
    start: float | None,
    trace: _Trace,
) -> Curve:
    def evaluate(depths: Sequence[int], must_converge: NodeSelector) -> Curve:
        curve = criterion.curve(model, depths, settings, must_converge)
        trace.record(criterion, model, curve)
        return curve

    def sketch(depths: Sequence[int], must_converge: NodeSelector) -> Curve:
        curve = criterion.curve(
            model.coarse(), depths, settings.loosened(SKETCH_RTOL_FACTOR), must_converge
        )
        trace.add("sketch", model, criterion, curve, depths)
        return curve

    if not model.whole_limits:
        # Each depth costs a kernel call of its own here. So search roughly, then work on one.
        start, slope = root_finding.pilot_guess(model.coarse(), criterion, goal, settings.seed)
        rough = root_finding.rough_window(sketch, replace(goal, margin=0), start, slope)
        rtol = criterion.rtol_factor * settings.rtol
        depth, slope = root_finding.from_sketch(rough, goal, rtol)
        return root_finding.newton_search(evaluate, goal, depth, slope, rtol)

    if model.beta_shapes(0):  # the closed form, turned round
        start = min((model.m / criterion.rough_arl0 + 1) / tail_count(model.sides) - 1, goal.high)
    elif start is None:
        start = first_guess(model, criterion.rough_arl0, goal.low, goal.high, trace)
    ratio = max(NODE_RATIO, NODES_APART * settings.rtol) * min(
        1, math.log(criterion.rough_arl0) / 2
    )
    step = ratio / model.steepness(start)
    curve = window_search(evaluate, goal, start, step, criterion.rtol_factor * settings.rtol)

    # If only the safety margin rules out the next narrower limits, more draws may admit them.
    wide, narrow = goal.bracket(curve)
    near = curve.at(narrow)
    if wide < narrow and near >= goal.target and curve.at(wide) - near > CLEARLY * near.stderr:
        settings = settings.relative(settings.rtol / SECOND_LOOK)
        curve = window_search(
            evaluate, goal, narrow - 0.5, 1, criterion.rtol_factor * settings.rtol
        )
    return curve


def first_guess(
    model: Model, arl0: float, low: int, high: int, trace: _Trace | None = None
) -> float:
    """A depth from the paper's two shortcuts. The one errs low about as far as the other high."""
    found = []
    methods: tuple[Method, ...] = ("false-alarm", "fixed-reference")
    for method in methods:
        shortcut = replace(model, method=method)
        depth = bisect_left(
            range(high), 1 / arl0, low, key=lambda d: shortcut_rates(shortcut, [d])[0]
        )
        found.append(depth)
        if trace:
            trace.record(MeanARL(arl0), shortcut, average_run_length(shortcut, [depth], Settings()))
    return sum(found) / 2 - 0.5
