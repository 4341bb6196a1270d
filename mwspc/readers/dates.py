"""Dates as people write them, and the periods that they fall in."""

import datetime
import re
import warnings
from collections.abc import Callable, Sequence

from mwspc.arguments import shown
from mwspc.errors import DataError

PERIODS = ("day", "week", "month")
ORDERS = ("dmy", "mdy", "ymd")
_DEFAULTS = (datetime.datetime(2001, 1, 1), datetime.datetime(2002, 3, 3))
_TIME = re.compile(
    r"[T ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?"
    r"\s*([AP]M)?\s*(Z|UTC|GMT|[-+][0-9:]{2,5})?$",
    re.IGNORECASE,
)
_TRIPLE = re.compile(r"([0-9]{1,4})\s*([-/.年])\s*([0-9]{1,2})\s*[-/.月]\s*([0-9]{1,4})[.日]?")
_SERIAL = re.compile(r"[2-7][0-9]{4}([.,][0-9]+)?")  # a spreadsheet's count of days, 1954 to 2119


def looks_like_date(cell: str) -> bool:
    """Strict enough that no measurement passes."""
    day = _TIME.sub("", cell.strip()[:80])
    triple = _TRIPLE.fullmatch(day)
    if triple:
        return len(triple[4]) != 3 and len(triple[1]) != 3
    return bool(
        re.search(r"[A-Za-z]{3}", day) and len(re.findall("[0-9]+", day)) == 2 and _worded(day)
    )


def periods(
    cells: Sequence[str], period: str, order: str | None, place: Callable[[int], str]
) -> list[str]:
    """The label of each cell's day, ISO week or month. Such labels sort into time order."""
    days = {cell: _TIME.sub("", cell.strip()[:80]) for cell in dict.fromkeys(cells)}
    spellings = {day: cell for cell, day in days.items()}

    def where(day: str) -> str:
        return f"{place(cells.index(spellings[day]))} holds {shown(spellings[day])}"

    order = order or _order(list(spellings), where)
    labels = {}
    for day in spellings:
        if (date := _date(day, order)) is None:
            raise DataError(f"{where(day)}, which is not a date.", "subgroup")
        year, week, _ = date.isocalendar()
        labels[day] = {"day": str(date), "week": f"{year:04}-W{week:02}", "month": str(date)[:7]}[
            period
        ]
    return [labels[days[cell]] for cell in cells]


def _order(days: list[str], where: Callable[[str], str]) -> str:
    unclear = [day for day in days if (match := _TRIPLE.fullmatch(day)) and len(match[1]) < 4]
    failures = {order: sum(_date(day, order) is None for day in unclear) for order in ORDERS}
    fitting = [order for order in ORDERS[:2] if not failures[order]]
    if not fitting:
        return min(failures, key=failures.__getitem__)  # and its first failure is reported
    differing = [day for day in unclear if _date(day, "dmy") != _date(day, "mdy")]
    # Dates with full stops put the day first wherever they are used.
    if len(fitting) == 2 and differing and "." not in differing[0]:
        raise DataError(
            f"{where(differing[0])}, and no date shows whether the day or the month comes first."
            " Give --date-order dmy or --date-order mdy.",
            "date_order",
        )
    return fitting[0]


def _date(text: str, order: str) -> datetime.date | None:
    try:
        if match := _TRIPLE.fullmatch(text):
            parts = dict(
                zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True)
            )
            year = "%Y" if len(parts["y"]) == 4 else "%y"
            return datetime.datetime.strptime("{y} {m} {d}".format(**parts), f"{year} %m %d").date()
        if _SERIAL.fullmatch(text):
            return datetime.date(1899, 12, 30) + datetime.timedelta(int(text[:5]))
        return datetime.datetime.fromisoformat(text).date()
    except ValueError:
        return _worded(text)


def _worded(text: str) -> datetime.date | None:
    """A date with its month in English words."""
    from dateutil import parser

    if not re.search("[A-Za-z]{3}", text):
        return None
    day_first = not re.match("[0-9]{4}", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            # dateutil takes absent parts from its default, so only a whole date is alike for two.
            one, other = (parser.parse(text, default=d, dayfirst=day_first) for d in _DEFAULTS)
    except (ValueError, OverflowError):
        return None
    return one.date() if one.date() == other.date() else None
