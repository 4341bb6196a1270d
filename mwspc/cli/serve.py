"""The serve command."""

from importlib.util import find_spec

import click

import mwspc
from mwspc.cli import output
from mwspc.core.errors import MWSPCError


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 picks a free one.",
)
@click.option("--monitor", metavar="LOG", help="Show this monitor instead, as a read-only page.")
def serve(host: str, port: int, monitor: str | None) -> None:
    """Design and draw charts in a web browser."""
    if not all(find_spec(name) for name in ("flask", "pebble", "waitress")):
        raise MWSPCError("serve needs the web extra. Run pip install flask pebble waitress.")
    from mwspc.web.server import serve

    if monitor is not None:
        mwspc.Monitor(monitor).status()  # to refuse a wrong log at once
    serve(
        host, port, monitor, lambda address: output.show(f"mwspc is at {address} (Ctrl-C stops it)")
    )
