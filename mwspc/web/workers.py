"""Run each request's work in a process of its own, which can be stopped when time is up.

A thread cannot be stopped, and a search for limits can take minutes. A process can, and if it
crashes or runs out of memory, the server and its other visitors are unharmed.
"""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from mwspc import MWSPCError, MWSPCWarning
from mwspc.web import quotas

Result = TypeVar("Result")

# A socket's path may have 103 bytes on the strictest system, and multiprocessing adds 32.
LONGEST_TEMPORARY_FOLDER = 71

_places = threading.Semaphore(max(4, os.cpu_count() or 1))
_choosing = threading.Lock()


def run(job: Callable[..., Result], *arguments: Any) -> Result:
    """The job's result. Whatever goes wrong with it is an MWSPCError."""
    if not _places.acquire(timeout=4 * quotas.SECONDS):
        raise MWSPCError("The server is busy. Try again in a minute.")
    try:
        outcome: Result = _in_a_process(job, arguments)
    except (EOFError, OSError) as error:
        print(f"A worker process was lost: {error!r}", file=sys.stderr)
        raise MWSPCError(
            "The server's worker process died or could not start, perhaps for lack of memory."
            " Try again, or use the command line."
        ) from None
    finally:
        _places.release()
    if isinstance(outcome, MWSPCError):
        raise outcome
    return outcome


def _in_a_process(job: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with _choosing:
        context = _context()
    ours, theirs = context.Pipe()
    with ours:
        with theirs:
            process = context.Process(target=_work, args=(theirs,), daemon=True)
            process.start()
        try:
            # A large upload would block for ever on a worker that died before it took its pipe.
            if ours not in wait([ours, process.sentinel], quotas.SECONDS):
                raise EOFError
            ours.recv()
            ours.send((job, arguments))
            if not ours.poll(quotas.SECONDS):
                raise MWSPCError(
                    f"This needs more than the {quotas.SECONDS} seconds allowed for a page."
                    " The command line has no such limit."
                )
            return ours.recv()
        finally:
            process.kill()
            process.join()


@cache
def _context() -> Any:
    """Fork workers from a warm process where that works. Spawning costs seconds a request."""
    # The system libraries of macOS, which NumPy and matplotlib call, are not safe after a fork.
    if sys.platform != "darwin" and "forkserver" in multiprocessing.get_all_start_methods():
        with suppress(OSError):
            _start_forkserver()
            return multiprocessing.get_context("forkserver")
    return multiprocessing.get_context("spawn")


def _start_forkserver() -> None:
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["mwspc.web.preload"])
    usual = tempfile.gettempdir()
    if len(os.fsencode(usual)) > LONGEST_TEMPORARY_FOLDER:
        tempfile.tempdir = "/tmp"  # for its socket alone, in a folder that only we can open
    try:
        forkserver.ensure_running()
    finally:
        tempfile.tempdir = usual


def _work(server: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    warnings.simplefilter("ignore", MWSPCWarning)  # the results carry them
    try:
        server.send("ready")
        job, arguments = server.recv()
        server.send(job(*arguments))
    except MWSPCError as error:
        server.send(error)
    except MemoryError:
        server.send(MWSPCError("The server has not enough memory for this."))
    except Exception as error:
        traceback.print_exc()
        server.send(
            MWSPCError(
                f"mwspc failed unexpectedly ({type(error).__name__}). The server's log has the"
                " details."
            )
        )
