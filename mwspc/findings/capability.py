"""How well the measurements fit their specification.

Pp and Ppk use the standard deviation of all the values, and stand for a share of defects only if
those are normal. The share within the specification and its exact bound need no normality. The
percentile Ppk puts the data's own tails in the place of three deviations.
"""

import math
from dataclasses import dataclass

import numpy as np

from mwspc.core.measure import Specification
from mwspc.core.numerics import unit_for
from mwspc.core.types import Floats

CONFIDENCE = 0.95
TAIL = 0.00135  # of normal data, beyond three deviations on each side
ENOUGH_FOR_TAILS = math.ceil(1 / TAIL)  # values; with fewer, that point lies beyond the last
ENOUGH_FOR_SHAPE = 20  # values, from which the tests of skewness and kurtosis hold
# A shape must be both sure and this far from normal, since a long record makes any flaw sure.
SURE, MOST_SKEW, MOST_KURTOSIS = 0.01, 0.5, 1.0


@dataclass(frozen=True)
class Capability:
    """Of the new values, or of the reference's if there are none.

    Attributes
    ----------
    count, mean, deviation
        Of those values.
    pp, ppk, percentile_ppk
        None if the values do not vary. `pp` needs both limits, and the last 741 values.
    within, within_low
        The share of the values within the specification, and its exact 95% lower bound.
    normal
        False if the data are too far from normal for Ppk, and None if they are too few to tell.
    steady
        False if the process changed, so that none of the figures predicts anything.
    independent
        False if the values depend on each other, which makes `within_low` too high.
    """

    count: int
    mean: float
    deviation: float
    pp: float | None
    ppk: float | None
    percentile_ppk: float | None
    within: float
    within_low: float
    normal: bool | None
    steady: bool
    independent: bool


def capability_of(
    values: Floats, wanted: Specification, reference: Floats, steady: bool, independent: bool
) -> Capability:
    """A sound `reference` shows the shape too, and is often the larger sample."""
    count, scale = len(values), unit_for(values)
    mean = float((values / scale).mean()) * scale
    varies = values.min() < values.max()
    deviation = float((values / scale).std(ddof=1)) * scale if varies else 0.0
    pp = percentile = None
    if varies and wanted.lsl is not None and wanted.usl is not None:
        pp = _finite((wanted.usl - wanted.lsl) / 6 / deviation)
    if count >= ENOUGH_FOR_TAILS:
        points = np.quantile(values / scale, [TAIL, 0.5, 1 - TAIL], method="weibull")
        low, median, high = (point * scale for point in points.tolist())
        percentile = _nearer(wanted, median, median - low, high - median)
    ppk = _nearer(wanted, mean, 3 * deviation, 3 * deviation)
    good = count - int(np.count_nonzero(wanted.rejects(values)))
    shares = good / count, _lower_bound(good, count)
    shapes = [_is_normal(each) for each in (values, reference) if _shows_a_shape(each)]
    normal = all(shapes) if shapes else None
    return Capability(
        count, mean, deviation, pp, ppk, percentile, *shares, normal, steady, independent
    )


def _nearer(wanted: Specification, centre: float, below: float, above: float) -> float | None:
    """The room to the nearer limit, in units of how far the values reach on that side."""
    ratios = []
    if wanted.lsl is not None:
        ratios.append((centre - wanted.lsl) / below if below else math.nan)
    if wanted.usl is not None:
        ratios.append((wanted.usl - centre) / above if above else math.nan)
    return _finite(float(np.min(ratios)))


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _lower_bound(good: int, count: int) -> float:
    """Clopper and Pearson's, on one side."""
    from scipy import special

    return float(special.betaincinv(good, count - good + 1, 1 - CONFIDENCE)) if good else 0.0


def _shows_a_shape(values: Floats) -> bool:
    return len(values) >= ENOUGH_FOR_SHAPE and bool(values.min() < values.max())


def _is_normal(values: Floats) -> bool:
    """By the moments, since a gauge's rounding fails any test of the whole distribution."""
    scaled = values / unit_for(values)
    z = (scaled - scaled.mean()) / scaled.std()
    is_skewed = abs(np.mean(z**3)) > MOST_SKEW
    has_other_tails = abs(np.mean(z**4) - 3) > MOST_KURTOSIS
    if not (is_skewed or has_other_tails):
        return True
    from scipy import stats  # whose import takes as long as the rest of a chart

    # Only a moment that is far from normal is tested, to see whether that is sure too.
    tests = []
    if is_skewed:
        tests.append(stats.skewtest)
    if has_other_tails:
        tests.append(stats.kurtosistest)
    return all(test(z).pvalue >= SURE for test in tests)
