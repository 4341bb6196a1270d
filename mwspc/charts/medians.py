"""Each subgroup's median as a single value, for processes whose subgroups differ by nature."""

from dataclasses import replace

import numpy as np

from mwspc.charts.shifts import MOST_DECIMALS
from mwspc.common.types import Floats
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError
from mwspc.wording import plural

DIGITS = 15  # that a float holds for certain
UNLIKE = 1.5  # a ratio of sizes at which medians vary noticeably more, or less


def of(groups: Subgroups) -> Subgroups:
    found = _midway(*groups.middles())
    return replace(groups, values=found[groups.sizes > 0], sizes=np.minimum(groups.sizes, 1))


def of_reference(reference: Subgroups) -> Subgroups:
    if np.count_nonzero(reference.sizes) == 1:
        raise DataError(
            "The reference is one subgroup, so it has only one median. Say how its values are"
            " grouped, with subgroup or size.",
            "medians",
        )
    return of(reference)


def size_warning(reference: Subgroups, new: Subgroups) -> list[str]:
    """Medians of few values vary more than medians of many, so they must be of like sizes."""
    old, own = (groups.sizes[groups.sizes > 0] for groups in (reference, new))
    if not len(own):
        return []
    usual, now = float(np.median(old)), float(np.median(own))
    if 1 / UNLIKE < now / usual < UNLIKE:
        return []
    consequence = "more common" if now < usual else "rarer, and real shifts slower to show,"
    return [
        f"The new medians are mostly of {now:g} {plural('value', now)}, and the reference's of"
        f" {usual:g}. They vary differently, so false alarms may be {consequence} than designed."
    ]


def _midway(low: Floats, high: Floats) -> Floats:
    """Rounded as the data are: 0.1 and 0.7 must give a value that ties with 0.4."""
    middle = low / 2 + high / 2
    largest = np.maximum(np.abs(low), np.abs(high))
    decimals = DIGITS - np.ceil(np.log10(np.maximum(largest, 1e-300)))
    scale = 10.0 ** np.clip(decimals, 0, MOST_DECIMALS)
    rounds = (low < high) & (decimals >= 0) & (decimals <= MOST_DECIMALS)
    return np.where(rounds, np.round(middle * scale) / scale, np.where(low < high, middle, low))
