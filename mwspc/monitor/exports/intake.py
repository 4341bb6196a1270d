"""From an export to each chart's part of it, read as the log's baseline says.

A period is read by its days, so that a week which comes a day at a time can be put together.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from mwspc.api.baseline import BaselineSet
from mwspc.api.charts import as_baseline
from mwspc.api.request import Request
from mwspc.api.set_references import divided
from mwspc.charts.provenance import Provenance
from mwspc.core.errors import DataError
from mwspc.core.keys import Key
from mwspc.core.measure import Measure
from mwspc.core.messages import Front, Message, Options, of_level, problem
from mwspc.monitor.exports import array_rows, arrivals
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.log import entries
from mwspc.monitor.log.database import storable
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.reading.division import Division
from mwspc.reading.grouping import time_order
from mwspc.reading.grouping.layout import Layout, Roles
from mwspc.reading.references import ranges, recall
from mwspc.reading.references.own_data import Spellings
from mwspc.reading.source import noted_table, read
from mwspc.reading.table import Table


@dataclass
class Part:
    """What an export has for one series."""

    key: Key
    series: Series | None  # None if the log has no chart of it
    arrivals: list[Arrival]
    doubts: list[Message] = field(default_factory=list)  # of how they were read
    joins_rows: bool = False  # so that one label and time are one subgroup, and not several
    size: int | None = None  # of runs of rows
    period: str | None = None  # if so, each arrival is a day, under the label of its period
    recut: Callable[[int], list[Arrival]] | None = None  # see `Arrivals`
    marks: list[str] = field(default_factory=list)  # its labels, as they are written
    left_out: list[int] = field(default_factory=list)  # rows outside `since` and `until`


@dataclass
class Export:
    name: str | None
    doubts: list[Message]  # about all of it
    parts: list[Part]
    rows: list[int]  # the numbers of all that were chosen
    date_order: str | None = None  # by which it was read

    @property
    def digest(self) -> str:
        """Of all that was read, and of what went wrong in reading it."""
        strangers = [part.key for part in self.parts if part.series is None]
        content: list[object] = [strangers, [each.code for each in self.doubts]]
        for part in self.parts:
            found = (each.entry for each in part.arrivals)
            own = [(e.label, e.time, e.cells, e.days) for e in found]
            content += [part.series and part.series.id, own]
            said = [*part.doubts, *(each.flaw for each in part.arrivals if each.flaw)]
            content += [each.gist().text for each in said]
        return hashlib.sha256(repr(content).encode()).hexdigest()


def taken_in(book: Logbook, options: Options, front: Front) -> Export:
    about = Provenance(reading=book.reading)
    charts = {key: as_baseline(book.chart(each.stages[-1])) for key, each in book.series.items()}
    saved = BaselineSet(book.columns, charts, about) if book.columns.names else charts[()]
    request = Request({**options, "baseline": saved}, front)
    request.data = replace(request.data, keeps_long_rows=True)
    if stage := book.setting("stage"):  # the log's own stages count, and not those of a column
        request.layout = replace(request.layout, aside=[stage])
    request, said = divided(request) if book.columns.names else request.as_remembered()
    table, of_the_table = noted_table(request.data, request.layout)
    if table is None and not book.columns.names:
        return _of_an_array(book.series[()], book, request)
    if table is not None and not len(table):
        return Export(request.data.name, of_level(said + of_the_table, "doubt"), [], [])

    layout = request.layout if table is None else _in_any_case(table, request.layout)
    division = Division(request.data, layout, request.by, request.each, None)
    groups = Spellings({key[: len(request.by)] for key in book.series})
    division.respell(lambda key: groups.find(key) or key)
    order = layout.date_order or book.setting("date_order")
    order = order or recall.date_order_in(division.table, [], layout)
    layout, spellings, parts = replace(layout, date_order=order), Spellings(book.series), []
    shared_roles, of_the_roles = division.roles()
    said += division.messages + of_the_roles
    for key, _, rows, roles in division.parts(shared_roles):
        known = spellings.find(key)
        series = None if known is None else book.series[known]
        parts.append(_part(book, key, series, rows, roles, layout, request.window))
        if not (book.columns.names or layout.value):
            names = [rows.names[j] for j in roles.values if rows.columns[j].headed]
            said += recall.doubt_other_column(charts[()].provenance.reading, names)
    chosen = division.table.rows.tolist()
    return Export(request.data.name, of_level(said, "doubt"), parts, chosen, order)


def _in_any_case(table: Table, layout: Layout) -> Layout:
    """A row with North among north is of the same series. Nobody would see that it was left out."""
    where = list(layout.where)
    for name, mark in layout.where:
        for column in table.matches(name):
            names = table.columns[column].cells.labels().names
            where += [(name, n) for n in names if n != mark and n.casefold() == mark.casefold()]
    return replace(layout, where=where)


def _of_an_array(series: Series, book: Logbook, request: Request) -> Export:
    size, doubts = request.layout.size, []
    reference = book.chart(series.stages[-1]).scheme.given
    with suppress(DataError):  # a bad cell costs only its own subgroup, below
        doubts = of_level(read(request.data, request.layout).messages, "doubt")
    found = array_rows.of_array(request.data.data, size, reference)
    rows = [row for each in found.found for row in each.rows]
    part = Part((), series, found.found, found.doubts, size=size, recut=found.recut)
    _keep_within(part, request.window, None)
    return Export(None, doubts, [part], rows)


def _part(
    book: Logbook,
    key: Key,
    series: Series | None,
    table: Table,
    roles: Roles,
    layout: Layout,
    window: dict[str, str],
) -> Part:
    reference = book.chart(series.stages[-1]).scheme.given if series else None
    period = roles.period
    needs_dates = bool(period) or (series is not None and _is_dated(book, series))
    if period:
        roles = replace(roles, period="month" if _lacks_days(table, roles) else "day")
    marks = table.columns[roles.labels[0]].cells.labels().names if roles.labels else []
    try:
        found = arrivals.of_table(table, roles, layout, reference, needs_dates)
    except DataError as error:
        if error.option and not book.columns.names:  # the call is at fault, and no row
            raise
        return Part(key, series, _unread(table, roles, error.message))
    part = Part(key, series, found.found, found.doubts, roles.joins_rows, roles.size, period)
    part.recut, part.marks = found.recut, marks
    if needs_dates and any(each.entry.time for each in part.arrivals):
        part.arrivals = list(map(_stray_if_undated, part.arrivals))
    _keep_within(part, window, layout.date_order)
    if period:
        part.arrivals = _under_their_periods(part.arrivals, period)
    return part


def _is_dated(book: Logbook, series: Series) -> bool:
    if series.latest is not None:
        return series.ordered_by == "time"
    times = book.chart(series.stages[0]).scheme.given.times
    return times is not None and not np.isnat(times).any()


def _stray_if_undated(arrival: Arrival) -> Arrival:
    if arrival.entry.time or arrival.is_stray:
        return arrival
    said = problem("Row {row} has no date, though the others have.", row=arrival.rows[0])
    return replace(arrival, flaw=said, is_stray=True)


def _unread(table: Table, roles: Roles, why: Message) -> list[Arrival]:
    """Rows that could not be read at all are known again only by their labels as written."""
    if not roles.labels:
        return [Arrival(Entry("", None, []), table.rows.tolist(), why, True)]
    labels = table.columns[roles.labels[0]].cells.labels()
    return [
        Arrival(Entry(storable(name), None, []), table.rows[rows].tolist(), why, True)
        for name, rows in zip(labels.names, labels.rows_of_each(), strict=True)
    ]


def _keep_within(part: Part, window: dict[str, str], date_order: str | None) -> None:
    """Nothing shows where a stray stands, so it is kept."""
    sound = [each for each in part.arrivals if not each.is_stray]
    if not (window and sound):
        return
    groups = entries.as_subgroups([each.entry for each in sound], Measure())
    kept = ranges.between_ends(groups, window, date_order)
    part.left_out = [row for each in compress(sound, (~kept).tolist()) for row in each.rows]
    part.arrivals = [*compress(sound, kept.tolist()), *(a for a in part.arrivals if a.is_stray)]
    part.recut = None  # the user has said where the runs begin


def _lacks_days(table: Table, roles: Roles) -> bool:
    """As columns of a year and a month do."""
    columns = {j: table.columns[j].cells.labels() for j in roles.labels}
    times = time_order.timeline_of(table, columns, None).times if len(columns) > 1 else None
    return times is not None and times.dtype == "datetime64[M]"


def _under_their_periods(days: list[Arrival], period: str) -> list[Arrival]:
    sound = [each for each in days if not each.is_stray]
    when = np.array([each.entry.time for each in sound], "datetime64[D]")
    labels, _ = time_order.in_periods(when, period)
    named = [replace(a, entry=replace(a.entry, label=labels[i])) for i, a in enumerate(sound)]
    return named + [each for each in days if each.is_stray]
