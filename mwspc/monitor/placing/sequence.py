"""A chart's slots one after another, with each reference at the point where it took over."""

from mwspc.findings.repeats import count_repeated
from mwspc.monitor.log import entries
from mwspc.monitor.log.entries import Entry
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.counting import name_of
from mwspc.monitor.placing.slots import Known, Slot, known_beyond, references


def slots_in_order(book: Logbook, series: Series, start: str, in_bundles: bool) -> list[Slot]:
    """From beyond the place `start`. `in_bundles` joins the neighbours that have one label."""
    known = known_beyond(book, series, start)
    ends: list[Entry] = []  # of the references
    for stage, groups in references(book, series):
        if stage.after_place < start:
            continue
        position = sum(entry.place <= stage.after_place for entry, _ in known)
        earlier = [entry for entry, how in known[:position] if how in ("logged", "reference")]
        # A later baseline may have been made from subgroups that are logged already.
        count = count_repeated(entries.as_subgroups(earlier, groups.measure).values, groups)
        own: list[Known] = [(each, "reference") for each in entries.from_subgroups(groups)[count:]]
        known[position:position] = own
        if own:
            last_entry, _ = own[-1]
            ends.append(last_entry)

    slots: list[Slot] = []
    for entry, standing in known:
        name = name_of(entry.label)
        if not slots or not _shares_the_slot(entry, name, slots[-1], in_bundles):
            slots.append(Slot(name, entry.label, entry.time))
        slots[-1].take(entry, standing)
        if standing == "reference":
            slots[-1].ends_a_reference = any(entry is each for each in ends)
    return slots


def _shares_the_slot(entry: Entry, name: str, last: Slot, in_bundles: bool) -> bool:
    """Whether an entry of this name goes in the `last` slot so far, and needs none of its own."""
    is_a_version = entry.place and entry.place == last.last_place
    if is_a_version:
        return True
    if name != last.name:
        return False
    # Only an entry from the log has a place. It may go on with a subgroup of the reference.
    continues_a_reference = last.is_reference and bool(entry.place)
    return in_bundles or continues_a_reference
