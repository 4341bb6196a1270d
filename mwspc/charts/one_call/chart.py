"""The function itself, and its arguments."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mwspc import files
from mwspc.charts.one_call import suggestions
from mwspc.charts.one_call.fallback import smoothed_if_needed
from mwspc.charts.one_call.preparation import prepared
from mwspc.charts.one_call.request import Request
from mwspc.charts.result import ChartResult
from mwspc.errors import MWSPCError, warn
from mwspc.readers.reading import Source
from mwspc.readers.remarks import Remarks


def chart(
    data: Any,
    *,
    reference: Any = None,
    reference_subgroups: int | None = None,
    phase: str | None = None,
    reference_phase: object = None,
    baseline: files.PathLike | None = None,
    value: str | Sequence[str] | None = None,
    subgroup: str | Sequence[str] | None = None,
    size: int | None = None,
    period: str | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    transpose: bool = False,
    exclude: Iterable[str] = (),
    sheet: str | None = None,
    reference_sheet: str | None = None,
    hidden_rows: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header_row: int | None = None,
    kind: str = "mann-whitney",
    **design: Any,
) -> ChartResult:
    """Chart a file or a data frame, as `mwspc chart` does. `chart_file` is its older name.

    Parameters
    ----------
    data
        A path, a binary file or a `Sheet`: CSV, TSV, text, xlsx, xls or ods. Or a data frame, a
        series, a groupby or resample object, a dict, an array or a list.
    reference, reference_subgroups, phase, baseline
        Give one: data of its own, the first so many subgroups, a phase column, or a baseline.
    reference_phase
        The value in the phase column that marks the reference, if not TRUE, I or 1.
    value, subgroup, size, period
        The column of measurements (or several, for a subgroup in each row), and how they are
        grouped: by one or more columns, in runs of a size, or by the "day", "week" or "month" of
        a column. With a size, `subgroup` labels the runs. Columns go by name or by number from
        1, and are inferred where one reading is sensible.
    where
        Use only some rows, as in {"site": "north"} or {"site": ["north", "east"]}.
    transpose
        Each column is a subgroup.
    exclude
        Labels of reference subgroups to leave out.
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
        design=design,
    )
    remarks = Remarks()
    try:
        made, new = prepared(request, remarks)
        made, notice = smoothed_if_needed(made, new, request)
        result = ChartResult(made, new, remarks, notice=notice)
    except MWSPCError as error:
        suggestions.advise(error, request, remarks)
        raise
    for message in result.warnings:
        warn(message)
    return result


chart_file = chart
