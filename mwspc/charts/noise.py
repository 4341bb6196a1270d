"""Arithmetic leaves noise in the last digits, as in 915.1 - 859.7 = 55.39999999999998.

To a rank test, such a value no longer ties with 55.4. So a reference is cleaned once, when its
chart is made, and its `Rounding` then cleans each new value by itself. A subgroup thus gets the
same verdict whether it comes alone or with a year of others.
"""

from dataclasses import dataclass

import numpy as np

from mwspc.core.messages import Message, note
from mwspc.core.types import Booleans, Floats

MOST_DECIMALS = 12
OF_A_STEP = 1e-6  # how far a value may lie from a round one, in units of its last decimal
OF_THE_SPREAD = 1e-10  # how far apart two values may lie, where none are round
LOOKED_AT = 2000  # values from each end, which show quickly that there is nothing to do


@dataclass(frozen=True)
class Rounding:
    """How a reference was recorded."""

    decimals: int | None  # None if its values are not round, as quotients are not
    distinct: Floats  # its values, in order
    spread: float

    @classmethod
    def of(cls, reference: Floats) -> "Rounding | None":
        """None if it holds noise itself, as one from a baseline may. It cannot be changed."""
        decimals, distinct = _decimals(reference), np.unique(reference)
        if decimals is not None:
            return cls(decimals, distinct, 0) if _is_clean(distinct, decimals) else None
        spread = _spread(reference)
        return None if _near_ties(distinct, spread).any() else cls(None, distinct, spread)

    def applied_to(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.decimals is not None:
                rounded, allowed = (
                    values.round(self.decimals),
                    _allowed(self.distinct, self.decimals),
                )
                return np.where(np.abs(values - rounded) <= allowed, rounded, values)
            sample = _ends(values)
            return values if np.array_equal(self._tied(sample), sample) else self._tied(values)

    def _tied(self, values: Floats) -> Floats:
        """Each value, or the reference's that differs from it only by noise."""
        midpoints = self.distinct[:-1] / 2 + self.distinct[1:] / 2
        nearest = self.distinct[np.searchsorted(midpoints, values)]
        return np.where(
            np.abs(values - nearest) <= _noise_at(nearest, self.spread), nearest, values
        )


def removed(values: Floats) -> Floats:
    """A reference's values as they were meant. Those of a gauge with many digits are left alone."""
    if len(values) < 2:
        return values
    if (decimals := _decimals(values)) is not None:
        return values.round(decimals)
    # Quotients are never round, but equal ones still differ only by noise.
    spread = _spread(values)
    if not _near_ties(np.unique(_ends(values)), spread).any():
        return values
    distinct, codes = np.unique(values, return_inverse=True)
    starts = np.append(True, ~_near_ties(distinct, spread))
    merged: Floats = distinct[starts][np.cumsum(starts) - 1][codes]
    return merged


def notes_on(given: Floats, cleaned: Floats, whose: str) -> list[Message]:
    if cleaned is given or not (changed := cleaned != given).any():
        return []
    first = int(changed.argmax())
    said = note(
        "rounding-noise",
        "Removed rounding noise from {count:,} of the {whose} values, as in {given!r} for"
        " {cleaned!r}, so that equal values tie.",
        count=int(changed.sum()),
        whose=whose,
        given=float(given[first]),
        cleaned=float(cleaned[first]),
    )
    return [said]


def _ends(values: Floats) -> Floats:
    few = len(values) <= 2 * LOOKED_AT
    return values if few else np.concatenate([values[:LOOKED_AT], values[-LOOKED_AT:]])


def _decimals(values: Floats) -> int | None:
    """The fewest to which all the values are round, but for noise."""
    with np.errstate(all="ignore"):
        for decimals in range(MOST_DECIMALS + 1):
            if _are_round(_ends(values), decimals) and _are_round(values, decimals):
                return decimals
    return None


def _are_round(values: Floats, decimals: int) -> bool:
    return bool((np.abs(values - values.round(decimals)) <= _allowed(values, decimals)).all())


def _is_clean(values: Floats, decimals: int) -> bool:
    return np.array_equal(values, values.round(decimals))


def _allowed(values: Floats, decimals: int) -> float:
    return OF_A_STEP * min(10.0**-decimals, float(values.max()) - float(values.min()))


def _spread(values: Floats) -> float:
    """Between the quartiles."""
    ordered = np.sort(_ends(values))
    return float(ordered[-1 - len(ordered) // 4]) - float(ordered[len(ordered) // 4])


def _noise_at(values: Floats, spread: float) -> Floats:
    """Tiny values stay apart, however wide the spread."""
    return np.asarray(np.minimum(OF_THE_SPREAD * spread, OF_A_STEP * np.abs(values)))


def _near_ties(distinct: Floats, spread: float) -> Booleans:
    """For each gap between ordered values."""
    return np.asarray(np.diff(distinct) <= _noise_at(distinct[1:], spread))
