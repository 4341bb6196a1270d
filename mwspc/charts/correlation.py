"""Values that follow from the one before, and the residuals that do not.

If each value keeps the share f of the last one's distance from the centre, then

    residual = value - f * (the last value - centre)

is nearly independent of its neighbours, and the usual limits hold for it. Residuals stay in the
data's units and about the same centre, but a lasting shift of d moves them by only (1 - f) d.
This is the residual chart of Alwan and Roberts (1988), for a first-order autoregression, AR(1).
docs/methods.md says how f is estimated, and why so.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import scored

HIGHEST = 0.95  # coefficient, beyond which a shift would hardly move the residuals at all
MOST_PARTIAL = 0.6  # correlation at the second lag; the estimate of a larger one is mostly noise
SURELY_NEGATIVE = 2.0  # standard errors; below that, a negative estimate is taken for 0
# Too low an estimate costs false alarms, and one near 1 blinds the chart. So it is drawn towards
# this value, by a share of the distance that is PULL over the root of the reference's size.
SAFEST, PULL = 0.75, 0.7
FAR = 1.5  # interquartile ranges beyond the quartiles, as for Tukey's fences


@dataclass(frozen=True)
class Previous:
    """All that the next residual needs of the values so far."""

    distance: float = 0.0  # of the last one from the centre
    surprise: float = 0.0  # the part of that which was not expected, if it was far out
    empty: float = math.inf  # subgroups since; at the start, as good as for ever


@dataclass(frozen=True)
class Correlation:
    """What a reference shows, by its subgroups' medians. A baseline stores it."""

    coefficient: float
    centre: float
    step: int  # subgroups from one value to the next, as a rule
    lowest: float  # of the ordinary residuals, as distances from the centre
    highest: float

    @classmethod
    def of(cls, reference: Subgroups) -> "Correlation":
        reference = as_single_values(reference)
        m, estimated = len(reference.values), estimate(reference)
        if estimated > -SURELY_NEGATIVE / math.sqrt(m):
            estimated = max(estimated, 0)
        coefficient = estimated + PULL * (SAFEST - estimated) / math.sqrt(m)
        coefficient = round(min(max(coefficient, -HIGHEST), HIGHEST), 4)
        centre, step = float(np.median(reference.values)), _usual_step(reference)
        plain = cls(coefficient, centre, step, -math.inf, math.inf)
        distances = plain.residuals(reference, Previous())[0].values - centre
        low, high = np.quantile(distances, [0.25, 0.75]).tolist()
        return replace(plain, lowest=low - FAR * (high - low), highest=high + FAR * (high - low))

    def residuals(self, groups: Subgroups, before: Previous) -> tuple[Subgroups, Previous]:
        """A subgroup's values all move as its median does, so they keep their spread."""
        singles = as_single_values(groups)
        found, last = self._of_single_values(singles, before)
        if singles is groups:
            return found, last
        moves = np.repeat(found.values - singles.values, groups.sizes[groups.sizes > 0])
        return replace(groups, values=groups.values + moves), last

    def _of_single_values(self, groups: Subgroups, before: Previous) -> tuple[Subgroups, Previous]:
        """After k steps only f^k is kept, and the residual is scaled to match."""
        places, count = _places(groups)
        if not len(places):
            return groups, replace(before, empty=before.empty + count)
        f, distances = self.coefficient, groups.values - self.centre
        steps = np.maximum(np.rint(np.diff(places, prepend=-1 - before.empty) / self.step), 1)
        kept = f**steps
        scale = np.sqrt((1 - f * f) / (1 - kept * kept))
        plain = distances - kept * np.append(before.distance, distances[:-1])
        # A spike is gone by the next value, where a step or a shock carries over. So after a far
        # value the next is taken to follow it or not, whichever leaves the smaller residual.
        surprises = np.where((plain < self.lowest) | (plain > self.highest), plain, 0)
        unmoved = plain + kept * np.append(before.surprise, surprises[:-1])
        found = self.centre + scale * np.where(np.abs(unmoved) < np.abs(plain), unmoved, plain)
        last = Previous(float(distances[-1]), float(surprises[-1]), count - 1 - int(places[-1]))
        return replace(groups, values=found), last


def as_single_values(groups: Subgroups) -> Subgroups:
    return groups.medians() if groups.sizes.max(initial=0) > 1 else groups


def estimate(reference: Subgroups) -> float:
    """The coefficient that the ranks of single values show, from -1 to 1."""
    values = reference.values
    scores = scored(values, values, normal_scores(len(values)))
    return estimate_from(scores, np.diff(_places(reference)[0]) <= _usual_step(reference))


def estimate_from(scores: Floats, follows: Booleans) -> float:
    """`follows` says of each but the first whether it comes straight after the one before."""
    m, scores = len(scores), scores - scores.mean()

    def at_lag(lag: int, among: Booleans) -> float:
        products = (scores[lag:] * scores[:-lag])[among]
        total = float(scores @ scores)
        return float(products.mean()) * (m - lag) / total if len(products) and total else 0.0

    first, second = at_lag(1, follows), at_lag(2, follows[1:] & follows[:-1])
    # A sample's correlations are too low, since its own mean follows the values.
    first, second = first + (1 + 4 * first) / m, second + (1 + 2 * first + 3 * second) / m
    if abs(first) >= 1:
        return math.copysign(1, first)
    # Under a gauge's noise, a slow wander shows in the second lag. This is the coefficient that
    # gives a long average the same variance as the two lags together do.
    partial = min(max((second - first**2) / (1 - first**2), -MOST_PARTIAL), MOST_PARTIAL)
    inflation = (1 + first) * (1 + partial) / ((1 - first) * (1 - partial))
    return max(first, (inflation - 1) / (inflation + 1))


def variance_inflation(coefficient: float, count: int) -> float:
    """Of the mean of so many values in a row, over that of independent ones."""
    f = coefficient
    return 1 + 2 * f / (1 - f) * (1 - (1 - f**count) / (count * (1 - f)))


def _places(groups: Subgroups) -> tuple[Integers, int]:
    """Of those that have a value, among all that there were; and how many those were."""
    places = np.arange(len(groups) + 1)
    if groups.left_out is not None:
        places += np.cumsum(groups.left_out)
    return places[:-1][groups.sizes > 0], int(places[-1])


def _usual_step(reference: Subgroups) -> int:
    steps = np.sort(np.diff(_places(reference)[0]))
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 1
