"""The open log: its charts, and the stages of each.

A stage begins after some place, and lasts until the next. One that a start or a rebase began has a
baseline of its own. One that a restart began keeps the last, and only forgets its averages.
"""

import io
import sqlite3
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

from mwspc.api import baseline
from mwspc.api.baseline import Baseline
from mwspc.api.kinds import Chart
from mwspc.charts.provenance import now
from mwspc.charts.scheme import Memo
from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.keys import Key, KeyColumns
from mwspc.core.messages import problem
from mwspc.core.wording import listed, shown
from mwspc.monitor.log.database import Damage, decoded, encoded, storable
from mwspc.monitor.log.entries import AFTER_ALL, BEFORE_ALL, Entry, Order
from mwspc.reading.references.recall import Reading

StageKind = Literal["start", "rebase", "restart"]


@dataclass(frozen=True)
class Stage:
    id: int
    kind: StageKind
    after: str | None  # the label of the last subgroup before it
    after_place: str
    last_place: str  # that it reaches
    holder: int  # the stage that has its baseline


@dataclass
class Series:
    """One chart of the log."""

    id: int
    key: Key
    name: str
    ordered_by: Order | None = None
    latest: str | None = None  # label
    ready: bool = False  # whether it is no longer too early to say
    memory: dict[str, Any] | None = None  # of the judge, after the latest subgroup
    rhythm: dict[str, Any] | None = None
    clock: Literal["local", "universal"] | None = None  # that its places go by
    assumed_offset: int | None = None  # seconds, for times that were stored without theirs
    has_history: bool = False  # whether an export has reached back to the start of its reference
    stages: list[Stage] = field(default_factory=list)

    @property
    def stored(self) -> tuple[object, ...]:
        """Its columns that change."""
        kept = encoded(self.memory), encoded(self.rhythm)
        times = self.clock, self.assumed_offset, self.has_history
        return self.ordered_by, self.latest, self.ready, *kept, *times

    @property
    def in_force(self) -> Stage:
        """The stage that has its present baseline."""
        return next(each for each in self.stages if each.id == self.stages[-1].holder)


class Logbook:
    def __init__(self, log: sqlite3.Connection, path: str) -> None:
        self.log, self.path, self.time = log, path, now()
        self._charts: dict[int, Chart] = {}
        self._memos: dict[str, Memo] = {}

    def setting(self, name: str) -> Any:
        row = self.log.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return None if row is None else decoded(row[0])

    def set(self, name: str, value: object) -> None:
        if self.setting(name) != decoded(text := encoded(value) or "null"):
            self.log.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, text))

    @cached_property
    def columns(self) -> KeyColumns:
        stored = self.setting("columns")
        return KeyColumns(tuple(stored["by"]), stored["each"])

    @cached_property
    def reading(self) -> Reading:
        return Reading(**self.setting("reading"))

    def set_reading(self, columns: KeyColumns, reading: Reading) -> None:
        self.set("columns", {"by": columns.by, "each": columns.each})
        self.set("reading", asdict(reading))
        self.columns, self.reading = columns, reading

    def key_text(self, key: Key) -> str:
        """As it is stored. No key at all is that of the whole log."""
        return encoded(dict(zip(self.columns.names, key, strict=False))) or ""

    @cached_property
    def series(self) -> dict[Key, Series]:
        found = {}
        for row in self.log.execute("SELECT * FROM charts ORDER BY id"):
            key = tuple(decoded(row["key"]).values())
            found[key] = Series(
                row["id"],
                key,
                row["name"],
                row["ordered_by"],
                row["latest"],
                bool(row["ready"]),
                decoded(row["memory"]),
                decoded(row["rhythm"]),
                row["clock"],
                row["assumed_offset"],
                bool(row["has_history"]),
            )
            self.read_stages(found[key])
        return found

    def named(self, name: str | None, may_be_all: bool = False) -> list[Series]:
        """The charts of that name; "north" also stands for north/width and north/depth."""
        every = list(self.series.values())
        if name is None and (may_be_all or len(every) == 1):
            return every
        found = [each for each in every if each.name == name]
        found = found or [each for each in every if each.name.startswith(f"{name}/")]
        if name is None or not found:
            said = problem(
                "Say which chart, with {option.chart:=}."
                if name is None
                else "The log {path} has no chart {name!r}.",
                "Its charts are {names}.",
                path=self.path,
                name=name,
                names=listed([shown(each.name) for each in every]),
            )
            raise ArgumentError(said, "chart")
        return found

    def add_series(self, key: Key, name: str) -> Series:
        every, name = self.series, storable(name)
        row = self.log.execute(
            "INSERT INTO charts (name, key) VALUES (?, ?)", (name, self.key_text(key))
        )
        every[key] = Series(row.lastrowid or 0, key, name)
        return every[key]

    def save(self, series: Series) -> None:
        self.log.execute(
            "UPDATE charts SET ordered_by = ?, latest = ?, ready = ?, memory = ?, rhythm = ?,"
            " clock = ?, assumed_offset = ?, has_history = ? WHERE id = ?",
            (*series.stored, series.id),
        )

    def add_update(self, source: str | None, digest: str, added: int) -> int:
        row = self.log.execute(
            "INSERT INTO updates (time, source, digest, added) VALUES (?, ?, ?, ?)",
            (self.time, source and storable(source), digest, added),
        )
        return row.lastrowid or 0

    def add_stage(
        self, series: Series, kind: StageKind, after: Entry | None, saved: str | None = None
    ) -> None:
        label, place = (after.label, after.place) if after else (None, BEFORE_ALL)
        self.log.execute(
            "INSERT INTO stages (chart, kind, time, after, after_place, baseline, last_id)"
            " VALUES (?, ?, ?, ?, ?, ?, (SELECT max(id) FROM subgroups))",
            (series.id, kind, self.time, label, place, saved),
        )
        self.read_stages(series)
        series.memory = None

    def move_stages_back(self, series: Series, end: str) -> str:
        """None begins beyond the `end` of the chart, as it would after a subgroup that is void.

        It follows the last that had come when it began. Returns the earliest place that changes.
        """
        changed = AFTER_ALL
        for stage in [each for each in series.stages if each.after_place > end]:
            row = self.log.execute(
                "SELECT label, place FROM subgroups WHERE chart = :chart AND replaced IS NULL AND"
                " place IN (SELECT place FROM subgroups WHERE chart = :chart AND"
                " id <= (SELECT last_id FROM stages WHERE id = :stage)) ORDER BY place DESC",
                {"chart": series.id, "stage": stage.id},
            ).fetchone()
            label, place = row or (None, BEFORE_ALL)
            self.log.execute(
                "UPDATE stages SET after = ?, after_place = ? WHERE id = ?",
                (label, place, stage.id),
            )
            self.read_stages(series)
            changed, series.memory = min(changed, place), None
        return changed

    def read_stages(self, series: Series) -> None:
        rows = self.log.execute(
            "SELECT id, kind, after, after_place FROM stages WHERE chart = ?"
            " ORDER BY after_place, id",
            (series.id,),
        ).fetchall()
        series.stages, holder = [], 0
        ends = [*(row["after_place"] for row in rows[1:]), AFTER_ALL]
        for (number, kind, after, place), end in zip(rows, ends, strict=False):
            holder = holder if kind == "restart" else number
            series.stages.append(Stage(number, kind, after, place, end, holder))

    def baseline_text(self, stage: Stage) -> str:
        found = self.log.execute("SELECT baseline FROM stages WHERE id = ?", (stage.holder,))
        return str(found.fetchone()[0])

    def chart(self, stage: Stage) -> Chart:
        if stage.holder not in self._charts:
            try:
                text = self.baseline_text(stage).encode()
                saved = baseline.read(io.BytesIO(text), baseline.Machine())
            except DataError:
                raise Damage("a baseline in it cannot be read") from None
            assert isinstance(saved, Baseline)
            saved.scheme.memo = self._memos.setdefault(repr(saved.scheme.request), {})
            self._charts[stage.holder] = Chart.of_scheme(saved.scheme, saved.provenance)
        return self._charts[stage.holder]
