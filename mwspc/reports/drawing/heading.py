"""The words on a picture: a badge with the present state, and the verdict beside it.

They are for whoever runs the process, so they hold no options and no remarks on the numerics. A
picture that is passed on alone must still mislead nobody, so they say all that the status rests on.
"""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mwspc.core.wording import printable
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnyMember, rank
from mwspc.findings.status import Reason, Status
from mwspc.findings.verdict import present_reason
from mwspc.reports import headline, overview
from mwspc.reports.drawing.figures import AMBER, GREEN, GREY, INK, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
TITLE, BADGE, LEAD, REST, CAPTION = 13, 14, 11.5, 9.5, 8  # sizes of type, in points
LETTER, BOLD_LETTER, CAPITAL = 0.55, 0.62, 0.78  # widths, as shares of that size
LEADING = 1.3
BESIDE_THE_AXES = 1.2  # inches that a line must leave free
MOST_LINES = 4
MOVED = {
    "up": "\N{BLACK UP-POINTING TRIANGLE} UP",
    "down": "\N{BLACK DOWN-POINTING TRIANGLE} DOWN",
    "wider": "\N{UP DOWN ARROW} WIDER",
}
TICK = "\N{CHECK MARK}"
BADGES = {
    Reason.SIGNAL: ("! SIGNAL", RED),
    Reason.STEADY_AGAIN: (f"{TICK} STEADY AGAIN", GREY),
    Reason.NO_NEW_DATA: ("? NO DATA", AMBER),
    Reason.OUT_OF_SPECIFICATION: ("! OUT OF SPEC", AMBER),
    Reason.OUTLIER: ("! OUTLIER", AMBER),
    Reason.STUCK: ("! STUCK GAUGE", AMBER),
    Reason.NARROWER: (f"{TICK} NARROWER", GREEN),
    Reason.NO_SIGNAL: (f"{TICK} STEADY", GREEN),
    Reason.REFERENCE_ONLY: (f"{TICK} STEADY", GREEN),
}
OTHER_BADGES = {"unknown": ("? UNKNOWN", AMBER), "attention": ("! CHECK", AMBER)}


@dataclass(frozen=True)
class Heading:
    title: str | None = None
    badge: tuple[str, str] | None = None  # its words and its colour
    sentences: Sequence[str] = ()  # the first is set large
    caption: str = ""

    @classmethod
    def of(cls, member: AnyMember, status: Status, title: str | None, caption: str) -> "Heading":
        """The `status` is that which the chart has within its set."""
        if member.outcome is not None:
            badge = _badge_of(member.outcome)
        elif status == member.status:
            badge = _badge_for(member.reasons[0])
        else:
            badge = OTHER_BADGES[status]
        return cls(title, badge, overview.of_member(member, alone=True), caption)

    @classmethod
    def of_stages(cls, series: list[AnyMember], title: str | None, caption: str) -> "Heading":
        """The last stage is the present."""
        last = series[-1]
        everything = " ".join(overview.verdict_of(series, "stage"))
        if last.result is None:
            return cls(title, OTHER_BADGES["unknown"], [everything], caption)
        first, *rest = headline.in_sentences(last.result, alone=True)
        earlier = min(series, key=rank)
        if earlier is not last and earlier.reasons[0].status != "clear":
            rest.append(f"Of all the stages: {everything}")
        stage = printable(list(last.key.values())[-1])
        return cls(title, _badge_of(last.result), [f"Stage {stage}. {first}", *rest], caption)

    def height(self, inches: float) -> float:
        """That all its words need, in inches."""
        parts = [(self._title(inches), TITLE), (self._caption(inches), CAPTION)]
        points = sum(_height(text, size) + size for text, size in parts if text)
        return (points + (sum(self._heights(inches)) if self.badge else 0)) / 72

    def draw_verdict(self, ax: "Axes", inches: float, above: float) -> None:
        """So many points `above` the axes, which their legend needs."""
        if self.badge is None:
            return
        (words, colour), (lead, rest) = self.badge, self._lead_and_rest(inches)
        of_rest, of_lead = self._heights(inches)
        place = {"xycoords": "axes fraction", "textcoords": "offset points", **PLAIN}
        if rest:
            ax.annotate(rest, (0, 1), (0, above + 4), va="bottom", size=REST, color=INK, **place)
        middle = above + of_rest + of_lead / 2
        badge = ax.annotate(
            words, (0, 1), (6, middle), va="center", size=BADGE, weight="bold", color="white",
            bbox={"facecolor": colour, "edgecolor": "none", "boxstyle": "round,pad=0.4"}, **place,
        )  # fmt: skip
        # The layout leaves room for letters, and not for the box around them.
        ax.annotate(" ", (0, 1), (0, middle + BADGE), va="bottom", size=4, **place)
        place["xycoords"] = badge
        ax.annotate(
            lead, (1, 0.5), (16, 0), va="center", size=LEAD, weight="bold", color=INK, **place
        )

    def draw_around(self, figure: "FigureBase", inches: float) -> None:
        left = {"x": 0.01, "ha": "left", "ma": "left", **PLAIN}
        if self.title:
            figure.suptitle(self._title(inches), fontsize=TITLE, weight="bold", **left)
        if self.caption:
            figure.supxlabel(self._caption(inches), fontsize=CAPTION, color=GREY, **left)

    def _title(self, inches: float) -> str:
        return filled(printable(self.title or ""), inches - 0.3, TITLE * BOLD_LETTER)

    def _caption(self, inches: float) -> str:
        return filled(self.caption, inches - 0.3, CAPTION * LETTER)

    def _lead_and_rest(self, inches: float) -> tuple[str, str]:
        assert self.badge is not None
        room = inches - BESIDE_THE_AXES
        badge = (len(self.badge[0]) * BADGE * CAPITAL + 20) / 72
        first, *rest = self.sentences
        first = re.sub("^(?:UNKNOWN|ATTENTION): (.)", lambda found: found[1].upper(), first)
        return filled(first, room - badge, LEAD * BOLD_LETTER), filled(
            " ".join(rest), room, REST * LETTER
        )

    def _heights(self, inches: float) -> tuple[float, float]:
        """Of the rest and of the lead, in points."""
        lead, rest = self._lead_and_rest(inches)
        of_rest = _height(rest, REST) + 8 if rest else 0
        return of_rest, max(_height(lead, LEAD), 2 * BADGE) + 6


def _badge_of(result: Outcome) -> tuple[str, str]:
    reason = present_reason(result)
    latest = result.alarms[-1] if reason is Reason.SIGNAL and result.alarms else None
    if latest and latest.last is None:
        if not result.ends_in_a_stuck_run(latest):
            return MOVED[latest.direction], RED
        reason = Reason.STUCK
    if reason is Reason.NARROWER and not result.episodes[-1].lasts:
        reason = Reason.NO_SIGNAL
    return _badge_for(reason)


def _badge_for(reason: Reason) -> tuple[str, str]:
    return BADGES.get(reason) or OTHER_BADGES[reason.status]


def filled(text: str, inches: float, letter: float) -> str:
    """Into lines of letters that are so many points wide."""
    width = max(int(72 * inches / letter), 12)
    return textwrap.fill(
        text, width, max_lines=MOST_LINES, placeholder=" …", break_on_hyphens=False
    )


def _height(text: str, size: float) -> float:
    return (text.count("\n") + 1) * size * LEADING if text else 0
