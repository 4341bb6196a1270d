"""Read and write whole files. A write either completes or leaves the old file as it was."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mwspc.core.errors import MWSPCError, OutputError

PathLike = str | os.PathLike[str]
File = PathLike | BinaryIO
PIECE = 2**22  # bytes
ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
CLOSE_IT = "If it is open in Excel or another program, close it and run this again"
_STREAM_NAME = re.compile(r"/dev/stdout|/dev/stderr|/(dev|proc/\w+)/fd/\d+")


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
        descriptor = _standard_descriptor(path)
        if descriptor is not None:
            _flush_standard_streams()
            with open(descriptor, "wb", closefd=False) as file:
                file.write(data)
        elif _is_stream(path):
            with open(path, "ab") as file:
                file.write(data)
        else:
            with replacing(path) as draft:
                draft.write_bytes(data)
    except OutputError:
        raise
    except (OSError, ValueError) as error:
        raise OutputError(f"Cannot write {path}: {_reason(error)}.") from None


@contextmanager
def replacing(path: PathLike, like: PathLike | None = None) -> Iterator[Path]:
    """An empty draft beside the file, which is renamed over it if all goes well.

    An old file keeps its permissions, and a new one gets those of the file that it is `like`.
    """
    import safer

    target = Path(os.path.realpath(path))
    # The name is random, so that no other writer's draft, live or abandoned, is in the way.
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        if target.exists():
            _refuse_read_only(target)
            like = target
        with safer.open(target, "wb", temp_file=draft):
            if like is not None:
                mode = stat.S_IMODE(os.stat(like).st_mode)
                draft.chmod(mode | stat.S_IWUSR)  # before it holds anything private
            yield draft
            with open(draft, "r+b") as written:
                os.fsync(written.fileno())
    except OSError as error:
        reason = _reason(error)
        # Only the rename involves two files. Windows refuses it while the old one is open.
        if isinstance(error, PermissionError) and error.filename2 is not None:
            reason += f". {CLOSE_IT}"
        raise OutputError(f"Cannot write {path}: {reason}.") from None


def _refuse_read_only(path: Path) -> None:
    """A rename ignores the old file's permissions, and an administrator passes os.access."""
    is_writable = path.stat().st_mode & ANY_WRITER and os.access(path, os.W_OK)
    if not is_writable:
        raise PermissionError("It is read-only. Choose another name, or make it writable")


def _standard_descriptor(path: PathLike) -> int | None:
    """That of standard output or standard error, if it goes where the path leads."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if same_id(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def _flush_standard_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream is not None:
            with suppress(OSError):
                stream.flush()


def _is_stream(path: PathLike) -> bool:
    """A descriptor's name, a device or a pipe."""
    if _STREAM_NAME.fullmatch(os.path.abspath(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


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
