"""The news of one call: what it opened, closed or withdrew."""

from dataclasses import asdict, dataclass, field
from typing import Any

from mwspc.core.keys import name_of
from mwspc.core.wording import listed, printable
from mwspc.findings.events import Event
from mwspc.findings.status import Status
from mwspc.monitor.accounting.ledger import Rows
from mwspc.monitor.alerts import events
from mwspc.reports import text

STATES = {"open": "ALERT", "closed": "Over", "withdrawn": "Withdrawn"}
MOST_NAMED = 20  # charts


def _name(event: Event) -> str:
    return name_of(list(event.key.values()))


def _lead(event: Event) -> str:
    if events.is_alert(event) and events.is_a_notice(event):
        return "NOTICE"
    if events.is_alert(event) and event.state == "closed":
        return "ALERT, now over"
    return STATES[event.state]


def _urgency(event: Event) -> tuple[bool, bool, bool]:
    return not events.is_alert(event), events.is_a_notice(event), event.state != "open"


@dataclass(frozen=True)
class News:
    """What one call changed.

    Attributes
    ----------
    events
        Those that it opened, renamed, closed or withdrew, and any that an interrupted call left
        untold.
    status
        The present state of the worst chart.
    exit_status
        1 if an event of the process opened, else 3 if one of the data did, and otherwise 0.
    done
        Sentences that say what was done, for every call but `update`.
    rows
        For `update`, how many were `read`, `logged`, `repeated`, `replaced` and `refused`.
    """

    events: list[Event]
    status: Status
    done: list[str] = field(default_factory=list)
    rows: Rows | None = None

    @property
    def exit_status(self) -> int:
        return events.exit_status(filter(events.is_alert, self.events))

    def summary(self) -> str:
        """As plain text, with the alerts first. It is empty if there is no news."""
        # What is the same for many charts, as a holiday is, is said once.
        names: dict[tuple[str, str, str], list[str]] = {}
        for each in sorted(self.events, key=_urgency):
            # The advice on data that were wrong is of no more use.
            is_settled = each.kind in events.OF_THE_DATA and not events.is_alert(each)
            words = each.ending if is_settled and each.ending else each.text
            names.setdefault((_lead(each), each.kind, words), []).append(_name(each))
        lines = list(self.done)
        for (lead, kind, words), own in names.items():
            whose = listed([name for name in dict.fromkeys(own) if name], MOST_NAMED)
            lines.append(f"{lead} ({', '.join(filter(None, [whose, kind]))}): {words}")
        return "\n".join(text.wrapped(printable(each), indent="  ") for each in lines)

    def to_dict(self) -> dict[str, Any]:
        found = {"status": self.status, "events": [each.to_dict() for each in self.events]}
        return found if self.rows is None else found | {"rows": asdict(self.rows)}
