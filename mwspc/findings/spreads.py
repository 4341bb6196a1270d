"""The spread of the subgroups whose points a shift has raised.

A shift puts values near one end of the reference, where they score as a wider spread would. Their
real spread is measured here by their differences from each other, which no shift changes: within a
subgroup, or for single values from one to the next, as a moving range does.
"""

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.engine.kernels.statistic import moving_average
from mwspc.findings.outcome import Outcome

LINGERS = 2  # times the subgroups that decide a verdict: so long an average remembers a shift


def while_wider(outcome: Outcome) -> Booleans:
    among = np.zeros(len(outcome), bool)
    for episode in outcome.alarms:
        if episode.cause == "spread" and not episode.within:
            among[episode.start : episode.stop] = True
    return among


def shift_signals(outcome: Outcome) -> Booleans:
    """Values that scatter widely often lie to one side for a while, which is no shift."""
    moved = np.array([cause == "location" for cause in outcome.causes], bool)
    return np.asarray(moved & ~while_wider(outcome))


def explained_by_a_shift(outcome: Outcome) -> tuple[Booleans, Floats]:
    """Which new subgroups those are; and their spreads, as multiples of the reference's."""
    shifted, is_first = shift_signals(outcome), np.zeros(len(outcome) + 1, bool)
    wider = (outcome.signals & ~shifted & ~outcome.falling_back) | while_wider(outcome)
    spans = [(e.start, e.stop) for e in outcome.episodes if e.cause == "location"]
    lingering = np.zeros(len(outcome), bool)
    for start, stop in spans:
        shifted[start:stop] = is_first[start] = is_first[stop] = True
        if outcome.recent > 1:
            lingering[stop : stop + LINGERS * outcome.recent] = True
    explained = (shifted | (lingering & ~wider)) & outcome.judged

    usual = _mean_differences(outcome.study.core[None])[0]
    ratios = _spreads(outcome.record.ranked, np.cumsum(is_first[:-1])) / usual
    if (weight := outcome.design.smoothing) is not None:
        ratios = moving_average(ratios, weight, 1)
    return explained, np.where(np.isnan(ratios), 1, ratios)


def _spreads(groups: Subgroups, runs: Integers) -> Floats:
    """A single value is compared with the subgroup before, unless a new run of them begins."""
    found = np.full(len(groups), np.nan)
    for which, values in groups.by_size(groups.sizes > 1):
        found[which] = _mean_differences(np.sort(values))
    filled = np.flatnonzero(groups.sizes)
    steps = np.abs(np.diff(groups.values[groups.starts[filled]]))
    follows = (np.diff(runs[filled]) == 0) & (groups.sizes[filled[1:]] == 1)
    found[filled[1:][follows]] = steps[follows]
    return found


def _mean_differences(ordered: Floats) -> Floats:
    """Gini's, of each row. Its mean does not depend on their length, whatever the shape."""
    n = ordered.shape[1]
    below = np.arange(1.0, n)
    return np.asarray(np.diff(ordered) @ (2 * below * (n - below) / (n * (n - 1))))
