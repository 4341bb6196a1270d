"""The work behind each page. All its numbers come through the public interface."""

import base64
import io
import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import mwspc
from mwspc.reports.figures import BLUE, RED, rendered
from mwspc.web import bounds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHIFTS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
SHAPES = {"normal": "Normal data", "laplace": "Heavy-tailed data (Laplace)"}
READING = ("sheet", "encoding", "delimiter", "decimal", "header_row")
DOWNLOADS = {
    "png": ("chart.png", "image/png"),
    "svg": ("chart.svg", "image/svg+xml"),
    "csv": ("chart.csv", "text/csv"),
    "html": ("report.html", "text/html"),
    "baseline": ("baseline.json", "application/json"),
}


@dataclass(frozen=True)
class Upload:
    name: str  # only ever shown, never opened
    data: bytes


def design(request: dict[str, Any]) -> dict[str, Any]:
    found = mwspc.limits(**request, max_draws=bounds.DRAWS)
    chart: dict[str, Any] = {
        "m": found.m,
        "n": found.n,
        "ucl": found.ucl,
        "lcl": found.lcl,
        "sides": found.sides,
        "smoothing": found.smoothing,
    }
    sign = -1 if found.sides == "lower" else 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mwspc.MWSPCWarning)
        spread = mwspc.performance(
            **chart, rtol=0.008 if found.smoothing else 0.004, max_draws=bounds.DRAWS
        )
        percentiles = [float(spread.quantile(q)) for q in (0.05, 0.95)]
        curves = {
            label: [
                mwspc.arl(
                    **chart, shift=sign * shift, distribution=shape, rtol=0.02, max_draws=4096
                ).mean
                for shift in SHIFTS
            ]
            for shape, label in SHAPES.items()
        }
    draw = partial(_draw_detection, found.arl0, curves, sign)
    rough = ["The percentiles and the picture are rough at these sizes."] * bool(caught)
    return {
        "limits": found,
        "warnings": [*found.warnings, *rough],
        "percentiles": percentiles,
        "shifts": SHIFTS,
        "curves": curves,
        "picture": base64.b64encode(rendered(draw, (6.4, 3.6), "png")).decode(),
    }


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
    sheet = _sheet(data, request)
    suggestion: dict[str, object] = {}
    try:
        mwspc.chart(sheet)
    except mwspc.MWSPCError as error:  # with no reference it must fail, and says what would work
        suggestion = error.suggestion
    return {
        "names": sheet.names,
        "rows": sheet.head(6),
        "count": len(sheet),
        "notes": sheet.notes,
        "suggestion": suggestion,
    }


def chart(
    data: Upload, reference: Upload | None, request: dict[str, Any], download: str | None
) -> str | bytes:
    """The report as a part of a page, or one of the downloads."""
    rest = {
        name: value for name, value in request.items() if name not in READING or name == "decimal"
    }
    if reference:
        rest["reference"] = _sheet(
            reference,
            {k: v for k, v in request.items() if k in ("encoding", "decimal")},
            "reference",
        )
    result = mwspc.chart(_sheet(data, request), **rest, max_draws=bounds.DRAWS)
    if download in ("png", "svg"):
        return result.to_image(download)
    if download == "csv":
        return result.to_csv().encode("utf-8-sig")
    if download == "baseline":
        return str(result.chart.to_json())
    return result.to_html(whole_page=download == "html")


def _sheet(upload: Upload, request: dict[str, Any], field: str = "data") -> mwspc.Sheet:
    file = io.BytesIO(upload.data)
    file.name = upload.name
    try:
        options = {name: request[name] for name in READING if name in request}
        sheet = mwspc.read_sheet(file, max_bytes=bounds.UPLOAD_BYTES, **options)
    except mwspc.MWSPCError as error:
        error.option = error.option if error.option and field == "data" else field
        raise
    if len(sheet) * len(sheet.names) > bounds.CELLS:
        raise mwspc.DataError(
            f"{upload.name} has more than the {bounds.CELLS:,} cells allowed here. The command line"
            " takes larger files.",
            field,
        )
    return sheet
