import numpy as np
import pytest
from scipy import stats

from mwspc.engine.kernels import variants
from mwspc.engine.kernels.statistic import FEW, ordered_differences, placements, scored_several


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 5, 7), (9, 9, 64), (2, 13, 101)])
def test_inner_matches_matmul(shape):
    rng = np.random.default_rng(0)
    left, right = rng.random((shape[0], shape[2])), rng.random((shape[2], shape[1])).T
    assert variants.inner(left, right) == pytest.approx(left @ right.T, rel=1e-13)
    assert variants.inner(left, left) == pytest.approx(left @ left.T, rel=1e-13)


@pytest.mark.parametrize(("size", "columns"), [(1, 1), (7, 1), (30, 11)])
def test_symmetric_systems_match_lapack(size, columns):
    rng = np.random.default_rng(1)
    gram, right = np.corrcoef(rng.random((size, 90))).reshape(size, -1), rng.random((size, columns))
    assert variants.solved(gram, right) == pytest.approx(np.linalg.solve(gram, right), rel=1e-10)


def test_an_unknown_that_repeats_another_is_left_out():
    assert variants.solved(np.ones((2, 2)), np.array([[3.0], [3.0]])).tolist() == [[3], [0]]


@pytest.mark.parametrize("m", [1, 2, 7, 64, 1000])
def test_the_statistic_matches_scipy_with_ties_and_infinities(m):
    rng = np.random.default_rng(m)
    reference, groups = rng.normal(size=m).round(1), rng.normal(size=(37, 3)).round(1)
    groups[0] = -np.inf, np.inf, -0.0
    expected = stats.mannwhitneyu(groups, reference[None], axis=1, method="asymptotic").statistic
    assert placements(reference, groups.ravel()).reshape(-1, 3).sum(axis=1).tolist() == list(
        expected
    )


@pytest.mark.parametrize(("m", "n"), [(1, 1), (9, 1), (2, 7), (20, 5)])
def test_ordered_differences_match_sorting_them_all(m, n):
    rng = np.random.default_rng(n)
    reference, groups = rng.normal(size=m).round(1), rng.normal(size=(4, n)).round(1)
    expected = np.sort(np.subtract.outer(groups, reference).reshape(4, -1))
    assert ordered_differences(reference, groups, range(m * n)).T.tolist() == expected.tolist()


@pytest.mark.parametrize("count", [FEW, FEW + 1])
def test_a_tied_value_gets_the_mean_of_the_scores_that_it_could_have(count):
    rng = np.random.default_rng(0)
    reference, values = rng.normal(size=40).round(1), rng.normal(0, 2, count).round(1)
    scores = rng.random((2, 41))
    ends = [((reference < x).sum(), (reference <= x).sum()) for x in values]
    expected = [scores[:, first : last + 1].mean(axis=1) for first, last in ends]
    np.testing.assert_allclose(scored_several(reference, values, scores).T, expected)
