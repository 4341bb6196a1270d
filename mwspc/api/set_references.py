"""Which charts a set has, and where each finds its reference.

A baseline of several charts says how the data are to be divided, and its keys are then matched with
theirs, in any order of the columns and any spelling of the numbers. A reference file is divided as
the data are.
"""

from contextlib import suppress
from dataclasses import replace

from mwspc.api.baseline import Baseline, BaselineSet
from mwspc.api.request import Request
from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.keys import Key, KeyColumns, name_of
from mwspc.core.messages import Message, WithMessages, note, problem, warning
from mwspc.core.wording import listed, shown
from mwspc.findings.sets import ABSENT
from mwspc.reading.cells.naming import folded
from mwspc.reading.division import ChartData
from mwspc.reading.grouping import inference, subgrouping
from mwspc.reading.references.own_data import DividedReference, Spellings, in_words
from mwspc.reading.source import Source
from mwspc.reading.table import Table

EVERY_COLUMN = "all"
MOST_LEFT_OUT = 30  # columns that a note names


def divided(request: Request) -> WithMessages[Request]:
    """With the columns that divide the data spelled out, and those that a baseline remembers."""
    saved = request.saved if isinstance(request.saved, BaselineSet) else None
    measured = []
    if saved:
        request = request.with_options({"by": request.by or saved.columns.by})
        if saved.columns.each:
            measured = list(dict.fromkeys(key[len(saved.columns.by)] for key in saved.charts))
            request = request.with_options(
                {"each": request.each or request.options["value"], "value": None}
            )
    request, said = request.as_remembered()
    table = request.data.table(request.layout)
    if saved and saved.columns.stage and request.stage is None:
        if table is not None and table.matches(saved.columns.stage):
            request = request.with_options({"stage": saved.columns.stage})
        else:
            latest = "The data have no column {column!r}, so the latest stage judges them."
            said.append(note("latest-stage", latest, column=saved.columns.stage))
    if table is None or not (measured or request.each):
        return request.with_options({"each": request.each or measured}), said

    table, _ = subgrouping.chosen_rows(table, replace(request.layout, where=()))
    present = list(filter(table.matches, measured)) or measured  # the others are absent
    means_every_column = request.each == [EVERY_COLUMN] and EVERY_COLUMN not in map(
        folded, table.names
    )
    if means_every_column and len(table):
        found, notes = _every_column(table, request)
        return request.with_options({"each": [*present, *found]}), said + notes
    return request.with_options({"each": request.each or present}), said


def _every_column(table: Table, request: Request) -> WithMessages[list[str]]:
    if not (found := inference.measurement_columns(table, request.layout)):
        none = "{source} has no column that varies as measurements do. Its columns are {columns}."
        raise table.error("each", none, columns=table.listed())
    notes = []
    if others := [shown(name) for j, name in enumerate(table.names) if j not in found]:
        left = "Columns that were not taken for measurements: {columns}."
        notes.append(note("columns-left-out", left, columns=listed(others, MOST_LEFT_OUT)))
    return list(map(table.handle, found)), notes


class References:
    """Each chart's own part of a reference file or of a baseline, if there is either."""

    def __init__(self, request: Request, columns: KeyColumns) -> None:
        self._request, saved = request, request.saved
        self._file = None
        self.messages: list[Message] = []
        if request.reference is not None:
            self._file = DividedReference(request.reference, request.layout, columns)
            self.messages += self._file.messages
        self._keys: dict[Key, Key] = {}  # the baseline's, by the form that the data's have
        self._used: dict[Key, Key] = {}  # the baseline's, by the keys of the charts that they serve
        self._names, self._each, self._has_stages = columns.names, columns.each, False
        if isinstance(saved, Baseline):
            one = "The baseline {name} holds one chart, so all are judged by its reference."
            self.messages.append(warning("baseline-not-divided", one, name=request.baseline_name))
        elif saved is not None:
            self._arrange(saved, columns)
        self._spellings, self._unused = Spellings(self._keys), dict.fromkeys(self._keys)

    def _arrange(self, saved: BaselineSet, columns: KeyColumns) -> None:
        """Write its keys as the data do. Data without stages get the latest one."""
        saved_by, own_by = (list(map(folded, by)) for by in (saved.columns.by, columns.by))
        if sorted(saved_by) != sorted(own_by) or bool(saved.columns.each) != bool(columns.each):
            raise _divided_otherwise(saved.columns, self._request.baseline_name)
        self._has_stages = bool(saved.columns.stage and columns.stage)
        if not saved.columns.stage:
            self._names = replace(columns, stage=None).names
        order = [*map(saved_by.index, own_by), *range(len(saved_by), len(self._names))]
        self._keys = {tuple(key[i] for i in order): key for key in saved.charts}

    def of(self, chart: ChartData) -> Baseline | Source | None:
        if self._file:
            return self._file.source_for(chart)
        if not isinstance(saved := self._request.saved, BaselineSet):
            return saved
        if (key := self._spellings.find(chart.key[: len(self._names)])) is None:
            raise DataError(
                f"The baseline {self._request.baseline_name} has no chart for"
                f" {in_words(self._names, chart.key)}. Save it again from data that have its"
                " reference.",
                "baseline",
            )
        self._unused.pop(key, None)
        self._used[chart.key] = self._keys[key]
        return saved.charts[self._keys[key]]

    def note_unread(self, chart: ChartData) -> None:
        """Its rows are there, so it is not absent, and the baseline still has it."""
        with suppress(DataError):
            self.of(chart)

    def saved_set(self) -> tuple[BaselineSet, dict[Key, Key]] | None:
        """The baseline, if it is a set, and which of its charts judged each part of the data."""
        saved = self._request.saved
        return (saved, self._used) if isinstance(saved, BaselineSet) else None

    def absent(self) -> list[Message]:
        """The baseline's charts that the data lack, unless they were left out on purpose."""
        unused, used = list(self._unused), self._keys.keys() - self._unused.keys()
        asked = self._request.asked
        names_its_columns = asked.each != [EVERY_COLUMN] and (asked.each or asked.layout.value)
        if self._each is not None and names_its_columns:
            place = self._names.index(self._each)
            asked_for = {key[place] for key in used}
            unused = [key for key in unused if key[place] in asked_for]
        if self._has_stages:  # a stage that is over is not missed, so long as its series goes on
            going_on = {key[:-1] for key in used}
            unused = [key for key in unused if key[:-1] not in going_on]
        if not unused or asked.layout.where:
            return []
        said = warning(
            ABSENT,
            "The baseline also has {charts}, which these data lack.",
            "Check what wrote the data, or choose charts with {option.where} or {option.each}.",
            charts=listed([shown(name_of(key)) for key in unused]),
        )
        return [said]


def _divided_otherwise(saved: KeyColumns, name: str) -> ArgumentError:
    said = problem(
        "The baseline {name} has charts {groups}, {measurements}.",
        "Leave out {option.by} and {option.each}, and it divides the data itself.",
        name=name,
        groups=f"by {' and '.join(map(shown, saved.by))}" if saved.by else "of no groups",
        measurements="for each of several columns" if saved.each else "of one measurement",
    )
    return ArgumentError(said, "baseline")
