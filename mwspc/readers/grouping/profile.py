"""What one column looks like."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from mwspc.readers.cells import dates, numbers
from mwspc.readers.cells import naming
from mwspc.readers.formats.sheet import Cells

SAMPLE = 3000  # rows looked at
TELLING = 12  # with more values than this, a pattern in them is no accident


@dataclass(frozen=True, eq=False)
class Profile:
    index: int
    name: str  # empty if the file gives none
    cells: list[str]  # a sample, without the missing ones
    full: bool  # whether none was missing
    starts_filled: bool

    @classmethod
    def of(cls, cells: Cells, index: int) -> "Profile":
        sample = [cell.strip() for cell in cells.columns[index][:SAMPLE]]
        present = [cell for cell in sample if not numbers.is_missing(cell)]
        # A heading that is the column's own number, after a name, is a real one.
        unnamed = not cells.headed or (
            index == 0 and cells.names[:2] != ["1", "2"] and cells.names[0] == "1"
        )
        name = "" if unnamed else cells.names[index]
        return cls(index, name, present, "" not in sample, bool(sample[0]))

    @cached_property
    def numeric(self) -> bool:
        """Mostly numbers, perhaps with a unit, which is reported if the column is chosen."""
        start = self.cells[:200]
        bare = [re.sub(r"(?<=\d) ?(%|°?[^\W\d]{1,3})$|^[$€£<>]", "", cell) for cell in start]
        return 2 * sum(map(numbers.is_number, bare)) >= len(start) > 0

    @cached_property
    def whole(self) -> bool:
        return all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in self.cells)

    @property
    def constant(self) -> bool:
        return len(set(self.cells)) == 1

    @property
    def unique(self) -> bool:
        return self.full and len(set(self.cells)) == len(self.cells)

    @cached_property
    def dated(self) -> bool:
        start = self.cells[:20]
        compact = r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])"
        serials = all(re.fullmatch(r"[34]\d{4}([.,]\d+)?", cell) for cell in self.cells)
        return bool(start) and (
            all(re.fullmatch(compact, cell) or dates.looks_like_date(cell) for cell in start)
            or (serials and len(self.cells) > TELLING and self.cells == sorted(self.cells))
        )

    @cached_property
    def runs(self) -> list[str]:
        return [cell for cell, _ in groupby(self.cells)]

    @property
    def in_runs(self) -> bool:
        """Whether equal cells stand together, as labels do, and mostly not alone."""
        # Labels may start again once, when the second phase begins.
        return 1 < len(self.runs) <= min(0.7 * len(self.cells), 2 * len(set(self.runs)))

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether its contents alone mark it as a date or an identifier."""
        if self.dated or not (self.whole and self.cells):
            return self.dated
        keys = [(len(cell), cell) for cell in self.cells]
        if len(keys) > TELLING:
            return numbers.counts_up(self.cells) or self.in_runs or keys == sorted(set(keys))
        values = [int(re.split("[.,]", cell[:18])[0]) for cell in self.cells]
        return not self.name and {b - a for a, b in pairwise(values)} in ({1}, {0, 1})

    @property
    def measured(self) -> bool:
        """Whether it may be taken for the measurements. An identifier or a date may not."""
        named = naming.names_identifier(self.name) and (self.whole or not self.maybe_measured)
        return self.numeric and not (named or self.numbers_rows)

    @property
    def maybe_measured(self) -> bool:
        """Whether it stops another column being taken without asking, as "time" does."""
        named = naming.names_identifier(self.name) and not naming.names_quantity(self.name)
        return self.numeric and not (named or self.numbers_rows)
