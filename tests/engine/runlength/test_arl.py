import csv
import math
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
import tqdm
from oracles import agree, null_tail
from scipy import integrate, special

import mwspc
from mwspc.engine.runlength import blocks

with (Path(__file__).parents[2] / "data" / "arl0.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:4]))
def test_reference_values(row):
    got = mwspc.arl(int(row["m"]), int(row["n"]), int(row["ucl"]), sides=row["sides"])
    assert got.stderr <= 0.001 * got.mean
    assert agree(got.mean, got.stderr, float(row["arl0"]), float(row["stderr"]))


def test_a_tail_with_infinite_variance_matches_quadrature():
    # At n=2, lcl=3: p = a0^2 + 2 a0 a1 + 2 a0 a2 + a1^2. Write (a0, a1, a2) = B (x, y, z), with B
    # beta(3, m - 2) and (x, y, z) flat. Then E B^-2 = m (m - 1) / 2, and p / B^2 = x (2 - x) + y^2.
    def over_y(x):
        root = math.sqrt(x * (2 - x))
        return 2 * math.atan((1 - x) / root) / root

    expected = 20 * 19 / 2 * integrate.quad(over_y, 0, 1)[0]
    got = mwspc.arl(20, 2, lcl=3, sides="lower", rtol=0.002)
    assert agree(got.mean, got.stderr, expected)


def test_one_reference_value_matches_quadrature():
    def conditional(u):
        return 1 / (special.bdtr(1, 10, u) + special.bdtrc(8, 10, u))

    got = mwspc.arl(1, 10, ucl=8)
    assert agree(got.mean, got.stderr, integrate.quad(conditional, 0, 1)[0])


def test_growth_in_m_follows_the_beta_identity():
    # When only the first s + 1 spacings can signal, ARL0 is proportional to m! / (m - n)!.
    small, large = (mwspc.arl(m, 3, lcl=16, sides="lower") for m in (30, 3000))
    factor = math.perm(3000, 3) / math.perm(30, 3)
    assert agree(large.mean, large.stderr, factor * small.mean, factor * small.stderr)


def test_single_values_have_a_closed_form():
    assert mwspc.arl(1000, 1, ucl=998) == mwspc.Estimate(1000 / 3, 0, 0, "exact")
    assert mwspc.arl(1000, 1, lcl=5, sides="lower").mean == 250
    assert mwspc.arl(1, 1, lcl=1, sides="lower").mean == math.inf


@pytest.mark.parametrize(
    ("m", "n", "ucl", "sides"),
    [
        (100, 5, 500, "two-sided"),
        (100, 1, 99, "upper"),
        (50, 25, 1000, "upper"),
        (9, 2, 17, "two-sided"),
    ],
)
def test_an_infinite_arl_is_reported_as_infinite(m, n, ucl, sides):
    assert mwspc.arl(m, n, ucl, sides=sides).mean == math.inf


def test_an_arl_beyond_floating_point_warns():
    with pytest.warns(mwspc.MWSPCWarning, match="too large to compute"):
        assert mwspc.arl(3000, 300, lcl=50_000, sides="lower").mean == math.inf


def test_next_to_divergence_the_error_admits_what_was_not_reached():
    with pytest.warns(mwspc.MWSPCWarning, match="standard error"):
        got = mwspc.arl(50, 25, lcl=302, sides="lower", max_draws=4096)  # alpha is 1.003
    assert 0.05 * got.mean < got.stderr < math.inf


def test_the_work_cap_warns_with_the_precision_reached():
    with pytest.warns(mwspc.MWSPCWarning, match=r"standard error of \d.*work cap") as caught:
        got = mwspc.arl(50, 25, 857, max_draws=512)
    assert got.draws == 512
    assert got.stderr > 0.001 * got.mean
    assert caught[0].filename == __file__


def test_an_absolute_tolerance_takes_the_place_of_the_relative():
    loose, tight = (mwspc.arl(50, 5, 217, atol=atol) for atol in (20, 0.2))
    assert 0.001 * loose.mean < loose.stderr <= 20
    assert tight.stderr <= 0.2


def test_the_standard_error_is_honest():
    # The quick form of scripts/check_coverage: 300 runs, so the share has a deviation of 1.3%.
    covered = []
    for m, n, ucl, sides in [
        (20, 5, 87, "two-sided"),
        (500, 25, 8484, "two-sided"),
        (100, 5, 420, "upper"),
    ]:
        runs = [mwspc.arl(m, n, ucl, sides=sides, rtol=0.01, seed=seed) for seed in range(1, 101)]
        precise = mwspc.arl(m, n, ucl, sides=sides, atol=np.median([r.stderr for r in runs]) / 8)
        covered += [abs(run.mean - precise.mean) <= 1.96 * run.stderr for run in runs]
    assert 0.90 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_results_are_identical_for_any_workers(backend, monkeypatch):
    def results(n_jobs):
        perf = mwspc.performance(50, 10, 389, rtol=0.003, n_jobs=n_jobs)
        return mwspc.arl(50, 10, 389, n_jobs=n_jobs), perf.quantile(0.05)

    alone = results(1)
    waves = []
    owner, name = (
        (blocks, "_in_threads") if backend == "threading" else (blocks.Runner, "_in_processes")
    )
    spread = getattr(owner, name)
    monkeypatch.setattr(blocks, "WORTH_SPREADING", 1e-9)
    monkeypatch.setattr(owner, name, lambda *a: waves.append(a) or spread(*a))
    with joblib.parallel_config(backend):
        assert results(2) == alone
    assert waves
    assert mwspc.arl(50, 10, 389, seed=1) != alone[0]


def test_an_error_in_one_thread_stops_the_others():
    def task(block):
        started.append(block)
        if block is wave[0]:
            raise ZeroDivisionError
        time.sleep(0.01)

    started, wave = [], list(blocks.split(0, 0, 2000 * blocks.GROUP, 1e9))
    with pytest.raises(ZeroDivisionError):
        blocks._in_threads(task, wave, 2)
    count = len(started)
    time.sleep(0.1)
    assert len(started) <= count + 1 < len(wave)


def test_progress_goes_to_standard_error(capsys):
    assert mwspc.arl(100, 5, 435, progress=True) == mwspc.arl(100, 5, 435)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "call",
    [
        partial(mwspc.limits, 60, 4, coverage=0.9, rtol=0.01),
        partial(mwspc.limits, 60, 4, 100, spread=True, compute=True, rtol=0.01),
        partial(mwspc.reference_size, 5, within=0.6, rtol=0.1),
        partial(mwspc.compare, 125, 5, 100, shifts=[1], rtol=0.03),
    ],
    ids=lambda call: call.func.__name__,
)
def test_a_call_of_many_estimates_has_one_bar_that_runs_to_its_end(call, monkeypatch):
    class Watched(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options)
            bars.append(self)

    bars = []
    monkeypatch.setattr(tqdm, "tqdm", Watched)
    call(progress=True)
    (bar,) = bars
    assert bar.n == bar.total > 1000


def test_percentiles_obey_the_work_cap(monkeypatch):
    draws = []
    monkeypatch.setattr(blocks, "report_draws", draws.append)
    perf = mwspc.performance(300, 5, 1304, shift=0.5, rtol=0.002, max_draws=3000)
    draws.clear()
    with pytest.warns(mwspc.MWSPCWarning, match="0.95 quantile.*work cap"):
        perf.quantile(0.95)
    assert sum(draws) == 3000


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_run(n_jobs):
    program = (
        "import mwspc, signal, threading; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "run = mwspc.arl; threading.Timer(1.5, signal.raise_signal, [signal.SIGINT]).start();"
        f"run(50, 25, 857, rtol=1e-6, max_draws=10**10, n_jobs={n_jobs})"
    )
    # Hours of work lie ahead. The benchmark times the stop.
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert b"KeyboardInterrupt" in done.stderr


def test_fixed_reference_matches_the_corrected_formula():
    # From an independent prototype; the paper's Table 2 prints 446.8 and 386.7.
    got = [mwspc.arl(375, 7, ucl, method="FR").mean for ucl in (2146, 2136)]
    assert got == pytest.approx([447.1, 387.1], abs=0.05)


def test_the_edgeworth_series_matches_the_paper():
    # Table 1 prints 247 and 353; an independent prototype gave the next digit.
    got = [mwspc.arl(m, 5, ucl, method="false-alarm").mean for m, ucl in ((50, 217), (100, 435))]
    assert got == pytest.approx([246.7, 352.8], abs=0.05)
    with pytest.raises(mwspc.ArgumentError, match="exact-false-alarm"):
        mwspc.arl(50, 5, 248, method="FA")


@pytest.mark.parametrize(
    ("m", "n", "depth"),
    [
        (1, 1, 0),
        (7, 1, 2),
        (3, 40, 50),
        (50, 5, 32),
        (50, 5, 200),
        (200, 200, 0),
        (300, 100, 9000),
        (2000, 25, 16144),
    ],
)
def test_the_false_alarm_rate_matches_exact_integers(m, n, depth):
    expected = float(null_tail(m, n, depth))
    got = mwspc.false_alarm_rate(m, n, lcl=depth + 1, sides="lower")
    assert got == pytest.approx(expected, rel=1e-9, abs=0)
    estimate = mwspc.arl(m, n, m * n - depth - 1, sides="upper", method="exact-false-alarm")
    assert estimate.mean == pytest.approx(1 / expected, rel=1e-9)


def test_the_false_alarm_rate_meets_the_series_at_a_huge_size():
    series = mwspc.arl(10**6, 1000, 527_400_000, method="FA").mean
    assert 1 / mwspc.false_alarm_rate(10**6, 1000, 527_400_000) == pytest.approx(series, rel=1e-6)


@pytest.mark.parametrize(("method", "printed"), [("saddlepoint", 509), ("normal", 446)])
def test_approximate_methods_match_table_1(method, printed):
    # The paper's error is up to 2%.
    assert mwspc.arl(2000, 25, 33855, method=method).mean == pytest.approx(printed, rel=0.02)


def test_a_subgroup_larger_than_the_reference_matches_plain_averaging():
    # The mean is carried by well-centred references, in a peak that the short waves must follow.
    spacings = np.random.default_rng(0).dirichlet(np.ones(101), 20_000)
    lengths = 1 / mwspc.signal_probability(spacings, 250, 13_900)
    got = mwspc.arl(100, 250, 13_900)
    assert got.stderr <= 0.001 * got.mean
    assert agree(got.mean, got.stderr, lengths.mean(), lengths.std() / math.sqrt(len(lengths)))
