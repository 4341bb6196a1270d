import base64
import csv
import io
import json
import re
from html import unescape
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import samples
from matplotlib.figure import Figure

import mwspc
from mwspc.reports import records
from mwspc.web import jobs

# Whether a font has the last label depends on the computer.
pytestmark = pytest.mark.filterwarnings("ignore:No font on this computer")
LABELS = ["<script>alert(1)</script>", "$\\bad{$", "=1+1", "\x1b[2J", "-3", "日本"]
GROUPS = [[60, 70, 50, 40, 90], [130, 122, 140, 119], [-1, 3, 2, -4, 0], [7], [], [60, 70, 80]]


@pytest.fixture
def result(reference):
    with pytest.warns(mwspc.MWSPCWarning, match="Not judged"):
        return mwspc.Chart(reference).monitor(GROUPS, labels=LABELS)


def html_table(page, name):
    body = page.split(f'id="mwspc-{name}"')[1].split("</table>")[0]
    return [
        list(map(unescape, re.findall(r"<td[^>]*>(.*?)</td>", row)))
        for row in body.split("<tr>")[2:]
    ]


def test_every_output_tells_the_same_story(result):
    data = result.to_dict()
    statistics = [row["statistic"] for row in data["subgroups"]]
    assert data["signals"] == LABELS[1:3]
    assert [entry["label"] for entry in data["not_judged"]] == LABELS[3:5]

    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [float(row["statistic"]) if row["statistic"] else None for row in rows] == statistics
    assert [row["signal"] for row in rows] == ["FALSE", "TRUE", "TRUE", "", "", "FALSE"]
    assert result.to_frame("polars")["statistic"].to_list() == statistics
    assert result.to_frame().label.tolist() == LABELS

    page = result.to_html()
    assert [row[0] for row in html_table(page, "signals")] == data["signals"]
    # Sizes differ, so the tables give shares of the pairs, as the picture does.
    shares = [
        f"{s / 125 / len(g):.2%}" if g else "" for s, g in zip(statistics, GROUPS, strict=True)
    ]
    assert [row[3] for row in html_table(page, "subgroups")] == shares

    assert re.match(r"SIGNAL in 2 of 4 subgroups: .* subgroup \$\\bad\{\$", result.summary())
    assert re.search(r"=1\+1 +down +5 .* 1\.04% ", result.summary(details=True))

    lines = {
        line.get_label(): line for line in result.plot(Figure().subplots(), statistic=True).lines
    }
    places = [
        lines[name].get_xdata().tolist() for name in ("signal, up", "signal, down", "not judged")
    ]
    assert places == [[1], [2], [3]]
    assert (
        len({lines[name].get_marker() for name in ("signal, up", "signal, down", "statistic")}) == 3
    )
    assert lines["signal, up"].get_ydata()[0] == pytest.approx(100 * statistics[1] / (125 * 4))


def test_json_in_pieces_is_the_whole_and_is_strict(result, monkeypatch):
    monkeypatch.setattr(records, "CHUNK", 4)
    assert (
        json.loads("".join(records.json_pieces(result.as_set())), parse_constant=pytest.fail)
        == result.to_dict()
    )


def test_users_text_stays_text(result):
    page = result.to_html()
    assert "<script" not in page
    assert not re.search(r"(src|href)=\"(?!data:)", page)
    assert "<html" not in result._repr_html_()
    assert "\x1b" not in result.summary()
    assert [row[0] for row in csv.reader(io.StringIO(result.to_csv()))][3:6] == [
        "'=1+1",
        "\x1b[2J",
        "-3",
    ]
    ElementTree.fromstring(result.to_image("svg"))  # and the bad mathematics is not parsed


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
@pytest.mark.parametrize("count", [0, 1])
def test_pictures_of_one_subgroup_or_none(reference, tmp_path, name, start, count):
    mwspc.Chart(reference).monitor(GROUPS[:count]).save_plot(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_many_subgroups_keep_a_small_report(reference):
    result = mwspc.Chart(reference).monitor(np.random.default_rng(0).uniform(0, 124, (30_000, 5)))
    assert len(result.plot(Figure().subplots()).get_xticks()) <= 14
    assert len(result.summary().splitlines()) < 45
    assert "latest 2000 of 30000" in result.to_html()


def test_plot_makes_its_own_figure(result):
    from matplotlib import pyplot

    figure = result.plot().figure
    assert len(figure.axes) == 1
    pyplot.close(figure)


def test_the_summary_gives_the_fifth_percentile():
    chart = mwspc.Chart(np.random.default_rng(0).normal(size=100), arl0=500)
    assert chart.monitor([[-1, -0.5, 0, 0.5, 1]]).fifth_percentile == pytest.approx(
        172.59, rel=0.04
    )  # data/conditional.csv


def test_pictures_neither_use_nor_change_matplotlibs_settings(result):
    def pictures():
        design = jobs.design({"m": 125, "n": 5})
        return result.to_image(), base64.b64decode(design["picture"])

    plain = pictures()
    assert [image[:4] for image in plain] == [b"\x89PNG"] * 2
    own = {"text.usetex": True, "savefig.format": "pdf", "savefig.bbox": "tight", "font.size": 30}
    with matplotlib.rc_context(own):
        assert pictures() == plain
        assert {name: matplotlib.rcParams[name] for name in own} == own


def test_a_doubt_is_the_verdict_in_every_report_and_is_explained_next():
    result = samples.chart(samples.CASES / "restart.csv")
    (doubt,) = result.doubts
    assert (result.ok, result.warnings[0], len(result.warnings)) == (False, doubt, 2)
    summary, page = result.summary(), result.to_html()
    assert summary.index("IN DOUBT") < summary.index("Doubt:") < summary.index("Warning:")
    assert page.index('"verdict partial"') < page.index("Doubt.") < page.index("Warning.")
    assert result.plot(Figure().subplots()).get_title("left").startswith("IN DOUBT")
