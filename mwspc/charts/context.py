"""What a report says beside the verdict. None of it affects a signal."""

from dataclasses import dataclass, field

from mwspc.common.types import Booleans
from mwspc.data.measure import Specification
from mwspc.data.subgroups import Subgroups


@dataclass(frozen=True)
class Context:
    notice: str | None = None
    title: str | None = None
    source: str | None = None  # the file's name
    specification: Specification = field(default_factory=Specification)
    # The reference as it was read, and which of its subgroups were then excluded.
    before_exclusion: tuple[Subgroups, Booleans] | None = None
    prefix: str = ""  # that a label needs, to exclude it from this chart alone
