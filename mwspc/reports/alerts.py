"""A finding in sentences that stand alone, as in a mail from the monitor."""

from mwspc.core.measure import Measure
from mwspc.core.wording import listed
from mwspc.findings.finding import EPISODES, Finding
from mwspc.reports import headline


def text(finding: Finding, found_in: str, measure: Measure) -> str:
    """`found_in` names the subgroup at which it became known, perhaps with its date."""
    if finding.kind in EPISODES:
        story = headline.in_words(finding, measure)
        said = f"{story[0].upper()}{story[1:]}, found at subgroup {found_in}."
        return f"{said} That is no alarm." if finding.kind == "narrower" else said
    if finding.kind == "stuck":
        reading = f"{measure.text(finding.size or 0)} for {finding.count:,} values in a row"
        return f"The gauge may be stuck: it has read {reading}, since subgroup {finding.first}."
    values = [
        f"the median {measure.text(value)}" if is_median else measure.text(value)
        for value, is_median in finding.worst
    ]
    if finding.stop - finding.start > 1:
        more = f" By subgroup {finding.last}, {finding.count:,} values were outliers,"
        more += f" the furthest being {measure.text(finding.size or 0)}."
    elif (others := (finding.count or 0) - len(values)) > 0:
        more = f" So are {others:,} more of its values."
    else:
        more = ""
    what = "has an outlier" if finding.kind == "outlier" else "is out of specification"
    return f"Subgroup {found_in} {what}: {listed(values)}.{more}"


def ending(finding: Finding) -> str:
    """Of one that is over."""
    if finding.ending != "another" and finding.kind in ("shift", "spread"):
        return f"The process was steady again by {finding.closed}."
    if finding.ending != "another":
        return f"It was over at subgroup {finding.closed}."
    if finding.kind in EPISODES:
        return f"Another change took over, and was found at {finding.closed}."
    if finding.kind == "outlier":
        return f"A far worse value came in subgroup {finding.closed}."
    return f"So is the next subgroup, {finding.closed}."
