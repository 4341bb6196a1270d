"""Make and save figures that look the same for everyone.

Pyplot's global state suits neither servers nor threads, so figures are made without it, and under
Matplotlib's default settings whatever the user's own say. Labels are users' text, and may be in a
script that the usual font lacks; another installed font then supplies those letters.
"""

import io
import textwrap
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from mwspc.core import files
from mwspc.core.errors import ArgumentError, warn
from mwspc.core.messages import warning
from mwspc.core.types import ImageFormat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS: tuple[ImageFormat, ...] = get_args(ImageFormat)
BLUE, RED, GREY, INK = "#1f5fa8", "#c2351b", "#737b85", "#1d2733"
GREEN, PURPLE = "#23793f", "#6b3fa0"
AMBER, PALE_BLUE = "#b97d00", "#edf3fa"
# Matplotlib's fonts and settings are shared by all threads.
_DRAWING = threading.RLock()
DOTS_IN_AN_INCH = 150  # sharp on a screen and in print, at a size fit for email
BOX = "\N{WHITE SQUARE}"
NO_FONT = warning(
    "no-font",
    "No font on this computer has some letters of the labels, so the picture shows {box} for them.",
    "Install a font for that script, such as one of the Noto fonts.",
    box=BOX,
)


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
    with _DRAWING, _default_settings():
        from matplotlib.figure import Figure

        figure = Figure(size, layout="constrained")
        draw(figure)
        cover_every_letter(figure)
        figure.savefig(buffer, format=kind, dpi=DOTS_IN_AN_INCH)
    return buffer.getvalue()


@contextmanager
def _default_settings() -> Iterator[None]:
    """Matplotlib's rc_context and style.context swap the warning filters under other threads.

    So does any loop over its settings, which is why their names are read as from a plain dict.
    """
    from matplotlib import rcParams, rcParamsDefault

    own = {}
    for name in dict.keys(rcParamsDefault):
        is_style = not name.startswith(("backend", "interactive"))
        if is_style and rcParams[name] != rcParamsDefault[name]:
            own[name] = rcParams[name]
    try:
        rcParams.update({name: rcParamsDefault[name] for name in own})
        yield
    finally:
        rcParams.update(own)


def cover_every_letter(figure: "Figure") -> None:
    """With other fonts where there are some. Matplotlib alone would warn once for each letter."""
    from matplotlib import font_manager, ticker
    from matplotlib.text import Text

    formatters = [ax.xaxis.get_major_formatter() for ax in figure.axes]
    fixed = [each for each in formatters if isinstance(each, ticker.FixedFormatter)]
    texts = figure.findobj(Text)
    written = [
        *(text.get_text() for text in texts),
        *(label for each in fixed for label in each.seq),
    ]
    usual = font_manager.FontProperties()
    lacking = set(map(ord, "".join(written).replace("\n", ""))) - _letters(
        font_manager.findfont(usual)
    )
    if not lacking:
        return
    families = _families_for(lacking)
    boxes = dict.fromkeys(lacking, BOX)
    for formatter in fixed:
        formatter.seq = [label.translate(boxes) for label in formatter.seq]
    for text in texts:
        text.set_text(text.get_text().translate(boxes))
        text.set_fontfamily([*usual.get_family(), *families])
        if families:  # they may have no bold, which Matplotlib would log a complaint about
            text.set_fontweight("normal")
    if lacking:
        warn(NO_FONT)
        note = textwrap.fill(f"{BOX} stands for a letter that no installed font has.", 60)
        figure.text(0.995, 0.002, note, ha="right", va="bottom", fontsize=7)


def _families_for(lacking: set[int]) -> list[str]:
    """Takes from `lacking` the letters that it finds."""
    from matplotlib import font_manager

    families = []
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    for font in sorted(
        upright, key=lambda font: ("Sans" not in font.name, font.weight != 400, font.name)
    ):
        # That font has a placeholder for every letter.
        if lacking and "Last Resort" not in font.name and (found := lacking & _letters(font.fname)):
            families.append(font.name)
            lacking -= found
    return families


@cache
def _letters(path: str) -> frozenset[int]:
    from matplotlib import font_manager

    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # a font that was removed, or is damaged
        return frozenset()
