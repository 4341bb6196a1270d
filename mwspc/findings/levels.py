"""What the reference's own subgroups show, on the scales of the new ones.

None of this judges anything. Each subgroup is ranked against the whole reference, itself included.
"""

import numpy as np

from mwspc.charts.levels import Levels
from mwspc.charts.panels import location_of, watching
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Cause, Floats
from mwspc.engine.kernels.statistic import moving_average, placements
from mwspc.findings.outcome import Outcome

ALIKE = 2  # the ratio of sizes within which subgroups can be compared by eye


def measured_reference(outcome: Outcome) -> Subgroups:
    """As it was read, with any excluded subgroups, even if medians are charted."""
    return outcome.context.provenance.as_read(outcome.scheme.given)


def centre_of(outcome: Outcome) -> float:
    return outcome.new_levels.centre


def reaches_of(outcome: Outcome) -> Floats:
    """How far each limit that there is lies from the centre."""
    reaches = np.abs(np.append(outcome.level_lcl, outcome.level_ucl) - centre_of(outcome))
    return np.asarray(reaches[~np.isnan(reaches)])


def level_limits(outcome: Outcome, n: int) -> tuple[float, float]:
    """As designed for that size; NaN on a side that has none."""
    panel = location_of(outcome.panels)
    lcl, ucl = np.array(panel.lines[n][:2], float)[:, None]
    if panel.scale == "count" and n == 1:
        lcl, ucl = outcome.level_scale.to_pass(lcl, ucl)
    elif panel.scale != "data":
        total = outcome.m * n if panel.scale == "count" else 1
        lcl, ucl = (outcome.level_scale.of(limit / total) for limit in (lcl, ucl))
    return float(lcl[0]), float(ucl[0])


def reference_statistics(outcome: Outcome, watches: Cause) -> Floats:
    """As shares of their totals, if they are counts. NaN unless its subgroups are like the new."""
    scheme, panel = outcome.scheme, watching(outcome.panels, watches)
    old, new = scheme.ranked.commonest_size, outcome.subgroups.commonest_size
    if panel is None or not old / ALIKE <= new <= old * ALIKE:
        return np.full(len(outcome.reference.excluded), np.nan)
    statistic = next(each for each in scheme.statistics() if each.watches == watches)
    own, totals = statistic.of(scheme.ranked), statistic.totals(scheme.ranked.sizes)
    shares = own if totals is None else own / totals
    if panel.scale == "share":
        shares = _smoothed(outcome, shares, float(np.nanmax(panel.centre)))
    return _among_all(outcome, shares)


def reference_levels(outcome: Outcome) -> Levels:
    """With no new data, they have the limits of Phase I."""
    chart, ranked, scale = outcome.reference, outcome.scheme.ranked, outcome.level_scale
    none, centre = np.full(len(chart.excluded), np.nan), centre_of(outcome)
    if not len(outcome) and not np.isnan(chart.limits).all():
        # Phase I counts in standard errors of the share of pairs won.
        m, n = outcome.m, _among_all(outcome, np.maximum(ranked.sizes, 1.0))
        error = np.sqrt((m - n) * (m + 1) / (12 * n)) / m
        lines = chart.statistics, -chart.limits, chart.limits
        values, lcl, ucl = (scale.of(0.5 + line * error) for line in lines)
        below, above = chart.statistics < -chart.limits, chart.statistics > chart.limits
        return Levels(values, lcl, ucl, centre).signalling(below, above)
    if len(outcome):
        shares = reference_statistics(outcome, "location")
        if location_of(outcome.panels).scale == "data":
            return Levels(shares, none, none, centre)
    else:
        won = ranked.sums(placements(ranked.values, ranked.values))
        shares = _smoothed(outcome, won / outcome.m / np.maximum(ranked.sizes, 1), 0.5)
        shares = _among_all(outcome, shares)
    values = scale.of(shares)
    if outcome.design.smoothing is None:
        own = _among_all(outcome, np.where(ranked.sizes == 1, ranked.sums(ranked.values), np.nan))
        values = np.where(np.isnan(own + shares), values, scale.of_values(own))
    return Levels(values, none, none, centre)


def _smoothed(outcome: Outcome, shares: Floats, start: float) -> Floats:
    average = moving_average(shares, outcome.design.smoothing or 1, start)
    return np.where(np.isnan(shares), np.nan, average)


def _among_all(outcome: Outcome, numbers: Floats) -> Floats:
    """With NaN for each subgroup that was excluded."""
    excluded = outcome.reference.excluded
    found = np.full(len(excluded), np.nan)
    found[~excluded] = numbers
    return found
