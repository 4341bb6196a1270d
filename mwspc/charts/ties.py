"""What a report says of ties."""

from dataclasses import dataclass

from mwspc.charts.statistic import ChartLimits
from mwspc.common.design import TOLERATED
from mwspc.common.types import Integers
from mwspc.data.subgroups import Subgroups
from mwspc.kernels.scores import scores_for
from mwspc.wording import rounded

REMEDY = "Record more digits, or restore the design with ties='random' (--ties random)."
NEEDS_LABELS = (
    "Equal subgroups without labels get equal tie-breaks, and these data repeat often. Give each"
    " subgroup a label of its own, so that random tie-breaking restores the design."
)
OFTEN_EQUAL = 0.01  # the chance that two subgroups have the same values


@dataclass(frozen=True)
class TieEffect:
    note: str
    warning: str | None = None
    arl0: float | None = None
    blinding: bool = False  # a limit is out of reach


def effect_of_random(counts: Integers, n: int, groups: Subgroups, seed: int) -> TieEffect:
    """`counts` has the number of times that each distinct reference value occurs, in order."""
    note = f"{_seen(counts)} Ties are broken at random, with seed {seed}."
    repeats = groups.names is None and ((counts / counts.sum()) ** 2).sum() ** n > OFTEN_EQUAL
    return TieEffect(note, NEEDS_LABELS if repeats else None)


def effect_of_halves(
    counts: Integers, n: int, estimate: float | None, limits: ChartLimits, smoothed: bool
) -> TieEffect:
    seen, designed = _seen(counts), limits.arl0
    found = _out_of_reach(counts, limits) + _spread_out_of_reach(
        counts, limits, 1 if smoothed else n
    )
    unreachable = " ".join(found)
    if estimate is None or abs(estimate / designed - 1) <= TOLERATED:
        if unreachable:
            return TieEffect(f"{seen} Ties count 1/2.", f"{unreachable} {REMEDY}", estimate, True)
        return TieEffect(f"{seen} Ties count 1/2, and hardly change the ARL0.", None, estimate)
    consequence = (
        "False alarms will be rarer than designed, and real shifts slower to show."
        if estimate > designed
        else "False alarms will be more common than designed."
    )
    warning = (
        f"Ties move the ARL0 at n={n} from {rounded(designed)} to roughly"
        f" {rounded(estimate, 2)}. {consequence}"
    )
    warning = " ".join(filter(None, [unreachable, warning, REMEDY]))
    return TieEffect(f"{seen} Ties count 1/2.", warning, estimate, bool(found))


def _out_of_reach(counts: Integers, limits: ChartLimits) -> list[str]:
    """A warning if values equal to the reference's lowest, or highest, can never signal.

    That is where a gauge or a count stops.
    """
    m, top = counts.sum(), 2 * limits.centre
    lcl, ucl = (None if limit is None else limit / top for limit in (limits.lcl, limits.ucl))
    ends = (
        ("lower", "lowest", counts[0], lcl),
        ("upper", "highest", counts[-1], None if ucl is None else 1 - ucl),
    )
    return [
        f"Ties put the {side} limit out of reach: {count:,} of the {m:,} reference"
        f" values equal the {extreme}, and new values that stay there can never signal."
        for side, extreme, count, room in ends
        if room is not None and count > 1 and count / 2 / m >= room * (1 - 1e-12)
    ]


def _spread_out_of_reach(counts: Integers, limits: ChartLimits, values: int) -> list[str]:
    """Likewise, if so many values at the reference's ends cannot pass the spread's limit."""
    fewest = int(min(counts[0], counts[-1]))
    if limits.spread_ucl is None or fewest == 1:
        return []
    points = scores_for(int(counts.sum())).of_placements
    if values * points[: fewest + 1].mean() > limits.spread_ucl:
        return []
    return [
        "Ties put the spread's limit out of reach: new values that stay within the reference's"
        " range can never signal on that panel."
    ]


def _seen(counts: Integers) -> str:
    return f"The reference has {len(counts):,} distinct values among {counts.sum():,}."
