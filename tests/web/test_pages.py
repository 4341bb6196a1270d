import base64
import io
import json
import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import numpy as np
import pandas as pd
import pytest
import samples
from samples import CASES
from werkzeug.datastructures import MultiDict

import mwspc
from mwspc.core.options import COMMAND_LINE, PAGE
from mwspc.web import quotas, workers
from mwspc.web.app import create_app
from mwspc.web.forms import Form

EXAMPLE = mwspc.example_file().read_bytes()
pytestmark = pytest.mark.slow  # each request starts a process


@pytest.fixture
def client():
    return create_app().test_client()


def carrying(data, **fields):
    return {
        "data_name": "d.csv",
        "data_carried": base64.b64encode(data).decode(),
        "source": "phase",
        "phase": "phase",
    } | fields


def error_beside(page, name):
    return unescape(re.search(rf'id="{name}-note">\s*<p class="error">(.*?)</p>', page)[1])


def figure(page, name):
    return re.search(rf'id="{name}">(.*?)<', page)[1]


def test_the_front_page_takes_a_file_and_another_designs(client):
    assert 'type="file"' in client.get("/").text
    assert figure(client.get("/design?m=125&n=5&arl0=400").text, "ucl") == "540"
    assert 'name="m"' in client.get("/design").text


@pytest.mark.parametrize(("each", "charts"), [(None, 3), ("auto", 3), ("on", 3), ("no", 0)])
def test_unlike_columns_get_a_chart_each_unless_told_not_to(client, each, charts):
    data = (CASES.parent / "misread" / "three_characteristics.csv").read_bytes()
    fields = {"source": "reference_subgroups", "reference_subgroups": "25"}
    fields |= {"value": ["width", "depth", "roughness"]} | ({"each": each} if each else {})
    page = client.post("/chart", data=carrying(data, **fields)).text
    assert page.count('<section class="series">') == charts
    assert ("IN DOUBT" in page) == (each == "no")


def test_each_criterion_with_decimal_commas(client):
    for query, design in [
        ("arl0=370,4&sides=lower", {"arl0": 370.4, "sides": "lower"}),
        ("criterion=coverage&arl0=100&coverage=0,9", {"arl0": 100, "coverage": 0.9}),
        (
            "criterion=run_length&run_length=50&probability=0,1",
            {"run_length": 50, "probability": 0.1},
        ),
    ]:
        page = client.get(f"/design?m=125&n=5&{query}").text
        assert figure(page, "lcl") == str(mwspc.limits(125, 5, **design).lcl)


@pytest.mark.parametrize(
    ("query", "field", "message"),
    [
        ('m="><b>&n=5', "m", "Enter a number"),
        ("m=12,5&n=5", "m", "whole number"),
        ("m=125&n=5&arl0=1,000", "arl0", "two things"),
        ("m=900000&n=5", "m", "up to 10,000"),
        ("m=100&n=1", "m", "m=370 would do"),
        ("m=125&n=5&criterion=coverage&coverage=95", "coverage", "below 1"),
        ("m=125&n=5&sides=x", "sides", "must be one of"),
    ],
)
def test_errors_stand_beside_their_field_and_what_was_typed_is_kept(client, query, field, message):
    reply = client.get(f"/design?{query}")
    assert reply.status_code == 400
    assert message in error_beside(reply.text, field)
    typed = query.split("&")[0][2:]
    assert unescape(re.search(r'name="m"[^>]* value="([^"]*)"', reply.text)[1]) == typed
    assert "<b>" not in reply.text


def test_pasted_cells_are_previewed_and_escaped(client):
    page = client.post("/chart", data={"pasted": "<i>lot\tx\n1\t2,5\n1\t3,5\n2\t1,5\n2\t7"}).text
    assert "&lt;i&gt;lot" in page
    assert "<i>" not in page
    assert ">2,5</td>" in page


def test_the_report_and_the_downloads_are_the_public_interfaces(client):
    expected = mwspc.chart(io.BytesIO(EXAMPLE), phase="phase", arl0=500)
    fields = carrying(EXAMPLE, arl0="500")
    assert expected.summary().split(". ")[0] in client.post("/chart", data=fields).text
    fields |= {"shown_source": "phase", "shown_phase": "phase", "shown_arl0": "500", "arl0": "50"}
    got = {
        kind: client.post("/chart", data=fields | {"download": kind})
        for kind in ("csv", "png", "html", "baseline")
    }
    assert got["csv"].data.decode("utf-8-sig") == expected.to_csv()
    assert got["png"].data.startswith(b"\x89PNG")
    assert got["html"].headers["Content-Disposition"].startswith("attachment")
    assert json.loads(got["baseline"].data)["design"]["arl0"] == 500


def test_a_smoothed_design(client):
    page = client.get("/design?m=50&n=1&smoothing=0,2").text
    assert figure(page, "ucl") == str(mwspc.limits(50, 1, smoothing=0.2).ucl)
    assert "“Smoothing” set to 0.2, which" in error_beside(client.get("/design?m=50&n=1").text, "m")
    assert "weight" in error_beside(client.get("/design?m=50&n=1&smoothing=5").text, "smoothing")


def test_single_values_and_medians_are_smoothed_and_the_page_says_so(client):
    fields = {"source": "reference_subgroups", "reference_subgroups": "50"}
    for name, more, first in [
        ("daily", {}, "2026-03-16"),
        ("batch_effects", {"medians": "on"}, 83),
    ]:
        data = (CASES / f"{name}.csv").read_bytes()
        page = client.post("/chart", data=carrying(data, **fields, **more)).text
        assert page.index("SIGNAL in") < page.index("This chart is smoothed")
        signals = page.split('id="mwspc-signals"')[1]
        assert re.search("<td[^>]*>(.*?)</td>", signals)[1] == str(first)


def test_errors_in_the_data_use_the_pages_words(client):
    page = client.post("/chart", data=carrying(b'x,phase\n"1,234",I\n987,II\n')).text
    assert "“Decimal mark” set to comma" in error_beside(page, "decimal")


def test_no_field_can_name_a_file_on_the_server(client, tmp_path):
    path = str(tmp_path / "own.csv")
    (tmp_path / "own.csv").write_bytes(EXAMPLE)
    fields = dict.fromkeys(
        ("data", "data_name", "reference", "reference_name", "baseline", "table"), path
    )
    assert "Choose a file" in client.post("/chart", data=fields).text
    page = client.post("/chart", data=carrying(EXAMPLE) | fields | {"source": "reference"}).text
    assert "Choose the reference" in error_beside(page, "reference")
    assert client.get(f"/design?m=125&n=5&table={path}").status_code == 200
    assert client.get("/static/../app.py").status_code == 404


def test_large_uploads_are_refused_and_never_touch_the_disk(client, monkeypatch):
    def upload(data):
        head = b'--x\r\nContent-Disposition: form-data; name="data"; filename="d.csv"\r\n\r\n'
        body = head + data + b"\r\n--x--\r\n"
        return client.post("/chart", data=body, content_type="multipart/form-data; boundary=x")

    monkeypatch.setattr(tempfile, "TemporaryFile", pytest.fail)
    assert "300,000 cells" in error_beside(upload(b"x\n" + b"1\n" * 400_000).text, "data")
    assert "5 MB" in error_beside(upload(bytes(quotas.UPLOAD_BYTES + 1)).text, "data")
    assert upload(bytes(quotas.REQUEST_BYTES + 1)).status_code == 413


def test_heavy_work_is_stopped_and_blocks_nobody(monkeypatch):
    workers.run(int)
    monkeypatch.setattr(quotas, "SECONDS", 3)
    with ThreadPoolExecutor() as pool:
        heavy = pool.submit(workers.run, time.sleep, 1000)
        assert workers.run(abs, -1) == 1
        assert not heavy.done()
        with pytest.raises(mwspc.MWSPCError, match="3 seconds allowed"):
            heavy.result()


def test_a_form_with_many_value_columns(client):
    def post(data):
        return client.post("/chart", data=data, content_type="multipart/form-data")

    names = [f"x{j}" for j in range(600)]
    rows = np.random.default_rng(0).normal(size=(3, 600)).round(3)
    text = "\n".join(map(samples.joined, [names, *rows])).encode()
    chosen = {"source": "reference_subgroups", "reference_subgroups": "3", "value": names}
    shown = {f"shown_{name}": value for name, value in chosen.items()}
    reply = post(carrying(text, **chosen, **shown))
    assert (reply.status_code, "1,800 values in 3 subgroups" in reply.text) == (200, True)

    fields = b"--x\r\nContent-Disposition: form-data; name=value\r\n\r\n1\r\n" * (
        quotas.FORM_FIELDS + 1
    )
    reply = client.post(
        "/chart", data=fields + b"--x--\r\n", content_type="multipart/form-data; boundary=x"
    )
    assert "21,000 fields" in error_beside(reply.text, "data")


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("restart.csv", {"subgroup": ["date", "sample"]}),
        ("two_sites.csv", {"where": "site=north"}),
        ("transposed.csv", {"transpose": "on"}),
        ("filtered.xlsx", {"hidden_rows": "skip"}),
        ("named_phases.csv", {"source": "phase", "reference_phase": "Training"}),
    ],
)
def test_the_page_has_the_fields_that_settle_doubts(client, name, fields):
    data = (samples.CASES / name).read_bytes()
    chosen = {"source": "reference_subgroups", "reference_subgroups": "20"} | fields
    page = client.post("/chart", data=carrying(data, **chosen)).text
    assert "SIGNAL in 2 of 4" in page
    assert "Doubt." not in page
    assert all(f'name="{field}"' in page for field in fields)


def hidden(page):
    """What the page would send back unseen."""
    fields = re.findall(
        r'type="hidden" name="(was_read|had_columns|suggested)" value="(.*?)"', page
    )
    return dict(fields)


def typed(page, name):
    return re.search(rf'name="{name}"[^>]* value="([^"]*)"', page)[1]


def words_of(page):
    return unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S))


def test_shares_may_be_percentages(client):
    pages = [
        client.get(f"/design?m=125&n=5&criterion=run_length&probability={p}")
        for p in ("10%25", 0.1)
    ]
    assert figure(pages[0].text, "ucl") == figure(pages[1].text, "ucl")
    assert Form(MultiDict({"coverage": "95 %"})).number("coverage") == 0.95


def test_a_design_with_the_spread(client):
    page = client.get("/design?m=125&n=5&spread=on").text
    assert figure(page, "spread_ucl") == str(mwspc.limits(125, 5, spread=True).spread_ucl)
    assert "at 2 times" in figure(page, "wider")


def test_a_suggested_count_follows_the_grouping_and_a_typed_one_does_not(client):
    days = pd.date_range("2023-01-01", periods=765).strftime("%Y-%m-%d")
    values = np.random.default_rng(0).normal(size=765).round(3)
    data = pd.DataFrame({"date": days, "x": values}).to_csv(index=False).encode()
    first = client.post("/chart", data={"pasted": data.decode()}).text
    assert typed(first, "reference_subgroups") == "510"
    fields = carrying(data, source="reference_subgroups", period="month", **hidden(first))
    page = client.post("/chart", data=fields | {"reference_subgroups": "510"}).text
    assert typed(page, "reference_subgroups") == "18"  # two thirds of 26 months
    assert 'id="report"' in page
    page = client.post("/chart", data=fields | {"reference_subgroups": "500"}).text
    assert "only 26 subgroups" in error_beside(page, "reference_subgroups")


def test_enter_in_a_field_of_reading_only_reads(client):
    data = b"a,b,c\n" + EXAMPLE
    first = client.post("/chart", data={"pasted": data.decode(), "header_row": "1"}).text
    for header_row in ("2", ""):
        fields = {"source": "reference_subgroups", "value": "b", "header_row": header_row}
        reply = client.post("/chart", data=carrying(data, step="enter", **fields, **hidden(first)))
        assert (reply.status_code, 'id="report"' in reply.text) == (200, False)
    again = carrying(EXAMPLE, step="enter")
    again |= hidden(client.post("/chart", data=again).text)
    assert 'id="report"' in client.post("/chart", data=again).text
    assert 'id="report"' not in client.post("/chart", data=again | {"delimiter": "comma"}).text


@pytest.mark.parametrize("dividing", [{"by": "site"}, {"where": "site=north"}])
def test_the_page_reads_the_baseline_that_it_gave(client, dividing):
    data = (CASES / "two_sites.csv").read_bytes()
    chosen = {"source": "reference_subgroups", "reference_subgroups": "20"} | dividing
    shown = {f"shown_{name}": value for name, value in chosen.items()}
    saved = client.post("/chart", data=carrying(data, download="baseline", **shown)).data
    fields = carrying(data, source="baseline", arl0="370", ties="half", **dividing)
    page = client.post("/chart", data=fields | {"baseline": (io.BytesIO(saved), "b.json")}).text
    assert "SIGNAL in 2 of 24 subgroups" in page
    assert "come from the baseline b.json" in page
    page = client.post(
        "/chart", data=fields | {"baseline": (io.BytesIO(saved[:99]), "b.json")}
    ).text
    assert "damaged" in error_beside(page, "baseline")
    assert "Choose the baseline" in error_beside(
        client.post("/chart", data=fields).text, "baseline"
    )


@pytest.mark.parametrize(
    ("name", "fields", "words"),
    [
        ("spread_doubles.csv", {"spread": "on"}, "a wider spread"),
        ("spread_doubles.csv", {"each": "on", "value": ["x1", "x2"], "arl0": "20"}, "of 2 charts"),
        ("spread_doubles.csv", {"source": "all"}, "Phase I, of"),
        ("spread_doubles.csv", {"kind": "xbar", "ties": "half", "auto": "on"}, "X-bar chart"),
        ("batch_effects.csv", {"correlated": "on"}, "on residuals"),
        ("batch_effects.csv", {}, "allows for lots that differ"),
        ("batch_effects.csv", {"auto": "off"}, "does not allow for that"),
        ("spread_doubles.csv", {"title": "Line 4", "usl": "12,5"}, "usl 12.5"),
        (
            "named_phases.csv",
            {"stage": "phase", "reference_subgroups": "3", "arl0": "20"},
            "2 stages",
        ),
    ],
)
def test_the_page_offers_every_kind_of_chart(client, name, fields, words):
    chosen = {"source": "reference_subgroups", "reference_subgroups": "25"} | fields
    page = client.post("/chart", data=carrying((CASES / name).read_bytes(), **chosen)).text
    assert words in words_of(page)
    assert all(f'name="{field}"' in page for field in fields)


@pytest.mark.parametrize("path", sorted(CASES.glob("*.csv")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
def test_no_flag_or_keyword_reaches_the_page(path):
    said = []
    for options in (
        {},
        {"reference_subgroups": 20},
        {"reference_subgroups": "all"},
        {"phase": "2"},
    ):
        try:
            result = mwspc.chart(path, rtol=0.02, **options)
            said += result.messages
        except mwspc.MWSPCError as error:
            said.append(error.message)
    assert any("--" in each.worded(COMMAND_LINE) for each in said)
    for text in (each.worded(PAGE) for each in said):
        unquoted = re.sub(r"set to \S+|'[^']*'|\S+\.csv", "", text)
        assert not re.search(r"--|[a-z0-9]{2}=|[a-z]_[a-z]", unquoted), text


def test_a_report_on_the_page_names_the_pages_fields(client):
    fields = {"source": "reference_subgroups", "reference_subgroups": "20"}
    page = client.post("/chart", data=carrying((CASES / "two_sites.csv").read_bytes(), **fields))
    assert "“Only those where” set to site=" in words_of(page.text)
    assert "“A chart for each value of” set to site" in words_of(page.text)
    assert "--" not in words_of(page.text)
