"""A table's measurements, and the things among them that are not measurements of one process.

`read` gives the values of the chosen columns, with their name and unit. The checks then look for
what would pass for data and spoil the chart: formulas that were never calculated, and rows or
columns of totals. A total gives itself away by its label or by its arithmetic.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from mwspc.core.errors import DataError, blaming
from mwspc.core.measure import Measure
from mwspc.core.messages import Message, WithMessages, doubt, note
from mwspc.core.types import Floats, Integers
from mwspc.core.wording import shown
from mwspc.reading.cells import naming, numbers
from mwspc.reading.cells.naming import names_summary, split_unit, unit_of
from mwspc.reading.grouping.layout import MOSTLY, SAMPLE, Layout, Roles
from mwspc.reading.grouping.partition import Partition, line_positions
from mwspc.reading.table import Column, ColumnValues, Table

SHORTEST_NAME = 4  # letters; "x1" and "obs1" do not say what was measured
FEWEST_ZEROS = 3  # from formulas, to doubt a workbook that does not ask to be calculated

OPENING, CLOSING = 3, 8  # rows at each end in which summaries stand
FEWEST_ABOVE = 10  # rows above, for a match with their sum or mean to be no accident
SUM_TOLERANCE = 1e-3  # of the sum, which may be rounded
MEAN_TOLERANCE = 0.05  # of the values' spread
_LIKE_SUMMARY = re.compile(r"(?i).+ (total|average)|total .+|(over)?all|[ul][sct]l|target|nominal")
DELETE_IT = "Delete that row if it is a total or a mean."
FEWEST_SUBGROUPS = 4  # to show what size they usually have
FEWEST_VALUES = 3  # two, and their total


def read(
    table: Table, columns: list[int], decimal: str | None
) -> WithMessages[tuple[ColumnValues, Measure]]:
    """Row after row. All the columns share one form and one decimal mark."""
    unit, width = _common_unit(table, columns), len(columns)
    parts = [_contents(table, j) for j in columns]
    stored = [part for part in parts if isinstance(part, ColumnValues)]
    said: list[Message] = []
    if len(stored) == width:
        found = _side_by_side(table, stored)
    else:
        by_column = [
            table.columns[j].cells.texts() if isinstance(part, ColumnValues) else part
            for j, part in zip(columns, parts, strict=True)
        ]
        texts = by_column[0]
        if width > 1:
            texts = [""] * (len(table) * width)
            for position, cells in enumerate(by_column):
                texts[position::width] = cells

        def place(index: int) -> str:
            return table.place(columns[index % width], index // width)

        try:
            parsed = numbers.parse_column(texts, decimal, table.origin.delimiter, unit, place)
        except DataError as error:
            error.cells = [(columns[index % width], index // width) for _, index in error.cells]
            raise
        if parsed.decimal_mark == ",":
            commas = "Read the numbers of {source} with decimal commas."
            said.append(table.note("decimal-commas", commas))
        if parsed.form == "m:ss" and not unit:
            minutes = "Read times such as 8:57 as minutes and seconds."
            said.append(note("minutes-and-seconds", minutes))
        counts = np.broadcast_to(np.int64(width), len(table))
        found, unit = ColumnValues(parsed.values, counts, parsed.form), parsed.unit

    name = _common_name([table.columns[j] for j in columns])
    if found.form != "number":
        measure = Measure(name, "", found.form)
    elif unit == "%":
        measure = Measure(name, form="percent")
    else:
        measure = Measure(name, unit)
    return (found, measure), said


def _contents(table: Table, column: int) -> ColumnValues | list[str]:
    cells = table.columns[column].cells
    try:
        return cells.contents(f"column {shown(table.names[column])}")
    except DataError as error:
        # Where each cell holds a list, the error counts places within one of those.
        error.cells = [] if cells.nested else [(column, row) for _, row in error.cells]
        raise


def _common_name(columns: list[Column]) -> str:
    """Of one column; or of several, such as "width 1" and "width 2", if they share a word."""
    names = [split_unit(column.name)[0] if column.headed else "" for column in columns]
    if len(names) == 1:
        return names[0]
    stems = {re.sub(r"[\W_]*\d+$", "", name) for name in names}
    stem = stems.pop()
    return "" if stems or len(stem) < SHORTEST_NAME or naming.names_identifier(stem) else stem


def _common_unit(table: Table, columns: list[int]) -> str:
    units = {table.columns[j].unit: table.names[j] for j in columns if table.columns[j].unit}
    if len(units) > 1:
        (one, first), (other, second) = list(units.items())[:2]
        unlike = (
            f"Column {shown(first)} of {table.name} is in {one}, and {shown(second)} is in {other},"
        )
        advice = "so they cannot be values of one subgroup. Chart them apart with {option.each:=}."
        raise table.error("value", "{unlike} " + advice, unlike=unlike)
    return next(iter(units), "") or _unit_in_a_column(table)


def _unit_in_a_column(table: Table) -> str:
    """As laboratory systems give it, in every row."""
    for column in table.columns:
        if naming.folded(column.name) in ("unit", "units", "uom"):
            names = column.cells.labels().names
            # One capital letter is more likely the name of a ward or a machine.
            if len(names) == 1 and not (len(names[0]) == 1 and names[0].isupper()):
                return unit_of(names[0]) or ""
    return ""


def _side_by_side(table: Table, parts: list[ColumnValues]) -> ColumnValues:
    if len(parts) == 1:
        return parts[0]
    forms = {part.form for part in parts if not np.isnan(part.values).all()} or {"number"}
    if len(forms) > 1 or any(len(part.values) != len(table) for part in parts):
        raise DataError(
            f"The columns of measurements in {table.name} must all hold single numbers, or all"
            " hold durations.",
            "value",
        )
    cells = np.column_stack([part.values for part in parts])
    counts = np.broadcast_to(np.int64(len(parts)), len(table))
    return ColumnValues(cells.ravel(), counts, forms.pop())


def check_formulas(table: Table, columns: list[int]) -> Iterator[Message]:
    """Programs that write workbooks store 0 for the formulas that they cannot calculate."""
    suspects = {
        j: np.flatnonzero(np.isin(table.rows, list(table.columns[j].zero_formulas)))
        for j in columns
        if table.columns[j].zero_formulas
    }
    count = sum(map(len, suspects.values()))
    if count < (1 if table.origin.awaits_calculation else FEWEST_ZEROS):
        return
    row, column = min((int(rows[0]), j) for j, rows in suspects.items() if len(rows))
    address = f"{table.columns[column].letter}{table.rows[row]}"
    if table.origin.awaits_calculation:
        others = f", as do {count - 1:,} more" if count > 1 else ""
        raise DataError(
            f"{table.place(column, row)} (cell {address}) holds an uncalculated formula that is"
            f" stored as 0{others}. {numbers.RECALCULATE}"
        )
    yield doubt(
        "zero-formulas",
        "{place} (cell {address}) begins a run of {count:#formula} that all give 0, as formulas do"
        " that were never calculated.",
        numbers.RECALCULATE,
        "If 0 is right, paste them as values.",
        address=address,
        count=count,
        **table.cell(column, row),
    )


def doubt_hidden_columns(table: Table, roles: Roles, layout: Layout) -> Iterator[Message]:
    """A column that the user cannot see is charted without question only if it was named."""
    named = {naming.folded(name) for name in layout.value}
    hidden = [j for j in roles.values if table.columns[j].hidden]
    if unnamed := [j for j in hidden if naming.folded(table.names[j]) not in named]:
        yield table.doubt(
            "hidden-column",
            "{source} hides column {columns}, which is charted too.",
            "Name the columns that you mean with {option.value:=}.",
            columns=table.quoted(unnamed, ", "),
        )


def check_named_totals(table: Table, roles: Roles) -> Iterator[Message]:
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
                error = DataError(
                    f"{table.place(j, row)} holds {shown(text)}, so that row looks like a summary"
                    " and not a measurement. Delete it, or rename it."
                )
                raise blaming(error, [row], j)
        summaries = [i for i, each in enumerate(texts[:SAMPLE]) if _is_summary(each)]
        # In a column of words, such as remarks, these words are nothing special.
        if sum(each[-1:].isdigit() for each in texts[:SAMPLE]) > len(summaries):
            row = min(summaries, default=found[0][0])
            yield doubt(
                "summary-rows",
                "{place} holds {label!r}, so rows that are summaries or limits seem to be charted"
                " as measurements.",
                "Delete them.",
                label=texts[row],
                **table.cell(j, row),
            )


@lru_cache(maxsize=4096)  # the charts of a set often have the same labels
def _is_summary(text: str) -> bool:
    return names_summary(text) or bool(_LIKE_SUMMARY.fullmatch(text))


def check_unnamed_totals(
    table: Table, roles: Roles, data: ColumnValues, partition: Partition
) -> Iterator[Message]:
    """Rows without a label of their own, which only their values or their place give away."""
    last = len(table) - 1
    if last < FEWEST_ABOVE or table.columns[roles.values[0]].cells.nested:
        return
    if any(table.columns[j].cells.texts(np.array([last]))[0] for j in roles.labels):
        return
    cells = data.values.reshape(len(table), -1)
    counts = partition.counts[partition.counts > 0]
    # Rows beyond the size that every other subgroup has.
    extra = 0
    if len(counts) >= FEWEST_SUBGROUPS and np.ptp(counts[:-1]) == 0 and not partition.was_sorted:
        extra = int(counts[-1] % counts[0] if not roles.labels else max(counts[-1] - counts[0], 0))

    for row in range(max(FEWEST_ABOVE, last + 1 - CLOSING), last + 1):
        could_be_mean = row > last - extra or cells.shape[1] > 2
        if what := _sums_up(cells[row], cells[:row], could_be_mean):
            yield doubt(
                "total-row",
                "{place} holds the {summary} of the rows above it.",
                DELETE_IT,
                summary=what,
                **table.cell(roles.values[0], row),
            )
            return
    if not roles.labels:
        return
    gaps = np.flatnonzero(np.diff(line_positions(table)) > 1) + 1
    apart = len(gaps) == 1 and gaps[0] > partition.rows[partition.starts[-1]] and not table.part_of
    if extra or apart:
        row = int(gaps[0]) if apart else last + 1 - extra
        yield doubt(
            "unlabelled-row",
            "{place} has no label, and was joined to the subgroup above it, which "
            + ("it stands apart from." if apart else "is longer than the others."),
            DELETE_IT,
            "If not, give it its label.",
            **table.cell(roles.values[0], row),
        )
    elif what := _closes_each_subgroup(cells[partition.rows, 0], partition.counts):
        row = int(partition.rows[partition.counts[0] - 1])
        yield doubt(
            "subtotal-rows",
            "{place} holds the {summary} of its subgroup, as does the last row of nearly every"
            " other.",
            "Delete those rows.",
            summary=what,
            **table.cell(roles.values[0], row),
        )


def _sums_up(row: Floats, above: Floats, could_be_mean: bool) -> str | None:
    """Nearly every row can be passed over by its size alone, before anything is added up."""
    recent = above[-SAMPLE:][~np.isnan(above[-SAMPLE:]).any(axis=1)]
    if not len(recent) or not (could_be_mean or (np.abs(row) > np.abs(recent).max(axis=0)).all()):
        return None
    with np.errstate(all="ignore"):
        # Rows that drift pass through the mean, so their own spread counts, if it is less.
        spread = np.minimum(recent.std(axis=0), recent.std(axis=1).mean() or np.inf)
        total, count = np.nansum(above, axis=0), np.count_nonzero(~np.isnan(above), axis=0)
        return _summary(row, total, count, spread * could_be_mean)


def _closes_each_subgroup(values: Floats, counts: Integers) -> str | None:
    if len(counts) < FEWEST_ABOVE or counts.min() < FEWEST_VALUES or np.isnan(values).any():
        return None
    starts = np.cumsum(counts) - counts
    with np.errstate(all="ignore"):
        ranges = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        # Equal values, such as counts of 0, are their own mean and show nothing.
        if (varying := ranges > 0).sum() < FEWEST_ABOVE:
            return None
        last, others = values[starts + counts - 1][varying], counts[varying] - 1
        return _summary(
            last, np.add.reduceat(values, starts)[varying] - last, others, ranges[varying]
        )


def _summary(cells: Floats, totals: Floats, counts: Integers, spreads: Floats) -> str | None:
    """What nearly all these cells hold, of the values that each comes after."""
    if np.mean(np.abs(cells - totals) < SUM_TOLERANCE * np.abs(totals)) > MOSTLY:
        return "total"
    return (
        "mean"
        if np.mean(np.abs(cells - totals / counts) < MEAN_TOLERANCE * spreads) > MOSTLY
        else None
    )


def check_last_column(table: Table, roles: Roles, data: ColumnValues) -> Iterator[Message]:
    """In rows that are subgroups, a column of their means or totals."""
    if len(roles.values) < FEWEST_VALUES:
        return
    cells = data.values.reshape(len(table), -1)[:SAMPLE]
    cells = cells[~np.isnan(cells).any(axis=1)]
    if what := _closes_each_subgroup(cells.ravel(), np.full(len(cells), cells.shape[1])):
        yield table.doubt(
            "total-column",
            "Column {column!r} of {source} holds the {summary} of each row, and is charted as one"
            " more value.",
            "Name the others with {option.value:=}.",
            column=table.names[roles.values[-1]],
            summary=what,
        )
