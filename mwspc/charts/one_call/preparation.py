"""From a request to a chart and the subgroups that it is to judge."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import mwspc
from mwspc.charts.base import BaseChart
from mwspc.charts.baseline import Baseline
from mwspc.charts.mann_whitney import Chart
from mwspc.charts.one_call.exclusion import Exclusions
from mwspc.charts.one_call.options import OPTIONS_OF
from mwspc.charts.one_call.request import EVERY_SUBGROUP, Request
from mwspc.common import arguments
from mwspc.common.types import Booleans
from mwspc.data.subgroups import Subgroups
from mwspc.errors import ArgumentError, DataError
from mwspc.readers import matching, reading
from mwspc.readers.grouping.subgrouping import Grouped
from mwspc.readers.reading import Source
from mwspc.readers.remarks import Remarks
from mwspc.wording import counted

# The public name of each, which imports it only when it is used.
KINDS = {"mann-whitney": "Chart", "xbar": "XbarChart", "precedence": "PrecedenceChart"}
USUAL_KIND = "mann-whitney"
WITH_A_BASELINE = ("table", "n_jobs", "progress")  # options that change no limit in it


@dataclass(frozen=True)
class Prepared:
    chart: BaseChart
    new: Subgroups
    value_names: tuple[str, ...]
    before_exclusion: tuple[Subgroups, Booleans] | None = None


def prepared(request: Request, remarks: Remarks) -> Prepared:
    """For a request of one chart."""
    read = reading.read(request.data, request.data_options, request.layout, remarks)
    saved, exclusions = request.saved, Exclusions(request.exclude, alone=True)
    assert saved is None or isinstance(saved, Baseline)
    return from_read(request, read, remarks, saved, request.reference, exclusions.among)


def from_read(
    request: Request,
    read: Grouped,
    remarks: Remarks,
    saved: Baseline | None,
    reference: Source | None,
    excluded_in: Callable[[Subgroups], Booleans],
) -> Prepared:
    old, new = read.reference, read.groups
    chart = None
    if saved is not None:
        chart = _loaded(request, saved)
        old = chart._given
        remarks.note(
            f"The reference and the limits come from the baseline {request.baseline_name}."
        )
    elif reference is not None:
        layout = request.layout
        if request.each:
            layout = replace(layout, value=read.value_names)
        old = reading.read_reference(reference, request.reference_options, layout, read, remarks)
    elif request.layout.reference_subgroups is not None:
        old, new = _first_and_rest(new, int(request.layout.reference_subgroups))
    if old is None:
        raise no_reference(request)

    if saved is not None or reference is not None:
        new = matching.in_reference_units(old, new, remarks)
        matching.doubt_late_reference(old, new, remarks)
    old, new = matching.without_noise(old, new, chart is not None, remarks)
    if chart is not None:
        return Prepared(chart, new, read.value_names)
    if not (excluded := excluded_in(old)).any():
        return Prepared(_new_chart(request, old), new, read.value_names)
    remarks.note(f"Excluded from the reference: {', '.join(old.only(excluded).labels)}.")
    return Prepared(
        _new_chart(request, old.only(~excluded)), new, read.value_names, (old, excluded)
    )


def no_reference(request: Request) -> DataError:
    table = request.data.table(request.data_options, request.layout)
    ways = "reference, reference_subgroups, phase and baseline"
    if table is not None and table.origin.is_file:
        ways = "--reference FILE, --reference-subgroups K, --phase COLUMN and --baseline FILE"
    columns = "" if table is None else f" The columns of {table.name} are {table.listed()}."
    return DataError(f"Say where the reference is, with one of {ways}.{columns}", "reference")


def _first_and_rest(groups: Subgroups, count: int) -> tuple[Subgroups, Subgroups]:
    if len(groups) < count < EVERY_SUBGROUP:
        raise DataError(
            f"The data have only {counted(len(groups), 'subgroup')}, so the first {count} cannot be"
            " the reference.",
            "reference_subgroups",
        )
    early = np.arange(len(groups)) < count
    return groups.only(early), groups.only(~early)


def _new_chart(request: Request, reference: Subgroups) -> BaseChart:
    kind = arguments.choice("kind", request.kind, list(KINDS))
    for name in request.design:
        if name not in OPTIONS_OF[kind]:
            raise ArgumentError(f"The {kind} chart has no option {name}.", name)
    make: Callable[..., BaseChart] = getattr(mwspc, KINDS[kind])
    return make(reference, **request.design)


def _loaded(request: Request, saved: Baseline) -> BaseChart:
    options = {name: value for name, value in request.design.items() if name in WITH_A_BASELINE}
    chart = Chart._restored(saved, **options)
    fixed = [name for name in request.design if name not in WITH_A_BASELINE]
    if request.design.get("smoothing") == 1 and chart.design.smoothing is None:
        fixed.remove("smoothing")  # it only forbids smoothing unasked
    if request.exclude:
        fixed.append("exclude")
    if request.kind != USUAL_KIND:
        fixed.append("kind")
    if fixed:
        raise ArgumentError(
            f"A baseline fixes the reference and the design, so {fixed[0]} cannot be"
            " given with it.",
            fixed[0],
        )
    return chart
