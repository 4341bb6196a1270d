"""The account of an export's rows."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

# From the mildest on. A row that was left out, as by `since`, does not count as read.
Fate = Literal["left out", "repeated", "logged", "replaced", "refused"]


@dataclass(frozen=True)
class Rows:
    """How many rows an update `read`. The other four counts add up to that."""

    read: int
    logged: int
    repeated: int
    replaced: int
    refused: int


class Ledger:
    """What became of each row. One that serves several charts counts by its gravest outcome."""

    def __init__(self, rows: list[int]) -> None:
        self._rows = rows
        self._entered: dict[Fate, list[int]] = {name: [] for name in get_args(Fate)}

    def enter(self, outcome: Fate, rows: list[int]) -> None:
        self._entered[outcome] += rows

    def counts(self) -> Rows:
        """A row that was never entered is a fault of ours, and fails the whole update."""
        gravest = np.zeros(max(self._rows, default=0) + 1, np.int8)
        for code, rows in enumerate(self._entered.values(), 1):
            gravest[rows] = code
        counts = np.bincount(gravest[self._rows], minlength=len(self._entered) + 1).tolist()
        lost, left_out, repeated, logged, replaced, refused = counts
        if lost:
            raise AssertionError(f"{lost} rows of the export were not accounted for")
        return Rows(len(self._rows) - left_out, logged, repeated, replaced, refused)
