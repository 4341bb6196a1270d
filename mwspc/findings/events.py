"""What a monitor's log holds about its charts: events, and people's notes."""

from dataclasses import dataclass, field
from typing import Any, Literal

from mwspc.core.types import Direction

EventState = Literal["open", "closed", "withdrawn"]
JSON_KEYS = (
    "id", "key", "kind", "direction", "size", "first", "label", "closed", "withdrawn",
    "acknowledged", "text",
)  # fmt: skip


@dataclass(frozen=True)
class Event:
    """A finding that the monitor has stored, or something that is wrong with the data.

    Attributes
    ----------
    id
        Its number in the log, which `ack` takes.
    key
        Of its chart, such as {"site": "north"}. It is empty if there is only one, or for all.
    kind
        "shift", "spread", "narrower", "outlier", "specification" or "stuck"; or about the data,
        "missing", "unjudged", "doubt", "no-baseline" or "replaced".
    direction, size, first
        As for its finding, by the latest estimate. `first` is the label at which it began.
    label, closed
        The subgroups at which it opened and closed. `closed` is None while it lasts.
    withdrawn
        Whether a late or corrected subgroup has shown that it never was.
    acknowledged
        Whether somebody has said that they have seen it.
    """

    id: int = field(compare=False)
    key: dict[str, str]
    kind: str
    direction: Direction | None
    size: float | None
    first: str | None
    label: str | None
    closed: str | None
    withdrawn: bool
    acknowledged: bool
    text: str
    lingers: bool = field(repr=False, compare=False)  # it is over, but nobody has seen it yet
    chart_id: int | None = field(repr=False, compare=False)
    detail: str = field(repr=False, compare=False)
    ending: str | None = field(repr=False, compare=False)
    state: EventState = field(repr=False, compare=False)
    told: EventState | None = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in JSON_KEYS}


@dataclass(frozen=True)
class Note:
    """What somebody wrote `at` a subgroup or a date, for the chart with this `key` or for all."""

    key: dict[str, str]
    at: str | None
    text: str
    time: str
