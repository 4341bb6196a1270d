"""Where there are no dates, the numbers in labels are the only sign of the rows' order."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mwspc.common.types import Integers
from mwspc.readers.cells import naming
from mwspc.readers.grouping.layout import Roles
from mwspc.readers.grouping.profile import MOSTLY, SAMPLE, TELLING, unused_columns
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import shown

FEWEST = 5  # labels that show a direction
SCRAMBLED = 1 / 3  # share of steps that go down; a random order has a half


def numbers_in(label: str) -> tuple[int, ...]:
    if label.isascii() and label.isdecimal():
        return (int(label[:18]),)
    return tuple(int(digits[:18]) for digits in re.findall("[0-9]+", label))


def counts_up(labels: Sequence[str]) -> bool:
    return all(one <= other for one, other in pairwise(map(numbers_in, _thinned(labels))))


def counts_down(labels: Sequence[str]) -> bool:
    return len(labels) >= FEWEST and _share_down(_thinned(labels)) > MOSTLY


def doubt_disorder(
    table: Table, roles: Roles, names: list[str] | None, first_rows: Integers, remarks: Remarks
) -> None:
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
        if (column.headed or column.role != "index") and (how := _disorder(labels)):
            remarks.doubt(
                f"The labels in column {shown(column.name)} of {table.name} {how}, so the reference"
                " may not be the oldest data. Put the rows in time order, or mark the reference"
                f" with {table.option('phase')}."
            )
            return


def _disorder(labels: list[str]) -> str | None:
    if counts_down(labels):
        return f"count down from {shown(labels[0])} to {shown(labels[-1])}"
    first = labels[:SAMPLE]
    keys = list(map(numbers_in, first))
    stems = {re.sub("[0-9]+", "", label) for label in first}
    if len(first) < TELLING or len(stems) > 1 or any(len(key) != 1 for key in keys):
        return None
    # Whole lines may have been sorted, and then the delimiter counts too.
    if first in (sorted(first), sorted(first, key=lambda label: f"{label};")):
        one, other = next((pair for pair in pairwise(first) if not counts_up(pair)), ("", ""))
        return f"are sorted as text, with {shown(one)} before {shown(other)}" if one else None
    # Arbitrary codes may stand in any order, but numbers without gaps were given out in turn.
    without_gaps = len(set(keys)) == len(keys) == np.ptp(keys) + 1
    return (
        "are not in the order of their numbers"
        if without_gaps and _share_down(first) > SCRAMBLED
        else None
    )


def _share_down(labels: Sequence[str]) -> float:
    """Of the steps that change the numbers, if there are enough of those."""
    down = [one > other for one, other in pairwise(map(numbers_in, labels)) if one != other]
    return float(np.mean(down)) if len(down) >= FEWEST - 1 else 0.0


def _thinned(labels: Sequence[str]) -> Sequence[str]:
    return labels[:: 1 + len(labels) // SAMPLE]
