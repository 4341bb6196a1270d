"""One plotted series with its limits. Every report is drawn from a result's list of these."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mwspc.common.types import Booleans, Floats

Scale = Literal["count", "share", "data"]
Cause = Literal["location", "spread"]


@dataclass(frozen=True, eq=False)
class Panel:
    """Each array has an entry for each subgroup. A number that does not exist is NaN."""

    name: str
    watches: Cause
    scale: Scale  # of the next four: counts, those over their totals, or the data's units
    statistics: Floats
    lcl: Floats
    ucl: Floats
    centre: Floats
    own: Floats  # each subgroup's own statistic, before any smoothing
    totals: Floats | None  # what `own` is a share of, if it is a count
    share_name: str | None  # of `own` over `totals`

    @cached_property
    def above(self) -> Booleans:
        return self.statistics > self.ucl

    @cached_property
    def below(self) -> Booleans:
        return self.statistics < self.lcl

    @property
    def signals(self) -> Booleans:
        return self.above | self.below
