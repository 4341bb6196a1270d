import multiprocessing
import os
import sys
import threading

import pytest
from systems import needs

import mwspc
from mwspc.web import workers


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


def test_workers_are_spawned_on_macos(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert workers._context.__wrapped__().get_start_method() == "spawn"


@needs("fork")
def test_workers_are_spawned_where_no_socket_can_be_made(monkeypatch):
    def refuse():
        raise PermissionError

    monkeypatch.setattr("multiprocessing.forkserver.ensure_running", refuse)
    monkeypatch.setattr(workers, "_context", workers._context.__wrapped__)
    assert workers.run(os.getppid) == os.getpid()


def test_a_worker_that_dies_as_it_starts_while_more_than_a_pipe_holds_is_sent(monkeypatch):
    monkeypatch.setattr(workers, "_context", lambda: multiprocessing.get_context("spawn"))
    monkeypatch.setenv("PYTHONHASHSEED", "unusable")
    with pytest.raises(mwspc.MWSPCError, match="could not start"):
        workers.run(len, bytes(5_000_000))
