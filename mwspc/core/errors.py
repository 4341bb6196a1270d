"""The package's errors and its warning.

An error holds a `Message`, so that the command line and the page can each word it in their own
terms. Its text in Python is that message with keywords.
"""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from mwspc.core.messages import Message, joined, of_level, once_each, problem


class MWSPCError(ValueError):
    """The base of every error that mwspc raises on purpose.

    `option` names the argument that would settle it, if one would. `suggestion` holds further
    arguments with which the same call would work. `message` is what it says, before it is worded.
    `earlier` holds what the steps before it had to tell, unless that is in the message by now.
    """

    def __init__(
        self,
        message: str | Message,
        option: str | None = None,
        suggestion: dict[str, object] | None = None,
    ) -> None:
        """Plain text will do for an error that names no option."""
        self.message = problem("{text}", text=message) if isinstance(message, str) else message
        self.option = option
        self.suggestion = suggestion or {}
        self.earlier: list[Message] = []
        super().__init__(self.message.text)

    def amid(self, before: Sequence[Message] = (), after: Sequence[Message] = ()) -> Self:
        """The same error, with what probably caused it and what might help."""
        if not (before or after):
            return self
        error = type(self)(joined([*before, self.message, *after]))
        vars(error).update(vars(self), message=error.message)
        return error

    def after_its_doubts(self) -> Self:
        """The same error, led by the earlier doubts. They are often its cause."""
        doubts = once_each(of_level(self.earlier, "doubt"))
        self.earlier = []
        return self.amid(doubts)


@contextmanager
def following(messages: Sequence[Message]) -> Iterator[None]:
    """A step that fails cannot return its messages, so an error within takes these along."""
    try:
        yield
    except MWSPCError as error:
        error.earlier = [*messages, *error.earlier]
        raise


class ArgumentError(MWSPCError):
    """An argument cannot work. The message names it and says what would."""


class DataError(MWSPCError):
    """Measurements cannot be read or charted."""

    # If only some cells are at fault, the column and row of each. The message names the first.
    cells: Sequence[tuple[int, int]] = ()


def blaming(error: DataError, rows: Iterable[int], column: int = 0) -> DataError:
    """The error, with the cells that are at fault, so that a caller may read around them."""
    error.cells = [(column, int(row)) for row in rows]
    return error


class UnattainableError(MWSPCError):
    """No limit meets the design criterion at these sizes.

    `m_needed` is a reference size that would do, or None if there is none.
    """

    m_needed: int | None = None
    in_symbols: Sequence[Message] = ()  # the gist again, in terms of m, n and the ARL0


class TableError(MWSPCError):
    """A table of limits, or a part of one, cannot be used."""


class OutputError(MWSPCError):
    """A file cannot be written. Whatever was at its path is unharmed."""


class MWSPCWarning(UserWarning):
    """A result is less than was asked for, or the data put it in doubt.

    `message` is what it says, with its `code`.
    """

    def __init__(self, message: str | Message) -> None:
        self.message = problem("{text}", text=message) if isinstance(message, str) else message
        super().__init__(self.message.text)


def warn(message: Message) -> None:
    """Warn, pointing at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "mwspc":
        frame, level = frame.f_back, level + 1
    warnings.warn(MWSPCWarning(message), stacklevel=level)
