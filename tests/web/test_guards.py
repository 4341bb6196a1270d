"""No other site can read a page on loopback, and no cache keeps one."""

import shutil

import pytest
from samples import RECORDS

from mwspc.web.app import create_app
from mwspc.web.server import own_names
from mwspc.web.wall import create_wall


@pytest.fixture(params=["charts", "wall"])
def get(request, tmp_path):
    log = str(shutil.copy(RECORDS.parent / "log-v1.db", tmp_path))

    def reply(host, listening=("127.0.0.1", ["127.0.0.1"]), path="/"):
        hosts = own_names(*listening)
        app = create_app(hosts) if request.param == "charts" else create_wall(log, hosts)
        with app.test_client().get(path, headers={"Host": host}) as found:
            return found

    return reply


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:81", "[::1]:8000"])
def test_its_own_names_are_answered(get, host):
    assert get(host).status_code == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.example:8000", "127.0.0.1.example"])
@pytest.mark.parametrize("path", ["/", "/charts/1", "/static/style.css"])
def test_other_names_are_refused(get, host, path):
    assert get(host, path=path).status_code == 400


def test_the_name_that_it_was_given_is_its_own(get):
    given = "Line4", ["127.0.1.1"]
    statuses = [get(host, given).status_code for host in ("line4:80", "127.0.1.1", "line5")]
    assert statuses == [200, 200, 400]


def test_on_a_network_it_may_go_by_any_name(get):
    assert get("wall.example", ("0.0.0.0", ["0.0.0.0"])).status_code == 200


@pytest.mark.parametrize("path", ["/", "/absent"])
def test_pages_are_not_cached(get, path):
    assert get("localhost", path=path).headers["Cache-Control"] == "no-store"
