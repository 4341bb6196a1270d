"""The time axis: each stage's reference, and then its new subgroups.

All panels share one axis, on which each run of subgroups is a `Segment`. A period without rows
leaves a gap. Beside new data the reference is squeezed or stretched, so that neither crowds the
other out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mwspc.charts.levels import Levels
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats
from mwspc.core.wording import is_a_date, printable, shortened
from mwspc.findings import levels
from mwspc.findings.outcome import Outcome
from mwspc.reports.drawing.figures import GREY, INK, PURPLE, label_places, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


CROWDED = 30  # subgroups in an inch; above this, points shrink and the line loses its dots
WIDEST_GAP = 0.15  # of the subgroups' count, so that one long pause does not crowd them
REFERENCE_WIDTH = (0.15, 0.5)  # the least and the most, as a share of the new subgroups' width
FEWEST_PLACES = 14  # on the axis, which the reference fills up if the new subgroups are few
LETTERS_IN_AN_INCH = 8  # of the picture, for labels along the axis
LONGEST_LABEL, LONGEST_NOTE = 20, 28
ALWAYS_SHOWN_GAP = 8  # periods: a gap of a week is drawn in full, however short the record
ROOMY = 7  # subgroups or letters in an inch, up to which nothing need shrink or slant
SHORT_LABEL = 6  # letters, which never need turning
SLANTED_IN_AN_INCH = 1.4  # labels


@dataclass(frozen=True)
class DrawnStage:
    """A stage that could not be charted has only its subgroups, if even those."""

    result: Outcome | None
    name: str | None = None
    unjudged: Subgroups | None = None
    notes: Sequence[tuple[str, str]] = ()  # people's, each with the label of its subgroup


@dataclass(frozen=True)
class Segment:
    """Subgroups at their places on the axis, `step` apart where there is no gap."""

    kind: Literal["reference", "new", "unjudged"]
    groups: Subgroups
    x: Floats
    step: float
    result: Outcome | None

    @property
    def ends(self) -> tuple[float, float]:
        return self.ends_of(0, len(self.x))

    def ends_of(self, start: int, stop: int) -> tuple[float, float]:
        """Of a run of its subgroups."""
        return float(self.x[start] - self.step / 2), float(self.x[stop - 1] + self.step / 2)

    @property
    def measured(self) -> Subgroups:
        """Its measurements, even if their medians are charted."""
        if self.result is None:
            return self.groups
        return (
            self.result.record.measured
            if self.kind == "new"
            else levels.measured_reference(self.result)
        )

    @cached_property
    def levels(self) -> Levels:
        assert self.result is not None
        return (
            self.result.new_levels if self.kind == "new" else levels.reference_levels(self.result)
        )


class Axis:
    def __init__(
        self, stages: Sequence[DrawnStage], inches: float, references: bool = True
    ) -> None:
        self.inches, self.stretches = inches, list[Segment]()
        self.results = [stage.result for stage in stages if stage.result is not None]
        self.dividers: list[tuple[float, str]] = []
        self.notes: list[tuple[float, str]] = []
        self._end = -0.5
        for stage in stages:
            if stage.name is not None:
                self.dividers.append((self._end, stage.name))
            result = stage.result
            if result is None:
                self._add("unjudged", stage.unjudged, None)
                continue
            if references:
                old = result.reference.subgroups
                squeezed = len(stages) == 1 and len(result) > 0
                step = _step_of_reference(old, result.subgroups) if squeezed else 1
                self._add("reference", old, result, step)
            self._add("new", result.subgroups, result)
            own = [each for each in self.stretches if each.result is result and stage.notes]
            places = {label: x for s in own for label, x in zip(s.groups.labels, s.x, strict=True)}
            self.notes += [(float(places[label]), text) for label, text in stage.notes]
        self.width = max(self._end + 0.5, 1)
        self.crowded = self.width > CROWDED * inches

    def _add(
        self,
        kind: Literal["reference", "new", "unjudged"],
        groups: Subgroups | None,
        result: Outcome | None,
        step: float = 1,
    ) -> None:
        if groups:
            x = self._end + step * (_positions(groups) + 0.5)
            self.stretches.append(Segment(kind, groups, x, step, result))
            self._end = self.stretches[-1].ends[1]

    def of_kind(self, kind: str) -> list[tuple[Segment, Outcome]]:
        return [(s, s.result) for s in self.stretches if s.kind == kind and s.result is not None]

    @property
    def marker_size(self) -> float:
        if self.crowded:
            return 1.2
        return 5 if self.width <= ROOMY * self.inches else 3

    def draw(self, ax: "Axes", named: bool) -> None:
        """The ticks, the dividers and people's notes; if `named`, with their names."""
        margin = self.width / 200
        ax.set(xlim=(-0.5 - margin, self.width - 0.5 + margin))
        if not all(is_a_date(each.groups.label(0)) for each in self.stretches):
            ax.set_xlabel("Subgroup")
        self._label(ax)
        tidy(ax)
        text: dict[str, Any] = {
            "xycoords": ax.get_xaxis_transform(),
            "textcoords": "offset points",
            "fontsize": 9,
        }
        for stretch, result in self.of_kind("reference"):
            if len(result):
                ax.axvline(stretch.ends[1], color=GREY, lw=0.7, zorder=1)
        for x, words in self.notes:
            ax.axvline(x, color=PURPLE, lw=1, ls="-.", zorder=1)
            if named:
                ax.annotate(
                    shortened(printable(words), LONGEST_NOTE), (x, 0), (-3, 4), ha="right",
                    va="bottom", rotation=90, color=PURPLE, parse_math=False, usetex=False,
                    zorder=1, **text,
                )  # fmt: skip
        ends = [start for start, _ in self.dividers[1:]] + [self.width]
        for (start, name), end in zip(self.dividers, ends, strict=False):
            if start > -0.5:
                ax.axvline(start, color=INK, lw=1)
            if named:
                room = int((end - start) / self.width * self.inches * LETTERS_IN_AN_INCH)
                upright = room < min(len(name), SHORT_LABEL)
                ax.annotate(
                    shortened(printable(name), LONGEST_LABEL if upright else room), (start, 0),
                    (3, 3), va="bottom", rotation=90 if upright else 0, color=INK, weight="bold",
                    parse_math=False, usetex=False, **text,
                )  # fmt: skip

    def _label(self, ax: "Axes") -> None:
        ends = (s.groups.label(i) for s in self.stretches for i in (0, len(s.groups) // 2, -1))
        longest = min(LONGEST_LABEL, max(map(len, ends), default=1))
        slanted = longest > SHORT_LABEL and self.width * (longest + 2) > self.inches * ROOMY
        in_an_inch = SLANTED_IN_AN_INCH if slanted else LETTERS_IN_AN_INCH / (longest + 2)
        gap, latest = self.width / (in_an_inch * self.inches), self.stretches[-1]
        places = [float(latest.x[-1])]
        texts = [short_label(latest.groups.label(-1))]
        # From the present back, so that the first new subgroup has its label if there is room.
        for stretch in reversed(self.stretches):
            last = min(places) - gap
            steps = (base * 10**power for power in range(10) for base in (1, 2, 5))
            step = next(step for step in steps if step * stretch.step >= gap) * stretch.step
            index = 0
            while index < len(stretch.x) and stretch.x[index] <= last:
                places.append(float(stretch.x[index]))
                texts.append(short_label(stretch.groups.label(index)))
                index = int(np.searchsorted(stretch.x, stretch.x[index] + step * (1 - 1e-9)))
        order = np.argsort(places).tolist()
        label_places(
            ax, [places[i] for i in order], [texts[i] for i in order],
            rotation=30 if slanted else 0, ha="right" if slanted else "center",
            rotation_mode="anchor",
        )  # fmt: skip


def short_label(label: str) -> str:
    return shortened(printable(label), LONGEST_LABEL)


def _positions(groups: Subgroups) -> Floats:
    """From 0, with a gap for each period that has no rows."""
    slots = groups.slots
    if slots is None or len(slots) < 2:
        return np.arange(float(len(groups)))
    widest = max(ALWAYS_SHOWN_GAP, round(WIDEST_GAP * len(slots)))
    return np.append(0.0, np.cumsum(np.minimum(np.diff(slots), widest)))


def _step_of_reference(reference: Subgroups, new: Subgroups) -> float:
    """A long reference must not crowd the new subgroups, nor a long record hide it."""
    own, others = (float(_positions(groups)[-1]) + 1 for groups in (reference, new))
    least, most = REFERENCE_WIDTH
    return min(max(own, least * others), max(most * others, FEWEST_PLACES - others)) / own
