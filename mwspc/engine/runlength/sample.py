"""Percentiles of the conditional ARL are read from a plain sample of references.

A heavy tail does a percentile no harm, so references are drawn as chance would give them, in
rounds. Most are then screened out: a cheap surrogate predicts on which side of the percentile each
lies. Those near the boundary all go through the kernel, and the others only by chance. The kept
ones, weighted by one over that chance, correct the predicted count. So the share below any value is
unbiased, and a poor surrogate costs time but no accuracy.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from mwspc.core.errors import ArgumentError
from mwspc.core.settings import Settings
from mwspc.core.types import Floats, Measured
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.probability import Kernel
from mwspc.engine.kernels.variants import inner, solved
from mwspc.engine.runlength import blocks
from mwspc.engine.runlength.controls import basis_of
from mwspc.engine.runlength.curve import Anchor, Curve, NodeSelector, every_node
from mwspc.engine.runlength.model import SMALLEST_P, Model
from mwspc.engine.runlength.montecarlo import LEAST_GROWTH, more_draws
from mwspc.engine.runlength.percentile_grids import PercentileCorrection
from mwspc.engine.runlength.sampling_error import samples_for_percentiles

SMOOTH_SHAPES = 4  # beside the model's own directions, which a shift makes less apt
BAND = 2  # deviations of the surrogate's error, within which every draw is kept
LEAST_KEPT = 1 / 64  # of draws far from the boundary: enough to show a surrogate that fails there
NEAREST = 0.15  # of the draws that were fitted, which measure the error at the boundary
RIDGE = 1e-6  # in the surrogate's fit
ENDLESS = 1e50  # as a boundary, or as a band
FADING = 0.75  # the quantile of the distances from the boundary at which a draw's weight is halved

REACH = 2  # standard errors of the rank, at which the quantile's own error is read off

STREAM = 2**31  # apart from the estimator's streams, which count up from 0
MOST_KEPT = 2_000_000  # draws through the kernel, by default, since they are held in memory
FIRST_DRAWS, FIRST_BEYOND = 512, 5  # which all go through it; and how many must pass the quantile
FITTED = 1024  # of the latest kept draws, to which the surrogate is fitted beside the first
GROWTH = 3  # times the draws so far, that one round may add
SCREENING_WORK = 1 / 16  # of a draw, for each cell, in the units of Model.work
BEYOND = 25  # draws wanted on either side of a percentile
# Percentiles gain nothing from control variates, so they are allowed this many times the error.
PERCENTILE_RTOL_FACTOR = 3
ROOM_FOR_CARRYING = 0.95  # of the tolerance
ALWAYS_AFFORDABLE = 1024  # draws, whatever the work cap
NOISE_SHOWS = 0.3  # of the whole error: below that, more draws gain next to nothing
SURROGATE_WORK = 40  # in cells, of evaluating it for one draw
KEPT_IN_A_BLOCK = 1 / 8  # the least share that a block's size allows for, which bounds its memory

# From a value, to the log p between which a draw's own value is lower.
Boundaries = Callable[[float], tuple[float, float]]


@dataclass(frozen=True)
class Surrogate:
    """A polynomial in the factors 1, z_1, ..., z_8 and z_2 / sqrt(1 + z_2^2); see screening.pxi.

    The last lets it bend like log cosh of the reference's location, as a two-sided p does.
    """

    basis: Floats
    terms: NDArray[np.intp]  # three factors each
    slopes: Floats
    low: float = -ENDLESS  # "inside" is between these, in log p
    high: float = ENDLESS
    band: float = ENDLESS**2
    floor: float = LEAST_KEPT

    @classmethod
    def keeping_all(cls, model: Model, depth: int) -> "Surrogate":
        position = np.pi * (np.arange(model.m + 1) + 0.5) / (model.m + 1)
        waves = [np.cos(k * position) for k in range(1, SMOOTH_SHAPES + 1)]
        basis = basis_of([*model.directions(depth), *waves])[1:]
        terms = _terms(len(basis))
        return cls(basis, terms, np.zeros(len(terms)))

    def fitted(
        self, factors: Floats, log_p: Floats, low: float, high: float, uncertainty: float
    ) -> "Surrogate":
        """To draws whose p is known, for boundaries that are uncertain by `uncertainty`."""
        distances = np.minimum(np.abs(log_p - low), np.abs(log_p - high))
        scale = float(np.quantile(distances, FADING))
        if not (scale > 0 and math.isfinite(uncertainty)):
            return self
        roots = 1 / np.hypot(1, distances / scale)
        rows = np.ascontiguousarray(factors.T)[self.terms].prod(axis=1)
        weighted = rows * roots
        sizes = np.sqrt((weighted * weighted).sum(axis=1, keepdims=True)) + 1e-100
        weighted /= sizes
        gram = inner(weighted, weighted) + RIDGE * np.eye(len(rows))
        centre = low if low > -ENDLESS else high
        slopes = solved(gram, inner(weighted, ((log_p - centre) * roots)[None])) / sizes
        slopes[0] += centre

        nearest = distances <= np.quantile(distances, NEAREST)
        misses = ((rows * slopes).sum(axis=0) - log_p)[nearest]
        error = math.sqrt((misses * misses).mean())
        band = BAND * math.hypot(error, uncertainty)
        return replace(self, slopes=slopes[:, 0].copy(), low=low, high=high, band=band)


@cache
def _terms(axes: int) -> NDArray[np.intp]:
    bend = axes + 1
    leading, minor = (0, 1, 2, bend), range(5, axes + 1)
    terms = {
        *combinations_with_replacement(leading, 3),
        *((0, *pair) for pair in combinations_with_replacement((0, 1, 2, 3, 4, bend), 2)),
        *((0, *sorted((axis, other))) for axis in minor for other in (0, 2, axis, bend)),
    }
    return np.array(sorted(terms), np.intp)


@dataclass(frozen=True)
class ScreenedDraws:
    """What is left of `count` draws after screening. Each array has a row for each kept one."""

    count: int
    predicted_inside: int  # of all the draws
    p: Floats  # a column for each depth
    weights: Floats
    inside: Floats  # as predicted: 1 or 0
    factors: Floats  # of the surrogate; perhaps only for the last rows

    @classmethod
    def joined(cls, parts: Iterable["ScreenedDraws"], with_factors: int) -> "ScreenedDraws":
        """Only the last so many keep their factors."""
        listed = list(parts)
        arrays = zip(*((s.p, s.weights, s.inside) for s in listed), strict=True)
        count, inside = sum(s.count for s in listed), sum(s.predicted_inside for s in listed)
        factors = np.concatenate([s.factors for s in listed])[-with_factors:]
        p, weights, flags = map(np.concatenate, arrays)
        return cls(count, inside, p, weights, flags, factors)

    def share_up_to(self, values: Floats, bound: float) -> Measured:
        """`values` has an entry for each kept draw, and is low for those inside."""
        errors = (values <= bound) - self.inside
        share = (self.predicted_inside + (self.weights * errors).sum()) / self.count
        share = min(max(share, 0), 1)  # noise can take it past either end
        return Measured(share, math.sqrt(self._variance(share, errors)) / self.count)

    def quantile(self, values: Floats, q: float) -> Measured:
        """An order statistic, with the error that an interval for its rank implies."""
        order = np.argsort(values)
        unseen = self.predicted_inside - (self.weights * self.inside).sum()
        ranks = unseen + np.cumsum(self.weights[order])

        def at(rank: float) -> float:
            return float(values[order[min(int(np.searchsorted(ranks, rank)), len(order) - 1)]])

        middle = at(q * self.count)
        reach = REACH * math.sqrt(self._variance(q, (values <= middle) - self.inside))
        low, high = at(q * self.count - reach), at(q * self.count + reach)
        return Measured(middle, (high - low) / (2 * REACH) if low < high else 0.0)

    def _variance(self, share: float, errors: Floats) -> float:
        """Of the corrected count: that of a plain sample, and what leaving draws out adds."""
        left_out = self.weights * (self.weights - 1) * errors * errors
        return float(self.count * share * (1 - share) + left_out.sum())


@dataclass(frozen=True)
class Screen:
    model: Model
    kernel: Kernel
    columns: int
    surrogate: Surrogate

    def __call__(self, block: blocks.Block) -> ScreenedDraws:
        axes, cells = self.surrogate.basis.shape
        # Memory that is never touched is free.
        rows, notes = np.empty((block.count, cells)), np.empty((block.count, axes + 4))
        kept, inside = variants.compiled.screen(
            self.surrogate, block.bits, block.count, rows, notes
        )
        p = self.kernel(self.model.spacings(rows[:kept])) if kept else np.empty((0, self.columns))
        notes = notes[:kept].copy()
        return ScreenedDraws(
            block.count, inside, np.minimum(p, 1), notes[:, 0], notes[:, 1], notes[:, 2:]
        )


class Sample:
    """Seeded draws for one chart, on grids that suit the quantile q of its conditional ARL.

    Each question is answered afresh, so their order is free. Its `settings` have the tolerance of a
    percentile.
    """

    def __init__(self, model: Model, depths: Sequence[int], settings: Settings, q: float) -> None:
        self.depths, self.q = depths, q
        self.settings = settings = settings.loosened(PERCENTILE_RTOL_FACTOR)
        model, bias = samples_for_percentiles(model, depths, settings)
        self._kernel_error, self._correction = bias + model.shift_error, None
        if model.refined(depths):
            (depth,) = depths
            model, self._correction = PercentileCorrection.chosen(model, depth, q, settings)
        self._model, self._kernel, self._work = model, model.kernel(depths), model.work(depths)
        # A quantile gets the draws that it cannot do without, as far as the whole call's cap goes.
        self.cap = settings.max_draws or min(MOST_KEPT, Settings().work_cap(self._work))

    def whole(self, count: int) -> Floats:
        """Signal probabilities of about so many draws, with none screened out. A column a depth."""
        with blocks.progress_bar(self.settings.progress):
            runner = blocks.Runner(self.settings)
            return self._round(runner, self._keeping_all, 0, min(count, self.cap), 1).p

    def least_count(self, q: float) -> int:
        """The fewest draws from which this quantile can be told."""
        count = _fewest(q)
        if count > max(self.cap, ALWAYS_AFFORDABLE):
            raise ArgumentError(
                f"The {q:.9g} quantile needs at least {count:,} draws, but the work cap is"
                f" {self.cap:,}. Raise max_draws, or ask for a less extreme share."
            )
        return max(count, FIRST_DRAWS)

    def percentiles(
        self, must_converge: NodeSelector = every_node, rtol_factor: float = 1
    ) -> Curve:
        """The quantile at each depth, drawn until it is precise enough.

        `rtol_factor` multiplies the error that percentiles are usually allowed.
        """
        return self._corrected(self._on_own_grids(must_converge, rtol_factor))

    def anchored(self) -> Anchor:
        """For a smoothed chart: the same, with a little room left for carrying it."""
        curve, correction = self._on_own_grids(every_node, ROOM_FOR_CARRYING), self._correction
        assert correction is not None

        def carried(model: Model, at: int, roughly: bool) -> Curve:
            return correction.towards(model, at, self.settings, roughly).applied(curve, at)

        return carried

    def _corrected(self, curve: Curve) -> Curve:
        return self._correction.applied(curve, self.depths[0]) if self._correction else curve

    def _on_own_grids(self, must_converge: NodeSelector, rtol_factor: float) -> Curve:
        q, settings = self.q, self.settings.loosened(rtol_factor)
        least, curve = self.least_count(q), Curve.known([], [])

        def more_wanted(drawn: ScreenedDraws) -> int:
            nonlocal curve
            found = [drawn.quantile(column, q) for column in reciprocal(drawn.p).T]
            noise = np.array([each.stderr for each in found])
            fixed = [self._kernel_error * value if value < math.inf else 0 for value in found]
            curve = Curve(
                np.array(self.depths), np.array(found), np.hypot(noise, fixed), drawn.count
            )
            final = self._corrected(curve)
            # More draws cannot shrink the kernel's error.
            noisy = [
                i for i in must_converge(final) if not noise[i] < NOISE_SHOWS * final.errors[i]
            ]
            shortfall = final.shortfall(settings.after(self._spent_on(drawn)), noisy)
            curve = replace(curve, capped=shortfall > 1)
            more = more_draws(drawn.count, shortfall * shortfall) if shortfall > 1 else 0
            return max(more, least - drawn.count + blocks.GROUP - 1)

        self._drawn(reciprocal, lambda arl: (-math.log(arl), ENDLESS), q, more_wanted)
        return curve

    def misses(self, target: float, q: float, count: int) -> tuple[ScreenedDraws, Floats]:
        """So many draws, and how far relatively each kept one's conditional ARL is from a target.

        They are screened for that quantile of the distance.
        """
        if self._correction:
            target /= self._correction.factor_at_centre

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
        with blocks.progress_bar(self.settings.progress):
            drawn = first = self._round(runner, self._keeping_all, 0, count, 1)
            stream, kept = 1, 1.0
            while (count := min(more_wanted(drawn), self._room(drawn, kept))) >= blocks.GROUP:
                quantile = drawn.quantile(values(drawn.p[:, middle]), q)
                surrogate = self._surrogate(first, drawn, boundaries, quantile)
                count = min(count, GROWTH * drawn.count)
                latest = self._round(runner, surrogate, stream, count, kept)
                drawn = ScreenedDraws.joined([drawn, latest], FITTED)
                stream, kept = stream + 1, len(latest.p) / latest.count
        self.settings.spend(self._spent_on(drawn), drawn.count)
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
        settings, spent, work = self.settings, self._spent_on(drawn), self._work_of(kept)
        room = min(settings.draws_allowed - drawn.count, (settings.work_allowed - spent) / work)
        if spent < settings.brief_work:
            room = min(room, max((settings.brief_work - spent) / work, LEAST_GROWTH * drawn.count))
        room = max(room, min(_fewest(self.q), self.cap) - drawn.count + blocks.GROUP - 1)
        if not settings.max_draws:
            room = min(room, (MOST_KEPT - len(drawn.p)) / max(kept, LEAST_KEPT))
        return int(room)

    def _spent_on(self, drawn: ScreenedDraws) -> float:
        return drawn.count * self._work_of(len(drawn.p) / drawn.count)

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


def _fewest(q: float) -> int:
    return math.ceil(BEYOND / min(q, 1 - q))


def reciprocal(p: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):  # no chance of a signal: an endless run
        return 1 / p
