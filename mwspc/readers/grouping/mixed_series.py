"""Several series in one table: an unused column whose values plainly separate the measurements."""

import numpy as np

from mwspc.common.types import Floats, Integers
from mwspc.data.measure import Measure
from mwspc.kernels.statistic import placements
from mwspc.readers.cells import naming, numbers
from mwspc.readers.grouping.layout import Roles
from mwspc.readers.grouping.profile import SAMPLE, Profile, unused_columns
from mwspc.readers.labels import Labels
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Measurements, Table
from mwspc.wording import shown

PLAIN = 0.85  # share of pairs that one series wins; normal ones are then 1.5 deviations apart
SURE = 4.5  # standard errors, which chance passes once in 150,000
RETURNS = 3  # stretches of rows in which a value must stand, to be a series and not a period
FEWEST_ROWS = 4  # for each value of the column, on average
FEW_VALUES = 6  # in a column of numbers, or of stretches, that is not named as a series


def doubt_mixed_series(
    table: Table,
    roles: Roles,
    found: Measurements,
    parts: tuple[Integers, Integers],
    measure: Measure,
    remarks: Remarks,
) -> None:
    """`parts` are the rows of the reference and those of the new data, each in charted order."""
    if not roles.unused(len(table.columns)) or table.columns[roles.values[0]].cells.nested:
        return
    reference, new = map(_sample, parts)
    rows = np.concatenate([reference, new])
    cells = found.values.reshape(len(table), -1)[rows]
    measured = ~np.isnan(cells).all(axis=1)
    early = (np.arange(len(rows)) < len(reference))[measured]
    rows, cells = rows[measured], cells[measured]
    values = np.nanmedian(cells, axis=1) if roles.wide and len(cells) else cells[:, 0]

    for profile in unused_columns(table, roles):
        if profile.column.cells.nested or profile.first_dates is not None:
            continue
        labels = profile.column.cells.take(rows).labels()
        if not _could_name_series(profile, labels):
            continue
        # A value that only comes with a real shift, such as a new operator, is no second series.
        stretches_count = len(labels.names) <= FEW_VALUES and not _names_a_period(profile)
        code = _separated(labels.codes[early], values[early], 1 if stretches_count else RETURNS)
        if code is None:
            code = _separated(labels.codes[~early], values[~early], RETURNS)
        if code is None and naming.names_series(profile.name):
            code = _separated(labels.codes, values, 1)
        if code is not None:
            _doubt(table, profile, labels, code, values, measure, remarks)
            return


def _sample(rows: Integers) -> Integers:
    """At random, since every tenth row could miss a series that alternates."""
    if len(rows) <= SAMPLE:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), SAMPLE, replace=False))]


def _could_name_series(profile: Profile, labels: Labels) -> bool:
    count = len(labels.names)
    if not 1 < count <= len(labels.codes) / FEWEST_ROWS:
        return False
    if naming.names_series(profile.name):
        return True
    written = [name for name in labels.names if name]
    verdicts = naming.names_verdict(profile.name) or all(map(naming.names_verdict, written))
    if verdicts or naming.names_summary(profile.name):
        return False
    numeric = all(map(numbers.is_number, written))
    return not numeric or count <= FEW_VALUES or naming.names_identifier(profile.name)


def _names_a_period(profile: Profile) -> bool:
    return naming.names_time(profile.name) or naming.names_stage(profile.name)


def _separated(codes: Integers, values: Floats, fewest_stretches: int) -> int | None:
    """The label whose values lie plainly above or below all the others, by their ranks."""
    total = len(values)
    if total < 2 * FEWEST_ROWS:
        return None
    counts = np.bincount(codes)
    pairs = np.maximum(counts * (total - counts), 1)
    wins = np.bincount(codes, placements(values, values)) - counts**2 / 2
    lead = np.abs(wins / pairs - 0.5) * (counts * (total - counts) > 0)
    stretches = np.bincount(codes[np.diff(codes, prepend=-1) != 0], minlength=len(counts))
    sure = lead >= SURE * np.sqrt((total + 1) / (12 * pairs))
    plain = sure & (lead >= PLAIN - 0.5) & (stretches >= fewest_stretches)
    return int(plain.argmax()) if plain.any() else None


def _doubt(
    table: Table,
    profile: Profile,
    labels: Labels,
    code: int,
    values: Floats,
    measure: Measure,
    remarks: Remarks,
) -> None:
    own = labels.codes == code
    medians = [measure.text(float(np.median(values[among])), 4) for among in (own, ~own)]
    where = {table.handle(profile.index): labels.names[code]}
    remarks.doubt(
        f"{table.subject} seems to hold several series, which were charted as one: the median is"
        f" {medians[0]} where {shown(profile.column.name)} is {shown(labels.names[code])}, and"
        f" {medians[1]} elsewhere. Chart one at a time, as with {table.options(where=where)}, or"
        f" each by itself with {table.options(by=table.handle(profile.index))}.",
        where=where,
    )
