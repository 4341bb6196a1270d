"""The work behind each page, which runs in a worker process.

All its numbers come as those of the public functions do, so the page shows nothing that a program
would not get. Only the wording differs: messages name the page's fields.
"""

import base64
import io
import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import mwspc
from mwspc.api.charting import charted
from mwspc.core.messages import of_level
from mwspc.core.options import PAGE, names_in
from mwspc.reading.formats.sheet import FileOptions
from mwspc.reading.grouping.layout import Layout
from mwspc.reading.source import REFERENCE, Source
from mwspc.reading.table import Table
from mwspc.reports.drawing.figures import BLUE, RED, rendered
from mwspc.web import quotas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHIFTS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
SCALES = (1.5, 2.0, 3.0)
SHAPES = {"normal": "Normal data", "laplace": "Heavy-tailed data (Laplace)"}
READING = names_in("file")
DOWNLOADS = {
    "png": ("chart.png", "image/png"),
    "svg": ("chart.svg", "image/svg+xml"),
    "csv": ("chart.csv", "text/csv"),
    "html": ("report.html", "text/html"),
    "baseline": ("baseline.json", "application/json"),
}
PERCENTILES = (0.05, 0.95)
# The page shows two digits, and should answer in about a second.
PERCENTILE_RTOL, SMOOTHED_PERCENTILE_RTOL = 0.004, 0.008
CURVE_RTOL, WIDER_RTOL, CURVE_DRAWS = 0.02, 0.01, 4096
PREVIEW_ROWS = 6


@dataclass(frozen=True)
class Upload:
    name: str  # only ever shown, never opened
    data: bytes


def design(request: dict[str, Any]) -> dict[str, Any]:
    found = mwspc.limits(**request, max_draws=quotas.DRAWS)
    chart: dict[str, Any] = {
        "m": found.m,
        "n": found.n,
        "ucl": found.ucl,
        "lcl": found.lcl,
        "sides": found.sides,
        "smoothing": found.smoothing,
        "spread_ucl": found.spread_ucl,
    }
    sign = -1 if found.sides == "lower" else 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mwspc.MWSPCWarning)
        percentiles = _percentiles(chart)
        curves = {
            label: [_rough_arl(chart, shift=sign * shift, distribution=shape) for shift in SHIFTS]
            for shape, label in SHAPES.items()
        }
        scales = SCALES if found.spread_ucl else ()
        wider = {scale: _rough_arl(chart, scale=scale, rtol=WIDER_RTOL) for scale in scales}
    draw = partial(_draw_detection, found.arl0, curves, sign)
    rough = ["The percentiles and the picture are rough at these sizes."] if caught else []
    return {
        "limits": found,
        "warnings": [*(each.worded(PAGE) for each in found.messages), *rough],
        "wider": wider,
        "percentiles": percentiles,
        "shifts": SHIFTS,
        "curves": curves,
        "picture": base64.b64encode(rendered(draw, (6.4, 3.6), "png")).decode(),
    }


def _percentiles(chart: dict[str, Any]) -> list[float]:
    rtol = SMOOTHED_PERCENTILE_RTOL if chart["smoothing"] else PERCENTILE_RTOL
    performance = mwspc.performance(**chart, rtol=rtol, max_draws=quotas.DRAWS)
    return [float(performance.quantile(q)) for q in PERCENTILES]


def _rough_arl(chart: dict[str, Any], rtol: float = CURVE_RTOL, **change: Any) -> float:
    return mwspc.arl(**chart, **change, rtol=rtol, max_draws=CURVE_DRAWS).mean


def _draw_detection(
    arl0: float, curves: dict[str, list[float]], sign: int, figure: "Figure"
) -> None:
    ax = figure.subplots()
    for (label, runs), style, colour in zip(
        curves.items(), ("o-", "s--"), (BLUE, RED), strict=True
    ):
        ax.plot([0, *SHIFTS], [arl0, *runs], style, color=colour, ms=5, label=label)
    ax.set(yscale="log", ylabel="Subgroups until a signal, on average")
    ax.set_xlabel(f"Shift {'up' if sign > 0 else 'down'}, in standard deviations")
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.3)
    ax.legend(frameon=False)


def preview(data: Upload, request: dict[str, Any]) -> dict[str, Any]:
    table = _table(data, request)
    rows = np.arange(min(PREVIEW_ROWS, len(table)))
    return {
        "names": table.names,
        "rows": list(zip(*(column.cells.texts(rows) for column in table.columns), strict=True)),
        "count": len(table),
        "notes": [each.worded(PAGE) for each in of_level(table.origin.messages, "note")],
        "suggestion": _suggestion(table, {}),
    }


def suggested_count(data: Upload, request: dict[str, Any]) -> object:
    """How many subgroups to take as the reference, when they are grouped like this."""
    return _suggestion(_table(data, request), _without_reading(request)).get("reference_subgroups")


def _suggestion(table: Table, grouping: dict[str, Any]) -> dict[str, object]:
    try:
        charted({"data": table, **grouping}, PAGE)
    except mwspc.MWSPCError as error:  # with no reference it must fail, and says what would work
        return error.suggestion
    return {}


def _without_reading(request: dict[str, Any]) -> dict[str, Any]:
    return {
        name: each for name, each in request.items() if name not in READING or name == "decimal"
    }


def chart(
    data: Upload,
    files: dict[str, Upload],
    request: dict[str, Any],
    download: str | None,
    may_part: bool = True,
) -> str | bytes:
    """The report as a part of a page, or one of the downloads.

    `files` may hold the "reference" or the "baseline". If it `may_part` them, columns that turn
    out too unlike to be one quantity get a chart each.
    """
    rest = _without_reading(request)
    if "reference" in files:
        options = {name: each for name, each in request.items() if name in ("encoding", "decimal")}
        sheet = {"sheet": rest.pop("reference_sheet", None)}
        rest["reference"] = _table(files["reference"], options | sheet, "reference")
    if "baseline" in files:
        rest["baseline"] = _opened(files["baseline"])
    elif "kind" not in rest:
        rest["max_draws"] = quotas.DRAWS
    rest["data"] = _table(data, request)
    result = charted(rest, PAGE)
    unlike = [each.remedy for each in result.messages if each.code == "unlike-quantities"]
    if may_part and unlike and "baseline" not in files:
        result = charted(rest | dict(unlike[0]), PAGE)

    if download in ("png", "svg"):
        return result.to_image("png" if download == "png" else "svg")
    if download == "csv":
        return result.to_csv().encode("utf-8-sig")
    if download == "baseline":
        return result.to_baseline()
    return result.to_html(whole_page=download == "html")


def _opened(upload: Upload) -> io.BytesIO:
    file = io.BytesIO(upload.data)
    file.name = upload.name
    return file


def _table(upload: Upload, request: dict[str, Any], field: str = "data") -> Table:
    options = FileOptions(**{name: request[name] for name in READING if name in request})
    what = REFERENCE if field == "reference" else "the data"
    try:
        table = Source(_opened(upload), what, options, largest=quotas.UPLOAD_BYTES).table(Layout())
    except mwspc.MWSPCError as error:
        if not error.option or (field == "reference" and error.option != "reference_sheet"):
            error.option = field
        raise
    assert table is not None
    if len(table) * len(table.names) > quotas.CELLS:
        raise mwspc.DataError(
            f"{upload.name} has more than the {quotas.CELLS:,} cells allowed here. The command line"
            " takes larger files.",
            field,
        )
    return table
