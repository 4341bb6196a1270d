"""The verdict on each new subgroup. Every report is drawn from its public attributes."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.charts import causes, medians
from mwspc.charts.change import Change, lasting_change
from mwspc.charts.concerns import Concern, about_the_reference
from mwspc.charts.context import Context
from mwspc.charts.panel import Cause, Panel
from mwspc.charts.phase_one import ReferenceChart, reference_chart
from mwspc.charts.shifts import hodges_lehmann
from mwspc.charts.statistic import ChartLimits
from mwspc.common import arguments, files
from mwspc.common.types import Booleans, Direction, Floats, FrameLibrary, ImageFormat, Integers
from mwspc.data import wild
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError, UnattainableError
from mwspc.readers.remarks import Remarks
from mwspc.reports import figures, findings, html, picture, records, spreadsheet, text
from mwspc.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mwspc.charts.base import BaseChart

EMPTY = "It has no values."
TOO_EARLY = (
    "A smoothed chart starts from its centre line, and needs several subgroups to reach a limit."
    " Chart all the subgroups since the reference, and not only the newest."
)
ONE_VALUE_HAS_NO_SPREAD = (
    "A single value has no spread of its own, so without smoothing the spread panel sees only what"
    " the other does: a value near the reference's ends. Use smoothing=0.2 (--smoothing 0.2)."
)


class ChartResult:
    """The verdict on each new subgroup.

    Attributes
    ----------
    ok
        True if every subgroup that has values was judged, and none signals.
    labels, sizes, missing, statistics, lcl, ucl, centre, judged, signals
        One entry for each subgroup. A number that does not exist is NaN. With smoothing, the
        statistic is Z.
    panels
        What is plotted, each with a `name` and its own `statistics`, `lcl`, `ucl` and `signals`.
        The spread's is the second.
    causes
        For each subgroup that signals, "location" or "spread", whichever its values suggest. It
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
        True if a smoothed chart has too few subgroups for any values to have made it signal. It
        leaves `ok` as it is, and is among the warnings.
    limits
        For each subgroup size, its `lcl`, `ucl`, `spread_ucl`, `arl0`, `stderr` and `source`.
    fifth_percentile, arl0_with_ties
        For the commonest size: the ARL0 that 95% of references reach, and the ARL0 under ties.
    doubts
        Signs that the data were read wrongly. They leave `ok` as it is, so check them too.
    warnings, notes
        All that weakens the verdict, the doubts first; and what was read or assumed.
    concerns
        Those warnings that point to a change which this chart is slow to see, or cannot. Each has
        its `text`, and the `options` of a chart that would show it. They leave `ok` as it is.
    notice
        What to know first about smoothing that was not asked for; or None. It leads the notes.
    change
        If the location has changed and stayed so: the `label` of the subgroup at which that began,
        and the `shift` since, with `low` and `high`. Otherwise None. It leaves `ok` as it is.
    expected_false_alarms
        Among the subgroups that were judged, at the designed rate.
    reference
        The reference's `subgroups`, which were `excluded` or `flagged`, and their Phase I
        `statistics` and `limits`. With no new subgroups, that is the chart.
    title, source, specification, outside_specification
        For the report: its title, the file's name, the `lsl`, `usl` and `target`, and how many new
        values lie below and above those limits.
    values, reference_values
        The measurements themselves, even if their medians are charted.
    chart, subgroups, measure
        The chart that made it, what it judged, and their name and unit.
    """

    def __init__(
        self,
        chart: "BaseChart",
        groups: Subgroups,
        remarks: Remarks,
        after: "ChartResult | None" = None,
        context: Context | None = None,
    ) -> None:
        new = chart._charted(groups, remarks)
        self.chart = chart
        self.m = chart.m
        self.subgroups: Subgroups = new if after is None else after.subgroups.followed_by(new)
        self.sizes: Integers = self.subgroups.sizes
        self.missing: Integers = self.subgroups.missing
        # Plain new numbers are taken to be in the reference's unit.
        own, old = self.subgroups.measure, chart.reference.measure
        self.measure = own if own.shown_in or not old.shown_in else old
        self._find_limits()
        self._judge(new, after)
        self._context: Context = after._context if after is not None else context or Context()
        self.notice, self.title = self._context.notice, self._context.title
        self.source, self.specification = self._context.source, self._context.specification
        self.reference_values: Floats = chart._given.values
        self.values: Floats = self.subgroups.values
        if chart.medians:
            self.values = np.append([] if after is None else after.values, groups.values)
        said = remarks if after is None else after._remarks.followed_by(remarks)
        self._remarks: Remarks = said
        self._gather_remarks()

    def _find_limits(self) -> None:
        self._tally = np.bincount(self.sizes, minlength=1)
        found = {
            n: self.chart._limits_or_reason(n) for n in np.flatnonzero(self._tally).tolist() if n
        }
        self.limits = {n: each for n, each in found.items() if isinstance(each, ChartLimits)}
        self._reasons = {n: each for n, each in found.items() if isinstance(each, str)}
        if len(self) and not self.limits:
            raise _nothing_judged(self._reasons, self.chart.medians)
        self.usual_size = max(self.limits, key=lambda n: (self._tally[n], n), default=None)

    def _judge(self, new: Subgroups, after: "ChartResult | None") -> None:
        memory = self.chart._memory
        self.panels: list[Panel] = []
        statistics = self.chart._statistics()
        for index, statistic in enumerate(statistics):
            own = statistic.of(new)
            if after is not None:  # worked out anew, random ties could fall another way
                own = np.concatenate([after.panels[index].own, own])
            self.panels.append(memory.panel(statistic, own, self.sizes, self.limits))
        first = self.panels[0]
        self.statistics, self.lcl, self.ucl = first.statistics, first.lcl, first.ucl
        self.centre: Floats = first.centre
        self.judged: Booleans = ~np.isnan(self.centre)
        self.signals: Booleans = np.any([panel.signals for panel in self.panels], axis=0)
        self.recent = memory.recent
        could_signal = any(map(memory.could_signal, statistics, self.panels))
        self.too_early = bool(self.judged.any()) and not could_signal

    def _gather_remarks(self) -> None:
        chart, remarks = self.chart, self._remarks
        self._ties = chart._tie_effect(self.usual_size, self.subgroups) if self.usual_size else None
        notes = [self.notice, *remarks.notes, self._ties and self._ties.note]
        self.notes = [note for note in notes if note]
        self.doubts = [*chart._doubts, *remarks.doubts]
        self.warnings = [
            *self.doubts,
            *(text for text in chart.warnings + remarks.warnings if text not in self.doubts),
            *(text for each in self.limits.values() for text in each.warnings),
        ]
        self.concerns: list[Concern] = (
            chart._concerns(self)
            if len(self)
            else about_the_reference(self.reference, self._context.prefix)
        )
        self.warnings += [concern.text for concern in self.concerns]
        if self._ties and self._ties.warning:
            self.warnings.append(self._ties.warning)
            if self._ties.blinding:
                self.concerns.append(Concern(self._ties.warning, {"ties": "random"}))
        if len(self.panels) > 1 and self.usual_size == 1 and not chart.design.smoothing:
            self.warnings.append(ONE_VALUE_HAS_NO_SPREAD)
        if self.too_early:
            self.warnings.append(TOO_EARLY)
        for n, reason in self._reasons.items():
            self.warnings.append(
                f"Not judged: {counted(self._tally[n], 'subgroup')} of size {n}. {reason}"
            )

    def __len__(self) -> int:
        return len(self.subgroups)

    @property
    def labels(self) -> list[str]:
        return self.subgroups.labels

    @property
    def ok(self) -> bool:
        """Whether every subgroup that has values was judged, and none signals."""
        return not (self._reasons or self.signals.any())

    @property
    def arl0_with_ties(self) -> float | None:
        """A rough ARL0 at the usual size under the reference's own ties, if it has many."""
        return self._ties.arl0 if self._ties else None

    @cached_property
    def fifth_percentile(self) -> float | None:
        """The ARL0 at the usual size that 95% of reference samples would reach."""
        chart = self.chart
        return chart._once(chart._fifth_percentile, self.usual_size) if self.usual_size else None

    @property
    def expected_false_alarms(self) -> float:
        """Among the subgroups that were judged, at the designed rate."""
        return float(sum(self._tally[n] / each.arl0 for n, each in self.limits.items()))

    @property
    def rate_over_designed(self) -> float:
        """The mean false-alarm rate of many references, over 1 / ARL0. Unlucky ones raise it."""
        if not self.usual_size:
            return 1.0
        return self.chart._once(self.chart._rate_over_designed, self.usual_size)

    @cached_property
    def change(self) -> Change | None:
        """When a lasting change of location began, and its size since; or None."""
        return lasting_change(self.chart.reference.values, self.subgroups, self.chart.design.sides)

    @cached_property
    def reference(self) -> ReferenceChart:
        """The reference's own subgroups on a Phase I chart."""
        kept = self.chart.reference
        read, excluded = self._context.before_exclusion or (kept, np.zeros(len(kept), bool))
        if self.chart.medians and excluded.any():
            read = medians.of(read)
        suspects = kept.sums(wild.within(kept.values).astype(float)) > 0
        suspects[self.chart._named] = True
        return reference_chart(read, excluded, suspects)

    @property
    def outside_specification(self) -> tuple[int, int]:
        """How many new values lie below the lsl, and how many above the usl."""
        return self.specification.outside(self.values)

    @cached_property
    def shifts(self) -> Floats:
        """A row for each subgroup: the Hodges-Lehmann shift and its 95% interval, if it signals."""
        reference = self.chart.reference.values
        return hodges_lehmann(reference, self.subgroups, self._moved, self.recent)

    @cached_property
    def causes(self) -> list[Cause | None]:
        """For each subgroup that signals, "location" or "spread"."""
        names = np.array([None, "location", "spread"], object)
        return list(names[self.signals.astype(int) + self._evidence[0]].tolist())

    @cached_property
    def spread_ratios(self) -> Floats:
        """For each signal that the spread caused, its ratio to the reference's spread."""
        reference = self.chart.reference.values
        return causes.spread_ratios(reference, self.subgroups, self._evidence[0], self.recent)

    @cached_property
    def _evidence(self) -> tuple[Booleans, Booleans]:
        """Which signals a wider spread explains best, and which a shift would have to be upward."""
        if not self.signals.any():
            return self.signals, self.signals
        reference = self.chart.reference.values
        return causes.evidence(reference, self.subgroups, self.signals, self.recent)

    @cached_property
    def _moved(self) -> Booleans:
        """The signals that are given a direction and a shift. One panel has no others."""
        return self.signals & ~self._evidence[0] if len(self.panels) > 1 else self.signals

    def direction(self, index: int) -> Direction | None:
        """For a subgroup that signals, "up" or "down"; with a spread panel, perhaps "wider"."""
        if not self._moved[index]:
            return "wider" if self.signals[index] else None
        first = self.panels[0]
        beyond = first.above[index] or first.below[index]
        return "up" if (first.above if beyond else self._evidence[1])[index] else "down"

    def reason(self, index: int) -> str | None:
        """Why a subgroup was not judged."""
        n = int(self.sizes[index])
        return self._reasons.get(n) if n else EMPTY

    def __repr__(self) -> str:
        return f"<ChartResult: {findings.verdict(self)}>"

    def _repr_html_(self) -> str:
        return self.to_html(whole_page=False)

    def summary(self) -> str:
        """The verdict, the signals, the design and what was read, as plain text."""
        return text.summary(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the first panel on `ax`; or else all, with the raw data, in a new pyplot figure."""
        if ax is None:
            return picture.in_pyplot(picture.of_result(self)).axes[0]
        picture.draw_alone(ax, self)
        return ax

    def to_image(self, format: ImageFormat = "png") -> bytes:
        """The picture, as "png", "svg" or "pdf"."""
        return picture.of_result(self).rendered(arguments.choice("format", format, figures.FORMATS))

    def save_plot(self, path: files.PathLike) -> None:
        """Write the picture, in the format that the name ends with."""
        files.write_bytes(path, self.to_image(figures.format_of(path)))

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc chart --json` prints."""
        return records.as_dict(self)

    def to_html(self, whole_page: bool = True) -> str:
        """A report that needs no other file; or a part for a page of your own."""
        return html.as_html(self, whole_page)

    def to_csv(self) -> str:
        """A row for each subgroup."""
        return spreadsheet.as_csv(self)

    def to_frame(self, library: FrameLibrary = "pandas") -> Any:
        """The rows of `to_csv`, as a "pandas" or "polars" data frame."""
        return records.as_frame(records.columns(self), library)


def _nothing_judged(reasons: dict[int, str], medians: bool) -> DataError | UnattainableError:
    if not reasons:
        return DataError("No subgroup can be judged: every new value is missing.")
    hint = ""
    if medians:
        hint = " With medians, each subgroup counts as one value."
    elif max(reasons) == 1:
        hint = " If the values belong in subgroups, say so with subgroup or size."
    return UnattainableError(f"No subgroup can be judged. {reasons[max(reasons)]}{hint}")
