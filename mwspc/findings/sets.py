"""The outcome of several charts from one call.

Each chart of a set is a `Member`, with its own outcome or the error that stopped it, since one bad
series must not hide the rest. The set adds only what concerns no one chart. Its status is that of
its worst member, and a member that could not be made counts as unknown.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Generic, TypeVar

from mwspc.core.errors import MWSPCError
from mwspc.core.keys import KeyColumns, name_of
from mwspc.core.messages import Message, in_order, of_level, warning
from mwspc.core.options import Caller
from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import listed
from mwspc.findings.outcome import Outcome
from mwspc.findings.shifts import shift_between
from mwspc.findings.status import Reason, Status, worst
from mwspc.findings.verdict import reasons_for

ABSENT = "absent-charts"  # the code for charts of a baseline that the data lack
MOST_CONCERNED = 60  # charts that one warning names
Result_co = TypeVar("Result_co", bound=Outcome, covariant=True)


@dataclass(frozen=True)
class Member(Generic[Result_co]):
    """One chart of a set: its `result`, or the `error` that stopped it."""

    key: dict[str, str]
    result: Result_co | None = None
    error: MWSPCError | None = None
    subgroups: Subgroups | None = None  # that were read, though no chart could be made of them

    @property
    def name(self) -> str:
        return name_of(list(self.key.values()))

    @cached_property
    def reasons(self) -> list[Reason]:
        return [Reason.NOT_CHARTED] if self.result is None else reasons_for(self.result)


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
    _columns: KeyColumns
    _said: Sequence[Message]  # of no one chart
    _caller: Caller

    @property
    def status(self) -> Status:
        absent = [Reason.ABSENT for each in self._said if each.code == ABSENT]
        return worst([*absent, *(member.reasons[0] for member in self.entries)]).status

    @property
    def ok(self) -> bool:
        """Whether every chart could be made, and is ok."""
        return all(each.result is not None and each.result.ok for each in self.entries)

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
        return list(map(self._caller.told, [*found, *in_order(self._said)]))

    @property
    def warnings(self) -> list[str]:
        own = said_by_charts(self, doubts_and_warnings)
        return [each.text for each in (*of_level(self.messages, "warning"), *own)]

    @property
    def shared_warnings(self) -> list[str]:
        found = of_level(self.messages, "warning")
        return [each.text for each in found if each.code != "not-charted"]

    @property
    def notes(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "note")]

    @property
    def columns(self) -> tuple[str, ...]:
        return self._columns.names

    @property
    def stage_column(self) -> str | None:
        """The part of a key that names a stage, if one does."""
        return self._columns.stage

    @property
    def each_column(self) -> str | None:
        """The part of a key that names a column of measurements, if one does."""
        return self._columns.each

    @cached_property
    def series(self) -> list[list[Member[Result_co]]]:
        if self._columns.stage is None:
            return [[member] for member in self.entries]
        runs = groupby(self.entries, lambda member: list(member.key.values())[:-1])
        return [list(run) for _, run in runs]

    @cached_property
    def stage_shifts(self) -> list[StageShift]:
        found = []
        for stages in self.series:
            made = [(stage, stage.result) for stage in stages if stage.result is not None]
            for (earlier, old), (later, new) in pairwise(made):
                before, after = old.chart.reference.values, new.chart.reference.values
                f = max((r.correlation for r in (old, new) if r.correlation is not None), default=0)
                found.append(StageShift(earlier, later, *shift_between(before, after, f)))
        return found

    @property
    def expected_false_alarms(self) -> float:
        return sum(each.expected_false_alarms for each in outcomes_of(self.entries))


AnyMember = Member[Outcome]
AnySet = SetOutcome[Outcome]


def outcomes_of(members: Iterable[Member[Result_co]]) -> list[Result_co]:
    """Of those that could be made."""
    return [member.result for member in members if member.result is not None]


def error_text(results: AnySet, member: AnyMember) -> str | None:
    return None if member.error is None else member.error.message.worded(results._caller.front)


def command_for(results: AnySet, remedy: dict[str, object]) -> str | None:
    return results._caller.command(remedy)


def rank(member: AnyMember) -> tuple[int, bool, float, int]:
    """Worst first. Among signals: a lasting change, and then the least likely by chance."""
    reason, result = member.reasons[0], member.result
    if result is None:
        return reason.rank, False, 0, 0
    count, expected = int(result.signals.sum()), result.expected_false_alarms
    surprise = count * math.log(count / expected) - count + expected if count > expected else 0
    return reason.rank, result.change is None, -surprise, -sum(result.outside_specification)


def said_by_charts(
    results: AnySet, chosen: Callable[[Outcome], Iterable[Message]]
) -> list[Message]:
    """Each message once, under the names of the charts that have it; bare, if all of them do."""
    made = len(outcomes_of(results.entries))
    return [
        said[0][0] if len(said) == made > 1 else said[0][0].under(listed([n for _, n in said]))
        for said in _gathered(results, chosen, lambda message: message.text)
    ]


def once_a_kind(results: AnySet, chosen: Callable[[Outcome], Iterable[Message]]) -> list[Message]:
    """The same for each code. Where their figures differ, the worst chart's stand for all."""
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
    own = [(each, list(chosen(each.result))) for each in results.entries if each.result is not None]
    alike: dict[str, list[tuple[Message, str]]] = {}
    for member, messages in sorted((each for each in own if each[1]), key=lambda p: rank(p[0])):
        for message in messages:
            alike.setdefault(kind(message), []).append((message, member.name))
    return list(alike.values())


def doubts_and_warnings(result: Outcome) -> list[Message]:
    return of_level(result.messages, "doubt", "warning")
