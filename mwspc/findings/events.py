"""What a monitor's log holds about its charts: events, and people's notes."""

from dataclasses import dataclass, field
from typing import Any, Literal

from mwspc.findings.status import Reason

EventState = Literal["open", "closed", "withdrawn"]
# What an open event of each kind means for its chart, from the worst kind on.
KINDS = {
    "shift": Reason.SIGNAL,
    "spread": Reason.SIGNAL,
    "doubt": Reason.DOUBT,
    "missing": Reason.NO_NEW_DATA,
    "unjudged": Reason.LATEST_NOT_JUDGED,
    "no-baseline": Reason.NOT_CHARTED,
    "replaced": Reason.DOUBT,
    "specification": Reason.OUT_OF_SPECIFICATION,
    "outlier": Reason.OUTLIER,
    "stuck": Reason.STUCK,
}
JSON_KEYS = ("key", "kind", "label", "closed", "withdrawn", "text")


@dataclass(frozen=True)
class Event:
    """Something that went wrong with one chart, or with the data as a whole.

    Attributes
    ----------
    key
        Of its chart, such as {"site": "north"}. It is empty if there is only one, or for all.
    kind
        "shift", "spread", "outlier", "specification" or "stuck"; or about the data, "missing",
        "unjudged", "doubt", "no-baseline" or "replaced".
    label, closed
        The subgroups at which it opened and closed. `closed` is None while it lasts.
    withdrawn
        Whether a late or corrected subgroup has shown that it never was.
    """

    key: dict[str, str]
    kind: str
    label: str | None
    closed: str | None
    withdrawn: bool
    text: str
    id: int = field(repr=False, compare=False)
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
