"""The reference and the new subgroups of one chart, made ready to be compared.

`mwspc.chart` and `Chart` both come this way, so they treat the same data alike.
"""

from dataclasses import replace

from mwspc.api.request import Request
from mwspc.charts.provenance import Provenance, now
from mwspc.core.messages import Message, WithMessages, note
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.references import matching, ranges, recall
from mwspc.reading.references.recall import Reading
from mwspc.reading.source import read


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
    """A flat sequence that is as long as each of the reference's subgroups is one more of them."""
    count, asked = len(data.groups), request.asked.layout
    sizes = reference.sizes + reference.missing
    if count < 2 or (sizes != count).any() or asked.size or asked.subgroup or asked.period:
        return data
    are_single_values = (data.groups.sizes + data.groups.missing == 1).all()
    if not (are_single_values and request.data.is_flat):
        return data
    as_one = "The {size} values were taken as one subgroup, like the reference's."
    whole = read(request.data, replace(request.layout, size=count, period=None))
    return whole.after([note("one-subgroup", as_one, size=count)])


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
