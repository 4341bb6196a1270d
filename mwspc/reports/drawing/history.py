"""A monitored chart's history, as the stages of one time axis, with people's notes in place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from mwspc.core.subgroups import Subgroups
from mwspc.core.wording import printable
from mwspc.findings.events import Note
from mwspc.findings.outcome import Outcome
from mwspc.reading.references.ranges import ONWARDS, Finder
from mwspc.reports.drawing.axis import DrawnStage


def as_drawn(results: Sequence[Outcome], notes: Sequence[Note]) -> list[DrawnStage]:
    """Subgroups that became a reference are drawn as that alone. Notes are numbered from 1."""
    shown = [_without(a, set(b.reference.subgroups.labels)) for a, b in pairwise(results)]
    shown.append(results[-1])
    parts = [(i, g) for i, r in enumerate(shown) for g in (r.reference.subgroups, r.subgroups) if g]
    placed: list[list[tuple[str, str]]] = [[] for _ in shown]
    for number, note in enumerate(notes, 1):
        index, label = _place(parts, note.at)
        placed[index].append((label, f"{number}. {note.text}"))
    if len(shown) == 1:
        return [DrawnStage(shown[0], notes=placed[0])]
    return [DrawnStage(each, f"stage {i + 1}", notes=placed[i]) for i, each in enumerate(shown)]


def _without(result: Outcome, labels: set[str]) -> Outcome:
    """Its last subgroups, as far back as they have those labels."""
    count = len(result)
    while count and result.subgroups.label(count - 1) in labels:
        count -= 1
    if count == len(result):
        return result
    return replace(result, record=result.record.between(0, count))


def _place(parts: list[tuple[int, Subgroups]], at: str | None) -> tuple[int, str]:
    """At its label, or else at the first subgroup from its date on, or else at the very last."""
    if not at:  # it was written before any subgroup had come
        index, reference = parts[0]
        return index, reference.label(-1)
    for index, groups in reversed(parts):
        if at in groups.labels:
            return index, at
    for index, groups in parts:
        later = Finder(groups).side(printable(at), ONWARDS)
        if later is not None and later.any():
            return index, groups.label(int(later.argmax()))
    index, latest = parts[-1]
    return index, latest.label(-1)
