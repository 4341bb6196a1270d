"""When a chart cannot be made, find further arguments with which it can. They are tried first."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mwspc.charts.one_call.fallback import smoothed_if_needed
from mwspc.charts.one_call.preparation import prepared
from mwspc.charts.one_call.request import EVERY_SUBGROUP, Request
from mwspc.errors import ArgumentError, DataError, MWSPCError, UnattainableError
from mwspc.messages import problem
from mwspc.readers import reading
from mwspc.readers.grouping import phases, transposition
from mwspc.readers.remarks import Remarks
from mwspc.readers.table import Table

Options = dict[str, object]
MOST_TRIALS = 12
LOWER_TARGETS = (200, 100, 50, 20, 10)  # of the ARL0, for data too few for the usual one
SMALL = 50  # values in a subgroup; larger ones always have limits, which take long to find
USUAL_REFERENCE = 2 / 3  # of the subgroups, in an example that has to choose one


def advise(error: MWSPCError, request: Request, remarks: Remarks) -> None:
    """Put the doubts before the error that they probably caused, and give it a suggestion."""
    if isinstance(error, ArgumentError) and error.option != "size":
        return
    error.suggestion = _Search(request).working({}, error, remarks) or {}
    sentences = [*remarks.doubts, str(error)]
    table = request.data.table_read(request.data_options)
    if table is None and isinstance(error, UnattainableError):
        sentences += remarks.notes[:1]  # that a flat list was read as single values
    elif table is not None and "transpose" in error.suggestion.keys() - remarks.remedy.keys():
        sentences.append(f"If each column is a subgroup, give {table.options(transpose=True)}.")
    error.message = problem("{text}", text=" ".join(sentences))
    error.args = (error.message.text,)


class _Search:
    def __init__(self, request: Request) -> None:
        self._request, self._trials = request, 0

    def working(self, added: Options, error: MWSPCError, remarks: Remarks) -> Options | None:
        """`error` and `remarks` are what came of the request with `added`."""
        for proposal in _proposals(self._with(added), error, remarks, bool(added)):
            if proposal.keys() <= added.keys() or self._trials == MOST_TRIALS:
                continue
            self._trials += 1
            trying, said = added | proposal, Remarks()
            try:
                smoothed = _try(self._with(trying), said)
            except MWSPCError as next_error:
                with suppress(ArgumentError):
                    if found := self.working(trying, next_error, said):
                        return found
            else:
                # Smoothing lets single values through, even where a doubt says how to group them.
                regroup = smoothed and said.remedy
                return (regroup and self._remedied(trying, said)) or trying
        return None

    def _remedied(self, added: Options, remarks: Remarks) -> Options | None:
        try:
            _try(self._with(added | remarks.remedy), Remarks())
        except MWSPCError:
            return None
        return added | remarks.remedy

    def _with(self, added: Options) -> Request:
        options = {name: value for name, value in added.items() if name != "arl0"}
        design = self._request.design | {name: added[name] for name in added.keys() - options}
        return replace(self._request, **options, design=design)  # type: ignore[arg-type]


def _try(request: Request, remarks: Remarks) -> bool:
    """Raises if the request cannot be charted. Returns whether it needs smoothing unasked."""
    made = prepared(request, remarks)
    asked, new = made.chart, made.new
    chart, _ = smoothed_if_needed(asked, new, request)
    sizes = chart._charted(new, remarks).sizes
    sizes = sizes[sizes > 0]
    if len(new) and not len(sizes):
        raise DataError("Every new value is missing.")
    if len(sizes) and (usual := int(np.bincount(sizes).argmax())) <= SMALL:
        try:
            chart.limits(usual)
        except UnattainableError as error:
            # Single values cannot give an ARL0 above m.
            error.suggestion = {"arl0": chart.m} if usual == 1 else {}
            raise
    return chart is not asked


def _proposals(
    request: Request, error: MWSPCError, remarks: Remarks, in_trial: bool
) -> Iterator[Options]:
    """The likeliest first."""
    if remarks.remedy and not ("where" in remarks.remedy and request.where):
        yield remarks.remedy
    if isinstance(error, UnattainableError):
        # A design is the user's to choose, so one is offered only to complete an example.
        if in_trial and not request.design.keys() & {"arl0", "run_length"}:
            yield error.suggestion
            for target in LOWER_TARGETS:
                yield {"arl0": target}
        return
    table = request.data.table_read(request.data_options)
    needed = int(request.layout.reference_subgroups or 0) % EVERY_SUBGROUP
    by_columns = table is not None and transposition.could_be_transposed(table, needed)
    transposing: Options = {"transpose": True} if by_columns and not request.transpose else {}
    if table is not None and transposition.looks_transposed(table):
        yield transposing
    yield error.suggestion
    if error.option == "reference":
        yield from _references(request, table)
    else:
        yield transposing


def _references(request: Request, table: Table | None) -> Iterator[Options]:
    groups = reading.read(request.data, request.data_options, request.layout, Remarks()).groups
    if table is not None and len(groups) > 2:
        for j, column in enumerate(table.columns):
            start = column.cells.texts(np.arange(1))
            if phases.looks_like_phase(start) and phases.splits_in_two(column.cells.labels()):
                yield {"phase": table.handle(j)}
    if len(groups):
        yield {"reference_subgroups": math.ceil(USUAL_REFERENCE * len(groups))}
