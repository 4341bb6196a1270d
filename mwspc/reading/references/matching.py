"""Make sure that the reference and the new data can be compared.

When the two come from different files or calls, nothing has yet checked that they are in one unit,
that the reference came first, or that new subgroups follow the earlier ones. A mistake in any of
these gives a confident and wrong verdict, so each is a doubt.
"""

from dataclasses import replace

import numpy as np

from mwspc.core.messages import Message, doubt
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Times
from mwspc.core.wording import shown
from mwspc.reading.cells import dates
from mwspc.reading.cells.naming import same_unit
from mwspc.reading.grouping.layout import SAMPLE
from mwspc.reading.grouping.time_order import counts_up, numbers_in

MOST_DECIMALS = 12  # that a percentage keeps when it is converted
GLANCE = 9  # labels on each side of the join, that must count on across it


def matched(reference: Subgroups, new: Subgroups) -> tuple[Subgroups, list[Message]]:
    """The new data in the reference's units, and any doubts about the two."""
    if not (len(new.values) and len(reference.values)):
        return new, _late_reference(reference, new)
    converted = _in_reference_units(reference, new)
    units = _unlike_units(reference, new) if converted is new else []
    return converted, units + _late_reference(reference, new)


def overlap(earlier: Subgroups, new: Subgroups) -> list[Message]:
    """For subgroups that are to continue earlier ones."""
    own = _known_times(new)
    if not (len(own) and len(old := _known_times(earlier)) and own.min() <= old.max()):
        return []
    said = doubt(
        "overlaps-earlier",
        "The new data, from {start}, do not all come after those of the earlier result, so some may"
        " be counted twice.",
        "With {option.after}, use only the new ones.",
        start=_start(_with_times(new)),
    )
    return [said]


def disorder(groups: Subgroups) -> list[Message]:
    """For a chart whose verdicts depend on the order, of subgroups that were kept in theirs."""
    times = _known_times(groups)
    said = doubt(
        "smoothed-out-of-order",
        "The new data are not in time order, and a smoothed chart averages them in the order"
        " given.",
        "Sort them by date first.",
    )
    return [said] if (times[1:] < times[:-1]).any() else []


def _in_reference_units(reference: Subgroups, new: Subgroups) -> Subgroups:
    """One side may have 53.7% as text, and the other as a workbook's 0.537."""
    old, own = reference.measure, new.measure
    if {old.form, own.form} == {"percent", "fraction"}:
        values = (new.values * (100 if old.form == "percent" else 0.01)).round(MOST_DECIMALS)
        centre = np.median(reference.values)
        if abs(np.median(values) - centre) <= abs(np.median(new.values) - centre):
            return replace(new, values=values, measure=replace(own, form=old.form))
    return new


def _unlike_units(reference: Subgroups, new: Subgroups) -> list[Message]:
    old, own = reference.measure, new.measure
    if old.form == own.form and same_unit(old.unit, own.unit):
        return []
    apart = new.values.min() > reference.values.max() or new.values.max() < reference.values.min()
    said = doubt(
        "unlike-units",
        "The reference is in {reference}, and the new data are in {new}.",
        "Write both in the same unit.",
        reference=old.shown_in or "plain numbers",
        new=own.shown_in or "plain numbers",
    )
    # A unit that only one side states may be the other's too, unless their values are far apart.
    both_say_otherwise = old.unit and own.unit and not same_unit(old.unit, own.unit)
    return [said] if apart or both_say_otherwise else []


def _late_reference(reference: Subgroups, new: Subgroups) -> list[Message]:
    if not len(reference) or not len(new):
        return []
    if reference.names is None and reference.times is None:  # nothing shows when it was
        return []
    old, own = _with_times(reference), _with_times(new)
    late = old.lies_after(own)
    if not (late or (late is None and _numbered_on_from(new, reference))):
        return []
    said = doubt(
        "late-reference",
        "The reference, from {reference}, lies after the new data, from {new}, so a rise would show"
        " as a fall.",
        "Check that the two were not swapped.",
        reference=_start(old),
        new=_start(own),
    )
    return [said]


def _known_times(groups: Subgroups) -> Times:
    # Dates that are only labels are read if they are few, since a sample of them would not do.
    times = (_with_times(groups) if len(groups) < SAMPLE else groups).times
    return np.array([], "datetime64[s]") if times is None else times[~np.isnat(times)]


def _numbered_on_from(early: Subgroups, late: Subgroups) -> bool:
    """Any other numbers could have started again with the new file."""
    if early.names is None or late.names is None or len(early) < 2:
        return False
    last, first = numbers_in(early.names[-1]), numbers_in(late.names[0])
    return (
        len(last) == len(first) == 1
        and first[0] == last[0] + 1
        and counts_up([*early.names[-GLANCE:], *late.names[:GLANCE]])
    )


def _start(groups: Subgroups) -> str:
    if groups.names is None and groups.times is not None and not np.isnat(groups.times[0]):
        return str(groups.times[0].astype("datetime64[D]"))
    return f"subgroup {shown(groups.label(0))}"


def _with_times(groups: Subgroups) -> Subgroups:
    """A baseline keeps only labels. Some of them will do for telling early from late."""
    if groups.times is not None or not groups.names or not dates.looks_like_date(groups.names[0]):
        return groups
    first, *others = dates.readings(groups.names[:: 1 + len(groups) // SAMPLE], None, False)
    return groups if others else replace(groups, times=first.times)
