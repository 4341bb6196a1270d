"""Results as CSV, for people who open them in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from mwspc.reports import records
from mwspc.reports.tables import decimals_for

if TYPE_CHECKING:
    from mwspc.charts.many.result import ChartSet
    from mwspc.charts.result import ChartResult

SHARE_DECIMALS, POINT_DECIMALS, RATIO_DECIMALS = 6, 4, 2


def as_csv(result: "ChartResult") -> str:
    return _written(_rounded(result), ["label"])


def set_as_csv(results: "ChartSet") -> str:
    table = records.set_columns(results, _rounded)
    return _written(table, [*list(table)[: len(results.columns)], "label", "reason"])


def _rounded(result: "ChartResult") -> records.Columns:
    table, of_data = records.columns(result), decimals_for(result)
    decimals = {
        **dict.fromkeys(
            ("statistic", "lcl", "ucl"),
            of_data if result.panels[0].scale == "data" else SHARE_DECIMALS,
        ),
        **dict.fromkeys(("shift", "shift_low", "shift_high"), of_data),
        **dict.fromkeys(("spread", "spread_ucl"), POINT_DECIMALS),
        "spread_ratio": RATIO_DECIMALS,
    }
    for name, places in decimals.items():
        table[name] = [None if x is None else f"{round(x, places) + 0:.15g}" for x in table[name]]
    return table


def _written(table: records.Columns, users_text: Iterable[str]) -> str:
    for name in users_text:
        table[name] = list(map(_inert, table[name]))
    table["signal"] = [{True: "TRUE", False: "FALSE", None: None}[x] for x in table["signal"]]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, table))
    writer.writerows(zip(*table.values(), strict=True))
    return text.getvalue()


def _inert(label: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if label is None:
        return None
    formula = label.lstrip().startswith(("=", "+", "-", "@")) or label.startswith(("\t", "\r"))
    return f"'{label}" if formula and not re.fullmatch(r"-\d+(\.\d+)?", label) else label
