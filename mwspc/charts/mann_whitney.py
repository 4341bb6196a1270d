"""The Mann-Whitney chart."""

import numpy as np

from mwspc.arrays import Floats
from mwspc.charts import ties
from mwspc.charts.rule import Bounds, Rule, TieEffect
from mwspc.charts.subgroups import Subgroups
from mwspc.kernels.statistic import placements
from mwspc.lookup.choice import Finder
from mwspc.runlength.model import Model
from mwspc.runlength.sample import Sample
from mwspc.runlength.spread import BetaSpread
from mwspc.search.design import TOLERATED
from mwspc.search.result import Limits
from mwspc.settings import Settings
from mwspc.wording import rounded

TIES = ("half", "random")
USUAL_SIZES = range(2, 51)


class MannWhitney(Rule):
    name = "Mann-Whitney"
    statistic_name = "Mann-Whitney statistic"
    scales_with_n = True

    def __init__(self, reference: Subgroups, finder: Finder, keys: Floats | None) -> None:
        """`keys`, one for each reference value, break ties. Without them a tie counts 1/2."""
        super().__init__(reference, finder.design)
        self.finder, self.keys = finder, keys
        self._tied_arl0: dict[int, float | None] = {}

    def find_bounds(self, n: int) -> Bounds:
        return _bounds_of(self.finder.find(self.m, n))

    def settle_usual_sizes(self) -> None:
        """Fix the limits for the reference's own subgroup sizes, and for all that cost nothing."""
        for n in {1, *self.reference.sizes.tolist()} - {0, self.m}:
            self.bounds(n)
        for n in USUAL_SIZES:
            if n not in self.known and (found := self.finder.look_up(self.m, n)):
                self.known[n] = _bounds_of(found)

    def statistics(self, groups: Subgroups) -> Floats:
        values = self.reference.values
        if self.keys is None:
            return groups.sums(placements(values, groups.values))
        return groups.sums(
            ties.random_placements(values, self.keys, groups, self.finder.settings.seed)
        )

    def fifth_percentile(self, n: int) -> float:
        model, depth = Model(self.m, n, self.design.sides), self._depth(n)
        if shapes := model.beta_shapes(depth):
            return BetaSpread(*shapes).quantile(0.05)
        return Sample(model, [depth], Settings(rtol=0.003)).quantiles(0.05).at(depth)

    def tie_effect(self, n: int, groups: Subgroups) -> TieEffect | None:
        counts = np.unique(self.reference.values, return_counts=True)[1]
        if len(counts) == self.m:
            return None
        seen = f"The reference has {len(counts):,} distinct values among {self.m:,}."
        if self.keys is not None:
            note = f"{seen} Ties are broken at random, with seed {self.finder.settings.seed}."
            if groups.names is None and ((counts / self.m) ** 2).sum() ** n > 0.01:
                return TieEffect(note, _NEEDS_LABELS)
            return TieEffect(note)

        if n not in self._tied_arl0:
            estimate = ties.arl0_with_ties(
                self.reference.values, n, self.design.sides, self._depth(n)
            )
            self._tied_arl0[n] = estimate
        estimate, designed = self._tied_arl0[n], self._settled(n).arl0
        if estimate is None or abs(estimate / designed - 1) <= TOLERATED:
            return TieEffect(f"{seen} Ties count 1/2, and hardly change the ARL0.", None, estimate)
        consequence = (
            "False alarms will be rarer than designed, and real shifts slower to show."
            if estimate > designed
            else "False alarms will be more common than designed."
        )
        warning = (
            f"Ties move the ARL0 at n={n} from {rounded(designed)} to roughly"
            f" {rounded(estimate, 2)}. {consequence} Record more digits, or restore the design"
            " with ties='random' (--ties random)."
        )
        return TieEffect(f"{seen} Ties count 1/2.", warning, estimate)

    def _settled(self, n: int) -> Bounds:
        bounds = self.bounds(n)
        assert isinstance(bounds, Bounds)
        return bounds

    def _depth(self, n: int) -> int:
        bounds = self._settled(n)
        return Model(self.m, n, self.design.sides).depth_at(bounds.lcl, bounds.ucl)


_NEEDS_LABELS = (
    "Equal subgroups without labels get equal tie-breaks, and these data repeat often. Give each"
    " subgroup a label of its own, so that random tie-breaking restores the design."
)


def _bounds_of(found: Limits) -> Bounds:
    centre = found.m * found.n / 2
    return Bounds(
        found.lcl, found.ucl, centre, found.arl0, found.stderr, found.source, found.warnings
    )
