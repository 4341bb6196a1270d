"""Results to standard output; everything else to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from typing import Any, TextIO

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
        _abandon(sys.stdout)
        raise OutputError(
            f"Cannot write to standard output: {str(error.strerror).lower()}."
        ) from None


def show_json(content: Mapping[str, Any]) -> None:
    show(json.dumps(content, allow_nan=False))


def say(message: str) -> None:
    with suppress(OSError):  # there is nowhere left to report it
        print(printable(message), file=sys.stderr, flush=True)


def is_terminal(stream: TextIO | None) -> bool:
    """Python gives None for a stream that was closed before it started."""
    return stream is not None and stream.isatty()


@contextmanager
def usable_stderr() -> Iterator[None]:
    """Messages with nowhere to go are dropped, and change neither the result nor the status."""
    if sys.stderr is None:  # print() would then send them to standard output
        with open(os.devnull, "w", errors="replace") as nowhere, redirect_stderr(nowhere):
            yield
        return
    try:
        yield
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:
                _abandon(stream)


def _abandon(stream: TextIO) -> None:
    """Python would try the same flush again on its way out, and exit with a status of its own."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def command_line(arguments: Sequence[str], added: Mapping[str, object]) -> str:
    return " ".join(["mwspc", *map(shell_word, arguments), as_flags(added)])
