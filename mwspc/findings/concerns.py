"""What a chart of ranks can miss while no subgroup signals, and the chart that would show it.

A chart judges one subgroup at a time, so it is slow to see a small shift. Without its spread panel
it does not see a wider spread. Each gets a warning whose remedy is a chart that would. Those two
rank tests take all the new values together, and are conservative under ties.
"""

import math

import numpy as np

from mwspc.charts.panels import watching
from mwspc.charts.scheme import Record, Scheme
from mwspc.core.arguments import LEAST_M_FOR_SPREAD, USUAL_SMOOTHING
from mwspc.core.measure import Measure
from mwspc.core.messages import Message, warning
from mwspc.core.numerics import gamma_tail, normal_tail
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats
from mwspc.core.wording import p_value, rounded
from mwspc.engine.kernels.scores import normal_scores, scores_for
from mwspc.engine.kernels.statistic import placements, scored
from mwspc.findings.shifts import as_one, evenly_among, shift_between, spread_ratios

LEVEL = 0.01  # of each rank test
FEWEST = 10  # new values; below this the tests' approximations are poor
# The reference limits a test's power, so more new values than both of these add almost none.
ENOUGH, ENOUGH_TIMES_M = 5000, 10
LATEST = (5, 10, 20)  # subgroups, whose own spreads are also tested apart from earlier ones
LOCAL_SHARE = 0.5  # of the excess in spread, that must show between neighbouring values
WORTH_STATING = 1.05  # a ratio of spreads; a smaller one would be shown as 1
WITHIN_SUBGROUPS = 1 / 3  # degrees of freedom for each value, from which subgroups show the spread


def concerns_about(
    scheme: Scheme, record: Record, stuck: Booleans, core: Floats, measure: Measure
) -> list[Message]:
    """The `stuck` subgroups have their own warning. `core` is the reference without gross slips."""
    groups = record.ranked.unlabelled(~stuck) if stuck.any() else record.ranked
    groups = _enough_of(groups, scheme.m)
    wider = shifted = None
    if len(groups.values) >= FEWEST:
        z = _rank_z(scheme.ranked.values, groups.values)
        wider = _wider(scheme, record, groups, z, core)
        shifted = _shifted(scheme, record, groups, z, measure)
    return [concern for concern in (wider or _wider_within(scheme, record), shifted) if concern]


def _rank_z(reference: Floats, values: Floats) -> float:
    m, n = len(reference), len(values)
    excess = placements(reference, values).sum() - m * n / 2
    return float(excess / math.sqrt(m * n * (m + n + 1) / 12))


def _enough_of(groups: Subgroups, m: int) -> Subgroups:
    """All, or whole subgroups from all along the record."""
    share = max(ENOUGH, ENOUGH_TIMES_M * m) / max(len(groups.values), 1)
    if share >= 1:
        return groups
    chosen = evenly_among(len(groups), math.ceil(share * len(groups)))
    sizes = groups.sizes[chosen]
    offsets = np.repeat(groups.starts[chosen] - (np.cumsum(sizes) - sizes), sizes)
    return Subgroups.of(groups.values[offsets + np.arange(len(offsets))], sizes)


def _shifted(
    scheme: Scheme, record: Record, groups: Subgroups, z: float, measure: Measure
) -> Message | None:
    """By the Mann-Whitney test, on the sides that the chart watches."""
    sides, panel = scheme.design.sides, record.location
    chance = normal_tail(abs(z)) * (2 if sides == "two-sided" else 1)
    watched = sides != ("lower" if z > 0 else "upper")
    if chance >= LEVEL or not watched or (panel.above if z > 0 else panel.below).any():
        return None
    own = record.subgroups if scheme.correlation else groups  # and not their residuals
    shift = shift_between(scheme.reference.values, own.values)[0]
    return warning(
        "unsignalled-shift",
        "The new values as a whole have shifted {direction} from the reference{by} (rank test,"
        " {p}), though no subgroup signals it.",
        "To chart a small shift, use {remedy}.",
        remedy=_longer_memory(scheme),
        direction="up" if z > 0 else "down",
        by=f", by about {measure.change(shift)}" if shift else "",
        p=p_value(chance),
    )


def _wider(
    scheme: Scheme, record: Record, groups: Subgroups, shift_z: float, core: Floats
) -> Message | None:
    reference, panel = scheme.ranked.values, watching(record.panels, "spread")
    chance = _chance_of_points(reference, groups.values) if scheme.m >= LEAST_M_FOR_SPREAD else 1
    if chance >= LEVEL or (panel and panel.signals.any()):
        return None
    moved = 2 * normal_tail(abs(shift_z)) < LEVEL or record.location.signals.any()
    if moved and not _wider_nearby(reference, groups):
        return None  # a shift raises the points too
    ratio = spread_ratios(core, as_one(groups.values), 1)[0]
    return warning(
        "unsignalled-spread",
        "The new values as a whole are more spread out than the reference{by} (rank test,"
        " {p}){though}.",
        "To chart a small change, use {remedy}."
        if panel
        else "This chart watches location only. To chart spread, use {remedy}.",
        remedy=_longer_memory(scheme) if panel else {"spread": True},
        by=f", about {rounded(ratio, 2)} times as much" if ratio > WORTH_STATING else "",
        p=p_value(chance),
        though=", though no subgroup signals it" if panel else "",
    )


def _wider_within(scheme: Scheme, record: Record) -> Message | None:
    """Medians hide the spread within their subgroups, from the spread panel too."""
    panel = watching(record.panels, "spread")
    if not scheme.medians or (panel and panel.signals.any()):
        return None
    usual, own = _deviations(scheme.given), _deviations(record.measured)
    if min(len(usual), len(own)) < LATEST[0]:
        return None
    z, count = max((_rank_z(usual, own[-n:]), min(n, len(own))) for n in (*LATEST, len(own)))
    if normal_tail(z) >= LEVEL / (len(LATEST) + 1):
        return None
    ratio = own[-count:].mean() / usual.mean() if usual.any() else 0
    return warning(
        "unsignalled-spread",
        "Within the latest {count:,} subgroups, the values are more spread out than within the"
        " reference's{by}.",
        "A chart of medians hardly sees that, so look for the cause now.",
        count=count,
        by=f", about {rounded(ratio, 2)} times as much" if ratio > WORTH_STATING else "",
    )


def _deviations(groups: Subgroups) -> Floats:
    """The standard deviation of each that has one."""
    means = groups.sums(groups.values) / np.maximum(groups.sizes, 1)
    squares = groups.sums((groups.values - np.repeat(means, groups.sizes)) ** 2)
    several = groups.sizes > 1
    return np.asarray(np.sqrt(squares[several] / (groups.sizes[several] - 1)))


def _chance_of_points(reference: Floats, values: Floats) -> float:
    """That so many values score as high in control: a gamma tail with the total's exact moments."""
    m, n, scores = len(reference), len(values), scores_for(len(reference))
    total = scored(reference, values, scores.of_placements.astype(float)).sum()
    variance = n * scores.moment(2) * (n + m + 1) / (m + 2)
    third = n * scores.moment(3) * (n + m + 1) * (2 * n + m + 1) / ((m + 2) * (m + 3))
    z = (total - n * scores.mean) / math.sqrt(variance)
    return gamma_tail(z, third / variance**1.5)


def _wider_nearby(reference: Floats, groups: Subgroups) -> bool:
    """Whether values also differ more from their neighbours, which no shift makes them do."""
    scores = normal_scores(len(reference))
    z, usual = scored(reference, groups.values, scores), scores.var()
    freedom = len(z) - np.count_nonzero(groups.sizes)
    if freedom >= WITHIN_SUBGROUPS * len(z):
        nearby = (
            (z * z).sum() - np.nansum(groups.sums(z) ** 2 / np.maximum(groups.sizes, 1))
        ) / freedom
    else:
        nearby = (np.diff(z) ** 2).mean() / 2
    return bool(nearby - usual > LOCAL_SHARE * ((z * z).mean() - usual))


def _longer_memory(scheme: Scheme) -> dict[str, object]:
    return {"smoothing": min(USUAL_SMOOTHING, (scheme.design.smoothing or 1) / 2)}
