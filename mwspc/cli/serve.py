"""The serve command."""

from importlib.util import find_spec

import click

from mwspc.cli import output
from mwspc.errors import MWSPCError
from mwspc.wording import shell_word


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 picks a free one.",
)
def serve(host: str, port: int) -> None:
    """Design and draw charts in a web browser."""
    if not (find_spec("flask") and find_spec("waitress")):
        raise MWSPCError(
            "serve needs the web extra. In the mwspc folder, run:"
            f" pip install {shell_word('.[web]')}"
        )
    from mwspc.web.server import serve

    serve(host, port, lambda address: output.show(f"mwspc is at {address} (Ctrl-C stops it)"))
