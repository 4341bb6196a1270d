"""Read and write whole files. A write either completes or leaves the old file as it was."""

import errno
import os
import re
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mwspc.core.errors import MWSPCError, OutputError

PathLike = str | os.PathLike[str]
File = PathLike | BinaryIO
PIECE = 2**22  # bytes
ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
MOST_LINKS = 40  # in a chain, as in Linux
CLOSE_IT = "If it is open in Excel or another program, close it and run this again"
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")


def read_bytes(path: PathLike, what: str, most: int, failure: type[MWSPCError]) -> bytes:
    """A file's contents. `what` names the kind of file in messages."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most
            data = b"" if too_large else read_at_most(file, most + 1)
    except FileNotFoundError:
        raise failure(f"The {what} {path} is missing: there is no such file.") from None
    except (OSError, ValueError) as error:
        reason = _reason(error)
        if os.path.isdir(path):  # Windows says only that permission is denied
            reason = "it is a directory"
        elif isinstance(error, PermissionError) and sys.platform == "win32":
            reason += f". {CLOSE_IT}"
        raise failure(f"The {what} {path} cannot be read: {reason}.") from None
    if too_large or len(data) > most:
        raise failure(f"The {what} {path} is too large: the limit is {most // 10**6:,} MB.")
    return data


def read_at_most(file: BinaryIO, count: int) -> bytes:
    """In pieces, since one large read would reserve memory for all that might come."""
    pieces = []
    while count > 0 and (piece := file.read(min(count, PIECE))):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replace a file. A stream, such as /dev/stdout, is added to instead, wherever it leads."""
    try:
        if (descriptor := _own_stream(path)) is not None:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with suppress(OSError):
                    stream.flush()
            with open(descriptor, "wb", closefd=False) as file:
                file.write(data)
        elif _descriptor_link(path) or (os.path.exists(path) and not os.path.isfile(path)):
            with open(path, "ab") as file:  # a device, a pipe, or another process's stream
                file.write(data)
        else:
            with replacing(path) as draft, open(draft, "wb") as file:
                file.write(data)
                file.flush()
                _sync(file.fileno())
    except OutputError:
        raise
    except (OSError, ValueError) as error:
        raise OutputError(f"Cannot write {path}: {_reason(error)}.") from None


@contextmanager
def replacing(path: PathLike, like: PathLike | None = None) -> Iterator[Path]:
    """An empty draft beside the file, which is renamed over it if all goes well.

    A new file is open to no more people than the one that it is `like`.
    """
    try:
        target = Path(path).resolve()  # through a link, to keep the link
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        # A rename ignores the old file's permissions, and an administrator passes os.access.
        if mode is not None and not (mode & ANY_WRITER and os.access(target, os.W_OK)):
            raise OSError(errno.EACCES, "It is read-only. Choose another name, or make it writable")
        usual = 0o666 if like is None else stat.S_IMODE(os.stat(like).st_mode)
        with _undisturbed():
            try:
                # It starts no more open than the old file, in case its mode cannot be set later.
                draft.touch((usual if mode is None else mode) | stat.S_IWUSR, exist_ok=False)
                yield draft
                if mode is not None:
                    with suppress(OSError):  # network shares may refuse
                        draft.chmod(mode)
                _rename(draft, target)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {_reason(error)}.") from None


def _rename(draft: Path, target: Path) -> None:
    try:
        draft.replace(target)
    except PermissionError as error:
        # The folder took the draft, so it is the old file that is held. Windows does not say so.
        raise OSError(error.errno, f"{_reason(error)}. {CLOSE_IT}") from None


@contextmanager
def _undisturbed() -> Iterator[None]:
    """A SIGTERM that would end the process on the spot waits until this is over."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL):
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:  # some shares cannot, which is not the same as failing to
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


def _own_stream(path: PathLike) -> int | None:
    """The descriptor that a path names, or that of the standard stream which goes to that file."""
    link = _descriptor_link(path)
    if link and link["process"] in (None, str(os.getpid())):
        return int(link["number"])
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.isfile(path) and same_id(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def _descriptor_link(path: PathLike) -> re.Match[str] | None:
    """Follow links one at a time, as from /dev/stdout, since the last one hides the descriptor."""
    name = os.path.abspath(path)
    for _ in range(MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))
        name = os.path.join(folder, os.path.basename(name))
        if (found := _DESCRIPTOR.fullmatch(name)) or not os.path.islink(name):
            return found
        name = os.path.join(folder, os.readlink(name))
    return None


def same_id(one: os.stat_result, other: os.stat_result) -> bool:
    """Some network drives give every file the id 0, which then says nothing."""
    return one.st_ino != 0 and os.path.samestat(one, other)


def same_file(one: PathLike, other: PathLike) -> bool:
    with suppress(OSError):
        if same_id(os.stat(one), os.stat(other)):
            return True
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _reason(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]
