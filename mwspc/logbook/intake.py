"""From an export to each chart's entries, read as the log's baseline says.

A period is read by its days, so that a week which comes a day at a time can be put together.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mwspc.api.charts import as_baseline
from mwspc.api.request import Request
from mwspc.api.set_references import divided
from mwspc.data.keys import Key
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError
from mwspc.logbook.book import Book, Series
from mwspc.logbook.entries import Entry, Order, from_subgroups
from mwspc.messages import Front, Message, Options, of_level
from mwspc.readers.division import Division
from mwspc.readers.grouping import subgrouping, time_order
from mwspc.readers.grouping.subgrouping import Dataset
from mwspc.readers.reading import noted_table, read
from mwspc.readers.table import Table
from mwspc.references import matching, ranges, recall
from mwspc.references.own_data import Spellings
from mwspc.results.baseline import Baseline, BaselineSet
from mwspc.results.provenance import Provenance

# The log puts subgroups in order itself, and skips what precedes its reference.
SETTLED_BY_THE_LOG = ("late-reference",)


@dataclass
class Part:
    """What an export has for one chart. If it could not be read, that is among its `doubts`."""

    series: Series
    doubts: list[Message]
    entries: list[Entry] = field(default_factory=list)
    order: Order = "none"
    marks: list[str] = field(default_factory=list)  # its labels, as they are written


@dataclass
class Export:
    name: str | None
    doubts: list[Message]  # about all of it
    parts: list[Part]
    strangers: list[Key]  # of which the log has no chart

    @property
    def digest(self) -> str:
        """Of all that was read, and of what went wrong in reading it."""
        content: list[object] = [self.strangers, [each.code for each in self.doubts]]
        for part in self.parts:
            content += [part.series.id, [(e.label, e.time, e.cells, e.days) for e in part.entries]]
            content += [part.marks, [each.text for each in part.doubts]] if part.doubts else []
        return hashlib.sha256(repr(content).encode()).hexdigest()


def taken_in(book: Book, options: Options, front: Front) -> Export:
    said, about = list[Message](), Provenance(reading=book.reading)
    charts = {key: as_baseline(book.chart(each.stages[-1])) for key, each in book.series.items()}
    saved = BaselineSet(book.columns, charts, about) if book.columns.names else charts[()]
    request = Request({**options, "baseline": saved}, front)
    if stage := book.setting("stage"):  # the log's own stages count, and not those of a column
        request.layout = replace(request.layout, aside=[stage])
    parts, strangers, spellings = [], [], Spellings(book.series)
    for key, table, data, own in _divided(request, said):
        if (known := spellings.find(key)) is None:
            strangers.append(key)
        else:
            parts.append(_part(book.series[known], charts[known], request, data, own))
            parts[-1].marks = _marks(table, request.layout.subgroup)
    return Export(request.data.name, of_level(said, "doubt"), parts, strangers)


def _divided(
    request: Request, said: list[Message]
) -> Iterator[tuple[Key, Table | None, Dataset | DataError, list[Message]]]:
    if isinstance(request.saved, Baseline):
        known = request.as_remembered(said)
        request.data, request.layout = known.data, known.layout
        table = known.data.table(known.layout)
        try:
            data = read(known.data, known.layout, said)
        except DataError as error:
            if table is None or error.option:  # the call is at fault, and no row
                raise
            yield (), table, error, []
            return
        if not known.layout.value:
            said += recall.doubt_other_column(request.saved.provenance.reading, data.value_names)
        yield (), table, data, []
        return
    known = divided(request, said)
    request.data, request.layout = known.data, known.layout
    table = noted_table(known.data, known.layout, said)
    if table is None or len(table):
        division = Division(known.data, known.layout, said, known.by, known.each, None)
        yield from ((each.key, each.table, each.read, each.said) for each in division.charts())


def _marks(table: Table | None, columns: Sequence[str]) -> list[str]:
    found = table.matches(columns[0]) if table is not None and columns else []
    return table.columns[found[0]].cells.labels().names if table is not None and found else []


def _part(
    series: Series,
    saved: Baseline,
    request: Request,
    data: Dataset | DataError,
    said: list[Message],
) -> Part:
    if isinstance(data, DataError):
        return Part(series, [data.message])
    period, groups = data.read_from[1].period if data.read_from else None, data.groups
    if period and data.read_from and len(groups):
        table, roles = data.read_from
        finest = "month" if data.groups.times is not None and _lacks_days(data) else "day"
        groups = subgrouping.by_roles(
            table, replace(roles, period=finest), request.layout, []
        ).groups
    groups = ranges.within(groups, request.window, request.layout.date_order, [])
    groups, doubts = matching.matched(saved.scheme.given, groups)
    doubts = [m for m in (*of_level(said, "doubt"), *doubts) if m.code not in SETTLED_BY_THE_LOG]
    entries = from_subgroups(groups)
    if period and entries:
        entries = _in_periods(groups, entries, period)
    is_dated = bool(entries) and entries[0].time is not None
    order: Order = "time" if is_dated else "none" if groups.names is None else "label"
    return Part(series, doubts, entries, order)


def _lacks_days(data: Dataset) -> bool:
    """As columns of a year and a month do."""
    assert data.read_from is not None
    table, roles = data.read_from
    columns = {j: table.columns[j].cells.labels() for j in roles.labels}
    times = time_order.timeline_of(table, columns, None).times if len(columns) > 1 else None
    return times is not None and times.dtype == "datetime64[M]"


def _in_periods(groups: Subgroups, days: list[Entry], period: str) -> list[Entry]:
    assert groups.times is not None
    labels, starts = time_order.in_periods(groups.times, period)
    found: dict[int, Entry] = {}
    for day, code, start in zip(
        days, labels.codes.tolist(), np.datetime_as_string(starts), strict=True
    ):
        whole = found.setdefault(code, Entry(labels.names[code], str(start), [], {}))
        whole.cells.extend(day.cells)
        assert whole.days is not None
        whole.days[day.time or ""] = len(day.cells)
    return list(found.values())
