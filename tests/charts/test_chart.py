import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from samples import anywhere
from scipy import stats

import mwspc
from mwspc.core.subgroups import Subgroups
from mwspc.findings.dependence import dependence

NAN = math.nan
MIDDLE, HIGH, LOW = [50.5, 60.5, 70.5, 40.5, 80.5], [130, 122, 140, 119, 125], [-1, 3, 2, -4, 0]


def scipy_statistic(values, reference):
    return stats.mannwhitneyu(values, reference, method="asymptotic").statistic


def test_statistics_and_signals(reference):
    result = mwspc.Chart(reference, arl0=400).monitor([MIDDLE, HIGH, LOW])
    assert list(result.statistics) == [scipy_statistic(x, reference) for x in (MIDDLE, HIGH, LOW)]
    assert result.signals.tolist() == [False, True, True]
    assert [result.direction(i) for i in range(3)] == [None, "up", "down"]
    assert not result.ok


def test_a_statistic_on_the_limit_does_not_signal(reference):
    on_limits = [
        [107.1, 107.2, 107.3, 107.4, 107.6],
        [16.1, 16.2, 16.3, 16.4, 16.6],
    ]  # 5 x 108 = 540 and 5 x 17 = 85
    past = [[*on_limits[0][:4], 108], [*on_limits[1][:4], 16]]
    result = mwspc.Chart(reference, arl0=400).monitor(on_limits + past)
    assert result.statistics.tolist() == [540, 85, 540.5, 84.5]
    assert result.signals.tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("sides", "expected"), [("upper", [True, False]), ("lower", [False, True])]
)
def test_one_sided_charts_ignore_the_other_side(reference, sides, expected):
    assert mwspc.Chart(reference, sides=sides).monitor([HIGH, LOW]).signals.tolist() == expected


@pytest.mark.parametrize(
    "design", [{"arl0": 100, "coverage": 0.9}, {"run_length": 20, "probability": 0.1}]
)
def test_the_other_criteria_reach_the_chart(reference, design):
    assert mwspc.Chart(reference, **design).limits(5).ucl == mwspc.limits(125, 5, **design).ucl


def test_unequal_sizes_each_get_their_own_limits(reference):
    result = mwspc.Chart(reference).monitor([MIDDLE, MIDDLE[:3], MIDDLE + MIDDLE])
    assert list(result.ucl) == [mwspc.limits(125, n).ucl for n in (5, 3, 10)]


def test_missing_values_shrink_only_their_own_subgroup(reference):
    chart = mwspc.Chart(reference)
    with pytest.warns(mwspc.MWSPCWarning, match="Not judged: 1 subgroup of size 1.*370 values"):
        result = chart.monitor(
            [MIDDLE, [60, None, NAN, pd.NA, NAN], [NAN] * 5, [*MIDDLE[:4], NAN], []]
        )
    assert result.sizes.tolist() == [5, 1, 0, 4, 0]
    assert result.missing.tolist() == [0, 4, 5, 1, 0]
    assert result.judged.tolist() == [True, False, False, True, False]
    assert result.statistics[0] == chart.monitor([MIDDLE]).statistics[0]
    assert np.isnan(result.statistics[[2, 4]]).all()
    assert not result.signals.any()
    assert not result.ok  # one subgroup has a value that nobody vouched for
    assert "10 values are missing" in result.summary()
    assert [row["signal"] for row in result.to_dict()["subgroups"]] == [
        False,
        None,
        None,
        False,
        None,
    ]


def test_an_empty_subgroup_is_only_a_gap(reference):
    assert mwspc.Chart(reference).monitor([MIDDLE, [], MIDDLE]).ok


def test_it_is_an_error_if_nothing_can_be_judged(reference):
    chart = mwspc.Chart(reference, auto=False)
    with pytest.raises(mwspc.UnattainableError, match="No subgroup can be judged"):
        chart.monitor([[1.0], [2.0]])
    with pytest.raises(mwspc.DataError, match="every new value is missing"):
        chart.monitor([[NAN, NAN]])


def test_a_flat_sequence(reference):
    assert mwspc.Chart(reference, arl0=125).monitor([5, 200, 7]).signals.tolist() == [
        False,
        True,
        False,
    ]
    assert mwspc.Chart(reference).monitor(MIDDLE + HIGH, size=5).signals.tolist() == [False, True]
    result = mwspc.Chart(reference.reshape(25, 5)).monitor(HIGH)
    assert result.sizes.tolist() == [5]
    assert "one subgroup" in result.summary()


def test_the_chart_keeps_its_own_copy_and_new_data_never_changes_it(reference):
    chart = mwspc.Chart(reference)
    before = chart.monitor([MIDDLE]).to_dict()
    chart.monitor(np.tile(HIGH, 1000), size=5)
    reference += 1000
    assert chart.monitor([MIDDLE]).to_dict() == before


def test_single_precision_keeps_its_ties(reference):
    chart, tenths = mwspc.Chart(reference / 10), np.array([[3.3, 6.1, 7.7, 9.9]])
    assert (
        chart.monitor(tenths.astype(np.float32)).statistics
        == chart.monitor(tenths).statistics
        == 272
    )


LONG = {"lot": ["b"] * 5 + ["a"] * 5, "x": [*MIDDLE[:4], None, *HIGH]}
WIDE = {"lot": ["b", "a"]} | {f"x{j}": [LONG["x"][j], LONG["x"][j + 5]] for j in range(5)}


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (pd.DataFrame(LONG), {"value": "x", "subgroup": "lot"}),
        (pd.DataFrame(LONG).convert_dtypes(), {"subgroup": "lot"}),
        (pl.DataFrame(LONG, strict=False), {"value": "x", "subgroup": "lot"}),
        (LONG, {"value": "x", "subgroup": "lot"}),
        (pd.DataFrame(WIDE).set_index("lot"), {}),
        (pl.DataFrame(WIDE, strict=False), {"subgroup": "lot"}),
        (pl.DataFrame(LONG, strict=False)["x"], {"size": 5, "labels": ["b", "a"]}),
        (np.ma.masked_equal([[*MIDDLE[:4], 999], HIGH], 999), {"labels": ["b", "a"]}),
        ({"b": [*MIDDLE[:4], NAN], "a": HIGH}, {}),
        (pd.DataFrame(LONG).groupby("lot", sort=False).x.apply(list), {}),
        (pd.DataFrame(WIDE), {"value": pd.DataFrame(WIDE).columns[1:], "subgroup": "lot"}),
    ],
)
def test_every_form_of_input_gives_the_same(reference, data, options):
    chart = mwspc.Chart(reference)
    expected = chart.monitor([LONG["x"][:5], HIGH], labels=["b", "a"]).to_dict()
    found = chart.monitor(data, **options).to_dict()
    for each in found, expected:
        del each["messages"], each["notes"]  # they say how each form was read
    assert anywhere(found) == anywhere(expected)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([[1, math.inf]], {}, "Position 1 of subgroup 1 .* infinite"),
        ([[1, "2"]], {}, "'2', which is not a number"),
        ([[True, False]], {}, "not a number"),
        (np.array(["2026-01-01"], "datetime64[D]"), {}, "not a number"),
        (np.ones((2, 2, 2)), {}, "2-D array"),
        ([[1, 2], 3], {}, "list of such lists"),
        ("data.csv", {}, "no such file"),
        (pd.DataFrame({"width": [1.5, 2.5], "depth": [3.5, 1.5]}), {}, "Name one with value="),
        (pd.DataFrame(LONG), {"value": "y"}, "Its columns are"),
        (
            pd.DataFrame({"lot": [1, None], "x": [3, 4]}),
            {"value": "x", "subgroup": "lot"},
            "no label",
        ),
        ([MIDDLE], {"by": "site"}, "monitor has no option by"),
        ([MIDDLE], {"vlaue": "x"}, "monitor has no option vlaue"),
        (pl.LazyFrame({"x": HIGH}), {}, "collect"),
        ([MIDDLE], {"labels": ["a", "b"]}, "one entry for each"),
    ],
)
def test_bad_data_is_explained(reference, data, options, message):
    with pytest.raises(mwspc.MWSPCError, match=message):
        mwspc.Chart(reference).monitor(data, **options)


@pytest.mark.parametrize(
    ("values", "message"), [([3.0] * 50, "Every reference value is 3"), ([], "0 values")]
)
def test_a_useless_reference_is_explained(values, message):
    with pytest.raises(mwspc.DataError, match=message):
        mwspc.Chart(values)


@pytest.mark.parametrize(("m", "n", "outside"), [(20, 5, 21), (12, 12, 38), (41, 3, 20)])
@pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
def test_shifts_match_all_pairwise_differences(m, n, outside):
    # `outside` is how many low values of the statistic SciPy's exact test rejects at 5%.
    def p_value(statistic):
        full, part = divmod(statistic, m)
        new = (
            [m + 1 + i for i in range(full)] + [part - 0.5] + [-2 - i for i in range(n - full - 1)]
        )
        return stats.mannwhitneyu(new, np.arange(m), method="exact").pvalue

    assert p_value(outside - 1) <= 0.05 < p_value(outside)
    rng = np.random.default_rng(m)
    reference, groups = rng.normal(size=m).round(1), rng.normal(9, size=(6, n)).round(1)
    result = mwspc.Chart(reference, arl0=20, rtol=0.02).monitor(groups)
    for row, values in zip(result.shifts, groups, strict=True):
        gaps = np.sort(np.subtract.outer(values, reference), axis=None)
        assert row == pytest.approx([np.median(gaps), gaps[outside - 1], gaps[-outside]])


@pytest.mark.slow
@pytest.mark.parametrize(("m", "n"), [(125, 5), (50, 1), (500, 10)])
def test_independent_references_seldom_seem_dependent(m, n):
    # Two tests at 1%, or one for single values. The share of 4,000 has a deviation of 0.22%.
    samples = np.random.default_rng(m).exponential(size=(4000, m))
    share = np.mean([dependence(Subgroups.in_runs(x, n)).is_plain for x in samples])
    assert share == pytest.approx(0.01 if n == 1 else 0.02, abs=0.009)


def test_unsteady_references_are_named(reference):
    def warnings_for(values):
        with pytest.warns(mwspc.MWSPCWarning):
            return " ".join(mwspc.Chart(values, size=5, auto=False).warnings)

    noise = (reference - 62) / 36
    assert "at subgroup 16" in warnings_for(noise + 4 * (np.arange(125) >= 75))
    assert "subgroups differ" in warnings_for(noise + 3 * np.repeat(np.arange(25) % 2, 5))
    assert "auto=True" in warnings_for(noise + np.roll(noise, 1))
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        chart = mwspc.Chart(np.sort(reference), auto=False)
    repeated = [each.code for each in chart.monitor([MIDDLE]).messages if each.level == "warning"]
    assert repeated == [each.message.message.code for each in caught]
