"""Labels as names and as counts, however they are spelled."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from mwspc.reading.cells.dates import DAY, looks_like_date

MOSTLY = 2 / 3  # of the steps that must go up, for labels to count
HIGHEST_START = 50  # a count that starts again above this may have another first number than 1
CLOCK = ":"  # the stem of a time of day
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")
_LAST_NUMBER = re.compile(r"(.*?)([0-9]{1,18})([^0-9]*)", re.DOTALL)


class Count(NamedTuple):
    stem: str  # all but its last number
    number: int


@lru_cache(maxsize=4096)  # the charts of a log often have the same labels
def name_of(label: str) -> str:
    """The same in any case, and whether a spreadsheet wrote 0026, 26 or 26.0."""
    if whole := re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", label):
        return whole[1]
    return label.casefold()


@lru_cache(maxsize=4096)
def name_beside_a_time(label: str) -> str:
    """Without a date in it, which may be written in several ways."""
    if looks_like_date(label):
        return ""
    words = label.split()
    return name_of(" ".join(w for w in words if not looks_like_date(w)) if words[1:] else label)


@lru_cache(maxsize=4096)
def count_in(name: str) -> Count | None:
    """A time of day counts its seconds."""
    if clock := _CLOCK.fullmatch(name):
        return Count(CLOCK, 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0))
    found = _LAST_NUMBER.fullmatch(name[-200:])
    return Count(f"{found[1]}#{found[3]}", int(found[2])) if found else None


def step_between(one: str, other: str) -> int | None:
    """None unless the two names differ only in their last number."""
    first, second = count_in(one), count_in(other)
    if first is None or second is None or first.stem != second.stem:
        return None
    return second.number - first.number


def step_onwards(one: str, other: str) -> int | None:
    """The same, but round midnight, or from nought where a count has started again."""
    first, second = count_in(one), count_in(other)
    if first is None or second is None or second.number >= first.number:
        return step_between(one, other)
    if first.stem == second.stem == CLOCK:
        return second.number - first.number + DAY
    return second.number if second.number <= HIGHEST_START else None


def counts_on(one: str, other: str) -> bool:
    return (step_between(one, other) or 0) > 0


def usual_step(names: Sequence[str]) -> int | None:
    """None if they do not count up."""
    steps = [step_between(*pair) or 0 for pair in pairwise(names) if pair[0] != pair[1]]
    rising = [step for step in steps if step > 0]
    return median_low(rising) if len(rising) >= MOSTLY * len(steps) > 0 else None
