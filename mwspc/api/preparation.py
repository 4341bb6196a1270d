"""From a request, and data that have been read, to one chart's result.

The reference is found first: in a baseline, in data of its own, or among the same subgroups. Those
that the user excluded are taken out, and the chart is made. If every new subgroup is too small for
the plain chart, smoothing is added, and the result says so.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mwspc.api import auto, specification
from mwspc.api.baseline import Baseline
from mwspc.api.charts import BaseChart, ChartResult, judge
from mwspc.api.kinds import CLASSES, Chart
from mwspc.api.request import MACHINE, Request
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.provenance import Provenance, now
from mwspc.charts.scheme import Memo, Scheme
from mwspc.core import arguments
from mwspc.core.arguments import USUAL_SMOOTHING
from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.messages import Message, Named, Options, Setting, note, problem
from mwspc.core.options import KINDS, OPTIONS, USUAL_KIND, names_in
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.core.wording import counted
from mwspc.engine.search.unattainable import SMALL_N
from mwspc.findings import repeats
from mwspc.findings.outcome import Context
from mwspc.reading.grouping.inference import date_parts
from mwspc.reading.grouping.layout import EVERY_SUBGROUP, Layout
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.references import matching, own_data, ranges, recall
from mwspc.reading.references.exclusions import Exclusions
from mwspc.reading.source import Source, read


@dataclass(frozen=True)
class Prepared:
    """A chart, and the subgroups that it is to judge."""

    chart: BaseChart
    new: Subgroups
    value_names: tuple[str, ...]
    notice: Message | None  # about smoothing

    def result(
        self, request: Request, said: Sequence[Message], names: Sequence[str], prefix: str = ""
    ) -> ChartResult:
        """`names` are those that the chart goes by, for its own lsl, usl and target."""
        measure = self.new.measure.or_else(self.chart.reference.measure)
        about = self.chart.provenance
        about = replace(
            about,
            title=about.title if request.title is None else request.title,
            specification=specification.for_chart(
                request.lines, names, measure, about.specification
            ),
        )
        context = Context(
            said=[*filter(None, [self.notice]), *said],
            expects_new=request.layout.is_new or bool(request.window),
            caller=request.caller,
            source=request.data.name,
            provenance=about,
            prefix=prefix,
            details=request.details,
        )
        return judge(
            self.chart.of_scheme(self.chart.scheme, about, self.chart.said), self.new, context
        )


def prepare_alone(request: Request, said: list[Message]) -> Prepared:
    """For a request of one chart."""
    data, saved = read(request.data, request.layout, said), request.saved
    assert saved is None or isinstance(saved, Baseline)
    exclusions = Exclusions(request.exclude, alone=True)
    return prepare(request, data, saved or request.reference, exclusions.among, {}, said)


def prepare(
    request: Request,
    data: Dataset,
    apart: Baseline | Source | None,
    excluded_in: Callable[[Subgroups], Booleans],
    memo: Memo,
    said: list[Message],
) -> Prepared:
    """`apart` holds the reference, unless that is among the data. Charts may share a `memo`."""
    old, new = _reference_and_new(request, data, apart, said)
    new = ranges.within(new, request.window, request.layout.date_order, said)
    if apart is not None:
        new, doubts = matching.matched(old, new)
        said += doubts

    chart: BaseChart
    if isinstance(apart, Baseline):
        chart = Chart.of_scheme(apart.scheme, apart.provenance)
    else:
        said += repeats.sent_twice(old, old, bool((apart or request.data).name))
        about = Provenance(now(), recall.reading_of(data, request.data, request.layout))
        if (excluded := excluded_in(old)).any():
            old, about = old.without(excluded), replace(about, before_exclusion=(old, excluded))
        make = partial(_new_chart, request, old, memo)
        chosen = auto.choose(request.design, make) if request.auto else None
        chart = make(chosen or {})
        chart.provenance = replace(about, chosen=chosen)
    if chart.provenance.chosen is not None:
        said.append(auto.about(chart.provenance.chosen, chart.design))
    if chart.provenance.before_exclusion:
        labels = Subgroups.in_words(*chart.provenance.before_exclusion)
        said.append(note("excluded", "Excluded from the reference: {labels}.", labels=labels))
    chart, notice = _smoothed_if_needed(chart, new, request)
    return Prepared(chart, new, data.value_names, notice)


def _reference_and_new(
    request: Request, data: Dataset, apart: Baseline | Source | None, said: list[Message]
) -> tuple[Subgroups, Subgroups]:
    layout = request.layout
    if isinstance(apart, Baseline):
        _check_not_fixed(request, apart)
        day = apart.provenance.day
        source = "The reference and the limits come from the baseline {name}"
        dated = source + (", made on {day}." if day else ".")
        said.append(note("baseline", dated, name=request.baseline_name, day=day))
        if not (layout.value or request.each):
            said += recall.doubt_other_column(apart.provenance.reading, data.value_names)
        return apart.scheme.given, data.groups
    if apart is not None:
        layout = replace(layout, value=data.value_names) if request.each else layout
        return own_data.read_like(data, apart, layout, said).groups, data.groups
    if request.reference_range is not None:
        return ranges.reference_and_rest(
            data.groups, request.reference_range, layout.date_order, said
        )
    if layout.reference_subgroups is not None:
        return _first_and_rest(data, int(layout.reference_subgroups), layout)
    if data.reference is None:
        raise no_reference(request)
    return data.reference, data.groups


def no_reference(request: Request) -> DataError:
    table = request.data.table(request.layout)
    said = problem(
        "Say where the reference is, with one of {option.reference}, {option.reference_subgroups},"
        " {option.reference_range}, {option.phase} and {option.baseline}.",
        "" if table is None else "The columns of {name} are {columns}.",
        name=None if table is None else table.name,
        columns=None if table is None else table.listed(),
    )
    return DataError(said, "reference")


def _first_and_rest(data: Dataset, count: int, layout: Layout) -> tuple[Subgroups, Subgroups]:
    groups, labels, parts = data.groups, None, []
    if len(groups) < count < EVERY_SUBGROUP:
        if data.read_from is not None and data.read_from[1].joins_rows:
            table, roles = data.read_from
            labels, parts = table.quoted(roles.labels), list(map(table.handle, date_parts(table)))
        said = problem(
            "The data have only {found:#subgroup}, so the first {count} cannot be the reference.",
            "They are grouped by {labels}. If that is wrong, name another column with"
            " {option.subgroup:=}, or use {singly} for single values."
            if labels
            else "",
            found=len(groups),
            count=count,
            labels=labels,
            singly=Setting(size=1),
        )
        is_inferred = parts[1:] and not layout.subgroup
        raise DataError(said, "reference_subgroups", {"subgroup": parts} if is_inferred else None)
    early = np.arange(len(groups)) < count
    return groups.only(early), groups.only(~early)


def _new_chart(request: Request, reference: Subgroups, memo: Memo, added: Options) -> BaseChart:
    kind = arguments.choice("kind", request.kind, KINDS)
    for name in [*request.design, *["auto"] * request.auto]:
        if name not in names_in("chart", "design", "effort") or kind not in OPTIONS[name].kinds:
            raise ArgumentError(f"The {kind} chart has no option {name}.", name)
    make: Callable[..., BaseChart] = CLASSES[kind]
    chart = make(reference, **request.design, **added)
    chart.scheme.memo = memo
    return chart


def _check_not_fixed(request: Request, saved: Baseline) -> None:
    fixed = [name for name in request.design if name not in MACHINE]
    if request.design.get("smoothing") == 1 and saved.scheme.design.smoothing is None:
        fixed.remove("smoothing")  # it only forbids smoothing unasked
    if request.exclude:
        fixed.append("exclude")
    if request.auto and saved.provenance.chosen is None:
        fixed.append("auto")
    if request.kind != USUAL_KIND:
        fixed.append("kind")
    if fixed:
        said = problem(
            "A baseline fixes the reference and the design, so {name} cannot be given with it.",
            name=Named(fixed[0]),
        )
        raise ArgumentError(said, fixed[0])


def _smoothed_if_needed(
    chart: BaseChart, new: Subgroups, request: Request
) -> tuple[BaseChart, Message | None]:
    """The chart to use, and anything to say first about that choice."""
    scheme = chart.scheme
    chosen = request.design.get("smoothing") is not None or scheme.design.smoothing is not None
    if chosen or not isinstance(scheme, MannWhitney) or scheme.design.method != "exact":
        return chart, None
    sizes = _sizes_to_judge(scheme, new)
    if not sizes and scheme.reference.sizes.max() == 1 and not _can_judge(scheme, [1]):
        # It may be meant for subgroups, so the design stays as it was asked for.
        return chart, note(
            "needs-smoothing",
            "This reference is too small to judge single values one at a time.",
            "If you will chart single values, save its baseline with {smoothing}.",
            smoothing=Setting(smoothing=USUAL_SMOOTHING),
        )
    if (smoothed := with_needed_smoothing(scheme, new)) is None:
        return chart, None
    return chart.of_scheme(smoothed, chart.provenance, chart.said), _notice(
        scheme, max(sizes), request
    )


def with_needed_smoothing(scheme: MannWhitney, new: Subgroups) -> MannWhitney | None:
    """None if it needs none; or if none would help, and its refusal says how many values would."""
    sizes, design = _sizes_to_judge(scheme, new), scheme.design
    if not sizes or max(sizes) > SMALL_N or design.method != "exact":
        return None
    needs_memory = (design.spread or design.correlated) and sizes == [1]
    if not needs_memory and _can_judge(scheme, sizes):
        return None
    smoothed = scheme.with_smoothing(USUAL_SMOOTHING)
    return smoothed if _can_judge(smoothed, sizes) else None


def _sizes_to_judge(scheme: Scheme, new: Subgroups) -> list[int]:
    if scheme.medians or scheme.correlation:
        return [1]
    return list(np.unique(new.sizes[new.sizes > 0]).tolist())


def _notice(scheme: Scheme, size: int, request: Request) -> Message:
    what = "Medians" if scheme.medians else "Single values" if size == 1 else f"Subgroups of {size}"
    reference = counted(scheme.m, "median" if scheme.medians else "value")
    reason = f"cannot be judged one at a time against a reference of {reference}"
    if scheme.design.spread and size == 1:
        reason = "show no spread one at a time"
    if scheme.design.correlated:
        what, reason = "Residuals", "each show only a part of a lasting shift"
    ungrouped = size == 1 and not (
        scheme.medians or scheme.correlation or request.layout.size or request.layout.subgroup
    )
    return note(
        "smoothed-unasked",
        "This chart is smoothed (smoothing {smoothing}), so it judges a running average.",
        "{what} {reason}. The fences still judge each value.",
        "If the values belong in subgroups, say so with {option.subgroup} or {option.size}."
        if ungrouped
        else "",
        "The baseline holds no smoothed limits; save it again to fix these."
        if request.saved
        else "",
        smoothing=USUAL_SMOOTHING,
        what=what,
        reason=reason,
    )


def _can_judge(scheme: Scheme, sizes: list[int]) -> bool:
    return any(map(scheme.limits, reversed(sizes)))
