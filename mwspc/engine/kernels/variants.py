"""The Cython kernels are compiled once for each width of vector, and this module picks one.

`compiled` is the widest variant that the processor can run, unless MWSPC_KERNELS names another. It
also does the estimator's linear algebra, since NumPy's bits can depend on the number of threads.
"""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.core.errors import ArgumentError
from mwspc.core.types import Floats
from mwspc.engine.kernels import _cpu


@cache
def available() -> tuple[str, ...]:
    """The variants that were built and can run on this processor, fastest first."""
    return tuple(name for name in _cpu.supported() if find_spec(f"mwspc.engine.kernels._{name}"))


def load(name: str) -> Any:
    if name not in available():
        raise ArgumentError(
            f"MWSPC_KERNELS is {name!r}, but this machine has only {', '.join(available())}."
        )
    return import_module(f"mwspc.engine.kernels._{name}")


if TYPE_CHECKING:
    from mwspc.engine.kernels import _plain as compiled
else:
    compiled = load(os.environ.get("MWSPC_KERNELS") or available()[0])

__all__ = ["available", "compiled", "inner", "load", "solved"]


def inner(left: Floats, right: Floats) -> Floats:
    """``left @ right.T``, with the same bits in every thread and process."""
    out = np.empty((len(left), len(right)))
    pair = [x if x.strides[1] == x.itemsize else np.ascontiguousarray(x) for x in (left, right)]
    compiled.inner(pair[0], pair[1], out, left is right)
    return out


def solved(gram: Floats, right: Floats) -> Floats:
    """The same for a positive semidefinite system, whose diagonal is near 1."""
    found = np.array(right, order="C")
    compiled.solve_symmetric(gram, found)
    return found
