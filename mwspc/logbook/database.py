"""The log's file: one SQLite database, changed wholly or not at all.

It keeps SQLite's rollback journal, so that at rest it is one file. A writer holds its lock from
its first look until it has told its news, so two at once take turns and neither repeats the other.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from mwspc.errors import DataError, MWSPCError, OutputError

APPLICATION_ID = int.from_bytes(b"mwsp")
FORMAT_VERSION = 1
PATIENCE = 120.0  # seconds, to wait for another writer
CHECKED_WHOLE = 32_000_000  # bytes; damage in a larger log shows only when that part is read

Access = Literal["read", "write", "create"]


@contextmanager
def opened(path: str, access: Access) -> Iterator[sqlite3.Connection]:
    """In a transaction, which is undone unless it is committed."""
    if access != "create" and not os.path.exists(path):
        raise DataError(f"There is no log {path}. Make one with the monitor's start.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise _foreign(path)
    # A first look that changes nothing, not even in another program's journal.
    with suppress(sqlite3.Error), closing(_connect(path, "mode=ro&immutable=1")) as connection:
        _check_format(connection, path)
    try:
        with closing(_connect(path, "mode=rwc" if access == "create" else "mode=rw")) as connection:
            _begin(connection, path, access)
            yield connection
    except sqlite3.Error as error:
        raise _explained(error, path) from None


def _connect(path: str, options: str) -> sqlite3.Connection:
    # as_uri() puts the server of a Windows share where SQLite allows none.
    address = "file:" + Path(path).absolute().as_uri().removeprefix("file:")
    address = address if address.startswith("file:///") else address.replace("//", "////", 1)
    connection = sqlite3.connect(f"{address}?{options}", PATIENCE, isolation_level=None, uri=True)
    connection.row_factory = sqlite3.Row
    return connection


def _begin(connection: sqlite3.Connection, path: str, access: Access) -> None:
    if access == "read":
        connection.execute("PRAGMA query_only = ON")
        connection.execute("BEGIN")
    else:
        connection.execute("BEGIN IMMEDIATE")
        # Only now: two that each kept a reader's lock would wait for each other.
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    if not _check_format(connection, path):
        if access != "create":
            raise DataError(f"The log {path} is empty. Give it charts with the monitor's start.")
        schema = files("mwspc.logbook").joinpath("schema.sql").read_text("utf-8")
        for statement in schema.split(";"):  # executescript() would commit
            connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    elif os.path.getsize(path) <= CHECKED_WHOLE:
        found = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
        if found != "ok":
            raise sqlite3.DatabaseError(found.splitlines()[-1])


def _check_format(connection: sqlite3.Connection, path: str) -> bool:
    """False if there is nothing in it yet."""
    whose, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if whose != APPLICATION_ID:
        if whose or version or connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise _foreign(path)
        return False
    if version > FORMAT_VERSION:
        raise DataError(
            f"The log {path} is newer than this mwspc: it has format {version}, and this release"
            f" reads up to {FORMAT_VERSION}. Upgrade mwspc."
        )
    return True


def _foreign(path: str) -> DataError:
    return DataError(f"{path} is not a log of mwspc's monitor. It was left as it is.")


def _explained(error: sqlite3.Error, path: str) -> MWSPCError:
    code = getattr(error, "sqlite_errorcode", 0) % 256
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
    return DataError(f"The log {path} is damaged ({error}). It was left as it is; use a backup.")


def decoded(stored: str | None) -> Any:
    """A column of JSON."""
    try:
        return None if stored is None else json.loads(stored)
    except (ValueError, TypeError):
        raise sqlite3.DatabaseError("a field is not whole JSON") from None


def encoded(content: object) -> str | None:
    return None if content is None else json.dumps(content, separators=(",", ":"))


def storable(text: str) -> str:
    """A name from a file system may hold halves of characters, which SQLite refuses."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
