import json

import numpy as np
import pytest
import samples
from samples import CASES
from scipy import stats

import mwspc


def of(values, reference=100, **options):
    groups = np.reshape(values, (-1, 5))
    return samples.chart(groups, reference_subgroups=reference, **options)


def test_the_indices_are_those_of_qcc_with_the_overall_deviation():
    values = np.random.default_rng(0).normal(10, 0.5, 700)
    found, new = of(values, lsl=8.9, usl=12).capability, values[500:]
    # qcc's process.capability(), given std.dev = sd(x).
    mean, deviation = new.mean(), stats.tstd(new)
    assert found.pp == pytest.approx((12 - 8.9) / (6 * deviation))
    assert found.ppk == pytest.approx(min(12 - mean, mean - 8.9) / (3 * deviation))
    good = int(((new >= 8.9) & (new <= 12)).sum())
    assert found.within == good / 200 < 1
    exact = stats.binomtest(good, 200, alternative="greater").proportion_ci(0.95, "exact")
    assert found.within_low == pytest.approx(exact.low)
    assert (found.percentile_ppk, found.normal, found.steady) == (None, True, True)


def test_the_piston_rings(public_data):
    data = public_data("pistonrings.csv")
    options = {"reference_subgroups": "all", "where": {"trial": "TRUE"}, "lsl": 73.95, "usl": 74.05}
    found = samples.chart(data, **options).capability
    # Their mean is 74.001176 and their deviation 0.01006997, by pandas.
    assert (found.count, found.pp, found.ppk) == pytest.approx((125, 1.6551, 1.6162), abs=1e-4)
    assert found.within_low == pytest.approx(0.05 ** (1 / 125))


def test_one_limit_gives_no_pp_and_a_target_alone_nothing(run):
    def capability(flags):
        line = f"chart --reference-subgroups 20 --json {flags}"
        return json.loads(run(line, CASES / "clean.csv")[1])["capability"]

    found, new = capability("--usl 40"), samples.VALUES[20:]
    assert (found["pp"], found["within"], found["within_low"]) == (None, 0, 0)
    assert found["ppk"] == pytest.approx((40 - new.mean()) / (3 * new.std(ddof=1)))
    assert capability("--target 50") is capability("") is None


def test_the_percentile_ppk_follows_a_skewed_tail_once_there_are_values_enough():
    shape, rng = stats.gamma(2), np.random.default_rng(0)
    values = rng.permutation(shape.ppf(np.arange(1, 20_001) / 20_001))
    found = of(values, "all", usl=10).capability
    expected = (10 - shape.median()) / (shape.ppf(0.99865) - shape.median())
    assert found.percentile_ppk == pytest.approx(expected, rel=1e-3)
    assert (found.normal, found.ppk > 1.5 * expected) == (False, True)
    assert of(values[:740], "all", usl=10).capability.percentile_ppk is None
    assert of(values[:745], "all", usl=10).capability.percentile_ppk is not None


@pytest.mark.parametrize(
    ("draw", "least", "most"),
    [
        (lambda rng: rng.normal(size=200), 0, 0.08),
        (lambda rng: rng.normal(size=200).round(), 0, 0.08),  # a coarse gauge is no other shape
        (lambda rng: rng.gamma(2, size=200), 0.95, 1),
        (lambda rng: rng.standard_t(3, size=200), 0.85, 1),
    ],
    ids=["normal", "rounded", "skewed", "heavy"],
)
def test_how_often_the_data_are_called_too_far_from_normal(draw, least, most):
    rng = np.random.default_rng(0)
    called = [not of(draw(rng), 25, usl=99).capability.normal for _ in range(100)]
    assert least <= np.mean(called) <= most


def test_a_process_that_moved_is_too_unsteady():
    moved = mwspc.chart(mwspc.example_file(), phase="phase", usl=20)
    in_the_reference = samples.chart(mwspc.example_file(), reference_subgroups="all", usl=20)
    spiked = samples.chart([[50, 51, 49, 48, 90]], reference=samples.VALUES[:20], usl=99)
    for result in moved, in_the_reference, spiked:
        assert result.capability.steady is False
        assert "not steady" in result.summary().split("Ppk")[1]


def test_the_bound_is_not_called_exact_for_correlated_values():
    data = samples.RECORDS / "correlated.csv"
    for more in {}, {"correlated": True}:
        assert not samples.chart(
            data, reference_subgroups=60, usl=99, **more
        ).capability.independent


@pytest.mark.parametrize("new", [[5.0] * 5, [7e307, -7e307, 0, 1, 2]], ids=["constant", "huge"])
def test_values_without_a_deviation_or_beyond_its_range_give_strict_json(new, reference):
    result = samples.chart([new], reference=reference, lsl=0, usl=100)
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))["capability"]
    assert found["ppk"] is None or found["ppk"] == pytest.approx(0)
