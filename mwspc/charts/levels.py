"""The level: a rank statistic in the data's units.

A process that has moved by d wins, on average, the share of pairs that the differences between two
steady values have below d, whatever its shape. So with Q the quantile function of the reference's
own differences,

    level = the reference's median + Q(the share of pairs won)

The limits go through the same map. It rises strictly, so a level is beyond its limit exactly when
the statistic is. A value that is judged alone needs no map: it is its own level, and its limits are
the reference values that it must pass.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mwspc.charts.panels import Panel
from mwspc.core.numerics import unit_for
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats

MOST_PAIRED = 400  # reference values, evenly among the ordered ones, whose differences are taken
HIGHEST = 1.7e308  # a little short of overflow, so that a level can pass such a limit
NOISE = 4  # units in the last digit of a value


class Levels(NamedTuple):
    """An entry for each subgroup, or NaN if it has none."""

    values: Floats
    lcl: Floats
    ucl: Floats
    centre: float

    def signalling(self, below: Booleans, above: Booleans) -> "Levels":
        """Where a level rounds onto its limit, or ties with it, the verdict gives its side."""
        values, low, high = self.values, self.lcl, self.ucl
        values = np.where(above, np.fmax(values, np.nextafter(high, np.inf)), values)
        values = np.where(below, np.fmin(values, np.nextafter(low, -np.inf)), values)
        values = np.where(~above & (values > high), high, values)
        return self._replace(values=np.where(~below & (values < low), low, values))


@dataclass(frozen=True, eq=False)
class LevelScale:
    reference: Floats  # the values that new ones are ranked among
    core: Floats  # the same in order, without gross slips
    centre: float
    correlation: float = 0  # a shift moves residuals by only 1 less this of itself

    def of_panel(self, panel: Panel, ranked: Subgroups) -> Levels:
        """For the location. The other kinds of chart are in the data's units already."""
        lines = panel.statistics, panel.lcl, panel.ucl
        if panel.totals is None:
            centres = panel.centre[~np.isnan(panel.centre)]
            return Levels(*lines, float(centres[0]) if len(centres) else self.centre)
        is_smoothed = panel.scale == "share"
        values, lcl, ucl = (self.of(x if is_smoothed else x / panel.totals) for x in lines)
        if not is_smoothed and (alone := ranked.sizes == 1).any():
            values[alone] = self.of_values(ranked.values[ranked.starts[alone]])
            lcl[alone], ucl[alone] = self.to_pass(panel.lcl[alone], panel.ucl[alone])
        return Levels(values, lcl, ucl, self.centre).signalling(panel.below, panel.above)

    def of(self, shares: Floats) -> Floats:
        # Beating every reference value shows no more than being in the last of its m + 1 gaps.
        m = len(self.reference)
        chances = (m * shares + 0.5) / (m + 1)
        return self._moved_by(np.interp(chances, *self._quantiles), unit_for(self.core))

    def of_values(self, values: Floats) -> Floats:
        if not self.correlation:
            return values
        return self._moved_by(values - np.median(self.reference), 1)

    def to_pass(self, lcl: Floats, ucl: Floats) -> tuple[Floats, Floats]:
        """The limits of a value that is judged alone, from those of its placement."""
        ordered = np.sort(self.reference)
        lower, upper = (np.interp(x, np.arange(len(ordered)), ordered) for x in (lcl - 1, ucl))
        return self.of_values(lower), self.of_values(upper)

    def _moved_by(self, shifts: Floats, unit: float) -> Floats:
        with np.errstate(over="ignore"):
            levels = self.centre + shifts / (1 - self.correlation) * unit
        return np.asarray(np.clip(levels, -HIGHEST, HIGHEST))

    @cached_property
    def _quantiles(self) -> tuple[Floats, Floats]:
        """The corners of Q. A tie stands at the middle of its share."""
        values = self.core / unit_for(self.core)
        if len(values) > MOST_PAIRED:
            places = (np.arange(MOST_PAIRED) + 0.5) / MOST_PAIRED * len(values)
            evenly = values[places.astype(int)]
            values = evenly if evenly[0] < evenly[-1] else np.r_[values[0], evenly, values[-1]]
        ordered = np.sort(np.subtract.outer(values, values)[~np.eye(len(values), dtype=bool)])
        # Subtraction leaves noise, as in 0.3 - 0.2 and 0.2 - 0.1, which must still be one tie.
        last_digit, span = np.spacing(np.abs(values).max()), values[-1] - values[0]
        noise = min(NOISE * last_digit, span / len(ordered))
        starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > noise)
        stops = np.append(starts[1:], len(ordered))
        distinct = (ordered[starts] + ordered[stops - 1]) / 2
        end = distinct[-1] + (distinct[-1] - distinct[-2]) / 2
        return np.r_[0, (starts + stops) / 2 / len(ordered), 1], np.r_[-end, distinct, end]
