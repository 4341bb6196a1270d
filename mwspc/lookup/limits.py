"""Control limits, from the table where it is good enough and by computation where it is not."""

import math
from typing import NamedTuple

from mwspc.common import arguments
from mwspc.common.depth import depth_of_ucl, limits_at
from mwspc.common.design import Design
from mwspc.common.files import PathLike
from mwspc.common.settings import DEFAULT_RTOL, PAIR_RTOL_FACTOR, Settings
from mwspc.common.types import MethodName, Rule, Sides
from mwspc.errors import UnattainableError, warn
from mwspc.lookup import loading
from mwspc.lookup.brackets import Entry
from mwspc.lookup.interpolation import TableInterpolator
from mwspc.lookup.table import STEPS
from mwspc.search.result import Limits, distance_warnings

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
        As for `arl`.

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
    try:
        found = LimitRequest(design, settings, bool(compute), table).find(m, n)
    except UnattainableError as error:
        # Whoever calls this has given m and arl0, and may want the answer in those terms too.
        raise error.amid(after=error.in_symbols) from None
    for message in found.messages:
        warn(message)
    return found


class LimitRequest(NamedTuple):
    """A design, and how to get its limits for any sizes."""

    design: Design
    settings: Settings
    compute: bool = False
    table: PathLike | None = None

    def find(self, m: int, n: int) -> Limits:
        """From the table if it is precise enough; else by a search, which starts from there."""
        design, table = self.design, self._table(n)
        # The searches for smoothed charts and the pair find their own start.
        gives_start = not (design.smoothing or design.spread)
        entry = None
        if table and (design.plain or gives_start):
            entry = table.read(m, n, design, design.rough_arl0)
            if entry and design.plain and self._is_precise(entry, table):
                return self._as_limits(m, n, entry)
        from mwspc.search.solve import solve

        start = depth_of_ucl(m * n, entry.ucl) if entry and gives_start else None
        return solve(m, n, design, self.settings, start)

    def look_up(self, m: int, n: int) -> Limits | None:
        """The limits, if the table gives them as precisely as was asked."""
        if not self.design.plain or not (table := self._table(n)):
            return None
        entry = table.read(m, n, self.design, self.design.rough_arl0)
        return self._as_limits(m, n, entry) if entry and self._is_precise(entry, table) else None

    def _is_precise(self, entry: Entry, table: TableInterpolator) -> bool:
        rtol_factor = PAIR_RTOL_FACTOR if self.design.spread else 1
        allowed = self.settings.eased(rtol_factor).allowed_error(entry.arl0) / entry.arl0
        return (
            allowed >= AS_TIGHT * rtol_factor * table.spec.rtol
            and entry.sampling_error <= allowed
            and entry.interpolation_error <= INTERPOLATION_ALLOWED * allowed
        )

    def _as_limits(self, m: int, n: int, entry: Entry) -> Limits:
        design = self.design
        lcl: float | None
        ucl: float | None
        if design.smoothing:
            lcl, ucl = (STEPS - entry.ucl) / STEPS, entry.ucl / STEPS
        else:
            lcl, ucl = limits_at(m * n, design.sides, depth_of_ucl(m * n, entry.ucl))
        return Limits(
            m=m,
            n=n,
            sides=design.sides,
            lcl=lcl,
            ucl=ucl,
            arl0=entry.arl0,
            stderr=entry.arl0 * math.hypot(entry.sampling_error, entry.interpolation_error),
            source="table" if entry.on_grid else "interpolated",
            messages=distance_warnings(m, n, entry.arl0, design),
            smoothing=design.smoothing,
            spread_ucl=entry.spread_ucl,
        )

    def _table(self, n: int) -> TableInterpolator | None:
        design = self.design
        unused = self.compute or design.method != "exact" or (n == 1 and not design.smoothing)
        return None if unused else loading.load(self.table)
