"""Findings of single values: each lot that is out of specification, and each spell of outliers.

Somebody has to decide on every such lot, so each is a finding of its own. Outliers come now and
then while a process is off, so they are one finding until a subgroup shows that they are over.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mwspc.core.types import Booleans, Floats
from mwspc.findings.finding import Finding, FindingKind
from mwspc.findings.outliers import Outliers

MOST_KEPT = 3  # values of one subgroup
FAR_WORSE = 1.0  # ranges of the reference, beyond the furthest value so far


class Lots:
    """The subgroups of a record, after so many that have been `seen`."""

    def __init__(self, reference: Floats, seen: int) -> None:
        self._centre, self._range = float(np.median(reference)), float(np.ptp(reference))
        self._seen = seen

    def out_of_specification(self, values: Outliers, known: Finding | None) -> list[Finding]:
        """`known` is the one that was open before the record."""
        found = [known] if known else []
        found += self._each("specification", values)
        ended = self._ended(found, values, values.groups.sizes > 0)
        for number, later in enumerate(found[1:]):
            if ended[number].closed_at == later.found_at:
                ended[number] = replace(ended[number], ending="another")
        return ended

    def with_outliers(
        self, values: Outliers, known: Finding | None, is_off: Booleans
    ) -> list[Finding]:
        """While the process `is_off`, a subgroup without any does not show that they are over."""
        shows_the_end = (values.groups.sizes > 0) & ~is_off
        shows_the_end[values.indices] = False
        ends_before = np.cumsum(shows_the_end).tolist()
        found, ends = [known] if known else [], 0
        for lot in self._each("outlier", values):
            goes_on = bool(found) and ends_before[lot.start - self._seen] == ends
            ends = ends_before[lot.start - self._seen]
            if not goes_on:
                found.append(lot)
            elif (
                self._distance(lot.size) > self._distance(found[-1].size) + FAR_WORSE * self._range
            ):
                found[-1:] = found[-1].closed_by(lot.start, lot.first, "another"), lot
            else:
                worse = max(found[-1], lot, key=lambda each: self._distance(each.size))
                count = (found[-1].count or 0) + (lot.count or 0)
                found[-1] = replace(
                    found[-1],
                    last=lot.last,
                    stop=lot.stop,
                    count=count,
                    size=worse.size,
                    direction=worse.direction,
                )
        return self._ended(found, values, shows_the_end)

    def _distance(self, value: float | None) -> float:
        return abs((value or 0) - self._centre)

    def _each(self, kind: FindingKind, values: Outliers) -> Iterator[Finding]:
        """One for each subgroup that has any."""
        indices, firsts = np.unique(values.indices, return_index=True)
        edges = [*firsts.tolist(), len(values)]
        columns = values.values.tolist(), values.medians.tolist(), values.upper.tolist()
        rows = list(zip(*columns, strict=True))
        for number, index in enumerate(indices.tolist()):
            own = rows[edges[number] : edges[number + 1]]
            own.sort(key=lambda row: -self._distance(row[0]))
            label, start = values.groups.label(index), self._seen + index
            size, _, is_upper = own[0]
            yield Finding(
                kind,
                "up" if is_upper else "down",
                label,
                label,
                start,
                start + 1,
                size,
                count=len(own),
                found=label,
                found_at=start,
                worst=tuple((value, is_median) for value, is_median, _ in own[:MOST_KEPT]),
            )

    def _ended(self, found: list[Finding], values: Outliers, ends: Booleans) -> list[Finding]:
        """Each that is open closes at the first of the `ends` after it."""
        indices = np.flatnonzero(ends)
        following = indices.searchsorted([each.stop - self._seen for each in found]).tolist()
        ended = []
        for finding, place in zip(found, following, strict=True):
            if finding.lasts and place < len(indices):
                index = int(indices[place])
                finding = finding.closed_by(self._seen + index, values.groups.label(index))
            ended.append(finding)
        return ended
