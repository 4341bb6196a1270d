"""What reading the data has to tell the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mwspc.messages import Message, doubt, note, warning


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was read or assumed
    doubts: list[str] = field(default_factory=list)  # why it may have been read wrongly
    warnings: list[str] = field(default_factory=list)
    remedy: dict[str, object] = field(default_factory=dict)  # options that would settle the doubts
    said: list[Message] = field(default_factory=list)

    def doubt(self, text: str, **remedy: object) -> None:
        if text not in self.doubts:
            self.doubts.append(text)
        self.remedy = remedy | self.remedy

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@contextmanager
def gathered_in(said: list[Message]) -> Iterator[Remarks]:
    """Those that are still plain text become messages without a code of their own."""
    remarks = Remarks()
    try:
        yield remarks
    finally:
        said += [doubt("reading", "{t}", remedy=remarks.remedy, t=t) for t in remarks.doubts]
        said += [warning("reading", "{t}", t=t) for t in remarks.warnings]
        said += [note("reading", "{t}", t=t) for t in remarks.notes] + remarks.said
