"""The command line: a thin front with no statistics in it."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

from mwspc.cli import output
from mwspc.errors import MWSPCError, MWSPCWarning
from mwspc.version import __version__

# Each command's module is imported only when it is run, which keeps a lookup quick.
COMMANDS = {
    "chart": "chart",
    "limits": "design",
    "arl": "design",
    "plan": "design",
    "compare": "design",
    "table": "table",
    "serve": "serve",
    "example": "chart",
}


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"mwspc.cli.{COMMANDS[cmd_name]}"), cmd_name)
        return command


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="mwspc")
def program() -> None:
    """The Mann-Whitney control chart: has the process moved?"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", MWSPCWarning)
            warnings.showwarning = lambda message, *_, **__: output.say(f"Warning: {message}")
            return int(program.main(arguments, "mwspc", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
    except click.Abort:
        output.say("Interrupted.")
        return 130
    except MWSPCError as error:
        output.say(f"Error: {error}")
        if error.suggestion:
            output.say(f"For example: {output.command_line(arguments, error.suggestion)}")
    except MemoryError:
        output.say("Error: There is not enough memory for this.")
    return 2
