"""The depth: the one number that fixes a chart's limits, inside this package.

A statistic runs from 0 to its `top`, which is mn for M. It signals when it is within the depth of
an end: M <= depth, or M >= top - depth. So wider limits have a smaller depth, and depth -1 never
signals. A smoothed chart has a fine grid of steps in place of the mn pairs.
"""

from mwspc.core.types import Sides, tail_count


def lcl_at(depth: int) -> int:
    return depth + 1


def ucl_at(top: int, depth: int) -> int:
    return top - depth - 1


def depth_of_lcl(lcl: int) -> int:
    return lcl - 1


def depth_of_ucl(top: int, ucl: int) -> int:
    return top - ucl - 1


def depth_of_limits(top: int, lcl: float | None, ucl: float | None, scale: int = 1) -> int:
    """From whichever limit there is. A unit of the limits has `scale` steps."""
    if lcl is not None:
        return depth_of_lcl(round(lcl * scale))
    assert ucl is not None
    return depth_of_ucl(top, round(ucl * scale))


def limits_at(top: int, sides: Sides, depth: int) -> tuple[int | None, int | None]:
    """The lower and upper control limits."""
    lcl = None if sides == "upper" else lcl_at(depth)
    ucl = None if sides == "lower" else ucl_at(top, depth)
    return lcl, ucl


def greatest_depth(top: int, sides: Sides) -> int:
    """The depth of the narrowest limits that lie in 0..top and do not cross."""
    return top // tail_count(sides) - 1
