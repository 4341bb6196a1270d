"""From what was typed to the public interface's arguments, and from its errors back to fields.

The table of options says what each field holds, so a new option needs only its place in a template.
A `Form` keeps what was typed exactly as it was, and collects an error for each field that has one,
so that the page can show both again.
"""

import base64
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from werkzeug.datastructures import FileStorage, MultiDict

from mwspc import MWSPCError
from mwspc.core.options import OPTIONS, PAGE, USUAL_KIND, names_in
from mwspc.reading.cells.naming import numbered_family
from mwspc.web import quotas
from mwspc.web.jobs import Upload

# The fields that each criterion uses.
CRITERIA = {
    "arl0": ["arl0"],
    "coverage": ["arl0", "coverage"],
    "run_length": ["run_length", "probability"],
}
REPEATED = ("value", "subgroup", "by")  # a field for each column; other lists are typed with ";"
SHARES = ("coverage", "probability", "smoothing")  # which may be typed as percentages
# What several ticked columns are: a chart each, a subgroup in each row, or as their names suggest.
EACH, POOLED, BY_NAME = "on", "no", "auto"
DEFAULTS = {
    "arl0": "370",
    "coverage": "0.95",
    "run_length": "100",
    "probability": "0.1",
    "criterion": "arl0",
    "sides": "two-sided",
}


def are_characteristics(ticked: list[str]) -> bool:
    """Several that are not numbered, as x1 and x2 are, or as columns without a heading."""
    is_numbered = numbered_family(ticked) == ticked or all(map(str.isdecimal, ticked))
    return len(ticked) > 1 and not is_numbered


@dataclass
class Form:
    typed: MultiDict[str, str]
    errors: dict[str, str] = field(default_factory=dict)

    def text(self, name: str) -> str:
        return self.typed.get(name, DEFAULTS.get(name, ""))

    def number(self, name: str, required: bool = True) -> float | None:
        text = "".join(self.text(name).split())
        if not text and not required:
            return None
        if name in SHARES and (percent := re.fullmatch(r"([0-9]{1,3}([.,][0-9]{1,9})?)%", text)):
            return float(f"{percent[1].replace(',', '.')}e-2")
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            self.errors[name] = f"{text} could mean two things. Leave out the thousands separator."
        elif not re.fullmatch(r"[-+]?([0-9]{1,15}([.,][0-9]*)?|[.,][0-9]+)", text):
            self.errors[name] = "Enter a number."
        elif (value := float(text.replace(",", "."))) > quotas.LARGEST.get(name, 1e15):
            self.errors[name] = (
                f"This page goes up to {quotas.LARGEST[name]:,}. The command line goes further."
            )
        else:
            return int(value) if value.is_integer() else value
        return None

    def options(self, names: Iterable[str]) -> dict[str, Any]:
        """Those that the page has, and that were filled in."""
        found = {name: self._option(name) for name in names if OPTIONS[name].label}
        return {name: value for name, value in found.items() if value not in (None, "", [])}

    def _option(self, name: str) -> object:
        option = OPTIONS[name]
        if option.is_on:
            return False if self.text(name) == "off" else None
        if option.type is bool:
            return True if self.text(name) else None
        if option.type is not str:
            return self.number(name, required=False)
        if name in REPEATED:
            return list(filter(None, self.typed.getlist(name)))
        if option.many:
            return [part for part in self.text(name).split(";") if part.strip()]
        return self.text(name).strip()

    def design(self) -> dict[str, Any]:
        if self.text("criterion") not in CRITERIA:
            self.errors["criterion"] = "Choose one of these."
        numbers = {name: self.number(name) for name in CRITERIA.get(self.text("criterion"), [])}
        of_a_criterion = set().union(*CRITERIA.values())
        return numbers | self.options(n for n in names_in("design") if n not in of_a_criterion)

    def reading(self) -> dict[str, Any]:
        return self.options(names_in("file"))

    def grouping(self) -> dict[str, Any]:
        """All that decides which subgroups there are."""
        request = self.options(names_in("layout", "division", "file"))
        how = self.text("each") if request.pop("each", None) else POOLED
        if how == BY_NAME:
            are_several = are_characteristics(request.get("value", []))
            how = EACH if are_several and not request.get("transpose") else POOLED
        if how != POOLED:
            request["each"] = request.pop("value", [])
            if not request["each"]:
                self.errors["value"] = "Tick the columns that are each to have a chart."
        return request

    def charting(self) -> dict[str, Any]:
        request, source = self.options(names_in("report", "window")), self.text("source")
        if source == "baseline":  # which fixes the design
            return request | self.grouping()
        if source == "phase":
            request |= self.options(["phase", "reference_phase"])
            if request.get("reference_phase") in ('""', "''"):
                request["reference_phase"] = ""
        elif source == "reference_range":
            request |= {"reference_range": self.text("reference_range")}
        elif source == "reference":
            request |= self.options(["reference_sheet"])
        else:
            count = "all" if source == "all" else self.number("reference_subgroups")
            request["reference_subgroups"] = count
        request |= self.options(["exclude", *names_in("chart")])
        if request.get("kind", USUAL_KIND) == USUAL_KIND:
            request.pop("kind", None)
            return request | self.design() | self.grouping()
        # The other kinds take less, though the page still sends the fields that it hides.
        request |= self.options(["sides"]) | {"arl0": self.number("arl0")}
        taken = {
            name: each for name, each in request.items() if request["kind"] in OPTIONS[name].kinds
        }
        return {"kind": request["kind"]} | taken | self.grouping()

    def upload(self, name: str, file: FileStorage | None) -> Upload | None:
        """A file just chosen, or else the one that the page carried back. Neither is stored."""
        try:
            if file and file.filename:
                found = Upload(file.filename, file.read(quotas.UPLOAD_BYTES + 1))
            elif carried := self.text(f"{name}_carried"):
                found = Upload(self.text(f"{name}_name"), base64.b64decode(carried, validate=True))
            else:
                return None
        except ValueError:
            self.errors[name] = "The file did not arrive whole. Choose it again."
            return None
        return self.within_limit(name, found)

    def within_limit(self, name: str, upload: Upload) -> Upload | None:
        if len(upload.data) <= quotas.UPLOAD_BYTES:
            return upload
        self.errors[name] = TOO_LARGE
        return None

    def blame(self, error: MWSPCError, fields: set[str], otherwise: str) -> None:
        """Put an error beside its field, in the page's words and not the command line's."""
        name = error.option if error.option in fields else otherwise
        self.errors[name] = error.message.worded(PAGE)


TOO_LARGE = (
    f"A file may be up to {quotas.UPLOAD_BYTES // 10**6} MB here. The command line takes"
    " larger ones."
)
TOO_MANY_FIELDS = (
    f"The form has more than {quotas.FORM_FIELDS:,} fields. Tick fewer columns, or use the command"
    " line."
)
