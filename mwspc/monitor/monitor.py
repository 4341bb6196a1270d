"""`Monitor`, the public face of a log. Each call is one transaction, and then tells its news."""

import io
import os
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from datetime import timedelta
from typing import Any

from mwspc.api import baseline
from mwspc.api.charts import BaseChart, ChartResult
from mwspc.api.keywords import Range
from mwspc.api.request import labels_and_ranges, one_range, one_text, texts
from mwspc.api.sets import ChartSet
from mwspc.core import arguments, files
from mwspc.core.errors import ArgumentError, MWSPCError, OutputError
from mwspc.core.messages import PYTHON, Front, Like
from mwspc.core.options import COMMAND_LINE, names_in
from mwspc.monitor import actions, status
from mwspc.monitor.accounting import updating
from mwspc.monitor.accounting.ledger import Rows
from mwspc.monitor.alerts import events, silence
from mwspc.monitor.exports import intake
from mwspc.monitor.log import backups, database
from mwspc.monitor.log.database import Access
from mwspc.monitor.log.logbook import Logbook
from mwspc.monitor.news import News
from mwspc.monitor.status import MonitorStatus

READING = names_in("layout", "window", "file")  # the options of `update` that are `chart`'s
LAST_ID = 10**12  # more than any log has, and less than SQLite can hold
OF_A_REBASE = ("exclude", "auto")
Tell = Callable[[News], object]
# The logs whose news this thread is telling. A change to one would wait for itself.
_BEING_TOLD: ContextVar[tuple[str, ...]] = ContextVar("being_told", default=())


class _OfARebase(Like):
    """Leaves out advice about options that a rebase lacks."""

    def has(self, option: str) -> bool:
        return option in OF_A_REBASE


class Monitor:
    """Charts with a memory, for a job that runs unattended. It alerts on news only.

    Every call that changes the log does so wholly or not at all, and returns the news: its
    `events`, the present `status`, an `exit_status`, `summary()` and `to_dict()`.

    Parameters
    ----------
    path
        The log, which is one SQLite file. `start` makes it.
    tell
        A function that takes the news and passes it on, say by mail. Events count as told only once
        it has returned, so that a failure loses no alert. Without it, they count as told when the
        call returns. It may call `status`, but cannot change the log.

    Examples
    --------
    >>> import mwspc, pandas as pd, tempfile
    >>> fills = pd.read_csv(mwspc.example_file())
    >>> folder = tempfile.TemporaryDirectory()
    >>> monitor = mwspc.Monitor(folder.name + "/line.db")
    >>> _ = monitor.start(mwspc.chart(fills.head(125), reference_subgroups="all", value="seconds"))
    >>> [each.kind for each in monitor.update(fills).events if each.closed is None]
    ['shift']
    >>> monitor.update(fills).events, monitor.status().status
    ([], 'signal')
    >>> folder.cleanup()
    """

    _front: Front = PYTHON

    def __init__(self, path: files.PathLike, *, tell: Tell | None = None) -> None:
        self._path, self._tell = os.fsdecode(path), tell

    def __repr__(self) -> str:
        return f"Monitor({self._path!r})"

    def start(self, baseline: files.PathLike | BaseChart | ChartResult | ChartSet) -> News:
        """Make the log from a baseline, a chart or a set of charts. Later, add or replace charts.

        A chart that is replaced keeps its history, and the new baseline judges what comes next.
        """
        saved = _as_saved(baseline)
        return self._act("create", lambda book: actions.start(book, saved, self._front))

    def update(
        self,
        data: Any,
        *,
        max_age: str | timedelta | None = None,
        replace: bool = False,
        **reading: Any,
    ) -> News:
        """Log and judge an export, whether of the latest rows alone or of all.

        The news has the counts of its `rows`. If the export cannot be read at all, an event says
        so, and the error is raised after that has been told.

        Parameters
        ----------
        data
            Whatever `mwspc.chart` takes. It is read as the baseline's data were.
        max_age
            Such as "36h" or "3d". The data are `missing` while the newest subgroup is older. The
            log remembers it.
        replace
            Take every subgroup that differs from the logged one as its correction.
        reading
            Options of `mwspc.chart` that say how to read the data, such as `sheet` or `since`.
        """
        failures: list[Exception] = []

        def work(book: Logbook) -> Rows:
            book.log.execute("SAVEPOINT export")
            try:
                return self._update(book, data, max_age, replace, reading)
            except sqlite3.Error:
                raise  # the log could not take the news of it either
            except Exception as error:
                failures.append(error)
            book.log.execute("ROLLBACK TO export")
            updating.record_failure(book, _source_of(data), self._why(failures[0]))
            return Rows(0, 0, 0, 0, 0)

        news = self._act("write", work)
        if failures:
            raise failures[0]
        return news

    def _update(
        self, book: Logbook, data: Any, max_age: Any, replace: bool, reading: dict[str, Any]
    ) -> Rows:
        if unknown := sorted(reading.keys() - set(READING)):
            name = unknown[0]
            raise ArgumentError(f"update has no option {name}. Its baselines fix the charts.", name)
        age, forced = silence.age_in_seconds(max_age), arguments.switch("replace", replace)
        export = intake.taken_in(book, {"data": data, **reading}, self._front)
        return updating.Update(book, export, forced, self._front).run(age)

    def _why(self, error: Exception) -> str:
        if isinstance(error, MWSPCError):
            return error.message.worded(self._front)
        return f"{type(error).__name__}: {error}."

    def status(self) -> MonitorStatus:
        """The present state of every chart. It is a `ChartSet`, with all its reports."""
        with database.reading(self._path) as log:
            return status.in_full(Logbook(log, self._path), self._front)

    def backup(self, copy: files.PathLike) -> str:
        """Copy the log, even while it is in use, and return a sentence that says so.

        The copy is verified. It may replace an earlier copy of this log, but no other file.
        """
        return backups.back_up(self._path, os.fsdecode(copy))

    def verify(self) -> str:
        """Check the whole log, and return a sentence that says so. Damage is a `DataError`."""
        return backups.verify(self._path)

    def ack(
        self,
        *,
        chart: object = None,
        event: int | Iterable[int] | None = None,
        note: str | None = None,
    ) -> News:
        """Say that the events of one chart or of all have been seen; or only some, by their `id`.

        One that is over then no longer asks for attention, and one that lasts stays open. A doubt
        is dismissed, and the rows that it waits for are given up.
        """
        given = event if isinstance(event, Iterable) and not isinstance(event, str) else [event]
        numbers = [arguments.whole("event", n, 1, LAST_ID) for n in given if n is not None]
        if event is not None and not numbers:
            raise ArgumentError("event names no event. Leave it out to acknowledge all.", "event")
        name = _name_of(chart)
        return self._act("write", lambda book: actions.acknowledge(book, name, numbers, note))

    def note(self, text: str, *, chart: object = None, at: object = None) -> News:
        """Record a cause or an action, `at` a label or a date. The default is the latest subgroup.

        `chart` is a name such as "north" or "north/width". Without it, the note is for all.
        """
        name, where = _name_of(chart), one_text("at", at)
        return self._act("write", lambda book: actions.note(book, text, name, where))

    def restart(self, *, chart: object = None, at: object = None, note: str | None = None) -> News:
        """After a repair: close the chart's open events, and watch it afresh.

        `at` is the first subgroup after the repair, if that is logged already.
        """
        name, where = _name_of(chart), one_text("at", at)
        return self._act("write", lambda book: actions.restart(book, name, where, note))

    def void(self, at: object, *, chart: object = None, note: str | None = None) -> News:
        """Take a subgroup with a wrong label or date out of force. It stays on record.

        `at` is a label, a date, or a range as a text or a pair. What follows is judged again.
        """
        name, where = _name_of(chart), str(one_range("at", at))
        return self._act("write", lambda book: actions.void(book, name, where, note))

    def rebase(
        self,
        reference_range: Range,
        *,
        chart: object = None,
        exclude: Iterable[object] | str | None = None,
        auto: bool | None = None,
        note: str | None = None,
    ) -> News:
        """Take a new reference from the log, as in "2026-05-01..2026-06-30" or (40, 65).

        The design stays, and the subgroups after the range are judged again. The news has the
        Phase I findings. `exclude` and `auto` are as for `mwspc.chart`, but `auto` stays as it was
        unless you give it.
        """
        span = str(one_range("reference_range", reference_range))
        wanted = _name_of(chart), span, labels_and_ranges("exclude", exclude)
        chooses = None if auto is None else arguments.switch("auto", auto)
        front = _OfARebase(self._front)
        return self._act("write", lambda book: actions.rebase(book, *wanted, chooses, note, front))

    def _act(self, access: Access, work: Callable[[Logbook], list[str] | Rows]) -> News:
        """The `work` gives sentences that say what it did, unless it is an update."""
        path = self._path
        if os.path.realpath(path) in _BEING_TOLD.get():
            raise OutputError(f"The log {path} is in use until tell returns. Only read it there.")
        with database.connected(path, access) as log:
            with database.explained(path):
                book = Logbook(log, path)
                earlier = {each.id for each in events.untold(log)}
                result = work(book)
                done = result if isinstance(result, list) else []
                # What an update left untold waits for the next, since that call is watched.
                own = {each.id for each in events.untold(log)} - (earlier if done else set())
                present = status.present(book, self._front).status
                log.execute("COMMIT")
                # Readers may go on, but other writers wait, or they would tell the same news.
                log.execute("BEGIN IMMEDIATE" if own else "BEGIN")
                found = [each for each in events.untold(log) if each.id in own] if own else []
            news = News(found, present, done, result if isinstance(result, Rows) else None)
            self._pass_on(news)
            # On a full disk, it is only told again.
            with database.explained(path), suppress(sqlite3.OperationalError):
                events.mark_as_told(log, news.events)
                log.execute("COMMIT")
        return news

    def _pass_on(self, news: News) -> None:
        token = _BEING_TOLD.set((*_BEING_TOLD.get(), os.path.realpath(self._path)))
        try:
            if self._tell:
                self._tell(news)
        finally:
            _BEING_TOLD.reset(token)


class CommandLineMonitor(Monitor):
    """The same, in words that name flags."""

    _front = COMMAND_LINE


def _source_of(data: object) -> str | None:
    """The name of a file, as the log gives it."""
    return os.path.basename(os.fsdecode(data)) if isinstance(data, str | os.PathLike) else None


def _name_of(chart: object) -> str | None:
    return None if chart is None else "/".join(texts(chart))


def _as_saved(given: object) -> baseline.Baseline | baseline.BaselineSet:
    """By way of its JSON, so that the log holds just what a file would."""
    if isinstance(given, BaseChart | ChartResult | ChartSet):
        text = given.to_json() if isinstance(given, BaseChart) else given.to_baseline()
        return baseline.read(io.BytesIO(text.encode()), baseline.Machine())
    if not isinstance(given, str | os.PathLike):
        raise ArgumentError(
            "start takes a baseline's file, a chart or a set of charts.", "baseline"
        )
    return baseline.read(given, baseline.Machine())
