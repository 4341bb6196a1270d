"""One Mann-Whitney chart or several as JSON: each reference, design and the limits in force."""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mwspc.charts.statistic import ChartLimits
from mwspc.common import arguments, files
from mwspc.common.design import Design
from mwspc.common.settings import Settings
from mwspc.common.types import Floats
from mwspc.data.measure import FORMS, Measure
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError, OutputError
from mwspc.lookup.limits import LimitRequest
from mwspc.runlength.model_choice import model_for, spread_model_for
from mwspc.version import __version__

FORMAT = "mwspc-baseline"
FORMAT_VERSION = SET_VERSION = 5
LARGEST_FILE = 200_000_000
DESIGN = ("arl0", "sides", "rule", "coverage", "run_length", "probability", "method")


@dataclass(frozen=True)
class Baseline:
    reference: Subgroups  # as given, even if its medians are charted
    medians: bool
    keys: Floats | None  # that break ties
    limit_request: LimitRequest
    limits: dict[int, ChartLimits | str]  # for each size, or why it has none

    @property
    def format_version(self) -> int:
        """The oldest format that holds it, so that earlier releases read all that they can."""
        if self.limit_request.design.spread:
            return 4
        if self.medians or self.limit_request.design.smoothing:
            return 3
        return 2 if self.reference.measure.held_in else 1


@dataclass(frozen=True)
class BaselineSet:
    """A key holds a value for each of `by`, and then for `each` and `stage` if they are given."""

    by: tuple[str, ...]
    each: str | None
    stage: str | None
    charts: dict[tuple[str, ...], Baseline]  # stages in time order


def dumps(saved: Baseline | BaselineSet) -> str:
    version = saved.format_version if isinstance(saved, Baseline) else SET_VERSION
    content = {"format": FORMAT, "format_version": version, "package_version": __version__}
    if isinstance(saved, Baseline):
        content |= _content(saved)
    else:
        charts = [
            {"key": key, "format_version": each.format_version, **_content(each)}
            for key, each in saved.charts.items()
        ]
        content |= {"by": saved.by, "each": saved.each, "stage": saved.stage, "charts": charts}
    content["digest"] = _digest(content)
    lines = (
        f"  {json.dumps(key)}: {json.dumps(part, allow_nan=False)}" for key, part in content.items()
    )
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > LARGEST_FILE:
        raise OutputError(
            f"This baseline would be larger than the {LARGEST_FILE // 10**6} MB that can be read"
            " back. Save fewer charts in each."
        )
    return text


def _content(baseline: Baseline) -> dict[str, Any]:
    reference, settings = baseline.reference, baseline.limit_request.settings
    content: dict[str, Any] = {
        "design": {name: getattr(baseline.limit_request.design, name) for name in DESIGN},
        "computation": {
            "compute": baseline.limit_request.compute,
            **{name: getattr(settings, name) for name in ("rtol", "atol", "seed", "max_draws")},
        },
        "limits": [_entry(n, each) for n, each in sorted(baseline.limits.items())],
        "reference": {
            "values": reference.values.tolist(),
            "sizes": reference.sizes.tolist(),
            "missing": reference.missing.tolist(),
            "labels": reference.labels,
            "keys": None if baseline.keys is None else baseline.keys.tolist(),
        },
    }
    if baseline.format_version >= 2:
        content["measure"] = asdict(reference.measure)
    if baseline.format_version >= 3:
        content["design"]["smoothing"] = baseline.limit_request.design.smoothing
        content["medians"] = baseline.medians
    if baseline.format_version >= 4:
        content["design"]["spread"] = baseline.limit_request.design.spread
    return content


def _entry(n: int, limits: ChartLimits | str) -> dict[str, Any]:
    if isinstance(limits, str):
        return {"n": n, "reason": limits}
    entry = {"n": n, **asdict(limits)}
    if limits.spread_ucl is None:
        del entry["spread_ucl"]  # formats before 4 lack it
    return entry


def read(source: files.File) -> Baseline | BaselineSet:
    try:
        if hasattr(source, "read"):
            return _loads(source.read(LARGEST_FILE), name_of(source))
        return _loads(
            files.read_bytes(source, "baseline", LARGEST_FILE, DataError), name_of(source)
        )
    except DataError as error:
        error.option = "baseline"
        raise


def name_of(source: object) -> str:
    return str(getattr(source, "name", "that was given") if hasattr(source, "read") else source)


def _loads(data: bytes, name: str) -> Baseline | BaselineSet:
    subject = f"The baseline {name}"
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{subject} is not whole JSON, so it is damaged or no baseline: {error}."
        ) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError(f"{subject} is JSON, but not an mwspc baseline.")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DataError(
            f"{subject} is newer than this mwspc: it has format {version}, and this release reads"
            f" up to {FORMAT_VERSION}. Upgrade mwspc."
        )
    if content.pop("digest", None) != _digest(content):
        raise DataError(f"{subject} is damaged or was edited: it does not match its digest.")
    try:
        return _set(content) if version == SET_VERSION else _baseline(content)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise DataError(f"{subject} is damaged: {error}") from None


def _digest(content: dict[str, Any]) -> str:
    """Of the content and not the text, so that line ends, encoding and layout may change."""
    return hashlib.sha256(json.dumps(_plain(content), sort_keys=True).encode()).hexdigest()


def _plain(part: Any) -> Any:
    """Other JSON tools write 370.0 as 370."""
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return list(map(_plain, part))
    return int(part) if isinstance(part, float) and part.is_integer() else part


def _measure(stored: dict[str, Any]) -> Measure:
    form = arguments.choice("form", stored["form"], FORMS)
    return Measure(str(stored["name"]), str(stored["unit"]), form)


def _set(content: dict[str, Any]) -> BaselineSet:
    by = tuple(map(str, content["by"]))
    each, stage = (
        None if content[name] is None else str(content[name]) for name in ("each", "stage")
    )
    charts = {tuple(map(str, entry["key"])): _baseline(entry) for entry in content["charts"]}
    width = len(by) + (each is not None) + (stage is not None)
    if not width or set(map(len, charts)) != {width}:
        raise ValueError("its keys do not fit its columns.")
    return BaselineSet(by, each, stage, charts)


def _baseline(content: dict[str, Any]) -> Baseline:
    stored, work = content["reference"], content["computation"]
    version = arguments.whole("format_version", content["format_version"], 1)
    medians = version >= 3 and bool(content["medians"])
    values = np.array(stored["values"], np.float64)
    sizes, missing = (np.array(stored[name], np.int64) for name in ("sizes", "missing"))
    keys = None if stored["keys"] is None else np.array(stored["keys"], np.float64)
    labels = list(map(str, stored["labels"]))
    m = int(np.count_nonzero(sizes)) if medians else values.size
    if not (
        values.shape == (sizes.sum(),)
        and sizes.shape == missing.shape == (len(labels),)
        and sizes.min() >= 0
        and np.isfinite(values).all()
        and (keys is None or keys.shape == (m,))
    ):
        raise ValueError("the parts of its reference do not fit together.")
    design = Design.checked(
        **{name: content["design"][name] for name in DESIGN},
        smoothing=content["design"]["smoothing"] if version >= 3 else None,
        spread=version >= 4 and content["design"]["spread"],
    )
    settings = Settings.checked(
        work["rtol"], work["atol"], work["seed"], None, False, work["max_draws"]
    )
    limit_request = LimitRequest(design, settings, bool(work["compute"]))
    measure = _measure(content["measure"]) if version >= 2 else Measure()
    limits = dict(_limits(entry, m, design) for entry in content["limits"])
    reference = Subgroups(values, sizes, missing, labels, measure=measure)
    return Baseline(reference, medians, keys, limit_request, limits)


def _limits(entry: dict[str, Any], m: int, design: Design) -> tuple[int, ChartLimits | str]:
    n = arguments.whole("n", entry["n"], 1)
    if "reason" in entry:
        return n, str(entry["reason"])
    lcl, ucl, location = entry["lcl"], entry["ucl"], model_for(m, n, design.sides, design.smoothing)
    location.at_limits(lcl, ucl)
    spread_ucl = entry["spread_ucl"] if design.spread else None
    if design.spread:
        spread_model_for(location).at_limits(None, spread_ucl)
    numbers = (arguments.number(name, entry[name]) for name in ("centre", "arl0", "stderr"))
    centre, arl0, error = numbers
    notes = tuple(map(str, entry["warnings"]))
    return n, ChartLimits(lcl, ucl, centre, arl0, error, str(entry["source"]), notes, spread_ucl)
