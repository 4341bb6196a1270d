"""A control scheme, and the one step by which it judges new subgroups.

A `Scheme` is all that is fixed before monitoring begins: the reference, the design, the statistics
and the limits for each subgroup size. A `State` is all that is remembered of the subgroups so far.
`step` takes a state and some new subgroups, and gives the next state and a row for each subgroup.
Every way of charting ends in that call, so charting a record in pieces gives what charting it whole
does, and a piece costs the same however long the record before it.
"""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from mwspc.charts import noise, panels
from mwspc.charts.correlation import Correlation, Previous
from mwspc.charts.effective_size import LotEffect
from mwspc.charts.panels import Average, ChartLimits, Panel, Statistic
from mwspc.core.arguments import LARGEST_M, LARGEST_N
from mwspc.core.design import Design
from mwspc.core.errors import DataError, TableError, UnattainableError
from mwspc.core.messages import Message, note, once_each, problem, warning
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers

LONG_AGO = 1e6  # subgroups; as good as for ever, which JSON cannot hold
MOST_RECENT = 10  # subgroups that a smoothed signal's size is estimated from
YOUNG = 2  # times as many: until then, an average is still held back by its start
UNLIKE = 1.5  # a ratio of sizes at which medians vary noticeably more, or less
# The parts of the design that a fingerprint covers. They must be the same in every release.
FINGERPRINTED = (
    "arl0", "sides", "rule", "coverage", "run_length", "probability", "method", "smoothing",
    "spread", "ties", "correlated",
)  # fmt: skip
FINGERPRINT_DIGITS = 12
MEDIANS = note(
    "medians", "Each subgroup's median is charted as a single value, in the reference too."
)

# What has been worked out for a design, and holds for every reference of its size.
Memo = dict[Hashable, Any]
Found = TypeVar("Found")


@dataclass(frozen=True)
class State:
    """What a chart remembers. It is a few numbers, which `to_dict` makes fit for JSON."""

    next_number: int | None = None  # of a subgroup that comes without a label
    judged: int = 0  # subgroups so far
    could_signal: bool = False  # whether any values at all would have signalled by now
    averages: Mapping[str, Average] = field(default_factory=dict)  # by what each panel watches
    previous: Previous | None = None  # for residuals; None until there are new values
    is_under_way: bool = False  # whether an average that has just begun is heading for a limit
    seen: int = 0  # subgroups so far, judged or not

    @classmethod
    def restarted(cls) -> "State":
        """After a repair, when the last value says nothing of the next."""
        return cls(previous=Previous(empty=LONG_AGO))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "State":
        averages = {name: Average(**each) for name, each in stored["averages"].items()}
        previous = stored["previous"] and Previous(**stored["previous"])
        return cls(**{**stored, "averages": averages, "previous": previous})


@dataclass(frozen=True, eq=False)
class Record:
    """Judged subgroups: a row for each, on every panel."""

    subgroups: Subgroups  # as they were charted, which may be as their medians
    measured: Subgroups  # the measurements themselves
    panels: list[Panel]
    messages: list[Message]
    residuals: Subgroups | None = None

    @property
    def ranked(self) -> Subgroups:
        """What the statistics are of."""
        return self.subgroups if self.residuals is None else self.residuals

    @cached_property
    def location(self) -> Panel:
        return panels.location_of(self.panels)

    @cached_property
    def judged(self) -> Booleans:
        return ~np.isnan(self.location.centre)

    @cached_property
    def signals(self) -> Booleans:
        return np.asarray(np.any([panel.signals for panel in self.panels], axis=0))

    @cached_property
    def tally(self) -> Integers:
        """How many subgroups there are of each size."""
        return np.bincount(self.subgroups.sizes, minlength=1)

    def between(self, start: int, stop: int) -> "Record":
        if stop - start == len(self.subgroups):
            return self
        kept = np.zeros(len(self.subgroups), bool)
        kept[start:stop] = True
        groups, measured = self.subgroups.only(kept), self.measured.only(kept)
        residuals = None if self.residuals is None else self.residuals.only(kept)
        panels = [each.between(start, stop) for each in self.panels]
        return Record(groups, measured, panels, self.messages, residuals)

    def followed_by(self, later: "Record") -> "Record":
        return Record(
            self.subgroups.followed_by(later.subgroups),
            self.measured.followed_by(later.measured),
            list(map(Panel.followed_by, self.panels, later.panels)),
            once_each([*self.messages, *later.messages]),
            None if self.residuals is None else self.residuals.followed_by(later.ranked),
        )


class Scheme(ABC):
    """A kind of chart, with its reference and its design. New data never change it.

    A subclass gives the statistics, and the limits for a subgroup size. Limits are found when a
    size first comes, and then stand.
    """

    def __init__(
        self,
        given: Subgroups,
        design: Design,
        medians: bool,
        correlation: Correlation | None = None,
        lots: LotEffect | None = None,
    ) -> None:
        self.given, self.design, self.medians, self.lots = given, design, medians, lots
        self.reference = _medians_of_reference(given) if self.medians else given
        self.m = len(self.reference.values)
        _check_reference(self.reference.values)
        # What new values are ranked among: the reference, or its residuals.
        self.ranked, self._last = self.reference, Previous()
        self.correlation = correlation or (
            Correlation.of(self.reference) if design.correlated else None
        )
        if self.correlation:
            self.ranked, self._last = self.correlation.residuals(self.reference, Previous())
        # For each size: its limits, or the reason that it has none, as a baseline stores that.
        self.known: dict[int, ChartLimits | str] = {}
        self.memo: Memo = {}  # schemes with the same options may share one

    @abstractmethod
    def statistics(self) -> list[Statistic]:
        """One for each panel."""

    @abstractmethod
    def design_limits(self, n: int) -> ChartLimits:
        """For subgroups of size n. Raises UnattainableError if there are none."""

    def step(self, state: State, new: Subgroups, may_grow: bool = False) -> tuple[State, Record]:
        """Judge the subgroups that come next. The last `may_grow`, as a week does day by day."""
        values = self._rounding.applied_to(new.values) if self._rounding else new.values
        said = noise.notes_on(new.values, values, "new")
        new = replace(new, values=values, first_number=state.next_number or new.first_number)
        measured = new
        if self.medians or (self.takes_medians and (new.sizes > 1).any()):
            said += [MEDIANS, *_unlike_sizes(self.given, new)]
            new = new.medians()
        residuals = previous = None
        if self.correlation:
            residuals, previous = self.correlation.residuals(new, state.previous or self._last)

        limits = self.limits_for(np.bincount(new.sizes, minlength=1))
        ranked = replace(new if residuals is None else residuals, first_number=state.seen + 1)
        filled = self.share_filled(measured) if may_grow else 1
        plotted, averages, could_signal = [], {}, state.could_signal
        for statistic in self.statistics():
            panel = panels.plain(statistic, ranked, limits)
            if (weight := self.design.smoothing) is None:
                could_signal = True
                if 0 < filled < 1 and (full := self._limits_when_full(panel)):
                    lines = statistic.lines(full, self.reference.commonest_size)
                    panel = panels.curtailed(panel, lines, filled if self.medians else 1)
            else:
                before = state.averages.get(panel.watches, Average())
                panel, averages[str(panel.watches)] = panels.smoothed(panel, weight, before, filled)
                could_signal |= panels.within_reach(statistic, panel, weight, state.judged)
            plotted.append(panel)

        record = Record(new, measured, plotted, said, residuals)
        judged = state.judged + int(np.count_nonzero(record.judged))
        is_under_way = state.is_under_way
        if averages and record.judged.any():
            is_young = judged < YOUNG * self.recent
            is_under_way = is_young and any(map(panels.is_halfway, plotted))
        number = new.first_number + len(new)
        seen = state.seen + len(new)
        return State(number, judged, could_signal, averages, previous, is_under_way, seen), record

    def share_filled(self, new: Subgroups) -> float:
        """Of the last subgroup, if it is to grow as large as the reference's; at most 1."""
        return min(int(new.sizes[-1]) / self.given.commonest_size, 1) if len(new) else 1

    @property
    def takes_medians(self) -> bool:
        """Of new subgroups. Residuals of single values can judge nothing else."""
        return self.medians or (self.design.correlated and bool(self.given.sizes.max() == 1))

    @property
    def recent(self) -> int:
        """How many subgroups mostly decide a verdict."""
        return min(math.ceil(1 / (self.design.smoothing or 1)), MOST_RECENT)

    def limits(self, n: int) -> ChartLimits | None:
        if n not in self.known:
            try:
                self.known[n] = self._limits_afresh(n)
            except UnattainableError as error:
                self.known[n] = str(error)
        found = self.known[n]
        return None if isinstance(found, str) else found

    def limits_for(self, tally: Integers) -> dict[int, ChartLimits]:
        """For those of the sizes in a tally that have any."""
        sizes = np.flatnonzero(tally).tolist()
        return {n: found for n in sizes if n and (found := self.limits(n))}

    def refusal(self, n: int) -> Message:
        """Why a size has no limits. A baseline holds only a text, so that is the last resort."""
        try:
            self._limits_afresh(n)
        except UnattainableError as error:
            return error.message
        except TableError:
            pass  # a baseline needs no table
        return problem("{text}", text=self.known[n])

    def once(self, work: Callable[[int], Found], n: int, *also: Hashable) -> Found:
        """For work that depends on the design and the sizes, and not on the reference's values."""
        key = work.__name__, self.design, self.m, n, *also
        if key not in self.memo:
            try:
                self.memo[key] = work(n)
            except UnattainableError as error:
                self.memo[key] = error
        if isinstance(found := self.memo[key], UnattainableError):
            raise UnattainableError(found.message)
        return cast(Found, found)

    def judges_like(self, other: "Scheme") -> bool:
        """Whether one can go on from the other's state."""
        own, theirs = ((type(each), each.design, each.medians, each.lots) for each in (self, other))
        if own != theirs:
            return False
        shared = self.known.keys() & other.known.keys()
        same_limits = all(self.limits(n) == other.limits(n) for n in shared)
        return same_limits and np.array_equal(self.ranked.values, other.ranked.values)

    @cached_property
    def fingerprint(self) -> str:
        """Of the reference and the design, however and whenever they were stored."""
        given = [getattr(self.design, name) for name in FINGERPRINTED]
        # A baseline may give 370.0 back as 370.
        design = [float(each) if type(each) is int else each for each in given]
        kind = [type(self).__name__, self.medians, self.given.sizes.tolist()]
        kind += [self.lots.correlation] if self.lots else []
        digest = hashlib.sha256(json.dumps([kind, design]).encode())
        digest.update((self.given.values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:FINGERPRINT_DIGITS]

    def fifth_percentile(self, n: int) -> float | None:
        """The conditional ARL0 that 95% of reference samples reach, if this scheme knows it."""
        return None

    def rate_over_designed(self, n: int) -> float:
        """The mean false-alarm rate of many references, over 1 / ARL0. Unlucky ones raise it."""
        return 1.0

    def _limits_when_full(self, panel: Panel) -> ChartLimits | None:
        """The charts in the data's units are only there to compare with, and stay as they are."""
        return self.limits(self.reference.commonest_size) if panel.scale == "count" else None

    def _limits_afresh(self, n: int) -> ChartLimits:
        if n > LARGEST_N:
            raise UnattainableError(f"A subgroup can have at most {LARGEST_N:,} values.")
        return self.design_limits(n)

    @cached_property
    def _rounding(self) -> noise.Rounding | None:
        return noise.Rounding.of(self.given.values)


def _check_reference(values: Floats) -> None:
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


def _medians_of_reference(reference: Subgroups) -> Subgroups:
    if np.count_nonzero(reference.sizes) == 1:
        said = problem(
            "The reference is one subgroup, so it has only one median.",
            "Say how its values are grouped, with {option.subgroup} or {option.size}.",
        )
        raise DataError(said, "medians")
    return reference.medians()


def _unlike_sizes(reference: Subgroups, new: Subgroups) -> list[Message]:
    """Medians of few values vary more than medians of many, so they must be of like sizes."""
    old, own = (groups.sizes[groups.sizes > 0] for groups in (reference, new))
    if not len(own):
        return []
    usual, now = float(np.median(old)), float(np.median(own))
    if 1 / UNLIKE < now / usual < UNLIKE:
        return []
    said = warning(
        "medians-of-other-sizes",
        "The new medians are mostly of {now:g} value, and the reference's of {usual:g}."
        if now == 1
        else "The new medians are mostly of {now:g} values, and the reference's of {usual:g}.",
        "They vary differently, so false alarms may be more common than designed."
        if now < usual
        else "They vary differently, so false alarms may be rarer, and real shifts slower to show.",
        now=now,
        usual=usual,
    )
    return [said]
