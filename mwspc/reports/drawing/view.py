"""How much of the data's scale the main panel shows.

The limits and the episodes are always in view. Anything that lies far from those would flatten
them, and so is marked at the edge instead.
"""

import numpy as np

from mwspc.core.types import Floats
from mwspc.findings import levels
from mwspc.findings.outcome import Outcome
from mwspc.reports.drawing.axis import Axis, Segment
from mwspc.reports.drawing.findings import shows_fences, telling_episodes

FAR_VALUE = 7  # distances from the centre to a limit, beyond what must be shown
# Heights of all that and the values, beyond which a line is left out.
FAR_SPECIFICATION, FAR_FENCE = 0.8, 0.35
BELOW, ABOVE = 0.09, 0.17  # of that height; the top has the names of the stretches
LONGEST_EPISODES = 20


def shown(axis: Axis) -> tuple[float, float]:
    """The lowest and the highest that are drawn in their places."""
    charted = axis.of_kind("reference") + axis.of_kind("new")
    needed = np.concatenate([_needed(stretch, result) for stretch, result in charted])
    low, high = float(np.nanmin(needed)), float(np.nanmax(needed))
    reach = FAR_VALUE * max(_usual_reach(result) for result in axis.results)
    parts = [each.measured.values for each in axis.stretches]
    points = np.concatenate(parts + [stretch.levels.values for stretch, _ in charted])
    low, high = _taking_in(low, high, points, reach)
    # Marks at the edge would take as much room as those that are only a little further.
    low, high = _taking_in(low, high, points, BELOW * (high - low))
    lines = np.array(list(axis.results[-1].specification.lines.values()))
    fences = np.array([r.fences for _, r in axis.of_kind("new") if shows_fences(r)], float)
    height = high - low
    ends = (
        *_taking_in(low, high, lines, FAR_SPECIFICATION * height),
        *_taking_in(low, high, fences, FAR_FENCE * height),
    )
    return min(ends), max(ends)


def with_margins(low: float, high: float) -> tuple[float, float]:
    return low - BELOW * (high - low), high + ABOVE * (high - low)


def _needed(stretch: Segment, result: Outcome) -> Floats:
    parts = [
        stretch.levels.lcl,
        stretch.levels.ucl,
        np.quantile(result.study.charted_core, [0.25, 0.75]),
    ]
    if stretch.kind == "new":
        for each in telling_episodes(result, LONGEST_EPISODES):
            values = stretch.measured.between(each.start, each.stop).values
            parts.append(np.quantile(values, [0.25, 0.75], method="nearest"))
    return np.concatenate(parts)


def _usual_reach(result: Outcome) -> float:
    """Of the limits from the centre; without any, of the reference's ordinary values."""
    known, core = levels.reaches_of(result), result.study.charted_core
    return float(np.median(known)) if len(known) else float(core[-1] - core[0]) / 4


def _taking_in(low: float, high: float, others: Floats, reach: float) -> tuple[float, float]:
    near = others[(low - reach <= others) & (others <= high + reach)]
    return float(near.min(initial=low)), float(near.max(initial=high))
