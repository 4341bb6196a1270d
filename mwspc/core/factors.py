"""The columns of a table that a chart does not use, such as the crew or the cavity."""

from dataclasses import dataclass

from mwspc.core.measure import Measure
from mwspc.core.types import Floats, Integers


@dataclass(frozen=True)
class Stratifier:
    name: str | None  # None for the columns of measurements themselves, in a wide table
    marks: list[str]
    codes: Integers  # of each value's mark


@dataclass(frozen=True)
class Factors:
    """All the values that were read, in charted order, and what else is known of each."""

    values: Floats  # NaN if missing
    owners: Integers  # the subgroup of each
    first_rows: Floats  # of each subgroup, by which a chart's own are found among these
    measure: Measure
    columns: list[Stratifier]
