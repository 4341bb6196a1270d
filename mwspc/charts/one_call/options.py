"""The keywords of `mwspc.chart`, as typed dicts. A test holds them to the signatures."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict

from mwspc.common.files import File, PathLike
from mwspc.common.types import (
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
from mwspc.readers.formats.sheet import Sheet

Data = File | Sheet | Measurements
Names = str | Sequence[str]
Line = float | Names | Mapping[str, float | str] | None
Conditions = Mapping[str, object] | Names


class XbarOptions(TypedDict, total=False):
    arl0: float | None
    medians: bool
    sides: Sides


class PrecedenceOptions(XbarOptions, total=False):
    rule: Rule


class DesignOptions(PrecedenceOptions, total=False):
    """Those of the Mann-Whitney chart, which has all."""

    ties: Ties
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


class ChartOptions(DesignOptions, total=False):
    """All but those that decide whether there is one chart or several."""

    reference: Data | None
    reference_subgroups: int | Literal["all"] | None
    phase: str | None
    reference_phase: object
    value: Names | None
    subgroup: Names | None
    size: int | None
    period: Period | None
    where: Conditions | None
    title: str | None
    lsl: Line
    usl: Line
    target: Line
    transpose: bool
    exclude: Iterable[str]
    sheet: str | None
    reference_sheet: str | None
    hidden_rows: HiddenRows | None
    encoding: str | None
    delimiter: str | None
    decimal: DecimalMark | None
    date_order: DateOrder | None
    header_row: int | None
    kind: Kind


OPTIONS_OF: dict[str, frozenset[str]] = {
    "mann-whitney": DesignOptions.__optional_keys__,
    "xbar": XbarOptions.__optional_keys__,
    "precedence": PrecedenceOptions.__optional_keys__,
}
