"""What a chart of ranks can miss while no subgroup signals, and the chart that would show it.

The two rank tests take all the new values together. Both are conservative under ties.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mwspc.charts.causes import spread_ratios
from mwspc.charts.phase_one import ReferenceChart
from mwspc.charts.shifts import evenly_among, shift_between
from mwspc.common.arguments import LEAST_M_FOR_SPREAD, USUAL_SMOOTHING
from mwspc.common.numerics import normal_tail
from mwspc.common.types import Floats
from mwspc.data import wild
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.scores import normal_scores, scores_for
from mwspc.kernels.statistic import placements, scored
from mwspc.wording import as_flags, counted, listed, p_value, printable, rounded

if TYPE_CHECKING:
    from mwspc.charts.result import ChartResult

LEVEL = 0.01  # of each rank test
FEWEST = 10  # new values; below this the tests' approximations are poor
# The reference limits a test's power, so more new values than both of these add almost none.
ENOUGH, ENOUGH_TIMES_M = 5000, 10
MOST_EXCLUDED = 30  # subgroups in a suggestion
LOCAL_SHARE = 0.5  # of the excess in spread, that must show between neighbouring values
WORTH_STATING = 1.05  # a ratio of spreads; a smaller one would be shown as 1
WITHIN_SUBGROUPS = 1 / 3  # degrees of freedom for each value, from which subgroups show the spread


@dataclass(frozen=True)
class Concern:
    """A warning that the chart may be missing something. With `options`, a chart would show it."""

    text: str
    options: dict[str, object]


def concerns_about(result: "ChartResult") -> list[Concern]:
    found = [_wild_values(result)]
    groups = _enough_of(result.subgroups, result.m)
    if len(groups.values) >= FEWEST:
        reference = result.chart.reference.values
        pairs = result.m * len(groups.values)
        excess = placements(reference, groups.values).sum() - pairs / 2
        z = excess / math.sqrt(pairs * (result.m + len(groups.values) + 1) / 12)
        found += [_wider(result, groups, z), _shifted(result, groups, z)]
    return [concern for concern in found if concern]


def about_the_reference(reference: ReferenceChart, prefix: str) -> list[Concern]:
    """For a Phase I chart. `prefix` picks this chart from among several."""
    if not (beyond := reference.labels(reference.beyond)):
        return []
    options: dict[str, object] = {"exclude": [prefix + label for label in beyond]}
    one = len(beyond) == 1
    names = printable(listed(beyond))
    subject = f"subgroup {names} is" if one else f"subgroups {names} are"
    finding = f"Reference {subject} beyond the Phase I limits. Nothing was dropped."
    purpose = f"Once you have found a cause, drop {'it' if one else 'them'} with"
    if len(beyond) > MOST_EXCLUDED:
        return [
            Concern(f"{finding} So many show an unsteady process, and no few odd subgroups.", {})
        ]
    return [Concern(f"{finding} {purpose} {_both_ways(options)}.", options)]


def _enough_of(groups: Subgroups, m: int) -> Subgroups:
    """All, or whole subgroups from all along the record."""
    share = max(ENOUGH, ENOUGH_TIMES_M * m) / max(len(groups.values), 1)
    if share >= 1:
        return groups
    chosen = evenly_among(len(groups), math.ceil(share * len(groups)))
    sizes = groups.sizes[chosen]
    offsets = np.repeat(groups.starts[chosen] - (np.cumsum(sizes) - sizes), sizes)
    return Subgroups.of(groups.values[offsets + np.arange(len(offsets))], sizes)


def _shifted(result: "ChartResult", groups: Subgroups, z: float) -> Concern | None:
    """By the Mann-Whitney test, on the sides that the chart watches."""
    design, panel = result.chart.design, result.panels[0]
    chance = normal_tail(abs(z)) * (2 if design.sides == "two-sided" else 1)
    watched = design.sides != ("lower" if z > 0 else "upper")
    if chance >= LEVEL or not watched or (panel.above if z > 0 else panel.below).any():
        return None
    shift = shift_between(result.chart.reference.values, groups.values)[0]
    size = f", by about {result.measure.change(shift)}" if shift else ""
    finding = (
        f"The new values as a whole have shifted {'up' if z > 0 else 'down'} from the"
        f" reference{size} (rank test, {p_value(chance)}), though no subgroup signals it."
    )
    return _with_remedy(finding, "a small shift", {"smoothing": _longer_memory(result)})


def _wider(result: "ChartResult", groups: Subgroups, shift_z: float) -> Concern | None:
    reference, design = result.chart.reference.values, result.chart.design
    chance = _chance_of_points(reference, groups.values) if result.m >= LEAST_M_FOR_SPREAD else 1
    if chance >= LEVEL or (design.spread and result.panels[1].signals.any()):
        return None
    moved = 2 * normal_tail(abs(shift_z)) < LEVEL or result.panels[0].signals.any()
    if moved and not _wider_nearby(reference, groups):
        return None  # a shift raises the points too
    as_one = Subgroups.in_runs(groups.values, len(groups.values))
    ratio = spread_ratios(reference, as_one, np.ones(1, bool), 1)[0]
    size = f", about {rounded(ratio, 2)} times as much" if ratio > WORTH_STATING else ""
    finding = (
        f"The new values as a whole are more spread out than the reference{size} (rank test,"
        f" {p_value(chance)})"
    )
    if design.spread:
        finding += ", though no subgroup signals it."
        return _with_remedy(finding, "a small change", {"smoothing": _longer_memory(result)})
    return _with_remedy(f"{finding}. This chart watches location only.", "spread", {"spread": True})


def _chance_of_points(reference: Floats, values: Floats) -> float:
    """That so many values score as high in control: a gamma tail with the total's exact moments."""
    m, n, scores = len(reference), len(values), scores_for(len(reference))
    total = scored(reference, values, scores.of_placements.astype(float)).sum()
    variance = n * scores.moment(2) * (n + m + 1) / (m + 2)
    third = n * scores.moment(3) * (n + m + 1) * (2 * n + m + 1) / ((m + 2) * (m + 3))
    z = (total - n * scores.mean) / math.sqrt(variance)
    skew = max(third / variance**1.5, 1e-6)
    # Wilson and Hilferty's cube root makes a gamma variable normal.
    return normal_tail(6 / skew * (float(np.cbrt(1 + z * skew / 2)) - 1) + skew / 6)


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


def _wild_values(result: "ChartResult") -> Concern | None:
    reference, groups, text = result.chart.reference.values, result.subgroups, result.measure.text
    places = np.flatnonzero(wild.outside(reference, groups.values))
    places = places[
        (groups.values[places] < reference.min()) | (groups.values[places] > reference.max())
    ]
    owners = np.searchsorted(groups.starts, places, "right") - 1
    signals = np.append(np.flatnonzero(result.signals), len(groups) + result.recent)
    unnoticed = signals[np.searchsorted(signals, owners)] - owners >= result.recent
    if not unnoticed.any():
        return None
    values, owners = groups.values[places[unnoticed]], owners[unnoticed]
    worst = int(np.abs(values / 2 - np.median(reference) / 2).argmax())
    which = f"{text(values[worst])} in subgroup {printable(groups.label(owners[worst]))}"
    subject = f"The value {which} lies"
    if len(values) > 1:
        subject = f"{counted(len(values), 'value')}, such as {which}, lie"
    finding = (
        f"{subject} wildly outside the reference, which runs from {text(reference.min())} to"
        f" {text(reference.max())}. Ranks do not see how far, so check for a slip or an accident."
    )
    return _with_remedy(finding, "the values' sizes", {"kind": "xbar"})


def _longer_memory(result: "ChartResult") -> float:
    smoothing: float = result.chart.design.smoothing or 1
    return min(USUAL_SMOOTHING, smoothing / 2)


def _with_remedy(finding: str, matter: str, options: dict[str, object]) -> Concern:
    return Concern(f"{finding} To chart {matter}, use {_both_ways(options)}.", options)


def _both_ways(options: dict[str, object]) -> str:
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"{keywords} ({as_flags(options)})"
