"""Make and save figures without pyplot, whose global state suits neither servers nor threads."""

import io
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from mwspc import files
from mwspc.errors import ArgumentError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
BLUE, RED, GREY, INK = "#1f5fa8", "#c2351b", "#737b85", "#1d2733"
AMBER, PALE_AMBER = "#b97d00", "#fff7e0"
# Matplotlib's fonts and settings are shared by all threads.
_DRAWING = threading.RLock()


def tidy(ax: "Axes") -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)


def format_of(path: files.PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise ArgumentError(f"A picture's name must end in .png, .svg or .pdf, unlike {path}.")
    return suffix


def rendered(draw: Callable[["Figure"], object], size: tuple[float, float], kind: str) -> bytes:
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with _DRAWING, warnings.catch_warnings():
        # A label in a script that no font covers is drawn as boxes, which speak for themselves.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        draw(figure)
        figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()
