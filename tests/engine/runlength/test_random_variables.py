"""Every expected value comes from SciPy's frozen distribution of the same law."""

import math

import joblib
import pytest
from scipy import stats

import mwspc
from mwspc.engine.runlength import blocks, distributions

pytestmark = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
CHART = {"m": 50, "n": 5, "ucl": 217, "shift": 0.5, "rtol": 0.01}


def made(name, **shapes):
    return stats.make_distribution(getattr(stats, name))(**shapes)


PAIRS = {
    "normal": lambda: (stats.Normal(), stats.norm()),
    "uniform": lambda: (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
    "made": lambda: (made("t", df=5), stats.t(5)),
    "made, with one inverse": lambda: (made("f", dfn=8, dfd=20), stats.f(8, 20)),
    "moved": lambda: (3 * made("gamma", a=2) + 1, stats.gamma(2, 1, 3)),
    "mirrored": lambda: (-made("gumbel_r"), stats.gumbel_l()),
    "truncated": lambda: (stats.truncate(stats.Normal(), -1, 2), stats.truncnorm(-1, 2)),
    "transformed": lambda: (stats.exp(stats.Normal(sigma=0.5)), stats.lognorm(0.5)),
    "mixture": lambda: (stats.Mixture([made("expon"), -made("expon")]), stats.laplace()),
}


@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_a_random_variable_gives_what_the_frozen_distribution_does(pair):
    new, old = (mwspc.performance(**CHART | {"rtol": 0.03}, distribution=each) for each in pair())
    # Both take the same uniform draws.
    assert new.mean == pytest.approx(old.mean, rel=1e-6)
    assert new.quantile(0.5) == pytest.approx(old.quantile(0.5), rel=1e-6)


def test_a_random_variable_travels_to_other_processes(monkeypatch):
    variable = 2 * made("gamma", a=2)
    alone = mwspc.arl(**CHART | {"rtol": 0.002}, distribution=variable)
    monkeypatch.setattr(blocks, "WORTH_SPREADING", 1e-12)
    with joblib.parallel_config("loky", n_jobs=2):
        assert mwspc.arl(**CHART | {"rtol": 0.002}, distribution=variable) == alone


def test_a_normal_is_known_in_any_form():
    for variable in (stats.Normal(), 2 * stats.Normal() + 1, made("norm")):
        assert distributions.is_normal(distributions.resolve(variable)[0])


def test_a_mixture_is_named_on_one_line():
    name = distributions.resolve(PAIRS["mixture"]()[0])[1]
    assert name.startswith("Mixture([")
    assert "\n" not in name


def test_compare_gives_the_same_charts():
    new, old = (
        mwspc.compare(100, 5, 100, distribution=each, shifts=[1], rtol=0.03)
        for each in PAIRS["uniform"]()
    )
    assert [chart.name for chart in new.charts] == [chart.name for chart in old.charts]
    for ours, theirs in zip(new.charts, old.charts, strict=True):
        one, other = ours.arl[1], theirs.arl[1]
        assert abs(one - other) <= 4 * math.hypot(one.stderr, other.stderr) + 1e-6 * other


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: stats.Normal(mu=[0, 1]), "one valid value for each parameter"),
        (lambda: stats.Normal(mu=[0]), "one valid value for each parameter"),
        (lambda: stats.Normal(sigma=-1), "one valid value for each parameter"),
        (lambda: stats.Normal, "not the class Normal itself"),
        (lambda: stats.poisson(3), r"poisson\(3\) is discrete"),
        pytest.param(
            lambda: stats.Binomial(n=9, p=0.5),
            "is discrete",
            marks=pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16"),
        ),
        # Neither has a variance, though SciPy's quadrature gives both a finite one.
        (lambda: stats.truncate(made("t", df=2), lb=0), "no standard deviation"),
        (lambda: -stats.truncate(made("cauchy"), lb=0), "no standard deviation"),
    ],
)
def test_unusable_ones_are_explained(make, message):
    with pytest.raises(mwspc.ArgumentError, match=message):
        mwspc.arl(**CHART, distribution=make())


def test_a_heavy_tail_that_has_a_variance_keeps_it():
    for variable, frozen in [
        (made("t", df=2.1), stats.t(2.1)),
        (made("lognorm", s=4), stats.lognorm(4)),
    ]:
        assert distributions.resolve(variable)[0].std() == pytest.approx(frozen.std())
