import base64
import io
import json
import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import numpy as np
import pytest
import samples
from samples import CASES

import mwspc
from mwspc.web import bounds, workers
from mwspc.web.app import create_app

EXAMPLE = mwspc.example_file().read_bytes()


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


def test_each_criterion_with_decimal_commas(client):
    for query, design in [
        ("arl0=370,4&sides=lower", {"arl0": 370.4, "sides": "lower"}),
        ("criterion=coverage&arl0=100&coverage=0,9", {"arl0": 100, "coverage": 0.9}),
        (
            "criterion=run_length&run_length=50&probability=0,1",
            {"run_length": 50, "probability": 0.1},
        ),
    ]:
        page = client.get(f"/?m=125&n=5&{query}").text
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
    reply = client.get(f"/?{query}")
    assert reply.status_code == 400
    assert message in error_beside(reply.text, field)
    typed = query.split("&")[0][2:]
    assert unescape(re.search(r'name="m"[^>]* value="([^"]*)"', reply.text)[1]) == typed
    assert "<b>" not in reply.text


def test_pasted_cells_are_previewed_and_escaped(client):
    page = client.post("/chart", data={"pasted": "<i>lot\tx\n1\t2,5\n1\t3,5\n2\t1,5\n2\t7"}).text
    assert "&lt;i&gt;lot" in page
    assert "<i>" not in page
    assert "<td>2,5</td>" in page


def test_the_report_and_the_downloads_are_the_public_interfaces(client):
    expected = mwspc.chart_file(io.BytesIO(EXAMPLE), phase="phase", arl0=500)
    fields = carrying(EXAMPLE, arl0="500")
    assert expected.summary().splitlines()[0] in client.post("/chart", data=fields).text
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
    page = client.get("/?m=50&n=1&smoothing=0,2").text
    assert figure(page, "ucl") == str(mwspc.limits(50, 1, smoothing=0.2).ucl)
    assert "“smoothing” 0.2, which" in error_beside(client.get("/?m=50&n=1").text, "m")
    assert "weight" in error_beside(client.get("/?m=50&n=1&smoothing=5").text, "smoothing")


def test_single_values_and_medians_are_smoothed_and_the_page_says_so(client):
    fields = {"source": "reference_subgroups", "reference_subgroups": "50"}
    for name, more, first in [
        ("daily", {}, "2026-03-16"),
        ("batch_effects", {"medians": "on"}, 83),
    ]:
        data = (CASES / f"{name}.csv").read_bytes()
        page = client.post("/chart", data=carrying(data, **fields, **more)).text
        assert page.index("This chart is smoothed") < page.index(f"first at subgroup {first} ")


def test_errors_in_the_data_use_the_pages_words(client):
    page = client.post("/chart", data=carrying(b'x,phase\n"1,234",I\n987,II\n')).text
    assert error_beside(page, "decimal").endswith("Choose the decimal mark.")


def test_no_field_can_name_a_file_on_the_server(client, tmp_path):
    path = str(tmp_path / "own.csv")
    (tmp_path / "own.csv").write_bytes(EXAMPLE)
    fields = dict.fromkeys(
        ("data", "data_name", "reference", "reference_name", "baseline", "table"), path
    )
    assert "Choose a file" in client.post("/chart", data=fields).text
    page = client.post("/chart", data=carrying(EXAMPLE) | fields | {"source": "reference"}).text
    assert "Choose the reference" in error_beside(page, "reference")
    assert client.get(f"/?m=125&n=5&table={path}").status_code == 200
    assert client.get("/static/../app.py").status_code == 404


def test_large_uploads_are_refused_and_never_touch_the_disk(client, monkeypatch):
    def upload(data):
        head = b'--x\r\nContent-Disposition: form-data; name="data"; filename="d.csv"\r\n\r\n'
        body = head + data + b"\r\n--x--\r\n"
        return client.post("/chart", data=body, content_type="multipart/form-data; boundary=x")

    monkeypatch.setattr(tempfile, "TemporaryFile", pytest.fail)
    assert "300,000 cells" in error_beside(upload(b"x\n" + b"1\n" * 400_000).text, "data")
    assert "5 MB" in error_beside(upload(bytes(bounds.UPLOAD_BYTES + 1)).text, "data")
    assert upload(bytes(bounds.REQUEST_BYTES + 1)).status_code == 413


def test_heavy_work_is_stopped_and_blocks_nobody(monkeypatch):
    workers.run(int)
    monkeypatch.setattr(bounds, "SECONDS", 3)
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
        bounds.FORM_FIELDS + 1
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
