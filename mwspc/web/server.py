"""Run the pages on Waitress."""

import ipaddress
import logging
import os
import signal
import socket
import sysconfig
from collections.abc import Callable

from waitress import create_server
from waitress.adjustments import Adjustments

from mwspc.core.errors import ArgumentError
from mwspc.web import quotas, workers
from mwspc.web.app import create_app
from mwspc.web.guards import LOOPBACK, Hosts
from mwspc.web.wall import create_wall

THREADS = 32  # they only wait for the worker processes, so a long request blocks nobody


def serve(host: str, port: int, log: str | None, announce: Callable[[str], None]) -> None:
    """With a monitor's `log`, its page alone."""
    sockets = _listening(host, port)
    hosts = own_names(host, [each.getsockname()[0] for each in sockets])
    app = create_app(hosts) if log is None else create_wall(os.path.abspath(log), hosts)
    most = 3 * quotas.REQUEST_BYTES  # up to here, the refusal is a page of ours
    # With buffers this large, Waitress never spills a request or a reply to disk.
    server = create_server(
        app, sockets=sockets, threads=THREADS, ident="mwspc",
        max_request_body_size=most, inbuf_overflow=most + 1, outbuf_overflow=2**30,
    )  # fmt: skip
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    # SIGTERM acts as Ctrl-C does, so that Python exits in order and Pebble ends the workers.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _leave_working_directory()
    workers.run(int)  # so that the first visitor does not wait for the workers' imports
    announce(f"http://{f'[{host}]' if ':' in host else host}:{sockets[0].getsockname()[1]}/")
    server.run()


def own_names(host: str, addresses: list[str]) -> Hosts:
    """A server that is open to a network may go by names that it cannot know."""
    if all(ipaddress.ip_address(each).is_loopback for each in addresses):
        return {*LOOPBACK, host.strip("[]").lower(), *addresses}
    return None


def _listening(host: str, port: int) -> list[socket.socket]:
    """Waitress would set SO_REUSEADDR, which on Windows lets a second server take a busy port."""
    try:
        return [
            socket.create_server(address, family=family)
            for family, _, _, address in Adjustments(host=host, port=port).listen
        ]
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ArgumentError(
            f"Cannot listen on {host}, port {port}: {reason.rstrip('.')}."
            " Try another --port or --host."
        ) from None


def _leave_working_directory() -> None:
    """A new process imports from there first, and might find a user's own random.py."""
    if table := os.environ.get("MWSPC_TABLE"):
        os.environ["MWSPC_TABLE"] = os.path.abspath(table)
    os.chdir(sysconfig.get_path("stdlib"))
