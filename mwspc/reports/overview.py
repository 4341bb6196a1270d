"""What a report says of a set as a whole: its headline, its table, and what its charts share.

The headline counts the charts by their reasons, and the table lists them worst first. A chart that
could not be made comes before any good news, since nothing is known of it. A chart that stands
alone has its own headline, from `headline.py`.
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
    NO_BASELINE,
    AnyMember,
    AnySet,
    Monitored,
    outcomes_of,
    rank,
    said_by_charts,
)
from mwspc.findings.status import Reason
from mwspc.findings.verdict import OF_THE_EXPORT, reasons_for
from mwspc.reports import capability, headline, sentences
from mwspc.reports.headline import OF_SINGLE_VALUES, outside_in_the_reference
from mwspc.reports.numbers import interval
from mwspc.reports.tables import TextTable, without_empty_columns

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
    Reason.TOO_FEW: ("has too few values to judge by", "have too few values to judge by"),
    Reason.OUT_OF_SPECIFICATION: ("is out of specification", "are out of specification"),
    Reason.OUTLIER: ("has an outlier", "have outliers"),
    Reason.STUCK: ("has a stuck gauge", "have stuck gauges"),
    Reason.OUT_OF_REACH: ("has a limit out of reach", "have limits out of reach"),
    Reason.UNSEEN: (
        "has something to acknowledge",
        "have something to acknowledge",
    ),
    Reason.NARROWER: ("has a narrower spread", "have narrower spreads"),
    Reason.UNSOUND_REFERENCE: ("has a reference to check", "have references to check"),
}
DEPENDENCE = {DEPENDENT: "not independent", NO_LEVEL: "no steady level"}
MOST_FINDINGS = 2  # of Phase I, in the table
# Of the table, after the key.
HEADINGS = [
    "verdict",
    "Phase I",
    "since",
    "latest subgroup",
    "subgroups",
    "signals",
    "latest signal",
]
HEADINGS += ["lasting change", "outliers", "out of specification", "Ppk", "warnings"]
OF_WORDS = HEADINGS[:4]
NOT_ALL_JUDGED = "is not all judged", "are not all judged"


def worst_series(results: AnySet) -> list[list[AnyMember]]:
    """Those that have something to draw, by their worst chart."""
    made = (series for series in results.series if any(each.error is None for each in series))
    return sorted(made, key=lambda series: min(map(rank, series)))


def series_name(results: AnySet, series: list[AnyMember]) -> str:
    if not results.columns:
        return printable(series[0].name)
    names = [
        mark if name == results.each_column else f"{name} {mark or '(blank)'}"
        for name, mark in series[0].key.items()
        if name != results.stage_column
    ]
    return printable(", ".join(names))


def verdict(results: AnySet) -> str:
    return " ".join(in_sentences(results))


def in_sentences(results: AnySet, alone: bool = False) -> list[str]:
    """The first gives the present state. Where they stand `alone`, no warnings will follow."""
    if results.alone is not None:
        return headline.in_sentences(results.alone, alone)
    only_stages = results.stage_column is not None and len(results.series) == 1
    said = verdict_of(results.entries, "stage" if only_stages else "chart", _blind_spots(results))
    if alone:
        return said
    warned = sum(warning_count(each) > 0 for each in outcomes_of(results.entries))
    return said + _counts([(warned, "has a warning", "have warnings")])


def of_member(member: AnyMember, alone: bool = False) -> list[str]:
    """One chart's own headline."""
    if isinstance(member, Monitored):
        # It is not called clear while the export as a whole is stale or in doubt.
        troubles = [each.text for each in member.open or member.of_the_export or member.unseen[-1:]]
        return list(map(printable, troubles)) or [f"{member.words.capitalize()}."]
    return [] if member.outcome is None else headline.in_sentences(member.outcome, alone)


def _blind_spots(results: AnySet) -> list[str]:
    """What leaves the status unknown, and is no one chart's."""
    said = [each.gist().text for each in results.messages if each.code == ABSENT]
    if any(each.code in (OF_THE_EXPORT, NO_BASELINE) for each in results.messages):
        said.append("The data as a whole need a look.")
    return said


def verdict_of(
    members: Sequence[AnyMember], noun: str, blind_spots: Sequence[str] = ()
) -> list[str]:
    having = Counter(reason for member in members for reason in member.reasons)
    judging = sum(member.has_new_data for member in members)
    unknown = [*_not_made(members, noun), *blind_spots]
    unknown += [_with_names(members, r) for r in COUNTED if r.status == "unknown" and having[r]]

    others = _counts([(having[Reason.STEADY_AGAIN], "is steady again", "are steady again")])
    others += [_with_names(members, r) for r in (*OF_SINGLE_VALUES, Reason.UNSEEN) if having[r]]
    rest = [Reason.OUT_OF_REACH, Reason.NARROWER]
    if judging:  # otherwise the references are what the lead is about
        rest.append(Reason.UNSOUND_REFERENCE)
    others += _counts((having[r], *COUNTED[r]) for r in rest)
    others += _counts([(sum(map(_has_unjudged_subgroups, outcomes_of(members))), *NOT_ALL_JUDGED)])

    needs_attention = any(reason.status == "attention" for reason in having)
    if count := having[Reason.SIGNAL] + having[Reason.STEADY_AGAIN]:
        said = [_signals(members, count, judging, noun), *unknown, *others]
    elif unknown:
        said = ["UNKNOWN.", *unknown, *others, _without_a_signal(members, judging, noun)]
    elif not judging:
        said = [_without_a_signal(members, judging, noun), *others]
    elif needs_attention:
        said = ["ATTENTION.", *others, _without_a_signal(members, judging, noun)]
    elif isinstance(members[0], Monitored):  # which may have had signals that are over
        said = [f"All clear in {counted(judging, noun)}.", *others]
    else:
        said = [_without_a_signal(members, judging, noun), *others]
    return list(map(printable, said))


def _not_made(members: Sequence[AnyMember], noun: str) -> list[str]:
    failed = [member.name for member in members if member.error is not None]
    if not failed:
        return []
    share = f"{len(failed):,} of {counted(len(members), noun)}"
    return [f"{share} could not be made: {listed(failed, MOST_NAMED)}."]


def _signals(members: Sequence[AnyMember], count: int, judging: int, noun: str) -> str:
    worst = min(members, key=rank).name
    if len(members) == 1:
        return f"SIGNAL in {worst}."
    where = f": {worst}" if count == 1 else f", most of all in {worst}"
    return f"SIGNAL in {count:,} of {counted(judging, noun)}{where}."


def _has_unjudged_subgroups(result: Outcome) -> bool:
    """Before the latest, since that is a reason of its own."""
    return not result.judged[result.sizes > 0].all() and bool(result.judged[-1])


def _with_names(members: Sequence[AnyMember], reason: Reason) -> str:
    """How many charts have it, and which."""
    names = [each.name + _latest_value(each, reason) for each in members if reason in each.reasons]
    one, many = COUNTED[reason]
    return f"{len(names):,} {one if len(names) == 1 else many}: {listed(names, MOST_NAMED)}."


def _latest_value(member: AnyMember, reason: Reason) -> str:
    """In brackets, if the reason is about single values."""
    if (result := member.outcome) is None or reason not in OF_SINGLE_VALUES:
        return ""
    if reason is Reason.STUCK:
        value, label = result.stuck[-1].size or 0, result.stuck[-1].first
    else:
        values = result.beyond_fences if reason is Reason.OUTLIER else result.beyond_specification
        value, label = values[-1].value, values[-1].label
    return f" ({result.measure.text(value)} at {label})"


def _counts(counts: Iterable[tuple[int, str, str]]) -> list[str]:
    return [f"{count:,} {one if count == 1 else many}." for count, one, many in counts if count]


def warning_count(result: Outcome) -> int:
    return len(of_level(result.messages, "doubt", "warning"))


def _without_a_signal(members: Sequence[AnyMember], judging: int, noun: str) -> str:
    if judging:
        return f"No signal in {counted(judging, noun)}."
    if not (made := outcomes_of(members)):
        return "No new subgroups to judge."
    unsound = sum(Reason.UNSOUND_REFERENCE in reasons_for(result) for result in made)
    found = f"a flaw in {unsound:,} of" if unsound else "nothing in"
    return f"No new subgroups to judge. Phase I finds {found} {counted(len(made), 'reference')}."


def expected(results: AnySet) -> str | None:
    """How many false alarms so many charts give."""
    judging = [
        result for result in outcomes_of(results.entries) if result.limits and has_a_rate(result)
    ]
    if not judging or results.alone is not None:  # one chart says so with its design
        return None
    designed, usual = results.expected_false_alarms, max(judging, key=len)
    in_all = designed * usual.rate_over_designed
    subgroups = counted(sum(int(result.judged.sum()) for result in judging), "subgroup")
    among = f"these {len(judging):,} charts" if len(judging) > 1 else "this chart"
    said = (
        f"If nothing had changed, about {headline.false_alarms(designed)} would be"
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


def table(results: AnySet) -> TextTable:
    rows = [[*(results.columns or ["chart"]), *HEADINGS]]
    for member in in_order(results):
        marks = [mark or "(blank)" for mark in member.key.values()] or [member.name]
        cells = {"verdict": member.words} | _figures(member)
        rows.append([*marks, *(cells.get(heading, "") for heading in HEADINGS)])
    return [list(map(printable, row)) for row in without_empty_columns(rows)]


def columns_of_words(rows: TextTable) -> int:
    """How many of that table's come before its numbers."""
    return 1 + max(place for place, heading in enumerate(rows[0]) if heading in OF_WORDS)


def _figures(member: AnyMember) -> dict[str, str]:
    """By their headings."""
    if isinstance(member, Monitored):
        return {"since": member.since, "latest subgroup": member.latest or ""}
    if (result := member.outcome) is None:
        return {}
    cells = {"Phase I": _phase_one(result), "subgroups": f"{len(result.chart.reference):,}"}
    signals = np.flatnonzero(result.signals)
    if len(result):  # then it is the new subgroups that are counted
        cells |= {"subgroups": f"{result.judged.sum():,}", "signals": f"{len(signals):,}"}
    if len(signals):
        label, direction = result.subgroups.label(signals[-1]), result.direction(signals[-1])
        cells["latest signal"] = f"{label} ({direction})"
    if change := result.change:
        cells["lasting change"] = f"{result.measure.change(change.shift)} from {change.label}"
    if result.beyond_fences:
        cells["outliers"] = f"{len(result.beyond_fences):,}"
    if result.specification.has_limits:
        count, earlier = len(result.beyond_specification), outside_in_the_reference(result)
        cells["out of specification"] = (
            f"{count:,} ({earlier:,} before)" if earlier else f"{count:,}"
        )
    if result.capability:
        cells["Ppk"] = capability.in_a_cell(result.capability)
    if count := warning_count(result):
        cells["warnings"] = f"{count:,}"
    return cells


def _phase_one(result: Outcome) -> str:
    found = [in_words(each, result.measure) for each in result.reference.findings]
    found += [DEPENDENCE[each.code] for each in result.messages if each.code in DEPENDENCE]
    return listed(found, MOST_FINDINGS, "; ") or ("" if len(result) else "nothing found")


def baselines(results: AnySet) -> TextTable:
    """What each chart was judged by."""
    rows = [[*results.columns, "fingerprint", "reference", "excluded"]]
    for member in results.entries:
        if (result := member.outcome) is not None:
            span, left_out = sentences.reference_in_brief(result), sentences.excluded(result)
            rows.append([*member.key.values(), result.fingerprint, span, left_out or "nothing"])
    return [list(map(printable, row)) for row in rows]


def what_was_read(results: AnySet) -> str:
    if results.alone is not None:
        return sentences.what_was_read(results.alone)
    made, read = outcomes_of(results.entries), []
    if made and results.each_column is None:  # then all are of the same columns
        said = [*results.messages, *made[0].messages]
        read = [each.text for each in said if each.code == sentences.COLUMNS_READ][:1]
    parts = [*read, sentences.caption(results, with_source=not read)]
    if left_out := sum(bool(each.reference.excluded.any()) for each in made):
        parts.append(f"Subgroups are excluded from {counted(left_out, 'reference')}.")
    return printable(" ".join(parts))


def each_kind_of_message(results: AnySet) -> list[Message]:
    if results.alone is not None:
        return results.alone.messages
    own = (result.messages for result in outcomes_of(results.entries))
    return list({each.code: each for each in chain(*own, results.messages)}.values())


def stage_table(results: AnySet) -> TextTable:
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
    own = list(map(sentences.other_notes, outcomes_of(results.entries)))
    common = [text for text in own[0] if all(text in each for each in own)] if own else []
    shared = [each.text for each in of_level(results.messages, "note")]
    return list(map(printable, dict.fromkeys([*common, *shared])))


def commands(results: AnySet) -> list[str]:
    """Those of the charts' warnings, each once, and one for all the exclusions together."""
    every = (each for result in outcomes_of(results.entries) for each in result.messages)
    messages = [each for each in every if each.level != "note"]
    if results.alone is not None:
        return list(dict.fromkeys(each.command for each in messages if each.command))
    found, excluded = [], []
    # A command holds for all the charts, so it must not ask for a design that one cannot have.
    if any(each.code == "small-reference" and "run_length" not in each.remedy for each in messages):
        messages = [each for each in messages if "run_length" not in each.remedy]
    for message in messages:
        if message.command and isinstance(labels := message.remedy.get("exclude"), list):
            excluded += labels
        elif message.command:
            found.append(message.command)
    together = results.caller.command({"exclude": excluded}) if excluded else None
    return list(dict.fromkeys(filter(None, [*found, together])))
