"""The reference and the new subgroups of one chart, made ready to be compared.

`mwspc.chart` and `Chart` both come this way, so they treat the same data alike.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mwspc.api.request import Request
from mwspc.charts.provenance import Provenance, now
from mwspc.core.messages import Message, WithMessages, note
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.reading import frames
from mwspc.reading.cells import naming
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.references import matching, ranges, recall
from mwspc.reading.references.recall import Reading
from mwspc.reading.source import Source, are_few_and_long, read


def without_excluded(
    whole: Subgroups, excluded: Booleans, reading: Reading
) -> tuple[Subgroups, Provenance]:
    """A new reference, and what a baseline is to remember of it."""
    if not excluded.any():
        return whole, Provenance(now(), reading)
    return whole.without(excluded), Provenance(now(), reading, before_exclusion=(whole, excluded))


def about_exclusions(about: Provenance) -> list[Message]:
    if about.before_exclusion is None:
        return []
    labels = Subgroups.in_words(*about.before_exclusion)
    return [note("excluded", "Excluded from the reference: {labels}.", labels=labels)]


def grouped_like(reference: Subgroups, request: Request, data: Dataset) -> Dataset:
    """A flat sequence or a dict can be taken in two ways, and the reference's subgroups decide."""
    sizes, asked = np.unique(reference.sizes + reference.missing), request.asked.layout
    if asked.size or asked.subgroup or asked.period:
        return data
    if len(sizes) != 1 or sizes[0] < 2:  # then they have no size to go by
        return data
    size, source = int(sizes[0]), request.data
    if isinstance(source.data, Mapping):
        return data if request.layout.value else _dict_like(size, source.data, request, data)
    is_single = data.groups.sizes + data.groups.missing == 1
    if not (len(data.groups) == size and is_single.all() and source.is_flat):
        return data
    as_one = "The {size} values were taken as one subgroup, like the reference's."
    whole = read(source, replace(request.layout, size=size, period=None))
    return whole.after([note("one-subgroup", as_one, size=size)])


def _dict_like(size: int, lists: Mapping[Any, Any], request: Request, data: Dataset) -> Dataset:
    """Whichever way gives subgroups of that size, if its keys have not settled the matter."""
    what, has_that_size = request.data.what, data.groups.commonest_size == size
    if has_that_size or data.read_from is None or not are_few_and_long(lists):
        return data
    was_read_as_subgroups = any(column.role == "key" for column in data.read_from[0].columns)
    if (
        was_read_as_subgroups
        and len(lists) == size
        and naming.numbered_family(list(map(str, lists)))
    ):
        return read(Source(frames.of_columns(lists, what), what), request.layout)
    if len(lists) == 1 and len(data.groups) == size:
        return read(Source(frames.of_subgroups(lists, what), what), request.layout)
    return data


def beside(reference: Subgroups, request: Request, new: Subgroups) -> WithMessages[Subgroups]:
    """Those of the new subgroups that are asked for, in the units of a reference from elsewhere."""
    new, notes = ranges.within(new, request.window, request.layout.date_order)
    new, doubts = matching.matched(reference, new)
    return new, notes + doubts


def about_the_column(reading: Reading, request: Request, data: Dataset) -> list[Message]:
    """A doubt, if the data lack the reference's column and another was inferred."""
    if request.layout.value or request.each:
        return []
    return list(recall.doubt_other_column(reading, data.value_names))
