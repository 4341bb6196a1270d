"""A plain sample of signal probabilities, for percentiles. Heavy tails do these no harm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats
from mwspc.errors import ArgumentError
from mwspc.kernels import variants
from mwspc.kernels.probability import Signal
from mwspc.measured import Measured
from mwspc.runlength import blocks, resolution
from mwspc.runlength.curve import Curve, Watch, every_depth
from mwspc.runlength.model import Model
from mwspc.runlength.montecarlo import more_draws
from mwspc.settings import Settings

STREAM = 2**31  # apart from the estimator's streams, which count up from 0
MOST_KEPT = 2_000_000  # the default work cap, since these draws are held in memory
BEYOND = 25  # draws wanted on either side of a percentile
# Percentiles gain nothing from control variates, so they are allowed this many times the error.
PERCENTILE_SLACK = 3


@dataclass(frozen=True)
class _Draw:
    model: Model
    kernel: Signal

    def __call__(self, block: blocks.Block) -> Floats:
        return np.minimum(self.kernel(draw_chances(self.model, block)), 1)


def draw_chances(model: Model, block: blocks.Block) -> Floats:
    m, rng = model.m, block.rng()
    if model.shift:
        return model.shift.draw(rng, block.count, m)
    spacings = rng.random((block.count, m + 1))
    variants.compiled.stretch(spacings, np.ones((1, m + 1)), np.zeros(block.count, np.intp))
    return spacings


class Sample:
    """An endless seeded sequence of draws, computed as far as it is read."""

    def __init__(self, model: Model, depths: Sequence[int], settings: Settings) -> None:
        self.depths, self.settings, self._coarseness = depths, settings, 0.0
        if model.refined(depths):
            pilot = draw_chances(model, resolution.pilot_block(settings.seed, model.m))
            allowed = PERCENTILE_SLACK * settings.rtol
            model, self._coarseness = resolution.for_percentiles(model, depths, pilot, allowed)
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
