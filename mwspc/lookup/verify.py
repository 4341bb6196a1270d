"""Check a table's answers between its grid points against exact computation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from mwspc.errors import UnattainableError
from mwspc.files import PathLike
from mwspc.lookup import location, processes
from mwspc.lookup.choice import Finder
from mwspc.lookup.recipe import Recipe
from mwspc.runlength.average import average_run_length
from mwspc.runlength.model import Model
from mwspc.search.design import Design
from mwspc.search.result import Limits
from mwspc.search.solve import solve
from mwspc.settings import Settings
from mwspc.sides import Sides

ACCURACY = 0.005
LEAST_SHARE = 0.9


@dataclass(frozen=True)
class Check:
    m: int
    n: int
    sides: Sides
    target: float
    error: float  # of the reported ARL0, relative to the true one
    excess: float  # how much further from the target than the best limit's ARL0, as a ratio less 1

    @property
    def passed(self) -> bool:
        return max(abs(self.error), self.excess) <= ACCURACY


@dataclass(frozen=True)
class Verification:
    requests: int
    checks: list[Check]  # one for each request that needed no computation

    @property
    def share(self) -> float:
        return len(self.checks) / self.requests

    @property
    def passed(self) -> bool:
        return self.share >= LEAST_SHARE and all(check.passed for check in self.checks)


def verify(
    path: PathLike | None, requests: int, seed: int, n_jobs: int, progress: bool
) -> Verification:
    """Ask at the table's own tolerance. Unattainable requests count as computed."""
    recipe = location.load(path).recipe
    answers = [
        (found, design)
        for m, n, design in _requests(recipe, requests, seed)
        if (found := Finder(design, Settings(recipe.rtol), table=path).look_up(m, n))
    ]
    checks = processes.results(_check, [(*pair, seed) for pair in answers], n_jobs, ordered=True)
    shown = tqdm(checks, total=len(answers), unit=" requests", smoothing=0, disable=not progress)
    return Verification(requests, list(shown))


def _requests(recipe: Recipe, count: int, seed: int) -> Iterator[tuple[int, int, Design]]:
    """m and the target are log-uniform over the table's range."""
    rng = np.random.default_rng(seed)

    def between(axis: tuple[float, ...]) -> float:
        return float(axis[0] * (axis[-1] / axis[0]) ** rng.random())

    for _ in range(count):
        sides: Sides = "two-sided"
        if rng.choice(recipe.sides) == "one-sided":
            sides = "upper" if rng.random() < 0.5 else "lower"
        yield (
            round(between(recipe.m)),
            int(rng.choice(recipe.n)),
            Design(between(recipe.arl0), sides),
        )


def _check(found: Limits, design: Design, seed: int) -> Check:
    settings = Settings(seed=seed, n_jobs=1)
    check = _compare(found, design, settings)
    # The computed value has noise of its own, which must not decide a close case either way.
    if max(abs(check.error), check.excess) > 0.6 * ACCURACY:
        check = _compare(found, design, replace(settings, rtol=0.0003))
    return check


def _compare(found: Limits, design: Design, settings: Settings) -> Check:
    assert design.arl0 is not None
    m, n = found.m, found.n
    try:
        best = solve(m, n, design, settings)
    except UnattainableError:
        return Check(m, n, design.sides, design.arl0, math.inf, math.inf)
    true = best.arl0
    if (best.lcl, best.ucl) != (found.lcl, found.ucl):
        model = Model(m, n, design.sides)
        depth = model.depth_at(found.lcl, found.ucl)
        true = average_run_length(model, [depth], settings).at(depth)
    excess = abs(math.log(true / design.arl0)) - abs(math.log(best.arl0 / design.arl0))
    return Check(m, n, design.sides, design.arl0, found.arl0 / true - 1, math.expm1(excess))
