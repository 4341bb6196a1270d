"""From the groupby and resample objects of pandas and polars to a table."""

import re
from dataclasses import dataclass, replace
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from mwspc.common.types import Integers
from mwspc.errors import DataError
from mwspc.readers.cells import dates
from mwspc.readers.containers import arrays, frames
from mwspc.readers.containers.series import as_text
from mwspc.readers.table import Column, Table, TextCells
from mwspc.wording import counted, shown

POSITION = "mwspc position"  # a column that is added for a moment


@dataclass(frozen=True)
class _Group:
    key: tuple[Any, ...]
    positions: Integers  # of its rows

    @property
    def label(self) -> str:
        return "" if any(map(arrays.is_missing, self.key)) else " ".join(map(as_text, self.key))


def is_grouped(data: Any) -> bool:
    kind = type(data).__name__.lower()
    return _library(data) in ("pandas", "polars") and kind.endswith(("groupby", "resampler"))


def of_groups(grouped: Any, name: str) -> Table:
    """The groups' rows one after another, with a column of their keys."""
    data, groups = _data_and_groups(grouped, name)
    groups = [group for group in groups if len(group.positions)]
    if not groups:
        raise DataError(f"{name.capitalize()} has no groups.")
    # pandas sorts its keys. That suits numbers, but would put "L10" before "L2".
    numeric = all(isinstance(part, Real) for group in groups for part in group.key)
    by_key = numeric and getattr(grouped, "sort", False) is True
    groups.sort(key=lambda group: group.key if by_key else group.positions[0])

    positions = np.concatenate([group.positions for group in groups])
    whole = data.iloc[positions] if hasattr(data, "iloc") else data[positions]
    table = (frames.of_frame if frames.is_frame(whole) else frames.of_series)(whole, name)
    labels: list[str] = []
    for group in groups:
        labels += [group.label] * len(group.positions)
    columns = [*table.columns, Column("keys", TextCells(labels), role="key")]

    doubts = _doubts_about_keys(groups, positions, name)
    if (lost := len(getattr(grouped, "obj", whole)) - len(whole)) > 0:
        doubts = [
            f"groupby left out {counted(lost, 'row')} of {name} for having no key. Give them one,"
            " or drop them first."
        ]
    return replace(table, columns=columns, origin=replace(table.origin, doubts=doubts))


def _data_and_groups(grouped: Any, name: str) -> tuple[Any, list[_Group]]:
    """By position where the library tells it, since visiting each group takes far longer."""
    kind, library = type(grouped).__name__, import_module(_library(grouped))
    if kind == "LazyGroupBy":
        raise DataError(f"{name.capitalize()} groups a lazy frame. Call its collect() first.")
    if library.__name__ == "pandas" and re.search("(?i)(Resampler|ing|Window)GroupBy", kind):
        raise DataError(
            f"{name.capitalize()} is grouped twice. Choose one series, and resample only that."
        )
    if kind == "GroupBy" and not getattr(grouped, "predicates", None):  # of polars
        numbered = grouped.df.with_row_index(POSITION)
        rows = numbered.group_by(*grouped.by, **grouped.named_by).agg(POSITION).iter_rows()
        return grouped.df, [_Group(row[:-1], np.array(row[-1], np.int64)) for row in rows]
    if kind in ("SeriesGroupBy", "DataFrameGroupBy") and not _by_period(grouped, library):
        chosen = grouped.head(0)  # it has only the columns that were asked for
        data = grouped.obj[chosen.columns] if chosen.ndim == 2 else grouped.obj
        return data, [_Group(_parts(key), rows) for key, rows in grouped.indices.items()]

    parts, groups, start = [], [], 0
    for key, part in grouped:
        parts.append(part)
        groups.append(_Group(_parts(key), np.arange(start, start + len(part))))
        start += len(part)
    return library.concat(parts) if parts else None, groups


def _by_period(grouped: Any, pandas: Any) -> bool:
    """Then pandas may have sorted the rows, and its positions are not those of the data."""
    keys = grouped.keys if isinstance(grouped.keys, list) else [grouped.keys]
    return any(isinstance(key, pandas.Grouper) for key in keys)


def _doubts_about_keys(groups: list[_Group], positions: Integers, name: str) -> list[str]:
    """Grouping hides the order of the rows, and with it what a file would show."""
    plain = all(isinstance(part, str | Real) for part in groups[0].key)
    if not plain or dates.looks_like_date(groups[0].label):
        return []
    owners = np.repeat(np.arange(len(groups)), [len(group.positions) for group in groups])
    returns = np.flatnonzero((np.diff(positions) > 1) & (np.diff(owners) == 0))
    # Rows that are scattered one by one were shuffled or stacked, and are meant to be joined.
    if len(returns) and 2 * (len(groups) + len(returns)) <= len(positions):
        return [
            f"The key {shown(groups[owners[returns[0]]].label)} of {name} comes back after other"
            " keys, and its rows were joined. If they are different subgroups, group by the date"
            " too. If they belong together, sort the rows."
        ]
    directions = np.sign(np.diff([group.positions[0] for group in groups]))
    if not len(returns) and len(set(directions.tolist())) > 1:
        return [
            f"groupby sorted the keys of {name}, whose rows stand in another order. If the rows are"
            " in time order, give it sort=False. If the keys are, sort the rows."
        ]
    return []


def _parts(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]
