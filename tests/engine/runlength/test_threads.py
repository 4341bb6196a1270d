import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from scipy import stats

import mwspc
from mwspc.core.settings import Settings
from mwspc.engine.runlength import blocks


def threads_used(n_jobs=None):
    runner = blocks.Runner(Settings(n_jobs=n_jobs))
    batch = blocks.split(0, 0, 4 * blocks.block_size(50), 50)
    return set(runner.run(lambda block: threading.get_ident(), batch, 4 * blocks.block_size(50)))


@pytest.mark.parametrize(
    "config", [{}, {"prefer": "threads"}, {"require": "sharedmem"}, {"backend": "threading"}]
)
def test_the_workers_of_a_joblib_context_are_used_unless_n_jobs_is_given(config, monkeypatch):
    monkeypatch.setattr(blocks, "WORTH_SPREADING", 1e-12)
    here = {threading.get_ident()}
    assert threads_used() == here
    with joblib.parallel_config(n_jobs=2, **config):
        assert threads_used() > here
        assert threads_used(n_jobs=1) == here


def test_the_backend_of_a_joblib_context_is_used(monkeypatch):
    class Counting(joblib.parallel.ThreadingBackend):
        def configure(self, n_jobs, *rest, **options):
            sizes.append(n_jobs)
            return super().configure(n_jobs, *rest, **options)

    sizes = []
    alone = mwspc.arl(50, 10, 389, rtol=0.003)
    monkeypatch.setattr(blocks, "WORTH_SPREADING", 1e-12)
    with joblib.parallel_config(Counting(), n_jobs=2):
        assert mwspc.arl(50, 10, 389, rtol=0.003) == alone
    assert set(sizes) == {2}


def test_the_warning_filters_are_never_swapped_even_for_a_moment():
    class Watching(type(stats.norm)):
        def _logsf(self, x):
            seen.append(warnings.filters is filters)
            return super()._logsf(x)

    seen, filters = [], warnings.filters
    mwspc.arl(50, 5, 217, shift=1, distribution=Watching(name="watching")(), rtol=0.05)
    assert set(seen) == {True}


@pytest.mark.parametrize("name", ["wald", "invgauss(0.145)", "gumbel_r", "cauchy"])
def test_probing_the_far_tails_gives_no_warning(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        mwspc.arl(50, 5, 217, shift=0.5, shift_units="raw", distribution=name, rtol=0.05)
    assert caught == []


def test_one_performance_shared_by_threads_gives_the_serial_figures():
    def fresh():
        return mwspc.performance(50, 5, 217, shift=0.5, rtol=0.02)

    shares = [0.001, 0.5, 0.003, 0.95, 0.999, 0.05]
    with ThreadPoolExecutor(len(shares)) as pool:
        assert list(pool.map(fresh().quantile, shares)) == list(map(fresh().quantile, shares))


FIRST_CALLS = """
import os, warnings, numpy as np, mwspc
from concurrent.futures import ThreadPoolExecutor

calls = 2 * [
    lambda: mwspc.limits(130, 5),
    lambda: mwspc.limits(60, 4, 200, compute=True, rtol=0.01),
    lambda: mwspc.arl(50, 5, 217, shift=1, distribution="t(5)", rtol=0.02),
    lambda: mwspc.arl(50, 5, 217, method="saddlepoint", rtol=0.02),
    lambda: mwspc.performance(50, 1, 48).quantile(0.5),
]

def state():
    return list(warnings.filters), dict(os.environ), np.geterr(), np.random.get_state()[1].tolist()

def together():
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: call(), calls))

first = together()
before = state()  # importing SciPy adds filters of its own
assert first == together() == [call() for call in calls]
assert state() == before
print("same")
"""


def test_threads_that_race_through_the_first_imports_give_the_serial_results():
    assert subprocess.check_output([sys.executable, "-c", FIRST_CALLS], text=True) == "same\n"
