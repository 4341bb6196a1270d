"""From the groupby and resample objects of pandas and polars to a table."""

import re
from dataclasses import dataclass, replace
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from mwspc.arguments import shown
from mwspc.arrays import Integers
from mwspc.errors import DataError
from mwspc.readers.cells import dates
from mwspc.readers.containers import arrays, frames
from mwspc.readers.containers.series import as_text
from mwspc.readers.table import Column, Table, TextCells
from mwspc.wording import counted

POSITION = "mwspc position"  # a column that is added for a moment


@dataclass(frozen=True)
class _Group:
    key: tuple[Any, ...]
    rows: Any  # a frame or a series
    positions: Integers | None = None  # of those rows in the data, if the library tells

    @property
    def label(self) -> str:
        return "" if any(map(arrays.is_missing, self.key)) else " ".join(map(as_text, self.key))


def is_grouped(data: Any) -> bool:
    kind = type(data).__name__.lower()
    return _library(data) in ("pandas", "polars") and kind.endswith(("groupby", "resampler"))


def of_groups(grouped: Any, name: str) -> Table:
    """The groups' rows one after another, with a column of their keys."""
    groups = _groups(grouped, name)
    doubts = _doubts_about_keys(groups, name)
    # pandas sorts its keys. That suits numbers and dates, but would put "L10" before "L2".
    if isinstance(groups[0].key[0], str) and (first_rows := _first_rows(groups)):
        groups = [groups[index] for index in np.argsort(first_rows)]

    whole = import_module(_library(grouped)).concat([group.rows for group in groups])
    table = (frames.of_frame if frames.is_frame(whole) else frames.of_series)(whole, name)
    if (lost := len(getattr(grouped, "obj", whole)) - len(whole)) > 0:
        doubts = [
            f"groupby left out {counted(lost, 'row')} of {name} for having no key. Give them one,"
            " or drop them first."
        ]
    labels: list[str] = []
    for group in groups:
        labels += [group.label] * len(group.rows)
    columns = [*table.columns, Column("keys", TextCells(labels), role="key")]
    return replace(table, columns=columns, origin=replace(table.origin, doubts=doubts))


def _groups(grouped: Any, name: str) -> list[_Group]:
    kind = type(grouped).__name__
    if kind == "LazyGroupBy":
        raise DataError(f"{name.capitalize()} groups a lazy frame. Call its collect() first.")
    if _library(grouped) == "pandas" and re.search("(?i)(Resampler|ing|Window)GroupBy", kind):
        raise DataError(
            f"{name.capitalize()} is grouped twice. Choose one series, and resample only that."
        )
    if (
        kind == "GroupBy"
        and _library(grouped) == "polars"
        and not getattr(grouped, "predicates", 0)
    ):
        # Unless it is told to keep their order, polars gives the groups in a random one.
        numbered = grouped.df.with_row_index(POSITION)
        again = numbered.group_by(*grouped.by, **grouped.named_by, maintain_order=True)
        groups = [
            _Group(key, rows.drop(POSITION), rows[POSITION].to_numpy()) for key, rows in again
        ]
    else:
        indices = grouped.indices if hasattr(grouped, "ngroup") else {}
        positions = {_parts(key): rows for key, rows in indices.items()}
        pairs = [(_parts(key), rows) for key, rows in grouped if len(rows)]
        groups = [_Group(key, rows, positions.get(key)) for key, rows in pairs]
    if not groups:
        raise DataError(f"{name.capitalize()} has no groups.")
    return groups


def _first_rows(groups: list[_Group]) -> list[int]:
    """Empty unless they are all known."""
    found = [int(group.positions[0]) for group in groups if group.positions is not None]
    return found if len(found) == len(groups) else []


def _doubts_about_keys(groups: list[_Group], name: str) -> list[str]:
    """Grouping hides the order of the rows, and with it what a file would show."""
    first_rows = _first_rows(groups)
    plain = all(isinstance(part, str | Real) for part in groups[0].key)
    if not first_rows or not plain or dates.looks_like_date(groups[0].label):
        return []
    known = [group.positions for group in groups if group.positions is not None]
    runs = np.array([1 + np.count_nonzero(np.diff(positions) > 1) for positions in known])
    # Rows that are scattered one by one were shuffled or stacked, and are meant to be joined.
    if runs.max() > 1 and 2 * runs.sum() <= sum(map(len, known)):
        return [
            f"The key {shown(groups[int(runs.argmax())].label)} of {name} comes back after other"
            " keys, and its rows were joined. If they are different subgroups, group by the date"
            " too. If they belong together, sort the rows."
        ]
    steps = np.diff(first_rows)
    if runs.max() == 1 and isinstance(groups[0].key[0], Real) and len(set(np.sign(steps))) > 1:
        return [
            f"groupby sorted the keys of {name}, whose rows stand in another order. If the rows are"
            " in time order, give it sort=False. If the keys are, sort the rows."
        ]
    return []


def _parts(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]
