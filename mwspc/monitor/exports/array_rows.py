"""An array or a list as subgroups, read around the items that are no measurements."""

from dataclasses import replace
from typing import Any

import numpy as np

from mwspc.core.errors import DataError
from mwspc.core.messages import Message, problem
from mwspc.core.subgroups import Subgroups
from mwspc.monitor.exports.arrivals import Arrival, Arrivals, with_blanks_in_place
from mwspc.monitor.log.entries import from_subgroups
from mwspc.reading import arrays
from mwspc.reading.references import matching


def of_array(data: Any, size: int | None, reference: Subgroups) -> Arrivals:
    """Each value of a flat sequence counts as a row, as does each subgroup of any other."""
    is_flat, flaws = arrays.is_flat(data), dict[int, Message]()
    try:
        arrays.as_subgroups(data, "the data", size)
    except DataError:
        if not (is_flat or (arrays.is_sequence(data) and all(map(arrays.is_flat, data)))):
            raise
        rows = [[each] for each in arrays.unwrapped(data)] if is_flat else data
        sound = [[_number(item, row, flaws) for item in own] for row, own in enumerate(rows)]
        if not flaws or np.isnan(np.concatenate(sound)).all():
            raise
        data = [own[0] for own in sound] if is_flat else sound

    def read(own: Any, start: int) -> Arrivals:
        groups, doubts = matching.matched(reference, arrays.as_subgroups(own, "the data", size))
        given, found = from_subgroups(groups), []
        if is_flat and groups.missing.any():
            cells = arrays.floats(own, "the data")[0]
            given = with_blanks_in_place(given, cells, groups.sizes + groups.missing)
        for entry in given:
            rows = list(range(start, start + (len(entry.cells) if is_flat else 1)))
            found.append(Arrival(entry, rows, next(filter(None, map(flaws.get, rows)), None)))
            start += len(rows)
        return Arrivals(found, doubts)

    def recut(count: int) -> list[Arrival]:
        return read(data[:count], 0).found + read(data[count:], count).found

    return replace(read(data, 0), recut=recut if (size or 1) > 1 else None)


def _number(item: Any, row: int, flaws: dict[int, Message]) -> float:
    try:
        return float(arrays.floats([item], "")[0][0])
    except DataError:
        said = "Position {row} of the data holds {item!r}, which is not a measurement."
        flaws.setdefault(row, problem(said, row=row, item=item))
        return np.nan
