"""The outcome of one chart: its judged subgroups, and all that follows from them.

An `Outcome` is frozen, and judges nothing itself: `Scheme.step` made its record. What it adds is
worked out when first asked for, so a caller who wants only the signals pays for no more. Its
`messages` hold all that it has to say, and `verdict.py` draws the one status from it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from typing import Protocol

import numpy as np

from mwspc.charts.levels import Levels, LevelScale
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.panels import ChartLimits, Panel
from mwspc.charts.provenance import Provenance
from mwspc.charts.scheme import Record, Scheme, State
from mwspc.core.design import Design
from mwspc.core.factors import Factors
from mwspc.core.measure import Measure, Specification
from mwspc.core.messages import Message, in_order, of_level
from mwspc.core.options import COMMAND_LINE, Caller
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Cause, Direction, Floats, Integers
from mwspc.engine.kernels.detector import DIRECTIONS
from mwspc.findings import caveats, repeats
from mwspc.findings.capability import Capability, capability_of
from mwspc.findings.dependent import DEPENDENT, NO_LEVEL
from mwspc.findings.finding import Change, Finding
from mwspc.findings.flaws import for_one_chart, warnings_about
from mwspc.findings.outliers import Fences, Outlier, Outliers
from mwspc.findings.phase_one import PhaseOne, ReferenceChart
from mwspc.findings.shifts import Inflation, hodges_lehmann, spread_ratios, widened
from mwspc.findings.story import Story, story_of
from mwspc.findings.streams import inflation_of
from mwspc.findings.watch import Memory, Watch
from mwspc.findings.whereabouts import about_one_mark

# The codes of the notes on which chart it is.
NOTICES = ("auto", "smoothed-unasked", "usual-spikes")
EXPLAIN_REPEATS = ("overlaps-earlier", "rows-sent-twice")
SURE = 3  # standard deviations of a count
EMPTY = "It has no values."
LASTING_SUBGROUPS, LASTING_VALUES = 3, 6  # of an open shift, for it to be the `change`


class Described(Protocol):
    """What a report needs to know of the chart."""

    @property
    def name(self) -> str: ...
    @property
    def assumption(self) -> str: ...
    @property
    def medians(self) -> bool: ...
    @property
    def reference(self) -> Subgroups: ...


@dataclass(frozen=True)
class Context:
    """What an outcome knows beside its record. None of it affects a signal."""

    said: Sequence[Message] = ()  # in reading the data and the reference
    expects_new: bool = True  # False if the reference may be all that there is to chart
    caller: Caller = field(default_factory=Caller)
    source: str | None = None  # the file's name
    provenance: Provenance = field(default_factory=Provenance)
    prefix: str = ""  # that a label needs, to exclude it from this chart alone
    details: bool = False  # whether its reports are to give them
    factors: Callable[[], Factors] | None = None  # reads the columns that were not used
    restarts: Sequence[int] = ()  # the new subgroups at which a monitor began afresh


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """`ChartResult` is this with its reports, and describes the attributes that are for users."""

    chart: Described
    scheme: Scheme
    study: PhaseOne
    state: State
    record: Record
    context: Context

    def __len__(self) -> int:
        return len(self.subgroups)

    # What it has to say.

    @property
    def too_early(self) -> bool:
        return self.state.judged > 0 and not self.state.could_signal

    @cached_property
    def messages(self) -> list[Message]:
        return list(map(self.context.caller.told, self._found))

    @property
    def doubts(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "doubt")]

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "doubt", "warning")]

    @property
    def notes(self) -> list[str]:
        return [each.text for each in of_level(self.messages, "note")]

    # A row for each subgroup.

    @property
    def subgroups(self) -> Subgroups:
        return self.record.subgroups

    @property
    def labels(self) -> list[str]:
        return self.subgroups.labels

    @property
    def sizes(self) -> Integers:
        return self.subgroups.sizes

    @property
    def missing(self) -> Integers:
        return self.subgroups.missing

    @property
    def panels(self) -> list[Panel]:
        return self.record.panels

    @property
    def statistics(self) -> Floats:
        return self.record.location.statistics

    @property
    def lcl(self) -> Floats:
        return self.record.location.lcl

    @property
    def ucl(self) -> Floats:
        return self.record.location.ucl

    @property
    def centre(self) -> Floats:
        return self.record.location.centre

    @property
    def levels(self) -> Floats:
        return self.new_levels.values

    @property
    def level_lcl(self) -> Floats:
        return self.new_levels.lcl

    @property
    def level_ucl(self) -> Floats:
        return self.new_levels.ucl

    @property
    def subgroup_medians(self) -> Floats:
        return self.record.measured.median_of_each

    @property
    def rows(self) -> Floats:
        return self.subgroups.first_rows

    @property
    def judged(self) -> Booleans:
        return self.record.judged

    @property
    def signals(self) -> Booleans:
        return self.record.signals

    def reason(self, index: int) -> str | None:
        """Why a subgroup was not judged."""
        if not (n := int(self.sizes[index])):
            return EMPTY
        refusal = self._refusals.get(n)
        return None if refusal is None else refusal.worded(self.context.caller.front)

    # The design.

    @property
    def m(self) -> int:
        return self.scheme.m

    @property
    def design(self) -> Design:
        return self.scheme.design

    @property
    def correlation(self) -> float | None:
        return self.scheme.correlation.coefficient if self.scheme.correlation else None

    @property
    def effective_size(self) -> float | None:
        lots = self.scheme.lots
        return round(lots.worth(self.usual_size or lots.size), 2) if lots else None

    @property
    def inflation(self) -> Inflation:
        return inflation_of(self.scheme)

    @property
    def fingerprint(self) -> str:
        return self.scheme.fingerprint

    @property
    def chosen(self) -> list[str]:
        return COMMAND_LINE.setting(self.context.provenance.chosen or {}).split()

    @property
    def recent(self) -> int:
        return self.scheme.recent

    @cached_property
    def limits(self) -> dict[int, ChartLimits]:
        return self.scheme.limits_for(self.record.tally)

    @property
    def usual_size(self) -> int | None:
        return max(self.limits, key=lambda n: (self.record.tally[n], n), default=None)

    @property
    def arl0_with_ties(self) -> float | None:
        scheme, n = self.scheme, self.usual_size
        return scheme.arl0_with_ties(n) if n and isinstance(scheme, MannWhitney) else None

    @property
    def fifth_percentile(self) -> float | None:
        n = self.usual_size
        return self.scheme.fifth_percentile(n) if n and has_a_rate(self) else None

    @property
    def expected_false_alarms(self) -> float:
        return float(sum(self.record.tally[n] / each.arl0 for n, each in self.limits.items()))

    @property
    def rate_over_designed(self) -> float:
        """The mean false-alarm rate of many references, over 1 / ARL0. Unlucky ones raise it."""
        return self.scheme.rate_over_designed(self.usual_size) if self.usual_size else 1.0

    # The data.

    @property
    def values(self) -> Floats:
        return self.record.measured.values

    @property
    def reference_values(self) -> Floats:
        return self.scheme.given.values

    @cached_property
    def measure(self) -> Measure:
        old = self.scheme.reference.measure
        return self.subgroups.measure.or_else(old) if len(self) else old

    @property
    def title(self) -> str | None:
        return self.context.provenance.title

    @property
    def source(self) -> str | None:
        return self.context.source

    @property
    def specification(self) -> Specification:
        return self.context.provenance.specification

    @property
    def outside_specification(self) -> tuple[int, int]:
        below, above = map(np.count_nonzero, self.specification.outside(self.values))
        return int(below), int(above)

    @cached_property
    def capability(self) -> Capability | None:
        if not self.specification.has_limits:
            return None
        if len(self.values):
            expected = len(self) / self.design.rough_arl0  # subgroups with an outlier, by chance
            is_wild = len(np.unique(self.beyond_fences.indices)) > expected + SURE * expected**0.5
            changed = bool(self.episodes or self.stuck or is_wild)
        else:
            changed = bool(self.study.findings)
        flaw = flaw_in_the_rate(self)
        adds_its_shape = len(self.values) and not self.study.findings
        return capability_of(
            self.values if len(self.values) else self.reference_values,
            self.specification,
            self.reference_values if adds_its_shape else np.empty(0),
            steady=not changed and flaw != NO_LEVEL,
            independent=not (flaw or self.scheme.medians or self.inflation != Inflation()),
        )

    @cached_property
    def reference(self) -> ReferenceChart:
        kept = self.scheme.reference
        none = np.zeros(len(kept), bool)
        read, excluded = self.context.provenance.before_exclusion or (kept, none)
        if self.scheme.medians and excluded.any():
            read = read.medians()
        return self.study.chart(read, excluded)

    # Single values.

    @property
    def fences(self) -> Fences:
        return self._watches[-1].fencing.latest[0]

    @property
    def median_fences(self) -> Fences | None:
        return self._watches[-1].fencing.latest[1]

    def fences_in_turn(self, of_medians: bool) -> Floats:
        """Those in force at each subgroup: a row of lower ones, and one of upper."""
        fencings = (watch.fencing for watch in self._watches)
        return np.hstack([f.of_medians if of_medians else f.of_measured for f in fencings])

    @property
    def outliers(self) -> list[Outlier]:
        return self.beyond_fences.listed()

    @cached_property
    def stuck(self) -> list[Finding]:
        return [run for watch in self._watches for run in watch.stuck]

    # What is wrong.

    @property
    def findings(self) -> list[Finding]:
        return [each for watch in self._watches for each in watch.findings]

    @cached_property
    def kinds(self) -> set[str]:
        """Of all its findings, as the table of statuses knows them."""
        found: set[str] = {kind for watch in self._watches for kind in watch.kinds}
        if self.beyond_specification:  # with no new data, that is the reference's
            found.add("specification")
        if self.flaws:
            found.add("reference")
        return found

    @property
    def has_signalled(self) -> bool:
        """By the limits, or by the detector."""
        return not self.kinds.isdisjoint(("shift", "spread"))

    @property
    def signals_are_over(self) -> bool:
        """Whether there were some, and the latest values are as the steady ones again."""
        return self.has_signalled and self._watches[-1].is_steady

    # What moved, and how far.

    @property
    def episodes(self) -> list[Finding]:
        return list(self._story.episodes)

    @cached_property
    def alarms(self) -> list[Finding]:
        """The episodes but for those of a narrower spread."""
        return [each for each in self._story.episodes if each.kind != "narrower"]

    @property
    def falling_back(self) -> Booleans:
        return self._story.falling_back

    @property
    def stray(self) -> Booleans:
        return self._story.stray

    @property
    def change(self) -> Change | None:
        shift = next((each for each in self.alarms if each.lasts and each.kind == "shift"), None)
        if shift is None or not shift.confirmed or self.ends_in_a_stuck_run(shift):
            return None
        sizes = self.sizes[shift.start :]
        if np.count_nonzero(sizes) < LASTING_SUBGROUPS or sizes.sum() < LASTING_VALUES:
            return None
        size, low, high = np.array([shift.size, shift.low, shift.high], float).tolist()
        return Change(shift.start, shift.first, size, low, high, shift.began_in_reference)

    def ends_in_a_stuck_run(self, episode: Finding) -> bool:
        """Then it is the gauge that signals, and not the process."""
        return any(run.start < episode.stop <= run.stop for run in self.stuck[-1:])

    @cached_property
    def shifts(self) -> Floats:
        samples = self.subgroups.latest(self.recent, self._moved)
        found = hodges_lehmann(self.scheme.reference.values, samples, len(self))
        return widened(found, self.inflation, self.m, self.recent * (self.usual_size or 1))

    @cached_property
    def causes(self) -> list[Cause | None]:
        names = np.array([None, "location", "spread"], object)
        return list(names[self.signals.astype(int) + self._is_wider].tolist())

    @cached_property
    def spread_ratios(self) -> Floats:
        samples = self.record.ranked.latest(self.recent, self._is_wider)
        return spread_ratios(self.study.core, samples, len(self))

    def direction(self, index: int) -> Direction | None:
        """For a subgroup that signals, "up" or "down"; with a spread panel, perhaps "wider"."""
        return self._directions[index]

    @cached_property
    def level_scale(self) -> LevelScale:
        centre = float(np.median(self.scheme.reference.values))
        return LevelScale(self.scheme.ranked.values, self.study.core, centre, self.correlation or 0)

    @cached_property
    def new_levels(self) -> Levels:
        return self.level_scale.of_panel(self.record.location, self.record.ranked)

    @cached_property
    def _directions(self) -> list[Direction | None]:
        """That of the limit which the level passed; otherwise, that of the episode."""
        found, panel = np.array(DIRECTIONS, object)[self._story.kinds], self.record.location
        found[self._moved & panel.above], found[self._moved & panel.below] = "up", "down"
        found[self._is_wider & ~self._moved] = "wider"
        found[~self.signals] = None
        return list(found.tolist())

    @cached_property
    def _watches(self) -> list[Watch]:
        """One, unless a monitor was restarted."""
        count, chart = len(self), (self.scheme, self.study, self.specification)
        ends = [0, *sorted({each for each in self.context.restarts if 0 < each <= count}), count]
        return [
            Watch(*chart, self.record.between(start, stop), Memory(start), number + 2 < len(ends))
            for number, (start, stop) in enumerate(pairwise(ends))
        ]

    @cached_property
    def _story(self) -> Story:
        return story_of(self._watches, self.signals, self.expected_false_alarms)

    @cached_property
    def beyond_fences(self) -> Outliers:
        return Outliers.in_turn(
            self.record.measured, [each.beyond_fences for each in self._watches]
        )

    @cached_property
    def beyond_specification(self) -> Outliers:
        """The new values that are; or with no new data, the reference's."""
        groups = self.record.measured if len(self) else self.scheme.given
        return Outliers.among(groups, *self.specification.outside(groups.values))

    @cached_property
    def _is_wider(self) -> Booleans:
        """The signals of a wider episode; and any other that the level is far from explaining."""
        kinds, panel = self._story.kinds, self.record.location
        away = np.where(kinds == DIRECTIONS.index("up"), 1, -1) * (panel.statistics - panel.centre)
        halfway = np.fmax(panel.ucl - panel.centre, panel.centre - panel.lcl) / 2
        is_unexplained = ~panel.signals & ~self.falling_back & (away < halfway)
        return np.asarray(self.signals & ((kinds == DIRECTIONS.index("wider")) | is_unexplained))

    @cached_property
    def _moved(self) -> Booleans:
        """The signals that are given a direction and a shift: all, unless the spread is watched."""
        return self.signals & ~self._is_wider if self.design.spread else self.signals

    @cached_property
    def _refusals(self) -> dict[int, Message]:
        sizes = np.flatnonzero(self.record.tally).tolist()
        return {n: self.scheme.refusal(n) for n in sizes if n and n not in self.limits}

    @cached_property
    def flaws(self) -> list[Message]:
        return warnings_about(self.study, self.design, self.usual_size)

    @cached_property
    def _repeats(self) -> list[Message]:
        if any(each.code in EXPLAIN_REPEATS for each in self.context.said):
            return []
        given, new, is_a_file = self.scheme.given, self.record.measured, bool(self.source)
        whole = self.context.provenance.as_read(given)
        own = repeats.rows_of_the_reference(whole, new, is_a_file)
        return own or repeats.sent_twice(given, new, is_a_file)

    @cached_property
    def _found(self) -> list[Message]:
        """Every message, before it is worded for the caller."""
        scheme, record, n, measure = self.scheme, self.record, self.usual_size, self.measure
        found = [*self.context.said, *record.messages, *self._repeats]
        if not self.has_signalled:  # beside a signal, the headline names them
            found += caveats.about_outliers(self.beyond_fences, measure)
        found += caveats.about_stuck_runs(self.stuck, measure)
        found += map(partial(for_one_chart, self.context.prefix), self.flaws)
        found += caveats.about_usual_spikes(self._watches[-1].fencing.usual_spikes)
        found += [*caveats.about_limits(self.limits, n), *caveats.about_few_lots(scheme)]
        if n is None and self.context.expects_new:
            found.append(caveats.NO_NEW_DATA)
        if n is None and isinstance(scheme, MannWhitney) and has_a_rate(self):
            found += caveats.before_any_new_data(scheme)
        elif n is not None and isinstance(scheme, MannWhitney):
            found += scheme.about_ties(n)
            if not flaw_in_the_rate(self):
                found += caveats.about_luck(scheme, n)
        if self.design.spread and n == 1 and not self.design.smoothing:
            found.append(caveats.ONE_VALUE_HAS_NO_SPREAD)
        if (self.too_early or self.state.is_under_way) and not self.has_signalled:
            found.append(caveats.TOO_EARLY)
        if self.context.factors and self.alarms:
            found += about_one_mark(self.context.factors(), self.rows, self.alarms)
        return in_order([*found, *caveats.not_judged(record, self._refusals)])


def carried_over(outcome: Outcome) -> Floats:
    """Into each new subgroup from the one before: what its values exceed their residuals by."""
    groups = outcome.subgroups
    return groups.sums(groups.values - outcome.record.ranked.values) / np.maximum(groups.sizes, 1)


def flaw_in_the_rate(outcome: Outcome) -> str | None:
    """The code of a warning that says why the designed rate of false alarms does not hold."""
    return next((each.code for each in outcome.flaws if each.code in (DEPENDENT, NO_LEVEL)), None)


def has_a_rate(outcome: Outcome) -> bool:
    return flaw_in_the_rate(outcome) != NO_LEVEL
