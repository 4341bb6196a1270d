"""When a chart cannot be made, find further arguments with which it can.

An example that fails is worse than none, so each is tried before it is offered. The likeliest come
first: the remedies of any doubts, then the error's own idea, then a reference. If a trial fails in
a new way, the search goes on from there, for a few trials at most.
"""

import difflib
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from mwspc.api.baseline import Baseline
from mwspc.api.charts import hints_for
from mwspc.api.preparation import Prepared, prepare_alone
from mwspc.api.request import Request
from mwspc.core.errors import ArgumentError, DataError, MWSPCError, UnattainableError, following
from mwspc.core.messages import Message, of_level, problem
from mwspc.core.options import each_value
from mwspc.reading.grouping import labelling, transposition
from mwspc.reading.grouping.layout import EVERY_SUBGROUP
from mwspc.reading.source import read
from mwspc.reading.table import Table

Addition = dict[str, object]  # options to add
MOST_TRIALS = 12
LOWER_TARGETS = (200, 100, 50, 20, 10)  # of the ARL0, for data too few for the usual one
SMALL = 50  # values in a subgroup; larger ones always have limits, which take long to find
USUAL_REFERENCE = 2 / 3  # of the subgroups, in an example that has to choose one


def advised(error: MWSPCError, request: Request) -> MWSPCError:
    """The error after the doubts that probably caused it, and with a suggestion."""
    if isinstance(error, ArgumentError) and error.option != "size":
        return error
    said = error.earlier
    if error.option == "value" and isinstance(request.saved, Baseline):
        error = _for_a_baseline(error, request.saved)
    error.suggestion = _Search(request).working({}, error, _remedy(said)) or {}
    hints = hints_for(error, said)
    if "transpose" in error.suggestion.keys() - _remedy(said).keys():
        transpose = {"transpose": True}
        hints.append(problem("If each column is a subgroup, use {remedy}.", remedy=transpose))
    return error.after_its_doubts().amid(after=hints)


def _for_a_baseline(error: MWSPCError, saved: Baseline) -> MWSPCError:
    """Its reference suits one column only, which may have been renamed."""
    known = saved.provenance.reading.options.get("value", [])
    rivals = [str(name) for names in error.suggestion.values() for name in each_value(names)]
    if len(known) != 1 or not rivals:
        error.suggestion.pop("each", None)
        return error
    alike = difflib.get_close_matches(known[0], rivals, 1)
    error.suggestion = {"value": alike} if alike else {}
    return error.amid([problem("The data lack the baseline's column {name!r}.", name=known[0])])


class _Search:
    def __init__(self, request: Request) -> None:
        self._request, self._trials = request, 0

    def working(self, added: Addition, error: MWSPCError, remedy: Addition) -> Addition | None:
        """`error`, and the `remedy` of its doubts, are what came of the request with `added`."""
        for proposal in _proposals(self._request.with_options(added), error, remedy, bool(added)):
            if proposal.keys() <= added.keys() or self._trials == MOST_TRIALS:
                continue
            self._trials += 1
            trying = added | proposal
            try:
                made = _try(self._request.with_options(trying))
            except MWSPCError as next_error:
                with suppress(ArgumentError):
                    if found := self.working(trying, next_error, _remedy(next_error.earlier)):
                        return found
            else:
                # Smoothing lets single values through, even where a doubt says how to group them.
                regrouped = trying | _remedy(made.messages)
                is_unasked = self._request.design.get("smoothing") is None
                smoothed = is_unasked and made.chart.design.smoothing is not None
                return regrouped if smoothed and self._works(regrouped, trying) else trying
        return None

    def _works(self, added: Addition, known_to: Addition) -> bool:
        try:
            if added != known_to:
                _try(self._request.with_options(added))
        except MWSPCError:
            return False
        return True


def _remedy(said: Sequence[Message]) -> Addition:
    """Of all the doubts together. Where they differ, the first has its way."""
    found: Addition = {}
    for doubt in of_level(said, "doubt"):
        if None not in doubt.remedy.values():  # a suggestion can only add to what was typed
            found = {**doubt.remedy, **found}
    return found


def _try(request: Request) -> Prepared:
    """Raises if the request cannot be charted."""
    made = prepare_alone(_for_the_first(request))
    scheme, size = made.chart.scheme, made.new.commonest_size
    with following(made.messages):
        if len(made.new) and not size:
            raise DataError("Every new value is missing.")
        usual = 1 if scheme.medians else size
        if size and usual <= SMALL and scheme.limits(usual) is None:
            # Single values cannot give an ARL0 above m.
            lower: Addition = {"arl0": scheme.m} if usual == 1 else {}
            raise UnattainableError("There are no limits.", suggestion=lower)
    return made


def _for_the_first(request: Request) -> Request:
    """Of several charts. The first is tried in place of them all."""
    if request.by and (table := request.data.table_read) is not None:
        firsts = (table.columns[table.index(name, "by")].cells.labels()[0] for name in request.by)
        where = [*request.layout.where, *zip(request.by, firsts, strict=True)]
        request = request.with_options({"by": None, "where": list(map("=".join, where))})
    return (
        request.with_options({"each": None, "value": request.each[:1]}) if request.each else request
    )


def _proposals(
    request: Request, error: MWSPCError, remedy: Addition, in_trial: bool
) -> Iterator[Addition]:
    """The likeliest first."""
    if remedy and not ("where" in remedy and request.layout.where):
        yield remedy
    if isinstance(error, UnattainableError):
        # A design is the user's to choose, so one is offered only to complete an example.
        if in_trial and not request.design.keys() & {"arl0", "run_length"}:
            yield error.suggestion
            for target in LOWER_TARGETS:
                yield {"arl0": target}
        return
    table = request.data.table_read
    needed = int(request.layout.reference_subgroups or 0) % EVERY_SUBGROUP
    by_columns = table is not None and transposition.could_be_transposed(table, needed)
    transposing: Addition = (
        {"transpose": True} if by_columns and not request.layout.transpose else {}
    )
    if table is not None and transposition.looks_transposed(table):
        yield transposing
    yield error.suggestion
    if error.option == "reference":
        yield from _references(request, table)
    else:
        yield transposing


def _references(request: Request, table: Table | None) -> Iterator[Addition]:
    groups = read(request.data, _for_the_first(request).layout).groups
    if table is not None and len(groups) > 2:
        for j, column in enumerate(table.columns):
            start = column.cells.texts(np.arange(1))
            if labelling.looks_like_phase(start) and labelling.splits_in_two(column.cells.labels()):
                yield {"phase": table.handle(j)}
    if len(groups):
        yield {"reference_subgroups": math.ceil(USUAL_REFERENCE * len(groups))}
