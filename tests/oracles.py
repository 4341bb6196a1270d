"""Slow, plain computations that share no code with the package."""

import itertools
import json
import math
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np
from scipy import special


def enumerated(chances, n, lcl, ucl):
    """P(M < lcl or M > ucl) over every subgroup, in rational arithmetic."""
    total = Fraction(0)
    for cells in itertools.product(range(len(chances)), repeat=n):
        if (lcl is not None and sum(cells) < lcl) or (ucl is not None and sum(cells) > ucl):
            total += math.prod(chances[cell] for cell in cells)
    return total


def convolved(chances, n, lcl, ucl):
    """The same by n convolutions. Every term is positive, so tiny tails keep their digits."""
    pmf = _power(tuple(chances), n)
    return (0 if lcl is None else pmf[:lcl].sum()) + (0 if ucl is None else pmf[ucl + 1 :].sum())


@lru_cache(2000)
def _power(chances, n):
    return reduce(np.convolve, [np.array(chances)] * n)


def null_tail(m, n, depth):
    """P(M <= depth) over all orderings, from the Gaussian binomial in exact integers."""
    counts = [1] + [0] * depth
    for i in range(1, n + 1):
        for j in range(depth, m + i - 1, -1):
            counts[j] -= counts[j - m - i]
        for j in range(i, depth + 1):
            counts[j] += counts[j - i]
    return Fraction(sum(counts), math.comb(m + n, n))


def limits_for(m, n, sides, depth):
    lcl = None if sides == "upper" else depth + 1
    return lcl, None if sides == "lower" else m * n - depth - 1


def agree(value, error, expected, expected_error=0.0):
    """Within four combined standard errors."""
    return abs(value - expected) <= 4 * math.hypot(error, expected_error)


def smoothed_runs(draw, count, smoothing, lcl, ucl, longest=10**6):
    """Run lengths of `count` charts side by side. `draw` gives a share for each chart named."""
    z, lengths, running = np.full(count, 0.5), np.zeros(count), np.arange(count)
    while len(running) and lengths.max() < longest:
        z[running] = (1 - smoothing) * z[running] + smoothing * draw(running)
        lengths[running] += 1
        running = running[(z[running] >= (lcl or -1)) & (z[running] <= (ucl or 2))]
    return lengths


def shares_against(references, new):
    """A `draw` for a reference in each row, and new values from `new(count)`, a row each."""

    def draw(running):
        return (new(len(running))[:, :, None] > references[running, None, :]).mean(axis=(1, 2))

    return draw


def sample_agrees(sample, expected, expected_error=0.0):
    return agree(np.mean(sample), np.std(sample) / math.sqrt(len(sample)), expected, expected_error)


def klotz(m):
    """The points of placements 0 to m, straight from their definition."""
    return np.rint(20 * special.ndtri((np.arange(m + 1) + 0.5) / (m + 1)) ** 2).astype(int)


def either_signals(chances, n, lcl, ucl, spread_ucl):
    """P(M < lcl or M > ucl or K > spread_ucl), from the joint distribution of M and K."""
    m = len(chances) - 1
    points = klotz(m)
    joint = np.zeros((m * n + 1, n * points.max() + 1))
    joint[0, 0] = 1
    for _ in range(n):
        joint = sum(chances[k] * np.roll(joint, (k, points[k]), (0, 1)) for k in range(m + 1))
    within = np.zeros(joint.shape, bool)
    within[lcl or 0 : None if ucl is None else ucl + 1, : spread_ucl + 1] = True
    return joint[~within].sum()


def pair_runs(references, new, smoothing, lcl, ucl, spread_ucl):
    """Run lengths of the pair on raw data, for a reference in each row.

    The limits are in pairs and points; with smoothing, in shares and points for each value.
    """
    count, m = references.shape
    points, lengths, running = klotz(m), np.zeros(count), np.arange(count)
    z, w = np.full(count, 0.5), np.full(count, points.mean())
    while len(running):
        placed = (new(len(running))[:, :, None] > references[running, None, :]).sum(axis=2)
        if smoothing:
            z = (1 - smoothing) * z + smoothing * placed.mean(axis=1) / m
            w = (1 - smoothing) * w + smoothing * points[placed].mean(axis=1)
        else:
            z, w = placed.sum(axis=1), points[placed].sum(axis=1)
        lengths[running] += 1
        quiet = (z >= (lcl or 0)) & (z <= (ucl or math.inf)) & (w <= spread_ucl)
        running, z, w = running[quiet], z[quiet], w[quiet]
    return lengths


def assert_saves_all_of(chart, path):
    assert_holds_all_of(json.loads(chart.to_json()), json.loads(path.read_text()))


def assert_holds_all_of(again, stored):
    """A baseline that is saved again keeps all that it had, in the newest format."""
    for key in stored.keys() - {"package_version", "format_version", "digest"}:
        if key == "limits":  # it may fix those of further sizes
            by_size = {entry["n"]: entry for entry in again[key]}
            for entry in stored[key]:
                assert_holds_all_of(by_size[entry["n"]], entry)
        elif isinstance(stored[key], dict):
            assert_holds_all_of(again[key], stored[key])
        else:
            assert again[key] == stored[key]
