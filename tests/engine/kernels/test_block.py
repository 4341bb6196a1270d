"""The compiled pass, against the same steps written plainly in Python and NumPy."""

import math

import numpy as np
import pytest
from scipy import stats

import mwspc
from mwspc.engine.kernels import variants
from mwspc.engine.runlength.blocks import Block
from mwspc.engine.runlength.controls import AXES, Controls, cross_fitted_means
from mwspc.engine.runlength.model import (
    ConditionalARL,
    LogIntegrand,
    Model,
    SignalWithin,
    SquaredDeviation,
)
from mwspc.engine.runlength.model_choice import checked_model
from mwspc.engine.runlength.montecarlo import BlockPlan
from mwspc.engine.runlength.proposal import proposal_for
from mwspc.engine.runlength.sample import Screen, Surrogate

WORD = 2**64


def split_mix(state):
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % WORD
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
        z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
        yield z ^ z >> 31


def xoshiro(a, b, c, d):
    while True:
        yield ((a + d) % WORD // 2**12 + 0.5) / 2**52
        a, b, c, d = a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17) % WORD, b ^ d
        d = (d << 45) % WORD | d >> 19


def test_plain_draws_follow_the_published_generators():
    rows, seeds = np.empty((11, 6)), split_mix(12345)
    variants.compiled.draw_plain(12345, rows)
    for row in rows:
        uniforms = xoshiro(*[next(seeds) for _ in range(5)][:4])
        logs = np.log([next(uniforms) for _ in row])
        assert row == pytest.approx(logs / logs.sum(), rel=1e-13)


def planned(model, depths, quantity):
    values = LogIntegrand(model, depths, quantity)
    controls = Controls(model, depths[0])
    proposal = proposal_for(model, depths, values, quantity.power, controls.basis[2])
    return BlockPlan(values, proposal, controls)


def log_densities(proposal, spacings):
    """Of each component over the flat one, a row each."""
    cells = spacings.shape[1]
    logs = np.log(proposal.rates).sum(axis=1)[:, None] - cells * np.log(proposal.rates @ spacings.T)
    if not len(proposal.heavy.cells):
        return logs
    shapes = np.ones(cells)
    shapes[proposal.heavy.cells] = proposal.heavy.shape
    return np.vstack([logs, stats.dirichlet.logpdf(spacings.T, shapes) - math.lgamma(cells)])


@pytest.mark.slow
def test_weighted_draws_have_the_flat_distribution():
    proposal = planned(Model(15, 3, "upper"), [6], ConditionalARL()).proposal
    assert len(proposal.heavy.cells)
    spacings, log_weights = proposal.draw(Block(0, (0, 0), 100_000))
    mixture = proposal.shares @ np.exp(log_densities(proposal, spacings))
    assert log_weights == pytest.approx(-np.log(mixture), abs=1e-9)
    for cell in (0, 14, 15):
        for bound in (1e-5, 0.003, 0.05, 1):  # a spacing is beta(1, m)
            terms = np.exp(log_weights) * (spacings[:, cell] <= bound)
            if np.count_nonzero(terms) > 100:
                assert abs(terms.mean() - stats.beta.cdf(bound, 1, 15)) < 4 * stats.sem(terms)


def control_rows(controls, spacings, weights):
    z = controls.basis @ spacings.T
    angles = controls.wave_frequencies[:, None] * z[controls.wave_axes]
    waves = (1 + 1j * angles) ** -(spacings.shape[1] + 2)
    factors = np.vstack([z, *([wave.real, wave.imag] for wave in waves)])
    assert len(z) == AXES
    return weights * (factors[controls.terms].prod(axis=1) - controls.means[:, None])


def test_the_controls_have_their_stated_means():
    spacings = np.random.default_rng(0).dirichlet(np.ones(13), 100_000)
    for sides in ("two-sided", "lower"):
        rows = control_rows(Controls(Model(12, 9, sides), 20), spacings, 1)
        assert np.abs(rows.mean(axis=1) / stats.sem(rows, axis=1)).max() < 4.5


@pytest.mark.parametrize(
    ("sizes", "shift", "depths", "quantity", "function"),
    [
        ((20, 5, "two-sided"), 0, [13, 14], ConditionalARL(), lambda p: 1 / p),
        ((70, 20, "upper"), 0, [420], SquaredDeviation(500.0), lambda p: (1 / p - 500) ** 2),
        ((41, 3, "lower"), -0.5, [15], SignalWithin(30), lambda p: -np.expm1(30 * np.log1p(-p))),
        # Here many draws are left to the slower routes.
        ((60, 300, "two-sided"), 0.4, [8000], ConditionalARL(), lambda p: 1 / p),
    ],
)
def test_a_block_gives_the_sums_of_products(sizes, shift, depths, quantity, function):
    model = checked_model(*sizes, None, "exact", shift, 1, "gamma", "sd")
    plan, block = planned(model, depths, quantity), Block(7, (1, 0), 96)
    proposal, spacings = plan.proposal, plan.proposal.draw(block)[0]
    ratios = np.exp(log_densities(proposal, spacings))
    weights, shares = 1 / (proposal.shares @ ratios), proposal.shares[:, None]

    rows = [np.ones(96), weights - 1, *control_rows(plan.controls, spacings, weights)]
    for end, start in zip(plan.group_edges, plan.group_edges[1:], strict=False):
        rows.append((shares * (ratios * weights - 1))[start:end].sum(axis=0))
    for tilt in plan.local_tilts:
        flat, own = spacings * proposal.rates[tilt], ratios[tilt] * weights
        local = control_rows(plan.controls, flat / flat.sum(axis=1)[:, None], own)
        rows += [own - 1, *local[: plan.local_controls]]
    for depth, log_scale in zip(depths, proposal.log_scales, strict=True):
        lcl, ucl = model.limits_at(depth)
        p = mwspc.signal_probability(
            model.spacings(spacings), model.n, ucl, lcl=lcl, sides=model.sides
        )
        rows.append(function(p) * weights / math.exp(log_scale))

    for found, fold in zip(plan(block), np.hsplit(np.array(rows), 4), strict=True):
        sizes = np.linalg.norm(fold, axis=1) + 1e-9
        assert np.abs((found - np.tril(fold @ fold.T)) / np.outer(sizes, sizes)).max() < 1e-6


def test_the_regression_matches_least_squares_on_the_other_folds(monkeypatch):
    monkeypatch.setattr("mwspc.engine.runlength.controls.RIDGE", 0)
    rng = np.random.default_rng(0)
    terms = np.column_stack([np.ones(200), rng.normal(size=(200, 9))])
    values = terms @ rng.normal(size=(10, 2)) + rng.normal(size=(200, 2))
    folds, corrected = np.split(np.arange(200), 4), []
    for fold in folds:
        others = np.setdiff1d(np.arange(200), fold)
        slopes = np.linalg.lstsq(terms[others], values[others], rcond=None)[0]
        corrected += list(values[fold] - terms[fold, 1:] @ slopes[1:])
    table = np.hstack([terms, values])
    sums = np.array([np.tril(table[fold].T @ table[fold]) for fold in folds])
    means, errors = cross_fitted_means(sums, [0, 1, *range(9, 1, -1), 10, 11], 2)
    assert means == pytest.approx(np.mean(corrected, axis=0), rel=1e-10)
    assert errors == pytest.approx(stats.sem(corrected) * math.sqrt(1 + 20 / 200), rel=1e-10)


def test_a_useless_surrogate_costs_draws_and_no_accuracy():
    # For single values p is beta: here 6 of the 41 spacings signal.
    model, rng = Model(40, 1, "two-sided"), np.random.default_rng(0)
    blank = Surrogate.keeping_all(model, 2)
    useless = Surrogate(blank.basis, blank.terms, rng.normal(size=len(blank.terms)), 0, 3, 0.5)
    drawn = Screen(model, model.kernel([2]), 1, useless)(Block(0, (0, 0), 200_000))
    assert len(drawn.p) < drawn.count / 2
    share, median = drawn.share_up_to(drawn.p[:, 0], 0.1), drawn.quantile(drawn.p[:, 0], 0.5)
    assert abs(share - stats.beta.cdf(0.1, 6, 35)) < 4 * share.stderr < 0.06
    assert abs(median - stats.beta.median(6, 35)) < 4 * median.stderr < 0.01
