"""Turn the arguments that describe a chart and its process into a model."""

from mwspc import arguments
from mwspc.errors import ArgumentError
from mwspc.runlength.model import Model

SHIFT_UNITS = ("sd", "raw")


def checked_model(
    m: object,
    n: object,
    sides: object,
    method: object = "exact",
    shift: object = 0.0,
    distribution: object = "normal",
    shift_units: object = "sd",
) -> Model:
    m, n = arguments.sizes(m, n)
    sides, method = arguments.sides_named(sides), arguments.method_named(method)
    delta = arguments.number("shift", shift)
    units = arguments.choice("shift_units", shift_units, SHIFT_UNITS)
    if delta == 0 and isinstance(distribution, str) and distribution == "normal":
        return Model(m, n, sides, method)  # and SciPy stays unloaded

    from mwspc.runlength import distributions
    from mwspc.runlength.shift import Shift

    frozen, name = distributions.resolve(distribution)
    if delta == 0:
        return Model(m, n, sides, method)
    if method.endswith("false-alarm"):
        raise ArgumentError(
            f"method {method!r} holds only in control. For a shift, use method='exact'."
        )
    if units == "sd":
        delta *= distributions.standard_deviation(frozen, name)
    return Model(m, n, sides, method, Shift(frozen, delta))
