"""The headline of a long record, and the lasting change."""

import numpy as np
import pytest
from scipy import stats

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def headline(result):
    return " ".join(result.summary().split("\n\n")[0].split())


def test_a_long_steady_record_says_how_many_signals_to_expect():
    result = mwspc.chart(np.random.default_rng(0).normal(size=(2000, 5)), reference_subgroups=25)
    assert result.signals.any()
    assert "of 1,975 subgroups, where about 5 false alarms are expected" in headline(result)
    assert "first" not in headline(result)
    assert result.to_dict()["change"] is None


def test_a_late_shift_leads_the_report():
    values = np.random.default_rng(0).normal(100, 4, size=(20_000, 5))
    values[18_000:] += 4
    result = mwspc.chart(values, reference_subgroups=25)
    change = result.to_dict()["change"]
    assert abs(int(change["label"]) - 18_001) <= 5
    assert change["low"] < 4 < change["high"] < change["low"] + 0.4
    assert f"began at about subgroup {change['label']}" in headline(result)
    listed = [int(line.split()[0]) for line in result.summary().split("\n\n")[1].splitlines()[1:21]]
    assert listed == list(map(int, result.to_dict()["signals"][::-1][:20]))


def test_the_size_is_the_median_difference_from_all_before():
    values = np.random.default_rng(0).gamma(2, size=(45, 5))
    values[35:] -= 20
    change = mwspc.chart(values, reference_subgroups=25).change
    assert change.label == "36"
    assert change.shift == pytest.approx(np.median(np.subtract.outer(values[35:], values[:35])))
    assert mwspc.chart(values, reference_subgroups=25, sides="upper").change is None


@pytest.mark.parametrize(
    ("process", "m", "shape"),
    [
        (stats.norm(), 125, (20, 5)),
        (stats.t(3), 125, (500, 5)),
        (stats.gamma(2), 500, (300, 1)),
        (stats.poisson(0.7), 100, (40, 25)),
    ],
)
@pytest.mark.slow
def test_steady_records_seldom_show_a_change(process, m, shape):
    from mwspc.data.subgroups import Subgroups
    from mwspc.diagnostics.shifts import lasting_change

    rng, claims = np.random.default_rng(0), 0
    for _ in range(2000):
        old, new = (process.rvs(size, random_state=rng) * 1.0 for size in (m, shape))
        claims += (
            lasting_change(old, Subgroups.in_runs(new.ravel(), shape[1]), "two-sided") is not None
        )
    assert 0 < claims / 2000 <= 0.02


@pytest.mark.parametrize(("start", "end"), [(100, 110), (60, 140), (198, 200)])
def test_an_excursion_is_no_lasting_change(start, end):
    rng, claims = np.random.default_rng(0), 0
    for _ in range(40):
        values = rng.normal(size=(200, 5))
        values[start:end] += 3
        change = mwspc.chart(values, reference_subgroups=25).change
        claims += change is not None
    assert claims <= 8


def test_a_change_without_a_signal_is_no_all_clear(reference):
    new = np.tile([30, 60, 90, 110, 120], (20, 1))
    result = mwspc.XbarChart(reference).monitor(new)
    assert result.ok
    assert "But a lasting change of +" in headline(result)
    assert 'class="verdict partial"' in result.to_html()
