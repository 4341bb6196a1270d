"""Times as the log holds them: in ISO form as they were written, with their offset if they had one.

A time with an offset is an instant. One without is local, and becomes an instant only in this
machine's zone. So a chart that has only local times is kept by those, and depends on no zone.
"""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from mwspc.core.types import Floats, Times
from mwspc.reading.cells import dates

FULL_TIME = "0000-01-01T00:00:00.000"
KNOWN_YEARS = datetime(1971, 1, 1), datetime(2999, 1, 1)  # for which Windows gives a zone's offset
_OFFSET = re.compile(r"([-+])(\d\d):(\d\d)")


def as_texts(times: Times, offsets: Floats | None) -> list[str | None]:
    """Each no longer than it need be, and None where it is not known."""
    texts = np.datetime_as_string(times, "auto").tolist()
    if offsets is not None and not np.isnan(offsets).all():
        pairs = zip(texts, offsets.tolist(), strict=True)
        texts = [text if math.isnan(own) else with_offset(text, int(own)) for text, own in pairs]
    return [None if text.startswith("NaT") else text for text in texts]


def in_labels(labels: Sequence[str], order: str | None) -> list[list[str | None]]:
    """The times that labels spell out. There are several lists if day and month are unclear."""
    found = dates.readings(labels, order, True)
    return [as_texts(each.times, each.known_offsets) for each in found if each.has_year]


def with_offset(time: str, seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    clock = time if "T" in time else in_full(time)[:16]
    return f"{clock}{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def offset_of(time: str) -> int | None:
    if not (found := _OFFSET.fullmatch(time[-6:])):
        return None
    seconds = 3600 * int(found[2]) + 60 * int(found[3])
    return -seconds if found[1] == "-" else seconds


def as_written(time: str) -> str:
    """Without its offset."""
    return time if offset_of(time) is None else time[:-6]


def in_full(time: str) -> str:
    """As written, and to the millisecond, so that it sorts."""
    time = as_written(time)
    return (time + FULL_TIME[len(time) :])[: len(FULL_TIME)]


def in_universal_time(time: str) -> str:
    """In full."""
    written, offset = in_full(time), offset_of(time)
    if offset is None:
        near = min(max(datetime.fromisoformat(written), KNOWN_YEARS[0]), KNOWN_YEARS[1])
        offset = int((near.astimezone().utcoffset() or timedelta()).total_seconds())
    return str(np.datetime64(written) - np.timedelta64(offset, "s"))


def seconds_of(in_order: str) -> int:
    """Of a time in full, or of a place that begins with one."""
    return int(np.datetime64(in_order[: len(FULL_TIME)], "s").astype(np.int64))


def age_of(time: str) -> float:
    """In seconds; negative if it is yet to come."""
    return local_time().timestamp() - seconds_of(in_universal_time(time))


def local_time() -> datetime:
    return datetime.now()
