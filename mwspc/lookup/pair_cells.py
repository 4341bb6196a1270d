"""The pair's cells for one (n, m). Its limits move in matched steps, towards each target."""

from dataclasses import replace
from functools import cache

from mwspc.common.settings import Settings
from mwspc.common.types import Measured
from mwspc.lookup import table
from mwspc.lookup.table import Cells
from mwspc.runlength.average import average_run_length
from mwspc.runlength.curve import AS_ALLOWED
from mwspc.runlength.model import Model
from mwspc.runlength.pair import PairModel
from mwspc.search.pair import USUAL_RATIO, Match, Panels

MOST_WORK = 3e7  # for one pair of limits, in the units of Model.work


def compute(location: Model, targets: tuple[float, ...], settings: Settings) -> Cells:
    cells = table.blank_cells(len(targets), table.PAIR_CELL)
    cells["status"] = table.UNATTAINABLE
    settings = settings.eased(PairModel.rtol_factor)
    if (panels := Panels.of(location, settings)) is None:
        return cells

    capped = replace(settings, most_work=MOST_WORK)

    @cache
    def arl0(match: Match) -> Measured:
        curve = average_run_length(panels.model_at(match), [match[0]], capped)
        return curve.at(match[0])

    ratio = USUAL_RATIO
    for cell, target in zip(cells, targets, strict=True):
        match = panels.matched(panels.spread.nearest(ratio * target))
        ratio = panels.spread.arl0(match[1]) / arl0(match)
        if abs(arl0(match) / target - 1) > 2 * panels.spread.slope:
            match = panels.matched(panels.spread.nearest(ratio * target))
        wider = arl0(match) < target
        while (beside := panels.beside(match, wider)) and (arl0(beside) < target) == wider:
            match = beside

        bracket = (match, beside) if wider else (beside, match)
        for side, each in zip((table.BELOW, table.ABOVE), bracket, strict=True):
            if each is not None:
                model = panels.model_at(each)
                cell["ucl"][side] = model.limits_at(each[0])[1]
                cell["spread_ucl"][side] = model.spread_ucl
                cell["attained"][side], cell["stderr"][side] = arl0(each), arl0(each).stderr
                cell["location_arl0"][side] = panels.location.arl0(each[0])
                cell["spread_arl0"][side] = panels.spread.arl0(each[1])
        if bracket[table.ABOVE] is not None:
            short = (cell["stderr"] > AS_ALLOWED * settings.rtol * cell["attained"]).any()
            cell["status"] = table.CAPPED if short else table.COMPLETE
    return cells
