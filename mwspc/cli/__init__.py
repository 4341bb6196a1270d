"""The command line: a thin front with no statistics in it.

`main` runs one command, and turns whatever goes wrong into a plain message and an exit status.
Status 1 is kept for a signal, so that no failure can pass for one.
"""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from types import ModuleType

import click

from mwspc.cli import output
from mwspc.core.errors import MWSPCError, MWSPCWarning
from mwspc.core.options import COMMAND_LINE
from mwspc.core.version import __version__

FAILED, INTERRUPTED = 2, 130  # exit statuses
# Each command's module is imported only when it is run, which keeps a lookup quick.
COMMANDS = {
    "chart": "chart",
    "monitor": "monitor",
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
        command: click.Command = getattr(_imported(f"mwspc.cli.{COMMANDS[cmd_name]}"), cmd_name)
        return command


def _imported(name: str) -> ModuleType:
    """Imports make many lasting objects, which the garbage collector is told to leave alone."""
    if name not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(name)
            gc.freeze()
        finally:
            gc.enable()
    return import_module(name)


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="mwspc")
def program() -> None:
    """The Mann-Whitney control chart: has the process moved?"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Only a signal gives 1."""
    with output.usable_stderr():
        try:
            return _run(arguments)
        except click.ClickException as error:
            with suppress(OSError):
                error.show()
        except (click.Abort, KeyboardInterrupt):
            output.say("Interrupted.")
            return INTERRUPTED
        except MWSPCError as error:
            output.say(f"Error: {error.message.worded(COMMAND_LINE)}")
            if error.suggestion:
                typed = sys.argv[1:] if arguments is None else arguments
                output.say(f"For example: {output.command_line(typed, error.suggestion)}")
        except MemoryError:
            output.say("Error: There is not enough memory for this.")
        except SystemExit as stop:  # click exits with 1 on a broken pipe, and so may any library
            return FAILED if stop.code else 0
        except BaseException as error:  # a panic in compiled code is not an Exception
            _report_unexpected(error)
        return FAILED


def _run(arguments: Sequence[str] | None) -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("always", MWSPCWarning)
        warnings.showwarning = _show_warning
        # Given its arguments, click leaves them alone. Otherwise on Windows it would expand ~, *
        # and %NAME% in every one, be it a delimiter or a title.
        typed = [_from_home(each) for each in (sys.argv[1:] if arguments is None else arguments)]
        return int(program.main(typed, "mwspc", standalone_mode=False) or 0)


def _from_home(argument: str) -> str:
    """A path that starts in the home folder. Other systems' shells have expanded it already."""
    is_path = sys.platform == "win32" and argument.startswith(("~/", "~\\"))
    return os.path.expanduser(argument) if is_path else argument


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    ours = isinstance(message, MWSPCWarning) and message.message.worded(COMMAND_LINE)
    output.say(f"Warning: {ours or message}")


def _report_unexpected(error: BaseException) -> None:
    import traceback

    if sys.flags.dev_mode:
        with suppress(OSError):
            traceback.print_exception(error)
    output.say(
        f"Error: mwspc failed unexpectedly, and gives no verdict. {type(error).__name__}: {error}."
        " For the details, run it again as python -X dev -m mwspc."
    )
