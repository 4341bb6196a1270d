"""A reference that has a file or a frame of its own.

It may have another form than the new data, and needs no subgroups at all. So it is read by their
columns where it has those, and by its own evidence otherwise; where the two readings then differ,
that is a doubt. For several charts, it is divided by the same columns as they are.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from mwspc.core.arguments import MOST_CHARTS
from mwspc.core.errors import DataError, MWSPCError, following
from mwspc.core.keys import Key, KeyColumns
from mwspc.core.messages import Message, WithMessages, doubt, warning
from mwspc.core.wording import shown
from mwspc.reading import arrays
from mwspc.reading.cells.naming import bare_name
from mwspc.reading.division import ChartData
from mwspc.reading.grouping import labelling, selection, subgrouping
from mwspc.reading.grouping.inference import doubt_other_measurement
from mwspc.reading.grouping.layout import TELLING, Layout, unused_columns
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.source import Source, noted_table, read
from mwspc.reading.table import Table

MOST_REFERENCES = 10 * MOST_CHARTS  # a file of references may serve many more groups than one call
UNDIVIDED = "The reference has no column {column!r}, so it serves every value of that column alike."


def read_alone(source: Source, layout: Layout) -> Dataset:
    """Before there are new data, which would show whether the right column was taken."""
    found = _ungrouped_if_need_be(partial(read, source), replace(layout, is_reference=True))
    if layout.value or found.read_from is None:
        return found
    doubts = subgrouping.doubt_inferred_values(*found.read_from)
    return replace(found, messages=[*found.messages, *doubts])


def read_like(new: Dataset, source: Source, layout: Layout) -> Dataset:
    layout = replace(layout, is_reference=True, is_new=False)
    try:
        table, said = noted_table(source, replace(layout, subgroup=()))
        if table is None:
            size = layout.size if source.is_flat else None
            return Dataset(arrays.as_subgroups(source.data, source.what, size))
        with following(said):
            like, notes = _layout_like(table, layout, new.value_names)
            said += notes
            found = _ungrouped_if_need_be(partial(subgrouping.by_inference, table), like)
    except DataError as error:
        if error.option != "reference_sheet":
            error.suggestion = {}  # it would apply to the new data too
        raise
    doubts = _doubt_unlike_readings(found, new, layout)
    return replace(found, messages=[*said, *found.messages, *doubts])


def _layout_like(table: Table, layout: Layout, names: tuple[str, ...]) -> WithMessages[Layout]:
    """The reference's columns go by the names of the new data's, wherever they stand."""
    if layout.transpose:
        return replace(layout, where=(), value=()), []
    if any(column.role == "key" for column in table.columns):
        layout = replace(layout, subgroup=(), size=None)
    if not all(map(table.matches, layout.subgroup)):
        layout = replace(layout, subgroup=(), period=None)
    lacking = dict.fromkeys(name for name, _ in layout.where if not table.matches(name))
    unfiltered = "{source} has no column {column!r} to choose rows by."
    notes = [table.note("reference-not-filtered", unfiltered, column=name) for name in lacking]
    where = [(name, mark) for name, mark in layout.where if name not in lacking]
    return replace(layout, where=where, value=_values_like(table, layout, names)), notes


def _values_like(table: Table, layout: Layout, names: tuple[str, ...]) -> Sequence[str]:
    if not layout.value:
        # One name is safe to carry over. Of several, the reference may have more.
        return names if len(names) == 1 and names[0] in table.names else []
    wanted = names if names and table.headed else layout.value
    if all(map(table.matches, wanted)):
        return wanted
    # Among several named columns, another must not be taken in place of the one that was asked for.
    has_several = sum(not column.role for column in table.columns) > 1
    return wanted if table.headed and has_several else []


def _ungrouped_if_need_be(read_by: Callable[[Layout], Dataset], layout: Layout) -> Dataset:
    try:
        return read_by(layout)
    except MWSPCError as error:
        if error.option == "size":
            return read_by(replace(layout, size=None, period=None))
        if error.option == "subgroup" and not layout.subgroup:
            return read_by(replace(layout, size=1, period=None))
        raise


def _doubt_unlike_readings(reference: Dataset, new: Dataset, layout: Layout) -> Iterator[Message]:
    """For two tables that were each read on their own evidence. The reference has more of it."""
    names = [*reference.value_names, *new.value_names]
    if len(reference.value_names) == len(new.value_names) == 1 < len(set(map(bare_name, names))):
        yield doubt(
            "unlike-columns",
            "The reference's column is {reference!r}, and the new data's is {new!r}.",
            "If they measure the same thing, give them one name.",
            "If not, choose with {option.value:=}.",
            reference=names[0],
            new=names[1],
        )
    if reference.read_from is None or new.read_from is None or not new.read_from[0].headed:
        return
    (old, old_roles), (table, roles) = reference.read_from, new.read_from
    unused = {p.name: p for p in unused_columns(table, roles)}
    # A gauge that has died is passed over as a constant, but it varies in the reference.
    was_inferred = not (layout.value or roles.wide)
    rivals = unused_columns(old, old_roles) if was_inferred else ()
    for rival in rivals:
        is_dead = rival.name in unused and len(set(unused[rival.name].cells)) < 2
        if is_dead and rival.could_be_measurement and rival.varies_like_a_measurement:
            yield doubt_other_measurement(table, roles, unused[rival.name].index)
    if not layout.subgroup and len(roles.labels) == len(old_roles.labels) == 1 and roles.joins_rows:
        name, own = old.names[old_roles.labels[0]], table.names[roles.labels[0]]
        if (
            name in unused
            and own in old.names
            and len(set(unused[name].runs)) != len(new.groups) < TELLING
        ):
            yield doubt(
                "unlike-columns",
                "The reference is in subgroups by {reference!r}, and the new data are by {new!r}.",
                "To group them alike, use {remedy}.",
                remedy={"subgroup": name},
                reference=name,
                new=own,
            )


class DividedReference:
    """A reference's own data, divided by those of the key's columns that it has too."""

    def __init__(self, source: Source, layout: Layout, columns: KeyColumns) -> None:
        self._whole = source
        self._table = table = source.table(replace(layout, is_reference=True, subgroup=()))
        wanted = [*columns.by, *filter(None, [columns.stage])]
        self._names = [name for name in wanted if table and table.matches(name)]
        lacking = [name for name in wanted if name not in self._names]
        self.messages = [
            warning("reference-not-divided", UNDIVIDED, column=name) for name in lacking
        ]
        if table and self._names:
            indices = [table.index(name, "reference") for name in self._names]
            parts, said = selection.by_values(table, indices, MOST_REFERENCES)
            self.messages += said
            self._rows = dict(parts)
            self._spellings = Spellings(self._rows)

    def source_for(self, chart: ChartData) -> Source:
        if not (self._table and self._names):
            return self._whole
        marks = tuple(chart.marks[name] for name in self._names)
        if (key := self._spellings.find(marks)) is None:
            wanted = in_words(self._names, marks)
            raise DataError(f"The reference has no rows for {wanted}.", "reference")
        return Source(self._table.take(self._rows[key]), self._whole.what)


class Spellings:
    """Finds a key as it stands, or else as another program might write it, such as 1.0 for 1."""

    def __init__(self, keys: Iterable[Key]) -> None:
        self._exact = set(keys)
        self._loose: dict[Key, Key | None] = {}
        for key in self._exact:
            plain = tuple(map(labelling.plain_mark, key))
            self._loose[plain] = None if plain in self._loose else key

    def find(self, key: Key) -> Key | None:
        return key if key in self._exact else self._loose.get(tuple(map(labelling.plain_mark, key)))


def in_words(names: Sequence[str], marks: Key) -> str:
    return ", ".join(f"{name} {shown(mark)}" for name, mark in zip(names, marks, strict=False))
