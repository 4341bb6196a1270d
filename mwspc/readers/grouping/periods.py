"""The days, weeks and months that dates fall in."""

import numpy as np

from mwspc.common.types import Integers, Times
from mwspc.errors import DataError
from mwspc.readers.cells import dates
from mwspc.readers.grouping import date_order
from mwspc.readers.labels import Labels
from mwspc.readers.table import Table

SHORTEST_MONTH = np.timedelta64(28, "D")


def of_dates(
    table: Table, column: int, labels: Labels, period: str, order: str | None
) -> tuple[Labels, Times]:
    """Each row's period: its label, such as 2026-03-04, 2026-W10 or 2026-03, and its first day."""
    days = _days(table, column, labels, order)
    if period == "month":
        days = days.astype("datetime64[M]").astype("datetime64[D]")
    elif period == "week":
        days = dates.monday_of(days)
    distinct, codes = np.unique(days, return_inverse=True)
    if period == "week":
        weeks = [day.isocalendar() for day in distinct.tolist()]
        names = [f"{year:04}-W{week:02}" for year, week, _ in weeks]
    else:
        names = np.datetime_as_string(distinct, "M" if period == "month" else "D").tolist()
    rows = np.arange(len(labels.codes))
    return Labels(codes[labels.codes], names).take(rows), days[labels.codes]


def _days(table: Table, column: int, labels: Labels, order: str | None) -> Times:
    first, *others = dates.readings(labels.names, order, True, table.origin.epoch)
    if not first.read.all():
        raise DataError(
            f"{table.holds(column, labels, int(first.read.argmin()))}, which is not a date.",
            "subgroup",
        )
    if not first.has_year:
        raise DataError(
            f"{table.holds(column, labels, 0)}, which is not a date with a year.", "subgroup"
        )
    if others:
        found, advice = date_order.two_readings(table, column, labels, first, others[0])
        raise DataError(f"{found}. {advice}", "date_order")
    return first.days


def slots(times: Times, period: str | None) -> Integers | None:
    """Each subgroup's place on an even scale of time; None if they do not keep to one."""
    if period == "month":
        return times.astype("datetime64[M]").astype(np.int64)
    if period:
        return times.astype("datetime64[D]").astype(np.int64) // (7 if period == "week" else 1)
    if len(times) < 2:
        return None
    found = _in_steps(times.astype(np.int64))
    if found is None and np.diff(times).min() >= SHORTEST_MONTH:
        return _in_steps(times.astype("datetime64[M]").astype(np.int64))
    return found


def _in_steps(ticks: Integers) -> Integers | None:
    """In units of the usual step, if every step is a whole number of those."""
    steps = np.diff(ticks)
    usual = steps.min()
    if usual <= 0 or 2 * np.count_nonzero(steps == usual) < len(steps) or (steps % usual).any():
        return None
    found: Integers = (ticks - ticks[0]) // usual
    return found
