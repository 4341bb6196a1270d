"""What a report says of several charts together."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mwspc.reports import findings
from mwspc.reports.tables import Rows, interval, without_empty_columns
from mwspc.wording import counted, listed, printable, rounded

if TYPE_CHECKING:
    from mwspc.charts.many.result import ChartSet, Entry
    from mwspc.charts.result import ChartResult

MOST_WARNINGS = 12
# From the worst to the best.
STATES = (
    "SIGNAL", "not charted", "in doubt", "lasting change", "not all judged", "too early",
    "see warnings", "no signal", "reference only",
)  # fmt: skip


def state_of(entry: "Entry") -> str:
    result = entry.result
    if result is None:
        return "not charted"
    holds = (
        result.signals.any(), False, result.doubts, result.change, not result.ok,
        result.too_early, result.concerns, len(result), True,
    )  # fmt: skip
    return next(state for state, it_does in zip(STATES, holds, strict=True) if it_does)


def worst_first(entries: Iterable["Entry"]) -> list["Entry"]:
    return sorted(entries, key=_rank)


def worst_series(results: "ChartSet") -> list[list["Entry"]]:
    """Those that have something to draw, by their worst chart."""
    made = [each for each in results.series if any(entry.result is not None for entry in each)]
    return sorted(made, key=lambda series: min(map(_rank, series)))


def _rank(entry: "Entry") -> tuple[int, bool, float, int]:
    """Among charts that signal: a lasting change first, and then the least likely by chance."""
    state, result = STATES.index(state_of(entry)), entry.result
    if result is None:
        return state, False, 0, 0
    count, expected = int(result.signals.sum()), result.expected_false_alarms
    surprise = count * math.log(count / expected) - count + expected if count > expected else 0
    return state, result.change is None, -surprise, -sum(result.outside_specification)


def series_name(results: "ChartSet", series: list["Entry"]) -> str:
    names = [
        mark if name == results.each_column else f"{name} {mark or '(blank)'}"
        for name, mark in series[0].key.items()
        if name != results.stage_column
    ]
    return printable(", ".join(names))


def verdict(results: "ChartSet") -> str:
    only_stages = results.stage_column is not None and len(results.series) == 1
    return verdict_of(results.entries, "stage" if only_stages else "chart")


def verdict_of(entries: Sequence["Entry"], noun: str) -> str:
    states = list(map(state_of, entries))
    failed, signalling = states.count("not charted"), states.count("SIGNAL")
    made = [entry.result for entry in entries if entry.result is not None]
    judging = sum(map(bool, made))
    if signalling:
        worst = printable(worst_first(entries)[0].name)
        said = [f"SIGNAL in {signalling:,} of {counted(judging, noun)}, most of all in {worst}."]
        said = said if signalling > 1 else [f"SIGNAL in 1 of {counted(judging, noun)}: {worst}."]
    elif judging:
        said = [f"No signal in {counted(judging, noun)}: no subgroup is beyond the limits."]
    else:
        unsteady = sum(bool(result.reference.beyond.any()) for result in made)
        said = [
            f"No new subgroups to judge. Phase I: {unsteady:,} of {counted(len(made), 'reference')}"
            f" {'has' if unsteady == 1 else 'have'} subgroups beyond the limits."
        ]
    if failed:
        said.append(f"{counted(failed, f'more {noun}')} could not be made.")
    for count, one, several in (
        (sum(bool(r.doubts) for r in made), "is IN DOUBT", "are IN DOUBT"),
        (
            sum(r.change is not None for r in made),
            "shows a lasting change",
            "show a lasting change",
        ),
        (states.count("not all judged"), "is not all judged", "are not all judged"),
        (states.count("too early"), "is too early to say", "are too early to say"),
        (states.count("see warnings") if judging else 0, "has a warning", "have warnings"),
    ):
        if count:
            said.append(f"{count:,} {one if count == 1 else several}.")
    return " ".join(said)


def expected(results: "ChartSet") -> str | None:
    """How many false alarms so many charts give."""
    judging = [result for result in results.values() if result.limits]
    if not judging:
        return None
    designed, usual = results.expected_false_alarms, max(judging, key=len)
    in_all = designed * usual.rate_over_designed
    subgroups = counted(sum(int(result.judged.sum()) for result in judging), "subgroup")
    among = f"these {len(judging):,} charts" if len(judging) > 1 else "this chart"
    said = (
        f"If nothing had changed, about {findings.roughly(designed)} false alarms would be expected"
        f" at the designed rate in {among} ({subgroups})"
    )
    if in_all > max(designed, 1) and findings.roughly(in_all) != findings.roughly(designed):
        said += f", or {findings.roughly(in_all)} allowing for unlucky references"
    if signals := sum(int(result.signals.sum()) for result in judging):
        said += f". There {'is' if signals == 1 else 'are'} {counted(signals, 'signal')}"
        if usual.recent > 1:
            said += "; with smoothing, one alarm is often a run of them"
    return f"{said}.".replace("about 1 false alarms", "about 1 false alarm")


def table(results: "ChartSet") -> Rows:
    """Worst first; but the stages of one series stay in time order."""
    entries = results.entries if len(results.series) == 1 else worst_first(results.entries)
    headings = ["verdict", "subgroups", "signals", "latest", "lasting change"]
    rows = [[*results.columns, *headings, "out of specification", "warnings"]]
    for entry in entries:
        row = [*(mark or "(blank)" for mark in entry.key.values()), state_of(entry)]
        rows.append(row + ([""] * 6 if entry.result is None else _figures(entry.result)))
    return [list(map(printable, row)) for row in without_empty_columns(rows)]


def _figures(result: "ChartResult") -> list[str]:
    signals, change = np.flatnonzero(result.signals), result.change
    return [
        f"{result.judged.sum():,}",
        f"{len(signals):,}",
        f"{result.subgroups.label(signals[-1])} ({result.direction(signals[-1])})"
        if len(signals)
        else "",
        f"{result.measure.change(change.shift)} from {change.label}" if change else "",
        f"{sum(result.outside_specification):,}" if result.specification.has_limits else "",
        f"{len(result.warnings):,}" if result.warnings else "",
    ]


def stage_table(results: "ChartSet") -> Rows:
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


def failures(results: "ChartSet") -> list[str]:
    failed = [entry for entry in results.entries if entry.error is not None]
    return [f"Not charted, {text}" for text in _grouped(failed, lambda e: [str(e.error)], math.inf)]


def first_warnings(results: "ChartSet") -> list[str]:
    """Hundreds of charts give dozens by chance, which only the report need list."""
    warnings = results.warnings
    more = len(warnings) - MOST_WARNINGS
    rest = [f"The report has {more:,} more warnings."] if more > 0 else []
    return warnings[:MOST_WARNINGS] + rest


def said_by_charts(
    results: "ChartSet", texts: Callable[["ChartResult"], Iterable[str]]
) -> list[str]:
    """Each text once, under the names of the charts that have it; bare, if all of them do."""
    made = worst_first(entry for entry in results.entries if entry.result is not None)
    everyone = len(made) if len(made) > 1 else math.inf
    return _grouped(
        made, lambda entry: texts(entry.result) if entry.result is not None else [], everyone
    )


def _grouped(
    entries: Sequence["Entry"], texts: Callable[["Entry"], Iterable[str]], everyone: float
) -> list[str]:
    names: dict[str, list[str]] = {}
    for entry in entries:
        for text in dict.fromkeys(texts(entry)):
            names.setdefault(text, []).append(entry.name)
    return [
        text if len(own) == everyone else f"{listed(own)}: {text}" for text, own in names.items()
    ]


def design(results: "ChartSet") -> list[str]:
    said = said_by_charts(results, lambda result: [findings.design(result)])
    rates = [each.arl0 for result in results.values() for each in result.limits.values()]
    if rates:
        span = " to ".join(dict.fromkeys(map(rounded, (min(rates), max(rates)))))
        assumption = next(iter(results.values())).chart.assumption
        said.append(
            f"While nothing changes, each chart gives a false alarm once in {span} subgroups on"
            f" average (the ARL0), {assumption}."
        )
    if not all(results.values()):
        said.append(findings.PHASE_ONE)
    return list(map(printable, said))


def notes(results: "ChartSet") -> list[str]:
    """Those that hold for every chart."""
    first, *others = ([n for n in r.notes if n != r.notice] for r in results.values())
    common = set(first).intersection(*others)
    said = [*(note for note in first if note in common), *results.notes]
    return list(map(printable, dict.fromkeys(said)))


def remedies(results: "ChartSet") -> list[dict[str, object]]:
    """The options that the charts' concerns name, each once, and all exclusions together."""
    found: list[dict[str, object]] = []
    excluded: list[object] = []
    for concern in (concern for result in results.values() for concern in result.concerns):
        if isinstance(labels := concern.options.get("exclude"), list):
            excluded += labels
        elif concern.options and concern.options not in found:
            found.append(concern.options)
    return [*found, {"exclude": excluded}] if excluded else found
