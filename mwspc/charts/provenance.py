"""What a baseline keeps beside its scheme: when it was made, from what, and for which report.

It lets tomorrow's data be read as the reference's were, and lets their
report have the same title, specification and exclusions.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mwspc.core.measure import Specification
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.reading.references.recall import Reading


@dataclass(frozen=True)
class Provenance:
    made: str | None = None  # in universal time; None if an older format did not say
    reading: Reading = field(default_factory=Reading)
    title: str | None = None
    specification: Specification = field(default_factory=Specification)
    chosen: Mapping[str, Any] | None = None  # the options that `auto` added, if it was on
    # The reference as it was read, and which of its subgroups were then excluded.
    before_exclusion: tuple[Subgroups, Booleans] | None = None
    undecided: tuple[str, ...] = ()  # what `auto` may still choose, once there are new data

    @property
    def day(self) -> str | None:
        return self.made and self.made[: len("2026-03-04")]

    def as_read(self, kept: Subgroups) -> Subgroups:
        """The reference, with any subgroups that were excluded from it."""
        return self.before_exclusion[0] if self.before_exclusion else kept


def now() -> str:
    return datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
