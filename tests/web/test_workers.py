import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import mwspc
from mwspc.web import quotas, workers


@pytest.fixture
def one_new_worker(monkeypatch):
    """A pool for this test alone, which starts with its first job."""
    monkeypatch.setattr(workers, "WORKERS", 1)
    monkeypatch.setattr(workers, "_pool", None)
    yield
    workers._pool.stop()
    workers._pool.join()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ((os._exit, 9), "worker process died"),
        ((sys.exit, 0), "worker process died"),
        ((divmod, 1, 0), r"failed unexpectedly \(ZeroDivisionError\)"),
        ((threading.Lock,), r"failed unexpectedly \(TypeError\)"),  # a result that cannot be sent
        ((bytearray, 2**62), "not enough memory"),
    ],
)
def test_a_failed_worker_gives_a_plain_message_and_the_next_one_works(call, message):
    with pytest.raises(mwspc.MWSPCError, match=message):
        workers.run(*call)
    assert workers.run(abs, -1) == 1


def test_work_that_runs_out_of_time_is_ended(one_new_worker, monkeypatch):
    worker = psutil.Process(workers.run(os.getpid))
    monkeypatch.setattr(quotas, "SECONDS", 1)
    with pytest.raises(mwspc.MWSPCError, match="seconds allowed"):
        workers.run(exec, "while True: pass")
    assert not worker.is_running()


def test_a_busy_server_says_so(one_new_worker, monkeypatch, tmp_path):
    worker = psutil.Process(workers.run(os.getpid))
    started = tmp_path / "started"
    with ThreadPoolExecutor() as visitors:
        visitors.submit(workers.run, exec, f"open({str(started)!r}, 'w').close()\nwhile True: pass")
        wait_until(started.exists)
        monkeypatch.setattr(quotas, "SECONDS", 0.1)
        with pytest.raises(mwspc.MWSPCError, match="busy"):
            workers.run(abs, -1)
        worker.kill()


def test_the_server_outlives_a_worker_that_is_killed_while_idle(one_new_worker):
    worker = psutil.Process(workers.run(os.getpid))
    worker.kill()
    wait_until(lambda: not workers._pool.active)
    assert workers.run(abs, -1) == 1


def test_a_worker_that_dies_as_it_starts_while_more_than_a_pipe_holds_is_sent(
    one_new_worker, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONHASHSEED", "unusable")
        with pytest.raises(mwspc.MWSPCError, match="could not start"):
            workers.run(len, bytes(5_000_000))
    assert workers.run(abs, -1) == 1
