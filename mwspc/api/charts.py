"""A chart and its result, as users hold them.

A chart is a `Scheme` with a way in for data, and a result is an `Outcome` with ways out as reports.
The two stand together because each leads to the other. `judge` is where every entry point meets:
it takes one step, and freezes what came of it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack

import numpy as np

from mwspc.api import auto, baseline, pairing
from mwspc.api.keywords import Data, NewDataOptions, ReferenceOptions
from mwspc.api.reporting import Reporting
from mwspc.api.request import for_a_chart
from mwspc.charts import noise
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.panels import ChartLimits
from mwspc.charts.provenance import Provenance, now
from mwspc.charts.scheme import Record, Scheme, State
from mwspc.core import arguments, files
from mwspc.core.design import Design
from mwspc.core.errors import (
    ArgumentError,
    DataError,
    MWSPCError,
    UnattainableError,
    following,
    warn,
)
from mwspc.core.keys import KeyColumns
from mwspc.core.messages import Message, of_level, once_each, problem
from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import shown
from mwspc.findings.caveats import NO_LIMITS
from mwspc.findings.dependent import DEPENDENT
from mwspc.findings.flaws import warnings_about
from mwspc.findings.outcome import Context, Outcome
from mwspc.findings.phase_one import PhaseOne
from mwspc.findings.sets import Member, SetOutcome
from mwspc.findings.status import Status
from mwspc.findings.verdict import status_of
from mwspc.reading.frames import name_text
from mwspc.reading.references import matching, own_data, recall
from mwspc.reading.references.exclusions import Exclusions
from mwspc.reading.source import read
from mwspc.reports.drawing import picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ONLY_MANN_WHITNEY = "Only a Mann-Whitney chart can be saved as a baseline."
# A later call may well settle these, so `monitor` keeps them for its result.
NOT_YET = ("too-early", "no-new-data", "latest-empty")


@dataclass(frozen=True, eq=False, repr=False)
class ChartResult(Reporting, Outcome):
    """The verdict on each new subgroup. It is frozen, and every report is made from it.

    Attributes
    ----------
    status
        "signal", "unknown", "attention" or "clear": the one verdict, and the thing to test.
    messages
        All that it has to say, each with a `code`, a `level`, its `text`, and a `remedy` and a
        `command` if there are any. `doubts`, `warnings` and `notes` are views of these.
    ok
        True only if the status is "clear".
    labels, sizes, missing, statistics, lcl, ucl, centre, judged, signals
        One entry for each subgroup. A number that does not exist is NaN. With smoothing, the
        statistic is Z.
    levels, level_lcl, level_ucl
        The statistic and its limits in the data's units. Each level is beyond its limit exactly
        when the statistic is.
    subgroup_medians, rows
        Each subgroup's median; and its first row in the file, or its first position in the frame.
    panels
        What is judged, each with a `name` and its own `statistics`, `lcl`, `ucl` and `signals`.
        Each `watches` the "location" or the "spread".
    causes
        For each subgroup that signals, "location" or "spread", as for its episode. It
        need not be the panel that signalled. Otherwise None.
    shifts
        A row for each subgroup that signals: its shift from the reference in the data's units,
        and the ends of a 95% interval. Other rows are NaN, as are those of direction "wider".
    spread_ratios
        Where the cause is the spread: the values' mean distance from the reference's median, over
        the reference's own. Otherwise NaN.
    recent
        How many subgroups, up to the one that signals, its size is estimated from.
    too_early
        True if a smoothed chart has too few subgroups for any values to have made it signal.
    limits
        For each subgroup size, its `lcl`, `ucl`, `spread_ucl`, `arl0`, `stderr` and `source`.
    fifth_percentile, arl0_with_ties
        For the commonest size: the ARL0 that 95% of references reach, and the ARL0 under ties.
    doubts
        Signs that the data were read wrongly.
    warnings, notes
        All that weakens the verdict, the doubts first; and what was read or assumed.
    chosen, correlation, effective_size
        The flags that `auto` chose, word by word; the coefficient in use; and how many independent
        values a usual subgroup is worth, if lots differ. The last two may be None.
    findings
        All that is wrong with the new subgroups, as the monitor would tell it. Each has a `kind`, a
        `direction`, a `size`, its `first` and `last` labels, and that at which it was `found`.
    episodes
        Those that are changes of the process: "up", "down", "wider" or "narrower". `last` is None
        while one lasts. The size is a `shift`, with `low` and `high`, or a `spread_ratio`.
    falling_back, stray
        Which subgroups signal outside those: because an average is still falling back from one, or
        briefly and so weakly that the detector did not confirm it.
    change
        If the last episode is a shift that has stayed: the `label` of the subgroup at which that
        began, and the `shift` since, with `low` and `high`. Otherwise None.
    fences, median_fences, outliers
        The `lower` and `upper` fence for single values, and with `medians` for those too; and each
        new value beyond one, with its `label`, `value` and `side`.
    stuck
        Each run of one `value` that is too long for the reference's ties, with its `count`.
    expected_false_alarms
        Among the subgroups that were judged, at the designed rate.
    reference
        The reference's `subgroups`, which were `excluded` or `flagged`, its Phase I `findings` and
        `outliers`, and its `statistics` and `limits`. With no new subgroups, that is the chart.
    title, source, specification, outside_specification
        For the report: its title, the file's name, the `lsl`, `usl` and `target`, and how many new
        values lie below and above those limits.
    capability
        With a specification limit: `pp`, `ppk`, `percentile_ppk`, the share `within` and its bound
        `within_low`, and whether the data are `normal` and `steady` enough for them. Else None.
    fingerprint
        A short digest of the reference and the design, which is the same for one baseline.
    values, reference_values
        The measurements themselves, even if their medians are charted.
    chart, design, subgroups, measure
        The chart that made it and its design, what it judged, and their name and unit.
    """

    chart: "BaseChart"

    @cached_property
    def status(self) -> Status:
        return status_of(self)

    def as_set(self) -> SetOutcome["ChartResult"]:
        """A set of one, which has no key."""
        context = self.context
        return SetOutcome(
            [Member({}, self)],
            self.title,
            self.source,
            KeyColumns(),
            (),
            context.caller,
            context.details,
        )

    def plot(self, ax: "Axes | None" = None, *, statistic: bool = False) -> "Axes":
        """Draw the main panel on `ax`; or else the whole picture, in a new pyplot figure.

        That panel is returned. It is in the data's units. With `statistic`, the panel of the
        statistic on its own scale is drawn on `ax`, or added to the picture, and is returned.
        """
        if ax is not None:
            picture.draw_alone(ax, self, statistic)
            return ax
        panels = picture.in_pyplot(picture.of_set(self.as_set(), statistic)).axes
        return panels[-1] if statistic else panels[0]

    def to_baseline(self) -> str:
        """Its chart's baseline, as JSON."""
        if (why := why_not_a_baseline(self)) is not None:
            raise UnattainableError(why)
        return self.chart.to_json()


class BaseChart:
    """What every kind of chart shares.

    Attributes
    ----------
    reference, m
        The reference's subgroups as they are charted, and how many values they have.
    design, medians
        As they were asked for.
    warnings
        About the reference.
    """

    name: ClassVar[str]
    assumption: ClassVar[str] = "whatever the shape of the data"  # under which the ARL0 holds
    scheme: Scheme
    said: list[Message]  # in reading the reference
    provenance: Provenance

    def _start(
        self,
        make: Callable[[Subgroups], Scheme],
        data: object,
        options: Mapping[str, Any],
        free: tuple[str, ...] | None = None,
    ) -> None:
        """`auto` may choose the options that are `free`, unless that is None."""
        if isinstance(data, Subgroups) and not options:
            # These are on their way to a result, which will have the warnings.
            self._take(make, data, Provenance(now()), [], free)
            return
        request = for_a_chart(type(self).__name__, data, options, ReferenceOptions.__annotations__)
        source = replace(request.data, what="the reference")
        try:
            found = own_data.read_alone(source, request.layout)
            with following(found.messages):
                excluded = Exclusions(request.exclude, alone=True).among(found.groups)
                reading = recall.reading_of(found, source, request.layout)
                given, about = pairing.without_excluded(found.groups, excluded, reading)
                self._take(make, given, about, of_level(found.messages, "doubt"), free)
        except MWSPCError as error:
            raise error.after_its_doubts() from None
        for message in self._warnings:
            warn(message)

    def _take(
        self,
        make: Callable[[Subgroups], Scheme],
        given: Subgroups,
        about: Provenance,
        doubts: Sequence[Message],
        free: tuple[str, ...] | None,
    ) -> None:
        cleaned = noise.removed(given.values)
        self.scheme, self.provenance = make(replace(given, values=cleaned)), about
        if isinstance(self.scheme, MannWhitney):
            self.scheme, self.provenance = auto.applied(self.scheme, about, free)
        self.said = [*doubts, *noise.notes_on(given.values, cleaned, "reference")]

    @classmethod
    def of_scheme(
        cls, scheme: Scheme, provenance: Provenance, said: Sequence[Message] = ()
    ) -> Self:
        chart = cls.__new__(cls)
        chart.scheme, chart.provenance, chart.said = scheme, provenance, list(said)
        return chart

    @cached_property
    def study(self) -> PhaseOne:
        scheme, chosen, sides = self.scheme, self.provenance.chosen, self.design.sides
        return PhaseOne(scheme.given, scheme.reference, scheme.ranked, sides, chosen, scheme.lots)

    def settled_for(self, new: Subgroups) -> Self:
        """The chart that judges subgroups like these. `auto` may have had to wait for them."""
        if not (self.provenance.undecided and isinstance(self.scheme, MannWhitney)):
            return self
        if (sizes := (new.commonest_size, int(new.sizes.max(initial=0)))) not in self._settled:
            found = auto.settled(self.scheme, self.provenance, new)
            is_the_same = found[0] is self.scheme
            self._settled[sizes] = self if is_the_same else self.of_scheme(*found, self.said)
        return self._settled[sizes]

    @cached_property
    def _settled(self) -> dict[tuple[int, int], Self]:
        return {}

    @property
    def _warnings(self) -> list[Message]:
        return [*of_level(self.said, "doubt"), *warnings_about(self.study, self.design)]

    @property
    def reference(self) -> Subgroups:
        return self.scheme.reference

    @property
    def m(self) -> int:
        return self.scheme.m

    @property
    def design(self) -> Design:
        return self.scheme.design

    @property
    def medians(self) -> bool:
        return self.scheme.medians

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self._warnings]

    def __repr__(self) -> str:
        design = self.design
        options: list[str] = [design.sides]
        if design.smoothing:
            options.append(f"smoothing {design.smoothing:g}")
        if design.spread:
            options.append("with spread")
        if design.correlated:
            options.append("of residuals")
        return f"<{type(self).__name__}: m={self.m}, {', '.join(options)}, {design}>"

    def limits(self, n: int) -> ChartLimits:
        """For size n: `lcl`, `ucl`, `centre`, `spread_ucl`, `arl0`, `stderr`, `source`."""
        n = arguments.sizes(self.m, n)[1]
        scheme = self.settled_for(Subgroups.in_runs(np.zeros(n), n)).scheme
        if (found := scheme.limits(n)) is None:
            raise UnattainableError(scheme.refusal(n))
        return found

    def monitor(
        self,
        subgroups: Data,
        *,
        labels: Iterable[object] | None = None,
        after: ChartResult | None = None,
        **reading: Unpack[NewDataOptions],
    ) -> ChartResult:
        """Judge new subgroups. They never change the chart.

        Parameters
        ----------
        subgroups
            Whatever `chart` takes, which is read by the same rules and put in time order. A flat
            sequence holds single values, unless it is as long as each of the reference's subgroups.
        reading
            The options of `chart` that say how to read them, such as `value`, `subgroup`, `size`
            and `since`. Left out, they are the reference's wherever these data allow that.
        labels
            A name for each subgroup, in the order in which you give the subgroups.
        after
            An earlier result of this chart, to continue. The new result holds all the subgroups,
            as one call with all of them would. Without it, a smoothed chart starts afresh.
        """
        earlier = self._that_gave(after)
        reference, remembered = self.scheme.given, self.provenance.reading
        known = NewDataOptions.__annotations__
        request = for_a_chart("monitor", subgroups, reading, known, reference=reference)
        request.data = replace(request.data, what="the new data")
        request, said = request.as_in(remembered)
        try:
            with following(said):
                data = pairing.grouped_like(reference, request, read(request.data, request.layout))
                said += [*data.messages, *pairing.about_the_column(remembered, request, data)]
                new = data.groups if labels is None else _under(labels, data.groups)
                new, of_both = pairing.beside(reference, request, new)
                said += of_both + pairing.about_exclusions(self.provenance)
                if after is not None:
                    said += matching.overlap(after.subgroups, new)
                chart = earlier if after is not None and len(after) else self.settled_for(new)
                context = Context(
                    said, source=request.data.name, provenance=chart.provenance, factors=data.unused
                )
                result = judge(chart, new, context, after, request.layout.period is not None)
        except MWSPCError as error:
            raise error.after_its_doubts().amid(after=hints_for(error, said)) from None
        told = (self if after is None else after).warnings
        for message in of_level(result.messages, "doubt", "warning"):
            if message.code not in (*NOT_YET, DEPENDENT) and message.text not in told:
                warn(message)
        return result

    def _that_gave(self, after: object) -> Self:
        """This chart, as it was settled for an earlier result."""
        if after is None:
            return self
        if not isinstance(after, ChartResult):
            raise ArgumentError(
                f"after must be an earlier result of monitor, not {shown(after)}.", "after"
            )
        for chart in self.settled_for(after.record.measured), self:
            if chart.scheme.judges_like(after.scheme):
                return chart
        raise ArgumentError(
            "after is the result of another chart, with another reference or design. Continue it"
            " with its own: after.chart.monitor(...).",
            "after",
        )

    def to_json(self) -> str:
        """The baseline: the reference and how it was read, the design, and the limits in force."""
        return baseline.dumps(as_baseline(self))

    def save(self, path: files.PathLike) -> None:
        """Write the baseline. An old file is replaced whole or not at all."""
        files.write_bytes(path, self.to_json().encode())


def judge(
    chart: BaseChart,
    new: Subgroups,
    context: Context,
    after: ChartResult | None = None,
    may_grow: bool = False,
) -> ChartResult:
    """Take one step: from the start, or from where an earlier result stopped."""
    scheme = chart.scheme
    state, record = scheme.step(State() if after is None else after.state, new, may_grow)
    said = [*auto.about(scheme, chart.provenance.chosen), *context.said, *chart.said]
    if chart.design.smoothing:
        said += matching.disorder(new)
    if after is not None:
        # Rows are numbered within each call's data, so they no longer lead to its other columns.
        context, record = replace(after.context, factors=None), after.record.followed_by(record)
        said = [*context.said, *said]
    if len(record.subgroups) and not state.judged:
        raise _nothing_judged(scheme, record)
    return ChartResult(
        chart, scheme, chart.study, state, record, replace(context, said=once_each(said))
    )


def as_baseline(chart: BaseChart) -> baseline.Baseline:
    if not isinstance(chart.scheme, MannWhitney):
        raise ArgumentError(ONLY_MANN_WHITNEY)
    return baseline.Baseline(chart.scheme, chart.provenance)


def why_not_a_baseline(result: ChartResult) -> Message | None:
    """A bare list of values may be meant for larger subgroups, which it could judge."""
    reference = result.chart.reference
    if len(result) or (reference.names is None and reference.commonest_size == 1):
        return None
    return next((each for each in result.messages if each.code == NO_LIMITS), None)


def hints_for(error: MWSPCError, said: Iterable[Message]) -> list[Message]:
    """Single values that were meant as one subgroup are the usual cause of a refusal."""
    if not isinstance(error, UnattainableError):
        return []
    return [message for message in said if message.code == "flat-list"]


def _under(labels: Iterable[object], groups: Subgroups) -> Subgroups:
    """Each label stays with its own subgroup, though those may have been put in time order."""
    names = list(map(name_text, labels))
    if isinstance(labels, str) or len(names) != len(groups):
        raise ArgumentError(f"labels must have one entry for each of the {len(groups)} subgroups.")
    if groups.rows is not None and not np.isnan(groups.rows).any():
        as_given = np.argsort(np.argsort(groups.rows))
        names = [names[position] for position in as_given.tolist()]
    return replace(groups, names=names)


def _nothing_judged(scheme: Scheme, record: Record) -> MWSPCError:
    if not (largest := int(record.subgroups.sizes.max())):
        return DataError("No subgroup can be judged: every new value is missing.")
    hint = ""
    if scheme.medians:
        hint = "With medians, each subgroup counts as one value."
    elif largest == 1:
        hint = "If the values belong in subgroups, say so with {option.subgroup} or {option.size}."
    refusal = scheme.refusal(largest)
    return UnattainableError(problem("No subgroup can be judged.", "{why}", hint, why=refusal))
