"""Subgroups as users name them: by a label, a date, or a range such as 14..25.

These choose the reference, the part of it to leave out, and the new subgroups to chart. An end of
a range need not be a label, so long as the dates or the labels' numbers show where it would stand.
"""

import re
from contextlib import suppress

import numpy as np

from mwspc.core.errors import DataError
from mwspc.core.messages import Named, Setting, WithMessages, note, problem
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.core.wording import RANGE, printable
from mwspc.reading.cells import dates
from mwspc.reading.grouping.time_order import counts_up, numbers_in

ISO_TIME = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?)?")
ONWARDS, BACKWARDS = 1, -1


class Finder:
    """A label is typed as reports show it, in which a line break is spelled out."""

    def __init__(self, groups: Subgroups, date_order: str | None = None) -> None:
        self._groups, self._date_order = groups, date_order
        self._exact = np.array(list(map(printable, groups.labels)), object)

    def named(self, name: str) -> Booleans:
        """One subgroup, those of a date, or a range. A label may itself hold two dots."""
        found = self._labelled(name)
        if not found.any() and dates.looks_like_date(name):
            found = self._between(name, name)
        for dots in re.finditer(f"(?={re.escape(RANGE)})", name):
            if not found.any():
                found = self._between(name[: dots.start()], name[dots.start() + len(RANGE) :])
        return found

    def _between(self, first: str, last: str) -> Booleans:
        after, before = self.side(first.strip(), ONWARDS), self.side(last.strip(), BACKWARDS)
        none = np.zeros(len(self._groups), bool)
        return none if after is None or before is None else after & before

    def side(self, end: str, way: int, may_lie_outside: bool = False) -> Booleans | None:
        """That subgroup, and all on one side of it. None if nothing shows where it would stand."""
        found = self._labelled(end)
        is_a_date = dates.looks_like_date(end)
        if is_a_date or not found.any():  # a day has more than the subgroup of its midnight
            others = None if is_a_date else self._by_number(end, way, may_lie_outside)
            others = self._by_time(end, way) if others is None else others
            if others is None and not found.any():
                return None
            found = found if others is None else found | others
        return np.logical_or.accumulate(found[::way])[::way]

    def _labelled(self, label: str) -> Booleans:
        exact = np.asarray(self._exact == label)
        if exact.any():
            return exact
        return np.array([_plain(each) == label.casefold() for each in self._exact], bool)

    def _by_number(self, end: str, way: int, may_lie_outside: bool) -> Booleans | None:
        labels, number = self._groups.labels, numbers_in(end)
        stems = {
            re.sub("[0-9]+", "#", text).casefold() for text in (end, *labels[:1], *labels[-1:])
        }
        if not (number and labels and len(stems) == 1 and counts_up(labels)):
            return None
        numbers = list(map(numbers_in, labels))
        if not (may_lie_outside or numbers[0] <= number <= numbers[-1]):
            return np.zeros(len(labels), bool)
        return np.array([each >= number if way == ONWARDS else each <= number for each in numbers])

    def _by_time(self, end: str, way: int) -> Booleans | None:
        """By when each began. An end stands for all of its day, month or quarter."""
        times, moment = self._groups.times, self._moment(end, way)
        if times is None or moment is None or not self._groups.span:
            return None
        offset, offsets = self._offset(end), self._groups.offsets
        if offset is not None and offsets is not None and not np.isnan(offsets).all():
            # Each subgroup's time, as it would be written where the end was.
            ahead = np.nan_to_num(offset - offsets).astype("timedelta64[s]")
            times, moment = times + ahead, moment.astype("datetime64[us]")
        times = times.astype(moment.dtype)
        return np.asarray(times >= moment if way == ONWARDS else times <= moment)

    def _offset(self, text: str) -> float | None:
        """From universal time, in seconds, if the text gives one."""
        if not dates.looks_like_date(text):
            return None
        offset = dates.readings([text], self._date_order, False)[0].known_offsets[0]
        return None if np.isnan(offset) else float(offset)

    def _moment(self, text: str, way: int) -> np.datetime64 | None:
        if quarter := re.fullmatch(r"(\d{4})-Q([1-4])", text):
            last_month = 3 * int(quarter[2])
            month = last_month - 2 if way == ONWARDS else last_month
            text = f"{quarter[1]}-{month:02}"
        if ISO_TIME.fullmatch(text):
            with suppress(ValueError):
                return np.datetime64(text)
        elif dates.looks_like_date(text):
            first, *others = dates.readings([text], self._date_order, False)
            if first.read[0] and not others:
                return np.datetime64(first.times[0] if first.seconds[0] else first.days[0])
        return None


def _plain(label: str) -> str:
    """A workbook may show as 3 what its export writes as 3.000."""
    if label[:1].isdigit() and ("." in label or "," in label):
        return label.rstrip("0").rstrip(".,")
    return label.casefold()


def reference_and_rest(
    groups: Subgroups, name: str, date_order: str | None
) -> WithMessages[tuple[Subgroups, Subgroups]]:
    """The subgroups of a range, and those that follow it."""
    inside = Finder(groups, date_order).named(printable(name.strip()))
    if not inside.any():
        raise _not_found("reference_range", name, groups)
    begun, said = np.logical_or.accumulate(inside), []
    if skipped := int(np.count_nonzero(~begun)):
        earlier = "Left out {count:#subgroup} before the reference."
        said.append(note("subgroups-left-out", earlier, count=skipped))
    return (groups.only(inside), groups.only(begun & ~inside)), said


def within(new: Subgroups, ends: dict[str, str], date_order: str | None) -> WithMessages[Subgroups]:
    """`ends` has "since", "until" or both."""
    if not (ends and len(new)):
        return new, []
    kept, said = between_ends(new, ends, date_order), []
    if not kept.all():
        chosen = "Used {count:,} of the {total:#new subgroup}, as {ends} asks."
        count, total = int(kept.sum()), len(new)
        said.append(
            note("subgroups-left-out", chosen, ends=Setting(ends), count=count, total=total)
        )
    return new.only(kept), said


def between_ends(new: Subgroups, ends: dict[str, str], date_order: str | None) -> Booleans:
    finder, kept = Finder(new, date_order), np.ones(len(new), bool)
    for option, end in ends.items():
        way = ONWARDS if option == "since" else BACKWARDS
        if (side := finder.side(printable(end.strip()), way, may_lie_outside=True)) is None:
            raise _not_found(option, end, new)
        kept &= side
    return kept


def _not_found(option: str, given: str, groups: Subgroups) -> DataError:
    said = problem("{name} {given!r} fits none of the subgroups.", name=Named(option), given=given)
    if len(groups):
        labels = "Their labels run from {first!r} to {last!r}."
        said = said.followed_by(labels, first=groups.label(0), last=groups.label(-1))
    if option == "reference_range":
        said = said.followed_by("A range is two of them, the earlier first, with two dots between.")
    if groups.span:
        said = said.followed_by("A date is written as 2026-03-04.")
    return DataError(said, option)
