"""From what was typed to the public interface's arguments, and from its errors back to fields."""

import base64
import re
from dataclasses import dataclass, field
from typing import Any

from werkzeug.datastructures import FileStorage, MultiDict

from mwspc import MWSPCError
from mwspc.common.options import PAGE
from mwspc.web import quotas
from mwspc.web.jobs import Upload

# The fields that each criterion uses.
CRITERIA = {
    "arl0": ["arl0"],
    "coverage": ["arl0", "coverage"],
    "run_length": ["run_length", "probability"],
}
USUAL_KIND = "mann-whitney"
SHARES = ("coverage", "probability", "smoothing")  # which may be typed as percentages
DEFAULTS = {
    "arl0": "370",
    "coverage": "0.95",
    "run_length": "100",
    "probability": "0.1",
    "criterion": "arl0",
    "sides": "two-sided",
}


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

    def design(self) -> dict[str, Any]:
        if self.text("criterion") not in CRITERIA:
            self.errors["criterion"] = "Choose one of these."
        numbers = {name: self.number(name) for name in CRITERIA.get(self.text("criterion"), [])}
        smoothing = _given({"smoothing": self.number("smoothing", required=False)})
        spread = {"spread": True} if self.text("spread") else {}
        return numbers | smoothing | spread | {"sides": self.text("sides")}

    def reading(self) -> dict[str, Any]:
        texts = {
            name: self.text(name).strip() or None
            for name in ("sheet", "encoding", "delimiter", "decimal")
        }
        return _given(texts | {"header_row": self.number("header_row", required=False)})

    def grouping(self) -> dict[str, Any]:
        """All that decides which subgroups there are."""
        names = ("period", "date_order", "hidden_rows", "stage")
        request: dict[str, Any] = {name: self.text(name) or None for name in names}
        request["each" if self.text("each") else "value"] = self.typed.getlist("value")
        if request.get("each") == []:
            self.errors["value"] = "Tick the columns that are each to have a chart."
        for name in ("subgroup", "by"):
            request[name] = list(filter(None, self.typed.getlist(name)))
        request["size"] = self.number("size", required=False)
        request["transpose"], request["where"] = bool(self.text("transpose")), self._list("where")
        return _given(request) | self.reading()

    def charting(self) -> dict[str, Any]:
        request: dict[str, Any] = {name: self._list(name) for name in ("lsl", "usl", "target")}
        request["title"], source = self.text("title").strip() or None, self.text("source")
        if source == "baseline":  # which fixes the design
            return _given(request) | self.grouping()
        if source == "phase":
            request["phase"] = self.text("phase")
            if mark := self.text("reference_phase").strip():
                request["reference_phase"] = "" if mark in ('""', "''") else mark
        elif source == "reference":
            request["reference_sheet"] = self.text("reference_sheet").strip() or None
        else:
            count = "all" if source == "all" else self.number("reference_subgroups")
            request["reference_subgroups"] = count
        request["exclude"], request["medians"] = self._list("exclude"), bool(self.text("medians"))
        if self.text("kind") not in ("", USUAL_KIND):
            request |= {"kind": self.text("kind"), "sides": self.text("sides")}
            return _given(request | {"arl0": self.number("arl0")}) | self.grouping()
        return (
            _given(request | {"ties": self.text("ties") or None}) | self.design() | self.grouping()
        )

    def _list(self, name: str) -> list[str]:
        return [part for part in self.text(name).split(";") if part.strip()]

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


def _given(request: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in request.items() if value is not None}
