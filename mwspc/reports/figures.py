"""Make and save figures without pyplot, whose global state suits neither servers nor threads."""

import io
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from mwspc.common import files
from mwspc.common.types import ImageFormat
from mwspc.errors import ArgumentError
from mwspc.reports.drawing import fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS: tuple[ImageFormat, ...] = get_args(ImageFormat)
BLUE, RED, GREY, INK = "#1f5fa8", "#c2351b", "#737b85", "#1d2733"
GREEN, PURPLE = "#23793f", "#6b3fa0"
AMBER, PALE_AMBER, PALE_BLUE = "#b97d00", "#fff7e0", "#edf3fa"
# Matplotlib's fonts and settings are shared by all threads.
_DRAWING = threading.RLock()
DOTS_IN_AN_INCH = 150  # sharp on a screen and in print, at a size fit for email


def tidy(ax: "Axes") -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)


def label_places(ax: "Axes", places: Sequence[float], labels: list[str], **style: Any) -> None:
    """Plain text along the horizontal axis. set_xticklabels would swap the warning filters."""
    from matplotlib import ticker

    ax.xaxis.set_major_locator(ticker.FixedLocator(places))
    ax.xaxis.set_major_formatter(ticker.FixedFormatter(labels))
    for tick in ax.xaxis.get_major_ticks():
        tick.label1.set(parse_math=False, usetex=False, **style)


def format_of(path: files.PathLike) -> ImageFormat:
    for kind in FORMATS:
        if Path(path).suffix.lower() == f".{kind}":
            return kind
    raise ArgumentError(f"A picture's name must end in .png, .svg or .pdf, unlike {path}.")


def rendered(draw: Callable[["Figure"], object], size: tuple[float, float], kind: str) -> bytes:
    """The same picture for everyone, whatever their matplotlibrc says."""
    buffer = io.BytesIO()
    with _DRAWING, _default_settings(_matplotlib()):
        from matplotlib.figure import Figure

        figure = Figure(size, layout="constrained")
        draw(figure)
        fonts.cover_every_letter(figure)
        figure.savefig(buffer, format=kind, dpi=DOTS_IN_AN_INCH)
    return buffer.getvalue()


def _matplotlib() -> Any:
    """Its import fails on an MPLBACKEND that is not installed, though files need no backend."""
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return import_module("matplotlib")
    backend = os.environ.pop("MPLBACKEND")
    try:
        matplotlib = import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend  # as the import would have
    return matplotlib


@contextmanager
def _default_settings(matplotlib: Any) -> Iterator[None]:
    """Touches only what differs. rcdefaults() would swap the process's warning filters too."""
    settings, defaults = matplotlib.rcParams, matplotlib.rcParamsDefault
    names = [
        name for name in dict.keys(defaults) if not name.startswith(("backend", "interactive"))
    ]
    own = {name: settings[name] for name in names if settings[name] != defaults[name]}
    try:
        settings.update({name: defaults[name] for name in own})
        yield
    finally:
        settings.update(own)
