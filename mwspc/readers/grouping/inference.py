"""Work out which columns hold the measurements and the subgroups, where one reading is sensible."""

import numpy as np

from mwspc.arguments import shown
from mwspc.errors import DataError
from mwspc.readers.cells import naming
from mwspc.readers.cells import numbers
from mwspc.readers.formats.sheet import Cells
from mwspc.readers.grouping import phases
from mwspc.readers.grouping.profile import TELLING, Profile


def value_columns(cells: Cells, taken: set[int]) -> list[int]:
    """One column for the long form, or several for the wide."""
    everything = [Profile.of(cells, j) for j in range(len(cells.names))]
    profiles = [p for p in everything if p.index not in taken]
    rivals = [p for p in profiles if p.maybe_measured]
    family = _family(cells, profiles, rivals)
    rivals = [p for p in rivals if not _incidental(p)] or rivals

    others = [p for p in rivals if p not in family and not naming.names_summary(p.name)]
    # Labels that repeat mean the long form, in which numbered columns are different things.
    long = any(p.in_runs and naming.names_subgroup(p.name) for p in everything if p not in family)
    if family and not others and not long and _alike(family):
        return [p.index for p in family]
    if len(rivals) == 1 and rivals[0].measured:
        return [rivals[0].index]

    guesses = rivals or [p for p in profiles if p.numeric]
    guess = sorted(guesses, key=lambda p: (p.numbers_rows, p.whole, p.constant))[:1]
    if len(family) > 2 and _alike(family):
        guess = sorted(
            [*family, *(p for p in others if _alike([*family, p]))], key=lambda p: p.index
        )
    raise DataError(
        f"{cells.name} has {'several columns that could' if rivals[1:] else 'no column that must'}"
        f" hold the measurements. Its columns are {cells.listed()}. Name one with --value, or"
        " repeat --value if each row is a subgroup.",
        "value",
        {"value": [cells.handle(p.index) for p in guess]} if guess else None,
    )


def _incidental(profile: Profile) -> bool:
    """A nominal size or a flag is no rival to a column that varies."""
    return len(profile.cells) > 2 and (profile.constant or phases.looks_like_phase(profile.cells))


def _family(cells: Cells, profiles: list[Profile], rivals: list[Profile]) -> list[Profile]:
    """The columns that would together hold a subgroup in each row."""
    if not cells.headed:
        return rivals if len(rivals) > 2 else []
    names = naming.numbered_family([p.name for p in profiles if p.name and not p.dated])
    family = [p for p in profiles if p.name in names]
    return family if any(p.numeric for p in family) else []


def _alike(profiles: list[Profile]) -> bool:
    """Whether the columns could be measurements of one thing."""
    texts = [[cell for cell in p.cells if numbers.is_number(cell)] for p in profiles]
    try:
        mark = numbers.decimal_mark([cell for column in texts for cell in column], ";", str)
        columns = [numbers.parse(column, mark, str) for column in texts if column]
    except DataError:
        return True  # reading them will say what is wrong
    long = [column for column in columns if len(column) > TELLING]
    if long and max(map(min, long)) > min(map(max, long)):
        return False
    # With few rows, all that shows is a first column, such as a label, that is far from the rest.
    if profiles[0].name or len(columns) < 3:
        return True
    first, rest = columns[0], np.concatenate(columns[1:])
    odd = profiles[0].whole and not any(p.whole for p in profiles[1:])
    return bool(not odd and abs(first.mean() - rest.mean()) <= 4 * rest.std())


def subgroup_column(cells: Cells, taken: set[int], wide: bool, period: bool) -> int | None:
    """The column that labels the subgroups; None for numbered rows."""
    profiles = [Profile.of(cells, j) for j in range(len(cells.names)) if j not in taken]
    profiles = [p for p in profiles if p.starts_filled and p.cells and not _only_a_number(p)]
    named = [p for p in profiles if naming.names_subgroup(p.name)]
    unique = [p for p in profiles if p.unique]
    if period:
        found = [p for p in profiles if p.dated] or [
            p for p in profiles if "date" in p.name.lower()
        ]
        if not found:
            raise DataError(
                f"--period needs a column of dates: name it with --subgroup. The columns of"
                f" {cells.name} are {cells.listed()}.",
                "subgroup",
            )
    elif wide:
        found = [p for p in named if p.full][:1] or unique[:1]
    else:
        found = _grouping(profiles, named) or (named or unique)[:1]
    if len(found) > 1 or (found and not wide and naming.names_circumstance(found[0].name)):
        rivals = " or ".join(shown(p.name or cells.names[p.index]) for p in found)
        raise DataError(
            f"The subgroups of {cells.name} could be marked by {rivals}. Its columns are"
            f" {cells.listed()}. Choose with --subgroup, or give --size.",
            "subgroup",
            {"subgroup": cells.handle(found[0].index)},
        )
    return found[0].index if found else None


def _only_a_number(profile: Profile) -> bool:
    short_labels = len(profile.cells) <= 2 * TELLING and profile.whole and profile.in_runs
    return profile.measured and not short_labels


def _grouping(profiles: list[Profile], named: list[Profile]) -> list[Profile]:
    """The columns that would group single values."""
    labels = [p for p in profiles if not phases.looks_like_phase(p.cells)]
    # Merged cells leave a label on each subgroup's first row only.
    in_runs = [p for p in labels if (p.in_runs if p.full else p.numbers_rows)]
    if repeating := [p for p in named if not p.unique]:
        # Labels that cycle may only number the values within another column's subgroups.
        cycling = any(len(p.runs) > 2 * len(set(p.runs)) for p in repeating)
        return [p for p in in_runs if cycling and p not in repeating] + repeating
    alone = [p for p in labels if p.constant and p.full and 1 < len(p.cells) <= 2 * TELLING]
    return in_runs or sorted(alone, key=lambda p: not p.dated)[:1]
