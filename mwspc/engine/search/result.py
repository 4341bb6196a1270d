"""A search and a lookup both give back `Limits`, which also say how they were found.

The limits are usually whole numbers, so their ARL0 seldom equals the target. The result therefore
holds the ARL0 that they attain, with a warning if that is far off. This module imports nothing of
the search, so that a lookup stays quick.
"""

from dataclasses import dataclass, field
from typing import Any

from mwspc.core.design import TOLERATED, Design
from mwspc.core.messages import Message, warning
from mwspc.core.types import LimitSource, Measured, Method, Sides


@dataclass(frozen=True)
class Step:
    """One evaluation in a search for limits.

    `quantity` says what `value` and `stderr` measure: "arl0", "percentile" (of the conditional
    ARL0) or "probability" (of an early false alarm).
    """

    method: str
    lcl: float | None
    ucl: float | None
    quantity: str
    value: float
    stderr: float
    draws: int
    spread_ucl: float | None = None

    @property
    def arl0(self) -> float | None:
        return self.value if self.quantity == "arl0" else None


@dataclass(frozen=True)
class Limits:
    """Control limits for the Mann-Whitney statistic M, or for its smoothed share Z.

    Attributes
    ----------
    m, n, sides, smoothing
        As requested.
    lcl, ucl
        The chart signals when M < lcl or M > ucl. A limit that does not exist is None. They are
        whole numbers of pairs; with smoothing they are shares of the pairs, and bound Z.
    spread_ucl
        With `spread`, the chart also signals when a subgroup's points K are above this. With
        smoothing it is in points for each value, and bounds W. Otherwise None.
    arl0, stderr
        The in-control ARL that all these limits attain together, and its uncertainty.
    source
        "table", "interpolated", "computed" or "closed-form".
    method
        The method that gave arl0.
    achieved
        With `coverage`, the ARL0 that this share of references reach. With `run_length`, the
        chance of a false alarm by then. Otherwise None.
    trace
        The steps of the search, if there was one.
    warnings, messages
        The warnings that came with these limits: as text, and with their codes.
    """

    m: int
    n: int
    sides: Sides
    lcl: float | None
    ucl: float | None
    arl0: float
    stderr: float
    source: LimitSource
    method: Method = "exact"
    achieved: Measured | None = None
    trace: tuple[Step, ...] = field(default=(), repr=False, compare=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)
    smoothing: float | None = None
    spread_ucl: float | None = None
    messages: tuple[Message, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.messages:
            object.__setattr__(self, "warnings", tuple(each.text for each in self.messages))

    def to_dict(self) -> dict[str, Any]:
        """The keys of `mwspc limits --json`."""
        keys = ("m", "n", "sides", "lcl", "ucl", "arl0", "stderr", "source", "method", "achieved")
        return {key: getattr(self, key) for key in (*keys, "smoothing", "spread_ucl")}


def distance_warnings(m: int, n: int, attained: float, design: Design) -> tuple[Message, ...]:
    """A warning if the limits cannot come close to the target."""
    if design.arl0 is None or not design.plain or abs(attained / design.arl0 - 1) <= TOLERATED:
        return ()
    reason = (
        "Limits are whole numbers; a larger reference sample gives finer steps."
        if design.smoothing is None
        else "No limit comes nearer; a larger reference sample or more smoothing may."
    )
    said = warning(
        "off-target",
        "At m={m}, n={n} the limits attain an ARL0 of {attained:.5g}, which is {distance:.0%}"
        " {side} the target of {target:g}.",
        reason,
        m=m,
        n=n,
        attained=float(attained),
        distance=abs(attained / design.arl0 - 1),
        side="above" if attained > design.arl0 else "below",
        target=design.arl0,
    )
    return (said,)
