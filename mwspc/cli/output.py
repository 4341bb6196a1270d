"""Results go to standard output, and everything else to standard error.

Either may be closed, full or a broken pipe. Trouble with standard output is an error, since the
result is lost. Trouble with standard error changes neither the result nor the exit status.
"""

import json
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from typing import Any, TextIO

from mwspc.core import files
from mwspc.core.errors import OutputError
from mwspc.core.options import COMMAND_LINE
from mwspc.core.wording import printable, shell_word


def show(text: str | Iterable[str]) -> None:
    """Print a line, or pieces of text as they come."""
    if sys.stdout is None:
        raise OutputError("Cannot write to standard output: it is closed.")
    encoding = sys.stdout.encoding or "utf-8"
    pieces = [f"{text}\n"] if isinstance(text, str) else text
    try:
        for piece in pieces:
            sys.stdout.write(piece.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        _abandon(sys.stdout)
        raise OutputError(
            f"Cannot write to standard output: {str(error.strerror).lower()}."
        ) from None


def show_json(content: Mapping[str, Any]) -> None:
    show(json.dumps(content, allow_nan=False))


@contextmanager
def writing(makers: Mapping[str, Callable[[], bytes]]) -> Iterator[list[str]]:
    """Write each path's bytes, and give the paths that were written.

    One that cannot be is reported only afterwards, so the verdict and the rest are not lost.
    """
    written, failures = [], []
    for path, make in makers.items():
        try:
            files.write_bytes(path, make())
            written.append(path)
        except OutputError as error:
            failures.append(error)
    yield written
    for failure in failures[:-1]:
        say(f"Error: {failure}")
    if failures:
        raise failures[-1]


def say(message: str) -> None:
    with suppress(OSError):  # there is nowhere left to report it
        print(printable(message), file=sys.stderr, flush=True)


def is_terminal(stream: TextIO | None) -> bool:
    """Python gives None for a stream that was closed before it started."""
    return stream is not None and stream.isatty()


def is_seen_beside_stderr(filtered: bool) -> bool:
    """Whether whoever reads standard error will read the result too, and so need not be told twice.

    A pipe usually ends on the same terminal, unless the result is `filtered` on its way.
    """
    if is_terminal(sys.stdout):
        return is_terminal(sys.stderr)
    try:
        out, errors = (os.fstat(stream.fileno()) for stream in (sys.stdout, sys.stderr))
    except (AttributeError, OSError, ValueError):  # closed, or no real file
        return False
    piped_to_a_person = stat.S_ISFIFO(out.st_mode) and is_terminal(sys.stderr) and not filtered
    return piped_to_a_person or files.same_id(out, errors)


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
    return " ".join(["mwspc", *map(shell_word, arguments), COMMAND_LINE.setting(added)])
