"""Which of an export's subgroups are new, which are known, and which replace a logged one.

Subgroups of one label and time are compared together, as a *bundle*. A bundle that differs from the
logged one replaces it only where that is plainly meant. Otherwise it is a doubt.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from mwspc.diagnostics.repeats import count_repeated
from mwspc.logbook import entries
from mwspc.logbook.book import Book
from mwspc.logbook.entries import BEFORE_ALL, Cells, Entry, name_in, place_of, rank_of, values_in
from mwspc.logbook.intake import Part
from mwspc.logbook.reference_rows import Reference
from mwspc.messages import Message, doubt
from mwspc.wording import listed, shown

FEWEST_UNLABELLED = 3  # values; fewer would often equal those of an earlier export by chance

Bundle = list[Entry]
Name = tuple[str, str]  # a rank, and a label unless that only spells out the time
Fit = Literal["known", "rest", "correction", "unclear"]
# What an export may do to logged subgroups. One that came before, or is in doubt, only adds.
Licence = Literal["add", "correct", "replace"]


@dataclass
class Changes:
    new: list[Entry] = field(default_factory=list)  # with their places, in order
    replaced: list[Entry] = field(default_factory=list)
    doubts: list[Message] = field(default_factory=list)


def merged(book: Book, part: Part, licence: Licence, was_sent: bool) -> Changes:
    series = part.series
    if not part.entries:
        return Changes()
    if series.ordered_by not in (None, part.order):
        return Changes(doubts=[_other_order(series.ordered_by, part.order)])
    reference = Reference(book, series.stages[0])
    if part.order == "none":
        return Changes() if was_sent else _appended(book, part, reference)
    given = reference.without_its_rows(part.entries, and_earlier=True)
    if not given:
        return Changes()
    changes = _Merger(book, part, reference, given, licence).changes()
    if changes.new and licence != "replace":
        _without_void(book, series.id, changes)
    latest = series.in_force
    if latest.kind == "start" and latest is not series.stages[0]:  # its rows may not be logged
        unseen = [each for each in changes.new if each.place > latest.after_place]
        kept = Reference(book, latest).without_its_rows(unseen, and_earlier=False)
        changes.new = [each for each in changes.new if each.place <= latest.after_place] + kept
    return changes


def _without_void(book: Book, chart: int, changes: Changes) -> None:
    """What was made void stays so, though the exports may go on holding it."""
    void = [(e.rank, e.label, values_in(e.cells)) for e in entries.out_of_force(book.log, chart)]
    taken = {each.place for each in changes.replaced}
    changes.new = [
        e
        for e in changes.new
        if e.place in taken or (e.rank, e.label, values_in(e.cells)) not in void
    ]


def _other_order(usual: str | None, own: str) -> Message:
    words = {"time": "dates", "label": "labels without clear dates", "none": "no labels", None: ""}
    return doubt(
        "unlike-labels",
        "The logged subgroups have {usual}, but these have {own}, so they were not logged.",
        "Name the column with {option.subgroup:=}, or how dates run with {option.date_order:=}.",
        usual=words[usual],
        own=words[own],
    )


def _appended(book: Book, part: Part, reference: Reference) -> Changes:
    """Without labels, only the values can show which subgroups have come before."""
    logged, measure = (
        entries.between(book.log, part.series.id, BEFORE_ALL),
        reference.groups.measure,
    )
    given = entries.as_subgroups(part.entries, measure)
    if len(given.values) < FEWEST_UNLABELLED:
        few = "So few values cannot be told from earlier ones without a date or a label."
        return Changes(doubts=[doubt("unlike-labels", few, "They were not logged.")])
    so_far = reference.groups.followed_by(entries.as_subgroups(logged, measure))
    fresh = part.entries[count_repeated(so_far.values, given) :]
    counts = enumerate(fresh, logged[-1].count + 1 if logged else 1)
    return Changes([replace(e, label=str(n), place=place_of("", n)) for n, e in counts])


class _Merger:
    def __init__(
        self, book: Book, part: Part, reference: Reference, given: list[Entry], licence: Licence
    ) -> None:
        self._reference, self._licence, self._is_dated = reference, licence, part.order == "time"
        self._numbered = reference.is_numbered
        self._bundles = self._bundled(given)
        start = min(rank for rank, _ in self._bundles)
        before = entries.last_before(book.log, part.series.id, start)
        logged = [*filter(None, [before]), *entries.between(book.log, part.series.id, start)]
        self._latest = logged[-1] if logged else None
        self._logged = self._bundled(logged)
        self._counts = {each.rank: each.count for each in logged}
        first = next(iter(self._bundles))
        if before and first not in self._logged and before.label == first[1]:
            self._continue(before, first)

    def _bundled(self, given: Sequence[Entry]) -> dict[Name, Bundle]:
        found: dict[Name, Bundle] = {}
        for each in given:
            name = name_in(each.label) if self._is_dated else each.label
            rank = each.rank if each.place else rank_of(each.time, name, self._numbered)
            found.setdefault((rank, name), []).append(each)
        return found

    def _continue(self, before: Entry, first: Name) -> None:
        """A lot that runs past midnight takes a later date in an export that lacks its start."""
        old, new = before.cells, _cells(self._bundles[first])
        if self._fit(old, new, True, before is self._latest, False) in ("known", "rest"):
            own = [replace(each, time=before.time) for each in self._bundles.pop(first)]
            self._bundles = {(before.rank, first[1]): own} | self._bundles

    def changes(self) -> Changes:
        found, unclear, names = Changes(), list[str](), list(self._bundles)
        again = [name for name in names if name in self._logged]
        same = {name for name in again if _cells(self._logged[name]) == _cells(self._bundles[name])}
        is_sure = self._is_dated or 2 * len(same) >= len(again)  # that a label means what it did
        for name, new in self._bundles.items():
            if name in same:
                continue
            old = self._logged.get(name, [])
            at_an_end = name in (names[0], names[-1])
            if old and new[0].days is not None:
                result = self._with_days(old[0], new[0], name == names[0], name == names[-1])
            else:
                result = self._resolved(old, new, at_an_end, is_sure) if old else new
            if result is None:
                unclear.append(shown(new[0].label))
            elif result is not old and (self._licence != "add" or not old):
                self._put(found, name[0], old, result)
        found.new.sort(key=lambda each: each.place)
        if unclear and self._licence != "add":
            found.doubts.append(_unclear(unclear))
        return found

    def _resolved(self, old: Bundle, new: Bundle, at_an_end: bool, is_sure: bool) -> Bundle | None:
        """What is to stand under the label; None if that is not clear."""
        fit = self._fit(_cells(old), _cells(new), at_an_end, old[-1] is self._latest, is_sure)
        if fit == "rest" and len(old) == len(new) == 1 < self._reference.groups.commonest_size:
            return [replace(new[0], cells=old[0].cells + new[0].cells)]
        return {"known": old, "rest": old + new, "correction": new, "unclear": None}[fit]

    def _fit(self, old: Cells, new: Cells, at_an_end: bool, is_latest: bool, is_sure: bool) -> Fit:
        had, has = values_in(old), values_in(new)
        if had == has and len(old) == len(new):
            return "known"
        if self._licence == "replace":
            return "correction"
        if len(has) > 1 and (had == has + has or has == had + had):  # rows that were sent twice
            return "correction" if len(new) < len(old) else "known"
        if len(new) < len(old) and has <= had:  # the edge of an export may cut through it
            return "known" if at_an_end else "correction"
        is_mostly_kept = 2 * (had & has).total() > had.total()
        if is_mostly_kept or not had:
            return "correction"
        may_go_on = is_latest and at_an_end and not (had & has and len(new) == len(old))
        if may_go_on and len(old) + len(new) <= self._reference.room:
            return "rest"
        return "correction" if is_sure and (len(new) == len(old) or not at_an_end) else "unclear"

    def _with_days(self, old: Entry, new: Entry, is_first: bool, is_last: bool) -> Bundle | None:
        """A period keeps the days that the export lacks. Its latest day may be filling up too."""
        days, given = dict(_by_day(old)), dict(_by_day(new))
        ends = [min(given)] * is_first + [max(given)] * is_last
        for day, cells in given.items():
            is_latest = old is self._latest and day == max(days) and len(cells) != len(days[day])
            fit = self._fit(days[day], cells, day in ends, is_latest, True) if day in days else None
            if fit == "unclear":
                return None
            if fit != "known":
                days[day] = days[day] + cells if fit == "rest" else cells
        if days == dict(_by_day(old)):
            return self._logged[old.rank, old.label]
        cells = [cell for day in sorted(days) for cell in days[day]]
        return [replace(new, cells=cells, days={day: len(days[day]) for day in sorted(days)})]

    def _put(self, found: Changes, rank: str, old: Bundle, new: Bundle) -> None:
        """Each takes the place of the one that stood there."""
        for position, each in enumerate(new):
            if position >= len(old):
                self._counts[rank] = self._counts.get(rank, 0) + 1
                found.new.append(replace(each, place=place_of(rank, self._counts[rank])))
            elif each.cells != old[position].cells:
                found.replaced.append(old[position])
                found.new.append(replace(each, place=old[position].place))
        found.replaced += old[len(new) :]


def _cells(bundle: Bundle) -> Cells:
    return [cell for each in bundle for cell in each.cells]


def _by_day(period: Entry) -> Iterator[tuple[str, Cells]]:
    start = 0
    for day, count in (period.days or {}).items():
        yield day, period.cells[start : start + count]
        start += count


def _unclear(labels: list[str]) -> Message:
    return doubt(
        "labels-came-back",
        "The log already has {labels}, with other values, and nothing shows that these correct"
        " them. They were not logged.",
        "If they do, send them again with {remedy}. If not, give them new labels or dates.",
        remedy={"replace": True},
        labels=listed(labels, 5),
    )
