import csv
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from oracles import agree, sample_agrees, shares_against, smoothed_runs
from scipy import optimize, stats

import mwspc
from mwspc.engine.runlength.smoothed import SmoothedModel

with (Path(__file__).parents[2] / "data" / "charts.csv").open() as file:
    ROWS = [row for row in csv.DictReader(file) if not row["spread_ucl"]]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:7]))
def test_the_reference_values(row):
    chart = int(row["m"]), int(row["n"]), float(row["ucl"])
    options = {name: float(row[name]) for name in ("smoothing", "shift")}
    found = mwspc.arl(*chart, sides=row["sides"], **options)
    assert found.stderr <= 0.001 * found.mean
    assert agree(found.mean, found.stderr, float(row["arl"]), float(row["stderr"]))


def simulated(m, n, smoothing, lcl, ucl, shift=0.0, count=20_000):
    """On Laplace data, whose standard deviation is the root of 2."""
    rng = np.random.default_rng(0)
    draw = shares_against(
        rng.laplace(size=(count, m)), lambda k: rng.laplace(shift * math.sqrt(2), size=(k, n))
    )
    return smoothed_runs(draw, count, smoothing, lcl, ucl)


@pytest.mark.parametrize(
    ("m", "n", "smoothing", "lcl", "ucl", "shift"),
    [
        (15, 1, 0.02, 0.48, 0.52, 0),
        (15, 2, 0.7, 0.21, 0.79, 0),
        (40, 3, 0.3, 0.42, None, -0.25),
        (40, 30, 0.4, 0.44, 0.56, 0.3),
        (40, 1, 0.1, None, 0.66, 3),
    ],
)
def test_the_run_length_matches_raw_simulation(m, n, smoothing, lcl, ucl, shift):
    lengths = simulated(m, n, smoothing, lcl, ucl, shift)
    sides = "upper" if lcl is None else "lower" if ucl is None else "two-sided"
    perf = mwspc.performance(
        m, n, ucl, lcl=lcl, sides=sides, smoothing=smoothing, shift=shift,
        distribution="laplace", rtol=0.004,
    )  # fmt: skip
    assert sample_agrees(lengths, perf.mean, perf.stderr)
    median = perf.run_length_quantile(0.5)
    assert perf.run_length_cdf(median - 1) < 0.5 <= perf.run_length_cdf(median)
    for subgroups in (median, 3 * median):
        chance = perf.run_length_cdf(subgroups)
        assert sample_agrees(lengths <= subgroups, chance, chance.stderr)


def test_no_signal_comes_before_z_can_reach_a_limit():
    perf = mwspc.performance(50, 1, 0.764, smoothing=0.2, rtol=0.01)
    assert [perf.run_length_cdf(t) > 0 for t in (0, 1, 3, 4)] == [False, False, False, True]


def test_the_luck_of_the_reference_matches_raw_simulation():
    m, rng, runs = 30, np.random.default_rng(1), 400
    perf = mwspc.performance(m, 1, 0.66, smoothing=0.2, rtol=0.003)
    draw = shares_against(np.repeat(rng.random((600, m)), runs, 0), lambda k: rng.random((k, 1)))
    lengths = smoothed_runs(draw, 600 * runs, 0.2, 0.34, 0.66).reshape(-1, runs)
    means = lengths.mean(axis=1)
    assert sample_agrees(means < perf.quantile(0.5), 0.5)
    # Each mean's own noise is taken out of the variance between references.
    squares = (means - perf.mean) ** 2 - lengths.var(axis=1, ddof=1) / runs
    assert sample_agrees(squares, perf.std**2, 2 * perf.std * perf.std.stderr)


def test_results_do_not_depend_on_the_workers():
    found = [mwspc.arl(30, 5, 0.63, smoothing=0.2, rtol=0.0007, n_jobs=j) for j in (1, 2)]
    assert found[0] == found[1]


def test_a_smoothing_of_1_is_the_plain_chart():
    assert mwspc.arl(100, 5, 435, smoothing=1) == mwspc.arl(100, 5, 435)
    assert mwspc.limits(100, 5, smoothing=1) == mwspc.limits(100, 5)


def linear_program(m, smoothing, lcl, longest=9):
    """Alpha for single values on a lower chart, over every way to signal in so many steps."""
    ways = np.array(list(itertools.combinations_with_replacement(range(m + 1), longest)))
    weights = smoothing * (1 - smoothing) ** np.arange(longest)
    # From Z = 1, where the unstarved top cell leaves it. The lowest value comes last.
    ways = ways[1 - (1 - ways / m) @ weights < lcl]
    counts = (ways[:, :, None] == np.arange(m)).sum(axis=1)
    return optimize.linprog(np.ones(m), -counts, -np.ones(len(ways))).fun


@pytest.mark.parametrize("smoothing", [0.4, 0.6, 0.9])
@pytest.mark.parametrize("lcl", [0.13, 0.27, 0.41])
def test_the_bounds_on_the_tail_index_hold_the_linear_program_between_them(smoothing, lcl):
    model = SmoothedModel(7, 1, "lower", smoothing=smoothing)
    depth = model.depth_at(lcl, None)
    low, high = (model._index(depth, surely)[0] for surely in (True, False))
    assert 0 < low <= linear_program(7, smoothing, lcl) <= high < 2.5 * low


def test_an_infinite_mean_is_recognised():
    for chart in [(15, 10, 0.7), (50, 1, 1.0), (20, 1, 0.97)]:
        assert mwspc.arl(*chart, smoothing=0.2).mean == math.inf
    # Uniform values that have moved down can never again be above the highest references.
    moved = {"shift": -1, "distribution": "uniform", "sides": "upper"}
    assert mwspc.arl(50, 1, 0.7, smoothing=0.2, **moved).mean == math.inf
    perf = mwspc.performance(30, 10, 0.6, smoothing=0.2, rtol=0.02)
    assert perf.mean < perf.std == math.inf


def test_a_mean_that_is_out_of_reach_is_refused_with_a_size_that_would_do():
    with pytest.raises(mwspc.UnattainableError, match="cannot be computed") as caught:
        mwspc.arl(20, 10, 0.59, smoothing=0.2)
    assert f"{caught.value.m_needed} values would do" in str(caught.value)
    assert mwspc.arl(caught.value.m_needed, 10, 0.59, smoothing=0.2, rtol=0.05).mean < 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("m", "smoothing", "ucl", "shift", "expected", "error", "precision"),
    [  # From raw simulation in C, with the limit 1e-10 wider so that rounding decides nothing.
        (16, 0.5, 0.75, 0, 8.7417, 0.0062, 0.01),
        (20, 0.8, 0.9, 0, 19.336, 0.021, 0.035),  # the worst known, as the manual says
        (20, 0.2, 0.68, 4, 3.00066, 0.00002, 0.001),
    ],
)
@pytest.mark.filterwarnings("ignore:The ARL is .* with a standard error")
def test_landing_exactly_on_a_round_limit_is_no_signal(
    m, smoothing, ucl, shift, expected, error, precision
):
    found = mwspc.arl(m, 1, ucl, smoothing=smoothing, shift=shift, rtol=0.004)
    assert abs(found.mean - expected) < precision * expected
    assert found.stderr < 2 * precision * expected  # a generous bound, and itself a rough estimate
    assert agree(found.mean, found.stderr, expected, error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"smoothing": 0}, "smoothing is the weight"),
        ({"smoothing": 20}, "smoothing is the weight"),
        ({"smoothing": True}, "smoothing is the weight"),
        ({"smoothing": math.nan}, "smoothing is the weight"),
        ({"smoothing": None}, "give its smoothing too"),
        ({"ucl": 38}, "share of the pairs"),
        ({"ucl": 0.5}, "share of the pairs"),
        ({"lcl": 0.3}, "add up to 1"),
        ({"ucl": None}, "Give a control limit"),
        ({"sides": "lower"}, "only a lower limit"),
        ({"method": "saddlepoint"}, "only the plain chart"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(mwspc.ArgumentError, match=message):
        mwspc.arl(50, 1, **{"ucl": 0.76, "smoothing": 0.2} | options)


def test_a_distribution_needs_no_hash():
    class Unhashable(type(stats.norm())):
        __hash__ = None

    own = Unhashable(stats.norm)
    found, named = (
        mwspc.arl(50, 1, 0.684, smoothing=0.1, shift=1, distribution=each, rtol=0.01)
        for each in (own, "normal")
    )
    assert found.mean == pytest.approx(named.mean)
