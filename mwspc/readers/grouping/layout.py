"""What the user said about a table's columns, and what each turns out to be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from mwspc.common import arguments
from mwspc.common.types import HiddenRows, Period
from mwspc.errors import ArgumentError
from mwspc.readers.cells import dates, numbers

PERIODS: tuple[Period, ...] = get_args(Period)
HIDDEN_ROWS: tuple[HiddenRows, ...] = get_args(HiddenRows)


@dataclass(frozen=True)
class Layout:
    """Whatever is not said is inferred."""

    value: Sequence[str] = ()
    subgroup: Sequence[str] = ()
    size: int | None = None
    period: str | None = None
    phase: str | None = None
    reference_phase: str | None = None
    reference_subgroups: int | None = None
    where: Sequence[tuple[str, str]] = ()  # columns, and the values wanted in them
    aside: Sequence[str] = ()  # columns that divide the data among charts, if the table has them
    hidden_rows: str | None = None
    transpose: bool = False
    decimal: str | None = None
    date_order: str | None = None
    # The whole table is a reference, whose subgroups and order change no verdict.
    is_reference: bool = False

    def __post_init__(self) -> None:
        if self.size is not None and self.period is not None:
            raise ArgumentError("Give either size or period, not both.", "size")
        if self.reference_subgroups is not None:
            arguments.whole("reference_subgroups", self.reference_subgroups, 1)
        if self.reference_phase is not None and self.phase is None:
            raise ArgumentError(
                "reference_phase needs phase, the column that holds it.", "reference_phase"
            )
        for name, options in (
            ("period", PERIODS),
            ("date_order", dates.ORDERS),
            ("decimal", list(numbers.MARKS)),
            ("hidden_rows", HIDDEN_ROWS),
        ):
            if getattr(self, name) is not None:
                arguments.choice(name, getattr(self, name), options)


@dataclass(frozen=True)
class Roles:
    """Indices of the table's columns, and how its rows make subgroups."""

    values: list[int]
    labels: list[int]
    wide: bool  # each row holds several values
    size: int | None = None  # rows in a subgroup, unless equal labels join them
    period: str | None = None
    phase: int | None = None
    selecting: Sequence[int] = ()
    keep_order: bool = False  # the caller pairs the verdicts with the rows
    sorts_by_any_date: bool = False  # and not only by dates that are the labels

    @property
    def joins_rows(self) -> bool:
        return bool(self.labels) and self.size is None and bool(self.period or not self.wide)

    def unused(self, count: int) -> list[int]:
        used = {*self.values, *self.labels, self.phase, *self.selecting}
        return [column for column in range(count) if column not in used]
