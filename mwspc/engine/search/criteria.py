"""A criterion says what is asked of the limits, in the one form that the search understands.

That form is a quantity that falls as the limits narrow, and a target for it. The quantity is the
ARL0, a percentile of the conditional ARL0, or the reciprocal of the chance of an early false alarm.
To add a criterion, subclass `Criterion`, and return it from `criterion_for`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mwspc.core.design import Design
from mwspc.core.settings import Settings
from mwspc.core.types import Floats, Measured
from mwspc.engine.runlength.average import average_run_length
from mwspc.engine.runlength.curve import Anchor, Curve, NodeSelector
from mwspc.engine.runlength.model import ConditionalARL, Model, SignalWithin
from mwspc.engine.runlength.montecarlo import anchored_expectation, expectation
from mwspc.engine.runlength.performance import distribution_at
from mwspc.engine.runlength.sample import PERCENTILE_RTOL_FACTOR, Sample


@dataclass(frozen=True)
class Criterion:
    """The ARL0 and the target that it must meet, and the base class of every other criterion.

    The search calls `guess` to find a start, and `curve` or `anchor` for the estimates that decide.
    """

    target: float
    quantity: ClassVar[str] = "arl0"
    margin: ClassVar[float] = 0  # standard errors by which the target must be passed
    rtol_factor: ClassVar[float] = 1  # the standard error, as a multiple of the tolerance

    @property
    def rough_arl0(self) -> float:
        """An ARL0 that would about meet the target, to start the search from."""
        return self.target

    def curve(
        self, model: Model, depths: Sequence[int], settings: Settings, must_converge: NodeSelector
    ) -> Curve:
        """The quantity at some depths."""
        return average_run_length(model, depths, settings, must_converge)

    def anchor(self, model: Model, depth: int, settings: Settings) -> Anchor:
        """For a smoothed chart: the quantity at one depth, to be carried to those nearby."""
        return anchored_expectation(model, depth, ConditionalARL(), settings)

    def guess(self, model: Model, depth: int, chances: Floats) -> float:
        """The quantity very roughly, from a few references' rows of chances."""
        return float(_conditional_arls(model, depth, chances).mean())

    def tolerance(self, settings: Settings) -> Settings:
        """What its error is judged by. An atol holds for the ARL0 alone."""
        if self.quantity == "arl0":
            return settings
        return settings.relative(self.rtol_factor * settings.rtol)

    def shown(self, value: Measured) -> Measured:
        """The quantity as users know it."""
        return value


@dataclass(frozen=True)
class Percentile(Criterion):
    """The conditional ARL0 that a given share of reference samples reach."""

    coverage: float
    quantity: ClassVar[str] = "percentile"
    margin: ClassVar[float] = 2
    rtol_factor: ClassVar[float] = PERCENTILE_RTOL_FACTOR

    def curve(
        self, model: Model, depths: Sequence[int], settings: Settings, must_converge: NodeSelector
    ) -> Curve:
        q = 1 - self.coverage
        if model.beta_shapes(0):
            return Curve.known(
                depths, [distribution_at(model, d, settings).quantile(q) for d in depths]
            )
        return Sample(model, depths, settings, q).percentiles(must_converge)

    def anchor(self, model: Model, depth: int, settings: Settings) -> Anchor:
        return Sample(model, [depth], settings, 1 - self.coverage).anchored()

    def guess(self, model: Model, depth: int, chances: Floats) -> float:
        return float(np.quantile(_conditional_arls(model, depth, chances), 1 - self.coverage))


@dataclass(frozen=True)
class EarlyAlarm(Criterion):
    """The reciprocal of the chance of a false alarm within so many subgroups."""

    subgroups: int
    geometric_arl0: float  # of a geometric run that just meets the target
    quantity: ClassVar[str] = "probability"
    margin: ClassVar[float] = 2

    @property
    def rough_arl0(self) -> float:
        return self.geometric_arl0

    def curve(
        self, model: Model, depths: Sequence[int], settings: Settings, must_converge: NodeSelector
    ) -> Curve:
        if model.beta_shapes(0):
            chances = [
                distribution_at(model, d, settings).signal_within(self.subgroups) for d in depths
            ]
            return Curve.known(depths, chances).reciprocal()
        early = SignalWithin(self.subgroups)
        relative = settings.relative(settings.rtol)
        return expectation(
            model, depths, early, relative, lambda c: must_converge(c.reciprocal())
        ).reciprocal()

    def anchor(self, model: Model, depth: int, settings: Settings) -> Anchor:
        early, relative = SignalWithin(self.subgroups), settings.relative(settings.rtol)
        chance = anchored_expectation(model, depth, early, relative)
        return lambda other, at, roughly: chance(other, at, roughly).reciprocal()

    def guess(self, model: Model, depth: int, chances: Floats) -> float:
        return 1 / max(float(model.signal_within([depth], self.subgroups)(chances).mean()), 1e-100)

    def shown(self, value: Measured) -> Measured:
        return Measured(1 / value, value.stderr / value**2)


def _conditional_arls(model: Model, depth: int, chances: Floats) -> Floats:
    return 1 / np.maximum(model.kernel([depth])(chances), 1e-100)


def criterion_for(design: Design) -> Criterion:
    if design.run_length is not None and design.probability is not None:
        return EarlyAlarm(1 / design.probability, design.run_length, design.rough_arl0)
    assert design.arl0 is not None
    if design.coverage is not None:
        return Percentile(design.arl0, design.coverage)
    return Criterion(design.arl0)
