"""The news of one call: what it opened, closed or withdrew."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from mwspc.data.keys import name_of
from mwspc.logbook import events
from mwspc.logbook.events import Event
from mwspc.reports import text
from mwspc.results.status import Status
from mwspc.wording import printable

STATES = {"open": "ALERT", "closed": "Over", "withdrawn": "Withdrawn"}


def _name(event: Event) -> str:
    return name_of(list(event.key.values()))


def paragraph(lead: str, words: str) -> str:
    return textwrap.fill(
        printable(f"{lead}{words}"), text.WIDTH, subsequent_indent="  ", break_long_words=False,
        break_on_hyphens=False,
    )  # fmt: skip


@dataclass(frozen=True)
class News:
    """What one call changed.

    Attributes
    ----------
    events
        Those that it opened, closed or withdrew, and any that an interrupted call left untold.
    status
        The present state of the worst chart.
    exit_status
        1 if an event of the process opened, else 3 if one of the data did, and otherwise 0.
    done
        Sentences that say what was done, for every call but `update`.
    """

    events: list[Event]
    status: Status
    done: list[str] = field(default_factory=list)

    @property
    def exit_status(self) -> int:
        return events.exit_status(filter(events.is_alert, self.events))

    def summary(self) -> str:
        """As plain text, with the alerts first. It is empty if there is no news."""
        lines = [paragraph("", each) for each in self.done]
        for each in sorted(self.events, key=lambda e: (not events.is_alert(e), e._state != "open")):
            is_past = events.is_alert(each) and each._state == "closed"
            whose = f"{_name(each)}, " if each.key else ""
            lead = "ALERT, now over" if is_past else STATES[each._state]
            # The advice on data that were wrong is of no more use.
            is_settled = each.kind in events.OF_THE_DATA and not events.is_alert(each)
            words = each._ending if is_settled and each._ending else each.text
            lines.append(paragraph(f"{lead} ({whose}{each.kind}): ", words))
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        return {"status": self.status, "events": [each.to_dict() for each in self.events]}
