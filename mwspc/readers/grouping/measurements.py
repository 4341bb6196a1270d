"""From a sheet to subgroups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mwspc import arguments
from mwspc.arguments import shown
from mwspc.arrays import Booleans, Floats
from mwspc.charts.subgroups import Subgroups, encode
from mwspc.errors import ArgumentError, DataError
from mwspc.readers.cells import dates, numbers
from mwspc.readers.cells.naming import names_summary
from mwspc.readers.formats.sheet import Cells
from mwspc.readers.grouping import inference, phases
from mwspc.wording import counted


@dataclass(frozen=True)
class Layout:
    """What the user said about the columns. Whatever is not said is inferred."""

    value: Sequence[str] = ()
    subgroup: str | None = None
    size: int | None = None
    period: str | None = None
    phase: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.size is not None:
            arguments.whole("size", self.size, 1, arguments.LARGEST_N)
            if self.subgroup is not None or self.period is not None:
                raise ArgumentError("Give either size, or subgroup and period; not both.", "size")
        for name, options in (
            ("period", dates.PERIODS),
            ("date_order", dates.ORDERS),
            ("decimal", list(numbers.MARKS)),
        ):
            if getattr(self, name) is not None:
                arguments.choice(name, getattr(self, name), options)


@dataclass(frozen=True)
class Measurements:
    groups: Subgroups
    reference: Subgroups | None  # the rows that a phase column set apart
    value_names: list[str]
    notes: list[str]


def measurements(cells: Cells, layout: Layout) -> Measurements:
    values = [cells.index(name, "value") for name in layout.value]
    subgroup, phase = (
        None if name is None else cells.index(name, option)
        for option, name in (("subgroup", layout.subgroup), ("phase", layout.phase))
    )
    named = [j for j in (*values, subgroup, phase) if j is not None]
    if len(set(named)) < len(named):
        raise ArgumentError("value, subgroup and phase must all be different columns.", "value")
    if not cells.rows:
        nothing = Subgroups.in_runs(np.empty(0), 1)
        return Measurements(
            nothing, None if phase is None else nothing, [], [f"{cells.name} has no data."]
        )
    values = values or inference.value_columns(cells, set(named))
    if subgroup is None and layout.size is None:
        subgroup = inference.subgroup_column(
            cells, {*named, *values}, len(values) > 1, bool(layout.period)
        )
    if layout.size is not None and len(values) > 1:
        raise ArgumentError(
            f"size needs one column of values, but {cells.name} has a subgroup in each row.", "size"
        )

    _refuse_summary_rows(cells, values)
    table, mark = _numbers(cells, values, layout.decimal)
    notes = [_description(cells, values, subgroup, layout, mark)]
    labels = None if subgroup is None else _labels(cells, subgroup, layout, len(values) > 1, notes)
    if layout.size is not None and layout.size > 1:
        table = _with_empty_lines(cells, table, layout.size, phase is None, notes)
    elif labels is None and (skipped := cells.rows[-1] - cells.rows[0] + 1 - len(cells.rows)):
        notes.append(
            f"Skipped {counted(skipped, 'empty row')}; subgroups are numbered without them."
        )

    value_names = [cells.names[j] for j in values] if cells.headed else []
    if phase is None:
        return Measurements(_grouped(table, labels, layout, notes), None, value_names, notes)
    early = phases.in_reference(cells, phase)
    if labels is not None and not layout.period and len(values) == 1:
        _refuse_straddling(cells, labels, early, phase)
    reference, new = (
        _grouped(table[rows], labels and [labels[i] for i in rows.tolist()], layout, notes)
        for rows in (np.flatnonzero(early), np.flatnonzero(~early))
    )
    return Measurements(
        replace(new, first_number=len(reference) + 1), reference, value_names, notes
    )


def _numbers(cells: Cells, columns: list[int], decimal: str | None) -> tuple[Floats, str]:
    """A row of values for each row of the sheet. All columns share one decimal mark."""
    texts = [""] * (len(cells.rows) * len(columns))
    for position, column in enumerate(columns):
        texts[position :: len(columns)] = cells.columns[column]

    def place(index: int) -> str:
        return cells.place(columns[index % len(columns)], index // len(columns))

    mark = (
        numbers.MARKS[decimal] if decimal else numbers.decimal_mark(texts, cells.delimiter, place)
    )
    return numbers.parse(texts, mark, place).reshape(-1, len(columns)), mark


def _labels(cells: Cells, column: int, layout: Layout, wide: bool, notes: list[str]) -> list[str]:
    labels = list(map(str.strip, cells.columns[column]))
    if "" in labels:
        written = [label for label in labels if label]
        # Merged cells leave each label once, on its subgroup's first row.
        if (
            wide
            or not labels[0]
            or len(set(written)) < len(written)
            or len(written) > 0.6 * len(labels)
        ):
            raise DataError(
                f"{cells.place(column, labels.index(''))} is empty, so that row has no subgroup.",
                "subgroup",
            )
        for row, label in enumerate(labels):
            labels[row] = label or labels[row - 1]
        notes.append("Rows without a label belong to the subgroup above them.")
    if layout.period:
        return dates.periods(labels, layout.period, layout.date_order, partial(cells.place, column))
    return labels


def _refuse_summary_rows(cells: Cells, values: list[int]) -> None:
    for column, texts in enumerate(cells.columns):
        for row in range(max(1, len(texts) - 8), len(texts)):
            if column not in values and names_summary(texts[row]) and texts.count(texts[row]) == 1:
                raise DataError(
                    f"{cells.place(column, row)} holds {shown(texts[row])}, so that row looks like"
                    " a summary and not a measurement. Delete it, or rename it."
                )


def _with_empty_lines(
    cells: Cells, table: Floats, size: int, fill: bool, notes: list[str]
) -> Floats:
    """In runs of a fixed size, it matters whether an empty row is a missing value or a spacer."""
    positions = np.array(cells.rows) - cells.rows[0]
    after_gaps = np.flatnonzero(np.diff(positions) > 1) + 1
    if not len(after_gaps):
        return table
    as_spacers, as_missing = len(table) % size == 0, (positions[-1] + 1) % size == 0
    if fill and as_missing and not as_spacers:
        notes.append("Empty lines count as missing values, since that makes whole subgroups.")
        spread = np.full((positions[-1] + 1, 1), np.nan)
        spread[positions] = table
        return spread
    between = (after_gaps % size == 0).all() and (np.diff(positions)[after_gaps - 1] <= size).all()
    if between or (as_spacers and not as_missing):
        notes.append("Empty lines were skipped, since that makes whole subgroups.")
        return table
    raise DataError(
        f"Row {cells.rows[after_gaps[0]] - 1} of {cells.name} is empty, and could be a"
        " missing value"
        " or a spacer. Write NA for a missing value, or delete the line."
    )


def _refuse_straddling(cells: Cells, labels: list[str], early: Booleans, phase: int) -> None:
    for row in (np.flatnonzero(np.diff(early)) + 1).tolist():
        if labels[row] == labels[row - 1]:
            raise DataError(
                f"{cells.place(phase, row)} changes the phase in the middle of subgroup"
                f" {shown(labels[row])}. A subgroup belongs to one phase.",
                "phase",
            )


def _grouped(
    table: Floats, labels: list[str] | None, layout: Layout, notes: list[str]
) -> Subgroups:
    width = table.shape[1]
    if labels is None:
        return Subgroups.in_runs(table.ravel(), int(layout.size or width))
    if width > 1 and not layout.period:
        return replace(Subgroups.in_runs(table.ravel(), width), names=labels)
    codes, names = encode(labels)
    if layout.period and names != sorted(names):
        notes.append("The periods were put in time order.")
        codes, names = np.argsort(np.argsort(names))[codes], sorted(names)
    elif len(back := np.flatnonzero(np.diff(codes) < 0)) and not layout.period:
        notes.append(
            f"Rows with the same label were joined though they stand apart, as for subgroup"
            f" {shown(labels[back[0] + 1])}."
        )
    return Subgroups.by_code(table.ravel(), np.repeat(codes, width), names)


def _description(
    cells: Cells, values: list[int], subgroup: int | None, layout: Layout, mark: str
) -> str:
    names = [shown(cells.names[j]) for j in values]
    what = f"column {names[0]}"
    if len(names) > 1:
        what = (
            f"columns {', '.join(names)}"
            if len(names) <= 8
            else f"{len(names)} columns, {names[0]} to {names[-1]}"
        )
    if subgroup is not None:
        by = (
            f"the {layout.period} of"
            if layout.period
            else "column"
            if len(values) == 1
            else "row, labelled by"
        )
        how = f"in subgroups by {by} {shown(cells.names[subgroup])}"
    elif len(values) > 1:
        how = "with a subgroup in each row"
    else:
        how = f"in subgroups of {layout.size}" if (layout.size or 1) > 1 else "as single values"
    extra = " with decimal commas" * (mark == ",") + " (no header)" * (not cells.headed)
    return f"Read {what} of {cells.name}{extra}, {how}."
