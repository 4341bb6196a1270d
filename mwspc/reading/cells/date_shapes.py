"""Where the year, month, day and time stand in a date.

A *pattern* is a date with every digit written as 9, such as "Mon 99/99/9999 99:99". A column has
few patterns, so each is studied once, and dates.py then reads all its dates together.
"""

import re
import unicodedata
from dataclasses import dataclass, field

Field = tuple[int, int]
MONTH_AND_YEAR = "ym"  # the reading of "Mar-26" in which 26 is a year
PARTS = {"d": "day", "m": "month", "y": "year"}

# English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian, without accents.
MONTHS = [
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
]
WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag"
    " freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes"
    " miercoles jueves viernes sabado domingo"
)
FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "at", "um", "uhr", "t", "z", "日", "일"}
# Hours ahead of universal time. Names that two zones share, such as CST and IST, are left out.
ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **{"WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "JST": 9, "KST": 9},
}
# Of any other zone, only the change between winter and summer time can alter a column's order.
SUMMER_TIME = re.compile(r"\b[A-Z]{1,3}DT\b")

_WORD = re.compile(r"[^\W\d_]+")
_MERIDIEM = r"\s*(?P<meridiem>[ap])(?:\.? ?m\b\.?|\b(?<=9[ap]))"
# Some languages put it before the time.
_MORNING = re.compile(r"\bAM(?= +9)|上午|午前|오전|vorm\.")
_AFTERNOON = re.compile(r"\bPM(?= +9)|下午|午後|오후|nachm\.")
_ZONE = r"\s*(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?(?![9:])"
_AFTER_CLOCK = rf"(?:[.,](?P<fraction>9+))?(?:{_MERIDIEM})?(?:{_ZONE})?"
_CLOCK = re.compile(
    r"(?<!9)(?P<hour>99?)[:h時时](?P<minute>99)(?:[:分](?P<second>99))?(?!9)" + _AFTER_CLOCK, re.I
)
_HOUR_FIRST = re.compile(r"(?P<hour>99?)(?=\s*[ap]\.?m\b)" + _AFTER_CLOCK, re.I)
# These could be other numbers, so they count only straight after a date.
_CLOCKS_AFTER_DATE = [
    re.compile(rf"[T _,-]*{clock}{_AFTER_CLOCK}", re.I)
    for clock in (
        r"(?P<hour>99?)[.-](?P<minute>99)(?:[.-](?P<second>99))?(?![9/-])",
        r"(?P<hour>99)(?P<minute>99)(?P<second>99)?(?!9)",
        r"(?P<hour>99?)(?=\s*[ap]\.?m\b|h\b)",
    )
]
_THREE_NUMBERS = re.compile(r"(9999|99?)\s*[-/.年년_ ]\s*(99?)\s*[-/.月월_ ]\s*(9999|99?)(?!9)")
_TWO_NUMBERS = re.compile(r"(99?)(?:[-/]|\.(?=99|9\.))(99?)\.?$")
_YEAR_FIRST = [
    re.compile(r"(?P<year>9999)-?W(?P<week>99?)(?:-?(?P<weekday>9))?(?!9)", re.I),
    re.compile(r"(?P<year>9999)[- /]?Q(?P<quarter>9)(?!9)", re.I),
    re.compile(r"(?P<year>9999)(?:[-/M]|年)(?P<month>99?)月?$"),
    re.compile(r"(?P<year>9999)(?P<month>99)(?P<day>99)(?=(9999|999999)?(?![9.,]))"),
]
_YEAR_LAST = [
    re.compile(r"[^9]*?Q(?P<quarter>9)[- /]*(?P<year>9999)$", re.I),
    re.compile(r"(?:W|Wk|Week|KW|CW) ?(?P<week>99?)[- /,]+(?P<year>9999)$", re.I),
    re.compile(r"(?P<month>99?)[-/](?P<year>9999)$"),
]
# Bare numbers, which are dates only in a column that is known to hold dates.
_BARE = [
    re.compile(r"(?P<serial>9{5})(?:[.,](?P<day_fraction>9+))?$"),
    re.compile(r"(?P<unix>9{10})\.?(?P<fraction>9*)$"),
    re.compile(r"(?P<year>9999)(?:\.9)?$"),
    re.compile(r"(?P<month>99)\.(?P<year>9999)$"),
]


@dataclass
class Shape:
    spans: dict[str, Field] = field(default_factory=dict)
    month: int = 0  # if it is written as a word
    meridiem: str = ""  # "a" or "p"
    zone_sign: int = 1
    zone_hours: int | None = None  # if its zone is given by name
    summer: bool = False
    digits_only: bool = False  # so that only a likely year makes it a date
    could_be_code: bool = False  # as 2011-03, DEC-01 and 1.2.10 could
    other_words: bool = False
    other_numbers: bool = False


def shape_of(pattern: str, order: str, known: bool) -> Shape | None:
    """`order` settles what the pattern leaves open. `known` says that the column holds dates."""
    shape = Shape(summer=bool(SUMMER_TIME.search(pattern)))
    rest = re.sub("[\u200e\u200f]", " ", pattern)  # Windows marks the direction of each part
    # In 9999:99:99 the first colons belong to the date.
    if rest.startswith("9999:99:99"):
        rest = "9999-99-99" + rest[10:]
    if clock := _CLOCK.search(rest) or _HOUR_FIRST.match(rest):
        rest = _take_clock(shape, clock, rest)
        for letter, mark in (("a", _MORNING), ("p", _AFTERNOON)):
            if word := mark.search(pattern):
                shape.meridiem, rest = letter, _blanked(rest, word.span())
    date = _numeric_date(shape, rest, order, known) or _worded_date(shape, rest, order)
    if date is None:
        return shape if clock and not rest.strip() and order != MONTH_AND_YEAR else None
    if not clock and "day" in shape.spans:
        matches = (form.match(rest, date[1]) for form in _CLOCKS_AFTER_DATE)
        if clock := next(filter(None, matches), None):
            rest = _take_clock(shape, clock, rest)
    rest = _blanked(rest, date)

    shape.other_numbers = "9" in rest
    # Whatever follows the time is the name of its zone.
    words = _WORD.findall(rest[: clock.start()] if clock else rest)
    shape.other_words = not all(map(_belongs_in_date, map(_plain, words)))
    year_start, year_end = shape.spans.get("year", (0, 0))
    has_a_year, has_a_long_year = year_end > 0, year_end - year_start == 4
    # A short year could be any number, unless a month's name or a slash comes with it.
    is_written_as_a_date = shape.month or "/" in pattern
    has_a_sure_year = has_a_long_year or (has_a_year and is_written_as_a_date)
    is_a_whole_date = has_a_sure_year and shape.spans.keys() & {"day", "week"}
    shape.could_be_code = not (clock or is_a_whole_date)
    if known:
        return shape
    is_digits_among_words = shape.digits_only and shape.other_words
    if has_a_long_year and not is_digits_among_words:
        return shape
    # What is not evidently a date must stand alone, though words may come with a time of day.
    if shape.other_numbers or (shape.other_words and not clock):
        return None
    return shape


def _take_clock(shape: Shape, clock: re.Match[str], text: str) -> str:
    shape.spans |= _spans(clock, but=("meridiem", "sign"))
    shape.meridiem = (clock["meridiem"] or "").lower()
    shape.zone_sign = -1 if clock["sign"] == "-" else 1
    if name := _WORD.search(text, clock.end()):
        shape.zone_hours = ZONES.get(name[0])
    return _blanked(text, clock.span())


def _numeric_date(shape: Shape, text: str, order: str, known: bool) -> Field | None:
    """A date in digits. Words play no part, so a weekday can never change its reading."""
    text, start = text.rstrip(), text.find("9")
    if start < 0:
        return None
    if (two := _TWO_NUMBERS.match(text)) and known:
        letters = "my" if order == MONTH_AND_YEAR else order.replace("y", "")
        shape.spans |= {PARTS[letter]: two.span(i) for i, letter in enumerate(letters, 1)}
        return two.span()
    text = text.removesuffix(".9") if text == "99999999.9" else text  # from a column of floats
    # Eight digits are too many for a month and a year.
    is_packed = text == "9" * 6 or (text == "9" * 8 and order != MONTH_AND_YEAR)
    if known and is_packed:
        _packed_date(shape, len(text), order)
        return 0, len(text) + 2
    if order == MONTH_AND_YEAR:
        return None
    if three := _THREE_NUMBERS.match(text, start):
        letters = "ymd" if len(three[1]) == 4 or re.search("[年년]", three[0]) else order
        spans = {PARTS[letter]: three.span(i) for i, letter in enumerate(letters, 1)}
        widths = {part: end - begin for part, (begin, end) in spans.items()}
        spaced = bool(re.search("9[ _]+9", three[0]))
        if widths["day"] > 2 or widths["year"] < (4 if spaced else 2):
            return None
        shape.spans |= spans
        return three.span()
    matches = [form.match(text, start) for form in _YEAR_FIRST]
    matches += [form.match(text) for form in _YEAR_LAST + (_BARE if known else [])]
    if match := next(filter(None, matches), None):
        shape.spans |= _spans(match)
        shape.digits_only = "day" in shape.spans or "week" not in shape.spans
        return match.span()
    return None


def _packed_date(shape: Shape, length: int, order: str) -> None:
    """Digits with nothing between them, as in 260304 or 04032026."""
    shape.digits_only, start = True, 0
    for letter in order:
        end = start + (length - 2 * (len(order) - 1) if letter == "y" else 2)
        shape.spans[PARTS[letter]], start = (start, end), end


def _worded_date(shape: Shape, text: str, order: str) -> Field | None:
    """A date with its month in words."""
    # "mar" is also a Tuesday, and then the month comes after it.
    months = [word for word in _WORD.finditer(text) if _month(word[0])]
    numbers = list(re.finditer("9+", text))[:2]
    if not months or _THREE_NUMBERS.match(text, max(text.find("9"), 0)):
        return None
    widths = [len(number[0]) for number in numbers]
    if widths in ([4], [4, 1], [4, 2]):
        letters = "yd"
    elif widths == [2] and order == MONTH_AND_YEAR:
        letters = "y"
    elif widths in ([2, 1], [2, 2]) and order == "ymd" and numbers[0].start() < months[-1].start():
        letters = "yd"
    elif widths in ([], [1], [2], [1, 2], [2, 2], [1, 4], [2, 4]):
        letters = "dy"
    else:
        return None
    if order == MONTH_AND_YEAR and letters != "y":
        return None
    shape.month = _month(months[-1][0])
    shape.spans |= {PARTS[a]: number.span() for a, number in zip(letters, numbers, strict=False)}
    ends = [end for match in [months[-1], *numbers] for end in match.span()]
    return min(ends), max(ends)


def _month(word: str) -> int:
    """The month that a word names or abbreviates, or 0."""
    word = _plain(word)
    fitting = [
        number
        for number, names in enumerate(MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return fitting[0] if len(fitting) == 1 else 0


def _belongs_in_date(word: str) -> bool:
    weekday = len(word) > 1 and any(name.startswith(word) for name in WEEKDAYS.split())
    return weekday or word in FILLERS


def _plain(word: str) -> str:
    letters = unicodedata.normalize("NFD", word.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _spans(match: re.Match[str], but: tuple[str, ...] = ()) -> dict[str, Field]:
    found = [name for name, text in match.groupdict().items() if text and name not in but]
    return {name: match.span(name) for name in found}


def _blanked(text: str, span: Field) -> str:
    return text[: span[0]] + " " * len(text[slice(*span)]) + text[span[1] :]
