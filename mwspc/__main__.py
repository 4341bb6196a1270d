"""The command's entry point. Status 1 means a signal, so no failure may end with it."""

import os
import sys

FAILED = 2


def start() -> int:
    # The command opens no window, and Matplotlib's import fails on a backend that it lacks.
    os.environ.pop("MPLBACKEND", None)
    try:
        _end_with(FAILED)
        from mwspc.cli import main
    except Exception as error:  # such as a library that is broken, or finds too little memory
        cause = str(error).strip().rpartition("\n")[2]
        print(f"Error: mwspc cannot start. {type(error).__name__}: {cause}", file=sys.stderr)
        return FAILED
    status = main()
    _end_with(status)
    return status


def _end_with(status: int) -> None:
    """Whatever C's exit() is given. OpenBLAS gives it 1 under a cap on memory, as may Python.

    C runs its exit handlers after Python's own clean-up, and the latest first.
    """
    if sys.platform == "linux":
        import ctypes

        libc = ctypes.CDLL(None)
        libc["__cxa_atexit"](libc["_exit"], ctypes.c_void_p(status), None)


if __name__ == "__main__":
    sys.exit(start())
