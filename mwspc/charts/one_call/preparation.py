"""From a request to a chart and the subgroups that it is to judge."""

import inspect
from collections.abc import Callable

import numpy as np

import mwspc
from mwspc import arguments
from mwspc.arguments import shown
from mwspc.charts.base import BaseChart
from mwspc.charts.mann_whitney import Chart
from mwspc.charts.one_call.request import Request
from mwspc.data.subgroups import Subgroups
from mwspc.errors import ArgumentError, DataError
from mwspc.readers import matching, reading
from mwspc.readers.remarks import Remarks
from mwspc.wording import counted

# The public name of each, which imports it only when it is used.
KINDS = {"mann-whitney": "Chart", "xbar": "XbarChart", "precedence": "PrecedenceChart"}
USUAL_KIND = "mann-whitney"


def prepared(request: Request, remarks: Remarks) -> tuple[BaseChart, Subgroups]:
    read = reading.read(request.data, request.data_options, request.layout, remarks)
    old, new = read.reference, read.groups
    chart = None
    if request.baseline is not None:
        chart = _loaded(request)
        old = chart._given
        remarks.note(f"The reference and the limits come from the baseline {request.baseline}.")
    elif request.reference is not None:
        options = request.reference_options
        old = reading.read_reference(request.reference, options, request.layout, read, remarks)
    elif request.reference_subgroups is not None:
        old, new = _first_and_rest(new, int(request.reference_subgroups))
    if old is None:
        raise _no_reference(request)

    if request.baseline is not None or request.reference is not None:
        new = matching.in_reference_units(old, new, remarks)
        matching.doubt_late_reference(old, new, remarks)
    old, new = matching.without_noise(old, new, chart is not None, remarks)
    return chart or _new_chart(request, _without(old, request.exclude, remarks)), new


def _no_reference(request: Request) -> DataError:
    table = request.data.table(request.data_options, request.layout)
    ways = "reference, reference_subgroups, phase and baseline"
    if table is not None and table.origin.is_file:
        ways = "--reference FILE, --reference-subgroups K, --phase COLUMN and --baseline FILE"
    columns = "" if table is None else f" The columns of {table.name} are {table.listed()}."
    return DataError(f"Say where the reference is, with one of {ways}.{columns}", "reference")


def _first_and_rest(groups: Subgroups, count: int) -> tuple[Subgroups, Subgroups]:
    if count > len(groups):
        raise DataError(
            f"The data have only {counted(len(groups), 'subgroup')}, so the first {count} cannot be"
            " the reference.",
            "reference_subgroups",
        )
    early = np.arange(len(groups)) < count
    return groups.only(early), groups.only(~early)


def _without(reference: Subgroups, excluded: list[str], remarks: Remarks) -> Subgroups:
    if not excluded:
        return reference
    labels = np.array(reference.labels, object)
    plain = np.array(list(map(_plain, labels)), object)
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
    remarks.note(f"Excluded from the reference: {', '.join(labels[dropped])}.")
    return reference.only(~dropped)


def _plain(label: str) -> str:
    """A workbook may show as 3 what its export writes as 3.000."""
    if label[:1].isdigit() and ("." in label or "," in label):
        return label.rstrip("0").rstrip(".,")
    return label.casefold()


def options_of(kind: str) -> set[str]:
    return set(inspect.signature(_class_of(kind)).parameters)


def _class_of(kind: str) -> Callable[..., BaseChart]:
    made: Callable[..., BaseChart] = getattr(
        mwspc, KINDS[arguments.choice("kind", kind, list(KINDS))]
    )
    return made


def _new_chart(request: Request, reference: Subgroups) -> BaseChart:
    for name in request.design.keys() - options_of(request.kind):
        raise ArgumentError(f"The {request.kind} chart has no option {name}.", name)
    return _class_of(request.kind)(reference, **request.design)


def _loaded(request: Request) -> BaseChart:
    assert request.baseline is not None
    allowed = inspect.signature(Chart.load).parameters
    options = {name: value for name, value in request.design.items() if name in allowed}
    chart = Chart.load(request.baseline, **options)
    fixed = [name for name in request.design if name not in allowed]
    if request.design.get("smoothing") == 1 and chart.design.smoothing is None:
        fixed.remove("smoothing")  # it only forbids smoothing unasked
    fixed += ["exclude"] * bool(request.exclude) + ["kind"] * (request.kind != USUAL_KIND)
    if fixed:
        raise ArgumentError(
            f"A baseline fixes the reference and the design, so {fixed[0]} cannot be"
            " given with it.",
            fixed[0],
        )
    return chart
