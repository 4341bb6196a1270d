"""What a column's name says about it, and the unit that may stand in it.

Numbers alone cannot show whether a column holds lots or lengths, but a heading such as "Lot No" or
"Mass (g)" often does. A name is cut into words, and each `names_...` function looks those up in a
short vocabulary. The answers are only evidence, which grouping/ weighs against what the cells hold.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

GROUP_WORDS = {"subgroup", "sample", "batch", "lot", "group", "sg", "charge", "stichprobe"}
IDENTIFIER_WORDS = GROUP_WORDS | {
    *("id", "no", "nr", "num", "number", "index", "key", "code", "serial", "label", "unnamed"),
    *("row", "run", "order", "seq", "sequence", "obs", "part", "item", "unit", "patient", "case"),
    *("date", "datum", "timestamp", "time", "hour", "day", "week", "month", "year", "period"),
    *("phase", "trial", "shift", "operator", "inspector", "machine", "station", "line"),
    *("cavity", "n", "size"),
}
# These mark an identifier whatever stands before them, as in "wafer id".
ENDINGS = {"id", "no", "nr", "number", "index", "code", "date", "timestamp"}
# These name a measurement as often as they name an identifier.
QUANTITIES = {"time", "size", "hour", "day", "shift", "period", "charge"}
# These stay the same for long stretches, without marking subgroups.
CIRCUMSTANCES = {"operator", "inspector", "machine", "station", "line", "shift", "comment", "note"}
DATE_WORDS = {"date", "datum", "fecha", "datetime", "timestamp"}
CALENDAR_WORDS = DATE_WORDS | {"day", "month", "year"}
TIME_WORDS = CALENDAR_WORDS | {"time", "hour", "week", "weekday", "quarter", "period", "when"}
TIME_WORDS |= {"created", "logged", "recorded", "sampled", "epoch", "zeit", "uhrzeit"}
DATE_PARTS = ("year", "quarter", "month", "week", "day", "hour")
OTHER_DATES = ("exp", "due", "birth", "born", "dob", "valid", "approv", "cal", "best", "deadline")
DURATION_WORDS = {
    *("duration", "elapsed", "cycle", "wait", "waiting", "lead", "turnaround", "tat", "delay"),
    *("downtime", "takt", "stay"),
}
# These tell one series of measurements from another.
SERIES_WORDS = {
    *("site", "plant", "location", "hospital", "ward", "lab", "machine", "line", "station"),
    *("cavity", "head", "spindle", "sensor", "channel", "product", "sku", "nominal", "series"),
    *("characteristic", "feature", "parameter", "variable", "analyte", "metric", "indicator"),
    *("unit", "units", "uom", "level", "name", "type"),
}
# These are written in answer to the measurement, so of course they go with it.
VERDICT_WORDS = {
    *("status", "result", "verdict", "judgement", "judgment", "decision", "grade", "class"),
    *("ok", "nok", "ng", "pass", "passed", "fail", "failed", "good", "bad", "accept", "reject"),
    *("spec", "tolerance", "oos", "flag", "signal", "alarm", "outlier", "high", "low"),
    *("comment", "comments", "note", "notes", "remark", "remarks"),
}
SUMMARY = re.compile(
    r"(grand|sub)?totals?|sums?|means?|averages?|avg|xbar|medians?|ranges?|min(imum)?|max(imum)?"
    r"|st(an)?d?(ard)?dev(iation)?|std|sd|sigma|count|summe|gesamt(ergebnis)?"
    r"|mittelwert|moyenne|promedio"
)

_SYMBOL = (
    "[pnuµμmcdhkMG]?(?:m|g|l|L|s|N|Nm|Pa|bar|V|A|W|Wh|Hz|J|F|S|Ω|[Oo]hms?|mol)"
    "|°? ?[CFK]|°|deg ?[CF]?"
    "|%|ppm|ppb|in|inch(?:es)?|mils?|ft|lbs?|lbf|oz|t|psi|rpm|dB|NTU|HRC|HV|pcs|min|sec|h|hrs?|d"
    "|mins|secs|weeks|days?|hours|minutes|seconds|grams?|microns?|percent|h?h:mm(?::ss)?|m?m:ss"
)
_UNIT = re.compile(rf"(?:{_SYMBOL})[23²³]?(?:[/·*](?:{_SYMBOL})[23²³]?)*")


def folded(name: str) -> str:
    """A name without its case, spacing and underscores."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=1024)  # each chart of a set asks about the same names
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("#", " no "))
    return tuple(re.findall(r"[^\W\d_]+", spaced.casefold()))


def names_identifier(name: str) -> bool:
    words = _words(name)
    if not words:
        return False
    whole = "".join(words) in IDENTIFIER_WORDS
    return whole or words[-1] in ENDINGS or set(words) <= IDENTIFIER_WORDS


def names_a_thing(name: str) -> bool:
    """As "lot number" does. "Number" and "kappa number" may name how much of something there is."""
    return bool(set(_words(name)) & IDENTIFIER_WORDS - QUANTITIES - {"n", "num", "number", "index"})


def names_subgroup(name: str) -> bool:
    words = _words(name)
    return names_identifier(name) and bool({*words, "".join(words)} & GROUP_WORDS)


def names_date(name: str) -> bool:
    return any(word in DATE_WORDS or word.endswith("datum") for word in _words(name))


def names_calendar(name: str) -> bool:
    return names_date(name) or bool(CALENDAR_WORDS.intersection(_words(name)))


def names_time(name: str) -> bool:
    return names_date(name) or bool(TIME_WORDS.intersection(_words(name)))


def names_clock(name: str) -> bool:
    """A time of day or a date, and not a length of time."""
    return names_time(name) and not names_duration(name)


def names_time_taken(name: str) -> bool:
    """As in "date" or "sample time", which can only be when the measurement was made."""
    own = {"sample", "measured", "measurement", "test", "inspection", "calendar", "at", "on", "of"}
    return not name or (names_time(name) and set(_words(name)) <= TIME_WORDS | own)


def names_date_part(name: str) -> bool:
    return folded(name) in DATE_PARTS


def fineness(name: str) -> int:
    """Lower for the longer parts of a time, so that a month sorts before a day."""
    words = ["year" if word == "fy" else word for word in _words(name)]
    return next((rank for rank, part in enumerate(DATE_PARTS) if part in words), len(DATE_PARTS))


def _by_words(words: set[str], among: slice = slice(None)) -> Callable[[str], bool]:
    return lambda name: not words.isdisjoint(_words(name)[among])


names_series = _by_words(SERIES_WORDS)
names_duration = _by_words(DURATION_WORDS)
names_circumstance = _by_words(CIRCUMSTANCES)
names_stage = _by_words({"phase", "stage", "before", "after", "trial"})
# As in "obs" or "part no", which count the values within a subgroup.
names_one_value = _by_words({"obs", "part", "item", "unit", "cavity", "row", "n"})
# By the last word, since "result" is a verdict and "result code" may not be.
names_verdict = _by_words(VERDICT_WORDS, slice(-1, None))
names_quantity = _by_words(QUANTITIES, slice(-1, None))


def names_other_date(name: str) -> bool:
    """Of something else than the measurement."""
    return any(word.startswith(OTHER_DATES) for word in _words(name))


def names_one_subgroup(name: str) -> bool:
    """As in "Lot 7" or "Day 7". "Sample 3" is as often a subgroup's third value."""
    words = set(_words(name))
    return bool(words) and words <= (GROUP_WORDS | {"day", "week", "month"}) - {"sample"}


def names_summary(text: str) -> bool:
    """Whether a heading or a row's label is that of a total, a mean or the like."""
    return bool(SUMMARY.fullmatch(re.sub("[.:]", "", folded(text))))


def numbered_family(names: list[str]) -> list[str]:
    """The names like x1, x2, x3 or A, B, C, if exactly one such series is among them."""
    families: dict[str, list[str]] = {}
    for name in names:
        if re.search(r"\d", name):
            stem = re.sub(r"\d+(st|nd|rd|th)?", "#", folded(name), count=1)
            families.setdefault(stem, []).append(name)
    letters = [name for name in names if len(name) == 1 and name.isalpha()]
    if "".join(letters).lower() == "abcdefghijklmnopqrstuvwxyz"[: len(letters)]:
        families["letters"] = letters
    found = [family for family in families.values() if len(family) > 1]
    return found[0] if len(found) == 1 else []


def unit_of(cell: str) -> str | None:
    """The unit, if the cell holds nothing else: anything in brackets, or a usual symbol."""
    if bracketed := re.fullmatch(r"\[(.{0,15})\]|\((.{0,15})\)", cell):
        return (bracketed[1] or bracketed[2] or "").strip()
    return cell if _UNIT.fullmatch(cell) else None


def same_unit(one: str, other: str) -> bool:
    """Whatever their spelling, as with mL and ml, or degC and °C."""
    plain = [re.sub("deg|°", "", folded(unit)).replace("\u03bc", "u") for unit in (one, other)]
    return plain[0] == plain[1]


def split_unit(name: str) -> tuple[str, str]:
    """From "Mass (g)" or "Mass [g]", the name and the unit. "Mass (net)" has no unit."""
    match = re.fullmatch(r"(.+?)\s*(?:\[(.{1,15})\]|\((.{1,15})\))", name)
    if match and _UNIT.fullmatch(unit := (match[2] or match[3]).strip()):
        return match[1], unit
    return name, ""


def bare_name(name: str) -> str:
    """A column's name without its unit, case and spacing."""
    return folded(split_unit(name)[0])
