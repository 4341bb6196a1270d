"""The keys that tell the charts of a set apart.

Data can be divided by the values of some columns, by the column that is measured, and by stage. A
chart's key has one text for each of these, in that order, such as ("north", "width", "new die").
"""

from collections.abc import Sequence
from dataclasses import dataclass

Key = tuple[str, ...]


@dataclass(frozen=True)
class KeyColumns:
    """The names of a key's parts."""

    by: tuple[str, ...] = ()
    each: str | None = None  # the key's own name for the measurement
    stage: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.by, *filter(None, [self.each, self.stage]))


def name_of(key: Sequence[str]) -> str:
    return "/".join(part or "(blank)" for part in key)
