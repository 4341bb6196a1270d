"""The baseline: one Mann-Whitney scheme or several, as JSON.

A baseline holds each reference, its design and the limits in force, so that tomorrow's verdicts do
not depend on the table or the release. A digest of the content shows any edit. Only the newest
format is written and read here; baseline_formats.py turns each older one into that.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mwspc.api.baseline_formats import FORMAT_VERSION, upgrade
from mwspc.charts.correlation import Correlation
from mwspc.charts.effective_size import LotEffect
from mwspc.charts.mann_whitney import MannWhitney
from mwspc.charts.panels import ChartLimits
from mwspc.charts.provenance import Provenance
from mwspc.charts.scheme import Memo
from mwspc.core import arguments, files
from mwspc.core.design import Design
from mwspc.core.errors import DataError, OutputError
from mwspc.core.keys import Key, KeyColumns
from mwspc.core.measure import FORMS, Measure, Specification
from mwspc.core.messages import Message, warning
from mwspc.core.options import OPTIONS, Option, stored_in
from mwspc.core.settings import Settings
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.core.version import __version__
from mwspc.engine.lookup.limits import LimitRequest
from mwspc.engine.runlength.model_choice import model_for, spread_model_for
from mwspc.reading.references.recall import Reading

FORMAT = "mwspc-baseline"
MISFIT = "the parts of its reference do not fit together."
LARGEST_FILE = 200_000_000
LARGEST_OFFSET = 100 * 3600  # seconds; more than two digits of hours can say
CHOICES = ("medians", "correlated", "smoothing", "ties")  # that `auto` makes, in order
LIMIT_KEYS = ("lcl", "ucl", "centre", "arl0", "stderr", "source", "warnings")


@dataclass(frozen=True)
class Baseline:
    scheme: MannWhitney
    provenance: Provenance


@dataclass(frozen=True)
class BaselineSet:
    columns: KeyColumns
    charts: dict[Key, Baseline]  # stages in time order
    provenance: Provenance  # with the reading and the title, which all share


@dataclass(frozen=True)
class Machine:
    """The options that change no limit, which a baseline leaves to whoever opens it."""

    table: files.PathLike | None = None
    n_jobs: int | None = None
    progress: bool = False


def dumps(saved: Baseline | BaselineSet) -> str:
    content: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "title": saved.provenance.title,
        "reading": asdict(saved.provenance.reading),
    }
    if isinstance(saved, BaselineSet):
        charts = [{"key": key, **_content(each)} for key, each in saved.charts.items()]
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


def _content(saved: Baseline) -> dict[str, Any]:
    scheme, about = saved.scheme, saved.provenance
    scheme.fix_usual_limits()
    keys, excluded = scheme.location.keys, None
    if about.before_exclusion is not None:
        whole, left_out = about.before_exclusion
        excluded = {"places": np.flatnonzero(left_out).tolist()} | _stored_groups(
            whole.only(left_out)
        )
    effort = vars(scheme.request.settings) | {"compute": scheme.request.compute}
    return {
        "made": about.made,
        "design": {name: getattr(scheme.design, name) for name in stored_in("design")},
        "medians": scheme.medians,
        "correlation": None if scheme.correlation is None else asdict(scheme.correlation),
        "lots": None if scheme.lots is None else asdict(scheme.lots),
        "chosen": about.chosen,
        "undecided": about.undecided,
        "measure": asdict(scheme.given.measure),
        "specification": asdict(about.specification),
        "computation": {name: effort[name] for name in stored_in("effort")},
        "limits": [_stored_limits(n, each) for n, each in sorted(scheme.known.items())],
        "reference": _stored_groups(scheme.given)
        | {"keys": None if keys is None else keys.tolist(), "numbered": scheme.location.numbered},
        "excluded": excluded,
        "offsets": _stored_offsets(about.as_read(scheme.given)),
    }


def _stored_offsets(groups: Subgroups) -> list[int | None] | None:
    """None if it is not known whether its times had any, and empty if none had."""
    if groups.offsets is None:
        return None
    if np.isnan(groups.offsets).all():
        return []
    return [None if np.isnan(each) else int(each) for each in groups.offsets]


def _stored_groups(groups: Subgroups) -> dict[str, Any]:
    return {
        "values": groups.values.tolist(),
        "sizes": groups.sizes.tolist(),
        "missing": groups.missing.tolist(),
        "labels": groups.labels,
        "dates": None if groups.times is None else np.datetime_as_string(groups.times).tolist(),
    }


def _stored_limits(n: int, limits: ChartLimits | str) -> dict[str, Any]:
    if isinstance(limits, str):
        return {"n": n, "reason": limits}
    stored = {"n": n} | {key: getattr(limits, key) for key in LIMIT_KEYS}
    if limits.messages:
        stored["codes"] = [message.code for message in limits.messages]
    if limits.spread_ucl is not None:
        stored["spread_ucl"] = limits.spread_ucl
    return stored


def read(source: files.File, machine: Machine) -> Baseline | BaselineSet:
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
    if hasattr(source, "read"):  # an open file, which may have no name
        return str(getattr(source, "name", "that was given"))
    return str(source)


def _loads(data: bytes, name: str, machine: Machine) -> Baseline | BaselineSet:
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
        content = upgrade(content)
        if "charts" in content:
            return _set(content, _shared(content), machine)
        return _chart(content, _shared(content), machine)
    except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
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


def _shared(content: dict[str, Any]) -> Provenance:
    options = dict(content["reading"]["options"])
    for name, given in options.items():
        if not _could_be_remembered(OPTIONS[name], given):
            raise ValueError(f"it cannot have been read with that {name}.")
    reading = Reading(list(map(str, content["reading"]["columns"])), options)
    return Provenance(reading=reading, title=_text_or_none(content["title"]))


def _could_be_remembered(option: Option, given: object) -> bool:
    if not option.remembered:
        return False
    if option.many:
        return isinstance(given, list) and set(map(type, given)) == {option.type}
    return type(given) is option.type


def _text_or_none(stored: object) -> str | None:
    return None if stored is None else str(stored)


def _set(content: dict[str, Any], shared: Provenance, machine: Machine) -> BaselineSet:
    each, stage = (_text_or_none(content[name]) for name in ("each", "stage"))
    columns = KeyColumns(tuple(map(str, content["by"])), each, stage)
    charts = {
        tuple(map(str, stored["key"])): _chart(stored, shared, machine)
        for stored in content["charts"]
    }
    if not columns.names or set(map(len, charts)) != {len(columns.names)}:
        raise ValueError("its keys do not fit its columns.")
    memo: Memo = {}
    for chart in charts.values():
        chart.scheme.memo = memo
    return BaselineSet(columns, charts, shared)


def _chart(content: dict[str, Any], shared: Provenance, machine: Machine) -> Baseline:
    reference = replace(_groups(content["reference"]), measure=_measure(content["measure"]))
    given = {name: line for name, line in content["specification"].items() if line is not None}
    lines = {name: arguments.number(name, line) for name, line in given.items()}
    about = replace(
        shared, made=_text_or_none(content["made"]), specification=Specification(**lines)
    )
    if content["chosen"] is not None:
        about = replace(about, chosen=_chosen(content["chosen"]))
        about = replace(about, undecided=tuple(_chosen(dict.fromkeys(content["undecided"]))))
    excluded = None
    if (stored := content["excluded"]) is not None:
        reference, excluded = _with_excluded(reference, _groups(stored), stored["places"])
    if content["offsets"] is not None:
        reference = _with_offsets(reference, content["offsets"])
    if excluded is not None:
        about = replace(about, before_exclusion=(reference, excluded))
        reference = reference.without(excluded)
    return Baseline(_scheme(content, reference, machine), about)


def _chosen(stored: dict[str, Any]) -> dict[str, Any]:
    if stored.keys() - set(CHOICES):
        raise ValueError("it has a choice that is not known.")
    return {name: stored[name] for name in CHOICES if name in stored}


def _correlation(stored: dict[str, Any]) -> Correlation:
    numbers = {
        name: arguments.number(name, each) for name, each in stored.items() if name != "step"
    }
    if not abs(numbers["coefficient"]) < 1:
        raise ValueError("its correlation is not below 1.")
    return Correlation(step=arguments.whole("step", stored["step"], 1), **numbers)


def _lots(stored: dict[str, Any]) -> LotEffect:
    if not 0 < (correlation := arguments.number("correlation", stored["correlation"])) <= 1:
        raise ValueError("the correlation within its lots is not from 0 to 1.")
    return LotEffect(correlation, arguments.whole("size", stored["size"], 1, arguments.LARGEST_M))


def _groups(stored: dict[str, Any]) -> Subgroups:
    values = np.array(stored["values"], np.float64)
    sizes, missing = (np.array(stored[name], np.int64) for name in ("sizes", "missing"))
    labels = list(map(str, stored["labels"]))
    times = None if stored["dates"] is None else np.array(stored["dates"], "datetime64")
    if not (
        values.shape == (sizes.sum(),)
        and sizes.shape == missing.shape == (len(labels),)
        and sizes.min() >= 0
        and np.isfinite(values).all()
        and (times is None or times.shape == sizes.shape)
    ):
        raise ValueError(MISFIT)
    return Subgroups(values, sizes, missing, labels, times=times)


def _with_offsets(groups: Subgroups, stored: list[int | None]) -> Subgroups:
    offsets = np.array(stored or [None] * len(groups), np.float64)
    if offsets.shape != groups.sizes.shape or (np.abs(offsets) > LARGEST_OFFSET).any():
        raise ValueError(MISFIT)
    return replace(groups, offsets=offsets)


def _with_excluded(
    kept: Subgroups, others: Subgroups, places: list[int]
) -> tuple[Subgroups, Booleans]:
    """The reference as it was read, and which of its subgroups are the others."""
    both, excluded = kept.followed_by(others), np.zeros(len(kept) + len(others), bool)
    excluded[places] = True
    if excluded.sum() != len(others):
        raise ValueError(MISFIT)
    homes = np.argsort(excluded, kind="stable")
    order = np.argsort(homes)
    whole = replace(
        both,
        values=both.values[np.argsort(np.repeat(homes, both.sizes), kind="stable")],
        sizes=both.sizes[order],
        missing=both.missing[order],
        names=[both.labels[index] for index in order.tolist()],
        times=None if both.times is None else both.times[order],
    )
    return whole, excluded


def _scheme(content: dict[str, Any], reference: Subgroups, machine: Machine) -> MannWhitney:
    stored, medians = content["reference"], bool(content["medians"])
    is_correlated = content["correlation"] is not None
    correlation = _correlation(content["correlation"]) if is_correlated else None
    keys = None if stored["keys"] is None else np.array(stored["keys"], np.float64)
    m = int(np.count_nonzero(reference.sizes)) if medians else reference.values.size
    if keys is not None and keys.shape != (m,):
        raise ValueError(MISFIT)
    chosen = {name: content["design"][name] for name in stored_in("design")}
    design = Design.checked(
        **chosen, ties="half" if keys is None else "random", correlated=is_correlated
    )
    effort = {name: content["computation"][name] for name in stored_in("effort")}
    compute = bool(effort.pop("compute"))
    settings = Settings.checked(**effort, n_jobs=machine.n_jobs, progress=machine.progress)
    request = LimitRequest(design, settings, compute, machine.table)
    lots = None if content["lots"] is None else _lots(content["lots"])
    scheme = MannWhitney(
        reference, request, medians, keys, correlation, lots, bool(stored["numbered"])
    )
    scheme.known.update(_limits(each, m, design) for each in content["limits"])
    return scheme


def _limits(stored: dict[str, Any], m: int, design: Design) -> tuple[int, ChartLimits | str]:
    n = arguments.whole("n", stored["n"], 1)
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
    source, said = str(stored["source"]), _warnings(stored)
    return n, ChartLimits(lcl, ucl, centre, arl0, error, source, spread_ucl, said)


def _warnings(limits: dict[str, Any]) -> tuple[Message, ...]:
    """In the words that they were saved in. Limits without any have no `codes`."""
    pairs = zip(limits.get("codes", []), limits["warnings"], strict=True)
    return tuple(warning(str(code), "{text}", text=str(text)) for code, text in pairs)
