"""Chart a file."""

import inspect
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mwspc import arguments, files
from mwspc.arguments import shown
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import ArgumentError, DataError, warn
from mwspc.monitoring.base import BaseChart
from mwspc.monitoring.chart import Chart
from mwspc.monitoring.result import ChartResult
from mwspc.readers.formats.sheet import Sheet, Source
from mwspc.readers.grouping.measurements import Layout
from mwspc.readers.reader import Reader
from mwspc.wording import counted

KINDS = ("mann-whitney", "xbar", "precedence")


def chart_file(
    data: Source | Sheet,
    *,
    reference: Source | Sheet | None = None,
    reference_subgroups: int | None = None,
    phase: str | None = None,
    baseline: files.PathLike | None = None,
    value: str | Sequence[str] | None = None,
    subgroup: str | None = None,
    size: int | None = None,
    period: str | None = None,
    exclude: Iterable[str] = (),
    sheet: str | None = None,
    reference_sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header_row: int | None = None,
    kind: str = "mann-whitney",
    **design: Any,
) -> ChartResult:
    """Chart a CSV, TSV, text or xlsx file, as `mwspc chart` does.

    Parameters
    ----------
    data
        A path, a binary file, or a `Sheet`.
    reference, reference_subgroups, phase, baseline
        Give one: a file of its own, the first so many subgroups, a phase column, or a baseline.
    value, subgroup, size, period
        The column of measurements (or several, for a subgroup in each row), and how they are
        grouped: by a column, in runs of a size, or by the "day", "week" or "month" of a column.
        Columns go by name or by number from 1, and are inferred where one reading is sensible.
    exclude
        Labels of reference subgroups to leave out.
    sheet, reference_sheet, encoding, delimiter, decimal, date_order, header_row
        Only for what the file leaves in doubt. `header_row` is 0 if there is no header.
    kind
        "mann-whitney", "xbar" or "precedence".
    design
        The other arguments of that kind of chart, such as `arl0` and `ties`.

    Examples
    --------
    >>> import mwspc
    >>> result = mwspc.chart_file(mwspc.example_file(), reference_subgroups=25, arl0=400)
    >>> result.to_dict()["signals"]
    ['35', '36', '37', '38', '40']
    """
    ways = {
        "reference": reference,
        "reference_subgroups": reference_subgroups,
        "phase": phase,
        "baseline": baseline,
    }
    given = [name for name, way in ways.items() if way is not None]
    if len(given) > 1:
        raise ArgumentError(
            f"Give only one source of the reference, not {' and '.join(given)}.", given[1]
        )
    if reference_sheet is not None and reference is None:
        raise ArgumentError(
            "reference_sheet needs reference, the workbook to take it from.", "reference_sheet"
        )
    subgroup, phase = (None if name is None else str(name) for name in (subgroup, phase))
    layout = Layout(_texts(value), subgroup, size, period, phase, decimal, date_order)
    reader = Reader(encoding, delimiter, decimal)
    excluded = _texts(exclude)

    read = reader.data(data, sheet, header_row, layout, has_reference=bool(given))
    new, old = read.groups, read.reference
    if reference is not None:
        old = reader.reference(reference, reference_sheet, layout, read)
    elif reference_subgroups is not None:
        early = np.arange(len(new)) < _count_within(reference_subgroups, len(new))
        if len(new) and re.match(r"\d{4}-\d\d", new.labels[0]) and new.labels[0] > new.labels[-1]:
            reader.warnings.append(
                "The dates run from newest to oldest, so the reference is the newest data. Sort"
                " the rows, or give --period, which does."
            )
        old, new = new.only(early), new.only(~early)

    if baseline is not None:
        chart: BaseChart = _loaded(baseline, kind, excluded, design)
        reader.notes.append(f"The reference and the limits come from the baseline {baseline}.")
    else:
        assert old is not None
        chart = _new_chart(kind, _without(old, excluded, reader.notes), design)
    result = ChartResult(chart, new, reader.notes, chart.warnings + reader.warnings)
    for message in result.warnings[0 if baseline else len(chart.warnings) :]:
        warn(message)
    return result


def _texts(given: object) -> list[str]:
    """Nothing, one name, or several."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def _count_within(wanted: int, count: int) -> int:
    if arguments.whole("reference_subgroups", wanted, 1) > count:
        raise DataError(
            f"The data have only {counted(count, 'subgroup')}, so the first {wanted} cannot be"
            " the reference.",
            "reference_subgroups",
        )
    return wanted


def _without(reference: Subgroups, excluded: list[str], notes: list[str]) -> Subgroups:
    if not excluded:
        return reference
    labels = np.array(reference.labels, object)
    # A workbook may show as 3 what its export writes as 3.000.
    plain = np.array(
        [
            x.rstrip("0").rstrip(".,")
            if x[:1].isdigit() and ("." in x or "," in x)
            else x.casefold()
            for x in labels
        ],
        object,
    )
    dropped = np.zeros(len(labels), bool)
    for label in map(str.strip, excluded):
        found = labels == label if label in reference.labels else plain == label.casefold()
        if not found.any():
            span = f"from {shown(labels[0])} to {shown(labels[-1])}" if len(labels) else "nowhere"
            raise DataError(
                f"The reference has no subgroup {shown(label)} to exclude. Its labels run {span}.",
                "exclude",
            )
        dropped |= found
    notes.append(f"Excluded from the reference: {', '.join(labels[dropped])}.")
    return reference.only(~dropped)


def _new_chart(kind: str, reference: Subgroups, design: dict[str, Any]) -> BaseChart:
    make: Any = Chart
    if arguments.choice("kind", kind, KINDS) != KINDS[0]:
        from mwspc.monitoring import rivals

        make = rivals.XbarChart if kind == "xbar" else rivals.PrecedenceChart
    for name in design.keys() - inspect.signature(make).parameters.keys():
        raise ArgumentError(f"The {kind} chart has no option {name}.", name)
    chart: BaseChart = make(reference, **design)
    return chart


def _loaded(path: files.PathLike, kind: str, excluded: list[str], design: dict[str, Any]) -> Chart:
    fixed = [name for name in design if name not in inspect.signature(Chart.load).parameters]
    fixed += ["exclude"] * bool(excluded) + ["kind"] * (kind != KINDS[0])
    if fixed:
        raise ArgumentError(
            f"A baseline fixes the reference and the design, so {fixed[0]} cannot be"
            " given with it.",
            fixed[0],
        )
    return Chart.load(path, **design)
