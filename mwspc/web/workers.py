"""Run each request's work in a process of its own, which can be stopped when time is up."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from mwspc import MWSPCError, MWSPCWarning
from mwspc.web import bounds

Result = TypeVar("Result")

_context: Any = multiprocessing.get_context("spawn")
if "forkserver" in multiprocessing.get_all_start_methods():
    _context = multiprocessing.get_context("forkserver")
    _context.set_forkserver_preload(["mwspc.web.preload"])
_places = threading.Semaphore(max(4, os.cpu_count() or 1))


def run(job: Callable[..., Result], *arguments: Any) -> Result:
    """The job's result, or the MWSPCError that it raised."""
    if not _places.acquire(timeout=4 * bounds.SECONDS):
        raise MWSPCError("The server is busy. Try again in a minute.")
    try:
        receiver, sender = _context.Pipe(duplex=False)
        with receiver:
            with sender:
                process = _context.Process(target=_work, args=(sender, job, arguments), daemon=True)
                process.start()
            try:
                if not receiver.poll(bounds.SECONDS):
                    raise MWSPCError(
                        f"This needs more than the {bounds.SECONDS} seconds allowed for a page."
                        " The command line has no such limit."
                    )
                outcome: Result = receiver.recv()
            finally:
                process.kill()
                process.join()
    finally:
        _places.release()
    if isinstance(outcome, MWSPCError):
        raise outcome
    return outcome


def _work(sender: Connection, job: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    warnings.simplefilter("ignore", MWSPCWarning)  # the results carry them
    try:
        sender.send(job(*arguments))
    except MWSPCError as error:
        sender.send(error)
