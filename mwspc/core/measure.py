"""What was measured, how its values are written, and what they ought to be.

Arrays always hold plain numbers, with durations in seconds. A `Measure` remembers how the data
wrote them, so that a report can answer in the same form. A `Specification` is the customer's
limits on single values; it is counted and drawn, and never decides a signal.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mwspc.core.types import Booleans, Floats
from mwspc.core.wording import rounded

# "percent" holds 53.7 for 53.7%, and "fraction" holds 0.537. The others are seconds.
Notation = Literal["number", "percent", "fraction", "h:mm:ss", "h:mm", "m:ss"]
FORMS: tuple[Notation, ...] = get_args(Notation)
LINES = ("lsl", "usl", "target")
# A number with more digits than a gauge gives was calculated, and is shown with the usual few.
USUAL_DIGITS, READING_DIGITS, SURE_DIGITS = 6, 12, 15


@dataclass(frozen=True)
class Measure:
    name: str = ""
    unit: str = ""  # of a plain number, as in "g"
    form: Notation = "number"

    @property
    def is_duration(self) -> bool:
        return ":" in self.form

    @property
    def held_in(self) -> str:
        """The unit of the numbers in arrays, JSON and CSV."""
        if self.is_duration:
            return "s"
        return {"percent": "%", "fraction": "fraction"}.get(self.form, self.unit)

    @property
    def shown_in(self) -> str:
        """The unit of the numbers that people read."""
        if self.is_duration:
            return self.form
        return self.unit if self.form == "number" else "%"

    def or_else(self, other: "Measure") -> "Measure":
        """Plain numbers are taken to be in the other's unit."""
        return self if self.shown_in or not other.shown_in else other

    def text(self, value: float, digits: int | None = None) -> str:
        """A value as the data write it. Unless told, it keeps all the digits of a reading."""
        if digits is None:
            is_a_reading = f"{value:.{READING_DIGITS}g}" == f"{value:.{SURE_DIGITS}g}"
            digits = READING_DIGITS if is_a_reading else USUAL_DIGITS
        if self.is_duration:
            return _as_duration(value, self.form)
        if self.form == "number":
            return f"{value:.{digits}g}"
        return f"{value * (100 if self.form == 'fraction' else 1):.{digits}g}%"

    def fixed(self, value: float, decimals: int) -> str:
        """A calculated value. Plain numbers keep their zeros, so that they align."""
        if self.form == "number" and 0 <= decimals <= READING_DIGITS and abs(value) < 1e15:
            return f"{round(value, decimals) + 0:.{decimals}f}"
        return self.text(round(value, decimals), SURE_DIGITS)

    def change(self, value: float) -> str:
        """A difference of two values, with its sign."""
        text = self._difference(value)
        return f"+{text}" if value > 0 else text

    def amount(self, value: float) -> str:
        """The size of one, with its unit."""
        return f"{self._difference(value)} {self.unit if self.form == 'number' else ''}".rstrip()

    def _difference(self, value: float) -> str:
        if self.is_duration:
            return self.text(value)
        if self.form == "number":
            return rounded(value)
        return f"{rounded(value * (100 if self.form == 'fraction' else 1))}%"


@dataclass(frozen=True)
class Specification:
    lsl: float | None = None
    usl: float | None = None
    target: float | None = None

    @property
    def lines(self) -> dict[str, float]:
        """Those that were given."""
        return {name: value for name in LINES if (value := getattr(self, name)) is not None}

    @property
    def has_limits(self) -> bool:
        return self.lsl is not None or self.usl is not None

    def outside(self, values: Floats) -> tuple[Booleans, Booleans]:
        """Which lie below, and which above. A value on a limit is within it."""
        return values < self.lines.get("lsl", -np.inf), values > self.lines.get("usl", np.inf)

    def rejects(self, values: Floats) -> Booleans:
        """Which lie outside it, on either side."""
        below, above = self.outside(values)
        return below | above


def _as_duration(seconds: float, form: Notation) -> str:
    whole, thousandths = divmod(round(abs(seconds) * 1000), 1000)
    minutes, second = divmod(whole, 60)
    last = f":{second:02}" + f".{thousandths:03}".rstrip(".0")
    sign = "-" if seconds < 0 and (whole or thousandths) else ""
    if form == "m:ss":
        return f"{sign}{minutes}{last}"
    if form == "h:mm" and last == ":00":
        last = ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}{last}"
