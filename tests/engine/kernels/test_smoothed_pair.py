from dataclasses import replace

import numpy as np
import pytest
from oracles import either_signals, klotz, pair_runs, sample_agrees

from mwspc.engine.runlength.model_choice import checked_limits, model_for

RUNS = 20_000
# m, n, smoothing, lcl, ucl, spread_ucl. Runs are short, so that the panels' overlap is large.
CHARTS = [
    (20, 1, 0.2, 0.33, 0.67, 25),
    (20, 1, 0.7, None, 0.85, 50),
    (15, 2, 0.05, 0.45, 0.55, 19),
    (30, 5, 0.3, 0.42, None, 22),
    (12, 11, 0.5, 0.41, 0.59, 20),
]


def on_fine_grids(m, n, smoothing, lcl, ucl, spread_ucl, steps=3):
    sides = "upper" if lcl is None else "lower" if ucl is None else "two-sided"
    model, depth = checked_limits(model_for(m, n, sides, smoothing), lcl, ucl, spread_ucl)
    for _ in range(steps):
        model = model.refined([depth])
    return model, depth


@pytest.fixture(scope="module", params=CHARTS, ids=str)
def simulated(request):
    """A chart, one reference's chances, and run lengths on raw data against that reference."""
    m, n, smoothing, *limits = request.param
    rng = np.random.default_rng(0)
    reference = (np.arange(m) + 0.5 + rng.random(m)) / (m + 1)
    references = np.tile(reference, (RUNS, 1))
    lengths = pair_runs(references, lambda count: rng.random((count, n)), smoothing, *limits)
    return request.param, np.diff([0, *reference, 1])[None], lengths


def test_the_arl_of_one_reference_matches_raw_simulation(simulated):
    chart, chances, lengths = simulated
    model, depth = on_fine_grids(*chart)
    assert sample_agrees(lengths, 1 / model.kernel([depth])(chances)[0, 0])


def test_so_do_the_chances_of_early_signals(simulated):
    chart, chances, lengths = simulated
    model, depth = on_fine_grids(*chart)
    for subgroups in np.quantile(lengths, [0.3, 0.6, 0.97]).astype(int).tolist():
        found = model.signal_within([depth], subgroups)(chances)[0, 0]
        assert sample_agrees(lengths <= subgroups, found)


@pytest.mark.parametrize("simulated", CHARTS[:2], indirect=True, ids=str)
def test_the_simulation_would_notice_if_the_overlap_were_left_out(simulated):
    chart, chances, lengths = simulated
    model, depth = on_fine_grids(*chart)
    assert not sample_agrees(lengths, 1 / replace(model, cells=0).kernel([depth])(chances)[0, 0])


def test_a_panel_that_signals_at_once_or_hardly_ever_cuts_the_others_runs_short():
    # A wide reference, and a spread limit just above the start. Soon W is far below it for good.
    m, n, limits, rng = 40, 4, (0.45, 0.55, klotz(40).mean() + 0.1), np.random.default_rng(0)
    reference = 0.5 + 0.5 * np.sin(np.pi * ((np.arange(m) + 1) / (m + 1) - 0.5))
    lengths = pair_runs(np.tile(reference, (RUNS, 1)), lambda k: rng.random((k, n)), 0.1, *limits)
    model, depth = on_fine_grids(m, n, 0.1, *limits)
    chances = np.diff([0, *reference, 1])[None]
    assert model.spread.kernel([model.spread_depth])(chances)[0, 0] < 1e-6
    assert not sample_agrees(lengths, 1 / model.location.kernel([depth])(chances)[0, 0])
    assert sample_agrees(lengths, 1 / model.kernel([depth])(chances)[0, 0])


@pytest.mark.parametrize(("m", "n", "lcl", "spread_ucl"), [(9, 3, 4, 100), (12, 5, 8, 210)])
def test_without_memory_it_is_the_plain_pair(m, n, lcl, spread_ucl):
    # Limits midway between whole totals, which a memory of 0.001 cannot carry a subgroup across.
    share, points = (lcl - 0.5) / (m * n), (spread_ucl + 0.5) / n
    model, depth = on_fine_grids(m, n, 0.999, share, 1 - share, points, steps=0)
    rows = np.random.default_rng(0).dirichlet(np.full(m + 1, 5), 3)
    expected = [either_signals(row, n, lcl, m * n - lcl, spread_ucl) for row in rows]
    assert replace(model, cells=40).kernel([depth])(rows)[:, 0] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("n", [1, 2, 7, 255])
def test_lopsided_references_stay_between_the_panels_bounds(n):
    m, rng = 60, np.random.default_rng(0)
    rows = np.vstack([np.eye(m + 1)[[0, 3, 30]], rng.dirichlet(np.full(m + 1, 0.05), 9)])
    limit = klotz(m).mean() + 25 / n**0.5
    model, depth = on_fine_grids(m, n, 0.2, None, 0.5 + 0.25 / n**0.5, limit, steps=1)
    quicker = np.maximum(
        model.location.kernel([depth])(rows), model.spread.kernel([model.spread_depth])(rows)
    )
    found = model.kernel([depth])(rows)
    assert ((quicker <= found) & (found <= 4 * quicker)).all()
