"""Control limits, from the table where it is good enough and by computation where it is not."""

from mwspc import arguments
from mwspc.errors import warn
from mwspc.search.design import Design
from mwspc.search.result import Limits
from mwspc.search.solve import solve
from mwspc.settings import DEFAULT_RTOL, Settings
from mwspc.sides import Sides


def limits(
    m: int,
    n: int,
    arl0: float | None = None,
    *,
    sides: Sides = "two-sided",
    rule: str = "nearest",
    coverage: float | None = None,
    run_length: int | None = None,
    probability: float | None = None,
    method: str = "exact",
    compute: bool = False,
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    max_draws: int | None = None,
) -> Limits:
    m, n = arguments.sizes(m, n)
    design = Design.checked(arl0, sides, rule, coverage, run_length, probability, method)
    found = solve(m, n, design, Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws))
    for message in found.warnings:
        warn(message)
    return found
