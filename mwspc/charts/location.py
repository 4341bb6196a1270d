"""The Mann-Whitney statistic, which measures a subgroup's location."""

from dataclasses import dataclass

import numpy as np

from mwspc.charts.statistic import Statistic
from mwspc.charts.tie_breaks import random_placements
from mwspc.common.types import Floats, Integers
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.statistic import placements


@dataclass(frozen=True)
class Location(Statistic):
    reference: Floats
    keys: Floats | None  # one for each reference value, to break ties; else a tie counts 1/2
    seed: int
    name = "Mann-Whitney statistic"
    share_name = "Share of pairs won by the new values"

    def of(self, groups: Subgroups) -> Floats:
        return groups.sums(self.placements(groups))

    def placements(self, groups: Subgroups) -> Floats:
        if self.keys is None:
            return placements(self.reference, groups.values)
        return random_placements(self.reference, self.keys, groups, self.seed)

    def totals(self, sizes: Integers) -> Floats:
        return np.asarray(np.maximum(sizes * float(len(self.reference)), 1))

    def breaks_ties_like(self, other: "Location") -> bool:
        if self.keys is None or other.keys is None:
            return self.keys is other.keys
        return self.seed == other.seed and np.array_equal(self.keys, other.keys)
