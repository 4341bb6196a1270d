"""What a report says, in sentences that the terminal, the picture and the HTML page share."""

from typing import TYPE_CHECKING

import numpy as np

from mwspc.data.subgroups import Subgroups
from mwspc.reports.tables import interval, is_long
from mwspc.wording import counted, listed, plural, printable, rounded

if TYPE_CHECKING:
    from mwspc.charts.many.result import ChartSet
    from mwspc.charts.result import ChartResult

PHASE_ONE = (
    "A Phase I chart plots each reference subgroup's standardised mean rank. If the process was"
    " steady, the chance that any of them is beyond the limits is about 5% at most, whatever the"
    " shape of the data."
)


def verdict(result: "ChartResult") -> str:
    signals, judged = np.flatnonzero(result.signals), int(result.judged.sum())
    skipped = int(np.count_nonzero(result.sizes)) - judged
    rest = f" {counted(skipped, 'more subgroup')} could not be judged." if skipped else ""
    if len(signals) == 0 and result.doubts:
        found = f"None of {counted(judged, 'subgroup')} signals" if judged else "Nothing is judged"
        return f"IN DOUBT: the data may have been read wrongly. {found} as they were read.{rest}"
    if len(result) == 0:
        return f"No new subgroups to judge. {_phase_one(result)}"
    if result.too_early:
        return (
            f"Too early to say: no values could have made this smoothed chart signal within"
            f" {counted(judged, 'subgroup')}.{rest}"
        )
    change = f"lasting change {_change(result)}." if result.change else ""
    if len(signals) == 0:
        if result.concerns:
            rest += f" But see the {plural('warning', len(result.concerns))}."
        rest += change and f" {'A' if result.concerns else 'But a'} {change}"
        return (
            f"No signal in {counted(judged, 'subgroup')}: no subgroup is beyond the limits.{rest}"
        )
    rest += " But the data may have been read wrongly." if result.doubts else ""
    count = f"SIGNAL in {len(signals):,} of {counted(judged, 'subgroup')}"
    if not is_long(result):
        first = ("first " if len(signals) > 1 else "") + _at(result, signals[0])
        return f"{count}, {first}.{change and f' A {change}'}{rest}"
    since = f"A {change}" if change else "No lasting change of location shows."
    latest = f"The latest signal is {_at(result, signals[-1])}."
    return f"{count}, where {_expected(result)}. {since} {latest}{rest}"


def _at(result: "ChartResult", index: int) -> str:
    return f"at subgroup {printable(result.subgroups.label(index))} ({result.direction(index)})"


def roughly(count: float) -> str:
    return rounded(count, 1 if count < 10 else 2)


def _expected(result: "ChartResult") -> str:
    number = roughly(result.expected_false_alarms)
    what = "false alarm is" if number == "1" else "false alarms are"
    runs = ", each perhaps a run of signals" if result.recent > 1 else ""
    return f"about {number} {what} expected{runs}"


def _change(result: "ChartResult") -> str:
    change, measure = result.change, result.measure
    assert change is not None
    # With many ties, most pairs may not differ though the ranks have plainly moved.
    size = (
        f"of {measure.change(change.shift)} {measure.unit}".rstrip() + " " if change.shift else ""
    )
    return printable(f"{size}began at about subgroup {change.label}")


def _phase_one(result: "ChartResult") -> str:
    chart = result.reference
    judged, beyond = int((~np.isnan(chart.limits)).sum()), chart.labels(chart.beyond)
    among = counted(judged, "reference subgroup")
    if beyond:
        verb = "is" if len(beyond) == 1 else "are"
        return printable(
            f"Phase I: {len(beyond):,} of {among} {verb} beyond the limits: {listed(beyond)}."
        )
    see = f" But see the {plural('warning', len(result.warnings))}." if result.warnings else ""
    if judged:
        return f"Phase I: none of {among} is beyond the limits.{see}"
    return (
        f"The reference is drawn, but its subgroups are too small or few for Phase I limits.{see}"
    )


def other_warnings(result: "ChartResult") -> list[str]:
    """Those that are not doubts."""
    return list(map(printable, result.warnings[len(result.doubts) :]))


def beside_the_verdict(result: "ChartResult") -> list[str]:
    """The size of a lasting change, and the values out of specification."""
    said, measure = [], result.measure
    if (change := result.change) is not None:
        ends = interval(measure, change.low, change.high)
        said.append(
            f"Since subgroup {change.label}, the values differ from all those before by"
            f" {measure.change(change.shift)} (95% interval {ends})."
        )
    if result.specification.lines:
        said.append(_specification(result))
    return list(map(printable, said))


def _specification(result: "ChartResult") -> str:
    wanted, text = result.specification, result.measure.text
    lines = ", ".join(f"{name} {text(line, 10)}" for name, line in wanted.lines.items())
    if not wanted.has_limits:
        return f"Specification: {lines}."
    counts, values = [], result.reference_values
    for (below, above), total, whose in (
        (result.outside_specification, len(result.values), "new"),
        (wanted.outside(values), len(values), "reference"),
    ):
        sides = ", ".join(f"{n:,} {word}" for n, word in ((below, "below"), (above, "above")) if n)
        count = f"{below + above:,} of {counted(total, f'{whose} value')}"
        if total:
            counts.append(count + (f" ({sides})" if sides else ""))
    return f"Specification: {lines}. Outside it: {' and '.join(counts)}. It never affects a signal."


def design(result: "ChartResult") -> str:
    chosen = result.chart.design
    smoothing = f" with smoothing {chosen.smoothing:g}" if chosen.smoothing else ""
    name = f"{result.chart.name} chart" + (" of location and spread" if chosen.spread else "")
    return f"{name}{smoothing}, {chosen.sides}, designed for {chosen}."


def false_alarms(result: "ChartResult") -> list[str]:
    """The design, for an engineer."""
    chart, n = result.chart, result.usual_size
    if n is None:
        return [PHASE_ONE, f"New subgroups will be judged by this design: {design(result)}"]
    what = "single values" if n == 1 else f"subgroups of {n}"
    either = ", on one panel or the other," if chart.design.spread else ""
    said = [
        design(result),
        f"While nothing changes, {what} give a false alarm{either} once in"
        f" {rounded(result.limits[n].arl0)} on average (the ARL0), {chart.assumption}.",
    ]
    if result.fifth_percentile is not None:
        said.append(
            "That rate depends on the luck of the reference sample: for 19 references in 20 it is"
            f" once in {rounded(result.fifth_percentile, 2)} or better (the 5th percentile)."
        )
    if chart.design.spread:
        said.append("A narrower spread is not watched.")
    if result.recent > 1:
        said.append("A signal does not restart the average, so one cause often gives several.")
    if result.recent > 1 and len(result.limits) > 1:
        said.append("With mixed sizes, the limits follow the sizes of the latest subgroups.")
    return said


def caption(result: "ChartResult") -> str:
    """The source and the span of the data."""
    old, new = result.chart.reference, result.subgroups
    spans = [f"Reference: {counted(result.m, 'value')}{_span(old)}."]
    if new:
        spans.append(f"New: {counted(len(new), 'subgroup')}{_span(new)}.")
        spans.append(design(result))
    return printable(" ".join([*_source(result.source), *spans]))


def caption_of_set(results: "ChartSet") -> str:
    stretches = [
        [
            groups
            for e in series
            if e.result is not None
            for groups in (e.result.chart.reference, e.result.subgroups)
            if groups
        ]
        for series in results.series
    ]
    spans = [groups.span for series in stretches for groups in series]
    if all(spans):
        known = [span for span in spans if span]
        span = _dates(min(start for start, _ in known), max(end for _, end in known))
    else:
        longest = max(stretches, key=lambda series: sum(map(len, series)))
        span = f"subgroups {longest[0].label(0)} to {longest[-1].label(-1)}"
    count = counted(len(results.entries), "chart")
    return printable(
        " ".join([*_source(results.source), f"{count} by {', '.join(results.columns)}; {span}."])
    )


def _source(name: str | None) -> list[str]:
    return [f"Source: {name}."] if name else []


def about_the_data(result: "ChartResult") -> list[str]:
    reference, new, text = result.chart.reference, result.subgroups, result.measure.text
    grouped = f" in {counted(len(reference), 'subgroup')}" if len(reference) < result.m else ""
    said = [
        f"Reference: {counted(result.m, 'value')}{grouped}{_span(reference)}, with median"
        f" {text(float(np.median(reference.values)))}, from {text(reference.values.min())} to"
        f" {text(reference.values.max())}."
    ]
    if flagged := result.reference.labels(result.reference.flagged):
        said.append(
            f"Flagged in the reference, by its Phase I limits, a warning or a wild value:"
            f" {plural('subgroup', len(flagged))} {listed(flagged)}."
        )
    if len(new):
        values = counted(int(new.sizes.sum()), "value")
        said.append(f"New: {values} in {counted(len(new), 'subgroup')}{_span(new)}.")
    if lost := int(result.missing.sum()) + int(reference.missing.sum()):
        said.append(
            f"Left out: {counted(lost, 'missing value')} ({reference.missing.sum():,} in the"
            f" reference, {result.missing.sum():,} in the new subgroups)."
        )
    for words, among in (
        ("Empty", result.sizes == 0),
        ("Not judged", (result.sizes > 0) & ~result.judged),
    ):
        if names := list(map(new.label, np.flatnonzero(among).tolist())):
            said.append(f"{words}: {plural('subgroup', len(names))} {listed(names)}.")
    said += [note for note in result.notes if note != result.notice]
    return list(map(printable, said))


def _span(groups: Subgroups) -> str:
    """Its labels; and its dates, where the labels are not those."""
    if not len(groups):
        return ""
    labels = " to ".join(dict.fromkeys([groups.label(0), groups.label(-1)]))
    dated_apart = groups.slots is None and groups.span
    return f" ({labels}; {_dates(*dated_apart)})" if dated_apart else f" ({labels})"


def _dates(first: np.datetime64, last: np.datetime64) -> str:
    return " to ".join(dict.fromkeys(str(time.astype("datetime64[D]")) for time in (first, last)))
