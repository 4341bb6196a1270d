"""The log's file: one SQLite database, changed wholly or not at all.

It keeps SQLite's rollback journal, so that at rest it is one file. Writers take turns, and readers
wait only while one of them commits.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from mwspc.core.errors import DataError, MWSPCError, OutputError
from mwspc.monitor.log.formats import APPLICATION_ID, FORMAT_VERSION, upgrade

PATIENCE = 120.0  # seconds, to wait for another writer
CHECKED_WHOLE = 32_000_000  # bytes; damage in a larger log shows only when that part is read

Access = Literal["read", "write", "create"]


class Damage(sqlite3.DatabaseError):
    """The log holds something that mwspc never wrote."""


@contextmanager
def reading(path: str) -> Iterator[sqlite3.Connection]:
    """In the newest format. An older log is upgraded in memory, since reading changes nothing."""
    with connected(path, "read") as log, explained(path):
        if (version := version_of(log, path)) == FORMAT_VERSION:
            yield log
            return
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
            log.backup(copy)
            copy.row_factory = sqlite3.Row
            upgrade(copy, version)
            yield copy


@contextmanager
def connected(path: str, access: Access) -> Iterator[sqlite3.Connection]:
    """In a transaction, which is undone unless it is committed. Use it within `explained`."""
    if access != "create" and not os.path.exists(path):
        raise DataError(f"There is no log {path}. Make one with the monitor's start.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise _foreign(path)
    # A first look that changes nothing, not even in another program's journal.
    with suppress(sqlite3.Error), closing(_connect(path, "mode=ro&immutable=1")) as connection:
        version_of(connection, path)
    with explained(path):
        connection = _connect(path, "mode=rwc" if access == "create" else "mode=rw")
    with closing(connection):
        with explained(path):
            _begin(connection, path, access)
        yield connection


@contextmanager
def explained(path: str) -> Iterator[None]:
    """SQLite's errors within this are the log's, so no caller's code may run in it."""
    try:
        yield
    except sqlite3.Error as error:
        raise _in_words(error, path) from None


def _connect(path: str, options: str) -> sqlite3.Connection:
    # as_uri() puts the server of a Windows share where SQLite allows none.
    address = "file:" + Path(path).absolute().as_uri().removeprefix("file:")
    address = address if address.startswith("file:///") else address.replace("//", "////", 1)
    connection = sqlite3.connect(
        f"{address}?{options}", timeout=PATIENCE, isolation_level=None, uri=True
    )
    connection.row_factory = sqlite3.Row
    return connection


def _begin(connection: sqlite3.Connection, path: str, access: Access) -> None:
    if access == "read":
        connection.execute("PRAGMA query_only = ON")
    connection.execute("BEGIN" if access == "read" else "BEGIN IMMEDIATE")
    version = version_of(connection, path)
    if not version and access != "create":
        raise DataError(f"The log {path} is empty. Give it charts with the monitor's start.")
    if os.path.getsize(path) <= CHECKED_WHOLE:
        check(connection, "quick_check")
    if version < FORMAT_VERSION and access != "read":
        upgrade(connection, version)


def check(connection: sqlite3.Connection, how: Literal["quick_check", "integrity_check"]) -> None:
    found = connection.execute(f"PRAGMA {how}(1)").fetchone()[0]
    if found != "ok":
        raise Damage(found.splitlines()[-1])


def version_of(connection: sqlite3.Connection, path: str) -> int:
    """0 if there is nothing in it yet."""
    whose, version = (
        int(connection.execute(f"PRAGMA {name}").fetchone()[0])
        for name in ("application_id", "user_version")
    )
    if whose != APPLICATION_ID:
        if whose or version or connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise _foreign(path)
    elif version > FORMAT_VERSION:
        raise DataError(
            f"The log {path} is newer than this mwspc: it has format {version}, and this release"
            f" reads up to {FORMAT_VERSION}. Upgrade mwspc."
        )
    return version


def _foreign(path: str) -> DataError:
    return DataError(f"{path} is not a log of mwspc's monitor. It was left as it is.")


def _in_words(error: sqlite3.Error, path: str) -> MWSPCError:
    code = getattr(error, "sqlite_errorcode", 0) % 256
    if isinstance(error, Damage) or code == sqlite3.SQLITE_CORRUPT:
        return DataError(
            f"The log {path} is damaged ({error}). It was left as it is; use a backup."
        )
    if code == sqlite3.SQLITE_NOTADB:
        return _foreign(path)
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return OutputError(f"The log {path} is in use by another program. Try again later.")
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return OutputError(
            f"Cannot write the log {path} ({error}). Nothing was changed. Is the disk full?"
        )
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        return OutputError(
            f"Cannot use the log {path} ({error}). It and its folder must exist, and be writable."
        )
    return OutputError(
        f"SQLite refused to do this with the log {path} ({error}). Nothing was changed. The"
        " monitor's verify shows whether the log is sound."
    )


def decoded(stored: str | None) -> Any:
    """A column of JSON."""
    try:
        return None if stored is None else json.loads(stored)
    except (ValueError, TypeError):
        raise Damage("a field is not whole JSON") from None


def encoded(content: object) -> str | None:
    return None if content is None else json.dumps(content, separators=(",", ":"))


def storable(text: str) -> str:
    """A name from a file system may hold halves of characters, which SQLite refuses."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
