"""The watch: from judged subgroups to findings, for `chart` and the monitor alike.

It looks only backwards, and its `Memory` is bounded and can be stored. `chart` gives it a whole
record, and the monitor gives it each day's subgroups with yesterday's memory. The findings are the
same. Each sort is worked out when it is first asked for.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mwspc.charts.scheme import Record, Scheme
from mwspc.core.measure import Specification
from mwspc.core.types import Booleans, Integers
from mwspc.findings.episodes import Episodes, Trail
from mwspc.findings.fencing import Fencing
from mwspc.findings.finding import EPISODES, KIND_OF_EPISODE, Finding, FindingKind
from mwspc.findings.lots import Lots
from mwspc.findings.outliers import Outliers
from mwspc.findings.phase_one import PhaseOne
from mwspc.findings.status import is_an_alarm
from mwspc.findings.streams import streams_of
from mwspc.findings.stuck import Repeat, Repeats

LONG_PAST = 30  # quiet subgroups, after which what is over is no longer the present


@dataclass(frozen=True)
class Memory:
    """All that the next subgroup needs of the earlier ones."""

    seen: int = 0  # subgroups so far
    trails: tuple[Trail, ...] = ()  # one for each stream
    repeat: Repeat | None = None
    open: tuple[Finding, ...] = ()
    quiet: int = 0  # subgroups with values, since an alarm was last open

    def known(self, *kinds: str, within: bool = False) -> Finding | None:
        found = (each for each in self.open if each.kind in kinds and each.within == within)
        return next(found, None)

    def stored(self) -> dict[str, Any]:
        """Fit for JSON."""
        trails, found = map(Trail.stored, self.trails), map(Finding.stored, self.open)
        return vars(self) | {"trails": list(trails), "open": list(found)}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Memory":
        repeat = stored["repeat"] and Repeat(*stored["repeat"])
        trails = tuple(map(Trail.from_stored, stored["trails"]))
        found = tuple(map(Finding.from_stored, stored["open"]))
        return cls(stored["seen"], trails, repeat, found, stored["quiet"])


@dataclass(frozen=True, eq=False)
class Watch:
    """What one record adds to the findings: all that are open at some time in it."""

    scheme: Scheme
    study: PhaseOne
    specification: Specification
    record: Record
    before: Memory = field(default_factory=Memory)
    is_cut_short: bool = False  # by a restart or a new reference, which closes all that is open

    @cached_property
    def detections(self) -> list[Episodes]:
        """First that of what is charted."""
        streams = streams_of(self.scheme, self.study, self.record, self._repeats.repeating)
        trails = self.before.trails or [Trail()] * len(streams)
        return [
            Episodes(stream, trail, self.before.seen, self._repeats.stuck)
            for stream, trail in zip(streams, trails, strict=True)
        ]

    @cached_property
    def fencing(self) -> Fencing:
        main, arl0 = self.detections[0], self.scheme.design.rough_arl0
        is_smoothed = self.scheme.design.smoothing is not None
        return Fencing(self.study, self.record, arl0, main.learned, main.known, is_smoothed)

    @property
    def beyond_fences(self) -> Outliers:
        return self.fencing.outliers

    @cached_property
    def beyond_specification(self) -> Outliers:
        groups = self.record.measured
        return Outliers.among(groups, *self.specification.outside(groups.values))

    @cached_property
    def stuck(self) -> list[Finding]:
        return list(map(self._final, self._repeats.findings(self.before.known("stuck"))))

    def episode(self, detection: Episodes, number: int) -> Finding:
        """By its place among the spans."""
        if (key := (detection.is_within, number)) not in self._episodes:
            known = None if number else self.before.known(*EPISODES, within=detection.is_within)
            found = detection.described(number, known)
            if found.lasts and self.is_cut_short:
                found = detection.cut_short(found)
            self._episodes[key] = self._final(found)
        return self._episodes[key]

    @property
    def is_steady(self) -> bool:
        """Whether no shift or wider spread lasts, and none seems to be beginning."""
        spans = (span for each in self.detections for span in each.spans[-1:])
        lasts = any(span.closed < 0 and span.direction != "narrower" for span in spans)
        return not (lasts or any(each.is_stirring for each in self.detections))

    @property
    def kinds(self) -> set[FindingKind]:
        """Of the findings that the record itself has, without making them all."""
        found = {
            KIND_OF_EPISODE[each.direction(span)] for each in self.detections for span in each.spans
        }
        others: dict[FindingKind, object] = {
            "outlier": self.beyond_fences,
            "specification": self.beyond_specification,
            "stuck": self.stuck,
        }
        return found | {kind for kind, any_of_them in others.items() if any_of_them}

    @cached_property
    def findings(self) -> list[Finding]:
        """In the order in which they were found."""
        found = [self.episode(d, n) for d in self.detections for n in range(len(d.spans))]
        found += self.stuck
        outside, outlier = self.before.known("specification"), self.before.known("outlier")
        if outside or outlier or self.beyond_specification or self.beyond_fences:
            lots = Lots(self.scheme.given.values, self.before.seen)
            found += lots.out_of_specification(self.beyond_specification, outside)
            found += lots.with_outliers(self.beyond_fences, outlier, self._is_off)
        return sorted(map(self._final, found), key=lambda each: each.found_at or 0)

    @property
    def calm_until(self) -> int | None:
        """The record's last subgroup that ends a long quiet time, if one does."""
        calm = np.flatnonzero(self._quiet_for >= LONG_PAST)
        return int(calm[-1]) if len(calm) else None

    @property
    def after(self) -> Memory:
        quiet = int(self._quiet_for[-1]) if len(self._quiet_for) else self.before.quiet
        return Memory(
            self.before.seen + len(self.record.subgroups),
            tuple(each.trail for each in self.detections),
            self._repeats.last,
            tuple(each for each in self.findings if each.lasts),
            quiet,
        )

    @cached_property
    def _episodes(self) -> dict[tuple[bool, int], Finding]:
        return {}

    @cached_property
    def _repeats(self) -> Repeats:
        memory = self.before
        return Repeats(self.scheme.given, self.record.measured, memory.seen, memory.repeat)

    def _final(self, finding: Finding) -> Finding:
        if not (finding.lasts and self.is_cut_short):
            return finding
        groups = self.record.subgroups
        return finding.closed_by(self.before.seen + len(groups) - 1, groups.label(-1), "restart")

    @cached_property
    def _is_off(self) -> Booleans:
        """The subgroups at which a shift or a wider spread was open."""
        is_off = np.zeros(len(self.record.subgroups), bool)
        for detection in self.detections:
            for span in detection.spans:
                if span.direction != "narrower":
                    is_off[detection.while_open(span)] = True
        return is_off

    @cached_property
    def _quiet_for(self) -> Integers:
        """At each subgroup, how many with values have passed since an alarm was open."""
        sizes, seen = self.record.subgroups.sizes, self.before.seen
        is_open = np.zeros(len(sizes), bool)
        for each in self.findings:
            if is_an_alarm(each.kind):
                found = (each.found_at or 0) - seen
                stop = (
                    len(sizes) if each.closed_at is None else max(each.closed_at - seen, found + 1)
                )
                is_open[max(found, 0) : stop] = True
        counts = self.before.quiet + np.cumsum(sizes > 0)
        return np.asarray(counts - np.maximum.accumulate(np.where(is_open, counts, 0)))
