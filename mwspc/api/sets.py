"""Several charts from one call: how they are made, and the `ChartSet` that holds them.

The readers divide the data, and each part is then prepared and judged exactly as a chart alone
would be. A part that cannot be charted keeps its error, and stops no other. Charts with the same
sizes share their limits, so a hundred sites cost little more than one.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

from mwspc.api import baseline, specification
from mwspc.api.baseline import BaselineSet
from mwspc.api.charts import ChartResult, as_baseline, why_not_a_baseline
from mwspc.api.preparation import no_reference, prepare
from mwspc.api.reporting import Reporting
from mwspc.api.request import Request
from mwspc.api.set_references import References, divided
from mwspc.api.suggestions import advised
from mwspc.charts.scheme import Memo
from mwspc.core.errors import (
    ArgumentError,
    DataError,
    MWSPCError,
    UnattainableError,
    following,
    warn,
)
from mwspc.core.keys import Key, name_of
from mwspc.core.messages import of_level, problem, warning
from mwspc.core.wording import listed
from mwspc.findings.sets import ABSENT, Member, SetOutcome
from mwspc.reading.cells.naming import bare_name
from mwspc.reading.division import ChartData, Division
from mwspc.reading.frames import as_text
from mwspc.reading.grouping.subgrouping import Dataset
from mwspc.reading.references.exclusions import Exclusions
from mwspc.reading.source import Source
from mwspc.reading.table import Table
from mwspc.reports.drawing import picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Handle = str | tuple[str, ...]  # a key as users write it, which is a tuple only if it has to be


@dataclass(frozen=True, eq=False, repr=False)
class ChartSet(Reporting, SetOutcome[ChartResult], Mapping[Handle, ChartResult]):
    """The results of `chart` with `by`, `each` or `stage`.

    It maps each key to its `ChartResult`, as in `results["north"]`. A key of several parts is a
    tuple, in the order of `columns`; its first parts alone give a smaller `ChartSet`.

    Attributes
    ----------
    status
        The worst that any chart has. One that could not be made, or is absent, is "unknown".
    messages
        Why charts could not be made, and what concerns no one chart. Each result has its own.
    ok
        True only if the status is "clear".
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
        Those of every chart, under its name, and the errors. `notes` say what was read or assumed
        for all.
    title, source
        As for `ChartResult`.

    Examples
    --------
    >>> import mwspc, pandas as pd
    >>> fills = pd.read_csv(mwspc.example_file())
    >>> frame = pd.concat([fills.assign(site="north"), fills.head(125).assign(site="south")])
    >>> results = mwspc.chart(frame, by="site", reference_subgroups=20)
    >>> results.status, results["north"].status, results["south"].status
    ('signal', 'signal', 'clear')
    """

    # The set that judged these charts, and the key in it of each member, by the member's own.
    _saved: tuple[BaselineSet, dict[Key, Key]] | None = None

    def as_set(self) -> Self:
        return self

    @cached_property
    def _made(self) -> dict[Handle, Member[ChartResult]]:
        return {_handle(each): each for each in self.entries if each.error is None}

    @property
    def errors(self) -> dict[Handle, MWSPCError]:
        return {_handle(each): each.error for each in self.entries if each.error is not None}

    def __len__(self) -> int:
        return len(self._made)

    def __iter__(self) -> Iterator[Handle]:
        return iter(self._made)

    def __getitem__(self, key: object) -> ChartResult | Any:
        """Checked as a ChartResult, since only the first parts of a key give a ChartSet."""
        found = self._members(key)
        return found.result if isinstance(found, Member) else self.only(found)

    def _members(self, key: object) -> Member[ChartResult] | list[Member[ChartResult]]:
        """That of a whole key, or all whose keys begin so."""
        if isinstance(key, str | tuple) and key in self._made:
            return self._made[key]
        given = key if isinstance(key, tuple) else (key,)
        parts = tuple(part if isinstance(part, str) else as_text(part) for part in given)
        parts = tuple(map(self._as_written, self.columns, parts)) + parts[len(self.columns) :]
        whole = parts[0] if len(parts) == 1 else parts
        if whole in self._made:
            return self._made[whole]
        if whole in self.errors:
            raise KeyError(f"{name_of(parts)} could not be charted. {self.errors[whole]}")
        among = [e for e in self.entries if tuple(e.key.values())[: len(parts)] == parts]
        if not among:
            names = listed([entry.name for entry in self.entries])
            raise KeyError(f"There is no chart {name_of(parts)}. There are {names}.")
        return among

    def only(self, members: list[Member[ChartResult]]) -> Self:
        """A smaller set, of some of its `entries`."""
        said = [message for message in self.said if message.code != ABSENT]
        return replace(self, entries=members, said=said, _saved=None)

    def _as_written(self, column: str, part: str) -> str:
        """A column of measurements goes by its name with or without its unit, as in `each`."""
        if column != self.key_columns.each:
            return part
        names = {each.key[column] for each in self.entries}
        alike = [name for name in names if bare_name(name) == bare_name(part)]
        return alike[0] if len(alike) == 1 else part

    def plot(self, *, statistic: bool = False) -> "Figure":
        """Draw the worst few in a new pyplot figure, as `ChartResult.plot` draws one."""
        return picture.in_pyplot(picture.of_set(self, statistic))

    def to_baseline(self) -> str:
        """One baseline of all the charts, as JSON. Those of the baseline that was given stay."""
        if not self.columns:  # a log of one chart
            return next(iter(self.values())).to_baseline()
        saved, keys = self._saved or (None, {})
        charts = dict(saved.charts) if saved else {}
        for member in self.entries:
            key = tuple(member.key.values())
            if member.result is not None and not why_not_a_baseline(member.result):
                charts[keys.get(key, key)] = latest = as_baseline(member.result.chart)
            elif key not in keys:
                lacks = "The baseline lacks {chart}, which could not be charted or cannot judge."
                warn(warning("left-out-of-baseline", lacks, chart=member.name))
        if not charts:
            raise UnattainableError("No reference has enough values to judge new subgroups by.")
        columns = saved.columns if saved else self.key_columns
        shared = replace((saved or latest).provenance, title=self.title)
        return baseline.dumps(BaselineSet(columns, charts, shared))


def chart_set(asked: Request) -> ChartSet:
    request, said = divided(asked)
    division = Division(request.data, request.layout, request.by, request.each, request.stage)
    said += division.messages
    try:
        with following(said):
            charts, of_the_roles = division.charts()
    except MWSPCError as error:
        raise _advised(error, request, next(division.largest())) from None
    if not request.ways_given:
        raise _advised(no_reference(request), request, _rather_small(charts).table)
    specification.check_names(request.lines, (name for each in charts for name in _names_of(each)))

    references = References(request, division.columns)
    said += of_the_roles + references.messages
    of_every_chart = of_level(said, "doubt", "note")
    exclusions, memo = Exclusions(request.exclude), Memo()

    def member(chart: ChartData) -> Member[ChartResult]:
        key, data = dict(zip(division.columns.names, chart.key, strict=True)), chart.read
        if isinstance(data, DataError):
            references.note_unread(chart)
            return Member(key, error=data)
        prefixes = [f"{name_of(chart.key[: end + 1])}/" for end in range(len(chart.key))]
        excluded_in = partial(exclusions.among, prefixes=prefixes)
        try:
            made = prepare(request, data, references.of(chart), excluded_in, memo)
            result = made.after(of_every_chart).result(request, _names_of(chart), prefixes[-1])
        except ArgumentError:
            raise  # it would stop every chart
        except MWSPCError as error:
            error.earlier = list(data.messages)  # the others are not this chart's own
            whole = data.reference.followed_by(data.groups) if data.reference else data.groups
            return Member(key, error=error.after_its_doubts(), subgroups=whole)
        return Member(key, result)

    members = list(map(member, charts))
    if all(each.result is None for each in members):
        raise _none_made(request, charts, members)
    exclusions.check_all_found()
    title = request.title
    if title is None and request.saved is not None:
        title = request.saved.provenance.title
    return ChartSet(
        entries=members,
        title=title,
        source=request.data.name,
        key_columns=division.columns,
        said=[*of_level(said, "warning", "note"), *references.absent()],
        caller=request.caller,
        details=request.details,
        _saved=references.saved_set(),
    )


def _handle(member: Member[ChartResult]) -> Handle:
    """The one chart of a log has no key, and goes by its name."""
    parts = tuple(member.key.values())
    if len(parts) > 1:
        return parts
    return parts[0] if parts else member.name


def _names_of(chart: ChartData) -> list[str]:
    """All that a line may be given for."""
    columns = chart.read.value_names if isinstance(chart.read, Dataset) else ()
    return list(dict.fromkeys([*chart.key, name_of(chart.key), *columns]))


def _rather_small(charts: list[ChartData]) -> ChartData:
    """A reference that suits this one suits all but the scraps."""
    sizes = sorted(len(chart.table) for chart in charts)
    enough = [chart for chart in charts if 2 * len(chart.table) >= sizes[len(sizes) // 2]]
    return min(enough, key=lambda chart: len(chart.table))


def _none_made(
    request: Request, charts: list[ChartData], members: list[Member[ChartResult]]
) -> MWSPCError:
    """The commonest kind of error, as it befell the largest part."""
    failures = [(c, m.error) for c, m in zip(charts, members, strict=True) if m.error is not None]
    usual = Counter(error.option for _, error in failures).most_common(1)[0][0]
    chart, error = max(failures, key=lambda pair: (pair[1].option == usual, len(pair[0].table)))
    if request.saved is None and error.option != "stage":
        error = _advised(error, request, chart.table)
    whose = "For {chart!r}:" if any(chart.key) else ""
    return error.amid([problem("No chart can be made.", whose, chart=name_of(chart.key))])


def _advised(error: MWSPCError, request: Request, table: Table) -> MWSPCError:
    """What would work for one part is suggested for all."""
    return advised(error, request.for_one(Source(table, request.data.what)))
