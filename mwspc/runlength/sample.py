"""Plain samples of signal probabilities, for percentiles. Heavy tails do these no harm."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mwspc.common.settings import USUAL_WORK, Settings
from mwspc.common.types import Floats, Measured
from mwspc.errors import ArgumentError
from mwspc.runlength import blocks
from mwspc.runlength.blocks import pilot_chances, progress_bar
from mwspc.runlength.curve import Curve, NodeSelector, every_node
from mwspc.runlength.kernel_error import grids_for_percentiles, samples_for_percentiles
from mwspc.runlength.model import SMALLEST_P, Model
from mwspc.runlength.montecarlo import more_draws
from mwspc.runlength.screening import ENDLESS, LEAST_KEPT, Screen, ScreenedDraws, Surrogate

STREAM = 2**31  # apart from the estimator's streams, which count up from 0
MOST_KEPT = 2_000_000  # draws through the kernel, by default, since they are held in memory
FIRST_DRAWS, FIRST_BEYOND = 512, 5  # which all go through it; and how many must pass the quantile
FITTED = 1024  # of the latest kept draws, to which the surrogate is fitted beside the first
GROWTH = 3  # times the draws so far, that one round may add
SCREENING_WORK = 1 / 16  # of a draw, for each cell, in the units of Model.work
BEYOND = 25  # draws wanted on either side of a percentile
# Percentiles gain nothing from control variates, so they are allowed this many times the error.
PERCENTILE_RTOL_FACTOR = 3
PILOT_MARGIN = 0.25  # a pilot's quantile this much higher is as good as sure to lie above the true
ALWAYS_AFFORDABLE = 1024  # draws, whatever the work cap
NOISE_SHOWS = 1.05  # times the kernel's own error: below that, more draws gain next to nothing
SURROGATE_WORK = 40  # in cells, of evaluating it for one draw
KEPT_IN_A_BLOCK = 1 / 8  # the least share that a block's size allows for, which bounds its memory

# From a value, to the log p between which a draw's own value is lower.
Boundaries = Callable[[float], tuple[float, float]]


class Sample:
    """Seeded draws for one chart. Each question is answered afresh, so their order is free.

    `highest` is the highest quantile that will be asked for.
    """

    def __init__(
        self, model: Model, depths: Sequence[int], settings: Settings, highest: float = 1
    ) -> None:
        self.depths, self.settings, self._kernel_error = depths, settings, 0.0
        if model.samples or model.refined(depths):
            model, self._kernel_error = _fine_enough(model, depths, settings, highest)
        self._kernel_error += model.shift_error
        self._model, self._kernel, self._work = model, model.kernel(depths), model.work(depths)
        self.cap = settings.max_draws or min(MOST_KEPT, settings.work_cap(self._work))

    def whole(self, count: int) -> Floats:
        """Signal probabilities of about so many draws, with none screened out. A column a depth."""
        with progress_bar(self.settings.progress):
            runner = blocks.Runner(self.settings)
            return self._round(runner, self._keeping_all, 0, min(count, self.cap), 1).p

    def least_count(self, q: float) -> int:
        """The fewest draws from which this quantile can be told."""
        count = math.ceil(BEYOND / min(q, 1 - q))
        if count > max(self.cap, ALWAYS_AFFORDABLE):
            raise ArgumentError(
                f"The {q:.9g} quantile needs at least {count:,} draws, but the work cap is"
                f" {self.cap:,}. Raise max_draws, or ask for a less extreme share."
            )
        return max(count, FIRST_DRAWS)

    def quantiles(
        self, q: float, must_converge: NodeSelector = every_node, rtol_factor: float = 1
    ) -> Curve:
        """A quantile of the conditional ARL at each depth, drawn until it is precise enough.

        `rtol_factor` multiplies the error that percentiles are usually allowed.
        """
        least, curve = self.least_count(q), Curve.known([], [])

        def more_wanted(drawn: ScreenedDraws) -> int:
            nonlocal curve
            found = [drawn.quantile(column, q) for column in reciprocal(drawn.p).T]
            # More draws cannot shrink the kernel's error.
            fixed = [self._kernel_error * value if value < math.inf else 0 for value in found]
            errors = np.hypot([each.stderr for each in found], fixed)
            curve = Curve(np.array(self.depths), np.array(found), errors, drawn.count)
            noisy = [i for i in must_converge(curve) if not errors[i] < NOISE_SHOWS * fixed[i]]
            shortfall = curve.shortfall(self.settings, noisy) / (
                PERCENTILE_RTOL_FACTOR * rtol_factor
            )
            more = more_draws(drawn.count, shortfall * shortfall) if shortfall > 1 else 0
            return max(more, least - drawn.count + blocks.GROUP - 1)

        self._drawn(reciprocal, lambda arl: (-math.log(arl), ENDLESS), q, more_wanted)
        return curve

    def misses(self, target: float, q: float, count: int) -> tuple[ScreenedDraws, Floats]:
        """So many draws, and how far relatively each kept one's conditional ARL is from a target.

        They are screened for that quantile of the distance.
        """

        def distances(p: Floats) -> Floats:
            return np.abs(reciprocal(p) / target - 1)

        def boundaries(miss: float) -> tuple[float, float]:
            shortest = -math.log(target * (1 - miss)) if miss < 1 else ENDLESS
            return -math.log(target * (1 + miss)), shortest

        drawn = self._drawn(
            distances, boundaries, q, lambda drawn: count - drawn.count + blocks.GROUP - 1
        )
        return drawn, distances(drawn.p[:, 0])

    def _drawn(
        self,
        values: Callable[[Floats], Floats],
        boundaries: Boundaries,
        q: float,
        more_wanted: Callable[[ScreenedDraws], int],
    ) -> ScreenedDraws:
        """Rounds of draws, each screened by a surrogate that the earlier ones have taught."""
        runner, middle = blocks.Runner(self.settings), len(self.depths) // 2
        count = max(FIRST_DRAWS, math.ceil(FIRST_BEYOND / min(q, 1 - q)))
        count = min(count, self.cap)
        with progress_bar(self.settings.progress):
            drawn = first = self._round(runner, self._keeping_all, 0, count, 1)
            stream, kept = 1, 1.0
            while (count := min(more_wanted(drawn), self._room(drawn, kept))) >= blocks.GROUP:
                quantile = drawn.quantile(values(drawn.p[:, middle]), q)
                surrogate = self._surrogate(first, drawn, boundaries, quantile)
                count = min(count, GROWTH * drawn.count)
                latest = self._round(runner, surrogate, stream, count, kept)
                drawn = ScreenedDraws.joined([drawn, latest], FITTED)
                stream, kept = stream + 1, len(latest.p) / latest.count
        return drawn

    def _surrogate(
        self, first: ScreenedDraws, drawn: ScreenedDraws, boundaries: Boundaries, quantile: Measured
    ) -> Surrogate:
        if not 0 < quantile + quantile.stderr < 1 / SMALLEST_P:
            return self._keeping_all
        parts = [first] if drawn is first else [first, drawn]
        p = np.concatenate([part.p[-len(part.factors) :, len(self.depths) // 2] for part in parts])
        factors = np.concatenate([part.factors for part in parts])
        low, high = boundaries(quantile)
        uncertainty = low - boundaries(quantile + quantile.stderr)[0]
        log_p = np.log(np.maximum(p, SMALLEST_P))
        return self._keeping_all.fitted(factors, log_p, low, high, uncertainty)

    def _room(self, drawn: ScreenedDraws, kept: float) -> int:
        """How many more draws the work cap allows, if such a share of them is kept."""
        if self.settings.max_draws:
            return self.settings.max_draws - drawn.count
        spent = drawn.count * self._work_of(len(drawn.p) / drawn.count)
        by_time = (USUAL_WORK - spent) / self._work_of(kept)
        return int(min(by_time, (MOST_KEPT - len(drawn.p)) / max(kept, LEAST_KEPT)))

    def _work_of(self, kept: float) -> float:
        return SCREENING_WORK * (self._model.m + SURROGATE_WORK) + kept * self._work

    def _round(
        self, runner: blocks.Runner, surrogate: Surrogate, stream: int, count: int, kept: float
    ) -> ScreenedDraws:
        count -= count % blocks.GROUP
        # In a power of two, so that another processor's rounding does not change the blocks.
        work = 2 ** math.ceil(math.log2(self._work_of(max(kept, KEPT_IN_A_BLOCK))))
        batch = blocks.split(self.settings.seed, STREAM + stream, count, work)
        screen = Screen(self._model, self._kernel, len(self.depths), surrogate)
        return ScreenedDraws.joined(runner.run(screen, batch, count), FITTED)

    @cached_property
    def _keeping_all(self) -> Surrogate:
        return Surrogate.keeping_all(self._model, self.depths[len(self.depths) // 2])


def _fine_enough(
    model: Model, depths: Sequence[int], settings: Settings, highest: float
) -> tuple[Model, float]:
    """A model whose kernel serves for percentiles, and the relative error that it leaves."""
    pilot, allowed = pilot_chances(model, settings.seed), PERCENTILE_RTOL_FACTOR * settings.rtol
    grid_error = noise_bias = 0.0
    if model.samples and highest + PILOT_MARGIN < 1:
        rough = reciprocal(model.noise_free().kernel(depths)(pilot))
        model = model.up_to(2 * float(np.quantile(rough.max(axis=1), highest + PILOT_MARGIN)))
    if model.refined(depths):
        model, grid_error = grids_for_percentiles(model, depths, pilot, allowed)
    if model.samples:
        model, noise_bias = samples_for_percentiles(model, depths, pilot, allowed)
    return model, math.hypot(grid_error, noise_bias)


def reciprocal(p: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):  # no chance of a signal: an endless run
        return 1 / p
