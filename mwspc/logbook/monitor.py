"""`Monitor`, the public face of a log. Each call is one transaction, and then tells its news."""

import io
import os
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from mwspc.api.charts import BaseChart, ChartResult
from mwspc.api.request import one_text, texts
from mwspc.api.sets import ChartSet
from mwspc.common import arguments, files
from mwspc.common.options import COMMAND_LINE, names_in
from mwspc.errors import ArgumentError
from mwspc.logbook import actions, database, events, intake, silence, status, updating
from mwspc.logbook.book import Book
from mwspc.logbook.database import Access
from mwspc.logbook.news import News
from mwspc.logbook.status import MonitorStatus
from mwspc.messages import PYTHON, Front, Like
from mwspc.results import baseline

READING = names_in("layout", "window", "file")  # the options of `update` that are `chart`'s
OF_A_REBASE = ("exclude", "auto")
Tell = Callable[[News], object]


class _OfARebase(Like):
    """Leaves out advice about options that a rebase lacks."""

    def has(self, option: str) -> bool:
        return option in OF_A_REBASE


class Monitor:
    """Charts with a memory, for a job that runs unattended. It alerts on news only.

    Every call changes the log wholly or not at all. All but `status` return the news: its `events`,
    the present `status`, an `exit_status`, `summary()` and `to_dict()`.

    Parameters
    ----------
    path
        The log, which is one SQLite file. `start` makes it.
    tell
        A function that takes the news and passes it on, say by mail. Events count as told only once
        it has returned, so that a failure loses no alert. Without it, they count as told when the
        call returns.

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
        return self._act("create", lambda book: actions.start(book, saved))

    def update(
        self,
        data: Any,
        *,
        max_age: str | timedelta | None = None,
        replace: bool = False,
        **reading: Any,
    ) -> News:
        """Log and judge an export, whether of the latest rows alone or of all.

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
        for name in reading.keys() - set(READING):
            raise ArgumentError(f"update has no option {name}. Its baselines fix the charts.", name)
        age, forced = silence.age_in_seconds(max_age), arguments.switch("replace", replace)

        def work(book: Book) -> list[str]:
            export = intake.taken_in(book, {"data": data, **reading}, self._front)
            updating.update(book, export, forced, age, self._front)
            return []

        return self._act("write", work)

    def status(self) -> MonitorStatus:
        """The present state of every chart, with `summary()`, `to_dict()` and `to_html()`."""
        with database.opened(self._path, "read") as log:
            return MonitorStatus(Book(log, self._path), self._front)

    def note(self, text: str, *, chart: object = None, at: object = None) -> News:
        """Record a cause or an action, `at` a label or a date. The default is the latest subgroup.

        `chart` is a name such as "north" or "north/width". Without it, the note is for all.
        """
        name, where = _name_of(chart), one_text("at", at)
        return self._act("write", lambda book: actions.note(book, text, name, where))

    def restart(self, *, chart: object = None, at: object = None, note: str | None = None) -> News:
        """After a repair: close the chart's open events, and begin its averages afresh.

        `at` is the first subgroup after the repair, if that is logged already.
        """
        name, where = _name_of(chart), one_text("at", at)
        return self._act("write", lambda book: actions.restart(book, name, where, note))

    def void(self, at: object, *, chart: object = None, note: str | None = None) -> News:
        """Take a subgroup with a wrong label or date out of force. It stays on record.

        `at` is a label, a date or a range. What follows is judged again.
        """
        name, where = _name_of(chart), str(one_text("at", at))
        return self._act("write", lambda book: actions.void(book, name, where, note))

    def rebase(
        self,
        reference_range: str,
        *,
        chart: object = None,
        exclude: Iterable[object] | str | None = None,
        auto: bool = False,
        note: str | None = None,
    ) -> News:
        """Take a new reference from logged subgroups, as in "2026-05-01..2026-06-30".

        The design stays, and the subgroups after the range are judged again. The news has the
        Phase I findings. `exclude` and `auto` are as for `mwspc.chart`.
        """
        wanted = _name_of(chart), str(reference_range), texts(exclude)
        chooses, front = arguments.switch("auto", auto), _OfARebase(self._front)
        return self._act("write", lambda book: actions.rebase(book, *wanted, chooses, note, front))

    def _act(self, access: Access, work: Callable[[Book], list[str]]) -> News:
        with database.opened(self._path, access) as log:
            book = Book(log, self._path)
            earlier = {each._id for each in events.untold(log)}
            done = work(book)
            # What an update left untold waits for the next, since that is the call that is watched.
            found = [each for each in events.untold(log) if not (done and each._id in earlier)]
            news = News(found, status.overall(*status.present(book)), done)
            log.execute("COMMIT")
            if self._tell:
                self._tell(news)
            with suppress(sqlite3.OperationalError):  # on a full disk, it is only told again
                log.execute("BEGIN")
                events.mark_as_told(log, news.events)
                log.execute("COMMIT")
        return news


class CommandLineMonitor(Monitor):
    """The same, in words that name flags."""

    _front = COMMAND_LINE


def _name_of(chart: object) -> str | None:
    return None if chart is None else "/".join(texts(chart))


def _as_saved(given: object) -> baseline.Baseline | baseline.BaselineSet:
    """By way of its JSON, so that the log holds just what a file would."""
    given = given.chart if isinstance(given, ChartResult) else given
    if isinstance(given, BaseChart | ChartSet):
        text = given.to_json() if isinstance(given, BaseChart) else given.to_baseline()
        return baseline.read(io.BytesIO(text.encode()), baseline.Machine())
    if not isinstance(given, str | os.PathLike):
        raise ArgumentError(
            "start takes a baseline's file, a chart or a set of charts.", "baseline"
        )
    return baseline.read(given, baseline.Machine())
