"""One figure to simulate, and its target."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import mwspc


@dataclass(frozen=True)
class Row:
    """The mean of `trial` over many records should lie from `least` to `most`."""

    part: str
    name: str
    trial: Callable[[np.random.Generator], float]
    least: float = 0
    most: float = math.inf
    runs: int | None = None  # if its figure is for just so many records

    @property
    def has_a_target(self):
        return self.least > 0 or self.most < math.inf

    def outcomes(self, seeds):
        with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
            return [float(self.trial(np.random.default_rng(seed))) for seed in seeds]

    def figure(self, outcomes):
        return np.mean(outcomes)

    def as_text(self, share):
        return f"1 in {1 / share:,.0f}" if 0 < share < 0.01 else f"{share:.1%}"


class MedianRow(Row):
    """Of counts, whose median has the target."""

    def figure(self, outcomes):
        return np.median(outcomes)

    def as_text(self, count):
        return f"{count:g}" if math.isfinite(count) else "never"


class MeanRow(Row):
    """Of counts, whose mean has the target."""

    def as_text(self, count):
        return f"{count:.3g}"


class TotalRow(MeanRow):
    def figure(self, outcomes):
        return np.sum(outcomes)
