"""A panel is one statistic, seen through the chart's memory, between its limits.

A `Statistic` gives each subgroup a number. Without smoothing, that number is plotted against the
limits for the subgroup's size. With smoothing, its share goes into a moving `Average`, which is
plotted instead. A chart has a list of panels, each known by what it `watches`, and it signals when
any of them does.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mwspc.core.messages import Message
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Cause, Floats, Integers
from mwspc.engine.kernels.statistic import moving_average

Scale = Literal["count", "share", "data"]


class Lines(NamedTuple):
    """A panel's limits and centre line, at one subgroup size."""

    lcl: float | None
    ucl: float | None
    centre: float


@dataclass(frozen=True)
class ChartLimits:
    """The limits for one subgroup size, on the scale of what is plotted."""

    lcl: float | None
    ucl: float | None
    centre: float
    arl0: float
    stderr: float
    source: str
    spread_ucl: float | None = None
    messages: tuple[Message, ...] = field(default=(), compare=False, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(message.text for message in self.messages)


class Statistic(ABC):
    """What a panel measures in each subgroup."""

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

    def lines(self, limits: ChartLimits, n: int) -> Lines:
        return Lines(limits.lcl, limits.ucl, limits.centre)


@dataclass(frozen=True, eq=False)
class Panel:
    """One plotted series. Each array has an entry for each subgroup, or NaN if it has none."""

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
    lines: Mapping[int, Lines]  # as designed for each subgroup size

    @cached_property
    def above(self) -> Booleans:
        return self.statistics > self.ucl

    @cached_property
    def below(self) -> Booleans:
        return self.statistics < self.lcl

    @property
    def signals(self) -> Booleans:
        return self.above | self.below

    @property
    def _arrays(self) -> dict[str, Any]:
        names = ("statistics", "lcl", "ucl", "centre", "own", "totals")
        return {name: array for name in names if (array := getattr(self, name)) is not None}

    def between(self, start: int, stop: int) -> "Panel":
        return replace(self, **{name: array[start:stop] for name, array in self._arrays.items()})

    def followed_by(self, later: "Panel") -> "Panel":
        arrays: dict[str, Any] = {
            name: np.concatenate([array, getattr(later, name)])
            for name, array in self._arrays.items()
        }
        return replace(self, **arrays, lines={**self.lines, **later.lines})


def watching(panels: Sequence[Panel], cause: Cause | None) -> Panel | None:
    return next((panel for panel in panels if panel.watches == cause), None)


def location_of(panels: Sequence[Panel]) -> Panel:
    """The panel that every chart has."""
    found = watching(panels, "location")
    assert found is not None
    return found


def plain(statistic: Statistic, groups: Subgroups, limits: Mapping[int, ChartLimits]) -> Panel:
    """Each subgroup is judged alone, by the limits for its size."""
    lines = {n: statistic.lines(each, n) for n, each in limits.items()}
    by_size = np.full((3, groups.sizes.max(initial=0) + 1), np.nan)
    for n, own_lines in lines.items():
        by_size[:, n] = own_lines  # None becomes NaN
    lcl, ucl, centre = by_size.take(groups.sizes, axis=1)
    own, totals = statistic.of(groups), statistic.totals(groups.sizes)
    scale: Scale = "data" if totals is None else "count"
    name, watches, share_name = statistic.name, statistic.watches, statistic.share_name
    return Panel(name, watches, scale, own, lcl, ucl, centre, own, totals, share_name, lines)


def curtailed(panel: Panel, full: Lines, filled: float) -> Panel:
    """Its last subgroup is still filling up, and is looked at again and again.

    Those looks would multiply the false alarms. So it signals only if it would as a `full` one,
    with the values to come on the centre line. A median counts by the share that is `filled`.
    """
    lcl, ucl, centre = panel.lcl.copy(), panel.ucl.copy(), panel.centre[-1]
    if full.lcl is not None:
        lcl[-1] = np.minimum(lcl[-1], np.ceil(centre - (full.centre - full.lcl) / filled))
    if full.ucl is not None:
        ucl[-1] = np.maximum(ucl[-1], np.floor(centre + (full.ucl - full.centre) / filled))
    return replace(panel, lcl=lcl, ucl=ucl)


@dataclass(frozen=True)
class Average:
    """All that a smoothed panel remembers. Each is None until a subgroup has been judged."""

    level: float | None = None
    # The mean squared distance from the centre line to each limit, over the sizes in the average.
    below: float | None = None
    above: float | None = None


def smoothed(alone: Panel, weight: float, before: Average, filled: float) -> tuple[Panel, Average]:
    """The exponentially weighted moving average of a plain panel's shares, from the centre line.

    A subgroup that is empty, or of a size with no limits, leaves the average as it was. The last
    counts only by the share of it that is `filled`.
    """
    assert alone.totals is not None, "only counts are smoothed"
    panel = replace(alone, name=f"{alone.share_name}, smoothed", scale="share")
    judged = ~np.isnan(alone.centre)
    if not judged.any():
        return replace(panel, statistics=np.full(len(judged), np.nan)), before
    centre = float(alone.centre[judged.argmax()])
    shares = np.where(judged, alone.own / alone.totals, np.nan)
    if filled < 1:
        shares[-1] = centre + filled * (shares[-1] - centre)
    levels = moving_average(shares, weight, centre if before.level is None else before.level)
    lcl, below = _for_mixed_sizes(alone.lcl, centre, weight, before.below)
    ucl, above = _for_mixed_sizes(alone.ucl, centre, weight, before.above)
    panel = replace(panel, statistics=np.where(judged, levels, np.nan), lcl=lcl, ucl=ucl)
    return panel, Average(float(levels[-1]), below, above)


def within_reach(statistic: Statistic, panel: Panel, weight: float, judged_before: int) -> bool:
    """Whether any values at all, in subgroups of these sizes, would have signalled by now."""
    left = (1 - weight) ** (judged_before + np.cumsum(~np.isnan(panel.centre)))
    lowest, highest = (end + left * (panel.centre - end) for end in statistic.extent)
    return bool((lowest < panel.lcl).any() or (highest > panel.ucl).any())


def is_halfway(panel: Panel) -> bool:
    """Whether the latest average is nearer to a limit than to the centre line. It needs one."""
    last = np.flatnonzero(~np.isnan(panel.centre))[-1]
    twice_as_far = 2 * panel.statistics[last] - panel.centre[last]
    return bool(twice_as_far < panel.lcl[last] or twice_as_far > panel.ucl[last])


def _for_mixed_sizes(
    limits: Floats, centre: float, weight: float, before: float | None
) -> tuple[Floats, float | None]:
    """Each subgroup's squared distance to its own limit, averaged as the variances are.

    So a limit follows the sizes that are in the average, and never a later one.
    """
    squares = (limits - centre) ** 2
    known = squares[~np.isnan(squares)]
    if not len(known):
        return limits, before
    mixed = moving_average(squares, 1 - (1 - weight) ** 2, known[0] if before is None else before)
    followed = centre + np.sign(limits - centre) * np.sqrt(mixed)
    # Equal sizes keep every digit.
    return np.where(mixed == squares, limits, followed), float(mixed[-1])
