"""Make an export and a chart agree on what tells their subgroups apart.

A chart learns more about its times as exports come: which number is the month, or that they have
offsets. Its logged subgroups are then given their better times, and new places by those.
"""

from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from mwspc.core.messages import Message, doubt
from mwspc.core.subgroups import Subgroups
from mwspc.monitor.log import entries, times
from mwspc.monitor.log.entries import (
    AFTER_ALL,
    BEFORE_ALL,
    Entry,
    lowest_place,
    order_of,
    place_between,
)
from mwspc.monitor.log.logbook import Logbook, Series
from mwspc.reading.cells import dates
from mwspc.reading.references.recall import DAY_AND_MONTH

WORDS = {"time": "dates", "label": "labels without clear dates", "none": "no labels"}
TABLES = ("subgroups", "set_aside")
PLACES = {"events": ("place", "closed_place"), "stages": ("after_place",)}


def instant_of(series: Series, time: str) -> str:
    """What its place begins with."""
    return times.in_universal_time(time) if series.clock == "universal" else times.in_full(time)


class Agreement(NamedTuple):
    objection: Message | None  # why the export cannot be logged
    # If the chart's subgroups have new places: from which on they stand in another order.
    moved_from: str | None


def agree(book: Logbook, series: Series, given: list[Entry], reference: Subgroups) -> Agreement:
    """Afterwards the chart is `ordered_by` something that the `given` subgroups have."""
    own, moved_from = order_of(given), None
    order = series.ordered_by if series.latest else None
    if _spells_a_date(reference.label(-1)):
        if order is None and _spells_a_date(given[0].label):
            order = "time" if dated_reference(book, series, reference, given) else "label"
        elif (order, own) == ("label", "time") and dated_reference(book, series, reference, given):
            moved_from = _date_by_labels(book, series)
            order = series.ordered_by

    # A chart that has no times simply does not use those of an export.
    without_times = "label" if any(each.label for each in given) else "none"
    if order is not None and order not in (own, without_times):
        said = doubt(
            "unlike-labels",
            "The chart's subgroups have {usual}, but these have {own}.",
            "Name the column with {option.subgroup:=}, or how dates run with"
            " {option.date_order:=}.",
            usual=WORDS[order],
            own=WORDS[own],
        )
        return Agreement(said, moved_from)
    if series.ordered_by not in (None, order or own):
        # Nothing is in force, and what was refused held places of another kind.
        book.log.execute("UPDATE set_aside SET place = '' WHERE chart = ?", (series.id,))
    series.ordered_by = order or own
    if series.ordered_by == "time" and series.clock != "universal":
        moves = moved_from, _set_the_clock(book, series, given, reference)
        moved_from = min((each for each in moves if each is not None), default=None)
    return Agreement(None, moved_from)


def _spells_a_date(label: str) -> bool:
    return any(map(dates.looks_like_date, (label, *label.split())))


def dated_reference(
    book: Logbook, series: Series, groups: Subgroups, given: list[Entry]
) -> list[Entry]:
    """Its subgroups with their times, or none if those are not known. `given` are an export's."""
    found = entries.from_subgroups(groups)
    if not all(each.time for each in found):
        order = book.setting("date_order") or _order_that_leads_to(book, groups.labels, given)
        readings = times.in_labels(groups.labels, order) if _spells_a_date(found[-1].label) else []
        if len(readings) != 1 or not all(readings[0]):
            return []
        found = [replace(e, time=time) for e, time in zip(found, readings[0], strict=True)]
        # The clock of a night shift goes back within its date, and so gives no order.
        instants = (times.in_universal_time(each.time or "") for each in found)
        return [] if any(one > other for one, other in pairwise(instants)) else found
    if series.clock == "universal" and groups.offsets is None:
        return _with_offsets(book, series, found, given)
    return found


def instants_of(book: Logbook, series: Series, reference: Subgroups) -> list[str]:
    return [instant_of(series, e.time or "") for e in dated_reference(book, series, reference, [])]


def _order_that_leads_to(book: Logbook, labels: list[str], given: list[Entry]) -> str | None:
    """Where only the labels leave it open, the order that ends them nearest to a dated export."""
    if not (given and given[0].time and _spells_a_date(labels[-1])):
        return None
    if DAY_AND_MONTH.match(given[0].label):  # as 04/04/2026 is, which shows nothing
        return None
    readings = [each for each in dates.readings(labels, None, True) if each.read.all()]
    if len(readings) < 2:
        return None
    start = times.seconds_of(times.in_full(given[0].time))
    order = min(readings, key=lambda each: abs(each.instants[-1] - start)).order
    book.set("date_order", order)
    return order


def _with_offsets(
    book: Logbook, series: Series, stored: list[Entry], given: list[Entry]
) -> list[Entry]:
    """Baselines up to format 6, and logs of format 1, kept times without their offsets.

    A label that spells the time out shows whether it had one. Otherwise it takes that of the same
    time in the export, or else the chart's assumed one.
    """
    offsets = {times.in_full(e.time): times.offset_of(e.time) for e in given if e.time}
    readings = times.in_labels([each.label for each in stored], book.setting("date_order"))
    found = []
    for entry, *spelled in zip(stored, *readings, strict=True):
        written = times.in_full(entry.time or "")
        time = next((t for t in spelled if t and times.in_full(t) == written), None)
        if time is None and series.assumed_offset is not None:
            offset = offsets.get(written)
            time = times.with_offset(
                entry.time or "", series.assumed_offset if offset is None else offset
            )
        found.append(replace(entry, time=time or entry.time))
    return found


def _set_the_clock(
    book: Logbook, series: Series, given: list[Entry], reference: Subgroups
) -> str | None:
    """It is universal from the first time with an offset on. None unless it has become so."""
    offsets = [own for each in given if (own := times.offset_of(each.time or "")) is not None]
    has_offsets = reference.offsets is not None and not np.isnan(reference.offsets).all()
    if series.clock is None and reference.offsets is None:  # they may have been lost
        labels = [label for label in (reference.label(-1), series.latest) if label]
        spelled = (t for label in labels for own in times.in_labels([label], None) for t in own)
        has_offsets = any(time and times.offset_of(time) is not None for time in spelled)
        series.assumed_offset = offsets[0] if offsets and not has_offsets else None
    if not (offsets or has_offsets):
        series.clock = "local"
        return None
    stored = _stored(book, series)
    if series.clock is None and stored:
        timed = _with_offsets(book, series, [entry for _, entry in stored], given)
        stored = [(table, entry) for (table, _), entry in zip(stored, timed, strict=True)]
    series.clock = "universal"
    return _place_anew(book, series, stored)


def _date_by_labels(book: Logbook, series: Series) -> str | None:
    """None, and with nothing changed, unless every label that is in force is a date."""
    stored = _stored(book, series, with_times=False)
    readings = times.in_labels([entry.label for _, entry in stored], book.setting("date_order"))
    if len(readings) != 1 or not all(readings[0]):
        return None
    pairs = zip(stored, readings[0], strict=True)
    series.ordered_by = "time"
    return _place_anew(book, series, [(table, replace(e, time=t)) for (table, e), t in pairs])


def _stored(book: Logbook, series: Series, with_times: bool = True) -> list[tuple[str, Entry]]:
    """All that have a place, and the history, each with its table and without its cells."""
    found = []
    for table in TABLES:
        is_history = "state = 'history'" if table == "set_aside" else "0"
        rows = book.log.execute(
            f"SELECT id, place, label, time, '[]', NULL FROM {table}"
            f" WHERE chart = ? AND (place != '' OR {is_history})",
            (series.id,),
        )
        found += [(table, each) for each in map(entries.from_row, rows)]
    return [(table, entry) for table, entry in found if entry.time or not with_times]


def _place_anew(book: Logbook, series: Series, stored: list[tuple[str, Entry]]) -> str:
    """By the times that they are given here. Those of one instant keep their order.

    Returns the place from which they must be judged again, which is the end if no order changed.
    """
    instants = {e.place: instant_of(series, e.time or "") for _, e in stored if e.place}
    places = {}
    in_order = sorted(instants, key=lambda old: (instants[old], old))
    for instant, own in groupby(in_order, instants.__getitem__):
        place = lowest_place(instant)
        for old in own:
            places[old] = place = place_between(place, instant + AFTER_ALL)

    log = book.log
    # Out of the way first, since no two in force may share a place even for a moment.
    log.execute(
        "UPDATE subgroups SET place = '~' || place WHERE chart = ? AND replaced IS NULL",
        (series.id,),
    )
    for table, entry in stored:
        changed = (places.get(entry.place, entry.place), entry.time, entry.id)
        log.execute(f"UPDATE {table} SET place = ?, time = ? WHERE id = ?", changed)
    for table, columns in PLACES.items():
        for column in columns:
            rows = log.execute(f"SELECT id, {column} FROM {table} WHERE chart = ?", (series.id,))
            moved = [(places[old], number) for number, old in rows if old in places]
            log.executemany(f"UPDATE {table} SET {column} = ? WHERE id = ?", moved)
    book.read_stages(series)
    series.memory = None
    return AFTER_ALL if in_order == sorted(in_order) else BEFORE_ALL
