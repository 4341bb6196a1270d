import numpy as np
import pytest
from oracles import convolved, either_signals, klotz, limits_for, sample_agrees

from mwspc.engine.kernels.scores import scores_for
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.pair import pair_of
from mwspc.engine.runlength.spread import SpreadModel


@pytest.mark.parametrize("m", [*range(2, 130), 999, 1000, 20_001, 1_000_000])
def test_the_scores_are_as_defined(m):
    scores, expected = scores_for(m), klotz(m)
    assert np.array_equal(scores.of_placements, expected)
    assert (scores.top, scores.mean) == (expected.max(), pytest.approx(expected.mean()))
    assert scores.moment(3) == pytest.approx(((expected - expected.mean()) ** 3).mean())


@pytest.mark.parametrize(
    ("m", "n", "limit"), [(4, 2, 40), (30, 5, 245), (125, 10, 900), (9, 1, 20)]
)
def test_the_spread_kernel_matches_convolution(m, n, limit):
    rows = np.random.default_rng(0).dirichlet(np.ones(m + 1), 9)
    model = SpreadModel(m, n, "upper")
    found = model.kernel([model.depth_at(None, limit)])(rows)[:, 0]
    expected = [convolved(np.bincount(klotz(m), row), n, None, limit) for row in rows]
    assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("m", "n", "sides", "depth", "limit"),
    [
        (20, 5, "two-sided", 11, 218),
        (20, 3, "upper", 8, 120),
        (20, 3, "lower", 8, 120),
        (12, 8, "two-sided", 2, 420),  # signals are very rare
        (12, 4, "two-sided", 20, 30),  # and nearly certain
    ],
)
def test_the_pair_matches_the_joint_distribution(m, n, sides, depth, limit):
    spread = SpreadModel(m, n, "upper")
    model = pair_of(Model(m, n, sides), spread, spread.depth_at(None, limit))
    rows = np.random.default_rng(0).dirichlet(np.ones(m + 1), 4)
    found = [model.resampled(2000, stream).kernel([depth])(rows)[:, 0] for stream in range(60)]
    for row, sample in zip(rows, np.transpose(found), strict=True):
        expected = either_signals(row, n, *limits_for(m, n, sides, depth), limit)
        assert sample_agrees(sample, expected, 1e-7 * expected)
        assert np.std(sample) < 0.05 * expected


def sampled_pair(m, n=5):
    spread = SpreadModel(m, n, "upper")
    limit = round(1.5 * n * spread.scores.mean)
    return pair_of(Model(m, n, "two-sided"), spread, spread.depth_at(None, limit))


@pytest.mark.parametrize("m", [8, 30, 127, 1000])
def test_rounding_errors_in_a_reference_do_not_change_its_sampled_subgroups(m):
    rng = np.random.default_rng(0)
    rows = rng.dirichlet(np.ones(m + 1), 400)
    rounded = rows * (1 + 1e-11 * rng.normal(size=rows.shape))
    kernel = sampled_pair(m).kernel([m])
    assert kernel(rounded) == pytest.approx(kernel(rows), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("m", "occupied"), [(8, 9), (125, 126), (125, 4)])
def test_each_reference_gets_subgroups_of_its_own(m, occupied):
    # If references shared their random numbers, the noise would not average out over them.
    rows = np.zeros((4000, m + 1))
    cells = np.linspace(0, m, occupied).round().astype(int)
    rows[:, cells] = np.random.default_rng(0).dirichlet(np.full(occupied, 3), len(rows))
    model = sampled_pair(m)
    one, *others = (model.resampled(16, stream).kernel([m])(rows)[:, 0] for stream in range(4))
    for other in others:
        assert (one != other).mean() > 0.5
        assert sample_agrees(one - other, 0)
