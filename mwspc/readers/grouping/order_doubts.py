"""Signs that the subgroups are not the ones meant, or are not in time order."""

import numpy as np

from mwspc.arguments import shown
from mwspc.arrays import Integers, Times
from mwspc.readers.cells import dates, naming
from mwspc.readers.grouping.arrangement import Arrangement
from mwspc.readers.grouping.date_order import clock_runs_backwards
from mwspc.readers.grouping.layout import Layout, Roles
from mwspc.readers.grouping.profile import SAMPLE, TELLING, Profile
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table


def doubt_returning_labels(
    table: Table, roles: Roles, labels: Labels, rows: Integers, remarks: Remarks
) -> None:
    """Such as sample numbers that start again each day."""
    own = labels if len(rows) == len(table) else labels.take(rows)
    back = np.flatnonzero(np.diff(own.codes) < 0)
    if not len(back):
        return
    row = int(rows[back[0] + 1])
    names = " and ".join(shown(table.names[j]) for j in roles.labels)
    remedy = _other_grouping(table, roles, own, rows)
    advice = table.options(**remedy) if remedy else table.option("size")
    remarks.doubt(
        f"The label {shown(labels[row])} in column {names} of {table.name} comes back at"
        f" {table.row(row)}, after other labels, and rows with the same label were joined. If they"
        f" are different subgroups, give {advice}. If they belong together, sort the rows.",
        **remedy,
    )


def _other_grouping(table: Table, roles: Roles, own: Labels, rows: Integers) -> dict[str, object]:
    """A further column with which no label comes back, or else the length of their runs."""
    edges = np.flatnonzero(np.diff(own.codes, prepend=-1, append=-1))
    lengths = np.diff(edges)
    profiles = [Profile(table, j) for j in roles.unused(len(table.columns))]
    for profile in sorted(profiles, key=lambda p: not p.dated):
        if not profile.full or (profile.numeric and not profile.whole and not profile.dated):
            continue
        pairs = profile.column.cells.labels().take(rows).paired(own)
        together = profile.dated or (np.diff(pairs.codes) >= 0).all()
        if together and len(pairs.names) <= len(lengths):
            return {"subgroup": [table.handle(j) for j in (profile.index, *roles.labels)]}
    usual = int(lengths[0])
    return {"size": usual} if (lengths[:-1] == usual).all() and lengths[-1] <= usual else {}


def times_beside(
    table: Table, roles: Roles, layout: Layout, arranged: Arrangement, remarks: Remarks
) -> Times | None:
    """The subgroups' times, from a column of dates that is not their label. Doubts its order."""
    count = len(arranged.counts)
    places = np.unique(np.linspace(0, count - 1, min(count, SAMPLE)).round().astype(np.int64))
    rows = arranged.first_rows[places]
    profiles = [Profile(table, j) for j in roles.unused(len(table.columns))]
    backwards, found = [], None
    for profile in profiles:
        if not _tells_when(profile):
            continue
        texts = profile.column.cells.texts(rows)
        options = dates.readings(
            texts, layout.date_order, profile.known_as_dates, table.origin.epoch
        )
        steps = [_first_step_back(each) for each in options]
        if None not in steps:
            backwards.append((not profile.dated, profile.index, int(rows[steps[0] or 0])))
        elif profile.dated and options[0].has_year:
            if len(options) == 1:
                found = np.full(count, "NaT", "datetime64[ms]")
                found[places] = options[0].times
            if options[0].span > 0:
                return found  # one column in order will do; the others may be dates of birth
    if backwards:
        _doubt_backwards(table, roles, *min(backwards)[1:], remarks)
        return None
    return found


def _tells_when(profile: Profile) -> bool:
    """Whether an unused column may hold the dates or times of the measurements."""
    found = profile.first_dates
    if found is None or naming.names_other_date(profile.name):
        return False
    return profile.dated or (naming.names_time(profile.name) and not profile.numeric)


def _first_step_back(reading: dates.Dates) -> int | None:
    places = np.flatnonzero(reading.read)
    steps = np.diff(reading.instants[places])
    if not reading.has_month:
        back = (steps < 0) & clock_runs_backwards(reading)
    else:
        # Without a year, January after December is a step forward.
        back = (steps < 0) & (reading.has_year | (steps > -183 * dates.DAY))
    return int(places[back.argmax() + 1]) if back.any() else None


def _doubt_backwards(table: Table, roles: Roles, column: int, row: int, remarks: Remarks) -> None:
    remedy: dict[str, object] = {}
    advice = "Put the rows in time order."
    keyed = any(table.columns[j].role == "key" for j in roles.labels)
    if Profile(table, column).dated and not keyed:
        remedy = {"subgroup": [table.handle(j) for j in (column, *roles.labels)]}
        if roles.size or not (roles.labels or roles.wide):
            remedy["size"] = roles.size or 1
        advice = f"To put them in the order of that column, give {table.options(**remedy)}."
    remarks.doubt(
        f"Column {shown(table.names[column])} of {table.name} runs backwards at {table.row(row)},"
        f" so the subgroups are not in time order. {advice}",
        **remedy,
    )


def doubt_single_values(table: Table, roles: Roles, remarks: Remarks) -> None:
    """For single values that nobody asked for: is there a column that would group them?"""
    for profile in (Profile(table, j) for j in roles.unused(len(table.columns))):
        size = len(profile.cells) // max(len(profile.runs), 1)
        first = profile.cells[: size * TELLING]
        even = size > 1 and len(profile.runs) > TELLING and profile.runs[:TELLING] == first[::size]
        if even and first[size - 1 :: size] == first[::size] and not profile.column.role:
            remarks.doubt(
                f"{table.subject} was read as single values, but its column"
                f" {shown(profile.column.name)} stays the same for {size} rows at a time. If those"
                f" are subgroups, give {table.options(size=size)}. If not, give"
                f" {table.options(size=1)}.",
                size=size,
            )
            return


def doubt_repeated_index(table: Table, roles: Roles, remarks: Remarks) -> None:
    """For one column of a frame, when neither its subgroups nor their size were given."""
    index = [j for j, column in enumerate(table.columns) if column.role == "index"]
    if len(index) != 1 or roles.labels not in ([], index):
        return
    repeated = table.columns[index[0]].cells.first_repeat()
    if repeated is None:
        return
    name = table.handle(index[0])
    taken = "rows with the same label were taken for a subgroup"
    remarks.doubt(
        f"The index of {table.name} repeats labels such as {shown(repeated)}, and"
        f" {taken if roles.joins_rows else 'each value was taken for a subgroup of one'}. Give"
        f" {table.options(subgroup=name)} to group by the index, or {table.options(size=1)} for"
        " single values.",
        subgroup=name,
    )
