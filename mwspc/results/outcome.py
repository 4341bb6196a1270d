"""The outcome of one chart: its judged subgroups, and all that follows from them.

An `Outcome` is frozen, and judges nothing itself: `Scheme.step` made its record. What it adds is
worked out when first asked for, so a caller who wants only the signals pays for no more. Its
`messages` hold all that it has to say, and its `status` is the one verdict.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from mwspc.common.arguments import USUAL_SMOOTHING
from mwspc.common.design import Design
from mwspc.common.options import Caller
from mwspc.common.types import Booleans, Direction, Floats, Integers
from mwspc.data.measure import Measure, Specification
from mwspc.data.subgroups import Subgroups
from mwspc.diagnostics import causes, phase_one
from mwspc.diagnostics.concerns import concerns_about
from mwspc.diagnostics.phase_one import ReferenceChart
from mwspc.diagnostics.shifts import Change, hodges_lehmann, lasting_change
from mwspc.messages import Message, in_order, of_level, warning
from mwspc.monitoring.mann_whitney import MannWhitney
from mwspc.monitoring.panels import Cause, ChartLimits, Panel
from mwspc.monitoring.scheme import Record, Scheme, State
from mwspc.results.status import Reason, Status, worst
from mwspc.wording import listed

# The codes of what this chart is slow to see or cannot, and of what is said before all else.
CONCERNS = (
    "wild-value", "unsignalled-spread", "unsignalled-shift", "odd-reference-subgroups",
    "limit-out-of-reach",
)  # fmt: skip
NOTICES = ("smoothed-unasked", "needs-smoothing")
EMPTY = "It has no values."
TOO_EARLY = warning(
    "too-early",
    "A smoothed chart starts from its centre line, and needs several subgroups to reach a limit.",
    "Chart all the subgroups since the reference, and not only the newest.",
)
NO_NEW_DATA = warning(
    "no-new-data",
    "There are no new data, so nothing is known of the process since the reference.",
    "Check the file, and what wrote it.",
)
ONE_VALUE_HAS_NO_SPREAD = warning(
    "no-spread-in-one-value",
    "A single value has no spread of its own, so without smoothing the spread panel sees only what"
    " the other does: a value near the reference's ends.",
    "Use {remedy}.",
    remedy={"smoothing": USUAL_SMOOTHING},
)


class Described(Protocol):
    """What a report needs to know of the chart."""

    @property
    def name(self) -> str: ...
    @property
    def assumption(self) -> str: ...
    @property
    def medians(self) -> bool: ...
    @property
    def reference(self) -> Subgroups: ...


class Concern(NamedTuple):
    """A warning that the chart may be missing something. With `options`, a chart would show it."""

    text: str
    options: dict[str, object]


@dataclass(frozen=True)
class Context:
    """What an outcome knows beside its record. None of it affects a signal."""

    said: Sequence[Message] = ()  # in reading the data, and of the reference
    expects_new: bool = True  # False if the reference may be all that there is to chart
    caller: Caller = field(default_factory=Caller)
    title: str | None = None
    source: str | None = None  # the file's name
    specification: Specification = field(default_factory=Specification)
    # The reference as it was read, and which of its subgroups were then excluded.
    before_exclusion: tuple[Subgroups, Booleans] | None = None
    prefix: str = ""  # that a label needs, to exclude it from this chart alone


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """`ChartResult` is this with its reports, and describes each attribute."""

    chart: Described
    _scheme: Scheme
    _state: State
    _record: Record
    _context: Context

    def __len__(self) -> int:
        return len(self.subgroups)

    # The verdict.

    @property
    def status(self) -> Status:
        return worst(reasons_for(self)).status

    @property
    def ok(self) -> bool:
        """Whether every subgroup that has values was judged, and none signals."""
        return not (self._refusals or self.signals.any())

    @property
    def too_early(self) -> bool:
        return self._state.judged > 0 and not self._state.could_signal

    @cached_property
    def messages(self) -> list[Message]:
        return list(map(self._context.caller.told, self._found))

    @property
    def doubts(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "doubt")]

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "doubt", "warning")]

    @property
    def notes(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "note")]

    @property
    def notice(self) -> str | None:
        return next((each.text for each in self.messages if each.code in NOTICES), None)

    @property
    def concerns(self) -> list[Concern]:
        found = (each for each in self.messages if each.code in CONCERNS)
        return [Concern(each.text, dict(each.remedy)) for each in found]

    # A row for each subgroup.

    @property
    def subgroups(self) -> Subgroups:
        return self._record.subgroups

    @property
    def labels(self) -> list[str]:
        return self.subgroups.labels

    @property
    def sizes(self) -> Integers:
        return self.subgroups.sizes

    @property
    def missing(self) -> Integers:
        return self.subgroups.missing

    @property
    def panels(self) -> list[Panel]:
        return self._record.panels

    @property
    def statistics(self) -> Floats:
        return self._record.location.statistics

    @property
    def lcl(self) -> Floats:
        return self._record.location.lcl

    @property
    def ucl(self) -> Floats:
        return self._record.location.ucl

    @property
    def centre(self) -> Floats:
        return self._record.location.centre

    @property
    def judged(self) -> Booleans:
        return self._record.judged

    @property
    def signals(self) -> Booleans:
        return self._record.signals

    def reason(self, index: int) -> str | None:
        """Why a subgroup was not judged."""
        if not (n := int(self.sizes[index])):
            return EMPTY
        refusal = self._refusals.get(n)
        return None if refusal is None else refusal.worded(self._context.caller.front)

    # The design.

    @property
    def m(self) -> int:
        return self._scheme.m

    @property
    def design(self) -> Design:
        return self._scheme.design

    @property
    def recent(self) -> int:
        return self._scheme.recent

    @cached_property
    def limits(self) -> dict[int, ChartLimits]:
        return self._scheme.limits_for(self._record.tally)

    @property
    def usual_size(self) -> int | None:
        return max(self.limits, key=lambda n: (self._record.tally[n], n), default=None)

    @property
    def arl0_with_ties(self) -> float | None:
        scheme, n = self._scheme, self.usual_size
        return scheme.arl0_with_ties(n) if n and isinstance(scheme, MannWhitney) else None

    @property
    def fifth_percentile(self) -> float | None:
        return self._scheme.fifth_percentile(self.usual_size) if self.usual_size else None

    @property
    def expected_false_alarms(self) -> float:
        return float(sum(self._record.tally[n] / each.arl0 for n, each in self.limits.items()))

    @property
    def rate_over_designed(self) -> float:
        """The mean false-alarm rate of many references, over 1 / ARL0. Unlucky ones raise it."""
        return self._scheme.rate_over_designed(self.usual_size) if self.usual_size else 1.0

    # The data.

    @property
    def values(self) -> Floats:
        return self._record.values

    @property
    def reference_values(self) -> Floats:
        return self._scheme.given.values

    @cached_property
    def measure(self) -> Measure:
        return self.subgroups.measure.or_else(self._scheme.reference.measure)

    @property
    def title(self) -> str | None:
        return self._context.title

    @property
    def source(self) -> str | None:
        return self._context.source

    @property
    def specification(self) -> Specification:
        return self._context.specification

    @property
    def outside_specification(self) -> tuple[int, int]:
        return self.specification.outside(self.values)

    @cached_property
    def reference(self) -> ReferenceChart:
        kept = self._scheme.reference
        read, excluded = self._context.before_exclusion or (kept, np.zeros(len(kept), bool))
        if self._scheme.medians and excluded.any():
            read = read.medians()
        return phase_one.reference_chart(kept, read, excluded, self._context.said)

    # What moved, and how far.

    @cached_property
    def change(self) -> Change | None:
        return lasting_change(self._scheme.reference.values, self.subgroups, self.design.sides)

    @cached_property
    def shifts(self) -> Floats:
        reference = self._scheme.reference.values
        return hodges_lehmann(reference, self.subgroups, self._moved, self.recent)

    @cached_property
    def causes(self) -> list[Cause | None]:
        names = np.array([None, "location", "spread"], object)
        return list(names[self.signals.astype(int) + self._evidence[0]].tolist())

    @cached_property
    def spread_ratios(self) -> Floats:
        reference = self._scheme.reference.values
        return causes.spread_ratios(reference, self.subgroups, self._evidence[0], self.recent)

    def direction(self, index: int) -> Direction | None:
        """For a subgroup that signals, "up" or "down"; with a spread panel, perhaps "wider"."""
        if not self._moved[index]:
            return "wider" if self.signals[index] else None
        panel = self._record.location
        beyond = panel.above[index] or panel.below[index]
        return "up" if (panel.above if beyond else self._evidence[1])[index] else "down"

    @cached_property
    def _evidence(self) -> tuple[Booleans, Booleans]:
        """Which signals a wider spread explains best, and which a shift would have to be upward."""
        if not self.signals.any():
            return self.signals, self.signals
        reference = self._scheme.reference.values
        return causes.evidence(reference, self.subgroups, self.signals, self.recent)

    @cached_property
    def _moved(self) -> Booleans:
        """The signals that are given a direction and a shift: all, unless the spread is watched."""
        return self.signals & ~self._evidence[0] if self.design.spread else self.signals

    @cached_property
    def _refusals(self) -> dict[int, Message]:
        sizes = np.flatnonzero(self._record.tally).tolist()
        return {n: self._scheme.refusal(n) for n in sizes if n and n not in self.limits}

    @cached_property
    def _found(self) -> list[Message]:
        """Every message, before it is worded for the caller."""
        scheme, record, n = self._scheme, self._record, self.usual_size
        found = [*self._context.said, *record.messages, *_about_limits(self.limits, n)]
        if n is None:
            found += [NO_NEW_DATA] * self._context.expects_new
            found += phase_one.beyond_the_limits(self.reference, self._context.prefix)
        elif isinstance(scheme, MannWhitney):
            found += concerns_about(scheme, record, self.measure)
            found += scheme.about_ties(n, labelled=self.subgroups.names is not None)
        if self.design.spread and n == 1 and not self.design.smoothing:
            found.append(ONE_VALUE_HAS_NO_SPREAD)
        found += [TOO_EARLY] * self.too_early
        return in_order([*found, *_not_judged(record, self._refusals)])


def reasons_for(outcome: Outcome) -> list[Reason]:
    """All that hold, the worst first."""
    codes = {each.code for each in outcome.messages}
    values = outcome.values if len(outcome) else outcome.reference_values
    holds = {
        Reason.SIGNAL: outcome.signals.any(),
        Reason.DOUBT: of_level(outcome.messages, "doubt"),
        Reason.NO_NEW_DATA: NO_NEW_DATA.code in codes,
        Reason.LATEST_NOT_JUDGED: len(outcome) and not outcome.judged[-1],
        Reason.TOO_EARLY: outcome.too_early,
        Reason.LASTING_CHANGE: outcome.change,
        Reason.OUT_OF_SPECIFICATION: any(outcome.specification.outside(values)),
        Reason.CONCERN: len(outcome) and codes.intersection(CONCERNS),
        Reason.UNSOUND_REFERENCE: codes.intersection(phase_one.UNSTEADY)
        or outcome.reference.flagged.any(),
        Reason.NO_SIGNAL if len(outcome) else Reason.REFERENCE_ONLY: True,
    }
    return [reason for reason, it_does in holds.items() if it_does]


def latest_not_judged(judged: Booleans) -> int:
    """How many subgroups at the end are empty or could not be judged."""
    return len(judged) if not judged.any() else int(judged[::-1].argmax())


def _about_limits(limits: Mapping[int, ChartLimits], usual: int | None) -> list[Message]:
    """One warning for each cause, however many sizes it befell. The usual size speaks for them."""
    by_code: dict[str, dict[int, Message]] = {}
    for n, each in limits.items():
        for message in each.messages:
            by_code.setdefault(message.code, {}).setdefault(n, message)
    found = []
    for by_size in by_code.values():
        n = usual if usual is not None and usual in by_size else next(iter(by_size))
        message = by_size.pop(n)
        if by_size:
            message = message.followed_by(
                "That is for subgroups of {size}, and those of {other_sizes} fare alike.",
                size=n,
                other_sizes=listed(list(map(str, by_size))),
            )
        found.append(message)
    return found


def _not_judged(record: Record, refusals: Mapping[int, Message]) -> list[Message]:
    found = [
        warning(
            "not-judged",
            "Not judged: {count:#subgroup} of size {n}.",
            "{refusal}",
            count=int(record.tally[n]),
            n=n,
            refusal=refusal,
        )
        for n, refusal in refusals.items()
    ]
    groups, count = record.subgroups, latest_not_judged(record.judged)
    if count and not groups.sizes[-count:].any():  # any others have their warning above
        found.append(
            warning(
                "latest-empty",
                "There are no values from subgroup {label} on, so the present state is not known.",
                "Check the gauge, and what wrote the data.",
                label=groups.label(len(groups) - count),
            )
        )
    return found
