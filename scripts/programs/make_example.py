"""Write the example data set, the tutorial's files, and the manual's pictures of them."""

import base64
import re
import shlex
import shutil
import tempfile
from contextlib import chdir
from datetime import date, timedelta
from pathlib import Path

import numpy as np

import mwspc
from mwspc.cli import main

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs" / "tutorial"
PICTURES = {  # the page whose commands draw them, and the folder that they go to
    ROOT / "README.md": ROOT / "docs",
    ROOT / "docs" / "tutorial.md": TUTORIAL,
    ROOT / "docs" / "smoothing.md": TUTORIAL,
    ROOT / "docs" / "several.md": TUTORIAL,
    ROOT / "docs" / "correlation.md": TUTORIAL,
}
WEEK, LOTS_A_DAY = ["monday", "tuesday", "wednesday", "thursday", "friday"], 3


def write(path, heading, rows):
    path.write_text("".join(f"{line}\n" for line in [heading, *rows]))


def fill_times(rng, subgroups):
    """Skewed, in subgroups of 5."""
    return 11 + rng.gamma(2, 0.5, (subgroups, 5))


def day(start, index):
    return date.fromisoformat(start) + timedelta(days=index)


def example():
    seconds = fill_times(np.random.default_rng(2008), 40)
    seconds[34:] += 1.1
    rows = [
        f"{subgroup},{value:.3f},{'I' if subgroup <= 25 else 'II'}"
        for subgroup, values in enumerate(seconds, 1)
        for value in values
    ]
    write(mwspc.example_file(), "subgroup,seconds,phase", rows)


def write_lots(name, first_day, first_lot, seconds):
    rows = [
        f"{first_day + timedelta(index // LOTS_A_DAY)},{first_lot + index},{value:.3f}"
        for index, values in enumerate(seconds)
        for value in values
    ]
    write(TUTORIAL / f"{name}.csv", "date,lot,fill time (s)", rows)


def one_line(rng):
    """A steady October but for one lot. Then a nozzle clogs on Wednesday, until Friday."""
    october, week = fill_times(rng, 26), fill_times(rng, len(WEEK) * LOTS_A_DAY)
    october[16] += 2.2
    week[7:12] += 2
    write_lots("october", date(2026, 10, 23), 101, october)
    for index, (name, seconds) in enumerate(zip(WEEK, np.split(week, len(WEEK)), strict=True)):
        write_lots(name, day("2026-11-02", index), 127 + LOTS_A_DAY * index, seconds)


def single_values(rng):
    viscosity = 310 + rng.gamma(3, 4, 70)
    viscosity[58:] += 11
    rows = [f"{day('2026-09-01', index)},{value:.1f}" for index, value in enumerate(viscosity)]
    write(TUTORIAL / "batches.csv", "date,viscosity", rows)


def two_machines(rng):
    widths = {"A": rng.normal(9.98, 0.02, (35, 5)), "B": rng.normal(10.03, 0.02, (35, 5))}
    widths["B"][29:] -= 0.035
    rows = [
        f"{index + 1},{machine},{value:.4f}"
        for index in range(35)
        for machine in widths
        for value in widths[machine][index]
    ]
    write(TUTORIAL / "machines.csv", "sample,machine,width (mm)", rows)


def lots_that_differ(rng):
    """By as much as the values within one do. The last ten are 3 deviations of those higher."""
    thickness = 80 + rng.normal(0, 2, (60, 1)) + rng.normal(0, 2, (60, 5))
    thickness[50:] += 6
    rows = [f"{lot},{value:.1f}" for lot, values in enumerate(thickness, 1) for value in values]
    write(TUTORIAL / "lots.csv", "lot,coating (um)", rows)


def pictures(page, folder):
    """By the page's own commands. Only those that it shows are kept."""
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as work, chdir(work):
        shutil.copy(mwspc.example_file(), "fills.csv")
        for file in TUTORIAL.glob("*.csv"):
            shutil.copy(file, ".")
        for command in re.findall(r"^\$ mwspc ((?:chart|monitor) .*)", text, re.MULTILINE):
            print(f"$ mwspc {command}")
            main(shlex.split(command))
        for report in Path().glob("*.html"):  # the monitor's picture is only in its report
            drawn = re.search(r'<img src="data:image/png;base64,([^"]+)', report.read_text("utf-8"))
            report.with_suffix(".png").write_bytes(base64.b64decode(drawn[1]))
        for picture in Path().glob("*.png"):
            if f"/{picture.name})" in text:
                shutil.copy(picture, folder)


example()
for index, make in enumerate((one_line, single_values, two_machines, lots_that_differ)):
    make(np.random.default_rng([2008, index]))
for page, folder in PICTURES.items():
    pictures(page, folder)
