"""What values mean that come under a label and a time which the log has already."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from mwspc.monitor.accounting.sizes import Sizes
from mwspc.monitor.log.entries import LoggedCells
from mwspc.monitor.placing.likeness import NOTABLE, Likeness


class Fit(NamedTuple):
    """How the new cells stand to the logged ones.

    They are a `repeat` of them; the `rest` of them, after an `overlap`; the `whole` of which those
    were a part; their `correction`; or `unclear`. Only a correction takes a value out of force.
    """

    kind: Literal["repeat", "rest", "whole", "correction", "unclear"]
    overlap: int = 0  # cells


@dataclass(frozen=True)
class Circumstances:
    sizes: Sizes
    joins_rows: bool  # so that further rows change the subgroup, and do not make another
    is_last: bool  # in the export
    may_be_cut: bool  # by the edge of the export, so that it may lack some rows
    is_at_the_seam: bool  # the export begins with it, and the log ends with it
    is_surely_the_same: bool  # by its time or its neighbours, and not by a label alone


def compared(old: LoggedCells, new: LoggedCells, given: Circumstances, likeness: Likeness) -> Fit:
    had, has = likeness.values(old), likeness.values(new)
    lost, gained = had - has, has - had
    if not (lost or gained) and len(new) <= len(old):
        return Fit("repeat")
    room, usual, is_fixed = given.sizes
    # Two full subgroups that share no value are not the parts of one.
    are_both_full = given.joins_rows and min(len(old), len(new)) >= usual
    are_two_samples = are_both_full and not had & has
    may_go_on = (is_fixed or given.is_at_the_seam) and not are_two_samples
    if may_go_on and (overlap := _overlap_of_the_rest(old, new, given, likeness)) is not None:
        return Fit("rest", overlap)

    if not lost:
        if not (is_fixed and given.joins_rows and had.total() >= room and gained):
            return Fit("whole")
        # It was judged as complete. Several more values than that are a second sample.
        return Fit("unclear" if gained.total() >= max(room, 2) else "correction")

    is_cut = given.may_be_cut and len(new) < len(old)
    was_doubled = len(old) > room and had == has + has
    if not gained and is_cut and not was_doubled:
        return Fit("repeat")
    if not gained:
        return Fit("correction" if has or had.total() == 1 else "unclear")

    is_single = had.total() == has.total() == 1 and given.is_surely_the_same
    is_meant = is_single or likeness.resembles(old, new)
    return Fit("correction" if is_meant and not is_cut else "unclear")


def _overlap_of_the_rest(
    old: LoggedCells, new: LoggedCells, given: Circumstances, likeness: Likeness
) -> int | None:
    """None unless the new cells are further ones of the same subgroup."""
    had, room = likeness.values(old), given.sizes.room
    shared, overlap = (had & likeness.values(new)).total(), likeness.overlap(old, new)
    is_notable = likeness.surprise(old, new) > NOTABLE
    if given.is_at_the_seam and not is_notable:
        # The values that they share may be ties, and not rows that came twice.
        together = len(old) + len(new)
        completes_it = given.sizes.is_fixed and together == room and not given.is_last
        looks_the_same = overlap == len(old) or (shared > 0 and len(old) == len(new))
        if completes_it or (together <= room and not looks_the_same):
            return 0
    is_corrected = 2 * shared >= had.total() and (is_notable or len(old) == len(new))
    if not (overlap >= shared > 0) and (is_corrected or shared == len(new)):
        return None
    return overlap if len(old) < len(old) + len(new) - overlap <= room else None
