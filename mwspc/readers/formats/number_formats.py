"""A workbook stores dates, durations and percentages as numbers. Their format tells which."""

import datetime
import re
from collections.abc import Callable
from functools import partial

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from mwspc.readers.cells.numbers import StoredNumber, StoredShare

LONGEST_DURATION = 1000  # days; a later serial that shows only its time is a date

Writer = Callable[[float], str]


def writer(code: str, from_1904: bool) -> Writer:
    """What turns a number of this format into a cell's text."""
    symbols = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code.split(";")[0]).lower()
    if not is_date_format(code):
        return as_share if "%" in symbols else as_number
    clock = bool(re.search("[hs]", symbols)) and not re.search("[dy]", symbols)
    epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
    return partial(_as_time, epoch=epoch, elapsed=is_timedelta_format(code), clock=clock)


def as_number(value: float) -> str:
    return StoredNumber(repr(value).removesuffix(".0"))


def as_share(value: float) -> str:
    return StoredShare(as_number(value))


def as_time(value: datetime.date | datetime.time | datetime.timedelta) -> str:
    return str(value).removesuffix(" 00:00:00")


def _as_time(value: float, epoch: datetime.datetime, elapsed: bool, clock: bool) -> str:
    elapsed = elapsed or (clock and (value < 0 or 1 <= round(value, 8) < LONGEST_DURATION))
    try:
        return as_time(from_excel(value, epoch, timedelta=elapsed))
    except (OverflowError, ValueError):
        return "#VALUE!"
