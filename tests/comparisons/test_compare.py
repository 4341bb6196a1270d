import json
import math
import re

import numpy as np
import pytest
from oracles import agree, sample_agrees
from scipy import special, stats

import mwspc
from mwspc.charts.precedence import majority
from mwspc.comparisons import ewma_cusum
from mwspc.comparisons.scenario import StandardMean


def normal(shift=0.0, scale=1.0):
    return lambda x: special.ndtr(x / scale - shift)


T5 = stats.t(5, scale=math.sqrt(3 / 5)).cdf


@pytest.mark.parametrize(
    ("chart", "cdf", "limit", "sides", "expected"),
    [  # From R's spc 0.6.7, by the command above each.
        # xewma.arl(0.1, 2.8, 0, sided="two")
        (ewma_cusum.ewma, normal(), 2.8, "two-sided", 481.002941),
        # xewma.arl(0.1, 2.8, 1, sided="two")
        (ewma_cusum.ewma, normal(1), 2.8, "two-sided", 10.255163),
        # xewma.arl(0.1, 2.8/1.1, 0, sided="two")
        (ewma_cusum.ewma, normal(0, 1.1), 2.8, "two-sided", 249.552418),
        # xewma.arl(0.1, 2.8, 0.5, zr=0, sided="one")
        (ewma_cusum.ewma, normal(0.5), 2.8, "upper", 29.679329),
        # xtewma.arl(0.1, 2.8/sqrt(3/5), 5, 0, sided="two", r=80)
        (ewma_cusum.ewma, T5, 2.8, "two-sided", 353.464655),
        # xcusum.arl(0.5, 5, 0, sided="two")
        (ewma_cusum.cusum, normal(), 5, "two-sided", 465.44351),
        # xcusum.arl(0.5, 5, 1, sided="two")
        (ewma_cusum.cusum, normal(1), 5, "two-sided", 10.37597),
        # xcusum.arl(0.5/1.1, 5/1.1, 0, sided="two")
        (ewma_cusum.cusum, normal(0, 1.1), 5, "two-sided", 208.84687),
        # xcusum.arl(0.5, 5, 0.5, sided="one"), mirrored
        (ewma_cusum.cusum, normal(-0.5), 5, "lower", 38.00961),
        # xtcusum.arl(0.5/sqrt(3/5), 5/sqrt(3/5), 5, 0, sided="one", r=80)
        (ewma_cusum.cusum, T5, 5, "upper", 562.40569),
    ],
)
def test_run_lengths_match_r(chart, cdf, limit, sides, expected):
    assert chart(cdf, limit, sides) == pytest.approx(expected, rel=5e-4)


def test_calibration_matches_r():
    # xewma.crit(0.1, 500, sided="two") and xcusum.crit(0.5, 500, sided="one")
    assert ewma_cusum.calibrated(ewma_cusum.ewma, 500, "two-sided") == pytest.approx(
        2.8143100, rel=1e-4
    )
    assert ewma_cusum.calibrated(ewma_cusum.cusum, 500, "upper") == pytest.approx(
        4.3891297, rel=1e-4
    )


@pytest.mark.parametrize(("shape", "n"), [(2, 5), (0.5, 3), (1, 200)])
def test_the_mean_of_gammas_is_gamma(shape, n):
    x, total = np.array([-1, 0, 2, 4.5]), stats.gamma(shape * n)
    expected = total.sf(total.mean() + x * total.std())
    assert 1 - StandardMean(stats.gamma(shape), n).cdf(x) == pytest.approx(expected, rel=1e-3)


def test_under_normal_data_every_calibrated_chart_has_the_same_arl0(tmp_path):
    found = mwspc.compare(100, 5, 500, shifts=[1])
    charts = {chart.name: chart for chart in found.charts}
    assert list(charts) == ["Mann-Whitney", "X-bar", "Precedence", "EWMA", "CUSUM"]
    arl0, simulated = charts["Mann-Whitney"].arl[0], charts["X-bar"].arl[0]
    assert agree(simulated, simulated.stderr, arl0)  # simulation against the quadrature
    assert [charts[name].arl[0] for name in ("EWMA", "CUSUM")] == pytest.approx(
        [arl0] * 2, rel=1e-4
    )
    shifted = charts["Mann-Whitney"].arl[1]
    assert agree(shifted, shifted.stderr, 7.2899, 0.006)  # data/conditional.csv
    assert charts["X-bar"].arl[1] < shifted < charts["Precedence"].arl[1]
    found.save_plot(tmp_path / "figure.svg")
    assert "Precedence" in (tmp_path / "figure.svg").read_text()


def test_the_xbar_chart_on_skewed_data_matches_raw_simulation():
    found = mwspc.compare(
        200, 5, 100, distribution="gamma", sides="upper", shifts=[1], sd_ratio=1.2
    )
    charts = {chart.name: chart for chart in found.charts}
    k = float(charts["X-bar"].calibration.split()[2].rstrip(","))
    x = np.random.default_rng(0).gamma(2, size=(20_000, 200))
    runs = 1 / stats.gamma.sf(5 * (x.mean(axis=1) + k * x.std(axis=1, ddof=1) / math.sqrt(5)), 10)
    got = charts["X-bar"].arl[0]
    assert agree(got, got.stderr, runs.mean(), runs.std() / math.sqrt(len(runs)))
    assert charts["X-bar, tuned"].arl[0] == pytest.approx(charts["Mann-Whitney"].arl[0], rel=1e-3)
    assert charts["EWMA"].arl[0] < 60 < 95 < charts["Mann-Whitney"].arl[0]


def test_an_arl_beyond_the_chains_digits_is_a_lower_bound():
    ewma = mwspc.compare(100, 4, sides="upper", shifts=[-1], rtol=0.05).charts[-2]
    assert (ewma.name, ewma.arl[1], ewma.lower_bound) == ("EWMA", ewma_cusum.LONGEST, [False, True])


def test_without_a_standard_deviation_only_rank_charts_remain():
    found = mwspc.compare(100, 5, distribution="cauchy", shifts=[3], shift_units="raw", rtol=0.02)
    assert [chart.name for chart in found.charts] == ["Mann-Whitney", "Precedence"]
    assert "X-bar left out: cauchy has no standard deviation" in found.summary()
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["shifts"] == [0, 3]


def test_the_smoothed_chart_stands_beside_the_ewma_with_the_same_constant(tmp_path):
    found = mwspc.compare(125, 5, 387, smoothing=0.1, shifts=[0.5], rtol=0.01)
    names = [chart.name for chart in found.charts]
    assert names == ["Mann-Whitney", "X-bar", "Precedence", "Smoothed", "EWMA", "CUSUM"]
    plain, smoothed = found.charts[0], found.charts[3]
    assert smoothed.arl[0] == pytest.approx(plain.arl[0], rel=0.03)
    assert smoothed.arl[1] == pytest.approx(10.82, rel=0.03)  # data/charts.csv, at an ARL0 of 387
    found.save_plot(tmp_path / "c.png")


def test_single_values_are_compared_with_the_smoothed_chart_alone():
    found = mwspc.compare(50, 1, smoothing=0.3, shifts=[1], rtol=0.02)
    assert [chart.name for chart in found.charts] == ["X-bar", "Smoothed", "EWMA", "CUSUM"]
    assert found.charts[2].calibration.startswith("lambda = 0.3")
    assert found.notes[0].startswith("Mann-Whitney left out")


@pytest.mark.parametrize(
    ("distribution", "sides"),
    [("normal", "two-sided"), ("gamma(2)", "two-sided"), ("laplace", "upper")],
)
@pytest.mark.slow
def test_the_xbar_and_r_pair_matches_raw_simulation(distribution, sides):
    found = mwspc.compare(
        40, 4, 30, distribution=distribution, sides=sides, scale=1.5, shifts=[0.5], rtol=0.02
    )
    assert (found.shifts, found.scales) == ([0, 0, 0.5], [1, 1.5, 1.5])
    ours, usual, plain = found.charts[:3]
    assert (ours.name, usual.name) == ("With spread", "X-bar and R")
    assert ours.arl[1] < plain.arl[1]
    a2, d4 = map(float, re.findall(r"= ([\d.]+)", usual.calibration))
    process = {"normal": stats.norm(), "gamma(2)": stats.gamma(2), "laplace": stats.laplace()}[
        distribution
    ]
    rng, median = np.random.default_rng(0), process.median()
    references = process.rvs((20_000, 10, 4), random_state=rng)
    centres, ranges = references.mean(axis=(1, 2)), np.ptp(references, axis=2).mean(axis=1)
    for shift, scale, arl in zip(found.shifts, found.scales, usual.arl, strict=True):
        lengths, running = np.zeros(len(centres)), np.arange(len(centres))
        while len(running) and lengths.max() < round(100 * plain.arl[0]):
            x = process.rvs((len(running), 4), random_state=rng)
            x = median + scale * (x - median) + shift * process.std()
            away = x.mean(axis=1) - centres[running]
            away = away if sides == "upper" else abs(away)
            lengths[running] += 1
            quiet = (away <= a2 * ranges[running]) & (np.ptp(x, axis=1) <= d4 * ranges[running])
            running = running[quiet]
        assert sample_agrees(lengths, arl, arl.stderr)
    if distribution == "normal":  # its constants come from other draws, with a like error
        assert agree(usual.arl[0], usual.arl[0].stderr, plain.arl[0], usual.arl[0].stderr)


def test_a_scale_acts_on_every_rival_as_a_wrong_deviation_does_on_the_ewma(tmp_path):
    scaled = mwspc.compare(500, 1, 50, scale=2, shifts=[], rtol=0.02)
    assert [note.split(" left out")[0] for note in scaled.notes[:2]] == [
        "With spread",
        "X-bar and R",
    ]
    told_wrongly = mwspc.compare(500, 1, 50, sd_ratio=2, shifts=[], rtol=0.02)
    assert scaled.charts[-2].arl[1] == pytest.approx(told_wrongly.charts[-2].arl[0])
    # Single values give the precedence chart the Mann-Whitney chart's limits.
    ours, _, precedence = (chart.arl[1] for chart in scaled.charts[:3])
    assert agree(ours, ours.stderr, precedence, precedence.stderr)
    assert "shift  scale" in scaled.summary()
    scaled.save_plot(tmp_path / "c.png")


@pytest.mark.parametrize("n", [1, 2, 5, 6, 30, 31])
def test_the_chance_of_a_majority_is_binomial(n):
    chances = np.array([0, 1e-6, 0.2, 0.5, 0.99, 1])
    expected = stats.binom.sf(n // 2, n, chances)
    assert majority(n, chances) == pytest.approx(expected, rel=1e-12, abs=0)
