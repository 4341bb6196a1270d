"""Judge a chart's logged subgroups, and store their verdicts and events.

Subgroups that follow the latest continue from its stored memory, so a day costs the same however
long the history. After any other change, the stages from that one on are judged again.
"""

from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from mwspc.api.kinds import Chart
from mwspc.charts.panels import watching
from mwspc.charts.scheme import Record, State
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Direction, Floats
from mwspc.core.wording import listed, rounded
from mwspc.engine.kernels.scores import normal_scores
from mwspc.engine.kernels.statistic import scored
from mwspc.findings import causes, shifts
from mwspc.findings.outliers import Outliers
from mwspc.findings.stuck import is_too_long
from mwspc.monitor.alerts import events
from mwspc.monitor.alerts.watching import Evidence, Far, Seen, Signal, Span, Watcher
from mwspc.monitor.log import entries
from mwspc.monitor.log.entries import BEFORE_ALL, Entry
from mwspc.monitor.log.logbook import Logbook, Series, Stage

ENDINGS = {
    "start": "A new baseline took over after subgroup {}.",
    "rebase": "A new reference took over after subgroup {}.",
    "restart": "The chart was restarted after subgroup {}.",
}
MOST_NAMED = 3  # values


@dataclass
class Memory:
    """All that the next subgroup needs of the earlier ones."""

    place: str
    state: State = field(default_factory=State)
    watcher: Watcher = field(default_factory=Watcher)
    recent: list[list[list[float]]] = field(default_factory=list)  # each as charted, and as ranked
    run: tuple[float | None, int, str] = (None, 0, "")  # a value, its repeats, and since when

    def to_dict(self) -> dict[str, Any]:
        watcher = {"open": {name: asdict(span) for name, span in self.watcher.open.items()}}
        watcher |= {"evidence": vars(self.watcher.evidence)}
        return vars(self) | {"state": self.state.to_dict(), "watcher": watcher}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Memory":
        spans = {name: Span(**each) for name, each in stored["watcher"]["open"].items()}
        watcher = Watcher(spans, Evidence(**stored["watcher"]["evidence"]))
        state = State.from_dict(stored["state"])
        return cls(stored["place"], state, watcher, stored["recent"], tuple(stored["run"]))


def catch_up(book: Logbook, series: Series, changed: str, fresh: Collection[str] = ()) -> None:
    """After a change at the place `changed`, and perhaps at later ones. The `fresh` are new."""
    if series.stages[-1].after_place:
        end = entries.last_before(book.log, series.id)
        changed = min(changed, book.move_stages_back(series, end.place if end else BEFORE_ALL))
    memory = Memory.from_dict(series.memory) if series.memory else None
    if memory and changed <= memory.place:
        memory = None
    stages = [each for each in series.stages if each.last_place >= changed]
    spans, last = list[Span](), entries.last_before(book.log, series.id, changed)
    since = memory.place if memory else stages[0].after_place
    for stage, following in zip(stages, [*stages[1:], None], strict=True):
        memory = memory or _afresh(stage)
        found = entries.between(book.log, series.id, memory.place, stage.last_place)
        judge = _Judge(book.chart(stage), series, memory, is_last=following is None)
        if found:
            _store(book, series, stage, found, judge.step(found))
            last = found[-1]
        if following and last:
            memory.watcher.end_all(last, ENDINGS[following.kind].format(last.label))
        spans += [*memory.watcher.closed, *memory.watcher.open.values()]
        if following is None:
            series.ready = memory.state.could_signal and not memory.state.is_under_way
            series.memory = None if judge.is_waiting else memory.to_dict()
        memory = None
    series.latest = last.label if last else None
    events.reconcile(book, series, spans, since, fresh)
    book.save(series)


def _afresh(stage: Stage) -> Memory:
    return Memory(stage.after_place, State.restarted() if stage.kind == "restart" else State())


def _store(book: Logbook, series: Series, stage: Stage, found: list[Entry], record: Record) -> None:
    """SQLite stores NaN as NULL."""
    location, spread = record.location, watching(record.panels, "spread")
    none = np.full(len(found), np.nan)
    columns = [location.statistics, location.lcl, location.ucl]
    columns += [spread.statistics, spread.ucl] if spread else [none, none]
    columns.append(np.where(record.judged, record.signals, np.nan))
    rows = zip(*(each.tolist() for each in columns), (each.id for each in found), strict=True)
    book.log.executemany(
        "UPDATE subgroups SET statistic = ?, lcl = ?, ucl = ?, spread = ?, spread_ucl = ?,"
        f" signal = ?, stage = {stage.id} WHERE id = ?",
        rows,
    )


class _Judge:
    def __init__(self, chart: Chart, series: Series, memory: Memory, is_last: bool) -> None:
        self._chart, self._scheme, self._memory = chart, chart.scheme, memory
        self._series, self._is_last = series, is_last
        self._measure = chart.reference.measure
        self.is_waiting = False  # for the latest period to grow large enough to be judged

    def step(self, found: list[Entry]) -> Record:
        memory, groups = self._memory, entries.as_subgroups(found, self._measure)
        is_labelled = self._series.ordered_by != "none"  # labels take part in random ties
        memory.state, record = self._scheme.step(
            memory.state, groups if is_labelled else replace(groups, names=None)
        )
        forms, reference = (record.measured, record.subgroups, record.ranked), self._scheme.ranked
        outliers = self._chart.study.outliers_among(*forms, self._scheme.design.rough_arl0)
        limits = self._chart.provenance.specification.outside(record.measured.values)
        scores = scored(reference.values, record.ranked.values, normal_scores(self._scheme.m))
        far = self._named(outliers, found, "has an outlier")
        outside = self._named(
            Outliers.among(record.measured, *limits), found, "is out of specification"
        )
        signals, unjudged = self._signals(record, found), self._unjudged(record, found)
        sums = (record.ranked.sums(each).tolist() for each in (scores, scores * scores))
        columns = found, record.ranked.sizes.tolist(), *sums, self._stuck(record.measured, found)
        for i, (entry, n, total, squares, stuck) in enumerate(zip(*columns, strict=True)):
            said = signals.get(i), unjudged.get(i), far.get(i), outside.get(i), stuck
            memory.watcher.see(Seen(entry, n, total, squares, *said))
        memory.place = found[-1].place
        return record

    def _named(self, values: Outliers, found: list[Entry], what: str) -> dict[int, Far]:
        by_subgroup: dict[int, list[tuple[float, str]]] = {}
        if not len(values):
            return {}
        centre, width = np.median(self._scheme.given.values), np.ptp(self._scheme.given.values)
        for index, _, value, _, is_median in values.rows():
            words = self._measure.text(value)
            if is_median:
                words = f"the median {words}"
            reach = float(abs(value - centre) / width)
            by_subgroup.setdefault(index, []).append((reach, words))
        said = {}
        for index, own in by_subgroup.items():
            worst_first = [words for _, words in sorted(own, reverse=True)]
            text = f"Subgroup {found[index].in_words} {what}: {listed(worst_first, MOST_NAMED)}."
            said[index] = Far(text, max(own)[0])
        return said

    def _unjudged(self, record: Record, found: list[Entry]) -> dict[int, str]:
        said = {}
        for index in np.flatnonzero(~record.judged).tolist():
            n, label = int(record.subgroups.sizes[index]), found[index].label
            if n and found[index].days and self._is_last and index == len(found) - 1:
                self.is_waiting = True
            elif n:
                said[index] = f"Subgroup {label} cannot be judged. {self._scheme.known[n]}"
            else:
                said[index] = f"Subgroup {label} has no values."
        return said

    def _stuck(self, groups: Subgroups, found: list[Entry]) -> Iterator[str | None]:
        """For each subgroup, by the runs of equal values that reach into it."""
        (value, count, since), values = self._memory.run, iter(groups.values.tolist())
        for entry, size in zip(found, groups.sizes.tolist(), strict=True):
            said = None
            for own in islice(values, size):
                if own != value:
                    value, count, since = own, 0, entry.label
                count += 1
                if count > 1 and is_too_long(self._scheme.given.values, count):
                    reading = f"{self._measure.text(own)} for {count:,} values in a row"
                    said = f"The gauge may be stuck: it has read {reading}, since subgroup {since}."
            self._memory.run = value, count, since
            yield said

    def _signals(self, record: Record, found: list[Entry]) -> dict[int, Signal]:
        """A signal's cause and size go by the last few subgroups, even those of earlier days."""
        memory, recent, panel = self._memory, self._scheme.recent, record.location
        if recent == 1 and not record.signals.any():
            return {}
        charted, ranked = (
            _joined([each[form] for each in memory.recent], groups)
            for form, groups in enumerate((record.subgroups, record.ranked))
        )
        before, said = len(memory.recent), {}
        if record.signals.any():
            among = np.append(np.zeros(before, bool), record.signals)
            wider, upward = causes.evidence(self._scheme.ranked.values, ranked, among, recent)
            for index in np.flatnonzero(record.signals).tolist():
                side: Direction | None = None
                if panel.below[index]:
                    side = "down"
                elif panel.above[index]:
                    side = "up"
                direction: Direction
                if wider[before + index]:
                    direction = "wider"
                elif side:
                    direction = side
                else:
                    # A shift passed only the spread's limit, so the values say which way it went.
                    direction = "up" if upward[before + index] else "down"
                values = _latest(
                    ranked if direction == "wider" else charted, before + index, recent
                )
                text = (
                    f"{self._change(direction, values)}: subgroup {found[index].in_words} signals."
                )
                said[index] = Signal(direction, side, text)
        # A chart that judges each subgroup alone need not remember any.
        remembered = causes.LOOKBACK * recent if recent > 1 else 0
        kept = np.flatnonzero(charted.sizes)[::-1][:remembered]
        memory.recent = [
            [groups.between(i, i + 1).values.tolist() for groups in (charted, ranked)]
            for i in kept[::-1].tolist()
        ]
        return said

    def _change(self, direction: Direction, values: Floats) -> str:
        if direction == "wider":
            ratio = shifts.spread_ratios(self._chart.study.core, shifts.as_one(values), 1)[0]
            if ratio > 1:
                return f"A wider spread, about {rounded(ratio, 2)} times as much"
            return "A wider spread"
        shift = shifts.shift_between(self._scheme.reference.values, values)[0]
        size = shift if direction == "up" else -shift
        what = "A rise" if direction == "up" else "A fall"
        return f"{what} of about {self._measure.amount(size)}" if size > 0 else what


def _joined(earlier: list[list[float]], groups: Subgroups) -> Subgroups:
    values = np.array([value for each in earlier for value in each])
    sizes = np.array([*map(len, earlier), *groups.sizes.tolist()])
    return Subgroups(np.append(values, groups.values), sizes, 0 * sizes)


def _latest(groups: Subgroups, index: int, count: int) -> Floats:
    """The values of so many subgroups that have any, up to this one."""
    first = index
    while count > 1 and first > 0:
        first -= 1
        if groups.sizes[first] > 0:
            count -= 1
    return groups.between(first, index + 1).values
