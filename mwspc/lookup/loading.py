"""Find the table to use, and keep it in memory while its file stays the same."""

import os
from functools import cache, lru_cache
from pathlib import Path

from mwspc.common.files import PathLike
from mwspc.errors import ArgumentError, TableError
from mwspc.lookup import storage
from mwspc.lookup.interpolation import TableInterpolator
from mwspc.wording import shown


@cache
def shipped() -> str:
    """A wheel holds tables/ inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    places = [folder / "tables" / "limits.h5" for folder in (package, package.parent)]
    return str(next(filter(Path.exists, places), places[0]))


def table_path(given: PathLike | None) -> str:
    if given is None:
        return os.environ.get("MWSPC_TABLE") or shipped()
    if not isinstance(given, str | os.PathLike):
        raise ArgumentError(f"table must be the path of a file, not {shown(given)}.", "table")
    return os.fspath(given)


def load(given: PathLike | None) -> TableInterpolator:
    path = table_path(given)
    if path is shipped():  # it changes only with the package
        return _loaded(path, ())
    try:
        state = os.stat(path)
    except (OSError, ValueError):
        return TableInterpolator(storage.read(path))  # which says what is wrong
    return _loaded(path, (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=4)
def _loaded(path: str, state: tuple[int, ...]) -> TableInterpolator:
    table = storage.read(path)
    if table.shards > 1:
        raise TableError(
            f"The table {path} is only shard {table.shard}/{table.shards} of one. Join the shards"
            " with mwspc table merge."
        )
    return TableInterpolator(table)
