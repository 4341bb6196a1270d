"""The one verdict.

An outcome has a list of the reasons that hold for it, and its status is that of the worst. The
headline, the order and words of a set's table, the page's colour and the exit status are all made
from these, so they cannot disagree. To add a reason, put it here and say when it holds.
"""

from collections.abc import Iterable
from enum import Enum
from typing import Literal

Status = Literal["signal", "unknown", "attention", "clear"]


class Reason(Enum):
    """From the worst to the best, each with its status and its words in a table."""

    SIGNAL = "signal", "SIGNAL"
    STEADY_AGAIN = "signal", "steady again"
    NOT_CHARTED = "unknown", "not charted"
    ABSENT = "unknown", "absent"
    INCOMPLETE = "unknown", "incomplete"
    DOUBT = "unknown", "in doubt"
    NO_NEW_DATA = "unknown", "no new data"
    LATEST_NOT_JUDGED = "unknown", "latest not judged"
    TOO_EARLY = "unknown", "too early"
    TOO_FEW = "unknown", "too few to judge"
    OUT_OF_SPECIFICATION = "attention", "out of specification"
    OUTLIER = "attention", "outlier"
    STUCK = "attention", "stuck gauge"
    OUT_OF_REACH = "attention", "limit out of reach"
    UNSEEN = "attention", "to acknowledge"
    UNSOUND_REFERENCE = "attention", "check the reference"
    NARROWER = "clear", "narrower"
    NO_SIGNAL = "clear", "no signal"
    REFERENCE_ONLY = "clear", "reference only"

    def __init__(self, status: Status, words: str) -> None:
        self.status, self.words = status, words

    @property
    def rank(self) -> int:
        return _RANKS[self]


_RANKS = {reason: rank for rank, reason in enumerate(Reason)}

# What each kind of finding means for a chart, from the worst on. `chart` applies this to every
# finding in the data, and the monitor to the events that are open.
KINDS = {
    "shift": Reason.SIGNAL,
    "spread": Reason.SIGNAL,
    # Of the data, which only the monitor follows over time.
    "doubt": Reason.DOUBT,
    "missing": Reason.NO_NEW_DATA,
    "unjudged": Reason.LATEST_NOT_JUDGED,
    "no-baseline": Reason.NOT_CHARTED,
    "replaced": Reason.DOUBT,
    # Of single values.
    "specification": Reason.OUT_OF_SPECIFICATION,
    "outlier": Reason.OUTLIER,
    "stuck": Reason.STUCK,
    "reference": Reason.UNSOUND_REFERENCE,  # whatever Phase I finds
    "narrower": Reason.NARROWER,
}


def is_an_alarm(kind: str) -> bool:
    """Whether a finding of this kind says that something is wrong with the process."""
    return KINDS[kind].status in ("signal", "attention")


def worst(reasons: Iterable[Reason]) -> Reason:
    return min(reasons, key=_RANKS.__getitem__)
