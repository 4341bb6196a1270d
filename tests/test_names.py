"""A name has one meaning, so that a reader who has met a class once need not look it up again."""

import ast
from collections import defaultdict
from pathlib import Path

import mwspc


def types_in(path):
    """Its classes and its aliases of types."""
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign) and "TypeVar" not in ast.unparse(node.value):
            name = ast.unparse(node.targets[0])
            if name[0].isupper() and not name.isupper():
                yield name


def test_no_two_modules_give_one_name_to_a_type():
    homes = defaultdict(list)
    for path in Path(mwspc.__file__).parent.rglob("*.py"):
        for name in types_in(path):
            homes[name].append(path.name)
    assert homes["Subgroups"] == ["subgroups.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
