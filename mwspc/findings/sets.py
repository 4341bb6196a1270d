"""A set of charts, which is what every report is made from.

Each chart is a `Member`, with its own outcome or the error that stopped it, since one bad series
must not hide the rest. One chart is a set of one. A monitor's state is a set too, whose members
stand as their open events say. The set adds only what concerns no one chart, and its status is that
of its worst member.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Generic, TypeVar

from mwspc.core.errors import MWSPCError
from mwspc.core.keys import KeyColumns, name_of
from mwspc.core.messages import Message, in_order, of_level, warning
from mwspc.core.options import Caller
from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import listed
from mwspc.findings.events import Event, Note
from mwspc.findings.outcome import Outcome
from mwspc.findings.shifts import shift_between
from mwspc.findings.status import KINDS, Reason, Status, worst
from mwspc.findings.verdict import OF_THE_EXPORT, reasons_for

ABSENT = "absent-charts"  # the code for charts of a baseline that the data lack
NO_BASELINE = "no-baseline"  # for a series in a monitor's exports that has no chart
MOST_CONCERNED = 60  # charts that one warning names
Result_co = TypeVar("Result_co", bound=Outcome, covariant=True)


class Member(Generic[Result_co]):
    """One chart of a set: its `result`, or the `error` that stopped it."""

    def __init__(
        self,
        key: dict[str, str],
        result: Result_co | None = None,
        error: MWSPCError | None = None,
        subgroups: Subgroups | None = None,
    ) -> None:
        self.key, self.name = key, name_of(list(key.values()))
        self.outcome = result  # that its status comes from, if it does come from one
        self.error = error
        self.subgroups = subgroups  # that were read, though no chart could be made of them

    def __repr__(self) -> str:
        return f"<{self.name}: {self.words}>"

    @property
    def result(self) -> Result_co | None:
        return self.outcome

    @cached_property
    def reasons(self) -> list[Reason]:
        """All that hold, the worst first."""
        return [Reason.NOT_CHARTED] if self.outcome is None else reasons_for(self.outcome)

    @property
    def status(self) -> Status:
        return self.reasons[0].status

    @property
    def words(self) -> str:
        """Its state, for a table."""
        return self.reasons[0].words

    @property
    def has_new_data(self) -> bool:
        return self.outcome is not None and len(self.outcome) > 0


class Monitored(Member[Result_co]):
    """A chart of a monitor: its `status`, the label of its `latest` subgroup, its `open` events.

    Those come from the log. Its `result` has to be judged anew, and so waits until it is asked for.
    """

    def __init__(
        self,
        key: dict[str, str],
        name: str,
        number: int,
        latest: str | None,
        is_ready: bool,
        events: list[Event],
        notes: list[Note],
        read_stages: Callable[[], list[Result_co]],
        of_the_export: Sequence[Message],
    ) -> None:
        """`read_stages` gives a result for each baseline that it has had.

        What is wrong with the export as a whole, such as its age, concerns this chart too.
        """
        super().__init__(key)
        self.name, self.number, self.latest, self._is_ready = name, number, latest, is_ready
        self.events, self.notes, self.read_stages = events, notes, read_stages
        self.of_the_export = of_the_export
        self.open = [each for each in events if each.state == "open"]
        # Those that are over, but not acknowledged. The worst comes last.
        self.unseen = sorted(
            (each for each in events if each.lingers), key=lambda e: -list(KINDS).index(e.kind)
        )
        self._worst_first = sorted(self.open, key=lambda each: list(KINDS).index(each.kind))

    @cached_property
    def stages(self) -> list[Result_co]:
        return self.read_stages()

    @cached_property
    def result(self) -> Result_co:
        """Its subgroups cannot show that others are missing or were refused, so it is told."""
        latest, said = self.stages[-1], list(self.of_the_export)
        for event in self.open:
            if event.kind in ("missing", "doubt"):
                said.append(warning(OF_THE_EXPORT, "{text}", text=event.text))
        context = replace(latest.context, said=[*latest.context.said, *said])
        return replace(latest, context=context) if said else latest

    @cached_property
    def reasons(self) -> list[Reason]:
        found = {KINDS[each.kind] for each in self.open}
        if self.unseen:
            found.add(Reason.UNSEEN)
        if not self._is_ready:
            found.add(Reason.TOO_EARLY if self.has_new_data else Reason.NO_NEW_DATA)
        return sorted(found, key=lambda each: each.rank) or [Reason.NO_SIGNAL]

    @property
    def words(self) -> str:
        kinds = list(dict.fromkeys(each.kind for each in self._worst_first))
        if self.reasons[0] is Reason.UNSEEN:
            kinds.insert(0, f"{self.unseen[-1].kind} is over, not acknowledged")
        elif self.reasons[0] is Reason.TOO_EARLY:
            kinds.insert(0, "too early")
        if kinds:
            return ", ".join(kinds).replace("stuck", "stuck gauge")
        return "clear" if self._is_ready else "no data yet"

    @property
    def has_new_data(self) -> bool:
        return self.latest is not None

    @property
    def since(self) -> str:
        """The label at which its worst open event began."""
        if not self.open or self.reasons[0] is Reason.UNSEEN:
            return ""
        return self._worst_first[0].first or ""


@dataclass(frozen=True)
class StageShift:
    """From one stage's reference to the next, with a 95% interval."""

    earlier: Member[Outcome]
    later: Member[Outcome]
    shift: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class SetOutcome(Generic[Result_co]):
    """`ChartSet` is this with its reports, and describes each attribute."""

    entries: list[Member[Result_co]]
    title: str | None
    source: str | None
    key_columns: KeyColumns
    said: Sequence[Message]  # of no one chart
    caller: Caller
    details: bool = False  # whether its reports are to give them
    caption: str | None = None  # in place of the span of the data, which a monitor has not at hand

    @property
    def alone(self) -> Result_co | None:
        """The outcome, if it is of one chart that has no key."""
        return None if self.key_columns.names else self.entries[0].outcome

    @property
    def status(self) -> Status:
        reasons = [member.reasons[0] for member in self.entries]
        if any(each.code in (ABSENT, OF_THE_EXPORT, NO_BASELINE) for each in self.said):
            reasons.append(Reason.ABSENT)
        return worst(reasons).status

    def status_of(self, member: "AnyMember") -> Status:
        """As it is shown. None is green, or merely amber, while the export is stale or in doubt."""
        is_unsure = any(each.code == OF_THE_EXPORT for each in self.said)
        return "unknown" if is_unsure and member.status != "signal" else member.status

    def to_warn_of(self) -> list[Message]:
        """Hundreds of charts give dozens by chance, so each kind comes once."""
        return [*of_level(self.messages, "warning"), *once_a_kind(self, doubts_and_warnings)]

    @cached_property
    def messages(self) -> list[Message]:
        """Why charts could not be made, and then what concerns no one chart."""
        failures: dict[str, list[Member[Outcome]]] = {}
        for member in self.entries:
            if member.error is not None:
                failures.setdefault(str(member.error), []).append(member)
        found = [
            warning(
                "not-charted",
                "Not charted, {charts}: {error}",
                charts=listed([member.name for member in alike]),
                error=alike[0].error and alike[0].error.message,
            )
            for alike in failures.values()
        ]
        return list(map(self.caller.told, [*found, *in_order(self.said)]))

    @property
    def warnings(self) -> list[str]:
        own = said_by_charts(self, doubts_and_warnings)
        return [each.text for each in (*of_level(self.messages, "warning"), *own)]

    @property
    def notes(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "note")]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.key_columns.names

    @property
    def stage_column(self) -> str | None:
        """The part of a key that names a stage, if one does."""
        return self.key_columns.stage

    @property
    def each_column(self) -> str | None:
        """The part of a key that names a column of measurements, if one does."""
        return self.key_columns.each

    @cached_property
    def series(self) -> list[list[Member[Result_co]]]:
        if self.key_columns.stage is None:
            return [[member] for member in self.entries]
        runs = groupby(self.entries, lambda member: list(member.key.values())[:-1])
        return [list(run) for _, run in runs]

    @cached_property
    def stage_shifts(self) -> list[StageShift]:
        found = []
        for stages in self.series:
            made = [(stage, stage.outcome) for stage in stages if stage.outcome is not None]
            for (earlier, old), (later, new) in pairwise(made):
                before, after = old.chart.reference.values, new.chart.reference.values
                wider = max(old.inflation, new.inflation, key=lambda each: each.of(len(before)))
                found.append(StageShift(earlier, later, *shift_between(before, after, wider)))
        return found

    @property
    def expected_false_alarms(self) -> float:
        return sum(each.expected_false_alarms for each in results_of(self.entries))


AnyMember = Member[Outcome]
AnySet = SetOutcome[Outcome]


def outcomes_of(members: Iterable[Member[Result_co]]) -> list[Result_co]:
    """Those that statuses come from. A monitor has none."""
    return [member.outcome for member in members if member.outcome is not None]


def results_of(members: Iterable[Member[Result_co]]) -> list[Result_co]:
    """Of all that could be made."""
    return [member.result for member in members if member.result is not None]


def error_text(results: AnySet, member: AnyMember) -> str | None:
    return None if member.error is None else member.error.message.worded(results.caller.front)


def rank(member: AnyMember) -> tuple[int, bool, float, int]:
    """Worst first. Among signals: a lasting change, and then the least likely by chance."""
    reason, result = member.reasons[0], member.outcome
    if result is None:
        return reason.rank, False, 0, 0
    count, expected = int(result.signals.sum()), result.expected_false_alarms
    surprise = count * math.log(count / expected) - count + expected if count > expected else 0
    return reason.rank, result.change is None, -surprise, -sum(result.outside_specification)


def said_by_charts(
    results: AnySet, chosen: Callable[[Outcome], Iterable[Message]]
) -> list[Message]:
    """Each message once, under the names of the charts that have it; bare, if all of them do."""
    if results.alone is not None:
        return list(chosen(results.alone))
    made = len(outcomes_of(results.entries))
    return [
        said[0][0] if len(said) == made > 1 else said[0][0].under(listed([n for _, n in said]))
        for said in _gathered(results, chosen, lambda message: message.text)
    ]


def once_a_kind(results: AnySet, chosen: Callable[[Outcome], Iterable[Message]]) -> list[Message]:
    """The same for each code. Where their figures differ, the worst chart's stand for all."""
    if results.alone is not None:
        return list(chosen(results.alone))
    made, found = len(outcomes_of(results.entries)), []
    for said in _gathered(results, chosen, lambda message: message.code):
        (first, worst_name), names = said[0], list(dict.fromkeys(name for _, name in said))
        is_general = len(names) == made > 1
        whose = f"All {made:,} charts" if is_general else listed(names, MOST_CONCERNED)
        if len(names) == 1:
            found += [message.under(whose) for message, _ in said]
        elif any(message.text != first.text for message, _ in said):
            found.append(first.under(f"{whose}. For instance, {worst_name}"))
        else:
            found.append(first if is_general else first.under(whose))
    return found


def _gathered(
    results: AnySet, chosen: Callable[[Outcome], Iterable[Message]], kind: Callable[[Message], str]
) -> list[list[tuple[Message, str]]]:
    """The messages of each kind, with the names of their charts, the worst first."""
    own = [
        (each, list(chosen(each.outcome))) for each in results.entries if each.outcome is not None
    ]
    alike: dict[str, list[tuple[Message, str]]] = {}
    for member, messages in sorted((each for each in own if each[1]), key=lambda p: rank(p[0])):
        for message in messages:
            alike.setdefault(kind(message), []).append((message, member.name))
    return list(alike.values())


def doubts_and_warnings(result: Outcome) -> list[Message]:
    return of_level(result.messages, "doubt", "warning")
