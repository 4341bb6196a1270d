"""What an editor and a type checker make of the public interface."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mwspc
from mwspc.api.keywords import ChartOptions, DesignOptions, ReadingOptions
from mwspc.core.options import OPTIONS, names_in

OF_A_CHART = set(names_in("chart", "design", "effort")) - {"kind", "auto"}
# Under --strict an ignore that is not needed is an error, so each marked line must be caught.
PROGRAM = """
from typing import assert_type
import numpy as np, polars, mwspc

one = mwspc.chart("fills.csv", phase="phase", spread=True, ties="random", period="week")
assert_type(one, mwspc.ChartResult)
assert_type(mwspc.chart(polars.DataFrame(), by="site", arl0=500), mwspc.ChartSet)
assert_type(mwspc.chart([[1.0, None]], each=["a", "b"]), mwspc.ChartSet)
assert_type(mwspc.chart({"x": [1.0]}, stage="die"), mwspc.ChartSet)
assert_type(mwspc.chart("new.csv", baseline="line.json"), mwspc.ChartResult | mwspc.ChartSet)
assert_type(mwspc.Chart(np.ones(9)).monitor([[1, 2]]).chart.limits(5).arl0, float)
assert_type(mwspc.limits(125, 5, method="LR").ucl, float | None)
one.chart.save("line.json")
mwspc.Chart("fills.xlsx", sheet="May", exclude=[3, (14, 25)]).monitor("new.csv", since=26)

mwspc.chart("fills.csv", smothing=0.2)  # type: ignore[call-overload]
mwspc.chart("fills.csv", ties="randomly")  # type: ignore[call-overload]
mwspc.chart("fills.csv", by="site")["north"].signal  # type: ignore[union-attr]
mwspc.limits(125, 5, rule="at least")  # type: ignore[arg-type]
mwspc.arl(125, 5, 540, distribution=2.0)  # type: ignore[arg-type]
mwspc.Chart("fills.xlsx", shet="May")  # type: ignore[call-arg]
mwspc.limit(125, 5)  # type: ignore[attr-defined]
one.to_image("jpg")  # type: ignore[arg-type]
one.chart.monitr([1.0])  # type: ignore[attr-defined]
"""


def keywords(function):
    return set(inspect.signature(function).parameters)


@pytest.mark.parametrize(
    ("kind", "chart"),
    [("mann-whitney", "Chart"), ("xbar", "XbarChart"), ("precedence", "PrecedenceChart")],
)
def test_each_kind_lists_the_options_of_its_class(kind, chart):
    of_the_data = {"reference", "reading"}
    listed = {name for name in (*OF_A_CHART, "auto") if kind in OPTIONS[name].kinds}
    assert listed == keywords(getattr(mwspc, chart)) - of_the_data


def test_the_signature_of_chart_has_every_option_in_the_table():
    assert DesignOptions.__optional_keys__ == OF_A_CHART
    assert keywords(mwspc.chart) - {"data", "design"} == (
        OPTIONS.keys() - OF_A_CHART - set(names_in("process"))
    )


def test_a_chart_and_its_monitor_have_every_option_of_reading():
    assert ReadingOptions.__optional_keys__ == set(names_in("layout", "file"))


def test_the_overloads_have_every_keyword_of_chart():
    apart = {"data", "by", "each", "stage", "baseline", "design"}
    listed = ChartOptions.__optional_keys__ - DesignOptions.__optional_keys__
    assert listed == keywords(mwspc.chart) - apart


def test_only_a_mann_whitney_chart_has_a_baseline(reference, tmp_path):
    with pytest.raises(mwspc.ArgumentError, match="Only a Mann-Whitney chart"):
        mwspc.XbarChart(reference).save(tmp_path / "line.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_mypy_accepts_right_calls_and_catches_slips(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    folder = Path(mwspc.__file__).parents[1]  # mypy finds an installed wheel by itself
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "program.py"],
        cwd=tmp_path,
        env=os.environ | ({} if folder.name == "site-packages" else {"MYPYPATH": str(folder)}),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
