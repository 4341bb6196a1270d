"""One column of a data frame, left in its own library until its cells are needed."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from mwspc.common.types import Integers
from mwspc.readers.cells.numbers import StoredNumber
from mwspc.readers.containers import arrays
from mwspc.readers.labels import Labels
from mwspc.readers.table import Cells, Numbers

LOOKED_AT = 20  # cells that show whether a column holds lists


@dataclass(frozen=True)
class SeriesCells(Cells):
    series: Any  # a narwhals Series, or a NumPy array

    @classmethod
    def of(cls, data: Any) -> "SeriesCells":
        """From any sequence."""
        if isinstance(data, np.ndarray):
            return cls(data)
        if nw.dependencies.is_pandas_index(data):
            data = data.to_series()
        if isinstance(
            series := nw.from_native(data, allow_series=True, pass_through=True), nw.Series
        ):
            return cls(series)
        items = data.to_pylist() if hasattr(data, "to_pylist") else data
        return cls(np.fromiter(items, object, len(data)))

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

    def contents(self, where: str) -> Numbers | list[str]:
        stored = self._array()
        if self.nested:
            if stored is not None and stored.ndim == 2:
                return arrays.rows(stored, where)
            items = _items(self.series)
            return arrays.rows([[] if arrays.is_missing(row) else row for row in items], where)
        if stored is None or stored.dtype.kind == "M":
            stored = _items(self.series)
            if any(issubclass(kind, str | datetime.time) for kind in set(map(type, stored))):
                return list(map(as_text, stored))
        values, form = arrays.floats(stored, where)
        return Numbers(values, np.broadcast_to(np.int64(1), len(values)), form)

    def labels(self) -> Labels:
        stored = self._array()
        if stored is None or stored.ndim > 1 or np.ma.is_masked(stored):
            return self._object_labels()
        # Only the distinct values are turned into text.
        _, first, codes = np.unique(stored, return_index=True, return_inverse=True)
        order = np.argsort(first, kind="stable")
        return Labels(np.argsort(order, kind="stable")[codes], self.texts(first[order]))

    def _object_labels(self) -> Labels:
        series = self.series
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
            plain = series.dtype.is_float() or series.dtype.is_integer()
            if not (plain or series.dtype.is_temporal() or series.dtype == nw.Array):
                return None
            series = (series.cast(nw.Float64) if series.dtype == nw.Int128 else series).to_numpy()
        return series if series.dtype.kind in "fiumM" else None


def _items(series: Any) -> list[Any]:
    return list(series) if isinstance(series, np.ndarray) else list(series.to_list())


def _texts(items: list[Any]) -> list[str]:
    kinds = set(map(type, items))
    return list(map(str.strip if kinds == {str} else str if kinds == {int} else as_text, items))


def as_text(item: Any) -> str:
    """A cell as a file would write it."""
    if isinstance(item, str):
        return item.strip()
    if arrays.is_missing(item):
        return ""
    if isinstance(item, np.timedelta64):
        return str(datetime.timedelta(seconds=item / np.timedelta64(1, "s")))
    if isinstance(item, int | float | np.number) and not isinstance(item, bool):
        return StoredNumber(item)
    return str(item).removesuffix(" 00:00:00")
