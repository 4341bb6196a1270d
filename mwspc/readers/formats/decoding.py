"""From bytes to text."""

import codecs
import re

from mwspc.errors import ArgumentError, DataError
from mwspc.wording import shown

# UTF-32's marks begin like UTF-16's, so they come first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The code pages that spreadsheets export in.
LEGACY = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "cp850",
    "mac_roman",
]
GLANCE, SAMPLE = 2000, 50_000  # bytes that show UTF-16, and that show a code page


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    chosen, notes = encoding or _evident(data), []
    if chosen is None:
        chosen = _likeliest(data)
        notes = [
            f"{name} is not UTF-8, and was read as {chosen}. If its words look wrong,"
            " give --encoding."
        ]
    try:
        text = data.decode(chosen)
    except (LookupError, TypeError):
        raise ArgumentError(
            f"encoding {shown(encoding)} is unknown. Try utf-8, utf-16 or cp1252.", "encoding"
        ) from None
    except ValueError as error:
        raise DataError(
            f"{name} is not valid {chosen}: {error}. Give --encoding.", "encoding"
        ) from None
    if "\0" in text:
        raise DataError(f"{name} is not a text file. Save the data as CSV or xlsx.")
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _evident(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:GLANCE]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likeliest(data: bytes) -> str:
    """Detectors do poorly on a few accents among digits, which are nearly always Western."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(
        dict.fromkeys(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", data[:SAMPLE]))
    )
    best = from_bytes(words, cp_isolation=LEGACY).best()
    return best.encoding if best else "latin-1"
