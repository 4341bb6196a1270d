"""A finding: something that is wrong with the process or its reference, from when to when.

Episodes, outliers, lots out of specification, stuck runs and Phase I's flaws are all of this one
type. `status.py` has the table of what each kind means for a chart.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from mwspc.core.types import Cause, Direction, Integers

FindingKind = Literal[
    "shift", "spread", "narrower", "outlier", "specification", "stuck", "step", "stretch",
    "subgroup", "trend", "sawtooth",
]  # fmt: skip
# What came after it: a steady process, another of its sort, or a restart or a new reference.
Ending = Literal["steady", "another", "restart"]
KIND_OF_EPISODE: dict[Direction, FindingKind] = {
    "up": "shift",
    "down": "shift",
    "wider": "spread",
    "narrower": "narrower",
}
EPISODES = ("shift", "spread", "narrower")
_NONE = np.empty(0, np.int64)


@dataclass(frozen=True)
class Finding:
    """The subgroups from the label `first` to `last` are not as the steady ones.

    Attributes
    ----------
    kind
        An episode is a "shift", a wider "spread" or "narrower". The others are "outlier",
        "specification" and "stuck". Phase I also finds a "step", of which these subgroups are one
        side, a "stretch" between two steps, an odd "subgroup", a "trend" and a "sawtooth".
    direction, cause
        "up" or "down", and "location"; or "wider" or "narrower", and "spread".
    first, last
        Labels, as estimated. An episode's `last` is None while it lasts.
    start, stop
        Its subgroups are those in `range(start, stop)`: of the new ones, or else the reference's.
    found, closed
        The labels at which it became known, and was seen to be over. Phase I has neither.
    size
        A `shift` from the steady values, with the 95% interval `low` to `high`; or a `spread_ratio`
        to them; or else the `value` that lies furthest out, or is stuck.
    count
        How many values are outliers, out of specification or stuck; or subgroups are in a
        sawtooth's ramp.
    of_reference, began_in_reference
        Whether Phase I found it; and whether an episode's `first` is one of the reference's labels.
    at
        For a step, the label of the first subgroup after it.
    moved
        How far the level has moved as well, in an episode of the spread. It is then its `shift`.
    confirmed
        False for an episode that rests on signals of the limits alone, so far.
    within
        Whether it is a wider spread within subgroups, of which only the medians are charted.
    """

    kind: FindingKind
    direction: Direction
    first: str
    last: str | None
    start: int
    stop: int
    size: float | None = None
    low: float | None = None
    high: float | None = None
    count: int | None = None
    found: str | None = None
    closed: str | None = None
    of_reference: bool = False
    began_in_reference: bool = False
    at: str | None = None
    within: bool = False
    confirmed: bool = True
    moved: float | None = None
    # The positions of `found` and `closed` among the new subgroups.
    found_at: int | None = field(default=None, repr=False)
    closed_at: int | None = field(default=None, repr=False)
    ending: Ending | None = field(default=None, repr=False)
    # The worst few values of the subgroup in which it was found, and which of them are medians.
    worst: tuple[tuple[float, bool], ...] = field(default=(), repr=False)
    # Phase I's subgroups, among those that were not excluded. Others' may lie between them.
    indices: Integers = field(default_factory=lambda: _NONE, repr=False, compare=False)

    @property
    def cause(self) -> Cause:
        return "location" if self.direction in ("up", "down") else "spread"

    @property
    def shift(self) -> float | None:
        return self.size if self.kind == "shift" else self.moved

    @property
    def spread_ratio(self) -> float | None:
        return self.size if self.kind in ("spread", "narrower") else None

    @property
    def value(self) -> float | None:
        return self.size if self.kind in ("outlier", "specification", "stuck") else None

    @property
    def lasts(self) -> bool:
        return self.closed is None and not self.of_reference

    def closed_by(self, index: int, label: str, ending: Ending = "steady") -> Self:
        return replace(self, closed=label, closed_at=index, ending=ending)

    def stored(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name != "indices"}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        worst = tuple((value, is_median) for value, is_median in stored["worst"])
        return cls(**{**stored, "worst": worst})


@dataclass(frozen=True)
class Change:
    """A shift that lasts. It began at about this `label`, and holds from the subgroup at `index`.

    `shift` is that of the values since from the steady ones before, and has a 95% interval.
    """

    index: int
    label: str
    shift: float
    low: float
    high: float
    began_in_reference: bool = False
