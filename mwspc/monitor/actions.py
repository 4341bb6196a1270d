"""What people do to a log: start it, write notes, restart a chart, mend its record, rebase it.

Each gives the sentences that say what was done. None of them deletes anything.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from mwspc.api import auto, baseline
from mwspc.api.baseline import Baseline, BaselineSet
from mwspc.api.charts import as_baseline, judge
from mwspc.api.kinds import Chart
from mwspc.charts.provenance import Provenance
from mwspc.core.arguments import USUAL_SMOOTHING
from mwspc.core.errors import ArgumentError, DataError, UnattainableError
from mwspc.core.keys import Key, KeyColumns, name_of
from mwspc.core.messages import Front, Named, of_level, problem
from mwspc.core.options import Caller, stored_in
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.core.wording import counted, listed, printable, shown
from mwspc.findings.events import Event
from mwspc.findings.outcome import Context
from mwspc.monitor.accounting import set_aside
from mwspc.monitor.accounting.gaps import Gaps
from mwspc.monitor.accounting.strangers import released
from mwspc.monitor.accounting.updating import Update
from mwspc.monitor.alerts import events, following, silence
from mwspc.monitor.exports.intake import Export, Part
from mwspc.monitor.log import clocks, entries
from mwspc.monitor.log.database import storable
from mwspc.monitor.log.entries import BEFORE_ALL, Entry
from mwspc.monitor.log.logbook import Logbook, Series, StageKind
from mwspc.monitor.placing.slots import references
from mwspc.reading.cells.dates import looks_like_date
from mwspc.reading.references.exclusions import Exclusions
from mwspc.reading.references.own_data import Spellings
from mwspc.reading.references.ranges import ONWARDS, Finder
from mwspc.reading.references.recall import Reading
from mwspc.reports import headline

SHAPING = ("period", "size", "transpose")  # options of a reading that make other subgroups


def start(book: Logbook, saved: Baseline | BaselineSet, front: Front) -> list[str]:
    """Of a set with stages, each series' latest is taken."""
    charts: dict[Key, Baseline]
    if isinstance(saved, Baseline):
        columns, charts = KeyColumns(), {(): saved}
    else:
        columns = replace(saved.columns, stage=None)
        charts = {key[: len(columns.names)]: each for key, each in saved.charts.items()}
    if book.series:
        _check_fits(book, columns, saved.provenance.reading, list(charts))
    if saved.provenance.reading.options or not book.series:
        book.set_reading(columns, saved.provenance.reading)
        book.set("stage", saved.columns.stage if isinstance(saved, BaselineSet) else None)
    book.set("title", saved.provenance.title or book.setting("title"))

    done: dict[str, list[str]] = {"Added": [], "Gave a new baseline to": [], "Already had": []}
    spellings = Spellings(book.series)
    for key, each in charts.items():
        if (known := spellings.find(key)) is not None and not each.provenance.specification.lines:
            kept = book.chart(book.series[known].stages[-1]).provenance.specification
            each = Baseline(each.scheme, replace(each.provenance, specification=kept))
        text = baseline.dumps(each)
        if known is None:
            series = book.add_series(key, name_of(key) or each.scheme.given.measure.name or "chart")
            book.add_stage(series, "start", None, text)
            done["Added"].append(series.name)
        elif _has(book, series := book.series[known], each):
            done["Already had"].append(series.name)
        else:
            _begin_stage(book, series, "start", entries.last_before(book.log, series.id), text)
            done["Gave a new baseline to"].append(series.name)
    spellings = Spellings(book.series)
    for key, event in events.strangers(book).items():
        if (known := spellings.find(key)) is not None:
            _take_what_waited(book, book.series[known], event, front)
    said = [f"{what} {counted(len(n), 'chart')}: {listed(n)}." for what, n in done.items() if n]
    return said


def _take_what_waited(book: Logbook, series: Series, event: int, front: Front) -> None:
    """The rows that came before the series had a chart."""
    options = book.reading.options
    size, period = options.get("size"), options.get("period")
    is_wide = len(options.get("value", [])) > 1 and not book.columns.each
    goes_by_labels = "subgroup" in options and not size and not is_wide
    joins_rows = bool(period) or goes_by_labels
    for arrivals in released(book, event):
        part = Part(series.key, series, arrivals, [], joins_rows, size, period)
        Update(book, Export(None, [], [part], []), False, front).take([part])


def _has(book: Logbook, series: Series, saved: Baseline) -> bool:
    """It may have been smoothed since, or rebased, which starting again must not undo."""
    known = as_baseline(book.chart([each for each in series.stages if each.kind == "start"][-1]))
    design = saved.scheme.design
    return (
        known.scheme.design
        in (design, replace(design, smoothing=design.smoothing or USUAL_SMOOTHING))
        and known.provenance.specification == saved.provenance.specification
        and np.array_equal(known.scheme.reference.values, saved.scheme.reference.values)
    )


def _check_fits(book: Logbook, columns: KeyColumns, reading: Reading, keys: list[Key]) -> None:
    def in_words(each: KeyColumns) -> str:
        parts = [f"by {shown(name)}" for name in each.by]
        if each.each:
            parts.append("for each column")
        return f"charts {' and '.join(parts)}" if parts else "one chart"

    if columns != book.columns:
        raise DataError(
            f"The log {book.path} has {in_words(book.columns)}, and this baseline has"
            f" {in_words(columns)}. Give it a log of its own."
        )
    old, new = book.reading.options, reading.options
    if not (old and new):  # one was made of arrays, or is too old to say
        return
    must_agree = list(SHAPING)
    others_stay = set(book.series) - set(map(Spellings(book.series).find, keys))
    if others_stay:  # they are to go on finding their columns
        must_agree += ["subgroup"] if columns.each else ["value", "subgroup"]
    for name in must_agree:
        if old.get(name) != new.get(name):
            said = problem(
                "The log {path} reads its exports with another {name} than this baseline was made"
                " with. Give it a log of its own.",
                path=book.path,
                name=Named(name),
            )
            raise DataError(said, "baseline")


def _begin_stage(
    book: Logbook, series: Series, kind: StageKind, after: Entry | None, saved: str | None
) -> None:
    book.add_stage(series, kind, after, saved)
    following.catch_up(book, series, after.place if after else BEFORE_ALL)


def note(book: Logbook, text: str, chart: str | None, at: str | None) -> list[str]:
    if not isinstance(text, str) or not text.strip():
        raise ArgumentError("A note needs some text.", "text")
    every = book.named(chart, may_be_all=True)
    if at is not None and not looks_like_date(at):
        logged = (entries.between(book.log, each.id, BEFORE_ALL) for each in every)
        if not any(at == entry.label for found in logged for entry in found):
            raise _no_subgroup("at", at)
    if chart is None and at is not None:  # one note will do for all
        _write(book, None, text, at)
    else:  # each chart's stands at its own latest subgroup
        for series in every:
            _write(book, series, text, at)
    return [f"Noted for {listed([each.name for each in every])}."]


def _write(book: Logbook, series: Series | None, text: str | None, at: str | None) -> None:
    if text:
        at = at or (series.latest if series else None)
        book.log.execute(
            "INSERT INTO notes (chart, time, at, text) VALUES (?, ?, ?, ?)",
            (series and series.id, book.time, at and storable(at), storable(text)),
        )


def _no_subgroup(option: str, given: str) -> DataError:
    said = problem(
        "{name} {given!r} fits none of the logged subgroups.",
        "Give a label as the reports show it, or a date such as 2026-03-04.",
        "If its export has not been through an update yet, do that first.",
        name=Named(option),
        given=given,
    )
    if option == "reference_range":
        said = said.followed_by("A range is two of them, with two dots between.")
    return DataError(said, option)


def _named_with_strangers(
    book: Logbook, chart: str | None, may_be_all: bool
) -> tuple[dict[Key, int], list[Series]]:
    """The open events of the series of that name that have no chart, and the charts."""
    if chart is None:
        return {}, book.named(None, may_be_all)
    strangers = events.strangers(book)
    own = {key: n for key, n in strangers.items() if f"{name_of(key)}/".startswith(f"{chart}/")}
    has_charts = any(f"{each.name}/".startswith(f"{chart}/") for each in book.series.values())
    return own, book.named(chart) if has_charts or not own else []


def acknowledge(
    book: Logbook, chart: str | None, numbers: Sequence[int], text: str | None
) -> list[str]:
    """The events with these `numbers`; or without any, all that the charts' statuses rest on."""
    strangers, charts = _named_with_strangers(book, chart, may_be_all=True)
    own = {each.id for each in charts}

    def is_of_the_charts(event: Event) -> bool:
        if event.chart_id is not None:
            return event.chart_id in own
        if event.kind == "no-baseline":  # giving up a whole series has to be asked for by name
            return event.id in strangers.values() or (bool(numbers) and chart is None)
        return len(charts) == len(book.series)

    if numbers:
        found = events.where(book.log, f"id IN ({', '.join(map(str, numbers))})")
    else:
        found = events.of_the_present(book.log)
    found = list(filter(is_of_the_charts, found))
    if unknown := sorted(set(numbers) - {each.id for each in found}):
        whose = "The log" if chart is None else f"The chart {shown(chart)}"
        raise ArgumentError(f"{whose} has no event {unknown[0]}. Its status lists them.", "event")

    if numbers:
        charts = [each for each in charts if each.id in {event.chart_id for event in found}]
    if not charts or (chart is None and not numbers):  # the note is for the whole log
        _write(book, None, text, None)
    else:
        for series in charts:
            _write(book, series, text, None)
    doubts = [e for e in found if e.state == "open" and e.kind in ("doubt", "no-baseline")]
    for event in doubts:
        set_aside.dismiss(book, event.id, "It was dismissed.")
    others = [each for each in found if each not in doubts and not each.acknowledged]
    events.acknowledge(book, found)
    said = [f"Dismissed {counted(len(doubts), 'doubt')}."] if doubts else []
    if others:
        said.append(f"Acknowledged {counted(len(others), 'event')}.")
    if lasting := sum(each.state == "open" for each in others):
        said.append(f"{lasting:,} of them will stay open until the data show that it is over.")
    return said or ["Nothing was waiting to be acknowledged." + " The note is kept." * bool(text)]


def restart(book: Logbook, chart: str | None, at: str | None, text: str | None) -> list[str]:
    said = []
    strangers, charts = _named_with_strangers(book, chart, may_be_all=False)
    for key, event in strangers.items():
        book.set("ignored", [*(book.setting("ignored") or []), key])
        set_aside.dismiss(book, event, "It is ignored until it has a baseline.")
        said.append(f"Ignoring {name_of(key)}, which has no baseline.")
    for series in charts:
        logged, groups = _logged(book, series)
        first = len(logged)
        if at is not None:
            later = Finder(groups).side(printable(at), ONWARDS, may_lie_outside=True)
            if later is None or not later.any():
                raise _no_subgroup("at", at)
            first = int(later.argmax())
        after = logged[first - 1] if first else None
        _begin_stage(book, series, "restart", after, None)
        rhythm = silence.rhythm_of(book, series, None, silence.tick_of(book))
        series.rhythm = vars(replace(rhythm, is_excused=True))
        book.save(series)
        for kind in "missing", "doubt":
            for event in events.open_ones(book, series, kind):
                set_aside.dismiss(book, event, "The chart was restarted.")
        _write(book, series, text, logged[first].label if first < len(logged) else None)
        said.append(f"Restarted {series.name}{f' after subgroup {after.label}' if after else ''}.")
    if len(charts) == len(book.series):
        for event in events.open_ones(book, (), "doubt"):
            set_aside.dismiss(book, event, "The chart was restarted.")
    return said


def void(book: Logbook, chart: str | None, at: str, text: str | None) -> list[str]:
    said, number = [], book.add_update(None, "", 0)
    for series in book.named(chart):
        logged, groups = _logged(book, series)
        named = Finder(groups).named(printable(at.strip())).tolist()
        if not (gone := list(compress(logged, named))):
            continue
        entries.store(book.log, series.id, number, [], gone)
        reference = next(references(book, series))[1]
        silence.start_afresh(book, series, clocks.instants_of(book, series, reference))
        following.catch_up(book, series, gone[0].place)
        gaps = Gaps(book, series)
        gaps.withdraw(gone[0].place)
        gaps.doubt_what_stands_apart([])
        events.end(book, series, "doubt", events.COPY, "A subgroup was made void.")
        _write(book, series, text, gone[0].label)
        said.append(f"Made void in {series.name}: {listed([each.in_words for each in gone])}.")
    if not said:
        raise _no_subgroup("at", at)
    return said


def _logged(book: Logbook, series: Series) -> tuple[list[Entry], Subgroups]:
    logged = entries.between(book.log, series.id, BEFORE_ALL)
    return logged, entries.as_subgroups(logged, book.chart(series.stages[-1]).reference.measure)


def rebase(
    book: Logbook,
    chart: str | None,
    reference_range: str,
    exclude: Sequence[str],
    chooses: bool | None,
    text: str | None,
    front: Front,
) -> list[str]:
    said, exclusions = [], Exclusions(exclude)
    for series in book.named(chart):
        logged, groups = _logged(book, series)
        inside = Finder(groups).named(printable(reference_range.strip()))
        if not inside.any():
            raise _no_subgroup("reference_range", reference_range)
        first, last = (logged[index] for index in np.flatnonzero(inside)[[0, -1]].tolist())
        current = series.in_force
        if last.place < current.after_place:
            raise DataError(
                f"The present baseline of {series.name} took over after subgroup {current.after}."
                " A new reference must not end before that.",
                "reference_range",
            )
        prefix, reference = f"{series.name}/", groups.only(inside)
        excluded = exclusions.among(reference, [prefix])
        made = _like(book.chart(current), reference, excluded, chooses, book.time)
        newest = book.log.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0]
        _begin_stage(book, series, "rebase", last, made.to_json())
        _write(book, series, text, first.label)

        context = Context([], False, Caller(front), None, made.provenance, prefix)
        result = judge(made, groups.only(inside & False), context)
        said.append(f"{series.name} has a new reference, from {first.label} to {last.label}.")
        said += [each.worded(front) for each in auto.about(made.scheme, made.provenance.chosen)]
        said.append(headline.phase_one(result))
        said += _about_the_past(book, series, newest)
        said += [f"Warning: {each.text}" for each in of_level(result.messages, "warning")]
    exclusions.check_all_found()
    return said


def _about_the_past(book: Logbook, series: Series, newest: int) -> list[str]:
    """What was over, and now looks otherwise, is summed up. `newest` was the last event before."""
    withdrawn = book.log.execute(
        "UPDATE events SET told = state WHERE chart = ? AND state = 'withdrawn'"
        " AND told = 'closed'",
        (series.id,),
    ).rowcount
    found = book.log.execute(
        "SELECT count(*) FROM events WHERE id > ? AND told IS state", (newest,)
    ).fetchone()[0]
    if not (withdrawn or found):
        return []
    return [
        f"Of the events that are over, it withdraws {withdrawn:,} and finds {found:,} others."
        " The monitor's status lists them."
    ]


def _like(
    old: Chart, whole: Subgroups, excluded: Booleans, chooses: bool | None, time: str
) -> Chart:
    """With the same design. What `auto` chose before, it chooses anew."""
    saved = as_baseline(old)
    scheme, chosen = saved.scheme, saved.provenance.chosen
    known = (
        vars(scheme.design) | vars(scheme.request.settings) | {"compute": scheme.request.compute}
    )
    names = [*stored_in("design"), *stored_in("effort")]
    given = {name: known[name] for name in names}
    given |= {"medians": scheme.medians, "correlated": scheme.design.correlated}
    given |= {"ties": "random" if scheme.design.ties == "random" else None}
    given = {
        name: each
        for name, each in given.items()
        if each is not None and each is not False and name not in (chosen or {})
    }
    reference = whole.without(excluded) if excluded.any() else whole
    make: Callable[..., Chart] = Chart  # whose signature hides that it takes `Subgroups`
    made = make(reference, auto=chosen is not None if chooses is None else chooses, **given)
    new, about, chosen = as_baseline(made).scheme, saved.provenance, made.provenance.chosen
    if new.limits(n := new.reference.commonest_size) is None:
        raise UnattainableError(new.refusal(n))
    before = (whole, excluded) if excluded.any() else None
    return Chart.of_scheme(
        new, Provenance(time, about.reading, about.title, about.specification, chosen, before)
    )
