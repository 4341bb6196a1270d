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
    unclear = [day for day in days if re.match(r"[0-9]{1,2}\s*[-/. ]", day)]
    readings = {order: [_date(day, order) for day in unclear] for order in ORDERS}
    # Dates with full stops never put the month first.
    dotted = bool(unclear) and "." in unclear[0][:3]
    fitting = [o for o in ORDERS if None not in readings[o] and not (dotted and o == "mdy")]
    if not unclear or not fitting:
        return min(ORDERS, key=lambda order: readings[order].count(None))  # its failure is reported

    def span(order: str) -> datetime.timedelta:
        known = list(filter(None, readings[order]))
        return max(known) - min(known)

    # Nearly any short date can be read year first, so that counts only where it is more compact.
    rivals = [o for o in fitting[1:] if o != "ymd" or span(o) < span(fitting[0])]
    for rival in rivals:
        for day, one, other in zip(unclear, readings[fitting[0]], readings[rival], strict=True):
            if one != other:
                raise DataError(
                    f"{where(day)}, and no date shows the order of its parts. Give --date-order"
                    f" {fitting[0]} or --date-order {rival}.",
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
        return _worded(text, order)


def _worded(text: str, order: str = "dmy") -> datetime.date | None:
    """A date with its month in English words."""
    from dateutil import parser

    if not re.search("[A-Za-z]{3}", text):
        return None
    if order == "ymd" and re.fullmatch(r"[0-9]{2}\W+[A-Za-z]+\W+[0-9]{1,2}", text):
        text = f"20{text}"
    day_first = not re.match("[0-9]{4}", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            # dateutil takes absent parts from its default, so only a whole date is alike for two.
            one, other = (parser.parse(text, default=d, dayfirst=day_first) for d in _DEFAULTS)
    except (ValueError, OverflowError):
        return None
    return one.date() if one.date() == other.date() else None
