"""Each chart in a comparison is a function from a `Scenario` to its run lengths after each change.

The charts on ranks use the package's own estimator. The X-bar and precedence charts average their
signal probabilities over simulated references. The EWMA and CUSUM have no reference, and are told
the true mean. To add a chart, add a function to CHARTS, and its style to comparison.py.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mwspc.charts import precedence, xbar
from mwspc.comparisons import ewma_cusum
from mwspc.comparisons.scenario import (
    MOST_REFERENCES,
    PERCENTILE,
    ComparedChart,
    RandomStream,
    Scenario,
)
from mwspc.comparisons.xbar_and_r import xbar_and_r
from mwspc.core.design import Design
from mwspc.core.errors import UnattainableError
from mwspc.core.types import Floats, Measured
from mwspc.engine.runlength.average import estimate_at
from mwspc.engine.runlength.curve import warn_if_imprecise
from mwspc.engine.runlength.distributions import is_normal
from mwspc.engine.runlength.model_choice import model_at, model_for
from mwspc.engine.runlength.sample import Sample
from mwspc.engine.runlength.shift import Shift
from mwspc.engine.search.result import Limits
from mwspc.engine.search.solve import solve


def mann_whitney(scenario: Scenario) -> Iterator[ComparedChart]:
    if scenario.limits.smoothing:
        raise UnattainableError("without smoothing, these subgroups are too small for the target.")
    yield _by_ranks(scenario, "Mann-Whitney", scenario.limits, "the limits nearest the target")


def smoothed(scenario: Scenario) -> Iterator[ComparedChart]:
    if scenario.smoothing is None:
        return
    limits = scenario.limits
    if not limits.smoothing:
        design = Design(limits.arl0, limits.sides, smoothing=scenario.smoothing)
        limits = solve(limits.m, limits.n, design, scenario.settings)
    yield _by_ranks(scenario, "Smoothed", limits, f"with smoothing {scenario.smoothing:g}")


def pair(scenario: Scenario) -> Iterator[ComparedChart]:
    own, smoothing = scenario.limits, scenario.smoothing
    if own.n == 1 and smoothing is None:
        raise UnattainableError("single values show their spread only with smoothing.")
    design = Design(own.arl0, own.sides, smoothing=smoothing, spread=True)
    how = "the location and spread panels" + (f" with smoothing {smoothing}" if smoothing else "")
    yield _by_ranks(scenario, "With spread", solve(own.m, own.n, design, scenario.settings), how)


def _by_ranks(scenario: Scenario, name: str, limits: Limits, how: str) -> ComparedChart:
    arl, q95 = [Measured(limits.arl0, limits.stderr)], []
    for change in [None, *scenario.changes[1:]]:
        location = model_for(limits.m, limits.n, limits.sides, limits.smoothing, shift=change)
        model, depth = model_at(location, limits)
        settings = scenario.settings.eased(model.rtol_factor)
        if change:
            found = estimate_at(model, depth, settings)
            arl.append(Measured(found.mean, found.stderr))
        sample = Sample(model, [depth], settings, PERCENTILE)
        curve = sample.percentiles()
        warn_if_imprecise("95th percentile", curve, sample.settings)
        q95.append(curve.at(depth))
    lines = {"lcl": limits.lcl, "ucl": limits.ucl, "spread_ucl": limits.spread_ucl}
    shown = ", ".join(f"{name} {line}" for name, line in lines.items() if line is not None)
    calibration = f"{shown}, {how}. Its ARL0 holds for any distribution."
    return ComparedChart(name, calibration, arl, q95, [False] * len(arl))


def shewhart(scenario: Scenario) -> Iterator[ComparedChart]:
    m, n, target = scenario.limits.m, scenario.limits.n, scenario.limits.arl0
    process, steady = scenario.distribution, scenario.changes[0]
    samples = scenario.references(process, RandomStream.XBAR)
    centres, deviations = np.hstack([_means_and_deviations(rows) for rows in samples])

    def chances(k: float, change: Shift) -> Floats:
        reach = k * deviations / math.sqrt(n)
        low, high = (scenario.mean_below(change, centres + side * reach) for side in (-1, 1))
        return scenario.signal(low, 1 - high)

    k = xbar.constant(m, n, target, scenario.limits.sides)
    said = f"k = {k:.4f}, for the Mann-Whitney chart's ARL0 on normal data."
    yield scenario.simulated("X-bar", said, partial(chances, k))
    if not is_normal(process):
        k = scenario.tuned(partial(chances, change=steady), k)
        said = f"k = {k:.4f}, for that ARL0 on this very distribution, which a user rarely knows."
        yield scenario.simulated("X-bar, tuned", said, partial(chances, k))


def _means_and_deviations(rows: Floats) -> tuple[Floats, Floats]:
    """Quicker than `mean` and `std`, which would pass over the rows twice more."""
    means = rows.mean(axis=1)
    centred = rows - means[:, None]
    squares = np.einsum("ij,ij->i", centred, centred)
    return means, np.sqrt(squares / (rows.shape[1] - 1))


def median(scenario: Scenario) -> Iterator[ComparedChart]:
    m, n, sides = scenario.limits.m, scenario.limits.n, scenario.limits.sides
    rank, arl0 = precedence.choose_rank(m, n, Design(scenario.limits.arl0, sides))
    process, rng = scenario.distribution, scenario.rng(RandomStream.PRECEDENCE)
    if sides == "two-sided":
        low, high, _ = rng.dirichlet([rank, rank, m + 1 - 2 * rank], MOST_REFERENCES).T
    else:
        low = high = rng.beta(rank, m + 1 - rank, MOST_REFERENCES)
    lcl, ucl = process.ppf(low), process.isf(high)

    def chances(change: Shift) -> Floats:
        tails = process.cdf(change.undone(lcl)), process.sf(change.undone(ucl))
        return scenario.signal(*(precedence.majority(n, tail) for tail in tails))

    said = (
        f"ordered reference value {rank} from the end, the nearest to the Mann-Whitney"
        " chart's ARL0."
    )
    found = scenario.simulated("Precedence", said, chances)
    yield replace(
        found, arl=[Measured(arl0), *found.arl[1:]], lower_bound=[False, *found.lower_bound[1:]]
    )


def ewma(scenario: Scenario) -> Iterator[ComparedChart]:
    smoothing = scenario.smoothing or ewma_cusum.SMOOTHING
    run_length = partial(ewma_cusum.ewma, smoothing=smoothing)
    yield _with_memory(scenario, "EWMA", run_length, f"lambda = {smoothing:g}, L")


def cusum(scenario: Scenario) -> Iterator[ComparedChart]:
    yield _with_memory(scenario, "CUSUM", ewma_cusum.cusum, f"k = {ewma_cusum.ALLOWANCE}, h")


def _with_memory(
    scenario: Scenario, name: str, run_length: ewma_cusum.RunLength, constants: str
) -> ComparedChart:
    limits, sides, ratio = scenario.limits, scenario.limits.sides, scenario.sd_ratio
    limit = ewma_cusum.calibrated(run_length, limits.arl0, sides)
    mu, sigma = scenario.moments
    assumed = sigma / ratio / math.sqrt(limits.n)

    def after(change: Shift) -> float:
        return run_length(lambda x: scenario.mean_below(change, mu + assumed * x), limit, sides)

    arl = list(map(after, scenario.changes))
    told = "the true deviation" if ratio == 1 else f"1/{ratio:g} of the true deviation"
    said = (
        f"{constants} = {limit:.4f}, for the Mann-Whitney chart's ARL0 on normal data. It is told"
        f" the true mean, which favours it, and {told}."
    )
    shown = [Measured(min(value, ewma_cusum.LONGEST)) for value in arl]
    return ComparedChart(name, said, shown, None, [value >= ewma_cusum.LONGEST for value in arl])


# Each with its name, and whether it needs the process to have a standard deviation.
Contender = tuple[str, Callable[[Scenario], Iterator[ComparedChart]], bool]
PAIRS: list[Contender] = [("With spread", pair, False), ("X-bar and R", xbar_and_r, True)]
CHARTS: list[Contender] = [
    ("Mann-Whitney", mann_whitney, False),
    ("X-bar", shewhart, True),
    ("Precedence", median, False),
    ("Smoothed", smoothed, False),
    ("EWMA", ewma, True),
    ("CUSUM", cusum, True),
]
