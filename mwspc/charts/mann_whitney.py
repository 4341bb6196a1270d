"""The Mann-Whitney control chart."""

from dataclasses import replace
from typing import Self, get_args

import numpy as np

from mwspc.charts import baseline, tied_arl0, ties
from mwspc.charts.base import BaseChart
from mwspc.charts.concerns import Concern, concerns_about
from mwspc.charts.location import Location
from mwspc.charts.result import ChartResult
from mwspc.charts.spread import Spread
from mwspc.charts.statistic import ChartLimits, Statistic
from mwspc.charts.tie_breaks import reference_keys
from mwspc.charts.ties import TieEffect
from mwspc.common import arguments, files
from mwspc.common.design import Design
from mwspc.common.settings import DEFAULT_RTOL, Settings
from mwspc.common.types import ColumnNames, Floats, Measurements, MethodName, Rule, Sides, Ties
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError, UnattainableError
from mwspc.lookup.limits import LimitRequest
from mwspc.runlength.conditional import BetaDistribution
from mwspc.runlength.draws import draw_chances, pilot_block
from mwspc.runlength.model import Model
from mwspc.runlength.model_choice import model_at, model_for
from mwspc.runlength.sample import Sample
from mwspc.search.result import Limits
from mwspc.wording import counted

TIES: tuple[Ties, ...] = get_args(Ties)
OLD_REFUSAL = "No limit at m="  # as earlier releases stored it in baselines
USUAL_SIZES = range(2, 51)
# A report gives the 5th percentile to two digits. With memory each draw costs more.
PERCENTILE_RTOL, SMOOTHED_PERCENTILE_RTOL = 0.003, 0.006
RATE_BLOCKS = 40  # of pilot draws, which give a mean rate to a few percent
UNLUCKY = 0.05  # the share of references that do worse than the percentile in a report


class Chart(BaseChart):
    """A Mann-Whitney control chart, which compares each new subgroup with a reference sample.

    Parameters
    ----------
    reference
        Measurements from a steady process, in time order, in any form that `monitor` takes.
    value, subgroup, size
        As for `monitor`. The reference's subgroups serve only to check that it was steady.
    medians
        Chart each subgroup's median as a single value, in the reference too. This suits batches
        that differ by nature, and usually needs smoothing.
    ties
        "half" counts a tie as 1/2. "random" breaks ties reproducibly from `seed`, which keeps the
        designed ARL0 on rounded data.
    arl0, smoothing, spread
        These and the other arguments are as for `limits`. Each subgroup size gets its own limits.

    Examples
    --------
    >>> import mwspc, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> chart = mwspc.Chart(rng.gamma(2, size=125), arl0=400)
    >>> result = chart.monitor([[1.2, 3.1, 0.7, 2.2, 1.9], [6.0, 5.2, 7.7, 4.9, 6.4]])
    >>> result.signals.tolist(), result.ok
    ([False, True], False)

    Single values need smoothing, and a smoothed chart carries on from its last result:

    >>> chart = mwspc.Chart(rng.gamma(2, size=50), smoothing=0.2)
    >>> monday = chart.monitor([9.1, 8.4])
    >>> chart.monitor([9.7, 8.8], after=monday).signals.tolist()
    [False, False, False, True]

    With `spread`, the chart also signals when the values scatter more:

    >>> chart = mwspc.Chart(rng.normal(size=125), spread=True)
    >>> result = chart.monitor([[0.3, -0.8, 1.1, 0.2, -0.5], [3.4, -2.9, 0.4, -3.1, 2.6]])
    >>> result.causes
    [None, 'spread']
    """

    name = "Mann-Whitney"

    def __init__(
        self,
        reference: Measurements,
        arl0: float | None = None,
        *,
        value: ColumnNames = None,
        subgroup: ColumnNames = None,
        size: int | None = None,
        medians: bool = False,
        ties: Ties = "half",
        sides: Sides = "two-sided",
        smoothing: float | None = None,
        spread: bool = False,
        rule: Rule = "nearest",
        coverage: float | None = None,
        run_length: int | None = None,
        probability: float | None = None,
        method: MethodName = "exact",
        compute: bool = False,
        table: files.PathLike | None = None,
        rtol: float = DEFAULT_RTOL,
        atol: float | None = None,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool = False,
        max_draws: int | None = None,
    ) -> None:
        design = Design.checked(
            arl0, sides, rule, coverage, run_length, probability, method, smoothing, spread
        )
        settings = Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws)
        random = arguments.choice("ties", ties, TIES) == "random"
        self._start(design, reference, value, subgroup, size, medians)
        keys = reference_keys(self.m, settings.seed) if random else None
        self._set_up(LimitRequest(design, settings, bool(compute), table), keys)

    def _set_up(self, limit_request: LimitRequest, keys: Floats | None) -> None:
        self._limit_request = limit_request
        self._location = Location(self.reference.values, keys, limit_request.settings.seed)
        self._tied_arl0: dict[int, float | None] = {}

    @classmethod
    def _from(cls, parts: baseline.Baseline) -> Self:
        chart = cls.__new__(cls)
        chart._start(parts.limit_request.design, parts.reference, None, None, None, parts.medians)
        chart._set_up(parts.limit_request, parts.keys)
        chart._known.update(parts.limits)
        return chart

    def _parts(self) -> baseline.Baseline:
        keys = self._location.keys
        return baseline.Baseline(self._given, self.medians, keys, self._limit_request, self._known)

    def _with_smoothing(self, smoothing: float) -> Self:
        limit_request = self._limit_request._replace(
            design=replace(self.design, smoothing=smoothing)
        )
        smoothed = self._from(replace(self._parts(), limit_request=limit_request, limits={}))
        smoothed._share(self._memo)
        return smoothed

    def _statistics(self) -> list[Statistic]:
        if self.design.spread:
            return [self._location, Spread(self._location, self.design.smoothing is not None)]
        return [self._location]

    def _concerns(self, result: ChartResult) -> list[Concern]:
        return concerns_about(result)

    def _limits_for(self, n: int) -> ChartLimits:
        return self._once(self._designed, n)

    def _designed(self, n: int) -> ChartLimits:
        return _as_chart_limits(self._limit_request.find(self.m, n))

    def _tabled(self, n: int) -> ChartLimits | None:
        found = self._limit_request.look_up(self.m, n)
        return _as_chart_limits(found) if found else None

    def _limits_or_reason(self, n: int) -> ChartLimits | str:
        found = super()._limits_or_reason(n)
        if not (isinstance(found, str) and found.startswith(OLD_REFUSAL)):
            return found
        # The verdict stands, but the reason should be in plain words and offer smoothing.
        try:
            self._limits_for(n)
        except UnattainableError as error:
            found = self._known[n] = str(error)
        return found

    def _judges_like(self, other: BaseChart) -> bool:
        if not (isinstance(other, Chart) and super()._judges_like(other)):
            return False
        shared = self._known.keys() & other._known.keys()
        same_limits = all(self._limits_or_reason(n) == other._limits_or_reason(n) for n in shared)
        return same_limits and self._location.breaks_ties_like(other._location)

    def _model_at(self, n: int) -> tuple[Model, int]:
        """In control, with the depth of the limits in force."""
        location = model_for(self.m, n, self.design.sides, self.design.smoothing)
        return model_at(location, self.limits(n))

    def _fifth_percentile(self, n: int) -> float:
        model, depth = self._model_at(n)
        if shapes := model.beta_shapes(depth):
            return BetaDistribution(*shapes).quantile(UNLUCKY)
        rtol = PERCENTILE_RTOL if model.geometric else SMOOTHED_PERCENTILE_RTOL
        settings = Settings(rtol).eased(model.rtol_factor)
        return Sample(model, [depth], settings, highest=UNLUCKY).quantiles(UNLUCKY).at(depth)

    def _rate_over_designed(self, n: int) -> float:
        model, depth = self._model_at(n)
        rough = model.coarse().noise_free()
        chances = (
            draw_chances(rough, pilot_block(0, self.m, index)) for index in range(RATE_BLOCKS)
        )
        rate = np.mean([rough.kernel([depth])(each).mean() for each in chances])
        return float(rate * self.limits(n).arl0)

    def _tie_effect(self, n: int, groups: Subgroups) -> TieEffect | None:
        values, limits = self.reference.values, self.limits(n)
        counts = np.unique(values, return_counts=True)[1]
        if len(counts) == self.m:
            return None
        if self._location.keys is not None:
            return ties.effect_of_random(counts, n, groups, self._location.seed)
        if n not in self._tied_arl0:
            self._tied_arl0[n] = tied_arl0.arl0_of(values, *self._model_at(n), limits.arl0)
        smoothed = self.design.smoothing is not None
        return ties.effect_of_halves(counts, n, self._tied_arl0[n], limits, smoothed)

    def to_json(self) -> str:
        """The baseline: the reference, the design and the limits in force."""
        return baseline.dumps(self._fixed())

    def _fixed(self) -> baseline.Baseline:
        """With limits for the reference's own subgroup sizes, and for all that cost nothing."""
        for n in {1, *self.reference.sizes.tolist()} - {0, self.m}:
            self._limits_or_reason(n)
        for n in USUAL_SIZES:
            if n not in self._known and (found := self._once(self._tabled, n)):
                self._known[n] = found
        return self._parts()

    @classmethod
    def load(
        cls,
        path: files.PathLike,
        *,
        table: files.PathLike | None = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Self:
        """Read a baseline. The other arguments serve sizes that it holds no limits for."""
        parts = baseline.read(path)
        if isinstance(parts, baseline.BaselineSet):
            raise DataError(
                f"The baseline {path} holds {counted(len(parts.charts), 'chart')} of divided data."
                " Give it to mwspc.chart as baseline."
            )
        return cls._restored(parts, table, n_jobs, progress)

    @classmethod
    def _restored(
        cls,
        parts: baseline.Baseline,
        table: files.PathLike | None = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Self:
        old = parts.limit_request.settings
        settings = Settings.checked(old.rtol, old.atol, old.seed, n_jobs, progress, old.max_draws)
        limit_request = parts.limit_request._replace(table=table, settings=settings)
        return cls._from(replace(parts, limit_request=limit_request))


def _as_chart_limits(found: Limits) -> ChartLimits:
    centre = 0.5 if found.smoothing else found.m * found.n / 2
    figures = found.arl0, found.stderr, found.source, found.warnings
    return ChartLimits(found.lcl, found.ucl, centre, *figures, found.spread_ucl)
