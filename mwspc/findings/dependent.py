"""The one warning for a reference whose values are not independent, and its remedy.

It says what that does to the false alarms, and which chart would restore them. A remedy is offered
only if the reference is large enough for it; otherwise the warning says how large it must be.
"""

from dataclasses import replace

from mwspc.core.arguments import USUAL_SMOOTHING
from mwspc.core.design import Design
from mwspc.core.messages import Message, warning
from mwspc.engine.search.unattainable import values_needed
from mwspc.findings import dependence, inflation
from mwspc.findings.phase_one import PhaseOne

DEPENDENT, NO_LEVEL = "reference-dependent", "no-steady-level"  # the codes
NEARLY_SURE = 0.975  # a chance, which would be rounded to 100%


def about_dependence(study: PhaseOne, design: Design, n: int | None) -> Message | None:
    """`n` is the usual size of the new subgroups, if there are any."""
    if design.correlated:
        return _without_a_level(study)
    found, reference = study.dependence, study.usual
    if not found.is_plain:
        return None
    said = warning(
        "reference-dependent",
        "The reference's subgroups differ by more than their own values explain, as lots often do."
        if found.subgroups_differ
        else "Each reference value depends on the one before (correlation {correlation:.2f}).",
        correlation=dependence.dependence(reference).correlation,
    )
    size = n or reference.commonest_size
    # Single values will be smoothed, if they are too few not to be.
    is_bare = n is None and size == 1 and design.smoothing is None and design.method == "exact"
    alarm = inflation.early_alarm(reference, _smoothed(design) if is_bare else design, size)
    return _with_remedy(_with_size(said, alarm), study, design, size)


def _with_size(said: Message, alarm: inflation.AlarmRisk | None) -> Message:
    if alarm is None:
        return said.followed_by("So false alarms will not come at the designed rate.")
    return said.followed_by(
        "On such data this chart gives a false alarm within {within} subgroups about {chance:.0%}"
        " of the time, and not {designed:.0%}"
        + (", typically by subgroup {typical}." if alarm.typical else "."),
        within=alarm.within,
        chance=0.99 if alarm.chance > NEARLY_SURE else round(2 * alarm.chance, 1) / 2,
        designed=round(2 * alarm.if_independent, 1) / 2,
        typical=alarm.typical,
    )


def _with_remedy(said: Message, study: PhaseOne, design: Design, n: int) -> Message:
    if study.charted.commonest_size == 1 < n:
        grouping = "To allow for it, the reference needs subgroups like the new ones."
        return said.followed_by(grouping + " Give it with {option.subgroup} or {option.size}.")
    medians = study.charted.medians()
    count, is_single = len(medians.values), study.charted.commonest_size == 1
    follows = is_single or dependence.is_likely(medians)
    remedy: dict[str, object] = {"correlated" if follows else "medians": True}
    if design.smoothing is None:
        remedy["smoothing"] = USUAL_SMOOTHING
    if design.ties is None or design.method != "exact":  # it is another kind of chart
        remedy |= {"kind": None, "method": None}
    needed = values_needed(count, replace(_smoothed(design), method="exact"))
    if needed is None or needed > count:
        return said.followed_by(
            "To allow for it takes a reference of {needed} subgroups, and this has {count}."
            " Collect more."
            if needed
            else "No chart of this design allows for it.",
            needed=needed,
            count=count,
        )
    said = said.followed_by("To allow for it, use {remedy}; real shifts then take longer to show.")
    return replace(said, remedy=remedy)


def _smoothed(design: Design) -> Design:
    return replace(design, smoothing=design.smoothing or USUAL_SMOOTHING)


def _without_a_level(study: PhaseOne) -> Message | None:
    reference = study.charted
    if dependence.has_a_trend(reference):
        how = "It rises or falls throughout, by a trend or a step."
    elif dependence.wanders(reference):
        how = "Each value follows the last so closely that they may wander anywhere."
    else:
        return None
    return warning(
        "no-steady-level",
        "The reference has no steady level to watch, so no false-alarm rate can be given.",
        how,
        "The chart still sees sudden jumps, but may miss a shift or call one where there is none.",
        "Take a reference from a steady time, or one whose values lie further apart in time.",
    )
