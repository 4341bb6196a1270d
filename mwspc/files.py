"""Read and write whole files. A write either completes or leaves the old file as it was."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from mwspc.errors import MWSPCError, OutputError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, what: str, most: int, failure: type[MWSPCError]) -> bytes:
    """A file's contents. `what` names the kind of file in messages."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most
            data = b"" if too_large else file.read(most + 1)
    except FileNotFoundError:
        raise failure(f"The {what} {path} is missing: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise failure(f"The {what} {path} cannot be read: {_reason(error)}.") from None
    if too_large or len(data) > most:
        raise failure(f"The {what} {path} is too large: the limit is {most // 10**6:,} MB.")
    return data


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write beside the target, then rename over it."""
    try:
        if (
            Path(path).exists() and not Path(path).is_file()
        ):  # a device or a pipe cannot be replaced
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()  # through a link, to keep the link
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise OutputError(f"Cannot write {path}: {_reason(error)}.") from None


def same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _reason(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]
