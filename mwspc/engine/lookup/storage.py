"""Tables and their shards are stored as HDF5 files, which other programs can read too.

Each field of the cells is a dataset, with labelled axes and a sentence on its meaning. A digest
covers the numbers and the settings that made them. So reading can tell the user whether a file is
foreign, truncated, damaged or too new. Only the newest format is written. Files of every earlier
format must still open, which `upgrade` sees to.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

from mwspc.core import files
from mwspc.core.errors import ArgumentError, TableError
from mwspc.engine.lookup.table import (
    CELL,
    PAIR_CELL,
    SMOOTHED_PAIR_CELL,
    CellArray,
    LimitTable,
    TableSpec,
)

FORMAT = "mwspc-limits"
FORMAT_VERSION = 3
LARGEST_FILE = 200_000_000
SIGNATURE = b"\x89HDF\r\n\x1a\n"
AXES = {"sides": "S9", "n": "<i8", "m": "<i8", "arl0": "<f8"}
# A file has a group for each further kind of chart that its table has.
SMOOTHED_AXES = {"smoothing": "<f8", "n": "<i8"}
GROUP_AXES = {"smoothed": SMOOTHED_AXES, "pair": {"n": "<i8"}, "smoothed_pair": SMOOTHED_AXES}
GROUP_CELLS = {"smoothed": CELL, "pair": PAIR_CELL, "smoothed_pair": SMOOTHED_PAIR_CELL}
IN_THE_SPEC = {
    "smoothed/smoothing": "smoothing",
    "smoothed/n": "smoothed_n",
    "pair/n": "spread_n",
    "smoothed_pair/smoothing": "pair_smoothing",
    "smoothed_pair/n": "smoothed_pair_n",
}
# The attributes of a file.
KIND = ("format", "format_version", "method")
SETTINGS = ("rtol", "max_draws", "seed")
HISTORY = ("package_version", "shard", "shards", "estimator")
MEANINGS = {
    "sides": "One-sided limits are those of an upper chart; a lower chart has lcl = m*n - ucl.",
    "n": "The size of a subgroup.",
    "m": "The size of the reference sample.",
    "arl0": "The target in-control average run length.",
    "bracket": "The widest limit that is short of the target, and the narrowest that reaches it.",
    "ucl": "The chart signals above this; -1 if there is no such limit with a finite ARL0.",
    "attained": "The ARL0 of that limit.",
    "stderr": "The standard error of attained.",
    "crossing": "The fractional ucl at which a smooth curve through the ARL0s meets the target.",
    "crossing_error": "The relative error in ARL0 that this smoothing may cause.",
    "status": "0 complete; 1 stopped short of rtol; 2 target unattainable; 3 in another shard.",
    "smoothing": "The weight of the newest subgroup.",
    "smoothed/ucl": "The chart signals above so many millionths of the pairs; -1 if none.",
    "spread_ucl": "The spread panel signals above so many points; -1 if there is no such limit.",
    "location_arl0": "The ARL0 of the location panel alone.",
    "spread_arl0": "The ARL0 of the spread panel alone.",
    "smoothed_pair/ucl": "The chart signals above so many millionths of the pairs; -1 if none.",
    "smoothed_pair/spread_ucl": "And above so many ten-thousandths of a point for each value.",
    "even_location_arl": "The location panel's ARL for an evenly spaced reference.",
    "even_spread_arl": "The spread panel's ARL for an evenly spaced reference.",
}
SUPERBLOCK = 48  # bytes, at the start of any such file


class StoredTable(NamedTuple):
    """A table, and what its file says of itself."""

    table: LimitTable
    facts: dict[str, Any]  # the attributes, with the `format_version` that it was written in
    digest: str


def contents(table: LimitTable) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes and datasets that the digest covers."""
    spec = table.spec
    facts: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION, "method": "exact"}
    facts |= {name: getattr(spec, name) for name in SETTINGS}
    facts |= {name: getattr(table, name) for name in HISTORY}
    arrays = {name: np.array(getattr(spec, name), kind) for name, kind in AXES.items()}
    for prefix, cells in _parts(table).items():
        for name, kind in GROUP_AXES.get(prefix[:-1], {}).items():
            arrays[prefix + name] = np.array(getattr(spec, IN_THE_SPEC[prefix + name]), kind)
        arrays |= {prefix + name: cells[name] for name in cells.dtype.names or ()}
    return facts, arrays


def _parts(table: LimitTable) -> dict[str, CellArray]:
    """By the prefix of their datasets' names."""
    further = {f"{group}/": getattr(table, group) for group in GROUP_CELLS}
    return {"": table.cells} | {prefix: cells for prefix, cells in further.items() if cells.size}


def digest(facts: Mapping[str, Any], arrays: Mapping[str, Any]) -> str:
    running = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
    for name in sorted(arrays):
        running.update(np.ascontiguousarray(arrays[name]).data)
    return running.hexdigest()


def write(table: LimitTable, path: files.PathLike) -> None:
    facts, arrays = contents(table)
    buffer = io.BytesIO()
    # From version 1.8 on, HDF5 checksums its own structure, so damage cannot mislead the reader.
    with h5py.File(buffer, "w", libver=("v108", "v108")) as file:
        for name, value in (facts | {"digest": digest(facts, arrays)}).items():
            file.attrs[name] = np.bytes_(value) if isinstance(value, str) else value
        for name, array in ({"bracket": np.array([b"below", b"above"])} | arrays).items():
            _add_dataset(file, name, array)
    files.write_bytes(path, buffer.getvalue())


def _add_dataset(file: Any, path: str, array: Any) -> None:
    """The axes must come before the datasets that lie along them."""
    group, _, name = path.rpartition("/")
    own = [f"{group}/{axis}" for axis in GROUP_AXES[group]] if group else ["sides", "n"]
    axes = [*own, "m", "arl0", "bracket"]
    dataset = file.create_dataset(path, data=array)
    dataset.attrs["meaning"] = np.bytes_(MEANINGS.get(path) or MEANINGS[name])
    if path in axes:
        dataset.make_scale(name)
        return
    for dimension, axis in zip(dataset.dims, axes, strict=False):
        dimension.attach_scale(file[axis])
        dimension.label = axis.rpartition("/")[2]


def read(path: files.PathLike, what: str = "table") -> LimitTable:
    """A table or a shard."""
    return read_stored(path, what).table


def read_stored(path: files.PathLike, what: str = "table") -> StoredTable:
    """It is read from memory, which needs no lock and no write access."""
    data = files.read_bytes(path, what, LARGEST_FILE, TableError)
    subject = f"The {what} {path}"
    if len(data) < SUPERBLOCK and SIGNATURE.startswith(data[:8]):
        raise TableError(f"{subject} is truncated: it has only {len(data)} bytes.")
    if not data.startswith(SIGNATURE):
        raise TableError(f"{subject} is foreign: it is not an HDF5 file, so not an mwspc table.")
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _parse(file, subject)
    except TableError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        if "truncated file" in str(error):
            raise TableError(f"{subject} is truncated: its end is missing.") from None
        raise TableError(f"{subject} is damaged: {error}") from None


def _parse(file: Any, subject: str) -> StoredTable:
    def fact(name: str) -> Any:
        value = file.attrs[name]
        return value.decode() if isinstance(value, bytes) else np.asarray(value).tolist()

    if "format" not in file.attrs or fact("format") != FORMAT:
        raise TableError(f"{subject} is foreign: it is an HDF5 file, but not an mwspc table.")
    if fact("format_version") > FORMAT_VERSION:
        raise TableError(
            f"{subject} is newer than this mwspc: it has format {fact('format_version')}, and"
            f" this release reads up to {FORMAT_VERSION}. Upgrade mwspc."
        )
    # The digest shows whether any are missing that its own format had.
    facts = {name: fact(name) for name in (*KIND, *SETTINGS, *HISTORY) if name in file.attrs}
    names = [*AXES, *(CELL.names or ())]
    for group, cell in GROUP_CELLS.items():
        if group in file:
            names += [f"{group}/{name}" for name in (*GROUP_AXES[group], *(cell.names or ()))]
    datasets = {name: file[name] for name in names}
    if sum(dataset.nbytes for dataset in datasets.values()) > LARGEST_FILE:
        raise TableError(f"{subject} is damaged: its datasets are too large.")
    arrays = {name: dataset[()] for name, dataset in datasets.items()}
    if digest(facts, arrays) != fact("digest"):
        raise TableError(f"{subject} is damaged: its contents do not match its digest.")
    facts = upgrade(facts)
    return StoredTable(_table_of(facts, arrays, subject), facts, fact("digest"))


def upgrade(facts: dict[str, Any]) -> dict[str, Any]:
    """With the attributes that an older format lacked.

    The datasets need no step. Formats 2 and 3 added only groups, which any table may be without.
    """
    if facts["format_version"] == 1:
        return facts | {"estimator": 1}  # there had been no other
    return facts


def _table_of(facts: Mapping[str, Any], arrays: Mapping[str, Any], subject: str) -> LimitTable:
    try:
        spec = _spec_of(facts, arrays)
    except ArgumentError as error:
        raise TableError(f"{subject} is damaged: {error}") from None
    history = {name: facts[name] for name in HISTORY}
    table = LimitTable.blank(spec, **history)
    for prefix, cells in _parts(table).items():
        for name in cells.dtype.names or ():
            stored = arrays[prefix + name]
            if (stored.shape, stored.dtype) != (cells[name].shape, cells[name].dtype):
                raise TableError(f"{subject} is damaged: {name} has the wrong shape or type.")
            cells[name] = stored
    return table


def _spec_of(facts: Mapping[str, Any], arrays: Mapping[str, Any]) -> TableSpec:
    grid = {name: arrays[name].tolist() for name in AXES}
    grid["sides"] = [kind.decode() for kind in grid["sides"]]
    grid["n"] = grid["n"] or [1]  # a table of smoothed single values has no plain chart
    grid |= {key: arrays[path].tolist() for path, key in IN_THE_SPEC.items() if path in arrays}
    return TableSpec.checked(grid | {name: facts[name] for name in SETTINGS})
