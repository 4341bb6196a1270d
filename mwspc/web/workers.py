"""Run each request's work in a pool of processes, where it can be stopped when time is up.

A thread cannot be stopped, and a search for limits can take minutes. A process can, and if it
crashes or runs out of memory, the server and its other visitors are unharmed.
"""

import multiprocessing
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from pebble import ProcessExpired, ProcessPool

import mwspc
from mwspc import MWSPCError, MWSPCWarning
from mwspc.web import quotas

Result = TypeVar("Result")

WORKERS = 4
WORKER_LOST = (
    "The server's worker process died or could not start, perhaps for lack of memory."
    " Try again, or use the command line."
)

_pool: ProcessPool | None = None
_pool_lock = threading.Lock()


def run(job: Callable[..., Result], *arguments: Any) -> Result:
    """The job's result. Whatever goes wrong with it is an MWSPCError."""
    try:
        pool = _working_pool()
        future: Future[Result] = pool.schedule(job, arguments, timeout=quotas.SECONDS)
    except (OSError, RuntimeError):
        traceback.print_exc()
        raise MWSPCError(WORKER_LOST) from None
    deadline = time.monotonic() + 5 * quotas.SECONDS  # for its turn, and then for its work
    while wait([future], timeout=1).not_done:
        if not pool.active:  # a broken pool never answers the jobs that are still in its queue
            raise MWSPCError(WORKER_LOST)
        if time.monotonic() > deadline:
            future.cancel()
            raise MWSPCError("The server is busy. Try again in a minute.")
    return _result_of(future)


def _result_of(future: Future[Result]) -> Result:
    try:
        return future.result()
    except MWSPCError:
        raise
    except TimeoutError:
        raise MWSPCError(
            f"This needs more than the {quotas.SECONDS} seconds allowed for a page."
            " The command line has no such limit."
        ) from None
    except MemoryError:
        raise MWSPCError("The server has not enough memory for this.") from None
    except (ProcessExpired, BrokenExecutor, SystemExit):
        traceback.print_exc()
        raise MWSPCError(WORKER_LOST) from None
    except Exception as error:
        traceback.print_exc()
        raise MWSPCError(
            f"mwspc failed unexpectedly ({type(error).__name__}). The server's log has the details."
        ) from None


def _working_pool() -> ProcessPool:
    """Pebble replaces a worker that dies at work, but gives up the pool if an idle one dies."""
    global _pool
    with _pool_lock:
        if _pool is not None and not _pool.active:
            _pool.join()
            _pool = None
        if _pool is None:
            spawn = multiprocessing.get_context("spawn")  # a fork is not safe beside threads
            _pool = ProcessPool(WORKERS, initializer=_warm_up, context=spawn)
        return _pool


def _warm_up() -> None:
    """Do a worker's imports and first drawing before any visitor waits for them."""
    warnings.simplefilter("ignore", MWSPCWarning)  # the results carry them
    with suppress(Exception):  # a request meets the same failure, and reports it
        import_module("mwspc.web.jobs")
        mwspc.arl(100, 5, ucl=435, shift=1, rtol=0.1)
        mwspc.chart(mwspc.example_file(), phase="phase").to_html()
