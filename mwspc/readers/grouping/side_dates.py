"""Dates in a column that does not label the subgroups, and what they show of the rows' order."""

from itertools import pairwise

import numpy as np

from mwspc.common.types import Integers, Times
from mwspc.readers.cells import dates, naming
from mwspc.readers.grouping import numbering, timeline
from mwspc.readers.grouping.arrangement import Arrangement
from mwspc.readers.grouping.date_order import YEAR, clock_runs_backwards
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.grouping.profile import SAMPLE, Profile, unused_columns
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown


def in_time_order(
    table: Table, roles: Roles, layout: Layout, rows: Integers, labels: Labels
) -> Integers | None:
    """The rows of lots, sorted by a column such as "date". None if they need not or cannot be."""
    columns = [p for p in _telling_when(table, roles) if p.dated]
    if len(columns) != 1 or not naming.names_time_taken(columns[0].name):
        return None
    if _first_step_back(_readings(columns[0], layout, rows[_spread(len(rows))])[0]) is None:
        return None
    own = labels.take(rows)
    together = (np.diff(own.codes) >= 0).all()
    if together and _in_their_own_order(own.names):
        return None  # the labels and the dates disagree, which is a doubt
    troubles, column = Remarks(), {columns[0].index: columns[0].column.cells.labels()}
    by_date = timeline.of_labels(table, column, layout.date_order, troubles)
    if by_date.instants is None or troubles.doubts:
        return None

    instants = by_date.instants[rows]
    begins = np.full(len(own.names), np.inf)
    np.minimum.at(begins, own.codes, instants)
    if together and (np.diff(begins) >= 0).all():
        return None
    # Lots that begin together go by their numbers, and then by the direction of the file.
    appearance = own.codes * (-1 if (np.diff(begins) <= 0).all() else 1)
    keys = [appearance, timeline.ranks_by_numbers(own.names)[own.codes], begins[own.codes]]
    # Where labels come back, sorting row by row shows whether they do in time too.
    return rows[np.lexsort(keys if together else [*keys, instants])]


def times(
    table: Table, roles: Roles, layout: Layout, arranged: Arrangement, remarks: Remarks
) -> Times | None:
    """When some of the subgroups began. It is a doubt if that runs backwards."""
    places = _spread(len(arranged.counts))
    rows = arranged.first_rows[places]
    numbered = arranged.names is not None and _in_their_own_order(arranged.names)
    backwards, found = [], None
    for profile in _telling_when(table, roles):
        options = _readings(profile, layout, rows)
        steps = [_first_step_back(each) for each in options]
        if None not in steps:
            if not numbered or naming.names_time_taken(profile.name):
                backwards.append((not profile.dated, profile.index, int(rows[steps[0] or 0])))
        elif profile.dated and options[0].has_year:
            if len(options) == 1:
                found = np.full(len(arranged.counts), "NaT", "datetime64[ms]")
                found[places] = options[0].times
            if options[0].span > 0 and not naming.names_date_part(profile.name):
                return found  # one column in order will do; the others may be of other events
    if backwards:
        _doubt_backwards(table, roles, *min(backwards)[1:], remarks)
        return None
    return None if _doubt_date_parts(table, roles, rows, remarks) else found


def _spread(count: int) -> Integers:
    return np.unique(np.linspace(0, count - 1, min(count, SAMPLE)).round().astype(np.int64))


def _in_their_own_order(labels: list[str]) -> bool:
    return len(labels) > 1 and bool(numbering.numbers_in(labels[0])) and numbering.counts_up(labels)


def _telling_when(table: Table, roles: Roles) -> list[Profile]:
    """The unused columns that may hold the dates or times of the measurements."""
    profiles = unused_columns(table, roles)
    return [
        p
        for p in profiles
        if p.first_dates is not None and not naming.names_other_date(p.name)
        if p.dated or (naming.names_time(p.name) and not p.numeric)
    ]


def _readings(profile: Profile, layout: Layout, rows: Integers) -> list[dates.Dates]:
    texts, epoch = profile.column.cells.texts(rows), profile.table.origin.epoch
    return dates.readings(texts, layout.date_order, profile.known_as_dates, epoch)


def _first_step_back(reading: dates.Dates) -> int | None:
    places = np.flatnonzero(reading.read)
    steps = np.diff(reading.instants[places])
    if not reading.has_month:
        back = (steps < 0) & clock_runs_backwards(reading)
    else:
        # Without a year, January after December is a step forward.
        back = (steps < 0) & (reading.has_year | (steps > -YEAR / 2))
    return int(places[back.argmax() + 1]) if back.any() else None


def _doubt_backwards(table: Table, roles: Roles, column: int, row: int, remarks: Remarks) -> None:
    remedy: dict[str, object] = {}
    advice = "Put the rows in time order."
    if Profile(table, column).dated and not roles.labels:
        remedy = {"subgroup": [table.handle(column)]} | (
            {} if roles.wide else {"size": roles.size or 1}
        )
        advice = f"To put them in the order of that column, give {table.options(**remedy)}."
    remarks.doubt(
        f"Column {shown(table.names[column])} of {table.name} runs backwards at {table.row(row)},"
        f" so the subgroups are not in time order. {advice}",
        **remedy,
    )


def date_parts(table: Table) -> list[int]:
    """Columns such as year, month and day, the longest part first."""
    parts = [j for j, name in enumerate(table.names) if naming.names_date_part(name)]
    return sorted(parts, key=lambda j: naming.fineness(table.names[j]))


def _doubt_date_parts(table: Table, roles: Roles, rows: Integers, remarks: Remarks) -> bool:
    parts = [j for j in date_parts(table) if j not in roles.values]
    cells = [table.columns[j].cells.texts(rows) for j in parts]
    if len(parts) < 2 or not all(cell.isdecimal() for column in cells for cell in column):
        return False
    keys = [numbering.numbers_in(" ".join(row)) for row in zip(*cells, strict=True)]
    back = sum(one > other for one, other in pairwise(keys))
    # Without a year, the months start again once a year.
    if back <= (0 if naming.fineness(table.names[parts[0]]) == 0 else len(keys) / 12):
        return False
    remedy: dict[str, object] = {"subgroup": list(map(table.handle, parts))}
    names = ", ".join(shown(table.names[j]) for j in parts)
    remarks.doubt(
        f"The dates in columns {names} of {table.name} run backwards, so the subgroups are not in"
        f" time order. Give {table.options(**remedy)}, or put the rows in time order.",
        **remedy,
    )
    return True
