"""Numbers and users' text, as they appear in sentences.

Whatever came from a user may be long, or hold characters that steer a terminal or a shell. These
functions make it safe to show, and keep it apart from the sentence around it.
"""

import math
import re
import shlex
import sys
from collections.abc import Sequence

import numpy as np

LONGEST_SHOWN = 60  # characters of a caller's value, in a message
RANGE = ".."  # between the first and the last label of a range


def shown(value: object) -> str:
    """A caller's value, short and safe enough to put in a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of that size"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= LONGEST_SHOWN else f"{text[: LONGEST_SHOWN - 3]}..."


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent at ordinary sizes."""
    if not math.isfinite(value):
        return "infinite"
    if value == 0 or not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def roughly(count: float) -> str:
    return rounded(count, 1 if count < 10 else 2)


def p_value(chance: float) -> str:
    return "p < 0.001" if chance < 0.001 else f"p = {chance:.3f}"


def plural(noun: str, count: float) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def listed(names: Sequence[str], most: int = 10, between: str = ", ") -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + more


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    hidden = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
    return re.sub(hidden, lambda match: repr(match[0])[1:-1], text)


def is_a_date(label: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d(-|$)", label))


def shortened(text: str, most: int) -> str:
    """Without its middle, since labels often differ only at one end."""
    return (
        text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"
    )


def shell_word(text: str) -> str:
    """One argument, quoted for this system's shell. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w./\\:=+-]+", text):
        return text
    # Backslashes count double before a quotation mark, the closing one included.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'


def columns(rows: list[list[str]], left: int = 1) -> list[str]:
    """Lines of aligned text. The first `left` columns are set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
