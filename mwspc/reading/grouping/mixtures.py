"""Signs that the values of one chart are not of one thing.

Several series show as a column whose values plainly separate the measurements, or as subgroups that
all run through the same dates. Several quantities show as columns that differ plainly in level or
in spread. Ranks decide what is plain, so the shape of the data and a few slips do not matter.
"""

from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np

from mwspc.core.measure import Measure
from mwspc.core.messages import Message, Setting, doubt
from mwspc.core.types import Floats, Integers
from mwspc.engine.kernels.statistic import placements
from mwspc.reading.cells import naming, numbers
from mwspc.reading.grouping import time_order
from mwspc.reading.grouping.layout import (
    MOSTLY,
    SAMPLE,
    TELLING,
    Layout,
    Profile,
    Roles,
    unused_columns,
)
from mwspc.reading.labels import Labels
from mwspc.reading.table import ColumnValues, Table

# Shares of pairs won. Normal series are then 1.5 deviations apart; and normal columns 2.3, or one
# has 5 times the other's spread.
PLAIN, OTHER_LEVEL, OTHER_SPREAD = 0.85, 0.95, 0.87
SURE = 4.5  # standard errors, which chance passes once in 150,000
RETURNS = 3  # stretches of rows in which a value must stand, to be a series and not a period
FEWEST_ROWS = 4  # for each value of the column, on average
FEW_VALUES = 6  # in a column of numbers, or of stretches, that is not named as a series
THROUGHOUT = 2 / 3  # of the whole time, which a series spans and a subgroup does not


def doubt_mixed_series(
    table: Table,
    roles: Roles,
    found: ColumnValues,
    parts: tuple[Integers, Integers],
    measure: Measure,
) -> Iterator[Message]:
    """`parts` are the rows of the reference and those of the new data, each in charted order."""
    if not roles.unused(len(table.columns)) or table.columns[roles.values[0]].cells.nested:
        return
    reference, new = map(_sample, parts)
    rows = np.concatenate([reference, new])
    cells = found.values.reshape(len(table), -1)[rows]
    measured = ~np.isnan(cells).all(axis=1)
    early = (np.arange(len(rows)) < len(reference))[measured]
    rows, cells = rows[measured], cells[measured]
    values = np.nanmedian(cells, axis=1) if roles.wide and len(cells) else cells[:, 0]

    for profile in unused_columns(table, roles):
        if profile.column.cells.nested or profile.first_dates is not None:
            continue
        labels = profile.column.cells.take(rows).labels()
        if not _could_name_series(profile, labels):
            continue
        # A value that only comes with a real shift, such as a new operator, is no second series.
        period = naming.names_time(profile.name) or naming.names_stage(profile.name)
        stretches_count = len(labels.names) <= FEW_VALUES and not period
        code = _separated(labels.codes[early], values[early], 1 if stretches_count else RETURNS)
        if code is None:
            code = _separated(labels.codes[~early], values[~early], RETURNS)
        if code is None and naming.names_series(profile.name):
            code = _separated(labels.codes, values, 1)
        if code is None:
            continue
        own, name, label = labels.codes == code, table.handle(profile.index), labels.names[code]
        yield table.doubt(
            "mixed-series",
            "{source} seems to hold several series, which were charted as one: the median is"
            " {median} where {column!r} is {label!r}, and {other_median} elsewhere.",
            "Chart one at a time, as with {remedy}, or each by itself with {each}.",
            remedy={"where": {name: label}},
            column=profile.column.name,
            label=label,
            median=measure.text(float(np.median(values[own])), 4),
            other_median=measure.text(float(np.median(values[~own])), 4),
            each=Setting(by=name),
        )
        return


def _sample(rows: Integers) -> Integers:
    """At random, since every tenth row could miss a series that alternates."""
    if len(rows) <= SAMPLE:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), SAMPLE, replace=False))]


def _could_name_series(profile: Profile, labels: Labels) -> bool:
    name, count = profile.name, len(labels.names)
    if not 1 < count <= len(labels.codes) / FEWEST_ROWS:
        return False
    written = [not numbers.is_missing(label) for label in labels.names]
    words = list(compress(labels.names, written))
    verdicts = naming.names_verdict(name) or all(map(naming.names_verdict, words))
    if (verdicts or naming.names_summary(name)) and not naming.names_series(name):
        return False
    if not all(map(numbers.is_number, words)) or len(words) <= 2:
        return True
    # A second measurement goes with the first too, but its values thin out towards both ends.
    rows = labels.counts()[written]
    named = naming.names_identifier(name) or naming.names_series(name)
    evenly = profile.in_runs or 2 * rows.min() >= rows.mean()
    return bool(evenly and (named or len(words) <= FEW_VALUES))


def _separated(
    codes: Integers, values: Floats, fewest_stretches: int, share: float = PLAIN
) -> int | None:
    """The label whose values lie plainly above or below all the others, by their ranks."""
    total = len(values)
    if total < 2 * FEWEST_ROWS:
        return None
    counts = np.bincount(codes)
    pairs = np.maximum(counts * (total - counts), 1)
    wins = np.bincount(codes, placements(values, values)) - counts**2 / 2
    lead = np.abs(wins / pairs - 0.5) * (counts * (total - counts) > 0)
    stretches = np.bincount(codes[np.diff(codes, prepend=-1) != 0], minlength=len(counts))
    sure = lead >= SURE * np.sqrt((total + 1) / (12 * pairs))
    plain = sure & (lead >= share - 0.5) & (stretches >= fewest_stretches)
    return int(plain.argmax()) if plain.any() else None


def doubt_series_as_subgroups(table: Table, roles: Roles, layout: Layout) -> Iterator[Message]:
    """For a column that was taken for the subgroups, though each runs through the same dates."""
    column, rows = roles.labels[0], time_order.evenly_spread(len(table))
    dated = [p for p in time_order.other_date_columns(table, roles) if p.dated]
    if not dated or Profile(table, column).dated:
        return
    labels = table.columns[column].cells.take(rows).labels()
    if not 1 < len(labels.names) <= len(rows) / FEWEST_ROWS or not all(labels.names):
        return
    for profile in dated:
        instants = time_order.dates_at(profile, layout, rows)[0].instants
        own = np.split(
            instants[np.argsort(labels.codes, kind="stable")], labels.counts().cumsum()[:-1]
        )
        spans = [abs(each[-1] - each[0]) for each in own]  # small, if its dates are in no order
        several = len(np.unique(instants)) >= FEWEST_ROWS
        if not (
            several and np.median(spans) > THROUGHOUT * np.nanmax(instants - np.nanmin(instants))
        ):
            return
    name = table.handle(column)
    yield table.doubt(
        "mixed-series",
        "Column {column!r} of {source} was taken for the subgroups, but its values run through the"
        " same dates, as several series do.",
        "Chart each by itself with {remedy}.",
        "If they are subgroups, use {keep}.",
        remedy={"by": name},
        column=name,
        keep=Setting(subgroup=name),
    )


def unlike_columns(columns: list[Floats]) -> tuple[int, int] | None:
    """Two that differ plainly, the one with the lower level or spread first."""
    filled = [j for j, column in enumerate(columns) if len(column) >= FEWEST_ROWS]
    if len(filled) < 2:
        return None
    centres = {j: float(np.median(columns[j])) for j in filled}
    distances = {j: np.abs(columns[j] - centres[j]) for j in filled}
    # Neighbours are compared, since the values of a subgroup may have been written in order.
    for low, high in pairwise(sorted(filled, key=centres.__getitem__)):
        ranges = float(np.ptp(columns[low])) + float(np.ptp(columns[high]))
        far_apart = centres[high] - centres[low] > FEWEST_ROWS * ranges > 0  # as few rows can show
        if far_apart or _differ(columns[high], columns[low], OTHER_LEVEL):
            return low, high
    narrow, *_, wide = sorted(filled, key=lambda j: np.quantile(distances[j], MOSTLY))
    return (narrow, wide) if _differ(distances[wide], distances[narrow], OTHER_SPREAD) else None


def _differ(one: Floats, other: Floats, share: float) -> bool:
    codes = np.repeat([0, 1], [len(one), len(other)])
    return _separated(codes, np.concatenate([one, other]), 1, share) is not None


def doubt_unlike_columns(table: Table, roles: Roles, found: ColumnValues) -> Iterator[Message]:
    """For columns that together make a subgroup of each row."""
    if len(roles.values) < 2:
        return
    cells = found.values.reshape(len(table), -1)[:SAMPLE]
    if pair := unlike_columns([column[~np.isnan(column)] for column in cells.T]):
        yield table.doubt(
            "unlike-quantities",
            "Each row of {source} was taken for a subgroup, but {columns} differ too much to be"
            " values of one thing.",
            "Chart each by itself with {remedy}.",
            remedy={"value": None, "each": list(map(table.handle, roles.values))},
            columns=table.quoted([roles.values[j] for j in pair]),
        )


def doubt_unlike_places(rows: Floats, source: str) -> Iterator[Message]:
    """Likewise for an array, whose columns have no names, and whose first may be a label."""
    advice = "Leave that column out, or use a data frame with {option.value} or {option.each}."
    if rows.shape[1] > 1 and _counts_as_a_label(rows[:SAMPLE, 0]):  # an only column is no label
        gist = (
            "The first value in each row of {source} counts up, as a label does, but was charted."
        )
        yield doubt("first-value-counts", gist, advice, source=source)
    elif pair := unlike_columns(list(rows[:SAMPLE].T)):
        gist = "The values at position {place} in the rows of {source} are unlike the others."
        yield doubt("unlike-quantities", gist, advice, source=source, place=pair[1])


def _counts_as_a_label(column: Floats) -> bool:
    if len(column) <= TELLING or (np.diff(column) < 0).any():
        return False
    return numbers.counts_up([f"{value:g}" for value in column.tolist()])
