import itertools

import numpy as np
import pytest
from oracles import convolved, sample_agrees, smoothed_runs

from mwspc.engine.kernels import smoothed
from mwspc.engine.kernels.smoothed import SmoothedKernel
from mwspc.engine.kernels.statistic import moving_average


def spacings(m, count=3):
    return np.random.default_rng(m).dirichlet(np.ones(m + 1), count)


def limits(sides, lcl):
    return (None if sides == "upper" else lcl), (None if sides == "lower" else 1 - lcl)


@pytest.mark.parametrize(
    ("m", "n", "sides", "smoothing", "lcl"),
    [
        (20, 1, "two-sided", 0.2, 0.32),
        (30, 3, "upper", 0.1, 0.48),
        (30, 3, "lower", 0.3, 0.39),
        (300, 7, "two-sided", 0.05, 0.48),
    ],
)
def test_run_lengths_for_one_reference_match_raw_simulation(m, n, sides, smoothing, lcl):
    rng, rows = np.random.default_rng(0), spacings(m, 1)
    # So that the open side of a one-sided chart does not hold the run for ages.
    rows = (rows + rows[:, ::-1]) / 2 if sides != "two-sided" else rows
    lengths = smoothed_runs(
        lambda running: rng.choice(m + 1, (len(running), n), p=rows[0]).mean(axis=1) / m,
        30_000, smoothing, *limits(sides, lcl),
    )  # fmt: skip
    kernel = SmoothedKernel(m, n, sides, smoothing, [lcl], 3)
    assert sample_agrees(lengths, 1 / kernel(rows)[0, 0])
    for subgroups in np.quantile(lengths, [0.1, 0.5, 0.99]).astype(int):
        assert sample_agrees(lengths <= subgroups, kernel.signal_within(rows, subgroups)[0, 0])


@pytest.mark.parametrize("sides", ["two-sided", "upper", "lower"])
def test_early_signals_match_every_path(sides):
    m, smoothing, lcl, (chances,) = 16, 0.37, 0.2913, spacings(16, 1)
    paths = np.array(list(itertools.product(range(m + 1), repeat=4)))
    z, signalled = np.full(len(paths), 0.5), np.zeros(len(paths), bool)
    kernel = SmoothedKernel(m, 1, sides, smoothing, [lcl], 24)
    for step in range(4):
        z = (1 - smoothing) * z + smoothing * paths[:, step] / m
        signalled |= ((z < lcl) & (sides != "upper")) | ((z > 1 - lcl) & (sides != "lower"))
        expected = chances[paths[signalled]].prod(axis=1).sum()
        assert kernel.signal_within(chances[None], step + 1)[0, 0] == pytest.approx(
            expected, abs=1e-3
        )


@pytest.mark.parametrize("scale", [1, 1e-6, 1e-25])
def test_with_almost_no_memory_it_is_the_plain_chart_however_long_the_run(scale):
    rows = spacings(10)
    rows[:, :4] *= scale
    rows[:, -4:] *= scale
    rows /= rows.sum(axis=1, keepdims=True)
    # Midway between two totals, which the 0.1% that is remembered cannot bridge.
    found = SmoothedKernel(10, 4, "two-sided", 0.999, [5.5 / 40], 2)(rows)[:, 0]
    assert found == pytest.approx([convolved(row, 4, 6, 34) for row in rows], rel=1e-9, abs=0)


def test_a_run_of_rare_values_has_its_closed_form():
    # Only three top values in a row take Z above 0.925, so the ARL is 1/p + 1/p^2 + 1/p^3.
    for p in (0.1, 1e-30):
        rows = np.array([[0, 1 - p, p]])
        found = SmoothedKernel(2, 1, "upper", 0.5, [0.07], 40)(rows)[0, 0]
        assert 1 / found == pytest.approx(
            1 / p + 1 / p**2 + 1 / p**3, rel=0.02 if p > 1e-9 else 1e-6
        )


@pytest.mark.parametrize(("m", "n", "lcl"), [(1500, 1, 0.25), (200, 7, 0.39), (40, 37, 0.44)])
def test_the_coarse_lattice_gives_what_the_exact_one_does(m, n, lcl, monkeypatch):
    rows, lcls = spacings(m, 5), [lcl, lcl + 0.01]
    coarse = SmoothedKernel(m, n, "two-sided", 0.2, lcls, 3)
    monkeypatch.setattr(smoothed, "EXACT_TOTALS", m * n)
    exact = SmoothedKernel(m, n, "two-sided", 0.2, lcls, 3)
    assert coarse.grids.spacings.all()
    assert not exact.grids.spacings.any()
    assert coarse(rows) == pytest.approx(exact(rows), rel=5e-4)


def test_a_row_does_not_depend_on_its_neighbours():
    rows, kernel = spacings(60, 11), SmoothedKernel(60, 30, "two-sided", 0.1, [0.45], 1)
    assert kernel(rows) == pytest.approx(np.vstack([kernel(row[None]) for row in rows]), rel=1e-9)


def test_certain_and_impossible_signals():
    top, middle = np.eye(21)[[20, 10]]
    kernel = SmoothedKernel(20, 5, "two-sided", 0.2, [0.235], 2)
    # Z is 0.6, 0.68, 0.744 and 0.795.
    assert 1 / kernel(top[None])[0, 0] == pytest.approx(4)
    assert kernel(middle[None])[0, 0] < 1e-250
    assert kernel.signal_within(middle[None], 10**12)[0, 0] == 0


def test_the_moving_average_steps_over_gaps():
    found = moving_average(np.array([np.nan, 1, np.nan, 0]), 0.25, 0.5)
    assert found.tolist() == [0.5, 0.625, 0.625, 0.46875]
