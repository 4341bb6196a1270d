"""The Mann-Whitney control chart."""

from typing import Any, Self

from mwspc import arguments, files
from mwspc.charts import baseline
from mwspc.charts.mann_whitney import TIES, MannWhitney
from mwspc.charts.ties import reference_keys
from mwspc.errors import DataError
from mwspc.lookup.choice import Finder
from mwspc.monitoring.base import BaseChart
from mwspc.search.design import Design
from mwspc.settings import DEFAULT_RTOL, Settings
from mwspc.sides import Sides


class Chart(BaseChart):
    """A Mann-Whitney control chart, which compares each new subgroup with a reference sample.

    Parameters
    ----------
    reference
        Measurements from a steady process, in time order, in any form that `monitor` takes.
    value, subgroup, size
        As for `monitor`. The reference's subgroups serve only to check that it was steady.
    ties
        "half" counts a tie as 1/2. "random" breaks ties reproducibly from `seed`, which keeps the
        designed ARL0 on rounded data.
    arl0 and the rest
        As for `limits`. Each subgroup size gets its own limits.

    Examples
    --------
    >>> import mwspc, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> chart = mwspc.Chart(rng.gamma(2, size=125), arl0=400)
    >>> result = chart.monitor([[1.2, 3.1, 0.7, 2.2, 1.9], [6.0, 5.2, 7.7, 4.9, 6.4]])
    >>> result.signals.tolist(), result.ok
    ([False, True], False)
    """

    def __init__(
        self,
        reference: Any,
        arl0: float | None = None,
        *,
        value: Any = None,
        subgroup: Any = None,
        size: int | None = None,
        ties: str = "half",
        sides: Sides = "two-sided",
        rule: str = "nearest",
        coverage: float | None = None,
        run_length: int | None = None,
        probability: float | None = None,
        method: str = "exact",
        compute: bool = False,
        table: files.PathLike | None = None,
        rtol: float = DEFAULT_RTOL,
        atol: float | None = None,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool = False,
        max_draws: int | None = None,
    ) -> None:
        design = Design.checked(arl0, sides, rule, coverage, run_length, probability, method)
        settings = Settings.checked(rtol, atol, seed, n_jobs, progress, max_draws)
        groups = self._read_reference(reference, value, subgroup, size)
        random = arguments.choice("ties", ties, TIES) == "random"
        keys = reference_keys(len(groups.values), settings.seed) if random else None
        self._start(MannWhitney(groups, Finder(design, settings, bool(compute), table), keys))

    def to_json(self) -> str:
        """The baseline: the reference, the design and the limits in force."""
        assert isinstance(self._rule, MannWhitney)
        return baseline.dumps(self._rule)

    def save(self, path: files.PathLike) -> None:
        """Write the baseline. An old file is replaced whole or not at all."""
        files.write_bytes(path, self.to_json().encode())

    @classmethod
    def load(
        cls,
        path: files.PathLike,
        *,
        table: files.PathLike | None = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Self:
        """Read a baseline. The other arguments serve sizes that it holds no limits for."""
        rule = baseline.loads(
            files.read_bytes(path, "baseline", baseline.LARGEST_FILE, DataError), str(path)
        )
        old = rule.finder.settings
        settings = Settings.checked(old.rtol, old.atol, old.seed, n_jobs, progress, old.max_draws)
        rule.finder = rule.finder._replace(table=table, settings=settings)
        chart = cls.__new__(cls)
        chart._start(rule)
        return chart
