"""What an operator sees."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import samples
from matplotlib import pyplot
from matplotlib.figure import Figure
from samples import CASES, RECORDS
from scipy import stats

from mwspc.reports.drawing.spread import SHIFTED


@pytest.fixture(autouse=True)
def _closing():
    yield
    pyplot.close("all")


def main_panel(result):
    return result.plot()


def words_of(figure):
    return [" ".join(text.get_text().split()) for text in figure.findobj(pyplot.Text)]


def drawn(ax, label):
    lines = [line.get_ydata() for line in ax.lines if line.get_label() == label]
    return np.concatenate(lines) if lines else np.empty(0)


def normal(shape, seed=0):
    return np.random.default_rng(seed).normal(50, 2, shape)


def calm(count):
    """Subgroups of 5 that cannot give a false alarm, since after the reference they vary less."""
    values = normal((count, 5))
    values[25:] = 50 + np.clip(
        values[25:] - values[25:].mean(axis=1, keepdims=True) / 2 - 25, -4, 4
    )
    return values


def test_the_main_panel_has_the_values_the_levels_and_the_limits_as_numbers():
    result = samples.chart(CASES / "clean.csv")
    ax = main_panel(result)
    assert sorted(drawn(ax, "measurement")) == sorted(samples.VALUES.ravel())
    assert drawn(ax, "level")[20:].tolist() == result.levels.tolist()
    assert drawn(ax, "signal, up").tolist() == result.levels[2:].tolist()
    # The reference's own levels follow its subgroups.
    assert np.corrcoef(drawn(ax, "level")[:20], samples.VALUES[:20].mean(axis=1))[0, 1] > 0.9
    named = dict(each.split() for each in words_of(ax.figure) if re.match("[UL]CL ", each))
    assert (float(named["LCL"]), float(named["UCL"])) == pytest.approx(
        (result.level_lcl[0], result.level_ucl[0]), abs=0.05
    )


def test_plot_gives_the_main_panel_and_the_statistic_only_when_asked():
    result = samples.chart(CASES / "clean.csv", spread=True)
    for ax in result.plot(), result.plot(Figure().subplots()):
        assert len(drawn(ax, "measurement")) == samples.VALUES.size
    assert len(result.plot().figure.axes) == 2
    ax = result.plot(statistic=True)
    values, _, statistic = ax.figure.axes
    assert (ax, drawn(ax, "statistic").tolist()) == (statistic, result.statistics.tolist())
    assert values.get_position().y0 > statistic.get_position().y0
    own = Figure().subplots()
    assert result.plot(own, statistic=True) is own
    (line,) = (each for each in own.lines if each.get_label() == "statistic")
    assert line.get_xydata().tolist() == [[i, x] for i, x in enumerate(result.statistics)]


@pytest.mark.parametrize("n", [1, 5])
def test_a_shift_is_never_drawn_as_a_wider_spread(n):
    values = normal((160, n))
    values[100:130] += 6
    design = {"spread": True, "smoothing": 0.2 if n == 1 else None, "rtol": 0.02}
    result = samples.chart(values, reference_subgroups=80, **design)
    assert result.panels[1].signals[20:50].sum() > 20
    ax = main_panel(result).figure.axes[1]
    ticks = dict(zip(ax.yaxis.get_major_formatter().seq, ax.get_yticks(), strict=True))
    assert len(drawn(ax, SHIFTED)) >= 30
    assert len(drawn(ax, "signal, wider")) == 0
    assert np.median(drawn(ax, SHIFTED)) == pytest.approx(ticks["1\u00d7"], rel=0.2)


def test_values_that_lie_to_one_side_while_the_spread_is_wider_are_not_drawn_as_a_shift():
    values = normal(140)
    values[100:] = 50 + 4 * (values[100:] - 50)
    result = samples.chart(values, reference_subgroups=80, spread=True, smoothing=0.2, rtol=0.02)
    assert [each.cause for each in result.episodes] == ["spread"]
    assert result.panels[0].signals.any()
    assert len(drawn(main_panel(result).figure.axes[1], SHIFTED)) == 0


def test_a_wider_spread_is_drawn_beyond_a_limit_in_the_axis_own_terms():
    values = normal((40, 5))
    values[30:] = 50 + 4 * (values[30:] - 50)
    result = samples.chart(values, reference_subgroups=25, spread=True)
    ax = main_panel(result).figure.axes[1]
    assert len(drawn(ax, "signal, wider")) >= 5
    (ratio,) = (float(text.get_text()[4:-1]) for text in ax.texts)
    # Normal data so many times as wide score the limit on average, against an even reference.
    z = stats.norm.ppf((np.arange(126) + 0.5) / 126)
    chances = np.diff(stats.norm.cdf(stats.norm.ppf(np.arange(127) / 126) / ratio))
    assert 5 * chances @ np.round(20 * z * z) == pytest.approx(result.panels[1].ucl[0], rel=0.03)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (CASES / "daily.csv", {"reference_subgroups": 50, "auto": True}),
        (CASES / "restart.csv", {}),
        (CASES / "small_shift.csv", {"reference_subgroups": 25, "max_draws": 256, "compute": True}),
        (RECORDS / "correlated.csv", {"reference_subgroups": 60}),
        (RECORDS / "lots_of_four.csv", {"reference_subgroups": 10}),
        (CASES / "two_sites.csv", {"by": "site", "reference_subgroups": 23, "arl0": 1e5}),
    ],
)
def test_no_flags_code_or_numerical_warnings(name, options):
    result = samples.chart(name, **options)
    assert result.warnings or samples.notice(result)
    made = result.plot()
    words = " ".join(words_of(made if isinstance(made, Figure) else made.figure))
    assert not re.search(r"--[a-z]|=|ARL0|standard error|[Ww]arning|\bp <|points|pairs", words)


@pytest.mark.parametrize(
    ("change", "badge"),
    [
        (lambda x: x, "STEADY"),
        (lambda x: x + 4 * (np.arange(60) >= 50)[:, None], "UP"),
        (lambda x: x - 4 * (np.arange(60) >= 50)[:, None], "DOWN"),
        (lambda x: x + 4 * (abs(np.arange(60) - 35) < 5)[:, None], "STEADY AGAIN"),
        (lambda x: np.where(np.arange(300).reshape(60, 5) == 290, 99, x), "OUTLIER"),
        (lambda x: np.where((np.arange(60) >= 57)[:, None], np.nan, x), "UNKNOWN"),
    ],
)
def test_the_badge_gives_the_present_state(change, badge):
    ax = main_panel(samples.chart(change(calm(60)), reference_subgroups=25))
    boxed = [each.get_text() for each in ax.texts if each.get_color() == "white"]
    assert [text[2:] for text in boxed] == [badge]


def test_an_outlier_long_ago_is_not_the_present():
    values = calm(120)
    values[30:40] += 4
    values[50, 0] = 99
    assert samples.headline(samples.chart(values, reference_subgroups=25).summary()).startswith(
        "Steady since subgroup 52"
    )
    recent = samples.headline(samples.chart(values[:60], reference_subgroups=25).summary())
    assert "99 at subgroup 51" in recent.split(". ")[0]


@pytest.mark.parametrize("far", [{"lsl": -1e4, "usl": 1e6}, {}])
def test_what_lies_far_away_does_not_flatten_the_limits(far):
    values = normal((40, 5))
    values[30, 0] = 5000
    result = samples.chart(values, reference_subgroups=25, **far)
    ax = main_panel(result)
    assert result.level_ucl[0] - result.level_lcl[0] > np.ptp(ax.get_ylim()) / 6
    assert {"5000 \N{UPWARDS ARROW}", *["USL 1000000 \N{UPWARDS ARROW}"] * bool(far)} <= set(
        words_of(ax.figure)
    )


def test_lines_differ_without_colour_and_their_names_do_not_overlap():
    values = normal((40, 5))
    result = samples.chart(values, reference_subgroups=25)
    near = {"lsl": result.level_lcl[0] - 0.01, "usl": result.level_ucl[0], "target": 50}
    ax = main_panel(samples.chart(values, reference_subgroups=25, **near))
    ax.figure.draw_without_rendering()
    flat = [
        line for line in ax.lines if len(line.get_ydata()) == 2 and not np.ptp(line.get_ydata())
    ]
    by_colour = {(line.get_color(), line.get_linestyle(), line.get_linewidth()) for line in flat}
    assert len({look[1:] for look in by_colour}) == len(by_colour) >= 4
    names = [text for text in ax.texts if re.match("[UL][CS]L|CL|Target|fence", text.get_text())]
    boxes = sorted((text.get_window_extent() for text in names), key=lambda box: box.y0)
    assert len(boxes) >= 6
    assert all(lower.y1 <= upper.y0 for lower, upper in pairwise(boxes))


def test_on_a_chart_of_medians_an_outlier_is_boxed_by_its_own_value():
    values = normal((80, 5))
    values[70, 0] = 64
    result = samples.chart(values, reference_subgroups=50, medians=True)
    ax = main_panel(result)
    (height,) = drawn(ax, "outlier")
    assert height >= drawn(ax, "measurement").max()
    assert [each for each in words_of(ax.figure) if each.startswith("64")]


def test_the_line_runs_across_weekends_even_if_they_have_blank_rows():
    days = pd.date_range("2026-01-05", periods=70)
    frame = pd.DataFrame({"date": days.repeat(5), "x": normal(350)})
    frame.loc[frame.date.dt.day_of_week > 4, "x"] = np.nan
    for data in frame, frame.dropna():
        ax = main_panel(samples.chart(data, reference_subgroups=25))
        assert np.isfinite(drawn(ax, "level")).tolist() == [True] * 50


@pytest.mark.parametrize("kind", ["mann-whitney", "precedence"])
@pytest.mark.parametrize("scale", [1e-300, 1e290])
def test_any_scale_can_be_drawn(kind, scale):
    result = samples.chart(samples.VALUES * scale, kind=kind, usl=60 * scale)
    assert "Capability" in result.to_html()
    assert result.to_image("svg", statistic=True)
