"""A reference that has a file or a frame of its own.

It may have another form than the new data, and needs no subgroups at all. So it is read by their
columns where it has those, and by its own evidence otherwise; where the two readings then differ,
that is a doubt. For several charts, it is divided by the same columns as they are.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from mwspc.core.arguments import MOST_CHARTS
from mwspc.core.errors import DataError, MWSPCError
from mwspc.core.keys import Key, KeyColumns
from mwspc.core.messages import Message, doubt, warning
from mwspc.core.wording import shown
from mwspc.reading import arrays
from mwspc.reading.cells.naming import bare_name
from mwspc.reading.division import ChartData
from mwspc.reading.grouping import labelling, selection, subgrouping
from mwspc.reading.grouping.inference import doubt_other_measurement
from mwspc.reading.grouping.layout import TELLING, Layout, unused_columns
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.source import Source, noted_table
from mwspc.reading.table import Table

MOST_REFERENCES = 10 * MOST_CHARTS  # a file of references may serve many more groups than one call
UNDIVIDED = "The reference has no column {column!r}, so it serves every value of that column alike."


def read_like(new: Dataset, source: Source, layout: Layout, said: list[Message]) -> Dataset:
    layout = replace(layout, is_reference=True, is_new=False)
    try:
        table = noted_table(source, replace(layout, subgroup=()), said)
        if table is None:
            size = layout.size if source.is_flat else None
            return Dataset(arrays.as_subgroups(source.data, source.what, size))
        like = _layout_like(table, layout, new.value_names, said)
        found = _ungrouped_if_need_be(table, like, said)
    except DataError as error:
        if error.option != "reference_sheet":
            error.suggestion = {}  # it would apply to the new data too
        raise
    said += _doubt_unlike_readings(found, new, layout)
    return found


def _layout_like(
    table: Table, layout: Layout, names: tuple[str, ...], said: list[Message]
) -> Layout:
    """The reference's columns go by the names of the new data's, wherever they stand."""
    if layout.transpose:
        return replace(layout, where=(), value=())
    if any(column.role == "key" for column in table.columns):
        layout = replace(layout, subgroup=(), size=None)
    if not all(map(table.matches, layout.subgroup)):
        layout = replace(layout, subgroup=(), period=None)
    for name in dict.fromkeys(name for name, _ in layout.where if not table.matches(name)):
        lacking = "{source} has no column {column!r} to choose rows by."
        said.append(table.note("reference-not-filtered", lacking, column=name))
    layout = replace(layout, where=[each for each in layout.where if table.matches(each[0])])
    if not layout.value:
        # One name is safe to carry over. Of several, the reference may have more.
        return replace(layout, value=names if len(names) == 1 and names[0] in table.names else [])
    wanted = names if names and table.headed else layout.value
    several = sum(not column.role for column in table.columns) > 1
    if all(map(table.matches, wanted)) or (table.headed and several):
        return replace(layout, value=wanted)
    return replace(layout, value=[])


def _ungrouped_if_need_be(table: Table, layout: Layout, said: list[Message]) -> Dataset:
    try:
        return subgrouping.by_inference(table, layout, said)
    except MWSPCError as error:
        if error.option not in ("subgroup", "size") or (layout.subgroup and error.option != "size"):
            raise
        size = None if error.option == "size" else 1
        return subgrouping.by_inference(table, replace(layout, size=size, period=None), said)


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
    for rival in () if layout.value or roles.wide else unused_columns(old, old_roles):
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

    def __init__(
        self, source: Source, layout: Layout, columns: KeyColumns, said: list[Message]
    ) -> None:
        self._whole = source
        self._table = table = source.table(replace(layout, is_reference=True, subgroup=()))
        wanted = [*columns.by, *filter(None, [columns.stage])]
        self._names = [name for name in wanted if table and table.matches(name)]
        lacking = [name for name in wanted if name not in self._names]
        said += [warning("reference-not-divided", UNDIVIDED, column=name) for name in lacking]
        if table and self._names:
            indices = [table.index(name, "reference") for name in self._names]
            self._rows = dict(selection.by_values(table, indices, MOST_REFERENCES, said))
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
