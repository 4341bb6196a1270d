"""What a report says, in sentences that the terminal and the HTML page share."""

import math

import numpy as np

from mwspc.charts.outcome import Outcome
from mwspc.charts.subgroups import Subgroups
from mwspc.wording import counted, exactly, printable, rounded

SIGNAL_HEADINGS = ["subgroup", "direction", "n", "statistic", "limit", "shift", "95% interval"]
LIMIT_HEADINGS = ["n", "subgroups", "lcl", "ucl", "ARL0", "source"]
_DATA_UNITS = "the data's units"


def verdict(outcome: Outcome) -> str:
    signals, judged = np.flatnonzero(outcome.signals), int(outcome.judged.sum())
    skipped = int(np.count_nonzero(outcome.sizes)) - judged
    rest = f" {counted(skipped, 'more subgroup')} could not be judged." if skipped else ""
    if len(signals) == 0 and outcome.doubts:
        found = f"None of {counted(judged, 'subgroup')} signals" if judged else "Nothing is judged"
        return f"IN DOUBT: the data may have been read wrongly. {found} as they were read.{rest}"
    if len(outcome) == 0:
        return "No new subgroups to judge. The reference is ready."
    if len(signals) == 0:
        return (
            f"No signal in {counted(judged, 'subgroup')}: no sign that the process has moved.{rest}"
        )
    rest += " But the data may have been read wrongly." if outcome.doubts else ""
    label = printable(outcome.labels[signals[0]])
    return (
        f"SIGNAL in {len(signals):,} of {counted(judged, 'subgroup')},"
        f" {'first ' * (len(signals) > 1)}at subgroup {label}"
        f" ({outcome.direction(signals[0])}).{rest}"
    )


def other_warnings(outcome: Outcome) -> list[str]:
    """Those that are not doubts."""
    return list(map(printable, outcome.warnings[len(outcome.doubts) :]))


def meaning_of_shift(outcome: Outcome) -> str:
    measure = outcome._measure
    unit = "percentage points" if measure.shown_in == "%" else measure.shown_in
    return f"A shift is the distance from the reference, in {unit or _DATA_UNITS}"


def statistic(outcome: Outcome, value: float) -> str:
    """A statistic or a limit. Those of the other charts are in the data's form."""
    return exactly(value) if outcome._rule.scales_with_n else outcome._measure.text(value, 12)


def signal_rows(outcome: Outcome, most: int) -> list[list[str]]:
    rows, signed = [], outcome._measure.change
    for i in np.flatnonzero(outcome.signals)[:most]:
        shift, low, high = outcome.shifts[i]
        direction = outcome.direction(i) or ""
        rows.append(
            [
                printable(outcome.labels[i]),
                direction,
                str(outcome.sizes[i]),
                statistic(outcome, outcome.statistics[i]),
                statistic(outcome, outcome.ucl[i] if direction == "up" else outcome.lcl[i]),
                signed(shift),
                "none" if math.isnan(low) else f"{signed(low)} to {signed(high)}",
            ]
        )
    return rows


def limit_rows(outcome: Outcome) -> list[list[str]]:
    tally = np.bincount(outcome.sizes)
    return [
        [
            str(n),
            f"{tally[n]:,}",
            *(
                "none" if limit is None else statistic(outcome, limit)
                for limit in (each.lcl, each.ucl)
            ),
            rounded(each.arl0),
            each.source,
        ]
        for n, each in outcome.limits.items()
    ]


def false_alarms(outcome: Outcome) -> list[str]:
    """The design, for an engineer."""
    rule, n = outcome._rule, outcome.usual_size
    said = [f"{rule.name} chart, {rule.design.sides}, designed for {rule.design}."]
    if n is not None:
        said.append(
            f"While nothing changes, subgroups of {n} give a false alarm once in"
            f" {rounded(outcome.limits[n].arl0)} on average (the ARL0), {rule.assumption}."
        )
    if outcome.fifth_percentile is not None:
        said.append(
            "That rate depends on the luck of the reference sample: for 19 references in 20 it is"
            f" once in {rounded(outcome.fifth_percentile, 2)} or better (the 5th percentile)."
        )
    return said


def about_the_data(outcome: Outcome) -> list[str]:
    reference, new, text = outcome._rule.reference, outcome._groups, outcome._measure.text
    grouped = f" in {counted(len(reference), 'subgroup')}" if len(reference) < outcome.m else ""
    said = [
        f"Reference: {counted(outcome.m, 'value')}{grouped}{_span(reference)}, with median"
        f" {text(float(np.median(reference.values)))}, from {text(reference.values.min())} to"
        f" {text(reference.values.max())}.",
        f"New: {counted(int(new.sizes.sum()), 'value')} in {counted(len(new), 'subgroup')}"
        f"{_span(new)}.",
    ]
    if lost := int(outcome.missing.sum()) + int(reference.missing.sum()):
        said.append(
            f"Left out: {counted(lost, 'missing value')} ({reference.missing.sum():,} in the"
            f" reference, {outcome.missing.sum():,} in the new subgroups)."
        )
    for words, among in (
        ("Empty", outcome.sizes == 0),
        ("Not judged", (outcome.sizes > 0) & ~outcome.judged),
    ):
        if len(which := np.flatnonzero(among)):
            names = ", ".join(outcome.labels[i] for i in which[:10])
            more = f" and {len(which) - 10:,} more" if len(which) > 10 else ""
            said.append(f"{words}: subgroup{'s' * (len(which) > 1)} {names}{more}.")
    return [printable(sentence) for sentence in said + outcome.notes]


def _span(groups: Subgroups) -> str:
    if len(groups) < 2:
        return f" ({groups.label(0)})" if len(groups) else ""
    return f" ({groups.label(0)} to {groups.label(-1)})"
