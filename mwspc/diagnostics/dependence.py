"""Whether the reference's values are independent, as every limit assumes.

Two rank tests look for subgroups that differ by nature, and for neighbours that are correlated.
Neither is cured by excluding a few subgroups.
"""

import math

import numpy as np

from mwspc.common.numerics import normal_tail
from mwspc.common.types import Floats
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import placements
from mwspc.messages import Message, Setting, warning
from mwspc.wording import p_value

LEVEL = 0.01  # of each test
FEWEST = 10  # values; below this they could hardly fail
LEAST_WITHIN = 5  # degrees of freedom within subgroups, for Paulson's approximation


def dependence(reference: Subgroups) -> list[Message]:
    """A warning for each test that fails."""
    values = reference.values
    if len(values) < FEWEST or values.min() == values.max():
        return []
    scores = placements(values, values) - len(values) / 2
    scores /= scores.std(ddof=1)
    found = []
    if (chance := _between_subgroups(scores, reference)) < LEVEL:
        found.append(
            warning(
                "reference-subgroups-differ",
                "The reference's subgroups differ by more than chance ({p}).",
                "Find the cause, or expect more false alarms than designed.",
                "If subgroups differ by nature, as batches often do, chart their medians with"
                " {medians}.",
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


def _between_subgroups(scores: Floats, reference: Subgroups) -> float:
    """Kruskal and Wallis's statistic, as an F ratio made normal by Paulson's cube roots."""
    shares = np.nan_to_num(reference.sums(scores) ** 2 / np.maximum(reference.sizes, 1))
    groups = np.count_nonzero(reference.sizes)
    between, within = groups - 1, len(scores) - groups
    if between < 1 or within < LEAST_WITHIN:
        return 1.0
    unexplained = max(len(scores) - 1 - shares.sum(), 1e-9)
    root = (shares.sum() / between / (unexplained / within)) ** (1 / 3)
    a, b = 2 / (9 * between), 2 / (9 * within)
    z = ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
    return normal_tail(z)


def _serial(scores: Floats) -> tuple[float, float]:
    """The correlation of neighbours, against its exact mean and variance over all orders."""
    m = len(scores)
    total = float((scores * np.roll(scores, 1)).sum())
    second, fourth = m - 1.0, float((scores**4).sum())
    variance = (second**2 - fourth) / (m - 1) + (second**2 - 2 * fourth) / ((m - 1) * (m - 2)) - 1
    # With one value apart from all the rest, every order gives the same total.
    z = (total + 1) / math.sqrt(variance) if variance > 1e-6 else 0.0
    return 2 * normal_tail(abs(z)), total / second
