"""The level, which is the statistic in the data's units; and the way from it to the rows."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest
import samples
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from samples import CASES
from scipy import stats

import mwspc

DESIGNS = [
    {},
    {"ties": "random"},
    {"sides": "upper"},
    {"spread": True},
    {"smoothing": 0.2},
    {"smoothing": 0.2, "ties": "random", "sides": "lower"},
    {"smoothing": 0.2, "medians": True},
    {"smoothing": 0.2, "correlated": True},
]


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    design=st.sampled_from(DESIGNS),
    m=st.sampled_from([125, 500]),
    sizes=st.lists(st.sampled_from([0, 1, 3, 5]), min_size=10, max_size=40),
    step=st.sampled_from([1e-6, 0.1, 1, 3]),  # of the gauge, in deviations
    shift=st.floats(-3, 3),
    # At 2^52 a level has no digits left to differ from its limit by.
    units=st.sampled_from([(0, 1), (74, 0.01), (2.0**52, 1), (0, 8e306)]),
)
def test_levels_and_statistics_signal_alike(seed, design, m, sizes, step, shift, units):
    rng, (offset, scale) = np.random.default_rng(seed), units

    def gauge(values):
        return offset + scale * step * np.round(values / step)

    reference = gauge(rng.normal(size=(m // 5, 5)))
    assume(5 in sizes and np.ptp(np.median(reference, axis=1)))
    new = [gauge(shift + rng.normal(size=n)) for n in sizes]
    with warnings.catch_warnings(action="ignore"):
        chart = mwspc.Chart(reference, rtol=0.05, **design)
        result = chart.monitor(new)
    panel = result.panels[0]
    assert (result.levels > result.level_ucl).tolist() == panel.above.tolist()
    assert (result.levels < result.level_lcl).tolist() == panel.below.tolist()
    assert np.isfinite(result.levels).tolist() == np.isfinite(result.statistics).tolist()
    alike = result.judged & (result.sizes == result.sizes.max())
    order = np.argsort(result.statistics[alike])
    if offset < 100:
        rises = np.diff(result.levels[alike][order]) > 0
        assert rises[np.diff(result.statistics[alike][order]) > 1e-9].all()


@pytest.mark.parametrize("shape", [stats.norm(), stats.gamma(2), stats.lognorm(1)])
@pytest.mark.parametrize("shift", [-1, 0.5, 2])
def test_a_shift_comes_back_whatever_the_shape(shape, shift):
    def evenly(count):
        return np.random.default_rng(0).permutation(shape.ppf((np.arange(count) + 0.5) / count))

    result = samples.chart([evenly(200) + shift], reference=evenly(2000), rtol=0.05)
    assert result.levels[0] == pytest.approx(shape.median() + shift, abs=0.02)


def test_the_piston_rings_have_limits_near_those_of_xbar(public_data):
    result = samples.chart(public_data("pistonrings.csv"), phase="trial")
    # From an independent NumPy prototype. X-bar has 73.988 and 74.014.
    assert (result.level_lcl[0], result.level_ucl[0]) == pytest.approx((73.986, 74.016), abs=6e-4)


def test_a_value_that_is_judged_alone_is_its_own_level():
    reference = np.random.default_rng(0).permutation(1000).astype(float)
    result = mwspc.Chart(reference).monitor([3.5, 500.5, 990.5])
    assert result.levels.tolist() == [3.5, 500.5, 990.5]
    low, high = result.level_lcl[0], result.level_ucl[0]
    near = [low - 0.01, low + 0.01, high - 0.01, high + 0.01]
    result = result.chart.monitor(near)
    assert (result.levels.tolist(), result.signals.tolist()) == (near, [True, False, False, True])


def test_a_shift_of_correlated_values_is_not_shrunk_to_that_of_their_residuals():
    rng, values = np.random.default_rng(0), np.zeros(3000)
    for i in range(1, len(values)):
        values[i] = 0.7 * values[i - 1] + rng.normal()
    values[1000:] += 1.5
    result = samples.chart(values, reference_subgroups=1000, correlated=True, rtol=0.05)
    moved = values[1000:].mean() - values[:1000].mean()
    assert result.levels.mean() - np.median(values[:1000]) == pytest.approx(moved, abs=0.25)


@pytest.mark.parametrize("kind", ["xbar", "precedence"])
def test_the_other_kinds_are_in_the_datas_units_already(kind):
    result = samples.chart(CASES / "clean.csv", kind=kind)
    assert result.levels.tolist() == result.statistics.tolist()
    assert result.level_ucl.tolist() == result.ucl.tolist()


def test_every_table_leads_to_the_rows():
    text = "A title\n\n" + samples.long("day,x", lambda i, x: f"{samples.DAYS[i]:%F},{x}", reversed)
    result, lines = samples.chart(text), text.splitlines()
    firsts = [
        next(number for number, line in enumerate(lines, 1) if line.startswith(label))
        for label in result.labels
    ]
    expected = {"row": firsts, "median": np.median(samples.VALUES[20:], axis=1).tolist()}
    expected["level"] = pytest.approx(result.levels.tolist(), abs=1e-4)
    written = list(csv.DictReader(io.StringIO(result.to_csv())))
    for name, column in expected.items():
        assert [each[name] for each in result.to_dict()["subgroups"]] == column
        assert [float(each[name]) for each in written] == column
        assert result.to_frame()[name].tolist() == column


def test_a_frame_gives_positions_and_an_array_no_rows():
    frame = pd.read_csv(CASES / "clean.csv")
    assert samples.chart(frame).rows.tolist() == [100, 105, 110, 115]
    assert samples.chart(samples.VALUES).to_dict()["subgroups"][0]["row"] is None
    both = pd.concat([frame.assign(site="a"), frame.assign(site="b")]).sort_index(kind="stable")
    results = samples.chart(both.to_csv(index=False), by="site")
    assert results["b"].rows.tolist() == [203, 213, 223, 233]
