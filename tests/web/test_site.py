import base64
import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
import samples
from samples import CASES, RECORDS
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from systems import kill_with_children, needs

import mwspc
from mwspc.cli import serve
from mwspc.engine.lookup.limits import shipped_table

# scripts/check_windows names its Python, so that this system's browser visits that one's server.
OTHER_PYTHON = os.environ.get("MWSPC_SERVING_PYTHON")
PROGRAM = shutil.which("mwspc", path=sysconfig.get_path("scripts"))
CUT_TABLES = (
    "return [...document.querySelectorAll('.scroll')].some(e => e.scrollWidth > e.clientWidth)"
)
# Letters of 9 points, drawn at 150 dots an inch, must come to 8 pixels.
PICTURES_LEGIBLE = (
    "return [...document.querySelectorAll('.mwspc img')]"
    ".every(e => e.complete && 9 * 150 / 72 * e.clientWidth / e.naturalWidth >= 8)"
)
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
pytestmark = pytest.mark.slow  # each server starts its workers


@contextmanager
def serving(*flags, more=(), **options):
    """The address of a real `mwspc serve` on loopback."""
    program = [OTHER_PYTHON, "-m", "mwspc"] if OTHER_PYTHON else [sys.executable, *flags, PROGRAM]
    command = [*program, "serve", "--port", "0", *more]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            address = server.stdout.readline().split()[3]
            assert address.startswith("http://127.0.0.1:")
            yield address
        finally:
            kill_with_children(server)


@pytest.fixture(scope="module")
def site():
    with serving() as address:
        yield address


@pytest.fixture
def browser(tmp_path, monkeypatch):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs Debian's chromium and chromium-driver")
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--no-proxy-server",
        only_loopback,
    ):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.implicitly_wait(60)
        yield chrome


@pytest.fixture
def find(browser):
    return lambda selector: browser.find_element("css selector", selector)


@pytest.fixture
def look(browser):
    def check(name):
        """Check that the page fits a phone. MWSPC_SCREENSHOTS names a folder for pictures."""
        for width in (360, 1200):
            size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            assert browser.execute_script("return document.documentElement.scrollWidth") <= width
            assert not browser.execute_script(CUT_TABLES)
            WebDriverWait(browser, 30).until(lambda _: browser.execute_script(PICTURES_LEGIBLE))
            if folder := os.environ.get("MWSPC_SCREENSHOTS"):
                size["height"] = browser.execute_script(
                    "return document.documentElement.scrollHeight"
                )
                browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
                browser.save_screenshot(f"{folder}/{name}-{width}.png")

    return check


def assert_in_the_first_screen(browser):
    """The verdict, and the picture, of a result with one panel."""
    for width, height in (360, 640), (1366, 650):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        WebDriverWait(browser, 30).until(lambda _: browser.execute_script(PICTURES_LEGIBLE))
        report, verdict, picture = (
            browser.find_element("css selector", f"#report {part}").rect
            for part in ("", ".verdict", "img")
        )
        assert report["y"] < verdict["y"] < picture["y"] < report["y"] + height - picture["height"]


def test_design_upload_and_download(site, browser, find, look, tmp_path):
    browser.get(site)
    find("input#data")
    find("nav a[href$=design]").send_keys(Keys.ENTER)
    find("#m").send_keys("125", Keys.TAB, "five", Keys.ENTER)
    assert find("#n-note .error").text == "Enter a number."
    look("error")
    find("#n").send_keys(Keys.CONTROL, "a", Keys.NULL, "5", Keys.TAB, Keys.TAB, "400,0", Keys.ENTER)
    assert (find("#lcl").text, find("#ucl").text) == ("85", "540")
    look("design")
    browser.get(browser.current_url.split("#")[0])  # as a colleague would
    assert find("#ucl").text == "540"

    find("nav a[href$=chart]").send_keys(Keys.ENTER)
    upload = tmp_path / "fills.csv"
    upload.write_text(mwspc.example_file().read_text().replace(",", ";").replace(".", ","))
    find("input#data").send_keys(str(upload))
    look("start")
    find("button[value=read]").send_keys(Keys.ENTER)
    assert find("#preview tr").text.split() == ["subgroup", "seconds", "phase"]
    find("#arl0").send_keys(Keys.ENTER)

    signals = mwspc.chart(mwspc.example_file(), phase="phase").to_dict()["signals"]
    cells = browser.find_elements("css selector", "#mwspc-signals td:first-child")
    assert [cell.text for cell in cells] == signals != []
    look("report")
    assert_in_the_first_screen(browser)
    find("button[value=csv]").send_keys(Keys.ENTER)
    WebDriverWait(browser, 60).until(lambda _: (tmp_path / "chart.csv").exists())
    with (tmp_path / "chart.csv").open(encoding="utf-8-sig") as file:
        assert [row["label"] for row in csv.DictReader(file) if row["signal"] == "TRUE"] == signals

    browser.get(f"{site}chart")
    find("button[value=example]").click()
    assert "example.csv: 200 rows" in find("section#data").text
    look("preview")


@pytest.mark.filterwarnings("ignore:south. A smoothed chart starts")
def test_single_values_and_two_groups(site, browser, find, look, tmp_path):
    def upload(name, count):
        browser.get(f"{site}chart")
        find("input#data").send_keys(str(CASES / name))
        find("button[value=read]").click()
        find("#reference_subgroups").send_keys(Keys.CONTROL, "a", Keys.NULL, count)

    upload("daily.csv", "50")
    find("#draw").click()
    assert "is smoothed" in find("#report .notice").text
    assert "a lasting rise" in find("#report .verdict").text
    result = mwspc.chart(CASES / "daily.csv", reference_subgroups=50, auto=True)
    assert find("#mwspc-signals td").text == result.to_dict()["signals"][0]
    look("single")

    upload("two_sites.csv", "20")
    assert Select(find("#by")).first_selected_option.text == "site"
    find("#draw").click()
    results = mwspc.chart(CASES / "two_sites.csv", by="site", reference_subgroups=20, auto=True)
    names, counts = (
        [cell.text for cell in browser.find_elements("css selector", f"#mwspc-charts {column}")]
        for column in ("[data-heading=site]", "[data-heading=signals]")
    )
    assert dict(zip(names, map(int, counts), strict=True)) == {
        name: result.signals.sum() for name, result in results.items()
    }
    look("groups")
    assert_in_the_first_screen(browser)

    find("button[value=baseline]").click()
    WebDriverWait(browser, 60).until(lambda _: (tmp_path / "baseline.json").exists())
    find("[name=source][value=baseline]").click()
    find("input#baseline").send_keys(str(tmp_path / "baseline.json"))
    find("#draw").click()
    assert find("[name=baseline_name]").get_attribute("value") == "baseline.json"
    assert "(48 subgroups)" in find("#report").text
    look("baseline")


def test_the_first_choice_suits_the_data(site, browser, find, look):
    def upload(path):
        browser.get(f"{site}chart")
        find("input#data").send_keys(str(path))
        find("button[value=read]").click()
        find("#preview")
        boxes = browser.find_elements("css selector", "[name=value]")
        ticked = [box.get_attribute("value") for box in boxes if box.is_selected()]
        return ticked, find("[name=each]").get_attribute("value") == "on"

    assert "Wafer" not in upload(CASES.parent / "misread" / "wafers.csv")[0]
    find("#draw").click()
    assert "Read column 'Thickness'" in find("#report").text
    ticked, each_alone = upload(CASES.parent / "misread" / "xyt.csv")
    assert (len(ticked), each_alone) == (3, True)
    look("characteristics")

    upload(RECORDS / "correlated.csv")
    find("#reference_subgroups").send_keys(Keys.CONTROL, "a", Keys.NULL, "60")
    find("#draw").click()
    assert find("#mwspc-signals td").text == "2026-05-25"
    look("residuals")
    find("#unusual summary").click()
    find("[name=auto] option[value=off]").click()
    find("#draw").click()
    WebDriverWait(browser, 60).until(lambda _: "23 of 100" in browser.page_source)
    assert "“Lots, correlation and ties”" in find("#report").text
    look("dependent")


def test_ticking_several_characteristics_charts_each(site, browser, find, tmp_path):
    values = np.random.default_rng(0).normal(10, 1, (150, 2)).round(2)  # alike, but for their names
    rows = [f"{i // 5 + 1},{width},{depth}" for i, (width, depth) in enumerate(values)]
    (tmp_path / "parts.csv").write_text("\n".join(["lot,width,depth", *rows]))
    browser.get(site)
    find("input#data").send_keys(str(tmp_path / "parts.csv"))
    find("button[value=read]").click()
    for box in find("[name=value][value=width]"), find("[name=value][value=depth]"):
        if not box.is_selected():
            box.click()
    find("#draw").click()
    names = browser.find_elements("css selector", "#mwspc-charts td:first-child")
    assert sorted(each.text for each in names) == ["depth", "width"]


@pytest.mark.parametrize("paper", [(21.0, 29.7), (21.59, 27.94)], ids=["A4", "Letter"])
def test_a_report_fits_the_paper(browser, tmp_path, paper):
    options = {"baseline": None, "reference_subgroups": 25, "spread": True, "usl": 14}
    result = samples.chart(mwspc.example_file(), details=True, **options)
    (tmp_path / "report.html").write_text(result.to_html(), "utf-8")
    browser.get((tmp_path / "report.html").as_uri())
    width = round((paper[0] - 2.8) / 2.54 * 96)
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert not browser.execute_script(CUT_TABLES)
    inches = {"paperWidth": paper[0] / 2.54, "paperHeight": paper[1] / 2.54}
    printed = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", inches)["data"])
    assert len(re.findall(rb"/Type /Page\b", printed)) in (2, 3)


def test_the_monitors_page(browser, find, look, tmp_path):
    log = shutil.copy(RECORDS.parent / "log-v1.db", tmp_path / "plant.db")
    before = log.read_bytes()

    def states():
        tiles = browser.find_elements("css selector", "#mwspc-charts li")
        return [(each.text.split()[0], each.get_attribute("data-status")) for each in tiles]

    with serving(more=["--monitor", log]) as address:
        browser.get(address)
        assert states() == [("south", "signal"), ("north", "clear")]
        assert find("meta[http-equiv=refresh]").get_attribute("content") == "60"
        look("wall")
        find("#mwspc-charts li:last-child").click()
        assert "New die" in find("table[id^=mwspc-notes]").text
        look("wall-chart")
        with pytest.raises(urllib.error.HTTPError, match="405") as refusal:
            DIRECT.open(address, data=b"")
        refusal.value.close()
        assert log.read_bytes() == before

        mwspc.Monitor(log).restart(chart="south", note="<b>Repaired</b>")
        find("nav a").click()
        assert states() == [("south", "unknown"), ("north", "clear")]
        find("#mwspc-charts li").click()
        assert "<b>Repaired</b>" in find("table[id^=mwspc-notes]").text
        log.write_bytes(before[:5000])
        browser.get(address)
        assert "damaged" in find("[role=alert]").text


def test_twenty_simultaneous_requests_each_get_their_own_answer(site):
    def ask(m):
        with DIRECT.open(f"{site}design?m={m}&n=5", timeout=200) as reply:
            return int(re.search(r'id="ucl">(\d+)', reply.read().decode())[1])

    sizes = range(100, 120)
    with ThreadPoolExecutor(20) as pool:
        assert list(pool.map(ask, sizes)) == [mwspc.limits(m, 5).ucl for m in sizes]


@pytest.mark.parametrize("flags", [[], ["-E"]], ids=["plain", "ignoring the environment"])
def test_the_working_directory_and_a_long_tmpdir_do_no_harm(flags, tmp_path):
    for name in ("mwspc/__init__.py", "random.py", "numpy.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise SystemExit('not the installed one')")
    shutil.copy(shipped_table(), tmp_path / "own.h5")
    temporary = tmp_path / ("t" * 90)
    temporary.mkdir()
    environment = os.environ | {"TMPDIR": str(temporary), "MWSPC_TABLE": "own.h5"}
    with (
        serving(*flags, cwd=tmp_path, env=environment) as address,
        DIRECT.open(f"{address}design?m=125&n=5&arl0=400", timeout=200) as reply,
    ):
        assert 'id="ucl">540' in reply.read().decode()  # the paper's example


@needs("signals to send")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_stopping_the_server_ends_even_a_busy_worker(stop, tmp_path):
    started = tmp_path / "started"
    endless = f"open({str(started)!r}, 'w').close()\nwhile True: pass"
    program = (
        "import signal, threading; from mwspc.web import server, workers\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # even in a background job
        f"visitor = threading.Thread(target=workers.run, args=(exec, {endless!r}), daemon=True)\n"
        "server.serve('127.0.0.1', 0, None, lambda address: visitor.start())"
    )
    server = psutil.Popen([sys.executable, "-P", "-c", program])
    while not started.exists():
        assert server.poll() is None
        time.sleep(0.1)
    family = [server, *server.children(recursive=True)]
    server.send_signal(stop)
    _, remaining = psutil.wait_procs(family, timeout=10)
    # In a container, nobody may collect a process that ends after its parent.
    running = [each for each in remaining if each.status() != psutil.STATUS_ZOMBIE]
    for each in running:
        each.kill()
    server.poll()
    assert running == []


def test_a_busy_port_and_a_missing_extra_are_explained(site, run, monkeypatch):
    command = [PROGRAM, "serve", "--port", site.split(":")[2].strip("/")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert (done.returncode, "--port" in done.stderr) == (2, True)
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    assert "pip install flask" in run("serve")[2]
