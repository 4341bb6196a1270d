"""Every older format of the baseline, and the step that turns each into the next.

`upgrade` takes the JSON of any released format to that of the newest, which is all that
baseline.py reads. A new format needs one more step here. The step from a released format must go
on accepting all that any release wrote in it. docs/reference.md describes the formats.
"""

from collections.abc import Callable
from typing import Any

from mwspc.core import arguments

FORMAT_VERSION = 7
# Formats 1 to 6 held only the words of a warning, and every release that wrote them began so.
CODES_BY_BEGINNING = {
    "At m=": "off-target",
    "The ARL0 is ": "imprecise",
    "This false-alarm rate is an average": "carried-by-luck",
}

Content = dict[str, Any]


def upgrade(content: Content) -> Content:
    """The same baseline in the newest format. Check its digest first: that covers the old one."""
    return _upgraded_to(FORMAT_VERSION, content)


def _upgraded_to(wanted: int, content: Content) -> Content:
    stored = arguments.whole("format_version", content["format_version"], 1, wanted)
    for version in range(stored, wanted):
        content = STEP_FROM[version](content) | {"format_version": version + 1}
    return content


def _from_1(content: Content) -> Content:
    """Format 2 says what was measured."""
    return content | {"measure": {"name": "", "unit": "", "form": "number"}}


def _from_2(content: Content) -> Content:
    """Format 3 can chart medians, and smooth."""
    return content | {"medians": False, "design": content["design"] | {"smoothing": None}}


def _from_3(content: Content) -> Content:
    """Format 4 can watch the spread."""
    return content | {"design": content["design"] | {"spread": False}}


def _from_4(content: Content) -> Content:
    """Format 5 can hold several charts, and leaves a single one as it was."""
    return content


def _from_5(content: Content) -> Content:
    """Format 6 says how the data were read, and what became of them."""
    if "charts" not in content:
        return _with_provenance(content) | _read_from(content["measure"]["name"])
    # Each chart of a set had a format of its own.
    charts = [_with_provenance(_upgraded_to(5, chart)) for chart in content["charts"]]
    for chart in charts:
        del chart["format_version"]
    # With `each`, the charts have no column in common.
    column = "" if content["each"] else charts[0]["measure"]["name"]
    return content | {"charts": charts} | _read_from(column)


def _with_provenance(chart: Content) -> Content:
    return chart | {
        "made": None,
        "specification": {"lsl": None, "usl": None, "target": None},
        "correlation": None,
        "chosen": None,
        "excluded": None,
        "reference": chart["reference"] | {"dates": None},
    }


def _read_from(column: str) -> Content:
    """The measurement's name is all that the first five formats knew of the reading."""
    options = {"value": [column]} if column else {}
    return {"title": None, "reading": {"columns": [], "options": options}}


def _from_6(content: Content) -> Content:
    """Format 7 has the times' offsets, the codes of warnings, lots, and choices that wait."""
    if "charts" in content:
        return content | {"charts": [_from_6(chart) for chart in content["charts"]]}
    added: Content = {"offsets": None, "lots": None, "undecided": []}
    reference, limits = content["reference"] | {"numbered": False}, map(_coded, content["limits"])
    return content | added | {"reference": reference, "limits": list(limits)}


def _coded(limits: Content) -> Content:
    if not limits.get("warnings"):
        return limits
    return limits | {"codes": [_code_of(text) for text in limits["warnings"]]}


def _code_of(text: str) -> str:
    for beginning, code in CODES_BY_BEGINNING.items():
        if text.startswith(beginning):
            return code
    return "stored-warning"


STEP_FROM: dict[int, Callable[[Content], Content]] = {
    1: _from_1,
    2: _from_2,
    3: _from_3,
    4: _from_4,
    5: _from_5,
    6: _from_6,
}
