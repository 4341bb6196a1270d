"""`auto`: let the reference choose medians, residuals, smoothing and random ties.

Dependence that a test at 1% misses can already triple the false alarms, so the tests here are
lenient, and now and then choose what was not needed. The new data are never looked at, since a
change in them could otherwise choose the chart that hides it. Whatever the user gave stands.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from mwspc.api.charts import BaseChart, scheme_of
from mwspc.common.arguments import USUAL_SMOOTHING
from mwspc.diagnostics.dependence import LIKELY_Z
from mwspc.messages import Message, Options, Setting, note, of_level
from mwspc.monitoring.mann_whitney import MannWhitney
from mwspc.search.unattainable import SMALL_N, has_limits

DIFFER = 0.2  # the chance under which subgroups are taken to differ by nature
RANDOM = {"ties": "random"}

# For each choice: why, and what it costs.
_REASONS = {
    "medians": (
        "the reference's subgroups may differ by nature",
        "a large shift takes about four subgroups to show and not one",
    ),
    "correlated": (
        "each value may follow from the one before",
        "a shift shows later, the more so the stronger the correlation",
    ),
    "smoothing": (
        "so few values cannot be judged one subgroup at a time",
        "a signal takes several subgroups, and a lone spike is left to the fences",
    ),
    "ties": ("many values are equal", "chance decides the closest calls"),
}


def choose(given: Options, make: Callable[[Options], BaseChart]) -> dict[str, object]:
    """`make` gives the chart of the reference, with some options added to those `given`."""
    chosen: dict[str, object] = {}
    chart = make(chosen)
    design, groups = chart.design, chart.reference
    may_smooth = "smoothing" not in given and design.method == "exact"
    for_singles = replace(design, smoothing=USUAL_SMOOTHING) if may_smooth else design

    if groups.commonest_size > 1 and "medians" not in given:
        found = chart._study.dependence
        differ = found.is_plain or found.chance_of_differences < DIFFER
        if differ and has_limits(int((groups.sizes > 0).sum()), 1, for_singles):
            chosen["medians"] = True
            chart = make(chosen)
    n = chart.reference.commonest_size
    if n == 1 and "correlated" not in given:
        # The study allows for a step, which would pass for correlation and then be hidden by it.
        found = chart._study.dependence
        if found.is_plain or found.z > LIKELY_Z:
            chosen["correlated"] = True
    if may_smooth and (n == 1 or (n <= SMALL_N and not has_limits(chart.m, n, design))):
        chosen["smoothing"] = USUAL_SMOOTHING
    if (
        "ties" not in given
        and _ties_matter(make(chosen), n)
        and not _ties_matter(make(chosen | RANDOM), n)
    ):
        chosen |= RANDOM
    return chosen


def _ties_matter(chart: BaseChart, n: int) -> bool:
    """Whether they would get a warning. Random ones do, if there are no labels to break them by."""
    scheme = scheme_of(chart)
    assert isinstance(scheme, MannWhitney)
    labelled = scheme.given.names is not None
    return bool(scheme.limits(n) and of_level(scheme.about_ties(n, labelled), "warning"))


def about(chosen: Mapping[str, object]) -> Message:
    if not chosen:
        return note("auto", "{option.auto} added nothing, since the reference suits this chart.")
    reasons = {name: _REASONS[name] for name in chosen}
    if reasons.keys() & {"medians", "correlated"}:  # either needs the smoothing
        reasons.pop("smoothing", None)
    return note(
        "auto",
        "{option.auto} chose {chosen}, because {why}.",
        "The price is that {price}.",
        chosen=Setting(chosen),
        why=", and ".join(why for why, _ in reasons.values()),
        price="; and that ".join(price for _, price in reasons.values()),
    )
