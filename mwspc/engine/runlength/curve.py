"""A curve holds estimates of one quantity, such as the ARL, at several depths.

Those depths are its nodes. The estimator can serve them all from the same draws, which keeps the
curve smooth enough to interpolate. A search needs precision only near its answer, so it gives the
estimator a `NodeSelector`, which says what nodes must meet the tolerance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mwspc.core.errors import warn
from mwspc.core.messages import Message, warning
from mwspc.core.numerics import interpolate
from mwspc.core.settings import NOTICEABLE, Settings
from mwspc.core.types import Floats, Integers, Measured
from mwspc.engine.runlength.model import Model

ROOM = 1.5  # in a tolerance that is advised, since it changes the grids and so the error
AS_ALLOWED = 1.001  # times the error allowed, which forgives rounding


class Factor(NamedTuple):
    """A correction of an estimate, whose error more draws cannot shrink."""

    value: float = 1.0
    error: float = 0.0  # relative
    capped: bool = False  # more work would shrink it


@dataclass(frozen=True)
class Curve:
    """Estimates at rising depths, each with its standard error."""

    depths: Integers
    values: Floats
    errors: Floats  # standard errors
    draws: int = 0
    capped: bool = False  # the work cap stopped it short of the tolerance

    @classmethod
    def known(cls, depths: Sequence[int], values: Sequence[float] | Floats) -> "Curve":
        """Values that have no sampling error."""
        return cls(np.array(depths), np.array(values, float), np.zeros(len(depths)))

    def reciprocal(self) -> "Curve":
        values = 1 / np.maximum(self.values, 1e-150)
        return replace(self, values=values, errors=self.errors * values * values)

    def carried_to(self, depth: int, factor: Factor) -> "Curve":
        """Of a curve with one depth."""
        values = factor.value * self.values
        errors = np.hypot(factor.value * self.errors, factor.error * values)
        # More draws are worth advising only while theirs is the larger part of the error.
        capped = factor.capped or (self.capped and self.errors[0] > factor.error * self.values[0])
        return Curve(np.array([depth]), values, errors, self.draws, bool(capped))

    def at(self, depth: int) -> Measured:
        """The value at a depth in the curve's range. Between nodes, its logarithm is smooth."""
        after = int(np.searchsorted(self.depths, depth))
        if self.depths[after] == depth:
            return Measured(self.values[after], self.errors[after])
        if not np.isfinite(self.values).all():
            return Measured(math.inf)
        log_value, error = self.smooth(depth)
        noise = np.interp(depth, self.depths, self.errors / self.values)
        return Measured(math.exp(log_value), math.exp(log_value) * math.hypot(noise, error))

    def smooth(self, depth: float) -> tuple[float, float]:
        """The interpolated logarithm, and a generous estimate of the error in it."""
        logs = np.log(np.maximum(self.values, 1e-300))
        return interpolate(self.depths.tolist(), logs.tolist(), depth)

    def shortfall(self, settings: Settings, nodes: list[int]) -> float:
        """The largest ratio of these nodes' standard errors to the one allowed."""
        ratios = [
            self.errors[i] / max(settings.allowed_error(self.values[i]), 1e-300) for i in nodes
        ]
        return float(max(ratios, default=0))


# Picks the nodes, by index, to which the stopping rule applies. The others may stay rough.
NodeSelector = Callable[[Curve], list[int]]

# An estimate that was drawn once, and is carried to a model and a depth that are near its own. The
# flag asks only for a rough figure.
Anchor = Callable[[Model, int, bool], Curve]


def every_node(curve: Curve) -> list[int]:
    return list(range(len(curve.depths)))


def falls_short(found: Measured, settings: Settings) -> bool:
    """Whether its error is above the tolerance, by enough to matter to this caller."""
    unnoticed = NOTICEABLE * found if settings.is_brief else 0
    return found.stderr > max(settings.allowed_error(found) * AS_ALLOWED, unnoticed)


def imprecision(name: str, found: Measured, capped: bool, settings: Settings) -> Message | None:
    """What to tell the user if an estimate stopped short of the tolerance."""
    if not falls_short(found, settings):
        return None
    return warning(
        "imprecise",
        "The {name} is {value:.6g} with a standard error of {error:.2g} ({share:.2g} of it), not"
        " the {allowed:.2g} that was sought: {cause}.",
        "Raise {option.max_draws}, or ask for less with {option.rtol}."
        if capped
        else "If that is near enough, make {option.rtol} {times:,} times as large.",
        name=name,
        value=float(found),
        error=found.stderr,
        times=math.ceil(ROOM * found.stderr / max(settings.allowed_error(found), 1e-300)),
        share=found.stderr / found,
        allowed=settings.allowed_error(found),
        cause="the computation reached its work cap"
        if capped
        else "more draws would gain little, since the error comes from grids or rounding",
    )


def warn_if_imprecise(name: str, curve: Curve, settings: Settings) -> None:
    """Of a curve with one depth."""
    if message := imprecision(name, curve.at(curve.depths[0]), curve.capped, settings):
        warn(message)
