"""What a report says of several charts together.

The headline counts the charts by their reasons, and the table lists them worst first. A chart that
could not be made comes before any good news, since nothing is known of it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from mwspc.core.messages import Message, of_level, problem
from mwspc.core.wording import counted, listed, printable, roughly, rounded
from mwspc.findings.dependent import DEPENDENT, NO_LEVEL
from mwspc.findings.flaws import in_words
from mwspc.findings.outcome import Outcome, has_a_rate
from mwspc.findings.sets import (
    ABSENT,
    AnyMember,
    AnySet,
    command_for,
    outcomes_of,
    rank,
    said_by_charts,
)
from mwspc.findings.status import Reason
from mwspc.findings.verdict import reasons_for
from mwspc.reports import capability, sentences
from mwspc.reports.headline import OF_SINGLE_VALUES, outside_in_the_reference
from mwspc.reports.numbers import interval
from mwspc.reports.tables import Grid, without_empty_columns

MOST_NAMED = 3  # charts, in the headline
# How the headline counts the charts that have a reason: for one, and for several.
COUNTED = {
    Reason.DOUBT: ("is IN DOUBT", "are IN DOUBT"),
    Reason.NO_NEW_DATA: ("has no new data", "have no new data"),
    Reason.LATEST_NOT_JUDGED: (
        "has no verdict on its latest data",
        "have no verdict on their latest data",
    ),
    Reason.TOO_EARLY: ("is too early to say", "are too early to say"),
    Reason.OUT_OF_SPECIFICATION: ("is out of specification", "are out of specification"),
    Reason.OUTLIER: ("has an outlier", "have outliers"),
    Reason.STUCK: ("has a stuck gauge", "have stuck gauges"),
    Reason.LASTING_CHANGE: ("shows a lasting change", "show a lasting change"),
    Reason.CONCERN: ("may be missing a change", "may be missing changes"),
    Reason.UNSOUND_REFERENCE: ("has a reference to check", "have references to check"),
}
DEPENDENCE = {DEPENDENT: "not independent", NO_LEVEL: "no steady level"}
MOST_FINDINGS = 2  # of Phase I, in the table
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
    return " ".join(in_sentences(results))


def in_sentences(results: AnySet, alone: bool = False) -> list[str]:
    """Where they stand `alone`, no warnings will follow."""
    only_stages = results.stage_column is not None and len(results.series) == 1
    absent = [each.gist().text for each in results.messages if each.code == ABSENT]
    said = verdict_of(results.entries, "stage" if only_stages else "chart", absent)
    warned = 0 if alone else sum(warning_count(each) > 0 for each in outcomes_of(results.entries))
    return said + _counts([(warned, "has a warning", "have warnings")])


def verdict_of(members: Sequence[AnyMember], noun: str, absent: Sequence[str] = ()) -> list[str]:
    made = outcomes_of(members)
    having = Counter(reason for member in members for reason in member.reasons)
    unknown = []
    if failed := [member.name for member in members if member.result is None]:
        share = f"{len(failed):,} of {counted(len(members), noun)}"
        unknown.append(f"{share} could not be made: {listed(failed, MOST_NAMED)}.")
    unknown += absent
    unknown += _counts((having[r], *COUNTED[r]) for r in COUNTED if r.status == "unknown")
    others = _counts([(having[Reason.STEADY_AGAIN], "is steady again", "are steady again")])
    others += [_with_values(members, r) for r in OF_SINGLE_VALUES if having[r]]
    rest = [Reason.LASTING_CHANGE, Reason.CONCERN]
    rest += [Reason.UNSOUND_REFERENCE] * any(made)  # or it is in the lead
    others += _counts((having[r], *COUNTED[r]) for r in rest)
    with_gaps = [each for each in made if not each.judged[each.sizes > 0].all() and each.judged[-1]]
    others += _counts([(len(with_gaps), *NOT_ALL_JUDGED)])
    if count := having[Reason.SIGNAL] + having[Reason.STEADY_AGAIN]:
        where = (": " if count == 1 else ", most of all in ") + min(members, key=rank).name
        lead = [f"SIGNAL in {count:,} of {counted(sum(map(bool, made)), noun)}{where}.", *unknown]
    else:
        lead = [*["UNKNOWN."] * bool(unknown), *unknown, _without_a_signal(made, noun)]
        lead += ["But"] * bool(others and any(made))
    return list(map(printable, lead + others))


def _with_values(members: Sequence[AnyMember], reason: Reason) -> str:
    """The charts that have it, each with the latest such value."""
    names = []
    for member in members:
        if (result := member.result) is None or reason not in member.reasons:
            continue
        if reason is Reason.STUCK:
            value, label = result.stuck[-1].value, result.stuck[-1].first
        else:
            latest = (
                result.beyond_fences if reason is Reason.OUTLIER else result.beyond_specification
            )[-1]
            value, label = latest.value, latest.label
        names.append(f"{member.name} ({result.measure.text(value)} at {label})")
    return f"{len(names):,} {COUNTED[reason][len(names) > 1]}: {listed(names, MOST_NAMED)}."


def _counts(counts: Iterable[tuple[int, str, str]]) -> list[str]:
    return [f"{count:,} {one if count == 1 else many}." for count, one, many in counts if count]


def warning_count(result: Outcome) -> int:
    return len(of_level(result.messages, "doubt", "warning"))


def _without_a_signal(made: Sequence[Outcome], noun: str) -> str:
    if judging := sum(map(bool, made)):
        return f"No signal in {counted(judging, noun)}."
    unsound = sum(Reason.UNSOUND_REFERENCE in reasons_for(result) for result in made)
    found = f"a flaw in {unsound:,} of" if unsound else "nothing in"
    return f"No new subgroups to judge. Phase I finds {found} {counted(len(made), 'reference')}."


def expected(results: AnySet) -> str | None:
    """How many false alarms so many charts give."""
    judging = [
        result for result in outcomes_of(results.entries) if result.limits and has_a_rate(result)
    ]
    if not judging:
        return None
    designed, usual = results.expected_false_alarms, max(judging, key=len)
    in_all = designed * usual.rate_over_designed
    subgroups = counted(sum(int(result.judged.sum()) for result in judging), "subgroup")
    among = f"these {len(judging):,} charts" if len(judging) > 1 else "this chart"
    number = roughly(designed)
    said = (
        f"If nothing had changed, about {number} false alarm{'s' * (number != '1')} would be"
        f" expected at the designed rate in {among} ({subgroups})"
    )
    if in_all > max(designed, 1) and roughly(in_all) != roughly(designed):
        said += f", or {roughly(in_all)} allowing for unlucky references"
    if signals := sum(int(result.signals.sum()) for result in judging):
        said += f". There {'is' if signals == 1 else 'are'} {counted(signals, 'signal')}"
        if usual.recent > 1:
            said += "; with smoothing, one alarm is often a run of them"
    return f"{said}."


def in_order(results: AnySet) -> list[AnyMember]:
    """Worst first; but the stages of one series stay in time order."""
    return results.entries if len(results.series) == 1 else sorted(results.entries, key=rank)


def table(results: AnySet) -> Grid:
    headings = ["verdict", "Phase I", "subgroups", "signals", "latest", "lasting change"]
    headings += ["outliers", "out of specification", "Ppk", "warnings"]
    rows = [[*results.columns, *headings]]
    for member in in_order(results):
        row = [*(mark or "(blank)" for mark in member.key.values()), member.reasons[0].words]
        result = member.result
        rows.append(row + ([""] * (len(headings) - 1) if result is None else _figures(result)))
    return [list(map(printable, row)) for row in without_empty_columns(rows)]


def columns_of_words(results: AnySet, rows: Grid) -> int:
    """How many of that table's come before its numbers."""
    return len(results.columns) + 1 + (rows[0][len(results.columns) + 1] == "Phase I")


def _figures(result: Outcome) -> list[str]:
    """With no new data, the subgroups are the reference's."""
    signals, change = np.flatnonzero(result.signals), result.change
    return [
        _phase_one(result),
        f"{result.judged.sum() if len(result) else len(result.chart.reference):,}",
        f"{len(signals):,}" if len(result) else "",
        f"{result.subgroups.label(signals[-1])} ({result.direction(signals[-1])})"
        if len(signals)
        else "",
        f"{result.measure.change(change.shift)} from {change.label}" if change else "",
        f"{len(result.beyond_fences):,}" if result.beyond_fences else "",
        _outside(result),
        capability.in_a_cell(result.capability) if result.capability else "",
        f"{warning_count(result):,}" if warning_count(result) else "",
    ]


def _outside(result: Outcome) -> str:
    if not result.specification.has_limits:
        return ""
    earlier = outside_in_the_reference(result)
    return f"{len(result.beyond_specification):,}" + f" ({earlier:,} before)" * bool(earlier)


def _phase_one(result: Outcome) -> str:
    found = [in_words(each, result.measure) for each in result.reference.findings]
    found += [DEPENDENCE[each.code] for each in result.messages if each.code in DEPENDENCE]
    return listed(found, MOST_FINDINGS, "; ") or ("" if len(result) else "nothing found")


def baselines(results: AnySet) -> Grid:
    """What each chart was judged by."""
    rows = [[*results.columns, "fingerprint", "reference", "excluded"]]
    for member in results.entries:
        if (result := member.result) is not None:
            span, left_out = sentences.reference_in_brief(result), sentences.excluded(result)
            rows.append([*member.key.values(), result.fingerprint, span, left_out or "nothing"])
    return [list(map(printable, row)) for row in rows]


def what_was_read(results: AnySet) -> str:
    made = outcomes_of(results.entries)
    said = [*results.messages, *made[0].messages] * (results.each_column is None)
    read = [each.text for each in said if each.code == sentences.COLUMNS_READ][:1]
    left_out = sum(bool(each.reference.excluded.any()) for each in made)
    caption = sentences.caption_of_set(results, with_source=not read)
    excluded = [f"Subgroups are excluded from {counted(left_out, 'reference')}."] * bool(left_out)
    return printable(" ".join([*read, caption, *excluded]))


def each_kind_of_message(results: AnySet) -> list[Message]:
    own = (result.messages for result in outcomes_of(results.entries))
    return list({each.code: each for each in chain(*own, results.messages)}.values())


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
    if rates := [
        each.arl0 for result in filter(has_a_rate, made) for each in result.limits.values()
    ]:
        span = " to ".join(dict.fromkeys(map(rounded, (min(rates), max(rates)))))
        said.append(
            f"While nothing changes, each chart gives a false alarm once in {span} subgroups on"
            f" average (the ARL0), {sentences.assumption(made)}."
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
    messages = [each for result in outcomes_of(results.entries) for each in result.messages]
    # A command holds for all the charts, so it must not ask for a design that one cannot have.
    if any(each.code == "small-reference" and "run_length" not in each.remedy for each in messages):
        messages = [each for each in messages if "run_length" not in each.remedy]
    for message in messages:
        if message.command and isinstance(labels := message.remedy.get("exclude"), list):
            excluded += labels
        elif message.command:
            found.append(message.command)
    together = command_for(results, {"exclude": excluded}) if excluded else None
    return list(dict.fromkeys(filter(None, [*found, together])))
