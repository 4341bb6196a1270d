"""Signs that the subgroups, as they finally stand, are not in time order.

time_order.py sorts what it safely can. The checks here move nothing, and look at what is left:
labels that come back after others, dates beside the labels that run backwards, and numbered labels
that count down or were sorted as text. Each matters because the reference is taken to be the oldest
data, and in the wrong order a rise shows as a fall.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mwspc.core.messages import Message
from mwspc.core.types import Integers
from mwspc.reading.cells import naming
from mwspc.reading.cells.dates import Dates
from mwspc.reading.grouping import time_order
from mwspc.reading.grouping.inference import date_parts
from mwspc.reading.grouping.layout import SAMPLE, TELLING, Layout, Profile, Roles, unused_columns
from mwspc.reading.grouping.time_order import counts_down, counts_up, numbers_in, share_down
from mwspc.reading.labels import Labels
from mwspc.reading.table import Table

SCRAMBLED = 1 / 3  # share of steps that go down; a random order has a half


def doubt_returning_labels(
    table: Table, roles: Roles, labels: Labels, rows: Integers
) -> Iterator[Message]:
    """Such as sample numbers that start again each day."""
    own = labels.take(rows)
    back = np.flatnonzero(np.diff(own.codes) < 0)
    if not len(back):
        return
    row = int(rows[back[0] + 1])
    remedy = _other_grouping(table, roles, own, rows)
    yield table.doubt(
        "label-returns",
        "The label {label!r} in column {columns} of {source} comes back at {row}, after other"
        " labels, and rows with the same label were joined.",
        "If they are different subgroups, "
        + ("use {remedy}." if remedy else "give each a label of its own."),
        "If they belong together, sort the rows.",
        remedy=remedy,
        label=labels[row],
        columns=table.quoted(roles.labels),
        row=table.row(row),
    )


def _other_grouping(table: Table, roles: Roles, own: Labels, rows: Integers) -> dict[str, object]:
    """A further column with which no label comes back, or else the length of their runs."""
    edges = np.flatnonzero(np.diff(own.codes, prepend=-1, append=-1))
    lengths = np.diff(edges)
    profiles = unused_columns(table, roles)
    for profile in sorted(profiles, key=lambda p: not p.dated):
        if not profile.full:
            continue
        holds_measurements = profile.numeric and not profile.whole and not profile.dated
        if holds_measurements:
            continue
        pairs = profile.column.cells.labels().take(rows).paired(own)
        together = profile.dated or (np.diff(pairs.codes) >= 0).all()
        if together and len(pairs.names) <= len(lengths):
            return {"subgroup": [table.handle(j) for j in (profile.index, *roles.labels)]}
    usual = int(lengths[0])
    even = usual > 1 and (lengths[:-1] == usual).all() and lengths[-1] <= usual
    return {"size": usual} if even else {}


def times_beside(
    table: Table, roles: Roles, layout: Layout, names: list[str] | None, rows: Integers
) -> tuple[Dates | None, list[Message]]:
    """When the subgroups began, from their first rows; or a doubt, if that runs backwards."""
    numbered = names is not None and time_order.in_their_own_order(names)
    backwards, found = [], None
    for profile in time_order.other_date_columns(table, roles):
        options = time_order.dates_at(profile, layout, rows)
        steps = [time_order.first_step_back(each) for each in options]
        if None not in steps:
            if not numbered or naming.names_time_taken(profile.name):
                backwards.append((not profile.dated, profile.index, int(rows[steps[0] or 0])))
        elif profile.dated and options[0].has_year:
            if len(options) == 1 and naming.fineness(profile.name):  # a year alone is no date
                found = options[0]
            if options[0].span > 0 and not naming.names_date_part(profile.name):
                return found, []  # one column in order will do; the others may be of other events
    if backwards:
        column, row = min(backwards)[1:]
        remedy: dict[str, object] = {}
        if Profile(table, column).dated and not roles.labels:
            remedy = {"subgroup": [table.handle(column)]} | (
                {} if roles.wide else {"size": roles.size or 1}
            )
        return None, [_doubt_backwards(table, "dates-run-backwards", [column], row, remedy)]
    parts, rows = [j for j in date_parts(table) if j not in roles.values], rows[:SAMPLE]
    if len(parts) > 1:
        labels = {j: table.columns[j].cells.take(rows).labels() for j in parts}
        instants = time_order.timeline_of(table, labels, layout.date_order).instants
        if instants is not None and (back := np.diff(instants) < 0).any():
            remedy, row = {"subgroup": list(map(table.handle, parts))}, int(rows[back.argmax() + 1])
            return None, [_doubt_backwards(table, "date-parts-run-backwards", parts, row, remedy)]
    return found, []


def _doubt_backwards(
    table: Table, code: str, columns: list[int], row: int, remedy: dict[str, object]
) -> Message:
    return table.doubt(
        code,
        "The date in {columns} of {source} runs backwards at {row}, so the subgroups are not in"
        " time order.",
        "To put them in that order, use {remedy}." if remedy else "Put the rows in time order.",
        remedy=remedy,
        columns=table.quoted(columns, ", "),
        row=table.row(row),
    )


def doubt_disorder(
    table: Table, roles: Roles, names: list[str] | None, first_rows: Integers
) -> Iterator[Message]:
    """For a reference that is the first so many subgroups, given their names and first rows."""
    if len(roles.labels) == 1 and names:
        numbered = [(roles.labels[0], names)]
    else:
        rows = first_rows[:: 1 + len(first_rows) // SAMPLE]
        profiles = unused_columns(table, roles)
        identifiers = [p for p in profiles if naming.names_identifier(p.name) and not roles.labels]
        numbered = [(p.index, p.column.cells.texts(rows)) for p in identifiers]
    if any(numbers_in(labels[0]) and counts_up(labels) for _, labels in numbered):
        return
    for j, labels in numbered:
        column = table.columns[j]
        labelling = column.headed or column.role != "index"
        if labelling and (found := _disorder(table, j, labels)):
            yield found
            return


def _disorder(table: Table, column: int, labels: list[str]) -> Message | None:
    def because(code: str, how: str, **facts: Any) -> Message:
        gist = "The labels in column {column!r} of {source} " + how
        return table.doubt(
            code,
            gist + ", so the reference may not be the oldest data.",
            "Put the rows in time order, or mark the reference with {option.phase:=}.",
            column=table.names[column],
            **facts,
        )

    if counts_down(labels):
        down = "count down from {first!r} to {last!r}"
        return because("labels-count-down", down, first=labels[0], last=labels[-1])
    first = labels[:SAMPLE]
    keys = list(map(numbers_in, first))
    stems = {re.sub("[0-9]+", "", label) for label in first}
    if len(first) < TELLING or len(stems) > 1 or any(len(key) != 1 for key in keys):
        return None
    # Whole lines may have been sorted, and then the delimiter counts too.
    if first in (sorted(first), sorted(first, key=lambda label: f"{label};")):
        one, other = next((pair for pair in pairwise(first) if not counts_up(pair)), ("", ""))
        as_text = "are sorted as text, with {one!r} before {other!r}"
        return because("labels-sorted-as-text", as_text, one=one, other=other) if one else None
    # Arbitrary codes may stand in any order, but numbers without gaps were given out in turn.
    without_gaps = len(set(keys)) == len(keys) == np.ptp(keys) + 1
    if without_gaps and share_down(first) > SCRAMBLED:
        return because("labels-scrambled", "are not in the order of their numbers")
    return None
