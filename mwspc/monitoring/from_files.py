"""Chart a file."""

import inspect
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mwspc import arguments, files
from mwspc.arguments import shown
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import ArgumentError, DataError, warn
from mwspc.monitoring.base import BaseChart
from mwspc.monitoring.chart import Chart
from mwspc.monitoring.result import ChartResult
from mwspc.readers import phases
from mwspc.readers.measurements import Layout, Measurements, measurements
from mwspc.readers.sheet import Cells, Sheet, Source, read_sheet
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
    >>> import io, mwspc
    >>> rows = "".join(f"{i // 5},{i * i % 101 + 100 * (i >= 105)}\\n" for i in range(110))
    >>> file = io.BytesIO(f"lot,width\\n{rows}".encode())
    >>> mwspc.chart_file(file, reference_subgroups=20, arl0=500).to_dict()["signals"]
    ['21']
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
    values = [value] if isinstance(value, str | int) else list(value or ())
    layout = Layout(list(map(str, values)), subgroup, size, period, phase, decimal, date_order)
    reader = _Reader({"encoding": encoding, "delimiter": delimiter, "decimal": decimal})
    excluded = [exclude] if isinstance(exclude, str) else list(map(str, exclude))

    cells = reader.open(data, sheet, header_row, [*layout.value, *filter(None, [subgroup, phase])])
    read = _read_or_suggest(cells, layout, bool(given))
    reader.notes += read.notes
    new, old = read.groups, read.reference
    if reference is not None:
        old = reader.reference(reference, reference_sheet, layout, read)
    elif reference_subgroups is not None:
        early = np.arange(len(new)) < _count_within(reference_subgroups, len(new), cells.name)
        old, new = new.only(early), new.only(~early)

    if baseline is not None:
        chart: BaseChart = _loaded(baseline, kind, excluded, design)
        reader.notes.append(f"The reference and the limits come from the baseline {baseline}.")
    else:
        assert old is not None
        chart = _new_chart(kind, _without(old, excluded, reader.notes), design)
    result = ChartResult(chart, new, reader.notes, chart.warnings)
    for message in result.warnings[0 if baseline else len(chart.warnings) :]:
        warn(message)
    return result


class _Reader:
    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self.notes: list[str] = []

    def open(
        self,
        source: Source | Sheet,
        sheet: str | None,
        header_row: int | None,
        expect: Sequence[str],
    ) -> Cells:
        if not isinstance(source, Sheet):
            source = read_sheet(
                source, sheet=sheet, header_row=header_row, expect=expect, **self._options
            )
        self.notes += source.notes
        return Cells(source)

    def reference(
        self, source: Source | Sheet, sheet: str | None, layout: Layout, new: Measurements
    ) -> Subgroups:
        """The reference's own file may have another form, and needs no subgroups at all."""
        try:
            cells = self.open(source, sheet, None, layout.value)
        except DataError as error:
            if error.option == "sheet":
                message = str(error).replace("--sheet", "--reference-sheet")
                hint = {f"reference_{key}": name for key, name in error.suggestion.items()}
                raise DataError(message, "reference_sheet", hint) from None
            raise
        wanted = layout.value or new.value_names
        if not (wanted and all(map(cells.matches, wanted))):
            # Another column that is named may well measure another thing.
            if layout.value and cells.headed and len(cells.names) > 1:
                cells.index(next(name for name in wanted if not cells.matches(name)), "value")
            wanted = []
        if layout.subgroup is not None and not cells.matches(layout.subgroup):
            layout = replace(layout, subgroup=None, period=None)
        try:
            read = measurements(cells, replace(layout, value=wanted))
        except (DataError, ArgumentError) as error:
            if error.option not in ("subgroup", "size") or layout.subgroup is not None:
                raise
            size = None if error.option == "size" else 1
            read = measurements(cells, replace(layout, value=wanted, size=size, period=None))
        self.notes += read.notes
        return read.groups


def _read_or_suggest(cells: Cells, layout: Layout, has_reference: bool) -> Measurements:
    """If reading fails, follow the errors' suggestions until they add up to a call that works."""
    first: DataError | None = None
    added: dict[str, Any] = {}
    while True:
        try:
            read = measurements(cells, layout)
            break
        except DataError as error:
            first = first or error
            if not error.suggestion or error.suggestion.keys() <= added.keys():
                first.suggestion = {}
                raise first from None
            added |= error.suggestion
            values = [added["value"]] if "value" in added else layout.value
            layout = replace(layout, value=values, subgroup=added.get("subgroup", layout.subgroup))
    if not has_reference:
        first = first or DataError(
            "Say where the reference is, with one of --reference FILE, --reference-subgroups K,"
            f" --phase COLUMN and --baseline FILE. The columns of {cells.name} are"
            f" {cells.listed()}.",
            "reference",
        )
        added |= _some_reference(cells, len(read.groups))
    if first:
        first.suggestion = added
        raise first
    return read


def _some_reference(cells: Cells, count: int) -> dict[str, Any]:
    for column, texts in enumerate(cells.columns):
        if len(set(texts)) == 2 and phases.looks_like_phase(texts):
            return {"phase": cells.handle(column)}
    return {"reference_subgroups": -(-2 * count // 3)} if count else {}


def _count_within(wanted: int, count: int, name: str) -> int:
    if arguments.whole("reference_subgroups", wanted, 1) > count:
        raise DataError(
            f"{name} has only {counted(count, 'subgroup')}, so the first {wanted} cannot be"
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
