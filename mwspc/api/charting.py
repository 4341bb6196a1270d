"""`mwspc.chart`: from any data to a verdict, in one call.

The command line and the page are both made of this function, so its keywords are their flags and
fields. They are written out here for editors and type checkers, and a test holds them to the table
of options.
"""

from collections.abc import Iterable
from typing import Literal, Unpack, overload

from mwspc.api import specification
from mwspc.api.charts import ChartResult
from mwspc.api.keywords import ChartOptions, Conditions, Data, DesignOptions, Line, Names, Range
from mwspc.api.preparation import prepare_alone
from mwspc.api.request import Request
from mwspc.api.sets import ChartSet, chart_set
from mwspc.api.suggestions import advised
from mwspc.core.errors import MWSPCError, following, warn
from mwspc.core.files import File
from mwspc.core.messages import PYTHON, Front, Options
from mwspc.core.types import DateOrder, DecimalMark, HiddenRows, Kind, Period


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
    reference_range: Range | None = None,
    phase: str | None = None,
    reference_phase: object = None,
    baseline: File | None = None,
    value: Names | None = None,
    subgroup: Names | None = None,
    size: int | None = None,
    period: Period | None = None,
    where: Conditions | None = None,
    since: object = None,
    until: object = None,
    by: Names | None = None,
    each: Names | None = None,
    stage: str | None = None,
    title: str | None = None,
    lsl: Line = None,
    usl: Line = None,
    target: Line = None,
    details: bool = False,
    transpose: bool = False,
    exclude: Iterable[object] = (),
    sheet: str | None = None,
    reference_sheet: str | None = None,
    hidden_rows: HiddenRows | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    header_row: int | None = None,
    kind: Kind = "mann-whitney",
    auto: bool | None = None,
    **design: Unpack[DesignOptions],
) -> ChartResult | ChartSet:
    """Chart a file or a data frame, as `mwspc chart` does.

    Parameters
    ----------
    data
        A path, a binary file or a `Sheet`: CSV, TSV, text, xlsx, xls, ods or Parquet. Or a data
        frame, a series, a groupby or resample object, a dict, an array or a list.
    reference, reference_subgroups, reference_range, phase, baseline
        Give one: data of its own, the first so many subgroups, a range of labels or dates such as
        "1..25" or (1, 25), a phase column, or a baseline, which also knows the columns and the
        specification. With no new data, as for `reference_subgroups="all"`, the reference itself
        is charted.
    reference_phase
        The value in the phase column that marks the reference, if not TRUE, I or 1.
    value, subgroup, size, period
        The column of measurements (or several, for a subgroup in each row), and how they are
        grouped: by one or more columns, in runs of a size, or by the "day", "week", "month",
        "quarter" or "year" of a column. With a size, `subgroup` labels the runs. Columns go by
        name or by number from 1, and are inferred where one reading is sensible.
    where
        Use only some rows, as in {"site": "north"} or {"site": ["north", "east"]}.
    since, until
        Chart only the new subgroups between these labels or dates, both included.
    by, each, stage
        Make several charts, and return a `ChartSet`: one for each value of the columns in `by`, for
        each of the columns of measurements in `each` (or "all"), and for each run of a value in
        the column `stage`. Every chart has a reference of its own.
    title, lsl, usl, target
        For the report. The specification limits and the target are drawn with the values, and
        never affect a signal. For several charts, give each its own, as in {"width": 9.5}.
    details
        The summary also gives the design, the table of limits and all that was read, and pictures
        the statistic on its own scale.
    transpose
        Each column is a subgroup.
    exclude
        A list of reference subgroups to leave out, each a label or a range, as in [3, (14, 25)].
        "north/17" names one of several charts.
    sheet, reference_sheet, hidden_rows, encoding, delimiter, decimal, date_order, header_row
        Only for what the data leave open. `hidden_rows` is "use" or "skip". `header_row` is 0 if
        there is no header.
    kind
        "mann-whitney", "xbar" or "precedence".
    auto
        Allow for lots that differ, correlation and ties, if the reference shows them. That is the
        default, and a note among the result's `messages` says what was allowed for. False gives the
        paper's chart, whatever the reference shows.
    design
        The other arguments of that kind of chart, such as `arl0`, `smoothing`, `spread`, `medians`,
        `correlated` and `ties`. If every subgroup is too small for the plain chart and no smoothing
        is given, 0.2 is used, and a note says so. `smoothing=1` forbids that.

    Examples
    --------
    >>> import mwspc
    >>> result = mwspc.chart(mwspc.example_file(), reference_subgroups=25, arl0=400)
    >>> result.to_dict()["signals"]
    ['35', '36', '37', '38', '40']
    """
    options = dict(locals())  # the arguments, so nothing may stand above this line
    result = charted(options.pop("design") | options, PYTHON)
    for message in result.as_set().to_warn_of():
        warn(message)
    return result


def charted(options: Options, front: Front) -> ChartResult | ChartSet:
    """`chart` for any front end, in its words. It warns of nothing that the result says."""
    request = Request(options, front)
    if request.asks_for_several:
        return chart_set(request)
    request, doubts = request.as_remembered()
    try:
        with following(doubts):
            made = prepare_alone(request)
            specification.check_names(request.lines, made.value_names)
            return made.after(doubts).result(request, made.value_names)
    except MWSPCError as error:
        raise advised(error, request) from None
