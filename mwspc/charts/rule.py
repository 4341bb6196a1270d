"""What every kind of chart provides. To add a chart, subclass Rule in a file of its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mwspc.arguments import LARGEST_M, LARGEST_N
from mwspc.arrays import Floats
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import DataError, UnattainableError
from mwspc.search.design import Design


@dataclass(frozen=True)
class Bounds:
    """The limits for one subgroup size, on the scale of the chart's statistic."""

    lcl: float | None
    ucl: float | None
    centre: float
    arl0: float
    stderr: float
    source: str
    warnings: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class TieEffect:
    note: str
    warning: str | None = None
    arl0: float | None = None


class Rule(ABC):
    name: ClassVar[str]
    statistic_name: ClassVar[str]
    assumption: ClassVar[str] = "whatever the shape of the data"  # under which the ARL0 holds
    scales_with_n: ClassVar[bool] = False  # whether the statistic runs from 0 to m n

    def __init__(self, reference: Subgroups, design: Design) -> None:
        values = reference.values
        if not 2 <= len(values) <= LARGEST_M:
            raise DataError(
                f"The reference has {len(values):,} values, but a chart needs from 2 to"
                f" {LARGEST_M:,}. About 100 or more is usual."
            )
        if np.ptp(values) == 0:
            raise DataError(
                f"Every reference value is {values[0]:g}. A constant reference shows no ordinary"
                " variation to compare with; check the column, or record more digits."
            )
        self.reference, self.design, self.m = reference, design, len(values)
        self.known: dict[int, Bounds | str] = {}

    def bounds(self, n: int) -> Bounds | str:
        """The limits for subgroups of size n, or why there are none. They never change."""
        if n not in self.known:
            try:
                too_large = f"A subgroup can have at most {LARGEST_N:,} values."
                self.known[n] = self.find_bounds(n) if n <= LARGEST_N else too_large
            except UnattainableError as error:
                self.known[n] = str(error)
        return self.known[n]

    @abstractmethod
    def find_bounds(self, n: int) -> Bounds: ...

    @abstractmethod
    def statistics(self, groups: Subgroups) -> Floats:
        """One for each subgroup; NaN for an empty one."""

    def fifth_percentile(self, n: int) -> float | None:
        """The conditional ARL0 that 95% of reference samples reach, if this chart knows it."""
        return None

    def tie_effect(self, n: int, groups: Subgroups) -> TieEffect | None:
        return None
