"""What makes a report fit to file."""

import csv
import io
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import samples
from matplotlib import font_manager, pyplot
from samples import CASES

import mwspc
from mwspc.reports.drawing import figures


def words_in(result):
    figure = result.plot(statistic=True).figure
    words = " ".join(" ".join(text.get_text().split()) for text in figure.findobj(pyplot.Text))
    pyplot.close(figure)
    return words


def test_title_source_span_name_and_unit(tmp_path):
    frame = pd.read_csv(CASES / "clean.csv", header=0, names=["lot", "mass (g)"])
    frame["date"] = (pd.Timestamp("2026-02-01") + pd.to_timedelta(frame.lot, "D")).astype(str)
    frame.to_csv(tmp_path / "line4.csv", index=False)
    result = samples.chart(tmp_path / "line4.csv", subgroup="lot", title="Line <4>", kind="xbar")
    span = "(21 to 24; 2026-02-22 to 2026-02-25)"
    for expected in ("Line <4>", "Source: line4.csv", span, "mass (g)", "mass, subgroup mean (g)"):
        assert expected in words_in(result)
    page = result.to_html()
    assert "<title>Line &lt;4&gt;</title>" in page
    assert span in page
    assert result.summary().startswith("Line <4>\n")


def test_a_change_that_passes_no_limit_shows_in_the_picture():
    result = samples.chart(CASES / "spread_doubles.csv", reference_subgroups=25)
    assert "WIDER" in words_in(result)


@pytest.mark.parametrize("medians", [False, True])
def test_a_specification_is_drawn_and_counted_and_moves_no_signal(medians, run):
    line = "chart --reference-subgroups 20 --json" + " --medians --rtol 0.01" * medians
    plain = json.loads(run(line, CASES / "clean.csv")[1])
    usl = float(np.sort(samples.VALUES[20:].ravel())[-4])  # a value on a limit is within it
    found = json.loads(run(f"{line} --lsl 48,5 --usl {usl} --target 50", CASES / "clean.csv")[1])
    below = int((samples.VALUES[20:] < 48.5).sum())
    assert found["specification"] == {
        "lsl": 48.5,
        "usl": usl,
        "target": 50,
        "below": below,
        "above": 3,
    }
    assert found | dict.fromkeys(["specification", "status", "capability"]) == plain | {
        "status": None
    }
    result = samples.chart(CASES / "clean.csv", lsl=48.5, usl=1e6, target=50)
    assert f"{below} of 20 new values" in " ".join(result.summary(details=True).split())
    for expected in (
        "LSL 48.5",
        "USL 1000000 \N{UPWARDS ARROW}",
        "Target 50",
        "out of specification",
    ):
        assert expected in words_in(result)


@pytest.mark.parametrize(
    ("name", "text", "number"),
    [("duration.csv", "9:30", 570), ("duration.csv", "570", 570), ("percent.csv", "55%", 55)],
)
def test_lines_are_written_as_the_data_are(name, text, number):
    assert samples.chart(CASES / name, usl=text).specification.usl == number


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lsl": 5, "usl": 5}, "below usl"),
        ({"usl": "high"}, "written as the data are"),
        ({"usl": "5 kg"}, "written as the data are"),
        ({"usl": "NA"}, "written as the data are"),
        ({"target": np.nan}, "finite"),
        ({"usl": ["5", "6"]}, "twice"),
    ],
)
def test_bad_lines_are_refused(options, words):
    with pytest.raises(mwspc.ArgumentError, match=words):
        samples.chart(CASES / "clean.csv", **options)


def test_the_csv_is_rounded_for_people():
    values = 74 + np.random.default_rng(0).integers(-20, 20, (30, 5)) / 1000
    values[25:] += 0.03
    for options in ({}, {"kind": "xbar"}, {"smoothing": 0.2, "spread": True, "rtol": 0.01}):
        result = samples.chart(values.round(3), auto=False, **options)
        rows = list(csv.DictReader(io.StringIO(result.to_csv())))
        assert not re.search(r"\.\d{8}|\de", result.to_csv().split("\n", 1)[1])
        assert [float(row["statistic"]) for row in rows] == pytest.approx(
            result.statistics, abs=1e-6
        )
        assert float(rows[-1]["shift"]) == result.shifts[-1, 0] == round(result.shifts[-1, 0], 4)


def test_stages_with_unlike_references_are_in_percent_in_both_table_and_picture():
    values = np.random.default_rng(0).normal(size=300)
    values[-5:] += 9
    data = {"stage": np.repeat(["a", "b"], 150), "x": values}
    results = samples.chart(data, stage="stage", size=5, exclude=[32])
    assert re.search(r"60 +up .* 100\.00% ", results.summary(details=True))
    figure = results.plot(statistic=True)
    signal = next(line for line in figure.axes[-1].lines[::-1] if line.get_label() == "signal, up")
    assert signal.get_ydata()[-1] == 100
    pyplot.close(figure)


def test_letters_that_the_font_lacks_get_another_font_or_a_warning(reference):
    circled = "\N{CIRCLED LATIN SMALL LETTER A}"  # the STIX fonts, which Matplotlib ships, have it
    assert ord(circled) not in figures._letters(font_manager.findfont("DejaVu Sans"))
    chart = mwspc.Chart(reference)
    svg = chart.monitor([reference[:5]], labels=[circled]).to_image("svg")
    glyphs = [each.get("id", "") for each in ElementTree.fromstring(svg).iter()]
    assert any(
        not name.startswith("DejaVu") for name in glyphs if re.fullmatch(r"[\w-]+-[0-9a-f]+", name)
    )
    assert circled in svg.decode()
    with pytest.warns(mwspc.MWSPCWarning, match="No font on this computer"):
        svg = chart.monitor([reference[:5]], labels=["\U0010fff0"]).to_image("svg")
    assert "no installed font" in svg.decode()
