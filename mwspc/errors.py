"""The package's errors and its warning."""

import sys
import warnings


class MWSPCError(ValueError):
    """The base of every error that mwspc raises on purpose.

    `option` names the argument that would settle it, if one would. `suggestion` holds further
    arguments with which the same call would work.
    """

    def __init__(
        self, message: str, option: str | None = None, suggestion: dict[str, object] | None = None
    ) -> None:
        super().__init__(message)
        self.option = option
        self.suggestion = suggestion or {}


class ArgumentError(MWSPCError):
    """An argument cannot work. The message names it and says what would."""


class DataError(MWSPCError):
    """Measurements cannot be read or charted."""


class UnattainableError(MWSPCError):
    """No limit meets the design criterion at these sizes.

    `m_needed` is a reference size that would do, or None if there is none.
    """

    m_needed: int | None = None
    in_symbols = ""  # the gist again, in terms of m, n and the ARL0


class TableError(MWSPCError):
    """A table of limits, or a part of one, cannot be used."""


class OutputError(MWSPCError):
    """A file cannot be written. Whatever was at its path is unharmed."""


class MWSPCWarning(UserWarning):
    """A result is less than was asked for, or the data put it in doubt."""


def warn(message: str) -> None:
    """Warn, pointing at the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "mwspc":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MWSPCWarning, stacklevel=level)
