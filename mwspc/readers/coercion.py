"""Turn arrays, ragged lists and data frames into subgroups. pandas and polars stay optional."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from mwspc import arguments
from mwspc.arguments import shown
from mwspc.arrays import Floats
from mwspc.charts.subgroups import Subgroups, encode
from mwspc.errors import ArgumentError, DataError
from mwspc.readers.cells import naming


def as_subgroups(
    data: Any,
    what: str,
    value: Any = None,
    subgroup: Any = None,
    size: int | None = None,
    labels: Iterable[Any] | None = None,
) -> Subgroups:
    """`what` names the data in messages. A flat sequence is cut into runs of `size`, or of 1."""
    size = None if size is None else arguments.whole("size", size, 1)
    if isinstance(data, Subgroups):
        groups = data
    elif hasattr(data, "collect_schema") and not hasattr(data, "shape"):
        raise DataError(f"The {what} is a lazy frame. Call its collect() first.")
    elif hasattr(data, "columns") or (isinstance(data, Mapping) and value is not None):
        groups = _from_frame(data, what, value, subgroup, size)
    elif value is not None or subgroup is not None:
        raise ArgumentError(f"value and subgroup name columns, but the {what} is not a data frame.")
    elif isinstance(data, Mapping):
        if size is not None or any(
            str(key).isalpha() and len(key) > 1 and naming.names_identifier(key)
            for key in map(str, data)
        ):
            raise DataError(
                f"A dict holds a subgroup under each label. If the {what} is in columns, name them"
                " with value and subgroup."
            )
        groups = replace(_from_rows(list(data.values()), what), names=list(map(str, data)))
    elif is_flat(data):
        groups = Subgroups.in_runs(_numbers(data, f"the {what}"), size or 1)
    elif size is not None:
        raise ArgumentError(
            f"size cuts up a flat sequence, but the {what} is in subgroups already."
        )
    else:
        groups = replace(_from_rows(data, what), names=_index_labels(data))
    if labels is None:
        return groups
    names = list(map(str, labels))
    if isinstance(labels, str) or len(names) != len(groups):
        raise ArgumentError(f"labels must have one entry for each of the {len(groups)} subgroups.")
    return replace(groups, names=names)


def is_flat(data: Any) -> bool:
    if isinstance(data, np.ndarray) and data.dtype != object:
        return data.ndim == 1
    return _is_sequence(data) and not hasattr(data, "columns") and not any(map(_is_sequence, data))


def _is_sequence(data: Any) -> bool:
    sized = hasattr(data, "__len__") and getattr(data, "ndim", 1) > 0
    return sized and not isinstance(data, str | bytes | Mapping | set | frozenset)


def _from_rows(rows: Any, what: str) -> Subgroups:
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        cells = _numbers(
            rows.reshape(-1) if type(rows) is not np.matrix else rows.A1, f"the {what}"
        )
        return Subgroups.of(cells, np.full(len(rows), rows.shape[1]))
    if not _is_sequence(rows) or not all(map(is_flat, rows)):
        raise DataError(
            f"The {what} must be a list of numbers, a list of such lists, a 1-D or 2-D array, or"
            f" a data frame, not {shown(rows)}."
        )
    parts = [_numbers(row, f"subgroup {i} of the {what}") for i, row in enumerate(rows, 1)]
    return Subgroups.of(np.concatenate([[], *parts]), np.array(list(map(len, parts)), np.int64))


def _from_frame(frame: Any, what: str, value: Any, subgroup: Any, size: int | None) -> Subgroups:
    columns = list(getattr(frame, "columns", frame))
    if subgroup is not None and size is not None:
        raise ArgumentError("Give subgroup or size, not both.")
    wanted = _measured(columns, subgroup, what) if value is None else value
    wanted = list(wanted) if _is_sequence(wanted) and not isinstance(wanted, tuple) else [wanted]
    for name in [*wanted, *([] if subgroup is None else [subgroup])]:
        if columns.count(name) != 1:
            raise DataError(
                f"The {what} needs exactly one column {shown(name)}. Its columns are {columns}."
            )
    cells = np.column_stack([_numbers(frame[name], f"column {shown(name)}") for name in wanted])
    names = None if subgroup is None else _labels(frame[subgroup], subgroup)
    if len(wanted) == 1 and names is not None:
        return Subgroups.by_code(cells[:, 0], *encode(names))
    if size is not None:
        return as_subgroups(cells[:, 0] if len(wanted) == 1 else cells, what, size=size)
    return replace(_from_rows(cells, what), names=names or _index_labels(frame))


def _index_labels(data: Any) -> list[str] | None:
    """A pandas index, unless it merely counts."""
    if hasattr(data, "iloc") and list(data.index) != list(range(len(data))):
        return _labels(data.index, "index")
    return None


def _measured(columns: list[Any], subgroup: Any, what: str) -> list[Any]:
    """All the other columns, if they are plainly measurements of one thing."""
    rest = [name for name in columns if name != subgroup]
    names = list(map(str, rest))
    if naming.numbered_family(names) == names != [] or (
        len(names) == 1 and not naming.names_identifier(names[0])
    ):
        return rest
    raise DataError(
        f"Say which columns of the {what} hold the measurements: value='name' with"
        f" subgroup='name', or value=[names] for a subgroup in each row. The columns are {columns}."
    )


def _labels(column: Any, name: Any) -> list[str]:
    items = column.to_list() if hasattr(column, "to_list") else list(column)
    for position, item in enumerate(items):
        if _is_missing(item):
            raise DataError(f"Column {shown(name)} has no label at position {position}.")
    return [str(item).removesuffix(" 00:00:00") for item in items]


def _is_missing(item: Any) -> bool:
    absent = item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")
    return absent or (isinstance(item, float) and math.isnan(item))


def _numbers(items: Any, where: str) -> Floats:
    """Floats, with NaN for missing values."""
    if hasattr(items, "to_numpy"):
        items = items.to_numpy()
    if isinstance(items, np.ndarray) and items.dtype.kind in "fiu":
        if items.dtype.kind == "f" and items.itemsize < 8:
            # Go by the digits, so that a single-precision 0.1 still ties with 0.1.
            items = np.ma.filled(items, np.nan).astype(str)
        numbers: Floats = np.ma.filled(items.astype(np.float64, copy=False), np.nan)
    else:
        numbers = np.array([_number(item, i, where) for i, item in enumerate(items)], np.float64)
    # Half the largest float, so that no difference of two values can overflow.
    if len(numbers) and max(np.fmax.reduce(numbers), -np.fmin.reduce(numbers)) > 8e307:
        raise DataError(
            f"Position {np.nanargmax(np.abs(numbers))} of {where} is infinite, or nearly. Replace"
            " it with the measurement, or with NaN if that is missing."
        )
    return numbers


def _number(item: Any, position: int, where: str) -> float:
    if _is_missing(item):
        return math.nan
    if isinstance(item, np.float32 | np.float16):
        return float(str(item))
    if isinstance(item, Real | Decimal) and not isinstance(item, bool | np.timedelta64):
        return float(item) if not isinstance(item, int) or item.bit_length() < 1000 else math.inf
    raise DataError(f"Position {position} of {where} holds {shown(item)}, which is not a number.")
