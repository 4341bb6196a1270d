"""From a data frame, a series or a dict to a table. pandas, polars and Arrow stay optional."""

from collections.abc import Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from mwspc.common.types import Times
from mwspc.errors import DataError
from mwspc.readers.cells import naming
from mwspc.readers.cells.naming import split_unit
from mwspc.readers.containers import arrays
from mwspc.readers.containers.series import SeriesCells
from mwspc.readers.table import Column, Origin, Table, TextCells
from mwspc.wording import shown


def is_frame(data: Any) -> bool:
    lazy = hasattr(data, "collect_schema")
    fields = isinstance(data, np.ndarray) and bool(data.dtype.names)
    return not is_series(data) and (lazy or fields or hasattr(data, "columns"))


def is_series(data: Any) -> bool:
    return bool(nw.dependencies.is_into_series(data)) or isinstance(data, nw.Series)


def of_frame(frame: Any, name: str) -> Table:
    """`name` is what messages call it, as in "the reference"."""
    if hasattr(frame, "iloc"):
        # By position, since pandas allows names that repeat, and narwhals does not.
        pairs = list(frame.items())
    elif isinstance(frame, np.ndarray):
        pairs = [(field, frame[field]) for field in frame.dtype.names or ()]
    elif hasattr(frame, "column_names"):  # Arrow, whose record batches narwhals does not take
        pairs = list(zip(frame.column_names, frame.columns, strict=True))
    else:
        found = nw.from_native(frame, pass_through=True)
        if isinstance(found, nw.LazyFrame):
            raise DataError(f"{name.capitalize()} is a lazy frame. Call its collect() first.")
        if not isinstance(found, nw.DataFrame):
            raise DataError(
                f"{name.capitalize()} is a {type(frame).__name__}. Give a pandas, polars or Arrow"
                " frame."
            )
        pairs = [(title, found[title]) for title in found.columns]
    return _table(pairs, getattr(frame, "index", None), name)


def of_series(series: Any, name: str) -> Table:
    title = getattr(series, "name", None)
    return _table([("" if title is None else title, series)], getattr(series, "index", None), name)


def of_columns(columns: Mapping[Any, Any], name: str) -> Table:
    """A dict of columns. Their cells are paired by position, so that must be what is meant."""
    for title, cells in columns.items():
        if not arrays.is_sequence(cells):
            raise DataError(
                f"Column {shown(title)} of {name} must be a list, an array or a series, not"
                f" {shown(cells)}."
            )
    lengths = {len(cells): title for title, cells in columns.items()}
    if len(lengths) > 1:
        (one, first), (other, second) = list(lengths.items())[:2]
        raise DataError(
            f"The columns of {name} differ in length: {shown(first)} has {one:,} values, and"
            f" {shown(second)} has {other:,}. Give each row a cell in every column, with None for"
            " a missing value."
        )
    indexes = [(title, cells.index) for title, cells in columns.items() if hasattr(cells, "iloc")]
    for title, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            raise DataError(
                f"The series {shown(indexes[0][0])} and {shown(title)} of {name} have different"
                " indexes, so their values cannot be paired by position. Give"
                " pandas.DataFrame(...) of them, which pairs by index."
            )
    return _table(list(columns.items()), indexes[0][1] if indexes else None, name)


def is_records(data: Any) -> bool:
    """A list of dicts or of named tuples, as a database gives its rows."""
    first = data[0] if isinstance(data, list | tuple) and data else None
    return isinstance(first, Mapping) or hasattr(first, "_asdict")


def of_records(records: Sequence[Any], name: str) -> Table:
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in records]
    if not all(isinstance(row, Mapping) for row in rows):
        raise DataError(f"Some rows of {name} have named fields, and others do not.")
    titles = dict.fromkeys(title for row in rows for title in row)
    return of_columns({title: [row.get(title) for row in rows] for title in titles}, name)


def of_subgroups(subgroups: Mapping[Any, Any], name: str) -> Table:
    """A dict that holds a subgroup under each label."""
    keys = SeriesCells.of(list(subgroups)).texts()
    columns = [
        Column("values", SeriesCells.of(list(subgroups.values())), headed=False),
        Column("keys", TextCells(keys), role="key"),
    ]
    return Table(Origin(name, is_file=False), columns, np.arange(len(keys)))


def names_columns(data: Mapping[Any, Any]) -> bool:
    """Whether a dict's keys are words such as "lot" or "date", and so not labels of subgroups."""
    return any(
        key.isalpha() and len(key) > 1 and naming.names_identifier(key) for key in map(str, data)
    )


def index_labels(data: Any) -> list[str] | None:
    """A pandas index as text, unless it only counts the rows."""
    if not hasattr(data, "iloc"):
        return None
    if data.index.dtype.kind in "iuf" and np.array_equal(data.index, np.arange(len(data))):
        return None
    labels = SeriesCells.of(data.index.to_list()).texts()
    if "" in labels:
        raise DataError(f"The index has no label at position {labels.index('')}.")
    return labels


def index_times(data: Any) -> Times | None:
    """A pandas index of dates, if there is one."""
    if not hasattr(data, "iloc") or data.index.dtype.kind != "M":
        return None
    return np.asarray(data.index.values)


def _table(pairs: list[tuple[Any, Any]], index: Any, name: str) -> Table:
    columns = [
        Column(
            str(title) or str(position),
            SeriesCells.of(cells),
            headed=bool(str(title)),
            unit=split_unit(str(title))[1],
        )
        for position, (title, cells) in enumerate(pairs, 1)
    ]
    rows = np.arange(len(pairs[0][1]) if pairs else 0 if index is None else len(index))
    heading_rows = {-1: [column.name for column in columns]}
    return Table(Origin(name, is_file=False), columns + _index_columns(index), rows, heading_rows)


def _index_columns(index: Any) -> list[Column]:
    """A pandas index, unless it only counts the rows."""
    if not hasattr(index, "nlevels") or (type(index).__name__ == "RangeIndex" and not index.name):
        return []
    columns = []
    for level, title in enumerate(index.names):
        cells = SeriesCells.of(index.get_level_values(level))
        stand_in = "index" if index.nlevels == 1 else f"level_{level}"
        name = stand_in if title is None else str(title)
        columns.append(Column(name, cells, headed=title is not None, role="index"))
    return columns
