"""A plain sample of signal probabilities, for percentiles. Heavy tails do these no harm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats
from mwspc.errors import ArgumentError
from mwspc.kernels.probability import Signal
from mwspc.measured import Measured
from mwspc.runlength import blocks, noise, resolution
from mwspc.runlength.curve import Curve, Watch, every_depth
from mwspc.runlength.draws import draw_chances, pilot_chances
from mwspc.runlength.model import Model
from mwspc.runlength.montecarlo import more_draws
from mwspc.settings import Settings

STREAM = 2**31  # apart from the estimator's streams, which count up from 0
MOST_KEPT = 2_000_000  # the default work cap, since these draws are held in memory
BEYOND = 25  # draws wanted on either side of a percentile
# Percentiles gain nothing from control variates, so they are allowed this many times the error.
PERCENTILE_SLACK = 3
PILOT_MARGIN = 0.25  # a pilot's quantile this much higher is as good as sure to lie above the true


@dataclass(frozen=True)
class _Draw:
    model: Model
    kernel: Signal

    def __call__(self, block: blocks.Block) -> Floats:
        return np.minimum(self.kernel(draw_chances(self.model, block)), 1)


class Sample:
    """An endless seeded sequence of draws, computed as far as it is read.

    `highest` is the highest quantile that will be asked for.
    """

    def __init__(
        self, model: Model, depths: Sequence[int], settings: Settings, highest: float = 1
    ) -> None:
        self.depths, self.settings, self._coarseness = depths, settings, 0.0
        if model.samples or model.refined(depths):
            model, self._coarseness = _fine_enough(model, depths, settings, highest)
        self.cap = settings.max_draws or min(MOST_KEPT, settings.work_cap(model.work(depths)))
        self._draw = _Draw(model, model.kernel(depths))
        self._size = blocks.block_size(model.m)
        self._kept = np.empty((0, len(depths)))

    def first(self, count: int) -> Floats:
        """Signal probabilities, with a row for each draw and a column for each depth."""
        kept = self._kept
        indices = range(len(kept) // self._size, -(-count // self._size))
        if indices:
            batch = (blocks.Block(self.settings.seed, (STREAM, i), self._size) for i in indices)
            with blocks.Runner(self.settings) as runner:
                more = runner.run(self._draw, batch, len(indices) * self._size)
                kept = self._kept = np.vstack([kept, *more])
        return kept[:count]

    def least_count(self, q: float) -> int:
        """The fewest draws from which this quantile can be told."""
        count = math.ceil(BEYOND / min(q, 1 - q))
        if count > max(self.cap, 1024):
            raise ArgumentError(
                f"The {q:.9g} quantile needs at least {count:,} draws, but the work cap is"
                f" {self.cap:,}. Raise max_draws, or ask for a less extreme share."
            )
        return max(count, 512)

    def quantile(self, q: float, count: int, column: int = 0) -> Measured:
        """Of the conditional ARL, from so many draws."""
        found = quantile_of(reciprocal(self.first(count)[:, column]), q)
        if not (self._coarseness and found < math.inf):
            return found
        return Measured(found, math.hypot(found.stderr, self._coarseness * found))

    def quantiles(self, q: float, watch: Watch = every_depth) -> Curve:
        """A quantile of the conditional ARL at each depth, drawn until the watched are precise."""
        count = self.least_count(q)
        while True:
            found = [self.quantile(q, count, column) for column in range(len(self.depths))]
            errors = np.array([each.stderr for each in found])
            curve = Curve(np.array(self.depths), np.array(found), errors, count)
            # More draws cannot shrink the kernel's error.
            fixed = [1.05 * self._coarseness * value for value in found]
            noisy = [i for i in watch(curve) if not errors[i] < fixed[i]]
            shortfall = curve.shortfall(self.settings, noisy) / PERCENTILE_SLACK
            if shortfall <= 1 or count >= self.cap:
                return curve
            count = min(count + more_draws(count, shortfall), self.cap)


def _fine_enough(
    model: Model, depths: Sequence[int], settings: Settings, highest: float
) -> tuple[Model, float]:
    """A model whose kernel serves for percentiles, and the relative error that it leaves."""
    pilot, allowed = pilot_chances(model, settings.seed), PERCENTILE_SLACK * settings.rtol
    coarseness = blur = 0.0
    if model.samples and highest + PILOT_MARGIN < 1:
        rough = reciprocal(model.guide().kernel(depths)(pilot))
        model = model.up_to(2 * float(np.quantile(rough.max(axis=1), highest + PILOT_MARGIN)))
    if model.refined(depths):
        model, coarseness = resolution.for_percentiles(model, depths, pilot, allowed)
    if model.samples:
        model, blur = noise.for_percentiles(model, depths, pilot, allowed)
    return model, math.hypot(coarseness, blur)


def reciprocal(p: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):  # no chance of a signal: an endless run
        return 1 / p


def quantile_of(values: Floats, q: float) -> Measured:
    """An order statistic, with the error that a binomial interval around it implies."""
    count = len(values)
    reach = 2 * math.sqrt(count * q * (1 - q))
    ranks = [min(max(round(count * q + step - 0.5), 0), count - 1) for step in (-reach, 0, reach)]
    low, middle, high = map(float, np.partition(values, ranks)[ranks])
    return Measured(middle, (high - low) / 4 if low < high else 0.0)
