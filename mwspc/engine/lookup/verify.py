"""A table is verified by asking it for limits between its grid points, and computing them afresh.

The requests are random. Each answer's ARL0 must be near the true one, and its limits nearly as
close to the target as the best. The table must also answer a set share of the requests.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from mwspc.core.design import Design
from mwspc.core.errors import UnattainableError
from mwspc.core.files import PathLike
from mwspc.core.settings import PAIR_RTOL_FACTOR, Settings
from mwspc.core.types import Sides
from mwspc.engine.lookup.limits import LimitRequest, load_table
from mwspc.engine.lookup.table import TableSpec
from mwspc.engine.lookup.workers import in_processes
from mwspc.engine.runlength.average import average_run_length
from mwspc.engine.runlength.model_choice import model_at, model_for
from mwspc.engine.search.result import Limits
from mwspc.engine.search.solve import solve

ACCURACY = 0.005
# Of requests, that must need no computation. Small sizes give the pair steps too rough to follow.
LEAST_SHARE, LEAST_SHARE_OF_PAIRS = 0.9, 0.5
CHECK_RTOL = 0.0009  # not the default, at which a search may settle for less
CLOSE_CASE, CLOSE_RTOL = 0.6, 0.0003  # beyond this share of what is allowed, look more closely


@dataclass(frozen=True)
class CheckedRequest:
    m: int
    n: int
    design: Design
    error: float  # of the reported ARL0, relative to the true one
    excess: float  # how much further from the target than the best limit's ARL0, as a ratio less 1

    @property
    def allowed(self) -> float:
        return ACCURACY * (PAIR_RTOL_FACTOR if self.design.spread else 1)

    @property
    def passed(self) -> bool:
        return max(abs(self.error), self.excess) <= self.allowed


@dataclass(frozen=True)
class RequestGroup:
    """The requests for the pair, or all the others."""

    pair: bool
    requests: int
    checks: list[CheckedRequest]  # one for each request that needed no computation

    @property
    def share(self) -> float:
        return len(self.checks) / self.requests

    @property
    def least_share(self) -> float:
        return LEAST_SHARE_OF_PAIRS if self.pair else LEAST_SHARE


@dataclass(frozen=True)
class Verification:
    parts: list[RequestGroup]

    @property
    def checks(self) -> list[CheckedRequest]:
        return [check for part in self.parts for check in part.checks]

    @property
    def passed(self) -> bool:
        enough = all(part.share >= part.least_share for part in self.parts)
        return enough and all(check.passed for check in self.checks)


def verify(
    path: PathLike | None, requests: int, seed: int, n_jobs: int, progress: bool
) -> Verification:
    """Ask at the table's own tolerance. Unattainable requests count as computed."""
    spec = load_table(path).spec
    asked = list(_requests(spec, requests, seed))
    answers = [
        (found, design)
        for m, n, design in asked
        if (found := LimitRequest(design, Settings(spec.rtol), table=path).look_up(m, n))
    ]
    checks = in_processes(_check, [(*pair, seed) for pair in answers], n_jobs, ordered=True)
    shown = tqdm(checks, total=len(answers), unit=" requests", smoothing=0, disable=not progress)
    done, counts = list(shown), Counter(design.spread for _, _, design in asked)
    groups = [
        RequestGroup(pair, count, [check for check in done if check.design.spread == pair])
        for pair, count in sorted(counts.items())
    ]
    return Verification(groups)


def _requests(spec: TableSpec, count: int, seed: int) -> Iterator[tuple[int, int, Design]]:
    """m and the target are log-uniform over the table's range."""
    rng = np.random.default_rng(seed)

    def between(axis: tuple[float, ...]) -> float:
        return float(axis[0] * (axis[-1] / axis[0]) ** rng.random())

    families = [family for family in spec.families if family.n]
    for _ in range(count):
        family = families[rng.integers(len(families))]
        sides: Sides = "two-sided"
        if family.kind == "one-sided":
            sides = "upper" if rng.random() < 0.5 else "lower"
        m, n, target = round(between(spec.m)), int(rng.choice(family.n)), between(spec.arl0)
        yield m, n, Design(target, sides, smoothing=family.smoothing, spread=family.spread)


def _check(found: Limits, design: Design, seed: int) -> CheckedRequest:
    settings = Settings(CHECK_RTOL, seed=seed, n_jobs=1)
    check = _compare(found, design, settings)
    # The computed value has noise of its own, which must not decide a close case either way.
    if max(abs(check.error), check.excess) > CLOSE_CASE * check.allowed:
        check = _compare(found, design, replace(settings, rtol=CLOSE_RTOL))
    return check


def _compare(found: Limits, design: Design, settings: Settings) -> CheckedRequest:
    assert design.arl0 is not None
    m, n = found.m, found.n
    try:
        best = solve(m, n, design, settings)
    except UnattainableError:
        return CheckedRequest(m, n, design, math.inf, math.inf)
    true = best.arl0
    if (best.lcl, best.ucl, best.spread_ucl) != (found.lcl, found.ucl, found.spread_ucl):
        model, depth = model_at(model_for(m, n, design.sides, design.smoothing), found)
        true = average_run_length(model, [depth], settings.eased(model.rtol_factor)).at(depth)
    excess = abs(math.log(true / design.arl0)) - abs(math.log(best.arl0 / design.arl0))
    return CheckedRequest(m, n, design, found.arl0 / true - 1, math.expm1(excess))
