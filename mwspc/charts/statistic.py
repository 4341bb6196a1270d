"""What a chart measures in each subgroup, and the limits that it is held to."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from mwspc.charts.panel import Cause
from mwspc.common.types import Floats, Integers
from mwspc.data.subgroups import Subgroups


@dataclass(frozen=True)
class ChartLimits:
    """The limits for one subgroup size, on the scale of what is plotted."""

    lcl: float | None
    ucl: float | None
    centre: float
    arl0: float
    stderr: float
    source: str
    warnings: tuple[str, ...] = field(default=(), compare=False)
    spread_ucl: float | None = None


class Statistic(ABC):
    name: ClassVar[str]
    # A rank statistic is a count, which grows with the subgroup. This names it as a share.
    share_name: ClassVar[str | None] = None
    watches: ClassVar[Cause] = "location"

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the most that such a share can be."""
        return 0.0, 1.0

    @abstractmethod
    def of(self, groups: Subgroups) -> Floats:
        """One for each subgroup; NaN for an empty one."""

    def totals(self, sizes: Integers) -> Floats | None:
        """What a count is a share of, at each size. None if it is in the data's units."""
        return None

    def lines(self, limits: ChartLimits, n: int) -> tuple[float | None, float | None, float]:
        """Its own lower limit, upper limit and centre line."""
        return limits.lcl, limits.ucl, limits.centre
