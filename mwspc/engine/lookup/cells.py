"""The cells of one chart, n and m are computed together, from one curve of ARL0s against depth.

A rough sketch finds the range of depths that holds all the targets. The ARL0 is then estimated
precisely at nodes across that range, and each target's two limits are read off the curve. That is
far cheaper than a search for each target. The pair's cells are in pair.py and smoothed_pair.py.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mwspc.core.depth import ucl_at
from mwspc.core.settings import Settings
from mwspc.engine.lookup import table
from mwspc.engine.lookup.pair import pair_cells
from mwspc.engine.lookup.smoothed_pair import smoothed_pair_cells
from mwspc.engine.lookup.table import CellArray, CurveKey, TableSpec
from mwspc.engine.runlength.average import average_run_length
from mwspc.engine.runlength.curve import Curve, NodeSelector
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.smoothed import SmoothedModel
from mwspc.engine.search.criteria import Criterion
from mwspc.engine.search.root_finding import Estimator, Goal, rough_window, window_search
from mwspc.engine.search.solve import first_guess

# In log ARL0. With smoothing the curve has no steps in it, and each node costs a kernel call.
NODE_SPACING, SMOOTHED_NODE_SPACING = 0.16, 0.33
MOST_SMOOTHED_WORK = 2e7  # for one node, in the units of Model.work
EVERY_DEPTH = 36  # up to so many, each depth is a node
LEAST_NODES = 6  # for two cubics that check each other
SHORT_GAP = 3  # between nodes, which is filled where depths are small
ROOM_FOR_SMOOTHING = 0.98  # of the tolerance, which leaves a little for the curve between nodes
# A sketch finds the range of depths that holds all the targets.
SKETCH_RTOL, SKETCH_DRAWS, SKETCH_NODES = 0.03, 2048, 10
SKETCH_STEP = 0.1  # in log ARL0, from one node of its window to the next
# The range reaches this factor past the highest target, and grows by the next if need be.
FIRST_MARGIN, MARGIN_GROWTH = 1.15, 1.4
LOW_END = 0.3  # of the margin's logarithm, that is taken off log log ARL0 at the lowest target
BISECTIONS = 30  # of a step in depth, for the crossing


def compute(spec: TableSpec, key: CurveKey) -> CellArray:
    family, m = spec.families[key[0]], spec.m[key[2]]
    n, two_sided = family.n[key[1]], family.kind == "two-sided"
    model = Model(m, n, "two-sided" if two_sided else "upper")
    # The seed comes from the values, so a curve's draws do not depend on the rest of the grid.
    seed = ((spec.seed * 2 + two_sided) << 64) + (n << 32) + m
    settings = Settings(
        ROOM_FOR_SMOOTHING * spec.rtol, seed=seed, n_jobs=1, max_draws=spec.max_draws
    )
    if family.spread:
        if family.smoothing:
            smoothed = SmoothedModel(m, n, "two-sided", smoothing=family.smoothing)
            return smoothed_pair_cells(smoothed, spec.arl0, settings)
        return pair_cells(model, spec.arl0, settings)
    top = m * n
    if family.smoothing:
        top = table.STEPS
        model = SmoothedModel(m, n, "two-sided", smoothing=family.smoothing, steps=top)

    cells = table.blank_cells(len(spec.arl0))
    cells["status"] = table.UNATTAINABLE
    low = model.least_depth()
    if low is None:
        return cells
    high = model.greatest_depth
    goals = [Goal(target, "at-least", 0, low, high) for target in spec.arl0]
    curve = _covering_curve(model, goals, settings)
    for index, goal in enumerate(goals):
        _fill(cells[index], curve, goal, top, spec.rtol)
    return cells


def _covering_curve(model: Model, goals: list[Goal], settings: Settings) -> Curve:
    rough = replace(settings, rtol=SKETCH_RTOL, max_draws=SKETCH_DRAWS)

    def sketch(depths: Sequence[int], must_converge: NodeSelector) -> Curve:
        return average_run_length(model.coarse(), depths, rough, must_converge)

    def rough_depth(goal: Goal) -> int:
        if model.whole_limits:
            start = first_guess(model, goal.target, goal)
            step = SKETCH_STEP / model.steepness(start)
            return goal.choice(window_search(sketch, goal, start, step, 1))
        return goal.choice(rough_window(sketch, model, Criterion(goal.target), goal, settings.seed))

    def deciding(curve: Curve) -> list[int]:
        if any(goal.side(curve) for goal in (goals[0], goals[-1])):
            return []
        ends = goals[-1].bracket(curve)[0], goals[0].bracket(curve)[1]
        first = np.searchsorted(curve.depths, ends[0], "right") - 1
        return list(range(first, np.searchsorted(curve.depths, ends[1]) + 1))

    margin = FIRST_MARGIN
    while True:
        wide = rough_depth(replace(goals[-1], target=goals[-1].target * margin))
        narrow = rough_depth(replace(goals[0], target=goals[0].target ** (1 / margin**LOW_END)))
        extra = int(margin)
        span = range(max(goals[0].low, wide - extra + 1), min(goals[0].high, narrow + extra) + 1)
        spacing = NODE_SPACING if model.whole_limits else SMOOTHED_NODE_SPACING
        nodes = _nodes(span, sketch, spacing)
        if model.whole_limits:
            curve = average_run_length(model, nodes, settings, deciding)
        else:
            curve = _node_by_node(model, nodes, settings)
        if deciding(curve):
            return curve
        margin *= MARGIN_GROWTH


def _node_by_node(model: Model, nodes: list[int], settings: Settings) -> Curve:
    """Wide limits need far finer grids than narrow ones, so shared draws would save nothing."""
    capped = replace(settings, most_work=MOST_SMOOTHED_WORK)
    curves = [average_run_length(model, [node], capped) for node in nodes]
    values, errors = np.array([(curve.values[0], curve.errors[0]) for curve in curves]).T
    return Curve(np.array(nodes), values, errors, max(curve.draws for curve in curves))


def _nodes(span: range, sketch: Estimator, spacing: float) -> list[int]:
    """Depths that are about evenly spaced in log ARL0."""
    if len(span) <= EVERY_DEPTH:
        return list(span)
    # The curve bends most at its wide end, so the sketch is densest there.
    places = np.linspace(0, 1, SKETCH_NODES)
    pilot = sketch(sorted({span[round((len(span) - 1) * x * x)] for x in places}), lambda curve: [])
    heights = np.maximum.accumulate(-np.log(pilot.values))
    count = max(LEAST_NODES, math.ceil((heights[-1] - heights[0]) / spacing))
    depths = np.interp(np.linspace(heights[0], heights[-1], count), heights, pilot.depths)
    nodes = sorted({span[0], span[-1], *depths.round().astype(int).tolist()})
    # Odd and even depths differ a little when they are small, so short gaps are filled.
    short = [range(a, b) for a, b in pairwise(nodes) if b - a <= SHORT_GAP and b < 2 * EVERY_DEPTH]
    return sorted({*nodes, *(depth for gap in short for depth in gap)})


def _fill(cell: CellArray, curve: Curve, goal: Goal, top: int, rtol: float) -> None:
    wide, narrow = goal.bracket(curve)
    reached = goal.reached(curve, wide)
    cell["status"] = table.COMPLETE if reached else table.UNATTAINABLE
    for side, depth in ((table.ABOVE, wide), (table.BELOW, narrow)):
        if goal.reached(curve, depth) == (side == table.ABOVE):
            value = curve.at(depth)
            cell["ucl"][side] = ucl_at(top, depth)
            cell["attained"][side], cell["stderr"][side] = value, value.stderr
            if reached and value.stderr > rtol * value:
                cell["status"] = table.CAPPED
    if wide < narrow:
        low, high = float(wide), float(narrow)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            log_value, error = curve.smooth(middle)
            low, high = (middle, high) if log_value >= math.log(goal.target) else (low, middle)
        cell["crossing"] = ucl_at(top, wide) - (low - wide)
        # Even where the crossing is at a node, the curve beside it is only this well known.
        cell["crossing_error"] = max(error, curve.smooth(wide + 0.5)[1])
