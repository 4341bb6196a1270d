"""The rows of scripts/check_rates that have a target, with fewer records.

With so few, a figure is noisy. So a row fails only if it misses its target by more than three
standard errors; the script holds each to the target itself.
"""

import importlib.util
import math
from pathlib import Path

import numpy as np
import pytest

PROGRAM = Path(__file__).parents[2] / "scripts" / "programs" / "check_rates.py"
_spec = importlib.util.spec_from_file_location("check_rates", PROGRAM)
check_rates = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(check_rates)

RUNS = 150
ROWS = [row for row in check_rates.rows() if (row.least, row.most) != (0, 1)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_a_rate_is_on_target(row):
    outcomes = np.array(row.outcomes(range(RUNS)))
    target = row.least or row.most
    is_a_count = np.isin(outcomes, (0, 1)).all()
    deviation = math.sqrt(target * (1 - target)) if is_a_count else outcomes.std()
    slack = 3 * deviation / math.sqrt(RUNS)
    assert row.least - slack <= outcomes.mean() <= row.most + slack
