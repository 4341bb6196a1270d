"""The types of the keywords that `chart`, `Chart` and `monitor` share, for editors and checkers.

A test holds them to the table of options.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict

from mwspc.core.files import File, PathLike
from mwspc.core.types import (
    DateOrder,
    DecimalMark,
    HiddenRows,
    Kind,
    Measurements,
    MethodName,
    Period,
    Rule,
    Sides,
    Ties,
)
from mwspc.reading.formats.sheet import Sheet

Data = File | Sheet | Measurements
Names = str | int | Sequence[str | int]
Line = float | str | Sequence[str] | Mapping[str, float | str] | None
Conditions = Mapping[str, object] | str | Sequence[str]
Range = str | tuple[object, object]  # such as "14..25", or its two ends


class ReadingOptions(TypedDict, total=False):
    """How to read data, where they leave that open."""

    value: Names | None
    subgroup: Names | None
    size: int | None
    period: Period | None
    where: Conditions | None
    transpose: bool
    sheet: str | None
    hidden_rows: HiddenRows | None
    encoding: str | None
    delimiter: str | None
    decimal: DecimalMark | None
    date_order: DateOrder | None
    header_row: int | None


class ReferenceOptions(ReadingOptions, total=False):
    exclude: Iterable[object]


class NewDataOptions(ReadingOptions, total=False):
    since: object
    until: object


class DesignOptions(TypedDict, total=False):
    """Those of the Mann-Whitney chart. The other kinds take only some."""

    arl0: float | None
    medians: bool
    correlated: bool | None
    sides: Sides
    rule: Rule
    ties: Ties | None
    smoothing: float | None
    spread: bool
    coverage: float | None
    run_length: int | None
    probability: float | None
    method: MethodName
    compute: bool
    table: PathLike | None
    rtol: float
    atol: float | None
    seed: int
    n_jobs: int | None
    progress: bool
    max_draws: int | None


class ChartOptions(ReferenceOptions, NewDataOptions, DesignOptions, total=False):
    """All of `chart`'s but those that decide whether there is one chart or several."""

    reference: Data | None
    reference_subgroups: int | Literal["all"] | None
    reference_range: Range | None
    phase: str | None
    reference_phase: object
    reference_sheet: str | None
    title: str | None
    lsl: Line
    usl: Line
    target: Line
    details: bool
    kind: Kind
    auto: bool | None
