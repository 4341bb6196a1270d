"""Run the pages on Waitress."""

import logging
import os
import sys
import sysconfig
from collections.abc import Callable

from waitress import create_server

from mwspc.errors import ArgumentError
from mwspc.lookup.workers import same_imports
from mwspc.web import quotas, workers
from mwspc.web.app import create_app
from mwspc.web.wall import create_wall

THREADS = 32  # they only wait for the worker processes, so a long request blocks nobody


def serve(host: str, port: int, log: str | None, announce: Callable[[str], None]) -> None:
    """With a monitor's `log`, its page alone."""
    app = create_app() if log is None else create_wall(os.path.abspath(log))
    most = 3 * quotas.REQUEST_BYTES  # up to here, the refusal is a page of ours
    try:
        # With buffers this large, Waitress never spills a request or a reply to disk.
        server = create_server(
            app, host=host, port=port, threads=THREADS, ident="mwspc",
            max_request_body_size=most, inbuf_overflow=most + 1, outbuf_overflow=2**30,
        )  # fmt: skip
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ArgumentError(
            f"Cannot listen on {host}, port {port}: {reason}. Try another --port or --host."
        ) from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    listening = getattr(server, "effective_listen", None) or [(host, server.effective_port)]
    with same_imports():
        if sys.flags.ignore_environment:
            _leave_working_directory()
        workers.run(int)  # so that the first visitor does not wait for the workers' imports
        announce(f"http://{f'[{host}]' if ':' in host else host}:{listening[0][1]}/")
        server.run()


def _leave_working_directory() -> None:
    """Workers inherit Python's -E, which hides `same_imports`. So go where nothing can shadow."""
    if table := os.environ.get("MWSPC_TABLE"):
        os.environ["MWSPC_TABLE"] = os.path.abspath(table)
    os.chdir(sysconfig.get_path("stdlib"))
