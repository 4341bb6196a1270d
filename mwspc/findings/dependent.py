"""The warnings for a reference that the designed rate of false alarms does not hold for.

Dependence is allowed for unasked, so it needs a warning only where that was forbidden or cannot be
done. Nothing allows for a reference that has no steady level.
"""

from dataclasses import replace

from mwspc.charts.correlation import as_single_values
from mwspc.core.design import Design
from mwspc.core.messages import Message, warning
from mwspc.findings import dependence
from mwspc.findings.phase_one import PhaseOne

DEPENDENT, NO_LEVEL = "reference-dependent", "no-steady-level"  # the codes


def about_dependence(study: PhaseOne, design: Design, n: int | None) -> Message | None:
    """`n` is the usual size of the new subgroups, if there are any."""
    if design.correlated:
        return _without_a_level(study)
    if study.lots or study.pattern or not (found := study.dependence).is_plain:
        return None
    if study.presumed is not None and not found.is_positive:  # which makes false alarms rarer
        return None
    said = warning(
        "reference-dependent",
        "The reference's subgroups differ by more than their own values explain, as lots often do."
        if found.subgroups_differ
        else "Each of the reference's subgroups depends on the one before (correlation {r:.2f}).",
        "This chart does not allow for that, so false alarms will not come at the designed rate.",
        r=found.correlation,
    )
    if study.charted.commonest_size == 1 < (n or 1):
        grouping = "To allow for it, the reference needs subgroups like the new ones."
        return said.followed_by(grouping + " Give it with {option.subgroup} or {option.size}.")
    if study.presumed is not None:
        return said.followed_by("The options that were given, or too few subgroups, prevent it.")
    remedy: dict[str, object] = {"auto": True}
    if design.ties is None or design.method != "exact":  # it is another kind of chart
        remedy |= {"kind": None, "method": None}
    return replace(said.followed_by("To allow for it, use {remedy}."), remedy=remedy)


def no_steady_level(how: str, found: str = "") -> Message:
    return warning(
        "no-steady-level",
        "The reference has no steady level to watch, so no false-alarm rate can be given.",
        how,
        "The chart still sees sudden jumps, but may miss a shift or call one where there is none.",
        "Take a reference from a steady time, or one whose values lie further apart in time.",
        found=found,
    )


def _without_a_level(study: PhaseOne) -> Message | None:
    """A step, a trend or a sawtooth that Phase I names has a warning of its own."""
    if study.pattern:
        return None
    if not study.steps and dependence.has_a_trend(as_single_values(study.charted)):
        return no_steady_level("It rises or falls throughout, by a trend or a step.")
    if dependence.wanders(as_single_values(study.levelled)):
        return no_steady_level("Each value follows the last so closely that they may go anywhere.")
    return None
