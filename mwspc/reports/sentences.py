"""What a report says of one chart, in sentences that the terminal, the picture and the page share.

The headline is the outcome's reasons put into words: the worst one leads, and the others follow in
a few words each. The rest describe the design, the data and the size of what moved.
"""

import numpy as np

from mwspc.data.subgroups import Subgroups
from mwspc.diagnostics.phase_one import UNSTEADY
from mwspc.messages import Message, of_level
from mwspc.reports.tables import interval, is_long
from mwspc.results.outcome import CONCERNS, NOTICES, Outcome, latest_not_judged, reasons_for
from mwspc.results.sets import AnySet
from mwspc.results.status import Reason
from mwspc.wording import counted, listed, plural, printable, rounded

PHASE_ONE = (
    "A Phase I chart plots each reference subgroup's standardised mean rank. If the process was"
    " steady, the chance that any of them is beyond the limits is about 5% at most, whatever the"
    " shape of the data."
)


def verdict(result: Outcome) -> str:
    worst, *others = reasons = reasons_for(result)
    said = [_lead(result, worst)]
    if skipped := int(np.count_nonzero(result.sizes) - result.judged.sum()):
        said.append(f"{counted(skipped, 'more subgroup')} could not be judged.")
    rest = reasons if worst.status == "attention" else others  # those have no lead of their own
    if worst is Reason.SIGNAL:  # what only asks for attention would bury it
        rest = [each for each in rest if each.status == "unknown"]
    rest.sort(key=lambda each: each is not Reason.CONCERN)  # a warning may explain the others
    clauses = list(dict.fromkeys(filter(None, (_clause(result, each) for each in rest))))
    for position, clause in enumerate(clauses):
        said.append(f"{clause[0].upper()}{clause[1:]}." if position else f"But {clause}.")
    return " ".join(said)


def _lead(result: Outcome, worst: Reason) -> str:
    judged = int(result.judged.sum())
    subgroups = counted(judged, "subgroup")
    if worst is Reason.SIGNAL:
        return _signals(result, subgroups)
    if worst is Reason.DOUBT:
        found = f"None of {subgroups} signals" if judged else "Nothing is judged"
        return f"IN DOUBT: the data may have been read wrongly. {found} as they were read."
    if worst is Reason.NO_NEW_DATA:
        return "UNKNOWN: there are no new subgroups to judge."
    if worst is Reason.LATEST_NOT_JUDGED:
        return f"UNKNOWN: {_clause(result, worst)}. Before that, none of {subgroups} signals."
    if worst is Reason.TOO_EARLY:
        return (
            "Too early to say: no values could have made this smoothed chart signal within"
            f" {subgroups}."
        )
    if not len(result):
        return f"No new subgroups to judge. {_phase_one(result)}"
    return f"No signal in {subgroups}: no subgroup is beyond the limits."


def _signals(result: Outcome, subgroups: str) -> str:
    signals = np.flatnonzero(result.signals)
    count = f"SIGNAL in {len(signals):,} of {subgroups}"
    change = f" A lasting change {_change(result)}." if result.change else ""
    if not is_long(result):
        return f"{count}, {'first ' * (len(signals) > 1)}{_at(result, signals[0])}.{change}"
    since = change or " No lasting change of location shows."
    latest = f"The latest signal is {_at(result, signals[-1])}."
    return f"{count}, where {_expected(result)}.{since} {latest}"


def _clause(result: Outcome, reason: Reason) -> str | None:
    """A reason in a few words, for after the lead."""
    if reason is Reason.DOUBT:
        return "the data may have been read wrongly"
    if reason is Reason.LATEST_NOT_JUDGED:
        count = latest_not_judged(result.judged)
        latest = "subgroup has" if count == 1 else f"{count:,} subgroups have"
        return f"the latest {latest} no verdict"
    if reason is Reason.LASTING_CHANGE:
        return f"a lasting change {_change(result)}"
    if reason is Reason.OUT_OF_SPECIFICATION:
        values = result.values if len(result) else result.reference_values
        count = sum(result.specification.outside(values))
        return (
            f"{counted(count, 'value')} {'lies' if count == 1 else 'lie'} outside the specification"
        )
    if reason not in (Reason.CONCERN, Reason.UNSOUND_REFERENCE):
        return None
    if count := sum(each.code in (*CONCERNS, *UNSTEADY) for each in result.messages):
        in_the_lead = not len(result) and result.reference.beyond.any()
        return None if in_the_lead else f"see the {plural('warning', count)}"
    flagged = result.reference.labels(result.reference.flagged)
    return printable(f"check the reference at {plural('subgroup', len(flagged))} {listed(flagged)}")


def _at(result: Outcome, index: int) -> str:
    return f"at subgroup {printable(result.subgroups.label(index))} ({result.direction(index)})"


def roughly(count: float) -> str:
    return rounded(count, 1 if count < 10 else 2)


def _expected(result: Outcome) -> str:
    number = roughly(result.expected_false_alarms)
    what = "false alarm is" if number == "1" else "false alarms are"
    runs = ", each perhaps a run of signals" if result.recent > 1 else ""
    return f"about {number} {what} expected{runs}"


def _change(result: Outcome) -> str:
    change, measure = result.change, result.measure
    assert change is not None
    # With many ties, most pairs may not differ though the ranks have plainly moved.
    size = (
        f"of {measure.change(change.shift)} {measure.unit}".rstrip() + " " if change.shift else ""
    )
    return printable(f"{size}began at about subgroup {change.label}")


def _phase_one(result: Outcome) -> str:
    chart = result.reference
    judged, beyond = int((~np.isnan(chart.limits)).sum()), chart.labels(chart.beyond)
    among = counted(judged, "reference subgroup")
    if beyond:
        verb = "is" if len(beyond) == 1 else "are"
        return printable(
            f"Phase I: {len(beyond):,} of {among} {verb} beyond the limits: {listed(beyond)}."
        )
    if judged:
        return f"Phase I: none of {among} is beyond the limits."
    return "The reference is drawn, but its subgroups are too small or few for Phase I limits."


def notices(result: Outcome) -> list[Message]:
    """The notes that stand before the verdict."""
    return [each for each in result.messages if each.code in NOTICES]


def other_notes(result: Outcome) -> list[str]:
    return [each.text for each in of_level(result.messages, "note") if each.code not in NOTICES]


def beside_the_verdict(result: Outcome) -> list[str]:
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


def _specification(result: Outcome) -> str:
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


def design(result: Outcome) -> str:
    chosen = result.design
    smoothing = f" with smoothing {chosen.smoothing:g}" if chosen.smoothing else ""
    name = f"{result.chart.name} chart" + (" of location and spread" if chosen.spread else "")
    return f"{name}{smoothing}, {chosen.sides}, designed for {chosen}."


def false_alarms(result: Outcome) -> list[str]:
    """The design, for an engineer."""
    chart, n = result.chart, result.usual_size
    if n is None:
        return [PHASE_ONE, f"New subgroups will be judged by this design: {design(result)}"]
    what = "single values" if n == 1 else f"subgroups of {n}"
    either = ", on one panel or the other," if result.design.spread else ""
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
    if result.design.spread:
        said.append("A narrower spread is not watched.")
    if result.recent > 1:
        said.append("A signal does not restart the average, so one cause often gives several.")
    if result.recent > 1 and len(result.limits) > 1:
        said.append("With mixed sizes, the limits follow the sizes of the latest subgroups.")
    return said


def caption(result: Outcome) -> str:
    """The source and the span of the data."""
    old, new = result.chart.reference, result.subgroups
    spans = [f"Reference: {counted(result.m, 'value')}{_span(old)}."]
    if new:
        spans.append(f"New: {counted(len(new), 'subgroup')}{_span(new)}.")
        spans.append(design(result))
    return printable(" ".join([*_source(result.source), *spans]))


def caption_of_set(results: AnySet) -> str:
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


def about_the_data(result: Outcome) -> list[str]:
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
    said += other_notes(result)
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
