"""The quick path: arrays and lists, which have no columns to interpret.

Their shape says everything. A flat sequence holds single values, or runs of a given size, and a
sequence of sequences holds a subgroup in each row. `floats` is the one place where Python's many
kinds of number, duration and missing value become floats, and the columns of a frame use it too.
"""

import array
import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from mwspc.core.errors import ArgumentError, DataError, blaming
from mwspc.core.measure import Measure, Notation
from mwspc.core.messages import Message, note, problem
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats
from mwspc.core.wording import shown
from mwspc.reading.cells.numbers import LARGEST
from mwspc.reading.table import ColumnValues

MOST_SHOWN = 5  # values, in a note
_WAYS_TO_LIST = ("to_pylist", "to_list", "tolist")
# As Arrow, polars, pandas and the array module name these types. Their lists widen them.
_NARROW = ((np.float16, "(?i)halffloat|float16"), (np.float32, r"(?i)float(32|\b)|^'f'"))


def as_subgroups(data: Any, what: str, size: int | None) -> Subgroups:
    """`what` names the data in messages. A flat sequence is cut into runs of `size`, or of 1."""
    if is_flat(data):
        values, form = floats(data, what)
        return replace(Subgroups.in_runs(values, size or 1), measure=Measure(form=form))
    if size is not None:
        needless = "{option.size} cuts up a flat sequence, but {source} is in subgroups already."
        raise ArgumentError(problem(needless, source=what))
    found = rows(data, what)
    return replace(Subgroups.of(found.values, found.counts), measure=Measure(form=found.form))


def read_as_single_values(groups: Subgroups) -> Message:
    """A note for a flat list, which may have been meant as one subgroup."""
    first = ", ".join(f"{value:g}" for value in groups.values[:MOST_SHOWN])
    if len(groups) > MOST_SHOWN:
        first += ", ..."
    return note(
        "flat-list",
        "A flat list is read as single values, each a subgroup of one.",
        "For one subgroup, use double brackets: [[{first}]].",
        "For several, use {option.size:=}.",
        first=first,
    )


def is_flat(data: Any) -> bool:
    if isinstance(data, np.ndarray) and data.dtype != object:
        return data.ndim == 1 and not data.dtype.names
    if not is_sequence(data) or hasattr(data, "columns"):
        return False
    if hasattr(data, "iloc") and data.dtype.kind in "fiu":
        return True
    return not any(map(is_sequence, unwrapped(data)))


def is_sequence(data: Any) -> bool:
    sized = hasattr(data, "__len__") and getattr(data, "ndim", 1) > 0
    return sized and not isinstance(data, str | bytes | Mapping | set | frozenset)


def is_missing(item: Any) -> bool:
    if isinstance(item, (float, np.floating)):
        return math.isnan(item)
    if isinstance(item, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(item))
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


def rows(data: Any, what: str) -> ColumnValues:
    """A subgroup in each row."""
    if isinstance(data, np.ndarray) and data.ndim == 2:
        values, form = floats(data.A1 if isinstance(data, np.matrix) else data.reshape(-1), what)
        return ColumnValues(values, np.full(len(data), data.shape[1]), form)
    if not is_sequence(data) or not all(map(is_flat, data := unwrapped(data))):
        raise DataError(
            f"{what.capitalize()} must be a list of numbers, a list of such lists, a 1-D or 2-D"
            f" array, or a data frame, not {shown(data)}."
        )
    parts = [floats(row, f"subgroup {i} of {what}") for i, row in enumerate(data, 1)]
    forms = {form for values, form in parts if not np.isnan(values).all()}
    if len(forms) > 1:
        raise DataError(f"{what.capitalize()} has durations in some subgroups and not in others.")
    return ColumnValues(
        np.concatenate([[], *(values for values, _ in parts)]),
        np.array([len(values) for values, _ in parts], np.int64),
        forms.pop() if forms else "number",
    )


def floats(items: Any, where: str) -> tuple[Floats, Notation]:
    """With NaN for missing values, and durations in seconds."""
    items = unwrapped(items)
    items = items.to_numpy() if hasattr(items, "to_numpy") else items
    kind = items.dtype.kind if isinstance(items, np.ndarray) else "O"
    form: Notation = "number"
    if kind == "m":
        values, form = np.ma.filled(items / np.timedelta64(1, "s"), np.nan), "h:mm:ss"
    elif kind in "fiu":
        if kind == "f" and items.itemsize < 8:
            # Go by the digits, so that a single-precision 0.1 still ties with 0.1.
            items = np.ma.filled(items, np.nan).astype(str)
        values = np.ma.filled(items.astype(np.float64, copy=False), np.nan)
    else:
        first = next((item for item in items if not is_missing(item)), None)
        form = "h:mm:ss" if isinstance(first, datetime.timedelta | np.timedelta64) else "number"
        convert = _number if form == "number" else _seconds
        values = np.array([convert(item, i, where) for i, item in enumerate(items)], np.float64)
    if len(values) and max(np.fmax.reduce(values), -np.fmin.reduce(values)) > LARGEST:
        positions = np.flatnonzero(np.abs(values) > LARGEST)
        error = DataError(
            f"Position {positions[0]} of {where} is infinite, or nearly. Replace it with the"
            " measurement, or with NaN if that is missing."
        )
        raise blaming(error, positions)
    return values, form


def unwrapped(data: Any) -> Any:
    """Arrow wraps each of its items, and its nulls have no place in a plain array."""
    return listed(data) if hasattr(data, "to_pylist") or isinstance(data, array.array) else data


def listed(data: Any) -> list[Any]:
    """A library's series as Python's objects. Single precision stays so, at any depth."""
    data = data.to_native() if hasattr(data, "to_native") else data
    items = next(getattr(data, way) for way in _WAYS_TO_LIST if hasattr(data, way))()
    kind = repr(getattr(data, "dtype", None) or getattr(data, "type", None) or data.typecode)
    found = next((narrow for narrow, names in _NARROW if re.search(names, kind)), None)
    return list(items) if found is None else [_narrowed(item, found) for item in items]


def _narrowed(item: Any, narrow: type[np.floating[Any]]) -> Any:
    if isinstance(item, list):
        return [_narrowed(each, narrow) for each in item]
    return narrow(item) if type(item) is float else item


def _number(item: Any, position: int, where: str) -> float:
    if type(item) is float:
        return item
    if is_missing(item):
        return math.nan
    if isinstance(item, np.float32 | np.float16):
        return float(str(item))
    if isinstance(item, Real | Decimal) and not isinstance(item, bool | np.timedelta64):
        return float(item) if not isinstance(item, int) or item.bit_length() < 1000 else math.inf
    raise DataError(f"Position {position} of {where} holds {shown(item)}, which is not a number.")


def _seconds(item: Any, position: int, where: str) -> float:
    if is_missing(item):
        return math.nan
    if isinstance(item, datetime.timedelta):
        return item.total_seconds()
    if isinstance(item, np.timedelta64):
        return float(item / np.timedelta64(1, "s"))
    raise DataError(f"Position {position} of {where} holds {shown(item)}, which is no duration.")
