"""Rows that sum up the others, and must not be charted as measurements."""

import re

import numpy as np

from mwspc.common.types import Floats
from mwspc.errors import DataError
from mwspc.readers.cells.naming import names_summary
from mwspc.readers.grouping.arrangement import Arrangement, line_positions
from mwspc.readers.grouping.layout import Roles
from mwspc.readers.grouping.profile import MOSTLY, SAMPLE
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Measurements, Table
from mwspc.wording import shown

OPENING, CLOSING = 3, 8  # rows at each end in which summaries stand
FEWEST = 10  # rows above, for a match with their sum or mean to be no accident
SUM_TOLERANCE = 1e-3  # of the sum, which may be rounded
MEAN_TOLERANCE = 0.05  # of the values' spread
_LIKE_SUMMARY = re.compile(r"(?i).+ (total|average)|total .+|(over)?all|[ul][sct]l|target|nominal")
ADVICE = "Delete that row if it is a total or a mean."
FEWEST_SUBGROUPS = 4  # to show what size they usually have
FEWEST_VALUES = 3  # two, and their total


def check_named(table: Table, roles: Roles, remarks: Remarks) -> None:
    """Rows with a word such as "Total": refused at the end, and doubted among the others."""
    count = len(table)
    ends = np.unique(np.clip([*range(OPENING), *range(count - CLOSING, count)], 0, count - 1))
    for j, column in enumerate(table.columns):
        if j in roles.values or j in roles.selecting or column.cells.nested:
            continue
        pairs = zip(ends.tolist(), column.cells.texts(ends), strict=True)
        if not (found := [(row, text) for row, text in pairs if _is_summary(text)]):
            continue
        texts = column.cells.texts()
        for row, text in found:
            if row >= max(1, count - CLOSING) and texts.count(text) == 1 and names_summary(text):
                raise DataError(
                    f"{table.place(j, row)} holds {shown(text)}, so that row looks like a summary"
                    " and not a measurement. Delete it, or rename it."
                )
        summaries = [i for i, each in enumerate(texts[:SAMPLE]) if _is_summary(each)]
        # In a column of words, such as remarks, these words are nothing special.
        if sum(each[-1:].isdigit() for each in texts[:SAMPLE]) > len(summaries):
            row = min(summaries, default=found[0][0])
            remarks.doubt(
                f"{table.place(j, row)} holds {shown(texts[row])}, so rows that are summaries or"
                " limits seem to be charted as measurements. Delete them."
            )


def _is_summary(text: str) -> bool:
    return names_summary(text) or bool(_LIKE_SUMMARY.fullmatch(text))


def check_unnamed(
    table: Table, roles: Roles, numbers: Measurements, arranged: Arrangement, remarks: Remarks
) -> None:
    """Rows without a label of their own, which only their values or their place give away."""
    last = len(table) - 1
    if last < FEWEST or table.columns[roles.values[0]].cells.nested:
        return
    if any(table.columns[j].cells.texts(np.array([last]))[0] for j in roles.labels):
        return
    cells = numbers.values.reshape(len(table), -1)
    counts = arranged.counts[arranged.counts > 0]
    # Rows beyond the size that every other subgroup has.
    extra = 0
    if len(counts) >= FEWEST_SUBGROUPS and np.ptp(counts[:-1]) == 0 and not arranged.was_sorted:
        extra = int(counts[-1] % counts[0] if not roles.labels else max(counts[-1] - counts[0], 0))

    for row in range(max(FEWEST, last + 1 - CLOSING), last + 1):
        could_be_mean = row > last - extra or cells.shape[1] > 2
        if what := _sums_up(cells[row], cells[:row], could_be_mean):
            place = table.place(roles.values[0], row)
            remarks.doubt(f"{place} holds the {what} of the rows above it. {ADVICE}")
            return
    if not roles.labels:
        return
    gaps = np.flatnonzero(np.diff(line_positions(table)) > 1) + 1
    apart = len(gaps) == 1 and gaps[0] > arranged.rows[arranged.starts[-1]] and not table.part_of
    if extra or apart:
        row = int(gaps[0]) if apart else last + 1 - extra
        remarks.doubt(
            f"{table.place(roles.values[0], row)} has no label, and was joined to the subgroup"
            f" above it, which {'it stands apart from' if apart else 'is longer than the others'}."
            f" {ADVICE} If not, give it its label."
        )
    elif what := _closes_each_subgroup(cells[arranged.rows, 0], arranged):
        row = int(arranged.rows[arranged.counts[0] - 1])
        remarks.doubt(
            f"{table.place(roles.values[0], row)} holds the {what} of its subgroup, as does the"
            " last row of nearly every other. Delete those rows."
        )


def _sums_up(row: Floats, above: Floats, could_be_mean: bool) -> str | None:
    if np.isnan(row).any():
        return None
    # Nearly every row can be passed over by its size alone, before anything is added up.
    recent = np.nan_to_num(above[-SAMPLE:])
    beyond = (np.abs(row) > np.abs(recent).max(axis=0)).all()
    if not (beyond or could_be_mean):
        return None
    with np.errstate(all="ignore"):
        total = np.nansum(above, axis=0)
        mean = total / np.count_nonzero(~np.isnan(above), axis=0)
        # Rows that drift pass through the mean, so they are judged by their own spread.
        spread = recent.std(axis=1).mean() if len(row) > 1 else recent.std()
        if (np.abs(row - total) < SUM_TOLERANCE * np.abs(total)).all():
            return "total"
        if could_be_mean and (np.abs(row - mean) < MEAN_TOLERANCE * spread).all():
            return "mean"
    return None


def _closes_each_subgroup(values: Floats, arranged: Arrangement) -> str | None:
    counts = arranged.counts
    if len(counts) < FEWEST or counts.min() < FEWEST_VALUES or np.isnan(values).any():
        return None
    starts = arranged.starts
    with np.errstate(all="ignore"):
        closing = values[starts + counts - 1]
        others = np.add.reduceat(values, starts) - closing
        ranges = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        matches = {
            "total": np.abs(closing - others) < SUM_TOLERANCE * np.abs(others),
            "mean": np.abs(closing - others / (counts - 1)) < MEAN_TOLERANCE * ranges,
        }
    # Equal values, such as counts of 0, are their own mean and show nothing.
    varying = ranges > 0
    if varying.sum() < FEWEST:
        return None
    return next((what for what, match in matches.items() if match[varying].mean() > MOSTLY), None)


def check_last_column(table: Table, roles: Roles, numbers: Measurements, remarks: Remarks) -> None:
    """In rows that are subgroups, a column of their means or totals."""
    if len(roles.values) < FEWEST_VALUES or len(table) < FEWEST:
        return
    cells = numbers.values.reshape(len(table), -1)[:SAMPLE]
    cells = cells[~np.isnan(cells).any(axis=1)]
    rows = Arrangement(np.arange(cells.size), np.full(len(cells), cells.shape[1]))
    if what := _closes_each_subgroup(cells.ravel(), rows):
        remarks.doubt(
            f"Column {shown(table.names[roles.values[-1]])} of {table.name} holds the {what} of"
            " each row, and is charted as one more value. Name the others with"
            f" {table.option('value')}."
        )
