"""Files that once gave a wrong verdict, or a refusal with wrong advice, through the command."""

import json
from itertools import pairwise

import pytest
from samples import CASES, CLEAN, headline, suggested

FIRST_20 = "--reference-subgroups 20"


@pytest.fixture
def charted(run):
    def call(name, options):
        status, output, errors = run(f"chart {options} --json", CASES / name)
        assert status == 0, errors
        return json.loads(output)

    return call


def test_the_expected_statistics_are_those_that_came_with_the_files():
    assert CLEAN == [223.5, 198.5, 500, 499]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("clean.csv", FIRST_20),
        ("newest_first.csv", FIRST_20),
        ("text_sorted.csv", FIRST_20),
        ("weekday_dates.csv", FIRST_20),
        ("weekday_dates.csv", f"{FIRST_20} --period day --date-order mdy"),
        ("before_after.csv", "--phase after --reference-phase 0"),
        ("before_after.csv", FIRST_20),
        ("named_phases.csv", "--phase phase --reference-phase Training"),
        ("named_phases.csv", FIRST_20),
        ("restart.csv", f"{FIRST_20} --subgroup date --subgroup sample"),
        ("restart.csv", f"{FIRST_20} --subgroup sample --subgroup date --subgroup sample"),
        ("clock_times.csv", f"{FIRST_20} --size 5"),
        ("clock_times.csv", f"{FIRST_20} --size 5 --subgroup time"),
        ("two_sites.csv", f"{FIRST_20} --where site=north"),
        ("spaced_names.txt", f"{FIRST_20} --value Mass --size 5"),
        ("spaced_names.txt", f"{FIRST_20} --value Mass --subgroup 'Lot No'"),
        ("ruled.txt", FIRST_20),
        ("ruled_first.txt", FIRST_20),
        ("ditto.csv", FIRST_20),
        ("three_digits.txt", FIRST_20),
        ("units_row.csv", FIRST_20),
        ("percent.csv", FIRST_20),
        ("duration.csv", FIRST_20),
        ("transposed.csv", f"{FIRST_20} --transpose"),
        ("subtraction.xlsx", f"{FIRST_20} --value mass"),
        ("strict.xlsx", f"{FIRST_20} --value mass"),
        ("uncalculated.xlsx", f"{FIRST_20} --value 2"),
        *(
            (f"{name}.{kind}", options)
            for kind in ("xlsx", "xls", "ods")
            for name, options in [
                ("duration", FIRST_20),
                ("filtered", f"{FIRST_20} --where machine=A"),
                ("filtered", f"{FIRST_20} --hidden-rows skip"),
                ("merged_phase", "--phase phase"),
            ]
        ),
    ],
)
def test_clean(charted, name, options):
    found = charted(name, options)
    assert [row["statistic"] for row in found["subgroups"]] == CLEAN
    assert [row["signal"] for row in found["subgroups"]] == [False, False, True, True]
    assert (found["m"], found["doubts"], found["warnings"]) == (100, [], [])


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("before_after.csv", "--phase after", ["lies after", "--reference-phase 0"]),
        ("restart.csv", FIRST_20, ["comes back", "--subgroup date --subgroup sample"]),
        ("clock_times.csv", FIRST_20, ["comes back", "--size 5"]),
        ("two_sites.csv", FIRST_20, ["several series", "--where site=north"]),
        ("bare_total.csv", FIRST_20, ["Row 122", "total"]),
        ("filtered.xlsx", FIRST_20, ["120 hidden", "--where machine=A"]),
        ("filtered.xls", FIRST_20, ["120 hidden", "--where machine=A"]),
        ("filtered.ods", FIRST_20, ["120 hidden", "--where machine=A"]),
        ("uncalculated.ods", f"{FIRST_20} --value net", ["C102", "never calculated"]),
        (
            "newest_first.csv",
            f"{FIRST_20} --size 5",
            ["runs backwards", "--subgroup date --size 5"],
        ),
    ],
)
def test_doubted(charted, run, name, options, words):
    found = charted(name, options)
    assert found["doubts"] == found["warnings"][:1]
    assert [word for word in words if word not in found["doubts"][0]] == []
    summary = run(f"chart {options}", CASES / name)[1]
    assert "read wrongly" in headline(summary)
    assert summary.split("\n\n")[1].startswith("Doubt: ")
    assert "No signal" not in summary


@pytest.mark.parametrize(
    ("name", "options", "added"),
    [
        ("named_phases.csv", "--phase phase", ["--reference-phase", "Training"]),
        ("transposed.csv", FIRST_20, ["--transpose"]),
    ],
)
def test_refused_with_a_command_that_gives_the_clean_result(run, name, options, added):
    status, _, errors = run(f"chart {options} --json", CASES / name)
    assert (status, suggested(errors)[-len(added) :]) == (2, added)
    rows = json.loads(run("", *suggested(errors))[1])["subgroups"]
    assert [row["statistic"] for row in rows] == CLEAN


def test_uncalculated_formulas_are_refused_by_cell(run):
    status, _, errors = run(f"chart {FIRST_20} --value net", CASES / "uncalculated.xlsx")
    assert (status, "cell C102" in errors, "For example" in errors) == (2, True, False)


def test_what_the_summaries_say(run, charted):
    def summary(name):
        return run(f"chart {FIRST_20} --details", CASES / name)[1]

    assert "put in time order" in summary("newest_first.csv")
    assert "20 subgroups (16/02/2026 to 07/03/2026)" in summary("text_sorted.csv")
    # The median of the 500 differences of subgroup 23 from the reference is 6.8.
    assert "+6.8%" in summary("percent.csv")
    assert "+0:01:08" in summary("duration.csv")
    assert "+0:01:08" in summary("duration.xlsx")
    assert "from the reference, in g." in summary("units_row.csv")
    found = charted("weekday_dates.csv", f"{FIRST_20} --period day --date-order mdy")
    assert (found["reference"]["first"], found["reference"]["last"]) == ("2026-02-16", "2026-03-07")
    assert found["signals"] == ["2026-03-10", "2026-03-11"]


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_a_bare_command_gets_one_that_works_and_charts_no_label(run, path):
    status, _, errors = run("chart --json", path)
    assert status == 2
    command = suggested(errors)
    values = {name for flag, name in pairwise(command) if flag in ("--value", "--each")}
    assert not values & {"lot", "Lot No", "reading", "date", "sample", "time", "after", "phase"}
    status, output, _ = run("", *command)
    assert status == 0
    for found in json.loads(output).get("charts", [json.loads(output)]):
        assert len(found["doubts"]) == (path.name == "bare_total.csv")
