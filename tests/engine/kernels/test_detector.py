"""The compiled detector against its plain version, and against closed forms."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from plain_detector import PlainDetector

from mwspc.core.subgroups import Subgroups
from mwspc.engine.kernels import detector
from mwspc.engine.kernels.detector import REACH, Detector, DetectorState


@pytest.fixture
def variant():
    """The detector has none, so each test runs once."""


def as_subgroups(groups):
    return Subgroups.of(np.concatenate(groups), np.array(list(map(len, groups))))


def detected(reference, groups, signals=None, holds=None, **design):
    none = np.zeros(len(groups), np.uint8)
    flags = (none if each is None else each for each in (signals, holds))
    chosen = Detector(reference, **{"arl0": 370} | design)
    return chosen.advance(DetectorState(), as_subgroups(groups), *flags)


def eventful(seed):
    """Steps in level and in spread, mixed sizes, perhaps ties; and signals where values are far."""
    rng = np.random.default_rng(seed)
    lengths, largest = rng.integers(2, 30, 7), rng.choice([1, 1, 3, 6])
    lengths[rng.integers(7)] += 220 * (seed % 8 == 0)  # beyond all that it remembers
    levels = np.repeat(rng.choice([0, 0, 0, 1, -1, 3, 8], 7), lengths)
    scales = np.repeat(rng.choice([1, 1, 1, 0.3, 3], 7), lengths)
    decimals = rng.choice([0, 6])
    groups = [
        rng.normal(level, scale, rng.integers(1, largest + 1)).round(decimals)
        for level, scale in zip(levels, scales, strict=True)
    ]
    z = np.array([each.sum() / math.sqrt(len(each)) for each in groups])
    signals = np.select([z > 3, z < -3, rng.random(len(z)) < 0.01], [5, 6, 7]).astype(np.uint8)
    holds = rng.choice([0, 0, 0, 0, 0, 1, 2, 15], len(z)).astype(np.uint8)
    design = {
        "arl0": rng.choice([20, 370, 5000]),
        "sides": rng.choice(["two-sided", "two-sided", "upper", "lower"]),
        "lags": bool(rng.integers(2)),
        "alike": [0, 0.13, 0.61][seed % 5 // 2],
        "share": [1, 0.7, 0.3][seed % 5 // 2],
    }
    reference = rng.normal(size=rng.choice([20, 70, 300, 990])).round(decimals)
    return reference, groups, signals * (seed % 3 > 0), holds, design


def kinds_in(bits):
    return frozenset(kind for kind in range(4) if bits >> kind & 1)


def test_those_records_hold_every_kind_and_every_ending():
    cases = map(eventful, range(24))
    spans = [span for *data, design in cases for span in detected(*data, **design).spans]
    assert {each.kind for each in spans} == {0, 1, 2, 3}
    assert len({(each.closed < 0, each.successor < 0) for each in spans}) == 3


@pytest.mark.parametrize("seed", range(24))
def test_it_finds_what_the_plain_version_does(seed):
    reference, groups, signals, holds, design = eventful(seed)
    plain = PlainDetector(reference, **design)
    for values, signal, held in zip(groups, signals.tolist(), holds.tolist(), strict=True):
        plain.take(values, kinds_in(signal), kinds_in(held))
    state, spans, *_ = detected(reference, groups, signals, holds, **design)
    found = [
        (s.kind, s.start, s.found, s.stop, s.is_confirmed, s.closed, s.successor) for s in spans
    ]
    assert found == list(map(astuple, plain.episodes))
    assert state.learned.tolist() == plain.bank.pool[len(reference) :]


@pytest.mark.parametrize("seed", range(24))
def test_it_needs_only_its_state_and_the_latest_subgroups(seed):
    reference, groups, signals, holds, design = eventful(seed)
    state, closed = DetectorState(), []
    for i in range(len(groups)):
        recent = as_subgroups(groups[max(i - REACH, 0) : i + 1])
        flags = signals[i : i + 1], holds[i : i + 1]
        state, spans, *_ = Detector(reference, **design).advance(state, recent, *flags)
        closed += [each for each in spans if each.closed >= 0]
    lasting = [each for each in spans if each.closed < 0]
    assert closed + lasting == detected(reference, groups, signals, holds, **design).spans


@pytest.mark.parametrize("sides", ["two-sided", "upper", "lower"])
def test_every_likelihood_ratio_has_mean_one_in_control(sides):
    """That is what bounds the false alarms. The scores have a standard normal's moments."""
    _, rows, _, _ = detector._tables(sides)
    assert np.exp(rows[:, :-4]).mean(axis=0) == pytest.approx(1, abs=1e-12)
    assert rows[:, -4:].mean(axis=0) == pytest.approx([0, 0, 1, 1], abs=1e-12)


def test_only_the_order_of_the_values_matters():
    reference, groups, signals, holds, design = eventful(1)
    bent = np.exp(reference), [np.exp(each) for each in groups]
    straight = detected(reference, groups, signals, holds, **design).spans
    assert detected(*bent, signals, holds, **design).spans == straight


@pytest.mark.parametrize("m", [20, 1000, 100_000])
def test_one_wild_value_is_no_lasting_change_but_three_are(m):
    reference, usual = np.arange(m, dtype=float), [[0.2 * m], [0.8 * m]] * 3
    assert detected(reference, [*usual, [1e9], *usual]).spans == []
    assert [each.direction for each in detected(reference, [*usual, *[[1e9]] * 3]).spans] == ["up"]


def test_its_state_stays_small():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40_000, 5)) + 3 * (np.arange(40_000) > 20_000)[:, None]
    state = detected(rng.normal(size=125), list(values)).state
    assert (len(state.learned), len(state.own)) == (detector.POOL - 125, detector.POOL)


def test_a_state_without_its_past_is_refused():
    reference, groups, signals, holds, _ = eventful(1)
    state = detected(reference, groups).state
    with pytest.raises(ValueError, match="does not fit"):
        Detector(reference, 370).advance(state, as_subgroups(groups[:1]), signals[:1], holds[:1])
