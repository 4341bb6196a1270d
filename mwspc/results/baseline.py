"""The baseline: one Mann-Whitney scheme or several, as JSON.

A baseline holds each reference, its design and the limits in force, so that tomorrow's verdicts do
not depend on the table or the release. A digest of the content shows any edit. Each is written in
the oldest format that holds it, and every format ever released must open; docs/reference.md
describes them.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mwspc.common import arguments, files
from mwspc.common.design import Design
from mwspc.common.options import OPTIONS, names_in, stored_in
from mwspc.common.settings import PAIR_RTOL_FACTOR, Settings
from mwspc.data.keys import Key, KeyColumns
from mwspc.data.measure import FORMS, Measure
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError, OutputError
from mwspc.lookup.limits import LimitRequest
from mwspc.messages import Message, warning
from mwspc.monitoring.mann_whitney import MannWhitney
from mwspc.monitoring.panels import ChartLimits
from mwspc.monitoring.scheme import Memo
from mwspc.runlength.curve import imprecision
from mwspc.runlength.model_choice import model_for, spread_model_for
from mwspc.search.result import distance_warnings
from mwspc.version import __version__

FORMAT = "mwspc-baseline"
FORMAT_VERSION = SET_VERSION = 5
LARGEST_FILE = 200_000_000
LIMIT_KEYS = ("lcl", "ucl", "centre", "arl0", "stderr", "source", "warnings")


@dataclass(frozen=True)
class BaselineSet:
    columns: KeyColumns
    schemes: dict[Key, MannWhitney]  # stages in time order


@dataclass(frozen=True)
class Machine:
    """The options that change no limit, which a baseline leaves to whoever opens it."""

    table: files.PathLike | None = None
    n_jobs: int | None = None
    progress: bool = False


def dumps(saved: MannWhitney | BaselineSet) -> str:
    content: dict[str, Any] = {
        "format": FORMAT,
        "format_version": SET_VERSION,
        "package_version": __version__,
    }
    if isinstance(saved, BaselineSet):
        charts = [{"key": key, **_content(each)} for key, each in saved.schemes.items()]
        content |= asdict(saved.columns) | {"charts": charts}
    else:
        content |= _content(saved)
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


def _oldest_format(scheme: MannWhitney) -> int:
    """That holds it, so that earlier releases read all that they can."""
    used = [name for name in names_in("design") if getattr(scheme.design, name)]
    needs = [OPTIONS[name].stored_from or 1 for name in used]
    return max(*needs, 3 if scheme.medians else 2 if scheme.given.measure.held_in else 1)


def _content(scheme: MannWhitney) -> dict[str, Any]:
    scheme.fix_usual_limits()
    version, reference, keys = _oldest_format(scheme), scheme.given, scheme.location.keys
    effort = vars(scheme.request.settings) | {"compute": scheme.request.compute}
    content: dict[str, Any] = {
        "format_version": version,
        "design": {name: getattr(scheme.design, name) for name in stored_in(version, "design")},
        "computation": {name: effort[name] for name in stored_in(version, "effort")},
        "limits": [_stored_limits(n, each) for n, each in sorted(scheme.known.items())],
        "reference": {
            "values": reference.values.tolist(),
            "sizes": reference.sizes.tolist(),
            "missing": reference.missing.tolist(),
            "labels": reference.labels,
            "keys": None if keys is None else keys.tolist(),
        },
    }
    if version >= 2:
        content["measure"] = asdict(reference.measure)
    if version >= 3:
        content["medians"] = scheme.medians
    return content


def _stored_limits(n: int, limits: ChartLimits | str) -> dict[str, Any]:
    if isinstance(limits, str):
        return {"n": n, "reason": limits}
    stored = {"n": n} | {key: getattr(limits, key) for key in LIMIT_KEYS}
    return stored if limits.spread_ucl is None else stored | {"spread_ucl": limits.spread_ucl}


def read(source: files.File, machine: Machine) -> MannWhitney | BaselineSet:
    arguments.jobs(machine.n_jobs)  # or a slip in it would pass for damage
    try:
        if hasattr(source, "read"):
            data = source.read(LARGEST_FILE)
        else:
            data = files.read_bytes(source, "baseline", LARGEST_FILE, DataError)
        return _loads(data, name_of(source), machine)
    except DataError as error:
        error.option = "baseline"
        raise


def name_of(source: object) -> str:
    return str(getattr(source, "name", "that was given") if hasattr(source, "read") else source)


def _loads(data: bytes, name: str, machine: Machine) -> MannWhitney | BaselineSet:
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
        return _set(content, machine) if version == SET_VERSION else _scheme(content, machine)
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


def _set(content: dict[str, Any], machine: Machine) -> BaselineSet:
    each, stage = (
        None if content[name] is None else str(content[name]) for name in ("each", "stage")
    )
    columns = KeyColumns(tuple(map(str, content["by"])), each, stage)
    schemes = {tuple(map(str, each["key"])): _scheme(each, machine) for each in content["charts"]}
    if not columns.names or set(map(len, schemes)) != {len(columns.names)}:
        raise ValueError("its keys do not fit its columns.")
    memo: Memo = {}
    for scheme in schemes.values():
        scheme.memo = memo
    return BaselineSet(columns, schemes)


def _scheme(content: dict[str, Any], machine: Machine) -> MannWhitney:
    stored = content["reference"]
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
    chosen = {name: content["design"][name] for name in stored_in(version, "design")}
    design = Design.checked(**chosen, ties="half" if keys is None else "random")
    effort = {name: content["computation"][name] for name in stored_in(version, "effort")}
    compute = bool(effort.pop("compute"))
    settings = Settings.checked(**effort, n_jobs=machine.n_jobs, progress=machine.progress)
    request = LimitRequest(design, settings, compute, machine.table)
    measure = _measure(content["measure"]) if version >= 2 else Measure()
    reference = Subgroups(values, sizes, missing, labels, measure=measure)
    scheme = MannWhitney(reference, request, medians, keys)
    scheme.known.update(_limits(each, m, request) for each in content["limits"])
    return scheme


def _limits(stored: dict[str, Any], m: int, request: LimitRequest) -> tuple[int, ChartLimits | str]:
    n, design = arguments.whole("n", stored["n"], 1), request.design
    if "reason" in stored:
        return n, str(stored["reason"])
    lcl, ucl = stored["lcl"], stored["ucl"]
    location = model_for(m, n, design.sides, design.smoothing)
    location.at_limits(lcl, ucl)
    spread_ucl = stored["spread_ucl"] if design.spread else None
    if design.spread:
        spread_model_for(location).at_limits(None, spread_ucl)
    numbers = (arguments.number(name, stored[name]) for name in ("centre", "arl0", "stderr"))
    centre, arl0, error = numbers
    source, texts = str(stored["source"]), tuple(map(str, stored["warnings"]))
    said = _with_codes(texts, m, n, arl0, error, request) if texts else ()
    return n, ChartLimits(lcl, ucl, centre, arl0, error, source, texts, spread_ucl, said)


def _with_codes(
    texts: tuple[str, ...], m: int, n: int, arl0: float, error: float, request: LimitRequest
) -> tuple[Message, ...]:
    """A baseline stores warnings as text. The usual ones follow from its figures too."""
    settings = request.settings.eased(PAIR_RTOL_FACTOR if request.design.spread else 1)
    imprecise = filter(None, [imprecision("ARL0", arl0, error, settings)])
    derived = (*imprecise, *distance_warnings(m, n, arl0, request.design))
    if len(derived) == len(texts):
        return derived
    return (warning("stored-warning", "{text}", text=" ".join(texts)),)
