"""From the groupby and resample objects of pandas and polars to a table."""

import math
from dataclasses import replace
from importlib import import_module
from typing import Any

from mwspc.errors import DataError
from mwspc.readers.containers import arrays, frames
from mwspc.readers.containers.series import SeriesCells
from mwspc.readers.table import Column, Table, TextCells
from mwspc.wording import counted


def is_grouped(data: Any) -> bool:
    kind = type(data).__name__
    return _library(data) in ("pandas", "polars") and kind.endswith(("GroupBy", "Resampler"))


def of_groups(grouped: Any, name: str) -> Table:
    """The groups' rows one after another, with a column of their keys."""
    if hasattr(grouped, "df") and getattr(grouped, "maintain_order", True) is False:
        # Unless it is told to keep their order, polars gives the groups in a random one.
        grouped = grouped.df.group_by(*grouped.by, **grouped.named_by, maintain_order=True)
    if type(grouped).__name__ == "LazyGroupBy":
        raise DataError(f"{name.capitalize()} groups a lazy frame. Call its collect() first.")
    pairs = [(_parts(key), rows) for key, rows in grouped if len(rows)]
    if not pairs:
        raise DataError(f"{name.capitalize()} has no groups.")
    if hasattr(grouped, "ngroup") and isinstance(pairs[0][0][0], str):
        pairs = _as_they_appear(pairs, grouped)

    whole = import_module(_library(grouped)).concat([rows for _, rows in pairs])
    table = (frames.of_frame if frames.is_frame(whole) else frames.of_series)(whole, name)
    labels = []
    for key, rows in pairs:
        missing = any(map(arrays.is_missing, key))
        labels += ["" if missing else " ".join(SeriesCells.of(key).texts())] * len(rows)
    doubts = []
    if (lost := len(getattr(grouped, "obj", whole)) - len(whole)) > 0:
        doubts.append(
            f"groupby left out {counted(lost, 'row')} of {name} for having no key. Give them one,"
            " or drop them first."
        )
    columns = [*table.columns, Column("keys", TextCells(labels), role="key")]
    return replace(table, columns=columns, origin=replace(table.origin, doubts=doubts))


def _as_they_appear(pairs: list[Any], grouped: Any) -> list[Any]:
    """pandas sorts keys that are text, which would put "L10" before "L2"."""
    first_rows = {tuple(_parts(key)): rows[0] for key, rows in grouped.indices.items() if len(rows)}
    return sorted(pairs, key=lambda pair: first_rows.get(tuple(pair[0]), math.inf))


def _parts(key: Any) -> list[Any]:
    return list(key) if isinstance(key, tuple) else [key]


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]
