"""`solve` computes the limits that meet a design, without the table.

It chooses the model and the criterion, and then a way to search. Whole limits start from a given
depth or the paper's shortcuts, and go on by windows. Smoothed limits are left to fine.py. The pair
has its own searches, in pair.py and smoothed_pair.py.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mwspc.core.design import TOLERATED, Design
from mwspc.core.messages import Message, warning
from mwspc.core.settings import Settings
from mwspc.core.types import Method, tail_count
from mwspc.engine.runlength.average import average_run_length, refuse_broken_series, shortcut_rates
from mwspc.engine.runlength.blocks import progress_bar
from mwspc.engine.runlength.curve import Curve, NodeSelector, imprecision
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.model_choice import model_for
from mwspc.engine.runlength.pair import PairModel
from mwspc.engine.search.criteria import Criterion, criterion_for
from mwspc.engine.search.fine import FineSearch
from mwspc.engine.search.pair import search_pair
from mwspc.engine.search.result import Limits, Step, distance_warnings
from mwspc.engine.search.root_finding import (
    CLEARLY,
    Candidate,
    Goal,
    SearchResult,
    pilot_guess,
    window_search,
)
from mwspc.engine.search.smoothed_pair import SmoothedPairSearch
from mwspc.engine.search.unattainable import unattainable

NODE_RATIO = 0.05  # the relative change of the criterion from one node of a window to the next
NEAR_THE_CENTRE, LONG_RUN = 1, 50  # in deviations, and subgroups: no usual reference gives both
ACCOMPANYING_RTOL_FACTOR, ACCOMPANYING_WORK = 10, 3 * 10**6
NODES_APART = 3  # times the tolerance, at least, so that noise cannot reorder them
SECOND_LOOK = 3  # times as precise, where only the safety margin rules out narrower limits


def solve(m: int, n: int, design: Design, settings: Settings, start: float | None = None) -> Limits:
    """Search for the limits, from the depth `start` if a good guess is at hand."""
    location = model_for(m, n, design.sides, design.smoothing, design.method)
    criterion = criterion_for(design)
    trace: list[Step] = []
    rule = design.rule if design.plain else "at-least"
    settings = settings.for_a_search().eased(PairModel.rtol_factor if design.spread else 1)
    with progress_bar(settings.progress):
        record = partial(_record, trace, criterion)
        if not design.spread:
            found = _search_alone(location, criterion, rule, settings, start, trace)
        elif design.smoothing:
            search = SmoothedPairSearch.of(location, settings)
            found = search.find(criterion, rule, record) if search else None
        else:
            found = search_pair(location, criterion, rule, settings, record)
        if found is None:
            raise unattainable(location, design, None)

        # Even the widest limits may fall short of the target.
        model, depth, curve = found.model, found.depth, found.curve
        close_enough = rule == "nearest" and curve.at(depth) >= (1 - TOLERATED) * criterion.target
        goal = Goal(criterion.target, rule, criterion.margin, depth, depth)
        if found.widest and not (close_enough or goal.reached(curve, depth)):
            raise unattainable(location, design, criterion.shown(curve.at(depth)))

        if depth not in curve.depths:
            _record(trace, criterion, model, curve, depths=[depth])
        return _as_limits(found, design, criterion, settings, trace)


def _as_limits(
    found: SearchResult, design: Design, criterion: Criterion, settings: Settings, trace: list[Step]
) -> Limits:
    """With their ARL0, which another criterion has not computed yet, and their warnings."""
    model, depth = found.model, found.depth
    arl0, achieved = found.curve.at(depth), None
    name, shown = "ARL0" if design.plain else criterion.quantity, criterion.shown(arl0)
    notes = [imprecision(name, shown, found.curve.capped, criterion.tolerance(settings))]
    if not design.plain:
        achieved = shown
        # The ARL0 only accompanies these limits, so its digits decide nothing.
        rough = settings.eased(ACCOMPANYING_RTOL_FACTOR).guiding(ACCOMPANYING_WORK)
        curve = average_run_length(model, [depth], rough)
        _record(trace, Criterion(0), model, curve)
        arl0 = curve.at(depth)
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
        trace=tuple(trace),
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


def _record(
    trace: list[Step],
    criterion: Criterion,
    model: Model,
    curve: Curve,
    method: str | None = None,
    depths: Sequence[int] = (),
) -> None:
    """Add a step for each of these depths; by default the curve's own, by the model's method."""
    for depth in depths or curve.depths.tolist():
        value = criterion.shown(curve.at(depth))
        lcl, ucl = model.limits_at(depth)
        figures = criterion.quantity, float(value), value.stderr, curve.draws
        trace.append(Step(method or model.method, lcl, ucl, *figures, model.spread_ucl))


def _search_alone(
    model: Model,
    criterion: Criterion,
    rule: str,
    settings: Settings,
    start: float | None,
    trace: list[Step],
) -> SearchResult | None:
    if (low := model.least_depth()) is None:
        return None
    goal = Goal(criterion.target, rule, criterion.margin, low, model.greatest_depth)
    rtol = criterion.rtol_factor * settings.rtol

    def evaluate(depths: Sequence[int], must_converge: NodeSelector) -> Curve:
        curve = criterion.curve(model, depths, settings, must_converge)
        _record(trace, criterion, model, curve)
        return curve

    if not model.whole_limits:
        record = partial(_record, trace, criterion)
        search = FineSearch(
            lambda d: Candidate(model, d, d == low), criterion, goal, settings, record
        )
        return search.find(*pilot_guess(model, criterion, goal, settings.seed))

    arl0 = criterion.rough_arl0
    if model.beta_shapes(0):  # the closed form, turned round
        start = min((model.m / arl0 + 1) / tail_count(model.sides) - 1, goal.high)
    elif start is None:
        start = first_guess(model, arl0, goal, trace)
    ratio = max(NODE_RATIO, NODES_APART * settings.rtol) * min(1, math.log(arl0) / 2)
    curve = window_search(evaluate, goal, start, ratio / model.steepness(start), rtol)

    # If only the safety margin rules out the next narrower limits, more draws may admit them.
    wide, narrow = goal.bracket(curve)
    near = curve.at(narrow)
    if wide < narrow and near >= goal.target and curve.at(wide) - near > CLEARLY * near.stderr:
        settings = settings.relative(settings.rtol / SECOND_LOOK)
        curve = window_search(evaluate, goal, narrow - 0.5, 1, rtol / SECOND_LOOK)

    refuse_broken_series(model, curve.at(goal.bracket(curve)[0]))
    depth = goal.choice(curve)
    return SearchResult(model, depth, curve, depth == low)


def first_guess(model: Model, arl0: float, goal: Goal, trace: list[Step] | None = None) -> float:
    """A depth from the paper's two shortcuts. The one errs low about as far as the other high."""
    found = []
    methods: tuple[Method, ...] = ("false-alarm", "fixed-reference")
    for method in methods:
        shortcut = replace(model, method=method)
        depth = bisect_left(
            range(goal.high), 1 / arl0, goal.low, key=lambda d: shortcut_rates(shortcut, [d])[0]
        )
        found.append(depth)
        if trace is not None:
            curve = average_run_length(shortcut, [depth], Settings())
            _record(trace, Criterion(arl0), shortcut, curve)
    return sum(found) / 2 - 0.5
