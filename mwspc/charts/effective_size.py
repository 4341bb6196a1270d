"""Lots that differ by nature: what a subgroup is then worth, and the limits for that.

Two values of one lot are alike, so a subgroup of n says only as much as n / (1 + (n - 1) r)
independent values do, where r is their correlation. That is Kish's effective size. The statistic
stays the paper's, and its limits, as shares, become those of the design with the effective sizes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mwspc.charts.panels import ChartLimits
from mwspc.core.design import Design
from mwspc.engine.kernels.scores import scores_for

SOURCE = "effective-size"
FINE = 10  # values, from which the next whole size has nearly the same limits
LARGE = 0.45  # an effect that leaves a value worth less than this share of one
DECIMALS = 6  # of a smoothed limit


@dataclass(frozen=True)
class LotEffect:
    """What a reference shows. A baseline stores it."""

    correlation: float  # of two values in one subgroup
    size: int  # of the reference's subgroups, as a rule

    def worth(self, n: float) -> float:
        """How many independent values a subgroup of n is worth."""
        return n / (1 + (n - 1) * self.correlation)

    @property
    def share(self) -> float:
        """Of an independent value, that each of the reference's is worth."""
        return self.worth(self.size) / self.size

    @property
    def is_large(self) -> bool:
        """Whether it is more than chance would give, among subgroups that are alike."""
        return self.share < LARGE


@dataclass(frozen=True)
class Equivalent:
    """A design of independent values, with its limits."""

    m: int
    n: int
    limits: ChartLimits


def widened(
    design: Design, m: int, n: int, worth: float, equivalent: Callable[[int], Equivalent | None]
) -> ChartLimits | None:
    """For m values and subgroups of n. None if neither whole size about their `worth` has limits.

    Limits are interpolated in one over the root of the size, in which they are nearly straight.
    """
    sizes = sorted({math.floor(worth), math.floor(worth) if worth > FINE else math.ceil(worth)})
    ends = list(map(equivalent, sizes))
    if (nearest := ends[-1] or ends[0]) is None:
        return None
    reaches = [_reaches(design, m, each) for each in ends]
    location, spread = reaches[0]
    if len(sizes) > 1:
        way = (sizes[0] ** -0.5 - worth**-0.5) / (sizes[0] ** -0.5 - sizes[1] ** -0.5)
        location, spread = (low + way * (high - low) for low, high in zip(*reaches, strict=True))

    top: float
    if design.smoothing:
        top, lcl, spread_ucl = 1, round(0.5 - location, DECIMALS), round(spread, DECIMALS)
    else:
        top, lcl, spread_ucl = m * n, math.ceil((0.5 - location) * m * n), math.floor(spread * n)
    return replace(
        nearest.limits,
        lcl=None if design.sides == "upper" else lcl,
        ucl=None if design.sides == "lower" else round(top - lcl, DECIMALS),
        centre=top / 2,
        spread_ucl=spread_ucl if design.spread else None,
        source=SOURCE,
        messages=(),
    )


def _reaches(design: Design, m: int, equivalent: Equivalent | None) -> tuple[float, float]:
    """The limit's distance from a share of 1/2; and the spread's limit, in points for each value.

    A size that has no limits could not signal, so they stand at the very ends.
    """
    own = scores_for(m) if design.spread else None
    if equivalent is None:
        return 0.5, own.top if own else 0
    limits, n = equivalent.limits, equivalent.n
    # A count signals from halfway to the next.
    gap, pairs, values = (0, 1, 1) if design.smoothing else (0.5, equivalent.m * n, n)
    limit = limits.ucl if limits.lcl is None else limits.lcl
    assert limit is not None
    location = min((abs(limit - limits.centre) + gap) / pairs, 0.5)
    if own is None or limits.spread_ucl is None:
        return location, 0
    theirs = scores_for(equivalent.m)  # a smaller reference has fewer points at its ends
    excess = (limits.spread_ucl + gap) / values - theirs.mean
    return location, min(
        own.mean + excess * (own.top - own.mean) / (theirs.top - theirs.mean), own.top
    )
