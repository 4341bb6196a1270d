"""When the process changes, new values no longer come from the reference's distribution F.

They come from G, which is F stretched and shifted, and that changes the chance of each cell.
Calling SciPy for every draw would be slow, so the change is tabulated once, as polynomial pieces
that take the log odds of F at a value to the log odds of G there. Log odds keep relative accuracy
in both tails. The table is made from values of F, since many quantile functions are slow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from mwspc.core.errors import ArgumentError
from mwspc.core.types import Floats
from mwspc.engine.kernels import variants

TOLERANCE = 1e-9  # in log odds, and so relative in either tail; for each unit of their size
DEGREE = 5  # as in shifting.pxi
# Where each interval is sampled. The polynomial goes through every other one; the rest check it.
PLACES = (1 - np.cos(np.linspace(0, math.pi, 2 * DEGREE + 1))) / 2
WIDEST_GAP = 0.3  # between samples, as a share of the interval; a wider one might hide an error
PARTS = 4  # into which an interval that fails is cut
MOST_INTERVALS = 1500  # the work cap, for a distribution whose own values are noisy
NARROWEST = 1e-10  # in log odds: a reference value hardly ever lands in such an interval
SMALLEST_TAIL, NO_CHANCE = 1e-300, 690  # and the log odds that stand for it, as in shifting.pxi
NEARLY = 0.87  # of the farthest log odds that can be computed, which is far enough
BEYOND_ALL = 800  # log odds
ROUNDING = 2.0**-53
ROUNDED_REACH = 30  # in log odds, of a tail that is computed as 1 less the other
UNSEEN = 20  # log odds beyond which a distribution may give up
# The first knots, in interquartile ranges from the median or from an end of the support.
NEAR = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128])
FAR = 2.0 ** np.array([8, 10, 12, 15, 18, 24, 32, 48, *range(64, 1000, 32)])
CLOSE = 2.0 ** -np.array([*range(1, 36, 2), 40, 44, 48, *range(64, 1000, 32)])
NARROWEST_GAP = 1e-4  # between samples, likewise; a narrower one would spoil the fit
NOISE_ALLOWED = 16  # times the distribution's own rounding, which no finer pieces could mend
DIVISIBLE = 1000  # roundings across an interval, so that its parts still have distinct samples
SMALL_TAIL = 1e-4  # below it, a tail that is 1 less the other shows that it lacks digits
OUTWARD = 1 - 0.8 ** np.arange(1, 99)  # shares of the way to the last knot, to look for such tails

ValueMap = Callable[[Any], Any]

# SciPy's quantiles of these fail far out, with a warning that only a process-wide filter could
# hide. Their upper tails are exponential, so a shift scales them and they need no probing.
INVERSE_GAUSSIANS = ("invgauss", "wald")
PROBED_TAILS = (1e-160, 1e-40, 1e-12)  # the first at which the distribution has digits left
NEARER = 4  # each is compared with its root of this order, whose logarithm is so many times smaller
# How the gap between two log tails grows from the nearer to the farther. The margins allow for
# rounding and for terms of lower order.
REAL_GAP, IN_PROPORTION, STILL_GROWING = 1e-3, NEARER - 0.01, 1.02
TIE_BREAK = 1e-6  # in a power, which settles a borderline moment and moves no other


@dataclass(frozen=True)
class ShiftTable:
    knots: Floats  # the log odds of F at which each piece begins
    pieces: Floats  # polynomials in the distance from there, lowest power first
    error: float  # in log odds, as measured, on average over the values of F


@dataclass(frozen=True)
class _TailAccuracy:
    """How well the distribution computes its tail below the median, and its tail above."""

    noise: Floats  # absolute
    reach: Floats  # in log odds

    def noise_at(self, log_odds: Floats) -> Floats:
        """Relative, at each."""
        noise = self.noise[(log_odds > 0).astype(int)]
        return np.asarray(noise * np.exp(np.minimum(np.abs(log_odds), ROUNDED_REACH)))

    def share_of_reach(self, log_odds: Floats) -> Floats:
        return np.asarray(np.abs(log_odds) / self.reach[(log_odds > 0).astype(int)])


def tabulate(distribution: Any, median: float, done: ValueMap, undone: ValueMap) -> ShiftTable:
    """`done` takes values of F to those of G, and `undone` takes them back."""

    def log_odds(values: Floats) -> Floats:
        low, tails = values < median, np.empty(values.shape)
        tails[low], tails[~low] = distribution.cdf(values[low]), distribution.sf(values[~low])
        tails = np.clip(tails, SMALLEST_TAIL, 0.75)
        return np.asarray(np.where(low, 1, -1) * (np.log(tails) - np.log1p(-tails)))

    with np.errstate(all="ignore"):
        knots, accuracy = _first_knots(distribution, median, done, log_odds)
        ends, budget, kept = np.column_stack([knots[:-1], knots[1:]]), MOST_INTERVALS, []
        while len(ends):
            values = _between(ends, PLACES)
            x, y = log_odds(np.array([values, undone(values)]))
            pieces, errors, wanting = _fitted(values, x, y, accuracy)
            budget -= len(ends)
            urgency = np.where(wanting, _chance_within(x) * np.minimum(errors, 1), -1)
            chosen = np.argsort(-urgency, kind="stable")[: max(budget, 0) // (2 * PARTS)]
            wanting &= np.isin(np.arange(len(ends)), chosen)
            good = ~wanting & np.isfinite(errors) & (x[:, -1] > x[:, 0])
            kept.append((x[good], y[good], pieces[good], errors[good]))
            cuts = _between(ends[wanting], np.linspace(0, 1, PARTS + 1))
            ends = np.column_stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
    return _assembled(*map(np.concatenate, zip(*kept, strict=True)))


def _first_knots(
    distribution: Any, median: float, done: ValueMap, log_odds: ValueMap
) -> tuple[Floats, _TailAccuracy]:
    width = float(np.ptp(distribution.ppf(np.array([0.25, 0.75]))))
    lowest, highest = ends = np.array(distribution.support(), float)
    # G may have a kink at its median, and at the ends of its support.
    inward = width * np.outer([1, -1], np.append(0, CLOSE[CLOSE > NARROWEST]))
    special = np.append((done(ends)[:, None] + inward).ravel(), done(median))
    knots, noise = [], []
    for end, outward in ((lowest, -1), (highest, 1)):
        points = median + outward * width * NEAR
        if math.isfinite(end):
            points = np.append(points, end - outward * width * CLOSE)
        elif abs(log_odds(points[-1:])[0]) < NO_CHANCE:
            points = np.append(points, median + outward * width * FAR)
        points = np.unique(np.append(points, special))[::outward]
        points = points[(outward * (points - median) >= 0) & (outward * (end - points) > 0)]
        heights = outward * log_odds(points)
        count = _count_trusted(heights)
        knots.append(points[:count])
        tail = distribution.sf if outward > 0 else distribution.cdf
        noise.append(ROUNDING if _is_complement(tail, points[:count]) else 0.0)
    reach = np.where(noise, ROUNDED_REACH, NO_CHANCE)
    return np.unique(np.concatenate(knots)), _TailAccuracy(np.array(noise), reach.astype(float))


def _is_complement(tail: ValueMap, knots: Floats) -> bool:
    """Whether a tail is computed as 1 less the other. Its small values then lack digits."""
    small = np.append(tail(_between(knots[None, [0, -1]], OUTWARD).ravel()), tail(knots))
    steps = small[(small > 0) & (small < SMALL_TAIL)] / (ROUNDING / 8)  # it may have been scaled
    return bool(len(steps) and (steps == np.round(steps)).all())


def _count_trusted(heights: Floats) -> int:
    """Of log odds from the median outwards: up to the first that is 0, or before any nonsense."""
    for index in range(1, len(heights)):
        now, before = heights[index], heights[index - 1]
        if now >= NO_CHANCE:
            return index + 1
        if before > UNSEEN and not now >= before:
            return index
        if math.isnan(now):
            raise _unusable()
    return len(heights)


def _unusable() -> ArgumentError:
    return ArgumentError("distribution gives NaN in its tails, so it cannot be used.")


def _between(ends: Floats, places: Floats) -> Floats:
    """For each pair of ends; by equal ratios if they differ by orders of magnitude."""
    low, high = ends[:, :1], ends[:, 1:]
    ratio = high / low
    geometric = np.isfinite(ratio) & (ratio > 0) & (np.abs(np.log(ratio)) > math.log(PARTS))
    found = np.where(geometric, low * ratio**places, low + (high - low) * places)
    return np.asarray(np.where(places == 1, high, found))


def _chance_within(x: Floats) -> Floats:
    return np.asarray(np.abs(expit(-np.abs(x[:, 0])) - expit(-np.abs(x[:, -1]))))


def _fitted(
    values: Floats, x: Floats, y: Floats, accuracy: _TailAccuracy
) -> tuple[Floats, Floats, Any]:
    """Each interval's polynomial, its error, and whether it needs cutting up.

    The error is infinite where an interval reaches past all that F can tell.
    """
    if np.isnan(y[np.abs(x) < UNSEEN]).any():
        raise _unusable()
    span, rise = x[:, -1] - x[:, 0], np.abs(y[:, -1] - y[:, 0])
    places = (x - x[:, :1]) / span[:, None]
    gaps = np.diff(places)
    even = ((gaps > NARROWEST_GAP) & (gaps < WIDEST_GAP)).all(axis=1) & np.isfinite(rise)
    powers = np.where(even[:, None], places, PLACES)[..., None] ** np.arange(DEGREE + 1)
    pieces = np.linalg.solve(powers[:, ::2], np.nan_to_num(y[:, ::2, None]))[..., 0]
    errors = np.abs((powers[:, 1::2] * pieces[:, None]).sum(axis=2) - y[:, 1::2]).max(axis=1)

    # The map only rises, so a straight line is off by no more than its rise.
    nothing_left = (accuracy.share_of_reach(y) > NEARLY).all(axis=1) & (y[:, 0] * y[:, -1] > 0)
    straight = ~(even & (errors < rise)) | nothing_left
    pieces[straight] = 0
    pieces[straight, 0], pieces[straight, 1] = y[straight, 0], (y[:, -1] - y[:, 0])[straight]
    errors = np.where(nothing_left, 0, np.where(straight, rise, errors))

    size = 1 + np.abs(x).max(axis=1)
    digits = ROUNDING * (np.abs(values).max(axis=1) / np.ptp(values, axis=1) + size / span)
    noise = rise * (digits + accuracy.noise_at(x).max(axis=1) / span)
    noise += accuracy.noise_at(y).min(axis=1)
    allowed = TOLERANCE * (size + np.abs(y).min(axis=1)) + NOISE_ALLOWED * noise
    wanting = (errors > allowed) & (span > NARROWEST)

    shares = accuracy.share_of_reach(x)
    past = ~(shares < 1).all(axis=1) | np.isnan(errors)
    farthest = np.where(shares < 1, shares, -1).max(axis=1)
    divisible = np.ptp(values, axis=1) > DIVISIBLE * ROUNDING * np.abs(values).max(axis=1)
    wanting = np.where(past, (farthest >= 0) & (farthest < NEARLY) & divisible, wanting)
    return pieces / span[:, None] ** np.arange(DEGREE + 1), np.where(past, np.inf, errors), wanting


def _assembled(x: Floats, y: Floats, pieces: Floats, errors: Floats) -> ShiftTable:
    """In order, and with a straight line beyond each end."""
    order = np.argsort(x[:, 0], kind="stable")
    x, y, pieces, errors = x[order], y[order], pieces[order], errors[order]
    xs, ys = np.append(x[:, 0], x[-1, -1]), np.append(y[:, 0], y[-1, -1])
    inward = np.array([xs[0], xs[-1]]) * NEARLY
    slopes = (np.interp(inward, xs, ys) - ys[[0, -1]]) / (inward - xs[[0, -1]])
    ends = np.zeros((2, DEGREE + 1))
    ends[:, 0], ends[:, 1] = [ys[0] - slopes[0] * (xs[0] + BEYOND_ALL), ys[-1]], slopes
    return ShiftTable(
        np.append(-BEYOND_ALL, xs),
        np.vstack([ends[0], pieces, ends[1]]),
        float((_chance_within(x) * np.minimum(errors, 1)).sum()),
    )


@dataclass(frozen=True, eq=False)  # models are keys, and a user's distribution may have no hash
class Shift:
    """A change of the process, which stretches its values about the median and then moves them."""

    distribution: Any  # from distributions.resolve
    delta: float  # in the distribution's own units
    scale: float = 1.0  # multiplies distances from the median, before the shift

    def undone(self, values: Any) -> Any:
        """The values of F that the change would take to these."""
        if self.scale == 1:
            return values - self.delta
        return self._median + (values - self.delta - self._median) / self.scale

    def done(self, values: Any) -> Any:
        """The reverse."""
        if self.scale == 1:
            return values + self.delta
        return self._median + (values - self._median) * self.scale + self.delta

    def spacings(self, uniform: Floats) -> Floats:
        """The chances a_l, for references whose spacings on the uniform scale are given."""
        chances = np.empty(uniform.shape)
        variants.compiled.shift_rows(self.table, uniform, chances)
        return chances

    @cached_property
    def table(self) -> ShiftTable:
        return tabulate(self.distribution, self._median, self.done, self.undone)

    @cached_property
    def _median(self) -> float:
        return float(self.distribution.median())

    @cached_property
    def tail_powers(self) -> tuple[float, float]:
        """For each end, the k at which a tail u of F is about u^k of the shifted process."""
        f, delta = self.distribution, self.delta
        lowest, highest = f.support()
        if self.scale != 1:
            return self._stretched_power(lowest, -1), self._stretched_power(highest, 1)
        lower = _tail_power(lambda u: f.logcdf(f.ppf(u) - delta), math.isfinite(lowest), delta > 0)
        if hasattr(f, "dist") and f.dist.name in INVERSE_GAUSSIANS:
            return lower, 1.0
        upper = _tail_power(lambda u: f.logsf(f.isf(u) - delta), math.isfinite(highest), delta < 0)
        return lower, upper

    def _stretched_power(self, end: float, outward: int) -> float:
        f = self.distribution
        if math.isfinite(end):
            inside = outward * (end - self.undone(end))
            if inside == 0:
                return 1.0  # The new values end where the reference's do.
            if inside > 0:
                return 0.0  # They reach beyond that end.
            return math.inf  # They stop short of it.
        if outward > 0 and hasattr(f, "dist") and f.dist.name in INVERSE_GAUSSIANS:
            return 1 / self.scale
        quantile, log_tail = (f.isf, f.logsf) if outward > 0 else (f.ppf, f.logcdf)
        for tail in PROBED_TAILS:
            tails = np.array([tail ** (1 / NEARER), tail])
            with np.errstate(all="ignore"):
                near, far = log_tail(self.undone(quantile(tails)))
            if math.isfinite(far):
                return float(far - near) / math.log(tails[1] / tails[0])
        return math.inf if self.scale < 1 else 1.0


def _tail_power(log_shifted: Callable[[Floats], Floats], bounded: bool, thinned: bool) -> float:
    if bounded:
        return math.inf if thinned else 0.0
    for tail in PROBED_TAILS:
        tails = np.array([tail ** (1 / NEARER), tail])
        with np.errstate(all="ignore"):
            gaps = log_shifted(tails) - np.log(tails)
        if np.isfinite(gaps).all():
            break
    else:
        return 1.0  # the shift is so large that p underflows, which is reported as such
    near, far = np.abs(gaps)
    if far > REAL_GAP and far > IN_PROPORTION * near:  # the gap keeps pace with log u
        return float(1 + gaps[1] / math.log(tail))
    # A gap that grows more slowly, as the normal's does, decides only the borderline cases.
    if far > REAL_GAP and far > STILL_GROWING * near:
        return 1 + (TIE_BREAK if thinned else -TIE_BREAK)
    return 1.0
