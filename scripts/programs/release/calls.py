"""The random calls of check_release, as Python source that side.py runs.

A call is source so that what is printed beside a difference is exactly what was run. Most designs
are in the table, and the others have a loose tolerance, which keeps each call short.
"""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

Options = dict[str, Any]
LOOSE = 0.02  # an rtol
# The share of charts that are smoothed where data come in pieces. Only those carry anything over.
SMOOTHED_IN_PIECES = 0.6


@dataclass(frozen=True)
class Call:
    number: int
    kind: str
    source: str
    saving: str  # what the other release runs beforehand, if anything


def keywords(options: Options) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


class Writer:
    """Writes one call. Each has its own generator, so it is the same however many are made."""

    def __init__(self, number: int, seed: str) -> None:
        self.number, self.random = number, Random(seed)
        self.lines: list[str] = []
        self.saving: list[str] = []
        self.n = self.pick(1, 3, 4, 5, 5, 5, 8)
        # How many lots are the reference, and how many there are in all.
        self.k = self.random.randint(60, 120) if self.n == 1 else self.random.randint(20, 40)
        self.lots = self.k + self.random.randint(4, 40)
        self.column = self.pick("lot", "date")
        self.smoothed_share = 0.2

    def pick(self, *choices: Any) -> Any:
        return self.random.choice(choices)

    def sometimes(self, chance: float) -> bool:
        return self.random.random() < chance

    def write(self, *lines: str) -> None:
        self.lines += lines

    # Questions about a design.

    def tabled_limits(self) -> None:
        m = self.pick(50, 100, 125, 500, self.random.randint(60, 3000))
        n = self.random.randint(2, 25)
        options = {"arl0": self.pick(200, 370, 500, self.random.randint(60, 1500))}
        options["rule"] = self.pick("nearest", "at-least")
        chart = self.pick("plain", "plain", "smoothed", "pair", "smoothed pair")
        if chart == "plain":
            options["sides"] = self.pick("two-sided", "upper", "lower")
        elif chart == "smoothed":
            n = self.random.randint(1, 10)
            options |= {"smoothing": self.pick(0.1, 0.2), "rtol": LOOSE}
        elif chart == "pair":
            n = self.random.randint(4, 10)
            options |= {"spread": True, "rtol": LOOSE}
        else:
            n = self.random.randint(1, 5)
            options |= {"smoothing": 0.2, "spread": True, "rtol": LOOSE}
        self.write(f"answer = mwspc.limits({m}, {n}, {keywords(options)})")

    def computed_limits(self) -> None:
        m, n = self.pick(12, 40, 80, 150, 300), self.random.randint(1, 12)
        options = self.pick(
            {"arl0": self.random.randint(50, 800)},
            {"coverage": 0.9, "arl0": 100},
            {"run_length": 50, "probability": 0.2},
            {"method": self.pick("saddlepoint", "normal", "fixed-reference", "false-alarm")},
            {"smoothing": self.pick(0.2, 0.3, 0.5)},
            {"spread": True},
        )
        options |= {"sides": self.pick("two-sided", "two-sided", "upper", "lower")}
        options |= {"compute": True, "rtol": LOOSE, "seed": self.random.randrange(100)}
        self.write(f"answer = mwspc.limits({m}, {n}, {keywords(options)})")

    def arl(self) -> None:
        m, n = self.random.randint(60, 300), self.random.randint(4, 10)
        options = self.pick({}, {}, {"sides": "upper"}, {"smoothing": 0.2})
        self.write(f"ucl = mwspc.limits({m}, {n}, {keywords(options | {'rtol': LOOSE})}).ucl")
        if self.sometimes(0.6):
            options["shift"] = self.pick(0.25, 0.5, 1.0)
            options["distribution"] = self.pick("normal", "laplace", "gamma(2)", "t(5)")
            options["scale"] = self.pick(1, 1, 1.5)
        options |= {"rtol": LOOSE, "seed": self.random.randrange(100)}
        self.write(f"answer = mwspc.arl({m}, {n}, ucl, {keywords(options)})")

    # The parts of a chart.

    def process(self, *, clean: bool = False) -> str:
        """An expression for an array with a row for each lot."""
        options: Options = {}
        if self.sometimes(0.4):
            options["shape"] = self.pick("skewed", "skewed", "lots differ", "correlated")
        if self.sometimes(0.3):
            options["digits"] = self.pick(0, 1, 1)  # which makes ties
        if self.sometimes(0.5):
            options["change_at"] = self.random.randrange(self.k, self.lots)
            options |= self.pick({"shift": 0.7}, {"shift": 2}, {"shift": -1.5}, {"scale": 2.5})
        if not clean and self.sometimes(0.25):
            options["missing"] = 0.03
        if not clean and self.sometimes(0.15):
            options["outlier_at"] = self.random.randrange(self.lots)
        given = f"{self.random.randrange(10**6)}, {self.lots}, {self.n}"
        return f"process({given}, {keywords(options)})" if options else f"process({given})"

    def design(self) -> Options:
        """Of a Mann-Whitney chart."""
        options: Options = {"rtol": LOOSE}
        if self.n == 1 or self.sometimes(self.smoothed_share):
            options["smoothing"] = 0.2
            options |= self.pick({}, {}, {}, {"medians": True}, {"correlated": True})
        elif self.sometimes(0.25):
            options["sides"] = self.pick("upper", "lower")
        if self.n <= 5 and "sides" not in options and self.sometimes(0.15):
            options["spread"] = True
        if self.sometimes(0.3):
            options["arl0"] = self.pick(200, 300, 500)
        if self.sometimes(0.15):
            options |= {"ties": "random", "seed": self.random.randrange(100)}
        return options

    def chart_options(self, *, any_kind: bool = True) -> Options:
        """`auto` is always given, so that its default may change."""
        if any_kind and self.n > 1 and self.sometimes(0.15):
            options = {"kind": self.pick("xbar", "precedence")}
        elif self.sometimes(0.2):
            options = {"auto": True, "rtol": LOOSE}
        else:
            options = self.design() | {"auto": False}
        if self.sometimes(0.2):
            options |= self.pick({"lsl": 46, "usl": 54}, {"usl": 52.5}, {"lsl": 40, "target": 50})
        return options

    def label(self, lot: int) -> str:
        """An expression for the label of a lot, counted from 0."""
        return f"labels({self.lots}, {self.column!r})[{lot}]"

    def reference_in_frame(self) -> str:
        """Keywords that name it in one of the ways, after any lines that they need."""
        way = self.pick("first", "range", "phase", "named phase", "apart", "all", "exclude")
        if way == "first":
            return f"reference_subgroups={self.k}"
        if way == "all":
            return "reference_subgroups='all'"
        if way == "exclude":
            return f"reference_subgroups={self.k}, exclude=[{self.label(2)}]"
        if way == "range":
            return f"reference_range={self.label(1)} + '..' + {self.label(self.k)}"
        self.write(f"early = data[{self.column!r}] < {self.label(self.k)}")
        if way == "phase":
            self.write("data['phase'] = np.where(early, 'I', 'II')")
            return "phase='phase'"
        if way == "named phase":
            self.write("data['phase'] = np.where(early, 'trial', 'run')")
            return "phase='phase', reference_phase='trial'"
        self.write("reference, data = data[early], data[~early]")
        return "reference=reference"

    def write_chart(self, *arguments: str) -> None:
        self.write(f"answer = mwspc.chart({', '.join(filter(None, arguments))})")

    # `chart`.

    def chart_of_array(self) -> None:
        self.write(f"x = {self.process()}")
        form, options = self.pick(("{}", {}), ("{}.tolist()", {}), ("{}.ravel()", {"size": self.n}))
        options |= self.chart_options()
        if self.sometimes(0.5):
            self.write_chart(form.format("x"), f"reference_subgroups={self.k}", keywords(options))
        else:
            new, reference = form.format(f"x[{self.k}:]"), form.format(f"x[:{self.k}]")
            self.write_chart(new, f"reference={reference}", keywords(options))

    def chart_of_dict(self) -> None:
        self.write(f"data = as_dict({self.process()})")
        self.write_chart("data", f"reference_subgroups={self.k}", keywords(self.chart_options()))

    def chart_of_series(self) -> None:
        self.write(f"data = long({self.process()}, 'date')")
        index, options = self.pick(
            ("pd.DatetimeIndex(data.date)", {}),
            ("pd.DatetimeIndex(data.date)", {"period": "day"}),
            ("data.index", {"size": self.n}),
        )
        options |= self.chart_options()
        self.write(f"data = data.weight.set_axis({index})")
        self.write_chart("data", f"reference_subgroups={self.k}", keywords(options))

    def chart_of_groupby(self) -> None:
        self.write(f"data = long({self.process()}, {self.column!r})")
        data = f"data.groupby({self.column!r})" + self.pick("", "['weight']")
        self.write_chart(data, f"reference_subgroups={self.k}", keywords(self.chart_options()))

    def table(self) -> tuple[str, str]:
        """Write a frame `data`. Gives the keywords for its reference and for its columns."""
        layout = "long" if self.n == 1 else self.pick("long", "long", "wide")
        self.write(f"data = {layout}({self.process()}, {self.column!r})")
        if self.column == "date" and self.sometimes(0.3):
            self.write("data = data[::-1].reset_index(drop=True)  # newest first")
        reference = self.reference_in_frame()
        if self.sometimes(0.5):  # the columns are to be inferred
            return reference, ""
        value = "weight" if layout == "long" else [f"x{i}" for i in range(1, self.n + 1)]
        return reference, keywords({"value": value, "subgroup": self.column})

    def chart_of_frame(self) -> None:
        reference, columns = self.table()
        if self.sometimes(0.25):
            self.write("data = pl.DataFrame(data.to_dict('list'))")
        elif self.column == "date" and self.sometimes(0.5):
            self.write("data = data.assign(date=pd.to_datetime(data.date))")
        self.write_chart("data", reference, columns, keywords(self.chart_options()))

    def chart_of_file(self) -> None:
        reference, columns = self.table()
        dialect = keywords(self.pick({"sep": ","}, {"sep": "\t"}, {"sep": ";", "decimal": ","}))
        self.write(f"data = as_csv(data, 'data.csv', {dialect})")
        if reference == "reference=reference":
            self.write(f"reference = as_csv(reference, 'reference.csv', {dialect})")
        self.write_chart("data", reference, columns, keywords(self.chart_options()))

    def divided(self, way: str, *, clean: bool = False) -> Options:
        """Write a frame `data` of two processes. Gives the options that read it."""
        self.write(
            f"one = long({self.process(clean=clean)}, {self.column!r})",
            f"two = long({self.process(clean=clean)}, {self.column!r})",
        )
        if way == "by":
            self.write("data = pd.concat([one.assign(site='north'), two.assign(site='south')])")
            return {"by": "site", "value": "weight", "subgroup": self.column}
        if way == "each":
            self.write("data = one.assign(width=two.weight)")
            return {"each": ["weight", "width"], "subgroup": self.column}
        self.write(
            "both = np.concatenate([one.weight, two.weight + 3])",
            f"data = long(both.reshape(-1, {self.n}), {self.column!r})",
            "data['die'] = np.repeat(['old', 'new'], len(one))",
        )
        return {"stage": "die", "value": "weight", "subgroup": self.column}

    def chart_of_several(self) -> None:
        way = self.pick("by", "each", "stage")
        options = self.divided(way) | self.chart_options()
        reference = f"reference_subgroups={self.k}" if way == "stage" else self.reference_in_frame()
        data = self.pick("data", "as_csv(data, 'data.csv')")
        self.write_chart(data, reference, keywords(options))

    def data_and_reference(self, *, clean: bool = False) -> str:
        """Write `data` and `early` for one chart or several. Gives the chart of the reference."""
        way = self.pick("one", "one", "by", "each")
        if way == "one":
            self.write(f"data = long({self.process(clean=clean)}, {self.column!r})")
            options = {"value": "weight", "subgroup": self.column}
        else:
            options = self.divided(way, clean=clean)
        self.write(f"early = data[{self.column!r}] < {self.label(self.k)}")
        options |= self.chart_options(any_kind=False)
        return f"mwspc.chart(data[early], reference_subgroups='all', {keywords(options)})"

    def chart_of_baseline(self) -> None:
        chart, path = self.data_and_reference(), f"../saved/{self.number}.json"
        self.saving = [
            *self.lines,
            f"answer = {chart}",
            "is_set = isinstance(answer, mwspc.ChartSet)",
            f"(answer.save_baseline if is_set else answer.chart.save)({path!r})",
        ]
        data = self.pick("data[~early]", "as_csv(data[~early], 'data.csv')")
        self.write_chart(data, f"baseline={path!r}")

    # `Chart` and `Monitor`.

    def chart_object(self) -> None:
        self.smoothed_share = SMOOTHED_IN_PIECES
        self.write(f"x = {self.process()}")
        form = self.pick("array", "list", "dict", "frame")
        columns = f", value='weight', subgroup={self.column!r}" if form == "frame" else ""

        def lots(start: int, stop: int) -> str:
            rows = f"x[{start}:{stop}]"
            if form == "frame":
                return f"long(x, {self.column!r})[{start * self.n}:{stop * self.n}]{columns}"
            if form == "dict":
                return f"as_dict({rows}, {start})"
            return f"{rows}.tolist()" if form == "list" else rows

        if self.n > 1 and self.sometimes(0.15):
            self.write(f"chart = mwspc.{self.pick('Xbar', 'Precedence')}Chart({lots(0, self.k)})")
        else:
            self.write(f"chart = mwspc.Chart({lots(0, self.k)}, {keywords(self.design())})")
        if self.sometimes(0.5):
            self.write(f"answer = chart.monitor({lots(self.k, self.lots)})")
        else:
            cut = self.random.randrange(self.k + 1, self.lots)
            self.write(
                f"before = chart.monitor({lots(self.k, cut)})",
                f"answer = chart.monitor({lots(cut, self.lots)}, after=before)",
            )

    def log(self) -> None:
        self.smoothed_share = SMOOTHED_IN_PIECES
        self.column, self.lots = "date", self.k + self.random.randint(8, 15)
        chart = self.data_and_reference(clean=True)
        # An export has the day's rows, or the whole history.
        rows = self.pick("data.date == day", "data.date <= day")
        self.write(
            f"log = '{self.number}.db'",
            f"mwspc.Monitor(log).start({chart})",
            f"answer = updated(log, [data[{rows}] for day in DAYS[{self.k}:{self.lots}]])",
        )


# Each kind of call, and how many of every hundred are of it.
KINDS: dict[str, tuple[Callable[[Writer], None], int]] = {
    "limits, tabled": (Writer.tabled_limits, 10),
    "limits, computed": (Writer.computed_limits, 6),
    "arl": (Writer.arl, 6),
    "chart of an array": (Writer.chart_of_array, 8),
    "chart of a dict": (Writer.chart_of_dict, 3),
    "chart of a series": (Writer.chart_of_series, 4),
    "chart of a groupby": (Writer.chart_of_groupby, 4),
    "chart of a frame": (Writer.chart_of_frame, 13),
    "chart of a file": (Writer.chart_of_file, 13),
    "chart of several": (Writer.chart_of_several, 9),
    "chart of a baseline": (Writer.chart_of_baseline, 7),
    "Chart.monitor": (Writer.chart_object, 14),
    "Monitor": (Writer.log, 3),
}


def random_calls(count: int, seed: int) -> list[Call]:
    deck = [kind for kind, (_, share) in KINDS.items() for _ in range(share)]
    Random(seed).shuffle(deck)
    calls = []
    for number in range(1, count + 1):
        kind = deck[number % len(deck)]
        write, writer = KINDS[kind][0], Writer(number, f"{seed} {number}")
        write(writer)
        calls.append(Call(number, kind, "\n".join(writer.lines), "\n".join(writer.saving)))
    return calls
