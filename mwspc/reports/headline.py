"""The headline of one chart: its reasons, put into words.

It leads with the present. So a signal that lasts comes first, but after one that is over comes
first whatever has held since: that the process is steady again, or a later outlier. Values that are
out of bounds are always named, the latest first.
"""

import numpy as np

from mwspc.core.measure import Measure
from mwspc.core.wording import counted, is_a_date, printable, roughly, rounded
from mwspc.findings.caveats import latest_not_judged
from mwspc.findings.dependent import DEPENDENT, NO_LEVEL
from mwspc.findings.finding import Finding
from mwspc.findings.flaws import all_in_words
from mwspc.findings.outcome import Outcome, flaw_in_the_rate
from mwspc.findings.outliers import Outliers
from mwspc.findings.status import Reason
from mwspc.findings.tail_models import FEWEST
from mwspc.findings.verdict import reasons_for, status_of, steady_from
from mwspc.findings.whereabouts import LIES_IN_ONE

MOST_VALUES, MOST_FINDINGS = 2, 3  # that are named
NO_RATE = {
    DEPENDENT: "the reference's values are not independent, so the false-alarm rate does not hold",
    NO_LEVEL: "the reference has no steady level, so no false-alarm rate holds",
}
NOUNS = {"up": "rise", "down": "fall", "wider": "wider spread", "narrower": "narrower spread"}
OF_SINGLE_VALUES = (Reason.OUT_OF_SPECIFICATION, Reason.OUTLIER, Reason.STUCK)


def in_sentences(result: Outcome, alone: bool = False) -> list[str]:
    """The first gives the present state. Where they stand `alone`, no warnings will follow."""
    reasons = reasons_for(result)
    worst, values = reasons[0], about_single_values(result)
    unknown = [_clause(result, each) for each in reasons if each.status == "unknown"]
    others = [each for each in reasons if each.status == "attention"]
    others.sort(key=lambda each: each is not Reason.OUT_OF_REACH)  # it may explain the rest
    clauses = [_clause(result, each) for each in others if each not in OF_SINGLE_VALUES]
    if worst.status == "signal":  # what only asks for attention would bury it
        said = _with_a_signal(result, worst, unknown + values, alone)
        shown = []
        if alone:  # no warning will follow to say them
            shown = [Reason.OUT_OF_REACH, Reason.UNSOUND_REFERENCE]
        elif flaw_in_the_rate(result):  # it puts the signal itself in doubt
            shown = [Reason.UNSOUND_REFERENCE]
        said += _sentences([_clause(result, each) for each in others if each in shown])
    elif worst.status == "attention" and worst is not Reason.UNSOUND_REFERENCE and len(result):
        first, *rest = filter(None, [*values, *clauses])
        said = [f"ATTENTION: {first}.", *_sentences(rest)]
        if not alone:  # without its warnings, this would pass for an all-clear
            said += _lead(result, worst)
    else:
        said = [*_lead(result, worst), *_sentences([*unknown[1:], *values, *clauses], "But")]
    if worst is not Reason.NARROWER and result.episodes and result.episodes[-1].kind == "narrower":
        said.append(f"There is also {in_words(result.episodes[-1], result.measure)}.")
    if count := outside_in_the_reference(result):
        are = "is" if count == 1 else "are"
        said.append(f"{counted(count, 'reference value')} {are} outside the specification.")
    if skipped := int(np.count_nonzero(result.sizes) - result.judged.sum()):
        said.append(f"{counted(skipped, 'more subgroup')} could not be judged.")
    return list(map(printable, said))


def outside_in_the_reference(result: Outcome) -> int:
    """Beside new values, which alone decide the status."""
    return int(result.specification.rejects(result.reference_values).sum()) if len(result) else 0


def false_alarms(expected: float) -> str:
    number = roughly(expected)
    return "1 false alarm" if number == "1" else f"{number} false alarms"


def named(label: str) -> str:
    """A date speaks for itself."""
    return label if is_a_date(label) else f"subgroup {label}"


def _sentences(clauses: list[str], joint: str = "") -> list[str]:
    kept = list(dict.fromkeys(filter(None, clauses)))
    if kept and joint:
        kept[0] = f"{joint} {kept[0]}"
    return [f"{clause[0].upper()}{clause[1:]}." for clause in kept]


def _lead(result: Outcome, worst: Reason) -> list[str]:
    """For a result without a signal."""
    judged = int(result.judged.sum())
    subgroups = counted(judged, "subgroup")
    if worst is Reason.DOUBT:
        found = f"None of {subgroups} signals" if judged else "Nothing is judged"
        return ["IN DOUBT: the data may have been read wrongly.", f"{found} as they were read."]
    if worst is Reason.INCOMPLETE:
        return [
            f"UNKNOWN: {_clause(result, worst)}.",
            f"None of the {subgroups} that it has signals.",
        ]
    if worst is Reason.NO_NEW_DATA:
        return ["UNKNOWN: there are no new subgroups to judge."]
    if worst is Reason.LATEST_NOT_JUDGED:
        return [f"UNKNOWN: {_clause(result, worst)}.", f"Before that, none of {subgroups} signals."]
    if worst is Reason.TOO_EARLY and not result.too_early:
        return [f"Too early to say: no signal in {subgroups}, but the chart is nearing a limit."]
    if worst is Reason.TOO_EARLY:
        return [
            "Too early to say: no values could have made this smoothed chart signal within"
            f" {subgroups}."
        ]
    if worst is Reason.TOO_FEW:
        # With so few, it means little that Phase I finds nothing.
        flaws = [phase_one(result)] if result.reference.findings else []
        return [f"UNKNOWN: {counted(result.m, 'value')} are too few to judge by.", *flaws]
    if worst is Reason.NARROWER:
        return [f"No signal in {subgroups}, and {in_words(result.episodes[-1], result.measure)}."]
    if worst is Reason.NO_SIGNAL:
        return [f"No signal in {subgroups}: the process looks steady."]
    if len(result):
        return [f"No signal in {subgroups}."]
    return [f"No new subgroups to judge. {phase_one(result)}"]


def phase_one(result: Outcome) -> str:
    among = counted(int(np.count_nonzero(result.chart.reference.sizes)), "reference subgroup")
    if findings := result.reference.findings:
        return f"Phase I, of {among}: {all_in_words(findings, result.measure, MOST_FINDINGS)}."
    if result.m <= FEWEST:
        return "The reference is too small for Phase I to check it."
    return f"Phase I finds no step, odd subgroup or outlier in {among}."


def _clause(result: Outcome, reason: Reason) -> str:
    """A reason in a few words, for after the lead."""
    if reason is Reason.DOUBT:
        return "the data may have been read wrongly"
    if reason is Reason.INCOMPLETE:
        return "the monitor is missing data, or doubts them"
    if reason is Reason.LATEST_NOT_JUDGED:
        count = latest_not_judged(result.judged)
        latest = "subgroup has" if count == 1 else f"{count:,} subgroups have"
        since = named(result.subgroups.label(len(result) - count))
        lacks = "verdict" if result.sizes[-count:].any() else "values"
        return f"the latest {latest} no {lacks}, from {since} on"
    if reason is Reason.UNSOUND_REFERENCE and (code := flaw_in_the_rate(result)):
        return NO_RATE[code]
    if reason is Reason.UNSOUND_REFERENCE and (findings := result.reference.findings):
        in_the_lead = not len(result) and status_of(result) != "unknown"
        words = all_in_words(findings, result.measure, MOST_FINDINGS)
        return "" if in_the_lead else f"check the reference: {words}"
    if reason is Reason.OUT_OF_REACH:
        return "the readings are so coarse that a limit is out of reach"
    return ""


def _with_a_signal(result: Outcome, worst: Reason, clauses: list[str], brief: bool) -> list[str]:
    count, subgroups = int(result.signals.sum()), counted(int(result.judged.sum()), "subgroup")
    share = f"{count:,} of {subgroups}"
    latest, lasting = result.alarms[-1] if result.alarms else None, result.change is not None
    story = in_words(latest, result.measure, lasting) if latest else ""
    places = (each for each in result.messages if each.code == LIES_IN_ONE)
    where = [each.gist().text if brief else each.text for each in places]
    # Where one crew is off, its signals come and go with it, and are no chance.
    earlier, others = _earlier_episodes(result), [] if where else _stray_signals(result, brief)
    if worst is Reason.STEADY_AGAIN:
        since = f"Steady since {named(result.subgroups.label(steady_from(result)))}"
        present = f"{since}, after {story}." if story else f"{since}."
        in_all = f"In all, {share} signalled." if count else f"None of {subgroups} passed a limit."
        return [present, *where, *earlier, in_all, *others, *_sentences(clauses)]
    lead = f"SIGNAL in {share}" if count else "SIGNAL"
    signals = [f"{lead}: {story}." if story else f"{lead}.", *where, *earlier, *others]
    if latest and latest.last is None:
        if not result.signals[latest.start :].any():
            signals.insert(
                1, "No subgroup has passed a limit in that time, but together they show it."
            )
        elif not (latest.confirmed or result.signals[result.judged][-1]):
            signals.insert(1, "The latest is within the limits, and it may yet prove to be chance.")
        elif not result.signals[result.judged][-1]:
            signals.insert(1, "The latest is within the limits, but that does not yet end it.")
        is_the_gauge = result.ends_in_a_stuck_run(latest)
        return _sentences(clauses) + signals if is_the_gauge else signals + _sentences(clauses)
    if story and result.signals_are_over:
        signals.insert(1, "That is over.")
    return [*_sentences(clauses), *signals]


def _earlier_episodes(result: Outcome) -> list[str]:
    if len(episodes := result.alarms) < 2:
        return []
    more = f", and {counted(len(episodes) - 2, 'more episode')}" if len(episodes) > 2 else ""
    return [f"Before it came {in_words(episodes[-2], result.measure)}{more}."]


def _stray_signals(result: Outcome, brief: bool) -> list[str]:
    if not len(stray := np.flatnonzero(result.stray)):
        return []
    at = f"at {named(result.subgroups.label(stray[-1]))} ({result.direction(stray[-1])})"
    which = f"The signal {at}" if len(stray) == 1 else f"{len(stray):,} signals, the latest {at},"
    which = f"Another {which}" if len(stray) > 1 and result.alarms else which
    runs = ", each perhaps a run of signals" if result.recent > 1 else ""
    why = f": so long a record has about {false_alarms(result.expected_false_alarms)}{runs}"
    return [f"{which} did not last and could be chance{'' if brief else why}."]


def in_words(episode: Finding, measure: Measure, lasting: bool = False) -> str:
    """As in "a rise of 1.7 from subgroup 13 to 31"."""
    noun = NOUNS[episode.direction]
    if episode.within:
        noun += " within subgroups"
    what = f"a lasting {noun}" if lasting and episode.last is None else f"a {noun}"
    # With many ties, most pairs may not differ though the ranks have plainly moved.
    if episode.spread_ratio:
        what += f" ({rounded(episode.spread_ratio, 2)} times as much)"
    if episode.moved:
        what += f" with a {'rise' if episode.moved > 0 else 'fall'}"
    if episode.shift:
        what += f" of {measure.amount(abs(episode.shift))}"
    start = named(episode.first)
    if episode.began_in_reference:
        start += " of the reference"
    if episode.last is None:
        return f"{what} since {start}"
    is_one = episode.stop - episode.start == 1 and not episode.began_in_reference
    return f"{what} at {start}" if is_one else f"{what} from {start} to {episode.last}"


def about_single_values(result: Outcome) -> list[str]:
    """A clause each for outliers, values outside the specification and a stuck gauge."""
    far, outside, measure = result.beyond_fences, result.beyond_specification, result.measure
    beyond = "outside the specification"
    kinds = [(far, "an outlier", "outliers"), (outside, beyond, beyond)]
    if np.array_equal(far.indices, outside.indices) and np.array_equal(far.values, outside.values):
        kinds = [(far, f"an outlier, and {beyond}", f"outliers, and {beyond}")]
    found = [
        (int(values.indices[-1]), _named(values, one, many, measure))
        for values, one, many in kinds
        if values
    ]
    for run in result.stuck[-1:]:
        reading = f"{measure.text(run.size or 0)} for {run.count:,} values in a row"
        seems, end = ("seems", "") if run.lasts else ("seemed", f" to {run.last}")
        clause = f"the gauge {seems} stuck at {reading}, from {named(run.first)}{end}"
        found.append((run.stop - 1, clause))
    return [clause for _, clause in sorted(found, reverse=True)]


def _named(values: Outliers, one: str, many: str, measure: Measure) -> str:
    latest = [values[-1 - back] for back in range(min(len(values), MOST_VALUES))]
    names = []
    for each in latest:
        where = f"{measure.text(each.value)} at {named(each.label)}"
        names.append(f"the median {where}" if each.median else where)
    if len(values) == 1:
        return f"{names[0]} is {one}" if latest[0].median else f"the value {names[0]} is {one}"
    which = ", the latest being" if len(values) > len(names) else ":"
    return f"{len(values):,} values are {many}{which} {' and '.join(names)}"
