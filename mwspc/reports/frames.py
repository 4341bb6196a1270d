"""A set of charts as a data frame: the rows of the CSV, in the order that an analyst wants them."""

from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, get_args

import numpy as np

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import FrameLibrary
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnySet, results_of
from mwspc.reading.cells.dates import looks_like_date
from mwspc.reports import records
from mwspc.reports.records import Columns

LEADING = ("label", "date", "n", "median", "level", "level_lcl", "level_ucl", "signal")


def as_frame(results: AnySet, library: str) -> Any:
    if not find_spec(arguments.choice("library", library, get_args(FrameLibrary))):
        raise ArgumentError(f"to_frame needs {library}: pip install {library}", "library")
    groups = [each.subgroups for each in results_of(results.entries) if len(each)]
    dated = [each for each in groups if each.span]
    # A column has one type, so what holds for some charts has to hold for all.
    zone, date_column = _common_zone(dated), None
    if dated:
        date_column = "label" if all(map(_is_labelled_by_dates, groups)) else "date"
    table = records.table_of(results, partial(_columns, date_column, zone))
    # Smoothed and plain charts in one set put whole numbers and shares in one column.
    lenient = {"strict": False} if library == "polars" else {}
    return import_module(library).DataFrame(table, **lenient)


def _columns(date_column: str | None, zone: timezone | None, result: Outcome) -> Columns:
    table = records.columns(result)
    if date_column is not None:
        table[date_column] = _dates(result.subgroups, zone)
    return {name: table[name] for name in LEADING if name in table} | table


def _is_labelled_by_dates(groups: Subgroups) -> bool:
    """And not by lots or by weeks, whose dates stand beside them."""
    if groups.times is None or groups.names is None or np.isnat(groups.times).any():
        return False
    are_all_different = len(np.unique(groups.times)) == len(set(groups.names))
    return looks_like_date(groups.label(0)) and (are_all_different or _has_offsets(groups))


def _has_offsets(groups: Subgroups) -> bool:
    return groups.offsets is not None and not np.isnan(groups.offsets).any()


def _common_zone(dated: list[Subgroups]) -> timezone | None:
    """The one offset that all their times have, or else universal time; None if any lacks one."""
    if not dated or not all(map(_has_offsets, dated)):
        return None
    offsets = np.unique(np.concatenate([np.asarray(each.offsets) for each in dated]))
    return timezone(timedelta(seconds=offsets[0])) if len(offsets) == 1 else UTC


def _dates(groups: Subgroups, zone: timezone | None) -> list[datetime | None]:
    """When each subgroup began: in that zone, or without one as it was written."""
    if groups.times is None:
        return [None] * len(groups)
    written: list[datetime | None] = groups.times.astype("datetime64[us]").tolist()
    if zone is None or groups.offsets is None:
        return written
    return [
        time and (time - timedelta(seconds=offset)).replace(tzinfo=UTC).astimezone(zone)
        for time, offset in zip(written, groups.offsets.tolist(), strict=True)
    ]
