"""Make every chart of a set. One that cannot be made does not stop the others."""

from collections import Counter
from functools import partial

from mwspc.charts.base import Memo
from mwspc.charts.baseline import Baseline, BaselineSet
from mwspc.charts.many.division import Division, Piece
from mwspc.charts.many.references import Baselines, ReferenceFile, with_saved_columns
from mwspc.charts.many.result import ChartSet, Entry, name_of
from mwspc.charts.one_call import lines, preparation, suggestions
from mwspc.charts.one_call.exclusion import Exclusions
from mwspc.charts.one_call.judging import judged
from mwspc.charts.one_call.request import Request
from mwspc.charts.result import ChartResult
from mwspc.errors import ArgumentError, DataError, MWSPCError
from mwspc.messages import problem
from mwspc.readers.grouping.subgrouping import Grouped
from mwspc.readers.reading import Source
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table
from mwspc.wording import listed, shown


def chart_set(request: Request) -> ChartSet:
    remarks, saved = Remarks(), request.saved
    if isinstance(saved, BaselineSet):
        request = with_saved_columns(request, saved, remarks)
    division = Division(request, remarks)
    try:
        series = list(division.series())
    except MWSPCError as trouble:
        _advise(trouble, request, next(division.largest()), remarks)
        raise
    pieces = [piece for each in series for piece in each]
    if not request.ways_given:
        error = preparation.no_reference(request)
        _advise(error, request, _rather_small(pieces).table, Remarks())
        raise error
    lines.check_names(request.lines, (mark for piece in pieces for mark in _names_of(piece)))

    maker = _Maker(division, saved)
    entries = list(map(maker.entry, pieces))
    if not any(entry.result is not None for entry in entries):
        raise _none_made(request, pieces, entries)
    maker.finish()
    return ChartSet(division.columns, entries, remarks, request.title, request.data.name)


class _Maker:
    def __init__(self, division: Division, saved: Baseline | BaselineSet | None) -> None:
        self._request, self._remarks = request, remarks = division.request, division.remarks
        self._columns = division.columns
        self._memo: Memo = {}
        self._exclusions = Exclusions(request.exclude)
        self._file = request.reference and ReferenceFile(request, division.columns, remarks)
        self._saved: Baselines | Baseline | None
        if isinstance(saved, BaselineSet):
            self._saved = Baselines(saved, division.columns, request.baseline_name)
            return
        self._saved = saved
        if saved is not None:
            remarks.warnings.append(
                f"The baseline {request.baseline_name} holds one chart, so all are judged by its"
                " reference."
            )

    def entry(self, piece: Piece) -> Entry:
        key = dict(zip(self._columns.names, piece.key, strict=True))
        if isinstance(piece.read, DataError):
            return Entry(key, error=piece.read)
        shared = Remarks(self._remarks.notes, self._remarks.doubts)
        remarks = shared.followed_by(piece.remarks)
        try:
            return Entry(key, self._result(piece, piece.read, remarks))
        except ArgumentError:
            raise  # it would stop every chart
        except MWSPCError as error:
            error.message = problem("{text}", text=" ".join([*piece.remarks.doubts, str(error)]))
            error.args = (error.message.text,)
            old, new = piece.read.reference, piece.read.groups
            return Entry(key, error=error, subgroups=old.followed_by(new) if old else new)

    def _result(self, piece: Piece, read: Grouped, remarks: Remarks) -> ChartResult:
        saved = (
            self._saved.baseline_for(piece) if isinstance(self._saved, Baselines) else self._saved
        )
        source = self._file.source_for(piece) if self._file else None
        prefixes = [f"{name_of(piece.key[: end + 1])}/" for end in range(len(piece.key))]
        excluded_in = partial(self._exclusions.among, prefixes=prefixes)
        made = preparation.from_read(self._request, read, remarks, saved, source, excluded_in)
        made.chart._share(self._memo)
        return judged(made, self._request, remarks, _names_of(piece), prefixes[-1])

    def finish(self) -> None:
        self._exclusions.check_all_found()
        if isinstance(self._saved, Baselines) and self._saved.unused and not self._request.where:
            absent = listed([shown(name_of(key)) for key in self._saved.unused])
            self._remarks.note(f"The baseline also has {absent}, which these data lack.")


def _names_of(piece: Piece) -> list[str]:
    """All that a line may be given for."""
    columns = piece.read.value_names if isinstance(piece.read, Grouped) else ()
    return list(dict.fromkeys([*piece.key, name_of(piece.key), *columns]))


def _rather_small(pieces: list[Piece]) -> Piece:
    """A reference that suits this one suits all but the scraps."""
    sizes = sorted(len(piece.table) for piece in pieces)
    enough = [piece for piece in pieces if 2 * len(piece.table) >= sizes[len(sizes) // 2]]
    return min(enough, key=lambda piece: len(piece.table))


def _none_made(request: Request, pieces: list[Piece], entries: list[Entry]) -> MWSPCError:
    """The commonest kind of error, as it befell the largest part."""
    usual = Counter(entry.error.option for entry in entries if entry.error).most_common(1)[0][0]
    failures = [(p, e.error) for p, e in zip(pieces, entries, strict=True) if e.error is not None]
    piece, error = max(failures, key=lambda pair: (pair[1].option == usual, len(pair[0].table)))
    if request.baseline is None and error.option != "stage":
        _advise(error, request, piece.table, Remarks())
    whose = f" For {shown(name_of(piece.key))}:" if any(piece.key) else ""
    error.message = problem("{text}", text=f"No chart can be made.{whose} {error}")
    error.args = (error.message.text,)
    return error


def _advise(error: MWSPCError, request: Request, table: Table, remarks: Remarks) -> None:
    """What would work for one part is suggested for all."""
    suggestions.advise(error, request.for_one(Source(table, request.data.what)), remarks)
