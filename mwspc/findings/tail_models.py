"""Two models of how far a process's values reach, each of which gives a fence.

Tukey's g distribution, a + b (exp(g z) - 1) / g, runs from the normal to the lognormal, and is
fitted to all the values. An exponential tail is fitted to the few largest alone, so it notices a
tail that is heavier than the rest would suggest.
"""

import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from mwspc.core.numerics import unit_for
from mwspc.core.types import Floats, Integers

IN_THE_TAIL = 1.5  # times the root of m: how many values show a tail's scale
COARSE = 1.5  # steps of the gauge, within which a tail must lie for its ties to be mere rounding
FEWEST = 10  # values, from which one among them can be judged by the rest
SUSPECTS, SUSPECT_SHARE = 3, 0.1  # at each end of a reference: so many, or this share if more
MOST_SUSPECTS = 50
NEARLY_NORMAL = 1e-6  # stands for a g of 0, which the formula cannot take
SKEWS = np.arange(-15, 16) / 10 + NEARLY_NORMAL  # the values of g that are tried
MOST_PLOTTED = 400  # values, evenly among the ordered ones


@dataclass(frozen=True)
class TukeyG:
    """The g distribution that makes the values' probability plot straightest."""

    values: Floats  # in order, and in the `unit`
    z: Floats  # the normal quantile of each
    unit: float
    g: float
    worth: float  # how many independent values they are worth

    @classmethod
    def of(cls, ordered: Floats, start: int, stop: int, share: float) -> "TukeyG":
        """Only those from `start` to `stop` are fitted. Each is worth this `share` of a value."""
        places, z, curves = _plotting_positions(len(ordered), start, stop)
        unit = unit_for(ordered[places])
        values = ordered[places] / unit
        g = float(SKEWS[(curves @ (values - values[0])).argmax()])
        return cls(values, z, unit, g, max(share * (stop - start), 2))

    def fence(self, chance: float, sign: int) -> float:
        """The upper one; or with a `sign` of -1, that of the values' negatives.

        A short tail is taken as normal, and a long one as a little longer than it seems.
        """
        g = max(sign * self.g * (1 + 1 / math.sqrt(self.worth)), NEARLY_NORMAL)
        curve, values = np.expm1(g * sign * self.z) / g, sign * self.values
        middle, centre = curve.mean(), values.mean()
        slope = (curve - middle) @ (values - centre) / ((curve - middle) @ (curve - middle))
        reach = _student_quantile(chance, self.worth - 1) * math.sqrt(1 + 1 / self.worth)
        fence = float(centre + slope * (math.expm1(min(g * reach, 500)) / g - middle))
        return min(fence * self.unit, sys.float_info.max)


@lru_cache(maxsize=256)
def _plotting_positions(count: int, start: int, stop: int) -> tuple[Integers, Floats, Floats]:
    """Blom's, with a row for each g of the curve that the values would follow, standardised."""
    places = np.linspace(start, stop - 1, min(stop - start, MOST_PLOTTED)).round().astype(np.int64)
    z = np.array(list(map(NormalDist().inv_cdf, ((places + 0.625) / (count + 0.25)).tolist())))
    curves = np.expm1(np.outer(SKEWS, z)) / SKEWS[:, None]
    curves -= curves.mean(axis=1, keepdims=True)
    return places, z, curves / np.linalg.norm(curves, axis=1, keepdims=True)


def _student_quantile(chance: float, freedom: float) -> float:
    """Of the upper tail, by Fisher's series."""
    z = -NormalDist().inv_cdf(chance)
    return z * (1 + (z**2 + 1) / (4 * freedom) + (5 * z**4 + 16 * z**2 + 3) / (96 * freedom**2))


@dataclass(frozen=True, eq=False)
class End:
    """The upper end of the first m of some ordered values."""

    ordered: Sequence[float]
    m: int
    step: float  # the gauge's, as far as the readings show it

    @property
    def last(self) -> float:
        return self.ordered[self.m - 1]

    def fence(self, chance: float) -> float:
        """Which a new value passes with this chance, if the tail is exponential.

        The k largest values exceed the next, u, by e on average, and the fence is u + c e. Ties
        would shrink e, so each is spread over the gauge's step, and a new value must clear the
        fence by half a step. Where the chance is so large that u would lie beyond it, k grows.
        """
        m, ordered = self.m, self.ordered
        k = min(max(round(IN_THE_TAIL * math.sqrt(m)), math.floor((m + 1) * chance)), m - 1)
        first, after = self._tie_at(m - k - 1)
        above = sum(value - ordered[first] for value in ordered[after:m])
        if after - first > k and above > COARSE * self.step * (m - after):
            k = m - after  # a heap at a floor is no part of the tail, and not due to rounding
        # Spreading leaves the total of a whole tie as it was, so only u's own tie need be spread.
        tied = after - (m - k)  # how many of the k are in it
        apart = self.step / (after - first)
        rise = self.step / 2 - (tied + 0.5) * apart  # of u
        e = (above - (m - after) * rise + apart * tied * (tied + 1) / 2) / k
        c = max(k * (((k + 1) / ((m + 1) * chance)) ** (1 / k) - 1), 0)
        return min(ordered[first] + rise + c * e + self.step / 2, sys.float_info.max)

    def without(self, chance: float) -> "End":
        """Less its outliers, of which a steady one has any with this chance.

        The few largest are set aside, so that one slip cannot hide another. Those within the fence
        of the rest then join it, until no more do.
        """
        suspects = min(max(SUSPECTS, round(SUSPECT_SHARE * self.m)), MOST_SUSPECTS)
        m = max(self.m - suspects, FEWEST)
        while m < self.m:
            rest = End(self.ordered, m, self.step)
            varies = self.ordered[0] < rest.last
            fence = rest.fence(chance / self.m) if varies else self.ordered[m]
            if (m := bisect_right(self.ordered, fence, m, self.m)) == rest.m:
                return rest
        return self

    def _tie_at(self, place: int) -> tuple[int, int]:
        value = self.ordered[place]
        return bisect_left(self.ordered, value), bisect_right(self.ordered, value, hi=self.m)
