"""What a column's name says about it."""

import re
import unicodedata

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
SUMMARY = re.compile(
    r"(grand|sub)?totals?|sums?|means?|averages?|avg|xbar|medians?|ranges?|min(imum)?|max(imum)?"
    r"|st(an)?d?(ard)?dev(iation)?|std|sd|sigma|count"
)


def folded(name: str) -> str:
    """A name without its case, spacing and underscores."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", name).casefold())


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("#", " no "))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def names_identifier(name: str) -> bool:
    words = _words(name)
    whole = "".join(words) in IDENTIFIER_WORDS
    return bool(words) and (whole or words[-1] in ENDINGS or set(words) <= IDENTIFIER_WORDS)


def names_subgroup(name: str) -> bool:
    words = _words(name)
    return names_identifier(name) and bool({*words, "".join(words)} & GROUP_WORDS)


def names_quantity(name: str) -> bool:
    return bool(QUANTITIES.intersection(_words(name)[-1:]))


def names_circumstance(name: str) -> bool:
    return bool(CIRCUMSTANCES.intersection(_words(name)))


def names_summary(text: str) -> bool:
    """Whether a heading or a row's label is that of a total, a mean or the like."""
    return bool(SUMMARY.fullmatch(re.sub("[.:]", "", folded(text))))


def numbered_family(names: list[str]) -> list[str]:
    """The names like x1, x2, x3 or A, B, C, if exactly one such series is among them."""
    families: dict[str, list[str]] = {}
    for name in names:
        if re.search(r"\d", name):
            families.setdefault(
                re.sub(r"\d+(st|nd|rd|th)?", "#", folded(name), count=1), []
            ).append(name)
    letters = [name for name in names if len(name) == 1 and name.isalpha()]
    if "".join(letters).lower() == "abcdefghijklmnopqrstuvwxyz"[: len(letters)]:
        families["letters"] = letters
    found = [family for family in families.values() if len(family) > 1]
    return found[0] if len(found) == 1 else []
