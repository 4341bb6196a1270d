"""The arguments that describe a chart and its process decide which model it gets.

Smoothing chooses the location's model, and a limit for the spread joins that to a spread model as a
pair. Functions named `checked_...` take what a user gave, and refuse what makes no sense.
"""

from typing import TYPE_CHECKING, Protocol, get_args

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.types import Method, ShiftUnits, Sides
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.pair import pair_of
from mwspc.engine.runlength.smoothed import SmoothedModel
from mwspc.engine.runlength.spread import SmoothedSpreadModel, SpreadModel

if TYPE_CHECKING:
    from mwspc.engine.runlength.shift import Shift

SHIFT_UNITS: tuple[ShiftUnits, ...] = get_args(ShiftUnits)


class HasLimits(Protocol):
    @property
    def lcl(self) -> float | None: ...
    @property
    def ucl(self) -> float | None: ...
    @property
    def spread_ucl(self) -> float | None: ...


def model_for(
    m: int,
    n: int,
    sides: Sides,
    smoothing: float | None = None,
    method: Method = "exact",
    shift: "Shift | None" = None,
) -> Model:
    if smoothing is None:
        return Model(m, n, sides, method, shift)
    return SmoothedModel(m, n, sides, method, shift, smoothing)


def spread_model_for(location: Model) -> SpreadModel:
    """The spread chart with the same sizes, smoothing and process."""
    m, n, shift = location.m, location.n, location.shift
    if isinstance(location, SmoothedModel):
        return SmoothedSpreadModel(m, n, "upper", shift=shift, smoothing=location.smoothing)
    return SpreadModel(m, n, "upper", shift=shift)


def model_at(location: Model, limits: HasLimits) -> tuple[Model, int]:
    """For limits that this package found: their model, and their depth."""
    depth = location.depth_at(limits.lcl, limits.ucl)
    if limits.spread_ucl is None:
        return location, depth
    spread = spread_model_for(location)
    return pair_of(location, spread, spread.depth_at(None, limits.spread_ucl)), depth


def checked_limits(
    location: Model, lcl: object, ucl: object, spread_ucl: object
) -> tuple[Model, int]:
    """Likewise for limits that a caller gave. A panel that can never signal is left out."""
    if spread_ucl is None:
        return location.at_limits(lcl, ucl)
    arguments.whole("m", location.m, arguments.LEAST_M_FOR_SPREAD)
    arguments.check_method_suits(location.method, None, spread=True)
    spread, spread_depth = spread_model_for(location).at_limits(None, spread_ucl)
    if lcl is None and ucl is None:
        return spread, spread_depth
    location, depth = location.at_limits(lcl, ucl)
    if depth < 0 or spread_depth < 0:
        return (spread, spread_depth) if depth < 0 else (location, depth)
    return pair_of(location, spread, spread_depth), depth


def checked_model(
    m: object,
    n: object,
    sides: object,
    smoothing: object,
    method: object,
    shift: object,
    scale: object,
    distribution: object,
    shift_units: object,
) -> Model:
    m, n = arguments.sizes(m, n)
    sides, constant = arguments.sides_named(sides), arguments.smoothing_constant(smoothing)
    method = arguments.method_named(method)
    arguments.check_method_suits(method, constant, spread=False)
    delta, ratio = arguments.number("shift", shift), arguments.scale_ratio(scale)
    units = arguments.choice("shift_units", shift_units, SHIFT_UNITS)
    steady = delta == 0 and ratio == 1
    if steady and isinstance(distribution, str) and distribution == "normal":
        return model_for(m, n, sides, constant, method)  # and SciPy stays unloaded

    from mwspc.engine.runlength import distributions
    from mwspc.engine.runlength.shift import Shift

    frozen, name = distributions.resolve(distribution)
    if steady:
        return model_for(m, n, sides, constant, method)
    if method.endswith("false-alarm"):
        raise ArgumentError(
            f"method {method!r} holds only in control. For a shift or a scale, use method='exact'."
        )
    if units == "sd" and delta:
        delta *= distributions.standard_deviation(frozen, name)
    return model_for(m, n, sides, constant, method, Shift(frozen, delta, ratio))
