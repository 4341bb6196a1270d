"""One chart's part of an export, made ready and merged: from its arrivals to the log's changes."""

from dataclasses import replace
from itertools import groupby

from mwspc.findings import repeats
from mwspc.monitor.accounting.gaps import Gaps
from mwspc.monitor.accounting.merging import DOUBLED, Changes, Licence, Merger, Refused
from mwspc.monitor.alerts import following, silence
from mwspc.monitor.exports.arrivals import Arrival
from mwspc.monitor.exports.intake import Part
from mwspc.monitor.log import clocks, entries
from mwspc.monitor.log.entries import BEFORE_ALL, cells_of
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.monitor.placing.by_label import REMEMBERED, ByLabel
from mwspc.monitor.placing.by_time import ByTime
from mwspc.monitor.placing.by_values import ByValues, Overlap
from mwspc.monitor.placing.likeness import Likeness
from mwspc.monitor.placing.sequence import slots_in_order


def merged(
    book: Logbook, series: Series, part: Part, likeness: Likeness, licence: Licence, is_a_file: bool
) -> Changes:
    strays = [each for each in part.arrivals if each.is_stray]
    sound = [each for each in part.arrivals if not each.is_stray]
    refused = [Refused(each.flaw, each.entry, each.rows) for each in strays if each.flaw]
    if not sound:
        return Changes(refused=refused)

    sound = _in_step(book, series, part, sound, likeness, licence.was_sent)
    lacked_times = series.ordered_by == "label"
    agreement = clocks.agree(book, series, [each.entry for each in sound], likeness.reference)
    if agreement.moved_from is not None:
        silence.start_afresh(book, series, clocks.instants_of(book, series, likeness.reference))
        following.catch_up(book, series, agreement.moved_from)
        if lacked_times and (logged := entries.between(book.log, series.id, BEFORE_ALL)):
            Gaps(book, series).tell(logged)
    if why := agreement.objection:
        return Changes(refused=[*(Refused(why, a.entry, a.rows) for a in sound), *refused])
    if series.ordered_by != "time" and any(each.entry.time for each in sound):
        sound = [replace(each, entry=replace(each.entry, time=None)) for each in sound]
    sound = _with_copies_marked(sound, likeness, bool(part.period), is_a_file)

    placer: ByTime | ByLabel | ByValues
    if series.ordered_by == "time":
        placer = ByTime(book, series, part, sound, likeness, licence.is_forced)
    elif series.ordered_by == "label":
        placer = ByLabel(book, series, sound, likeness, licence.was_sent, part.joins_rows)
    else:
        placer = ByValues(book, series, sound, likeness, licence.was_sent, licence.is_forced)
    changes = Merger(book, series, part, likeness, licence).changes(placer)
    changes.refused += refused
    return changes


def _in_step(
    book: Logbook,
    series: Series,
    part: Part,
    sound: list[Arrival],
    likeness: Likeness,
    was_sent: bool,
) -> list[Arrival]:
    """Runs of a size are cut where the log's were, though the export begins within one."""
    if part.recut is None or part.size is None:
        return sound
    wanted = len(sound) + REMEMBERED
    latest = entries.latest(book.log, series.id, wanted)
    start = latest[0].place if len(latest) == wanted else BEFORE_ALL
    slots = slots_in_order(book, series, start, False)
    overlap = Overlap(slots, sound, likeness, was_sent)
    if overlap.offset is None or not (count := overlap.first_run(slots, part.size)):
        return sound
    first, *others = part.recut(count)
    if overlap.offset >= 0 and (first.entry.label or first.entry.time):
        slot = slots[overlap.slot_at(overlap.offset)]  # whose end it is
        label = slot.label if first.entry.label else ""
        first = replace(first, entry=replace(first.entry, label=label, time=slot.time))
    return [first, *others]


def _with_copies_marked(
    sound: list[Arrival], likeness: Likeness, are_days: bool, is_a_file: bool
) -> list[Arrival]:
    """Copies show in the size of a whole subgroup, so the days of a period are taken together."""
    found, reference = [each.entry for each in sound], likeness.reference
    members = [[index] for index in range(len(found))]
    if are_days:
        members = [list(own) for _, own in groupby(range(len(found)), lambda i: found[i].label)]
        found = [replace(found[own[0]], cells=cells_of(found[i] for i in own)) for own in members]
    marked, groups = list(sound), entries.as_subgroups(found, reference.measure)
    suspects = [
        each for run in repeats.runs_sent_twice(reference, groups, is_a_file) for each in run
    ]
    suspects += [i for i, each in enumerate(found) if likeness.is_long_by_copies(each.cells)]
    for index in (index for subgroup in suspects for index in members[subgroup]):
        marked[index] = replace(sound[index], flaw=sound[index].flaw or DOUBLED)
    return marked
