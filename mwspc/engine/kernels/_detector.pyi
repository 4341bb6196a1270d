import numpy as np
from numpy.typing import NDArray

from mwspc.core.types import Floats, Integers

MEMORY_SIZE: int
SHAPE: tuple[int, int]
HORIZONS: tuple[int, int]

def advance(
    integrals: Floats,
    rows: Floats,
    log_weights: Floats,
    kinds: Integers,
    threshold: float,
    watched: int,
    lags: bool,
    alike: float,
    values: Floats,
    edges: Integers,
    first: int,
    signals: NDArray[np.uint8],
    holds: NDArray[np.uint8],
    memory: Integers,
    pools: Floats,
    sizes: Integers,
    out: Integers,
    pooled: Integers,
) -> tuple[int, bool]: ...
