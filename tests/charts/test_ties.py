import numpy as np
import pytest
from oracles import agree

import mwspc
from mwspc.charts import ties
from mwspc.core.subgroups import Subgroups

pytestmark = pytest.mark.filterwarnings("ignore:The reference|Each of the reference")


@pytest.mark.parametrize(
    ("draw", "simulated"),
    [  # From an independent simulation of 4,000 references each, at limits 85 and 540.
        (lambda rng: np.round(rng.normal(size=125) * 4), 406),
        (lambda rng: np.round(rng.normal(size=125) * 2), 455),
        (lambda rng: np.round(rng.normal(size=125)), 685),
        (lambda rng: np.round(rng.normal(size=125) / 2), 4150),
        (lambda rng: rng.poisson(4, 125), 461),
        (lambda rng: rng.poisson(1, 125), 1794),
    ],
)
def test_the_rough_arl0_under_ties_is_within_a_quarter_of_simulation(draw, simulated):
    rng = np.random.default_rng(0)
    estimates = [ties.arl0_with_ties(draw(rng), 5, "two-sided", 84) for _ in range(12)]
    assert np.mean(estimates) == pytest.approx(simulated, rel=0.25)


def test_a_few_ties_leave_the_design_alone_at_a_large_size():
    reference = np.round(np.random.default_rng(1).normal(size=3000) * 200)
    reference[:100] = 0
    limits = mwspc.limits(3000, 5)
    assert ties.arl0_with_ties(reference, 5, "two-sided", limits.lcl - 1) == pytest.approx(
        370, rel=0.03
    )


def test_the_arl0_under_ties_is_computed_only_for_whoever_asks(monkeypatch):
    rng, calls, compute = np.random.default_rng(2), [], ties.arl0_of
    monkeypatch.setattr(ties, "arl0_of", lambda *given: calls.append(1) or compute(*given))
    result = mwspc.Chart(rng.normal(0, 0.7, 125).round(), arl0=400).monitor([[0, 1, -1, 0, 1]])
    assert (result.status, bool(result.summary()), calls) == ("clear", True, [])
    assert "Ties in the reference move" in " ".join(result.summary(details=True).split())
    assert result.arl0_with_ties > 600


@pytest.mark.slow
def test_random_ties_restore_the_false_alarm_rate():
    rng, limits = np.random.default_rng(3), mwspc.limits(50, 3, 50)
    names, rates = list(map(str, range(200))), []
    for seed in range(1500):
        groups = Subgroups.of(rng.poisson(0.3, 600) * 1.0, np.full(200, 3), names)
        places = ties.random_placements(
            rng.poisson(0.3, 50) * 1.0, ties.reference_keys(50, seed), groups, seed, True
        )
        statistics = groups.sums(places)
        rates.append(np.mean((statistics > limits.ucl) | (statistics < limits.lcl)))
    expected = mwspc.false_alarm_rate(50, 3, limits.ucl)
    assert agree(np.mean(rates), np.std(rates) / np.sqrt(len(rates)), expected)


@pytest.mark.parametrize("labelled", [True, False])
def test_random_ties_are_the_same_one_at_a_time_and_after_saving(labelled, tmp_path):
    rng = np.random.default_rng(4)
    reference, groups = rng.poisson(2, 125), rng.poisson(2, (30, 5))
    chart = mwspc.Chart(reference, ties="random", seed=7)
    labels = [f"day {i}" for i in range(30)] if labelled else None
    together = chart.monitor(groups, labels=labels).statistics.tolist()
    chart.save(tmp_path / "b.json")
    loaded = mwspc.Chart.load(tmp_path / "b.json")
    alone = [
        loaded.monitor(groups[[i]], labels=labels and [labels[i]]).statistics[0] for i in range(30)
    ]
    assert alone == together
    other = mwspc.Chart(reference, ties="random", seed=8).monitor(groups, labels=labels)
    assert other.statistics.tolist() != together
    least, most = (
        (compare.outer(groups, reference)).sum(axis=(1, 2))
        for compare in (np.greater, np.greater_equal)
    )
    assert ((least <= together) & (together <= most)).all()


@pytest.mark.parametrize("size", [(60, 1), (25, 3)])
def test_ties_are_mended_unasked_without_labels_too(size):
    """Random ties give placements that are uniform, whose share has the variance 1 / 12n."""
    rng = np.random.default_rng(5)
    chart = mwspc.Chart((rng.permutation(np.arange(np.prod(size))) % 8 == 0).reshape(size) * 1.0)
    new = (rng.random((3000, size[1])) < 1 / 8) * 1.0
    result = chart.monitor(new)
    assert result.design.ties == "random"
    assert "limit-out-of-reach" not in [each.code for each in result.messages]
    shares = result.panels[0].own / result.panels[0].totals
    assert shares.var() == pytest.approx(1 / 12 / size[1], rel=0.2)
    in_pieces = chart.monitor(new[7:], after=chart.monitor(new[:7]))
    assert in_pieces.statistics.tolist() == result.statistics.tolist()
