"""What a report says, in sentences that the terminal and the HTML page share."""

from typing import TYPE_CHECKING

import numpy as np

from mwspc.data.subgroups import Subgroups
from mwspc.wording import counted, printable, rounded

if TYPE_CHECKING:
    from mwspc.charts.result import ChartResult


def verdict(result: "ChartResult") -> str:
    signals, judged = np.flatnonzero(result.signals), int(result.judged.sum())
    skipped = int(np.count_nonzero(result.sizes)) - judged
    rest = f" {counted(skipped, 'more subgroup')} could not be judged." if skipped else ""
    if len(signals) == 0 and result.doubts:
        found = f"None of {counted(judged, 'subgroup')} signals" if judged else "Nothing is judged"
        return f"IN DOUBT: the data may have been read wrongly. {found} as they were read.{rest}"
    if len(result) == 0:
        return "No new subgroups to judge. The reference is ready."
    if result.too_early:
        return (
            f"Too early to say: no values could have made this smoothed chart signal within"
            f" {counted(judged, 'subgroup')}.{rest}"
        )
    if len(signals) == 0:
        rest += (
            " But see the warning" + "s" * (len(result.concerns) > 1) + "."
            if result.concerns
            else ""
        )
        return (
            f"No signal in {counted(judged, 'subgroup')}: no subgroup is beyond the limits.{rest}"
        )
    rest += " But the data may have been read wrongly." if result.doubts else ""
    label = printable(result.labels[signals[0]])
    return (
        f"SIGNAL in {len(signals):,} of {counted(judged, 'subgroup')},"
        f" {'first ' * (len(signals) > 1)}at subgroup {label}"
        f" ({result.direction(signals[0])}).{rest}"
    )


def other_warnings(result: "ChartResult") -> list[str]:
    """Those that are not doubts."""
    return list(map(printable, result.warnings[len(result.doubts) :]))


def false_alarms(result: "ChartResult") -> list[str]:
    """The design, for an engineer."""
    chart, n = result.chart, result.usual_size
    design = chart.design
    smoothing = f" with smoothing {design.smoothing:g}" if design.smoothing else ""
    name = f"{chart.name} chart" + " of location and spread" * design.spread
    said = [f"{name}{smoothing}, {design.sides}, designed for {design}."]
    if n is not None:
        what = "single values" if n == 1 else f"subgroups of {n}"
        either = ", on one panel or the other," * design.spread
        said.append(
            f"While nothing changes, {what} give a false alarm{either} once in"
            f" {rounded(result.limits[n].arl0)} on average (the ARL0), {chart.assumption}."
        )
    if result.fifth_percentile is not None:
        said.append(
            "That rate depends on the luck of the reference sample: for 19 references in 20 it is"
            f" once in {rounded(result.fifth_percentile, 2)} or better (the 5th percentile)."
        )
    if design.spread:
        said.append("A narrower spread is not watched.")
    if result.recent > 1:
        said.append("A signal does not restart the average, so one cause often gives several.")
    if result.recent > 1 and len(result.limits) > 1:
        said.append("With mixed sizes, the limits follow the sizes of the latest subgroups.")
    return said


def about_the_data(result: "ChartResult") -> list[str]:
    reference, new, text = result.chart.reference, result.subgroups, result.measure.text
    grouped = f" in {counted(len(reference), 'subgroup')}" if len(reference) < result.m else ""
    said = [
        f"Reference: {counted(result.m, 'value')}{grouped}{_span(reference)}, with median"
        f" {text(float(np.median(reference.values)))}, from {text(reference.values.min())} to"
        f" {text(reference.values.max())}.",
        f"New: {counted(int(new.sizes.sum()), 'value')} in {counted(len(new), 'subgroup')}"
        f"{_span(new)}.",
    ]
    if lost := int(result.missing.sum()) + int(reference.missing.sum()):
        said.append(
            f"Left out: {counted(lost, 'missing value')} ({reference.missing.sum():,} in the"
            f" reference, {result.missing.sum():,} in the new subgroups)."
        )
    for words, among in (
        ("Empty", result.sizes == 0),
        ("Not judged", (result.sizes > 0) & ~result.judged),
    ):
        if len(which := np.flatnonzero(among)):
            names = ", ".join(result.labels[i] for i in which[:10])
            more = f" and {len(which) - 10:,} more" if len(which) > 10 else ""
            said.append(f"{words}: subgroup{'s' * (len(which) > 1)} {names}{more}.")
    said += [note for note in result.notes if note != result.notice]
    return list(map(printable, said))


def _span(groups: Subgroups) -> str:
    if len(groups) < 2:
        return f" ({groups.label(0)})" if len(groups) else ""
    return f" ({groups.label(0)} to {groups.label(-1)})"
