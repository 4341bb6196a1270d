"""What a stage's reference shows of an export: its own rows, and how labels usually run."""

from collections import Counter
from itertools import pairwise

from mwspc.logbook import entries
from mwspc.logbook.book import Book, Stage
from mwspc.logbook.entries import BEFORE_ALL, Entry, name_in, time_in_full, values_in
from mwspc.readers.cells.dates import looks_like_date
from mwspc.readers.grouping.time_order import numbers_in


class Reference:
    def __init__(self, book: Book, stage: Stage) -> None:
        chart = book.chart(stage)
        self.groups = chart._provenance.as_read(chart._scheme.given)

    @property
    def is_numbered(self) -> bool:
        """Whether the numbers in its labels count up, among those of one time."""
        labels, times = self.groups.labels, self.groups.times
        pairs = pairwise(range(len(labels)))
        pairs_of_one_time = (p for p in pairs if times is None or times[p[0]] == times[p[1]])
        return bool(numbers_in(labels[-1])) and all(
            numbers_in(labels[a]) <= numbers_in(labels[b]) for a, b in pairs_of_one_time
        )

    @property
    def room(self) -> int:
        """The most cells that one label had."""
        cells = Counter[str]()
        for label, count in zip(
            self.groups.labels, self.groups.sizes + self.groups.missing, strict=True
        ):
            cells[label] += int(count)
        return max(cells.values())

    def without_its_rows(self, given: list[Entry], and_earlier: bool) -> list[Entry]:
        span = self.groups.span
        if span and given and name_in(given[0].label) == self.groups.label(-1):
            given = given[len(self._matching(given[:1], False)) :]  # its end, under a later time
        if span and given and given[0].time:
            first, last = (time_in_full(str(each)) for each in span)
            first = BEFORE_ALL if and_earlier else first
            times = [time_in_full(each.time or "") for each in given]
            own = self._matching([e for e, t in zip(given, times, strict=True) if t == last], True)
            pairs = zip(given, times, strict=True)
            return [e for e, time in pairs if not (first <= time < last or id(e) in own)]
        own = self._matching(given, False)
        if and_earlier and own:
            return given[max(i for i, each in enumerate(given) if id(each) in own) + 1 :]
        return [each for each in given if id(each) not in own]

    def _matching(self, given: list[Entry], by_time: bool) -> set[int]:
        """By their labels, if most have its values too: the same lot numbers may come again."""
        labels = set(self.groups.labels)
        alike = [e for e in given if e.label in labels or (by_time and looks_like_date(e.label))]
        if not alike:
            return set()
        known = entries.from_subgroups(self.groups)
        if by_time:  # the reference may end among the several subgroups of one date
            left = Counter(name_in(e.label) for e in known if e.time == known[-1].time)
            return {id(e) for e in alike if _take(left, name_in(e.label))}
        values: dict[str, Counter[float]] = {label: Counter() for label in labels}
        for each in known:
            values[each.label] += values_in(each.cells)
        same = sum(values_in(each.cells) <= values[each.label] for each in alike)
        left = Counter(each.label for each in known)
        return {id(e) for e in alike if _take(left, e.label)} if 2 * same > len(alike) else set()


def _take(left: Counter[str], name: str) -> bool:
    left[name] -= 1
    return left[name] >= 0
