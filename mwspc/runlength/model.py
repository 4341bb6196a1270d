"""A chart's sizes, the process that it watches, and how its signal probability is computed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mwspc.arguments import Method
from mwspc.arrays import Floats
from mwspc.kernels.exact import Exact
from mwspc.kernels.probability import KERNELS, Signal
from mwspc.runlength import tail
from mwspc.sides import Sides, greatest_depth, tail_count

if TYPE_CHECKING:
    from mwspc.runlength.shift import Shift

KERNEL_TOLERANCE = 1e-8  # relative, on every draw


@dataclass(frozen=True)
class Model:
    m: int
    n: int
    sides: Sides
    method: Method = "exact"
    shift: "Shift | None" = None

    def kernel(self, depths: Sequence[int]) -> Signal:
        if self.method == "exact":
            return Exact(self.m, self.n, self.sides, depths, KERNEL_TOLERANCE)
        return KERNELS[self.method](self.m, self.n, self.sides, depths)

    def spacings(self, uniform: Floats) -> Floats:
        """The chances a_l of (2.7), from the spacings of the reference on the uniform scale."""
        return uniform if self.shift is None else self.shift.spacings(uniform)

    def beta_shapes(self, depth: int) -> tuple[int, int] | None:
        """For single values in control, p is a sum of spacings, so it has a beta distribution."""
        if self.n > 1 or self.shift is not None or self.method != "exact":
            return None
        signalling = tail_count(self.sides) * (depth + 1)
        return signalling, self.m + 1 - signalling

    def alpha(self, depth: int) -> float:
        """The index of the conditional ARL's power tail; see tail.py."""
        return self._tail_index(depth)[0] if depth >= 0 else 0.0

    def least_depth(self) -> int | None:
        """The depth of the widest limits whose ARL is finite."""
        low, high = -1, greatest_depth(self.m, self.n, self.sides)
        if not tail.exists(1, self.alpha(high)):
            return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if tail.exists(1, self.alpha(middle)) else (middle, high)
        return high

    def ramps(self, depth: int, stretch: float = 1) -> list[Floats]:
        """The directions in which reference samples make signals rare; the best, or stretched."""
        split = self._tail_index(depth)[1]
        lower = tail.best_ramp(self.n, depth, split, stretch)
        upper = tail.best_ramp(self.n, depth, self.m - split, stretch)
        parts = [lower.weights(self.m)] if lower else []
        parts += [upper.weights(self.m)[::-1]] if upper else []
        if len(parts) < 2:
            return parts
        # After a shift one tail does nearly all the signalling, until it has been starved.
        return [np.add(*parts)] + (parts if self.shift else [])

    def _tail_index(self, depth: int) -> tuple[float, int]:
        lower, upper = self.shift.tail_powers if self.shift else (1.0, 1.0)
        return tail.tail_index(
            self.m,
            self.n,
            depth,
            None if self.sides == "upper" else lower,
            None if self.sides == "lower" else upper,
        )
