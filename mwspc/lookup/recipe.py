"""Everything that decides a table's numbers: its grid, tolerance, work cap and seed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from mwspc import arguments
from mwspc.errors import ArgumentError

KINDS = ("two-sided", "one-sided")  # a lower chart mirrors an upper one
LARGEST_GRID = 2_000_000  # cells
Key = tuple[int, int, int]  # indices on the axes sides, n and m


@dataclass(frozen=True)
class Recipe:
    sides: tuple[str, ...]
    n: tuple[int, ...]
    m: tuple[int, ...]
    arl0: tuple[float, ...]
    rtol: float
    max_draws: int
    seed: int

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Recipe":
        names = [field.name for field in fields(cls)]
        if unknown := [name for name in given if name not in names]:
            raise ArgumentError(
                f"A grid has no key {unknown[0]!r}. Its keys are {', '.join(names)}."
            )
        if missing := [name for name in ("m", "n", "arl0") if name not in given]:
            raise ArgumentError(f"The grid needs values for {' and '.join(missing)}.")
        axes = {name: _listed(name, given.get(name, KINDS)) for name in names[:4]}
        if (cells := math.prod(map(len, axes.values()))) > LARGEST_GRID:
            raise ArgumentError(f"The grid has {cells:,} cells; the limit is {LARGEST_GRID:,}.")
        kinds = {arguments.choice("sides", kind, KINDS) for kind in axes["sides"]}
        return cls(
            tuple(kind for kind in KINDS if kind in kinds),
            # n=1 has a closed form, and is never looked up.
            tuple(sorted({arguments.whole("n", n, 2, arguments.LARGEST_N) for n in axes["n"]})),
            tuple(sorted({arguments.whole("m", m, 1, arguments.LARGEST_M) for m in axes["m"]})),
            tuple(sorted({arguments.target_arl0(target) for target in axes["arl0"]})),
            arguments.number("rtol", given.get("rtol", 0.001), 0, 1),
            arguments.whole("max_draws", given.get("max_draws", 1_200_000), 256, 2**62),
            arguments.whole("seed", given.get("seed", 0), 0, 2**62),
        )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.sides), len(self.n), len(self.m), len(self.arl0)

    def keys(self, shard: int = 1, shards: int = 1) -> list[Key]:
        """The curves of one shard, the costly small m first. They are dealt round like cards."""
        kinds, ns, ms, _ = map(range, self.shape)
        return [(kind, n, m) for m in ms for kind in kinds for n in ns][shard - 1 :: shards]

    def curve_name(self, key: Key) -> str:
        kind, n, m = self.sides[key[0]], self.n[key[1]], self.m[key[2]]
        return f"the curve for {kind} charts with n={n}, m={m}"


def _listed(name: str, values: object) -> list[Any]:
    listed = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not listed:
        raise ArgumentError(f"The grid needs at least one value for {name}.")
    return listed
