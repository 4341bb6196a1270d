"""A table holds limits on a grid of charts, subgroup sizes n, reference sizes m and target ARL0s.

Each point of the grid has a cell, which holds the two neighbouring limits whose ARL0s lie on either
side of the target. The cells of one chart, n and m are called a curve, and are computed together.
See docs/table.md.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError
from mwspc.core.settings import DEFAULT_RTOL, LEAST_DRAWS
from mwspc.core.version import ESTIMATOR, __version__

KINDS = ("two-sided", "one-sided")  # a lower chart mirrors an upper one
LARGEST_GRID = 2_000_000  # cells
USUAL_DRAWS = 1_200_000  # a cap for each curve, which only nearly infinite ARL0s reach
LARGEST_STORED = 2**62  # the file's integers have 64 bits
CurveKey = tuple[int, int, int]  # indices among the families, that family's n, and m

# A cell holds the two neighbouring limits whose ARL0s lie on either side of its target.
BELOW, ABOVE = 0, 1
NO_LIMIT = -1
STATUSES = ("complete", "capped", "unattainable", "elsewhere")
COMPLETE, CAPPED, UNATTAINABLE, ELSEWHERE = range(len(STATUSES))
CELL = np.dtype(
    [
        ("ucl", "<i8", (2,)),
        ("attained", "<f4", (2,)),
        ("stderr", "<f4", (2,)),
        ("crossing", "<f8"),
        ("crossing_error", "<f4"),
        ("status", "u1"),
    ]
)
PAIR_CELL = np.dtype(
    [
        ("ucl", "<i8", (2,)),
        ("spread_ucl", "<i8", (2,)),
        ("attained", "<f4", (2,)),
        ("stderr", "<f4", (2,)),
        ("location_arl0", "<f4", (2,)),
        ("spread_arl0", "<f4", (2,)),
        ("status", "u1"),
    ]
)
# The smoothed pair's limits are fine, so a cell has only those that just reach its target.
SMOOTHED_PAIR_CELL = np.dtype(
    [
        ("ucl", "<i8"),
        ("spread_ucl", "<i8"),
        ("attained", "<f4"),
        ("stderr", "<f4"),
        ("even_location_arl", "<f8"),
        ("even_spread_arl", "<f8"),
        ("status", "u1"),
    ]
)
STEPS = 10**6  # a smoothed chart's ucl counts these in a share of 1
SPREAD_STEPS = 10**4  # and its spread_ucl these in a point
CellArray = NDArray[Any]


@dataclass(frozen=True)
class ChartFamily:
    """One kind of chart, and the subgroup sizes at which it is tabled."""

    kind: str
    n: tuple[int, ...]
    smoothing: float | None = None
    spread: bool = False

    @property
    def cell(self) -> np.dtype[Any]:
        if self.spread:
            return SMOOTHED_PAIR_CELL if self.smoothing else PAIR_CELL
        return CELL

    def __str__(self) -> str:
        if self.smoothing and self.spread:
            return f"charts with smoothing {self.smoothing:g} and the spread"
        if self.smoothing:
            return f"charts with smoothing {self.smoothing:g}"
        return "charts with the spread panel" if self.spread else f"{self.kind} charts"


@dataclass(frozen=True)
class TableSpec:
    """Everything that a user chooses of a table: its grid, tolerance, work cap and seed."""

    sides: tuple[str, ...]
    n: tuple[int, ...]
    m: tuple[int, ...]
    arl0: tuple[float, ...]
    rtol: float
    max_draws: int
    seed: int
    # These are all two-sided.
    smoothing: tuple[float, ...] = ()
    smoothed_n: tuple[int, ...] = ()
    spread_n: tuple[int, ...] = ()
    pair_smoothing: tuple[float, ...] = ()
    smoothed_pair_n: tuple[int, ...] = ()

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "TableSpec":
        names = [*(field.name for field in fields(cls)), "spread"]
        if unknown := [name for name in given if name not in names]:
            raise ArgumentError(
                f"A grid has no key {unknown[0]!r}. Its keys are {', '.join(names)}."
            )
        if missing := [name for name in ("m", "n", "arl0") if name not in given]:
            raise ArgumentError(f"The grid needs values for {' and '.join(missing)}.")
        axes = {name: _listed(name, given.get(name, KINDS)) for name in names[:4]}
        axes |= _further_axes(given, axes["n"])
        curves = len(axes["sides"]) * len(axes["n"]) + len(axes["spread_n"])
        curves += len(axes["smoothing"]) * len(axes["smoothed_n"])
        curves += len(axes["pair_smoothing"]) * len(axes["smoothed_pair_n"])
        if (cells := curves * len(axes["m"]) * len(axes["arl0"])) > LARGEST_GRID:
            raise ArgumentError(f"The grid has {cells:,} cells; the limit is {LARGEST_GRID:,}.")
        kinds = {arguments.choice("sides", kind, KINDS) for kind in axes["sides"]}
        further = axes["smoothing"] or axes["spread_n"] or axes["pair_smoothing"]
        if further and "two-sided" not in kinds:
            raise ArgumentError("A table holds smoothing and the spread for two-sided charts only.")
        return cls(
            tuple(kind for kind in KINDS if kind in kinds),
            _sizes("n", axes["n"], 2),
            tuple(sorted({arguments.whole("m", m, 1, arguments.LARGEST_M) for m in axes["m"]})),
            tuple(sorted({arguments.target_arl0(target) for target in axes["arl0"]})),
            arguments.number("rtol", given.get("rtol", DEFAULT_RTOL), 0, 1),
            arguments.whole(
                "max_draws", given.get("max_draws", USUAL_DRAWS), LEAST_DRAWS, LARGEST_STORED
            ),
            arguments.whole("seed", given.get("seed", 0), 0, LARGEST_STORED),
            tuple(sorted(set(map(_constant, axes["smoothing"])))),
            _sizes("smoothed_n", axes["smoothed_n"], 1),
            _sizes("spread_n", axes["spread_n"], 2),
            tuple(sorted(set(map(_constant, axes["pair_smoothing"])))),
            _sizes("smoothed_pair_n", axes["smoothed_pair_n"], 1),
        )

    @cached_property
    def families(self) -> list[ChartFamily]:
        return [
            *(ChartFamily(kind, self.n) for kind in self.sides),
            *(ChartFamily("two-sided", self.smoothed_n, each) for each in self.smoothing),
            *([ChartFamily("two-sided", self.spread_n, spread=True)] if self.spread_n else []),
            *(
                ChartFamily("two-sided", self.smoothed_pair_n, each, True)
                for each in self.pair_smoothing
            ),
        ]

    def keys(self, shard: int = 1, shards: int = 1) -> list[CurveKey]:
        """The curves of one shard, the costly small m first. They are dealt round like cards."""
        rows = [(i, n) for i, family in enumerate(self.families) for n in range(len(family.n))]
        return [(*row, m) for m in range(len(self.m)) for row in rows][shard - 1 :: shards]

    def curve_from(self, key: CurveKey, data: bytes) -> CellArray:
        return np.frombuffer(data, self.families[key[0]].cell)

    def curve_name(self, key: CurveKey) -> str:
        family = self.families[key[0]]
        return f"the curve for {family} with n={family.n[key[1]]}, m={self.m[key[2]]}"


def _further_axes(given: Mapping[str, Any], sizes: list[Any]) -> dict[str, list[Any]]:
    """Smoothing and the spread take the sizes in n, unless they are given their own."""
    axes: dict[str, list[Any]] = {"spread_n": []}
    for constants, own in (("smoothing", "smoothed_n"), ("pair_smoothing", "smoothed_pair_n")):
        axes[constants], axes[own] = [], []
        if constants in given:
            axes[constants] = _listed(constants, given[constants])
            axes[own] = _listed(own, given.get(own, sizes))
        elif own in given:
            raise ArgumentError(f"{own} needs values for {constants} too, such as 0.2.")
    if axes["smoothing"] or axes["pair_smoothing"]:
        # Without smoothing, single values have a closed form, and are never looked up.
        axes["n"] = sizes = [n for n in sizes if n != 1]
    if arguments.switch("spread", given.get("spread", "spread_n" in given)):
        axes["spread_n"] = _listed("spread_n", given.get("spread_n", sizes))
    return axes


def _sizes(name: str, values: list[Any], least: int) -> tuple[int, ...]:
    return tuple(sorted({arguments.whole(name, n, least, arguments.LARGEST_N) for n in values}))


def _constant(value: object) -> float:
    if (smoothing := arguments.smoothing_constant(value)) is None:
        raise ArgumentError("smoothing must be below 1. Every table has the plain chart already.")
    return smoothing


def _listed(name: str, values: object) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(values)):
        raise ArgumentError(f"The grid needs at least one value for {name}.")
    return listed


@dataclass(frozen=True)
class LimitTable:
    """A whole table in memory, or one shard of it.

    It has an array of cells for each kind of chart, whose last three axes are n, m and arl0. A
    shard has the same shape as the whole, and marks the cells that are in other shards.
    """

    spec: TableSpec
    cells: CellArray  # of the plain chart, for each of the sides
    smoothed: CellArray  # for each constant
    pair: CellArray
    smoothed_pair: CellArray  # likewise
    package_version: str = __version__
    shard: int = 1
    shards: int = 1
    estimator: int = ESTIMATOR

    @classmethod
    def blank(cls, spec: TableSpec, **facts: Any) -> "LimitTable":
        grid = len(spec.m), len(spec.arl0)
        return cls(
            spec,
            blank_cells((len(spec.sides), len(spec.n), *grid)),
            blank_cells((len(spec.smoothing), len(spec.smoothed_n), *grid)),
            blank_cells((len(spec.spread_n), *grid), PAIR_CELL),
            blank_cells(
                (len(spec.pair_smoothing), len(spec.smoothed_pair_n), *grid), SMOOTHED_PAIR_CELL
            ),
            **facts,
        )

    @property
    def by_family(self) -> list[CellArray]:
        """Views, in the order of the spec's families."""
        pair = [self.pair] if self.spec.spread_n else []
        return [*self.cells, *self.smoothed, *pair, *self.smoothed_pair]

    def curve(self, key: CurveKey) -> CellArray:
        """A view of its cells."""
        return np.asarray(self.by_family[key[0]][key[1:]])


def blank_cells(shape: int | tuple[int, ...], kind: np.dtype[Any] = CELL) -> CellArray:
    cells = np.empty(shape, kind)
    for name in kind.names or ():
        if name == "status":
            cells[name] = ELSEWHERE
        elif name in ("ucl", "spread_ucl"):
            cells[name] = NO_LIMIT
        else:
            cells[name] = np.nan
    return cells
