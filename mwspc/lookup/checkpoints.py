"""Finished curves, saved one to a file beside the output, so that a killed build can resume."""

import hashlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from mwspc.common import files
from mwspc.errors import OutputError
from mwspc.lookup.table import Cells, Key, TableSpec, cell_of
from mwspc.version import ESTIMATOR, __version__

SEAL = hashlib.sha256().digest_size  # bytes, at the start of each file
STAMP = 12  # hexadecimal digits, in the folder's name


class Checkpoints:
    def __init__(self, output: Path, spec: TableSpec) -> None:
        # Another spec, release or estimator gets another folder, so it is never mixed in.
        build = f"{spec} {__version__} {ESTIMATOR}"
        self._stamp = hashlib.sha256(build.encode()).hexdigest()[:STAMP]
        self._families = spec.families
        self.folder = output.with_name(f"{output.name}.{self._stamp}.parts")
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise OutputError(f"Cannot write beside {output}: {error.strerror}.") from None

    def load(self, key: Key) -> Cells | None:
        """The saved curve, if it is there and whole."""
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        if data[:SEAL] != self._seal(key, data[SEAL:]):
            return None
        return np.frombuffer(data[SEAL:], cell_of(self._families[key[0]]))

    def save(self, key: Key, cells: Cells) -> None:
        files.write_bytes(self._path(key), self._seal(key, cells.tobytes()) + cells.tobytes())

    def remove(self, keys: list[Key]) -> None:
        with suppress(OSError):  # the table is safe by now, and leftovers do no harm
            for path in [*map(self._path, keys), *self.folder.glob(".*.tmp")]:
                path.unlink(missing_ok=True)
            self.folder.rmdir()

    def _path(self, key: Key) -> Path:
        return self.folder / "-".join(map(str, key))

    def _seal(self, key: Key, data: bytes) -> bytes:
        return hashlib.sha256(f"{self._stamp} {key}".encode() + data).digest()
