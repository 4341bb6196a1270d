"""The warnings that an outcome adds of its own: about its limits, and about single new values.

Each cause gets one warning, however many subgroups or sizes it befell.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.panels import ChartLimits
from mwspc.charts.scheme import Record, Scheme
from mwspc.core.arguments import USUAL_SMOOTHING
from mwspc.core.measure import Measure
from mwspc.core.messages import Message, note, warning
from mwspc.core.types import Booleans
from mwspc.core.wording import listed
from mwspc.engine.search.unattainable import SMALL_N, has_limits
from mwspc.findings.finding import Finding
from mwspc.findings.outliers import Outliers

EARLY = 100 / 370  # of the target ARL0
LEFT_TO_LUCK = 0.5  # a chance of an early false alarm: twice what a constant rate would give
SMALL_REFERENCE = 60  # values; limits for a larger one are not sought before they are needed
FEWEST_LOTS = 15  # as for single values
NO_LIMITS = "no-limits"
TOO_EARLY = warning(
    "too-early",
    "A smoothed chart starts from its centre line, and needs several subgroups to reach a limit.",
    "Chart all the subgroups since the reference, and not only the newest; or wait for more.",
)
NO_NEW_DATA = warning(
    "no-new-data",
    "There are no new data, so nothing is known of the process since the reference.",
    "Check the file, and what wrote it.",
)
ONE_VALUE_HAS_NO_SPREAD = warning(
    "no-spread-in-one-value",
    "A single value has no spread of its own, so without smoothing the spread panel sees only what"
    " the other does: a value near the reference's ends.",
    "Use {remedy}.",
    remedy={"smoothing": USUAL_SMOOTHING},
)


def about_limits(limits: Mapping[int, ChartLimits], usual: int | None) -> list[Message]:
    """The usual size speaks for the others."""
    by_code: dict[str, dict[int, Message]] = {}
    for n, each in limits.items():
        for message in each.messages:
            by_code.setdefault(message.code, {}).setdefault(n, message)
    found = []
    for by_size in by_code.values():
        n = usual if usual in by_size else next(iter(by_size))
        message = by_size.pop(n)
        if by_size:
            message = message.followed_by(
                "That is for subgroups of {size}, and those of {other_sizes} fare alike.",
                size=n,
                other_sizes=listed(list(map(str, by_size))),
            )
        found.append(message)
    return found


def not_judged(record: Record, refusals: Mapping[int, Message]) -> list[Message]:
    found = [
        warning(
            "not-judged",
            "Not judged: {count:#subgroup} of size {n}.",
            "{refusal}",
            count=int(record.tally[n]),
            n=n,
            refusal=refusal,
        )
        for n, refusal in refusals.items()
    ]
    groups, count = record.subgroups, latest_not_judged(record.judged)
    if count and not groups.sizes[-count:].any():  # any others have their warning above
        found.append(
            warning(
                "latest-empty",
                "There are no values from subgroup {label} on, so the present state is not known.",
                "Check the gauge, and what wrote the data.",
                label=groups.label(len(groups) - count),
            )
        )
    return found


def latest_not_judged(judged: Booleans) -> int:
    """How many subgroups at the end are empty or could not be judged."""
    if not judged.any():
        return len(judged)
    return int(judged[::-1].argmax())


def before_any_new_data(scheme: MannWhitney) -> list[Message]:
    """What a small reference will mean for subgroups like its own, while there is time to act."""
    n = scheme.reference.commonest_size
    smoothed = scheme.design.smoothing is not None
    if scheme.m > SMALL_REFERENCE or not scheme.design.plain:
        return []
    if len(scheme.reference) == 1:  # one long subgroup does not say what size is to come
        return []
    if (n > 1 or smoothed) and scheme.limits(n) is not None:
        return about_luck(scheme, n)
    if n <= SMALL_N and not smoothed and scheme.design.method == "exact":
        scheme = scheme.with_smoothing(USUAL_SMOOTHING)  # as they may yet be, unasked
    if scheme.limits(n) is not None:
        return []
    said = "The reference has too few values to judge subgroups like its own."
    return [warning(NO_LIMITS, said, "{refusal}", refusal=scheme.refusal(n))]


def about_luck(scheme: MannWhitney, n: int) -> list[Message]:
    """The ARL0 is a mean, which the lucky few among small references carry."""
    if (target := scheme.design.arl0) is None or scheme.design.coverage is not None or scheme.lots:
        return []
    within = max(round(EARLY * target), 1)
    constant = round(-math.expm1(within * math.log1p(-1 / target)), 2)
    chance = scheme.early_false_alarm(n, within, LEFT_TO_LUCK)
    if chance is None or constant >= LEFT_TO_LUCK:
        return []
    criterion: dict[str, Any] = {"arl0": None, "run_length": within, "probability": constant}
    advice, remedy = "", {}
    if has_limits(scheme.m, n, replace(scheme.design, **criterion)):
        advice = "Or hold that chance down with {remedy}, at the price of slower signals."
        remedy = criterion
    elif scheme.design.spread:
        advice = "Until then, leave out {option.spread}, which adds to that chance."
        remedy = {"spread": None}
    said = warning(
        "small-reference",
        "With only {m:,} {what}s in the reference, a false alarm within the first {within:,}"
        " subgroups has a chance of about {chance:.0%}, and not the {constant:.0%} that the ARL0"
        " suggests.",
        "The ARL0 is an average that a few lucky references carry.",
        "More reference data help most.",
        advice,
        remedy=remedy,
        m=scheme.m,
        what="median" if scheme.medians else "value",
        within=within,
        chance=chance,
        constant=constant,
    )
    return [said]


def about_few_lots(scheme: Scheme) -> list[Message]:
    count = int(np.count_nonzero(scheme.given.sizes))
    said = warning(
        "small-reference",
        "The lots differ much, and {count} are too few to show how much, so false alarms will be"
        " more frequent than designed.",
        "Collect {needed} or more.",
        count=count,
        needed=FEWEST_LOTS,
    )
    return [said] if scheme.lots and scheme.lots.is_large and count < FEWEST_LOTS else []


def about_outliers(outliers: Outliers, measure: Measure) -> list[Message]:
    """For a result with no signal, which a program might otherwise pass over."""
    if not outliers:
        return []
    latest = outliers[-1]
    said = warning(
        "outlier",
        "The {what} {value} in subgroup {label} is beyond the {side} fence"
        + (", after {earlier:#other}." if len(outliers) > 1 else "."),
        "Ranks do not see how far out a value lies, so it gave no signal.",
        "Check for a slip or an accident.",
        what="median" if latest.median else "value",
        value=measure.text(latest.value),
        label=latest.label,
        side=latest.side,
        earlier=len(outliers) - 1,
    )
    return [said]


def about_usual_spikes(times: int) -> list[Message]:
    said = note(
        "usual-spikes",
        "The steady values spike {times:,} times, so values like those are not called outliers.",
        "If the reference's were slips, exclude them, and the fences will come closer.",
        times=times,
    )
    return [said] if times else []


def about_stuck_runs(runs: Sequence[Finding], measure: Measure) -> list[Message]:
    if not runs:
        return []
    said = warning(
        "stuck-gauge",
        "{count:,} values in a row are {value}, from subgroup {label}, which the reference's ties"
        " cannot explain.",
        "That follows {earlier:#such run}." if len(runs) > 1 else "",
        "Check the gauge, and whatever copies its readings.",
        count=runs[-1].count,
        value=measure.text(runs[-1].size or 0),
        label=runs[-1].first,
        earlier=len(runs) - 1,
    )
    return [said]
