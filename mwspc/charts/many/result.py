"""The verdicts of several charts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

from mwspc.charts import baseline
from mwspc.charts.mann_whitney import Chart
from mwspc.charts.many.division import Columns
from mwspc.charts.result import ChartResult
from mwspc.charts.shifts import shift_between
from mwspc.common import arguments, files
from mwspc.common.types import FrameLibrary, ImageFormat
from mwspc.data.subgroups import Subgroups
from mwspc.errors import ArgumentError, MWSPCError, warn
from mwspc.readers.cells.units import bare_name
from mwspc.readers.containers.series import as_text
from mwspc.readers.remarks import Remarks
from mwspc.reports import figures, html, overview, picture, records, spreadsheet, text
from mwspc.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Key = str | tuple[str, ...]


def name_of(key: Sequence[str]) -> str:
    return "/".join(part or "(blank)" for part in key)


@dataclass(frozen=True)
class Entry:
    """One chart of a set: its `result`, or the `error` that stopped it."""

    key: dict[str, str]
    result: ChartResult | None = None
    error: MWSPCError | None = None
    subgroups: Subgroups | None = None  # that were read, though no chart could be made of them

    @property
    def name(self) -> str:
        return name_of(list(self.key.values()))


@dataclass(frozen=True)
class StageShift:
    """From one stage's reference to the next, with a 95% interval."""

    earlier: Entry
    later: Entry
    shift: float
    low: float
    high: float


class ChartSet(Mapping[Key, ChartResult]):
    """The results of `chart` with `by`, `each` or `stage`.

    It maps each key to its `ChartResult`, as in `results["north"]`. A key of several parts is a
    tuple, in the order of `columns`; its first parts alone give a smaller `ChartSet`.

    Attributes
    ----------
    ok
        True if every chart could be made, and is ok.
    errors
        By key, why a chart could not be made. Those keys are not in the mapping.
    columns
        The names of a key's parts. That of `each` is "value".
    entries
        Every chart in the data's order, with its `key` as a dict, `name`, `result` and `error`.
    series
        The same in lists, one for each time axis. Only stages share one.
    stage_shifts
        From each stage's reference to the next: `earlier`, `later`, `shift`, `low` and `high`.
    expected_false_alarms
        In all the charts together, at their designed rates.
    warnings
        Those of every chart, under its name, and the errors.
    title, source
        As for `ChartResult`.

    Examples
    --------
    >>> import mwspc, pandas as pd
    >>> fills = pd.read_csv(mwspc.example_file())
    >>> frame = pd.concat([fills.assign(site="north"), fills.head(125).assign(site="south")])
    >>> results = mwspc.chart(frame, by="site", reference_subgroups=20)
    >>> results.ok, results["north"].ok, results["south"].ok
    (False, False, True)
    """

    def __init__(
        self,
        columns: Columns,
        entries: list[Entry],
        remarks: Remarks,
        title: str | None,
        source: str | None,
    ) -> None:
        self._columns, self._remarks = columns, remarks
        self.columns, self.entries, self.title, self.source = columns.names, entries, title, source
        self._results = {_key(e): e.result for e in entries if e.result is not None}
        self.errors = {_key(e): e.error for e in entries if e.error is not None}

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._results)

    def __getitem__(self, key: object) -> ChartResult | Any:
        """Checked as a ChartResult, since only the first parts of a key give a ChartSet."""
        if isinstance(key, str | tuple) and key in self._results:
            return self._results[key]
        given = key if isinstance(key, tuple) else (key,)
        parts = tuple(part if isinstance(part, str) else as_text(part) for part in given)
        parts = tuple(map(self._as_written, self.columns, parts)) + parts[len(self.columns) :]
        whole = parts[0] if len(parts) == 1 else parts
        if whole in self._results:
            return self._results[whole]
        if whole in self.errors:
            raise KeyError(f"{name_of(parts)} could not be charted. {self.errors[whole]}")
        among = [e for e in self.entries if tuple(e.key.values())[: len(parts)] == parts]
        if not among:
            names = listed([entry.name for entry in self.entries])
            raise KeyError(f"There is no chart {name_of(parts)}. There are {names}.")
        return ChartSet(self._columns, among, self._remarks, self.title, self.source)

    def _as_written(self, column: str, part: str) -> str:
        """A column of measurements goes by its name with or without its unit, as in `each`."""
        names = {e.key[column] for e in self.entries} if column == self._columns.each else {part}
        alike = [name for name in names if bare_name(name) == bare_name(part)]
        return alike[0] if len(alike) == 1 else part

    @property
    def ok(self) -> bool:
        """Whether every chart could be made, and is ok."""
        return not self.errors and all(result.ok for result in self._results.values())

    @cached_property
    def series(self) -> list[list[Entry]]:
        """The charts that share a time axis."""
        if self._columns.stage is None:
            return [[entry] for entry in self.entries]
        runs = groupby(self.entries, lambda entry: list(entry.key.values())[:-1])
        return [list(run) for _, run in runs]

    @property
    def stage_column(self) -> str | None:
        """The part of a key that names a stage, if one does."""
        return self._columns.stage

    @property
    def each_column(self) -> str | None:
        """The part of a key that names a column of measurements, if one does."""
        return self._columns.each

    @cached_property
    def stage_shifts(self) -> list[StageShift]:
        """From each stage's reference to the next."""
        found = []
        for stages in self.series:
            made = [(e, e.result.chart.reference.values) for e in stages if e.result is not None]
            for (earlier, old), (later, new) in pairwise(made):
                found.append(StageShift(earlier, later, *shift_between(old, new)))
        return found

    @property
    def expected_false_alarms(self) -> float:
        """In all the charts together, at their designed rates."""
        return sum(result.expected_false_alarms for result in self._results.values())

    @property
    def warnings(self) -> list[str]:
        """Those of every chart, under its name, and the errors."""
        own = overview.said_by_charts(self, lambda result: result.warnings)
        return [*overview.failures(self), *self._remarks.warnings, *own]

    @property
    def shared_warnings(self) -> list[str]:
        """Those of the warnings that concern no one chart."""
        return self._remarks.warnings

    @property
    def notes(self) -> list[str]:
        """What was read or assumed for all the charts."""
        return self._remarks.notes

    def __repr__(self) -> str:
        return f"<ChartSet: {overview.verdict(self)}>"

    def _repr_html_(self) -> str:
        return self.to_html(whole_page=False)

    def summary(self) -> str:
        """One table of the charts, worst first, and then what needs attention, as plain text."""
        return text.set_summary(self)

    def plot(self) -> "Figure":
        """Draw the worst few in a new pyplot figure. Stages share a time axis."""
        return picture.in_pyplot(picture.of_set(self))

    def to_image(self, format: ImageFormat = "png") -> bytes:
        """That picture, as "png", "svg" or "pdf"."""
        return picture.of_set(self).rendered(arguments.choice("format", format, figures.FORMATS))

    def save_plot(self, path: files.PathLike) -> None:
        """Write the picture, in the format that the name ends with."""
        files.write_bytes(path, self.to_image(figures.format_of(path)))

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc chart --json` prints."""
        return records.set_as_dict(self)

    def to_html(self, whole_page: bool = True) -> str:
        """A report that needs no other file; or a part for a page of your own."""
        return html.set_as_html(self, whole_page)

    def to_csv(self) -> str:
        """A row for each subgroup, led by its chart's key. A chart that failed has one row."""
        return spreadsheet.set_as_csv(self)

    def to_frame(self, library: FrameLibrary = "pandas") -> Any:
        """The rows of `to_csv`, as a "pandas" or "polars" data frame."""
        return records.as_frame(records.set_columns(self), library)

    def to_baseline(self) -> str:
        """One baseline that holds every chart which could be made, as JSON."""
        charts = {}
        for entry in self.entries:
            if entry.result is None:
                warn(f"The baseline lacks {entry.name}, which could not be charted.")
            elif isinstance(entry.result.chart, Chart):
                charts[tuple(entry.key.values())] = entry.result.chart._fixed()
            else:
                raise ArgumentError("Only Mann-Whitney charts can be saved as a baseline.")
        columns = self._columns
        return baseline.dumps(baseline.BaselineSet(columns.by, columns.each, columns.stage, charts))

    def save_baseline(self, path: files.PathLike) -> None:
        """Write that baseline. An old file is replaced whole or not at all."""
        files.write_bytes(path, self.to_baseline().encode())


def _key(entry: Entry) -> Key:
    first, *others = entry.key.values()
    return (first, *others) if others else first
