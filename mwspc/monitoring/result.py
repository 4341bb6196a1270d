"""The result of monitoring."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from mwspc import arguments, files
from mwspc.charts.outcome import Outcome
from mwspc.charts.subgroups import Subgroups
from mwspc.errors import ArgumentError
from mwspc.readers.remarks import Remarks
from mwspc.reports import figures, findings, html, picture, records, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ChartResult(Outcome):
    """The verdict on each new subgroup.

    Attributes
    ----------
    ok
        True if every subgroup that has values was judged, and none signals.
    labels, sizes, missing, statistics, lcl, ucl, centre, judged, signals
        One entry for each subgroup. A number that does not exist is NaN.
    shifts
        A row for each subgroup that signals: its shift from the reference in the data's units,
        and the ends of a 95% interval. Other rows are NaN.
    limits
        For each subgroup size, its `lcl`, `ucl`, `arl0`, `stderr` and `source`.
    fifth_percentile, arl0_with_ties
        For the commonest size: the ARL0 that 95% of references reach, and the ARL0 under ties.
    doubts
        Signs that the data were read wrongly. They leave `ok` as it is, so check them too.
    warnings, notes
        All that weakens the verdict, the doubts first; and what was read or assumed.
    chart
        The chart that made it.
    """

    def __init__(self, chart: Any, groups: Subgroups, remarks: Remarks) -> None:
        doubts = [*chart._doubts, *remarks.doubts]
        others = [text for text in chart.warnings + remarks.warnings if text not in doubts]
        super().__init__(chart._rule, groups, remarks.notes, others, doubts)
        self.chart = chart

    def __repr__(self) -> str:
        return f"<ChartResult: {findings.verdict(self)}>"

    def _repr_html_(self) -> str:
        return self.to_html(whole_page=False)

    def summary(self) -> str:
        """The verdict, the signals, the design and what was read, as plain text."""
        return text.summary(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chart on `ax`, or else in a new pyplot figure above the raw data."""
        if ax is not None:
            picture.draw_chart(ax, self)
            return ax
        from matplotlib import pyplot

        return picture.draw_on(pyplot.figure(figsize=picture.SIZE, layout="constrained"), self)

    def to_image(self, format: str = "png") -> bytes:
        """The picture, as "png", "svg" or "pdf"."""
        return picture.as_image(self, arguments.choice("format", format, figures.FORMATS))

    def save_plot(self, path: files.PathLike) -> None:
        """Write the picture, in the format that the name ends with."""
        files.write_bytes(path, self.to_image(figures.format_of(path)))

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc chart --json` prints."""
        return records.as_dict(self)

    def to_html(self, whole_page: bool = True) -> str:
        """A report that needs no other file; or a part for a page of your own."""
        return html.as_html(self, whole_page)

    def to_csv(self) -> str:
        """A row for each subgroup."""
        return records.as_csv(self)

    def to_frame(self, library: str = "pandas") -> Any:
        """The rows of `to_csv`, as a "pandas" or "polars" data frame."""
        if not find_spec(arguments.choice("library", library, ("pandas", "polars"))):
            raise ArgumentError(f"to_frame needs {library}: pip install {library}", "library")
        return import_module(library).DataFrame(records.columns(self))
