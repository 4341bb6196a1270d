"""The three kinds of chart, each a signature and a scheme.

The Mann-Whitney chart is the product. The other two are there to compare with, and for a second
look at the values' sizes. Their schemes need SciPy, so those are imported only when one is made.
"""

from functools import partial
from typing import Self, Unpack

from mwspc.api import baseline
from mwspc.api.auto import left_open
from mwspc.api.charts import BaseChart
from mwspc.api.keywords import Data, ReferenceOptions
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.core import arguments, files
from mwspc.core.design import Design
from mwspc.core.errors import DataError
from mwspc.core.options import OPTIONS
from mwspc.core.settings import DEFAULT_RTOL, Settings
from mwspc.core.types import MethodName, Rule, Sides, Ties
from mwspc.core.wording import counted
from mwspc.engine.lookup.limits import LimitRequest


class Chart(BaseChart):
    """A Mann-Whitney control chart, which compares each new subgroup with a reference sample.

    Parameters
    ----------
    reference
        Measurements from a steady process, in time order, in any form that `chart` takes.
    reading
        The options of `chart` that say how to read them, such as `value`, `subgroup`, `size`,
        `period`, `where` and `sheet`; and `exclude`. What is left out is inferred, as it is there.
    auto
        Allow for lots that differ, correlation and ties, if the reference shows them, and smooth
        subgroups that are too small to judge alone. False gives the paper's chart. The next two
        arguments and `smoothing` are chosen so, unless you give them.
    correlated
        Chart each value's residual from the subgroup before. This suits values that follow from the
        last.
    ties
        "half" counts a tie as 1/2. "random" breaks ties reproducibly from `seed`, which keeps the
        designed ARL0 on rounded data.
    medians
        Chart each subgroup's median as a single value, in the reference too.
    arl0, smoothing, spread
        These and the other arguments are as for `limits`. Each subgroup size gets its own limits.

    Examples
    --------
    >>> import mwspc, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> chart = mwspc.Chart(rng.gamma(2, size=125), arl0=400)
    >>> result = chart.monitor([[1.2, 3.1, 0.7, 2.2, 1.9], [6.0, 5.2, 7.7, 4.9, 6.4]])
    >>> result.signals.tolist(), result.status
    ([False, True], 'signal')

    Single values are smoothed, and a smoothed chart carries on from its last result:

    >>> chart = mwspc.Chart(rng.normal(size=50))
    >>> monday = chart.monitor([2.3, 2.1])
    >>> chart.monitor([2.6, 2.2], after=monday).signals.tolist()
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
        reference: Data,
        arl0: float | None = None,
        *,
        auto: bool = True,
        medians: bool = False,
        correlated: bool | None = None,
        ties: Ties | None = None,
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
        **reading: Unpack[ReferenceOptions],
    ) -> None:
        free = left_open({"correlated": correlated, "smoothing": smoothing, "ties": ties})
        is_on = auto is None or arguments.switch("auto", auto)
        ties = "half" if ties is None else ties
        arguments.choice("ties", ties, list(OPTIONS["ties"].choices))
        design = Design.checked(
            arl0,
            sides,
            rule,
            coverage,
            run_length,
            probability,
            method,
            smoothing,
            spread,
            ties,
            arguments.switch("correlated", correlated),
        )
        settings = Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws)
        request = LimitRequest(design, settings, bool(compute), table)
        scheme = partial(MannWhitney, request=request, medians=bool(medians))
        self._start(scheme, reference, reading, free if is_on else None)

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
        saved = baseline.read(path, baseline.Machine(table, n_jobs, progress))
        if isinstance(saved, baseline.BaselineSet):
            raise DataError(
                f"The baseline {path} holds {counted(len(saved.charts), 'chart')} of divided data."
                " Give it to mwspc.chart as baseline."
            )
        return cls.of_scheme(saved.scheme, saved.provenance)


class XbarChart(BaseChart):
    """Shewhart's chart of subgroup means, with its limits set for the target ARL0 on normal data.

    The arguments are those of `Chart`.

    Examples
    --------
    >>> import mwspc, numpy as np
    >>> chart = mwspc.XbarChart(np.random.default_rng(1).normal(size=100), arl0=500)
    >>> chart.monitor([[0.1, -0.4, 1.0], [2.5, 3.0, 1.9]]).signals.tolist()
    [False, True]
    """

    name = "X-bar"
    assumption = "if the data are normal"

    def __init__(
        self,
        reference: Data,
        arl0: float | None = None,
        *,
        medians: bool = False,
        sides: Sides = "two-sided",
        **reading: Unpack[ReferenceOptions],
    ) -> None:
        from mwspc.charts.xbar import Xbar

        scheme = partial(Xbar, design=Design.checked(arl0, sides), medians=bool(medians))
        self._start(scheme, reference, reading)


class PrecedenceChart(BaseChart):
    """The distribution-free chart of subgroup medians, between two ordered reference values.

    The arguments are those of `Chart`. A median that equals a limit does not signal.

    Examples
    --------
    >>> import mwspc, numpy as np
    >>> chart = mwspc.PrecedenceChart(np.random.default_rng(1).normal(size=125), arl0=400)
    >>> round(chart.limits(5).arl0)
    414
    """

    name = "Precedence"

    def __init__(
        self,
        reference: Data,
        arl0: float | None = None,
        *,
        medians: bool = False,
        sides: Sides = "two-sided",
        rule: Rule = "nearest",
        **reading: Unpack[ReferenceOptions],
    ) -> None:
        from mwspc.charts.precedence import Precedence

        design = Design.checked(arl0, sides, rule)
        scheme = partial(Precedence, design=design, medians=bool(medians))
        self._start(scheme, reference, reading)


CLASSES: dict[str, type[BaseChart]] = {
    "mann-whitney": Chart,
    "xbar": XbarChart,
    "precedence": PrecedenceChart,
}
