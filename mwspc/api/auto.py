"""`auto`: allow for what the reference shows: lots that differ, correlation, and ties.

Its tests are lenient, and now and then allow for what is not there. Of the new data it sees only
the sizes, since a change in them could otherwise choose the chart that hides it. What the user gave
stands. A flat reference does not say what it is for, so there the choice waits for the first data.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.provenance import Provenance
from mwspc.charts.scheme import Scheme
from mwspc.core.arguments import USUAL_SMOOTHING
from mwspc.core.design import TOLERATED
from mwspc.core.messages import Message, Setting, note
from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import counted
from mwspc.engine.search.unattainable import SMALL_N
from mwspc.findings.dependence import Dependence, dependence, lot_effect
from mwspc.findings.phase_one import PhaseOne

AS_ASKED: dict[str, Any] = {"correlated": False, "smoothing": None, "ties": "half"}
ENOUGH_ALONE = 2.0  # independent values, that a subgroup must be worth to be judged by itself

Chosen = tuple[MannWhitney, Provenance]


def left_open(given: Mapping[str, object]) -> tuple[str, ...]:
    return tuple(name for name in AS_ASKED if given.get(name) is None)


def applied(
    asked: MannWhitney,
    about: Provenance,
    free: tuple[str, ...] | None,
    new: Subgroups | None = None,
) -> Chosen:
    """It may choose the options that are `free`, which is None if it is off."""
    if free is None:  # residuals of subgroups have no other limits
        lots = lot_effect(asked.ranked) if asked.correlation else None
        return asked.varied(lots) if lots else asked, about
    if new is not None and new.sizes.any():
        scheme = _chosen(asked, free, new)
        return scheme, replace(about, chosen=_added(asked, scheme), undecided=())
    scheme = asked if _is_a_bare_list(asked) else _chosen(asked, free, asked.given)
    return scheme, replace(about, chosen=_added(asked, scheme), undecided=free)


def settled(scheme: MannWhitney, about: Provenance, new: Subgroups) -> Chosen:
    """For the first new data, if it was made without any."""
    if not (about.undecided and new.sizes.any()):
        return scheme, about
    chosen = dict(about.chosen or {})
    if _is_flat(scheme) and (not chosen or new.commonest_size > 1):
        asked = (
            scheme.varied(None, **{name: AS_ASKED[name] for name in chosen}) if chosen else scheme
        )
        found = applied(asked, about, about.undecided, new)
        return (scheme, about) if found[0] is scheme else found
    if "smoothing" in about.undecided and (smoothed := with_needed_smoothing(scheme, new)):
        return smoothed, replace(about, chosen=chosen | _added(scheme, smoothed), undecided=())
    return scheme, about


def _is_flat(scheme: Scheme) -> bool:
    return scheme.given.commonest_size == 1 and not scheme.medians


def _is_a_bare_list(scheme: Scheme) -> bool:
    """Such as the paper takes, to judge subgroups by."""
    is_bare = _is_flat(scheme) and scheme.given.names is None
    return is_bare and not dependence(scheme.reference).is_plain


def _added(asked: Scheme, scheme: Scheme) -> dict[str, Any]:
    own, theirs = vars(scheme.design), vars(asked.design)
    return {name: own[name] for name in AS_ASKED if own[name] != theirs[name]}


def _chosen(asked: MannWhitney, free: Collection[str], new: Subgroups) -> MannWhitney:
    """An allowance that would leave the subgroups without limits is not made."""
    is_the_papers_use = _is_flat(asked) and new.commonest_size > 1
    for scheme in [*([] if is_the_papers_use else _allowances(asked, free)), asked]:
        if "smoothing" in free:
            scheme = with_needed_smoothing(scheme, new) or scheme
        if n := next((n for n in _sizes_to_judge(scheme, new) if scheme.limits(n)), 0):
            is_stuck = "ties" in free and scheme.out_of_reach(n)
            return scheme.varied(scheme.lots, ties="random") if is_stuck else scheme
    return asked


def _allowances(asked: MannWhitney, free: Collection[str]) -> list[MannWhitney]:
    """The charts that suit the reference better than the paper's, the best first."""
    if asked.correlation:
        return [asked.varied(lot_effect(asked.ranked))]
    has_lots = asked.reference.commonest_size > 1
    study = PhaseOne(asked.given, asked.reference, asked.reference, asked.design.sides)

    def depends(found: Dependence) -> bool:
        return found.lots_may_differ if has_lots else found.may_be_correlated

    # A stuck gauge, an odd subgroup, a step or a trend must not pass for dependence.
    if not (depends(study.dependence_as_given) and depends(found := dependence(study.usual))):
        return []
    if (study.steps or study.pattern) and study.dependence.is_unremarkable:
        return []
    # Residuals would hide that a trend goes on, and a stuck gauge would spoil their coefficient.
    kinds, schemes = {each.kind for each in study.findings}, []
    may_follow = "correlated" in free and (found.lots_may_be_correlated or not has_lots)
    if may_follow and kinds.isdisjoint(("trend", "stuck")):
        on_residuals = asked.varied(None, correlated=True)
        schemes.append(on_residuals.varied(lot_effect(on_residuals.ranked)))
    if "trend" in kinds:
        reference = study.levelled
    elif found.subgroups_differ and "stuck" not in kinds:  # the oddest lot is only one of them
        reference = asked.reference
    else:
        reference = study.usual
    if lots := lot_effect(reference):
        schemes.append(asked.varied(lots))
    return schemes


def with_needed_smoothing(scheme: MannWhitney, new: Subgroups) -> MannWhitney | None:
    """None if it needs none; or if none would help, and its refusal says how many values would."""
    sizes, design = _sizes_to_judge(scheme, new), scheme.design
    if design.smoothing is not None or design.method != "exact" or not sizes:
        return None
    if (worth := scheme.lots.worth(max(sizes)) if scheme.lots else max(sizes)) > SMALL_N:
        return None
    if scheme.lots:
        needs_memory = worth < ENOUGH_ALONE
    else:
        # Single values cannot give an ARL0 above m, and it takes a while to be refused.
        is_hopeless = design.plain and scheme.m < (1 - TOLERATED) * design.rough_arl0
        needs_memory = (design.spread or design.correlated or is_hopeless) and sizes == [1]
    if not needs_memory and any(map(scheme.limits, sizes)):
        return None
    smoothed = scheme.with_smoothing(USUAL_SMOOTHING)
    return smoothed if any(map(smoothed.limits, sizes)) else None


def _sizes_to_judge(scheme: Scheme, new: Subgroups) -> list[int]:
    """The commonest first."""
    if scheme.takes_medians:
        return [1]
    tally = np.bincount(new.sizes, minlength=1)[1:]
    return [n + 1 for n in np.argsort(-tally, kind="stable").tolist() if tally[n]]


def about(scheme: Scheme, chosen: Mapping[str, object] | None) -> list[Message]:
    """One line on what was allowed for."""
    chosen, allowed = chosen or {}, []
    if lots := scheme.lots:
        worth = f"a subgroup of {lots.size} is worth {lots.worth(lots.size):.1f} independent values"
        allowed.append(f"lots that differ ({worth})")
    if "medians" in chosen:
        allowed.append("lots that differ (by charting their medians)")
    if "correlated" in chosen and scheme.correlation:
        allowed.append(
            f"a correlation of up to {scheme.correlation.coefficient:.2f} between neighbours"
        )
    if "ties" in chosen:
        allowed.append("ties (by breaking them at random)")
    if not allowed:
        return [smoothed_unasked(scheme)] if "smoothing" in chosen else []
    said = note(
        "auto",
        "This chart allows for {allowed}"
        + (", and is smoothed." if "smoothing" in chosen else "."),
        "" if list(chosen) == ["ties"] else "So a real shift takes somewhat longer to show.",
        "For the paper's chart, whatever the reference shows, use {paper}.",
        allowed=" and for ".join(allowed),
        paper=Setting(auto=False),
    )
    return [said]


def smoothed_unasked(scheme: Scheme) -> Message:
    is_ungrouped = _is_flat(scheme) and scheme.given.names is None
    return note(
        "smoothed-unasked",
        "This chart is smoothed (smoothing {smoothing}), so it judges a running average.",
        "Its subgroups are too small to judge one at a time against {reference}. The fences still"
        " judge each value.",
        "If the values belong in subgroups, say so with {option.subgroup} or {option.size}."
        if is_ungrouped
        else "",
        smoothing=USUAL_SMOOTHING,
        reference=counted(scheme.m, "median" if scheme.medians else "value"),
    )
