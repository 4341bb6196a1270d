"""Check what callers pass in.

Each public function checks its arguments once, with these, and the code behind it trusts them. A
check returns the value in its plain form, or raises an error that names the argument and says what
would work.
"""

import math
from collections.abc import Sequence
from numbers import Real
from typing import TypeGuard, TypeVar, get_args

import numpy as np

from mwspc.core.depth import depth_of_lcl, depth_of_ucl, greatest_depth
from mwspc.core.errors import ArgumentError
from mwspc.core.messages import Named, problem
from mwspc.core.types import SIDES, Method, Sides
from mwspc.core.wording import shown

LARGEST_M = 2_000_000
LEAST_M_FOR_SPREAD = 2  # below it, every placement has the same score
LARGEST_N = 10_000
LARGEST_ARL0 = 1e12
MOST_CHARTS = 10_000  # from one call
LARGEST_SCALE = 1e6
LEAST_SMOOTHING, MOST_SMOOTHING = 0.01, 0.999
USUAL_SMOOTHING = 0.2
MOST_JOBS = 4096  # more is surely a slip, and would exhaust the machine

METHODS: dict[str, Method] = {name: name for name in get_args(Method)} | {
    "ex": "exact",
    "lr": "saddlepoint",
    "no": "normal",
    "fr": "fixed-reference",
    "fa": "false-alarm",
}

Text = TypeVar("Text", bound=str)


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """A whole number in a range. 5.0 counts; True does not."""
    if type(value) is int and least <= value <= most:
        return value
    if _is_number(value) and least <= value <= most and value < math.inf and value == int(value):
        return int(value)
    wanted = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {most:,.0f}"
    raise _must_be(name, f"a whole number {wanted}", value)


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between two bounds."""
    if _is_number(value) and max(above, -1e300) < value < min(below, 1e300):
        return float(value)
    bounds = [(" above", above), (" below", below)]
    wanted = " and".join(f"{word} {bound:g}" for word, bound in bounds if math.isfinite(bound))
    raise _must_be(name, f"a finite number{wanted}", value)


def share(name: str, value: object) -> float:
    """A probability that is not so near 0 or 1 as to be lost in rounding."""
    return number(name, value, 1e-9, 1 - 1e-9)


def choice(name: str, value: object, options: Sequence[Text]) -> Text:
    for option in options:
        if isinstance(value, str) and value == option:
            return option
    listed = ", ".join(map(repr, options))
    raise _must_be(name, f"one of {listed}", value)


def sizes(m: object, n: object) -> tuple[int, int]:
    return whole("m", m, 1, LARGEST_M), whole("n", n, 1, LARGEST_N)


def jobs(value: object) -> int | None:
    count = None if value is None else whole("n_jobs", value, -MOST_JOBS, MOST_JOBS)
    if count == 0:
        said = problem("{option.n_jobs} cannot be 0: use 1 for one core, or -1 for all.")
        raise ArgumentError(said, "n_jobs")
    return count


def target_arl0(value: object) -> float:
    return number("arl0", value, 1, LARGEST_ARL0)


def sides_named(value: object) -> Sides:
    return choice("sides", value, SIDES)


def method_named(value: object) -> Method:
    """A method by its name, or by the paper's letters for it."""
    if isinstance(value, str) and value.lower() in METHODS:
        return METHODS[value.lower()]
    return choice("method", value, list(dict.fromkeys(METHODS.values())))


def smoothing_constant(value: object) -> float | None:
    """None for the plain chart, which is also what 1 gives."""
    if value is None or (_is_number(value) and value == 1):
        return None
    if _is_number(value) and LEAST_SMOOTHING <= value <= MOST_SMOOTHING:
        return float(value)
    said = problem(
        "{option.smoothing} is the weight of the newest subgroup: from {least} to {most}, or 1 for"
        " none, not {given}. 0.2 is usual.",
        least=LEAST_SMOOTHING,
        most=MOST_SMOOTHING,
        given=shown(value),
    )
    raise ArgumentError(said, "smoothing")


def scale_ratio(value: object) -> float:
    """How many times as spread out the new values are."""
    return number("scale", value, 1 / LARGEST_SCALE, LARGEST_SCALE)


def switch(name: str, value: object) -> bool:
    """True or False. Anything else is probably meant for another argument."""
    if isinstance(value, bool | np.bool_) or value is None:
        return bool(value)
    raise _must_be(name, "True or False", value)


def check_method_suits(method: Method, smoothing: float | None, spread: bool) -> None:
    if method != "exact" and (smoothing is not None or spread):
        what = "the spread" if spread else "smoothing"
        raise ArgumentError(
            f"method {method!r} approximates only the plain chart. With {what}, leave it out.",
            "method",
        )


def points_in_all(value: object) -> int:
    """The limit on a subgroup's total score."""
    if _is_number(value) and 0 < value < 1e300 and value != int(value):
        raise _not_whole("spread_ucl", "points", value)
    return whole("spread_ucl", value, 0)


def points_for_each_value(value: object, start: float) -> float:
    """The smoothed spread chart's limit, which lies above its start."""
    if _is_number(value) and start + 1e-6 < value < 1e100:
        return float(value)
    raise ArgumentError(
        f"With smoothing, spread_ucl is in points for each value: above their mean of {start:.6g},"
        f" such as 42, not {shown(value)}.",
        "spread_ucl",
    )


def shares_of_pairs(sides: Sides, lcl: object, ucl: object) -> tuple[float | None, float | None]:
    """A smoothed chart's limits, which lie on either side of its start."""
    _check_which_limits(sides, lcl, ucl)
    low, high = _share_of_pairs("lcl", lcl, 0), _share_of_pairs("ucl", ucl, 1)
    if low is not None and high is not None and abs(low + high - 1) > 1e-9:
        raise ArgumentError(
            f"With smoothing, two-sided limits add up to 1, but lcl is {low:g} and ucl is {high:g}."
            " Give only one of them."
        )
    return low, high


def _share_of_pairs(name: str, value: object, end: int) -> float | None:
    if value is None:
        return None
    if _is_number(value) and 0 <= value <= 1 and abs(value - end) < 0.5 - 1e-9:
        return float(value)
    wanted = "above 0.5 and up to 1, such as 0.76" if end else "from 0 to below 0.5, such as 0.24"
    raise ArgumentError(
        f"With smoothing, {name} is a share of the pairs: {wanted}, not {shown(value)}.", name
    )


def _check_which_limits(sides: Sides, lcl: object, ucl: object) -> None:
    if sides == "upper" and (ucl is None or lcl is not None):
        raise ArgumentError("An upper chart has only an upper limit: give ucl and no lcl.")
    if sides == "lower" and (lcl is None or ucl is not None):
        raise ArgumentError("A lower chart has only a lower limit: give lcl and no ucl.")
    if lcl is None and ucl is None:
        raise ArgumentError("Give a control limit: ucl, or lcl.")


def depth_of(m: int, n: int, sides: Sides, lcl: object, ucl: object) -> int:
    """The depth (see depth.py) of the limits that a caller gave."""
    _check_which_limits(sides, lcl, ucl)
    for name, limit in (("lcl", lcl), ("ucl", ucl)):
        if _is_number(limit) and 0 < limit < 1:
            raise _not_whole(name, "pairs", limit)
    depths = set()
    if ucl is not None:
        depths.add(depth_of_ucl(m * n, whole("ucl", ucl, 0, m * n)))
    if lcl is not None:
        depths.add(depth_of_lcl(whole("lcl", lcl, 0, m * n)))
    if len(depths) > 1:
        raise ArgumentError(
            f"Two-sided limits add up to m*n = {m * n}, but lcl is {lcl} and ucl is {ucl}."
            " Give only one of them."
        )
    depth = depths.pop()
    if depth > greatest_depth(m * n, sides):
        raise ArgumentError(
            f"These two-sided limits cross: ucl must be at least {(m * n + 1) // 2},"
            f" and lcl at most {m * n // 2}."
        )
    return depth


def _must_be(name: str, wanted: str, value: object) -> ArgumentError:
    said = problem(
        "{name} must be {wanted}, not {given}.", name=Named(name), wanted=wanted, given=shown(value)
    )
    return ArgumentError(said, name)


def _not_whole(name: str, unit: str, limit: object) -> ArgumentError:
    advice = problem("If it is the limit of a smoothed chart, give its {option.smoothing} too.")
    return _must_be(name, f"a whole number of {unit}", limit).amid(after=[advice])


def _is_number(value: object) -> TypeGuard[float]:
    # The first test is only a short cut: checking against an abstract class is slow.
    return type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))
