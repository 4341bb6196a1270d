import csv
import math
from pathlib import Path

import numpy as np
import pytest
from oracles import agree, klotz, pair_runs, sample_agrees

import mwspc

with (Path(__file__).parents[2] / "data" / "charts.csv").open() as file:
    ROWS = [row for row in csv.DictReader(file) if row["spread_ucl"]]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:8]))
def test_the_reference_values(row):
    names = ("smoothing", "ucl", "spread_ucl", "shift", "scale")
    options = {name: float(row[name]) for name in names if row[name]}
    found = mwspc.arl(int(row["m"]), int(row["n"]), sides=row["sides"], **options)
    assert found.stderr <= (0.003 if row["ucl"] else 0.001) * found.mean
    assert agree(found.mean, found.stderr, float(row["arl"]), float(row["stderr"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("m", "n", "smoothing", "lcl", "ucl", "spread_ucl", "shift", "scale"),
    [
        (40, 4, None, 28, 132, 170, 0, 1),
        (40, 4, None, 28, None, 200, 0.3, 1.5),
        (40, 4, None, None, None, 120, 0, 0.8),
        (40, 1, None, 1, 39, 55, 0, 1),
        (40, 1, 0.2, 0.3, 0.7, 32, 0, 1),
        (40, 3, 0.3, None, 0.68, 32, -0.3, 1.3),
        (40, 2, 0.1, None, None, 24, 0, 1.4),
    ],
)
def test_the_run_length_matches_raw_simulation(m, n, smoothing, lcl, ucl, spread_ucl, shift, scale):
    # Laplace data have their median at 0, and a standard deviation of the root of 2.
    rng = np.random.default_rng(0)
    lengths = pair_runs(
        rng.laplace(size=(20_000, m)),
        lambda count: rng.laplace(shift * math.sqrt(2), scale, (count, n)),
        smoothing, lcl, ucl, spread_ucl,
    )  # fmt: skip
    sides = "upper" if lcl is None else "lower" if ucl is None else "two-sided"
    perf = mwspc.performance(
        m, n, ucl, lcl=lcl, spread_ucl=spread_ucl, sides=sides, smoothing=smoothing, shift=shift,
        scale=scale, distribution="laplace", rtol=0.003,
    )  # fmt: skip
    assert sample_agrees(lengths, perf.mean, perf.stderr)
    subgroups = int(np.median(lengths))
    chance = perf.run_length_cdf(subgroups)
    assert sample_agrees(lengths <= subgroups, chance, chance.stderr)


def test_a_scale_stretches_skewed_data_about_their_median():
    rng, median = np.random.default_rng(0), math.log(2)
    lengths = pair_runs(
        rng.exponential(size=(20_000, 50)),
        lambda count: median + 1.3 * (rng.exponential(size=(count, 5)) - median) + 0.2,
        None, 40, 210, math.inf,
    )  # fmt: skip
    found = mwspc.arl(50, 5, 210, scale=1.3, shift=0.2, distribution="expon", rtol=0.004)
    assert sample_agrees(lengths, found.mean, found.stderr)


def test_single_values_have_a_closed_form():
    # p is a sum of k of the m + 1 spacings, so the mean of 1/p is m / (k - 1).
    signalling = np.count_nonzero(klotz(200) > 100)
    assert mwspc.arl(200, 1, spread_ucl=100).mean == pytest.approx(200 / (signalling - 1))


def test_a_panel_that_cannot_signal_changes_nothing():
    top = 5 * int(klotz(125).max())
    assert mwspc.arl(125, 5, spread_ucl=top).mean == math.inf
    assert mwspc.arl(125, 5, 540, spread_ucl=top) == mwspc.arl(125, 5, 540)
    assert mwspc.arl(125, 5, 625, spread_ucl=320) == mwspc.arl(125, 5, spread_ucl=320)


@pytest.mark.parametrize("options", [{}, {"ucl": 548}])
def test_the_cores_do_not_change_the_result(options):
    alone, shared = (mwspc.arl(125, 5, spread_ucl=320, n_jobs=k, **options) for k in (1, 2))
    assert alone == shared


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"spread_ucl": 320.5}, "spread_ucl"),
        ({"spread_ucl": -1}, "spread_ucl"),
        ({"spread_ucl": 10, "smoothing": 0.2}, "spread_ucl"),
        ({"spread_ucl": 320, "method": "normal"}, "method"),
        ({"ucl": 540, "scale": 0}, "scale"),
        ({"ucl": 540, "scale": math.nan}, "scale"),
        ({"ucl": 540, "scale": 2, "method": "false-alarm"}, "only in control"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(mwspc.ArgumentError, match=words):
        mwspc.arl(125, 5, **options)
