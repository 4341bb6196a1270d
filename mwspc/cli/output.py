"""Results to standard output; everything else to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from mwspc.errors import OutputError
from mwspc.wording import as_flags, printable, shell_word


def show(text: str | Iterable[str]) -> None:
    """Print a line, or pieces of text as they come."""
    if sys.stdout is None:
        raise OutputError("Cannot write to standard output: it is closed.")
    encoding = sys.stdout.encoding or "utf-8"
    try:
        for piece in [f"{text}\n"] if isinstance(text, str) else text:
            sys.stdout.write(piece.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        # Python would try the same flush again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise OutputError(
            f"Cannot write to standard output: {str(error.strerror).lower()}."
        ) from None


def show_json(content: Mapping[str, Any]) -> None:
    show(json.dumps(content, allow_nan=False))


def say(message: str) -> None:
    with suppress(OSError):  # there is nowhere left to report it
        print(printable(message), file=sys.stderr, flush=True)


def command_line(arguments: list[str], added: Mapping[str, object]) -> str:
    return " ".join(["mwspc", *map(shell_word, arguments), as_flags(added)])
