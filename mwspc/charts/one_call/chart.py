"""The function itself, and its arguments."""

from collections.abc import Iterable
from typing import Literal, Unpack, overload

from mwspc.charts.many.making import chart_set
from mwspc.charts.many.result import ChartSet
from mwspc.charts.one_call import lines, suggestions
from mwspc.charts.one_call.judging import judged
from mwspc.charts.one_call.options import ChartOptions, Conditions, Data, DesignOptions, Line, Names
from mwspc.charts.one_call.preparation import prepared
from mwspc.charts.one_call.request import Request
from mwspc.charts.result import ChartResult
from mwspc.common.files import File
from mwspc.common.types import DateOrder, DecimalMark, HiddenRows, Kind, Period
from mwspc.errors import MWSPCError, warn
from mwspc.readers.reading import Source
from mwspc.readers.remarks import Remarks
from mwspc.reports import overview


# Any of by, each and stage makes several charts. A baseline may hold one, or several.
@overload
def chart(
    data: Data,
    *,
    by: None = None,
    each: None = None,
    stage: None = None,
    baseline: None = None,
    **options: Unpack[ChartOptions],
) -> ChartResult: ...
@overload
def chart(
    data: Data,
    *,
    by: Names,
    each: Names | None = None,
    stage: str | None = None,
    baseline: File | None = None,
    **options: Unpack[ChartOptions],
) -> ChartSet: ...
@overload
def chart(
    data: Data,
    *,
    by: Names | None = None,
    each: Names,
    stage: str | None = None,
    baseline: File | None = None,
    **options: Unpack[ChartOptions],
) -> ChartSet: ...
@overload
def chart(
    data: Data,
    *,
    by: Names | None = None,
    each: Names | None = None,
    stage: str,
    baseline: File | None = None,
    **options: Unpack[ChartOptions],
) -> ChartSet: ...
@overload
def chart(
    data: Data,
    *,
    by: Names | None = None,
    each: Names | None = None,
    stage: str | None = None,
    baseline: File | None = None,
    **options: Unpack[ChartOptions],
) -> ChartResult | ChartSet: ...
def chart(
    data: Data,
    *,
    reference: Data | None = None,
    reference_subgroups: int | Literal["all"] | None = None,
    phase: str | None = None,
    reference_phase: object = None,
    baseline: File | None = None,
    value: Names | None = None,
    subgroup: Names | None = None,
    size: int | None = None,
    period: Period | None = None,
    where: Conditions | None = None,
    by: Names | None = None,
    each: Names | None = None,
    stage: str | None = None,
    title: str | None = None,
    lsl: Line = None,
    usl: Line = None,
    target: Line = None,
    transpose: bool = False,
    exclude: Iterable[str] = (),
    sheet: str | None = None,
    reference_sheet: str | None = None,
    hidden_rows: HiddenRows | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    header_row: int | None = None,
    kind: Kind = "mann-whitney",
    **design: Unpack[DesignOptions],
) -> ChartResult | ChartSet:
    """Chart a file or a data frame, as `mwspc chart` does. `chart_file` is its older name.

    Parameters
    ----------
    data
        A path, a binary file or a `Sheet`: CSV, TSV, text, xlsx, xls or ods. Or a data frame, a
        series, a groupby or resample object, a dict, an array or a list.
    reference, reference_subgroups, phase, baseline
        Give one: data of its own, the first so many subgroups, a phase column, or a baseline.
        With no new data, as for `reference_subgroups="all"`, the reference itself is charted.
    reference_phase
        The value in the phase column that marks the reference, if not TRUE, I or 1.
    value, subgroup, size, period
        The column of measurements (or several, for a subgroup in each row), and how they are
        grouped: by one or more columns, in runs of a size, or by the "day", "week" or "month" of
        a column. With a size, `subgroup` labels the runs. Columns go by name or by number from
        1, and are inferred where one reading is sensible.
    where
        Use only some rows, as in {"site": "north"} or {"site": ["north", "east"]}.
    by, each, stage
        Make several charts, and return a `ChartSet`: one for each value of the columns in `by`, for
        each of the columns of measurements in `each`, and for each run of a value in the column
        `stage`. Every chart has a reference of its own.
    title, lsl, usl, target
        For the report. The specification limits and the target are drawn with the values, and
        never affect a signal. For several charts, give each its own, as in {"width": 9.5}.
    transpose
        Each column is a subgroup.
    exclude
        Labels of reference subgroups to leave out. "north/17" names one of several charts.
    sheet, reference_sheet, hidden_rows, encoding, delimiter, decimal, date_order, header_row
        Only for what the data leave open. `hidden_rows` is "use" or "skip". `header_row` is 0 if
        there is no header.
    kind
        "mann-whitney", "xbar" or "precedence".
    design
        The other arguments of that kind of chart, such as `arl0`, `smoothing`, `spread`, `medians`
        and `ties`. If every subgroup is too small for the plain chart and no smoothing is given,
        0.2 is used, and the result's `notice` says so. `smoothing=1` forbids that.

    Examples
    --------
    >>> import mwspc
    >>> result = mwspc.chart(mwspc.example_file(), reference_subgroups=25, arl0=400)
    >>> result.to_dict()["signals"]
    ['35', '36', '37', '38', '40']
    """
    request = Request(
        Source(data, "the data"),
        reference=None if reference is None else Source(reference, "the reference"),
        reference_subgroups=reference_subgroups,
        phase=phase,
        reference_phase=reference_phase,
        baseline=baseline,
        value=value,
        subgroup=subgroup,
        size=size,
        period=period,
        where=where,
        transpose=transpose,
        exclude=exclude,
        sheet=sheet,
        reference_sheet=reference_sheet,
        hidden_rows=hidden_rows,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        header_row=header_row,
        kind=kind,
        by=by,
        each=each,
        stage=stage,
        title=title,
        lines={"lsl": lsl, "usl": usl, "target": target},
        design=dict(design),
    )
    result = chart_set(request) if request.asks_for_several else _one_chart(request)
    for message in (
        overview.first_warnings(result) if isinstance(result, ChartSet) else result.warnings
    ):
        warn(message)
    return result


def _one_chart(request: Request) -> ChartResult:
    remarks = Remarks()
    try:
        made = prepared(request, remarks)
        lines.check_names(request.lines, made.value_names)
        return judged(made, request, remarks, made.value_names)
    except MWSPCError as error:
        suggestions.advise(error, request, remarks)
        raise


chart_file = chart
