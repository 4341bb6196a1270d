"""Make sure that the reference and the new data can be compared."""

from dataclasses import replace

import numpy as np

from mwspc.common.types import Times
from mwspc.data.subgroups import Subgroups
from mwspc.readers import noise
from mwspc.readers.cells import dates
from mwspc.readers.cells.units import same_unit
from mwspc.readers.grouping.numbering import counts_up, numbers_in
from mwspc.readers.grouping.profile import SAMPLE
from mwspc.readers.remarks import Remarks
from mwspc.wording import counted, shown

GLANCE = 9  # labels on each side of the join, that must count on across it


def in_reference_units(reference: Subgroups, new: Subgroups, remarks: Remarks) -> Subgroups:
    """The new data, converted if one side has 53.7% as text and the other as a workbook's 0.537."""
    old, own = reference.measure, new.measure
    alike = old.form == own.form and same_unit(old.unit, own.unit)
    if alike or not (len(new.values) and len(reference.values)):
        return new
    if {old.form, own.form} == {"percent", "fraction"}:
        values = (new.values * (100 if old.form == "percent" else 0.01)).round(noise.MOST_DECIMALS)
        centre = np.median(reference.values)
        if abs(np.median(values) - centre) <= abs(np.median(new.values) - centre):
            return replace(new, values=values, measure=replace(own, form=old.form))
    apart = new.values.min() > reference.values.max() or new.values.max() < reference.values.min()
    if apart or (old.unit and own.unit and not same_unit(old.unit, own.unit)):
        one, other = (f"in {m.shown_in}" if m.shown_in else "in plain numbers" for m in (old, own))
        remarks.doubt(
            f"The reference is {one}, and the new data are {other}. Write both in the same unit."
        )
    return new


def without_noise(
    reference: Subgroups, new: Subgroups, fixed: bool, remarks: Remarks
) -> tuple[Subgroups, Subgroups]:
    """A `fixed` reference, from a baseline, cannot change. If it would, nothing does."""
    values = np.concatenate([reference.values, new.values])
    cleaned = noise.removed(values)
    changed, m = cleaned != values, len(reference.values)
    if not changed.any() or (fixed and changed[:m].any()):
        return reference, new
    first = int(changed.argmax())
    remarks.note(
        f"Removed rounding noise from {counted(int(changed.sum()), 'value')}, as in"
        f" {float(values[first])!r} for {float(cleaned[first])!r}, so that equal values tie."
    )
    return replace(reference, values=cleaned[:m]), replace(new, values=cleaned[m:])


def doubt_late_reference(reference: Subgroups, new: Subgroups, remarks: Remarks) -> None:
    """For a reference that comes from other data than the new subgroups do."""
    if not (len(reference) and len(new)) or (reference.names is None and reference.times is None):
        return
    old, own = _with_times(reference), _with_times(new)
    late = old.lies_after(own)
    if late or (late is None and _numbered_on_from(new, reference)):
        remarks.doubt(
            f"The reference, from {_start(old)}, lies after the new data, from {_start(own)}, so a"
            " rise would show as a fall. Check that the two were not swapped."
        )


def doubt_overlap(earlier: Subgroups, new: Subgroups, remarks: Remarks) -> None:
    """For subgroups that are to continue earlier ones."""
    old, own = _known_times(earlier), _known_times(new)
    if len(old) and len(own) and own.min() <= old.max():
        remarks.doubt(
            f"The new data, from {_start(_with_times(new))}, do not all come after those of the"
            " earlier result, so some may be counted twice. With after, give only the new ones."
        )


def doubt_disorder(groups: Subgroups, remarks: Remarks) -> None:
    """For a chart whose verdicts depend on the order, of subgroups that were kept in theirs."""
    times = _known_times(groups)
    if (times[1:] < times[:-1]).any():
        remarks.doubt(
            "The new data are not in time order, and a smoothed chart averages them in the order"
            " given. Sort them by date first."
        )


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
