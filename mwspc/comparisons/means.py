"""The distribution of a subgroup's mean, for any process that has a standard deviation."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from mwspc.common.types import Floats

STEP = 0.002  # in standard deviations
REACH = 400  # the little mass beyond this is moved onto it
LOST_TAIL = 1e-14  # nor does the grid go beyond this
DEVIATIONS = 12  # of the sum, that the circle holds beside two extreme values


class StandardMean:
    """(mean - mu) / (sigma / sqrt(n)), by convolution on a fine grid. Good to about 1e-12."""

    def __init__(self, distribution: Any, n: int) -> None:
        mu, sigma = float(distribution.mean()), float(distribution.std())
        ends = np.array([distribution.ppf(LOST_TAIL), distribution.isf(LOST_TAIL)])
        low, high = np.clip((ends - mu) / sigma, -REACH, REACH)
        cells = np.arange(math.floor(low / STEP), math.ceil(high / STEP) + 1)
        chances = np.diff(
            distribution.cdf(mu + sigma * STEP * (cells[1:] - 0.5)), prepend=0, append=1
        )
        bias = float((chances * cells).sum())  # from rounding onto the grid

        half = math.ceil((2 * max(-low, high) + DEVIATIONS * math.sqrt(n)) / STEP)
        length = fft.next_fast_len(2 * half, real=True)
        circle = np.zeros(length)
        circle[cells] = chances
        sums = np.roll(fft.irfft(fft.rfft(circle) ** n, length), half)
        self._step = STEP / math.sqrt(n)
        self._first_edge = (0.5 - half - n * bias) * self._step
        self._cumulative = np.clip(np.cumsum(sums), 0, 1)
        self._cumulative[[0, -1]] = 0, 1

    def cdf(self, x: ArrayLike) -> Floats:
        # The edges are evenly spaced, so none of np.interp's searching is needed.
        known, last = self._cumulative, len(self._cumulative) - 1
        places = np.clip((np.asarray(x, float) - self._first_edge) / self._step, 0, last)
        below = np.minimum(places.astype(np.intp), last - 1)
        return np.asarray(known[below] + (places - below) * (known[below + 1] - known[below]))
