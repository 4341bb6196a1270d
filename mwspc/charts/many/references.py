"""Each chart's own part of a reference file, or of a baseline."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mwspc.charts.baseline import Baseline, BaselineSet
from mwspc.charts.many.division import Columns, Piece
from mwspc.charts.one_call.request import Request
from mwspc.common.arguments import MOST_CHARTS
from mwspc.errors import ArgumentError, DataError
from mwspc.readers.cells.naming import folded
from mwspc.readers.grouping import labelling, parts
from mwspc.readers.reading import Source
from mwspc.readers.remarks import Remarks
from mwspc.wording import shown

MOST_REFERENCES = 10 * MOST_CHARTS  # a file of references may serve many more groups than one call

Key = tuple[str, ...]


class ReferenceFile:
    """Divided by those of the data's columns that it has too."""

    def __init__(self, request: Request, columns: Columns, remarks: Remarks) -> None:
        assert request.reference is not None
        self._whole = source = request.reference
        layout = replace(request.layout, is_reference=True, subgroup=())
        self._table = table = source.table(request.reference_options, layout)
        wanted = [*columns.by, *filter(None, [columns.stage])]
        self._names = [name for name in wanted if table and table.matches(name)]
        for name in wanted:
            if name not in self._names:
                remarks.warnings.append(
                    f"The reference has no column {shown(name)}, so it serves every value of that"
                    " column alike."
                )
        if table and self._names:
            indices = [table.index(name, "reference") for name in self._names]
            found = parts.by_values(table, indices, MOST_REFERENCES, remarks)
            self._rows = {part.marks: part.rows for part in found}
            self._spellings = _Spellings(self._rows)

    def source_for(self, piece: Piece) -> Source:
        if not (self._table and self._names):
            return self._whole
        marks = tuple(piece.marks[name] for name in self._names)
        if (key := self._spellings.find(marks)) is None:
            raise DataError(
                f"The reference has no rows for {_named(self._names, marks)}.", "reference"
            )
        return Source(self._table.take(self._rows[key]), self._whole.what)


class Baselines:
    def __init__(self, saved: BaselineSet, columns: Columns, name: str) -> None:
        """Data that have no stages are judged by the latest one."""
        self._name, self._columns = name, columns
        saved_by, own_by = (list(map(folded, by)) for by in (saved.by, columns.by))
        if sorted(saved_by) != sorted(own_by) or bool(saved.each) != bool(columns.each):
            raise _unlike(saved, name)
        if columns.stage and not saved.stage:
            self._columns = replace(columns, stage=None)
        order = [*map(saved_by.index, own_by), *range(len(saved_by), len(self._columns.names))]
        self.saved = {tuple(key[i] for i in order): each for key, each in saved.charts.items()}
        self._spellings = _Spellings(self.saved)
        self.unused = dict.fromkeys(self.saved)

    def baseline_for(self, piece: Piece) -> Baseline:
        names = self._columns.names
        key = self._spellings.find(piece.key[: len(names)])
        if key is None:
            raise DataError(
                f"The baseline {self._name} has no chart for {_named(names, piece.key)}. Save it"
                " again from data that have its reference.",
                "baseline",
            )
        self.unused.pop(key, None)
        return self.saved[key]


def with_saved_columns(request: Request, saved: BaselineSet, remarks: Remarks) -> Request:
    """A baseline of several charts says how the data are to be divided."""
    request = replace(request, by=request.by or saved.by)
    if saved.each and not request.each:
        named = [key[len(saved.by)] for key in saved.charts]
        request = replace(request, each=request.value or list(dict.fromkeys(named)), value=None)
    if saved.stage and request.stage is None:
        table = request.data.table(request.data_options, request.layout)
        if table is not None and table.matches(saved.stage):
            return replace(request, stage=saved.stage)
        remarks.note(
            f"The data have no column {shown(saved.stage)}, so the latest stage judges them."
        )
    return request


class _Spellings:
    """Finds a key as it stands, or else as another program might write it, such as 1.0 for 1."""

    def __init__(self, keys: Iterable[Key]) -> None:
        self._exact = set(keys)
        self._loose: dict[Key, Key | None] = {}
        for key in self._exact:
            plain = tuple(map(labelling.plain_mark, key))
            self._loose[plain] = None if plain in self._loose else key

    def find(self, key: Key) -> Key | None:
        return key if key in self._exact else self._loose.get(tuple(map(labelling.plain_mark, key)))


def _named(names: Sequence[str], marks: Key) -> str:
    return ", ".join(f"{name} {shown(mark)}" for name, mark in zip(names, marks, strict=False))


def _unlike(saved: BaselineSet, name: str) -> ArgumentError:
    by = f"by {' and '.join(map(shown, saved.by))}" if saved.by else "of no groups"
    each = "for each of several columns" if saved.each else "of one measurement"
    return ArgumentError(
        f"The baseline {name} has charts {by}, {each}. Leave out by and each, and it divides the"
        " data itself.",
        "baseline",
    )
