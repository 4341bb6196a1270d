"""The arguments of `mwspc.chart`, checked and put in one form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mwspc import arguments, files
from mwspc.arguments import shown
from mwspc.errors import ArgumentError
from mwspc.readers.containers.series import as_text
from mwspc.readers.grouping.layout import Layout
from mwspc.readers.reading import FileOptions, Source

WAYS = ("reference", "reference_subgroups", "phase", "baseline")


@dataclass
class Request:
    data: Source
    reference: Source | None
    reference_subgroups: int | None
    phase: object
    reference_phase: object
    baseline: files.PathLike | None
    value: object
    subgroup: object
    size: int | None
    period: str | None
    where: object
    transpose: bool
    exclude: Any
    sheet: str | None
    reference_sheet: str | None
    hidden_rows: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    header_row: int | None
    kind: str
    design: dict[str, Any]
    layout: Layout = field(init=False)

    def __post_init__(self) -> None:
        if len(given := self.ways_given) > 1:
            raise ArgumentError(
                f"Give only one source of the reference, not {' and '.join(given)}.", given[1]
            )
        if self.reference_sheet is not None and self.reference is None:
            raise ArgumentError(
                "reference_sheet needs reference, the workbook to take it from.", "reference_sheet"
            )
        if self.size is not None:
            self.size = arguments.whole("size", self.size, 1, arguments.LARGEST_N)
        # An iterator could be read only once, and a suggestion needs a second reading.
        self.value, self.subgroup = value, subgroup = _texts(self.value), _texts(self.subgroup)
        self.exclude = _texts(self.exclude)
        self.layout = Layout(
            value,
            subgroup,
            size=self.size,
            period=self.period,
            phase=None if self.phase is None else str(self.phase),
            reference_phase=None if self.reference_phase is None else as_text(self.reference_phase),
            reference_subgroups=self.reference_subgroups,
            where=_conditions(self.where),
            hidden_rows=self.hidden_rows,
            transpose=bool(self.transpose),
            decimal=self.decimal,
            date_order=self.date_order,
        )

    @property
    def ways_given(self) -> list[str]:
        """Of those that say where the reference is."""
        return [name for name in WAYS if getattr(self, name) is not None]

    @property
    def data_options(self) -> FileOptions:
        return FileOptions(self.sheet, self.header_row, self.encoding, self.delimiter, self.decimal)

    @property
    def reference_options(self) -> FileOptions:
        return FileOptions(self.reference_sheet, None, self.encoding, self.delimiter, self.decimal)


def _texts(given: object) -> list[str]:
    """Nothing, one name, or several."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [each if isinstance(each, str) else as_text(each) for each in given]
    return [] if given is None else _texts([given])


def _conditions(where: object) -> list[tuple[str, str]]:
    if isinstance(where, Mapping):
        wanted = {str(name): _texts(values) or [""] for name, values in where.items()}
        return [(name, value) for name, values in wanted.items() for value in values]
    conditions = []
    for text in _texts(where):
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise ArgumentError(
                f"where must name a column and a value, as in site=north, not {shown(text)}.",
                "where",
            )
        conditions.append((name.strip(), value))
    return conditions
