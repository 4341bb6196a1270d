"""Lengths of time as people and programs write them."""

import re

_SECONDS_IN = {
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    "ms": 0.001,
}
# Days come first as "2 days, " from Python, as "2 days " from pandas, and as "2." from .NET.
_WITH_COLONS = re.compile(
    r"(?P<minus>[-\u2212])?(?:(?P<days>[0-9]{1,6})(?: ?d(?:ays?)?,? \+?|\.(?=.*:.*:)))?"
    r"(?P<first>[0-9]{1,9}):(?P<second>[0-5][0-9])(?::(?P<third>[0-5][0-9]))?"
    r"(?:[.,](?P<fraction>[0-9]{1,9}))?"
)
_PART = r"([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?([a-z]{1,7})[ ,]*"
_IN_WORDS = re.compile(rf"[-\u2212]?(?:{_PART}){{1,5}}")


def seconds(cell: str, hours_first: bool = False) -> float | None:
    """None if the cell is no duration. 8:57 is minutes and seconds, unless `hours_first`."""
    cell = cell.strip().lower()
    if match := _WITH_COLONS.fullmatch(cell):
        return _with_colons(match, hours_first)
    if re.fullmatch(r"-?p([0-9]+d)?(t[0-9.,hms]+)?", cell):  # ISO 8601, as in PT8M57S
        cell = cell.replace("p", "").replace("t", "")
    if not _IN_WORDS.fullmatch(cell):
        return None
    total = 0.0
    for number, word in re.findall(_PART, cell):
        if word not in _SECONDS_IN:
            return None
        total += float(number.replace(",", ".")) * _SECONDS_IN[word]
    return round(total if cell[0].isdigit() else -total, 9)


def _with_colons(match: re.Match[str], hours_first: bool) -> float:
    last_part = 60 * int(match["first"]) + int(match["second"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["third"]:
        clock = 60 * last_part + int(match["third"]) + fraction
    else:
        clock = (last_part + fraction) * (60 if hours_first or match["days"] else 1)
    days = 86_400 * int(match["days"] or 0)
    if not match["minus"]:
        return round(days + clock, 9)
    # In "-1 day, 23:59:00" the sign belongs to the days alone.
    return round(clock - days if "d" in match[0] else -days - clock, 9)


def is_duration(cell: str) -> bool:
    """Of a kind that could be nothing else. "5 m" may be a length, and "3d" a label."""
    lone_unit = re.fullmatch(_PART, cell.strip().lower())
    return not lone_unit and seconds(cell) is not None
