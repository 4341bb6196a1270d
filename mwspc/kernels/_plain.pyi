import numpy as np
from numpy.typing import NDArray

from mwspc.arrays import Floats, Integers
from mwspc.kernels.contour import Contour
from mwspc.kernels.pair import Sampling
from mwspc.kernels.smoothed import Grids

def invert(rows: Floats, contour: Contour, tails: Floats, errors: Floats) -> None: ...
def expand(rows: Floats, n: int, depths: NDArray[np.intp], tails: Floats) -> None: ...
def saddlepoint(rows: Floats, n: int, depth: int, both: bool, tails: Floats) -> None: ...
def add_up(rows: Floats, totals: Floats) -> None: ...
def inner(left: Floats, right: Floats, out: Floats, symmetric: bool) -> None: ...
def stretch(rows: Floats, scales: Floats, source: NDArray[np.intp]) -> None: ...
def combine(
    factors: Floats, terms: NDArray[np.intp], means: Floats, weights: Floats, out: Floats
) -> None: ...
def run_chains(rows: Floats, grids: Grids, horizon: int, out: Floats) -> None: ...
def add_both(
    rows: Floats,
    subgroup: Sampling,
    depths: NDArray[np.intp],
    spread_ucl: int,
    rates: Floats,
    out: Floats,
) -> None: ...
def add_neither(
    rows: Floats, subgroup: Sampling, limits: NDArray[np.intp], spread_ucl: int, out: Floats
) -> None: ...
def simulate_pair(
    rows: Floats,
    subgroup: Sampling,
    panels: Floats,
    smoothing: float,
    forgotten: int,
    horizon: int,
    runs: Integers,
    out: Floats,
) -> None: ...
