"""A table in memory. docs/table.md describes each field."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwspc.lookup.recipe import Recipe

# A cell holds the two neighbouring limits whose ARL0s lie on either side of its target.
BELOW, ABOVE = 0, 1
NO_LIMIT = -1
STATUSES = ("complete", "capped", "unattainable", "elsewhere")
COMPLETE, CAPPED, UNATTAINABLE, ELSEWHERE = range(len(STATUSES))
CELL = np.dtype(
    [
        ("ucl", "<i8", (2,)),
        ("attained", "<f4", (2,)),
        ("stderr", "<f4", (2,)),
        ("crossing", "<f8"),
        ("crossing_error", "<f4"),
        ("status", "u1"),
    ]
)
Cells = NDArray[Any]


@dataclass(frozen=True)
class Table:
    recipe: Recipe
    cells: Cells
    package_version: str
    shard: int = 1
    shards: int = 1


def blank_cells(shape: int | tuple[int, ...]) -> Cells:
    blank = ((NO_LIMIT,) * 2, (np.nan,) * 2, (np.nan,) * 2, np.nan, np.nan, ELSEWHERE)
    return np.full(shape, np.array(blank, CELL))
