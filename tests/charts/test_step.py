"""Every entry point takes the same step, from a state that is small and can be stored."""

import json

import numpy as np
import pytest
from scipy import stats

import mwspc
from mwspc.charts.scheme import State
from mwspc.core.subgroups import Subgroups

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def subgroups(rows):
    return Subgroups.of(np.concatenate([[], *rows]), np.array(list(map(len, rows))))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"smoothing": 0.2, "ties": "random"},
        {"smoothing": 0.2, "sides": "upper", "rtol": 0.02},
        {"smoothing": 0.2, "spread": True, "rtol": 0.02},
        {"correlated": True, "arl0": 20},
        {"smoothing": 0.2, "medians": True, "rtol": 0.02},
    ],
    ids=str,
)
def test_one_at_a_time_through_json_is_the_same_as_all_at_once(reference, options):
    rng = np.random.default_rng(0)
    rows = [rng.integers(20, 160, n) * 1.0 for n in (0, 5, 5, 0, 3, 5, 3, 3, 5, 5, 5, 5)]
    scheme = mwspc.Chart(reference.reshape(25, 5), **options).scheme
    last, whole = scheme.step(State(), subgroups(rows))
    assert whole.signals.any()
    state = State()
    for index, row in enumerate(rows):
        stored = json.dumps(state.to_dict(), allow_nan=False)
        assert len(stored) < 320
        state, record = scheme.step(State.from_dict(json.loads(stored)), subgroups([row]))
        assert record.subgroups.labels == [str(index + 1)]
        for own, together in zip(record.panels, whole.panels, strict=True):
            for name in ("statistics", "lcl", "ucl", "signals"):
                np.testing.assert_array_equal(getattr(own, name), getattr(together, name)[[index]])
    assert state == last


@pytest.mark.parametrize("divisor", [1, 7], ids=["differences", "quotients"])
def test_every_road_removes_rounding_noise(divisor, tmp_path):
    rng = np.random.default_rng(0)
    meant = np.vstack([rng.normal(55, 0.1, (25, 5)), rng.normal(55.1, 0.1, (40, 5))]).round(1)
    tare = rng.uniform(800, 900, meant.shape).round(1)
    net = ((meant + tare).round(1) - tare) / divisor
    old, new = net[:25], net[25:]

    def pairs_won(values):
        return stats.mannwhitneyu(
            values[25:], values[:25].reshape(1, -1), axis=1
        ).statistic.tolist()

    assert pairs_won(net) != pairs_won(meant)
    mwspc.chart(old, reference_subgroups="all").chart.save(tmp_path / "one.json")
    mwspc.Chart(old).save(tmp_path / "other.json")
    results = [
        mwspc.chart(net, reference_subgroups=25),
        mwspc.chart(new, reference=old),
        mwspc.Chart(old).monitor(new),
    ]
    for name in ("one.json", "other.json"):
        loaded, result = mwspc.Chart.load(tmp_path / name), None
        for row in new:
            result = loaded.monitor([row], after=result)
        results += [result, loaded.monitor(new), mwspc.chart(new, baseline=tmp_path / name)]
    assert [each.statistics.tolist() for each in results] == [pairs_won(meant)] * 9


def test_a_value_with_more_digits_spoils_no_other_subgroup(reference):
    noisy = [[60.00000000000001, 70, 80]]
    alone = mwspc.Chart(reference).monitor(noisy).statistics[0]
    beside = mwspc.Chart(reference).monitor([*noisy, [1.23456789, 2, 3]]).statistics[0]
    assert alone == beside == 60.5 + 70.5 + 80.5
