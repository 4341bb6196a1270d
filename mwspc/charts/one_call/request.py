"""The arguments of `mwspc.chart`, checked and put in one form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mwspc.charts import baseline
from mwspc.charts.baseline import Baseline, BaselineSet
from mwspc.charts.one_call import lines
from mwspc.common import arguments, files
from mwspc.errors import ArgumentError
from mwspc.readers.containers.series import as_text
from mwspc.readers.grouping.layout import Layout
from mwspc.readers.reading import FileOptions, Source
from mwspc.wording import shown

WAYS = ("reference", "reference_subgroups", "phase", "baseline")
EVERY_SUBGROUP = 10**12  # stands for reference_subgroups="all"


@dataclass
class Request:
    data: Source
    reference: Source | None
    reference_subgroups: int | str | None
    phase: object
    reference_phase: object
    baseline: files.File | None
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
    by: Any
    each: Any
    stage: Any
    title: Any
    lines: dict[str, Any]  # lsl, usl and target
    design: dict[str, Any]
    aside: tuple[str, ...] = ()  # columns that divided the data of which these are a part
    _saved: list[Baseline | BaselineSet] = field(default_factory=list)  # read only once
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
        self.by, self.each = _texts(self.by), _texts(self.each)
        self.stage, self.title = (
            _one_text(name, getattr(self, name)) for name in ("stage", "title")
        )
        if self.each and self.value:
            raise ArgumentError(
                "Give value or each, not both. Several values make a subgroup of each row, and each"
                " makes a chart of each column.",
                "each",
            )
        self.lines = {name: lines.by_name(name, given) for name, given in self.lines.items()}
        self.layout = Layout(
            value,
            subgroup,
            size=self.size,
            period=self.period,
            phase=None if self.phase is None else str(self.phase),
            reference_phase=None if self.reference_phase is None else as_text(self.reference_phase),
            reference_subgroups=_count(self.reference_subgroups),
            where=_conditions(self.where),
            hidden_rows=self.hidden_rows,
            transpose=bool(self.transpose),
            decimal=self.decimal,
            date_order=self.date_order,
            aside=[*self.aside, *self.by, *self.each, *filter(None, [self.stage])],
        )

    @property
    def asks_for_several(self) -> bool:
        dividing = self.by or self.each or self.stage is not None
        return bool(dividing or isinstance(self.saved, BaselineSet))

    def for_one(self, data: Source) -> "Request":
        """The same for one part of the data, and its first characteristic."""
        value, aside = self.each[:1] or self.value, tuple(self.layout.aside)
        one = {"by": None, "each": None, "stage": None, "where": None, "transpose": False}
        return replace(self, data=data, value=value, aside=aside, **one)  # type: ignore[arg-type]

    @property
    def saved(self) -> Baseline | BaselineSet | None:
        if self.baseline is not None and not self._saved:
            self._saved.append(baseline.read(self.baseline))
        return self._saved[0] if self._saved else None

    @property
    def baseline_name(self) -> str:
        return baseline.name_of(self.baseline)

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


def _one_text(option: str, given: object) -> str | None:
    texts = _texts(given)
    if len(texts) > 1:
        raise ArgumentError(f"{option} takes one text, not {shown(given)}.", option)
    return texts[0] if texts else None


def _count(given: int | str | None) -> int | None:
    if isinstance(given, str):
        if given != "all":
            raise ArgumentError(
                f"reference_subgroups must be a whole number or 'all', not {shown(given)}.",
                "reference_subgroups",
            )
        return EVERY_SUBGROUP
    return given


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
