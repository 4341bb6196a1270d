"""Rank checks that the reference sample came from one steady process."""

import math

import numpy as np

from mwspc.charts.change import OVERSHOOT
from mwspc.common.numerics import normal_tail
from mwspc.common.types import Floats
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import placements
from mwspc.wording import p_value

LEVEL = 0.01  # for each of the three checks
FEWEST = 10  # values; below this the checks could hardly fail
LEAST_WITHIN = 5  # degrees of freedom within subgroups, for Paulson's approximation


def stability_warnings(reference: Subgroups) -> tuple[list[str], list[int]]:
    """The warnings, and the subgroups that they name."""
    values = reference.values
    if len(values) < FEWEST:
        return [], []
    scores = placements(values, values) - len(values) / 2
    scores /= scores.std(ddof=1)
    found, named = [], []

    chance, position = _change(scores)
    if chance < LEVEL:
        named.append(int(np.searchsorted(np.cumsum(reference.sizes), position, "right")))
        label = reference.label(named[-1])
        found.append(
            f"The reference drifts or steps over time, most clearly after subgroup {label}"
            f" ({p_value(chance)}). Unless its values were sorted, the process was not steady,"
            " and the limits may hide a real shift."
        )
    chance, index = _between_subgroups(scores, reference)
    if chance < LEVEL:
        named.append(index)
        found.append(
            f"The reference's subgroups differ by more than chance, subgroup"
            f" {reference.labels[index]} the most ({p_value(chance)}). Find the cause and"
            " exclude the odd ones, or expect more false alarms than designed. If subgroups differ"
            " by nature, as batches often do, chart their medians with medians=True (--medians)."
        )
    chance, correlation = _serial(scores)
    if chance < LEVEL:
        found.append(
            f"Neighbouring reference values are correlated (rank correlation {correlation:.2f},"
            f" {p_value(chance)}). The chart assumes that they are independent, so its false-alarm"
            " rate may not be as designed."
        )
    return found, named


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
