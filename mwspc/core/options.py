"""The one table of options, and how the command line and the page write them.

Each option stands here once, with its type, its help, its label on the page, the kinds of chart
that take it and whether a baseline stores it. The command's flags, the page's fields, the
baseline and the JSON's `design` are all made from this table. The public signatures stay written
out, for editors and type checkers, and a test holds them to it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from mwspc.core.messages import PYTHON, Front, Message, Options
from mwspc.core.types import Kind, Period
from mwspc.core.wording import printable, shell_word

KINDS: tuple[Kind, ...] = get_args(Kind)
USUAL_KIND: Kind = "mann-whitney"

Purpose = Literal[
    "reference",  # where the reference is
    "layout",  # which columns and rows make the subgroups
    "window",  # which of the new subgroups are charted
    "division",  # what makes several charts
    "report",  # what is only shown
    "file",  # what a file leaves open
    "chart",  # what is plotted
    "design",  # what the limits must achieve
    "effort",  # how the limits are found
    "process",  # for questions about a design, which need no data
]


@dataclass(frozen=True)
class Option:
    name: str
    part: Purpose
    type: type = str  # bool makes a switch
    help: str = ""
    label: str | None = None  # of its field on the page; None if the page lacks it
    metavar: str | None = None
    choices: Mapping[str, str] = field(default_factory=dict)  # each with the page's words for it
    many: bool = False  # whether it can be given several times
    kinds: tuple[Kind, ...] = KINDS
    stored: bool = False  # in a baseline; one more needs a new format, and its step of upgrade
    is_on: bool = False  # whether a switch is, unless it is turned off

    @property
    def remembered(self) -> bool:
        """Whether a baseline notes it, to read new data in the same way."""
        return self.part in ("layout", "file")

    @property
    def flag(self) -> str:
        return _as_flag(self.name)


def _as_flag(name: str) -> str:
    return "--" + name.replace("_", "-")


OF_THE_MONITOR = ("at", "chart", "max_age", "replace")  # its own, which `chart` lacks
_RANKS_ONLY: tuple[Kind, ...] = (USUAL_KIND,)

# Within each group of --help, they stand in this order.
# fmt: off
_TABLE = [
    Option("reference", "reference", str, "The reference is this file.", "Another file", "FILE"),
    Option(
        "reference_subgroups", "reference", int,
        "The reference is the first K subgroups. With all, the reference itself is charted.",
        "How many subgroups", "K",
    ),
    Option(
        "reference_range", "reference", str,
        "The reference is these subgroups, by labels or dates, and the new data follow them.",
        "From and to", "A..B",
    ),
    Option(
        "phase", "reference", str, "The reference is the rows marked TRUE, I or 1 here.",
        "Phase column", "COLUMN",
    ),
    Option(
        "baseline", "reference", str, "The reference and the limits come from a saved baseline.",
        "A saved baseline", "FILE",
    ),
    Option(
        "reference_phase", "reference", str, "The --phase value that marks the reference instead.",
        "Or the reference phase", "VALUE",
    ),
    Option(
        "exclude", "reference", str,
        "Drop this reference subgroup, or those of a range such as 14..25; with north/17, from one"
        " chart alone. Repeat for more.",
        "Leave out subgroups", "LABEL", many=True,
    ),
    Option(
        "value", "layout", str, "The measurements. Repeat it if each row is a subgroup.",
        "Measurements", "COLUMN", many=True,
    ),
    Option(
        "subgroup", "layout", str,
        "The subgroups' labels, or their dates. Repeat it if several columns make the label.",
        "Column of labels or dates", "COLUMN", many=True,
    ),
    Option(
        "period", "layout", str, "Group dates by this.", "Group the dates",
        choices={period: f"by {period}" for period in get_args(Period)},
    ),
    Option("size", "layout", int, "Every N values make a subgroup.", "Or a fixed size", "N"),
    Option("transpose", "layout", bool, "Each column is a subgroup.", "Transpose"),
    Option(
        "where", "layout", str, "Use only these rows. Repeat for more.", "Only those where",
        "COLUMN=VALUE", many=True,
    ),
    Option(
        "since", "window", str, "Chart only the new subgroups from this label or date on...",
        "New subgroups since", "LABEL",
    ),
    Option("until", "window", str, "...and up to this one, both included.", "And until", "LABEL"),
    Option(
        "by", "division", str, "A chart for each value here. Repeat for more.",
        "A chart for each value of", "COLUMN", many=True,
    ),
    Option(
        "each", "division", str, "A chart for each of these measurements, or for all of them.",
        "A chart for each ticked column", "COLUMN", many=True,
    ),
    Option(
        "stage", "division", str, "A new reference wherever this column changes.", "Stages",
        "COLUMN",
    ),
    Option("title", "report", str, "For the report.", "Title", "TEXT"),
    Option(
        "lsl", "report", str,
        "The lower specification limit; for one of several charts, as in width=9.5.",
        "Lower specification limit", "X", many=True,
    ),
    Option(
        "usl", "report", str, "The upper one, likewise.", "Upper specification limit", "X",
        many=True,
    ),
    Option("target", "report", str, "The target, given as --lsl is.", "Target", "X", many=True),
    Option(
        "details", "report", bool,
        "Add the design, the table of limits and all that was read; and to the picture, the"
        " statistic on its own scale.",
    ),
    Option(
        "kind", "chart", str, "Another chart, to compare with.  [default: mann-whitney]",
        "Kind of chart",
        choices={"mann-whitney": "Mann-Whitney", "xbar": "X-bar", "precedence": "Precedence"},
    ),
    Option(
        "auto", "chart", bool,
        "Allow for lots that differ, correlation and ties, if the reference shows them; or chart as"
        " the paper does.  [default: auto]",
        "Lots, correlation and ties", kinds=_RANKS_ONLY, is_on=True,
        choices={"on": "allow for what the reference shows", "off": "ignore, as the paper does"},
    ),
    Option("medians", "chart", bool, "Chart each subgroup's median as a single value.", "Medians"),
    Option(
        "correlated", "chart", bool, "Allow for each value following from the last.", "Correlated",
        kinds=_RANKS_ONLY,
    ),
    Option(
        "ties", "chart", str,
        "Count a tie as 1/2, or break it by --seed.  [default: half, if that will do]", "Ties",
        choices={"half": "counted as a half", "random": "broken at random"}, kinds=_RANKS_ONLY,
    ),
    Option(
        "arl0", "design", float, "Target in-control average run length.  [default: 370]",
        "Target ARL0", stored=True,
    ),
    Option(
        "sides", "design", str, "Which shifts to watch for.  [default: two-sided]",
        "Watch for a shift",
        choices={"two-sided": "up or down", "upper": "up only", "lower": "down only"},
        stored=True,
    ),
    Option(
        "rule", "design", str, "How to round to whole limits.  [default: nearest]",
        choices={"nearest": "nearest", "at-least": "at least"},
        kinds=(USUAL_KIND, "precedence"), stored=True,
    ),
    Option(
        "coverage", "design", float, "Share of references that must reach --arl0, as in 0.95.",
        "Share of references that reach it", kinds=_RANKS_ONLY, stored=True,
    ),
    Option(
        "run_length", "design", int, "Bound false alarms within T subgroups...",
        "Within how many subgroups", "T", kinds=_RANKS_ONLY, stored=True,
    ),
    Option(
        "probability", "design", float, "...to this chance, in place of --arl0.",
        "Chance of a false alarm by then", kinds=_RANKS_ONLY, stored=True,
    ),
    Option(
        "method", "design", str,
        "exact (the default), saddlepoint, normal, fixed-reference, false-alarm or"
        " exact-false-alarm.",
        metavar="NAME", kinds=_RANKS_ONLY, stored=True,
    ),
    Option(
        "smoothing", "design", float,
        "Judge a running average, in which the newest subgroup has this weight. 0.2 is usual.",
        "Smoothing", "L", kinds=_RANKS_ONLY, stored=True,
    ),
    Option(
        "spread", "design", bool,
        "Watch for a wider spread too, at one false-alarm rate for both.", "Watch the spread too",
        kinds=_RANKS_ONLY, stored=True,
    ),
    Option("compute", "effort", bool, "Never use the table.", kinds=_RANKS_ONLY, stored=True),
    Option("table", "effort", str, "A table of your own.", metavar="FILE", kinds=_RANKS_ONLY),
    Option(
        "rtol", "effort", float, "Standard error over the estimate.  [default: 0.001]",
        kinds=_RANKS_ONLY, stored=True,
    ),
    Option(
        "atol", "effort", float, "Standard error, in place of --rtol.", kinds=_RANKS_ONLY,
        stored=True,
    ),
    Option(
        "seed", "effort", int, "Of the simulation, and of random ties.  [default: 0]",
        kinds=_RANKS_ONLY, stored=True,
    ),
    Option("max_draws", "effort", int, "The work cap.", kinds=_RANKS_ONLY, stored=True),
    Option("n_jobs", "effort", int, "Cores to use; -1 for all.", kinds=_RANKS_ONLY),
    Option("progress", "effort", bool, kinds=_RANKS_ONLY),  # no flag: a terminal gets it unasked
    Option("sheet", "file", str, "The sheet of a workbook.", "Sheet", "NAME"),
    Option(
        "reference_sheet", "reference", str, "The sheet of the reference's workbook.",
        "The reference's sheet", "NAME",
    ),
    Option(
        "hidden_rows", "layout", str, "Those that a workbook hides.", "Hidden rows",
        choices={"use": "use", "skip": "skip"},
    ),
    Option("header_row", "file", int, "The row with the columns' names; 0 for none.", "Header row"),
    Option(
        "delimiter", "file", str, "A character, or tab, space, comma, semicolon or none.",
        "Delimiter",
    ),
    Option("decimal", "file", str, "The decimal mark.", "Decimal mark", "[point|comma]"),
    Option(
        "date_order", "layout", str, "Of the day, the month and the year.", "Date order",
        choices={"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    ),
    Option("encoding", "file", str, "Such as cp1252.", "Encoding", "NAME"),
    Option("ucl", "process", float, "The upper limit: in pairs, or with smoothing a share."),
    Option("lcl", "process", float, "The lower limit."),
    Option(
        "spread_ucl", "process", float,
        "The spread's limit: in points, or with smoothing in points for each value.", metavar="K",
    ),
    Option("shift", "process", float, "How far the process has moved.  [default: 0]"),
    Option("scale", "process", float, "The spread is multiplied by this.  [default: 1]", None, "R"),
    Option(
        "distribution", "process", str, "Such as normal, laplace, gamma(2) or t(5).", None, "NAME"
    ),
    Option(
        "shift_units", "process", str, "Standard deviations, or the data's units.",
        choices={"sd": "deviations", "raw": "the data's units"},
    ),
]
# fmt: on
OPTIONS = {option.name: option for option in _TABLE}


def names_in(*parts: Purpose) -> list[str]:
    return [name for name, option in OPTIONS.items() if option.part in parts]


def stored_in(part: Purpose) -> list[str]:
    """The options of this part that a baseline holds."""
    return [name for name in names_in(part) if OPTIONS[name].stored]


def is_passed_on(name: str, value: object) -> bool:
    """A switch that is usually on counts when it is off."""
    return is_given(value) or (value is False and name in OPTIONS and OPTIONS[name].is_on)


def is_given(value: object) -> bool:
    """A switch that is off and a list that is empty are as good as left out. 0 is not."""
    is_empty = isinstance(value, list | tuple) and not value
    return not (value is None or value is False or is_empty)


def each_value(given: object) -> list[object]:
    """An option's value, as the values that are typed one by one."""
    if isinstance(given, Mapping):
        return [f"{name}={each}" for name, values in given.items() for each in each_value(values)]
    return list(given) if isinstance(given, list | tuple) else [given]


class Flags(Front):
    """The command line's words. A name that is no option, such as m, stays as it is."""

    def name(self, option: str, to_give: bool = False) -> str:
        is_a_flag = option in OPTIONS or option in OF_THE_MONITOR
        return _as_flag(option) if is_a_flag else option

    def setting(self, options: Options) -> str:
        words = []
        for name, given in options.items():
            for value in each_value(given):
                words.append(self.name(name) if value is not False else _as_flag(f"no_{name}"))
                if not isinstance(value, bool):  # a switch is its flag alone
                    words.append(shell_word(printable(str(value))))
        return " ".join(words)


class Fields(Front):
    """The page's words, which are the labels of its fields."""

    def has(self, option: str) -> bool:
        return option not in OPTIONS or OPTIONS[option].label is not None

    def name(self, option: str, to_give: bool = False) -> str:
        label = OPTIONS[option].label if option in OPTIONS else None
        return f"“{label}”" if label else option

    def setting(self, options: Options) -> str:
        return " and ".join(self._one(name, given) for name, given in options.items())

    def _one(self, name: str, given: object) -> str:
        if name in OPTIONS and OPTIONS[name].is_on:
            given = "on" if given else "off"
        if given is True:
            return self.name(name)
        choices = OPTIONS[name].choices if name in OPTIONS else {}
        values = []
        for text in map(str, each_value(given)):
            if text in choices:
                values.append(f"“{choices[text]}”")
            else:
                values.append(text or '""')
        return f"{self.name(name)} set to {'; '.join(values)}"


COMMAND_LINE, PAGE = Flags(), Fields()


@dataclass(frozen=True)
class Caller:
    """Whom a result's messages are for, and what they asked.

    `options` has the data and the options of the call. It is None if they cannot all be typed, as
    a data frame cannot, and then no message has a command.
    """

    front: Front = PYTHON
    options: Options | None = None
    has_baseline: bool = False

    def told(self, message: Message) -> Message:
        """In this caller's words, and with the command that applies its remedy."""
        if self.has_baseline and any(map(is_fixed_by_a_baseline, message.advised())):
            message = message.followed_by(
                "That takes a new baseline: chart the reference again that way, and save it."
            )
            return replace(message, front=self.front)
        return replace(message, front=self.front, command=self.command(message.remedy))

    def command(self, remedy: Options) -> str | None:
        """The same call with other options. It has no outputs, which it would overwrite."""
        if self.options is None or not remedy:
            return None
        options = {**self.options, **remedy}
        for name in ("exclude", "where"):  # these narrow what was chosen before
            if name in self.options and name in remedy:
                options[name] = each_value(self.options[name]) + each_value(remedy[name])
        data, kind = options.pop("data"), options.get("kind") or USUAL_KIND
        taken = {name: each for name, each in options.items() if kind in OPTIONS[name].kinds}
        taken = {name: each for name, each in taken.items() if each is not None}
        return f"mwspc chart {shell_word(str(data))} {COMMAND_LINE.setting(taken)}"


def is_fixed_by_a_baseline(name: str) -> bool:
    option = OPTIONS[name]
    return option.part == "chart" or option.stored or name == "exclude"
