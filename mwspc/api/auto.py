"""`auto`: let the reference choose medians, residuals, smoothing and random ties.

Its tests are lenient, and now and then choose what was not needed. The new data are never seen,
since a change in them could otherwise choose the chart that hides it. What the user gave stands.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mwspc.api.charts import BaseChart
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.core.arguments import USUAL_SMOOTHING
from mwspc.core.design import Design
from mwspc.core.messages import Message, Options, Setting, note, of_level
from mwspc.engine.search.unattainable import SMALL_N, has_limits
from mwspc.findings.dependence import is_likely

LEAST_DISTINCT = 3  # medians; those of rare counts are nearly all alike, and would show nothing
RANDOM = {"ties": "random"}

# For each choice: why, and what it costs.
_REASONS = {
    "medians": (
        "the reference's subgroups may differ by nature",
        "a large shift takes about four subgroups to show and not one",
    ),
    "correlated": (
        "each value may follow from the one before",
        "a large shift takes five subgroups to show, or over ten if the correlation is strong",
    ),
    "smoothing": (
        "each subgroup is too small to judge alone",
        "a signal takes several subgroups, and a lone spike is left to the fences",
    ),
    "ties": ("many values are equal", "chance decides the closest calls"),
}
SPREAD_OF_MEDIANS = "the spread panel watches the medians, and not the values within a subgroup"


def choose(given: Options, make: Callable[[Options], BaseChart]) -> dict[str, object]:
    """`make` gives the chart of the reference, with some options added to those `given`."""
    chosen: dict[str, object] = {}
    chart = make(chosen)
    design = chart.design
    may_smooth = "smoothing" not in given and design.method == "exact"
    smoothed = replace(design, smoothing=USUAL_SMOOTHING) if may_smooth else design

    if "medians" not in given and chart.reference.commonest_size > 1 and _depends(chart, smoothed):
        chosen["medians"] = True
        chart = make(chosen)
    m, n = chart.m, chart.reference.commonest_size
    if "correlated" not in given and n == 1 and _depends(chart, smoothed):
        chosen["correlated"] = True
    if may_smooth and _needs_smoothing(m, n, design, smoothed):
        chosen["smoothing"] = USUAL_SMOOTHING
    if (
        "ties" not in given
        and _ties_matter(make(chosen), n)
        and not _ties_matter(make(chosen | RANDOM), n)
    ):
        chosen |= RANDOM
    return chosen


def _depends(chart: BaseChart, design: Design) -> bool:
    """Whether the reference seems to, and could be charted with one value for each subgroup."""
    if not is_likely(chart.study.usual):
        return False
    medians = chart.reference.medians().values
    return len(np.unique(medians)) >= LEAST_DISTINCT and has_limits(len(medians), 1, design)


def _needs_smoothing(m: int, n: int, plain: Design, smoothed: Design) -> bool:
    if n == 1:
        return True
    if n > SMALL_N:  # if these lack limits, it is for other reasons, which smoothing makes worse
        return False
    return not has_limits(m, n, plain) and has_limits(m, n, smoothed)


def _ties_matter(chart: BaseChart, n: int) -> bool:
    """Whether they would get a warning. Random ones do, if there are no labels to break them by."""
    scheme = chart.scheme
    assert isinstance(scheme, MannWhitney)
    labelled = scheme.given.names is not None
    return bool(scheme.limits(n) and of_level(scheme.about_ties(n, labelled), "warning"))


def about(chosen: Mapping[str, object], design: Design) -> Message:
    if not chosen:
        return note("auto-unused", "{option.auto} added no option to this chart.")
    reasons = {name: _REASONS[name] for name in chosen}
    if reasons.keys() & {"medians", "correlated"}:  # either needs the smoothing
        reasons.pop("smoothing", None)
    prices = [price for _, price in reasons.values()]
    if reasons.keys() >= {"medians", "correlated"}:
        del prices[0]  # the second is the longer delay
    if "medians" in chosen and design.spread:
        prices.append(SPREAD_OF_MEDIANS)
    return note(
        "auto",
        "{option.auto} chose {chosen}, because {why}.",
        "The price is that {price}.",
        chosen=Setting(chosen),
        why=", and ".join(why for why, _ in reasons.values()),
        price="; and that ".join(prices),
    )
