"""The Mann-Whitney scheme.

Each new value is placed among the ordered reference values. The total of those placements measures
a subgroup's location, and a total of scores that grow towards both ends measures its spread. While
nothing changes, the placements do not depend on the shape of the data, so the limits depend only on
the design and the two sizes, and come from the table or a search.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mwspc.charts import effective_size, ties
from mwspc.charts.correlation import Correlation
from mwspc.charts.effective_size import Equivalent, LotEffect
from mwspc.charts.panels import ChartLimits, Lines, Statistic
from mwspc.charts.scheme import Scheme
from mwspc.core.errors import UnattainableError
from mwspc.core.messages import Message, of_level
from mwspc.core.settings import Settings
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats, Integers
from mwspc.engine.kernels.scores import Scores, scores_for
from mwspc.engine.kernels.statistic import placements, scored
from mwspc.engine.lookup.limits import LimitRequest
from mwspc.engine.runlength.blocks import draw_chances, pilot_block
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.model_choice import model_at, model_for
from mwspc.engine.runlength.performance import BetaDistribution
from mwspc.engine.runlength.sample import Sample
from mwspc.engine.search.result import Limits
from mwspc.engine.search.unattainable import has_limits

DECIMALS = 9  # thirds of a point that add up to the limit must not pass it by a rounding error
USUAL_SIZES = range(2, 51)
# A report gives the 5th percentile to two digits. With memory each draw costs more.
PERCENTILE_RTOL, SMOOTHED_PERCENTILE_RTOL = 0.003, 0.006
RATE_BLOCKS = 40  # of pilot draws, which give a mean rate to a few percent
CLEARED = 3  # standard errors
LARGE_REFERENCE = 1000  # values, which leave little to luck
ROUGH_RTOL = 0.01  # for limits at an effective size, which is itself an estimate
MORE = 1.25  # times as many values are tried, where a reference is worth too few to have limits
UNLUCKY = 0.05  # the share of references that do worse than the percentile in a report


@dataclass(frozen=True)
class Location(Statistic):
    """M: how many of the pairs of a new value and a reference value the new one wins."""

    reference: Floats
    keys: Floats | None  # one for each reference value, to break ties; else a tie counts 1/2
    seed: int
    numbered: bool = True  # whether its place stands in for the label that a subgroup lacks
    name = "Mann-Whitney statistic"
    share_name = "Share of pairs won by the new values"

    def of(self, groups: Subgroups) -> Floats:
        return groups.sums(self.placements(groups))

    def placements(self, groups: Subgroups) -> Floats:
        if self.keys is None:
            return placements(self.reference, groups.values)
        return ties.random_placements(self.reference, self.keys, groups, self.seed, self.numbered)

    def totals(self, sizes: Integers) -> Floats:
        return np.asarray(np.maximum(sizes * float(len(self.reference)), 1))

    def breaks_ties_like(self, other: "Location") -> bool:
        if self.keys is None or other.keys is None:
            return self.keys is None and other.keys is None
        return self.seed == other.seed and np.array_equal(self.keys, other.keys)


@dataclass(frozen=True)
class Spread(Statistic):
    """K: a subgroup's points, which grow as its values near the reference's ends."""

    location: Location  # whose reference and tie-breaks it shares
    smoothed: bool
    name = "Spread, in points"
    share_name = "Spread, in points for each value"
    watches = "spread"

    @property
    def scores(self) -> Scores:
        return scores_for(len(self.location.reference))

    @property
    def extent(self) -> tuple[float, float]:
        return float(self.scores.levels[-1]), self.scores.top

    def of(self, groups: Subgroups) -> Floats:
        points = self.scores.of_placements.astype(float)
        if self.location.keys is None:
            each = scored(self.location.reference, groups.values, points)
        else:
            each = points[self.location.placements(groups).astype(int)]
        return np.round(groups.sums(each), DECIMALS)

    def totals(self, sizes: Integers) -> Floats:
        return np.asarray(np.maximum(sizes, 1), float)

    def lines(self, limits: ChartLimits, n: int) -> Lines:
        if self.smoothed:  # an average is in points for each value
            return Lines(None, limits.spread_ucl, self.scores.mean)
        return Lines(None, limits.spread_ucl, self.scores.mean * n)


class MannWhitney(Scheme):
    def __init__(
        self,
        given: Subgroups,
        request: LimitRequest,
        medians: bool,
        keys: Floats | None = None,
        correlation: Correlation | None = None,
        lots: LotEffect | None = None,
        numbered: bool = True,
    ) -> None:
        """`keys` and `correlation` are a baseline's. Otherwise the design says if there are any."""
        super().__init__(given, request.design, medians, correlation, lots)
        seed = request.settings.seed
        if keys is None and self.design.ties == "random":
            keys = ties.reference_keys(self.m, seed)
        self.request, self.location = request, Location(self.ranked.values, keys, seed, numbered)
        self._tied_arl0: dict[int, float | None] = {}

    def statistics(self) -> list[Statistic]:
        if self.design.spread:
            return [self.location, Spread(self.location, self.design.smoothing is not None)]
        return [self.location]

    def design_limits(self, n: int) -> ChartLimits:
        if self.lots is None or n == 1:
            return self.once(self._searched, n, self._size_count)
        found = effective_size.widened(self.design, self.m, n, self.lots.worth(n), self._equivalent)
        if found is None:
            self.once(self._searched, n, self._size_count)  # which may raise, and say more
            raise UnattainableError(
                f"The lots differ so much that a subgroup of {n} is worth only"
                f" {self.lots.worth(n):.2g} independent values, which is too few for this design."
            )
        return found

    def varied(self, lots: LotEffect | None, **changes: Any) -> "MannWhitney":
        """With this allowance for lots, and with these `changes` to the design."""
        design, location = replace(self.design, **changes), self.location
        keys = location.keys if design.ties == "random" else None
        correlation = self.correlation if design.correlated else None
        request = self.request._replace(design=design)
        scheme = MannWhitney(
            self.given, request, self.medians, keys, correlation, lots, location.numbered
        )
        scheme.memo = self.memo
        return scheme

    def with_smoothing(self, smoothing: float) -> "MannWhitney":
        return self.varied(self.lots, smoothing=smoothing)

    def fix_usual_limits(self) -> None:
        """For a baseline: those of the reference's own sizes, and all that cost nothing."""
        for n in {1, *self.reference.sizes.tolist()} - {0, self.m}:
            self.limits(n)
        for n in USUAL_SIZES:
            if self.lots:  # the table has only the paper's, so just those that lack values
                self.limits(min(n, self.lots.size))
            elif n not in self.known and (found := self.once(self._tabled, n)):
                self.known[n] = found

    def judges_like(self, other: Scheme) -> bool:
        if not (isinstance(other, MannWhitney) and super().judges_like(other)):
            return False
        return self.location.breaks_ties_like(other.location)

    def fifth_percentile(self, n: int) -> float:
        return self.once(self._fifth_percentile, n, self._as_if(n))

    def rate_over_designed(self, n: int) -> float:
        return float(self._rates(n, RATE_BLOCKS).mean() * self._as_if(n).limits.arl0)

    def early_false_alarm(self, n: int, within: int, least: float) -> float | None:
        """The chance of one within so many subgroups, over all references, if at `least` that.

        Each reference's run length is taken as geometric, which a smoothed one nearly is.
        """

        def early_chance(n: int) -> float | None:
            for blocks in (1, RATE_BLOCKS):  # one is enough to clear most designs
                chances = 1 - (1 - self._rates(n, blocks)) ** within
                if chances.mean() + CLEARED * chances.std() / math.sqrt(len(chances)) < least:
                    return None
            return float(chances.mean()) if chances.mean() >= least else None

        if self.m > LARGE_REFERENCE:
            return None
        return self.once(early_chance, n, self._as_if(n), within, least)

    def arl0_with_ties(self, n: int) -> float | None:
        """Roughly; None if ties are broken at random, or are too few to tell."""
        if n not in self._tied_arl0:
            values, found = self.ranked.values, None
            if self.location.keys is None and not self.lots and len(np.unique(values)) < self.m:
                found = ties.arl0_of(values, *self._model_at(n), self._in_force(n).arl0)
            self._tied_arl0[n] = found
        return self._tied_arl0[n]

    def out_of_reach(self, n: int) -> list[Message]:
        """The limits that ties keep new values from ever passing."""
        if self.location.keys is not None or len(self._tie_counts) == self.m:
            return []
        values = 1 if self.design.smoothing else n
        return ties.out_of_reach(self._tie_counts, self._in_force(n), values)

    def about_ties(self, n: int) -> list[Message]:
        if len(self._tie_counts) == self.m:
            return []
        seed = None if self.location.keys is None else self.location.seed
        said = ties.in_words(self._tie_counts, seed, self.out_of_reach(n))
        # The note would count distinct residuals, which nobody sees.
        return of_level(said, "warning") if self.correlation else said

    @cached_property
    def _tie_counts(self) -> Integers:
        return np.unique(self.ranked.values, return_counts=True)[1]

    def _equivalent(self, n: int) -> Equivalent | None:
        """For whole subgroups of n, and as many values as the reference is worth.

        If those are too few to have limits, it has the widest that there are.
        """
        assert self.lots is not None
        m, settings = max(round(self.lots.share * self.m), 2), self.request.settings
        request = self.request._replace(
            settings=replace(settings, rtol=max(settings.rtol, ROUGH_RTOL))
        )

        def equivalent_design(n: int) -> Equivalent | None:
            if found := request.look_up(m, n):
                return Equivalent(m, n, _as_chart_limits(found))
            for more in range(math.ceil(math.log(self.m / m, MORE)) + 1):
                if has_limits(size := min(round(m * MORE**more), self.m), n, self.design):
                    with suppress(UnattainableError):
                        return Equivalent(size, n, _as_chart_limits(request.find(size, n)))
            return None

        return self.once(equivalent_design, n, m)

    def _as_if(self, n: int) -> Equivalent:
        """The design of independent values that is most like this one."""
        if self.lots is None or n == 1:
            return Equivalent(self.m, n, self._in_force(n))
        worth = self.lots.worth(n)
        found = self._equivalent(math.floor(worth)) or self._equivalent(math.ceil(worth))
        assert found is not None
        return found

    def _searched(self, n: int) -> ChartLimits:
        settings = replace(self.request.settings, searches=self._size_count)
        return _as_chart_limits(self.request._replace(settings=settings).find(self.m, n))

    @cached_property
    def _size_count(self) -> int:
        """Each size needs a search. The reference's are counted, since those never change."""
        return len(set(self.reference.sizes.tolist()) - {0})

    def _tabled(self, n: int) -> ChartLimits | None:
        found = self.request.look_up(self.m, n)
        return _as_chart_limits(found) if found else None

    def _in_force(self, n: int) -> ChartLimits:
        found = self.limits(n)
        assert found is not None
        return found

    def _model_at(self, n: int) -> tuple[Model, int]:
        """In control, with the depth of the limits in force."""
        as_if = self._as_if(n)
        location = model_for(as_if.m, as_if.n, self.design.sides, self.design.smoothing)
        return model_at(location, as_if.limits)

    def _fifth_percentile(self, n: int) -> float:
        model, depth = self._model_at(n)
        if shapes := model.beta_shapes(depth):
            return BetaDistribution(*shapes).quantile(UNLUCKY)
        rtol = PERCENTILE_RTOL if model.geometric else SMOOTHED_PERCENTILE_RTOL
        settings = Settings(rtol).eased(model.rtol_factor)
        return Sample(model, [depth], settings, UNLUCKY).percentiles().at(depth)

    def _rates(self, n: int, blocks: int) -> Floats:
        """Of false alarms, for each of many references."""

        def drawn_rates(n: int) -> Floats:
            model, depth = self._model_at(n)
            rough = model.coarse().noise_free()
            draws = (draw_chances(rough, pilot_block(0, model.m, index)) for index in range(blocks))
            return np.concatenate([rough.kernel([depth])(each)[:, 0] for each in draws])

        return self.once(drawn_rates, n, self._as_if(n), blocks)


def _as_chart_limits(found: Limits) -> ChartLimits:
    centre = 0.5 if found.smoothing else found.m * found.n / 2
    figures = found.arl0, found.stderr, found.source
    return ChartLimits(found.lcl, found.ucl, centre, *figures, found.spread_ucl, found.messages)
