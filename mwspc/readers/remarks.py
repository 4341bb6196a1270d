"""What reading the data has to tell the user."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was read or assumed
    doubts: list[str] = field(default_factory=list)  # why it may have been read wrongly
    warnings: list[str] = field(default_factory=list)
    remedy: dict[str, object] = field(default_factory=dict)  # options that would settle the doubts

    def doubt(self, text: str, **remedy: object) -> None:
        if text not in self.doubts:
            self.doubts.append(text)
        self.remedy = remedy | self.remedy

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def followed_by(self, later: "Remarks") -> "Remarks":
        """Both, with nothing said twice."""
        parts = (
            (self.notes, later.notes),
            (self.doubts, later.doubts),
            (self.warnings, later.warnings),
        )
        notes, doubts, warnings = (list(dict.fromkeys(one + other)) for one, other in parts)
        return Remarks(notes, doubts, warnings)
