"""From a request, and data that have been read, to one chart's result.

The reference is found first: in a baseline, in data of its own, or among the same subgroups. Those
that the user excluded are taken out, and the chart is made. If every new subgroup is too small for
the plain chart, smoothing is added, and the result says so.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mwspc.api import auto, pairing, specification
from mwspc.api.baseline import Baseline
from mwspc.api.charts import BaseChart, ChartResult, as_baseline, judge
from mwspc.api.kinds import CLASSES, Chart
from mwspc.api.request import MACHINE, Request
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.provenance import Provenance
from mwspc.charts.scheme import Memo
from mwspc.core import arguments
from mwspc.core.errors import ArgumentError, DataError, following
from mwspc.core.messages import Message, Named, Setting, WithMessages, note, problem
from mwspc.core.options import KINDS, OPTIONS, USUAL_KIND, names_in
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.findings import repeats
from mwspc.findings.outcome import Context
from mwspc.reading.grouping.factors import Unused
from mwspc.reading.grouping.inference import date_parts
from mwspc.reading.grouping.layout import EVERY_SUBGROUP, Layout
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.references import own_data, ranges, recall
from mwspc.reading.references.exclusions import Exclusions
from mwspc.reading.source import Source, read


@dataclass(frozen=True)
class Prepared:
    """A chart, and the subgroups that it is to judge."""

    chart: BaseChart
    new: Subgroups
    value_names: tuple[str, ...]
    notice: Message | None  # about smoothing
    messages: Sequence[Message]
    unused: Unused | None

    def after(self, earlier: Sequence[Message]) -> "Prepared":
        """With the messages of the steps that led to it."""
        return replace(self, messages=[*earlier, *self.messages])

    def result(self, request: Request, names: Sequence[str], prefix: str = "") -> ChartResult:
        """`names` are those that the chart goes by, for its own lsl, usl and target."""
        measure = self.new.measure.or_else(self.chart.reference.measure)
        about = self.chart.provenance
        lines = specification.for_chart(request.lines, names, measure, about.specification)
        title = about.title if request.title is None else request.title
        about = replace(about, title=title, specification=lines)
        context = Context(
            said=[*filter(None, [self.notice]), *self.messages],
            expects_new=request.layout.is_new or bool(request.window),
            caller=request.caller,
            source=request.data.name,
            provenance=about,
            prefix=prefix,
            details=request.details,
            factors=self.unused,
        )
        chart = self.chart.of_scheme(self.chart.scheme, about, self.chart.said)
        with following(self.messages):
            return judge(chart, self.new, context, may_grow=request.layout.period is not None)


def prepare_alone(request: Request) -> Prepared:
    """For a request of one chart."""
    data, saved = read(request.data, request.layout), request.saved
    assert saved is None or isinstance(saved, Baseline)
    exclusions = Exclusions(request.exclude, alone=True)
    return prepare(request, data, saved or request.reference, exclusions.among, {})


def prepare(
    request: Request,
    data: Dataset,
    apart: Baseline | Source | None,
    excluded_in: Callable[[Subgroups], Booleans],
    memo: Memo,
) -> Prepared:
    """`apart` holds the reference, unless that is among the data. Charts may share a `memo`."""
    with following(data.messages):
        if apart is None:
            (old, new), said = _from_one_record(request, data)
        else:
            (old, new), said = _from_two_places(request, data, apart)

    with following(said):
        chart: BaseChart
        if isinstance(apart, Baseline):
            chart = Chart.of_scheme(apart.scheme, apart.provenance)
        else:
            said += repeats.sent_twice(old, old, bool((apart or request.data).name))
            reading = recall.reading_of(data, request.data, request.layout)
            old, about = pairing.without_excluded(old, excluded_in(old), reading)
            chart = _new_chart(request, old, about, new, memo)
        said += pairing.about_exclusions(chart.provenance)
        if request.design.get("smoothing") is None:  # with a baseline, 1 forbids it
            chart = chart.settled_for(new)
        chart, notice = _smoothed_if_needed(chart, new, request)
    return Prepared(chart, new, data.value_names, notice, said, data.unused)


def _from_one_record(request: Request, data: Dataset) -> WithMessages[tuple[Subgroups, Subgroups]]:
    """The reference and the new subgroups, with all the messages of reading them."""
    layout, said = request.layout, list(data.messages)
    if request.reference_range is not None:
        (old, new), notes = ranges.reference_and_rest(
            data.groups, request.reference_range, layout.date_order
        )
        said += notes
    elif layout.reference_subgroups is not None:
        old, new = _first_and_rest(data, int(layout.reference_subgroups), layout)
    elif data.reference is not None:
        old, new = data.reference, data.groups
    else:
        raise no_reference(request)
    new, notes = ranges.within(new, request.window, layout.date_order)
    return (old, new), said + notes


def _from_two_places(
    request: Request, data: Dataset, apart: Baseline | Source
) -> WithMessages[tuple[Subgroups, Subgroups]]:
    """Likewise."""
    if isinstance(apart, Baseline):
        _check_not_fixed(request, apart)
        old = apart.scheme.given
        doubts = pairing.about_the_column(apart.provenance.reading, request, data)
        of_the_old = [_about_the_baseline(request, apart), *doubts]
    else:
        layout = request.layout
        if request.each:
            layout = replace(layout, value=data.value_names)
        reference = own_data.read_like(data, apart, layout)
        old, of_the_old = reference.groups, list(reference.messages)
    data = pairing.grouped_like(old, request, data)
    new, of_both = pairing.beside(old, request, data.groups)
    return (old, new), [*data.messages, *of_the_old, *of_both]


def _about_the_baseline(request: Request, saved: Baseline) -> Message:
    day = saved.provenance.day
    source = "The reference and the limits come from the baseline {name}"
    sentence = source + (", made on {day}." if day else ".")
    return note("baseline", sentence, name=request.baseline_name, day=day)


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


def _new_chart(
    request: Request, reference: Subgroups, about: Provenance, new: Subgroups, memo: Memo
) -> BaseChart:
    kind = arguments.choice("kind", request.kind, KINDS)
    asked = [*request.design, "auto"] if request.auto else request.design
    for name in asked:
        if name not in names_in("chart", "design", "effort") or kind not in OPTIONS[name].kinds:
            raise ArgumentError(f"The {kind} chart has no option {name}.", name)
    make: Callable[..., BaseChart] = CLASSES[kind]
    if kind != USUAL_KIND:
        chart = make(reference, **request.design)
        chart.scheme.memo, chart.provenance = memo, about
        return chart
    # The choice waits for the memo, and for the sizes of the new subgroups.
    chart = make(reference, auto=False, **request.design)
    scheme = as_baseline(chart).scheme
    scheme.memo = memo
    free = None if request.auto is False else auto.left_open(request.design)
    return chart.of_scheme(*auto.applied(scheme, about, free, new), chart.said)


def _check_not_fixed(request: Request, saved: Baseline) -> None:
    fixed = [name for name in request.design if name not in MACHINE]
    if request.design.get("smoothing") == 1 and saved.scheme.design.smoothing is None:
        fixed.remove("smoothing")  # it only forbids smoothing unasked
    if request.exclude:
        fixed.append("exclude")
    if request.auto is (saved.provenance.chosen is None):  # it was made the other way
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
    """Even without `auto`, since nothing could be judged otherwise. With a note, if it is."""
    scheme = chart.scheme
    if request.design.get("smoothing") is not None or not isinstance(scheme, MannWhitney):
        return chart, None
    if (smoothed := auto.with_needed_smoothing(scheme, new)) is None:
        return chart, None
    notice = auto.smoothed_unasked(scheme)
    if request.saved:
        notice = notice.followed_by(
            "The baseline holds no smoothed limits; save it again to fix these."
        )
    return chart.of_scheme(smoothed, chart.provenance, chart.said), notice
