"""One message, worded by each front end."""

import ast
import json
import pickle
import re
from pathlib import Path

import pytest
from systems import WINDOWS

import mwspc
from mwspc.core.messages import PYTHON, Setting, problem, warning
from mwspc.core.options import COMMAND_LINE, PAGE

MAKERS = {"doubt", "warning", "note"}
QUOTED = '"a b=c"' if WINDOWS else "'a b=c'"


@pytest.mark.parametrize(
    ("front", "expected"),
    [
        (PYTHON, "Use ties='random', spread=True or where={'a b': 'c'}. Raise max_draws."),
        (COMMAND_LINE, f"Use --ties random --spread or --where {QUOTED}. Raise --max-draws."),
        (
            PAGE,
            "Use “Ties” set to “broken at random” and “Watch the spread too” or"
            " “Only those where” set to a b=c.",
        ),
    ],
)
def test_each_front_writes_options_its_own_way_and_drops_advice_that_it_cannot_follow(
    front, expected
):
    said = warning(
        "example",
        "Use {remedy} or {other}.",
        "Raise {option.max_draws}.",
        remedy={"ties": "random", "spread": True},
        other=Setting(where={"a b": "c"}),
    )
    assert said.worded(front) == expected


@pytest.mark.parametrize("front", [PYTHON, COMMAND_LINE, PAGE])
@pytest.mark.parametrize("text", ["run_length.csv", "--sheet {option.size} {", "spread=True"])
def test_a_users_text_is_never_reworded(front, text):
    assert problem("{name} is empty.", name=text).worded(front) == f"{text} is empty."


def test_an_error_keeps_its_parts_between_processes():
    with pytest.raises(mwspc.UnattainableError) as caught:
        mwspc.limits(100, 1)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.m_needed) == (str(caught.value), 370)
    assert "--smoothing 0.2" in error.message.worded(COMMAND_LINE)


@pytest.fixture(scope="module")
def nodes():
    paths = Path(mwspc.__file__).parent.rglob("*.py")
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def calls_of(names, nodes):
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    return [call for call in calls if getattr(call.func, "id", None) in names]


def test_no_template_is_an_f_string(nodes):
    """A brace in a user's text would then be read as one of ours."""
    calls = calls_of({*MAKERS, "problem"}, nodes)
    assert calls
    assert [
        ast.unparse(call)
        for call in calls
        if any(isinstance(part, ast.JoinedStr) for each in call.args for part in ast.walk(each))
    ] == []


def test_the_manual_lists_every_code_and_no_other(nodes):
    docs = Path(__file__).parents[1] / "docs"
    listed = set()
    for name in ("status.md", "reading.md"):
        tables = re.findall(r"^(?:\|.*\n)+", (docs / name).read_text("utf-8"), re.M)
        for heading, *rows in ([row.split("|") for row in t.splitlines()] for t in tables):
            if " codes " in heading:
                column = heading.index(" codes ")
                listed |= {code for row in rows for code in re.findall("`(.+?)`", row[column])}
    firsts = [call.args[0] for call in calls_of(MAKERS, nodes)]
    assert {each.value for each in firsts if isinstance(each, ast.Constant)} - listed == set()
    assert listed - {node.value for node in nodes if isinstance(node, ast.Constant)} == set()


def test_advice_that_a_baseline_forbids_says_so_however_deep_it_lies(run, reference):
    mwspc.Chart(reference).save("b.json")
    Path("new.csv").write_text("lot,x\n1,10\n1,50\n1,60\n1,70\n1,99\n2,40\n")
    found = json.loads(run("chart new.csv --baseline b.json --json")[1])
    (message,) = (each for each in found["messages"] if each["code"] == "not-judged")
    assert ("--smoothing" in message["text"], "new baseline" in message["text"]) == (True, True)
