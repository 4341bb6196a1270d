"""What Phase I found in a reference, in words: one warning for each cause, with its remedy.

The remedy is the `exclude` that would drop the subgroups concerned. It is offered only if enough
would be left to make a chart of.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mwspc.core.design import Design
from mwspc.core.measure import Measure
from mwspc.core.messages import Message, warning
from mwspc.core.wording import RANGE, listed, rounded
from mwspc.findings.dependent import about_dependence, no_steady_level
from mwspc.findings.finding import Finding
from mwspc.findings.phase_one import PhaseOne

MOST_EXCLUDED = 30  # labels and ranges in a remedy
LEAST_LEFT, LEAST_SHARE_LEFT = 21, 0.3  # of the values, for the rest to serve the usual designs
MOST_NAMED = 6
_ADJECTIVES = {"up": "high", "down": "low", "wider": "wide", "narrower": "narrow"}


def in_words(finding: Finding, measure: Measure) -> str:
    """Short enough for a headline or a table."""
    way, size = finding.direction, finding.size
    if finding.kind == "outlier":
        assert size is not None
        return f"an outlier of {measure.text(size)} in subgroup {finding.first}"
    if finding.kind == "stuck":
        assert size is not None
        return f"the gauge seems stuck at {measure.text(size)} from subgroup {finding.first}"
    if finding.kind in ("trend", "sawtooth"):
        moves = f"{'rises' if way == 'up' else 'falls'} by about {measure.amount(abs(size or 0))}"
        back = f", and jumps back about every {finding.count} subgroups" if finding.count else ""
        return f"a {finding.kind} that {moves}{back}"
    if finding.kind == "subgroup":
        return f"subgroup {finding.first} is {_ADJECTIVES[way]}"
    if finding.kind == "stretch":
        how = f"are {_ADJECTIVES[way]}"
        if size and finding.cause == "location":
            how += f" by {measure.amount(abs(size))}"
        elif size:
            how = f"have {rounded(size, 2)} times the spread"
        return f"subgroups {finding.first} to {finding.last} {how}"
    is_later = finding.at == finding.first
    rises = (way in ("up", "wider")) == is_later
    if finding.cause == "location":
        by = f" of {measure.amount(abs(size))}" if size else ""
        return f"a step {'up' if rises else 'down'}{by} at subgroup {finding.at}"
    to = ""
    if size:
        # The size compares the flagged side with the other, but the words go forward in time.
        ratio = size if is_later else 1 / size
        to = f" to {rounded(ratio, 2)} times as much"
    return f"the spread {'rises' if rises else 'falls'}{to} at subgroup {finding.at}"


def all_in_words(findings: Sequence[Finding], measure: Measure, most: int = MOST_NAMED) -> str:
    return listed([in_words(finding, measure) for finding in findings], most, "; ")


def warnings_about(study: PhaseOne, design: Design, n: int | None = None) -> list[Message]:
    """`n` is the usual size of the new subgroups, if there are any."""

    def of(*kinds: str, cause: str | None = None) -> list[Finding]:
        return [f for f in study.findings if f.kind in kinds and cause in (None, f.cause)]

    odd = warning("odd-reference-subgroups", "Not all of the reference is alike: {found}.")
    causes = [
        (of("stuck"), warning("reference-stuck", "In the reference, {found}.")),
        (
            of("step", "stretch", cause="location"),
            warning(
                "reference-drifts",
                "The reference is not steady: {found}.",
                "Unless its values were sorted, the process moved, and the limits may hide a real"
                " shift.",
            ),
        ),
        (
            of("step", "stretch", cause="spread"),
            warning(
                "reference-spread-changes",
                "The reference is not steady: {found}.",
                "The limits then suit neither part of it.",
            ),
        ),
        (of("subgroup"), odd),
        (of("outlier"), warning("reference-outliers", "The reference has {found}.")),
    ]
    dependent = about_dependence(study, design, n)
    patterns = [_about_a_pattern(each, study) for each in of("trend", "sawtooth")]
    # Dependent values show steps and odd subgroups by nature.
    can_explain = dependent and (design.correlated or study.dependence.is_positive)
    explained = of("step", "stretch", "subgroup", cause="location") if can_explain else []
    if dependent and explained:
        words = all_in_words(explained, study.charted.measure)
        dependent = dependent.followed_by("It may also explain this: {found}.", found=words)
    rest = (([f for f in findings if f not in explained], said) for findings, said in causes)
    found = [_about(findings, said, study) for findings, said in rest if findings]
    return [*found, *patterns, *filter(None, [dependent])]


def _about_a_pattern(finding: Finding, study: PhaseOne) -> Message:
    """No exclusion would cure it."""
    found = in_words(finding, study.charted.measure)
    if finding.kind == "trend":
        return no_steady_level("It has {found}.", found=found)
    return warning(
        "reference-sawtooth",
        "The reference is not steady: it has {found}.",
        "Tool wear does that, and so can a weekly pattern. The chart takes it for ordinary"
        " variation, so it sees only changes that go beyond it.",
        found=found,
    )


def for_one_chart(prefix: str, message: Message) -> Message:
    """With a remedy that leaves the other charts of a set as they are."""
    remedy = dict(message.remedy)
    if isinstance(labels := remedy.get("exclude"), list):
        remedy["exclude"] = [prefix + label for label in labels]
    return replace(message, remedy=remedy)


def _about(findings: list[Finding], said: Message, study: PhaseOne) -> Message:
    groups = study.charted
    said = said.followed_by("Nothing was dropped.", found=all_in_words(findings, groups.measure))
    kept = np.ones(len(groups), bool)
    kept[np.concatenate([each.indices for each in findings])] = False
    left, needed = groups.unlabelled(kept).values, LEAST_SHARE_LEFT * len(groups.values)
    if len(findings) > MOST_EXCLUDED or len(left) < max(LEAST_LEFT, needed) or not np.ptp(left):
        return said.followed_by("Find the cause, and then take more reference data.")
    labels = [RANGE.join(dict.fromkeys([each.first, str(each.last)])) for each in findings]
    said = said.followed_by("If you find a cause, leave that out with {remedy}.")
    return replace(said, remedy={"exclude": labels})
