"""The one road from a table to subgroups, whatever the table came from.

`by_inference` takes all of it: choose the rows, give the columns their roles, read the
measurements, and group the rows in time order. The steps can also be taken one by one. Several
charts from one table share their roles, so that all are read alike, and a caller that knows the
roles starts at `by_roles`.

Each step returns its messages beside what it found. An error takes those before it along, since a
doubt is often its cause.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mwspc.core.errors import following
from mwspc.core.measure import Measure
from mwspc.core.messages import Message, WithMessages, of_level
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Integers
from mwspc.reading.grouping import (
    inference,
    labelling,
    measurements,
    mixtures,
    selection,
    time_order,
    transposition,
)
from mwspc.reading.grouping.factors import Unused
from mwspc.reading.grouping.layout import Layout, Roles
from mwspc.reading.grouping.partition import Grouper, Partition
from mwspc.reading.labels import Labels
from mwspc.reading.table import Table

MOST_NAMED = 8  # columns, in the note that says what was read
OF_DISORDER = ("labels-count-down", "labels-sorted-as-text", "labels-scrambled")


@dataclass(frozen=True)
class Dataset:
    """The subgroups that were read for one chart.

    They are all in `groups`, unless a phase column marked some rows as the reference. The
    `messages` say what was assumed, and what may have been misread.
    """

    groups: Subgroups
    reference: Subgroups | None = None  # the rows that a phase column set apart
    value_names: tuple[str, ...] = ()
    read_from: tuple[Table, Roles] | None = None
    partition: Partition | None = None  # of that table's rows into `groups`, if those are all
    messages: Sequence[Message] = ()
    unused: Unused | None = None

    def after(self, earlier: Sequence[Message]) -> "Dataset":
        """With the messages of the steps that led to it."""
        return replace(self, messages=_without_effects([*earlier, *self.messages]))


def _without_effects(messages: list[Message]) -> list[Message]:
    """An earlier doubt is the likelier cause of labels that are out of order."""
    return [
        each
        for position, each in enumerate(messages)
        if each.code not in OF_DISORDER or not of_level(messages[:position], "doubt")
    ]


def by_inference(table: Table, layout: Layout) -> Dataset:
    """With the columns that the layout does not name inferred, and a note of what was read."""
    table, said = chosen_rows(table, layout)
    with following(said):
        if not len(table):
            roles = inference.named_roles(table, layout)
            said.append(table.note("no-data", "{source} has no data."))
            return by_roles(table, roles, layout).after(said)
        roles, doubts = checked_roles(table, layout)
        said += doubts
        return by_roles_with_note(table, roles, layout).after(said)


def chosen_rows(table: Table, layout: Layout) -> WithMessages[Table]:
    said: list[Message] = []
    with following(said):
        if layout.transpose:
            # Hidden rows and formulas are marked by their place in the sheet as it was.
            table, of_the_sheet = selection.selected(table, replace(layout, where=()))
            said += of_the_sheet
            said += measurements.check_formulas(table, list(range(len(table.columns))))
            table = transposition.transposed(table)
        if len(table):
            table, of_the_rows = selection.selected(table, layout)
            said += of_the_rows
    return table, said


def checked_roles(table: Table, layout: Layout) -> WithMessages[Roles]:
    """The columns' roles, and any doubts about them."""
    roles = inference.inferred_roles(table, layout)
    said = list(measurements.doubt_hidden_columns(table, roles, layout))
    if layout.is_reference:  # its grouping changes no verdict, and its caller checks its column
        return roles, said
    if not layout.value:
        said += doubt_inferred_values(table, roles)
    if not (layout.size or roles.labels or roles.wide):
        said += inference.doubt_single_values(table, roles)
    if roles.joins_rows and not (layout.subgroup or roles.period):
        said += mixtures.doubt_series_as_subgroups(table, roles, layout)
    if (size := layout.size or 1) > 1 and not roles.labels:
        said += inference.doubt_runs_across_lots(table, roles, size)
    return roles, said


def doubt_inferred_values(table: Table, roles: Roles) -> Iterator[Message]:
    yield from transposition.doubt_direction(table, roles)
    yield from inference.doubt_passed_over(table, roles)


def by_roles_with_note(table: Table, roles: Roles, layout: Layout) -> Dataset:
    found = by_roles(table, roles, layout)
    return found.after([_description(table, roles, found.groups.measure)])


def by_roles(table: Table, roles: Roles, layout: Layout) -> Dataset:
    if not len(table):
        nothing = Subgroups.in_runs(np.empty(0), 1)
        return Dataset(nothing, None if roles.phase is None else nothing)
    said: list[Message] = []
    with following(said):
        said += measurements.check_named_totals(table, roles)
        said += measurements.check_formulas(table, roles.values + roles.labels)
        if roles.phase is not None and not table.columns[roles.phase].has_results:
            said += measurements.check_formulas(table, [roles.phase])
        (data, measure), notes = measurements.read(table, roles.values, layout.decimal)
        said += notes

        grouper = Grouper(table, roles, layout)
        with following(grouper.messages):
            if roles.phase is None:
                parts = [grouper.partition(np.arange(len(table)))]
            else:
                early = grouper.in_reference(roles.phase)
                parts = [grouper.partition(np.flatnonzero(among)) for among in (early, ~early)]
            groups = [grouper.subgroups(part, data, measure) for part in parts]
        said += grouper.messages

        if len(parts[-1].rows):
            said += measurements.check_unnamed_totals(table, roles, data, parts[-1])
        said += measurements.check_last_column(table, roles, data)
        split = _reference_and_new(parts, layout)
        said += mixtures.doubt_unlike_columns(table, roles, data)
        said += mixtures.doubt_mixed_series(table, roles, data, split, measure)

    names = tuple(table.names[j] for j in roles.values if table.columns[j].headed)
    unused = Unused.of(table, roles, data, parts, groups)
    if roles.phase is None:
        return Dataset(groups[0], None, names, (table, roles), parts[0], unused=unused).after(said)
    reference, new = groups
    if _lies_after(reference, new, parts, grouper.labels):
        chosen = layout.reference_phase is not None
        phases, _ = labelling.column_marks(table, roles.phase)
        said.append(labelling.late_reference(table.names[roles.phase], phases, early, chosen))
    new = replace(new, first_number=len(reference) + 1)
    return Dataset(new, reference, names, (table, roles), unused=unused).after(said)


def _reference_and_new(parts: list[Partition], layout: Layout) -> tuple[Integers, Integers]:
    """The rows of each."""
    if len(parts) == 2:
        return parts[0].rows, parts[1].rows
    rows, counts = parts[0].rows, parts[0].counts
    count = len(counts) if layout.is_reference else int(layout.reference_subgroups or 0)
    return rows[: counts[:count].sum()], rows[counts[:count].sum() :]


def _lies_after(
    reference: Subgroups, new: Subgroups, parts: list[Partition], labels: Labels | None
) -> bool:
    """By their times; without those, by their rows, which run backwards if the labels do."""
    if not (len(reference) and len(new)):
        return False
    if (by_time := reference.lies_after(new)) is not None:
        return by_time
    direction = -1 if labels is not None and time_order.counts_down(labels.names) else 1
    return bool((direction * parts[0].rows).min() > np.median(direction * parts[1].rows))


def _description(table: Table, roles: Roles, measure: Measure) -> Message:
    """The sentence is put together from the clauses that apply."""
    count = len(roles.values)
    if count <= MOST_NAMED:
        what = "{kind} {names}" if count == 1 else "{kind}s {names}"
        names = table.quoted(roles.values, ", ")
    else:
        what = "{count:,} {kind}s, {names}"
        names = table.quoted([roles.values[0], roles.values[-1]], " to ")

    if roles.period:
        how = "in subgroups by the {period} of {labels}"
    elif roles.joins_rows:
        how = "in subgroups by {kind} {labels}"
    elif roles.wide:
        how = "with a subgroup in each " + ("row" if table.before_transposing is None else "column")
    else:
        how = "in subgroups of {size}" if (roles.size or 1) > 1 else "as single values"
    if roles.labels and not roles.joins_rows:
        how += ", labelled by {labels}"
    unit = " (in {unit})" if measure.shown_in else ""
    headless = " (no header)" if table.origin.is_file and not table.headed else ""
    return table.note(
        "columns-read",
        "Read " + what + unit + " of {source}" + headless + ", " + how + ".",
        kind="column" if table.before_transposing is None else "row",
        names=names,
        count=count,
        unit=measure.shown_in,
        labels=table.quoted(roles.labels),
        period=roles.period,
        size=roles.size,
    )
