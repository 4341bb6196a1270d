"""Units, as they stand in a heading, under it, or after a number."""

import re

from mwspc.readers.cells.naming import folded

_SYMBOL = (
    "[pnuµμmcdhkMG]?(?:m|g|l|L|s|N|Nm|Pa|bar|V|A|W|Wh|Hz|J|F|S|Ω|[Oo]hms?|mol)"
    "|°? ?[CFK]|°|deg ?[CF]?"
    "|%|ppm|ppb|in|inch(?:es)?|mils?|ft|lbs?|lbf|oz|t|psi|rpm|dB|NTU|HRC|HV|pcs|min|sec|h|hrs?|d"
    "|mins|secs|weeks|days?|hours|minutes|seconds|grams?|microns?|percent|h?h:mm(?::ss)?|m?m:ss"
)
_UNIT = re.compile(rf"(?:{_SYMBOL})[23²³]?(?:[/·*](?:{_SYMBOL})[23²³]?)*")


def unit_of(cell: str) -> str | None:
    """The unit, if the cell holds nothing else: anything in brackets, or a usual symbol."""
    if bracketed := re.fullmatch(r"\[(.{0,15})\]|\((.{0,15})\)", cell):
        return (bracketed[1] or bracketed[2] or "").strip()
    return cell if _UNIT.fullmatch(cell) else None


def same_unit(one: str, other: str) -> bool:
    """Whatever their spelling, as with mL and ml, or degC and °C."""
    plain = [re.sub("deg|°", "", folded(unit)).replace("\u03bc", "u") for unit in (one, other)]
    return plain[0] == plain[1]


def split_unit(name: str) -> tuple[str, str]:
    """From "Mass (g)" or "Mass [g]", the name and the unit. "Mass (net)" has no unit."""
    match = re.fullmatch(r"(.+?)\s*(?:\[(.{1,15})\]|\((.{1,15})\))", name)
    if match and _UNIT.fullmatch(unit := (match[2] or match[3]).strip()):
        return match[1], unit
    return name, ""


def bare_name(name: str) -> str:
    """A column's name without its unit, case and spacing."""
    return folded(split_unit(name)[0])
