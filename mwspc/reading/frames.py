"""From a data frame, a series, a dict or a groupby to a table.

Each column stays in its own library, wrapped as `SeriesCells`, so numbers are never turned into
text and back. A pandas index and the keys of a groupby become further columns, marked by their
`role`. Objects are known by their attributes or through narwhals, so that pandas, polars and Arrow
all stay optional.
"""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import import_module
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from mwspc.core.errors import DataError
from mwspc.core.messages import Message
from mwspc.core.types import Integers
from mwspc.core.wording import shown
from mwspc.reading import arrays
from mwspc.reading.cells import dates, naming
from mwspc.reading.cells.naming import split_unit
from mwspc.reading.cells.numbers import StoredNumber
from mwspc.reading.labels import Labels
from mwspc.reading.table import Cells, Column, ColumnValues, Origin, Table, TextCells

LOOKED_AT = 20  # cells that show whether a column holds lists

POSITION = "mwspc position"  # a column that is added for a moment


def is_frame(data: Any) -> bool:
    lazy = hasattr(data, "collect_schema")
    fields = isinstance(data, np.ndarray) and bool(data.dtype.names)
    return (lazy or fields or hasattr(data, "columns")) and not is_series(data)


@cache
def _narwhals() -> ModuleType:
    """It is imported late, since a file needs none of it."""
    return import_module("narwhals.stable.v2")


def is_series(data: Any) -> bool:
    nw = _narwhals()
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
        nw = _narwhals()
        found = nw.from_native(frame, pass_through=True)
        if isinstance(found, nw.LazyFrame):
            raise DataError(f"{name.capitalize()} is a lazy frame. Call its collect() first.")
        if not isinstance(found, nw.DataFrame):
            what = f"{name.capitalize()} is a {type(frame).__name__}"
            raise DataError(f"{what}. Give a pandas, polars or Arrow frame.")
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


def _table(pairs: list[tuple[Any, Any]], index: Any, name: str) -> Table:
    titled = [(name_text(title), cells) for title, cells in pairs]
    columns = [
        Column(title or str(number), SeriesCells.of(cells), bool(title), unit=split_unit(title)[1])
        for number, (title, cells) in enumerate(titled, 1)
    ]
    if pairs:
        rows = np.arange(len(pairs[0][1]))
    else:  # a frame with no columns may still have an index
        rows = np.arange(0 if index is None else len(index))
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


@dataclass(frozen=True)
class SeriesCells(Cells):
    """One column of a data frame, left in its own library until its cells are needed.

    Inference looks at a few cells of every column, and only the chosen columns are fetched whole.
    """

    series: Any  # a narwhals Series, or a NumPy array

    @classmethod
    def of(cls, data: Any) -> "SeriesCells":
        """From any sequence."""
        if isinstance(data, np.ndarray):
            return cls(data)
        nw = _narwhals()
        if nw.dependencies.is_pandas_index(data):
            data = data.to_series()
        series = nw.from_native(data, allow_series=True, pass_through=True)
        # Arrow cannot choose rows of its types such as string_view.
        is_view = hasattr(data, "to_pylist") and "_view" in str(data.type)
        if isinstance(series, nw.Series) and not is_view:
            return cls(series)
        return cls(np.fromiter(arrays.unwrapped(data), object, len(data)))

    @cached_property
    def nested(self) -> bool:
        return any(map(arrays.is_sequence, _items(self.series[:LOOKED_AT])))

    def texts(self, rows: Integers | None = None) -> list[str]:
        if rows is None:
            return _texts(_items(self.series))
        if len(rows) and (np.diff(rows) == 1).all():
            return _texts(_items(self.series[int(rows[0]) : int(rows[-1]) + 1]))  # much quicker
        return _texts(_items(self.series[rows]))

    def take(self, rows: Integers) -> "SeriesCells":
        return SeriesCells(self.series[rows])

    def contents(self, where: str) -> ColumnValues | list[str]:
        stored = self._array()
        if self.nested:
            if stored is not None and stored.ndim == 2:
                return arrays.rows(stored, where)
            items = _items(self.series)
            return arrays.rows([[] if arrays.is_missing(row) else row for row in items], where)
        if stored is None or stored.dtype.kind == "M":
            stored = _items(self.series)
            if any(
                issubclass(kind, str | bytes | datetime.time) for kind in set(map(type, stored))
            ):
                return list(map(as_text, stored))
        values, form = arrays.floats(stored, where)
        return ColumnValues(values, np.broadcast_to(np.int64(1), len(values)), form)

    def labels(self) -> Labels:
        stored = self._array()
        if stored is None or stored.ndim > 1 or np.ma.is_masked(stored):
            return self._object_labels()
        # Only the distinct values are turned into text.
        _, first, codes = np.unique(stored, return_index=True, return_inverse=True)
        order = np.argsort(first, kind="stable")
        return Labels(np.argsort(order, kind="stable")[codes], self.texts(first[order]))

    def _object_labels(self) -> Labels:
        series, nw = self.series, _narwhals()
        all_text = isinstance(series, nw.Series) and series.dtype == nw.String
        if not all_text or len(series) < 2 or series.null_count():
            return Labels.of(self.texts())
        # A text that stands in a run of rows is fetched from its library only once.
        begins = np.append(True, (series[1:] != series[:-1]).to_numpy())
        heads = Labels.of(self.texts(np.flatnonzero(begins)))
        return Labels(heads.codes[np.cumsum(begins) - 1], heads.names)

    def first_repeat(self) -> str | None:
        repeats = np.flatnonzero(~self.series.is_first_distinct().to_numpy())
        return self.texts(repeats[:1])[0] if len(repeats) else None

    def _array(self) -> Any:
        """The cells as a NumPy array of numbers or times, or None if they are anything else."""
        series = self.series
        if not isinstance(series, np.ndarray):
            nw = _narwhals()
            plain = series.dtype.is_float() or series.dtype.is_integer()
            if not (plain or series.dtype.is_temporal() or series.dtype == nw.Array):
                return None
            series = (series.cast(nw.Float64) if series.dtype == nw.Int128 else series).to_numpy()
        return series if series.dtype.kind in "fiumM" else None


def _items(series: Any) -> list[Any]:
    return list(series) if isinstance(series, np.ndarray) else arrays.listed(series)


def _texts(items: list[Any]) -> list[str]:
    kinds = set(map(type, items))
    # The two usual kinds have a quicker way to the same text.
    if kinds == {str}:
        return list(map(str.strip, items))
    if kinds == {int}:
        return list(map(str, items))
    return list(map(as_text, items))


def name_text(name: Any) -> str:
    return name.decode(errors="backslashreplace") if isinstance(name, bytes) else str(name)


def as_text(item: Any) -> str:
    """A cell as a file would write it."""
    if isinstance(item, str | bytes):
        return name_text(item).strip()
    if arrays.is_missing(item):
        return ""
    if isinstance(item, np.timedelta64):
        return str(datetime.timedelta(seconds=item / np.timedelta64(1, "s")))
    if isinstance(item, int | float | np.number) and not isinstance(item, bool):
        return StoredNumber(item)
    return str(item).removesuffix(" 00:00:00")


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
    table = (of_frame if is_frame(whole) else of_series)(whole, name)
    labels: list[str] = []
    for group in groups:
        labels += [group.label] * len(group.positions)
    columns = [*table.columns, Column("keys", TextCells(labels), role="key")]

    doubts = list(_doubt_keys(table, groups, positions))
    if (lost := len(getattr(grouped, "obj", whole)) - len(whole)) > 0:
        left_out = "groupby left out {count:#row} of {source} for having no key."
        advice = "Give them one, or drop them first."
        doubts = [table.doubt("rows-without-key", left_out, advice, count=lost)]
    return replace(table, columns=columns, origin=replace(table.origin, messages=doubts))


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
        # The keys are found beside the positions, or a selector would take those for one.
        places = {POSITION: library.int_range(library.len())}
        keyed = grouped.df.select(*grouped.by, **grouped.named_by, **places)
        rows = keyed.group_by(keyed.columns[:-1]).agg(POSITION).iter_rows()
        return grouped.df, [_Group(row[:-1], np.array(row[-1], np.int64)) for row in rows]
    # By a period, pandas may have sorted the rows, and its positions are not those of the data.
    is_plain = kind in ("SeriesGroupBy", "DataFrameGroupBy")
    keys = grouped.keys if is_plain and isinstance(grouped.keys, list) else None
    if is_plain and not any(isinstance(key, library.Grouper) for key in keys or [grouped.keys]):
        chosen = grouped.head(0)  # it has only the columns that were asked for
        data = grouped.obj[chosen.columns] if chosen.ndim == 2 else grouped.obj
        return data, [_Group(_key_parts(key), rows) for key, rows in grouped.indices.items()]

    parts, groups, start = [], [], 0
    for key, part in grouped:
        parts.append(part)
        groups.append(_Group(_key_parts(key), np.arange(start, start + len(part))))
        start += len(part)
    return library.concat(parts) if parts else None, groups


def _doubt_keys(table: Table, groups: list[_Group], positions: Integers) -> Iterator[Message]:
    """Grouping hides the order of the rows, and with it what a file would show."""
    plain = all(isinstance(part, str | Real) for part in groups[0].key)
    if not plain or dates.looks_like_date(groups[0].label):
        return
    owners = np.repeat(np.arange(len(groups)), [len(group.positions) for group in groups])
    returns = np.flatnonzero((np.diff(positions) > 1) & (np.diff(owners) == 0))
    # Rows that are scattered one by one were shuffled or stacked, and are meant to be joined.
    if len(returns) and 2 * (len(groups) + len(returns)) <= len(positions):
        yield table.doubt(
            "key-returns",
            "The key {label!r} of {source} comes back after other keys, and its rows were joined.",
            "If they are different subgroups, group by the date too.",
            "If they belong together, sort the rows.",
            label=groups[owners[returns[0]]].label,
        )
    directions = np.sign(np.diff([group.positions[0] for group in groups]))
    if not len(returns) and len(set(directions.tolist())) > 1:
        yield table.doubt(
            "keys-sorted",
            "groupby sorted the keys of {source}, whose rows stand in another order.",
            "If the rows are in time order, give it sort=False.",
            "If the keys are, sort the rows.",
        )


def _key_parts(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]
