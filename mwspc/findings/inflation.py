"""Roughly how often a chart that assumes independence would false-alarm on dependent data.

Two figures of the reference decide that: how much more its subgroups' means vary than their own
values explain, and how much each mean follows the last. Normal records with those two are simulated
and charted, each against a reference of its own. So are independent ones from the same draws, for
comparison. Larger sizes behave as smaller ones with the same two figures do, and are cut down.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mwspc.charts import correlation
from mwspc.core.design import Design
from mwspc.core.errors import MWSPCError
from mwspc.core.settings import Settings
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats
from mwspc.engine.lookup.limits import LimitRequest
from mwspc.engine.search.result import Limits
from mwspc.findings.dependence import FEWEST, dependence

RECORDS = 400  # which give a chance to within 0.025
HORIZON, USUAL_ARL0 = 100, 370  # subgroups; a shorter ARL0 has a horizon in proportion
LARGEST_N, MOST_VALUES = 10, 2000
ROUGH_RTOL = 0.02
FOLLOWS = 0.84  # standard errors, from which the correlation of a few medians is believed
MOST_RATIO = 1000.0


class AlarmRisk(NamedTuple):
    """The chance of a false alarm `within` so many subgroups."""

    within: int
    chance: float
    if_independent: float
    typical: int | None  # the subgroup by which half of the charts have had one, if they have


def early_alarm(reference: Subgroups, design: Design, n: int) -> AlarmRisk | None:
    """For new subgroups of n. None if the reference is too small to tell, or to have limits."""
    if reference.commonest_size == 1 < n:
        reference = Subgroups.in_runs(reference.values, n)
    medians, own_size = reference.medians(), reference.commonest_size
    if len(medians.values) < FEWEST / 2:
        return None
    ratio = 1.0 if n == 1 else 1 + (dependence(reference).ratio - 1) * n / own_size
    is_serial = own_size == 1 or dependence(medians).z > FOLLOWS
    follows = correlation.estimate(medians) if is_serial else 0.0
    follows = min(max(follows, -correlation.HIGHEST), correlation.HIGHEST)
    size = min(n, LARGEST_N)
    count = max(min(round(len(reference.values) / n), MOST_VALUES // size), 2)
    # Rounded, so that the charts of a set share their simulations.
    figures = float(f"{min(max(ratio, 0.0), MOST_RATIO):.2g}"), round(2 * follows, 1) / 2
    return _simulated(count, size, *figures, replace(design, spread=False))


@lru_cache(maxsize=1024)
def _simulated(
    count: int, n: int, ratio: float, follows: float, design: Design
) -> AlarmRisk | None:
    if (limits := _limits(count * n, n, design)) is None:
        return None
    first = _first_alarms(limits, ratio, follows)
    within = min(math.ceil(HORIZON * design.rough_arl0 / USUAL_ARL0), HORIZON)
    chance, half = float(np.mean(first <= within)), int(np.median(first))
    usual = _if_independent(count * n, n, design, within)
    return AlarmRisk(within, chance, usual, half if half <= within else None)


@lru_cache(maxsize=64)
def _if_independent(m: int, n: int, design: Design, within: int) -> float:
    limits = _limits(m, n, design)
    assert limits is not None
    return float(np.mean(_first_alarms(limits, 1, 0) <= within))


@lru_cache(maxsize=64)
def _limits(m: int, n: int, design: Design) -> Limits | None:
    try:
        return LimitRequest(design, Settings(ROUGH_RTOL)).find(m, n)
    except MWSPCError:
        return None


def _first_alarms(limits: Limits, ratio: float, follows: float) -> Floats:
    """The subgroup of each record's; one past the horizon if it has none."""
    m, n = limits.m, limits.n
    values = np.random.default_rng(0).normal(size=(m // n + HORIZON, RECORDS, n))
    means = values.mean(axis=2, keepdims=True)
    values -= means
    for t in range(1, len(means)):
        means[t] = follows * means[t - 1] + np.sqrt(1 - follows**2) * means[t]
    records = (values + np.sqrt(ratio) * means).transpose(1, 0, 2).reshape(RECORDS, -1)
    placed = np.array([np.sort(record[:m]).searchsorted(record[m:]) for record in records])
    plotted = placed.reshape(RECORDS, HORIZON, n).sum(axis=2).astype(float)
    if (weight := limits.smoothing) is not None:
        level = np.full(RECORDS, 0.5)
        for t in range(HORIZON):
            plotted[:, t] = level = (1 - weight) * level + weight * plotted[:, t] / (m * n)
    lcl, ucl = np.array([limits.lcl, limits.ucl], float)  # None becomes NaN
    alarms = (plotted < lcl) | (plotted > ucl)
    return np.where(alarms.any(axis=1), alarms.argmax(axis=1), HORIZON) + 1.0
