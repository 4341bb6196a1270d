"""Whether the reference's values are independent, as every limit assumes.

Two rank tests look for subgroups that differ by nature, and for neighbours that are correlated.
Neither is cured by excluding a few subgroups. Wider limits cure the first. Residuals cure the
second, but only about a level that the values keep coming back to, so the last test asks whether
they have one.

The first test is Kruskal and Wallis's (1952). The second is Wald and Wolfowitz's (1943) test of
serial correlation, on ranks.
"""

import math
from dataclasses import dataclass

import numpy as np

from mwspc.charts import correlation
from mwspc.charts.effective_size import LotEffect
from mwspc.core.numerics import normal_tail
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import placements, scored

LEVEL = 0.01  # of each test
# Dependence that those miss can already triple the false alarms, so choices are more lenient.
LIKELY_Z = 0.84  # from which subgroups are taken to differ; by chance once in five
SERIAL_Z = 1.5  # and single values to be correlated; by chance once in fifteen
TOGETHER = 0.8  # the two tests' total, from which lots differ too, since a wander shows in both
AMONG_LOTS = 0.4  # from which lots that differ are taken to be correlated too, as they often are
NEGLIGIBLE = 0.1  # an excess variance of a long average, which only a large reference would show
MARGIN = 0.67  # standard errors, that are added to the estimate of how much lots differ
FEWEST = 10  # values; below this they could hardly fail
LEAST_WITHIN = 5  # degrees of freedom within subgroups, for Paulson's approximation
NEAR_ONE = 0.9  # a correlation, from which 50 values are worth under three independent ones
TREND = 4.0  # standard errors of a slope; so many, since the correlation in them is estimated


@dataclass(frozen=True)
class Dependence:
    """The ranks' evidence. As it stands, there is none."""

    z_of_differences: float = 0.0  # between subgroups
    design_effect: float = 1.0  # their variance, over that of independent values' means
    correlation: float = 0.0  # of neighbouring subgroups
    z: float = 0.0  # of that

    @property
    def subgroups_differ(self) -> bool:
        return normal_tail(self.z_of_differences) < LEVEL

    @property
    def is_positive(self) -> bool:
        return self.subgroups_differ or self.z > 0

    @property
    def is_plain(self) -> bool:
        return self.subgroups_differ or 2 * normal_tail(abs(self.z)) < LEVEL

    @property
    def is_unremarkable(self) -> bool:
        return self.z < LIKELY_Z and not (self.is_plain or self.lots_may_differ)

    @property
    def lots_may_differ(self) -> bool:
        is_likely = self.z_of_differences > min(LIKELY_Z, TOGETHER - self.z)
        return is_likely and self.design_effect + 2 * max(self.correlation, 0) > 1 + NEGLIGIBLE

    @property
    def lots_may_be_correlated(self) -> bool:
        return self.z > AMONG_LOTS

    @property
    def may_be_correlated(self) -> bool:
        """Of single values; or plainly so, the other way."""
        is_likely = self.z > SERIAL_Z or 2 * normal_tail(abs(self.z)) < LEVEL
        return is_likely and 2 * abs(self.correlation) > NEGLIGIBLE


def dependence(reference: Subgroups) -> Dependence:
    values = reference.values
    if len(values) < FEWEST or values.min() == values.max():
        return Dependence()
    scores = placements(values, values) - len(values) / 2
    scores /= scores.std(ddof=1)
    sizes = reference.sizes[reference.sizes > 0]
    means = reference.sums(scores)[reference.sizes > 0] / np.sqrt(sizes)
    between = _between_subgroups(float(means @ means), len(sizes), len(values))
    if len(means) < FEWEST or not np.ptp(means):
        return Dependence(*between)
    return Dependence(*between, *_serial((means - means.mean()) / means.std(ddof=1)))


def lot_effect(reference: Subgroups) -> LotEffect | None:
    """With a margin, since too small an allowance costs more than too large a one."""
    sizes = reference.sizes[reference.sizes > 0]
    if len(sizes) < 2 or reference.commonest_size == 1:
        return None
    effect = dependence(reference).design_effect * (1 + MARGIN * math.sqrt(2 / (len(sizes) - 1)))
    usual = (sizes.sum() - sizes @ sizes / sizes.sum()) / (len(sizes) - 1)  # as in an ANOVA
    alike = round(min(float((effect - 1) / (usual - 1)), 1), 4) if usual > 1 else 0
    return LotEffect(alike, reference.commonest_size) if alike > 0 else None


def _between_subgroups(h: float, groups: int, values: int) -> tuple[float, float]:
    """Kruskal and Wallis's statistic, as an F ratio made normal by Paulson's cube roots."""
    between, within = groups - 1, values - groups
    if between < 1 or within < LEAST_WITHIN:
        return 0.0, 1.0
    ratio = h / between / (max(values - 1 - h, 1e-9) / within)
    root, a, b = ratio ** (1 / 3), 2 / (9 * between), 2 / (9 * within)
    z = ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
    return z, h / between


def _serial(scores: Floats) -> tuple[float, float]:
    """The correlation of neighbours, against its exact mean and variance over all orders."""
    m = len(scores)
    total = float((scores * np.roll(scores, 1)).sum())
    second, fourth = m - 1.0, float((scores**4).sum())
    variance = (second**2 - fourth) / (m - 1) + (second**2 - 2 * fourth) / ((m - 1) * (m - 2)) - 1
    # With one value apart from all the rest, every order gives the same total.
    return total / second, (total + 1) / math.sqrt(variance) if variance > 1e-6 else 0.0


def has_a_trend(reference: Subgroups) -> bool:
    """By the slope of single values' scores, allowing for the correlation that is left about it."""
    values, m = reference.values, len(reference.values)
    if m < FEWEST:
        return False
    scores, times = scored(values, values, normal_scores(m)), np.arange(m) - (m - 1) / 2
    slope = float(scores @ times / (times @ times))
    rest = scores - scores.mean() - slope * times
    left = min(max(correlation.estimate_from(rest, np.ones(m - 1, bool)), 0), correlation.HIGHEST)
    variance = float(rest @ rest / (m - 2) / (times @ times)) * (1 + left) / (1 - left)
    return abs(slope) > TREND * math.sqrt(variance)


def wanders(reference: Subgroups) -> bool:
    return len(reference.values) >= FEWEST and correlation.estimate(reference) >= NEAR_ONE
