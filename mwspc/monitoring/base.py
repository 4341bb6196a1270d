"""What the public charts share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mwspc import arguments
from mwspc.charts.rule import Bounds, Rule
from mwspc.charts.stability import stability_warnings
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import UnattainableError, warn
from mwspc.monitoring.result import ChartResult
from mwspc.readers import matching
from mwspc.readers.as_named import as_subgroups
from mwspc.readers.containers import arrays
from mwspc.readers.containers.groups import is_grouped
from mwspc.readers.remarks import Remarks


class BaseChart:
    _doubts: Sequence[str] = ()  # about how the reference was read
    _quiet = True  # for a chart that is made on the way to a result, which has its warnings

    def _read_reference(self, data: Any, value: Any, subgroup: Any, size: int | None) -> Subgroups:
        remarks = Remarks()
        groups = as_subgroups(data, "the reference", remarks, value, subgroup, size)
        self._doubts, self._quiet = remarks.doubts, isinstance(data, Subgroups)
        return groups

    def _start(self, rule: Rule) -> None:
        self._rule = rule
        self.m = rule.m
        self.warnings = [*self._doubts, *stability_warnings(rule.reference)]
        for message in [] if self._quiet else self.warnings:
            warn(message)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: m={self.m}, {self._rule.design.sides}, {self._rule.design}>"
        )

    def limits(self, n: int) -> Bounds:
        """For subgroups of size n: `lcl`, `ucl`, `centre`, `arl0`, `stderr`, `source`."""
        found = self._rule.bounds(arguments.sizes(self.m, n)[1])
        if isinstance(found, str):
            raise UnattainableError(found)
        return found

    def monitor(
        self,
        subgroups: Any,
        *,
        value: Any = None,
        subgroup: Any = None,
        size: int | None = None,
        labels: Iterable[Any] | None = None,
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
        """
        remarks, reference = Remarks(), self._rule.reference
        unsized = size is None and value is None and subgroup is None
        flat = unsized and not is_grouped(subgroups) and arrays.is_flat(subgroups)
        sizes = np.unique(reference.sizes + reference.missing)
        if flat and len(sizes) == 1 and len(subgroups) == sizes[0] > 1:
            size = len(subgroups)
            remarks.note(f"The {size} values were taken as one subgroup, like the reference's.")
        groups = as_subgroups(subgroups, "the new data", remarks, value, subgroup, size, labels)
        brackets = []
        if flat and size is None and len(groups) > 1 and labels is None:
            brackets = [arrays.read_as_single_values(groups)]
        remarks.notes += brackets
        groups = matching.in_reference_units(reference, groups, remarks)
        matching.doubt_late_reference(reference, groups, remarks)
        try:
            result = ChartResult(self, groups, remarks)
        except UnattainableError as error:
            error.args = (" ".join([*remarks.doubts, str(error), *brackets]),)
            raise
        for message in result.warnings:
            if message not in self.warnings:
                warn(message)
        return result
