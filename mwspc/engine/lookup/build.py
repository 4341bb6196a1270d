"""A table is built one curve at a time, and a build that was killed can resume.

Each finished curve is saved beside the output, which is itself written only at the end. A large
build can be dealt into shards, which run as separate jobs and are then merged. A curve's draws
depend only on the table's seed and on its own chart and sizes, so sharing changes no number.
"""

import hashlib
import os
import traceback
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mwspc.core import files
from mwspc.core.errors import ArgumentError, OutputError, TableError
from mwspc.core.version import ESTIMATOR, __version__
from mwspc.core.wording import listed
from mwspc.engine.lookup import cells, storage
from mwspc.engine.lookup.table import CellArray, CurveKey, LimitTable, TableSpec
from mwspc.engine.lookup.workers import in_processes, on_cluster

SEAL = hashlib.sha256().digest_size  # bytes, at the start of each file
STAMP = 12  # hexadecimal digits, in the folder's name

MOST_LISTED = 20  # shards, in a message


class Checkpoints:
    def __init__(self, output: Path, spec: TableSpec) -> None:
        # Another spec, release or estimator gets another folder, so it is never mixed in.
        build = f"{spec} {__version__} {ESTIMATOR}"
        self._stamp = hashlib.sha256(build.encode()).hexdigest()[:STAMP]
        self._spec = spec
        # Absolute, since joblib may reuse workers that were started in another folder.
        self.folder = output.absolute().with_name(f"{output.name}.{self._stamp}.parts")
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise OutputError(f"Cannot write beside {output}: {error.strerror}.") from None

    def load(self, key: CurveKey) -> CellArray | None:
        """The saved curve, if it is there and whole."""
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        if data[:SEAL] != self._seal(key, data[SEAL:]):
            return None
        return self._spec.curve_from(key, data[SEAL:])

    def save(self, key: CurveKey, cells: CellArray) -> None:
        files.write_bytes(self._path(key), self._seal(key, cells.tobytes()) + cells.tobytes())

    def remove(self, keys: list[CurveKey]) -> None:
        with suppress(OSError):  # the table is safe by now, and leftovers do no harm
            for path in [*map(self._path, keys), *self.folder.glob(".*.tmp")]:
                path.unlink(missing_ok=True)
            self.folder.rmdir()

    def _path(self, key: CurveKey) -> Path:
        return self.folder / "-".join(map(str, key))

    def _seal(self, key: CurveKey, data: bytes) -> bytes:
        return hashlib.sha256(f"{self._stamp} {key}".encode() + data).digest()


def build(
    spec: TableSpec,
    output: Path,
    *,
    shard: int = 1,
    shards: int = 1,
    n_jobs: int = -1,
    scheduler: str | None = None,
    wait: float = 300,
    progress: bool = False,
) -> tuple[int, int]:
    """Write the table, or its share for one shard. `output` changes only at the very end.

    Returns how many curves were computed, and how many reused.
    """
    if not 1 <= shard <= shards:
        raise ArgumentError(f"shard must be I/N with I from 1 to N, not {shard}/{shards}.")
    if output.is_dir():
        raise OutputError(f"Cannot write {output}: it is a directory.")
    keys = spec.keys(shard, shards)
    table = LimitTable.blank(spec, shard=shard, shards=shards)
    old = _table_at(output)
    if old and old.shard == shard and not _difference(old, table):  # it is built already
        return 0, len(keys)
    _refuse_to_replace(old, table, output)

    checkpoints = Checkpoints(output, spec)
    waiting = []
    for key in keys:
        if (saved := checkpoints.load(key)) is None:
            waiting.append(key)
        else:
            table.curve(key)[:] = saved
    done = len(keys) - len(waiting)
    # A fixed shuffle mixes cheap and costly curves, so that the time remaining means something.
    shuffled = [waiting[i] for i in np.random.default_rng(0).permutation(len(waiting))]
    if scheduler and shuffled:
        curves = on_cluster(spec, shuffled, scheduler, wait)
    else:
        calls = [(spec, key, checkpoints) for key in shuffled]
        curves = in_processes(_compute_and_save, calls, n_jobs, ordered=False)
    try:
        with tqdm(
            total=len(keys), initial=done, unit=" curves", smoothing=0, disable=not progress
        ) as bar:
            for key, curve in curves:
                if scheduler:  # its workers may have no disk in common with this process
                    checkpoints.save(key, curve)
                table.curve(key)[:] = curve
                bar.update()
    except TableError as error:
        kept = sum(checkpoints.load(key) is not None for key in keys)
        raise TableError(
            f"{error} So far {kept:,} of {len(keys):,} curves are saved; build again to resume."
        ) from None
    _write(table, output)
    checkpoints.remove(keys)
    return len(waiting), done


def _compute_and_save(
    spec: TableSpec, key: CurveKey, checkpoints: Checkpoints
) -> tuple[CurveKey, CellArray]:
    """The worker saves, since joblib drops results that are on their way when another dies."""
    try:
        curve = cells.compute(spec, key)
    except Exception as error:
        reason = traceback.format_exception_only(error)[0].strip()
        raise TableError(f"Cannot compute {spec.curve_name(key)}: {reason}.") from error
    checkpoints.save(key, curve)
    return key, curve


def merge(paths: Sequence[Path], output: Path) -> None:
    """Join all the shards of one build into a table."""
    first = storage.read(paths[0], "shard")
    merged = LimitTable.blank(
        first.spec, package_version=first.package_version, estimator=first.estimator
    )
    seen: dict[int, Path] = {}
    for path in paths:
        part = storage.read(path, "shard")
        if difference := _difference(part, first):
            raise TableError(f"The shard {path} does not match {paths[0]}: {difference} differs.")
        if part.shard in seen:
            raise TableError(
                f"{seen[part.shard]} and {path} are both shard {part.shard}/{part.shards}."
            )
        seen[part.shard] = path
        for key in part.spec.keys(part.shard, part.shards):
            merged.curve(key)[:] = part.curve(key)
    if missing := [f"{i}/{first.shards}" for i in range(1, first.shards + 1) if i not in seen]:
        names = listed(missing, MOST_LISTED)
        raise TableError(f"These shards are missing: {names}. Build them with --shard.")
    _write(merged, output)


def _write(table: LimitTable, output: Path) -> None:
    _refuse_to_replace(_table_at(output), table, output)  # another task may have got there first
    storage.write(table, output)


def _table_at(path: Path) -> LimitTable | None:
    try:
        return storage.read(path) if os.path.isfile(path) else None
    except TableError:
        return None  # so that a damaged shard can be built again


def _refuse_to_replace(old: LimitTable | None, new: LimitTable, output: Path) -> None:
    """A whole table may replace a whole table, and a shard only itself."""
    if old is None or old.shards == new.shards == 1:
        return
    if (old.shard, old.shards) != (new.shard, new.shards):
        clash = f"{_part(old)}, and this is {_part(new)}"
    elif difference := _difference(old, new):
        clash = f"{_part(old)} of another build: {difference} differs"
    else:
        return
    raise OutputError(f"{output} holds {clash}. Choose another name, or remove that file.")


def _part(table: LimitTable) -> str:
    return "a whole table" if table.shards == 1 else f"shard {table.shard}/{table.shards}"


def _difference(one: LimitTable, other: LimitTable) -> str | None:
    """What shows that two files come from different builds."""
    for field in fields(TableSpec):
        if getattr(one.spec, field.name) != getattr(other.spec, field.name):
            return field.name
    if one.shards != other.shards:
        return "the number of shards"
    if one.estimator != other.estimator:
        return "the estimator"
    return "the mwspc version" if one.package_version != other.package_version else None
