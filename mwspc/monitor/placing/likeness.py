"""How alike two lists of values are, and whether chance would explain it.

A coarse gauge gives the same values again by chance, and a fine one hardly ever does. So shared
values are weighed by their *surprise*: minus the logarithm of their chance, given how often the
reference ties.
"""

import math
from collections import Counter
from functools import cached_property
from itertools import groupby

import numpy as np

from mwspc.charts.noise import Rounding
from mwspc.core.subgroups import Subgroups
from mwspc.findings.repeats import chance_of_a_tie
from mwspc.monitor.log.entries import LoggedCells

NOTABLE = math.log(20)  # the surprise that shows two versions to be of one subgroup
CONVINCING = math.log(50)  # and that shows values under another label to be the same rows
MISMATCH = math.log(50)  # what a value costs that should have been the same
RARELY_OLD = math.log(100)  # the odds against an unknown export that holds only old rows
# Two normal values tie with a chance of 0.38 steps over their interquartile range. A gauge may
# step by five in its last digit.
TIES_FOR_A_STEP, RAREST_TIE = 2, 1e-7
# Values are equal if they differ only by the noise of arithmetic, or of a trip through text.
DIGITS_OF_THE_RANGE, DIGITS_OF_THE_SIZE = 8, 13


class Likeness:
    def __init__(self, reference: Subgroups) -> None:
        self.reference = reference

    @cached_property
    def decimals(self) -> int:
        values = self.reference.values
        scales = {DIGITS_OF_THE_RANGE: np.ptp(values), DIGITS_OF_THE_SIZE: np.abs(values).max()}
        return min(digits - math.ceil(math.log10(scale or 1)) for digits, scale in scales.items())

    @cached_property
    def chance_of_a_tie(self) -> float:
        """A reference that has none shows only how finely it was written."""
        values, counted = self.reference.values, chance_of_a_tie(self.reference)
        rounding = Rounding.of(values)
        if rounding is None or len(rounding.distinct) < len(values):
            return counted
        step = 0 if rounding.decimals is None else 10.0**-rounding.decimals
        spread = float(np.ptp(np.percentile(values, [25, 75])))
        return min(counted, max(TIES_FOR_A_STEP * step / spread, RAREST_TIE))

    @cached_property
    def _surprise_of_a_tie(self) -> float:
        return -math.log(self.chance_of_a_tie)

    def in_order(self, cells: LoggedCells) -> list[float]:
        """The values, without their noise."""
        return [round(cell, self.decimals) for cell in cells if cell is not None]

    def values(self, cells: LoggedCells) -> Counter[float]:
        return Counter(self.in_order(cells))

    def holds(self, whole: LoggedCells, part: LoggedCells) -> bool:
        return whole == part or self.values(part) <= self.values(whole)

    def without(self, cells: LoggedCells, others: LoggedCells) -> LoggedCells:
        """Each of the others takes away one equal cell."""

        def key(cell: float | None) -> float | None:
            return None if cell is None else round(cell, self.decimals)

        if not others:
            return cells
        left, kept = Counter(map(key, others)), []
        for cell in cells:
            left[key(cell)] -= 1
            if left[key(cell)] < 0:
                kept.append(cell)
        return kept

    def overlap(self, old: LoggedCells, new: LoggedCells) -> int:
        """The most cells that the old ends with, and the new begins with, but for their order."""
        for count in range(min(len(old), len(new)), 0, -1):
            if self.values(old[-count:]) == self.values(new[:count]):
                return count
        return 0

    def surprise(self, one: LoggedCells, other: LoggedCells) -> float:
        """Of the values that they share. A stuck gauge is no surprise."""
        first, second = self.in_order(one), self.in_order(other)
        if first == second:
            return len(list(groupby(first))) * self._surprise_of_a_tie
        shared = len(set(first) & set(second))
        ways = math.comb(len(first), shared) * math.perm(len(second), shared)
        return max(shared * self._surprise_of_a_tie - math.log(ways), 0)

    def evidence(self, old: LoggedCells, new: LoggedCells) -> float:
        """The log likelihood ratio, roughly, that they are one subgroup and not two."""
        is_consistent = self.holds(old, new) or self.holds(new, old)
        return self.surprise(old, new) - (0 if is_consistent else MISMATCH)

    def is_long_by_copies(self, cells: LoggedCells) -> bool:
        """Whether it is longer than any in the reference, by just the values that it has twice."""
        if (extra := len(cells) - self._longest) <= 0 or self._longest == 1:
            return False
        values = self.in_order(cells)
        surprise = extra * (self._surprise_of_a_tie - math.log(math.comb(len(cells), 2)))
        return 1 < len(set(values)) == len(values) - extra and surprise > NOTABLE

    @cached_property
    def _longest(self) -> int:
        return int((self.reference.sizes + self.reference.missing).max())

    def resembles(self, old: LoggedCells, new: LoggedCells) -> bool:
        """Whether half the values have stayed, or more than ties would explain."""
        had = self.values(old)
        has_kept_half = len(old) == len(new) and 2 * (had & self.values(new)).total() >= had.total()
        return has_kept_half or self.surprise(old, new) > NOTABLE
