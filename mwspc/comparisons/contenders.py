"""Each chart's run lengths against shift. To add a chart, add a function to CONTENDERS."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import optimize, special

from mwspc.arrays import Floats
from mwspc.charts import precedence, xbar
from mwspc.comparisons import memory
from mwspc.comparisons.means import StandardMean
from mwspc.errors import UnattainableError
from mwspc.measured import Measured
from mwspc.runlength.distributions import is_normal
from mwspc.runlength.estimate import estimate_at
from mwspc.runlength.request import model_for
from mwspc.runlength.sample import Sample, quantile_of, reciprocal
from mwspc.runlength.shift import Shift
from mwspc.search.design import Design
from mwspc.search.result import Limits
from mwspc.search.solve import solve
from mwspc.settings import Settings

# On heavy tails the X-bar chart's ARL has no variance, or no mean. Simulated runs are therefore
# cut at this many times the target, which keeps each standard error honest.
HORIZON = 100


@dataclass(frozen=True)
class Contender:
    """One chart in a comparison.

    Attributes
    ----------
    name, calibration
        Which chart, and how its limits were set.
    arl, q95
        For each shift, the ARL and the 95th percentile of the conditional ARL, with `stderr`. A
        chart that uses no reference sample has no q95.
    lower_bound
        For each shift, whether the ARL is only a lower bound, because long runs were cut.
    """

    name: str
    calibration: str
    arl: list[Measured]
    q95: list[Measured] | None
    lower_bound: list[bool]


@dataclass(frozen=True)
class Setting:
    limits: Limits  # the Mann-Whitney chart's, whose ARL0 the others are held to
    distribution: Any
    deltas: list[float]  # in the distribution's own units
    sd_ratio: float
    settings: Settings
    smoothing: float | None

    @cached_property
    def mean(self) -> StandardMean:
        return StandardMean(self.distribution, self.limits.n)

    def rng(self, key: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, key])

    def signal(self, below: Floats, above: Floats) -> Floats:
        sides = self.limits.sides
        return below * (sides != "upper") + above * (sides != "lower")

    def cut_runs(self, p: Floats) -> tuple[Floats, Floats]:
        """E[min(N, horizon) | p], and P(N > horizon | p)."""
        p = np.clip(p, 1e-100, 1 - 1e-16)
        log_survival = round(HORIZON * self.limits.arl0) * np.log1p(-p)
        return -np.expm1(log_survival) / p, np.exp(log_survival)

    def simulated(
        self, name: str, calibration: str, chances: Callable[[float], Floats]
    ) -> Contender:
        """From the signal probabilities of many reference samples, at each shift."""
        arl, q95, bounds = [], [], []
        for p in map(chances, self.deltas):
            runs, cut = self.cut_runs(p)
            arl.append(Measured(runs.mean(), runs.std(ddof=1) / math.sqrt(len(runs))))
            q95.append(quantile_of(reciprocal(np.where(p > 1e-11, np.minimum(p, 1), 0)), 0.95))
            bounds.append(bool(cut.mean() * HORIZON * self.limits.arl0 > 0.01 * runs.mean()))
        return Contender(name, calibration, arl, q95, bounds)


def mann_whitney(setting: Setting) -> Iterator[Contender]:
    if setting.limits.smoothing:
        raise UnattainableError("without smoothing, these subgroups are too small for the target.")
    yield _by_ranks(setting, "Mann-Whitney", setting.limits, "the limits nearest the target")


def smoothed(setting: Setting) -> Iterator[Contender]:
    if setting.smoothing is None:
        return
    limits = setting.limits
    if not limits.smoothing:
        design = Design(limits.arl0, limits.sides, smoothing=setting.smoothing)
        limits = solve(limits.m, limits.n, design, setting.settings)
    yield _by_ranks(setting, "Smoothed", limits, f"with smoothing {setting.smoothing:g}")


def _by_ranks(setting: Setting, name: str, limits: Limits, how: str) -> Contender:
    arl, q95 = [], []
    for delta in setting.deltas:
        shift = Shift(setting.distribution, delta) if delta else None
        model = model_for(limits.m, limits.n, limits.sides, limits.smoothing, shift=shift)
        depth = model.depth_at(limits.lcl, limits.ucl)
        found = estimate_at(model, depth, setting.settings) if delta else None
        arl.append(
            Measured(found.mean, found.stderr) if found else Measured(limits.arl0, limits.stderr)
        )
        q95.append(Sample(model, [depth], setting.settings).quantiles(0.95).at(depth))
    shown = ", ".join(
        f"{k} {v}" for k, v in (("lcl", limits.lcl), ("ucl", limits.ucl)) if v is not None
    )
    calibration = f"{shown}, {how}. Its ARL0 holds for any distribution."
    return Contender(name, calibration, arl, q95, [False] * len(arl))


def shewhart(setting: Setting) -> Iterator[Contender]:
    m, n, target = setting.limits.m, setting.limits.n, setting.limits.arl0
    process, rng = setting.distribution, setting.rng(1)
    mu, sigma = float(process.mean()), float(process.std())
    rows, draws = max(1, 2**20 // m), min(100_000, max(1000, 10**7 // m))
    samples = (process.rvs((rows, m), random_state=rng) for _ in range(-(-draws // rows)))
    centres, spreads = (
        np.hstack([[x.mean(axis=1) - mu, x.std(axis=1, ddof=1)] for x in samples]) / sigma
    )

    def chances(k: float, delta: float) -> Floats:
        middle = (centres - delta / sigma) * math.sqrt(n)
        cdf = setting.mean.cdf
        return setting.signal(cdf(middle - k * spreads), 1 - cdf(middle + k * spreads))

    k = xbar.constant(m, n, target, setting.limits.sides)
    said = f"k = {k:.4f}, for the Mann-Whitney chart's ARL0 on normal data."
    yield setting.simulated("X-bar", said, lambda delta: chances(k, delta))
    if not is_normal(process):
        k = optimize.brentq(
            lambda k: setting.cut_runs(chances(k, 0))[0].mean() - target, -50, 1000, xtol=1e-5
        )
        said = f"k = {k:.4f}, for that ARL0 on this very distribution, which a user rarely knows."
        yield setting.simulated("X-bar, tuned", said, lambda delta: chances(k, delta))


def median(setting: Setting) -> Iterator[Contender]:
    m, n, sides = setting.limits.m, setting.limits.n, setting.limits.sides
    rank, arl0 = precedence.choose_rank(m, n, Design(setting.limits.arl0, sides))
    process, rng = setting.distribution, setting.rng(2)
    if sides == "two-sided":
        low, high, _ = rng.dirichlet([rank, rank, m + 1 - 2 * rank], 100_000).T
    else:
        low = high = rng.beta(rank, m + 1 - rank, 100_000)
    lcl, ucl = process.ppf(low), process.isf(high)

    def chances(delta: float) -> Floats:
        tails = process.cdf(lcl - delta), process.sf(ucl - delta)
        return setting.signal(*(special.betainc(n // 2 + 1, n - n // 2, tail) for tail in tails))

    said = (
        f"ordered reference value {rank} from the end, the nearest to the Mann-Whitney"
        " chart's ARL0."
    )
    found = setting.simulated("Precedence", said, chances)
    yield replace(
        found, arl=[Measured(arl0), *found.arl[1:]], lower_bound=[False, *found.lower_bound[1:]]
    )


def ewma(setting: Setting) -> Iterator[Contender]:
    smoothing = setting.smoothing or memory.SMOOTHING
    run_length = partial(memory.ewma, smoothing=smoothing)
    yield _with_memory(setting, "EWMA", run_length, f"lambda = {smoothing:g}, L")


def cusum(setting: Setting) -> Iterator[Contender]:
    yield _with_memory(setting, "CUSUM", memory.cusum, f"k = {memory.ALLOWANCE}, h")


def _with_memory(
    setting: Setting, name: str, run_length: memory.RunLength, constants: str
) -> Contender:
    limits, ratio = setting.limits, setting.sd_ratio
    unit = float(setting.distribution.std()) / math.sqrt(limits.n)
    limit = memory.calibrated(run_length, limits.arl0, limits.sides)
    arl = [
        run_length(_moved(setting, delta / unit), limit, limits.sides) for delta in setting.deltas
    ]
    told = "the true deviation" if ratio == 1 else f"1/{ratio:g} of the true deviation"
    said = (
        f"{constants} = {limit:.4f}, for the Mann-Whitney chart's ARL0 on normal data. It is told"
        f" the true mean, which favours it, and {told}."
    )
    shown = [Measured(min(value, memory.LONGEST)) for value in arl]
    return Contender(name, said, shown, None, [value >= memory.LONGEST for value in arl])


def _moved(setting: Setting, offset: float) -> memory.Cdf:
    return lambda x: setting.mean.cdf(x / setting.sd_ratio - offset)


# Each with its name, and whether it needs the process to have a standard deviation.
CONTENDERS: list[tuple[str, Callable[[Setting], Iterator[Contender]], bool]] = [
    ("Mann-Whitney", mann_whitney, False),
    ("X-bar", shewhart, True),
    ("Precedence", median, False),
    ("Smoothed", smoothed, False),
    ("EWMA", ewma, True),
    ("CUSUM", cusum, True),
]
