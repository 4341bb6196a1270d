"""What every chart shares. To add a chart, subclass BaseChart in a file of its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sized
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from mwspc.charts import medians as subgroup_medians
from mwspc.charts.concerns import Concern
from mwspc.charts.memory import memory_for
from mwspc.charts.result import TOO_EARLY, ChartResult
from mwspc.charts.stability import stability_warnings
from mwspc.charts.statistic import ChartLimits, Statistic
from mwspc.charts.ties import TieEffect
from mwspc.common import arguments, files
from mwspc.common.arguments import LARGEST_M, LARGEST_N
from mwspc.common.design import Design
from mwspc.common.types import ColumnNames, Measurements
from mwspc.data.subgroups import Subgroups
from mwspc.errors import ArgumentError, DataError, UnattainableError, warn
from mwspc.messages import problem
from mwspc.readers import matching
from mwspc.readers.as_named import as_subgroups
from mwspc.readers.containers import arrays
from mwspc.readers.containers.groups import is_grouped
from mwspc.readers.remarks import Remarks
from mwspc.wording import shown

ONLY_MANN_WHITNEY = "Only a Mann-Whitney chart can be saved as a baseline."

# What has been worked out for a design, and holds for every reference of its size.
Memo = dict[Hashable, Any]
Found = TypeVar("Found")


class BaseChart(ABC):
    """A chart has a panel for each of its statistics, and all of them share its memory.

    Members with an underscore are private to users, but not to the rest of this package's charts.
    """

    name: ClassVar[str]
    assumption: ClassVar[str] = "whatever the shape of the data"  # under which the ARL0 holds

    def _start(
        self,
        design: Design,
        data: object,
        value: ColumnNames,
        subgroup: ColumnNames,
        size: int | None,
        medians: bool,
    ) -> None:
        remarks = Remarks()
        self._given = as_subgroups(data, "the reference", remarks, value, subgroup, size)
        self.design, self.medians = design, bool(medians)
        self.reference = subgroup_medians.of_reference(self._given) if medians else self._given
        self.m = len(self.reference.values)
        _check_reference(self.reference)
        self._memory = memory_for(design.smoothing)
        self._known: dict[int, ChartLimits | str] = {}
        self._doubts = remarks.doubts
        unsteady, self._named = stability_warnings(self.reference)
        self.warnings = [*self._doubts, *unsteady]
        self._memo: Memo = {}
        # Subgroups that are already read are on their way to a result, which has the warnings.
        for message in [] if isinstance(data, Subgroups) else self.warnings:
            warn(message)

    @abstractmethod
    def _statistics(self) -> list[Statistic]:
        """One for each panel."""

    @abstractmethod
    def _limits_for(self, n: int) -> ChartLimits:
        """The limits for subgroups of size n. Raises UnattainableError if there are none."""

    def _fifth_percentile(self, n: int) -> float | None:
        """The conditional ARL0 that 95% of reference samples reach, if this chart knows it."""
        return None

    def _rate_over_designed(self, n: int) -> float:
        """The mean false-alarm rate of many references, over 1 / ARL0. Unlucky ones raise it."""
        return 1.0

    def _share(self, memo: Memo) -> None:
        """With charts whose options are the same, so that equal designs are computed once."""
        self._memo = memo

    def _once(self, work: Callable[[int], Found], n: int) -> Found:
        """For work that depends on the design and the sizes, and not on the reference's values."""
        key = work.__name__, self.design, self.m, n, self._known.get(n)
        if key not in self._memo:
            try:
                self._memo[key] = work(n)
            except UnattainableError as error:
                self._memo[key] = error
        if isinstance(found := self._memo[key], UnattainableError):
            raise UnattainableError(str(found))
        return cast(Found, found)

    def _tie_effect(self, n: int, groups: Subgroups) -> TieEffect | None:
        return None

    def _concerns(self, result: ChartResult) -> list[Concern]:
        """Signs in the new values of a change that this chart is slow to see."""
        return []

    def _judges_like(self, other: "BaseChart") -> bool:
        alike = type(self) is type(other) and self.design == other.design
        alike = alike and self.medians == other.medians
        return alike and np.array_equal(self.reference.values, other.reference.values)

    def _limits_or_reason(self, n: int) -> ChartLimits | str:
        """The limits for subgroups of size n, or why there are none. They never change."""
        if n not in self._known:
            try:
                too_large = f"A subgroup can have at most {LARGEST_N:,} values."
                self._known[n] = self._limits_for(n) if n <= LARGEST_N else too_large
            except UnattainableError as error:
                self._known[n] = str(error)
        return self._known[n]

    def _charted(self, groups: Subgroups, remarks: Remarks) -> Subgroups:
        """New subgroups as this chart judges them."""
        if not self.medians:
            return groups
        remarks.note("Each subgroup's median is charted as a single value, in the reference too.")
        remarks.warnings += subgroup_medians.size_warning(self._given, groups)
        return subgroup_medians.of(groups)

    def __repr__(self) -> str:
        design = self.design
        smoothing = f", smoothing {design.smoothing:g}" if design.smoothing else ""
        options = design.sides + smoothing + (", with spread" if design.spread else "")
        return f"<{type(self).__name__}: m={self.m}, {options}, {design}>"

    def limits(self, n: int) -> ChartLimits:
        """For size n: `lcl`, `ucl`, `centre`, `spread_ucl`, `arl0`, `stderr`, `source`."""
        found = self._limits_or_reason(arguments.sizes(self.m, n)[1])
        if isinstance(found, str):
            raise UnattainableError(found)
        return found

    def monitor(
        self,
        subgroups: Measurements,
        *,
        value: ColumnNames = None,
        subgroup: ColumnNames = None,
        size: int | None = None,
        labels: Iterable[object] | None = None,
        after: ChartResult | None = None,
    ) -> ChartResult:
        """Judge new subgroups. They never change the chart.

        Parameters
        ----------
        subgroups
            A 2-D array, a list of lists of any lengths, a dict of lists, a data frame, or a
            groupby or resample object. NaN and None are missing values. A flat sequence holds
            single values, unless it is exactly as long as each of the reference's subgroups.
        value, subgroup
            For a data frame, the columns of the measurements and of the labels. A list for
            `value` means that each row is a subgroup. Rows that are joined by their dates are put
            in time order.
        size
            Cut a flat sequence, or one column, into subgroups of this size.
        labels
            A name for each subgroup. The default counts from 1.
        after
            An earlier result of this chart, to continue. The new result holds all the subgroups,
            as one call with all of them would. Without it, a smoothed chart starts afresh.
        """
        self._check_continues(after)
        remarks, reference = Remarks(), self._given
        unsized = size is None and value is None and subgroup is None
        flat = unsized and not is_grouped(subgroups) and arrays.is_flat(subgroups)
        length = len(subgroups) if flat and isinstance(subgroups, Sized) else None
        sizes = np.unique(reference.sizes + reference.missing)
        if len(sizes) == 1 and length == sizes[0] > 1:
            size = length
            remarks.note(f"The {size} values were taken as one subgroup, like the reference's.")
        groups = as_subgroups(subgroups, "the new data", remarks, value, subgroup, size, labels)
        brackets = []
        if flat and size is None and len(groups) > 1 and labels is None:
            brackets = [arrays.read_as_single_values(groups)]
        remarks.notes += brackets
        groups = matching.in_reference_units(reference, groups, remarks)
        matching.doubt_late_reference(reference, groups, remarks)
        if after is not None:
            matching.doubt_overlap(after.subgroups, groups, remarks)
        if self.design.smoothing:
            matching.doubt_disorder(groups, remarks)
        try:
            result = ChartResult(self, groups, remarks, after)
        except UnattainableError as error:
            error.message = problem(
                "{text}", text=" ".join([*remarks.doubts, str(error), *brackets])
            )
            error.args = (error.message.text,)
            raise
        # A first call may well be too early, if later ones will continue it.
        known = [*(self if after is None else after).warnings, TOO_EARLY]
        for message in result.warnings:
            if message not in known:
                warn(message)
        return result

    def to_json(self) -> str:
        """The baseline, which only a Mann-Whitney chart has."""
        raise ArgumentError(ONLY_MANN_WHITNEY)

    def save(self, path: files.PathLike) -> None:
        """Write the baseline. An old file is replaced whole or not at all."""
        files.write_bytes(path, self.to_json().encode())

    def _check_continues(self, after: object) -> None:
        if after is not None and not isinstance(after, ChartResult):
            raise ArgumentError(
                f"after must be an earlier result of monitor, not {shown(after)}.",
                "after",
            )
        if after is not None and not self._judges_like(after.chart):
            raise ArgumentError(
                "after is the result of another chart, with another reference or design. Continue"
                " it with its own: after.chart.monitor(...).",
                "after",
            )


def _check_reference(reference: Subgroups) -> None:
    values = reference.values
    if not 2 <= len(values) <= LARGEST_M:
        raise DataError(
            f"The reference has {len(values):,} values, but a chart needs from 2 to"
            f" {LARGEST_M:,}. About 100 or more is usual."
        )
    if np.ptp(values) == 0:
        raise DataError(
            f"Every reference value is {values[0]:g}. A constant reference shows no ordinary"
            " variation to compare with; check the column, or record more digits."
        )
