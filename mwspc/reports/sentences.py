"""What a report says of one chart below its headline, which the terminal and the page share.

These sentences describe the design, the data and the size of what moved.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from mwspc.core.design import TOLERATED
from mwspc.core.messages import Message, of_level
from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import counted, listed, plural, printable, rounded
from mwspc.engine.kernels.detector import RARER
from mwspc.findings.dependent import DEPENDENT
from mwspc.findings.outcome import NOTICES, Outcome, flaw_in_the_rate, has_a_rate
from mwspc.findings.outliers import Fences
from mwspc.findings.sets import AnySet
from mwspc.findings.whereabouts import LIES_IN_ONE
from mwspc.reports.numbers import fence_text

COLUMNS_READ = "columns-read"
# The notes that a short summary gives in its own way, or that change nothing.
TOLD = (
    *NOTICES, COLUMNS_READ, LIES_IN_ONE, "baseline", "excluded", "medians", "ties",
)  # fmt: skip
PHASE_ONE = (
    "Phase I looks for steps, stretches and odd subgroups, in level and in spread, for a trend,"
    " a sawtooth, outliers and a stuck gauge. A steady reference gets a finding less than once in"
    " ten."
)


def notices(result: Outcome) -> list[Message]:
    """The notes on which chart this is, where that is not the one that was asked for."""
    return [each for each in result.messages if each.code in NOTICES]


def other_notes(result: Outcome) -> list[str]:
    return [each.text for each in of_level(result.messages, "note") if each.code not in NOTICES]


def specification(result: Outcome) -> str:
    wanted, text = result.specification, result.measure.text
    lines = ", ".join(f"{name} {text(line, 10)}" for name, line in wanted.lines.items())
    if not wanted.has_limits:
        return f"Specification: {lines}."
    counts = []
    for values, whose in ((result.values, "new"), (result.reference_values, "reference")):
        (below, above), total = map(np.count_nonzero, wanted.outside(values)), len(values)
        sides = ", ".join(f"{n:,} {word}" for n, word in ((below, "below"), (above, "above")) if n)
        count = f"{below + above:,} of {counted(total, f'{whose} value')}"
        if total:
            counts.append(count + (f" ({sides})" if sides else ""))
    return f"Specification: {lines}. Outside it: {' and '.join(counts)}. It never affects a signal."


def design(result: Outcome) -> str:
    chosen = result.design
    smoothing = f" with smoothing {chosen.smoothing:g}" if chosen.smoothing else ""
    name = f"{result.chart.name} chart" + (" of location and spread" if chosen.spread else "")
    if chosen.correlated:
        name += f" on residuals (for a correlation of about {result.correlation:.2f})"
    if worth := result.effective_size:
        name += f" for lots that differ (a subgroup is worth {worth:.1f} independent values)"
    return f"{name}{smoothing}, {chosen.sides}, designed for {chosen}."


def false_alarms(result: Outcome) -> list[str]:
    """The design, for an engineer."""
    n = result.usual_size
    if n is None:
        return [
            PHASE_ONE,
            f"New subgroups will be judged by this design: {design(result)}",
            fences(result),
        ]
    if not has_a_rate(result):
        return [design(result), "That rate does not hold without a steady level.", fences(result)]
    what = "single values" if n == 1 else f"subgroups of {n}"
    either = ", on one panel or the other," if result.design.spread else ""
    said = [
        design(result),
        f"While nothing changes, {what} give a false alarm{either} once in"
        f" {rounded(result.limits[n].arl0)} on average (the ARL0), {assumption([result])}.",
    ]
    if (tied := result.arl0_with_ties) and abs(tied / result.limits[n].arl0 - 1) > TOLERATED:
        said.append(f"Ties in the reference move that to roughly {rounded(tied, 2)}.")
    is_exact = not (result.design.correlated or result.effective_size or flaw_in_the_rate(result))
    if is_exact and result.fifth_percentile is not None:
        said.append(
            "That rate depends on the luck of the reference sample: for 19 references in 20 it is"
            f" once in {rounded(result.fifth_percentile, 2)} or better (the 5th percentile)."
        )
    said.append(
        "Beside the limits, a detector watches for a lasting change, and gives a false alarm"
        f" once in about {rounded(RARER * result.design.rough_arl0, 2)}."
    )
    if result.recent > 1:
        said.append("A signal does not restart the average, so one cause often gives several.")
    if result.recent > 1 and len(result.limits) > 1:
        said.append("With mixed sizes, the limits follow the sizes of the latest subgroups.")
    return [*said, fences(result)]


def assumption(results: Sequence[Outcome]) -> str:
    """Under which the ARL0 of these charts holds."""
    if any(flaw_in_the_rate(each) == DEPENDENT for each in results):
        return "but only if the values are independent, which the reference's are not"
    if any(each.design.correlated for each in results):
        return (
            "though on residuals that is only approximate. It assumes a steady level, and that each"
            " value depends on the past only through the one before"
        )
    if any(each.effective_size for each in results):
        return "though for lots that differ that is only approximate"
    return results[0].chart.assumption


def fences(result: Outcome) -> str:
    def beyond(pair: Fences) -> str:
        ends = zip(("below", "above"), pair, strict=True)
        return " or ".join(
            f"{word} {fence_text(result, end)}" for word, end in ends if end is not None
        )

    medians = f", and so is a median {beyond(pair)}" if (pair := result.median_fences) else ""
    rate = result.design.rough_arl0 / (2 if pair else 1)
    said = [f"A new value {beyond(result.fences)} is an outlier{medians}."]
    if result.design.correlated:
        said.append(
            "After a high value the upper fence is higher, and after a low one the lower is lower."
        )
    said.append(
        f"Apart from the ARL0, at most one subgroup in {rounded(rate)} has one by chance, unless"
        " the data have very heavy tails. The fences follow the steady values as those gather."
    )
    return " ".join(said)


def _caption(result: Outcome) -> str:
    """The source and the span of the data."""
    new, spans = result.subgroups, [f"Reference: {reference_in_brief(result)}."]
    if new:
        spans.append(f"New: {counted(len(new), 'subgroup')}{_span(new)}.")
    return printable(" ".join([*_source(result.source), *spans]))


def what_was_read(result: Outcome) -> str:
    old, new = result.chart.reference, result.subgroups
    said = [each.text for each in result.messages if each.code == COLUMNS_READ]
    saved = [f", in {each.facts['name']}" for each in result.messages if each.code == "baseline"]
    spans = f"Reference: {reference_in_brief(result)}{''.join(saved)}"
    spans += f", without {left_out}" if (left_out := excluded(result)) else ""
    said.append(spans + (f"; new: {_labels(new)}." if new else "."))
    if lost := int(result.missing.sum()) + int(old.missing.sum()):
        said.append(f"{counted(lost, 'value')} {'is' if lost == 1 else 'are'} missing.")
    return printable(" ".join(said))


def reference_in_brief(result: Outcome) -> str:
    size = counted(result.m, "median" if result.chart.medians else "value")
    return size + _span(result.chart.reference)


def notes_within(messages: Iterable[Message], words: int) -> list[str]:
    """The gist of each note on the reading that there is room for, and a count of the others."""
    notes = [each for each in of_level(messages, "note") if each.code not in TOLD]
    gists = [printable(each.gist().text) for each in notes]
    for count in range(len(gists), -1, -1):
        said = gists[:count]
        if more := len(gists) - count:
            said.append(f"See {notes[0].front.name('details')} for {counted(more, 'note')}.")
        if len(" ".join(said).split()) <= words:
            break
    return said


def excluded(result: Outcome) -> str:
    """As in "3, 14 to 25"."""
    return result.reference.subgroups.in_words(result.reference.excluded)


def caption(results: AnySet, with_source: bool = True) -> str:
    if results.caption is not None:
        return results.caption
    if results.alone is not None:
        return _caption(results.alone)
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
    source = _source(results.source) if with_source else []
    return printable(" ".join([*source, f"{count} by {', '.join(results.columns)}; {span}."]))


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
    labels = _labels(groups)
    dates = _dates(*groups.span) if groups.slots is None and groups.span else labels
    return f" ({labels})" if dates == labels else f" ({labels}; {dates})"


def _labels(groups: Subgroups) -> str:
    return " to ".join(dict.fromkeys([groups.label(0), groups.label(-1)]))


def _dates(*ends: np.datetime64) -> str:
    """Days; or months, if no more is known."""
    return " to ".join(dict.fromkeys(str(end)[: len("2026-03-04")] for end in ends))
