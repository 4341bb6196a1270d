"""One simulated table, to be saved in many ways: 24 subgroups of 5, the last two moved up."""

import datetime
import io
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from systems import words_of

import mwspc

CASES = Path(__file__).parent / "data" / "cases"
RECORDS = CASES.parent / "records"
STORIES = CASES.parent / "stories"
VALUES = np.loadtxt(CASES / "clean.csv", delimiter=",", skiprows=1)[:, 1].reshape(24, 5)
CLEAN = stats.mannwhitneyu(VALUES[20:], VALUES[:20].reshape(1, -1), axis=1).statistic.tolist()
DAYS = [datetime.datetime(2026, 2, 16) + datetime.timedelta(i) for i in range(24)]


def long(header, row, order=None):
    """`row` makes a line from a subgroup's index and a value."""
    lines = [row(i, x) for i, group in enumerate(VALUES.tolist()) for x in group]
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *(order or list)(lines)])


def wide(header, row, order=None):
    lines = [row(i, group) for i, group in enumerate(VALUES.tolist())]
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *(order or list)(lines)])


def joined(cells, mark=","):
    return mark.join(map(str, cells))


def shuffled(lines):
    return [lines[i] for i in np.random.default_rng(0).permutation(len(lines))]


def chart(data, **options):
    """Text and bytes are charted as files. The result has the warnings."""
    data = data.encode() if isinstance(data, str) else data
    data = io.BytesIO(data) if isinstance(data, bytes) else data
    if not {"phase", "reference", "baseline"} & set(options):
        options = {"reference_subgroups": 20} | options
    with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
        return mwspc.chart(data, **options)


def anywhere(content):
    """JSON without the rows of the source, which differ between forms of the same data."""
    if isinstance(content, dict):
        return {key: anywhere(each) for key, each in content.items() if key != "row"}
    return list(map(anywhere, content)) if isinstance(content, list) else content


def assert_clean(result):
    assert (result.m, result.statistics.tolist(), result.doubts) == (100, CLEAN, [])
    assert result.signals.tolist() == [False, False, True, True]


def notice(result):
    """What it says of having been smoothed unasked, or of what `auto` chose."""
    codes = ("auto", "smoothed-unasked", "needs-smoothing")
    return " ".join(each.text for each in result.messages if each.code in codes)


def doubt_of(result):
    """The first doubt, once the headline is seen to admit it."""
    assert "read wrongly" in repr(result)
    return result.doubts[0]


def first_doubt(result):
    """The same, as a message."""
    text = doubt_of(result)
    return next(message for message in result.messages if message.text == text)


def remedy_of(result, code):
    """That of the first doubt, which must have this code."""
    assert first_doubt(result).code == code
    return first_doubt(result).remedy


def suggested(errors):
    return words_of(errors.split("For example: mwspc ")[1])


def headline(summary):
    return " ".join(summary.split("\n\n")[0].split())


def against(run, name):
    """The flags that chart against a baseline of one of the steady records."""
    flags = "--smoothing 0.2" if name == "viscosity" else ""
    line = f"chart {RECORDS / name}.csv --reference-subgroups all --save-baseline {name}.json"
    assert run(f"{line} {flags}")[0] == 0
    return f"--baseline {name}.json"
