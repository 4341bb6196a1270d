"""The ways out of a result, written once for one chart, for several and for the monitor."""

from abc import ABC, abstractmethod
from typing import Any

from mwspc.core import arguments, files
from mwspc.core.types import FrameLibrary, ImageFormat
from mwspc.findings.sets import AnySet
from mwspc.reports import frames, html, overview, records, text
from mwspc.reports.drawing import figures, picture


class Reporting(ABC):
    """Every report is that of a set of charts, and one chart is a set of one."""

    @abstractmethod
    def as_set(self) -> AnySet: ...

    @abstractmethod
    def to_baseline(self) -> str: ...

    @property
    def ok(self) -> bool:
        """Whether the status is "clear"."""
        return self.as_set().status == "clear"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {overview.verdict(self.as_set())}>"

    def _repr_html_(self) -> str:
        return self.to_html(whole_page=False)

    def summary(self, *, details: bool = False) -> str:
        """The verdict and what to look at, as plain text; with `details`, the design and limits."""
        results = self.as_set()
        return text.summary(results, details or results.details)

    def to_image(self, format: ImageFormat = "png", *, statistic: bool = False) -> bytes:
        """The picture, as "png", "svg" or "pdf"; with `statistic`, that on its own scale too."""
        kind, results = arguments.choice("format", format, figures.FORMATS), self.as_set()
        return picture.of_set(results, statistic or results.details).rendered(kind)

    def save_plot(self, path: files.PathLike, *, statistic: bool = False) -> None:
        """Write that picture, in the format that the name ends with."""
        files.write_bytes(path, self.to_image(figures.format_of(path), statistic=statistic))

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc chart --json` prints, but that its messages name keywords and not flags."""
        return records.as_dict(self.as_set())

    def to_html(self, whole_page: bool = True) -> str:
        """A report that needs no other file; or a part for a page of your own."""
        return html.as_html(self.as_set(), whole_page)

    def to_csv(self) -> str:
        """A row for each subgroup, led by its chart's key. A chart that failed has one row."""
        return records.as_csv(self.as_set())

    def to_frame(self, library: FrameLibrary = "pandas") -> Any:
        """The rows of `to_csv`, as a "pandas" or "polars" data frame.

        Dates are dates in it, and the level and its limits, in the data's units, come first.
        """
        return frames.as_frame(self.as_set(), library)

    def save_baseline(self, path: files.PathLike) -> None:
        """Write `to_baseline`. An old file is replaced whole or not at all."""
        files.write_bytes(path, self.to_baseline().encode())
