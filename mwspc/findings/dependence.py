"""Whether the reference's values are independent, as every limit assumes.

Two rank tests look for subgroups that differ by nature, and for neighbours that are correlated.
Neither is cured by excluding a few subgroups. Residuals cure correlation, but only about a level
that the values keep coming back to, so the last test asks whether they have one.

The first test is Kruskal and Wallis's (1952). The second is Wald and Wolfowitz's (1943) test of
serial correlation, on ranks.
"""

import math
from dataclasses import dataclass

import numpy as np

from mwspc.charts import correlation
from mwspc.core.numerics import normal_tail
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import placements, scored

LEVEL = 0.01  # of each test
# Dependence that those miss can already triple the false alarms, so choices are more lenient.
LIKELY_CHANCE = 0.2  # under which subgroups are taken to differ
LIKELY_Z = 0.52  # from which single values are taken to be correlated; by chance 3 times in 10
FEWEST = 10  # values; below this they could hardly fail
LEAST_WITHIN = 5  # degrees of freedom within subgroups, for Paulson's approximation
NEAR_ONE = 0.9  # a correlation, from which 50 values are worth under three independent ones
TREND = 4.0  # standard errors of a slope; so many, since the correlation in them is estimated


@dataclass(frozen=True)
class Dependence:
    """The ranks' evidence. As it stands, there is none."""

    chance_of_differences: float = 1.0  # between subgroups, as large as these
    ratio: float = 1.0  # of the subgroups' variance to what their own values explain: F
    correlation: float = 0.0  # of neighbouring values
    z: float = 0.0  # of that

    @property
    def subgroups_differ(self) -> bool:
        return self.chance_of_differences < LEVEL

    @property
    def is_positive(self) -> bool:
        return self.subgroups_differ or self.z > 0

    @property
    def is_plain(self) -> bool:
        return self.subgroups_differ or 2 * normal_tail(abs(self.z)) < LEVEL


def dependence(reference: Subgroups) -> Dependence:
    values = reference.values
    if len(values) < FEWEST or values.min() == values.max():
        return Dependence()
    scores = placements(values, values) - len(values) / 2
    scores /= scores.std(ddof=1)
    return Dependence(*_between_subgroups(scores, reference), *_serial(scores))


def is_likely(reference: Subgroups) -> bool:
    """Whether a chart had better allow for dependence: by medians, or else by residuals."""
    found = dependence(reference)
    if reference.commonest_size > 1:
        return found.is_plain or found.chance_of_differences < LIKELY_CHANCE
    return found.is_plain or found.z > LIKELY_Z


def _between_subgroups(scores: Floats, reference: Subgroups) -> tuple[float, float]:
    """Kruskal and Wallis's statistic, as an F ratio made normal by Paulson's cube roots."""
    shares = np.nan_to_num(reference.sums(scores) ** 2 / np.maximum(reference.sizes, 1))
    groups = np.count_nonzero(reference.sizes)
    between, within = groups - 1, len(scores) - groups
    if between < 1 or within < LEAST_WITHIN:
        return 1.0, 1.0
    unexplained = max(len(scores) - 1 - shares.sum(), 1e-9)
    ratio = float(shares.sum() / between / (unexplained / within))
    root, a, b = ratio ** (1 / 3), 2 / (9 * between), 2 / (9 * within)
    z = ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
    return normal_tail(z), ratio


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
