"""Turn the arguments that describe a chart and its process into a model."""

from typing import TYPE_CHECKING

from mwspc import arguments
from mwspc.arguments import Method
from mwspc.errors import ArgumentError
from mwspc.runlength.model import Model
from mwspc.runlength.smoothed import SmoothedModel
from mwspc.sides import Sides

if TYPE_CHECKING:
    from mwspc.runlength.shift import Shift

SHIFT_UNITS = ("sd", "raw")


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


def checked_model(
    m: object,
    n: object,
    sides: object,
    smoothing: object,
    method: object,
    shift: object,
    distribution: object,
    shift_units: object,
) -> Model:
    m, n = arguments.sizes(m, n)
    sides, constant = arguments.sides_named(sides), arguments.smoothing_constant(smoothing)
    method = arguments.method_named(method)
    arguments.check_method_suits(method, constant)
    moved = _checked_shift(method, shift, distribution, shift_units)
    return model_for(m, n, sides, constant, method, moved)


def _checked_shift(
    method: Method, shift: object, distribution: object, shift_units: object
) -> "Shift | None":
    delta = arguments.number("shift", shift)
    units = arguments.choice("shift_units", shift_units, SHIFT_UNITS)
    if delta == 0 and isinstance(distribution, str) and distribution == "normal":
        return None  # and SciPy stays unloaded

    from mwspc.runlength import distributions
    from mwspc.runlength.shift import Shift

    frozen, name = distributions.resolve(distribution)
    if delta == 0:
        return None
    if method.endswith("false-alarm"):
        raise ArgumentError(
            f"method {method!r} holds only in control. For a shift, use method='exact'."
        )
    if units == "sd":
        delta *= distributions.standard_deviation(frozen, name)
    return Shift(frozen, delta)
