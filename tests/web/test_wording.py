"""The page names its own fields, and leaves the user's text alone."""

import io
import re
from html import unescape

import pytest
from samples import CASES

import mwspc
from mwspc.core.options import OPTIONS
from mwspc.web import workers
from mwspc.web.app import create_app


@pytest.fixture
def post(monkeypatch):
    """Gives the page's words. The work is done in this process, which is far quicker."""
    monkeypatch.setattr(workers, "run", lambda job, *arguments: job(*arguments))

    def words(data, name, **fields):
        chosen = {"source": "reference_subgroups", "reference_subgroups": "25"} | fields
        reply = (
            create_app()
            .test_client()
            .post("/chart", data=chosen | {"data": (io.BytesIO(data), name)})
        )
        return unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", reply.text, flags=re.S))

    return words


pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def test_the_page_has_every_field_that_a_message_can_name(post):
    page = post(mwspc.example_file().read_bytes(), "d.csv")
    assert [each.name for each in OPTIONS.values() if each.label and each.label not in page] == []


@pytest.mark.parametrize("name", ["run_length.csv", "--sheet x.csv", "{remedy}.csv"])
def test_a_files_name_is_never_taken_for_an_option(post, name):
    assert f"of {name}, in subgroups" in post(mwspc.example_file().read_bytes(), name)
    assert f"{name} is empty" in post(b"\n", name)


@pytest.mark.parametrize(
    ("case", "fields", "advice"),
    [
        ("stuck_gauge.csv", {"auto": "off"}, "with “Ties” set to “broken at random”."),
        ("daily.csv", {"reference_subgroups": "10"}, "values with “Smoothing” set to 0.2"),
    ],
)
def test_advice_names_the_field_to_change(post, case, fields, advice):
    assert advice in post((CASES / case).read_bytes(), "d.csv", **fields)
