"""A model is a chart of given sizes together with the process that it watches.

The estimator and the search know a chart only as a `Model`. This module has the plain Mann-Whitney
chart; smoothed.py, spread.py and pair.py override what differs for theirs. A model's kernels give
each reference a chance p, and a `Quantity` is a function of p to be averaged over references. The
mean of 1/p is the ARL, and other quantities give its spread and the chance of an early signal.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast

import numpy as np

from mwspc.core import arguments
from mwspc.core.arguments import LARGEST_M
from mwspc.core.depth import depth_of_limits, greatest_depth, limits_at
from mwspc.core.errors import UnattainableError
from mwspc.core.types import Booleans, Floats, Method, Sides, tail_count
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.exact import Exact
from mwspc.engine.kernels.probability import KERNELS, Kernel
from mwspc.engine.runlength.tail_index import best_ramp, least_total, moment_exists, ramp_total

if TYPE_CHECKING:
    from mwspc.engine.runlength.shift import Shift

KERNEL_TOLERANCE = 1e-6  # a relative bound on every draw, which goes into the standard error
SMALLEST_P = 1e-300
# On a heavy tail, it pays to give some of the proposal's tilts local control variates. By timing,
# more of them, or at a higher alpha, cost more than they save.
FEW_LOCAL_TILTS, MANY_LOCAL_TILTS = 2, 4
ALPHA_FOR_FEW, ALPHA_FOR_MANY = 8, 5
LEAST_EXTREMITY = 0.1  # without some tilt, the directions would not be independent
CENTRAL_STEEPNESS = 3  # over m sqrt(n): about one over the statistic's deviation
# The work for one draw is counted in spacings. These are by timing.
FIXED_WORK, WORK_FOR_A_VALUE = 80, 4

AnyMethod = TypeVar("AnyMethod", bound=Callable[..., Any])


def remembered(method: AnyMethod) -> AnyMethod:
    """Like `functools.cache`, but the results are kept in the object, and go when it does."""

    @wraps(method)
    def recalled(self: object, *given: object, **named: object) -> object:
        known, key = (
            vars(self).setdefault("_remembered", {}),
            (method.__name__, *given, *named.items()),
        )
        if key not in known:
            known[key] = method(self, *given, **named)
        return known[key]

    return cast(AnyMethod, recalled)


@dataclass(frozen=True)
class Model:
    """The plain Mann-Whitney chart and its process, and the base class of every other chart.

    A model answers three kinds of question. It turns limits into a depth and back. It gives a
    kernel, which finds the conditional ARL of any reference. And it says how that ARL varies with
    the reference: which directions matter, and how heavy the tail is. The estimator builds its
    proposal and its controls from those last answers. Without a `shift` the process is in control.
    """

    m: int
    n: int
    sides: Sides
    method: Method = "exact"
    shift: "Shift | None" = None
    bias: float = field(default=0.0, kw_only=True)  # relative, in the kernel; no grid shows it
    geometric: ClassVar[bool] = True  # the run length, given the reference
    whole_limits: ClassVar[bool] = True
    rtol_factor: ClassVar[float] = 1  # its figures are taken to this many times rtol
    samples: int = field(default=0, kw_only=True)  # for each reference, if the kernel samples
    least_local_tilts: ClassVar[int] = 0
    most_local_tilts: ClassVar[int] = FEW_LOCAL_TILTS

    # Limits, as depths: see depth.py.

    @property
    def greatest_depth(self) -> int:
        return greatest_depth(self.m * self.n, self.sides)

    @property
    def deviation(self) -> float:
        """Of the statistic in control, for an evenly spaced reference, in steps of depth."""
        return math.sqrt(self.n * self.m * (self.m + 2) / 12)

    @property
    def centre(self) -> float:
        """The statistic's mean in control, as a depth."""
        return self.m * self.n / 2

    @property
    def spread_ucl(self) -> float | None:
        """The limit of a second panel, which stays as it is at every depth."""
        return None

    def limits_at(self, depth: int) -> tuple[float | None, float | None]:
        return limits_at(self.m * self.n, self.sides, depth)

    def depth_at(self, lcl: float | None, ucl: float | None) -> int:
        return depth_of_limits(self.m * self.n, lcl, ucl)

    def at_limits(self, lcl: object, ucl: object) -> tuple[Self, int]:
        """A model that can hold the limits that a caller gave, and their depth."""
        return self, arguments.depth_of(self.m, self.n, self.sides, lcl, ucl)

    # The run length, given the reference.

    def spacings(self, uniform: Floats) -> Floats:
        """The chances a_l of (2.7), from the spacings of the reference on the uniform scale."""
        return uniform if self.shift is None else self.shift.spacings(uniform)

    def even_chances(self) -> Floats:
        """Those of an evenly spaced reference, as one row."""
        return self.spacings(np.full((1, self.m + 1), 1 / (self.m + 1)))

    def kernel(self, depths: Sequence[int]) -> Kernel:
        """From rows of chances a_l to p = 1 / ARL, with a column for each depth."""
        if self.method == "exact":
            return Exact(self.m, self.n, self.sides, depths, KERNEL_TOLERANCE)
        return KERNELS[self.method](self.m, self.n, self.sides, depths)

    def signal_within(self, depths: Sequence[int], subgroups: int) -> Kernel:
        """Likewise, to the chance of a signal within so many subgroups."""
        return GeometricCdf(self.kernel(depths), subgroups)

    def shortest_run(self, depth: int) -> int:
        """No signal can come before this subgroup."""
        return 1

    def refined(self, depths: Sequence[int]) -> Self | None:
        """The same model with a smaller discretisation error, if it has one and can afford it."""
        return None

    def coarse(self) -> Self:
        """The same model at its cheapest, for figures that only guide a search."""
        return self

    def noise_free(self) -> Self:
        """The same model without sampling noise, and perhaps only roughly right."""
        return self.resampled(0) if self.samples else self

    def resampled(self, samples: int, stream: int = 0) -> Self:
        """With so many samples for each reference. Another stream gives independent ones."""
        return self

    @property
    def shift_error(self) -> float:
        """Relative, in p: each of a subgroup's values brings the error of the shift's table."""
        return self.n * self.shift.table.error if self.shift else 0.0

    def work(self, depths: Sequence[int]) -> float:
        """For one draw, in units of about 60 ns."""
        return self.m + WORK_FOR_A_VALUE * self.n + FIXED_WORK

    def beta_shapes(self, depth: int) -> tuple[int, int] | None:
        """For single values in control, p is a sum of spacings, so it has a beta distribution."""
        if self.n > 1 or self.shift is not None or self.method != "exact":
            return None
        signalling = tail_count(self.sides) * (depth + 1)
        return signalling, self.m + 1 - signalling

    # How the conditional ARL varies with the reference, for the proposal and the controls.

    def extremity(self, depth: float) -> float:
        """How far out the limit is: 0 at the centre, and 1 at the end."""
        return 1 - (2 * depth / self.n + 1) / (self.m + 1)

    def steepness(self, depth: float) -> float:
        """Roughly how fast log ARL0 falls with depth: the tilt of an evenly spaced reference."""
        tilt = variants.compiled.even_tilt(max(0.0, self.extremity(depth + 1))) / (self.m + 1)
        return max(tilt, CENTRAL_STEEPNESS / (self.m * math.sqrt(self.n)))

    def directions(self, depth: int) -> list[Floats]:
        """Four sums of spacings on which p mostly depends, led by their influence on it."""
        position = (np.arange(self.m + 1) + 0.5) / (self.m + 1)
        tilt = variants.compiled.even_tilt(max(LEAST_EXTREMITY, self.extremity(depth)))
        influence = np.exp(-tilt * position)
        shapes = [influence * position**k for k in range(2 if self.sides == "two-sided" else 4)]
        if self.sides == "two-sided":
            return [shape + sign * shape[::-1] for shape in shapes for sign in (1, -1)]
        return [shape[::-1] for shape in shapes] if self.sides == "upper" else shapes

    def can_signal(self, depth: int) -> Booleans:
        """For each spacing, whether a value in it could be part of a signal."""
        cell = np.arange(self.m + 1)
        return np.asarray(np.minimum(cell, self.m - cell) <= depth)

    @property
    def sharpness(self) -> float:
        """The luck in the reference's location over the statistic's deviation."""
        return math.sqrt(self.n / self.m)

    @property
    def fewest_draws(self) -> int:
        """For an honest standard error, if that takes more than the estimator would start with."""
        return 0

    def local_tilts(self, depth: int, power: int) -> int:
        """How many of the proposal's tilts get control variates of their own."""
        if power == 0:  # a chance has no tail
            return 0
        alpha = self.alpha(depth) / power
        if alpha < ALPHA_FOR_MANY:
            return self.most_local_tilts
        return FEW_LOCAL_TILTS if alpha < ALPHA_FOR_FEW else self.least_local_tilts

    def alpha(self, depth: int) -> float:
        """The index of the conditional ARL's power tail, or a lower bound; see tail_index.py."""
        return self._tail_index(depth)[0] if depth >= 0 else 0.0

    def alpha_at_most(self, depth: int) -> float:
        return self.alpha(depth)

    def has_moment(self, power: int, depth: int) -> bool | None:
        """Whether that moment of the conditional ARL is finite. None if it is out of reach."""
        return moment_exists(power, self.alpha(depth))

    def least_depth(self) -> int | None:
        """The depth of the widest limits whose ARL is finite."""
        low, high = -1, self.greatest_depth
        if not self.has_moment(1, high):
            return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.has_moment(1, middle) else (middle, high)
        return high

    def is_finite(self, power: int, depth: int) -> bool:
        """As `has_moment`, but a moment that is out of reach is refused."""
        found = self.has_moment(power, depth)
        if found is None:
            raise self._out_of_reach(power, depth)
        return found

    def _size_with_moment(self, power: int, depth: int) -> int | None:
        return least_m(self.m, lambda m: bool(replace(self, m=m).has_moment(power, depth)))

    def _out_of_reach(self, power: int, depth: int) -> UnattainableError:
        needed = self._size_with_moment(power, depth)
        remedy = (
            f"A reference of {needed:,} values would do, or narrower limits."
            if needed
            else "Narrower limits may do, or a larger reference."
        )
        error = UnattainableError(
            f"With a reference of {self.m:,} values, the {'' if power == 1 else 'spread of the '}"
            "average run length at these limits cannot be given. It is infinite, or ruled by"
            f" reference samples so rare that it cannot be computed. {remedy}"
        )
        error.m_needed = needed
        return error

    def ramps(self, depth: int, stretch: float = 1) -> list[Floats]:
        """The directions in which reference samples make signals rare; the best, or stretched."""
        split = self._tail_index(depth)[1]
        lower = best_ramp(self.n, depth, split, stretch)
        upper = best_ramp(self.n, depth, self.m - split, stretch)
        parts = []
        if lower:
            parts.append(lower.weights(self.m))
        if upper:
            parts.append(upper.weights(self.m)[::-1])
        if len(parts) < 2:
            return parts
        # After a shift one tail does nearly all the signalling, until it has been starved.
        return [np.add(*parts)] + (parts if self.shift else [])

    @remembered
    def _tail_index(self, depth: int) -> tuple[float, int]:
        total, shortest = partial(ramp_total, self.n, depth), depth // self.n + 1
        return least_total(self.m, total, shortest, *self._tail_powers)

    @property
    def _tail_powers(self) -> tuple[float | None, float | None]:
        lower, upper = self.shift.tail_powers if self.shift else (1.0, 1.0)
        return None if self.sides == "upper" else lower, None if self.sides == "lower" else upper


def log_arls(model: Model, depths: Sequence[int], chances: Floats) -> Floats:
    """Of the conditional ARLs: a row for each reference, and a column for each depth."""
    return np.asarray(-np.log(np.maximum(model.kernel(depths)(chances), SMALLEST_P)))


def least_m(
    failing: int,
    would_do: Callable[[int], bool],
    closeness: float = 0,
    may_go_on: Callable[[], bool] = lambda: True,
) -> int | None:
    """A reference size above `failing` that would do, if any.

    It is within a share of the least, unless the closing in was stopped.
    """
    low, high = failing, min(2 * failing, LARGEST_M)
    while not would_do(high):
        if high == LARGEST_M:
            return None
        low, high = high, min(4 * high, LARGEST_M)
    gap = max(1, int(low * closeness))
    while high - low > gap and may_go_on():
        middle = max(math.isqrt(low * high), low + 1)
        low, high = (low, middle) if would_do(middle) else (middle, high)
    return high


@dataclass(frozen=True)
class GeometricCdf:
    """The chance of a signal within so many subgroups, each of which has the kernel's."""

    kernel: Kernel
    subgroups: int

    def __call__(self, rows: Floats) -> Floats:
        p = np.clip(self.kernel(rows), SMALLEST_P, 1)
        with np.errstate(divide="ignore"):  # p = 1 gives minus infinity, and then exactly 1
            return np.asarray(-np.expm1(self.subgroups * np.log1p(-p)))


@dataclass(frozen=True)
class ConditionalARL:
    """E[N | reference] = 1/p."""

    centre: float = 0.0
    power = exponent = 1

    def kernel(self, model: Model, depths: Sequence[int]) -> Kernel:
        return model.kernel(depths)


@dataclass(frozen=True)
class SquaredDeviation(ConditionalARL):
    """(1/p - centre)^2."""

    power = exponent = 2


@dataclass(frozen=True)
class SignalWithin:
    """P(N <= subgroups | reference)."""

    subgroups: int
    power, centre, exponent = 0, 0.0, -1

    def kernel(self, model: Model, depths: Sequence[int]) -> Kernel:
        return model.signal_within(depths, self.subgroups)


# A function to be averaged: |1/p - centre|^exponent, where its `kernel` gives the chance p. It
# grows like the conditional ARL to its `power`.
Quantity = ConditionalARL | SignalWithin


class LogIntegrand:
    """A quantity's logarithm for references on the uniform scale: a row each, a column a depth."""

    def __init__(self, model: Model, depths: Sequence[int], quantity: Quantity) -> None:
        self.model, self.depths, self.quantity = model, depths, quantity
        self.kernel = quantity.kernel(model, depths)

    def __call__(self, uniform: Floats) -> Floats:
        p = self.kernel(self.model.spacings(uniform))
        centre = self.quantity.centre
        distances = np.abs(1 / np.clip(p, SMALLEST_P, 1) - centre) + 1e-16 * centre
        return np.asarray(self.quantity.exponent * np.log(distances))
