"""The rows of scripts/check_rates that have a target, with fewer records.

With so few, a figure is noisy. So a row fails only if it misses its target by more than three
standard errors; the script holds each to the target itself.
"""

import math

import numpy as np
import pytest
from rates import checks, dependence, detection, plants
from rates.row import MeanRow, MedianRow

RUNS = 150
ROWS = [row for row in (*checks.rows(), *detection.rows(), *dependence.rows()) if row.has_a_target]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_a_rate_is_on_target(row):
    outcomes, least, most = np.array(row.outcomes(range(RUNS))), row.least, row.most
    if isinstance(row, MedianRow):
        outcomes, least, most = outcomes <= most, 0.5, 1
    target = least or most
    is_a_count = np.isin(outcomes, (0, 1)).all() and not isinstance(row, MeanRow)
    deviation = math.sqrt(target * (1 - target)) if is_a_count else outcomes.std()
    slack = 3 * deviation / math.sqrt(RUNS)
    assert least - slack <= outcomes.mean() <= most + slack


@pytest.mark.slow
@pytest.mark.parametrize("row", [r for r in plants.rows() if r.has_a_target], ids=lambda r: r.name)
def test_the_plants_are_on_target(row):
    assert row.figure(row.outcomes(range(row.runs))) <= row.most
