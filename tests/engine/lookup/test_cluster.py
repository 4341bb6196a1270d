"""Each build runs against a real Dask scheduler on loopback, whose workers are threads here."""

import asyncio
import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import pytest
from distributed import Scheduler, Worker
from distributed.utils import LoopRunner

import mwspc
from mwspc.engine.lookup import cells, workers

GRID = "--m 100,150,200 --n 5 --arl0 200 --rtol 0.02 --quiet"
CURVES = 6
COMPUTE = cells.compute
PATIENCE = 60  # seconds, after which a build counts as hung

# Dask complains of what is lost, and waits long for it.
pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.slow]


class Rig:
    """A cluster on which the third curve stalls, so that a test can break something then."""

    def __init__(self, loop, run):
        self._loop, self._run = loop, run
        self.stalled, self.resume = threading.Event(), threading.Event()
        self.calls, self.fault, self.workers = 0, None, []
        self.scheduler = self.call(Scheduler, host="127.0.0.1", dashboard_address="127.0.0.1:0")

    def call(self, function, *arguments, **options):
        async def awaited():
            return await function(*arguments, **options)

        return asyncio.run_coroutine_threadsafe(awaited(), self._loop).result(PATIENCE)

    def compute(self, spec, key):
        self.calls += 1
        if self.calls == 3:
            self.stalled.set()
            self.resume.wait(PATIENCE)
        if self.fault:
            raise self.fault
        return COMPUTE(spec, key)

    def add_worker(self):
        self.workers.append(self.call(Worker, self.scheduler.address, nthreads=1, host="127.0.0.1"))
        return self.workers[-1]

    def lose(self, worker):
        """Without the goodbye that would excuse its curves."""
        self.call(self.scheduler.remove_worker, worker.address, stimulus_id="lost")
        self.call(worker.close, executor_wait=False)

    def stalled_build(self, wait=10 * PATIENCE):
        """A build on one worker, which has saved two curves and is at work on the third."""
        self.add_worker()
        pool = ThreadPoolExecutor(1)
        command = f"table build {GRID} -o t.h5 --wait {wait} --scheduler {self.scheduler.address}"
        build = pool.submit(self._run, command)
        pool.shutdown(wait=False)
        deadline = time.monotonic() + PATIENCE
        while not self.stalled.is_set() or len(list(Path().glob("*.parts/[0-9]*"))) < 2:
            assert time.monotonic() < deadline
            assert not build.done(), build.result()
            time.sleep(0.01)
        return build

    def assert_serial(self):
        self._run(f"table build {GRID} --n-jobs 1 -o serial.h5")
        assert Path("t.h5").read_bytes() == Path("serial.h5").read_bytes()

    def assert_stopped(self, build, message):
        status, _, errors = build.result(PATIENCE)
        assert status == 2
        assert re.search(f"Error: .*{message}.* 2 of {CURVES} curves are saved", errors), errors
        self.fault = None
        assert "2 reused" in self._run(f"table build {GRID} --n-jobs 1 -o t.h5")[1]
        self.assert_serial()

    def close(self):
        self.resume.set()
        for worker in self.workers:
            self.call(worker.close, executor_wait=False)
        self.call(self.scheduler.close)


@pytest.fixture
def rig(run, monkeypatch):
    runner = LoopRunner()
    runner.start()
    # Dask gives up on a task when it has lost one worker, in place of four.
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        rig = Rig(runner.loop.asyncio_loop, run)
        monkeypatch.setattr(cells, "compute", rig.compute)
        yield rig
        rig.close()
    runner.stop()


def test_a_curve_that_dask_gave_up_on_goes_to_a_late_worker(rig):
    build = rig.stalled_build()
    rig.lose(rig.workers[0])
    rig.add_worker()
    assert build.result(PATIENCE)[0] == 0
    rig.assert_serial()


def test_a_curve_that_keeps_losing_its_workers_stops_the_build(rig, monkeypatch):
    monkeypatch.setattr(workers, "SUBMISSIONS", 1)
    build = rig.stalled_build()
    rig.lose(rig.workers[0])
    rig.assert_stopped(build, r"Workers kept dying on the curve .*n=5, m=\d+")


def test_losing_every_worker_stops_the_build_after_the_wait(rig):
    build = rig.stalled_build(wait=1)
    rig.lose(rig.workers[0])
    rig.assert_stopped(build, "no workers for 1 s")


def test_losing_the_scheduler_stops_the_build(rig):
    build = rig.stalled_build()
    rig.call(rig.scheduler.close)
    rig.assert_stopped(build, "Lost the Dask scheduler")


def test_an_exception_on_a_worker_stops_the_build(rig):
    build = rig.stalled_build()
    rig.fault = TimeoutError("the disk is away")
    rig.resume.set()
    rig.assert_stopped(build, "failed on the worker tcp.*TimeoutError: the disk is away")


def test_no_curve_comes_from_a_late_worker_of_another_release(rig, monkeypatch):
    build = rig.stalled_build()
    rig.lose(rig.workers[0])
    monkeypatch.setattr(mwspc, "__version__", "0.0.1")
    late = rig.add_worker()
    rig.assert_stopped(build, f"{late.address} has mwspc 0.0.1")


def test_no_curve_comes_from_a_worker_with_another_estimator(rig, monkeypatch):
    build = rig.stalled_build()
    rig.lose(rig.workers[0])
    monkeypatch.setattr(mwspc.core.version, "ESTIMATOR", 1)
    late = rig.add_worker()
    rig.assert_stopped(build, f"{late.address} has another build of mwspc")


def test_no_curve_comes_from_a_worker_with_another_layout(rig, monkeypatch):
    build = rig.stalled_build()
    rig.lose(rig.workers[0])
    # It is loaded lazily here, from the module that the next line hides.
    monkeypatch.setitem(vars(mwspc), "__version__", mwspc.__version__)
    monkeypatch.setitem(sys.modules, "mwspc.core.version", None)  # which release 0.3.0 lacks
    late = rig.add_worker()
    rig.assert_stopped(build, f"{late.address} has another build of mwspc")
