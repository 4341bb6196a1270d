"""Control limits come from the table where it is good enough, and by computation where it is not.

The table is good enough if it has the chart, and if its errors of sampling and of interpolation are
within what the caller's tolerance allows. Otherwise its answer may still give the search a start. A
table is read once, and kept in memory while its file stays the same.
"""

import math
import os
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from mwspc.core import arguments
from mwspc.core.depth import depth_of_ucl, limits_at
from mwspc.core.design import Design
from mwspc.core.errors import ArgumentError, TableError, UnattainableError, warn
from mwspc.core.files import PathLike
from mwspc.core.settings import DEFAULT_RTOL, PAIR_RTOL_FACTOR, Settings
from mwspc.core.types import MethodName, Rule, Sides
from mwspc.core.wording import shown
from mwspc.engine.lookup import storage
from mwspc.engine.lookup.interpolation import Interpolator, LimitInterpolator, TabledLimit
from mwspc.engine.lookup.table import STEPS, ChartFamily, LimitTable
from mwspc.engine.search.result import Limits, distance_warnings

# Interpolation may add this many times the tolerance, by its own generous estimate.
INTERPOLATION_ALLOWED = 1.2
AS_TIGHT = 0.999  # of the table's own tolerance: a request for that one, give or take rounding


def limits(
    m: int,
    n: int,
    arl0: float | None = None,
    *,
    sides: Sides = "two-sided",
    smoothing: float | None = None,
    spread: bool = False,
    rule: Rule = "nearest",
    coverage: float | None = None,
    run_length: int | None = None,
    probability: float | None = None,
    method: MethodName = "exact",
    compute: bool = False,
    table: PathLike | None = None,
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    max_draws: int | None = None,
) -> Limits:
    """Control limits for a reference sample of size m and subgroups of size n.

    Parameters
    ----------
    arl0
        The target in-control average run length; 370 if not given.
    sides
        "two-sided", "upper" or "lower".
    smoothing
        Chart a moving average of the share of pairs won, in which the newest subgroup has this
        weight. It suits single values and small shifts; 0.2 is usual.
    spread
        Add a panel that signals when the values spread out more. The ARL0 is then that of a signal
        on either panel, taken to three times `rtol`, and the panels share the false alarms equally.
    rule
        "nearest" picks the limits whose ARL0 is nearest the target as a ratio, and "at-least"
        the narrowest that reach it.
    coverage
        Make this share of reference samples give an ARL0 of `arl0` or more.
    run_length, probability
        In place of `arl0`: keep the chance of a false alarm within `run_length` subgroups to at
        most `probability`.
    compute
        Never use the table.
    table
        The path of a table. The default is MWSPC_TABLE if that is set, or else the shipped one.
    method, rtol, atol, seed, n_jobs, progress, max_draws
        As for `arl`, for the whole search. With none of `rtol`, `atol` and `max_draws`, it seeks
        the tolerance for up to two seconds, and then settles for about 1%.

    Raises
    ------
    UnattainableError
        If no limit with a finite ARL0 meets the criterion, or under "nearest" 90% of it.

    Examples
    --------
    >>> import mwspc
    >>> lim = mwspc.limits(125, 5, arl0=400)
    >>> lim.lcl, lim.ucl, lim.source
    (85, 540, 'table')
    >>> lim = mwspc.limits(50, 1, smoothing=0.2)
    >>> round(lim.lcl, 2), round(lim.ucl, 2)
    (0.24, 0.76)
    """
    m, n = arguments.sizes(m, n)
    design = Design.checked(
        arl0, sides, rule, coverage, run_length, probability, method, smoothing, spread
    )
    settings = Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws)
    return limits_for(LimitRequest(design, settings, bool(compute), table), m, n)


def limits_for(request: "LimitRequest", m: int, n: int) -> Limits:
    """With their warnings raised."""
    try:
        found = request.find(m, n)
    except UnattainableError as error:
        # Whoever calls this has given m and arl0, and may want the answer in those terms too.
        raise error.amid(after=error.in_symbols) from None
    for message in found.messages:
        warn(message)
    return found


class TableInterpolator:
    """A whole table, unpacked one (chart, n) at a time as it is used."""

    def __init__(self, table: LimitTable) -> None:
        self.spec = table.spec
        self._charts = {
            (family.kind, family.smoothing, family.spread): (family, cells)
            for family, cells in zip(table.spec.families, table.by_family, strict=True)
        }
        self._unpacked: dict[tuple[object, int], Interpolator] = {}

    def read(self, m: int, n: int, design: Design, target: float) -> TabledLimit | None:
        """What the table says, however precise that is; None if it says nothing."""
        spec, kind = self.spec, "two-sided" if design.sides == "two-sided" else "one-sided"
        chart = kind, design.smoothing, design.spread
        inside = spec.m[0] <= m <= spec.m[-1] and spec.arl0[0] <= target <= spec.arl0[-1]
        if not (inside and chart in self._charts):
            return None
        if (chart, n) not in self._unpacked:
            family, cells = self._charts[chart]
            if n not in family.n:
                return None
            own = cells[family.n.index(n)]
            self._unpacked[chart, n] = _interpolator_of(family)(spec, family, n, own)
        return self._unpacked[chart, n].read(m, target, design.rule)


def _interpolator_of(family: ChartFamily) -> type[Interpolator]:
    if not family.spread:
        return LimitInterpolator
    if family.smoothing:
        from mwspc.engine.lookup.smoothed_pair import SmoothedPairInterpolator

        return SmoothedPairInterpolator
    from mwspc.engine.lookup.pair import PairInterpolator

    return PairInterpolator


@cache
def shipped_table() -> str:
    """A wheel holds tables/ inside the package, and a checkout beside it."""
    package = Path(__file__).parents[2]
    places = [folder / "tables" / "limits.h5" for folder in (package, package.parent)]
    return str(next(filter(Path.exists, places), places[0]))


def table_path(given: PathLike | None) -> str:
    if given is None:
        return os.environ.get("MWSPC_TABLE") or shipped_table()
    if not isinstance(given, str | os.PathLike):
        raise ArgumentError(f"table must be the path of a file, not {shown(given)}.", "table")
    return os.fspath(given)


def load_table(given: PathLike | None) -> TableInterpolator:
    path = table_path(given)
    if path is shipped_table():  # it changes only with the package
        return _loaded(path, ())
    try:
        state = os.stat(path)
    except (OSError, ValueError):
        return TableInterpolator(storage.read(path))  # which says what is wrong
    return _loaded(path, (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=4)
def _loaded(path: str, state: tuple[int, ...]) -> TableInterpolator:
    table = storage.read(path)
    if table.shards > 1:
        raise TableError(
            f"The table {path} is only shard {table.shard}/{table.shards} of one. Join the shards"
            " with mwspc table merge."
        )
    return TableInterpolator(table)


class LimitRequest(NamedTuple):
    """A design, and how to get its limits for any sizes.

    A chart keeps one, since each size of subgroup needs limits of its own. `find` gives them from
    the table or by a search, and `look_up` only from the table.
    """

    design: Design
    settings: Settings
    compute: bool = False
    table: PathLike | None = None

    def find(self, m: int, n: int) -> Limits:
        """From the table if it is precise enough; else by a search, which starts from there."""
        design, table = self.design, self._table(n)
        # The searches for smoothed charts and the pair find their own start.
        gives_start = not (design.smoothing or design.spread)
        tabled = None
        if table and (design.plain or gives_start):
            tabled = table.read(m, n, design, design.rough_arl0)
            if tabled and design.plain and self._is_precise(tabled, table):
                return self._as_limits(m, n, tabled)
        from mwspc.engine.search.solve import solve

        start = depth_of_ucl(m * n, tabled.ucl) if tabled and gives_start else None
        return solve(m, n, design, self.settings, start)

    def look_up(self, m: int, n: int) -> Limits | None:
        """The limits, if the table gives them as precisely as was asked."""
        if not self.design.plain or not (table := self._table(n)):
            return None
        tabled = table.read(m, n, self.design, self.design.rough_arl0)
        return self._as_limits(m, n, tabled) if tabled and self._is_precise(tabled, table) else None

    def _is_precise(self, tabled: TabledLimit, table: TableInterpolator) -> bool:
        rtol_factor = PAIR_RTOL_FACTOR if self.design.spread else 1
        allowed = self.settings.eased(rtol_factor).allowed_error(tabled.arl0) / tabled.arl0
        return (
            allowed >= AS_TIGHT * rtol_factor * table.spec.rtol
            and tabled.sampling_error <= allowed
            and tabled.interpolation_error <= INTERPOLATION_ALLOWED * allowed
        )

    def _as_limits(self, m: int, n: int, tabled: TabledLimit) -> Limits:
        design = self.design
        lcl: float | None
        ucl: float | None
        if design.smoothing:
            lcl, ucl = (STEPS - tabled.ucl) / STEPS, tabled.ucl / STEPS
        else:
            lcl, ucl = limits_at(m * n, design.sides, depth_of_ucl(m * n, tabled.ucl))
        return Limits(
            m=m,
            n=n,
            sides=design.sides,
            lcl=lcl,
            ucl=ucl,
            arl0=tabled.arl0,
            stderr=tabled.arl0 * math.hypot(tabled.sampling_error, tabled.interpolation_error),
            source="table" if tabled.on_grid else "interpolated",
            messages=distance_warnings(m, n, tabled.arl0, design),
            smoothing=design.smoothing,
            spread_ucl=tabled.spread_ucl,
        )

    def _table(self, n: int) -> TableInterpolator | None:
        if self.compute:
            return None
        if self.design.method != "exact":  # a table holds no other
            return None
        if n == 1 and not self.design.smoothing:  # which has a closed form
            return None
        return load_table(self.table)
