"""Arrays as text, for a state that is kept in JSON. Every digit comes back, or else an error."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


def packed(array: NDArray[Any]) -> list[Any]:
    raw = array.tobytes()
    return [array.dtype.str, base64.b64encode(raw).decode(), zlib.crc32(raw)]


def unpacked(stored: list[Any]) -> NDArray[Any]:
    dtype, text, checksum = stored
    raw = base64.b64decode(text)
    if zlib.crc32(raw) != checksum:
        raise ValueError("A stored array has changed.")
    return np.frombuffer(raw, dtype)
