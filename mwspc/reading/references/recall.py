"""Read new data as their baseline's data were read.

One day's export is poor evidence: a dead gauge looks like a nominal size, and one lot like no label
at all. So a baseline remembers its columns, and they are used wherever the new data have them.
Whatever the user gives still stands, and whatever the data lack is inferred.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mwspc.core.errors import MWSPCError
from mwspc.core.messages import Message, WithMessages, doubt
from mwspc.core.options import OPTIONS, is_given
from mwspc.reading.cells import naming
from mwspc.reading.grouping import labelling, time_order
from mwspc.reading.grouping.layout import Layout, Profile
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.source import Source
from mwspc.reading.table import Table

Remembered = dict[str, Any]  # options, by name
DAY_AND_MONTH = re.compile(r"\d\d?[/-]\d\d?[/-]\d")
MOST_SERIES = 100
GROUPING = ("subgroup", "size", "period")
OF_THE_CELLS = ("decimal", "date_order", "hidden_rows")  # harmless where they do not apply
OF_THE_FILE = ("sheet", "header_row", "delimiter", "encoding")


@dataclass(frozen=True)
class Reading:
    """How a table was read."""

    columns: Sequence[str] = ()  # all that it had
    options: Mapping[str, Any] = field(default_factory=dict)  # whether given or inferred


def reading_of(data: Dataset, source: Source, layout: Layout) -> Reading:
    """What to remember of these data."""
    whole = source.table_read
    if data.read_from is None or whole is None or not (whole.headed or whole.origin.is_file):
        return Reading()
    table, roles = data.read_from
    given = vars(source.options) | vars(layout)
    found = {name: given[name] for name in OPTIONS if OPTIONS[name].remembered}
    found["where"] = [f"{name}={mark}" for name, mark in layout.where if _lasts(name, mark, table)]
    found["date_order"] = found["date_order"] or date_order_in(table, roles.values, layout)
    if not layout.transpose:  # there, rows that were inferred may be more or fewer tomorrow
        found["subgroup"] = [table.names[j] for j in roles.labels if not table.columns[j].role]
        found["size"] = roles.size if found["subgroup"] else layout.size
        dividing = {j for name in layout.aside for j in table.matches(name)}
        found["value"] = [table.names[j] for j in roles.values if j not in dividing]
    return Reading(whole.names, {name: each for name, each in found.items() if is_given(each)})


def date_order_in(table: Table, values: Sequence[int], layout: Layout) -> str | None:
    """Where the columns other than `values` show it. Only a day after the 12th can."""
    if not len(table):
        return None
    for column in set(range(len(table.columns))) - set(values):
        profile = Profile(table, column)
        if (
            DAY_AND_MONTH.match(table.columns[column].cells.texts(np.zeros(1, int))[0])
            and profile.dated
        ):
            first, *others = time_order.dates_at(
                profile, layout, time_order.evenly_spread(len(table))
            )
            days = first.days[first.read]
            is_shown = (
                first.order in ("dmy", "mdy")
                and (days - days.astype("datetime64[M]") >= np.timedelta64(12, "D")).any()
            )
            return first.order if is_shown and not others else None
    return None


def _lasts(column: str, mark: str, table: Table) -> bool:
    """Whether a condition chose a series, and not just the time of the reference."""
    name = table.names[table.index(column, "where")]
    of_a_time = naming.names_time(name) or naming.names_stage(name) or naming.names_subgroup(name)
    is_phase = labelling.looks_like_phase([mark]) and not (
        mark.isdigit() or naming.names_series(name)
    )
    return not (of_a_time or is_phase or table.before_transposing)


def recalled(reading: Reading, source: Source, layout: Layout) -> WithMessages[Remembered]:
    """The options to add to those that were given."""
    given = vars(source.options) | vars(layout)
    known = {name: each for name, each in reading.options.items() if not is_given(given[name])}
    found = {name: known[name] for name in OF_THE_CELLS if name in known}
    table, of_the_file = _table(reading, source, layout, known)
    if table is None or layout.transpose:
        return found, []
    found |= of_the_file
    if "transpose" in known:
        is_alike = _columns(table, reading.columns[:1]) == table.names[:1] and not layout.value
        if is_alike and not any(map(given.get, GROUPING)):
            found |= known
        return found, []

    # A column that divides the data among charts has no other role.
    taken = _columns(table, [*layout.aside, *layout.value, *layout.subgroup])
    values = [name for name in _values(reading, table, known.get("value", [])) if name not in taken]
    labels = [name for name in _columns(table, known.get("subgroup", [])) if name not in taken]
    is_grouped = any(map(given.get, GROUPING)) or any(c.role == "key" for c in table.columns)
    if not is_grouped and len(labels) == len(known.get("subgroup", [])):
        found |= {"subgroup": labels, "period": known.get("period")}
        is_long = len(layout.value or values) == 1 or (layout.aside and "value" not in known)
        found["size"] = known.get("size") if is_long else None
    elif not is_grouped:
        found["period"] = known.get("period")
    found["value"] = values
    conditions, doubts = _conditions(reading, table, layout)
    if conditions:
        found["where"] = [*map("=".join, layout.where), *conditions]
    return {name: each for name, each in found.items() if is_given(each)}, doubts


def _table(
    reading: Reading, source: Source, layout: Layout, known: Remembered
) -> tuple[Table | None, Remembered]:
    """With the file's remembered options only if it needs them, since it may be of another kind."""
    names = [] if "transpose" in known else known.get("value", [])
    expecting = replace(layout, value=layout.value or names)
    plain = None
    for added in ({}, {name: known[name] for name in OF_THE_FILE if name in known}):
        with suppress(MWSPCError):  # reading it in earnest will say why
            table = replace(source, options=replace(source.options, **added)).table(expecting)
            if table is None or not names or _columns(table, names):
                return table, added
            plain = plain or table
    return plain, {}


def _columns(table: Table, names: Sequence[str]) -> list[str]:
    """Those that it has, as it spells them. A number is a name only where there is no header."""
    spellings: dict[str, list[str]] = {}
    for name in table.names:
        spellings.setdefault(naming.bare_name(name), []).append(name)
    alike = (
        [name] if name in table.names else spellings.get(naming.bare_name(name), [])
        for name in names
    )
    return [found[0] for found in alike if len(found) == 1 and table.names.count(found[0]) == 1]


def _values(reading: Reading, table: Table, names: Sequence[str]) -> list[str]:
    if not table.headed and table.names != list(reading.columns):
        return []
    found = _columns(table, names)
    family = naming.numbered_family(table.names) if len(names) > 1 else []
    if found and set(found) <= set(family):  # x6 belongs with x1 to x5, unless it was left out then
        return [name for name in family if name in found or name not in reading.columns]
    return found if len(found) == len(names) else []


def _conditions(reading: Reading, table: Table, layout: Layout) -> WithMessages[list[str]]:
    """Those that apply: the data have the column, and the user has no other use for it."""
    if not len(table):
        return [], []
    spoken_for = {j for name in (*dict(layout.where), *layout.aside) for j in table.matches(name)}
    newcomers = [j for j, name in enumerate(table.names) if name not in reading.columns]
    marks: dict[str, list[str]] = {}
    for name, _, mark in (each.partition("=") for each in reading.options.get("where", [])):
        marks.setdefault(name, []).append(mark)
    conditions, doubts = [], []
    for name, wanted in marks.items():
        own = [table.names.index(each) for each in _columns(table, [name])]
        # Without the column, the export may be of this series alone; or it may have been renamed.
        holding = [j for j in own or newcomers if _held(table, j, wanted, not own)]
        if spoken_for.intersection(own + holding):
            continue
        if own and holding:
            conditions += [f"{name}={mark}" for mark in _held(table, own[0], wanted, False)]
        elif own or holding:
            doubts.append(_doubt_unlike_rows(table, name, wanted, holding))
    return conditions, doubts


def _doubt_unlike_rows(table: Table, name: str, wanted: list[str], holding: list[int]) -> Message:
    """Other columns may be `holding` the values that were wanted."""
    advice, remedy = "If some are of the same process, choose those with {option.where:=}.", None
    if holding:
        advice = "If that column was renamed, use {remedy}."
        remedy = {"where": {table.handle(holding[0]): wanted}}
    return table.doubt(
        "unlike-rows",
        "The baseline is of the rows where {column!r} is {label!r}, but {source} has none, so all"
        " its rows were charted.",
        advice,
        remedy=remedy,
        column=name,
        label=wanted[0],
    )


def _held(table: Table, column: int, wanted: list[str], as_a_series: bool) -> list[str]:
    """Which of these values it holds; `as_a_series`, among a few others that keep coming."""
    names = table.columns[column].cells.labels().names
    if as_a_series and not 1 < len(names) <= min(len(table) / 2, MOST_SERIES):
        return []
    held = set(map(labelling.plain_mark, names))
    return [mark for mark in wanted if labelling.plain_mark(mark.strip()) in held]


def doubt_other_column(reading: Reading, names: Sequence[str]) -> Iterator[Message]:
    """For a measurement that was inferred, since the data lack the baseline's."""
    known = reading.options.get("value", []) if reading.columns else []
    is_named = len(known) == len(names) == 1 and not known[0].isdecimal()
    if is_named and naming.bare_name(known[0]) != naming.bare_name(names[0]):
        yield doubt(
            "unlike-columns",
            "The baseline is of the column {known!r}, which the data lack, so {own!r} was charted.",
            "If that measures the same thing, use {remedy}.",
            remedy={"value": list(names)},
            known=known[0],
            own=names[0],
        )
