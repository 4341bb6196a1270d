"""The arguments of `mwspc.chart`, checked and sorted by the table of options.

A `Request` gives each part of the work its own share: the readers a source and a layout, the chart
its design, and the report its title and specification. It can be made again with further options
without reading anything twice, which is how a suggestion is tried before it is offered.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any

from mwspc.api import baseline, specification
from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.measure import LINES
from mwspc.core.messages import PYTHON, Front, Named, WithMessages, problem
from mwspc.core.options import OPTIONS, USUAL_KIND, Caller, is_passed_on, names_in
from mwspc.core.wording import RANGE, printable, shown
from mwspc.reading.formats.sheet import FileOptions
from mwspc.reading.frames import as_text
from mwspc.reading.grouping.layout import EVERY_SUBGROUP, Layout
from mwspc.reading.references import recall
from mwspc.reading.references.recall import Reading
from mwspc.reading.source import REFERENCE, Source

# To say where the reference is.
WAYS = ("reference", "reference_subgroups", "reference_range", "phase", "baseline")
FILES = ("data", "reference", "baseline", "table")
_OF_COLUMNS = ("value", "subgroup", "by", "each")
MACHINE = ("table", "n_jobs", "progress")  # options that change no limit in a baseline
_UNLESS_GIVEN: dict[str, Any] = {"data": None, "kind": USUAL_KIND, "auto": None}
_UNLESS_GIVEN |= dict.fromkeys(
    names_in("reference", "layout", "window", "division", "report", "file")
)


class Request:
    def __init__(
        self, given: Mapping[str, Any], front: Front, first: "Request | None" = None
    ) -> None:
        """`first` is the request that this one follows, whose data have been read."""
        # An iterator could be read only once, and a suggestion needs a second reading.
        options: dict[str, Any] = _UNLESS_GIVEN | {
            name: list(each) if name not in FILES and isinstance(each, Iterator) else each
            for name, each in given.items()
        }
        options |= {name: _column_names(options[name], options["data"]) for name in _OF_COLUMNS}
        options["exclude"] = labels_and_ranges("exclude", options["exclude"])
        options["reference_range"] = one_range("reference_range", options["reference_range"])
        # What is left is for the chart's class, which has its own defaults.
        self.design = {name: each for name, each in given.items() if name not in _UNLESS_GIVEN}
        self.options, self._front, self._first = options, front, first
        self.kind, self.exclude = options["kind"], options["exclude"]
        self.auto = None if options["auto"] is None else arguments.switch("auto", options["auto"])
        self.details = arguments.switch("details", options["details"])
        self.by, self.each = options["by"], options["each"]
        self.stage, self.title = (one_text(name, options[name]) for name in ("stage", "title"))
        self.reference_range = options["reference_range"]
        ends = {name: one_text(name, options[name]) for name in names_in("window")}
        self.window = {name: end for name, end in ends.items() if end is not None}
        self.asked: Request = first.asked if first else self  # before anything was added
        self.ways_given = [name for name in WAYS if options[name] is not None]
        self._check_combination()
        self.lines = {name: specification.by_name(name, options[name]) for name in LINES}
        self.layout = self._layout()

        for_files = FileOptions(**{name: options[name] for name in names_in("file")})
        data = first.data if first else Source(options["data"], "the data")
        self.data: Source = replace(data, options=for_files)
        self.reference: Source | None = None
        if options["reference"] is not None:
            own = replace(for_files, sheet=options["reference_sheet"], header_row=None)
            reference = (first and first.reference) or Source(options["reference"], REFERENCE)
            self.reference = replace(reference, options=own)

    def with_options(self, added: Mapping[str, object]) -> "Request":
        request = Request({**self.options, **added}, self._front, self)
        aside = dict.fromkeys([*self.layout.aside, *request.layout.aside])
        request.layout = replace(request.layout, aside=list(aside))
        return request

    def as_remembered(self) -> WithMessages["Request"]:
        """With the options by which the baseline's data were read, if there is a baseline."""
        if self.saved is None:
            return self, []
        return self.as_in(self.saved.provenance.reading)

    def as_in(self, reading: Reading) -> WithMessages["Request"]:
        """With the options of an earlier reading, where these data allow them."""
        known, doubts = recall.recalled(reading, self.data, self.layout)
        if self.each:
            known["value"] = None
        return self.with_options(known) if known else self, doubts

    def for_one(self, data: Source) -> "Request":
        """The same for one part of divided data, and its first measurement."""
        whole = {"by": None, "each": None, "stage": None, "where": None, "transpose": False}
        request = self.with_options(whole | {"value": self.each[:1] or self.options["value"]})
        request.data = data
        return request

    @property
    def asks_for_several(self) -> bool:
        dividing = self.by or self.each or self.stage is not None
        return bool(dividing or isinstance(self.saved, baseline.BaselineSet))

    @cached_property
    def saved(self) -> baseline.Baseline | baseline.BaselineSet | None:
        if self._first:
            return self._first.saved
        if isinstance(self.options["baseline"], baseline.Baseline | baseline.BaselineSet | None):
            return self.options["baseline"]  # the monitor's are open already
        machine = {name: given for name, given in self.design.items() if name in MACHINE}
        return baseline.read(self.options["baseline"], baseline.Machine(**machine))

    @property
    def baseline_name(self) -> str:
        return baseline.name_of(self.options["baseline"])

    @cached_property
    def caller(self) -> Caller:
        return Caller(self._front, self.asked.as_typed(), self.options["baseline"] is not None)

    def as_typed(self) -> dict[str, object] | None:
        """The options that were given, if the command line could give them too."""
        given = self.options | {"progress": None}
        given |= {"kind": None if self.kind == USUAL_KIND else self.kind}
        given |= {"where": [f"{column}={value}" for column, value in self.layout.where]}
        for name, lines in self.lines.items():
            given[name] = [line if key is None else f"{key}={line}" for key, line in lines.items()]
        typed: dict[str, object] = {}
        for name in ("data", *OPTIONS):
            value = given.get(name)
            if name in FILES and value is not None and (value := _as_path(value)) is None:
                return None
            if is_passed_on(name, value):
                typed[name] = value
        return typed

    def _check_combination(self) -> None:
        if len(self.ways_given) > 1:
            one, other = self.ways_given[:2]
            said = problem(
                "Give only one source of the reference, not {one} and {other}.",
                one=Named(one),
                other=Named(other),
            )
            raise ArgumentError(said, other)
        if self.options["reference_sheet"] is not None and self.options["reference"] is None:
            said = problem(
                "{option.reference_sheet} needs {option.reference}, the workbook to take it from."
            )
            raise ArgumentError(said, "reference_sheet")
        if self.each and self.options["value"]:
            said = problem(
                "Use {option.value} or {option.each}, not both.",
                "Several values make a subgroup of each row, and {option.each} makes a chart of"
                " each column.",
            )
            raise ArgumentError(said, "each")

    def _layout(self) -> Layout:
        given = self.options
        size, phase, mark = given["size"], given["phase"], given["reference_phase"]
        checked: dict[str, Any] = {
            "size": None if size is None else arguments.whole("size", size, 1, arguments.LARGEST_N),
            "where": _conditions(given["where"]),
            "transpose": bool(given["transpose"]),
        }
        return Layout(
            **{name: checked.get(name, given[name]) for name in names_in("layout")},
            phase=None if phase is None else str(phase),
            reference_phase=None if mark is None else as_text(mark),
            reference_subgroups=_count(given["reference_subgroups"]),
            decimal=given["decimal"],
            is_new=given["reference"] is not None or given["baseline"] is not None,
            is_cut_by_label=bool(self.window or self.reference_range),
            aside=[*self.by, *self.each, *filter(None, [self.stage])],
        )


def _column_names(given: object, data: object) -> list[str]:
    """A tuple is one name if the frame has such a column, as pandas allows."""
    is_one_name = isinstance(given, tuple) and str(given) in map(str, getattr(data, "columns", ()))
    return [str(given)] if is_one_name else texts(given)


def _as_path(file: object) -> str | None:
    """None if it cannot be typed."""
    if isinstance(file, str | os.PathLike):
        path = os.fsdecode(file)
        return path if path == printable(path) else None
    is_piped = hasattr(type(file), "readinto") and getattr(file, "name", None) == "<stdin>"
    return "-" if is_piped else None


def texts(given: object) -> list[str]:
    """Nothing, one name, or several."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [each if isinstance(each, str) else as_text(each) for each in given]
    return [] if given is None else texts([given])


def one_text(option: str, given: object) -> str | None:
    found = texts(given)
    if len(found) > 1:
        said = problem(
            "{name} takes one text, not {given}.", name=Named(option), given=shown(given)
        )
        raise ArgumentError(said, option)
    return found[0] if found else None


def one_range(option: str, given: object) -> str | None:
    """From a text such as "14..25", or from its two ends, which may be numbers or dates."""
    if not isinstance(given, tuple | list):
        return one_text(option, given)
    ends = list(map(_as_an_end, given))
    if len(ends) != 2 or not all(ends):
        said = problem(
            "A range for {name} has two ends, as in (14, 25), unlike {given!r}.",
            name=Named(option),
            given=given,
        )
        raise ArgumentError(said, option)
    return RANGE.join(ends)


def _as_an_end(end: object) -> str:
    if isinstance(end, datetime) and as_text(end):  # midnight is a moment too, and not all its day
        return end.isoformat(" ")
    if isinstance(end, float) and end.is_integer():  # as pandas holds lots beside a missing one
        return str(int(end))
    return as_text(end)


def labels_and_ranges(option: str, given: object) -> list[str]:
    """One or several. Among several, a pair is a range."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        return texts(given)
    return [one_range(option, each) or "" for each in given]


def for_a_chart(
    caller: str, data: object, given: Mapping[str, Any], known: Iterable[str], **added: object
) -> Request:
    """From the data and the keywords of `Chart` or its `monitor`, which take only the `known`."""
    for name in given.keys() - set(known):
        advice = " mwspc.chart has." if name in OPTIONS else ""
        raise ArgumentError(f"{caller} has no option {name}.{advice}", name)
    return Request({"data": data, **given, **added}, PYTHON)


def _count(given: int | str | None) -> int | None:
    if not isinstance(given, str):
        return given
    if given != "all":
        said = problem(
            "{option.reference_subgroups} must be a whole number or 'all', not {given!r}.",
            given=given,
        )
        raise ArgumentError(said, "reference_subgroups")
    return EVERY_SUBGROUP


def _conditions(where: object) -> list[tuple[str, str]]:
    if isinstance(where, Mapping):
        wanted = {str(name): texts(values) or [""] for name, values in where.items()}
        return [(name, value) for name, values in wanted.items() for value in values]
    conditions = []
    for text in texts(where):
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            said = problem(
                "{option.where} must name a column and a value, as in site=north, not {text!r}.",
                text=text,
            )
            raise ArgumentError(said, "where")
        conditions.append((name.strip(), value))
    return conditions
