"""What a report says of several charts together.

The headline counts the charts by their reasons, and the table lists them worst first. A chart that
could not be made comes before any good news, since nothing is known of it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mwspc.messages import Message, of_level, problem
from mwspc.reports import sentences
from mwspc.reports.tables import Grid, interval, without_empty_columns
from mwspc.results.outcome import Outcome
from mwspc.results.sets import (
    ABSENT,
    AnyMember,
    AnySet,
    command_for,
    outcomes_of,
    rank,
    said_by_charts,
)
from mwspc.results.status import Reason
from mwspc.wording import counted, listed, printable, rounded

MOST_NAMED = 3  # charts that could not be made, in the headline
# How the headline counts the charts that have a reason: for one, and for several.
COUNTED = {
    Reason.DOUBT: ("is IN DOUBT", "are IN DOUBT"),
    Reason.NO_NEW_DATA: ("has no new data", "have no new data"),
    Reason.LATEST_NOT_JUDGED: (
        "has no verdict on its latest data",
        "have no verdict on their latest data",
    ),
    Reason.TOO_EARLY: ("is too early to say", "are too early to say"),
    Reason.LASTING_CHANGE: ("shows a lasting change", "show a lasting change"),
    Reason.OUT_OF_SPECIFICATION: ("is out of specification", "are out of specification"),
    Reason.UNSOUND_REFERENCE: ("has a reference to check", "have references to check"),
}
NOT_ALL_JUDGED = "is not all judged", "are not all judged"


def worst_series(results: AnySet) -> list[list[AnyMember]]:
    """Those that have something to draw, by their worst chart."""
    return sorted(filter(outcomes_of, results.series), key=lambda series: min(map(rank, series)))


def series_name(results: AnySet, series: list[AnyMember]) -> str:
    names = [
        mark if name == results.each_column else f"{name} {mark or '(blank)'}"
        for name, mark in series[0].key.items()
        if name != results.stage_column
    ]
    return printable(", ".join(names))


def verdict(results: AnySet) -> str:
    only_stages = results.stage_column is not None and len(results.series) == 1
    absent = any(each.code == ABSENT for each in results.messages)
    return verdict_of(results.entries, "stage" if only_stages else "chart", absent)


def verdict_of(members: Sequence[AnyMember], noun: str, absent: bool = False) -> str:
    made = outcomes_of(members)
    having = Counter(reason for member in members for reason in member.reasons)
    unknown = []
    if failed := [member.name for member in members if member.result is None]:
        share = f"{len(failed):,} of {counted(len(members), noun)}"
        unknown.append(f"{share} could not be made: {listed(failed, MOST_NAMED)}.")
    unknown += ["Some charts of the baseline are absent from the data."] * absent
    unknown += _counts((having[r], *COUNTED[r]) for r in COUNTED if r.status == "unknown")
    others = _counts((having[r], *COUNTED[r]) for r in COUNTED if r.status == "attention")
    others += _counts(
        [
            (sum(not each.judged[each.sizes > 0].all() for each in made), *NOT_ALL_JUDGED),
            (sum(warning_count(each) > 0 for each in made), "has a warning", "have warnings"),
        ]
    )
    if count := having[Reason.SIGNAL]:
        where = (": " if count == 1 else ", most of all in ") + min(members, key=rank).name
        lead = [f"SIGNAL in {count:,} of {counted(sum(map(bool, made)), noun)}{where}.", *unknown]
    else:
        lead = [*["UNKNOWN."] * bool(unknown), *unknown, _without_a_signal(made, noun)]
        lead += ["But"] * bool(others)
    return printable(" ".join(lead + others))


def _counts(counts: Iterable[tuple[int, str, str]]) -> list[str]:
    return [f"{count:,} {one if count == 1 else many}." for count, one, many in counts if count]


def warning_count(result: Outcome) -> int:
    return len(of_level(result.messages, "doubt", "warning"))


def _without_a_signal(made: Sequence[Outcome], noun: str) -> str:
    if judging := sum(map(bool, made)):
        return f"No signal in {counted(judging, noun)}: no subgroup is beyond the limits."
    unsteady = sum(bool(result.reference.beyond.any()) for result in made)
    return (
        f"No new subgroups to judge. Phase I: {unsteady:,} of {counted(len(made), 'reference')}"
        f" {'has' if unsteady == 1 else 'have'} subgroups beyond the limits."
    )


def expected(results: AnySet) -> str | None:
    """How many false alarms so many charts give."""
    judging = [result for result in outcomes_of(results.entries) if result.limits]
    if not judging:
        return None
    designed, usual = results.expected_false_alarms, max(judging, key=len)
    in_all = designed * usual.rate_over_designed
    subgroups = counted(sum(int(result.judged.sum()) for result in judging), "subgroup")
    among = f"these {len(judging):,} charts" if len(judging) > 1 else "this chart"
    number = sentences.roughly(designed)
    said = (
        f"If nothing had changed, about {number} false alarm{'s' * (number != '1')} would be"
        f" expected at the designed rate in {among} ({subgroups})"
    )
    if in_all > max(designed, 1) and sentences.roughly(in_all) != sentences.roughly(designed):
        said += f", or {sentences.roughly(in_all)} allowing for unlucky references"
    if signals := sum(int(result.signals.sum()) for result in judging):
        said += f". There {'is' if signals == 1 else 'are'} {counted(signals, 'signal')}"
        if usual.recent > 1:
            said += "; with smoothing, one alarm is often a run of them"
    return f"{said}."


def table(results: AnySet) -> Grid:
    """Worst first; but the stages of one series stay in time order."""
    entries = results.entries if len(results.series) == 1 else sorted(results.entries, key=rank)
    headings = ["verdict", "subgroups", "signals", "latest", "lasting change"]
    rows = [[*results.columns, *headings, "out of specification", "warnings"]]
    for member in entries:
        row = [*(mark or "(blank)" for mark in member.key.values()), member.reasons[0].words]
        rows.append(row + ([""] * 6 if member.result is None else _figures(member.result)))
    return [list(map(printable, row)) for row in without_empty_columns(rows)]


def _figures(result: Outcome) -> list[str]:
    signals, change = np.flatnonzero(result.signals), result.change
    return [
        f"{result.judged.sum():,}",
        f"{len(signals):,}",
        f"{result.subgroups.label(signals[-1])} ({result.direction(signals[-1])})"
        if len(signals)
        else "",
        f"{result.measure.change(change.shift)} from {change.label}" if change else "",
        f"{sum(result.outside_specification):,}" if result.specification.has_limits else "",
        f"{warning_count(result):,}" if warning_count(result) else "",
    ]


def stage_table(results: AnySet) -> Grid:
    """The shift from each stage's reference to the next."""
    *others, column = results.columns
    rows = [[*others, "from stage", "to stage", "shift", "95% interval", "unit"]]
    for step in results.stage_shifts:
        assert step.later.result is not None
        measure = step.later.result.measure
        names = [*step.earlier.key.values(), step.later.key[column]]
        sizes = [measure.change(step.shift), interval(measure, step.low, step.high)]
        rows.append([*names, *sizes, measure.unit])
    return [list(map(printable, row)) for row in without_empty_columns(rows)]


def failures(results: AnySet) -> list[Message]:
    return [each for each in results.messages if each.code == "not-charted"]


def shared_warnings(results: AnySet) -> list[Message]:
    return [each for each in of_level(results.messages, "warning") if each.code != "not-charted"]


def design(results: AnySet) -> list[str]:
    made = outcomes_of(results.entries)
    designs = said_by_charts(results, lambda each: [problem("{text}", text=sentences.design(each))])
    said = [each.text for each in designs]
    if rates := [each.arl0 for result in made for each in result.limits.values()]:
        span = " to ".join(dict.fromkeys(map(rounded, (min(rates), max(rates)))))
        said.append(
            f"While nothing changes, each chart gives a false alarm once in {span} subgroups on"
            f" average (the ARL0), {made[0].chart.assumption}."
        )
    if not all(made):
        said.append(sentences.PHASE_ONE)
    return list(map(printable, said))


def notes(results: AnySet) -> list[str]:
    """Those that hold for every chart."""
    first, *others = map(sentences.other_notes, outcomes_of(results.entries))
    common = set(first).intersection(*others)
    said = [*(text for text in first if text in common), *results.notes]
    return list(map(printable, dict.fromkeys(said)))


def commands(results: AnySet) -> list[str]:
    """Those of the charts' warnings, each once, and one for all the exclusions together."""
    found, excluded = [], []
    for message in (each for result in outcomes_of(results.entries) for each in result.messages):
        if message.command and isinstance(labels := message.remedy.get("exclude"), list):
            excluded += labels
        elif message.command:
            found.append(message.command)
    together = command_for(results, {"exclude": excluded}) if excluded else None
    return list(dict.fromkeys(filter(None, [*found, together])))
