"""What a user asks of a chart's limits.

A design names the chart (its sides, its smoothing, and whether it watches the spread) and the
criterion that its limits must meet. It holds no sizes and no data, so one design serves every
subgroup size, and charts with equal designs can share their limits.
"""

import math
from dataclasses import dataclass
from typing import get_args, overload

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.messages import Setting, problem
from mwspc.core.types import Booleans, Floats, Method, Rule, Sides, Ties

DEFAULT_ARL0 = 370.0
RULES: tuple[Rule, ...] = get_args(Rule)
TOLERATED = 0.1  # how far from its target an attained ARL0 may lie without a word
LONGEST_HORIZON = 10**9  # subgroups


@dataclass(frozen=True)
class Design:
    arl0: float | None = DEFAULT_ARL0  # None with run_length
    sides: Sides = "two-sided"
    rule: Rule = "nearest"
    coverage: float | None = None
    run_length: int | None = None
    probability: float | None = None
    method: Method = "exact"
    smoothing: float | None = None
    spread: bool = False
    ties: Ties | None = None  # of a Mann-Whitney chart; the limits do not depend on it
    correlated: bool = False  # whether residuals are charted; nor on that

    @classmethod
    def checked(
        cls,
        arl0: float | None,
        sides: str,
        rule: str = "nearest",
        coverage: float | None = None,
        run_length: int | None = None,
        probability: float | None = None,
        method: str = "exact",
        smoothing: float | None = None,
        spread: bool = False,
        ties: Ties | None = None,
        correlated: bool = False,
    ) -> "Design":
        if (run_length is None) != (probability is None):
            raise ArgumentError(
                problem(
                    "{option.run_length} and {option.probability} go together, as in {example}.",
                    example=Setting(run_length=100, probability=0.1),
                )
            )
        if run_length is not None and (arl0 is not None or coverage is not None):
            raise ArgumentError(
                problem(
                    "{option.run_length} and {option.probability} are a criterion of their own:"
                    " leave out {option.arl0} and {option.coverage}."
                )
            )
        if run_length is None:
            arl0 = DEFAULT_ARL0 if arl0 is None else arguments.target_arl0(arl0)
        else:
            run_length = arguments.whole("run_length", run_length, 1, LONGEST_HORIZON)
            probability = arguments.share("probability", probability)
        design = cls(
            arl0,
            arguments.sides_named(sides),
            arguments.choice("rule", rule, RULES),
            None if coverage is None else arguments.share("coverage", coverage),
            run_length,
            probability,
            arguments.method_named(method),
            arguments.smoothing_constant(smoothing),
            arguments.switch("spread", spread),
            ties,
            arguments.switch("correlated", correlated),
        )
        arguments.check_method_suits(design.method, design.smoothing, design.spread)
        if not design.plain and design.method not in ("exact", "saddlepoint", "normal"):
            raise ArgumentError(
                problem(
                    "{option.method} {method!r} gives only an ARL0. For {option.coverage} or"
                    " {option.run_length}, use 'exact', 'saddlepoint' or 'normal'.",
                    method=design.method,
                )
            )
        return design

    @property
    def plain(self) -> bool:
        """Whether the criterion is the ARL0 itself."""
        return self.coverage is None and self.run_length is None

    @property
    def rough_arl0(self) -> float:
        """The target; or else the ARL0 of a geometric run that just meets the criterion."""
        if self.arl0 is not None:
            return self.arl0
        assert self.run_length is not None
        assert self.probability is not None
        return -1 / math.expm1(math.log1p(-self.probability) / self.run_length)

    def in_plain_words(self) -> str:
        """For someone who has not heard of the ARL0."""
        if self.arl0 is None:
            return str(self)
        rate = f"one false alarm in {self.arl0:,.10g} subgroups"
        if self.coverage is None:
            return f"only {rate}"
        return f"at most {rate} for {100 * self.coverage:g}% of references"

    def __str__(self) -> str:
        if self.run_length is not None and self.probability is not None:
            return (
                f"at most a {100 * self.probability:g}% chance of a false alarm within"
                f" {self.run_length:,} subgroups"
            )
        if self.coverage is not None:
            return f"an ARL0 of {self.arl0:g} or more for {100 * self.coverage:g}% of references"
        return f"an ARL0 of {self.arl0:g}" + (" or more" if self.rule == "at-least" else "")


@overload
def prefers_wider(wide: float, narrow: float, target: float, rule: str) -> bool: ...
@overload
def prefers_wider(wide: Floats, narrow: Floats, target: float, rule: str) -> bool | Booleans: ...
def prefers_wider(
    wide: float | Floats, narrow: float | Floats, target: float, rule: str
) -> bool | Booleans:
    """Choose between neighbouring limits whose ARL0s lie on either side of the target."""
    if rule == "at-least":
        return True
    return wide / target <= target / narrow
