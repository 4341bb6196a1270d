"""Was the process steady while the reference was taken? In the field's words, Phase I.

Every later verdict leans on the reference, so it is checked in two ways. It gets a chart of its
own, of each subgroup's mean rank among all its values. And three rank tests look for a drift or a
step, for subgroups that differ, and for neighbours that are correlated. Nothing is ever dropped
unasked.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mwspc.common.numerics import normal_tail
from mwspc.common.types import Booleans, Floats
from mwspc.data.subgroups import Subgroups
from mwspc.diagnostics import outliers
from mwspc.diagnostics.shifts import OVERSHOOT
from mwspc.kernels.statistic import placements
from mwspc.messages import Message, Setting, warning
from mwspc.runlength import null
from mwspc.wording import listed, p_value

CHANCE = 0.05  # of any false alarm among the reference's subgroups
MANY_SUBGROUPS, SMALL_N = 200, 40  # then a subgroup's ranks are as good as independent
AFFORDABLE = 50_000  # m n^2, for the exact tail
MOST_EXCLUDED = 30  # subgroups in a suggestion

LEVEL = 0.01  # for each of the three tests
FEWEST = 10  # values; below this they could hardly fail
LEAST_WITHIN = 5  # degrees of freedom within subgroups, for Paulson's approximation
NAMING_A_SUBGROUP = ("reference-drifts", "reference-subgroups-differ")
UNSTEADY = (*NAMING_A_SUBGROUP, "reference-correlated")  # the codes of the three tests


@dataclass(frozen=True, eq=False)
class ReferenceChart:
    """The reference in time order. Each array has an entry for each of its subgroups.

    Attributes
    ----------
    subgroups, excluded
        All that were read, and which of them were left out on request.
    statistics, limits
        The standardised mean rank, and the size that it must not pass. NaN where there is none.
    chance
        That any subgroup of a steady reference passes its limit.
    flagged
        Beyond its limit, named by a warning, or holding a wild value.
    """

    subgroups: Subgroups
    excluded: Booleans
    statistics: Floats
    limits: Floats
    flagged: Booleans
    chance: float = CHANCE

    @property
    def beyond(self) -> Booleans:
        return np.asarray(np.abs(self.statistics) > self.limits)

    def labels(self, among: Booleans) -> list[str]:
        return [self.subgroups.label(index) for index in np.flatnonzero(among).tolist()]


def reference_chart(
    kept: Subgroups, read: Subgroups, excluded: Booleans, said: Iterable[Message]
) -> ReferenceChart:
    """`kept` is what was `read`, less the `excluded`. `said` has its warnings of unsteadiness."""
    suspects = kept.sums(outliers.within(kept.values).astype(float)) > 0
    suspects[[each.facts["index"] for each in said if each.code in NAMING_A_SUBGROUP]] = True
    total, count = len(kept.values), int(np.count_nonzero(kept.sizes))
    statistics, limits = np.full((2, len(read)), np.nan)
    if count > 1:
        excess = kept.sums(placements(kept.values, kept.values) - total / 2)
        deviations = np.sqrt(np.maximum(kept.sizes, 1) * (total - kept.sizes) * (total + 1.0) / 12)
        reach = np.full(kept.sizes.max() + 1, np.nan)
        for n in np.unique(kept.sizes[kept.sizes > 0]).tolist():
            reach[n] = _reach(total - n, n, count)
        statistics[~excluded], limits[~excluded] = (
            excess / deviations,
            reach[kept.sizes] / deviations,
        )
    flagged = np.abs(statistics) > limits
    flagged[~excluded] |= suspects
    return ReferenceChart(read, excluded, statistics, limits, flagged)


def beyond_the_limits(chart: ReferenceChart, prefix: str) -> list[Message]:
    """`prefix` picks this chart from among several."""
    if not (beyond := chart.labels(chart.beyond)):
        return []
    one, few = len(beyond) == 1, len(beyond) <= MOST_EXCLUDED
    said = warning(
        "odd-reference-subgroups",
        "Reference subgroup {labels} is beyond the Phase I limits."
        if one
        else "Reference subgroups {labels} are beyond the Phase I limits.",
        "Nothing was dropped.",
        "Once you have found a cause, drop {them} with {remedy}."
        if few
        else "So many show an unsteady process, and no few odd subgroups.",
        remedy={"exclude": [prefix + label for label in beyond]} if few else None,
        labels=listed(beyond),
        them="it" if one else "them",
    )
    return [said]


@lru_cache(maxsize=1024)
def _reach(m: int, n: int, count: int) -> float:
    """How far n ranks' total may lie from its mean, among m others. NaN if none lies too far.

    The subgroups share the chance as independent ones would, which they nearly are.
    """
    level = -math.expm1(math.log1p(-CHANCE) / count) / 2
    if n <= SMALL_N and m >= MANY_SUBGROUPS * n:
        tail = _independent_tail
    else:
        tail = null.exact_tail if m * n * min(m, n) <= AFFORDABLE else null.edgeworth_tail
    rejected = bisect_left(range(m * n // 2), True, key=lambda depth: tail(m, n, depth) > level)
    return m * n / 2 - rejected if rejected else math.nan


def _independent_tail(m: int, n: int, depth: int) -> float:
    """P(M <= depth) by Irwin and Hall's sum of uniform values."""
    x = (depth + 0.5 + n * (n + 1) / 4) / (m + (n + 1) / 2)
    terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(math.floor(x) + 1))
    return math.fsum(terms) / math.factorial(n)


def unsteadiness(reference: Subgroups) -> list[Message]:
    """A warning for each of the three tests that fails."""
    values = reference.values
    if len(values) < FEWEST:
        return []
    scores = placements(values, values) - len(values) / 2
    scores /= scores.std(ddof=1)
    found = []

    chance, position = _change(scores)
    if chance < LEVEL:
        index = int(np.searchsorted(np.cumsum(reference.sizes), position, "right"))
        found.append(
            warning(
                "reference-drifts",
                "The reference drifts or steps over time, most clearly after subgroup {label}"
                " ({p}).",
                "Unless its values were sorted, the process was not steady, and the limits may hide"
                " a real shift.",
                index=index,
                label=reference.label(index),
                p=p_value(chance),
            )
        )
    chance, index = _between_subgroups(scores, reference)
    if chance < LEVEL:
        found.append(
            warning(
                "reference-subgroups-differ",
                "The reference's subgroups differ by more than chance, subgroup {label} the most"
                " ({p}).",
                "Find the cause and exclude the odd ones, or expect more false alarms than"
                " designed.",
                "If subgroups differ by nature, as batches often do, chart their medians with"
                " {medians}.",
                index=index,
                label=reference.label(index),
                p=p_value(chance),
                medians=Setting(medians=True),
            )
        )
    chance, correlation = _serial(scores)
    if chance < LEVEL:
        found.append(
            warning(
                "reference-correlated",
                "Neighbouring reference values are correlated (rank correlation {correlation:.2f},"
                " {p}).",
                "The chart assumes that they are independent, so its false-alarm rate may not be as"
                " designed.",
                correlation=correlation,
                p=p_value(chance),
            )
        )
    return found


def _change(scores: Floats) -> tuple[float, int]:
    """The largest cumulative sum, against the Brownian bridge with Siegmund's correction."""
    path = np.abs(np.cumsum(scores))
    height = (path.max() + OVERSHOOT) / math.sqrt(len(scores))
    return min(1.0, 2 * math.exp(-2 * height * height)), int(path.argmax())


def _between_subgroups(scores: Floats, reference: Subgroups) -> tuple[float, int]:
    """Kruskal and Wallis's statistic, as an F ratio made normal by Paulson's cube roots."""
    shares = np.nan_to_num(reference.sums(scores) ** 2 / np.maximum(reference.sizes, 1))
    groups = np.count_nonzero(reference.sizes)
    between, within = groups - 1, len(scores) - groups
    if between < 1 or within < LEAST_WITHIN:
        return 1.0, 0
    unexplained = max(len(scores) - 1 - shares.sum(), 1e-9)
    root = (shares.sum() / between / (unexplained / within)) ** (1 / 3)
    a, b = 2 / (9 * between), 2 / (9 * within)
    z = ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
    return normal_tail(z), int(shares.argmax())


def _serial(scores: Floats) -> tuple[float, float]:
    """The correlation of neighbours, against its exact mean and variance over all orders."""
    m = len(scores)
    total = float((scores * np.roll(scores, 1)).sum())
    second, fourth = m - 1.0, float((scores**4).sum())
    variance = (second**2 - fourth) / (m - 1) + (second**2 - 2 * fourth) / ((m - 1) * (m - 2)) - 1
    # With one value apart from all the rest, every order gives the same total.
    z = (total + 1) / math.sqrt(variance) if variance > 1e-6 else 0.0
    return 2 * normal_tail(abs(z)), total / second
