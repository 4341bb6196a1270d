"""Judge subgroups by a rule. Every report is drawn from the one outcome."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mwspc.arrays import Booleans, Floats, Integers
from mwspc.charts.rule import Bounds, Rule
from mwspc.charts.shifts import hodges_lehmann
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import DataError, UnattainableError
from mwspc.wording import counted

EMPTY = "It has no values."


class Outcome:
    """The reports read `_rule`, `_groups` and `_measure` too; they are private only to users."""

    def __init__(
        self,
        rule: Rule,
        groups: Subgroups,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        doubts: Sequence[str] = (),
    ) -> None:
        self._rule, self._groups = rule, groups
        # Plain new numbers are taken to be in the reference's unit.
        known = groups.measure.shown_in or not rule.reference.measure.shown_in
        self._measure = groups.measure if known else rule.reference.measure
        self.m = rule.m
        self.sizes: Integers = groups.sizes
        self.missing: Integers = groups.missing
        self.statistics: Floats = rule.statistics(groups)

        tally = np.bincount(self.sizes, minlength=1)
        found = {n: rule.bounds(n) for n in np.flatnonzero(tally).tolist() if n}
        self.limits = {n: each for n, each in found.items() if isinstance(each, Bounds)}
        self._reasons = {n: each for n, each in found.items() if isinstance(each, str)}
        if len(groups) and not self.limits:
            raise _nothing_judged(self._reasons)

        by_size = np.full((3, len(tally)), np.nan)
        for n, bounds in self.limits.items():
            by_size[:, n] = bounds.lcl, bounds.ucl, bounds.centre  # None becomes NaN
        self.lcl: Floats = by_size[0][self.sizes]
        self.ucl: Floats = by_size[1][self.sizes]
        self.centre: Floats = by_size[2][self.sizes]
        self.judged: Booleans = ~np.isnan(self.centre)
        self.signals: Booleans = (self.statistics > self.ucl) | (self.statistics < self.lcl)

        self.usual_size = max(self.limits, key=lambda n: (tally[n], n), default=None)
        self._ties = rule.tie_effect(self.usual_size, groups) if self.usual_size else None
        self.notes = [*notes, *([self._ties.note] if self._ties else [])]
        self.doubts = list(doubts)
        self.warnings = [
            *doubts,
            *warnings,
            *(text for each in self.limits.values() for text in each.warnings),
        ]
        if self._ties and self._ties.warning:
            self.warnings.append(self._ties.warning)
        for n, reason in self._reasons.items():
            self.warnings.append(
                f"Not judged: {counted(tally[n], 'subgroup')} of size {n}. {reason}"
            )

    def __len__(self) -> int:
        return len(self._groups)

    @property
    def labels(self) -> list[str]:
        return self._groups.labels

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
        return self._rule.fifth_percentile(self.usual_size) if self.usual_size else None

    @cached_property
    def shifts(self) -> Floats:
        """A row for each subgroup: the Hodges-Lehmann shift and its 95% interval, if it signals."""
        return hodges_lehmann(self._rule.reference.values, self._groups, self.signals)

    def direction(self, index: int) -> str | None:
        """For a subgroup that signals, "up" or "down"."""
        if not self.signals[index]:
            return None
        return "up" if self.statistics[index] > self.ucl[index] else "down"

    def reason(self, index: int) -> str | None:
        """Why a subgroup was not judged."""
        n = int(self.sizes[index])
        return self._reasons.get(n) if n else EMPTY


def _nothing_judged(reasons: dict[int, str]) -> DataError | UnattainableError:
    if not reasons:
        return DataError("No subgroup can be judged: every new value is missing.")
    hint = " If the values belong in subgroups, say so with subgroup or size." * (max(reasons) == 1)
    return UnattainableError(f"No subgroup can be judged. {reasons[max(reasons)]}{hint}")
