"""What the public charts share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mwspc import arguments
from mwspc.charts.rule import Bounds, Rule
from mwspc.charts.stability import stability_warnings
from mwspc.errors import UnattainableError, warn
from mwspc.monitoring.result import ChartResult
from mwspc.readers.coercion import as_subgroups, is_flat


class BaseChart:
    def _start(self, rule: Rule, quietly: bool = False) -> None:
        self._rule = rule
        self.m = rule.m
        self.warnings = stability_warnings(rule.reference)
        for message in [] if quietly else self.warnings:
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
            A 2-D array, a list of lists of any lengths, a dict of lists, or a data frame. NaN and
            None are missing values. A flat sequence holds single values, unless it is exactly as
            long as each of the reference's subgroups.
        value, subgroup
            For a data frame, the columns of the measurements and of the labels. A list for
            `value` means that each row is a subgroup.
        size
            Cut a flat sequence, or one column, into subgroups of this size.
        labels
            A name for each subgroup. The default counts from 1.
        """
        notes = []
        sizes = np.unique(self._rule.reference.sizes + self._rule.reference.missing)
        alike = size is None and value is None and len(sizes) == 1 and sizes[0] > 1
        if alike and is_flat(subgroups) and len(subgroups) == sizes[0]:
            size = len(subgroups)
            notes.append(f"The {size} values were taken as one subgroup, like the reference's.")
        groups = as_subgroups(subgroups, "new data", value, subgroup, size, labels)
        result = ChartResult(self, groups, notes, self.warnings)
        for message in result.warnings[len(self.warnings) :]:
            warn(message)
        return result
