"""What differs between Windows and the other systems, for tests that run on all of them."""

import ctypes
import shlex
import sys
from contextlib import suppress

import pytest

WINDOWS = sys.platform == "win32"


def needs(what):
    """Marks a test that needs something which Windows lacks."""
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {what}")


def as_typed(line):
    """The words of a line in a test. It is quoted as for sh, but may hold Windows's paths."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = "" if WINDOWS else words.escape
    return list(words)


def words_of(command):
    """Those of a command that mwspc has printed, as this system splits it."""
    if not WINDOWS:
        return shlex.split(command)
    split, count = ctypes.windll.shell32.CommandLineToArgvW, ctypes.c_int()
    split.restype = ctypes.POINTER(ctypes.c_wchar_p)
    return split(f"program {command.strip()}", ctypes.byref(count))[1 : count.value]


def kill_with_children(process):
    import psutil  # which the kernels' tests do without

    parent = psutil.Process(process.pid)
    for each in [parent, *parent.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            each.kill()
