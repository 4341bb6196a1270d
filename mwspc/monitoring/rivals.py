"""The two charts that the paper compares with."""

from typing import Any

from mwspc.charts.precedence import Precedence
from mwspc.charts.xbar import Xbar
from mwspc.monitoring.base import BaseChart
from mwspc.search.design import Design
from mwspc.sides import Sides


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

    def __init__(
        self,
        reference: Any,
        arl0: float | None = None,
        *,
        value: Any = None,
        subgroup: Any = None,
        size: int | None = None,
        sides: Sides = "two-sided",
    ) -> None:
        design = Design.checked(arl0, sides)
        self._start(Xbar(self._read_reference(reference, value, subgroup, size), design))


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

    def __init__(
        self,
        reference: Any,
        arl0: float | None = None,
        *,
        value: Any = None,
        subgroup: Any = None,
        size: int | None = None,
        sides: Sides = "two-sided",
        rule: str = "nearest",
    ) -> None:
        design = Design.checked(arl0, sides, rule)
        self._start(Precedence(self._read_reference(reference, value, subgroup, size), design))
