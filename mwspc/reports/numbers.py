"""How numbers are scaled and rounded, so that tables, sentences and pictures agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.charts.panels import Panel, location_of
from mwspc.core.measure import Measure
from mwspc.core.types import Floats
from mwspc.findings.levels import reaches_of
from mwspc.findings.outcome import Outcome

LEVEL_DIGITS = 3  # of the distance between the limits


@dataclass(frozen=True)
class LevelText:
    """Writes one chart's levels and their limits, all to the same decimals."""

    measure: Measure
    decimals: int

    @classmethod
    def of(cls, result: Outcome) -> "LevelText":
        core = result.study.charted_core
        reach = reaches_of(result).max(initial=0) or core[-1] / 2 - core[0] / 2
        return cls(result.measure, LEVEL_DIGITS - 1 - math.floor(math.log10(reach) + math.log10(2)))

    def __call__(self, value: float, extra: int = 0) -> str:
        return "" if math.isnan(value) else self.measure.fixed(value, self.decimals + extra)


def in_percent(results: Sequence[Outcome]) -> bool:
    """Whether these share an axis only if counts of pairs are shown as percentages."""
    scales = set()
    for result in results:
        counts = location_of(result.panels).scale == "count"
        sizes = np.unique(result.sizes[result.sizes > 0]).tolist()
        scales |= {result.m * n if counts else 1 for n in sizes}
    return len(scales) > 1


def as_percent(panel: Panel, numbers: Floats) -> Floats:
    assert panel.totals is not None
    return np.asarray(100 * (numbers / panel.totals if panel.scale == "count" else numbers))


def interval(measure: Measure, low: float, high: float) -> str:
    return "none" if math.isnan(low) else f"{measure.change(low)} to {measure.change(high)}"


def decimals_for(result: Outcome) -> int:
    """For numbers in the data's units: a hundred thousandth of the reference's ordinary range."""
    core = result.study.charted_core
    return 5 - math.floor(math.log10(core[-1] / 2 - core[0] / 2) + math.log10(2))


def fence_text(result: Outcome, fence: float) -> str:
    """To about a thousandth of the reference's range."""
    return result.measure.text(round(fence, decimals_for(result) - 3), 15)
