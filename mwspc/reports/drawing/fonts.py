"""Labels in a script that the picture's own font lacks."""

import textwrap
from functools import cache
from typing import TYPE_CHECKING

from mwspc.errors import warn
from mwspc.messages import warning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BOX = "\N{WHITE SQUARE}"
NO_FONT = warning(
    "no-font",
    "No font on this computer has some letters of the labels, so the picture shows {box} for them.",
    "Install a font for that script, such as one of the Noto fonts.",
    box=BOX,
)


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
