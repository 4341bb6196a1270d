"""Work out which columns hold the measurements and which label the subgroups.

What the user named is taken as it is. Of the other columns, the measurement is the one that is
numeric, varies, and neither counts nor is named as an identifier; a family such as x1 to x5 makes
each row a subgroup. The label is a column whose values stand in runs, or that is named as a lot is,
unless it leaves too few subgroups. If several columns would do, the error suggests the likeliest.
If one is chosen though another reading is likely, a doubt says so.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.messages import Message, Setting, problem
from mwspc.reading.cells import naming, numbers
from mwspc.reading.grouping import labelling, mixtures, time_order
from mwspc.reading.grouping.layout import (
    EVERY_SUBGROUP,
    TELLING,
    Layout,
    Profile,
    Roles,
    unused_columns,
)
from mwspc.reading.table import Table

FAR_FROM_THE_REST = 4  # standard deviations, at which a first column is no measurement like them
FEWEST_POOLED = 4  # columns that are alike by chance no longer; three may be x, y and z


def named_roles(table: Table, layout: Layout) -> Roles:
    """Those that the user gave, and no others."""
    values = [table.index(name, "value") for name in layout.value]
    labels = list(dict.fromkeys(table.index(name, "subgroup") for name in layout.subgroup))
    phase = None if layout.phase is None else table.index(layout.phase, "phase")
    named = [*values, *labels, *([] if phase is None else [phase])]
    if len(set(named)) < len(named):
        shared = problem(
            "{option.value}, {option.subgroup} and {option.phase} must all be different columns."
        )
        raise ArgumentError(shared, "value")
    if keys := [j for j, column in enumerate(table.columns) if column.role == "key"]:
        if labels or layout.size is not None:
            grouped = problem(
                "{source} is in subgroups already, so use neither {option.subgroup} nor"
                " {option.size}.",
                source=table.subject,
            )
            raise ArgumentError(grouped, "subgroup" if labels else "size")
        labels = keys
    selecting = [table.index(name, "where") for name, _ in layout.where]
    selecting += [column for name in layout.aside for column in table.matches(name)]
    roles = Roles([], labels, False, layout.size, layout.period, phase, selecting)
    return with_values(table, roles, values)


def with_values(table: Table, roles: Roles, values: list[int]) -> Roles:
    wide = len(values) > 1 or any(table.columns[j].cells.nested for j in values)
    if wide and roles.size is not None:
        needless = problem(
            "{option.size} needs one column of values, but {source} has a subgroup in each row.",
            source=table.name,
        )
        raise ArgumentError(needless, "size")
    return replace(roles, values=values, wide=wide)


def inferred_roles(table: Table, layout: Layout) -> Roles:
    """Those that the user gave, and the rest as the table shows them."""
    roles = named_roles(table, layout)
    everything = [Profile(table, j) for j in range(len(table.columns))]
    if not roles.values:
        free = [everything[j] for j in roles.unused(len(everything))]
        roles = with_values(table, roles, _value_columns(table, everything, free))
    if roles.labels:
        return roles
    free = [everything[j] for j in roles.unused(len(everything))]
    # A frame's index serves only where no column does.
    index = [p for p in free if p.column.role == "index"]
    # Whole numbers that have no name and form no runs only number the rows.
    index = [p for p in index if p.name or not p.whole or p.in_runs]
    if roles.size is None:
        columns = [p for p in free if p.column.role != "index"]
        found = _subgroup_column(table, columns + (index if roles.period else []), roles, layout)
        if found is not None:
            return replace(roles, labels=[found])
    if len(index) > 1:
        # The last level may only number the values within the others' subgroups.
        index = index if roles.wide or naming.names_date_part(index[-1].name) else index[:-1]
    elif index and roles.size is None and not roles.wide:
        grouping = index[0].in_runs or (index[0].dated and index[0].repeats)
        roles = roles if grouping else replace(roles, size=1)
    return replace(roles, labels=[p.index for p in index])


def doubt_passed_over(table: Table, roles: Roles) -> Iterator[Message]:
    """For a measurement that was inferred, though another column looks like one too."""
    rivals = (p for p in unused_columns(table, roles) if p.varies_like_a_measurement)
    if not roles.wide and (rival := next(rivals, None)):
        yield doubt_other_measurement(table, roles, rival.index)


def doubt_other_measurement(table: Table, roles: Roles, column: int) -> Message:
    own, other = table.handle(roles.values[0]), table.handle(column)
    return table.doubt(
        "other-measurement",
        "Column {column!r} of {source} was taken for the measurement, but {other!r} could be one"
        " too.",
        "Use {keep} or {remedy}.",
        remedy={"value": [other]},
        column=own,
        other=other,
        keep=Setting(value=own),
    )


def measurement_columns(table: Table, layout: Layout) -> list[int]:
    """All that vary as measurements do, for a chart of each."""
    free = list(unused_columns(table, named_roles(table, layout)))
    varying = _varying([p for p in free if p.could_be_measurement])
    return [p.index for p in free if p in varying or p.varies_like_a_measurement]


def _varying(candidates: list[Profile]) -> list[Profile]:
    """A nominal size, a counter or a flag gives way to these."""
    flags = [p for p in candidates if len(p.cells) > 2 and labelling.looks_like_phase(p.cells)]
    return [p for p in candidates if not p.incidental and p not in flags]


def _value_columns(table: Table, everything: list[Profile], free: list[Profile]) -> list[int]:
    """One column for the long form, or several for the wide."""
    candidates = [p for p in free if p.could_be_measurement]
    # Durations count only where no plain numbers vary, since they may be times of day.
    if not _varying(candidates):
        timed = [p for p in free if p.timed]
        # A gauge that is stuck does not vary either, and the clock beside it is no measurement.
        if candidates:
            timed = [p for p in timed if p.name and not naming.names_clock(p.name)]
        candidates = timed or candidates
    family, varying = _family(table, free, candidates), _varying(candidates)
    candidates = varying or candidates

    members = set(family)
    others = [p for p in varying if p not in members and not naming.names_summary(p.name)]
    # Labels that repeat mean the long form, in which numbered columns are different things.
    long = any(naming.names_subgroup(p.name) and p.in_runs for p in everything if p not in members)
    if family and not others and not long and _alike(family):
        return [p.index for p in family]
    if len(candidates) == 1 and (candidates[0].is_measurement or candidates[0].timed):
        return [candidates[0].index]
    if table.before_transposing is not None and not family and others[1:] and _alike(others):
        return [p.index for p in others]

    # Only a column that could be measured is ever suggested, so never a label or a counter.
    likely = [p for p in varying if not p.in_runs]
    likely = likely or [p for p in free if p.varies_like_a_measurement]
    suggested = {"value": sorted(likely, key=lambda p: (p.column.hidden, p.whole))[:1]}
    unrelated = len(likely) >= FEWEST_POOLED and len(table) > TELLING and not long
    if len(family) > 2 and _alike(family, surely=True):
        like_them = [p for p in others if _alike([*family, p], surely=True)]
        suggested = {"value": sorted(family + like_them, key=lambda p: p.index)}
    elif unrelated and _alike(likely, surely=True):
        suggested = {"value": likely}
    elif len(likely) > 2:
        suggested = {"each": [p for p in free if p in likely or p.varies_like_a_measurement]}
    raise table.error(
        "value",
        "{source} has several columns that could hold the measurements."
        if candidates[1:]
        else "{source} has no column that must hold the measurements.",
        "Its columns are {columns}.",
        "Name one with {option.value:=}, or several if each row is a subgroup.",
        "For a chart of each, use {every}." if candidates[1:] else "",
        suggestion={
            name: [table.handle(p.index) for p in them] for name, them in suggested.items() if them
        },
        columns=table.listed(),
        every=Setting(each="all"),
    )


def _family(table: Table, free: list[Profile], candidates: list[Profile]) -> list[Profile]:
    """The columns that would together hold a subgroup in each row."""
    if not table.headed:
        return candidates if len(candidates) > 2 else []
    named = [p for p in free if p.name and not (p.column.role or p.dated)]
    names = set(naming.numbered_family([p.name for p in named]))
    family = [p for p in named if p.name in names]
    return family if any(p.numeric or p.timed for p in family) else []


def _alike(profiles: list[Profile], surely: bool = False) -> bool:
    """Whether the columns could be measurements of one thing; or `surely` would raise no doubt."""
    if len({p.column.unit for p in profiles} - {""}) > 1:
        return False
    texts = [[cell for cell in p.cells if numbers.is_number(cell)] for p in profiles]
    try:
        mark = numbers.decimal_mark([cell for column in texts for cell in column], ";", str)
        columns = [numbers.parse(column, mark, str) for column in texts if column]
    except DataError:
        return True  # reading them will say what is wrong
    long = [column for column in columns if len(column) > TELLING]
    if long and max(map(min, long)) > min(map(max, long)):
        return False
    if profiles[0].name or not columns[1:]:
        return not (surely and mixtures.unlike_columns(columns))
    # Without a header, the first column is often a label.
    odd = profiles[0].whole and not any(p.whole for p in profiles[1:])
    first, rest = columns[0], np.concatenate(columns[1:])
    return bool(not odd and abs(first.mean() - rest.mean()) <= FAR_FROM_THE_REST * rest.std())


def _subgroup_column(table: Table, free: list[Profile], roles: Roles, layout: Layout) -> int | None:
    """The column that labels the subgroups; None for numbered rows."""
    profiles = [p for p in free if p.starts_filled and p.cells and not _only_a_number(p)]
    if roles.period:
        found = [p for p in profiles if p.dated]
        found = found or [p for p in profiles if "date" in p.name.lower()]
        if not found:
            raise table.error(
                "subgroup",
                "{option.period:=} needs a column of dates: name it with {option.subgroup:=}.",
                "The columns of {source} are {columns}.",
                columns=table.listed(),
            )
    elif roles.wide:
        named = [p for p in profiles if naming.names_subgroup(p.name) and p.full]
        found = (named or [p for p in profiles if p.unique])[:1]
    else:
        found = _grouping(profiles)
        while coarse := [p for p in found if _too_coarse(p, roles, layout)]:
            profiles = [p for p in profiles if p not in coarse]
            found = _grouping(profiles)
    lasting = any(naming.names_circumstance(p.name) and not p.dated for p in found)
    if len(found) > 1 or (lasting and not roles.wide):
        raise _undecided(table, found)
    return found[0].index if found else None


def _too_coarse(profile: Profile, roles: Roles, layout: Layout) -> bool:
    """As a lot of reagent is, which lasts for months; or one label for a whole reference."""
    table, wanted = profile.table, (layout.reference_subgroups or 0) % EVERY_SUBGROUP
    if len(set(profile.runs)) >= (wanted or TELLING) or len(table) < wanted:
        return False
    count, rows = (
        len(set(profile.column.cells.labels().names) - {""}),
        time_order.evenly_spread(len(table)),
    )
    dated = (p for p in time_order.other_date_columns(table, roles) if p.dated)
    days = max(
        (len(np.unique(time_order.dates_at(p, layout, rows)[0].days)) for p in dated), default=0
    )
    is_unlikely = wanted or naming.names_circumstance(profile.name)
    lasts = days > count * (2 if is_unlikely else TELLING) and days >= wanted
    is_whole_reference = count == 1 and len(table) > TELLING and not layout.is_new
    return count < (wanted or TELLING) and (lasts or is_whole_reference)


def _undecided(table: Table, found: list[Profile]) -> DataError:
    candidates = table.quoted([p.index for p in found], " or ")
    # A number that starts again, with several rows each time, counts subgroups within the other.
    nested = len(found) == 2 and len(found[0].runs) < len(found[1].runs) <= len(found[1].cells) / 2
    found = found if nested else sorted(found, key=lambda p: naming.names_series(p.name))
    handles = [table.handle(p.index) for p in found]
    if all(naming.names_date_part(p.name) for p in found):
        nested, handles = True, list(map(table.handle, date_parts(table)))
    return table.error(
        "subgroup",
        "The subgroups of {source} could be marked by {candidates}.",
        "Its columns are {columns}.",
        "Choose one or more with {option.subgroup:=}, or use {option.size:=}.",
        suggestion={"subgroup": handles if nested else handles[0]},
        candidates=candidates,
        columns=table.listed(),
    )


def _only_a_number(profile: Profile) -> bool:
    short_labels = len(profile.cells) <= 2 * TELLING and profile.whole and profile.in_runs
    return profile.is_measurement and not short_labels


def _grouping(profiles: list[Profile]) -> list[Profile]:
    """The columns that would group single values, or else one that would label them."""
    named = [p for p in profiles if naming.names_subgroup(p.name)]
    labels = [p for p in profiles if not labelling.looks_like_phase(p.cells)]
    # Merged cells leave a label on each subgroup's first row only.
    in_runs = [p for p in labels if (p.in_runs if p.full else p.numbers_rows)]
    if repeating := [p for p in named if not p.unique]:
        # Labels that cycle may only number the values within another column's subgroups.
        cycling = any(len(p.runs) > 2 * len(set(p.runs)) for p in repeating)
        return [p for p in in_runs if cycling and p not in repeating] + repeating
    if all(naming.names_series(p.name) or naming.names_circumstance(p.name) for p in in_runs):
        # Dates mark subgroups in whatever order their rows stand.
        days = [p for p in labels if p.first_dates and p.first_dates.has_month and p.full]
        days = [p for p in days if (p.dated or naming.names_calendar(p.name)) and p.repeats]
        in_runs = list(dict.fromkeys(days + in_runs))
    alone = [p for p in labels if p.constant and p.full and 1 < len(p.cells) <= 2 * TELLING]
    singly = named or [p for p in profiles if p.unique]
    return in_runs or (sorted(alone, key=lambda p: not p.dated) or singly)[:1]


def date_parts(table: Table) -> list[int]:
    """Columns such as year, month and day, the longest part first."""
    parts = [j for j, name in enumerate(table.names) if naming.names_date_part(name)]
    return sorted(parts, key=lambda j: naming.fineness(table.names[j]))


def doubt_runs_across_lots(table: Table, roles: Roles, size: int) -> Iterator[Message]:
    """For runs of a size, beside an unused column of lots that have that size."""
    for profile in unused_columns(table, roles):
        if not naming.names_subgroup(profile.name) or not profile.full:
            continue
        first = profile.cells
        if all(cell == first[row - row % size] for row, cell in enumerate(first)):
            continue
        if np.median(profile.column.cells.labels().counts()) == size:
            name = table.handle(profile.index)
            yield table.doubt(
                "runs-cross-labels",
                "The runs of {size} rows cut across the labels in column {column!r} of {source},"
                " which have {size} rows each.",
                "To group by them, use {by_labels} in place of {option.size:=}.",
                size=size,
                column=name,
                by_labels=Setting(subgroup=name),
            )
            return


def doubt_single_values(table: Table, roles: Roles) -> Iterator[Message]:
    """For single values that nobody asked for: is there a column that would group them?"""
    for profile in unused_columns(table, roles):
        size = len(profile.cells) // max(len(profile.runs), 1)
        first = profile.cells[: size * TELLING]
        even = size > 1 and len(profile.runs) > TELLING and profile.runs[:TELLING] == first[::size]
        if even and first[size - 1 :: size] == first[::size] and not profile.column.role:
            yield table.doubt(
                "possible-subgroups",
                "{source} was read as single values, but its column {column!r} stays the same for"
                " {size} rows at a time.",
                "If those are subgroups, use {remedy}.",
                "If not, use {singly}.",
                remedy={"size": size},
                column=profile.column.name,
                size=size,
                singly=Setting(size=1),
            )
            return


def doubt_repeated_index(table: Table, roles: Roles) -> Iterator[Message]:
    """For one column of a frame, when neither its subgroups nor their size were given."""
    index = [j for j, column in enumerate(table.columns) if column.role == "index"]
    if len(index) != 1 or roles.labels not in ([], index):
        return
    if (repeated := table.columns[index[0]].cells.first_repeat()) is None:
        return
    taken = "each value was taken for a subgroup of one."
    if roles.joins_rows:
        taken = "rows with the same label were taken for a subgroup."
    yield table.doubt(
        "index-repeats",
        "The index of {source} repeats labels such as {label!r}, and " + taken,
        "Use {remedy} to group by the index, or {singly} for single values.",
        remedy={"subgroup": table.handle(index[0])},
        label=repeated,
        singly=Setting(size=1),
    )
