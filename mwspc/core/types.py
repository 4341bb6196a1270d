"""The small types that every part shares.

Most are the types of public arguments, so that editors complete them and type checkers check
them. Each list of choices stands here once, and the checks at run time take it with `get_args`.
"""

from collections.abc import Hashable, Iterable
from typing import Any, Literal, Protocol, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Times = NDArray[np.datetime64]

Sides = Literal["two-sided", "upper", "lower"]
SIDES: tuple[Sides, ...] = get_args(Sides)
Method = Literal[
    "exact", "saddlepoint", "normal", "fixed-reference", "false-alarm", "exact-false-alarm"
]
MethodName = Method | Literal["EX", "LR", "NO", "FR", "FA", "ex", "lr", "no", "fr", "fa"]
Rule = Literal["nearest", "at-least"]
ShiftUnits = Literal["sd", "raw"]
LimitSource = Literal["table", "interpolated", "computed", "closed-form"]

Kind = Literal["mann-whitney", "xbar", "precedence"]
Ties = Literal["half", "random"]
Cause = Literal["location", "spread"]
Direction = Literal["up", "down", "wider", "narrower"]
ImageFormat = Literal["png", "svg", "pdf"]
FrameLibrary = Literal["pandas", "polars"]

Period = Literal["day", "week", "month", "quarter", "year"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma", ".", ","]
HiddenRows = Literal["use", "skip"]

# An array, a list, a dict, a series, a data frame, or a groupby or resample object.
Measurements = ArrayLike | Iterable[object]
ColumnName = Hashable  # a frame's columns may be named by anything


class Distribution(Protocol):
    """A frozen distribution or a random variable, from scipy.stats."""

    def cdf(self, x: Any, /) -> Any: ...

    def median(self) -> Any: ...


class Measured(float):
    """A float with a `stderr` attribute. Arithmetic on it gives plain floats."""

    stderr: float

    def __new__(cls, value: float, stderr: float = 0.0) -> Self:
        self = super().__new__(cls, value)
        self.stderr = float(stderr)
        return self


class MeasuredCount(int):
    """An int with a `stderr` attribute."""

    stderr: float

    def __new__(cls, value: int, stderr: float = 0.0) -> Self:
        self = super().__new__(cls, value)
        self.stderr = float(stderr)
        return self


def tail_count(sides: Sides) -> int:
    return 2 if sides == "two-sided" else 1


def tails_of(rows: Floats, sides: Sides) -> list[Floats]:
    """Views of `rows` whose lower tails are the tails that signal."""
    return {"two-sided": [rows, rows[:, ::-1]], "upper": [rows[:, ::-1]], "lower": [rows]}[sides]
